//! A change of coordinates that straightens a curved ridge, so that a few parts of a mixture can follow it.
//!
//! It is a series of shears, each of which takes a polynomial in the other coordinates from one. Volumes stay as they are.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::diagnostics::Moments;
use super::tuning::*;

/// A term adds nothing if those before it leave under this share of its variance.
const COLLINEAR: f64 = 1e-6;

#[derive(Clone, Copy)]
enum Term {
    Product(usize, usize),
    Cube(usize),
}

impl Term {
    fn all(dimensions: usize) -> Vec<Self> {
        let products = (0..dimensions).flat_map(|i| (0..=i).map(move |j| Self::Product(i, j)));
        products.chain((0..dimensions).map(Self::Cube)).collect()
    }

    fn at(self, z: &[f64]) -> f64 {
        match self {
            Self::Product(i, j) => z[i] * z[j],
            Self::Cube(i) => z[i].powi(3),
        }
    }

    fn reads(self, axis: usize) -> bool {
        match self {
            Self::Product(i, j) => i == axis || j == axis,
            Self::Cube(i) => i == axis,
        }
    }
}

#[derive(Clone)]
struct Shear {
    axis: usize,
    terms: Vec<(Term, f64)>,
    /// Of ln (the variance that the other coordinates leave in this one).
    gain: f64,
}

impl Shear {
    fn amount(&self, z: &[f64]) -> f64 {
        self.terms.iter().map(|(term, by)| by * term.at(z)).sum()
    }

    /// By forward selection. `moments` is the covariance of the coordinates and then the `terms`.
    fn of(axis: usize, terms: &[Term], mut moments: DMatrix<f64>, least_gain: f64) -> Self {
        let dimensions = moments.nrows() - terms.len();
        let sizes = moments.diagonal();
        (0..dimensions).filter(|other| *other != axis).for_each(|other| sweep(&mut moments, other));
        let (before, mut chosen) = (moments[(axis, axis)], Vec::new());
        while chosen.len() < MOST_TERMS {
            let is_new = |&row: &usize| {
                !terms[row - dimensions].reads(axis)
                    && !chosen.contains(&row)
                    && moments[(row, row)] > COLLINEAR * sizes[row]
            };
            let explained = |row: usize| {
                (moments[(row, axis)].powi(2) / (moments[(row, row)] * moments[(axis, axis)]), row)
            };
            let best = (dimensions..moments.nrows())
                .filter(is_new)
                .map(explained)
                .max_by(|a, b| a.0.total_cmp(&b.0));
            let Some((_, row)) = best.filter(|(share, _)| (least_gain..1.0).contains(share)) else { break };
            sweep(&mut moments, row);
            chosen.push(row);
        }
        let terms = chosen.into_iter().map(|row| (terms[row - dimensions], moments[(row, axis)])).collect();
        Self { axis, terms, gain: (before / moments[(axis, axis)]).ln() }
    }
}

/// Regresses every variable of a covariance on one more. Its row then holds the coefficients.
fn sweep(moments: &mut DMatrix<f64>, pivot: usize) {
    let row = moments.row(pivot).transpose() / moments[(pivot, pivot)];
    moments.ger(-1.0, &moments.column(pivot).clone_owned(), &row, 1.0);
    moments.set_row(pivot, &row.transpose());
}

/// Of the coordinates and then the terms.
fn moments(points: &[Vec<f64>], terms: &[Term]) -> DMatrix<f64> {
    let dimensions = points[0].len();
    let value = |point: usize, column: usize| match column.checked_sub(dimensions) {
        Some(term) => terms[term].at(&points[point]),
        None => points[point][column],
    };
    let mut columns = DMatrix::from_fn(points.len(), dimensions + terms.len(), value);
    columns.column_iter_mut().for_each(|mut column| column.add_scalar_mut(-column.mean()));
    columns.transpose() * columns
}

/// It measures each coordinate from the points' mean, in their deviations.
#[derive(Clone)]
pub(super) struct Bend {
    origin: Vec<f64>,
    units: Vec<f64>,
    shears: Vec<Shear>,
}

impl Bend {
    pub fn none(dimensions: usize) -> Self {
        Self { origin: vec![0.0; dimensions], units: vec![1.0; dimensions], shears: Vec::new() }
    }

    /// For at least one point. They are distinct, and each shear is that which narrows them most.
    pub fn fit(points: &[&[f64]]) -> Self {
        let points = Vec::from_iter(points.iter().step_by(points.len().div_ceil(MOST_BENT_POINTS)));
        let (dimensions, count) = (points[0].len(), points.len() as f64);
        let Moments { mean, covariance } =
            Moments::of(&Vec::from_iter(points.iter().map(|x| x.to_vec().into())));
        let (origin, units): (Vec<f64>, Vec<f64>) =
            (mean.data.into(), covariance.diagonal().map(f64::sqrt).data.into());
        if !units.iter().all(|unit| unit.is_normal()) {
            return Self::none(dimensions);
        }
        let (mut bend, terms) = (Self { origin, units, shears: Vec::new() }, Term::all(dimensions));
        let mut points = Vec::from_iter(points.into_iter().map(|x| bend.straightened(x)));
        let least_gain = POINTS_PER_TERM / count;
        for _ in 0..dimensions.min(MOST_SHEARS) {
            let moments = moments(&points, &terms);
            let each = (0..dimensions)
                .into_par_iter()
                .map(|axis| Shear::of(axis, &terms, moments.clone(), least_gain));
            let useful = each
                .collect::<Vec<_>>()
                .into_iter()
                .filter(|shear| shear.gain > LEAST_SHEAR_GAIN && shear.gain.is_finite());
            let Some(best) = useful.max_by(|a, b| a.gain.total_cmp(&b.gain)) else { break };
            points.iter_mut().for_each(|z| z[best.axis] -= best.amount(z));
            bend.shears.push(best);
        }
        bend
    }

    pub fn straightened(&self, x: &[f64]) -> Vec<f64> {
        let mut z = Vec::from_iter((0..x.len()).map(|i| (x[i] - self.origin[i]) / self.units[i]));
        self.shears.iter().for_each(|shear| z[shear.axis] -= shear.amount(&z));
        z
    }

    /// The way back.
    pub fn bent(&self, straight: &[f64]) -> Vec<f64> {
        let mut z = straight.to_vec();
        self.shears.iter().rev().for_each(|shear| z[shear.axis] += shear.amount(&z));
        (0..z.len()).map(|i| self.origin[i] + z[i] * self.units[i]).collect()
    }

    /// ln of the volume that a straightened unit has.
    pub fn ln_volume(&self) -> f64 {
        self.units.iter().map(|unit| unit.ln()).sum()
    }

    /// The covariance that the columns of a `factor` about `x` have, once they are straightened.
    pub fn covariance(&self, x: &DVector<f64>, factor: &DMatrix<f64>) -> DMatrix<f64> {
        let end = |step: DVector<f64>| DVector::from_vec(self.straightened((x + step).as_slice()));
        let columns = Vec::from_iter(factor.column_iter().map(|step| (end(step.into()) - end(-step)) * 0.5));
        let factor = DMatrix::from_columns(&columns);
        &factor * factor.transpose()
    }
}
