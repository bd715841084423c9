//! The summary of a weighted sample of a positive quantity.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::measurement::Rounded;
use super::sampling::Axis;

/// The probability below minus one sigma of a Gaussian.
const ONE_SIGMA_TAIL: f64 = 0.158_655;
/// The probability that the histogram leaves out at each end.
const HIDDEN_TAIL: f64 = 0.001;
const BINS: usize = 60;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Distribution {
    pub median: f64,
    /// The ends of the central 68.3% interval.
    pub lower: f64,
    pub upper: f64,
    /// Equal bins in the logarithm, over the central 99.8%. Empty if the quantity has only one value.
    pub histogram: Vec<Bin>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bin {
    pub start: f64,
    pub end: f64,
    pub probability: f64,
}

impl Distribution {
    /// In units that are this many times smaller.
    pub(crate) fn times(&self, factor: f64) -> Self {
        let bin = |bin: &Bin| Bin { start: factor * bin.start, end: factor * bin.end, ..*bin };
        let [median, lower, upper] = [self.median, self.lower, self.upper].map(|value| factor * value);
        Self { median, lower, upper, histogram: self.histogram.iter().map(bin).collect() }
    }

    /// There must be at least one sample.
    pub(super) fn of<T>(samples: &[T], value: impl Fn(&T) -> f64, weight: impl Fn(&T) -> f64) -> Self {
        let mut sorted: Vec<(f64, f64)> = samples.iter().map(|it| (value(it), weight(it))).collect();
        sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut total = 0.0;
        let mut weight_before = vec![0.0];
        weight_before.extend(sorted.iter().map(|(_, weight)| {
            total += weight;
            total
        }));
        let quantile = |p: f64| sorted[weight_before[1..].partition_point(|&sum| sum < p * total)].0;
        let probability_below = |x: f64| weight_before[sorted.partition_point(|it| it.0 < x)] / total;

        let axis =
            Axis { start: quantile(HIDDEN_TAIL).ln(), end: quantile(1.0 - HIDDEN_TAIL).ln(), cells: BINS };
        let bin = |cell| {
            let (start, end) = (axis.at(cell, 0.0).exp(), axis.at(cell, 1.0).exp());
            Bin { start, end, probability: probability_below(end) - probability_below(start) }
        };
        Self {
            median: quantile(0.5),
            lower: quantile(ONE_SIGMA_TAIL),
            upper: quantile(1.0 - ONE_SIGMA_TAIL),
            histogram: (0..BINS).map(bin).filter(|bin| bin.end > bin.start).collect(),
        }
    }
}

impl fmt::Display for Distribution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({} to {})", Rounded(self.median), Rounded(self.lower), Rounded(self.upper))
    }
}
