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

    /// From its centre, in units of its scale.
    pub fn whitened(&self, x: &[f64]) -> impl Iterator<Item = f64> {
        (0..x.len()).map(move |i| {
            let row = &self.whitening[i * (i + 1) / 2..][..=i];
            row.iter().zip(x).zip(self.centre.as_slice()).map(|((by, x), centre)| by * (x - centre)).sum()
        })
    }

    fn squared_distance(&self, x: &[f64]) -> f64 {
        self.whitened(x).map(|own| own * own).sum()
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

/// Parts whose densities are worked out side by side.
const PACK: usize = 4;
type Pack = [f64; PACK];

/// What a part's density never falls below, over the highest peak.
const LEAST_DENSITY: f64 = 1e-300;

#[derive(Clone)]
pub struct Mixture {
    parts: Vec<Part>,
    /// For each pack of parts: their heights over the highest; then for each row of their whitening, what it makes of
    /// their centres, and the row itself.
    packed: Vec<Pack>,
    ln_highest: f64,
}

impl Mixture {
    fn new(parts: Vec<Part>) -> Self {
        let ln_height = |part: &Part| part.weight.ln() + part.ln_peak;
        let (ln_highest, mut packed) = (parts.iter().map(ln_height).fold(f64::MIN, f64::max), Vec::new());
        for pack in parts.chunks(PACK) {
            let (n, first) = (pack[0].centre.len(), packed.len());
            packed.resize(first + 1 + n * (n + 3) / 2, [0.0; PACK]);
            for (lane, part) in pack.iter().enumerate() {
                let mut numbers = vec![(ln_height(part) - ln_highest).exp()];
                for row in (0..n).map(|i| &part.whitening[i * (i + 1) / 2..][..=i]) {
                    numbers.push(-row.iter().zip(&part.centre).map(|(by, centre)| by * centre).sum::<f64>());
                    numbers.extend(row);
                }
                packed[first..].iter_mut().zip(numbers).for_each(|(own, number)| own[lane] = number);
            }
        }
        Self { parts, packed, ln_highest }
    }

    pub fn single(centre: DVector<f64>, factor: DMatrix<f64>) -> Self {
        Self::new(vec![Part::new(1.0, centre, factor)])
    }

    /// With the weights scaled to add up to 1. None without parts.
    pub(super) fn of(mut parts: Vec<Part>) -> Option<Self> {
        let total: f64 = parts.iter().map(|part| part.weight).sum();
        parts.iter_mut().for_each(|part| part.weight /= total);
        (total > 0.0).then(|| Self::new(parts))
    }

    pub(super) fn parts(&self) -> &[Part] {
        &self.parts
    }

    /// By expectation-maximisation, from consecutive stretches of a chain that has moved slowly.
    pub fn fit(chain: &[DVector<f64>]) -> Option<Self> {
        let whole = Moments::of(chain);
        let points: Vec<&DVector<f64>> = chain.iter().step_by(chain.len().div_ceil(FITTED_POINTS)).collect();
        let stretch = |part: usize| {
            Part::fit(&points, |i| f64::from(u8::from(i * PARTS / points.len() == part)), &whole)
        };
        let mut mixture = Self::new((0..PARTS).map(stretch).collect::<Option<_>>()?);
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
            mixture = Self::new(mixture.parts.iter().map(refit).collect::<Option<_>>()?);
        }
        let factor = (whole.covariance * 1.5).cholesky()?.unpack();
        mixture.parts.push(Part::new(BACKGROUND_WEIGHT, whole.mean, factor));
        Some(Self::new(mixture.parts))
    }

    /// Of each part, over the highest peak.
    fn densities(&self, x: &[f64]) -> impl Iterator<Item = Pack> {
        let n = x.len();
        self.packed.chunks_exact(1 + n * (n + 3) / 2).map(move |pack| {
            let (mut density, mut rest, mut squares) = (pack[0], &pack[1..], [FREEDOM as f64; PACK]);
            for length in 1..=n {
                let (mut sum, row) = (rest[0], &rest[1..=length]);
                for (by, x) in row.iter().zip(x) {
                    (0..PACK).for_each(|lane| sum[lane] += by[lane] * x);
                }
                (0..PACK).for_each(|lane| squares[lane] += sum[lane] * sum[lane]);
                rest = &rest[length + 1..];
            }
            // (1 + distance^2 / FREEDOM)^(-(FREEDOM + n) / 2), by repeated squaring.
            let (mut base, mut power) = (squares, FREEDOM + n);
            base.iter_mut().for_each(|own| *own = (FREEDOM as f64 / *own).sqrt());
            while power > 0 {
                if power % 2 == 1 {
                    (0..PACK).for_each(|lane| density[lane] *= base[lane]);
                }
                base.iter_mut().for_each(|own| *own *= *own);
                power /= 2;
            }
            density
        })
    }

    pub fn ln_density(&self, x: &[f64]) -> f64 {
        self.ln_highest
            + self.densities(x).map(|pack| pack.iter().sum::<f64>()).sum::<f64>().max(LEAST_DENSITY).ln()
    }

    /// Each part's share of the density at `x`, and that density's logarithm.
    pub(super) fn shares(&self, x: &[f64]) -> (Vec<f64>, f64) {
        let mut shares = self.densities(x).collect::<Vec<Pack>>().into_flattened();
        shares.truncate(self.parts.len());
        shares.iter_mut().for_each(|share| *share = share.max(LEAST_DENSITY));
        let total: f64 = shares.iter().sum();
        let per_total = total.recip();
        shares.iter_mut().for_each(|share| *share *= per_total);
        (shares, self.ln_highest + total.ln())
    }

    /// To the nearest part, in units of that part's scale.
    pub fn distance(&self, x: &[f64]) -> f64 {
        self.parts.iter().map(|part| part.squared_distance(x)).fold(f64::INFINITY, f64::min).sqrt()
    }

    /// With `share` of its weight given to another.
    pub(super) fn blended(self, other: &[Part], share: f64) -> Self {
        let mut parts = self.parts;
        parts.iter_mut().for_each(|part| part.weight *= 1.0 - share);
        parts.extend(other.iter().map(|part| Part { weight: share * part.weight, ..part.clone() }));
        Self::new(parts)
    }

    pub fn draw(&self, rng: &mut impl Rng) -> DVector<f64> {
        let mut left = rng.random::<f64>();
        let reached = self.parts.iter().find(|part| {
            left -= part.weight;
            left < 0.0
        });
        let part = reached.unwrap_or(&self.parts[0]);
        let chi2: f64 = (0..FREEDOM).map(|_| rng.sample::<f64, _>(StandardNormal).powi(2)).sum();
        let stretch = (FREEDOM as f64 / chi2).sqrt();
        &part.centre
            + &part.factor
                * DVector::from_fn(part.centre.len(), |_, _| stretch * rng.sample::<f64, _>(StandardNormal))
    }
}
