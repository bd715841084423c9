//! The fluxes that suit a light curve best, and what they leave.

use nalgebra::DMatrix;

use super::flux_priors::{Settled, settle};
use super::fluxes::Regression;
use super::{Fluxes, ModelError, Observations, Residuals};
use crate::vectors::widely;

/// The fluxes are found anew this many times, as a likelihood changes the points' weights.
const REWEIGHINGS: usize = 2;

pub(super) struct Solved {
    /// By dataset, as are the weights, and whitened as the fluxes are.
    pub magnifications: Vec<f64>,
    /// Lowered for outliers; empty for plain chi2.
    pub weights: Vec<f64>,
    pub sums: Vec<Regression>,
    /// Less each dataset's level.
    pub fluxes: Vec<Fluxes>,
    pub chi2: f64,
    /// Of the fluxes, where they were solved together.
    pub covariance: Option<DMatrix<f64>>,
}

fn overflow() -> ModelError {
    ModelError::Invalid("chi2 overflows: the fluxes are too large for their errors".into())
}

/// In four sums side by side, so that none waits for the one before.
fn sum_of(values: &[f64]) -> f64 {
    let ((fours, rest), mut sums) = (values.as_chunks::<4>(), [0.0; 4]);
    for four in fours {
        sums.iter_mut().zip(four).for_each(|(sum, own)| *sum += own);
    }
    sums.iter().chain(rest).sum()
}

impl Observations {
    /// Finds the fluxes for the present weights. It leaves what their priors add in `chi2`, and the residuals' `squares`.
    fn regress(&self, solved: &mut Solved, squares: &mut [f64]) -> Result<(), ModelError> {
        let (points, Solved { magnifications, weights, sums, fluxes, chi2, covariance }) =
            (&*self.points, solved);
        let weights = if weights.is_empty() { &points.weights } else { &*weights };
        sums.clear();
        widely(
            #[inline(always)]
            || {
                for span in &points.spans {
                    sums.push(Regression::of(
                        &magnifications[span.clone()],
                        &points.fluxes[span.clone()],
                        &weights[span.clone()],
                    ));
                }
            },
        );
        if let Some(priors) = &self.flux_priors {
            let Settled { fluxes: best, penalty, covariance: own } =
                settle(priors, sums, &points.levels).ok_or_else(overflow)?;
            (*fluxes, *chi2, *covariance) = (best, penalty, Some(own));
        } else {
            fluxes.clear();
            fluxes.extend(sums.iter().map(Regression::solve));
        }
        widely(
            #[inline(always)]
            || {
                for (span, own) in points.spans.iter().zip(fluxes.iter().copied()) {
                    let data = points.fluxes[span.clone()].iter().zip(&points.weights[span.clone()]);
                    for ((square, a), (flux, weight)) in
                        squares[span.clone()].iter_mut().zip(&magnifications[span.clone()]).zip(data)
                    {
                        *square = (flux - own.at(*a)).powi(2) * weight;
                    }
                }
            },
        );
        Ok(())
    }

    /// For magnifications in order of time.
    pub(super) fn solve(&self, magnifications: &[f64]) -> Result<Solved, ModelError> {
        let (mut magnifications, (weights, sums, fluxes)) =
            (self.points.by_dataset(magnifications), Default::default());
        self.points.whiten(magnifications.as_chunks_mut::<1>().0);
        let mut squares = vec![0.0; magnifications.len()];
        let mut solved = Solved { magnifications, weights, sums, fluxes, chi2: 0.0, covariance: None };
        self.regress(&mut solved, &mut squares)?;
        let misfit = if let Some(likelihood) = &self.likelihood {
            for _ in 0..REWEIGHINGS {
                likelihood.weigh(&mut squares, &self.left_by(&solved));
                solved.weights.clear();
                solved
                    .weights
                    .extend(squares.iter().zip(&self.points.weights).map(|(share, own)| share * own));
                self.regress(&mut solved, &mut squares)?;
            }
            likelihood.deviance(&squares, &self.left_by(&solved))?
        } else {
            sum_of(&squares)
        };
        solved.chi2 += misfit;
        if solved.chi2.is_finite() { Ok(solved) } else { Err(overflow()) }
    }

    pub(super) fn left_by<'a>(&'a self, solved: &'a Solved) -> Residuals<'a> {
        Residuals { points: &self.points, magnifications: &solved.magnifications, fluxes: &solved.fluxes }
    }
}
