//! A mixture of many parts, fitted to the points of several chains so that it follows bent ridges and joined modes.

use nalgebra::{DMatrix, DVector};
use rand::{Rng, RngExt};
use rayon::prelude::*;

use super::diagnostics::Moments;
use super::mixture::{Mixture, Part};
use super::tuning::*;
use crate::splitting::InPieces;

/// Fewer are not worth handing to another thread.
const VISITS_PER_TASK: usize = 200;

/// A part that has less of a point leaves it out.
const LEAST_SHARE: f64 = 1e-2;

/// A distinct point, and for how many steps a chain stayed there.
struct Visit {
    x: DVector<f64>,
    count: f64,
    ln_density: f64,
}

/// Sums over the points that one part is responsible for, taken about its old centre.
struct Tally {
    origin: DVector<f64>,
    weight: f64,
    /// Of the squared weights, which says how many points count.
    squares: f64,
    sum: DVector<f64>,
    products: DMatrix<f64>,
}

impl Tally {
    fn new(origin: &DVector<f64>) -> Self {
        let n = origin.len();
        let (sum, products) = (DVector::zeros(n), DMatrix::zeros(n, n));
        Self { origin: origin.clone(), weight: 0.0, squares: 0.0, sum, products }
    }

    fn add(&mut self, x: &DVector<f64>, weight: f64) {
        let (x, origin) = (x.as_slice(), self.origin.as_slice());
        (self.weight, self.squares) = (self.weight + weight, self.squares + weight * weight);
        for (i, column) in self.products.as_mut_slice().chunks_exact_mut(x.len()).enumerate() {
            let weighted = weight * (x[i] - origin[i]);
            self.sum[i] += weighted;
            column
                .iter_mut()
                .zip(x)
                .zip(origin)
                .for_each(|((own, x), origin)| *own += weighted * (x - origin));
        }
    }

    fn scatter(&self) -> DMatrix<f64> {
        &self.products - &self.sum * self.sum.transpose() / self.weight
    }
}

fn parts_of(mut tallies: Vec<Tally>) -> Vec<Part> {
    tallies.retain(|tally| tally.weight > 0.0);
    let total: f64 = tallies.iter().map(|tally| tally.weight).sum();
    let pooled = tallies.iter().map(Tally::scatter).sum::<DMatrix<f64>>() / total;
    let part = |tally: &Tally| {
        let points = tally.weight * tally.weight / tally.squares;
        let own = tally.scatter() * (points / tally.weight);
        let covariance = (own + &pooled * BORROWED_POINTS) / (points + BORROWED_POINTS);
        let centre = &tally.origin + &tally.sum / tally.weight;
        Some(Part::new(tally.weight / total, centre, covariance.cholesky()?.unpack()))
    };
    tallies.iter().filter_map(part).collect()
}

/// Each point goes to the nearest of centres that are drawn far from each other (Arthur & Vassilvitskii 2007).
fn first_tallies(visits: &[Visit], whole: &Part, count: usize, rng: &mut impl Rng) -> Vec<Tally> {
    let (mut tallies, mut nearest) = (Vec::new(), vec![(0, 1e100); visits.len()]);
    let whitened = Vec::from_iter(visits.iter().map(|own| Vec::from_iter(whole.whitened(own.x.as_slice()))));
    for index in 0..count {
        let mut left = rng.random::<f64>() * nearest.iter().map(|(_, distance)| distance).sum::<f64>();
        let drawn = nearest.iter().position(|(_, distance)| {
            left -= distance;
            left <= 0.0
        });
        let centre = drawn.unwrap_or(0);
        for (own, nearest) in whitened.iter().zip(&mut nearest) {
            let distance = own.iter().zip(&whitened[centre]).map(|(a, b)| (a - b).powi(2)).sum();
            *nearest = if distance < nearest.1 { (index, distance) } else { *nearest };
        }
        tallies.push(Tally::new(&visits[centre].x));
    }
    visits.iter().zip(nearest).for_each(|(visit, (index, _))| tallies[index].add(&visit.x, visit.count));
    tallies
}

impl Mixture {
    /// By expectation-maximisation, from points with the logarithm of their density. Those that the mixture so far
    /// proposes too seldom count for more, since chains would stick there. None unless they span every dimension.
    pub fn around(points: &[(&[f64], f64)], rng: &mut impl Rng) -> Option<Self> {
        let stride = (points.chunk_by(|a, b| a == b).count().div_ceil(MOST_FITTED_POINTS)).max(1);
        let thinned: Vec<_> = points.iter().step_by(stride).collect();
        let visit = |run: &[&(&[f64], f64)]| Visit {
            x: run[0].0.to_vec().into(),
            count: run.len() as f64,
            ln_density: run[0].1,
        };
        let visits: Vec<Visit> = thinned.chunk_by(|a, b| a == b).map(visit).collect();
        let points: Vec<DVector<f64>> = thinned.iter().map(|(x, _)| x.to_vec().into()).collect();
        let dimensions = visits.first()?.x.len();
        let Moments { mean, covariance } = Moments::of(&points);
        let whole = Part::new(1.0, mean, (covariance * 1.5).cholesky()?.unpack());
        let count = (visits.len() / (POINTS_PER_PART * dimensions.max(4))).clamp(1, MOST_PARTS);
        let mut mixture = Self::of(parts_of(first_tallies(&visits, &whole, count, rng)))?;
        for round in 0..FITTING_ROUNDS {
            let seen: Vec<(Vec<f64>, f64)> = visits
                .par_iter()
                .with_min_len(VISITS_PER_TASK)
                .map(|own| mixture.shares(own.x.as_slice()))
                .collect();
            let neglect =
                || visits.iter().zip(&seen).map(|(own, (_, ln_mixture))| own.ln_density - ln_mixture);
            let usual = neglect().zip(&visits).map(|(own, visit)| own * visit.count).sum::<f64>()
                / points.len() as f64;
            let power = if round < PLAIN_ROUNDS { 0.0 } else { NEGLECT_POWER };
            let weight = |(neglect, visit): (f64, &Visit)| {
                visit.count * (power * (neglect - usual).clamp(-NEGLECT_RANGE, NEGLECT_RANGE)).exp()
            };
            let weights = Vec::from_iter(neglect().zip(&visits).map(weight));
            let tally = |(index, part): (usize, &Part)| {
                let mut tally = Tally::new(&part.centre);
                for ((visit, (shares, _)), weight) in visits.iter().zip(&seen).zip(&weights) {
                    if shares[index] > LEAST_SHARE {
                        tally.add(&visit.x, shares[index] * weight);
                    }
                }
                tally
            };
            mixture =
                Self::of(parts_of(mixture.parts().par_iter().in_pieces().enumerate().map(tally).collect()))?;
        }
        Some(mixture.blended(&[whole], BROAD_WEIGHT))
    }
}
