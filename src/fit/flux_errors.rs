//! The errors of a mode's fluxes.

use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::tuning::FLUX_GUIDES;
use super::{Estimate, Family, Goal, Interval, Placed, Result, Samples, View, invalid};
use crate::model::Fluxes;
use crate::photometry::Event;
use crate::sampler::stream;
use crate::splitting::InPieces;

/// What a dataset's name follows in the columns of its fluxes.
const PARTS: [&str; 2] = ["source ", "blend "];

/// One flux at a mode's peak, and over the mode.
pub(crate) struct FluxEstimate {
    pub estimate: Estimate,
    pub interval: Interval,
}

/// Whether a column of samples is a dataset's source or blend flux.
pub fn is_flux(column: &str) -> bool {
    PARTS.iter().any(|part| column.starts_with(part))
}

fn columns_of(event: &Event) -> Vec<String> {
    event.datasets.iter().flat_map(|dataset| PARTS.map(|part| format!("{part}{}", dataset.name))).collect()
}

fn flat(all: &[Fluxes]) -> Vec<f64> {
    all.iter().flat_map(|fluxes| [fluxes.source, fluxes.blend]).collect()
}

impl Samples {
    pub(crate) fn has_fluxes(&self) -> bool {
        self.names.iter().any(|name| is_flux(name))
    }

    /// The model's parameters alone.
    pub fn without_fluxes(mut self) -> Self {
        let count = self.names.iter().take_while(|name| !is_flux(name)).count();
        self.names.truncate(count);
        self.rows.iter_mut().for_each(|row| row.truncate(count));
        self
    }
}

impl<F: Family> View<'_, F> {
    /// With a column for each flux of the `event` that the data are of. Each is drawn from its posterior at that row's model.
    pub fn with_fluxes(&self, samples: &Samples, peak: &[f64], event: &Event) -> Result<Samples> {
        let (family, mut samples) = (&self.family, samples.clone().without_fluxes());
        let minding = self.data.clone().minding_fluxes();
        let Some(response) = Goal::likelihood(&minding).linearise(family, peak).and_then(|sum| sum.fluxes)
        else {
            return Ok(samples);
        };
        let guides = samples.evenly(FLUX_GUIDES).filter_map(|row| Some(self.restore(&samples, row)?.0));
        let sketch = self.sketcher(peak).guided_by(&Vec::from_iter(guides));
        let solve = |row: usize| {
            let fit = family.fit(sketch.as_ref().unwrap_or(self.data), &self.restore(&samples, row)?.1);
            Some(flat(&fit.ok()?.fluxes))
        };
        let solved: Vec<_> = (0..samples.rows.len()).into_par_iter().in_pieces().map(solve).collect();
        let (at_peak, mut rng) = (flat(&response.best), stream(0, 0));
        for (row, best) in samples.rows.iter_mut().zip(solved) {
            let best = best.as_ref().unwrap_or(&at_peak).iter().zip(&response.variances);
            row.extend(
                best.map(|(flux, variance)| flux + variance.sqrt() * rng.sample::<f64, _>(StandardNormal)),
            );
        }
        samples.names.extend(columns_of(event));
        Ok(samples)
    }

    /// Each dataset's source and blend. Their errors are those of the samples, or else those at one model together with
    /// what the curvature at the `peak` allows.
    pub fn flux_estimates(
        &self,
        peak: &[f64],
        samples: Option<&Samples>,
        event: &Event,
    ) -> Result<Vec<[FluxEstimate; 2]>> {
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
        let lacking = samples.filter(|samples| !samples.has_fluxes());
        let completed = lacking.map(|samples| self.with_fluxes(samples, peak, event)).transpose()?;
        let (names, best) = (columns_of(event), flat(&response.best));
        let one = |flux: usize| {
            let error = (across[flux] + response.variances[flux]).sqrt();
            let estimate = Estimate { name: names[flux].clone(), value: best[flux], error };
            let interval = estimate.interval(completed.as_ref().or(samples), None);
            let error = 0.5 * (interval.upper - interval.lower);
            FluxEstimate { estimate: Estimate { error, ..estimate }, interval }
        };
        Ok((0..response.best.len()).map(|dataset| [one(2 * dataset), one(2 * dataset + 1)]).collect())
    }
}
