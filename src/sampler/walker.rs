//! The steps of a chain, and its burn-in.

use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::ahead::{Drawn, take_steps};
use super::diagnostics::{Moments, Trace};
use super::proposal::{Proposal, Step};
use super::{Metropolis, Sample, SamplerError, Score, Target};

/// Steps are drawn so many at a time, which bounds their memory.
const STEPS_AHEAD: usize = 500;

pub struct Walker<'a, T> {
    target: &'a T,
    rng: ChaCha8Rng,
    proposal: Proposal,
    x: DVector<f64>,
    score: Score,
    pub best: Sample,
    pub likeliest: Sample,
    pub trace: Trace,
    /// Whether it had stopped falling when its burn-in ended.
    pub is_settled: bool,
}

/// A step's random numbers.
struct Draw {
    step: Step,
    /// Uniform in 0..1. It decides whether the step is accepted.
    chance: f64,
}

impl Drawn for Draw {
    fn place(&self) -> Option<&[f64]> {
        if let Step::To(to) = &self.step { Some(to.as_slice()) } else { None }
    }
}

impl<'a, T: Target> Walker<'a, T> {
    /// A walker at the end of its burn-in.
    pub fn settle(
        settings: &Metropolis,
        target: &'a T,
        start: &[f64],
        covariance: DMatrix<f64>,
        rng: ChaCha8Rng,
    ) -> Result<Self, T::Error> {
        settings.check()?;
        let score = target.score(start)?.ok_or_else(|| SamplerError::EmptyStart(start.to_vec()))?;
        let widths = DMatrix::from_diagonal(&covariance.diagonal());
        let proposal = Proposal::new(covariance).or_else(|| Proposal::new(widths));
        let proposal =
            proposal.ok_or_else(|| SamplerError::Invalid("a chain's widths must be positive".into()))?;
        let first = Sample { x: start.to_vec(), score };
        let mut walker = Self {
            target,
            rng,
            proposal,
            x: DVector::from_row_slice(start),
            score,
            best: first.clone(),
            likeliest: first,
            trace: Trace::default(),
            is_settled: false,
        };
        walker.is_settled = walker.burn_in(settings)?;
        Ok(walker)
    }

    /// Drops the trace, and fits the proposal to these points.
    pub fn start_again(&mut self, seen: &[DVector<f64>]) {
        self.trace = Trace::default();
        self.proposal.learn(seen);
    }

    /// The proposal is fixed by now, so many steps can be drawn ahead.
    pub fn extend(&mut self, length: usize) -> Result<(), T::Error> {
        while let count @ 1.. = length.saturating_sub(self.trace.points.len()).min(STEPS_AHEAD) {
            let draws = Vec::from_iter((0..count).map(|_| self.draw()));
            take_steps(self.target, &draws, |draw, known| {
                self.trace.accepted += usize::from(self.take(draw, known)?);
                self.trace.points.push(self.x.clone());
                self.trace.scores.push(self.score);
                Ok(())
            })?;
        }
        Ok(())
    }

    fn draw(&mut self) -> Draw {
        Draw { step: self.proposal.draw(&mut self.rng), chance: self.rng.random() }
    }

    /// Whether the step is accepted. The score where it leads may be `known`.
    fn take(
        &mut self,
        Draw { step, chance }: &Draw,
        known: Option<Result<Option<Score>, T::Error>>,
    ) -> Result<bool, T::Error> {
        let ceiling =
            self.score.deviance() + 2.0 * (self.proposal.ln_correction(&self.x, step) - chance.ln());
        let to = step.taken_from(&self.x);
        if !to.iter().all(|x| x.abs() < 1e100) {
            return Err(SamplerError::Invalid(
                "the chain runs off to infinity: can the density be normalised?".into(),
            )
            .into());
        }
        let Some(score) = known.unwrap_or_else(|| self.target.score(to.as_slice()))? else {
            return Ok(false);
        };
        let sample = || Sample { x: to.as_slice().to_vec(), score };
        if score.deviance() < self.best.score.deviance() {
            self.best = sample();
        }
        if score.chi2 < self.likeliest.score.chi2 {
            self.likeliest = sample();
        }
        let is_accepted = score.deviance() < ceiling;
        if is_accepted {
            (self.x, self.score) = (to, score);
        }
        Ok(is_accepted)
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
                let draw = self.draw();
                let (is_independent, accepted) = (draw.place().is_some(), self.take(&draw, None)?);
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
}
