//! A model's prior: the physical factor, which every kind shares, times that of each further part.
//!
//! Modes may cross different caustics or none, so it is taken in a measure that all share: uniform in ln d, ln q, t0, u0
//! and alpha. That is the unnormalised J of the crossing parameters.

use std::borrow::Cow;
use std::f64::consts::LN_2;

use super::{Lensing, Traced};
use crate::fit::Result;
use crate::galaxy::MotionTrends;
use crate::lens::{CausticKind, Lens};
use crate::model::{
    Crossing, Expected, Key, Kind, LAWS, Model, Motion, Mover, SecondSource, ln_broad_density,
    ln_cauchy_density,
};
use crate::photometry::Coordinates;
use crate::prior::{Density, Factor, Parameter, Parameters, Prior, PriorError, ln_normal};

/// Beyond this u0 one mass brightens a star by 2 / u0^4, and stars bright enough to show that are rarer in proportion.
const FAINT_IMPACT: f64 = 2.0;
/// In dex: the spread of two sources' flux ratio, of its change from one band to another, and of the second's radius.
const FLUX_RATIO_WIDTH: f64 = 0.8;
const COLOUR_WIDTH: f64 = 0.25;
const RADIUS_WIDTH: f64 = 0.2;
/// A star's radius goes as about this power of its flux.
const RADIUS_POWER: f64 = 0.35;
/// Stands in for the first source's radius where that is a point.
const USUAL_RHO: f64 = 2e-3;

#[derive(Clone)]
pub(super) struct Priors<'a> {
    pub prior: &'a Prior,
    /// Its factor, without the parts that read what the model lacks.
    factor: Cow<'a, Factor>,
    /// For a model that has motions, or their parameters.
    trends: Option<MotionTrends>,
}

impl<'a> Priors<'a> {
    pub fn new(prior: &'a Prior, model: &Model, toward: Option<Coordinates>) -> Result<Self> {
        let factor = match model.kind() {
            Kind::NotMicrolensing => Cow::Owned(Factor::Flat),
            kind if kind.has_two_masses() => Cow::Borrowed(&prior.factor),
            _ => Cow::Owned(prior.factor.readable_in(&as_parameters(model).with_further_of(model))),
        };
        let moves = !model.is_static() || parallax_of_formula(model).is_some();
        let trends = moves.then(|| MotionTrends::toward(toward.or(model.coordinates()))).transpose();
        Ok(Self { prior, factor, trends: trends.map_err(PriorError::from)? })
    }
}

impl Prior {
    /// ln of its density in ln tE and ln rho, or in ln tE alone where there is no rho, for models like this. Of a product it
    /// is that of the Galaxy's part, if it has one, since the rest is then a measurement.
    pub(crate) fn of_timescales(
        &self,
        model: &Model,
    ) -> impl Fn(f64, Option<f64>) -> Result<f64, PriorError> + use<> {
        let parameters = as_parameters(model);
        let factor = self.factor.galactic_part().unwrap_or(&self.factor).readable_in(&parameters);
        move |t_e, rho| {
            let mut there = parameters;
            (there.trajectory.t_e, there.trajectory.rho) = (t_e, rho.unwrap_or_default());
            let in_rho = match rho {
                Some(rho) => factor.ln_density(&there)? + rho.ln(),
                None => Self::ln_over_rho(&there, |at| factor.ln_density(at))?,
            };
            Ok(in_rho + t_e.ln())
        }
    }

    /// Fails if it reads a parameter that the model lacks.
    pub(crate) fn check_for(&self, model: &Model) -> Result<(), PriorError> {
        let parameters = as_parameters(model).with_further_of(model);
        if model.lens().is_some() || self.factor.readable_in(&parameters) == self.factor {
            return Ok(());
        }
        let is_lacking =
            |own: &&Parameter| parameters.get(**own).is_nan() && self.factor.is_known_to_read(**own);
        Err(PriorError::Invalid(match Parameter::ALL.iter().find(is_lacking) {
            Some(parameter) => format!("the prior reads `{parameter}`, which this model does not have"),
            None => "the prior reads a parameter that this model does not have".into(),
        }))
    }
}

/// Of a model that is no binary lens. What it lacks is NaN, but for the radius of a point.
fn as_parameters(model: &Model) -> Parameters {
    let path = model.trajectory;
    Parameters::from_fn(|parameter| match parameter {
        Parameter::Rho => path.rho,
        _ if model.kind() == Kind::NotMicrolensing => f64::NAN,
        _ if model.formula().is_some() => model.get(parameter.name()).unwrap_or(f64::NAN),
        Parameter::T0 => path.t0,
        Parameter::U0 => path.u0,
        Parameter::TE => path.t_e,
        _ => f64::NAN,
    })
}

/// A script's model has the usual prior on parameters with these names.
fn parallax_of_formula(model: &Model) -> Option<Motion> {
    let law =
        *LAWS.iter().find(|law| law.mover() == Mover::Observer).filter(|_| model.kind() == Kind::Custom)?;
    let values = law.parameters().iter().map(|parameter| model.get(parameter.name)).collect::<Option<_>>()?;
    Some(Motion { law, values })
}

fn expected_under(trends: &MotionTrends, model: &Model) -> Expected {
    trends.expected(model.trajectory.t_e, model.lens().map_or(1.0, Lens::d))
}

