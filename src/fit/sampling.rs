//! One mode's posterior and evidence.

use nalgebra::DVector;
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::tuning::*;
use super::{Engine, Evidence, Family, FitError, Goal, Mode, Placed, Result, Sampled, Samples, View};
use crate::prior::ln_sum_exp;
use crate::sampler::{CHAINS, Demand, Score, Target, integrate, stream};
use crate::tasks::{Control, fingerprint};

/// The posterior per volume of a chart.
struct Density<'a, F: Family> {
    placed: &'a Placed<'a, F>,
    goal: &'a Goal<'a>,
    control: &'a Control,
    /// The sign of the chart's volume at the peak. Where it has the other, the chart covers models a second time.
    orientation: f64,
}

impl<F: Family> Target for Density<'_, F> {
    type Error = FitError;

    fn score(&self, x: &[f64]) -> Result<Option<Score>> {
        self.control.check_interrupt()?;
        let family = self.placed.chart.family();
        let is_valid = |(slots, volume): &(Vec<f64>, f64)| {
            volume * self.orientation > 0.0 && family.slots(slots).iter().zip(slots).all(|(slot, own)| slot.axis.holds(*own))
        };
        let located = self.placed.chart.holds(x).then(|| self.placed.volume(x)).flatten().filter(is_valid);
        let Some((model, volume)) = located.and_then(|(slots, volume)| Some((family.model(&slots)?, volume))) else {
            return Ok(None);
        };
        let ln_prior = family.ln_prior(&model)? + volume.abs().ln();
        Ok(ln_prior.is_finite().then(|| self.goal.chi2(family, &model)).flatten().map(|chi2| Score { chi2, ln_prior }))
    }

    fn local_covariance(&self, x: &[f64]) -> Option<Vec<f64>> {
        Some(self.placed.chart.covariance(self.goal, x, &self.placed.anchor)?.as_slice().to_vec())
    }
}

impl<F: Family> Density<'_, F> {
    /// The peak, and where brief descents from shaken copies of it end.
    fn starts(&self, rng: &mut impl Rng) -> Result<Vec<Vec<f64>>> {
        let Placed { chart, anchor, x } = self.placed;
        let mut shaken = vec![x.clone(); if chart.rugged().is_empty() { 0 } else { crate::sampler::knob("SHAKES", SHAKES as f64) as usize }];
        for (index, x) in shaken.iter_mut().enumerate() {
            // Each choice of the rugged coordinates has its turn.
            let choice = index % ((1 << chart.rugged().len()) - 1) + 1;
            for (_, &axis) in chart.rugged().iter().enumerate().filter(|(bit, _)| choice >> bit & 1 == 1) {
                x[axis] += crate::sampler::knob("SIZE", SHAKE_SIZE) * chart.axes()[axis].scale * rng.sample::<f64, _>(StandardNormal);
            }
        }
        let settle = |x: &Vec<f64>| Some(chart.descend(self.goal, x, *anchor, BRIEF_DESCENT)?.x);
        let mut scored = Vec::new();
        for x in [x.clone()].into_iter().chain(shaken.par_iter().filter_map(settle).collect::<Vec<_>>()) {
            scored.extend(self.score(&x)?.map(|score| (x, score.deviance())));
        }
        let least = scored.iter().map(|(_, deviance)| *deviance).fold(f64::INFINITY, f64::min);
        Ok(scored.into_iter().filter(|(_, own)| *own < least + 2.0 * SHAKEN_WITHIN).map(|(x, _)| x).collect())
    }
}

impl<F: Family> View<'_, F> {
    /// Of the charts about `peak` that hold most of `others`, that in which the posterior is most nearly Gaussian.
    pub(super) fn straightest(&self, goal: &Goal<'_>, peak: &[f64], others: &[Vec<f64>]) -> Placed<'_, F> {
        let miss = |placed: &Placed<'_, F>| {
            let Placed { chart, anchor, x } = placed;
            let held = others.iter().filter_map(|slots| placed.place(slots, &self.family.model(slots)?)).count();
            (held as f64 >= CONTAINED * others.len() as f64).then_some(())?;
            let (own, factor) = (chart.value(goal, x, anchor)?, chart.covariance(goal, x, anchor)?.cholesky()?.unpack());
            let probes = factor.column_iter().flat_map(|step| [step * PROBE_ERRORS, step * -PROBE_ERRORS]);
            let at = |step: DVector<f64>| chart.value(goal, (DVector::from_row_slice(x) + step).as_slice(), anchor);
            let excess = probes.map(|step| at(step).map_or(WORST_MISS, |there| there - own - PROBE_ERRORS.powi(2)));
            Some(excess.map(|excess| excess.clamp(0.0, WORST_MISS).ln_1p()).sum::<f64>())
        };
        let mut charts = self.charts(peak);
        let mut best = (charts.len() - 1, f64::INFINITY);
        for (index, miss) in charts.iter().map(miss).enumerate() {
            if std::env::var_os("TRACE").is_some() { eprintln!("  chart {index} miss {miss:?}"); }
            best = miss.filter(|miss| *miss < CHART_PREFERENCE * best.1 - 1.0).map_or(best, |miss| (index, miss));
        }
        let forced = crate::sampler::knob("CHART", best.0 as f64) as usize;
        charts.swap_remove(forced.min(charts.len() - 1))
    }
}

