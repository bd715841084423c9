//! A star that pulsates or rotates: a period and its first overtone.

use std::f64::consts::TAU;

use super::{quantity, star};
use crate::model::{Model, Quantity};

pub(super) const NAME: &str = "periodic star";

/// Of each part of the overtone, over the main wave.
const GREATEST_OVERTONE: f64 = 1.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Periodic {
    /// A time of the main wave's maximum.
    pub maximum: f64,
    pub period: f64,
    /// Its cosine and its sine.
    pub overtone: [f64; 2],
}

impl Periodic {
    /// In days. The prior is uniform in the logarithm.
    pub const PERIODS: [f64; 2] = [0.1, 1000.0];

    pub(super) fn at(values: &[f64]) -> Option<Self> {
        let &[maximum, period, even, odd] = values else { return None };
        Some(Self { maximum, period, overtone: [even, odd] })
    }

    /// The main wave's amplitude is the source's flux.
    fn brightening(&self, time: f64) -> f64 {
        let (sin, cos) = (TAU * (time - self.maximum) / self.period).sin_cos();
        1.0 + cos + self.overtone[0] * (cos * cos - sin * sin) + self.overtone[1] * 2.0 * sin * cos
    }

    pub fn model(&self) -> Model {
        let part =
            |name: &str| Quantity { bounds: [-GREATEST_OVERTONE, GREATEST_OVERTONE], ..quantity(name, 0.3) };
        // A change of the period that matters shifts the phase within a year.
        let period = quantity("period", (self.period / 1000.0).min(0.1)).logarithmic(Self::PERIODS);
        let quantities =
            [quantity("maximum", 0.1 * self.period), period, part("overtone_cos"), part("overtone_sin")];
        let parameters =
            quantities.into_iter().zip([self.maximum, self.period, self.overtone[0], self.overtone[1]]);
        let curve = |values: &[f64], times: &[f64], _: &str| {
            Self::at(values).map(|star| times.iter().map(|&time| star.brightening(time)).collect())
        };
        let ln_prior = |_: &[f64]| {
            -((Self::PERIODS[1] / Self::PERIODS[0]).ln() * (2.0 * GREATEST_OVERTONE).powi(2)).ln()
        };
        star(NAME, parameters.collect(), curve, ln_prior)
    }
}
