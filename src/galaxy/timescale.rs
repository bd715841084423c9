//! A smooth broken power law fitted to a population's timescales.

use std::f64::consts::LN_10;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::error::{GalaxyError, Result};
use super::population::Population;
use super::sampling::Axis;

const SLOPE: f64 = 3.0;
/// ln tE, from 1e-4 to 1e7 days.
const LN_T_E: Axis = Axis { start: -4.0 * LN_10, end: 7.0 * LN_10, cells: 1100 };

/// dP/d ln tE = norm / (x^(3/softness) + x^(-3/softness))^softness, where x = tE / peak.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct TimescaleLaw {
    /// In days.
    pub peak: f64,
    pub softness: f64,
    /// 6 / (softness B(softness/2, softness/2)), which makes the integral one.
    pub norm: f64,
    /// The largest difference between the law's cumulative distribution and the population's.
    pub misfit: f64,
}

/// The logarithm of the unnormalised law at ln x.
fn ln_shape(ln_x: f64, softness: f64) -> f64 {
    let fall = -SLOPE * ln_x.abs();
    fall - softness * (2.0 * fall / softness).exp().ln_1p()
}

pub(super) fn norm(softness: f64) -> f64 {
    let ln_x = Axis { start: 0.0, end: 20.0, cells: 1000 };
    0.5 / (ln_x.step() * ln_x.centres().map(|x| ln_shape(x, softness).exp()).sum::<f64>())
}

/// The position of a function's only maximum in an interval, by ternary search.
fn maximise(mut low: f64, mut high: f64, function: impl Fn(f64) -> f64) -> f64 {
    while high - low > 1e-5 {
        let third = (high - low) / 3.0;
        if function(low + third) < function(high - third) { low += third } else { high -= third }
    }
    0.5 * (low + high)
}

impl TimescaleLaw {
    /// By maximum likelihood. The slopes are those of a population weighted by rate.
    pub fn fit(population: &Population) -> Result<Self> {
        let mut shares = vec![0.0; LN_T_E.cells];
        for pair in population.pairs() {
            if let Some(cell) = LN_T_E.cell_of(pair.t_e.ln()) {
                shares[cell] += pair.weight;
            }
        }
        if shares.iter().sum::<f64>() < 0.999 {
            return Err(GalaxyError::Invalid("the timescales do not lie between 1e-4 and 1e7 days".into()));
        }
        let bins = || LN_T_E.centres().zip(&shares);
        let likelihood = |ln_peak: f64, softness: f64| {
            let ln_norm = norm(softness).ln();
            bins().map(|(x, share)| share * (ln_norm + ln_shape(x - ln_peak, softness))).sum::<f64>()
        };
        // The law is symmetric, so its two parameters are nearly independent and settle in a few rounds.
        let (mut ln_peak, mut softness) = (0.0, 6.0);
        for _ in 0..4 {
            ln_peak = maximise(LN_T_E.start, LN_T_E.end, |ln_peak| likelihood(ln_peak, softness));
            softness = maximise(0.2, 50.0, |softness| likelihood(ln_peak, softness));
        }
        let norm = norm(softness);
        let (mut difference, mut misfit) = (0.0, 0.0_f64);
        for (x, share) in bins() {
            difference += share - norm * ln_shape(x - ln_peak, softness).exp() * LN_T_E.step();
            misfit = misfit.max(difference.abs());
        }
        Ok(Self { peak: ln_peak.exp(), softness, norm, misfit })
    }

    /// Per unit tE in days. Minus infinity unless tE is positive and finite.
    pub fn ln_density(&self, t_e: f64) -> f64 {
        let ln_t_e = t_e.ln();
        if !ln_t_e.is_finite() {
            return f64::NEG_INFINITY;
        }
        self.norm.ln() + ln_shape(ln_t_e - self.peak.ln(), self.softness) - ln_t_e
    }
}

impl fmt::Display for TimescaleLaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "dP/d ln tE = {:.2} / (x^(3/s) + x^(-3/s))^s, x = tE / {:.2} d, s = {:.3} (misfit {:.3})",
            self.norm, self.peak, self.softness, self.misfit
        )
    }
}
