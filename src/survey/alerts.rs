//! The share of events of each tE that a survey would have found, from single lenses put in at its own times.

use rand::RngExt;
use rayon::prelude::*;

use super::Timescales;
use crate::kains::Result;
use crate::model::{Model, Observations};
use crate::sampler::stream;
use crate::solution::Solutions;

/// An event is found if it gains this much in chi2 over a constant star, and has so many points this many errors above its
/// faintest to each side of the peak.
const LEAST_GAIN: f64 = 500.0;
const LEAST_POINTS: usize = 2;
const BRIGHT: f64 = 3.0;
/// The most stars whose times are used, the events that are put on each, and the nodes of tE from one that is tried to the next.
const MOST_STARS: usize = 60;
const TRIALS: usize = 100;
const STRIDE: usize = 10;
/// The most points of one star that are used. Each stands for as many as are left out.
const MOST_POINTS: usize = 1500;

/// Each point's time, its source's flux over its error at the baseline, and its dataset.
struct Star {
    points: Vec<(f64, f64, usize)>,
    stride: usize,
    datasets: usize,
}

/// The stars of a season, and the times at which its events peaked.
#[derive(Default)]
pub(crate) struct Alerts {
    stars: Vec<Star>,
    peaks: Vec<f64>,
}

impl Star {
    fn shows(&self, t0: f64, magnifications: impl Iterator<Item = f64> + Clone) -> bool {
        let (faintest, mut sums, mut bright) =
            (magnifications.clone().fold(f64::MAX, f64::min), vec![[0.0; 3]; self.datasets], [0; 2]);
        for (&(time, precision, dataset), magnification) in self.points.iter().zip(magnifications) {
            let (excess, [weight, first, second]) = (magnification - faintest, &mut sums[dataset]);
            let own = precision * precision;
            (*weight, *first, *second) =
                (*weight + own, *first + own * excess, *second + own * excess * excess);
            bright[usize::from(time > t0)] += self.stride * usize::from(excess * precision > BRIGHT);
        }
        let gain: f64 = sums
            .iter()
            .filter(|sum| sum[0] > 0.0)
            .map(|[weight, first, second]| second - first * first / weight)
            .sum();
        gain * self.stride as f64 > LEAST_GAIN && bright.iter().all(|count| *count >= LEAST_POINTS)
    }

    fn shows_single_lens(&self, t0: f64, u0: f64, t_e: f64) -> bool {
        let magnification = |(time, ..): &(f64, f64, usize)| {
            let square = u0 * u0 + ((time - t0) / t_e).powi(2);
            (square + 2.0) / (square * (square + 4.0)).sqrt()
        };
        self.shows(t0, Vec::from_iter(self.points.iter().map(magnification)).into_iter())
    }
}

impl Alerts {
    /// Takes in one event's star. It says whether that event passes the cut that the efficiency is for.
    pub fn add(&mut self, solutions: &Solutions) -> Result<bool> {
        let (event, best) = (solutions.event(), &solutions.all()[0]);
        let host = best.model.host().unwrap_or_else(Model::constant).trajectory;
        let (stride, mut points) = (event.n_points().div_ceil(MOST_POINTS), Vec::new());
        for (index, (dataset, fluxes)) in
            event.datasets.iter().zip(Observations::new(event).fit(&best.model)?.fluxes).enumerate()
        {
            let mut errors = Vec::from_iter(dataset.points.iter().map(|point| point.error));
            errors.sort_by(f64::total_cmp);
            let precision = errors.get(errors.len() / 2).map_or(0.0, |error| fluxes.source / error);
            points.extend(dataset.points.iter().step_by(stride).map(|point| (point.time, precision, index)));
        }
        let star = Star { points, stride, datasets: event.datasets.len() };
        let passes = host.u0.abs() < 1.0 && star.shows_single_lens(host.t0, host.u0, host.t_e);
        self.peaks.extend(passes.then_some(host.t0));
        self.stars.extend((passes && self.stars.len() < MOST_STARS).then_some(star));
        Ok(passes)
    }

    /// At the nodes of a law. Each trial has u0 under 1, and peaks between the season's first peak and its last.
    pub fn efficiency(&self) -> Vec<f64> {
        let [first, last] =
            [f64::min, f64::max].map(|pick| self.peaks.iter().copied().reduce(pick).unwrap_or_default());
        let share = |t_e: &f64| {
            // The same trials at every tE, which keeps the curve smooth.
            let mut random = stream(0, 0);
            let mut is_found = |star: &Star| {
                star.shows_single_lens(first + (last - first) * random.random::<f64>(), random.random(), *t_e)
            };
            let found = self
                .stars
                .iter()
                .flat_map(|star| std::iter::repeat_n(star, TRIALS))
                .filter(|star| is_found(star))
                .count();
            found as f64 / (TRIALS * self.stars.len()).max(1) as f64
        };
        let tried: Vec<f64> =
            Vec::from_iter(Timescales::nodes().step_by(STRIDE)).par_iter().map(share).collect();
        let between = |(node, _)| {
            let (below, beyond): (usize, f64) = (node / STRIDE, (node % STRIDE) as f64 / STRIDE as f64);
            (1.0 - beyond) * tried[below] + beyond * tried.get(below + 1).unwrap_or(&0.0)
        };
        Timescales::nodes().enumerate().map(between).collect()
    }
}
