//! Which of a run's boxes cannot be trusted under its prior, and new chains for those.

use nalgebra::{DMatrix, DVector};
use serde::Serialize;

use super::box_fit::ln_prior;
use super::error::Result;
use super::{Basis, BoxResult, Run, Statistic};
use crate::sampler::ln_volume;
use crate::tasks::Control;

/// A box matters within this of the best Bayes statistic: 3 sigma in two parameters.
const MATTERS: f64 = 11.8;
const FEWEST_SAMPLES: f64 = 25.0;

/// Of one box in a refit. A chain that did not converge is followed by a longer one.
const MOST_TRIES: usize = 3;

/// A reason not to trust a box that matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Doubt {
    NeverSampled,
    /// The prior is too unlike the one that the chain ran under.
    FewSamples,
    NotConverged,
}

impl Run {
    /// The boxes that matter, or may, and cannot be trusted; best first.
    pub fn doubts(&self) -> Vec<(&BoxResult, Doubt)> {
        let ranked = self.ranked(Statistic::Bayes);
        let best = ranked[0];
        let matters = |result: &BoxResult| result.bof.bayes < best.bof.bayes + MATTERS;
        let may_matter =
            |result: &BoxResult| matters(result) || self.could_catch_up(result, best).unwrap_or(false);
        let doubt = |result: &BoxResult| match self.chain(result) {
            None => may_matter(result).then_some(Doubt::NeverSampled),
            Some(chain)
                if result.ess < FEWEST_SAMPLES.min(0.3 * chain.ess.min(chain.samples.len() as f64)) =>
            {
                may_matter(result).then_some(Doubt::FewSamples)
            }
            Some(_) => (!result.converged && result.basis == Basis::Chain && matters(result))
                .then_some(Doubt::NotConverged),
        };
        ranked.into_iter().filter_map(|result| Some((result, doubt(result)?))).collect()
    }

    /// Whether a box could matter by moving from its fit, within its errors, to where the prior is higher. It is
    /// not expected to find a higher prior than the best box has.
    fn could_catch_up(&self, result: &BoxResult, best: &BoxResult) -> Option<bool> {
        let (fit, map) = (self.fit_of(result)?, self.prior_map(result).ok()?);
        let covariance = DMatrix::from_row_slice(5, 5, &fit.covariance);
        let without_prior = result.bof.ml - ln_volume(&covariance)?;
        let goal = best.bof.bayes + MATTERS;
        if goal.is_finite() && without_prior - 2.0 * best.ln_prior > goal {
            return Some(false);
        }
        let (centre, factor) = (DVector::from_row_slice(&fit.x), covariance.cholesky()?.unpack());
        let penalty = |axis: usize, errors: f64| {
            let x = &centre + factor.column(axis) * errors;
            let is_inside = x[4] > 0.0
                && [result.sub_box.s_in, result.sub_box.s_out]
                    .iter()
                    .zip(&x)
                    .all(|([from, to], s)| from < s && s < to);
            Some(-2.0 * ln_prior(&self.settings().prior, map, x.as_slice()).ok().filter(|_| is_inside)??)
        };
        let Some(own) = penalty(0, 0.0) else {
            return Some((0..5).any(|axis| {
                [-4.0, -2.0, -0.5, 0.5, 2.0, 4.0].into_iter().any(|errors| penalty(axis, errors).is_some())
            }));
        };
        // A step of z errors costs z^2 and gains slope z, which is slope^2 / 4 at best.
        let slope = |axis: usize| {
            [-0.3, 0.3]
                .into_iter()
                .filter_map(|errors| Some((own - penalty(axis, errors)?) / 0.3))
                .fold(0.0, f64::max)
        };
        Some(without_prior + own - 0.25 * (0..5).map(|axis| slope(axis).powi(2)).sum::<f64>() < goal)
    }

    /// Runs new chains under the run's prior, in just the boxes in doubt.
    pub fn refit(&self, control: &Control) -> Result<Self> {
        let (mut run, mut tries) = (self.clone(), vec![0; self.boxes().len()]);
        loop {
            let chosen: Vec<usize> = run
                .doubts()
                .iter()
                .map(|(result, _)| result.index)
                .filter(|&index| tries[index] < MOST_TRIES)
                .collect();
            if chosen.is_empty() {
                return Ok(run);
            }
            let mut fits = run.record.fits.clone();
            for &index in &chosen {
                tries[index] += 1;
                if !run.boxes()[index].converged {
                    let mut longer = fits[index].plan.sampler.unwrap_or(self.settings().sampler);
                    (longer.burn_in, longer.max_steps) =
                        ((3 * longer.burn_in).min(1_000_000), (3 * longer.max_steps).min(2_000_000));
                    fits[index].plan.sampler = Some(longer);
                }
            }
            run = self
                .continued(self.event(), self.settings(), control, fits, |search| search.sample(&chosen))?;
        }
    }

    /// What a reader of the maps should know, a sentence each.
    pub fn warnings(&self) -> Vec<String> {
        let doubts = self.doubts();
        let reasons = [
            (Doubt::NeverSampled, "least squares alone, and no chain"),
            (Doubt::FewSamples, "too few effective samples under this prior"),
            (Doubt::NotConverged, "a chain that did not converge"),
        ];
        let mut warnings = Vec::new();
        if !self.is_complete() {
            warnings.push("The search did not reach every box.".into());
        }
        if self.best(Statistic::Bayes).is_err() {
            warnings.push("The prior rules out every model that the run found.".into());
        }
        for (kind, reason) in reasons {
            let count = doubts.iter().filter(|(_, doubt)| *doubt == kind).count();
            if count > 0 {
                let (have, them) = if count == 1 { ("has", "it") } else { ("have", "them") };
                warnings.push(format!(
                    "Of the boxes that matter, {count} {have} {reason}; refit() samples {them} anew."
                ));
            }
        }
        let failures: usize = self.record.fits.iter().map(|fit| fit.failures).sum();
        if failures > 0 {
            warnings.push(format!(
                "{failures} steps of the chains were refused because a magnification did not converge."
            ));
        }
        warnings
    }
}
