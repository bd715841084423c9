//! Fewer points with the same information, for the search.

use std::ops::Range;

use crate::photometry::Point;

/// The scatter of a dataset in units of its error bars, from how far each point lies off its neighbours' line.
/// The median makes it blind to outliers and to the few places where the light curve bends.
pub fn noise_factor(points: &[Point]) -> Option<f64> {
    const MEDIAN_OF_ABSOLUTE_NORMAL: f64 = 0.6745;
    let off_line = |triple: &[Point]| {
        let [before, point, after] = [triple[0], triple[1], triple[2]];
        let share = if after.time > before.time {
            (point.time - before.time) / (after.time - before.time)
        } else {
            0.5
        };
        let error =
            (point.error.powi(2) + (share * after.error).powi(2) + ((1.0 - share) * before.error).powi(2))
                .sqrt();
        (point.flux - before.flux - share * (after.flux - before.flux)).abs() / error
    };
    let mut offsets: Vec<f64> = points.windows(3).map(off_line).collect();
    let middle = offsets.len() / 2;
    (middle >= 4)
        .then(|| *offsets.select_nth_unstable_by(middle, f64::total_cmp).1 / MEDIAN_OF_ABSOLUTE_NORMAL)
}

fn weighted_mean(points: &[Point]) -> Point {
    let first = points[0];
    let (mut weight, mut time, mut flux) = (0.0, 0.0, 0.0);
    for point in points {
        let own = point.error.powi(-2);
        weight += own;
        time += own * (point.time - first.time);
        flux += own * (point.flux - first.flux);
    }
    Point::new(first.time + time / weight, first.flux + flux / weight, weight.sqrt().recip())
}

/// Replaces runs of points by their weighted means. A run is merged if `may_merge` allows it, given its points and
/// their mean, and if it is flat to within its noise plus `slack` of that mean.
pub fn merge_alike(
    points: &[Point],
    may_merge: &impl Fn(&[Point], &Point) -> bool,
    slack: &impl Fn(&Point) -> f64,
) -> Vec<Point> {
    alike_runs(points, may_merge, slack).0
}

/// The same, with the places of the points in each mean.
pub fn alike_runs(
    points: &[Point],
    may_merge: &impl Fn(&[Point], &Point) -> bool,
    slack: &impl Fn(&Point) -> f64,
) -> (Vec<Point>, Vec<Range<usize>>) {
    let noise = noise_factor(points).unwrap_or(1.0).clamp(1.0, 5.0);
    let (mut merged, mut runs) = (Vec::new(), Vec::<Range<usize>>::new());
    let mut keep = |mean: Point, count: usize| {
        let start = runs.last().map_or(0, |run| run.end);
        merged.push(mean);
        runs.push(start..start + count);
    };
    let mut pending = vec![points];
    while let Some(run) = pending.pop() {
        if run.len() <= 1 {
            run.iter().for_each(|point| keep(*point, 1));
            continue;
        }
        // Most runs are too long wherever their mean lies.
        if let Some(mean) = may_merge(run, &run[0]).then(|| weighted_mean(run))
            && may_merge(run, &mean)
            && is_flat(run, &mean, noise, slack(&mean))
        {
            keep(mean, run.len());
            continue;
        }
        // The widest gap away from the ends, so that nights and seasons stay whole and the depth logarithmic.
        let gap = |cut: &usize| run[*cut].time - run[cut - 1].time;
        let margin = run.len().div_ceil(5);
        let cut = (margin..=run.len() - margin).max_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or(margin);
        pending.extend([&run[cut..], &run[..cut]]);
    }
    (merged, runs)
}

fn is_flat(run: &[Point], mean: &Point, noise: f64, slack: f64) -> bool {
    let freedom = (run.len() - 1) as f64;
    let (mut scatter, mut drift, mut weight) = (0.0, 0.0, 0.0);
    let total = mean.error.powi(-2);
    for (index, point) in run.iter().enumerate() {
        let offset = point.flux - mean.flux;
        scatter += offset * offset / ((noise * point.error).powi(2) + slack * slack);
        drift += offset * point.error.powi(-2);
        weight += point.error.powi(-2);
        // The step between the points so far and the rest.
        let step_weight = weight * (total - weight) / total;
        if index + 1 < run.len()
            && drift.abs() > 4.0 * noise * step_weight.max(0.0).sqrt() + 2.0 * slack * step_weight
        {
            return false;
        }
    }
    scatter < freedom + 5.0 * freedom.sqrt() + 3.0
}
