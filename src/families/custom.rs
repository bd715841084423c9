//! The family of a [`CustomModel`].

use super::binary_lens::{LEAST_LN_RHO, PARALLAX_WIDTH};
use super::shape::{Limbs, STEP};
use super::{CustomModel, Quantity};
use crate::fit::{Chart, Family, Placed, Result, Slot, invalid};
use crate::model::{Fit, LightCurve, Linearised, ModelError, Observations};
use crate::prior::{Density, Parameter, Parameters, Prior, PriorError, ln_normal};
use crate::sampler::Axis;

/// Its slots are the template's quantities, or their logarithms. A model is their values.
#[derive(Clone, Copy)]
pub(crate) struct Custom<'a> {
    pub template: &'a CustomModel,
    /// It reads the parameters that share their names with a binary lens's.
    pub prior: &'a Prior,
    pub fixed: &'a [String],
}

struct Curve<'a> {
    template: &'a CustomModel,
    values: Vec<f64>,
}

impl LightCurve for Curve<'_> {
    fn light_curve(&self, times: &[f64], limbs: Limbs<'_>) -> Result<Vec<f64>, ModelError> {
        self.template.magnify(&self.values, times, limbs)
    }

    fn as_observed(&self, data: &Observations) -> Result<Vec<f64>, ModelError> {
        self.template.observe(&self.values, data)
    }
}

impl Quantity {
    fn slot_at(&self, value: f64) -> f64 {
        if self.is_logarithmic { value.ln().max(LEAST_LN_RHO) } else { value }
    }
}

impl Custom<'_> {
    pub fn slots_of(&self, values: &[f64]) -> Vec<f64> {
        self.template.quantities.iter().zip(values).map(|(own, value)| own.slot_at(*value)).collect()
    }

    fn is_free(&self, own: &Quantity) -> bool {
        !self.fixed.contains(&own.name)
    }

    fn values_at(&self, slots: &[f64]) -> Vec<f64> {
        let value = |(own, &slot): (&Quantity, &f64)| match own.is_logarithmic {
            true if slot < LEAST_LN_RHO + 1e-9 && !self.is_free(own) => 0.0,
            true => slot.exp(),
            false => slot,
        };
        self.template.quantities.iter().zip(slots).map(value).collect()
    }

    /// Fails if the prior is known to read a parameter that the family lacks.
    pub fn check(&self) -> Result<()> {
        let is_lacking =
            |own: &&Parameter| **own != Parameter::Rho && self.template.place_of(own.name()).is_none();
        match Parameter::ALL.iter().filter(is_lacking).find(|own| self.prior.factor.is_known_to_read(**own)) {
            Some(own) => invalid(format!("the prior reads `{own}`, which this model does not have")),
            None => Ok(()),
        }
    }

    /// What the family lacks is NaN, so that a prior which reads it fails.
    fn parameters(&self, values: &[f64]) -> Parameters {
        Parameters::from_fn(|own| self.template.place_of(own.name()).map_or(f64::NAN, |place| values[place]))
    }
}

