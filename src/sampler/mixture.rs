//! A mixture of Student distributions, fitted to a chain, to draw independent proposals from.

use std::f64::consts::PI;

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
pub(super) struct Part {
    pub weight: f64,
    pub centre: DVector<f64>,
    /// The lower Cholesky factor of its scale.
    pub factor: DMatrix<f64>,
    /// That factor's inverse, row by row, without its zeros.
    whitening: Vec<f64>,
    /// ln of its density at its centre, before its weight.
    ln_peak: f64,
}

/// ln Gamma(n / 2)
fn ln_gamma_of_half(n: usize) -> f64 {
    let root = if n % 2 == 1 { 0.5 * PI.ln() } else { 0.0 };
    root + (1..n - 1).rev().step_by(2).map(|k| (0.5 * k as f64).ln()).sum::<f64>()
}

impl Part {
    pub fn new(weight: f64, centre: DVector<f64>, factor: DMatrix<f64>) -> Self {
        let n = centre.len();
        let mut inverse = DMatrix::identity(n, n);
        factor.solve_lower_triangular_unchecked_mut(&mut inverse);
        let whitening = (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))).map(|at| inverse[at]).collect();
        let ln_peak = ln_gamma_of_half(FREEDOM + n)
            - ln_gamma_of_half(FREEDOM)
            - 0.5 * n as f64 * (FREEDOM as f64 * PI).ln()
            - (0..n).map(|i| factor[(i, i)].ln()).sum::<f64>();
        Self { weight, centre, factor, whitening, ln_peak }
    }

    /// In units of its scale.
    pub fn squared_distance(&self, x: &[f64]) -> f64 {
        let (centre, mut rest, mut sum) = (self.centre.as_slice(), &self.whitening[..], 0.0);
        for length in 1..=x.len() {
            let (row, later) = rest.split_at(length);
            sum +=
                row.iter().zip(x).zip(centre).map(|((by, x), centre)| by * (x - centre)).sum::<f64>().powi(2);
            rest = later;
        }
        sum
    }

    /// With its weight.
    pub fn ln_density(&self, x: &[f64]) -> f64 {
        self.weight.ln() + self.ln_peak
            - 0.5 * (FREEDOM + x.len()) as f64 * (1.0 + self.squared_distance(x) / FREEDOM as f64).ln()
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
        Some(Self::new(weight, centre, (covariance / (total + borrowed)).cholesky()?.unpack()))
    }
}

#[derive(Clone)]
pub struct Mixture(pub(super) Vec<Part>);

impl Mixture {
    pub fn single(centre: DVector<f64>, factor: DMatrix<f64>) -> Self {
        Self(vec![Part::new(1.0, centre, factor)])
    }

    /// With the weights scaled to add up to 1. None without parts.
    pub(super) fn of(mut parts: Vec<Part>) -> Option<Self> {
        let total: f64 = parts.iter().map(|part| part.weight).sum();
        parts.iter_mut().for_each(|part| part.weight /= total);
        (total > 0.0).then_some(Self(parts))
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
            let totals: Vec<f64> = points.iter().map(|point| mixture.ln_density(point.as_slice())).collect();
            let refit = |part: &Part| {
                let shares: Vec<f64> = points
                    .iter()
                    .zip(&totals)
                    .map(|(point, total)| (part.ln_density(point.as_slice()) - total).exp())
                    .collect();
                Part::fit(&points, |i| shares[i], &whole)
            };
            mixture = Self(mixture.0.iter().map(refit).collect::<Option<_>>()?);
        }
        let factor = (whole.covariance * 1.5).cholesky()?.unpack();
        mixture.0.push(Part::new(BACKGROUND_WEIGHT, whole.mean, factor));
        Some(mixture)
    }

    pub fn ln_density(&self, x: &[f64]) -> f64 {
        // One pass, with the sum kept relative to the greatest term so far.
        let add = |(greatest, sum): (f64, f64), term: f64| {
            if term > greatest {
                (term, sum * (greatest - term).exp() + 1.0)
            } else {
                (greatest, sum + (term - greatest).exp())
            }
        };
        let (greatest, sum) = self.0.iter().map(|part| part.ln_density(x)).fold((f64::MIN, 0.0), add);
        greatest + sum.ln()
    }

    /// To the nearest part, in units of that part's scale.
    pub fn distance(&self, x: &[f64]) -> f64 {
        self.0.iter().map(|part| part.squared_distance(x)).fold(f64::INFINITY, f64::min).sqrt()
    }

    /// With `share` of its weight given to another.
    pub(super) fn blended(mut self, other: &Self, share: f64) -> Self {
        self.0.iter_mut().for_each(|part| part.weight *= 1.0 - share);
        self.0.extend(other.0.iter().map(|part| Part { weight: share * part.weight, ..part.clone() }));
        self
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
