//! The prior of Kains et al. (2012): a bivariate Gaussian in log10 tE and log10 rho.

use std::f64::consts::{LN_10, LOG10_E, TAU};
use std::fmt;

use nalgebra::{Matrix2, Vector2};
use serde::{Deserialize, Serialize};

use super::direction::Direction;
use super::error::{GalaxyError, Result, check};
use super::ingredients::Galaxy;
use super::measurement::Measurement;
use super::population::{Pair, Population, Weighting};
use super::units::MICRO_PER_MILLI;

/// Enough to fix the means and widths to about 0.003 dex.
const QUICK_PAIRS: usize = 40_000;

/// Means and widths are those of the base-10 logarithms, with tE in days.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct GaussianDensity {
    pub mean_log_t_e: f64,
    pub mean_log_rho: f64,
    pub width_log_t_e: f64,
    pub width_log_rho: f64,
    pub correlation: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Unchecked {
    mean_log_t_e: f64,
    mean_log_rho: f64,
    width_log_t_e: f64,
    width_log_rho: f64,
    correlation: f64,
}

impl TryFrom<Unchecked> for GaussianDensity {
    type Error = GalaxyError;

    fn try_from(fields: Unchecked) -> Result<Self> {
        let Unchecked { mean_log_t_e, mean_log_rho, width_log_t_e, width_log_rho, correlation } = fields;
        let density = Self { mean_log_t_e, mean_log_rho, width_log_t_e, width_log_rho, correlation };
        density.validate().map(|()| density)
    }
}

/// A pair's (log10 tE, log10 rho), with the measured source in place of its own if there is one.
pub(super) fn log_point(pair: &Pair, theta_star: Option<Measurement>) -> Vector2<f64> {
    let rho = theta_star.map_or(pair.rho, |radius| radius.value / (MICRO_PER_MILLI * pair.theta_e));
    Vector2::new(pair.t_e.log10(), rho.log10())
}

/// The width in dex that the error of theta_* adds to rho.
pub(super) fn log_rho_blur(theta_star: Option<Measurement>) -> f64 {
    theta_star.map_or(0.0, |radius| LOG10_E * radius.relative_error())
}

impl GaussianDensity {
    /// The default prior: the default Galaxy, weighted by area. theta_* is in microarcseconds.
    pub fn toward(direction: Direction, theta_star: Option<Measurement>) -> Result<Self> {
        let population =
            Population::from_model(&Galaxy::default(), direction, Weighting::Area, QUICK_PAIRS, 0)?;
        Self::fit(&population, theta_star)
    }

    /// Matches the population's weighted means and covariance. theta_* is in microarcseconds.
    pub fn fit(population: &Population, theta_star: Option<Measurement>) -> Result<Self> {
        if let Some(radius) = theta_star {
            radius.check_scale("theta_* in microarcseconds", 0.02..=1e3)?;
        }
        let (mut mean, mut square) = (Vector2::zeros(), Matrix2::zeros());
        for pair in population.pairs() {
            let point = log_point(pair, theta_star);
            mean += pair.weight * point;
            square += pair.weight * point * point.transpose();
        }
        let covariance = square - mean * mean.transpose();
        let width_log_t_e = covariance.m11.max(0.0).sqrt();
        let width_log_rho = covariance.m22.max(0.0).sqrt().hypot(log_rho_blur(theta_star));
        let correlation = covariance.m12 / (width_log_t_e * width_log_rho);
        let density =
            Self { mean_log_t_e: mean.x, mean_log_rho: mean.y, width_log_t_e, width_log_rho, correlation };
        match density.validate() {
            Ok(()) => Ok(density),
            Err(cause) => Err(GalaxyError::Invalid(format!("no Gaussian fits this population: {cause}"))),
        }
    }

    /// For a density whose fields were set directly; fitting and deserialising already check.
    pub fn validate(&self) -> Result<()> {
        check("mean_log_t_e", self.mean_log_t_e, -10.0..=10.0)?;
        check("mean_log_rho", self.mean_log_rho, -10.0..=10.0)?;
        check("width_log_t_e", self.width_log_t_e, 1e-3..=10.0)?;
        check("width_log_rho", self.width_log_rho, 1e-3..=10.0)?;
        check("correlation", self.correlation, -0.9999..=0.9999)
    }

    /// Per unit tE (days) and rho. Minus infinity unless both are positive and finite.
    pub fn ln_density(&self, t_e: f64, rho: f64) -> f64 {
        self.ln_density_with(t_e, rho, |point| -0.5 * point.norm_squared() - TAU.ln())
    }

    /// The spread of log10 rho at a fixed tE.
    pub(super) fn conditional_width(&self) -> f64 {
        self.width_log_rho * (1.0 - self.correlation * self.correlation).sqrt()
    }

    /// Into the coordinates in which this Gaussian is the standard one.
    pub(super) fn whiten(&self, log_point: Vector2<f64>) -> Vector2<f64> {
        let x = (log_point.x - self.mean_log_t_e) / self.width_log_t_e;
        let expected = self.mean_log_rho + self.correlation * self.width_log_rho * x;
        Vector2::new(x, (log_point.y - expected) / self.conditional_width())
    }

    /// Turns a log density in the whitened coordinates into one per unit tE and rho.
    pub(super) fn ln_density_with(&self, t_e: f64, rho: f64, whitened: impl Fn(Vector2<f64>) -> f64) -> f64 {
        let ln_point = Vector2::new(t_e.ln(), rho.ln());
        if !ln_point.sum().is_finite() {
            return f64::NEG_INFINITY;
        }
        let area = LN_10 * LN_10 * self.width_log_t_e * self.conditional_width();
        whitened(self.whiten(LOG10_E * ln_point)) - area.ln() - ln_point.sum()
    }
}

impl fmt::Display for GaussianDensity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "log10 tE = {:.2} +- {:.2}, log10 rho = {:.2} +- {:.2}, correlation {:.2}",
            self.mean_log_t_e, self.width_log_t_e, self.mean_log_rho, self.width_log_rho, self.correlation
        )
    }
}
