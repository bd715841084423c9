//! Families that are no more than a formula for the light curve, with a prior on each of its numbers.

use std::f64::consts::{LN_10, PI};

use crate::fit::{Family, Result, Slot};
use crate::model::{Fit, LightCurve, Linearised, ModelError, Observations};
use crate::sampler::Axis;

/// Of the derivatives, in a slot's scale.
pub(super) const STEP: f64 = 1e-4;

/// The limb darkening at a time's index.
pub(crate) type Limbs<'a> = &'a dyn Fn(usize) -> Option<f64>;

pub(crate) trait Shape: Send + Sync {
    fn axes(&self, near: &[f64]) -> Vec<Axis>;

    fn magnifications(&self, slots: &[f64], times: &[f64], limbs: Limbs<'_>) -> Result<Vec<f64>, ModelError>;

    /// At the times of `data`, for a shape that is quicker with what those keep.
    fn observed(&self, slots: &[f64], data: &Observations) -> Result<Vec<f64>, ModelError> {
        self.magnifications(slots, data.times(), &|index| data.limb(index))
    }

    /// Per volume of the slots. It is normalised, but for a unit density in the first lens's t0 and u0.
    fn ln_prior(&self, slots: &[f64]) -> f64;

    /// As they are reported.
    fn values(&self, slots: &[f64]) -> Vec<(&'static str, f64)>;
}

#[derive(Clone)]
pub(crate) struct Curve<'a> {
    pub shape: &'a dyn Shape,
    pub slots: Vec<f64>,
}

impl LightCurve for Curve<'_> {
    fn light_curve(&self, times: &[f64], limbs: Limbs<'_>) -> Result<Vec<f64>, ModelError> {
        self.shape.magnifications(&self.slots, times, limbs)
    }

    fn as_observed(&self, data: &Observations) -> Result<Vec<f64>, ModelError> {
        self.shape.observed(&self.slots, data)
    }
}

/// Per unit of `ln_value`: Student's t of two degrees of freedom, about a `median` and with a `width` in dex.
pub(super) fn ln_broad_density(ln_value: f64, median: f64, width: f64) -> f64 {
    let (offset, width) = (ln_value - median.ln(), width * LN_10);
    -1.5 * (2.0 + (offset / width).powi(2)).ln() - width.ln()
}

/// Per unit of `value`, about zero.
pub(super) fn ln_cauchy_density(value: f64, width: f64) -> f64 {
    -(PI * width * (1.0 + (value / width).powi(2))).ln()
}

impl<'a> Family for &'a dyn Shape {
    type Model = Curve<'a>;
    type Anchor = ();

    fn slots(&self, near: &[f64]) -> Vec<Slot> {
        self.axes(near).into_iter().map(Slot::from).collect()
    }

    fn model(&self, slots: &[f64]) -> Option<Curve<'a>> {
        Some(Curve { shape: *self, slots: slots.to_vec() })
    }

    fn fit(&self, data: &Observations, model: &Curve<'a>) -> Result<Fit, ModelError> {
        data.fit(model)
    }

    fn linearise(&self, data: &Observations, slots: &[f64], _: &Curve<'a>) -> Result<Linearised, ModelError> {
        let steps = Vec::from_iter(self.axes(slots).iter().map(|axis| [0.0, STEP * axis.scale]));
        data.differentiate(slots, &steps, |slots| Curve { shape: *self, slots: slots.to_vec() })
    }

    fn ln_prior(&self, model: &Curve<'a>) -> Result<f64> {
        Ok(Shape::ln_prior(*self, &model.slots))
    }

    fn values(&self, model: &Curve<'a>, _: &Curve<'a>) -> Vec<(&str, f64)> {
        Shape::values(*self, &model.slots)
    }

    /// A shape gets no chains.
    fn restore(&self, _: &dyn Fn(&str) -> Option<f64>) -> Option<(Vec<f64>, Curve<'a>)> {
        None
    }
}
