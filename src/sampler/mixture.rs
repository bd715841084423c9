//! A mixture of Student distributions, fitted to a chain, to draw independent proposals from.

use nalgebra::{DMatrix, DVector};
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

use super::diagnostics::Moments;

/// The tails must outreach the target's.
const FREEDOM: usize = 6;
const PARTS: usize = 4;
const FITTED_POINTS: usize = 500;

/// Of one broad part that covers what the others miss.
const BACKGROUND_WEIGHT: f64 = 0.15;

#[derive(Clone)]
struct Part {
    weight: f64,
    centre: DVector<f64>,
    /// The lower Cholesky factor of its scale.
    factor: DMatrix<f64>,
}

impl Part {
    /// With its weight, up to a constant that all parts share.
    fn ln_density(&self, x: &DVector<f64>) -> f64 {
        let mut offset = x - &self.centre;
        self.factor.solve_lower_triangular_unchecked_mut(&mut offset);
        let determinant: f64 = (0..x.len()).map(|i| self.factor[(i, i)].ln()).sum();
        self.weight.ln()
            - determinant
            - 0.5 * (FREEDOM + x.len()) as f64 * (offset.norm_squared() / FREEDOM as f64).ln_1p()
    }

    /// From points with these shares in it, and a few points' worth of the `whole` target's covariance.
    fn fit(points: &[&DVector<f64>], shares: impl Fn(usize) -> f64, whole: &Moments) -> Option<Self> {
        let total: f64 = (0..points.len()).map(&shares).sum();
        let weighted = points.iter().enumerate().map(|(i, point)| (*point - &whole.mean) * shares(i));
        let centre = &whole.mean + weighted.sum::<DVector<f64>>() / (total + 1e-9);
        let borrowed = 1.5 * centre.len() as f64;
        let mut covariance = &whole.covariance * borrowed;
        for (i, point) in points.iter().enumerate() {
            let offset = *point - &centre;
            covariance.ger(shares(i), &offset, &offset, 1.0);
        }
        let weight = (1.0 - BACKGROUND_WEIGHT) * (total + 1.0) / (points.len() + PARTS) as f64;
        Some(Self { weight, centre, factor: (covariance / (total + borrowed)).cholesky()?.unpack() })
    }
}

#[derive(Clone)]
pub struct Mixture(Vec<Part>);

impl Mixture {
    pub fn single(centre: DVector<f64>, factor: DMatrix<f64>) -> Self {
        Self(vec![Part { weight: 1.0, centre, factor }])
    }

    /// By expectation-maximisation, from consecutive stretches of a chain that has moved slowly.
    pub fn fit(chain: &[DVector<f64>]) -> Option<Self> {
        let whole = Moments::of(chain);
        let points: Vec<&DVector<f64>> = chain.iter().step_by(chain.len().div_ceil(FITTED_POINTS)).collect();
        let stretch = |part: usize| {
            Part::fit(&points, |i| f64::from(u8::from(i * PARTS / points.len() == part)), &whole)
        };
        let mut mixture = Self((0..PARTS).map(stretch).collect::<Option<_>>()?);
        for _ in 0..8 {
            let totals: Vec<f64> = points.iter().map(|point| mixture.ln_density(point)).collect();
            let refit = |part: &Part| {
                let shares: Vec<f64> = points
                    .iter()
                    .zip(&totals)
                    .map(|(point, total)| (part.ln_density(point) - total).exp())
                    .collect();
                Part::fit(&points, |i| shares[i], &whole)
            };
            mixture = Self(mixture.0.iter().map(refit).collect::<Option<_>>()?);
        }
        let factor = (whole.covariance * 1.5).cholesky()?.unpack();
        mixture.0.push(Part { weight: BACKGROUND_WEIGHT, centre: whole.mean, factor });
        Some(mixture)
    }

    /// Up to a constant.
    pub fn ln_density(&self, x: &DVector<f64>) -> f64 {
        let terms = self.0.iter().map(|part| part.ln_density(x));
        terms.reduce(|a, b| a.max(b) + (-(a - b).abs()).exp().ln_1p()).unwrap_or(0.0)
    }

    pub fn draw(&self, rng: &mut impl Rng) -> DVector<f64> {
        let mut left = rng.random::<f64>();
        let reached = self.0.iter().find(|part| {
            left -= part.weight;
            left < 0.0
        });
        let part = reached.unwrap_or(&self.0[0]);
        let chi2: f64 = (0..FREEDOM).map(|_| rng.sample::<f64, _>(StandardNormal).powi(2)).sum();
        let stretch = (FREEDOM as f64 / chi2).sqrt();
        &part.centre
            + &part.factor
                * DVector::from_fn(part.centre.len(), |_, _| stretch * rng.sample::<f64, _>(StandardNormal))
    }
}
