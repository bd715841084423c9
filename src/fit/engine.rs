//! The path from starting points to modes.

use super::tuning::*;
use super::{Family, Mode, Result, invalid};
use crate::lens::work_of;
use crate::model::Observations;
use crate::sampler::Metropolis;
use crate::sorting::SortByValue;
use crate::tasks::{Control, Stage, fingerprint};

/// A family and the data, at one level of precision. The data carry the likelihood.
#[derive(Clone)]
pub(crate) struct View<'a, F> {
    pub family: F,
    pub data: &'a Observations,
}

impl<F: Family> View<'_, F> {
    /// The work of the light curve of `slots`, in solutions of the lens equation.
    pub(super) fn price(&self, slots: &[f64]) -> u64 {
        // A rate of exactly zero, or a lens that has been traced, is cheaper than its neighbours.
        let slots = Vec::from_iter(slots.iter().map(|own| own + 1e-12));
        let cheap = self.cheapened(&slots);
        let data = cheap.as_ref().unwrap_or(self.data);
        let work = work_of(|| self.family.model(&slots).map(|own| self.family.fit(data, &own)));
        work.max(self.data.n_points() as u64).max(1)
    }
}

/// A mode's place among those that could matter.
#[derive(Clone, Copy)]
pub(super) struct Turn {
    pub is_first: bool,
    pub is_last: bool,
}

pub(crate) struct Engine<'a, F> {
    /// For the many evaluations of chains and of long descents.
    pub quick: View<'a, F>,
    /// For what is reported. It has the same slots.
    pub exact: View<'a, F>,
    pub sampler: Metropolis,
    pub seed: u64,
    /// The most modes that get chains.
    pub most_sampled: usize,
    /// In solutions of the lens equation, what the chains may spend. It also limits the descents, to about as much in all.
    pub work: u64,
    /// Of the evidence, what its family has beside any others. The less it has, the fewer samples it needs.
    pub share: f64,
    /// Modes are listed within this of the best in -2 ln Z.
    pub margin: f64,
    pub control: Control,
    /// A fingerprint of the views.
    pub context: u64,
}

impl<'a, F: Family> Engine<'a, F> {
    /// One that only optimises, and records nothing.
    pub fn new(quick: View<'a, F>, exact: View<'a, F>) -> Self {
        let (sampler, control) = (Metropolis::default(), Control::default());
        Self {
            quick,
            exact,
            sampler,
            seed: 1,
            most_sampled: 0,
            work: u64::MAX,
            share: 1.0,
            margin: 0.0,
            control,
            context: 0,
        }
    }

    /// The distinct modes that these slots lead to, best first by evidence. There is at least one.
    pub fn modes(&self, starts: &[Vec<f64>]) -> Result<Vec<Mode>> {
        self.resolve(self.peaks(starts)?)
    }

    /// The peak next to each start, on all points.
    pub fn each_peak(&self, starts: &[Vec<f64>]) -> Result<Vec<Option<Mode>>> {
        let stage = Stage::new("solutions", fingerprint(&(self.context, self.work)), starts);
        let is_afforded =
            starts.first().is_none_or(|first| self.light_curves(&self.exact, first) >= EXACT_LIGHT_CURVES);
        let effort = if is_afforded { EXACT_DESCENT } else { BRIEF_DESCENT };
        stage.run(&self.control, |start| self.exact.climb(start, effort, is_afforded.then_some(effort)))
    }

    /// Of all points, with those that are hopeless or repeated on the thinned data left out.
    pub(super) fn peaks(&self, starts: &[Vec<f64>]) -> Result<Vec<Mode>> {
        let stage = Stage::new("peaks", self.context, self.afforded(&self.quick, starts, QUICK_LIGHT_CURVES));
        let rough = stage.run(&self.control, |start| self.quick.climb(start, QUICK_DESCENT, None))?;
        let mut distinct = self.gather(&self.quick, rough.into_iter().flatten().collect(), 0)?;
        let slack = distinct.first().map_or(0.0, |best| THINNING_ERROR * best.peak.at.chi2.abs());
        retain_within(&mut distinct, 2.0 * self.margin + slack);
        let starts: Vec<Vec<f64>> = distinct.iter().map(|mode| mode.peak.at.slots.clone()).collect();
        let counted = |(peak, rough): (Option<Mode>, Mode)| {
            peak.map(|own| Mode { failures: own.failures + rough.failures, ..own })
        };
        let peaks = self.each_peak(self.afforded(&self.exact, &starts, EXACT_LIGHT_CURVES))?;
        Ok(peaks.into_iter().zip(distinct).filter_map(counted).collect())
    }

    /// How many light curves like that of `slots` the work pays for.
    fn light_curves(&self, view: &View<'_, F>, slots: &[f64]) -> u64 {
        if self.work == u64::MAX { self.work } else { self.work / view.price(slots) }
    }

    /// What a mode's chains may spend of the work that is `left`. None if that is too little for them to converge, since
    /// chains that are cut short know less than the curvature does.
    pub(super) fn allowance(&self, mode: &Mode, left: u64, turn: Turn) -> Option<u64> {
        let share = if turn.is_first || turn.is_last { left } else { left / MODES_OWED_WORK };
        let needed = CHAINS_LIGHT_CURVES * self.quick.price(&mode.peak.at.slots);
        (turn.is_first || left >= needed).then_some(share.max(needed).min(left))
    }

    /// The first of `starts`, and as many more as the work has so many light curves `each` for.
    fn afforded<'s>(&self, view: &View<'_, F>, starts: &'s [Vec<f64>], each: u64) -> &'s [Vec<f64>] {
        let count = starts
            .first()
            .filter(|_| starts.len() > 1)
            .map_or(0, |first| self.light_curves(view, first) / each);
        &starts[..starts.len().min(count.max(1) as usize)]
    }

    pub(super) fn resolve(&self, modes: Vec<Mode>) -> Result<Vec<Mode>> {
        let mut modes = self.gather(&self.exact, modes, self.most_sampled)?;
        retain_within(&mut modes, self.margin);
        let cause = self
            .exact
            .data
            .constraint
            .as_ref()
            .map_or("", |_| "; a constraint must allow the model that a fit starts from");
        if modes.is_empty() { invalid(format!("no model could be fitted{cause}")) } else { Ok(modes) }
    }

    /// Whether a mode that has no chains should get them, beside others with this ln Z in all.
    pub(super) fn could_matter(&self, mode: &Mode, ln_others: f64) -> bool {
        mode.sampled.is_none() && mode.peak.ln_z > (ln_others - COULD_MATTER).max(f64::MIN)
    }
}

/// By evidence, and by chi2 where the prior rules them out.
pub(super) fn rank(modes: &mut [Mode]) {
    modes.sort_by_value(|mode| mode.ml.chi2);
    modes.sort_by_value(|mode| -mode.evidence().ln_z);
}

/// Those with the least chi2 stay too, since another prior could favour them.
fn retain_within(ranked: &mut Vec<Mode>, margin: f64) {
    let best = ranked.first().map_or(0.0, |best| best.evidence().ln_z);
    let least = ranked.iter().map(|mode| mode.ml.chi2).fold(f64::INFINITY, f64::min);
    ranked.retain(|mode| {
        mode.evidence().ln_z >= best - 0.5 * margin || mode.ml.chi2 <= least + CHI2_MARGIN_SHARE * margin
    });
}
