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
use super::bridge::{Bridge, bridge};
use super::proposal::Proposal;
use super::tuning::*;
use super::{Mixture, Sample, SamplerError, Score, Target};

/// When to stop. Steps are those of each chain.
pub struct Demand<'a> {
    pub min_steps: usize,
    /// The budget, for the ln Z found so far.
    pub max_steps: &'a dyn Fn(f64) -> usize,
    /// Of all chains together, as is the number of samples to `keep`.
    pub ess: f64,
    pub keep: usize,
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

struct Chain {
    at: Sample,
    rng: ChaCha8Rng,
    steps: Vec<Step>,
}

fn ln_density(score: Score, temperature: f64) -> f64 {
    score.ln_prior - 0.5 * score.chi2 / temperature
}

impl Chain {
    /// Moves to `x` with the probability of Metropolis and Hastings, and gives its score.
    fn consider<T: Target>(
        &mut self,
        target: &T,
        x: &[f64],
        ln_correction: f64,
        temperature: f64,
    ) -> Result<Option<Score>, T::Error> {
        let floor = ln_density(self.at.score, temperature) - ln_correction + self.rng.random::<f64>().ln();
        let score = target.score(x)?;
        if let Some(score) = score.filter(|score| ln_density(*score, temperature) > floor) {
            self.at = Sample { x: x.to_vec(), score };
        }
        Ok(score)
    }

    /// A random walk that the local curvature shapes. It only has to spread out, so it need not be reversible.
    fn explore<T: Target>(&mut self, target: &T, proposal: &Proposal) -> Result<(), T::Error> {
        let (mut proposal, n) = (proposal.clone(), self.at.x.len());
        let heat = knob("T0", TEMPERATURES[0]);
        for step in 0..knob("EXPLORE", EXPLORING_STEPS as f64) as usize {
            if step % STEPS_PER_CURVATURE == 0
                && let Some(rows) = target.local_covariance(&self.at.x)
            {
                proposal.reshape(DMatrix::from_row_slice(n, n, &rows));
            }
            let to = proposal.draw(&DVector::from_row_slice(&self.at.x), &mut self.rng).to;
            self.consider(target, to.as_slice(), 0.0, heat)?;
            proposal.adapt(self.at.x == to.as_slice(), 0.25);
            self.steps.push(Step { at: self.at.clone(), ln_ratio: 0.0, drawn: None });
        }
        Ok(())
    }

    fn advance<T: Target>(
        &mut self,
        target: &T,
        mixture: &Mixture,
        steps: usize,
        temperature: f64,
    ) -> Result<(), T::Error> {
        let mut here = mixture.ln_density(&self.at.x);
        let share = knob("INDEP", INDEPENDENT_SHARE);
        for _ in 0..steps {
            let is_independent = self.rng.random_bool(share);
            let (to, part) = if is_independent { (mixture.draw(&mut self.rng), None) } else { self.nearby(mixture) };
            let (to, there) = (to.as_slice(), mixture.ln_density(to.as_slice()));
            // A local step must be as likely to choose the same part on its way back.
            let by_part = part.map_or(0.0, |k| mixture.0[k].ln_density(to) - mixture.0[k].ln_density(&self.at.x));
            let score = self.consider(target, to, here - there + by_part, temperature)?;
            here = if self.at.x == to { there } else { here };
            let drawn = score.map_or(f64::NEG_INFINITY, |score| ln_density(score, 1.0) - there);
            let ln_ratio = ln_density(self.at.score, 1.0) - here;
            self.steps.push(Step { at: self.at.clone(), ln_ratio, drawn: is_independent.then_some(drawn) });
        }
        Ok(())
    }

