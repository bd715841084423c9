//! chi2 with its gradient and curvature, from a light curve's derivatives.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::solved::Solved;
use super::sums::Sums;
use super::{Fluxes, ModelError, Observations};

/// The first parameters of a binary lens, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    T0,
    U0,
    LnTE,
    Alpha,
    LnRho,
    LnD,
    LnQ,
}

impl Slot {
    pub const STATIC: usize = 7;
}

/// chi2(x + dx) = chi2 + 2 slope . dx + dx . curvature dx, with the fluxes solved anew at each dx.
pub struct Linearised {
    pub chi2: f64,
    pub slope: DVector<f64>,
    pub curvature: DMatrix<f64>,
    /// Only for data that are [`Observations::minding_fluxes`].
    pub fluxes: Option<FluxResponse>,
}

/// Rows are each dataset's source, and then its blend.
pub struct FluxResponse {
    pub best: Vec<Fluxes>,
    /// Their derivatives, with a column for each parameter.
    pub slopes: DMatrix<f64>,
    /// With the parameters held.
    pub variances: DVector<f64>,
}

/// The step of an opaque likelihood's derivatives, in errors; and the least share of the Gaussian's curvature that it
/// is taken to have.
const OPAQUE_STEP: f64 = 0.05;
const LEAST_CURVATURE: f64 = 1e-3;

impl Linearised {
    /// The most that one fit can have.
    pub const MOST_PARAMETERS: usize = 24;

    /// By these of its parameters alone.
    pub fn select(&self, parameters: &[usize]) -> Self {
        let curvature = self.curvature.select_rows(parameters).select_columns(parameters);
        let fluxes = self.fluxes.as_ref().map(|own| FluxResponse {
            best: own.best.clone(),
            slopes: own.slopes.select_columns(parameters),
            variances: own.variances.clone(),
        });
        Self { chi2: self.chi2, slope: self.slope.select_rows(parameters), curvature, fluxes }
    }
}

impl Observations {
    /// From the magnifications and a column of their derivatives for each parameter, all in order of time.
    pub(super) fn accumulate_columns(
        &self,
        magnifications: &[f64],
        columns: &[Vec<f64>],
    ) -> Result<Linearised, ModelError> {
        fn padded<const N: usize>(columns: &[Vec<f64>]) -> impl Fn(usize) -> [f64; N] + Sync {
            |index| std::array::from_fn(|k| columns.get(k).map_or(0.0, |column| column[index]))
        }
        const MOST: usize = Linearised::MOST_PARAMETERS;
        let all = match columns.len() {
            0..=4 => self.accumulate(magnifications, padded::<4>(columns)),
            5..=8 => self.accumulate(magnifications, padded::<8>(columns)),
            9..=16 => self.accumulate(magnifications, padded::<16>(columns)),
            17..=MOST => self.accumulate(magnifications, padded::<MOST>(columns)),
            count => Err(ModelError::Invalid(format!("a fit has at most {MOST} parameters, not {count}"))),
        };
        Ok(all?.select(&Vec::from_iter(0..columns.len())))
    }

    /// Variable projection: what a change of the fluxes can absorb is taken out of each derivative.
    pub(super) fn accumulate<const N: usize>(
        &self,
        magnifications: &[f64],
        row: impl Fn(usize) -> [f64; N] + Sync,
    ) -> Result<Linearised, ModelError> {
        let solved = self.solve(magnifications)?;
        let points = &*self.points;
        let weights = if solved.weights.is_empty() { &points.weights } else { &solved.weights };
        let mut rows = Vec::from_iter(points.places.iter().map(|&place| row(place as usize)));
        points.whiten(&mut rows);
        let over = |dataset: usize, span: Range<usize>| {
            let line = (solved.fluxes[dataset], solved.sums[dataset].mean_magnification());
            Sums::along(
                &rows[span.clone()],
                [&solved.magnifications, &points.fluxes, weights].map(|all| &all[span.clone()]),
                line,
            )
        };
        let datasets = points.spans.iter().enumerate();
        let each =
            Vec::from_iter(datasets.map(|(dataset, span)| Sums::of(span.clone(), &|own| over(dataset, own))));
        let Sums { slope, curvature, .. } = each.iter().fold(Sums::ZERO, Sums::plus);
        let curvature = DMatrix::from_fn(N, N, |i, j| curvature[i.max(j)][i.min(j)]);
        let mut sum =
            Linearised { chi2: solved.chi2, slope: DVector::from_row_slice(&slope), curvature, fluxes: None };
        let overlaps: Vec<[&[f64]; 2]> = each.iter().map(|own| [&own.flat[..], &own.shaped[..]]).collect();
        self.project(&solved, &overlaps, &mut sum);
        if self.likelihood.as_ref().is_some_and(|own| own.is_opaque()) {
            let rows =
                DMatrix::from_row_iterator(magnifications.len(), N, (0..magnifications.len()).flat_map(row));
            self.differentiate_likelihood(magnifications, &rows, &mut sum)?;
        }
        Ok(sum)
    }

