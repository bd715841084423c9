//! Modes under another prior, or for more data, from the samples in hand.

use rayon::prelude::*;

use super::engine::rank;
use super::tuning::*;
use super::{Engine, Evidence, Family, Fitted, Mode, Result, Sampled, Samples};
use crate::prior::ln_sum_exp;
use crate::sampler::Effort;
use crate::splitting::InPieces;

/// What differs from the fit that the modes came from.
pub(crate) enum Change<'a, F> {
    /// From that of this family.
    Prior(&'a F),
    Data,
}

/// A mode of that fit.
pub(crate) struct Earlier {
    pub peak: Vec<f64>,
    pub ml: Fitted,
    pub sampled: Option<Sampled>,
    pub failures: usize,
}

impl<F: Family> Engine<'_, F> {
    /// Reweights each mode's samples. After new data, or if a mode that could matter is left with too few, those
    /// without samples go the whole path again, with the `spare` starts. The second value says whether they did.
    pub fn carry(
        &self,
        earlier: &[Earlier],
        change: &Change<'_, F>,
        spare: &[Vec<f64>],
    ) -> Result<(Vec<Mode>, bool)> {
        let effort = match change {
            // A descent has two charts.
            Change::Prior(_) => {
                let evaluations = CARRYING_WORK / (2 * earlier.len() * self.exact.data.n_points());
                Effort { evaluations: evaluations.clamp(2, EXACT_DESCENT.evaluations), ..EXACT_DESCENT }
            }
            Change::Data => EXACT_DESCENT,
        };
        let carried: Vec<_> =
            earlier.par_iter().in_pieces().map(|own| self.carried(own, change, effort)).collect();
        let mut modes: Vec<Mode> =
            carried.into_iter().filter_map(Result::transpose).collect::<Result<_>>()?;
        let ln_total = ln_sum_exp(modes.iter().map(|mode| mode.evidence().ln_z));
        let is_sound = |mode: &Mode| mode.sampled.is_some() || !self.could_matter(mode, ln_total);
        if matches!(change, Change::Prior(_))
            && modes.iter().all(is_sound)
            && modes.iter().any(|mode| mode.sampled.is_some())
        {
            rank(&mut modes);
            return Ok((modes, false));
        }
        let (mut kept, lost): (Vec<Mode>, Vec<Mode>) =
            modes.into_iter().partition(|mode| mode.sampled.is_some());
        let starts: Vec<Vec<f64>> =
            lost.into_iter().map(|mode| mode.peak.at.slots).chain(spare.to_vec()).collect();
        kept.extend(self.peaks(&starts)?);
        Ok((self.resolve(kept)?, self.most_sampled > 0))
    }

    fn carried(&self, earlier: &Earlier, change: &Change<'_, F>, effort: Effort) -> Result<Option<Mode>> {
        self.control.check_interrupt()?;
        let for_ml = matches!(change, Change::Data).then_some(effort);
        let Some(mut mode) = self.exact.climb(&earlier.peak, effort, for_ml)? else { return Ok(None) };
        mode.failures += earlier.failures;
        if let Some(effort) = for_ml {
            self.exact.lower_ml(&earlier.ml.slots, effort, &mut mode)?;
        } else if earlier.ml.chi2 < mode.ml.chi2 {
            mode.ml = earlier.ml.clone();
        }
        let Some(old) = &earlier.sampled else { return Ok(Some(mode)) };
        let before = &self
            .exact
            .facing(&old.samples, &earlier.peak, &mode.peak.at.slots)
            .unwrap_or_else(|| old.samples.clone());
        // New data have other fluxes.
        let mut samples = if for_ml.is_some() { before.clone().without_fluxes() } else { before.clone() };
        let family = &self.quick.family;
        let chi2 = |model: &F::Model| family.fit(self.quick.data, model).map_or(f64::MAX, |fit| fit.chi2);
        let offset = family.model(&mode.peak.at.slots).map_or(0.0, |model| mode.peak.at.chi2 - chi2(&model));
        for row in 0..samples.rows.len() {
            let Some((_, model)) = self.quick.restore(before, row) else { return Ok(Some(mode)) };
            samples.ln_weights[row] += match change {
                Change::Prior(family) => self.ln_ratio(family, &model)?.min(f64::MAX),
                Change::Data => {
                    samples.chi2[row] = chi2(&model) + offset;
                    -0.5 * (samples.chi2[row] - old.samples.chi2[row])
                }
            };
        }
        // The evidence changes by the mean weight.
        let [before, after] = [&old.samples, &samples].map(|own| ln_sum_exp(own.ln_weights.iter().copied()));
        let kept = (samples.efficiency() / old.samples.efficiency()).min(1.0);
        let ess = old.ess * kept;
        if after.is_infinite() {
            return Ok(Some(mode));
        }
        if ess < LEAST_CARRIED_ESS.min(0.5 * old.ess)
            || self.are_too_narrow(&old.samples, change, after - before)?
        {
            return Ok(Some(mode));
        }
        samples.ln_weights.iter_mut().for_each(|ln_weight| *ln_weight -= after - before);
        let error = old.evidence.error.map(|own| own.hypot(((1.0 - kept) / ess).sqrt()));
        let evidence = Evidence { ln_z: old.evidence.ln_z + after - before, error };
        mode.sampled = Some(Sampled { samples, evidence, ess, limits: old.limits.clone(), ..*old });
        if for_ml.is_some() {
            self.exact.ml_from_samples(&mode, &self.quick)?.into_iter().for_each(|own| mode.absorb(own));
        }
        self.exact.higher_peak(&mode, effort)?.into_iter().for_each(|own| self.exact.lift(&mut mode, own));
        Ok(Some(mode))
    }

    /// ln of the new prior over the old.
    fn ln_ratio(&self, before: &F, model: &F::Model) -> Result<f64> {
        let now = self.quick.family.ln_prior(model)?;
        Ok(if now.is_finite() { now - before.ln_prior(model)? } else { now })
    }

    /// Whether the old prior kept the chains from where the new one wants them, which their weights cannot show.
    fn are_too_narrow(&self, samples: &Samples, change: &Change<'_, F>, ln_mean_weight: f64) -> Result<bool> {
        let Change::Prior(before) = change else { return Ok(false) };
        let rows: Vec<Vec<f64>> = samples
            .evenly(3 * OVERLAP_SAMPLES)
            .filter_map(|row| Some(self.quick.restore(samples, row)?.0))
            .collect();
        let mean = |slot: usize| rows.iter().map(|row| row[slot]).sum::<f64>() / rows.len() as f64;
        let mean: Vec<f64> = (0..rows.first().map_or(0, Vec::len)).map(mean).collect();
        let mut heavy = 0;
        for row in &rows {
            let spread: Vec<f64> =
                row.iter().zip(&mean).map(|(own, mean)| mean + SPREAD * (own - mean)).collect();
            let ln_weight =
                self.quick.family.model(&spread).map(|model| self.ln_ratio(before, &model)).transpose()?;
            heavy += usize::from(ln_weight.is_some_and(|own| own > ln_mean_weight + SPREAD_LN_WEIGHT));
        }
        Ok(10 * heavy > rows.len())
    }
}
