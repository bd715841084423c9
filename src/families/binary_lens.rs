//! The binary lens, with parallax, orbital motion or limb darkening as additions.
//!
//! Its modes may cross different caustics or none, so its prior is taken in a measure that all share: uniform in
//! ln d, ln q, t0, u0 and alpha, times the physical factor. That is the unnormalised J of the crossing parameters.

use std::f64::consts::{LN_2, PI, TAU};
use std::ops::RangeInclusive;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::fold_pair::Folds;
use super::{Centred, Ends};
use crate::fit::{self, Family, Placed, Result};
use crate::lens::{CausticKind, Lens, Source};
use crate::model::{
    Crossing, Fit, FoldCrossing, Linearised, Model, ModelError, Observations, Orbit, Parallax, Slot,
    Trajectory,
};
use crate::photometry::Event;
use crate::prior::{Parameter, Parameters, Prior};
use crate::sampler::Axis;

/// The widths of the Gaussian priors on each component of the parallax, and on each rate per year.
pub(crate) const PARALLAX_WIDTH: f64 = 0.3;
const RATE_WIDTH: f64 = 2.0;

/// A first fit only decides what is taken further, so its magnifications may be this much rougher.
const HASTY_TOLERANCE_FACTOR: f64 = 10.0;

pub(super) const LEAST_LN_RHO: f64 = -17.0;

/// The names of a static model's slots.
const STATIC: [&str; Slot::STATIC] = ["t0", "u0", "tE", "alpha", "rho", "d", "q"];

/// The band whose coefficient is the model's own.
const OWN_LIMB: &str = "limb";

/// The additions' names, in the order of their slots.
pub(crate) const MOTIONS: [&str; 4] = ["piEN", "piEE", "dd_dt", "dalpha_dt"];

/// Groups of datasets, each with one limb-darkening coefficient, whose prior is uniform from 0 to 1.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Bands {
    /// Each band's column among the samples, and its datasets.
    pub names: Vec<String>,
    pub datasets: Vec<Vec<usize>>,
}

impl Bands {
    /// One, for the datasets that take a model's limb darkening.
    pub fn of_model(event: &Event) -> Self {
        let members = (0..event.datasets.len()).filter(|&own| event.datasets[own].limb.is_none());
        Self { names: vec![OWN_LIMB.into()], datasets: vec![members.collect()] }
    }
}

/// The slots are t0, u0, ln tE, alpha, ln rho, ln d and ln q, and then those of the additions.
#[derive(Clone)]
pub(crate) struct Binary<'a> {
    /// It says which motions there are, and supplies all that the slots do not. Its lens is reused while it fits.
    pub template: Model,
    pub prior: &'a Prior,
    /// A model's crossing is the entry and exit nearest to these times. t0 is counted from the first, so that its
    /// differences keep their digits.
    pub near: [f64; 2],
    pub bands: Option<&'a Bands>,
    /// The names of the slots that are held. A rho that is held at zero makes the source a point.
    pub fixed: &'a [String],
}

pub(crate) struct BinaryModel {
    pub model: Model,
    limbs: Vec<f64>,
    /// Found on first use, since that traces the caustics.
    folds: OnceLock<Vec<FoldCrossing>>,
    crossing: OnceLock<Option<Crossing>>,
}

pub(crate) fn static_slots(path: &Trajectory, ln_d: f64, ln_q: f64) -> Vec<f64> {
    vec![path.t0, path.u0, path.t_e.ln(), path.alpha, path.rho.ln(), ln_d, ln_q]
}

pub(super) fn lens_axes() -> [Axis; 2] {
    let within = |scale, range: RangeInclusive<f64>| {
        Axis::within(scale, range.start().ln() + 1e-9, range.end().ln() - 1e-9)
    };
    [within(0.2, Lens::SEPARATIONS), within(0.8, Lens::MASS_RATIOS)]
}

impl<'a> Binary<'a> {
    /// Static, at the default tolerance.
    pub fn still(prior: &'a Prior, near: [f64; 2], limb: f64) -> Result<Self, ModelError> {
        let path = Trajectory { t0: 0.0, u0: 1.0, t_e: 1.0, alpha: 0.0, rho: 0.0 };
        let template = Model { limb, ..Model::new(Lens::new(1.0, 1.0)?, path)? };
        template.check().map(|()| Self { template, prior, near, bands: None, fixed: &[] })
    }

    /// For first fits.
    pub fn hasty(&self) -> Self {
        let tolerance = (HASTY_TOLERANCE_FACTOR * self.template.tolerance).min(*Source::TOLERANCES.end());
        Self { template: Model { tolerance, ..self.template.clone() }, ..*self }
    }

