//! A posterior's samples and its integral, from independent chains that share one adapting mixture as their proposal.
//!
//! Within a round the mixture is fixed, so each chain is a plain Metropolis-Hastings chain. Its independent draws
//! serve the integral too.

use nalgebra::{DMatrix, DVector};
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::agreement::Agreement;
use super::ahead::{Drawn, take_steps};
use super::bridge::{Bridge, bridge};
use super::diagnostics::Moments;
use super::mixture::Part;
use super::proposal::Proposal;
use super::tuning::*;
use super::{Mixture, Sample, SamplerError, Score, Target};
use crate::splitting::InPieces;

/// When to stop. Steps are those of each chain.
#[derive(Clone, Copy)]
pub struct Demand<'a> {
    pub min_steps: usize,
    /// The budget, for the ln Z found so far.
    pub max_steps: &'a dyn Fn(f64) -> usize,
    /// Of all chains together, as is the number of samples to `keep`.
    pub ess: f64,
    pub keep: usize,
    pub r_hat: f64,
}

impl Demand<'_> {
    pub fn is_met(&self, r_hat: f64, ess: f64) -> bool {
        r_hat < self.r_hat && ess > self.ess
    }
}

pub struct Integral {
    /// Chain after chain.
    pub samples: Vec<Sample>,
    pub ln_z: f64,
    pub error: f64,
    /// The worst of any coordinate.
    pub r_hat: f64,
    pub ess: f64,
    pub converged: bool,
}

struct Step {
    at: Sample,
    /// ln (density / mixture) there, and at the independent draw if this step made one.
    ln_ratio: f64,
    drawn: Option<f64>,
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
    /// Of a uniform draw, which decides whether the step is accepted.
    ln_chance: f64,
}

impl Drawn for Draw {
    fn place(&self) -> Option<&[f64]> {
        if let Move::To(to) = &self.proposed { Some(to.as_slice()) } else { None }
    }
}

struct Chain {
    at: Sample,
    rng: ChaCha8Rng,
    steps: Vec<Step>,
}

fn ln_density(score: Score, temperature: f64) -> f64 {
    score.ln_prior - 0.5 * score.chi2 / temperature
}

