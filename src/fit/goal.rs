//! What a descent minimises: chi2, or chi2 - 2 ln prior.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use nalgebra::DMatrix;

use super::support::Support;
use super::tuning::PRIOR_STEP;
use super::{Family, FitError, Result};
use crate::lens::LensError;
use crate::model::{Linearised, ModelError, Observations};

/// It serves one task, and remembers what went wrong in it.
pub(crate) struct Goal<'a> {
    data: &'a Observations,
    pub(super) support: Support,
    light_curves: AtomicUsize,
    failures: AtomicUsize,
    fault: OnceLock<FitError>,
}

impl<'a> Goal<'a> {
    pub fn likelihood(data: &'a Observations) -> Self {
        let (support, light_curves, failures, fault) = Default::default();
        Self { data, support, light_curves, failures, fault }
    }

    /// For descents from `start`. The likelihood alone if the prior allows nothing within reach.
    pub fn posterior<F: Family>(data: &'a Observations, family: &F, start: &[f64]) -> Result<Self> {
        Ok(Self { support: Support::near(family, start)?, ..Self::likelihood(data) })
    }

    /// How many light curves could not be computed. An error if the prior itself failed.
    pub fn failures(&self) -> Result<usize> {
        self.fault.get().cloned().map_or(Ok(self.failures.load(Ordering::Relaxed)), Err)
    }

    pub(super) fn light_curves(&self) -> u64 {
        self.light_curves.load(Ordering::Relaxed) as u64
    }

    fn counted<T>(&self, outcome: Result<T, ModelError>) -> Option<T> {
        self.light_curves.fetch_add(1, Ordering::Relaxed);
        if matches!(
            outcome,
            Err(ModelError::Lens(LensError::NotConverged { .. } | LensError::Untraceable { .. }))
        ) {
            self.failures.fetch_add(1, Ordering::Relaxed);
        }
        outcome.ok()
    }

    pub(super) fn chi2<F: Family>(&self, family: &F, model: &F::Model) -> Option<f64> {
        Some(self.counted(family.fit(self.data, model))?.chi2)
    }

    /// -2 ln prior, where that is finite.
    fn penalty<F: Family>(&self, family: &F, beside: &F::Model, slots: &[f64]) -> Option<f64> {
        if self.support.read.is_empty() {
            return Some(0.0);
        }
        let ln_prior = family.ln_prior(&family.model_beside(beside, slots)?);
        ln_prior
            .map_err(|fault| self.fault.set(fault))
            .ok()
            .map(|own| -2.0 * own)
            .filter(|own| own.is_finite())
    }

    pub(super) fn value<F: Family>(&self, family: &F, slots: &[f64]) -> Option<f64> {
        let model = family.model(slots)?;
        let walls: f64 = self.support.walls.iter().map(|wall| wall.depth(slots).powi(2)).sum();
        Some(
            self.penalty(family, &model, &self.support.nearest(slots))?
                + walls
                + self.chi2(family, &model)?,
        )
    }

    pub(super) fn linearise<F: Family>(&self, family: &F, slots: &[f64]) -> Option<Linearised> {
        let model = family.model(slots)?;
        let mut sum = self.counted(family.linearise(self.data, slots, &model))?;
        if !self.support.read.is_empty() {
            self.add_prior(family, &model, slots, &mut sum)?;
        }
        for wall in self.support.walls.iter().filter(|wall| wall.depth(slots) != 0.0) {
            sum.chi2 += wall.depth(slots).powi(2);
            sum.slope[wall.slot] += wall.depth(slots) / wall.width;
            sum.curvature[(wall.slot, wall.slot)] += wall.width.powi(-2);
        }
        Some(sum)
    }

    /// By differences in the slots that the prior reads. Beyond a wall it keeps its value there.
    fn add_prior<F: Family>(
        &self,
        family: &F,
        model: &F::Model,
        slots: &[f64],
        sum: &mut Linearised,
    ) -> Option<()> {
        let (centre, scales) = (self.support.nearest(slots), family.slots(slots));
        let own = self.penalty(family, model, &centre)?;
        sum.chi2 += own;
        let read: Vec<usize> =
            self.support.read.iter().copied().filter(|&slot| centre[slot] == slots[slot]).collect();
        let step = |i: usize| PRIOR_STEP * scales[read[i]].axis.scale;
        let rise = |moves: &[usize], side: f64| {
            let mut there = centre.clone();
            moves.iter().for_each(|&i| there[read[i]] += side * step(i));
            self.penalty(family, model, &there).map(|there| there - own)
        };
        let bend = |moves: &[usize]| Some(rise(moves, 1.0)? + rise(moves, -1.0)?);
        let mut bends = DMatrix::zeros(read.len(), read.len());
        for i in 0..read.len() {
            let Some((up, down)) = rise(&[i], 1.0).zip(rise(&[i], -1.0)) else { continue };
            sum.slope[read[i]] += 0.25 * (up - down) / step(i);
            bends[(i, i)] = (up + down).max(0.0);
            for j in 0..i {
                // Where the prior is not convex, a curvature that is serves the descent better.
                let most = f64::sqrt(bends[(i, i)] * bends[(j, j)]);
                let both = (most > 0.0).then(|| bend(&[i, j])).flatten();
                let mixed = both.map_or(0.0, |both| 0.5 * (both - bends[(i, i)] - bends[(j, j)]));
                (bends[(i, j)], bends[(j, i)]) = (mixed.clamp(-most, most), mixed.clamp(-most, most));
            }
        }
        for (i, j) in (0..read.len()).flat_map(|i| (0..read.len()).map(move |j| (i, j))) {
            sum.curvature[(read[i], read[j])] += 0.5 * bends[(i, j)] / (step(i) * step(j));
        }
        Some(())
    }
}
