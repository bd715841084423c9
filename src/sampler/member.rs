//! One chain of an ensemble: its walk as an explorer, and its steps under the mixture that all share.

use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::ahead::{Drawn, take_steps};
use super::bend::Bend;
use super::diagnostics::Moments;
use super::mixture::Part;
use super::proposal::Proposal;
use super::tuning::*;
use super::{Mixture, Sample, Score, Target};

pub struct Step {
    pub at: Sample,
    /// ln (density / mixture) there, and at the independent draw if this step made one.
    pub ln_ratio: f64,
    pub drawn: Option<f64>,
}

/// The random numbers of a step's proposal.
enum Move {
    To(DVector<f64>),
    /// `choice` is uniform in 0..1, and picks the part of the mixture that shapes the `stride`.
    Nearby {
        choice: f64,
        stride: DVector<f64>,
    },
}

impl Move {
    fn draw(mixture: &Mixture, independent_share: f64, dimensions: usize, rng: &mut ChaCha8Rng) -> Self {
        if rng.random_bool(independent_share) {
            return Self::To(mixture.draw(rng));
        }
        let choice = rng.random();
        // From the best stride for a Gaussian down to a fifth of it, which a narrow neck lets through.
        let length = 2.4 / (dimensions as f64).sqrt() * 0.2f64.powf(rng.random());
        let stride = DVector::from_fn(dimensions, |_, _| length * rng.sample::<f64, _>(StandardNormal));
        Self::Nearby { choice, stride }
    }

    /// Where it leads from `x`; and for a local step, which of the parts that are responsible for `x` shaped it.
    fn taken_from(&self, x: &[f64], mixture: &Mixture) -> (DVector<f64>, Option<usize>) {
        match self {
            Self::To(to) => (to.clone(), None),
            Self::Nearby { choice, stride } => {
                let mut choice = *choice;
                let reached = mixture.shares(x).0.into_iter().position(|share| {
                    choice -= share;
                    choice < 0.0
                });
                let part = reached.unwrap_or(0);
                (DVector::from_row_slice(x) + &mixture.parts()[part].factor * stride, Some(part))
            }
        }
    }
}

struct Draw {
    proposed: Move,
    /// The target's own coordinates of an independent draw.
    place: Option<Vec<f64>>,
    /// Of a uniform draw, which decides whether the step is accepted.
    ln_chance: f64,
}

impl Drawn for Draw {
    fn place(&self) -> Option<&[f64]> {
        self.place.as_deref()
    }
}

pub struct Member {
    pub at: Sample,
    rng: ChaCha8Rng,
    pub steps: Vec<Step>,
}

pub fn ln_density(score: Score, temperature: f64) -> f64 {
    score.ln_prior - 0.5 * score.chi2 / temperature
}

impl Member {
    pub fn new(at: Sample, rng: &mut ChaCha8Rng) -> Self {
        Self { at, rng: ChaCha8Rng::from_rng(rng), steps: Vec::new() }
    }

    /// Moves to `x` with the probability of Metropolis and Hastings. `ln_chance` is that of a uniform draw, less the
    /// proposal's correction.
    fn consider(&mut self, x: &[f64], score: Option<Score>, ln_chance: f64, temperature: f64) {
        let floor = ln_density(self.at.score, temperature) + ln_chance;
        if let Some(score) = score.filter(|score| ln_density(*score, temperature) > floor) {
            self.at = Sample { x: x.to_vec(), score };
        }
    }

    /// A random walk that the local curvature shapes. It only has to spread out, so it need not be reversible.
    /// It gives a part of a mixture for where it has been.
    pub fn explore<T: Target>(&mut self, target: &T, proposal: &Proposal) -> Result<Option<Part>, T::Error> {
        let (mut proposal, n) = (proposal.clone(), self.at.x.len());
        for step in 0..EXPLORING_STEPS {
            if step % STEPS_PER_CURVATURE == 0
                && let Some(rows) = target.local_covariance(&self.at.x)
            {
                proposal.reshape(DMatrix::from_row_slice(n, n, &rows));
            }
            let to = proposal.draw(&mut self.rng).taken_from(&DVector::from_row_slice(&self.at.x));
            let ln_chance = self.rng.random::<f64>().ln();
            self.consider(to.as_slice(), target.score(to.as_slice())?, ln_chance, TEMPERATURES[0]);
            proposal.adapt(self.at.x == to.as_slice(), 0.25);
            self.steps.push(Step { at: self.at.clone(), ln_ratio: 0.0, drawn: None });
        }
        let seen = Moments::of(&Vec::from_iter(self.kept().iter().map(|step| step.at.x.clone().into())));
        let covariance = seen.covariance + proposal.implied_covariance() * CURVATURE_SHARE;
        Ok(covariance.cholesky().map(|own| Part::new(1.0, seen.mean, own.unpack())))
    }

    pub fn advance<T: Target>(
        &mut self,
        target: &T,
        (bend, mixture, independent_share): (&Bend, &Mixture, f64),
        steps: usize,
        temperature: f64,
    ) -> Result<(), T::Error> {
        let (mut straight, ln_volume) = (DVector::from_vec(bend.straightened(&self.at.x)), bend.ln_volume());
        let mut here = mixture.ln_density(straight.as_slice()) - ln_volume;
        let draw = |_| {
            let proposed = Move::draw(mixture, independent_share, self.at.x.len(), &mut self.rng);
            let place = if let Move::To(to) = &proposed { Some(bend.bent(to.as_slice())) } else { None };
            Draw { proposed, place, ln_chance: self.rng.random::<f64>().ln() }
        };
        let draws = Vec::from_iter((0..steps).map(draw));
        take_steps(target, &draws, |Draw { proposed, place, ln_chance }, known| {
            let (to, part) = proposed.taken_from(straight.as_slice(), mixture);
            let x = place.clone().unwrap_or_else(|| bend.bent(to.as_slice()));
            let there = mixture.ln_density(to.as_slice()) - ln_volume;
            // A local step must be as likely to choose the same part on its way back.
            let by_part = part.map_or(0.0, |k| {
                mixture.parts()[k].ln_density(to.as_slice())
                    - mixture.parts()[k].ln_density(straight.as_slice())
            });
            let score = known.unwrap_or_else(|| target.score(&x))?;
            self.consider(&x, score, ln_chance - (here - there + by_part), temperature);
            if self.at.x == x {
                (straight, here) = (to, there);
            }
            let drawn = score.map_or(f64::NEG_INFINITY, |score| ln_density(score, 1.0) - there);
            let ln_ratio = ln_density(self.at.score, 1.0) - here;
            self.steps.push(Step { at: self.at.clone(), ln_ratio, drawn: part.is_none().then_some(drawn) });
            Ok(())
        })
    }

    pub fn kept(&self) -> &[Step] {
        self.after(DISCARDED[0])
    }

    /// Without this early share of its steps.
    pub fn after(&self, discarded: f64) -> &[Step] {
        &self.steps[(discarded * self.steps.len() as f64) as usize..]
    }
}
