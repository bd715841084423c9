//! How the parallax and a lens's orbital speed go with tE, in the Galactic model.

use std::f64::consts::PI;
use std::sync::{Mutex, PoisonError};

use super::direction::Direction;
use super::error::Result;
use super::ingredients::Galaxy;
use super::population::{Pair, Population, Weighting};
use crate::model::Expected;
use crate::photometry::Coordinates;

/// Enough to fix each trend to about 2%.
const PAIRS: usize = 10_000;
/// In ln: what eccentric and inclined orbits add to the spread of speed squared times separation.
const ECCENTRIC_SPREAD: f64 = 0.5;

/// A straight line of some logarithm against ln tE, and the scatter about it.
#[derive(Clone, Copy, Debug)]
struct Trend {
    intercept: f64,
    slope: f64,
    scatter: f64,
}

impl Trend {
    fn of(population: &Population, value: fn(&Pair) -> f64) -> Self {
        let mean = |of: &dyn Fn(f64, f64) -> f64| -> f64 {
            population.pairs().iter().map(|pair| pair.weight * of(pair.t_e.ln(), value(pair).ln())).sum()
        };
        let (x0, y0) = (mean(&|x, _| x), mean(&|_, y| y));
        let slope = mean(&|x, y| (x - x0) * (y - y0)) / mean(&|x, _| (x - x0).powi(2));
        let scatter = mean(&|x, y| (y - y0 - slope * (x - x0)).powi(2)).sqrt();
        Self { intercept: y0 - slope * x0, slope, scatter }
    }

    fn median(&self, t_e: f64) -> f64 {
        (self.intercept + self.slope * t_e.ln()).exp()
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct MotionTrends {
    parallax: Trend,
    gravity: Trend,
}

impl MotionTrends {
    /// An event with no coordinates, or outside the bulge fields, gets those of Baade's window.
    pub fn toward(coordinates: Option<Coordinates>) -> Result<Self> {
        // Every fit of one event asks again.
        static LATEST: Mutex<Option<(Direction, MotionTrends)>> = Mutex::new(None);
        let latest = || LATEST.lock().unwrap_or_else(PoisonError::into_inner);
        let direction =
            coordinates.and_then(|place| Direction::from_coordinates(place).ok()).unwrap_or_default();
        let known = latest().filter(|(known, _)| *known == direction);
        if let Some((_, trends)) = known {
            return Ok(trends);
        }
        let population = Population::from_model(&Galaxy::default(), direction, Weighting::Area, PAIRS, 0)?;
        let gravity = |pair: &Pair| 4.0 * PI * PI * pair.mass / (pair.theta_e * pair.lens_distance).powi(3);
        let trends = Self {
            parallax: Trend::of(&population, |pair| pair.pi_e),
            gravity: Trend::of(&population, gravity),
        };
        *latest() = Some((direction, trends));
        Ok(trends)
    }

    pub fn expected(&self, t_e: f64, d: f64) -> Expected {
        let gravity_width = self.gravity.scatter.hypot(ECCENTRIC_SPREAD);
        Expected {
            t_e,
            d,
            parallax: self.parallax.median(t_e),
            gravity: self.gravity.median(t_e),
            gravity_width,
        }
    }
}