    fn project(&self, solved: &Solved, overlaps: &[[&[f64]; 2]], sum: &mut Linearised) {
        let count = sum.slope.len();
        let Some(covariance) = &solved.covariance else {
            for ((own, fluxes), [flat, shaped]) in solved.sums.iter().zip(&solved.fluxes).zip(overlaps) {
                if fluxes.source > 0.0 {
                    let (per_weight, per_spread) = (1.0 / own.weight, 1.0 / own.spread());
                    sum.curvature -= DMatrix::from_fn(count, count, |i, j| {
                        flat[i] * flat[j] * per_weight + shaped[i] * shaped[j] * per_spread
                    });
                }
            }
            return;
        };
        // The overlaps with A, which the source multiplies, and with 1.
        let overlaps = DMatrix::from_fn(covariance.nrows(), count, |flux, k| {
            let ([flat, shaped], own) = (overlaps[flux / 2], &solved.sums[flux / 2]);
            if flux % 2 == 1 || own.weight == 0.0 {
                flat[k]
            } else {
                shaped[k] + own.mean_magnification() * flat[k]
            }
        });
        let slopes = -(covariance * &overlaps);
        sum.curvature += overlaps.tr_mul(&slopes);
        sum.fluxes = Some(FluxResponse {
            best: self.with_levels(&solved.fluxes),
            slopes,
            variances: covariance.diagonal(),
        });
    }

    /// Puts a likelihood's own slope and curvature in place of the Gaussian's, along the axes of the latter's errors.
    /// `rows` are the derivatives of the magnifications.
    fn differentiate_likelihood(
        &self,
        magnifications: &[f64],
        rows: &DMatrix<f64>,
        sum: &mut Linearised,
    ) -> Result<(), ModelError> {
        let (count, centre) = (sum.slope.len(), DVector::from_row_slice(magnifications));
        // The ridge gives a slot that nothing depends on an axis too.
        let ridge = DMatrix::from_diagonal(&sum.curvature.diagonal().map(|own| 1e-9 * own.abs() + 1e-9));
        let no_axes = || ModelError::Invalid("the light curve has no derivatives here".into());
        let factor = (&sum.curvature + ridge).cholesky().ok_or_else(no_axes)?;
        // With curvature = L L^T, the columns of L^-T are steps of one error.
        let lower = factor.l();
        let steps = rows * (factor.inverse() * &lower) * OPAQUE_STEP;
        let (mut slopes, mut bends) = (DVector::zeros(count), DVector::zeros(count));
        for (axis, step) in steps.column_iter().enumerate().filter(|(_, step)| step.amax() > 0.0) {
            let (up, down) = (
                self.solve((&centre + step).as_slice())?.chi2,
                self.solve((&centre - step).as_slice())?.chi2,
            );
            slopes[axis] = 0.25 * (up - down) / OPAQUE_STEP;
            bends[axis] =
                (0.5 * (up + down - 2.0 * sum.chi2) / OPAQUE_STEP.powi(2)).abs().max(LEAST_CURVATURE);
        }
        (sum.slope, sum.curvature) =
            (&lower * slopes, &lower * DMatrix::from_diagonal(&bends) * lower.transpose());
        Ok(())
    }
}
