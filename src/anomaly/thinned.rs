//! An event's data at the four levels of detail that a search works at.

use std::sync::OnceLock;

use super::align::aligned;
use super::{CrossingTimes, Window};
use crate::families::{Scatter, Terms};
use crate::model::{Observations, alike_runs};
use crate::photometry::{Dataset, Event, Point, Scale};

/// Sizes to aim for. Points that show structure are kept even beyond them.
const COARSE_POINTS: usize = 40;
const ROUGH_POINTS: usize = 130;
const FINE_POINTS: usize = 500;

/// Of the coarse points only so many are kept, which the kernel solves in three batches. Longer averages would blur the
/// light curve instead.
const SIFTING_POINTS: usize = 24;

/// Two fluxes fit fewer points whatever the model.
const LEAST_SIFTING_POINTS: usize = 3;

/// The rough data's errors are at least this share of the flux above baseline: a point source at a grid node
/// cannot be expected to do better.
const ROUGH_FLOOR: f64 = 0.01;
const ROUGH_SOFTENING: f64 = 3.0;

pub(crate) struct Thinned<'a> {
    event: &'a Event,
    times: CrossingTimes,
    /// Made on first use, since only scans need them.
    coarse: OnceLock<Observations>,
    rough: OnceLock<Observations>,
    /// Long smooth stretches averaged. Its chi2 differs from the full one by a constant.
    pub fine: Observations,
    pub full: Observations,
}

/// A low flux of the dataset, which is its baseline if it has one.
pub(crate) fn faint_level(points: &[Point]) -> f64 {
    let mut fluxes: Vec<f64> = points.iter().map(|point| point.flux).collect();
    if fluxes.is_empty() { 0.0 } else { *fluxes.select_nth_unstable_by(points.len() / 8, f64::total_cmp).1 }
}

fn map_points(event: &Event, change: impl Fn(&[Point]) -> Vec<Point>) -> Event {
    let dataset = |dataset: &Dataset| dataset.with_points(change(&dataset.points));
    Event::new("", event.datasets.iter().map(dataset).collect())
}

impl CrossingTimes {
    fn seen(&self) -> impl Iterator<Item = &Window> {
        [&self.entry, &self.exit].into_iter().chain(&self.others).filter(|window| !window.is_open)
    }

    /// The time over which the light curve changes near `time`.
    fn pace(&self, time: f64) -> f64 {
        let half = self.half_duration();
        let from =
            |w: &Window| (w.earliest - time).max(time - w.latest).max(0.0) + w.half_duration.unwrap_or(half);
        self.seen().map(from).fold(f64::INFINITY, f64::min)
    }

    /// Whether the source's size matters at `time`.
    fn is_on_crossing(&self, time: f64) -> bool {
        let half = |window: &Window| window.half_duration.unwrap_or(self.half_duration());
        // A finite source differs from a point by 10% at 1.2 radii inside a fold, and by 3% at 1.8.
        let inside = |window: &Window| (1.8 * half(window)).min(0.3 * self.duration());
        let covers = |w: &Window, before: f64, after: f64| {
            !w.is_open && (w.earliest - before..w.latest + after).contains(&time)
        };
        covers(&self.entry, 1.1 * half(&self.entry), inside(&self.entry))
            || covers(&self.exit, inside(&self.exit), 1.1 * half(&self.exit))
            || self.others.iter().any(|other| covers(other, 1.5 * half(other), 1.5 * half(other)))
    }
}

/// Averages runs no longer than `coarseness` of the local pace, at the first coarseness that leaves few enough.
fn thinned(event: &Event, times: &CrossingTimes, target: usize, coarseness: &[f64]) -> Event {
    let mut result = map_points(event, <[Point]>::to_vec);
    for &coarseness in coarseness {
        if result.n_points() <= target {
            break;
        }
        let thin = |dataset: &Dataset| {
            let level = faint_level(&dataset.points);
            let is_short = |run: &[Point], mean: &Point| {
                let (first, last) = (run[0].time, run[run.len() - 1].time);
                last - first < coarseness * times.pace(first).min(times.pace(last)).min(times.pace(mean.time))
            };
            let slack = |mean: &Point| 0.15 * coarseness * (mean.flux - level).max(0.0);
            let (means, runs) = alike_runs(&dataset.points, &is_short, &slack);
            dataset.with_means(means, &runs, dataset.points.iter().map(Point::as_member))
        };
        result = Event::new("", event.datasets.iter().map(thin).collect());
    }
    result
}

