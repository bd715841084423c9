//! The posterior in one chart, and places all over a mode for its chains to start from.

use rand::{Rng, RngExt};
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::tuning::*;
use super::{Family, FitError, Goal, Placed, Result};
use crate::sampler::{Axis, EXPLORERS, Minimum, Sample, Score, Target, minimise, scores_on_idle_threads};
use crate::sorting::SortByValue;
use crate::splitting::InPieces;
use crate::tasks::Control;

/// Per volume of the chart.
pub(super) struct Density<'a, F: Family> {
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
            volume * self.orientation > 0.0
                && family.slots(slots).iter().zip(slots).all(|(slot, own)| slot.axis.holds(*own))
        };
        let located = self.placed.chart.holds(x).then(|| self.placed.volume(x)).flatten().filter(is_valid);
        let Some((model, volume)) = located.and_then(|(slots, volume)| Some((family.model(&slots)?, volume)))
        else {
            return Ok(None);
        };
        let ln_prior = family.ln_prior(&model)? + volume.abs().ln();
        Ok(ln_prior
            .is_finite()
            .then(|| self.goal.chi2(family, &model))
            .flatten()
            .map(|chi2| Score { chi2, ln_prior }))
    }

    fn scores_during(&self, places: &[&[f64]], work: &mut dyn FnMut()) -> Vec<Result<Option<Score>>> {
        scores_on_idle_threads(self, places, work)
    }

    fn local_covariance(&self, x: &[f64]) -> Option<Vec<f64>> {
        Some(self.placed.chart.covariance(self.goal, x, &self.placed.anchor)?.as_slice().to_vec())
    }
}

impl<'a, F: Family> Density<'a, F> {
    pub fn new(placed: &'a Placed<'a, F>, goal: &'a Goal<'a>, control: &'a Control) -> Self {
        let orientation = placed.volume(&placed.x).map_or(1.0, |(_, volume)| volume.signum());
        Self { placed, goal, control, orientation }
    }

    fn scored(&self, x: Vec<f64>) -> Result<Option<Sample>> {
        Ok(self.score(&x)?.map(|score| Sample { x, score }))
    }

    /// Those of `places` where the density is not zero.
    pub fn allowed(&self, places: Vec<Vec<f64>>) -> Result<Vec<Vec<f64>>> {
        let scored: Vec<_> = places.into_par_iter().in_pieces().map(|x| self.scored(x)).collect();
        scored.into_iter().filter_map(Result::transpose).map(|own| Ok(own?.x)).collect()
    }

