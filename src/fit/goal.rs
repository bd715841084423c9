//! What a descent minimises: chi2, or chi2 - 2 ln prior.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use nalgebra::{DMatrix, DVector};

use super::support::Support;
use super::tuning::PRIOR_STEP;
use super::{Family, FitError, Result, Slot};
use crate::lens::LensError;
use crate::model::{FluxResponse, Fluxes, Linearised, ModelError, Observations};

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

    /// How many light curves could not be computed. An error if a user's function failed.
    pub fn failures(&self) -> Result<usize> {
        self.fault.get().cloned().map_or(Ok(self.failures.load(Ordering::Relaxed)), Err)
    }

    pub(super) fn light_curves(&self) -> u64 {
        self.light_curves.load(Ordering::Relaxed) as u64
    }

    fn counted<T>(&self, outcome: Result<T, ModelError>) -> Option<T> {
        self.light_curves.fetch_add(1, Ordering::Relaxed);
        self.noted(outcome)
    }

    fn noted<T>(&self, outcome: Result<T, ModelError>) -> Option<T> {
        match &outcome {
            Err(ModelError::Lens(LensError::NotConverged { .. } | LensError::Untraceable { .. })) => {
                self.failures.fetch_add(1, Ordering::Relaxed);
            }
            Err(fault @ ModelError::Hook(_)) => _ = self.fault.set(fault.clone().into()),
            _ => {}
        }
        outcome.ok()
    }

    /// -2 ln of the data's constraint, where that is finite.
    fn strain<F: Family>(&self, family: &F, model: &F::Model, fluxes: &[Fluxes]) -> Option<f64> {
        let Some(constraint) = &self.data.constraint else { return Some(0.0) };
        Some(-2.0 * self.noted(constraint.ln_density(&family.values(model, model), fluxes))?)
            .filter(|own| own.is_finite())
    }

    pub(super) fn chi2<F: Family>(&self, family: &F, model: &F::Model) -> Option<f64> {
        let fit = self.counted(family.fit(self.data, model))?;
        Some(fit.chi2 + self.strain(family, model, &fit.fluxes)?)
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
            // Beyond a wall the prior keeps its value there.
            let centre = self.support.nearest(slots);
            let read =
                Vec::from_iter(self.support.read.iter().copied().filter(|&slot| centre[slot] == slots[slot]));
            add_by_differences(
                &family.slots(slots),
                &centre,
                &read,
                &|there| self.penalty(family, &model, there),
                &mut sum,
            )?;
        }
        if self.data.constraint.is_some() {
            let response = sum.fluxes.take()?;
            let strain = |there: &[f64]| {
                self.strain(family, &family.model_beside(&model, there)?, &fluxes_at(&response, slots, there))
            };
            let (held, all) = (family.held(), 0..slots.len());
            add_by_differences(
                &family.slots(slots),
                slots,
                &Vec::from_iter(all.filter(|slot| !held.contains(slot))),
                &strain,
                &mut sum,
            )?;
            sum.fluxes = Some(response);
        }
        for wall in self.support.walls.iter().filter(|wall| wall.depth(slots) != 0.0) {
            sum.chi2 += wall.depth(slots).powi(2);
            sum.slope[wall.slot] += wall.depth(slots) / wall.width;
            sum.curvature[(wall.slot, wall.slot)] += wall.width.powi(-2);
        }
        Some(sum)
    }
}

/// To first order, at the slots `there`.
fn fluxes_at(response: &FluxResponse, slots: &[f64], there: &[f64]) -> Vec<Fluxes> {
    let moved = &response.slopes * (DVector::from_row_slice(there) - DVector::from_row_slice(slots));
    let own =
        |(best, by): (&Fluxes, &[f64])| Fluxes { source: best.source + by[0], blend: best.blend + by[1] };
    response.best.iter().zip(moved.as_slice().chunks(2)).map(own).collect()
}

/// Adds a `term` of chi2, by differences about `centre` in the slots that it is known to `read`.
fn add_by_differences(
    scales: &[Slot],
    centre: &[f64],
    read: &[usize],
    term: &dyn Fn(&[f64]) -> Option<f64>,
    sum: &mut Linearised,
) -> Option<()> {
    let own = term(centre)?;
    sum.chi2 += own;
    let step = |i: usize| PRIOR_STEP * scales[read[i]].axis.scale;
    let rise = |moves: &[usize], side: f64| {
        let mut there = centre.to_vec();
        moves.iter().for_each(|&i| there[read[i]] += side * step(i));
        term(&there).map(|there| there - own)
    };
    let bend = |moves: &[usize]| Some(rise(moves, 1.0)? + rise(moves, -1.0)?);
    let mut bends = DMatrix::zeros(read.len(), read.len());
    for i in 0..read.len() {
        let Some((up, down)) = rise(&[i], 1.0).zip(rise(&[i], -1.0)) else { continue };
        sum.slope[read[i]] += 0.25 * (up - down) / step(i);
        bends[(i, i)] = (up + down).max(0.0);
        for j in 0..i {
            // Where the term is not convex, a curvature that is serves the descent better.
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
