//! One mode's posterior and evidence.

use std::cell::Cell;

use nalgebra::DMatrix;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::density::Density;
use super::sketching::{Discrepancy, Sketcher};
use super::tuning::*;
use super::{
    Engine, Evidence, Family, Fitted, Goal, Mode, Placed, Result, Sampled, Samples, View, guides_about,
};
use crate::model::Observations;
use crate::prior::ln_sum_exp;
use crate::sampler::{CHAINS, Demand, Ensemble, GREATEST_R_HAT, Integral, Sample, stream};
use crate::splitting::InPieces;
use crate::tasks::fingerprint;

/// The modes that are known already.
#[derive(Clone, Copy)]
pub(super) struct Rivals<'a> {
    /// The less a mode has beside this, the sooner its chains give up.
    pub ln_z: f64,
    /// What the new mode's chains may spend of the work that these have left.
    pub work: u64,
    /// Whether one of them shares these samples. The chains then stop early, since a merger follows.
    pub overlap: &'a (dyn Fn(&[Fitted]) -> bool + Sync),
}

/// An integral on the thinned data, with its samples as slots and their chi2 as on all points.
struct Outcome {
    integral: Integral,
    samples: Vec<Fitted>,
    /// The slots of those that a sketch got most wrong, unless it will do.
    misjudged: Vec<Vec<f64>>,
}

pub(super) fn thinned(samples: &[Fitted], count: usize) -> Vec<Fitted> {
    samples.iter().step_by(samples.len().div_ceil(count).max(1)).cloned().collect()
}

/// What the attempts at one mode have used.
#[derive(Default)]
struct Spent {
    /// In solutions of the lens equation.
    work: u64,
    failures: usize,
}

impl Spent {
    fn add(&mut self, goal: &Goal<'_>, price: u64) -> Result<()> {
        self.work += price * goal.light_curves();
        self.failures += goal.failures()?;
        Ok(())
    }
}

/// Where the next chains run, and what they start from.
struct Attempt<'a, F: Family> {
    placed: Placed<'a, F>,
    /// Samples of the mode.
    given: Vec<Fitted>,
    /// The slots of models that a sketch must get right.
    guides: Vec<Vec<f64>>,
    sketcher: Sketcher<'a, F>,
    /// The sketches that may yet be tried. With none, the chains run on the data themselves.
    sketches: usize,
}

/// What an attempt's chains have before their first step.
struct Outset {
    starts: Vec<Vec<f64>>,
    known: Vec<Sample>,
    covariance: DMatrix<f64>,
    /// The chi2 of all points less that of the thinned data.
    offset: f64,
    sketch: Option<Observations>,
    /// The mean error in chi2 beyond which that is given up.
    allowed_error: f64,
}

/// An attempt's outcome, and the chart to go on in if its own was slow.
struct Ending<'a, F: Family> {
    outcome: Outcome,
    straighter: Option<Placed<'a, F>>,
}

/// The work on one mode.
struct Integration<'a, F: Family> {
    engine: &'a Engine<'a, F>,
    peak: &'a Fitted,
    rivals: Rivals<'a>,
    rng: ChaCha8Rng,
    spent: Spent,
}

impl<F: Family> Engine<'_, F> {
    /// `mode` with new chains, which start from its `known` samples if it has any; and the work that they took.
    pub(super) fn sample(&self, mode: &Mode, known: &[Fitted], rivals: Rivals<'_>) -> Result<(Mode, u64)> {
        let (family, peak) = (&self.quick.family, &mode.peak.at);
        let rng =
            stream(self.seed, fingerprint(&Vec::from_iter(peak.slots.iter().map(|own| (own * 1e4) as i64))));
        let mut integration = Integration { engine: self, peak, rivals, rng, spent: Spent::default() };
        let (outcome, spent) = (integration.run(known)?, integration.spent);
        let mut mode = Mode { failures: mode.failures + spent.failures, ..mode.clone() };
        let Some((outcome, top)) = outcome.zip(family.model(&peak.slots)) else {
            mode.peak.converged = false;
            return Ok((mode, spent.work));
        };
        let row = |own: &Fitted| Some((family.values(&family.model(&own.slots)?, &top), own.chi2));
        let mut samples = Samples::default();
        for (row, chi2) in outcome.samples.par_iter().in_pieces().filter_map(row).collect::<Vec<_>>() {
            samples.push(row, chi2, 0.0);
        }
        let Integral { ln_z, error, r_hat, ess, converged, .. } = outcome.integral;
        let (evidence, limits) = (Evidence { ln_z, error: Some(error) }, Default::default());
        let sampled = Sampled { samples, evidence, r_hat: Some(r_hat), ess, converged, limits };
        mode.sampled = Some(sampled.clone());
        let cheap = self.quick.cheapened(&peak.slots);
        let quick = self.quick.on(cheap.as_ref().unwrap_or(self.quick.data));
        let (ml, (higher, limits)) = rayon::join(
            || self.exact.ml_from_samples(&mode, &quick),
            || {
                rayon::join(
                    || self.exact.higher_peak(&mode, EXACT_DESCENT),
                    || quick.on(&quick.data.roughly()).limits(&sampled.samples),
                )
            },
        );
        mode.sampled = Some(Sampled { limits: limits?, ..sampled });
        ml?.into_iter().for_each(|own| mode.absorb(own));
        higher?.into_iter().for_each(|own| self.exact.lift(&mut mode, own));
        Ok((mode, spent.work))
    }
}

