//! Densities in tE and rho, fitted to a population.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::population::Pairs;
use super::prelude::*;
use crate::galaxy::{self, Measurement};

#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct ScriptHistogram(pub Arc<galaxy::HistogramDensity>);

impl fmt::Display for ScriptHistogram {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "smoothed histogram with {}", self.0.gaussian())
    }
}

pub(super) fn subject() -> Subject {
    Subject::new("Densities", exported_module!(api))
        .portable::<api::GaussianDensity>()
        .property("mean_log_tE", |it: &galaxy::GaussianDensity| it.mean_log_t_e)
        .property("mean_log_rho", |it: &galaxy::GaussianDensity| it.mean_log_rho)
        .property("width_log_tE", |it: &galaxy::GaussianDensity| it.width_log_t_e)
        .property("width_log_rho", |it: &galaxy::GaussianDensity| it.width_log_rho)
        .property("correlation", |it: &galaxy::GaussianDensity| it.correlation)
        .portable::<api::HistogramDensity>()
        .portable::<api::TimescaleLaw>()
        .property("peak", |it: &galaxy::TimescaleLaw| it.peak)
        .property("softness", |it: &galaxy::TimescaleLaw| it.softness)
        .property("norm", |it: &galaxy::TimescaleLaw| it.norm)
        .property("misfit", |it: &galaxy::TimescaleLaw| it.misfit)
}

fn theta_star(function: &str, options: Map) -> Fallible<Option<Measurement>> {
    Options::new(function, options, &["theta_star"])?.get("theta_star")
}

#[export_module]
mod api {
    /// A Gaussian in log10 tE and log10 rho, with `mean_log_tE`, `mean_log_rho`, `width_log_tE`, `width_log_rho`
    /// and `correlation`.
    ///
    /// ```rhai
    /// galaxy().population(#{ n_pairs: 5000 }).gaussian_density().mean_log_tE
    /// ```
    pub type GaussianDensity = galaxy::GaussianDensity;

    /// A smoothed histogram in log tE and log rho, with power-law tails.
    ///
    /// ```rhai
    /// galaxy().population(#{ n_pairs: 5000 }).histogram_density()
    /// ```
    pub type HistogramDensity = ScriptHistogram;

    /// dP/d ln tE = `norm` / (x^(3/s) + x^(-3/s))^s, where x is tE over the `peak` and s is the `softness`. The
    /// `misfit` is the largest difference from the population's cumulative distribution.
    ///
    /// ```rhai
    /// galaxy().population(#{ weighting: "rate", n_pairs: 5000 }).timescale_law().peak
    /// ```
    pub type TimescaleLaw = galaxy::TimescaleLaw;

    /// The Gaussian with a population's weighted means and covariance: the prior of Kains et al. (2012). The option
    /// `theta_star` is the source's angular radius in microarcseconds, as a number or as [value, error].
    ///
    /// ```rhai
    /// galaxy().population(#{ n_pairs: 5000 }).gaussian_density(#{ theta_star: [0.53, 0.05] })
    /// ```
    #[rhai_fn(name = "gaussian_density", return_raw)]
    pub fn gaussian_density_with(population: Pairs, options: Map) -> Fallible<galaxy::GaussianDensity> {
        galaxy::GaussianDensity::fit(&population, theta_star("gaussian_density", options)?).or_fail()
    }

    #[rhai_fn(return_raw)]
    pub fn gaussian_density(population: Pairs) -> Fallible<galaxy::GaussianDensity> {
        gaussian_density_with(population, Map::new())
    }

    /// A population's smoothed histogram. It takes the option `theta_star`, as `gaussian_density` does.
    ///
    /// ```rhai
    /// galaxy().population(#{ n_pairs: 5000 }).histogram_density(#{ theta_star: 0.53 })
    /// ```
    #[rhai_fn(name = "histogram_density", return_raw)]
    pub fn histogram_density_with(population: Pairs, options: Map) -> Fallible<ScriptHistogram> {
        let density = galaxy::HistogramDensity::fit(&population, theta_star("histogram_density", options)?);
        density.map(|it| ScriptHistogram(it.into())).or_fail()
    }

    #[rhai_fn(return_raw)]
    pub fn histogram_density(population: Pairs) -> Fallible<ScriptHistogram> {
        histogram_density_with(population, Map::new())
    }

    /// Fits a smooth broken power law to the timescales. Its slopes are those of a population weighted by rate.
    ///
    /// ```rhai
    /// galaxy("wood_mao").population(#{ weighting: "rate", n_pairs: 5000 }).timescale_law()
    /// ```
    #[rhai_fn(return_raw)]
    pub fn timescale_law(population: Pairs) -> Fallible<galaxy::TimescaleLaw> {
        galaxy::TimescaleLaw::fit(&population).or_fail()
    }

    /// The logarithm of the density per unit tE and rho. It is -INFINITY unless both are positive.
    ///
    /// ```rhai
    /// galaxy().population(#{ n_pairs: 5000 }).gaussian_density().ln_density(73.4, 5.7e-4)
    /// ```
    #[rhai_fn(name = "ln_density", return_raw)]
    pub fn ln_gaussian(density: galaxy::GaussianDensity, timescale: f64, rho: f64) -> Fallible<f64> {
        Ok(density.ln_density(argument("timescale", timescale)?, argument("rho", rho)?))
    }

    /// The logarithm of the density per unit tE and rho. It is finite wherever both are positive.
    ///
    /// ```rhai
    /// galaxy().population(#{ n_pairs: 5000 }).histogram_density().ln_density(1939, 3.1e-5)
    /// ```
    #[rhai_fn(name = "ln_density", return_raw)]
    pub fn ln_histogram(density: ScriptHistogram, timescale: f64, rho: f64) -> Fallible<f64> {
        Ok(density.0.ln_density(argument("timescale", timescale)?, argument("rho", rho)?))
    }

    /// The logarithm of the density per unit tE.
    ///
    /// ```rhai
    /// galaxy().population(#{ weighting: "rate", n_pairs: 5000 }).timescale_law().ln_density(20)
    /// ```
    #[rhai_fn(name = "ln_density", return_raw)]
    pub fn ln_law(law: galaxy::TimescaleLaw, timescale: f64) -> Fallible<f64> {
        Ok(law.ln_density(argument("timescale", timescale)?))
    }
}