    /// With the motions that `model` has.
    pub fn moving_as(&self, model: &Model) -> Self {
        Self {
            template: Model {
                parallax: model.parallax,
                orbit: model.orbit,
                observers: self.template.observers.or(&model.observers),
                ..self.template.clone()
            },
            ..*self
        }
    }

    /// The places among [`MOTIONS`] of those that the template has.
    fn motions(&self) -> impl Iterator<Item = usize> {
        let has = [self.template.parallax.is_some(), self.template.orbit.is_some()];
        (0..MOTIONS.len()).filter(move |motion| has[motion / 2])
    }

    fn band_names(&self) -> &[String] {
        self.bands.map_or(&[], |bands| &bands.names)
    }

    /// Of the slots, in order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let motions = self.motions().map(|motion| MOTIONS[motion]);
        STATIC.into_iter().chain(motions).chain(self.band_names().iter().map(String::as_str))
    }

    fn is_fixed(&self, slot: Slot) -> bool {
        self.fixed.iter().any(|name| name == STATIC[slot as usize])
    }

    pub(super) fn added_axes(&self) -> impl Iterator<Item = Axis> {
        let motions = self
            .motions()
            .map(|own| [Axis::within(0.4, -10.0, 10.0), Axis::within(1.5, -30.0, 30.0)][own / 2]);
        motions.chain(self.band_names().iter().map(|_| Axis::within(0.3, 0.0, 1.0)))
    }

    /// The template's motions, with the values that `added` slots give them.
    pub(super) fn moving(&self, added: &[f64]) -> (Option<Parallax>, Option<Orbit>) {
        let rates = &added[if self.template.parallax.is_some() { 2 } else { 0 }..];
        let parallax = self.template.parallax.map(|own| Parallax { north: added[0], east: added[1], ..own });
        (parallax, self.template.orbit.map(|own| Orbit { dd_dt: rates[0], dalpha_dt: rates[1], ..own }))
    }

    /// `limbs` are those of the bands, which otherwise have the model's.
    pub fn slots_of(&self, model: &Model, limbs: &[f64]) -> Vec<f64> {
        let all = model.slots();
        let mut slots = all[..Slot::STATIC].to_vec();
        slots[Slot::T0 as usize] -= self.near[0];
        slots[Slot::LnRho as usize] = model.trajectory.rho.ln().max(LEAST_LN_RHO);
        slots.extend(self.motions().map(|motion| all[Slot::STATIC + motion]));
        slots.extend((0..self.band_names().len()).map(|band| limbs.get(band).unwrap_or(&model.limb)));
        slots
    }

    /// `lens` is reused, with its caustics, if the slots have its d and q.
    pub fn with_lens_of(&self, lens: &Lens, slots: &[f64]) -> Option<BinaryModel> {
        let (&[t0, u0, ln_t_e, alpha, ln_rho, ln_d, ln_q], added) = slots.split_first_chunk()?;
        let is_same = (ln_d - lens.d().ln()).abs().max((ln_q - lens.q().ln()).abs()) < 1e-15;
        let lens = if is_same { lens.clone() } else { Lens::new(ln_d.exp(), ln_q.exp()).ok()? };
        let rho = if ln_rho < LEAST_LN_RHO + 1e-9 && self.is_fixed(Slot::LnRho) { 0.0 } else { ln_rho.exp() };
        let trajectory = Trajectory { t0: t0 + self.near[0], u0, t_e: ln_t_e.exp(), alpha, rho };
        let ((parallax, orbit), limbs) = (self.moving(added), added[self.motions().count()..].to_vec());
        let limb = if self.band_names() == [OWN_LIMB] { limbs[0] } else { self.template.limb };
        let observers = self.template.observers.clone();
        let model = Model { lens, trajectory, limb, parallax, orbit, observers, ..self.template };
        model.check().is_ok().then(|| BinaryModel {
            model,
            limbs,
            folds: OnceLock::new(),
            crossing: OnceLock::new(),
        })
    }

    /// None if the source's centre crosses no caustic.
    pub fn crossing(&self, own: &BinaryModel) -> Option<Crossing> {
        *own.crossing.get_or_init(|| FoldCrossing::nearest(own.folds(), self.near))
    }

    pub(super) fn reported_folds(&self, own: &BinaryModel) -> Option<Folds> {
        let crossing = self.crossing(own)?;
        let at = |time: f64| own.folds().iter().find(|fold| fold.time == time).copied();
        Some([at(crossing.t_in)?, at(crossing.t_out)?])
    }

    /// As a prior sees it.
    fn parameters(&self, own: &BinaryModel, with_crossing: bool) -> Parameters {
        let Model { lens, trajectory, .. } = &own.model;
        let unread = Crossing {
            caustic: CausticKind::Central,
            s_in: 0.0,
            s_out: 0.0,
            t_in: 0.0,
            t_out: 0.0,
            dt_cc: 0.0,
        };
        let crossing = with_crossing.then(|| self.crossing(own).or_else(|| own.model.grazing())).flatten();
        Parameters { d: lens.d(), q: lens.q(), trajectory: *trajectory, crossing: crossing.unwrap_or(unread) }
    }

    fn darkened(&self, data: &Observations, limbs: &[f64]) -> Option<Observations> {
        let bands = &self.bands?.datasets;
        Some(data.darkened(|dataset| Some(limbs[bands.iter().position(|band| band.contains(&dataset))?])))
    }

    /// With the masses swapped.
    pub(super) fn swapped(slots: &[f64]) -> Vec<f64> {
        let mut swapped = slots.to_vec();
        swapped[Slot::LnQ as usize] *= -1.0;
        swapped[Slot::Alpha as usize] += PI;
        swapped
    }

    /// None with parallax, which tells the two apart.
    fn mirrored(&self, slots: &[f64]) -> Option<Vec<f64>> {
        let own = self.model(slots).filter(|own| own.model.parallax.is_none())?;
        Some(self.slots_of(&own.model.mirrored(), &own.limbs))
    }
}

