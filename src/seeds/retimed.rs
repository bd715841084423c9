//! Starts from a good model that misses a point beside one of its folds.
//!
//! No descent carries a point over a fold's peak, or from outside the caustic to the inside. It stays an outlier,
//! and once it is treated as one, nothing is left to tell against the model.

use crate::families::{Lensing, Traced};
use crate::fit::View;
use crate::model::FoldCrossing;
use crate::photometry::Event;
use crate::sorting::SortByValue;

/// A point is beside a fold within this many half durations, or if it is among so many that are next on either side.
const BESIDE: f64 = 2.5;
const NEXT_POINTS: usize = 2;

/// In errors. The worst point beside each fold is tried if it is missed by this much, at no more than so many folds.
const LEAST_MISS: f64 = 4.0;
const MOST_FOLDS: usize = 2;

/// Where that point is put, in half durations inside the fold: outside, on the rise, at the centre and past the peak.
const DEPTHS: [f64; 4] = [-1.3, -0.6, 0.0, 1.2];

/// The source's size, as a multiple of the model's.
const SIZES: [f64; 4] = [0.4, 1.0, 2.5, 6.0];

/// Where no point resolves a crossing, the model's size means little. One that reaches from the fold to the point is
/// then tried too, up to this radius.
const LARGEST_SOURCE: f64 = 0.1;

#[derive(Clone, Copy)]
struct Miss {
    time: f64,
    errors: f64,
}

/// `misses` are in order of time.
fn worst_beside(fold: &FoldCrossing, misses: &[Miss]) -> Option<Miss> {
    let [from, next, to] = [-BESIDE, 0.0, BESIDE]
        .map(|halves| misses.partition_point(|own| own.time < fold.time + halves * fold.half_duration));
    let beside =
        &misses[from.min(next.saturating_sub(NEXT_POINTS))..to.max(next + NEXT_POINTS).min(misses.len())];
    beside.iter().copied().max_by(|a, b| a.errors.total_cmp(&b.errors))
}

/// None if the model fits about every fold. The view's data are those of `event`.
pub(super) fn retimed(
    View { family, data }: &View<'_, Lensing<'_>>,
    event: &Event,
    own: &Traced,
) -> Option<Vec<Vec<f64>>> {
    let points = event.datasets.iter().flat_map(|dataset| &dataset.points);
    let residuals = data.residuals(&own.model).ok()?.into_iter().flatten();
    let mut misses: Vec<Miss> =
        points.zip(residuals).map(|(point, own)| Miss { time: point.time, errors: own.abs() }).collect();
    misses.sort_by_value(|own| own.time);
    let mut suspects: Vec<(&FoldCrossing, Miss)> = (own.folds().iter())
        .filter_map(|fold| Some((fold, worst_beside(fold, &misses).filter(|own| own.errors > LEAST_MISS)?)))
        .collect();
    suspects.sort_by_value(|(_, miss)| -miss.errors);
    let mut starts = Vec::new();
    for (fold, miss) in suspects.into_iter().take(MOST_FOLDS) {
        let inward = if fold.is_entry { fold.half_duration } else { -fold.half_duration };
        let reaching = (miss.time - fold.time).abs() / fold.half_duration;
        let is_new =
            reaching > SIZES[SIZES.len() - 1] && reaching * own.model.trajectory.rho < LARGEST_SOURCE;
        for size in SIZES.into_iter().chain(is_new.then_some(reaching)) {
            let times = DEPTHS.map(|depth| miss.time - depth * size * inward);
            starts.extend(
                times.into_iter().filter_map(|time| family.retimed(own, fold, time, size, data.times())),
            );
        }
    }
    Some(starts).filter(|own| !own.is_empty())
}
