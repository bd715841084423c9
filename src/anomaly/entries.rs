//! Where a fold's profile fits the light curve better than anything smooth.

use rayon::prelude::*;

use super::fold_profile::{fold_profile, linear_fit};
use super::{Fold, Window};
use crate::photometry::Point;
use crate::sorting::SortByValue;
use crate::splitting::InPieces;

/// Points to either side in a local fit.
const REACHES: [usize; 5] = [3, 6, 12, 24, 48];
/// In days: a giant source that crosses slowly and at a slant.
const LONGEST_HALF: f64 = 4.0;
const LEAST_SCORE: f64 = 9.0;
const MOST_FOLDS: usize = 7;

/// The most gaps that are looked at closely.
const MOST_GAPS: usize = 300;

/// A stretch of the curve, with time running into the caustic and counted from the last point outside.
struct Stretch {
    points: Vec<Point>,
    origin: f64,
    /// To the first point after the origin.
    gap: f64,
    span: f64,
}

#[derive(Clone, Copy)]
struct Trial {
    /// When the limb first touches the fold.
    touch: f64,
    half: f64,
    chi2: f64,
}

impl Stretch {
    fn new(curve: &[Point], outside: usize, reach: usize) -> Option<Self> {
        let origin = curve[outside].time;
        // A resolved crossing has more to show inside than outside.
        let chosen =
            &curve[(outside + 1).saturating_sub(reach)..(outside + 1 + reach + reach / 2).min(curve.len())];
        let points: Vec<Point> =
            chosen.iter().map(|point| Point { time: point.time - origin, ..*point }).collect();
        let (gap, span) = (curve[outside + 1].time - origin, points.last()?.time);
        (points.len() >= 6 && span > 0.0).then_some(Self { points, origin, gap, span })
    }

    fn smooth_chi2(&self) -> Option<f64> {
        let cubic = |time: f64| {
            let x = time / self.span;
            [1.0, x, x * x, x * x * x]
        };
        Some(linear_fit(&self.points, cubic)?.chi2)
    }

    /// The best peak of a single lens's or a cusp's shape, near the brightest point.
    fn peak_chi2(&self) -> Option<f64> {
        let top = self
            .points
            .iter()
            .max_by(|a, b| (a.flux - 2.0 * a.error).total_cmp(&(b.flux - 2.0 * b.error)))?;
        let fit = |centre: f64, width: f64| {
            let basis = |time: f64| [1.0, time / self.span, width / width.hypot(time - centre)];
            linear_fit(&self.points, basis).map_or(f64::INFINITY, |fit| fit.chi2)
        };
        let widths = (0..7).map(|k| self.span * 0.5f64.powi(k));
        let peaks = widths
            .flat_map(|width| [-0.7, -0.3, 0.0, 0.3, 0.7].map(|shift| fit(top.time + shift * width, width)));
        peaks.reduce(f64::min)
    }

    fn trial(&self, touch: f64, half: f64) -> Trial {
        let basis = |time: f64| {
            let depth = (time - touch) / half - 1.0;
            // The pair of new images fades as 1 / sqrt(t) at first, and more slowly later.
            [1.0, time / self.span, fold_profile(depth), (depth.max(0.0) * half / self.span).sqrt()]
        };
        let is_physical =
            |fit: &super::fold_profile::LinearFit<4>| fit.coefficients[2] > 0.0 && fit.coefficients[3] >= 0.0;
        let plain = || {
            linear_fit(&self.points, |time| std::array::from_fn::<_, 3, _>(|i| basis(time)[i]))
                .filter(|fit| fit.coefficients[2] > 0.0)
        };
        let chi2 = linear_fit(&self.points, basis)
            .filter(is_physical)
            .map(|fit| fit.chi2)
            .or_else(|| Some(plain()?.chi2));
        Trial { touch, half, chi2: chi2.unwrap_or(f64::INFINITY) }
    }

    /// Touches spread over `from..to`, each with half durations that grow by `ratio`.
    fn trials(&self, from: f64, to: f64, touches: usize, ratio: f64) -> impl Iterator<Item = Trial> {
        let shortest = (0.05 * self.gap).max(1e-3 * self.span).min(0.1);
        let halves = std::iter::successors(Some((0.35 * self.span).min(LONGEST_HALF)), move |half| {
            Some(half / ratio).filter(|half| *half > shortest)
        });
        halves.flat_map(move |half| {
            (0..touches)
                .map(move |k| self.trial(from + (to - from) * (k as f64 + 0.5) / touches as f64, half))
        })
    }

    /// What a chi2 is measured in: 1, or more where even the best fit is poor.
    fn unit(&self, chi2: f64) -> f64 {
        ((chi2 + 2.0) / (self.points.len() as f64 - 3.0)).max(1.0)
    }