fn for_a_point_source(event: &Event, times: &CrossingTimes, target: usize, coarseness: &[f64]) -> Event {
    let clear = map_points(event, |points| {
        points.iter().filter(|p| !times.is_on_crossing(p.time)).copied().collect()
    });
    map_points(&thinned(&clear, times, target, coarseness), |points| {
        let level = faint_level(points);
        points.iter().map(|p| Point { error: p.error.hypot(ROUGH_FLOOR * (p.flux - level)), ..*p }).collect()
    })
}

/// The middle points of equal runs. Each dataset has its share of `SIFTING_POINTS`.
fn for_sifting(event: &Event) -> Event {
    map_points(event, |points| {
        let share = points.len() * SIFTING_POINTS / event.n_points().max(1);
        let count = share.max(LEAST_SIFTING_POINTS).min(points.len());
        (0..count).map(|run| points[(2 * run + 1) * points.len() / (2 * count)]).collect()
    })
}

impl<'a> Thinned<'a> {
    pub fn new(event: &'a Event, times: &CrossingTimes) -> Self {
        let fine = Observations::new(&thinned(event, times, FINE_POINTS, &[0.02, 0.05, 0.1]));
        let (coarse, rough) = Default::default();
        Self { event, times: times.clone(), coarse, rough, fine, full: Observations::new(event) }
    }

    /// A few points of the rough data, with all telescopes aligned and merged, to sift a scan.
    pub fn coarse(&self) -> &Observations {
        self.coarse.get_or_init(|| {
            let merged =
                aligned(self.event).into_iter().take(2).map(|curve| Dataset::new("", Scale::Flux, curve));
            let coarseness = [0.2, 0.35, 0.5, 0.7, 1.0, 1.4];
            let averaged = for_a_point_source(
                &Event::new("", merged.collect()),
                &self.times,
                COARSE_POINTS,
                &coarseness,
            );
            Observations::new(&for_sifting(&averaged)).softened(ROUGH_SOFTENING)
        })
    }

    /// Few points, none on a crossing, and a loss that forgives outliers: for a point source.
    pub fn rough(&self) -> &Observations {
        self.rough.get_or_init(|| {
            let averaged = for_a_point_source(self.event, &self.times, ROUGH_POINTS, &[0.1, 0.2, 0.35, 0.55]);
            Observations::new(&averaged).softened(ROUGH_SOFTENING)
        })
    }

    /// Averages stand for their points only in Gaussian noise.
    pub fn under(self, terms: &Terms) -> Self {
        let full = terms.judging(self.full, self.event);
        let fine = if matches!(terms.scatter, Scatter::Gaussian | Scatter::Forgiving) {
            terms.judging(self.fine, self.event)
        } else {
            full.clone()
        };
        Self { fine, full, ..self }
    }

    /// For data that may still hold outliers.
    pub fn forgiving(self, softening: f64) -> Self {
        Self { fine: self.fine.softened(softening), full: self.full.softened(softening), ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sifted(sizes: &[u32]) -> Vec<Vec<f64>> {
        let dataset = |size: &u32| {
            let point = |day: u32| Point::new(f64::from(day), 1.0, 1.0);
            Dataset::new("", Scale::Flux, (0..*size).map(point).collect())
        };
        let event = for_sifting(&Event::new("", sizes.iter().map(dataset).collect()));
        event.datasets.iter().map(|own| own.points.iter().map(|point| point.time).collect()).collect()
    }

    #[test]
    fn sifting_keeps_an_even_share_of_each_dataset_and_no_point_twice() {
        let every_third = Vec::from_iter((1..72).step_by(3).map(f64::from));
        assert_eq!(sifted(&[72]), [every_third]);
        assert_eq!(sifted(&[234, 6])[1], [1.0, 3.0, 5.0]);
        assert_eq!(sifted(&[4, 2]), [vec![0.0, 1.0, 2.0, 3.0], vec![0.0, 1.0]]);
    }
}
