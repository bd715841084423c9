//! Geometric and physical priors, behind one trait.

mod factor;
mod geometry;
mod hook;
mod normalisation;
mod parameters;
mod table;
#[cfg(test)]
mod tests;

use std::fmt;

use serde::{Deserialize, Serialize};

pub(crate) use factor::ln_normal;
pub use factor::{Component, Factor};
pub use geometry::{BoxPrior, Geometry, PriorMap};
pub use hook::Hook;
pub(crate) use parameters::further_names;
pub use parameters::{Parameter, Parameters};
pub use table::Table;

use crate::galaxy::{Direction, GalaxyError, GaussianDensity, Measurement};
use crate::photometry::Coordinates;

/// An integral over rho goes from 1 down to 1e-7, in steps that resolve a width of 0.1 dex.
const LN_RHO_STEP: f64 = 0.35;
const LN_RHO_STEPS: usize = 46;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum PriorError {
    /// A user's function failed; the text says where and with what.
    #[error("{0}")]
    Hook(String),
    #[error("{0}")]
    Invalid(String),
}

impl From<GalaxyError> for PriorError {
    fn from(error: GalaxyError) -> Self {
        Self::Invalid(error.to_string())
    }
}

/// A density over models, per unit of tE and rho and of the logarithms of d and q.
pub trait Density {
    /// Minus infinity where a model is ruled out. Never NaN.
    fn ln_density(&self, parameters: &Parameters) -> Result<f64, PriorError>;
}

/// The geometric prior on trajectories, times a physical factor.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Prior {
    pub geometry: Geometry,
    pub factor: Factor,
}

impl Prior {
    pub fn new(factor: Factor) -> Self {
        Self { geometry: Geometry::default(), factor }
    }

    /// The default: the paper's Gaussian in log tE and log rho, from the Galactic model toward the event. An event
    /// with no coordinates, or outside the bulge fields, gets that of Baade's window. theta_* is in microarcseconds.
    pub fn galactic(
        toward: Option<Coordinates>,
        theta_star: Option<Measurement>,
    ) -> Result<Self, PriorError> {
        let direction = toward.and_then(|place| Direction::from_coordinates(place).ok()).unwrap_or_default();
        Ok(Self::new(Factor::Gaussian(GaussianDensity::toward(direction, theta_star)?)))
    }

    /// The physical factor, averaged over a model and its mirror image, since a search fits only one of the two.
    pub(crate) fn ln_physical(&self, parameters: &Parameters) -> Result<f64, PriorError> {
        let own = self.factor.ln_density(parameters)?;
        // With parallax the mirror image is a model of its own.
        if !self.factor.tells_mirrors_apart() || parameters.further("piEN").is_some() {
            return Ok(own);
        }
        let mirrored = self.factor.ln_density(&parameters.mirrored())?;
        Ok(if mirrored == own { own } else { ln_sum_exp([own, mirrored]) - std::f64::consts::LN_2 })
    }

    /// `ln_density` integrated over rho, for a source that is taken as a point, and for the density of tE alone.
    pub(crate) fn ln_over_rho(
        parameters: &Parameters,
        ln_density: impl Fn(&Parameters) -> Result<f64, PriorError>,
    ) -> Result<f64, PriorError> {
        let term = |step: usize| {
            let (mut there, ln_rho) = (*parameters, -LN_RHO_STEP * (step as f64 + 0.5));
            there.trajectory.rho = ln_rho.exp();
            Ok(ln_density(&there)? + ln_rho)
        };
        Ok(ln_sum_exp((0..LN_RHO_STEPS).map(term).collect::<Result<Vec<f64>, PriorError>>()?)
            + LN_RHO_STEP.ln())
    }

    /// Whether the mirror image is the one to report.
    pub(crate) fn prefers_mirror(&self, parameters: &Parameters) -> Result<bool, PriorError> {
        let own = self.factor.ln_density(parameters)?;
        Ok(self.factor.tells_mirrors_apart() && self.factor.ln_density(&parameters.mirrored())? > own)
    }
}

impl fmt::Display for Prior {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} x {}", self.geometry, self.factor)
    }
}

pub(crate) fn ln_sum_exp(terms: impl IntoIterator<Item = f64, IntoIter: Clone>) -> f64 {
    let terms = terms.into_iter();
    let largest = terms.clone().fold(f64::NEG_INFINITY, f64::max);
    if largest.is_finite() {
        largest + terms.map(|term| (term - largest).exp()).sum::<f64>().ln()
    } else {
        largest
    }
}