impl Family for Custom<'_> {
    type Model = Vec<f64>;
    type Anchor = ();

    fn slots(&self, _: &[f64]) -> Vec<Slot> {
        let slot = |own: &Quantity| Slot {
            axis: Axis::within(own.width, own.slot_at(own.bounds[0]), own.slot_at(own.bounds[1])),
            logarithm_of: ["tE", "rho", "rho_2", "d", "q"].into_iter().find(|name| *name == own.name),
        };
        self.template.quantities.iter().map(slot).collect()
    }

    fn held(&self) -> Vec<usize> {
        self.fixed.iter().filter_map(|name| self.template.place_of(name)).collect()
    }

    fn model(&self, slots: &[f64]) -> Option<Vec<f64>> {
        let is_inside = self.slots(slots).iter().zip(slots).all(|(slot, own)| slot.axis.holds(*own));
        is_inside.then(|| self.values_at(slots))
    }

    fn fit(&self, data: &Observations, values: &Vec<f64>) -> Result<Fit, ModelError> {
        data.fit(&Curve { template: self.template, values: values.clone() })
    }

    fn linearise(&self, data: &Observations, slots: &[f64], _: &Vec<f64>) -> Result<Linearised, ModelError> {
        // To both sides, since on a crossing the error of a one-sided difference hides the degeneracies.
        let within = |(Slot { axis, .. }, own): (Slot, &f64)| {
            [-STEP, STEP]
                .map(|step| step * axis.scale)
                .map(|step| if axis.holds(own + step) { step } else { 0.0 })
        };
        let mut steps = Vec::from_iter(self.slots(slots).into_iter().zip(slots).map(within));
        self.held().into_iter().for_each(|slot| steps[slot] = [0.0; 2]);
        data.differentiate(slots, &steps, |slots| Curve {
            template: self.template,
            values: self.values_at(slots),
        })
    }

    fn ln_prior(&self, values: &Vec<f64>) -> Result<f64> {
        let (parameters, factor) = (self.parameters(values), &self.prior.factor);
        let physical = if parameters.trajectory.rho > 0.0 {
            factor.ln_density(&parameters)?
        } else {
            Prior::ln_over_rho(&parameters, |own| factor.ln_density(own))?
        };
        if physical.is_nan() {
            return Err(PriorError::Invalid(
                "the prior reads a parameter that this model does not have".into(),
            )
            .into());
        }
        let own = |(own, &value): (&Quantity, &f64)| {
            if ["piEN", "piEE"].contains(&own.name.as_str()) {
                ln_normal(value, PARALLAX_WIDTH)
            } else {
                own.ln_norm
            }
        };
        let free = self.template.quantities.iter().zip(values).filter(|(own, _)| self.is_free(own));
        Ok(physical + free.map(own).sum::<f64>())
    }

    fn ln_measure(&self, slots: &[f64]) -> f64 {
        let is_per_unit = |own: &Quantity| own.is_logarithmic && !own.is_scale_free() && self.is_free(own);
        self.template
            .quantities
            .iter()
            .zip(slots)
            .filter(|(own, _)| is_per_unit(own))
            .map(|(_, slot)| slot)
            .sum()
    }

    fn values(&self, values: &Vec<f64>, _: &Vec<f64>) -> Vec<(&str, f64)> {
        self.template.quantities.iter().map(|own| own.name.as_str()).zip(values.iter().copied()).collect()
    }

    fn restore(&self, value: &dyn Fn(&str) -> Option<f64>) -> Option<(Vec<f64>, Vec<f64>)> {
        let values: Vec<f64> =
            self.template.quantities.iter().map(|own| value(&own.name)).collect::<Option<_>>()?;
        let slots = self.slots_of(&values);
        self.model(&slots).map(|model| (slots, model))
    }

    fn charts(&self, values: &Vec<f64>, _: &[f64]) -> Vec<Placed<'_, Self>> {
        let Some((u0, t_e)) = self.template.place_of("u0").zip(self.template.place_of("tE")) else {
            return Vec::new();
        };
        let mut x = self.slots_of(values);
        let mut axes: Vec<Axis> = self.slots(&x).iter().map(|slot| slot.axis).collect();
        // Only a bound at zero is one in these coordinates too. The family keeps the others.
        let sided = |bound: f64, open: f64| if bound == 0.0 { 0.0 } else { open };
        let Axis { scale, low, high } = axes[u0];
        axes[u0] =
            Axis::within(scale * values[t_e], sided(low, f64::NEG_INFINITY), sided(high, f64::INFINITY));
        x[u0] *= values[t_e];
        vec![Placed { chart: Box::new(InDays { family: *self, axes, u0, t_e }), anchor: (), x }]
    }
}

/// The slots with u0 tE for u0, which a blended peak measures far better.
struct InDays<'a> {
    family: Custom<'a>,
    axes: Vec<Axis>,
    u0: usize,
    t_e: usize,
}

impl<'a> Chart<Custom<'a>> for InDays<'a> {
    fn family(&self) -> &Custom<'a> {
        &self.family
    }

    fn axes(&self) -> &[Axis] {
        &self.axes
    }

    fn locate(&self, x: &[f64], (): &()) -> Option<(Vec<f64>, ())> {
        let mut slots = x.to_vec();
        slots[self.u0] /= x[self.t_e].exp();
        Some((slots, ()))
    }

    fn coordinates(&self, slots: &[f64], _: &Vec<f64>, (): &()) -> Option<Vec<f64>> {
        let mut x = slots.to_vec();
        x[self.u0] *= slots[self.t_e].exp();
        Some(x)
    }
}
