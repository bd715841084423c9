//! Whether a prior's evidence can be set beside another's.

use super::{Density, Factor, Parameter, Parameters, PriorError, ln_sum_exp};

/// A function's integral over tE is taken from 0.001 to a million days, in steps of 0.025 dex.
const T_E_DECADES: [f64; 2] = [-3.0, 6.0];
const T_E_STEPS: usize = 360;
/// The steps of one between the ends of a cut.
const CUT_STEPS: usize = 2000;

/// In ln: an integral this near to 1 is normalised.
const NORMALISED: f64 = 0.03;

impl Factor {
    /// The parameters that it is a normalised density in, being flat in the rest. None if it is not normalised, or not
    /// known to be. A function is tried about the model `near`, and can be known only in tE and rho, or in the parameter of a
    /// cut that comes just before it.
    pub(crate) fn normalised_in(&self, near: &Parameters) -> Result<Option<Vec<Parameter>>, PriorError> {
        let of_all = |parts: Vec<&Self>| {
            parts.iter().map(|own| own.normalised_in(near)).collect::<Result<Option<Vec<_>>, _>>()
        };
        Ok(match self {
            Self::Flat => Some(Vec::new()),
            Self::Gaussian(_) | Self::Histogram(_) => Some(vec![Parameter::TE, Parameter::Rho]),
            Self::Timescale(_) => Some(vec![Parameter::TE]),
            Self::Normal { parameter, .. } | Self::LogNormal { parameter, .. } => Some(vec![*parameter]),
            Self::Table(table) => Some(vec![table.parameter()]),
            Self::Bounds { .. } => None,
            Self::Product(factors) => {
                Self::of_each(factors, near)?.map(|each| each.concat()).and_then(|all| {
                    let distinct =
                        Vec::from_iter(Parameter::ALL.iter().copied().filter(|own| all.contains(own)));
                    (distinct.len() == all.len()).then_some(distinct)
                })
            }
            Self::Mixture(_) => of_all(self.parts())?
                .and_then(|each| each.iter().all(|own| *own == each[0]).then(|| each[0].clone())),
            Self::Custom { .. } => self.found_normalised(near)?,
        })
    }

    fn of_each(mut factors: &[Self], near: &Parameters) -> Result<Option<Vec<Vec<Parameter>>>, PriorError> {
        let mut each = Vec::new();
        loop {
            let (normalised, rest) = match factors {
                [] => return Ok(Some(each)),
                [Self::Bounds { parameter, low, high }, function @ Self::Custom { .. }, rest @ ..] => (
                    function.is_normalised_within(*parameter, [*low, *high], near)?.then(|| vec![*parameter]),
                    rest,
                ),
                [first, rest @ ..] => (first.normalised_in(near)?, rest),
            };
            let Some(normalised) = normalised else { return Ok(None) };
            each.push(normalised);
            factors = rest;
        }
    }

    /// At two values of all other parameters, lest it depend on them.
    fn is_normalised_within(
        &self,
        parameter: Parameter,
        [low, high]: [f64; 2],
        near: &Parameters,
    ) -> Result<bool, PriorError> {
        let ln_integral = |stretch: f64| {
            let term = |step: usize| {
                let share = (step as f64 + 0.5) / CUT_STEPS as f64;
                let value =
                    if low > 0.0 { low * (high / low).powf(share) } else { low + (high - low) * share };
                let width = if low > 0.0 { value * (high / low).ln() } else { high - low } / CUT_STEPS as f64;
                let there =
                    Parameters::from_fn(|own| if own == parameter { value } else { stretch * near.get(own) });
                Ok(self.ln_density(&there)? - super::factor::ln_measure(parameter, &there) + width.ln())
            };
            Ok::<_, PriorError>(ln_sum_exp(
                (0..CUT_STEPS).map(term).collect::<Result<Vec<f64>, PriorError>>()?,
            ))
        };
        Ok((high - low).is_finite()
            && ln_integral(1.0)?.abs() < NORMALISED
            && ln_integral(0.7)?.abs() < NORMALISED)
    }

    fn found_normalised(&self, near: &Parameters) -> Result<Option<Vec<Parameter>>, PriorError> {
        let (own, mut elsewhere, mut larger) = (self.ln_density(near)?, near.mirrored(), *near);
        (elsewhere.d, elsewhere.q) = (1.3 * near.d, 0.4 * near.q);
        (elsewhere.trajectory.t0, elsewhere.trajectory.u0) =
            (near.trajectory.t0 + 1.0, 0.1 - 1.5 * near.trajectory.u0);
        let crossing = &mut elsewhere.crossing;
        (crossing.t_in, crossing.t_out, crossing.dt_cc) =
            (crossing.t_in - 1.0, crossing.t_out + 1.0, 2.0 * crossing.dt_cc);
        larger.trajectory.rho = 0.5 * (1.0 + near.trajectory.rho);
        if self.ln_density(&elsewhere)? != own {
            return Ok(None);
        }
        let (reads_rho, step) =
            (self.ln_density(&larger)? != own, (T_E_DECADES[1] - T_E_DECADES[0]) / T_E_STEPS as f64);
        let term = |index: usize| {
            let mut there = *near;
            there.trajectory.t_e = 10_f64.powf(T_E_DECADES[0] + step * (index as f64 + 0.5));
            let ln_density = if reads_rho {
                super::Prior::ln_over_rho(&there, |own| self.ln_density(own))?
            } else {
                self.ln_density(&there)?
            };
            Ok(ln_density + (there.trajectory.t_e * step * std::f64::consts::LN_10).ln())
        };
        let ln_integral = ln_sum_exp((0..T_E_STEPS).map(term).collect::<Result<Vec<f64>, PriorError>>()?);
        Ok((ln_integral.abs() < NORMALISED)
            .then(|| [Parameter::TE].into_iter().chain(reads_rho.then_some(Parameter::Rho)).collect()))
    }
}
