//! Metropolis-Hastings chains that adapt during burn-in only, and stop by Geweke's criterion.

use std::fmt;

use nalgebra::{DMatrix, DVector};
use rand::{Rng, RngExt};
use serde::{Deserialize, Serialize};

use super::diagnostics::{Health, Moments, Trace};
use super::proposal::Proposal;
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

    /// The covariance that the curvature at `x` implies, row by row, if known. It shapes the steps of the burn-in.
    fn local_covariance(&self, _x: &[f64]) -> Option<Vec<f64>> {
        None
    }
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SamplerError {
    #[error("the density is zero at the chain's start, {0:?}")]
    EmptyStart(Vec<f64>),
    #[error("{0}")]
    Invalid(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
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
        self.run_from(target, start, covariance, &mut stream(seed, 0))
    }

    pub(crate) fn run_from<T: Target>(
        &self,
        target: &T,
        start: &[f64],
        covariance: DMatrix<f64>,
        rng: &mut impl Rng,
    ) -> Result<Chain, T::Error> {
        self.check()?;
        let score = target.score(start)?.ok_or_else(|| SamplerError::EmptyStart(start.to_vec()))?;
        let widths = DMatrix::from_diagonal(&covariance.diagonal());
        let proposal = Proposal::new(covariance).or_else(|| Proposal::new(widths));
        let proposal =
            proposal.ok_or_else(|| SamplerError::Invalid("a chain's widths must be positive".into()))?;
        let first = Sample { x: start.to_vec(), score };
        let x = DVector::from_row_slice(start);
        let mut walker = Walker { target, rng, proposal, x, score, best: first.clone(), likeliest: first };
        let settled = walker.burn_in(self)?;
        let mut trace = Trace::default();
        let (mut spent, mut seen) = (0, Vec::new());
        // A first stretch that mixes badly is only more burn-in, and teaches the proposal the target's shape.
        loop {
            walker.extend(&mut trace, self.min_steps)?;
            spent += self.min_steps;
            let is_slow =
                trace.health().ess * (self.max_steps as f64) < 2.5 * self.ess * self.min_steps as f64;
            if !is_slow || 2 * spent > self.max_steps {
                break;
            }
            seen.extend(std::mem::take(&mut trace).points);
            walker.proposal.learn(&seen);
        }
        let mut chain = walker.sample(trace, self)?;
        chain.converged &= settled;
        Ok(chain)
    }
}

struct Walker<'a, T, R> {
    target: &'a T,
    rng: &'a mut R,
    proposal: Proposal,
    x: DVector<f64>,
    score: Score,
    best: Sample,
    likeliest: Sample,
}

struct Outcome {
    accepted: bool,
    is_independent: bool,
}