impl Family for Binary<'_> {
    type Model = BinaryModel;
    type Anchor = Ends;

    const ANGLES: &'static [usize] = &[Slot::Alpha as usize];

    fn slots(&self, near: &[f64]) -> Vec<fit::Slot> {
        let logarithm = |name, axis| fit::Slot { axis, logarithm_of: Some(name) };
        let ([d, q], t_e) = (lens_axes(), near[Slot::LnTE as usize].exp());
        let own = [
            Axis::free(0.2 * t_e).into(),
            Axis::free(0.2).into(),
            logarithm("tE", Axis::free(0.5)),
            Axis::free(0.4).into(),
            logarithm("rho", Axis::within(0.7, LEAST_LN_RHO, 0.0)),
            logarithm("d", d),
            logarithm("q", q),
        ];
        own.into_iter().chain(self.added_axes().map(fit::Slot::from)).collect()
    }

    fn held(&self) -> Vec<usize> {
        self.fixed.iter().filter_map(|name| self.names().position(|own| own == name)).collect()
    }

    fn model(&self, slots: &[f64]) -> Option<BinaryModel> {
        self.with_lens_of(&self.template.lens, slots)
    }

    fn model_beside(&self, neighbour: &BinaryModel, slots: &[f64]) -> Option<BinaryModel> {
        self.with_lens_of(&neighbour.model.lens, slots)
    }

    fn fit(&self, data: &Observations, own: &BinaryModel) -> Result<Fit, ModelError> {
        self.darkened(data, &own.limbs).as_ref().unwrap_or(data).fit(&own.model)
    }

    fn magnifications(&self, data: &Observations, own: &BinaryModel) -> Option<Vec<f64>> {
        self.darkened(data, &own.limbs).as_ref().unwrap_or(data).magnifications(&own.model).ok()
    }

    fn linearise(
        &self,
        data: &Observations,
        slots: &[f64],
        own: &BinaryModel,
    ) -> Result<Linearised, ModelError> {
        let bands = self.bands.map_or(&[][..], |bands| &bands.datasets);
        let all = self.darkened(data, &own.limbs).as_ref().unwrap_or(data).linearise(&own.model, bands)?;
        let added =
            self.motions().map(|motion| Slot::STATIC + motion).chain(Slot::ALL..Slot::ALL + bands.len());
        Ok(if all.slope.len() == slots.len() {
            all
        } else {
            all.select(&Vec::from_iter((0..Slot::STATIC).chain(added)))
        })
    }

    /// Per unit of the standard parameters. A model without parallax stands for its mirror image too.
    fn ln_prior(&self, own: &BinaryModel) -> Result<f64> {
        let gaussian = |a: f64, b: f64, width: f64| {
            -0.5 * (a * a + b * b) / (width * width) - (TAU * width * width).ln()
        };
        let parallax = own.model.parallax.map_or(LN_2, |p| gaussian(p.north, p.east, PARALLAX_WIDTH));
        let orbit = own.model.orbit.map_or(0.0, |o| gaussian(o.dd_dt, o.dalpha_dt, RATE_WIDTH));
        let parameters = self.parameters(own, self.prior.factor.reads_crossing());
        let physical = if parameters.trajectory.rho == 0.0 && self.is_fixed(Slot::LnRho) {
            Prior::ln_over_rho(&parameters, |own| self.prior.ln_physical(own))?
        } else {
            self.prior.ln_physical(&parameters)?
        };
        Ok(physical + parallax + orbit)
    }

    fn ln_measure(&self, slots: &[f64]) -> f64 {
        [Slot::LnTE, Slot::LnRho]
            .into_iter()
            .filter(|&slot| !self.is_fixed(slot))
            .map(|slot| slots[slot as usize])
            .sum()
    }

    fn values(&self, own: &BinaryModel, peak: &BinaryModel) -> Vec<(&str, f64)> {
        let with_crossing = self.crossing(peak).is_some();
        let (parameters, slots) = (self.parameters(own, with_crossing), own.model.slots());
        let (standard, of_crossing) = Parameter::ALL.split_at(Slot::STATIC);
        let named = |own: &Parameter| (own.name(), parameters.get(*own));
        let mut values: Vec<(&str, f64)> = standard.iter().map(named).collect();
        values.extend(self.motions().map(|motion| (MOTIONS[motion], slots[Slot::STATIC + motion])));
        values.extend(self.band_names().iter().map(String::as_str).zip(own.limbs.iter().copied()));
        values.extend(of_crossing.iter().filter(|_| with_crossing).map(named));
        values
    }

    fn restore(&self, value: &dyn Fn(&str) -> Option<f64>) -> Option<(Vec<f64>, BinaryModel)> {
        let (t0, t_e) = (value("t0")? - self.near[0], value("tE")?);
        let path = Trajectory { t0, u0: value("u0")?, t_e, alpha: value("alpha")?, rho: value("rho")? };
        let mut slots = static_slots(&path, value("d")?.ln(), value("q")?.ln());
        slots[Slot::LnRho as usize] = slots[Slot::LnRho as usize].max(LEAST_LN_RHO);
        for name in self.names().skip(Slot::STATIC) {
            slots.push(value(name)?);
        }
        let own = self.model(&slots)?;
        // The table has no column for the caustic, which only a script's prior can read.
        let crossing = || {
            let [s_in, s_out] = [value("s_in")?, value("s_out")?].map(|s| s.rem_euclid(2.0));
            let (t_in, t_out, dt_cc) = (value("t_in")?, value("t_out")?, value("dt_cc")?);
            Some(Crossing { caustic: CausticKind::Central, s_in, s_out, t_in, t_out, dt_cc })
        };
        if self.prior.factor.is_native() {
            crossing().into_iter().for_each(|crossing| _ = own.crossing.set(Some(crossing)));
        }
        Some((slots, own))
    }

    fn twins(&self, slots: &[f64]) -> Vec<Vec<f64>> {
        // Only near q = 1 can a mode reach its swapped form.
        let swapped = (slots[Slot::LnQ as usize].abs() < 1.5).then(|| Self::swapped(slots));
        let both = swapped.as_ref().and_then(|own| self.mirrored(own));
        [self.mirrored(slots), swapped, both].into_iter().flatten().collect()
    }

    /// With q at most 1, and u0 positive unless the prior prefers the mirror image.
    fn reported(&self, slots: &[f64]) -> Result<Vec<f64>> {
        let is_allowed = |slots: &[f64]| {
            self.model(slots).is_some_and(|own| self.ln_prior(&own).is_ok_and(f64::is_finite))
        };
        let must_swap =
            slots[Slot::LnQ as usize] > 0.0 && (is_allowed(&Self::swapped(slots)) || !is_allowed(slots));
        let mut slots = if must_swap { Self::swapped(slots) } else { slots.to_vec() };
        slots[Slot::Alpha as usize] = slots[Slot::Alpha as usize].rem_euclid(TAU);
        let Some(mirrored) = self.mirrored(&slots) else { return Ok(slots) };
        let [upright, other] =
            if slots[Slot::U0 as usize] < 0.0 { [mirrored, slots] } else { [slots, mirrored] };
        let parameters =
            self.model(&upright).map(|own| self.parameters(&own, self.prior.factor.reads_crossing()));
        Ok(if parameters.map_or(Ok(false), |own| self.prior.prefers_mirror(&own))? { other } else { upright })
    }

    /// At folds, whose times keep their places however the rest moves, unless the source is too large to show them.
    fn charts(&self, own: &BinaryModel, epochs: &[f64]) -> Vec<Placed<'_, Self>> {
        let centred = Centred::about(self, &self.slots_of(&own.model, &own.limbs));
        let mut charts = self.fold_charts(own, epochs);
        if own.shows_folds() {
            charts.extend(centred);
        } else {
            charts.splice(..0, centred);
        }
        charts
    }
}

impl BinaryModel {
    pub fn folds(&self) -> &[FoldCrossing] {
        self.folds.get_or_init(|| self.model.fold_crossings().unwrap_or_default())
    }

    /// Whether the source is ever further inside a caustic than its own size.
    pub fn shows_folds(&self) -> bool {
        let (first, last) = (self.folds().first(), self.folds().last());
        first.zip(last).is_some_and(|(a, b)| b.time - a.time > a.half_duration.min(b.half_duration))
    }

    pub fn limbs(&self) -> &[f64] {
        &self.limbs
    }
}
