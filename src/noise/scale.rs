//! A factor on every error, and a floor under those of bright points.

use super::fitting::Fitting;
use super::{LEAST_POINTS, PRICE};

/// In magnitudes.
const FLOORS: [f64; 8] = [0.0, 0.001, 0.002, 0.003, 0.005, 0.008, 0.012, 0.02];

/// The errors as given count as this many points that agree with them, which steadies a small dataset.
const PRIOR_POINTS: f64 = 6.0;

/// No dataset gains more than four times its weight.
const LEAST_FACTOR: f64 = 0.5;

const STEPS: usize = 4;

/// Each trusted point's squared surprise, with its variance.
fn squares<'a>(fitting: &'a Fitting<'_>, factor: f64, floor: f64) -> impl Iterator<Item = (f64, f64)> + 'a {
    fitting.trusted.iter().map(move |&place| {
        let surprise = fitting.surprises[place];
        let variance = factor * factor * fitting.unscaled_variance(place, floor) + surprise.wandering;
        (surprise.value.powi(2) / variance, variance)
    })
}

/// The likeliest with this floor.
fn factor_with(fitting: &Fitting<'_>, floor: f64) -> f64 {
    (0..STEPS).fold(fitting.noise.factor, |factor, _| {
        let sound = squares(fitting, factor, floor).filter(|(square, _)| *square < fitting.limit.powi(2));
        let (sum, count) = sound.fold((0.0, 0.0), |(sum, count), (square, _)| (sum + square, count + 1.0));
        let freedom = f64::max(count - fitting.fitted - fitting.noise.trends.len() as f64, 0.0);
        ((factor * factor * sum + PRIOR_POINTS) / (freedom + PRIOR_POINTS)).sqrt().max(LEAST_FACTOR)
    })
}

pub(super) fn fit_factor(fitting: &mut Fitting<'_>) {
    fitting.noise.factor = factor_with(fitting, fitting.noise.floor);
}

pub(super) fn fit_floor(fitting: &mut Fitting<'_>) {
    if fitting.trusted.len() < LEAST_POINTS {
        return;
    }
    let deviance = |floor: f64| {
        let squares = squares(fitting, factor_with(fitting, floor), floor);
        squares.map(|(square, variance)| square.min(fitting.limit.powi(2)) + variance.ln()).sum::<f64>()
    };
    let priced = FLOORS.map(|floor| (deviance(floor) + if floor > 0.0 { PRICE } else { 0.0 }, floor));
    fitting.noise.floor =
        priced.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |(_, floor)| floor);
}
