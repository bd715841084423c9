//! A smoothed histogram in log10 tE and log10 rho, with power-law tails.
//!
//! The grid lies in the whitened coordinates of the population's Gaussian, so that the smoothing follows
//! the correlation of tE and rho.

use std::f64::consts::{LN_10, TAU};
use std::fmt;

use nalgebra::{DMatrix, Vector2};
use serde::{Deserialize, Serialize};

use super::error::{GalaxyError, Result};
use super::gaussian::{GaussianDensity, log_point, log_rho_blur};
use super::measurement::Measurement;
use super::population::Population;

const NODES: usize = 129;
/// In widths of the Gaussian, so the grid reaches eight of them each way.
const STEP: f64 = 0.125;
/// The share of the probability that is given to the tails.
const TAIL_SHARE: f64 = 0.02;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HistogramDensity {
    frame: GaussianDensity,
    grid: Grid,
}

/// The density at each node, tE varying fastest. It is zero on the border.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<f64>", into = "Vec<f64>")]
struct Grid(Vec<f64>);

impl From<Grid> for Vec<f64> {
    fn from(grid: Grid) -> Self {
        grid.0
    }
}

impl TryFrom<Vec<f64>> for Grid {
    type Error = GalaxyError;

    fn try_from(nodes: Vec<f64>) -> Result<Self> {
        let integral = nodes.iter().sum::<f64>() * STEP * STEP;
        if nodes.len() == NODES * NODES
            && nodes.iter().all(|&node| node >= 0.0)
            && (integral - 1.0).abs() < 1e-6
        {
            return Ok(Self(nodes));
        }
        Err(GalaxyError::Invalid(format!(
            "a histogram needs {NODES} x {NODES} densities that integrate to one"
        )))
    }
}

/// The four nodes around a whitened point, each with its bilinear weight.
fn corners(point: Vector2<f64>) -> Option<[(usize, f64); 4]> {
    let position = (point / STEP).add_scalar((NODES / 2) as f64);
    if !position.iter().all(|x| (0.0..(NODES - 1) as f64).contains(x)) {
        return None;
    }
    let (i, j) = (position.x as usize, position.y as usize);
    let (x, y) = (position.x - i as f64, position.y - j as f64);
    let node = i + NODES * j;
    let above = node + NODES;
    Some([
        (node, (1.0 - x) * (1.0 - y)),
        (node + 1, x * (1.0 - y)),
        (above, (1.0 - x) * y),
        (above + 1, x * y),
    ])
}

/// A Gaussian blur of one axis that leaves its two ends at zero.
fn blur(width: f64) -> DMatrix<f64> {
    DMatrix::from_fn(NODES, NODES, |to, from| {
        let offset = to.abs_diff(from) as f64 * STEP / width;
        if to == 0 || to == NODES - 1 || offset > 6.0 { 0.0 } else { (-0.5 * offset * offset).exp() }
    })
}

impl HistogramDensity {
    /// theta_* is in microarcseconds.
    pub fn fit(population: &Population, theta_star: Option<Measurement>) -> Result<Self> {
        let frame = GaussianDensity::fit(population, theta_star)?;
        let mut counts = DMatrix::zeros(NODES, NODES);
        for pair in population.pairs() {
            for (node, share) in corners(frame.whiten(log_point(pair, theta_star))).into_iter().flatten() {
                counts[node] += share * pair.weight;
            }
        }
        // Scott's rule in two dimensions.
        let width = population.effective_count().powf(-1.0 / 6.0);
        let rho_width = width.hypot(log_rho_blur(theta_star) / frame.conditional_width());
        let smoothed = blur(width) * counts * blur(rho_width).transpose();
        let integral = smoothed.sum() * STEP * STEP;
        let nodes: Vec<f64> = smoothed.iter().map(|node| node / integral).collect();
        Ok(Self { frame, grid: nodes.try_into()? })
    }

    /// The Gaussian with the same means and covariance.
    pub fn gaussian(&self) -> GaussianDensity {
        self.frame
    }

    /// Per unit tE (days) and rho. Finite wherever both are positive and finite, else minus infinity.
    pub fn ln_density(&self, t_e: f64, rho: f64) -> f64 {
        // At this rate the tails go as tE^3 and tE^-3 per unit log tE.
        let rate = 3.0 * LN_10 * self.frame.width_log_t_e;
        let tail_peak = TAIL_SHARE * rate * rate / TAU;
        self.frame.ln_density_with(t_e, rho, |point| {
            let fall = -rate * point.norm();
            let Some(corners) = corners(point) else { return tail_peak.ln() + fall };
            let core: f64 = corners.iter().map(|&(node, share)| share * self.grid.0[node]).sum();
            ((1.0 - TAIL_SHARE) * core + tail_peak * fall.exp()).max(f64::MIN_POSITIVE).ln()
        })
    }
}

impl fmt::Display for HistogramDensity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "smoothed histogram with {}", self.frame)
    }
}