/// Of a model's motions, in the Galaxy toward the event.
pub(crate) fn expected_of(model: &Model, toward: Option<Coordinates>) -> Result<Expected, PriorError> {
    Ok(expected_under(&MotionTrends::toward(toward)?, model))
}

impl Lensing<'_> {
    /// Of a binary lens, as a prior sees it.
    pub(super) fn parameters(&self, traced: &Traced, with_crossing: bool) -> Parameters {
        let model = &traced.model;
        let unread = Crossing {
            caustic: CausticKind::Central,
            s_in: 0.0,
            s_out: 0.0,
            t_in: 0.0,
            t_out: 0.0,
            dt_cc: 0.0,
        };
        let crossing = with_crossing.then(|| self.crossing(traced).or_else(|| model.grazing())).flatten();
        let [d, q] = [Key::D, Key::Q].map(|key| model.value(key));
        let usual = Parameters::new(d, q, model.trajectory, crossing.unwrap_or(unread));
        if self.priors.factor.is_native() { usual } else { usual.with_further_of(model) }
    }

    /// Per unit of tE and rho, and of each other slot. A model stands for all that share its light curve.
    pub(super) fn ln_density(&self, traced: &Traced) -> Result<f64> {
        let model = &traced.model;
        let own = match model.formula() {
            Some(formula) => {
                let free = self.quantities.iter().filter(|quantity| self.is_free(quantity.key));
                formula.ln_prior() + free.map(|quantity| quantity.ln_norm).sum::<f64>()
            }
            None => {
                let mirror = if model.is_handed() { 0.0 } else { LN_2 };
                let second =
                    model.second_source.as_ref().map_or(0.0, |second| self.ln_of_second(model, second));
                mirror + ln_of_impact(model) + second + self.ln_of_limbs(model)
            }
        };
        Ok(self.ln_physical(traced)? + self.ln_of_motions(model) + own)
    }

    fn ln_physical(&self, traced: &Traced) -> Result<f64> {
        let (Priors { prior, factor, .. }, model) = (&self.priors, &traced.model);
        let is_binary = model.lens().is_some();
        let parameters = match is_binary {
            true => self.parameters(traced, factor.reads_crossing()),
            false if factor.is_native() => as_parameters(model),
            false => as_parameters(model).with_further_of(model),
        };
        let density = |at: &Parameters| if is_binary { prior.ln_physical(at) } else { factor.ln_density(at) };
        let is_point = model.trajectory.rho == 0.0 && !self.is_free(Key::Rho { source: 0 });
        let may_read_rho = !factor.is_native() || factor.is_known_to_read(Parameter::Rho);
        Ok(if is_point && may_read_rho {
            Prior::ln_over_rho(&parameters, density)
        } else {
            density(&parameters)
        }?)
    }

    fn ln_of_motions(&self, model: &Model) -> f64 {
        let Some(trends) = &self.priors.trends else { return 0.0 };
        let (expected, of_formula) = (expected_under(trends, model), parallax_of_formula(model));
        model
            .motions()
            .iter()
            .chain(&of_formula)
            .map(|motion| motion.law.ln_prior(&motion.values, &expected))
            .sum()
    }

    fn ln_of_limbs(&self, model: &Model) -> f64 {
        let term = |limb: &super::FreeLimb| {
            let (prior, quantity) = (limb.prior?, self.quantities.iter().find(|own| own.name == limb.name)?);
            Some(ln_normal(model.value(quantity.key) - prior.mean, prior.width))
        };
        self.freedom.limbs.iter().filter_map(term).sum()
    }

    /// It lies about an Einstein radius from the first, and either may be the brighter.
    fn ln_of_second(&self, model: &Model, second: &SecondSource) -> f64 {
        let (first, ratio) = (&model.trajectory, second.flux_ratio.usual());
        let sides: &[f64] = if self.side_of(1).is_some() { &[1.0, -1.0] } else { &[1.0] };
        let across: f64 =
            sides.iter().map(|side| ln_cauchy_density(side * second.u0 - first.u0, 1.0).exp()).sum();
        let colour = |other: &f64| ln_broad_density(other.ln(), ratio, COLOUR_WIDTH);
        let colours = second.flux_ratio.values().iter().map(colour).sum::<f64>() - colour(&ratio);
        let usual_radius = if first.rho > 0.0 { first.rho } else { USUAL_RHO } * ratio.powf(RADIUS_POWER);
        let radius = if second.rho > 0.0 {
            ln_broad_density(second.rho.ln(), usual_radius, RADIUS_WIDTH)
        } else {
            0.0
        };
        let place = ln_cauchy_density(second.t0 - first.t0, first.t_e) + across.ln();
        LN_2 + place + ln_broad_density(ratio.ln(), 1.0, FLUX_RATIO_WIDTH) + colours + radius
    }
}

/// The centre of mass of two may be far from where the source is magnified, so its u0 says nothing of that.
fn ln_of_impact(model: &Model) -> f64 {
    let second = model.second_source.as_ref().map_or(f64::INFINITY, |second| second.u0.abs());
    let nearest = model.trajectory.u0.abs().min(second);
    if model.lens().is_some() { 0.0 } else { -(nearest / FAINT_IMPACT).powi(4).ln_1p() }
}