    fn score(&self) -> Option<f64> {
        let smooth = self.smooth_chi2().filter(|chi2| *chi2 > LEAST_SCORE)?;
        let least = self.trials(0.0, self.gap, 3, 1.8).map(|trial| trial.chi2).fold(f64::INFINITY, f64::min);
        let score =
            |smooth: f64| Some((smooth - least) / self.unit(least)).filter(|score| *score > LEAST_SCORE);
        score(smooth).and_then(|_| score(smooth.min(self.peak_chi2()?)))
    }

    /// The crossings that fit about as well as the best.
    fn window(&self) -> Option<Window> {
        let by_chi2 = |a: &Trial, b: &Trial| a.chi2.total_cmp(&b.chi2);
        let mut trials: Vec<Trial> = self.trials(0.0, self.gap, 24, 1.25).collect();
        let first = trials.iter().copied().min_by(by_chi2)?;
        for k in 0..21 * 15 {
            let half = first.half * 1.06f64.powi(k / 21 - 7);
            trials.push(
                self.trial(
                    first.touch + first.half - half + 0.04 * first.half * f64::from(k % 21 - 10),
                    half,
                ),
            );
        }
        let best = trials.iter().copied().min_by(by_chi2)?;
        trials.retain(|trial| trial.chi2 < best.chi2 + 6.0 * self.unit(best.chi2));
        let ends = |of: fn(&Trial) -> f64| {
            [f64::min, f64::max].map(|pick| trials.iter().map(of).reduce(pick).unwrap_or(of(&best)))
        };
        let ([earliest, latest], [shortest, longest]) =
            (ends(|trial| trial.touch + trial.half), ends(|trial| trial.half));
        let slack = 0.15 * shortest + 0.03 * self.gap;
        let is_resolved = longest < 3.0 * shortest;
        let time = if is_resolved { best.touch + best.half } else { 0.5 * (earliest + latest) };
        Some(Window {
            time: self.origin + time,
            earliest: self.origin + earliest - slack,
            latest: self.origin + latest + slack,
            half_duration: is_resolved.then_some(best.half),
            is_open: false,
        })
    }
}

/// The gaps after which the curve rises most significantly.
fn rises(curve: &[Point]) -> Vec<usize> {
    let mean = |points: &[Point]| {
        let weight: f64 = points.iter().map(|p| p.error.powi(-2)).sum();
        Point::new(
            0.0,
            points.iter().map(|p| p.flux * p.error.powi(-2)).sum::<f64>() / weight,
            weight.sqrt().recip(),
        )
    };
    let rise = |outside: usize| {
        let over = |reach: usize| {
            let before = mean(&curve[(outside + 1).saturating_sub(reach)..=outside]);
            let after = mean(&curve[outside + 1..(outside + 1 + reach).min(curve.len())]);
            (after.flux - before.flux) / after.error.hypot(before.error)
        };
        [1, 3, 9].map(over).into_iter().fold(f64::MIN, f64::max)
    };
    let mut rises: Vec<(usize, f64)> =
        (0..curve.len().saturating_sub(1)).map(|i| (i, rise(i))).filter(|(_, rise)| *rise > 2.5).collect();
    rises.sort_by_value(|own| -own.1);
    rises.into_iter().take(MOST_GAPS).map(|(index, _)| index).collect()
}

/// The entries that a curve shows, best first. Its exits are the entries of the curve run backward.
pub fn entries(curve: &[Point]) -> Vec<Fold> {
    let stretches =
        |outside| REACHES.into_iter().filter_map(move |reach| Stretch::new(curve, outside, reach));
    let stretches = rises(curve).into_par_iter().in_pieces().flat_map_iter(stretches);
    let mut scored: Vec<(f64, Stretch)> =
        stretches.filter_map(|stretch| Some((stretch.score()?, stretch))).collect();
    scored.sort_by_value(|own| -own.0);
    let mut folds: Vec<Fold> = Vec::new();
    for (score, stretch) in scored.iter().take(120) {
        let is_known = |from: f64, to: f64| {
            folds.iter().any(|fold| {
                let reach = 1.5 * fold.window.half_duration.unwrap_or(0.0);
                // A broad feature does not hide a sharp one within it.
                let is_as_broad = 8.0 * stretch.span > reach + fold.window.width();
                is_as_broad && from <= fold.window.latest + reach && to >= fold.window.earliest - reach
            })
        };
        if folds.len() < MOST_FOLDS
            && !is_known(stretch.origin, stretch.origin + stretch.gap)
            && let Some(window) = stretch.window().filter(|window| !is_known(window.time, window.time))
        {
            folds.push(Fold { is_entry: true, window, score: *score });
        }
    }
    folds
}
