//! A posterior's samples and its integral, from independent chains that share one adapting mixture as their proposal.
//!
//! Within a round the mixture is fixed, so each chain is a plain Metropolis-Hastings chain. Its independent draws
//! serve the integral too.

use nalgebra::DMatrix;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::agreement::Agreement;
use super::bend::Bend;
use super::bridge::{Bridge, bridge};
use super::member::{Member, Step, ln_density};
use super::mixture::Part;
use super::proposal::Proposal;
use super::tuning::*;
use super::{Mixture, Sample, SamplerError, Target};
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

    /// The steps of a round, for chains of this `length` with so many effective samples. One that should be the last is no longer than it must be.
    fn next_round(&self, length: usize, ess: f64) -> usize {
        let usual = (ROUND_STEPS as f64).max(ROUND_GROWTH * length as f64);
        let lacking = if ess > 0.0 { (ESS_AIM * self.ess / ess - 1.0) * length as f64 } else { usual };
        lacking.clamp(SHORTEST_ROUND * usual, usual) as usize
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

/// With the coordinates that it is in.
fn fitted(steps: &[&Sample], temperature: f64, rng: &mut impl Rng) -> Option<(Bend, Mixture)> {
    let mut distinct = Vec::from_iter(steps.iter().map(|at| &at.x[..]));
    distinct.dedup();
    let bend = Bend::fit(&distinct);
    let straight = Vec::from_iter(steps.iter().map(|at| bend.straightened(&at.x)));
    let points = straight.iter().zip(steps).map(|(z, at)| (&z[..], ln_density(at.score, temperature)));
    Some((bend, Mixture::around(&Vec::from_iter(points), rng)?))
}

/// Where any chain was stuck in its last `steps`.
fn stuck(chains: &[Member], steps: usize) -> impl Iterator<Item = &Sample> {
    let latest = chains.iter().map(move |chain| &chain.steps[chain.steps.len() - steps..]);
    let usual = latest.clone().flatten().map(|step| step.ln_ratio).sum::<f64>() / (steps * CHAINS) as f64;
    let worst = latest.filter_map(|steps| steps.iter().max_by(|a, b| a.ln_ratio.total_cmp(&b.ln_ratio)));
    worst.filter(move |step| step.ln_ratio > usual + STUCK).map(|step| &step.at)
}

/// For the next round, from how many independent draws were accepted in the last `steps`.
fn independent_share(chains: &[Member], steps: usize) -> f64 {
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

fn agreement(chains: &[&[Step]]) -> Option<Agreement> {
    let column = |i: usize| {
        let of = |steps: &&[Step]| steps.iter().map(|step| step.at.x[i]).collect();
        Agreement::of(&chains.iter().map(of).collect::<Vec<_>>())
    };
    (0..chains[0][0].at.x.len()).into_par_iter().in_pieces().map(column).reduce_with(Agreement::worst)
}

fn judged(chains: &[Member], demand: &Demand<'_>) -> Option<Integral> {
    let after = |discarded: &f64| {
        let kept = Vec::from_iter(chains.iter().map(|chain| chain.after(*discarded)));
        Some((agreement(&kept)?, kept))
    };
    let is_long = chains[0].steps.len() > LONG_CHAIN;
    let choices = DISCARDED[..=usize::from(is_long)].iter().filter_map(after);
    let (Agreement { r_hat, ess }, chains) = choices.max_by(|a, b| a.0.ess.total_cmp(&b.0.ess))?;
    let steps: Vec<&Step> = chains.iter().copied().flatten().collect();
    // The mixture may still be growing into the tails, and the chains tell the weight there only to 1 / sqrt(ess).
    let half = |which: usize| {
        let own = chains.iter().flat_map(|kept| kept.chunks(kept.len().div_ceil(2)).nth(which));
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
    chains: &mut [Member],
    work: impl Fn(&mut Member) -> Result<O, E> + Send + Sync,
) -> Result<Vec<O>, E> {
    // Of several errors the first is wanted, whichever thread meets its own first.
    chains.par_iter_mut().in_pieces().map(work).collect::<Vec<_>>().into_iter().collect()
}

pub struct Ensemble {
    chains: Vec<Member>,
    /// A part from each explorer.
    explored: Mixture,
    first_steps: Proposal,
    /// The mixture is in straightened coordinates.
    bend: Bend,
    mixture: Mixture,
    /// What was known beforehand and where the explorers went, for as long as the chains have seen little.
    earlier: Vec<Sample>,
    /// The steps of the last round.
    latest: usize,
    /// The effective samples after it.
    ess: f64,
    rng: ChaCha8Rng,
}

impl Ensemble {
    /// Chains that have spread over all that is joined to `starts`, and cooled. `covariance` shapes the first steps
    /// where the target knows no curvature. Any samples that are `known` teach the first mixture. None if the chains cannot move.
    pub fn explore<T: Target<Error: Send> + Sync>(
        target: &T,
        starts: &[Vec<f64>],
        mut known: Vec<Sample>,
        covariance: DMatrix<f64>,
        rng: &mut ChaCha8Rng,
    ) -> Result<Option<Self>, T::Error> {
        let Some(proposal) = Proposal::new(covariance).filter(|_| !starts.is_empty()) else {
            return Ok(None);
        };
        let (count, mut chains) = (starts.len().clamp(*EXPLORERS.start(), *EXPLORERS.end()), Vec::new());
        for x in (0..count).map(|k| &starts[k * starts.len() / count]) {
            let score = target.score(x)?.ok_or_else(|| SamplerError::EmptyStart(x.clone()))?;
            chains.push(Member::new(Sample { x: x.clone(), score }, rng));
        }
        let parts = each(&mut chains, |chain| chain.explore(target, &proposal))?;
        let Some(explored) = Mixture::of(parts.into_iter().flatten().collect()) else { return Ok(None) };
        let temperatures = &TEMPERATURES[usize::from(!known.is_empty())..];
        known.extend(chains.iter().flat_map(Member::kept).map(|step| step.at.clone()));
        chains.iter_mut().for_each(|chain| chain.steps.clear());
        let chains = chains.into_iter().step_by(count / CHAINS).take(CHAINS).collect();
        let mut ensemble = Self {
            chains,
            bend: Bend::none(starts[0].len()),
            earlier: known,
            mixture: explored.clone(),
            explored,
            first_steps: proposal,
            latest: 0,
            ess: 0.0,
            rng: ChaCha8Rng::from_rng(rng),
        };
        ensemble.adapt(target, TEMPERATURES[0])?;
        for &temperature in temperatures {
            ensemble.advance(target, ROUND_STEPS, temperature)?;
            ensemble.adapt(target, temperature)?;
            ensemble.chains.iter_mut().for_each(|chain| chain.steps.clear());
        }
        Ok(Some(ensemble))
    }

    /// A round of steps under the present mixture.
    fn advance<T: Target<Error: Send> + Sync>(
        &mut self,
        target: &T,
        steps: usize,
        temperature: f64,
    ) -> Result<(), T::Error> {
        let mixture = (&self.bend, &self.mixture, independent_share(&self.chains, self.latest));
        self.latest = steps;
        each(&mut self.chains, |chain| chain.advance(target, mixture, self.latest, temperature)).map(drop)
    }

    /// Fits the next mixture, and sends an explorer to wherever a chain was stuck. The mixture is too thin there, and the
    /// chain has left too few points to mend that.
    fn adapt<T: Target<Error: Send> + Sync>(&mut self, target: &T, temperature: f64) -> Result<(), T::Error> {
        let stuck = stuck(&self.chains, self.latest);
        let mut explorers = Vec::from_iter(stuck.map(|own| Member::new(own.clone(), &mut self.rng)));
        let mut seen = Vec::from_iter(self.chains.iter().flat_map(Member::kept).map(|step| &step.at));
        if seen.len() < ENOUGH_STEPS {
            seen.extend(&self.earlier);
        }
        let (parts, new) = rayon::join(
            || each(&mut explorers, |chain| chain.explore(target, &self.first_steps)),
            || fitted(&seen, temperature, &mut self.rng),
        );
        let mut all = self.explored.parts().to_vec();
        all.extend(parts?.into_iter().flatten());
        all.iter_mut().for_each(|part| part.weight = 1.0);
        self.explored =
            Mixture::of(all.split_off(all.len().saturating_sub(MOST_EXPLORED_PARTS))).expect("it had parts");
        if let Some((bend, new)) = new {
            // A fit of few parts rests on few points, and may not yet cover what the explorers saw.
            let share = (EXPLORERS_PARTS / new.parts().len() as f64).powi(2).clamp(EXPLORERS_WEIGHT, 0.5);
            let straightened = |part: &Part| {
                let factor = bend.covariance(&part.centre, &part.factor).cholesky()?.unpack();
                Some(Part::new(part.weight, bend.straightened(part.centre.as_slice()).into(), factor))
            };
            let explored = Mixture::of(self.explored.parts().iter().filter_map(straightened).collect());
            self.mixture = explored.iter().fold(new, |new, explored| new.blended(explored.parts(), share));
            self.bend = bend;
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
            self.advance(target, demand.next_round(self.chains[0].steps.len(), self.ess), 1.0)?;
            let (integral, length) = (judged(&self.chains, demand), self.chains[0].steps.len());
            self.ess = integral.as_ref().map_or(0.0, |integral| integral.ess);
            let is_done = |own: &Integral| {
                (own.converged && own.error < SETTLED_LN_Z && length >= demand.min_steps)
                    || length >= (demand.max_steps)(own.ln_z)
            };
            if integral.as_ref().is_none_or(is_done) {
                return Ok(integral);
            }
        }
    }
}
