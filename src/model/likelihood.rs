//! Likelihoods other than the Gaussian, as functions of the residuals in units of their errors.

use std::fmt::Debug;
use std::ops::Range;
use std::panic::RefUnwindSafe;

use super::points::Points;
use super::{Fluxes, ModelError};
use crate::vectors::widely;

/// What a model leaves of the data, for a likelihood that needs more than the squares.
pub(crate) struct Residuals<'a> {
    pub(super) points: &'a Points,
    /// By dataset.
    pub(super) magnifications: &'a [f64],
    pub(super) fluxes: &'a [Fluxes],
}

impl Residuals<'_> {
    /// (data - model) / error, for each dataset in order of time. Correlated noise is made white first.
    pub fn by_dataset(&self) -> Vec<Vec<f64>> {
        let (Points { spans, fluxes, .. }, per_error) = (self.points, self.points.per_error());
        let of = |(span, own): (&Range<usize>, &Fluxes)| {
            span.clone().map(|i| (fluxes[i] - own.at(self.magnifications[i])) * per_error[i]).collect()
        };
        spans.iter().zip(self.fluxes).map(of).collect()
    }
}

/// `squares` are those of the residuals, dataset after dataset.
pub(crate) trait Likelihood: Debug + Send + Sync + RefUnwindSafe {
    /// -2 ln likelihood, which stands in for chi2.
    fn deviance(&self, squares: &[f64], residuals: &Residuals<'_>) -> Result<f64, ModelError>;

    /// Turns each square into the deviance's derivative by it: the share of its weight that the point keeps.
    fn weigh(&self, squares: &mut [f64], residuals: &Residuals<'_>);

    /// If `weigh` cannot tell that derivative, so that differences must.
    fn is_opaque(&self) -> bool {
        false
    }
}

/// What is known of a model's parameters and fluxes together, beside the light curve.
pub(crate) trait Constraint: Debug + Send + Sync + RefUnwindSafe {
    fn ln_density(&self, values: &[(&str, f64)], fluxes: &[Fluxes]) -> Result<f64, ModelError>;
}

/// 2 c^2 (sqrt(1 + r^2 / c^2) - 1): beyond `c` errors a residual counts linearly.
#[derive(Debug)]
pub(crate) struct PseudoHuber {
    pub c: f64,
}

impl PseudoHuber {
    fn stretch(&self, square: f64) -> f64 {
        (1.0 + square * self.c.powi(-2)).sqrt()
    }
}

impl Likelihood for PseudoHuber {
    fn deviance(&self, squares: &[f64], _: &Residuals<'_>) -> Result<f64, ModelError> {
        let (mut sums, (eights, rest)) = ([0.0; 8], squares.as_chunks::<8>());
        widely(
            #[inline(always)]
            || {
                for eight in eights {
                    sums.iter_mut().zip(eight).for_each(|(sum, square)| *sum += self.stretch(*square) - 1.0);
                }
            },
        );
        let of_rest = rest.iter().map(|square| self.stretch(*square) - 1.0);
        Ok(2.0 * self.c * self.c * of_rest.chain(sums).sum::<f64>())
    }

    fn weigh(&self, squares: &mut [f64], _: &Residuals<'_>) {
        widely(
            #[inline(always)]
            || squares.iter_mut().for_each(|square| *square = self.stretch(*square).recip()),
        );
    }
}

/// The sum of ln(1 + square / scale). One logarithm serves several points.
fn sum_of_logarithms(squares: &[f64], scale: f64) -> f64 {
    let per_scale = scale.recip();
    let product = |few: &[f64]| few.iter().map(|square| 1.0 + square * per_scale).product::<f64>();
    squares.chunks(8).map(|few| product(few).ln()).sum()
}

/// c^2 ln(1 + r^2 / c^2): a residual far beyond `c` errors hardly counts.
#[derive(Debug)]
pub(crate) struct Cauchy {
    pub c: f64,
}

impl Likelihood for Cauchy {
    fn deviance(&self, squares: &[f64], _: &Residuals<'_>) -> Result<f64, ModelError> {
        Ok(self.c * self.c * sum_of_logarithms(squares, self.c * self.c))
    }

    fn weigh(&self, squares: &mut [f64], _: &Residuals<'_>) {
        let scale = self.c * self.c;
        widely(
            #[inline(always)]
            || squares.iter_mut().for_each(|square| *square = scale / (scale + *square)),
        );
    }
}

/// Student's t. Like chi2 it leaves out ln 2 pi for each point, so the two can be compared.
#[derive(Debug)]
pub(crate) struct Student {
    pub freedom: f64,
}

impl Likelihood for Student {
    fn deviance(&self, squares: &[f64], _: &Residuals<'_>) -> Result<f64, ModelError> {
        let half = 0.5 * self.freedom;
        let ln_norm = libm::lgamma(half + 0.5) - libm::lgamma(half) - 0.5 * half.ln();
        Ok((self.freedom + 1.0) * sum_of_logarithms(squares, self.freedom)
            - 2.0 * ln_norm * squares.len() as f64)
    }

    fn weigh(&self, squares: &mut [f64], _: &Residuals<'_>) {
        squares.iter_mut().for_each(|square| *square = (self.freedom + 1.0) / (self.freedom + *square));
    }
}

/// Gaussian, with each dataset's errors times a factor that is fitted.
#[derive(Debug)]
pub(crate) struct FittedScale;

impl FittedScale {
    /// A factor's prior is as if this many more points had the scatter that their errors claim. A dataset that its
    /// two fluxes fit exactly would otherwise have an infinite likelihood.
    const PRIOR_POINTS: f64 = 2.0;

    /// The square of the factor, for a dataset with this chi2.
    pub fn variance(chi2: f64, count: usize) -> f64 {
        (chi2 + Self::PRIOR_POINTS) / (count as f64 + Self::PRIOR_POINTS)
    }
}

impl Likelihood for FittedScale {
    fn deviance(&self, squares: &[f64], residuals: &Residuals<'_>) -> Result<f64, ModelError> {
        let term = |span: &Range<usize>| {
            let (count, variance) =
                (span.len() as f64, Self::variance(squares[span.clone()].iter().sum(), span.len()));
            count + (count + Self::PRIOR_POINTS) * variance.ln()
        };
        Ok(residuals.points.spans.iter().map(term).sum())
    }

    fn weigh(&self, squares: &mut [f64], residuals: &Residuals<'_>) {
        for span in &residuals.points.spans {
            let own = &mut squares[span.clone()];
            own.fill(Self::variance(own.iter().sum(), own.len()).recip());
        }
    }
}
