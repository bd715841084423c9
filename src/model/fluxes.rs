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
    /// Of slices of one length.
    #[inline(always)]
    pub fn of(magnifications: &[f64], fluxes: &[f64], weights: &[f64]) -> Self {
        // Four sums side by side, which the compiler keeps in one register.
        let mut sums = [[0.0; 4]; 5];
        let mut add = |side: usize, a: f64, flux: f64, weight: f64| {
            let weighted = weight * (a - 1.0);
            sums[0][side] += weight;
            sums[1][side] += weighted;
            sums[2][side] += weighted * (a - 1.0);
            sums[3][side] += weight * flux;
            sums[4][side] += weighted * flux;
        };
        let [(a, rest), (flux, other_fluxes), (weight, other_weights)] =
            [magnifications.as_chunks::<4>(), fluxes.as_chunks(), weights.as_chunks()];
        for ((a, flux), weight) in a.iter().zip(flux).zip(weight) {
            (0..4).for_each(|side| add(side, a[side], flux[side], weight[side]));
        }
        for ((a, flux), weight) in rest.iter().zip(other_fluxes).zip(other_weights) {
            add(0, *a, *flux, *weight);
        }
        let total = |row: usize| (sums[row][0] + sums[row][1]) + (sums[row][2] + sums[row][3]);
        Self {
            weight: total(0),
            excess: total(1),
            excess_squared: total(2),
            flux: total(3),
            product: total(4),
        }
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
