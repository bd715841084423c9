//! The errors of a mode's fluxes.

use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::tuning::FLUX_SAMPLES;
use super::{Estimate, Family, Goal, Interval, Placed, Result, Samples, View, invalid};
use crate::model::Fluxes;
use crate::sampler::stream;
use crate::splitting::InPieces;

/// One flux at a mode's peak, and over the mode.
pub(crate) struct FluxEstimate {
    pub estimate: Estimate,
    pub interval: Interval,
}

impl<F: Family> View<'_, F> {
    /// Each dataset's source and blend. Their errors are those at one model, together with how they vary over the
    /// samples, or else over what the curvature at the `peak` allows.
    pub fn flux_estimates(&self, peak: &[f64], samples: Option<&Samples>) -> Result<Vec<[FluxEstimate; 2]>> {
        let (family, data) = (&self.family, &self.data.clone().minding_fluxes());
        let goal = Goal::posterior(data, family, peak)?;
        let spread = |Placed { chart, anchor, x }: &Placed<'_, F>| {
            let response = goal.linearise(family, peak)?.fluxes?;
            let slopes = &response.slopes * chart.jacobian(x, peak, anchor)?;
            Some(((&slopes * chart.covariance(&goal, x, anchor)? * slopes.transpose()).diagonal(), response))
        };
        let found = self.charts(peak).iter().find_map(spread);
        goal.failures()?;
        let Some((across, response)) = found else {
            return invalid("the fluxes have no errors at this model");
        };
        let flat = |all: &[Fluxes]| Vec::from_iter(all.iter().flat_map(|own| [own.source, own.blend]));
        let names: Vec<String> = (0..across.len()).map(|flux| flux.to_string()).collect();
        let drawn = samples.map(|samples| {
            let solve =
                |&row: &usize| Some(flat(&family.fit(data, &self.restore(samples, row)?.1).ok()?.fluxes));
            let rows: Vec<Vec<f64>> = Vec::from_iter(samples.evenly(FLUX_SAMPLES))
                .par_iter()
                .in_pieces()
                .filter_map(solve)
                .collect();
            let (mut drawn, mut rng) = (Samples::default(), stream(0, 0));
            for row in rows {
                let draw = |(own, variance): (f64, &f64)| {
                    own + variance.sqrt() * rng.sample::<f64, _>(StandardNormal)
                };
                drawn.push(
                    names.iter().map(String::as_str).zip(row.into_iter().zip(&response.variances).map(draw)),
                    0.0,
                    0.0,
                );
            }
            drawn
        });
        let best = flat(&response.best);
        let one = |flux: usize| {
            let error = (across[flux] + response.variances[flux]).sqrt();
            let estimate = Estimate { name: names[flux].clone(), value: best[flux], error };
            let interval = estimate.interval(drawn.as_ref(), None);
            FluxEstimate {
                estimate: Estimate { error: 0.5 * (interval.upper - interval.lower), ..estimate },
                interval,
            }
        };
        Ok((0..response.best.len()).map(|dataset| [one(2 * dataset), one(2 * dataset + 1)]).collect())
    }
}
