//! Points of a solution's posterior, whether or not it has chains.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::Solution;
use crate::fit::{Estimate, Samples};
use crate::sampler::stream;

/// The curvature says little of a scale whose error is more than this many times its value.
const LARGEST_LN_ERROR: f64 = 1.5;

impl Solution {
    /// About so many of equal weight. Without chains each parameter is drawn by itself, from its error at the peak.
    pub(crate) fn draws(&self, count: usize) -> Samples {
        let mut draws = Samples::default();
        if let Some(samples) = &self.samples {
            for row in samples.evenly(count) {
                draws.push(
                    samples.names.iter().map(String::as_str).zip(samples.rows[row].iter().copied()),
                    samples.chi2[row],
                    0.0,
                );
            }
        }
        let (quantities, mut random) = (self.model.quantities(), stream(0, 0));
        for _ in 0..if draws.rows.is_empty() { count } else { 0 } {
            let drawn = |Estimate { name, value, error }: &Estimate| {
                let step = random.sample::<f64, _>(StandardNormal);
                match quantities.iter().any(|quantity| quantity.name == *name && quantity.is_logarithmic) {
                    true => value * (step * (error / value).min(LARGEST_LN_ERROR)).exp(),
                    false => value + step * error,
                }
            };
            draws.push(
                self.estimates
                    .iter()
                    .map(|estimate| estimate.name.as_str())
                    .zip(self.estimates.iter().map(drawn)),
                self.chi2,
                0.0,
            );
        }
        draws
    }
}