    /// The peak, the minima that shaken copies of it fall into, and places along the ridges through the best of those.
    pub fn starts(&self, rng: &mut impl Rng) -> Result<Vec<Vec<f64>>> {
        let Placed { chart, anchor, x } = self.placed;
        let rugged = if chart.is_resolved() { &[] } else { chart.rugged() };
        let mut shaken = vec![x.clone(); if rugged.is_empty() { 0 } else { SHAKES }];
        for (index, x) in shaken.iter_mut().enumerate() {
            // Each choice of the rugged coordinates has its turn.
            let choice = index % ((1 << chart.rugged().len()) - 1) + 1;
            let size = SHAKE_SIZES[index % SHAKE_SIZES.len()];
            for (_, &axis) in chart.rugged().iter().enumerate().filter(|(bit, _)| choice >> bit & 1 == 1) {
                x[axis] += size * chart.axes()[axis].scale * rng.sample::<f64, _>(StandardNormal);
            }
        }
        for (&axis, rung) in rugged.last().into_iter().flat_map(|axis| RUNGS.map(|rung| (axis, rung))) {
            shaken.extend([-rung, rung].map(|by| {
                let mut x = x.clone();
                x[axis] += by * chart.axes()[axis].scale;
                x
            }));
        }
        // The rest is held until the other rugged coordinates suit the last, lest the shake throw it far off.
        let is_held =
            |axis: usize| chart.rugged().split_last().is_none_or(|(_, others)| !others.contains(&axis));
        let settle = |x: &Vec<f64>| {
            let end = self
                .descend_holding(x, is_held)
                .and_then(|held| chart.descend(self.goal, &held.x, *anchor, BRIEF_DESCENT));
            end.map_or(Ok(None), |end| self.scored(end.x))
        };
        let mut found: Vec<Sample> = shaken
            .par_iter()
            .in_pieces()
            .map(settle)
            .collect::<Result<Vec<_>>>()?
            .into_iter()
            .flatten()
            .collect();
        found.sort_by_value(|own| own.score.deviance());
        let Some(peak) = self.scored(x.clone())? else { return Ok(Vec::new()) };
        let ceiling = found.first().map_or(f64::MAX, |own| own.score.deviance()).min(peak.score.deviance())
            + 2.0 * START_WITHIN;
        let mut minima = vec![peak];
        for own in found.into_iter().filter(|own| own.score.deviance() < ceiling) {
            let is_near = |other: &Sample| {
                chart
                    .rugged()
                    .iter()
                    .all(|&i| (own.x[i] - other.x[i]).abs() < SAME_START * chart.axes()[i].scale)
            };
            if minima.len() < MOST_MINIMA && !minima.iter().any(is_near) {
                minima.push(own);
            }
        }
        let from_others = minima[1..]
            .iter()
            .take(RIDGED_MINIMA)
            .flat_map(|own| chart.rugged().last().map(|&axis| (own, axis)));
        let walks: Vec<_> = (0..x.len())
            .map(|axis| (&minima[0], axis))
            .chain(from_others)
            .flat_map(|own| [(own, -1.0), (own, 1.0)])
            .collect();
        let ridges =
            walks.par_iter().in_pieces().map(|&((from, axis), side)| self.ridge(from, axis, side, ceiling));
        let ridges: Vec<Sample> = ridges.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
        minima.retain(|own| own.score.deviance() < ceiling);
        // Every minimum gets an explorer, the best a second since one may wander off, and the ridges share the rest.
        minima.extend_from_within(..minima.len().min(TWICE_EXPLORED));
        let stride = ridges.len().div_ceil(EXPLORERS.end() - minima.len()).max(1);
        Ok(minima.into_iter().chain(ridges.into_iter().step_by(stride)).map(|own| own.x).collect())
    }

    fn descend_holding(&self, x: &[f64], is_held: impl Fn(usize) -> bool) -> Option<Minimum<F::Anchor>> {
        let Placed { chart, anchor, .. } = self.placed;
        let held = |(i, axis): (usize, &Axis)| {
            if is_held(i) { Axis { low: x[i], high: x[i], ..*axis } } else { *axis }
        };
        let axes: Vec<Axis> = chart.axes().iter().enumerate().map(held).collect();
        minimise(x, *anchor, &axes, HELD_DESCENT, |x, anchor, least| {
            chart.quadratic_under(least, self.goal, x, anchor)
        })
    }

    /// Steps one coordinate to one side with the rest following it, for as long as the deviance stays low.
    fn ridge(&self, from: &Sample, axis: usize, side: f64, ceiling: f64) -> Result<Vec<Sample>> {
        let Placed { chart, anchor, .. } = self.placed;
        let mut passed = vec![from.clone()];
        let Some(mut covariance) = chart.covariance(self.goal, &from.x, anchor) else {
            return Ok(Vec::new());
        };
        let longest = 0.5 * chart.axes()[axis].scale;
        let (mut step, mut refusals) = (longest.min(RIDGE_STEP * covariance[(axis, axis)].sqrt()), 0);
        while passed.len() <= RIDGE_STEPS && refusals < RIDGE_REFUSALS {
            let last = &passed[passed.len() - 1];
            let along = side * step / covariance[(axis, axis)];
            let guess: Vec<f64> =
                last.x.iter().zip(&covariance.column(axis)).map(|(x, by)| x + along * by).collect();
            let end = self.descend_holding(&guess, |own| own == axis);
            let there = end.as_ref().map_or(Ok(None), |end| self.scored(end.x.clone()))?;
            match end.zip(there).filter(|(_, there)| there.score.deviance() < ceiling) {
                Some((end, there)) => {
                    (covariance, step) = (end.covariance(chart.axes()), longest.min(1.5 * step));
                    passed.push(there);
                }
                None => (step, refusals) = (0.4 * step, refusals + 1),
            }
        }
        // Where the curvature told the truth, the chains need no help.
        Ok(if passed.len() > RIDGE_REFUSALS + 1 { passed.split_off(1) } else { Vec::new() })
    }
}
