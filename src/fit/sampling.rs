//! One mode's posterior and evidence.

use rayon::prelude::*;

use super::density::Density;
use super::mode::Peak;
use super::tuning::*;
use super::{Engine, Evidence, Family, Fitted, Goal, Mode, Placed, Result, Sampled, Samples, View};
use crate::prior::ln_sum_exp;
use crate::sampler::{CHAINS, Demand, Ensemble, Integral, Target, stream};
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
}

pub(super) fn thinned(samples: &[Fitted], count: usize) -> Vec<Fitted> {
    samples.iter().step_by(samples.len().div_ceil(count).max(1)).cloned().collect()
}

impl<F: Family> Engine<'_, F> {
    /// `mode` with new chains, which start from its `known` samples if it has any; and the work that they took.
    pub(super) fn sample(&self, mode: &Mode, known: &[Fitted], rivals: Rivals<'_>) -> Result<(Mode, u64)> {
        let View { family, data } = &self.quick;
        let goal = Goal::posterior(data, family, &mode.peak.at.slots)?;
        let mut mode = mode.clone();
        let top = family.model(&mode.peak.at.slots);
        let price = self.quick.price(&mode.peak.at.slots);
        let has_spent = || price * goal.light_curves() > rivals.work;
        let (Some(outcome), Some(top)) =
            (self.integrate(&goal, &mode.peak.at, known, rivals, &has_spent)?, top)
        else {
            return Ok((
                Mode { peak: Peak { converged: false, ..mode.peak }, ..mode },
                price * goal.light_curves(),
            ));
        };
        let row = |own: &Fitted| Some((family.values(&family.model(&own.slots)?, &top), own.chi2));
        let mut samples = Samples::default();
        for (row, chi2) in outcome.samples.par_iter().filter_map(row).collect::<Vec<_>>() {
            samples.push(row, chi2, 0.0);
        }
        let Integral { ln_z, error, r_hat, ess, converged, .. } = outcome.integral;
        let (evidence, limits) = (Evidence { ln_z, error: Some(error) }, self.quick.limits(&samples)?);
        mode.sampled = Some(Sampled { samples, evidence, r_hat: Some(r_hat), ess, converged, limits });
        self.exact.lower_ml_from_samples(&mut mode, &self.quick)?;
        self.exact.improve(&mut mode, EXACT_DESCENT)?;
        Ok((Mode { failures: mode.failures + goal.failures()?, ..mode }, price * goal.light_curves()))
    }

    /// The chains begin in the family's first chart. If they are slow there, their samples choose another.
    fn integrate(
        &self,
        goal: &Goal<'_>,
        peak: &Fitted,
        known: &[Fitted],
        rivals: Rivals<'_>,
        has_spent: &dyn Fn() -> bool,
    ) -> Result<Option<Outcome>> {
        let view = &self.quick;
        // The thinned data's chi2 differs from that of all points by a constant.
        let quick = view.family.model(&peak.slots).and_then(|model| goal.chi2(&view.family, &model));
        let Some(offset) = quick.map(|own| peak.chi2 - own) else { return Ok(None) };
        let budget = |ln_z: f64| {
            let share = (ln_z - 0.5 * offset - ln_sum_exp([ln_z - 0.5 * offset, rivals.ln_z])).exp();
            let part = if share < NEGLIGIBLE_SHARE || has_spent() {
                0.0
            } else {
                (BUDGET_PER_SHARE * share).clamp(*BUDGETS.start(), *BUDGETS.end())
            };
            (part * self.sampler.max_steps as f64) as usize
        };
        let (ess, keep) =
            (self.sampler.ess * SAMPLES_FACTOR as f64, self.sampler.keep.saturating_mul(SAMPLES_FACTOR));
        let demand = Demand { min_steps: self.sampler.min_steps / CHAINS, max_steps: &budget, ess, keep };
        let mut rng =
            stream(self.seed, fingerprint(&Vec::from_iter(peak.slots.iter().map(|own| (own * 1e4) as i64))));
        let mut begin = |density: &Density<'_, F>, given: &[Fitted]| {
            let mut starts = if given.is_empty() { density.starts(&mut rng)? } else { Vec::new() };
            for (x, _) in view.placed_in(&density.placed, &thinned(given, OVERLAP_SAMPLES)) {
                starts.extend(density.score(&x)?.map(|_| x));
            }
            let Placed { chart, anchor, x } = &density.placed;
            chart
                .covariance(goal, x, anchor)
                .map_or(Ok(None), |own| Ensemble::explore(density, &starts, own, &mut rng))
        };
        let run = |ensemble: &mut Ensemble,
                   density: &Density<'_, F>,
                   demand: &Demand<'_>|
         -> Result<Option<Outcome>> {
            let Placed { chart, anchor, .. } = &density.placed;
            Ok(ensemble.run(density, demand)?.map(|integral| {
                let located = integral
                    .samples
                    .iter()
                    .filter_map(|own| Some((chart.locate(&own.x, anchor)?.0, own.score.chi2)));
                let samples = located.map(|(slots, chi2)| Fitted { slots, chi2: chi2 + offset }).collect();
                Outcome { integral: Integral { ln_z: integral.ln_z - 0.5 * offset, ..integral }, samples }
            }))
        };

        let placed = view
            .straightest(&peak.slots, known, None)
            .unwrap_or_else(|| view.charts(&peak.slots).swap_remove(0));
        let density = Density::new(placed, goal, &self.control);
        let Some(mut ensemble) = begin(&density, known)? else { return Ok(None) };
        let brief = Demand { max_steps: &|ln_z| budget(ln_z).min(TRIAL_STEPS), ..demand };
        let Some(trial) = run(&mut ensemble, &density, &brief)? else { return Ok(None) };
        let is_spent = budget(trial.integral.ln_z + 0.5 * offset) <= TRIAL_STEPS;
        if trial.integral.converged || is_spent || (rivals.overlap)(&thinned(&trial.samples, OVERLAP_SAMPLES))
        {
            return Ok(Some(trial));
        }
        let is_slow = known.is_empty() && trial.integral.ess < SLOW * ess;
        let other = is_slow.then(|| view.straightest(&peak.slots, &trial.samples, Some(0))).flatten();
        if let Some(density) = other.map(|placed| Density::new(placed, goal, &self.control))
            && let Some(mut ensemble) = begin(&density, &trial.samples)?
        {
            return Ok(run(&mut ensemble, &density, &demand)?.or(Some(trial)));
        }
        Ok(run(&mut ensemble, &density, &demand)?.or(Some(trial)))
    }
}
