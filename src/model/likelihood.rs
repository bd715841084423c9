//! Likelihoods other than the Gaussian, as functions of each squared residual in units of its error.

use std::fmt::Debug;
use std::panic::RefUnwindSafe;

pub(crate) trait Likelihood: Debug + Send + Sync + RefUnwindSafe {
    /// -2 ln likelihood, which stands in for chi2.
    fn deviance(&self, squares: &[f64]) -> f64;

    /// Turns each square into the deviance's derivative by it: the share of its weight that the point keeps.
    fn weigh(&self, squares: &mut [f64]);
}

/// 2 c^2 (sqrt(1 + r^2 / c^2) - 1): beyond `c` errors a residual counts linearly.
#[derive(Debug)]
pub(crate) struct PseudoHuber {
    pub c: f64,
}

impl PseudoHuber {
    fn stretch(&self, square: f64) -> f64 {
        (1.0 + square / (self.c * self.c)).sqrt()
    }
}

impl Likelihood for PseudoHuber {
    fn deviance(&self, squares: &[f64]) -> f64 {
        2.0 * self.c * self.c * squares.iter().map(|square| self.stretch(*square) - 1.0).sum::<f64>()
    }

    fn weigh(&self, squares: &mut [f64]) {
        squares.iter_mut().for_each(|square| *square = self.stretch(*square).recip());
    }
}

/// c^2 ln(1 + r^2 / c^2): a residual far beyond `c` errors hardly counts.
#[derive(Debug)]
pub(crate) struct Cauchy {
    pub c: f64,
}

impl Likelihood for Cauchy {
    fn deviance(&self, squares: &[f64]) -> f64 {
        let scale = self.c * self.c;
        // One logarithm serves several points.
        let product = |few: &[f64]| few.iter().map(|square| 1.0 + square / scale).product::<f64>();
        scale * squares.chunks(8).map(|few| product(few).ln()).sum::<f64>()
    }

    fn weigh(&self, squares: &mut [f64]) {
        squares.iter_mut().for_each(|square| *square = (1.0 + *square / (self.c * self.c)).recip());
    }
}
