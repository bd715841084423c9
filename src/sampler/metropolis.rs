//! Metropolis-Hastings chains that adapt during burn-in only, and stop by Geweke's criterion.

use std::fmt;

use nalgebra::{DMatrix, DVector};
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::diagnostics::{Health, Moments, Trace};
use super::walker::Walker;
use super::{Chain, Sample, stream};

const MAX_STEPS: usize = 2_000_000;
const MAX_DIMENSIONS: usize = 50;

/// A posterior density, in its two parts.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Score {
    pub chi2: f64,
    pub ln_prior: f64,
}

impl Score {
    pub fn deviance(&self) -> f64 {
        self.chi2 - 2.0 * self.ln_prior
    }
}

/// What a chain samples.
pub trait Target {
    type Error: From<SamplerError>;

    /// None where the density is zero. An error ends the chain.
    fn score(&self, x: &[f64]) -> Result<Option<Score>, Self::Error>;

    /// Does `work` once, and gives the scores at `places`, which other threads may work out meanwhile.
    fn scores_during(
        &self,
        places: &[&[f64]],
        work: &mut dyn FnMut(),
    ) -> Vec<Result<Option<Score>, Self::Error>> {
        work();
        places.iter().map(|x| self.score(x)).collect()
    }

    /// The covariance that the curvature at `x` implies, row by row, if known. It shapes the steps of the burn-in.
    fn local_covariance(&self, _x: &[f64]) -> Option<Vec<f64>> {
        None
    }
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum SamplerError {
    #[error("the density is zero at the chain's start, {0:?}")]
    EmptyStart(Vec<f64>),
    #[error("{0}")]
    Invalid(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Metropolis {
    /// Steps of adaptation after the chain has stopped falling. The fall may take `max_steps` more.
    pub burn_in: usize,
    pub min_steps: usize,
    pub max_steps: usize,
    /// The chain stops once every parameter's Geweke score is under this, and its effective sample size is over `ess`.
    pub geweke: f64,
    pub ess: f64,
    /// The most samples kept.
    pub keep: usize,
}

impl Default for Metropolis {
    fn default() -> Self {
        Self { burn_in: 600, min_steps: 1500, max_steps: 8000, geweke: 2.5, ess: 150.0, keep: 500 }
    }
}

impl fmt::Display for Metropolis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { burn_in, min_steps, max_steps, geweke, ess, keep } = self;
        write!(
            f,
            "Metropolis: burn-in {burn_in}, then {min_steps} to {max_steps} steps, until Geweke < {geweke} and ESS > {ess}; keeps {keep}"
        )
    }
}

impl Metropolis {
    pub fn check(&self) -> Result<(), SamplerError> {
        let cause = if self.min_steps < 20 || self.min_steps > self.max_steps {
            format!(
                "min_steps is {}, but must lie between 20 and max_steps, {}",
                self.min_steps, self.max_steps
            )
        } else if self.max_steps.max(self.burn_in) > MAX_STEPS {
            format!("max_steps and burn_in are limited to {MAX_STEPS}")
        } else if !(self.geweke > 0.0 && self.ess >= 0.0 && self.keep > 0) {
            "geweke and keep must be positive, and ess cannot be negative".into()
        } else {
            return Ok(());
        };
        Err(SamplerError::Invalid(cause))
    }

    /// A chain from `start`, whose first steps have these `widths`.
    pub fn run<T: Target>(
        &self,
        target: &T,
        start: &[f64],
        widths: &[f64],
        seed: u64,
    ) -> Result<Chain, T::Error> {
        let fail = |cause: String| Err(SamplerError::Invalid(cause).into());
        if !(1..=MAX_DIMENSIONS).contains(&start.len()) || widths.len() != start.len() {
            return fail(format!("a chain needs 1 to {MAX_DIMENSIONS} starting values, and as many widths"));
        }
        if !(start.iter().all(|x| x.is_finite()) && widths.iter().all(|w| *w > 0.0 && (w * w).is_normal())) {
            return fail("a chain's start must be finite and its widths positive".into());
        }
        let covariance = DMatrix::from_diagonal(&DVector::from_row_slice(widths).map(|width| width * width));
        self.run_from(target, start, covariance, stream(seed, 0))
    }

    pub(crate) fn run_from<T: Target>(
        &self,
        target: &T,
        start: &[f64],
        covariance: DMatrix<f64>,
        rng: ChaCha8Rng,
    ) -> Result<Chain, T::Error> {
        let mut walker = Walker::settle(self, target, start, covariance, rng)?;
        let (mut length, mut spent, mut seen) = (self.min_steps, 0, Vec::new());
        let health = loop {
            walker.extend(length)?;
            let health = walker.trace.health();
            spent += length;
            let is_slow = health.ess * (self.max_steps as f64) < 2.5 * self.ess * self.min_steps as f64;
            if length == self.min_steps && is_slow && 2 * spent <= self.max_steps {
                // A first stretch that mixes badly is only more burn-in, and teaches the proposal the target's shape.
                seen.append(&mut walker.trace.points);
                walker.start_again(&seen);
            } else if self.accepts(&health) || length == self.max_steps {
                break health;
            } else {
                length = (length + length / 3).min(self.max_steps);
            }
        };
        let Walker { best, likeliest, is_settled, trace: Trace { points, scores, accepted }, .. } = walker;
        let Moments { mean, covariance } = Moments::of(&points);
        let mean_deviance = scores.iter().map(Score::deviance).sum::<f64>() / length as f64;
        // The mean of a curved posterior can lie outside it; the least deviance then stands in.
        let at_mean =
            target.score(mean.as_slice())?.map(|score| score.deviance()).filter(|&d| d < mean_deviance);
        let kept = self.keep.min(length);
        let sample = |k: usize| {
            let index = (k + 1) * length / kept - 1;
            Sample { x: points[index].as_slice().to_vec(), score: scores[index] }
        };
        Ok(Chain {
            samples: (0..kept).map(sample).collect(),
            n_eff: mean_deviance - at_mean.unwrap_or(best.score.deviance()),
            best,
            likeliest,
            mean: mean.as_slice().to_vec(),
            covariance: covariance.as_slice().to_vec(),
            steps: length,
            acceptance: accepted as f64 / length as f64,
            ess: health.ess,
            geweke: health.geweke,
            converged: is_settled && self.accepts(&health),
        })
    }

    fn accepts(&self, health: &Health) -> bool {
        health.geweke < self.geweke && health.ess > self.ess
    }
}
