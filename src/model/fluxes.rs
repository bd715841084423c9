//! Source and blend flux, which enter the model linearly.

use serde::{Deserialize, Serialize};

/// One dataset's flux is `source` times the magnification, plus `blend`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Fluxes {
    pub source: f64,
    pub blend: f64,
}

impl Fluxes {
    pub fn at(&self, magnification: f64) -> f64 {
        self.source * magnification + self.blend
    }
}

/// Weighted sums for a straight line through (magnification, flux).
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Regression {
    pub weight: f64,
    /// Of A - 1, which keeps its digits on the baseline.
    excess: f64,
    excess_squared: f64,
    flux: f64,
    product: f64,
}

impl Regression {
    #[inline]
    pub fn add(&mut self, magnification: f64, flux: f64, weight: f64) {
        let weighted = weight * (magnification - 1.0);
        self.weight += weight;
        self.excess += weighted;
        self.excess_squared += weighted * (magnification - 1.0);
        self.flux += weight * flux;
        self.product += weighted * flux;
    }

    pub fn mean_magnification(&self) -> f64 {
        1.0 + self.excess / self.weight
    }

    /// The weighted sum of (A - mean A)^2.
    pub fn spread(&self) -> f64 {
        self.excess_squared - self.excess * self.excess / self.weight
    }

    /// The weighted sums of A^2, A and 1; and those of A times the flux, and of the flux.
    pub fn normal_equations(&self) -> ([f64; 3], [f64; 2]) {
        let squares = self.excess_squared + 2.0 * self.excess + self.weight;
        ([squares, self.excess + self.weight, self.weight], [self.product + self.flux, self.flux])
    }

    /// A negative source flux is no solution, so the best allowed one is then zero.
    pub fn solve(&self) -> Fluxes {
        if self.weight == 0.0 {
            return Fluxes::default();
        }
        let spread = self.spread();
        let varies = spread > 1e-12 * self.excess_squared + 1e-18 * self.weight;
        let slope =
            if varies { (self.product - self.excess * self.flux / self.weight) / spread } else { 0.0 };
        let source = slope.max(0.0);
        Fluxes { source, blend: self.flux / self.weight - source * self.mean_magnification() }
    }
}
