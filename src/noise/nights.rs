//! One night of one dataset may be bad as a whole: offset, or scattered far beyond its errors.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::families::SOFTENING;
use crate::lens::Position;
use crate::photometry::{Dataset, Event};
use crate::sorting::SortByValue;

/// In days: the least gap between two nights, and the longest that one lasts. A spacecraft's data have no nights.
pub(super) const LEAST_DAY: f64 = 0.3;
pub(crate) const LONGEST_NIGHT: f64 = 0.7;

/// Two nights have the same hours if they share this much of the shorter, give or take the second number of days.
const SHARED_HOURS: f64 = 0.7;
const SAME_HOUR: f64 = 0.02;

/// In days: datasets may be of one site if their usual times of day are this near. Chile and South Africa are 0.25 apart.
const SAME_SITE: f64 = 0.1;
/// So many points tell that time.
const TIMED_POINTS: usize = 100;

/// -2 ln of the chance that a night is bad.
const PRICE: f64 = 12.0;
/// How bad it is follows Student's t with so many degrees of freedom.
const TAIL: f64 = 2.0;

/// Some points of one dataset, with how well a model fits them.
#[derive(Clone, Debug)]
pub(crate) struct Night {
    pub dataset: usize,
    pub places: Range<usize>,
    /// Of its first point and its last.
    pub times: [f64; 2],
    /// Whether it is one night, and not a longer run with no daylight in it.
    pub is_one: bool,
    /// Their chi2, with linear tails.
    pub misfit: f64,
    /// The same, or what it costs to call the night bad if that is less.
    pub loss: f64,
    /// The side to which it is offset, if that is most of what is wrong with it.
    side: Option<bool>,
    /// Its dataset's usual time of day, as a direction.
    midnight: Position,
}

impl Night {
    pub fn time(&self) -> f64 {
        0.5 * (self.times[0] + self.times[1])
    }

    /// Two sites may both have night, but not one weather.
    pub fn shares_sky_with(&self, other: &Self) -> bool {
        have_same_hours(self.times, other.times)
            && (self.midnight * other.midnight.conj()).arg().abs() < TAU * SAME_SITE
    }

    pub fn is_bad(&self) -> bool {
        self.loss < self.misfit
    }
}

/// Whether most of the shorter night lies within the other, so that they may be of one sky.
pub(super) fn have_same_hours(one: [f64; 2], other: [f64; 2]) -> bool {
    let shared = one[1].min(other[1]) - one[0].max(other[0]);
    shared + SAME_HOUR >= SHARED_HOURS * (one[1] - one[0]).min(other[1] - other[0])
}

fn misfit(residuals: impl Iterator<Item = f64>) -> f64 {
    residuals.map(|residual| 2.0 * SOFTENING * (residual.hypot(SOFTENING) - SOFTENING)).sum()
}

/// Its loss is yet to be charged the price.
fn judged(
    (index, dataset, midnight): (usize, &Dataset, Position),
    places: Range<usize>,
    residuals: &[f64],
) -> Night {
    let (points, residuals) = (&dataset.points[places.clone()], &residuals[places.clone()]);
    let (times, count) = ([points[0].time, points[points.len() - 1].time], points.len() as f64);
    let (is_one, plain) = (times[1] - times[0] < LONGEST_NIGHT, misfit(residuals.iter().copied()));
    let as_bad = || {
        let pairs = || points.iter().zip(residuals).map(|(point, residual)| (point.error.recip(), residual));
        let weight: f64 = pairs().map(|(per_flux, _)| per_flux * per_flux).sum();
        let offset = pairs().map(|(per_flux, residual)| per_flux * residual).sum::<f64>() / weight;
        let left = misfit(pairs().map(|(per_flux, residual)| residual - offset * per_flux));
        let variance = (residuals.iter().map(|residual| residual * residual).sum::<f64>() / count).max(1.0);
        let (shifted, scattered) = (
            left + (1.0 + TAIL) * (offset * offset * weight).ln_1p(),
            count + (count + TAIL) * variance.ln(),
        );
        (shifted.min(scattered), (plain - left > 0.5 * (plain - count)).then_some(offset > 0.0))
    };
    let (loss, side) = if is_one && plain > count + 0.5 * PRICE { as_bad() } else { (plain, None) };
    Night { dataset: index, places, times, is_one, misfit: plain, loss: loss.min(plain), side, midnight }
}

/// Of every dataset in turn. `residuals` are whitened.
pub(crate) fn nights(event: &Event, residuals: &[Vec<f64>]) -> Vec<Night> {
    let mut all = Vec::new();
    for (index, (dataset, residuals)) in event.datasets.iter().zip(residuals).enumerate() {
        let some = dataset.points.iter().step_by(dataset.points.len().div_ceil(TIMED_POINTS).max(1));
        let (mut start, midnight) = (0, some.map(|point| Position::cis(TAU * point.time.fract())).sum());
        for points in dataset.points.chunk_by(|a, b| b.time - a.time < LEAST_DAY) {
            all.push(judged((index, dataset, midnight), start..start + points.len(), residuals));
            start += points.len();
        }
    }
    // One site's datasets have their bad nights together, and pay the price once.
    let mut suspects = Vec::from_iter(all.iter_mut().filter(|night| night.is_bad()));
    suspects.sort_by_value(|night| night.times[0]);
    while let Some(first) = suspects.first().map(|first| Night::clone(first)) {
        let together = Vec::from_iter(suspects.extract_if(.., |night| night.shares_sky_with(&first)));
        let saved: f64 = together.iter().map(|night| night.misfit - night.loss).sum();
        for night in together {
            night.loss = night.misfit - (night.misfit - night.loss) * (1.0 - PRICE / saved).max(0.0);
        }
    }
    all
}

/// In days: a bad night is lone if there is no other within this.
const NEIGHBOURHOOD: f64 = 1.3;

/// The bad nights that no other bears out, by an offset to the same side under another sky.
pub(super) fn lone_bad(nights: &[Night]) -> Vec<&Night> {
    let bad = Vec::from_iter(nights.iter().filter(|night| night.is_bad()));
    let bears_out = |night: &Night, other: &Night| {
        let gap = (other.times[0] - night.times[1]).max(night.times[0] - other.times[1]);
        gap < NEIGHBOURHOOD
            && !night.shares_sky_with(other)
            && night.side.is_some()
            && night.side == other.side
    };
    bad.iter().copied().filter(|night| !bad.iter().any(|other| bears_out(night, other))).collect()
}
