//! Where a chain steps next: a random walk, or an independent draw from a fit to the burn-in.

use nalgebra::{DMatrix, DVector};
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

use super::diagnostics::Moments;
use super::mixture::Mixture;

const TARGET_ACCEPTANCE: f64 = 0.28;

#[derive(Clone)]
pub struct Proposal {
    covariance: DMatrix<f64>,
    /// Its lower Cholesky factor.
    factor: DMatrix<f64>,
    ln_stride: f64,
    /// The source of independent draws; none until the chain has settled.
    mixture: Option<Mixture>,
    pub independent_share: f64,
}

/// It is drawn without regard to where the chain is, so it can be drawn ahead.
pub enum Step {
    /// An independent draw.
    To(DVector<f64>),
    By(DVector<f64>),
}

impl Step {
    pub fn taken_from(&self, place: &DVector<f64>) -> DVector<f64> {
        match self {
            Self::To(to) => to.clone(),
            Self::By(by) => by + place,
        }
    }
}

impl Proposal {
    pub fn new(covariance: DMatrix<f64>) -> Option<Self> {
        let factor = covariance.clone().cholesky()?.unpack();
        let ln_stride = Self::gaussian_stride(factor.nrows());
        Some(Self { covariance, factor, ln_stride, mixture: None, independent_share: 0.0 })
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
            let mixture = centre.map(|centre| Mixture::single(centre, new.factor.clone()));
            *self = Self { independent_share: if mixture.is_some() { 0.4 } else { 0.0 }, mixture, ..new };
        }
    }

    /// Takes the shape of a target that is far from Gaussian, from many of its points.
    pub fn learn(&mut self, points: &[DVector<f64>]) {
        let Some(mixture) = Mixture::fit(points) else { return };
        if let Some(new) = Self::new(0.5 * (Moments::of(points).covariance * 0.3 + self.implied_covariance()))
        {
            *self = Self { mixture: Some(mixture), independent_share: 0.65, ..new };
        }
    }

    pub fn adapt(&mut self, accepted: bool, rate: f64) {
        self.ln_stride =
            (self.ln_stride + rate * (f64::from(u8::from(accepted)) - TARGET_ACCEPTANCE)).clamp(-30.0, 10.0);
    }

    pub fn draw(&self, rng: &mut impl Rng) -> Step {
        if let Some(mixture) = self.mixture.as_ref().filter(|_| rng.random_bool(self.independent_share)) {
            return Step::To(mixture.draw(rng));
        }
        let normal = DVector::from_fn(self.factor.nrows(), |_, _| rng.sample::<f64, _>(StandardNormal));
        // Now and then a short step, which a narrow neck of the target lets through.
        let shortening = if rng.random_bool(0.2) { 0.25 } else { 1.0 };
        Step::By(&self.factor * normal * (shortening * self.ln_stride.exp()))
    }

    /// ln q(from) - ln q(to)
    pub fn ln_correction(&self, from: &DVector<f64>, step: &Step) -> f64 {
        match (step, &self.mixture) {
            (Step::To(to), Some(own)) => own.ln_density(from.as_slice()) - own.ln_density(to.as_slice()),
            _ => 0.0,
        }
    }
}
