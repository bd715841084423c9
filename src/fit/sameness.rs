//! The one rule for whether two modes are the same.
//!
//! A mode holds a model if a mixture that is fitted to its samples proposes that model about as often as the
//! posterior asks for. Whatever weight lies there is then part of the mode's integral already.

use rayon::prelude::*;

use super::sampling::thinned;
use super::tuning::{CHART_GAIN, CHART_HOLDS, FOOTPRINT_SAMPLES, HELD_DISTANCE};
use super::{Family, Fitted, Goal, Mode, Placed, View};
use crate::sampler::{Mixture, Sample, Score, stream};
use crate::splitting::InPieces;

/// A mixture in a chart, which stands for a mode.
pub(super) struct Footprint<'a, F: Family> {
    placed: Placed<'a, F>,
    mixture: Mixture,
}

/// A model, with the logarithm of the posterior there per volume of the prior.
struct Witness<M> {
    slots: Vec<f64>,
    model: M,
    ln_density: f64,
}

impl<F: Family> Placed<'_, F> {
    /// With the logarithm of the posterior per volume of the chart.
    fn of_witness(&self, own: &Witness<F::Model>) -> Option<(Vec<f64>, f64)> {
        let x = self.place(&own.slots, &own.model)?;
        Some(own.ln_density + self.volume(&x)?.1.abs().ln()).map(|ln_density| (x, ln_density))
    }
}

impl<F: Family> View<'_, F> {
    /// So many of a mode's samples, of equal weight. Without samples, its peak.
    pub(super) fn witnesses(&self, mode: &Mode, count: usize) -> Vec<Fitted> {
        let Some(samples) = mode.sampled.as_ref().map(|own| &own.samples) else {
            return vec![mode.peak.at.clone()];
        };
        let witness =
            |row: usize| Some(Fitted { slots: self.restore(samples, row)?.0, chi2: samples.chi2[row] });
        samples.evenly(count).filter_map(witness).collect()
    }

    /// A model and then its twins. A prior that fails has failed in the descents already.
    fn forms(&self, own: &Fitted) -> impl Iterator<Item = Witness<F::Model>> {
        let twins = std::iter::once_with(|| self.twins(&own.slots)).flatten();
        [own.slots.clone()].into_iter().chain(twins).filter_map(|slots| {
            let model = self.family.model(&slots)?;
            Some(Witness { ln_density: self.family.ln_prior(&model).ok()? - 0.5 * own.chi2, slots, model })
        })
    }

    /// Those of `models` that a chart has, in any of their forms, with `offset` taken from their chi2.
    pub(super) fn placed_in(&self, placed: &Placed<'_, F>, models: &[Fitted], offset: f64) -> Vec<Sample> {
        let sample = |own: &Fitted| {
            let (x, ln_density) = self.forms(own).find_map(|form| placed.of_witness(&form))?;
            Some(Sample {
                x,
                score: Score { chi2: own.chi2 - offset, ln_prior: ln_density + 0.5 * own.chi2 },
            })
        };
        models.par_iter().in_pieces().filter_map(sample).collect()
    }

    /// In each chart that holds the samples, with the mean of ln (posterior / mixture): the less, the closer the fit.
    fn footprints<'a>(&'a self, peak: &[f64], samples: &[Fitted]) -> Vec<(usize, Footprint<'a, F>, f64)> {
        let witnesses: Vec<Vec<_>> = thinned(samples, FOOTPRINT_SAMPLES)
            .par_iter()
            .in_pieces()
            .map(|own| self.forms(own).collect())
            .collect();
        // Chart after chart, since threads that met at one witness would wait for its caustics to be traced.
        let holding = |(index, placed): (usize, Placed<'a, F>)| {
            let place = |forms: &Vec<_>| forms.iter().find_map(|own| placed.of_witness(own));
            let points: Vec<(Vec<f64>, f64)> = witnesses.par_iter().in_pieces().filter_map(place).collect();
            (points.len() as f64 >= CHART_HOLDS * witnesses.len() as f64).then_some((index, placed, points))
        };
        let charts = Vec::from_iter(self.charts(peak).into_iter().enumerate().filter_map(holding));
        let fitted = |(index, placed, points): (usize, _, Vec<(Vec<f64>, f64)>)| {
            let mixture = Mixture::around(
                &Vec::from_iter(points.iter().map(|(x, own)| (&x[..], *own))),
                &mut stream(0, 0),
            )?;
            let misfit =
                points.iter().map(|(x, own)| own - mixture.ln_density(x)).sum::<f64>() / points.len() as f64;
            Some((index, Footprint { placed, mixture }, misfit))
        };
        charts.into_par_iter().in_pieces().filter_map(fitted).collect()
    }

    /// The chart in which a mixture fits the samples best, if that is clearly better than in the `present` one.
    pub(super) fn straightest(
        &self,
        peak: &[f64],
        samples: &[Fitted],
        present: Option<usize>,
    ) -> Option<Placed<'_, F>> {
        let misfit =
            |&(index, _, own): &(usize, _, f64)| if Some(index) == present { own - CHART_GAIN } else { own };
        let (index, best, _) =
            self.footprints(peak, samples).into_iter().min_by(|a, b| misfit(a).total_cmp(&misfit(b)))?;
        (Some(index) != present).then_some(best.placed)
    }

    /// Without samples, the curvature at the peak stands in for them.
    pub(super) fn footprint(&self, mode: &Mode) -> Option<Footprint<'_, F>> {
        let peak = &mode.peak.at.slots;
        if mode.sampled.is_some() {
            let all = self.footprints(peak, &self.witnesses(mode, FOOTPRINT_SAMPLES));
            return all.into_iter().min_by(|a, b| a.2.total_cmp(&b.2)).map(|(_, best, _)| best);
        }
        let goal = Goal::posterior(self.data, &self.family, peak).ok()?;
        self.charts(peak).into_iter().find_map(|placed| {
            let factor = placed.chart.covariance(&goal, &placed.x, &placed.anchor)?.cholesky()?.unpack();
            Some(Footprint { mixture: Mixture::single(placed.x.clone().into(), factor), placed })
        })
    }

    /// The share of `models` that a mode holds, given the most that an importance weight may be. Where the prior is zero, only the distance counts.
    pub(super) fn held(
        &self,
        Footprint { placed, mixture }: &Footprint<'_, F>,
        most_ln_weight: f64,
        models: &[Fitted],
    ) -> f64 {
        let is_held = |(x, ln_density): (Vec<f64>, f64)| {
            mixture.distance(&x) < HELD_DISTANCE && ln_density - mixture.ln_density(&x) <= most_ln_weight
        };
        let held = models
            .par_iter()
            .in_pieces()
            .filter(|own| self.forms(own).filter_map(|form| placed.of_witness(&form)).any(is_held));
        held.count() as f64 / models.len().max(1) as f64
    }
}
