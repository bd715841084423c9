//! What a finished chain leaves.

use std::f64::consts::TAU;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::Score;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    pub x: Vec<f64>,
    #[serde(flatten)]
    pub score: Score,
}

/// The summaries are of every step after burn-in; `samples` is an even selection of those steps.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Chain {
    pub samples: Vec<Sample>,
    /// The point of least deviance, and that of least chi2, burn-in included.
    pub best: Sample,
    pub likeliest: Sample,
    pub mean: Vec<f64>,
    /// Row by row.
    pub covariance: Vec<f64>,
    /// The effective number of parameters: the mean deviance less the deviance at the mean.
    pub n_eff: f64,
    pub steps: usize,
    pub acceptance: f64,
    /// The least effective sample size of any parameter.
    pub ess: f64,
    /// The largest of the parameters' Geweke scores, in standard errors.
    pub geweke: f64,
    pub converged: bool,
}

impl Chain {
    pub(crate) fn covariance_matrix(&self) -> DMatrix<f64> {
        DMatrix::from_row_slice(self.mean.len(), self.mean.len(), &self.covariance)
    }

    /// The sum of ln(2 pi lambda) over the covariance's eigenvalues, which the Bayes statistic subtracts.
    pub fn ln_volume(&self) -> Option<f64> {
        ln_volume(&self.covariance_matrix())
    }
}

/// ln det(2 pi C): twice the logarithm of the volume that the data admit. None if C is singular.
pub fn ln_volume(covariance: &DMatrix<f64>) -> Option<f64> {
    let factor = covariance.clone().cholesky()?.unpack();
    Some(factor.diagonal().iter().map(|pivot| (TAU * pivot * pivot).ln()).sum())
        .filter(|sum: &f64| sum.is_finite())
}