impl<T: Target, R: Rng> Walker<'_, T, R> {
    fn step(&mut self) -> Result<Outcome, T::Error> {
        let step = self.proposal.draw(&self.x, self.rng);
        let ceiling = self.score.deviance() + 2.0 * (step.ln_correction - self.rng.random::<f64>().ln());
        let mut outcome = Outcome { accepted: false, is_independent: step.is_independent };
        if !step.to.iter().all(|x| x.abs() < 1e100) {
            return Err(SamplerError::Invalid(
                "the chain runs off to infinity: can the density be normalised?".into(),
            )
            .into());
        }
        let Some(score) = self.target.score(step.to.as_slice())? else { return Ok(outcome) };
        let sample = || Sample { x: step.to.as_slice().to_vec(), score };
        if score.deviance() < self.best.score.deviance() {
            self.best = sample();
        }
        if score.chi2 < self.likeliest.score.chi2 {
            self.likeliest = sample();
        }
        if score.deviance() < ceiling {
            (self.x, self.score, outcome.accepted) = (step.to, score, true);
        }
        Ok(outcome)
    }

    /// False if the chain was still falling when its steps ran out.
    fn burn_in(&mut self, settings: &Metropolis) -> Result<bool, T::Error> {
        let n = self.x.len();
        let round = 20 + 6 * n;
        let mut visited: Vec<DVector<f64>> = Vec::new();
        let (mut draws, mut hits, mut moves) = (0.0, 0.0, 0.0);
        let mut reference = self.score.deviance();
        let mut expected = self.proposal.covariance().clone();
        for _ in 0..(settings.burn_in + settings.max_steps).div_ceil(round) {
            if visited.len() >= settings.burn_in {
                // Independent draws are worth their share only if the fit to the target is good.
                if draws > 0.0 {
                    self.proposal.independent_share = f64::clamp(2.5 * hits / draws, 0.1, 0.85);
                }
                return Ok(true);
            }
            for _ in 0..round {
                let Outcome { accepted, is_independent } = self.step()?;
                let counted = f64::from(u8::from(accepted));
                if is_independent {
                    (draws, hits) = (0.99 * draws + 1.0, 0.99 * hits + counted);
                } else {
                    self.proposal.adapt(accepted, if visited.len() < 2 * round { 0.5 } else { 0.1 });
                }
                moves += counted;
                visited.push(self.x.clone());
            }
            let fall = reference - self.best.score.deviance();
            if fall > (2 * n + 4) as f64 {
                reference = self.best.score.deviance();
                match self.target.local_covariance(self.x.as_slice()) {
                    Some(rows) => self.proposal.reshape(DMatrix::from_row_slice(n, n, &rows)),
                    None => {
                        let recent = Moments::of(&visited[visited.len() - round..]).covariance;
                        self.proposal.refit(None, 0.5 * (self.proposal.implied_covariance() + recent));
                    }
                }
                expected = self.proposal.covariance().clone();
                visited.clear();
                (draws, hits, moves) = (0.0, 0.0, 0.0);
            } else if visited.len() == 2 * round {
                expected = self.proposal.implied_covariance();
            } else if visited.len() > 2 * round
                && (visited.len() / round).is_multiple_of(1 + visited.len() / 2000)
            {
                // What was expected counts for a few moves in each dimension.
                let seen = Moments::of(&visited[visited.len() / 5..]);
                let trust = moves / (moves + (8 * n) as f64);
                self.proposal.refit(Some(seen.mean), seen.covariance * trust + &expected * (1.0 - trust));
            }
        }
        Ok(visited.len() >= settings.burn_in)
    }

    fn extend(&mut self, trace: &mut Trace, length: usize) -> Result<(), T::Error> {
        while trace.points.len() < length {
            trace.accepted += usize::from(self.step()?.accepted);
            trace.points.push(self.x.clone());
            trace.scores.push(self.score);
        }
        Ok(())
    }

    fn sample(mut self, mut trace: Trace, settings: &Metropolis) -> Result<Chain, T::Error> {
        let mut length = settings.min_steps;
        let Health { ess, geweke } = loop {
            self.extend(&mut trace, length)?;
            let health = trace.health();
            if (health.geweke < settings.geweke && health.ess > settings.ess) || length == settings.max_steps
            {
                break health;
            }
            length = (length + length / 3).min(settings.max_steps);
        };
        let Trace { points, scores, accepted } = trace;
        let Moments { mean, covariance } = Moments::of(&points);
        let mean_deviance = scores.iter().map(Score::deviance).sum::<f64>() / length as f64;
        // The mean of a curved posterior can lie outside it; the least deviance then stands in.
        let at_mean =
            self.target.score(mean.as_slice())?.map(|score| score.deviance()).filter(|&d| d < mean_deviance);
        let kept = settings.keep.min(length);
        let sample = |k: usize| {
            let index = (k + 1) * length / kept - 1;
            Sample { x: points[index].as_slice().to_vec(), score: scores[index] }
        };
        Ok(Chain {
            samples: (0..kept).map(sample).collect(),
            n_eff: mean_deviance - at_mean.unwrap_or(self.best.score.deviance()),
            best: self.best,
            likeliest: self.likeliest,
            mean: mean.as_slice().to_vec(),
            covariance: covariance.as_slice().to_vec(),
            steps: length,
            acceptance: accepted as f64 / length as f64,
            ess,
            geweke,
            converged: geweke < settings.geweke && ess > settings.ess,
        })
    }
}
