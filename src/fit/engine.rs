//! The path from starting points to modes.

use std::sync::OnceLock;

use super::sameness::Footprint;
use super::sampling::Rivals;
use super::tuning::*;
use super::{Family, Fitted, Mode, Result, Samples, invalid};
use crate::model::Observations;
use crate::prior::ln_sum_exp;
use crate::sampler::{Effort, Metropolis};
use crate::sorting::SortByValue;
use crate::tasks::{Control, Stage, fingerprint};

/// A family and the data, at one level of precision. The data carry the likelihood.
#[derive(Clone)]
pub(crate) struct View<'a, F> {
    pub family: F,
    pub data: &'a Observations,
}

pub(crate) struct Engine<'a, F> {
    /// For the many evaluations of chains and of long descents.
    pub quick: View<'a, F>,
    /// For what is reported. It has the same slots.
    pub exact: View<'a, F>,
    pub sampler: Metropolis,
    pub seed: u64,
    /// The most modes that get chains, and the ln Z under which none does.
    pub most_sampled: usize,
    pub least_sampled: f64,
    /// Modes are listed within this of the best in -2 ln Z.
    pub margin: f64,
    pub control: Control,
    /// A fingerprint of the views.
    pub context: u64,
}

/// A distinct mode, with its footprint once that has been needed.
struct Distinct<'a, F: Family> {
    mode: Mode,
    footprint: OnceLock<Option<Footprint<'a, F>>>,
}

impl<'a, F: Family> Distinct<'a, F> {
    fn new(mode: Mode) -> Self {
        Self { mode, footprint: OnceLock::new() }
    }

    /// The share of `models` that it holds, where their importance weights may be e^`allowance` times the usual.
    fn holds(&self, view: &'a View<'_, F>, models: &[Fitted], allowance: f64) -> f64 {
        let footprint = self.footprint.get_or_init(|| view.footprint(&self.mode));
        footprint.as_ref().map_or(0.0, |own| view.held(own, self.mode.evidence().ln_z + allowance, models))
    }

    /// Of a mode without samples. One with little evidence is a mere spike, however high it is.
    fn holds_peak(&self, view: &'a View<'_, F>, other: &Mode) -> bool {
        let is_spike =
            self.mode.sampled.is_some() && other.peak.ln_z < self.mode.evidence().ln_z - HELD_LN_WEIGHT;
        self.holds(
            view,
            std::slice::from_ref(&other.peak.at),
            if is_spike { f64::MAX } else { HELD_LN_WEIGHT },
        ) > 0.0
    }
}