impl<F: Family> Engine<'_, F> {
    /// `mode` with new chains, some of which start from the slots in `also`. The lesser it is beside `ln_others`,
    /// the sooner they give up.
    pub(super) fn sample(&self, mode: &Mode, also: &[Vec<f64>], ln_others: f64) -> Result<Mode> {
        let (View { family, data }, peak) = (&self.quick, &mode.peak.at);
        let goal = Goal::posterior(data, family, &peak.slots)?;
        let placed = self.quick.straightest(&goal, &peak.slots, also);
        let Placed { chart, anchor, x } = &placed;
        let orientation = placed.volume(x).map_or(1.0, |(_, volume)| volume.signum());
        let density = Density { placed: &placed, goal: &goal, control: &self.control, orientation };
        let unsampled = || Mode { peak: super::mode::Peak { converged: false, ..mode.peak.clone() }, ..mode.clone() };
        let (Some(first), Some(covariance)) = (density.score(x)?, chart.covariance(&goal, x, anchor)) else {
            return Ok(unsampled());
        };
        // The thinned data's chi2 differs from that of all points by a constant.
        let offset = peak.chi2 - first.chi2;
        let mut rng = stream(self.seed, fingerprint(&Vec::from_iter(peak.slots.iter().map(|own| (own * 1e4) as i64))));
        let mut starts = density.starts(&mut rng)?;
        for x in also.iter().filter_map(|slots| placed.place(slots, &family.model(slots)?)) {
            starts.extend(density.score(&x)?.map(|_| x));
        }
        let max_steps = |ln_z: f64| {
            let share = (ln_z - 0.5 * offset - ln_sum_exp([ln_z - 0.5 * offset, ln_others])).exp();
            let part = if share < NEGLIGIBLE_SHARE { 0.0 } else { (share / FULL_BUDGET_SHARE).clamp(LEAST_BUDGET, 1.0) };
            (part * self.sampler.max_steps as f64) as usize
        };
        let demand = Demand {
            min_steps: self.sampler.min_steps / CHAINS,
            max_steps: &max_steps,
            ess: self.sampler.ess * SAMPLES_FACTOR as f64,
            keep: self.sampler.keep.saturating_mul(SAMPLES_FACTOR),
        };
        if std::env::var_os("TRACE").is_some() { eprintln!("sample {:.4?} chi2 {:.1} laplace {:.2} starts {} also {}", peak.slots, peak.chi2, mode.peak.ln_z + 0.5 * offset, starts.len(), also.len()); }
        let Some(integral) = integrate(&density, &starts, covariance, &demand, rng)? else { return Ok(unsampled()) };

        let located = |sample: &crate::sampler::Sample| {
            let (slots, _) = chart.locate(&sample.x, anchor)?;
            Some((family.model(&slots)?, slots, sample.score.chi2 + offset))
        };
        let located: Vec<_> = integral.samples.iter().filter_map(located).collect();
        let mut mode = Mode { failures: mode.failures + goal.failures()?, ..mode.clone() };
        let Some(top) = family.model(&peak.slots) else { return Ok(mode) };
        let rows: Vec<_> = located.par_iter().map(|(model, ..)| family.values(model, &top)).collect();
        let mut samples = Samples::default();
        rows.into_iter().zip(&located).for_each(|(row, (_, _, chi2))| samples.push(row, *chi2, 0.0));
        let evidence = Evidence { ln_z: integral.ln_z - 0.5 * offset, error: Some(integral.error) };
        let (r_hat, ess, converged) = (Some(integral.r_hat), integral.ess, integral.converged);
        self.exact.improve(&mut mode, &samples, EXACT_DESCENT)?;
        if let Some(row) = samples.least(|row| samples.chi2[row]).filter(|&row| samples.chi2[row] < mode.ml.chi2 + 1.0) {
            self.exact.lower_ml(&located[row].1, EXACT_DESCENT, &mut mode)?;
        }
        let limits = self.quick.limits(&samples)?;
        mode.sampled = Some(Sampled { samples, evidence, r_hat, ess, converged, limits });
        Ok(mode)
    }
}