impl<'a, F: Family> Integration<'a, F> {
    /// The chains begin in the chart that suits the `known` samples, or else in the family's first in which they can move.
    fn run(&mut self, known: &[Fitted]) -> Result<Option<Outcome>> {
        let (view, slots) = (&self.engine.quick, &self.peak.slots);
        let mut charts = view.straightest(slots, known, None).into_iter().chain(view.charts(slots));
        charts.find_map(|placed| self.beginning_in(placed, known).transpose()).transpose()
    }

    /// If the chains are slow, their samples choose another chart; and if a sketch has misled them, their samples guide a
    /// better one. Nothing from such a sketch is returned.
    fn beginning_in(&mut self, placed: Placed<'a, F>, known: &[Fitted]) -> Result<Option<Outcome>> {
        let mut attempt = Attempt {
            placed,
            given: known.to_vec(),
            guides: Vec::new(),
            sketcher: self.engine.quick.sketcher(&self.peak.slots),
            sketches: SKETCHES,
        };
        let mut sound = None;
        while let Some(outset) = self.outset(&mut attempt)? {
            let Some(Ending { outcome, straighter }) = self.chains(&attempt, &outset)? else {
                if sound.is_some() || outset.sketch.is_none() {
                    break;
                }
                attempt.sketches = 0;
                continue;
            };
            if straighter.is_none() && outcome.misjudged.is_empty() {
                return Ok(Some(outcome));
            }
            attempt.placed = straighter.unwrap_or(attempt.placed);
            attempt.given.clone_from(&outcome.samples);
            let seen = thinned(&outcome.samples, SAMPLED_GUIDES).into_iter().map(|sample| sample.slots);
            attempt.guides = Vec::from_iter(seen.chain(outcome.misjudged.clone()));
            attempt.sketches = attempt.sketches.saturating_sub(1);
            sound = outcome.misjudged.is_empty().then_some(outcome).or(sound);
        }
        Ok(sound)
    }

    /// None if the peak has no curvature in this chart. It adds the starts to the attempt's guides.
    fn outset(&mut self, attempt: &mut Attempt<'a, F>) -> Result<Option<Outset>> {
        let (view @ View { family, data }, peak) = (&self.engine.quick, self.peak);
        let placed @ Placed { chart, anchor, x } = &attempt.placed;
        let cheap = view.cheapened(&peak.slots);
        let goal = Goal::posterior(cheap.as_ref().unwrap_or(data), family, &peak.slots)?;
        let offset = family.model(&peak.slots).and_then(|model| Some(peak.chi2 - goal.chi2(family, &model)?));
        let known = view.placed_in(placed, &thinned(&attempt.given, KNOWN_SAMPLES), offset.unwrap_or(0.0));
        let starts = if attempt.given.is_empty() {
            Density::new(placed, &goal, &self.engine.control).starts(&mut self.rng)?
        } else {
            let stride = known.len().div_ceil(KNOWN_STARTS).max(1);
            known.iter().step_by(stride).map(|sample| sample.x.clone()).collect()
        };
        let covariance = chart.covariance(&goal, x, anchor);
        self.spent.add(&goal, view.price(&peak.slots))?;
        let Some((offset, covariance)) = offset.zip(covariance) else { return Ok(None) };
        let sketch = (attempt.sketches > 0).then(|| {
            let mut guides = if attempt.guides.is_empty() {
                guides_about(&**chart, x, anchor, &covariance)
            } else {
                Vec::new()
            };
            guides.extend(starts.iter().filter_map(|x| Some(chart.locate(x, anchor)?.0)));
            guides.append(&mut attempt.guides);
            attempt.sketcher.guided_by(&guides)
        });
        let allowed_error = SKETCH_ERRORS[SKETCHES - attempt.sketches.max(1)];
        Ok(Some(Outset { starts, known, covariance, offset, sketch: sketch.flatten(), allowed_error }))
    }

    /// Of the evidence so far.
    fn share(&self, ln_z: f64) -> f64 {
        (ln_z - ln_sum_exp([ln_z, self.rivals.ln_z])).exp()
    }