    /// A step in the shape of a part that is responsible for this place, and which part that was.
    fn nearby(&mut self, mixture: &Mixture) -> (DVector<f64>, Option<usize>) {
        let (n, mut left) = (self.at.x.len(), self.rng.random::<f64>());
        let reached = mixture.shares(&self.at.x).0.into_iter().position(|share| {
            left -= share;
            left < 0.0
        });
        let part = reached.unwrap_or(0);
        // From the best stride for a Gaussian down to a fifth of it, which a narrow neck lets through.
        let stride = 2.4 / (n as f64).sqrt() * 0.2f64.powf(self.rng.random());
        let normal = DVector::from_fn(n, |_, _| stride * self.rng.sample::<f64, _>(StandardNormal));
        (DVector::from_row_slice(&self.at.x) + &mixture.0[part].factor * normal, Some(part))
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

fn judged(chains: &[Chain], demand: &Demand<'_>) -> Option<Integral> {
    let column = |i: usize| {
        let of = |chain: &Chain| chain.kept().iter().map(|step| step.at.x[i]).collect();
        Agreement::of(&chains.iter().map(of).collect::<Vec<_>>())
    };
    let Agreement { r_hat, ess } = (0..chains[0].at.x.len()).map(column).reduce(Agreement::worst)?;
    let steps: Vec<&Step> = chains.iter().flat_map(Chain::kept).collect();
    let ratios: Vec<f64> = steps.iter().map(|step| step.ln_ratio).collect();
    let Bridge { ln_z, error } = bridge(&ratios, ess, &steps.iter().filter_map(|step| step.drawn).collect::<Vec<_>>())?;
    let count = demand.keep.min(steps.len());
    let samples = (0..count).map(|k| steps[k * steps.len() / count].at.clone()).collect();
    Some(Integral { samples, ln_z, error, r_hat, ess, converged: r_hat < GREATEST_R_HAT && ess > demand.ess })
}

/// Samples the density that is joined to `starts`. `covariance` shapes the first steps where the target knows no
/// curvature. None if the chains cannot move.
pub fn integrate<T: Target<Error: Send> + Sync>(
    target: &T,
    starts: &[Vec<f64>],
    covariance: DMatrix<f64>,
    demand: &Demand<'_>,
    mut rng: ChaCha8Rng,
) -> Result<Option<Integral>, T::Error> {
    let mut chains = Vec::new();
    for x in starts.iter().cycle().take(starts.len().max(EXPLORERS)) {
        let score = target.score(x)?.ok_or_else(|| SamplerError::EmptyStart(x.clone()))?;
        let (at, rng) = (Sample { x: x.clone(), score }, ChaCha8Rng::from_rng(&mut rng));
        chains.push(Chain { at, rng, steps: Vec::new() });
    }
    let each = |chains: &mut [Chain], work: &(dyn Fn(&mut Chain) -> Result<(), T::Error> + Sync)| {
        chains.par_iter_mut().with_max_len(1).map(work).collect::<Vec<_>>().into_iter().collect::<Result<(), _>>()
    };
    let Some(proposal) = Proposal::new(covariance) else { return Ok(None) };
    each(&mut chains, &|chain| chain.explore(target, &proposal))?;
    let Some(explored) = fitted(&chains, knob("T0", TEMPERATURES[0]), &mut rng) else { return Ok(None) };
    let mut mixture = explored.clone();
    let stride = chains.len() / CHAINS;
    let mut chains: Vec<Chain> = chains.into_iter().step_by(stride).take(CHAINS).collect();
    let hot = knob("HOT", 2.0) as usize;
    for round in 1.. {
        if round <= hot + 1 {
            chains.iter_mut().for_each(|chain| chain.steps.clear());
        }
        let temperature = if round > hot { 1.0 } else { knob("T1", 2.0).powf((hot + 1 - round) as f64 / hot as f64) };
        let steps = ROUND_STEPS.max((ROUND_GROWTH * chains[0].steps.len() as f64) as usize);
        each(&mut chains, &|chain| chain.advance(target, &mixture, steps, temperature))?;
        let length = chains[0].steps.len();
        if round > hot {
            let integral = judged(&chains, demand);
            if std::env::var_os("TRACE").is_some() && let Some(i) = &integral {
                let moved = chains.iter().flat_map(|c| c.steps[length - steps..].windows(2)).filter(|w| w[1].drawn.is_some() && w[0].at.x != w[1].at.x).count();
                eprintln!("  steps {length} parts {} acc {:.3} rhat {:.3} ess {:.0} lnz {:.2} +- {:.2}", mixture.0.len(), moved as f64 / (steps * CHAINS) as f64 / INDEPENDENT_SHARE, i.r_hat, i.ess, i.ln_z, i.error);
            }
            let is_done = |own: &Integral| {
                (own.converged && length >= demand.min_steps) || length >= (demand.max_steps)(own.ln_z)
            };
            if integral.as_ref().is_none_or(is_done) {
                return Ok(integral);
            }
        }
        mixture = fitted(&chains, temperature, &mut rng).map_or(mixture, |new| new.blended(&explored, EXPLORERS_WEIGHT));
    }
    Ok(None)
}
