//! From peaks to distinct modes: which get chains, and which join another.

use std::collections::VecDeque;
use std::sync::OnceLock;

use super::engine::{Turn, rank};
use super::sameness::Footprint;
use super::sampling::Rivals;
use super::tuning::*;
use super::{Engine, Family, Fitted, Mode, Result, View};
use crate::prior::ln_sum_exp;
use crate::sorting::SortByValue;
use crate::tasks::{Stage, fingerprint};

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

impl<F: Family> Engine<'_, F> {
    /// Takes the modes in turn, those with chains and then the best first. Each joins one that holds it, or else gets
    /// chains if it could matter.
    pub(super) fn gather<'b>(
        &'b self,
        view: &'b View<'_, F>,
        mut modes: Vec<Mode>,
        mut chains: usize,
    ) -> Result<Vec<Mode>> {
        rank(&mut modes);
        modes.sort_by_value(|mode| f64::from(u8::from(mode.sampled.is_none())));
        let (mut found, mut work): (Vec<Distinct<'_, F>>, _) = (Vec::new(), self.work);
        let mut waiting = VecDeque::from(modes);
        while let Some(mode) = waiting.pop_front() {
            let is_last = !waiting.iter().any(|other| self.could_matter(other, mode.peak.ln_z));
            if let Some(owner) =
                found.iter_mut().find(|owner| mode.sampled.is_none() && owner.holds_peak(view, &mode))
            {
                view.lift(&mut owner.mode, mode);
            } else if chains > 0
                && self.could_matter(&mode, total(&found))
                && let Some(allowed) =
                    self.allowance(&mode, work, Turn { is_first: found.is_empty(), is_last })
            {
                chains -= 1;
                let (new, spent) = self.sample_beside(&found, &mode, &[], allowed)?;
                work = work.saturating_sub(spent);
                self.merge(new, &mut found, &mut work)?;
            } else {
                found.push(Distinct::new(mode));
            }
        }
        let mut modes: Vec<Mode> = found.into_iter().map(|own| own.mode).collect();
        rank(&mut modes);
        Ok(modes)
    }

    fn sample_beside<'b>(
        &'b self,
        found: &[Distinct<'b, F>],
        mode: &Mode,
        known: &[Fitted],
        work: u64,
    ) -> Result<(Mode, u64)> {
        // With room to spare, since `merge` tries other samples.
        let overlap = |samples: &[Fitted]| {
            found.iter().any(|own| {
                own.mode.sampled.is_some()
                    && own.holds(&self.exact, samples, HELD_LN_WEIGHT) >= 2.0 * OVERLAPPING
            })
        };
        let rivals = Rivals { ln_z: total(found), work, overlap: &overlap };
        let stage = Stage::new(
            "posteriors",
            fingerprint(&(self.context, known, rivals.ln_z, rivals.work)),
            std::slice::from_ref(mode),
        );
        Ok(stage.run(&self.control, |mode| self.sample(mode, known, rivals))?.remove(0))
    }

    /// Adds a mode with new samples to the others. Two that overlap are one, which is sampled as a whole unless the
    /// older holds nearly all of it.
    fn merge<'b>(&'b self, mode: Mode, found: &mut Vec<Distinct<'b, F>>, work: &mut u64) -> Result<()> {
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
            } else if share(&new, &old) < CONTAINED
                && let Some(allowed) =
                    self.allowance(&old.mode, *work, Turn { is_first: false, is_last: false })
            {
                let both = [&old, &new].map(|own| view.witnesses(&own.mode, FOOTPRINT_SAMPLES / 2)).concat();
                view.lift(&mut old.mode, new.mode);
                let (whole, spent) = self.sample_beside(found, &old.mode, &both, allowed)?;
                (new, *work) = (Distinct::new(whole), work.saturating_sub(spent));
            } else {
                view.lift(&mut old.mode, new.mode);
                new = old;
                break;
            }
        }
        found.push(new);
        Ok(())
    }
}

fn total<F: Family>(found: &[Distinct<'_, F>]) -> f64 {
    ln_sum_exp(found.iter().map(|own| own.mode.evidence().ln_z))
}
