mod catalogue;
mod densities;
mod motions;
mod physical;
mod population;
mod weighing;

use super::*;

fn draw(galaxy: &Galaxy, weighting: Weighting, count: usize) -> Population {
    Population::from_model(galaxy, Direction::default(), weighting, count, 1).unwrap()
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected} +- {tolerance}");
}

#[track_caller]
fn assert_refused<T>(result: Result<T, impl ToString>, cause: &str) {
    let message = result.err().expect("it was accepted").to_string();
    assert!(message.contains(cause), "`{message}` does not say `{cause}`");
}

fn mean(population: &Population, value: impl Fn(&Pair) -> f64) -> f64 {
    population.pairs().iter().map(|pair| pair.weight * value(pair)).sum()
}
