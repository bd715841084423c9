//! The one rule for whether two modes are the same.
//!
//! A mode holds a model if a mixture that is fitted to its samples proposes that model about as often as the
//! posterior asks for. Whatever weight lies there is then part of the mode's integral already.

use super::tuning::{CONTAINED, FOOTPRINT_SAMPLES, HELD_DISTANCE, HELD_LN_WEIGHT};
use super::{Family, Fitted, Goal, Mode, Placed, Result, View};
use crate::sampler::{Mixture, stream};

pub(super) struct Footprint<'a, F: Family> {
    placed: Placed<'a, F>,
    mixture: Mixture,
    ln_z: f64,
}

impl<F: Family> View<'_, F> {
    /// So many of a mode's samples, of equal weight. Without samples, its peak.
    pub(super) fn witnesses(&self, mode: &Mode, count: usize) -> Vec<Fitted> {
        let Some(samples) = mode.sampled.as_ref().map(|own| &own.samples) else { return vec![mode.peak.at.clone()] };
        let witness = |row: usize| Some(Fitted { slots: self.restore(samples, row)?.0, chi2: samples.chi2[row] });
        samples.evenly(count).filter_map(witness).collect()
    }

    /// Without samples, the curvature at the peak stands in for them.
    pub(super) fn footprint<'b>(&'b self, mode: &Mode) -> Result<Option<Footprint<'b, F>>> {
        let (peak, is_ruled_out) = (&mode.peak.at, mode.peak.ln_prior.is_infinite());
        let goal = if is_ruled_out { Goal::likelihood(self.data) } else { Goal::posterior(self.data, &self.family, &peak.slots)? };
        let witnesses = self.witnesses(mode, FOOTPRINT_SAMPLES);
        let fitted = |placed: Placed<'b, F>| {
            let mixture = if mode.sampled.is_some() {
                let place = |own: &Fitted| self.located(&placed, own).next();
                let points: Vec<(Vec<f64>, f64)> = witnesses.iter().filter_map(place).collect::<Result<_>>().ok()?;
                (points.len() as f64 >= CONTAINED * witnesses.len() as f64).then_some(())?;
                Mixture::around(&Vec::from_iter(points.iter().map(|(x, own)| (&x[..], *own))), &mut stream(0, 0))?
            } else {
                let covariance = placed.chart.covariance(&goal, &placed.x, &placed.anchor)?;
                Mixture::single(placed.x.clone().into(), covariance.cholesky()?.unpack())
            };
            Some(Footprint { placed, mixture, ln_z: mode.evidence().ln_z })
        };
        Ok(self.charts(&peak.slots).into_iter().find_map(fitted))
    }

    /// The coordinates of a model and of its twins, where the chart has them, with the logarithm of the posterior there.
    fn located<'b>(&'b self, placed: &'b Placed<'_, F>, own: &'b Fitted) -> impl Iterator<Item = Result<(Vec<f64>, f64)>> {
        [own.slots.clone()].into_iter().chain(self.family.twins(&own.slots)).filter_map(|slots| {
            let model = self.family.model(&slots)?;
            let x = placed.place(&slots, &model)?;
            let ln_rest = placed.volume(&x)?.1.abs().ln() - 0.5 * own.chi2;
            Some(self.family.ln_prior(&model).map(|ln_prior| (x, ln_prior + ln_rest)))
        })
    }

    /// The share of `models` that a mode holds. Of one that the prior rules out, only the distance counts.
    pub(super) fn held(&self, footprint: Option<&Footprint<'_, F>>, models: &[Fitted]) -> Result<f64> {
        let Some(Footprint { placed, mixture, ln_z }) = footprint else { return Ok(0.0) };
        let is_held = |(x, ln_density): &(Vec<f64>, f64)| {
            mixture.distance(x) < HELD_DISTANCE && ln_density - mixture.ln_density(x) <= ln_z + HELD_LN_WEIGHT
        };
        let mut count = 0.0;
        for own in models {
            let found = self.located(placed, own).find(|place| place.as_ref().map_or(true, is_held));
            count += found.transpose()?.map_or(0.0, |_| 1.0);
        }
        Ok(count / models.len().max(1) as f64)
    }
}
