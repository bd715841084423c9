//! From a starting point to the posterior's maximum, and to the least chi2 beside it.

use nalgebra::DVector;
use rayon::prelude::*;

use super::chart::change;
use super::mode::Peak;
use super::tuning::{BRIEF_DESCENT, END_ONE_IN, EXACT_DESCENT, FOOTPRINT_SAMPLES, LOOSE, SAME_PEAK};
use super::{Estimate, Family, Fitted, Goal, Mode, Placed, Result, Sampled, Samples, View};
use crate::model::Observations;
use crate::sampler::{Effort, ln_volume, regularised_inverse};
use crate::sorting::SortByValue;
use crate::splitting::InPieces;

/// Errors are carried over to a family's values by steps this long along the covariance's columns.
const NUDGE: f64 = 1e-3;

impl<F: Family> Placed<'_, F> {
    /// Where a descent from here ends, and whether it had converged.
    fn descend(&self, goal: &Goal<'_>, effort: Effort) -> Option<(Fitted, bool)> {
        let minimum = self.chart.descend(goal, &self.x, self.anchor, effort)?;
        let (slots, _) = self.chart.locate(&minimum.x, &minimum.state)?;
        Some((Fitted { slots, chi2: minimum.quadratic.chi2 }, minimum.converged))
    }
}