impl Chain {
    fn new(at: Sample, rng: &mut ChaCha8Rng) -> Self {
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
    fn explore<T: Target>(&mut self, target: &T, proposal: &Proposal) -> Result<Option<Part>, T::Error> {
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

    fn advance<T: Target>(
        &mut self,
        target: &T,
        (mixture, independent_share): (&Mixture, f64),
        steps: usize,
        temperature: f64,
    ) -> Result<(), T::Error> {
        let mut here = mixture.ln_density(&self.at.x);
        let draw = |_| Draw {
            proposed: Move::draw(mixture, independent_share, self.at.x.len(), &mut self.rng),
            ln_chance: self.rng.random::<f64>().ln(),
        };
        let draws = Vec::from_iter((0..steps).map(draw));
        take_steps(target, &draws, |Draw { proposed, ln_chance }, known| {
            let (to, part) = proposed.taken_from(&self.at.x, mixture);
            let (to, there) = (to.as_slice(), mixture.ln_density(to.as_slice()));
            // A local step must be as likely to choose the same part on its way back.
            let by_part = part.map_or(0.0, |k| {
                mixture.parts()[k].ln_density(to) - mixture.parts()[k].ln_density(&self.at.x)
            });
            let score = known.unwrap_or_else(|| target.score(to))?;
            self.consider(to, score, ln_chance - (here - there + by_part), temperature);
            here = if self.at.x == to { there } else { here };
            let drawn = score.map_or(f64::NEG_INFINITY, |score| ln_density(score, 1.0) - there);
            let ln_ratio = ln_density(self.at.score, 1.0) - here;
            self.steps.push(Step { at: self.at.clone(), ln_ratio, drawn: part.is_none().then_some(drawn) });
            Ok(())
        })
    }

    fn kept(&self) -> &[Step] {
        &self.steps[(DISCARDED * self.steps.len() as f64) as usize..]
    }
}

fn fitted<'a>(chains: &'a [Chain], temperature: f64, rng: &mut impl Rng) -> Option<Mixture> {
    let point = |Step { at, .. }: &'a Step| (&at.x[..], ln_density(at.score, temperature));
    let points: Vec<_> = chains.iter().flat_map(Chain::kept).map(point).collect();
    Mixture::around(&points, rng)
}

/// Where any chain was stuck in its last `steps`.
fn stuck(chains: &[Chain], steps: usize) -> impl Iterator<Item = &Sample> {
    let latest = chains.iter().map(move |chain| &chain.steps[chain.steps.len() - steps..]);
    let usual = latest.clone().flatten().map(|step| step.ln_ratio).sum::<f64>() / (steps * CHAINS) as f64;
    let worst = latest.filter_map(|steps| steps.iter().max_by(|a, b| a.ln_ratio.total_cmp(&b.ln_ratio)));
    worst.filter(move |step| step.ln_ratio > usual + STUCK).map(|step| &step.at)
}

/// For the next round, from how many independent draws were accepted in the last `steps`.
fn independent_share(chains: &[Chain], steps: usize) -> f64 {
    let (mut drawn, mut accepted) = (1.0, 0.0);
    for pair in
        chains.iter().flat_map(|chain| chain.steps[chain.steps.len().saturating_sub(steps)..].windows(2))
    {
        if pair[1].drawn.is_some() {
            (drawn, accepted) = (drawn + 1.0, accepted + f64::from(pair[0].at.x != pair[1].at.x));
        }
    }
    let ([least, most], [poor, good]) = (INDEPENDENT_SHARES, ACCEPTANCES);
    least + (most - least) * ((accepted / drawn - poor) / (good - poor)).clamp(0.0, 1.0)
}

fn bridged(steps: &[&Step], ess: f64) -> Option<Bridge> {
    let along: Vec<f64> = steps.iter().map(|step| step.ln_ratio).collect();
    bridge(&along, ess, &Vec::from_iter(steps.iter().filter_map(|step| step.drawn)))
}

fn judged(chains: &[Chain], demand: &Demand<'_>) -> Option<Integral> {
    let column = |i: usize| {
        let of = |chain: &Chain| chain.kept().iter().map(|step| step.at.x[i]).collect();
        Agreement::of(&chains.iter().map(of).collect::<Vec<_>>())
    };
    let Agreement { r_hat, ess } =
        (0..chains[0].at.x.len()).into_par_iter().in_pieces().map(column).reduce_with(Agreement::worst)?;
    let steps: Vec<&Step> = chains.iter().flat_map(Chain::kept).collect();
    // The mixture may still be growing into the tails, and the chains tell the weight there only to 1 / sqrt(ess).
    let half = |which: usize| {
        let own =
            chains.iter().flat_map(|chain| chain.kept().chunks(chain.kept().len().div_ceil(2)).nth(which));
        Some(bridged(&Vec::from_iter(own.flatten()), 0.5 * ess)?.ln_z)
    };
    let (whole, (early, late)) = rayon::join(|| bridged(&steps, ess), || rayon::join(|| half(0), || half(1)));
    let Bridge { ln_z, error } = whole?;
    let drift = late.zip(early).map_or(1.0, |(late, early)| late - early);
    let error = (error * error + drift * drift + 1.0 / ess).sqrt();
    let count = demand.keep.min(steps.len());
    let samples = (0..count).map(|k| steps[k * steps.len() / count].at.clone()).collect();
    Some(Integral { samples, ln_z, error, r_hat, ess, converged: demand.is_met(r_hat, ess) })
}

fn each<O: Send, E: Send>(
    chains: &mut [Chain],
    work: impl Fn(&mut Chain) -> Result<O, E> + Send + Sync,
) -> Result<Vec<O>, E> {
    // Of several errors the first is wanted, whichever thread meets its own first.
    chains.par_iter_mut().in_pieces().map(work).collect::<Vec<_>>().into_iter().collect()
}

pub struct Ensemble {
    chains: Vec<Chain>,
    /// A part from each explorer.
    explored: Mixture,
    first_steps: Proposal,
    mixture: Mixture,
    /// The steps of the last round.
    latest: usize,
    rng: ChaCha8Rng,
}

impl Ensemble {
    /// Chains that have spread over all that is joined to `starts`, and cooled. `covariance` shapes the first steps
    /// where the target knows no curvature. None if they cannot move.
    pub fn explore<T: Target<Error: Send> + Sync>(
        target: &T,
        starts: &[Vec<f64>],
        covariance: DMatrix<f64>,
        rng: &mut ChaCha8Rng,
    ) -> Result<Option<Self>, T::Error> {
        let Some(proposal) = Proposal::new(covariance).filter(|_| !starts.is_empty()) else {
            return Ok(None);
        };
        let (count, mut chains) = (starts.len().clamp(*EXPLORERS.start(), *EXPLORERS.end()), Vec::new());
        for x in (0..count).map(|k| &starts[k * starts.len() / count]) {
            let score = target.score(x)?.ok_or_else(|| SamplerError::EmptyStart(x.clone()))?;
            chains.push(Chain::new(Sample { x: x.clone(), score }, rng));
        }
        let parts = each(&mut chains, |chain| chain.explore(target, &proposal))?;
        let Some(explored) = Mixture::of(parts.into_iter().flatten().collect()) else { return Ok(None) };
        let chains = chains.into_iter().step_by(count / CHAINS).take(CHAINS).collect();
        let mut ensemble = Self {
            chains,
            mixture: explored.clone(),
            explored,
            first_steps: proposal,
            latest: 0,
            rng: ChaCha8Rng::from_rng(rng),
        };
        for temperature in TEMPERATURES {
            ensemble.chains.iter_mut().for_each(|chain| chain.steps.clear());
            ensemble.advance(target, temperature)?;
            ensemble.adapt(target, temperature)?;
        }
        ensemble.chains.iter_mut().for_each(|chain| chain.steps.clear());
        Ok(Some(ensemble))
    }