impl<F: Family> View<'_, F> {
    pub(super) fn restore(&self, samples: &Samples, row: usize) -> Option<(Vec<f64>, F::Model)> {
        self.family.restore(&|name| samples.value(row, name))
    }

    /// Climbs again from the highest sample, if that is nearly as high as the peak.
    pub(super) fn improve(&self, mode: &mut Mode, samples: &Samples, effort: Effort) -> Result<()> {
        let mut best = (mode.peak.deviance() + 1.0, None);
        for (row, chi2) in samples.chi2.iter().enumerate() {
            let Some((slots, model)) = self.restore(samples, row) else { continue };
            let deviance = chi2 - 2.0 * self.family.ln_prior(&model)?;
            best = if deviance < best.0 { (deviance, Some(slots)) } else { best };
        }
        if let Some(higher) = best.1.map(|slots| self.climb(&slots, effort, None)).transpose()?.flatten() {
            self.lift(mode, higher);
        }
        Ok(())
    }

    /// Absorbs a mode that is held, and takes its peak if that is the higher.
    fn lift(&self, mode: &mut Mode, held: Mode) {
        if held.peak.deviance() < mode.peak.deviance() {
            mode.peak = held.peak.clone();
        }
        mode.absorb(held);
    }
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
            least_sampled: f64::MIN,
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
        let stage = Stage::new("solutions", self.context, starts);
        stage.run(&self.control, |start| self.exact.climb(start, EXACT_DESCENT, Some(EXACT_DESCENT)))
    }

    /// Of all points, with those that are hopeless or repeated on the thinned data left out.
    pub(super) fn peaks(&self, starts: &[Vec<f64>]) -> Result<Vec<Mode>> {
        let stage = Stage::new("peaks", self.context, starts);
        let rough = stage.run(&self.control, |start| self.quick.climb(start, QUICK_DESCENT, None))?;
        let mut distinct = self.gather(&self.quick, rough.into_iter().flatten().collect(), 0)?;
        let slack = distinct.first().map_or(0.0, |best| THINNING_ERROR * best.peak.at.chi2.abs());
        retain_within(&mut distinct, 2.0 * self.margin + slack);
        let starts: Vec<Vec<f64>> = distinct.iter().map(|mode| mode.peak.at.slots.clone()).collect();
        let counted = |(peak, rough): (Option<Mode>, Mode)| {
            peak.map(|own| Mode { failures: own.failures + rough.failures, ..own })
        };
        Ok(self.each_peak(&starts)?.into_iter().zip(distinct).filter_map(counted).collect())
    }

    pub(super) fn resolve(&self, modes: Vec<Mode>) -> Result<Vec<Mode>> {
        let mut modes = self.gather(&self.exact, modes, self.most_sampled)?;
        retain_within(&mut modes, self.margin);
        if modes.is_empty() { invalid("no model could be fitted") } else { Ok(modes) }
    }

    /// Whether a mode that has no chains should get them, beside others with this ln Z in all.
    pub(super) fn could_matter(&self, mode: &Mode, ln_others: f64) -> bool {
        mode.sampled.is_none() && mode.peak.ln_z > self.least_sampled.max(ln_others - COULD_MATTER)
    }

    /// Takes the modes in turn, those with chains and then the best first. Each joins one that holds it, or else gets
    /// chains if it could matter.
    fn gather<'b>(
        &'b self,
        view: &'b View<'_, F>,
        mut modes: Vec<Mode>,
        mut chains: usize,
    ) -> Result<Vec<Mode>> {
        rank(&mut modes);
        modes.sort_by_value(|mode| f64::from(u8::from(mode.sampled.is_none())));
        let mut found: Vec<Distinct<'_, F>> = Vec::new();
        for mode in modes {
            if let Some(owner) =
                found.iter_mut().find(|owner| mode.sampled.is_none() && owner.holds_peak(view, &mode))
            {
                view.lift(&mut owner.mode, mode);
            } else if chains > 0 && self.could_matter(&mode, total(&found)) {
                chains -= 1;
                let new = self.sample_beside(&found, &mode, &[])?;
                self.merge(new, &mut found)?;
            } else {
                found.push(Distinct::new(mode));
            }
        }
        let mut modes: Vec<Mode> = found.into_iter().map(|own| own.mode).collect();
        rank(&mut modes);
        Ok(modes)
    }

    fn sample_beside<'b>(&'b self, found: &[Distinct<'b, F>], mode: &Mode, known: &[Fitted]) -> Result<Mode> {
        let overlap = |samples: &[Fitted]| {
            found.iter().any(|own| {
                own.mode.sampled.is_some() && own.holds(&self.exact, samples, HELD_LN_WEIGHT) >= OVERLAPPING
            })
        };
        let rivals = Rivals { ln_z: total(found), overlap: &overlap };
        let stage = Stage::new(
            "posteriors",
            fingerprint(&(self.context, known, rivals.ln_z)),
            std::slice::from_ref(mode),
        );
        Ok(stage.run(&self.control, |mode| self.sample(mode, known, rivals))?.remove(0))
    }

    /// Adds a mode with new samples to the others. Two that overlap are one, which is sampled as a whole unless the
    /// older holds nearly all of it.
    fn merge<'b>(&'b self, mode: Mode, found: &mut Vec<Distinct<'b, F>>) -> Result<()> {
        let (view, mut new) = (&self.exact, Distinct::new(mode));
        loop {
            let share = |of: &Distinct<'b, F>, by: &Distinct<'b, F>| {
                by.holds(view, &view.witnesses(&of.mode, OVERLAP_SAMPLES), HELD_LN_WEIGHT)
            };
            let Some(index) =
                found.iter().position(|old| share(&new, old).max(share(old, &new)) >= OVERLAPPING)
            else {
                break;
            };
            let mut old = found.remove(index);
            if old.mode.sampled.is_none() {
                view.lift(&mut new.mode, old.mode);
            } else if share(&new, &old) >= CONTAINED {
                view.lift(&mut old.mode, new.mode);
                new = old;
                break;
            } else {
                let both = [&old, &new].map(|own| view.witnesses(&own.mode, FOOTPRINT_SAMPLES / 2)).concat();
                view.lift(&mut old.mode, new.mode);
                new = Distinct::new(self.sample_beside(found, &old.mode, &both)?);
            }
        }
        found.push(new);
        Ok(())
    }
}

fn total<F: Family>(found: &[Distinct<'_, F>]) -> f64 {
    ln_sum_exp(found.iter().map(|own| own.mode.evidence().ln_z))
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