    fn outcome(&self, integral: Integral, placed: &Placed<'a, F>, outset: &Outset) -> Outcome {
        let Outset { offset, sketch, allowed_error, .. } = outset;
        let located = |own: &Sample| {
            Some(Fitted {
                slots: placed.chart.locate(&own.x, &placed.anchor)?.0,
                chi2: own.score.chi2 + offset,
            })
        };
        let samples: Vec<Fitted> = integral.samples.par_iter().in_pieces().filter_map(located).collect();
        let Engine { quick, exact, .. } = self.engine;
        let misleads = |own: &Discrepancy| {
            own.mean > *allowed_error && own.mean > SKETCH_SHARE * exact.discrepancy(&samples, 0.0).mean
        };
        let misjudged = sketch.as_ref().map(|_| quick.discrepancy(&samples, *offset)).filter(misleads);
        let integral = Integral { ln_z: integral.ln_z - 0.5 * offset, ..integral };
        Outcome { integral, samples, misjudged: misjudged.map_or(Vec::new(), |own| own.worst) }
    }

    /// A trial, which goes on to the end unless the chart or the sketch will not do. None if the chains cannot move.
    fn chains(
        &mut self,
        Attempt { placed, given, .. }: &Attempt<'a, F>,
        outset: &Outset,
    ) -> Result<Option<Ending<'a, F>>> {
        let (Engine { quick, sampler, control, .. }, slots) = (self.engine, &self.peak.slots);
        let view = View { family: quick.family.clone(), data: outset.sketch.as_ref().unwrap_or(quick.data) };
        let (goal, price) = (Goal::posterior(view.data, &view.family, slots)?, Cell::new(view.price(slots)));
        let density = Density::new(placed, &goal, control);
        let starts = density.allowed(outset.starts.clone())?;
        let ensemble = Ensemble::explore(
            &density,
            &starts,
            outset.known.clone(),
            outset.covariance.clone(),
            &mut self.rng,
        )?;

        let left = self.rivals.work.saturating_sub(self.spent.work);
        let budget = |ln_z: f64| {
            let share = self.share(ln_z - 0.5 * outset.offset);
            let is_over = share < NEGLIGIBLE_SHARE || price.get() * goal.light_curves() > left;
            let part = (BUDGET_PER_SHARE * share).clamp(*BUDGETS.start(), *BUDGETS.end());
            if is_over { 0 } else { (part * sampler.max_steps as f64) as usize }
        };
        let mut demand = Demand {
            min_steps: sampler.min_steps / CHAINS,
            max_steps: &budget,
            ess: sampler.ess * SAMPLES_FACTOR as f64,
            keep: sampler.keep.saturating_mul(SAMPLES_FACTOR),
            r_hat: GREATEST_R_HAT,
        };
        let brief = Demand { max_steps: &|ln_z| budget(ln_z).min(TRIAL_STEPS), ..demand };
        let mut ending = None;
        if let Some(mut ensemble) = ensemble
            && let Some(trial) = ensemble.run(&density, &brief)?
        {
            let mut outcome = self.outcome(trial, placed, outset);
            // The peak's light curve can be far cheaper than those that the chains reach, as with a larger source.
            let reached = thinned(&outcome.samples, PRICED_SAMPLES);
            price.set(price.get().max(
                reached.iter().map(|sample| view.price(&sample.slots)).sum::<u64>() / PRICED_SAMPLES as u64,
            ));
            let Integral { ln_z, r_hat, ess, .. } = outcome.integral;
            let part = (ESS_PER_SHARE * self.engine.share * self.share(ln_z))
                .clamp(*ESS_PARTS.start(), *ESS_PARTS.end());
            (demand.ess, demand.r_hat) =
                (part * demand.ess, (1.0 + (demand.r_hat - 1.0) / part).min(MINOR_R_HAT));
            outcome.integral.converged = demand.is_met(r_hat, ess);
            let is_done = outcome.integral.converged
                || budget(ln_z + 0.5 * outset.offset) <= TRIAL_STEPS
                || (self.rivals.overlap)(&thinned(&outcome.samples, OVERLAP_SAMPLES));
            let is_slow = !is_done && given.is_empty() && ess < SLOW * demand.ess;
            let straighter = is_slow.then(|| quick.straightest(slots, &outcome.samples, Some(0))).flatten();
            if !is_done
                && straighter.is_none()
                && outcome.misjudged.is_empty()
                && let Some(whole) = ensemble.run(&density, &demand)?
            {
                outcome = self.outcome(whole, placed, outset);
            }
            ending = Some(Ending { outcome, straighter });
        }
        self.spent.add(&goal, price.get())?;
        Ok(ending)
    }
}