    /// A round of steps under the present mixture.
    fn advance<T: Target<Error: Send> + Sync>(
        &mut self,
        target: &T,
        temperature: f64,
    ) -> Result<(), T::Error> {
        let mixture = (&self.mixture, independent_share(&self.chains, self.latest));
        self.latest = ROUND_STEPS.max((ROUND_GROWTH * self.chains[0].steps.len() as f64) as usize);
        each(&mut self.chains, |chain| chain.advance(target, mixture, self.latest, temperature)).map(drop)
    }

    /// Fits the next mixture, and sends an explorer to wherever a chain was stuck. The mixture is too thin there, and the
    /// chain has left too few points to mend that.
    fn adapt<T: Target<Error: Send> + Sync>(&mut self, target: &T, temperature: f64) -> Result<(), T::Error> {
        let stuck = stuck(&self.chains, self.latest);
        let mut explorers = Vec::from_iter(stuck.map(|own| Chain::new(own.clone(), &mut self.rng)));
        let (parts, new) = rayon::join(
            || each(&mut explorers, |chain| chain.explore(target, &self.first_steps)),
            || fitted(&self.chains, temperature, &mut self.rng),
        );
        let mut all = self.explored.parts().to_vec();
        all.extend(parts?.into_iter().flatten());
        all.iter_mut().for_each(|part| part.weight = 1.0);
        self.explored =
            Mixture::of(all.split_off(all.len().saturating_sub(MOST_EXPLORED_PARTS))).expect("it had parts");
        if let Some(new) = new {
            // A fit of few parts rests on few points, and cannot yet follow a ridge as the explorers' parts do.
            let share = (EXPLORERS_PARTS / new.parts().len() as f64).powi(2).clamp(EXPLORERS_WEIGHT, 0.5);
            self.mixture = new.blended(self.explored.parts(), share);
        }
        Ok(())
    }

    /// Goes on until the chains agree or their budget ends. None if no draw fell where there is density.
    pub fn run<T: Target<Error: Send> + Sync>(
        &mut self,
        target: &T,
        demand: &Demand<'_>,
    ) -> Result<Option<Integral>, T::Error> {
        loop {
            if !self.chains[0].steps.is_empty() {
                self.adapt(target, 1.0)?;
            }
            self.advance(target, 1.0)?;
            let (integral, length) = (judged(&self.chains, demand), self.chains[0].steps.len());
            let is_done = |own: &Integral| {
                (own.converged && length >= demand.min_steps) || length >= (demand.max_steps)(own.ln_z)
            };
            if integral.as_ref().is_none_or(is_done) {
                return Ok(integral);
            }
        }
    }
}
