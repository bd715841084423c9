//! Where a chain steps next: a random walk, or an independent draw from a fit to the burn-in.

use nalgebra::{DMatrix, DVector};
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

/// Of the Student distribution of independent draws, whose tails must outreach the target's.
const FREEDOM: usize = 6;
const TARGET_ACCEPTANCE: f64 = 0.28;

pub struct Proposal {
    covariance: DMatrix<f64>,
    /// Its lower Cholesky factor.
    factor: DMatrix<f64>,
    ln_stride: f64,
    /// Of independent draws; none until the chain has settled.
    centre: Option<DVector<f64>>,
    pub independent_share: f64,
}

pub struct Step {
    pub to: DVector<f64>,
    /// ln q(from) - ln q(to)
    pub ln_correction: f64,
    pub is_independent: bool,
}

impl Proposal {
    pub fn new(covariance: DMatrix<f64>) -> Option<Self> {
        let factor = covariance.clone().cholesky()?.unpack();
        let ln_stride = Self::gaussian_stride(factor.nrows());
        Some(Self { covariance, factor, ln_stride, centre: None, independent_share: 0.0 })
    }

    /// The best for a Gaussian target (Gelman, Roberts & Gilks 1996).
    fn gaussian_stride(dimensions: usize) -> f64 {
        (2.38 / (dimensions as f64).sqrt()).ln()
    }

    /// The covariance of a target for which the present steps would be the best.
    pub fn implied_covariance(&self) -> DMatrix<f64> {
        &self.covariance * (2.0 * (self.ln_stride - Self::gaussian_stride(self.factor.nrows()))).exp()
    }

    pub fn covariance(&self) -> &DMatrix<f64> {
        &self.covariance
    }

    /// Takes a new shape, and keeps the stride.
    pub fn reshape(&mut self, covariance: DMatrix<f64>) {
        if let Some(new) = Self::new(covariance) {
            *self = Self { ln_stride: self.ln_stride, ..new };
        }
    }

    /// Takes the moments of the target itself.
    pub fn refit(&mut self, centre: Option<DVector<f64>>, covariance: DMatrix<f64>) {
        if let Some(new) = Self::new(covariance) {
            *self = Self { independent_share: if centre.is_some() { 0.4 } else { 0.0 }, centre, ..new };
        }
    }

    pub fn adapt(&mut self, accepted: bool, rate: f64) {
        self.ln_stride =
            (self.ln_stride + rate * (f64::from(u8::from(accepted)) - TARGET_ACCEPTANCE)).clamp(-30.0, 10.0);
    }

    pub fn draw(&self, from: &DVector<f64>, rng: &mut impl Rng) -> Step {
        let n = from.len();
        let mut normal = DVector::from_fn(n, |_, _| rng.sample::<f64, _>(StandardNormal));
        let Some(centre) = self.centre.as_ref().filter(|_| rng.random_bool(self.independent_share)) else {
            // Now and then a short step, which a narrow neck of the target lets through.
            let shortening = if rng.random_bool(0.15) { 0.25 } else { 1.0 };
            let to = from + &self.factor * normal * (shortening * self.ln_stride.exp());
            return Step { to, ln_correction: 0.0, is_independent: false };
        };
        let chi2: f64 = (0..FREEDOM).map(|_| rng.sample::<f64, _>(StandardNormal).powi(2)).sum();
        normal *= (FREEDOM as f64 / chi2).sqrt();
        let ln_density =
            |z: &DVector<f64>| -0.5 * (FREEDOM + n) as f64 * (z.norm_squared() / FREEDOM as f64).ln_1p();
        let whitened = self.factor.solve_lower_triangular_unchecked(&(from - centre));
        let ln_correction = ln_density(&whitened) - ln_density(&normal);
        Step { to: centre + &self.factor * normal, ln_correction, is_independent: true }
    }
}
