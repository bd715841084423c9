//! A flare or a nova: a quick rise, and a fall in two exponential parts, as in the template of Davenport et al. (2014).

use super::{quantity, star};
use crate::model::densities::ln_broad_density;
use crate::model::{Model, Quantity};

pub(super) const NAME: &str = "flare";

/// In days: the range of each length of time, the median of the rise, and the width of its prior in dex.
const LENGTHS: [f64; 2] = [0.002, 1000.0];
const USUAL_RISE: f64 = 0.3;
const RISE_WIDTH: f64 = 1.0;
/// The median of the quick fall over the rise, and of the slow one over the quick; and the width of each in dex.
const USUAL_RATIOS: [f64; 2] = [1.0, 5.0];
const RATIO_WIDTH: f64 = 0.5;
/// Of the time since the start, in the rise.
const POWERS: [f64; 2] = [1.0, 6.0];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Flare {
    pub peak: f64,
    /// Of the rise, and of the quick and the slow fall.
    pub lengths: [f64; 3],
    /// Of the peak's light that falls slowly.
    pub slow_share: f64,
    pub power: f64,
}

impl Flare {
    pub(super) fn at(values: &[f64]) -> Option<Self> {
        let &[peak, rise, quick, slow, slow_share, power] = values else { return None };
        Some(Self { peak, lengths: [rise, quick, slow], slow_share, power })
    }

    /// Its height is the source's flux.
    fn brightening(&self, time: f64) -> f64 {
        let ([rise, quick, slow], since) = (self.lengths, time - self.peak);
        1.0 + if since < 0.0 {
            (1.0 + since / rise).max(0.0).powf(self.power)
        } else {
            (1.0 - self.slow_share) * (-since / quick).exp() + self.slow_share * (-since / slow).exp()
        }
    }

    fn ln_prior(&self) -> f64 {
        let [rise, quick, slow] = self.lengths.map(f64::ln);
        ln_broad_density(rise, USUAL_RISE, RISE_WIDTH)
            + ln_broad_density(quick - rise, USUAL_RATIOS[0], RATIO_WIDTH)
            + ln_broad_density(slow - quick, USUAL_RATIOS[1], RATIO_WIDTH)
            - (POWERS[1] - POWERS[0]).ln()
    }

    pub fn model(&self) -> Model {
        let mut parameters = vec![(quantity("peak", self.lengths[0]), self.peak)];
        let lengths =
            ["rise", "quick_fall", "slow_fall"].map(|name| quantity(name, 0.7).logarithmic(LENGTHS));
        parameters.extend(lengths.into_iter().zip(self.lengths));
        parameters.push((Quantity { bounds: [0.0, 1.0], ..quantity("slow_share", 0.3) }, self.slow_share));
        parameters.push((Quantity { bounds: POWERS, ..quantity("power", 1.5) }, self.power));
        let curve = |values: &[f64], times: &[f64], _: &str| {
            Self::at(values).map(|star| times.iter().map(|&time| star.brightening(time)).collect())
        };
        star(NAME, parameters, curve, |values| Self::at(values).map_or(0.0, |star| star.ln_prior()))
    }
}