impl<F: Family> View<'_, F> {
    pub(super) fn charts(&self, slots: &[f64]) -> Vec<Placed<'_, F>> {
        Placed::all(&self.family, slots, self.data.times())
    }

    /// In the family's first chart alone.
    pub fn descend_briefly(&self, goal: &Goal<'_>, start: &[f64], effort: Effort) -> Option<Fitted> {
        self.charts(start).iter().find_map(|placed| placed.descend(goal, effort)).map(|(end, _)| end)
    }

    /// In the family's first chart and then in the slots, since the best model may lie beyond that chart. It gives
    /// where the descent ended, and whether it had converged.
    pub fn descend(&self, goal: &Goal<'_>, start: &[f64], effort: Effort) -> Option<(Fitted, bool)> {
        let within = |placed: &Placed<'_, F>| placed.descend(goal, effort);
        let charted = self.charts(start).split_last()?.1.first().and_then(within);
        let start = charted.as_ref().map_or(start, |(own, _)| &own.slots);
        let (end, converged) = within(&Placed::plain(&self.family, start)).or(charted.clone())?;
        Some((end, converged || charted.is_some_and(|(_, converged)| converged)))
    }

    /// The peak next to `start`, as a mode that is yet to be sampled. Its least chi2 is sought with the second
    /// effort, if there is one. None if no light curve there can be computed.
    pub fn climb(&self, start: &[f64], effort: Effort, for_ml: Option<Effort>) -> Result<Option<Mode>> {
        let Some(mut cheap) = (effort.evaluations > 1).then(|| self.cheapened(start)).flatten() else {
            return self.climb_on_own_data(start, effort, for_ml);
        };
        let goal = Goal::posterior(&cheap, &self.family, start)?;
        let (before, near) = (goal.value(&self.family, start), self.descend(&goal, start, effort));
        let (failures, Some((near, _))) = (goal.failures()?, near) else { return Ok(None) };
        // Cheapened data are right only about the model that they were made for.
        if before.is_none_or(|before| before - near.chi2 > SAME_PEAK) {
            cheap = self.cheapened(&near.slots).unwrap_or_else(|| self.data.clone());
        }
        let Some(mut mode) = self.on(&cheap).climb_on_own_data(&near.slots, effort, for_ml)? else {
            return Ok(None);
        };
        let goal = Goal::likelihood(self.data);
        let chi2 = |fitted: &Fitted| goal.chi2(&self.family, &self.family.model(&fitted.slots)?);
        let at_peak = chi2(&mode.peak.at);
        let least = if mode.ml.slots == mode.peak.at.slots { at_peak } else { chi2(&mode.ml) };
        let Some((at_peak, least)) = at_peak.zip(least) else { return Ok(None) };
        mode.peak.ln_z -= 0.5 * (at_peak - mode.peak.at.chi2);
        (mode.peak.at.chi2, mode.ml.chi2) = (at_peak, least);
        if at_peak < least {
            mode.ml = mode.peak.at.clone();
        }
        Ok(Some(Mode { failures: mode.failures + failures, ..mode }))
    }

    /// Its data, for less work about the model of these slots.
    pub fn cheapened(&self, slots: &[f64]) -> Option<Observations> {
        self.family.cheapened(self.data, &self.family.model(slots)?)
    }

    pub fn on<'b>(&self, data: &'b Observations) -> View<'b, F> {
        View { family: self.family.clone(), data }
    }

    fn climb_on_own_data(
        &self,
        start: &[f64],
        effort: Effort,
        for_ml: Option<Effort>,
    ) -> Result<Option<Mode>> {
        let goal = Goal::posterior(self.data, &self.family, start)?;
        let end = self.descend(&goal, start, effort);
        goal.failures()?;
        let Some((end, converged)) = end else { return Ok(None) };
        let slots = self.reported(&goal.support.nearest(&end.slots))?;
        let Some(peak) = self.peak_at(slots, converged)? else { return Ok(None) };
        let mut mode = Mode { ml: peak.at.clone(), peak, sampled: None, failures: goal.failures()? };
        if let Some(effort) = for_ml {
            self.lower_ml(&mode.ml.slots.clone(), effort, &mut mode)?;
        }
        Ok(Some(mode))
    }

    pub(super) fn lower_ml(&self, start: &[f64], effort: Effort, mode: &mut Mode) -> Result<()> {
        let cheap = self.cheapened(start);
        let (goal, exact) =
            (Goal::likelihood(cheap.as_ref().unwrap_or(self.data)), Goal::likelihood(self.data));
        let restated = |(end, _): (Fitted, bool)| {
            Some(Fitted { chi2: exact.chi2(&self.family, &self.family.model(&end.slots)?)?, ..end })
        };
        if let Some(end) =
            self.descend(&goal, start, effort).and_then(restated).filter(|end| end.chi2 < mode.ml.chi2)
        {
            mode.ml = Fitted { slots: self.reported(&end.slots)?, ..end };
        }
        mode.failures += goal.failures()?;
        Ok(())
    }

    /// The least chi2 may lie in a corner of the mode that has little weight, so the likeliest sample at either end of
    /// each value that can have a limit descends too, on the `quick` view.
    /// It gives a mode to absorb.
    pub(super) fn ml_from_samples(&self, mode: &Mode, quick: &Self) -> Result<Option<Mode>> {
        let (mut samples, goal) = (self.witnesses(mode, FOOTPRINT_SAMPLES), Goal::likelihood(quick.data));
        if samples.is_empty() {
            return Ok(None);
        }
        let likeliest = |some: &[Fitted]| some.iter().min_by(|a, b| a.chi2.total_cmp(&b.chi2)).cloned();
        let (mut starts, end) = (Vec::from_iter(likeliest(&samples)), samples.len().div_ceil(END_ONE_IN));
        let slots = self.family.slots(&mode.peak.at.slots);
        for slot in (0..slots.len()).filter(|&slot| slots[slot].logarithm_of.is_some()) {
            samples.sort_by_value(|own| own.slots[slot]);
            if samples[samples.len() - end].slots[slot] - samples[end - 1].slots[slot] > LOOSE {
                starts.extend(
                    [&samples[..end], &samples[samples.len() - end..]].into_iter().filter_map(likeliest),
                );
            }
        }
        let ends: Vec<Fitted> = starts
            .par_iter()
            .in_pieces()
            .filter_map(|own| Some(quick.descend(&goal, &own.slots, BRIEF_DESCENT)?.0))
            .collect();
        let mut lower = Mode { peak: mode.peak.clone(), ml: mode.ml.clone(), sampled: None, failures: 0 };
        likeliest(&ends)
            .map(|best| self.lower_ml(&best.slots, EXACT_DESCENT, &mut lower).map(|()| lower))
            .transpose()
    }

    pub(super) fn restore(&self, samples: &Samples, row: usize) -> Option<(Vec<f64>, F::Model)> {
        self.family.restore(&|name| samples.value(row, name))
    }

    /// Climbs again from the highest sample, if that is nearly as high as the peak.
    pub(super) fn higher_peak(&self, mode: &Mode, effort: Effort) -> Result<Option<Mode>> {
        let Some(Sampled { samples, .. }) = &mode.sampled else { return Ok(None) };
        let height = |(row, chi2): (usize, &f64)| {
            let (slots, model) = self.restore(samples, row)?;
            Some(self.family.ln_prior(&model).map(|ln_prior| (chi2 - 2.0 * ln_prior, slots)))
        };
        let mut best = (mode.peak.deviance() + 1.0, None);
        for own in samples.chi2.par_iter().in_pieces().enumerate().filter_map(height).collect::<Vec<_>>() {
            let (deviance, slots) = own?;
            best = if deviance < best.0 { (deviance, Some(slots)) } else { best };
        }
        best.1.map_or(Ok(None), |slots| self.climb(&slots, effort, None))
    }

    /// Absorbs a mode that is held, and takes its peak if that is the better.
    pub(super) fn lift(&self, mode: &mut Mode, held: Mode) {
        if mode.prefers(&held.peak) {
            let old = std::mem::replace(&mut mode.peak, held.peak.clone()).at.slots;
            if let Some(sampled) = &mut mode.sampled
                && let Some(samples) = self.facing(&sampled.samples, &old, &mode.peak.at.slots)
            {
                sampled.samples = samples;
            }
        }
        mode.absorb(held);
    }

    /// Of `slots` and its twins.
    fn form_nearest(&self, slots: &[f64], to: &[f64]) -> Vec<f64> {
        let scales = self.family.slots(to);
        let distance = |own: &Vec<f64>| {
            (0..to.len())
                .map(|row| (change(&self.family, row, to[row], own[row]) / scales[row].axis.scale).powi(2))
                .sum::<f64>()
        };
        self.twins(slots)
            .into_iter()
            .fold(slots.to_vec(), |best, own| if distance(&own) < distance(&best) { own } else { best })
    }

    /// Samples from about an `old` peak, in the form of a new `peak` that is reported as another of its twins. None if
    /// they have that form.
    pub(super) fn facing(&self, samples: &Samples, old: &[f64], peak: &[f64]) -> Option<Samples> {
        (self.form_nearest(old, peak) != old).then_some(())?;
        let (top, mut turned) = (self.family.model(peak)?, Samples::default());
        for row in 0..samples.rows.len() {
            let model = self.family.model(&self.form_nearest(&self.restore(samples, row)?.0, peak))?;
            turned.push(self.family.values(&model, &top), samples.chi2[row], samples.ln_weights[row]);
        }
        Some(turned)
    }

    fn peak_at(&self, slots: Vec<f64>, converged: bool) -> Result<Option<Peak>> {
        let (family, goal) = (&self.family, Goal::posterior(self.data, &self.family, &slots)?);
        let Some(model) = family.model(&slots) else { return Ok(None) };
        let ln_prior = family.ln_prior(&model)?;
        let goal = if ln_prior.is_finite() { goal } else { Goal::likelihood(self.data) };
        let by_curvature = |placed: &Placed<'_, F>| {
            let Placed { chart, anchor, x } = placed;
            let curvature = chart.quadratic(&goal, x, anchor)?.0.curvature;
            let covariance = regularised_inverse(&curvature, chart.axes());
            let (chi2, mut nudged) = (goal.chi2(family, &model)?, Samples::default());
            let steps = covariance.clone().cholesky()?.unpack() * NUDGE;
            // From a peak on a bound, a step may leave the family on one side.
            let neighbours = steps.column_iter().map(|step| {
                [1.0, -1.0].into_iter().find_map(|side| {
                    chart.model((DVector::from_row_slice(x) + step * side).as_slice(), anchor)
                })
            });
            for own in [chart.model(x, anchor)].into_iter().chain(neighbours) {
                own.iter().for_each(|own| nudged.push(family.values(own, &model), 0.0, 0.0));
            }
            let estimate = |(column, (name, value)): (usize, (&str, f64))| {
                let squares = nudged.rows.iter().map(|row| (row[column] - nudged.rows[0][column]).powi(2));
                Estimate { name: name.into(), value, error: squares.sum::<f64>().sqrt() / NUDGE }
            };
            Some(Peak {
                at: Fitted { slots: slots.clone(), chi2 },
                ln_prior,
                ln_z: ln_prior + placed.volume(x)?.1.abs().ln() + 0.5 * (ln_volume(&covariance)? - chi2),
                estimates: family.values(&model, &model).into_iter().enumerate().map(estimate).collect(),
                n_eff: curvature.dot(&covariance).clamp(0.0, x.len() as f64),
                converged,
            })
        };
        Ok(self.charts(&slots).iter().find_map(by_curvature))
    }
}
