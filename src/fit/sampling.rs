//! One mode's posterior and evidence.

use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::density::Density;
use super::mode::Peak;
use super::tuning::*;
use super::{
    Engine, Evidence, Family, Fitted, Goal, Mode, Placed, Result, Sampled, Samples, View, guides_about,
};
use crate::prior::ln_sum_exp;
use crate::sampler::{CHAINS, Demand, Ensemble, GREATEST_R_HAT, Integral, Sample, stream};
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

/// Chains in one chart, and on one sketch of the data or none.
struct Attempt<'a, F: Family> {
    placed: Placed<'a, F>,
    /// Samples to start from.
    given: Vec<Fitted>,
    guides: Vec<Vec<f64>>,
    /// From 0.
    number: usize,
}

impl<F: Family> Engine<'_, F> {
    /// `mode` with new chains, which start from its `known` samples if it has any; and the work that they took.
    pub(super) fn sample(&self, mode: &Mode, known: &[Fitted], rivals: Rivals<'_>) -> Result<(Mode, u64)> {
        let (family, mut mode, mut spent) = (&self.quick.family, mode.clone(), Spent::default());
        let outcome = self.integrate(&mode.peak.at, known, rivals, &mut spent)?;
        let Some((outcome, top)) = outcome.zip(family.model(&mode.peak.at.slots)) else {
            return Ok((Mode { peak: Peak { converged: false, ..mode.peak }, ..mode }, spent.work));
        };
        let row = |own: &Fitted| Some((family.values(&family.model(&own.slots)?, &top), own.chi2));
        let mut samples = Samples::default();
        for (row, chi2) in outcome.samples.par_iter().filter_map(row).collect::<Vec<_>>() {
            samples.push(row, chi2, 0.0);
        }
        let Integral { ln_z, error, r_hat, ess, converged, .. } = outcome.integral;
        let evidence = Evidence { ln_z, error: Some(error) };
        mode.sampled = Some(Sampled {
            samples: samples.clone(),
            evidence,
            r_hat: Some(r_hat),
            ess,
            converged,
            limits: Vec::new(),
        });
        let (limits, (ml, higher)) = rayon::join(
            || self.quick.limits(&samples),
            || {
                rayon::join(
                    || self.exact.ml_from_samples(&mode, &self.quick),
                    || self.exact.higher_peak(&mode, EXACT_DESCENT),
                )
            },
        );
        let limits = limits?;
        mode.sampled.iter_mut().for_each(|own| own.limits.clone_from(&limits));
        ml?.into_iter().for_each(|own| mode.absorb(own));
        higher?.into_iter().for_each(|own| self.exact.lift(&mut mode, own));
        Ok((Mode { failures: mode.failures + spent.failures, ..mode }, spent.work))
    }

    /// The chains begin in the family's first chart. If they are slow there, their samples choose another; and if a
    /// sketch has misled them, their samples guide a better one.
    fn integrate(
        &self,
        peak: &Fitted,
        known: &[Fitted],
        rivals: Rivals<'_>,
        spent: &mut Spent,
    ) -> Result<Option<Outcome>> {
        let view = &self.quick;
        let placed = view
            .straightest(&peak.slots, known, None)
            .unwrap_or_else(|| view.charts(&peak.slots).swap_remove(0));
        let mut attempt = Attempt { placed, given: known.to_vec(), guides: Vec::new(), number: 0 };
        let mut rng =
            stream(self.seed, fingerprint(&Vec::from_iter(peak.slots.iter().map(|own| (own * 1e4) as i64))));
        let mut latest = None;
        loop {
            let before = attempt.number;
            latest = self.attempt(&mut attempt, peak, rivals, spent, &mut rng)?.or(latest);
            if attempt.number == before {
                return Ok(latest);
            }
        }
    }

    /// If another attempt must follow, it leaves that in the place of this one.
    fn attempt<'a>(
        &'a self,
        attempt: &mut Attempt<'a, F>,
        peak: &Fitted,
        rivals: Rivals<'_>,
        spent: &mut Spent,
        rng: &mut ChaCha8Rng,
    ) -> Result<Option<Outcome>> {
        let (view @ View { family, data }, Attempt { placed, given, guides, number }) =
            (&self.quick, &mut *attempt);
        let Placed { chart, anchor, x } = &*placed;
        let goal = Goal::posterior(data, family, &peak.slots)?;
        // The thinned data's chi2 differs from that of all points by a constant.
        let offset = family.model(&peak.slots).and_then(|model| Some(peak.chi2 - goal.chi2(family, &model)?));
        let starts = if given.is_empty() {
            Density::new(placed, &goal, &self.control).starts(rng)?
        } else {
            view.placed_in(placed, &thinned(given, OVERLAP_SAMPLES)).into_iter().map(|(x, _)| x).collect()
        };
        let covariance = chart.covariance(&goal, x, anchor);
        spent.add(&goal, view.price(&peak.slots))?;
        let Some((offset, covariance)) = offset.zip(covariance) else { return Ok(None) };

        guides.extend(starts.iter().filter_map(|x| Some(chart.locate(x, anchor)?.0)));
        guides.extend(guides_about(&**chart, x, anchor, &covariance));
        let sketch = (*number < SKETCHES).then(|| view.sketched(&peak.slots, guides)).flatten();
        let sketched = View { family: family.clone(), data: sketch.as_ref().unwrap_or(data) };
        let (goal, price) =
            (Goal::posterior(sketched.data, family, &peak.slots)?, sketched.price(&peak.slots));
        let density = Density::new(placed, &goal, &self.control);
        let left = rivals.work.saturating_sub(spent.work);
        let share_of = |ln_z: f64| (ln_z - ln_sum_exp([ln_z, rivals.ln_z])).exp();
        let budget = |ln_z: f64| {
            let share = share_of(ln_z - 0.5 * offset);
            let part = if share < NEGLIGIBLE_SHARE || price * goal.light_curves() > left {
                0.0
            } else {
                (BUDGET_PER_SHARE * share).clamp(*BUDGETS.start(), *BUDGETS.end())
            };
            (part * self.sampler.max_steps as f64) as usize
        };
        let (ess, keep) =
            (self.sampler.ess * SAMPLES_FACTOR as f64, self.sampler.keep.saturating_mul(SAMPLES_FACTOR));
        let demand = Demand {
            min_steps: self.sampler.min_steps / CHAINS,
            max_steps: &budget,
            ess,
            keep,
            r_hat: GREATEST_R_HAT,
        };
        let brief = Demand { max_steps: &|ln_z| budget(ln_z).min(TRIAL_STEPS), ..demand };
        let outcome_of = |integral: Integral| {
            let located = |own: &Sample| {
                Some(Fitted { slots: chart.locate(&own.x, anchor)?.0, chi2: own.score.chi2 + offset })
            };
            let samples: Vec<Fitted> = integral.samples.par_iter().filter_map(located).collect();
            let misjudged =
                if sketch.is_some() { view.misjudged(&samples, offset, SKETCH_ERROR) } else { Vec::new() };
            Outcome {
                integral: Integral { ln_z: integral.ln_z - 0.5 * offset, ..integral },
                samples,
                misjudged,
            }
        };

        let (mut outcome, mut other) = (None, None);
        if let Some(mut ensemble) = Ensemble::explore(&density, &density.allowed(starts)?, covariance, rng)?
            && let Some(mut trial) = ensemble.run(&density, &brief)?.map(outcome_of)
        {
            let is_minor = share_of(trial.integral.ln_z) < MINOR_SHARE;
            let demand =
                if is_minor { Demand { ess: MINOR_ESS * ess, r_hat: MINOR_R_HAT, ..demand } } else { demand };
            trial.integral.converged = demand.is_met(trial.integral.r_hat, trial.integral.ess);
            let is_done = trial.integral.converged
                || budget(trial.integral.ln_z + 0.5 * offset) <= TRIAL_STEPS
                || (rivals.overlap)(&thinned(&trial.samples, OVERLAP_SAMPLES));
            if !is_done && given.is_empty() && trial.integral.ess < SLOW * demand.ess {
                other = view.straightest(&peak.slots, &trial.samples, Some(0));
            }
            let goes_on = !is_done && other.is_none() && trial.misjudged.is_empty();
            outcome =
                if goes_on { ensemble.run(&density, &demand)?.map(outcome_of) } else { None }.or(Some(trial));
        }
        spent.add(&goal, price)?;
        if let Some(own) = outcome.as_ref().filter(|own| other.is_some() || !own.misjudged.is_empty()) {
            attempt.given.clone_from(&own.samples);
            attempt.guides.extend_from_slice(&own.misjudged);
            attempt.number += 1;
            other.into_iter().for_each(|own| attempt.placed = own);
        }
        Ok(outcome)
    }
}
