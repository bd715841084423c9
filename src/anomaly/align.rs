//! All telescopes on one flux scale, with no model of the event.

use super::thinned::faint_level;
use crate::model::{merge_alike, noise_factor};
use crate::photometry::{Event, Point};
use crate::sorting::SortByValue;

/// About how many points the aligned curve keeps where it is flat.
const FLAT_POINTS: usize = 400;

/// Alignment is trusted to this share of the flux above baseline.
const FLOOR: f64 = 0.012;

/// A dataset with honest errors, no lone spikes, and its flat stretches averaged.
pub fn cleaned(points: &[Point], longest_run: usize) -> Vec<Point> {
    let noise = noise_factor(points).unwrap_or(1.0).clamp(if points.len() > 100 { 0.2 } else { 1.0 }, 1e3);
    let scaled: Vec<Point> =
        points.iter().map(|point| Point { error: point.error * noise, ..*point }).collect();
    merge_alike(&without_spikes(&scaled), &|run, _| run.len() <= longest_run, &|_| 0.0)
}

/// Drops each point that is far from both neighbours while they agree with each other.
fn without_spikes(points: &[Point]) -> Vec<Point> {
    let is_spike = |index: usize| {
        let (Some(before), Some(after)) = (points[..index].last(), points.get(index + 1)) else {
            return false;
        };
        let point = &points[index];
        let (from_before, from_after) = (point.flux - before.flux, point.flux - after.flux);
        let height = from_before.abs().min(from_after.abs());
        let is_far =
            from_before * from_after > 0.0 && height > 3.5 * point.error.hypot(before.error.max(after.error));
        is_far
            && (before.flux - after.flux).abs()
                < 3.0 * before.error.hypot(after.error) + if from_before < 0.0 { 2.0 * height } else { 0.0 }
    };
    (0..points.len()).filter(|&index| !is_spike(index)).map(|index| points[index]).collect()
}

/// The curve at `time`, with an error that grows with its change across the gap and with the gap's length.
fn interpolate(curve: &[Point], time: f64) -> Option<Point> {
    let next = curve.partition_point(|point| point.time < time);
    let (before, after) = (curve[..next].last()?, curve.get(next)?);
    let share = (time - before.time) / (after.time - before.time);
    let nearby = &curve[next.saturating_sub(2)..(next + 2).min(curve.len())];
    let change = nearby.windows(2).map(|pair| (pair[1].flux - pair[0].flux).abs()).fold(0.0, f64::max);
    let noise = (before.error * (1.0 - share)).hypot(after.error * share);
    let error = noise.hypot((change - 2.0 * noise).max(0.0) * 2.0 * share * (1.0 - share));
    Some(Point::new(time, before.flux + share * (after.flux - before.flux), error))
}

/// own flux = scale x curve + zero
#[derive(Clone, Copy)]
struct Scaling {
    scale: f64,
    zero: f64,
    /// The scale over its error.
    significance: f64,
}

impl Scaling {
    fn fit(points: &[Point], curve: &[Point]) -> Option<Self> {
        let pairs: Vec<(&Point, Point)> =
            points.iter().filter_map(|own| Some((own, interpolate(curve, own.time)?))).collect();
        if pairs.len() < 4 {
            return None;
        }
        let spread = |values: Vec<f64>| {
            values.iter().copied().fold(f64::MIN, f64::max) - values.iter().copied().fold(f64::MAX, f64::min)
        };
        let scale = spread(pairs.iter().map(|p| p.0.flux).collect())
            / spread(pairs.iter().map(|p| p.1.flux).collect());
        let mut fit = Self { scale, zero: 0.0, significance: 0.0 };
        for round in 0..8 {
            let weight = |(own, common): &(&Point, Point)| {
                let variance = own.error.powi(2) + (fit.scale * common.error).powi(2);
                let miss = own.flux - fit.scale * common.flux - fit.zero;
                1.0 / (variance + if round == 0 { 0.0 } else { 0.25 * miss * miss })
            };
            let total: f64 = pairs.iter().map(weight).sum();
            let mean = |of: &dyn Fn(&Point, &Point) -> f64| {
                pairs.iter().map(|pair| weight(pair) * of(pair.0, &pair.1)).sum::<f64>() / total
            };
            let (x, y) = (mean(&|_, common| common.flux), mean(&|own, _| own.flux));
            let variance = mean(&|_, common| (common.flux - x).powi(2));
            let scale = mean(&|own, common| (common.flux - x) * (own.flux - y)) / variance;
            fit = Self { scale, zero: y - scale * x, significance: scale * (variance * total).sqrt() };
        }
        (fit.significance > 4.0).then_some(fit)
    }

    fn apply(self, points: &[Point]) -> Vec<Point> {
        points
            .iter()
            .map(|p| Point::new(p.time, (p.flux - self.zero) / self.scale, p.error / self.scale))
            .collect()
    }
}

fn merged<'a>(sets: impl Iterator<Item = &'a Vec<Point>>) -> Vec<Point> {
    let mut curve: Vec<Point> = sets.flatten().copied().collect();
    curve.sort_by_value(|own| own.time);
    curve
}

/// How much of the event a dataset shows, in a measure that a few precise points do not dominate.
fn signal(points: &[Point]) -> f64 {
    let level = faint_level(points);
    let nights = points.chunk_by(|a, b| a.time.floor() == b.time.floor());
    nights
        .map(|night| {
            night.iter().map(|p| ((p.flux - level) / p.error - 3.0).max(0.0).ln_1p()).fold(0.0, f64::max)
        })
        .sum()
}

/// Light curves above their baselines: one of all datasets that overlap, and one for each group that does not.
pub fn aligned(event: &Event) -> Vec<Vec<Point>> {
    let longest_run = event.n_points() / FLAT_POINTS;
    let mut waiting: Vec<Vec<Point>> =
        event.datasets.iter().map(|dataset| cleaned(&dataset.points, longest_run)).collect();
    waiting.sort_by_value(|own| signal(own));
    let mut curves = Vec::new();
    while let Some(reference) = waiting.pop().filter(|_| curves.len() < 4) {
        let mut placed = vec![reference];
        loop {
            let (curve, before) = (merged(placed.iter()), placed.len());
            let fits: Vec<Option<Scaling>> =
                waiting.iter().map(|points| Scaling::fit(points, &curve)).collect();
            // Those that are tied best go first, and help to tie the rest.
            let enough = 0.5 * fits.iter().flatten().map(|fit| fit.significance).fold(0.0, f64::max);
            let mut fits = fits.into_iter();
            waiting.retain(|points| {
                let fit = fits.next().flatten().filter(|fit| fit.significance >= enough);
                placed.extend(fit.map(|fit| fit.apply(points)));
                fit.is_none()
            });
            if placed.len() == before {
                break;
            }
        }
        for index in (1..placed.len().min(30)).rev() {
            let others = merged(placed[..index].iter().chain(&placed[index + 1..]));
            if let Some(fit) = Scaling::fit(&placed[index], &others) {
                placed[index] = fit.apply(&placed[index]);
            }
        }
        let curve = without_spikes(&merged(placed.iter()));
        let level = faint_level(&curve);
        let above = |p: &Point| Point::new(p.time, p.flux - level, p.error.hypot(FLOOR * (p.flux - level)));
        curves.push(curve.iter().map(above).collect());
    }
    curves
}
