//! The noise and the lens, fitted in turn.

use super::polish::without_chains;
use super::{Parts, Scout};
use crate::anomaly::{cleaned, differ, treat};
use crate::families::Freedom;
use crate::kains::{Result, Settings, invalid};
use crate::model::Mover;
use crate::noise::{Choice, DatasetNoise, Noise, Treatment};
use crate::photometry::Event;
use crate::solution::{Refinement, Solution, Solutions, Start};
use crate::tasks::Control;

/// At most so many.
const TURNS: usize = 3;
/// In chi2. Models that differ by less leave the same noise, though points at the limit of an outlier come and go.
const SAME_RESIDUALS: f64 = 8.0;
/// In -2 ln likelihood. A motion that would explain a stronger wander than this shows in spite of it.
const WEAK_WANDER: f64 = 60.0;
/// Of its gain. A wander was a model's misfit if another leaves under this share.
const LEFT_OF_A_WANDER: f64 = 0.1;

pub(super) fn wander_gain(datasets: &[DatasetNoise]) -> f64 {
    datasets.iter().map(|noise| noise.wander_gain).sum()
}

impl Solutions {
    /// The listed solution that fits best. The noise is what that leaves.
    pub(super) fn fullest(&self) -> &Solution {
        let listed = self.leaders().into_iter().filter(|leader| leader.share > 0.0);
        listed.min_by(|a, b| a.loss.total_cmp(&b.loss)).unwrap_or(&self.all()[0])
    }

    /// Whether the model that the noise is fitted about is no longer one that it was `before`, on the same data.
    pub(super) fn has_moved_from(&self, before: &Solution) -> bool {
        let now = self.fullest();
        now.model.name() != before.model.name() || (now.chi2 - before.chi2).abs() > SAME_RESIDUALS
    }

    /// During a search: with the noise measured about the model that fits best so far.
    pub(super) fn minding_noise(self, read: &Event, scout: &Scout) -> Result<Self> {
        let Treatment { event, datasets } = cleaned(read, &self.closest().model, &scout.terms())?;
        if differ(&datasets, &self.noise().datasets) {
            self.restated(event, self.settings().clone(), Noise { datasets })
        } else {
            Ok(self)
        }
    }

    /// The data as they were `read`, under the noise that the best solution implies. None if they have it, or nearly.
    pub(super) fn new_treatment(&self, read: &Event, scout: &Scout) -> Result<Option<Treatment>> {
        let treatment =
            scout.noise.as_ref().map(|choice| treat(read, &self.fullest().model, choice)).transpose()?;
        Ok(treatment.filter(|treatment| differ(&treatment.datasets, &self.noise().datasets)))
    }

    /// Under the noise that belongs to the best solution, from this `first` one on.
    pub(super) fn with_noise(
        mut self,
        first: Option<Treatment>,
        read: &Event,
        scout: &Scout,
        parts: &Parts,
        control: &Control,
    ) -> Result<Self> {
        let mut next = first;
        for turn in 1..=TURNS {
            let Some(Treatment { event, datasets }) = next.take() else { break };
            self = self.moved_to(event, Noise { datasets }, scout, parts, control)?;
            next = if turn < TURNS { self.new_treatment(read, scout)? } else { None };
        }
        Ok(self)
    }

    /// A slow wander can stand in for a motion, which then gains nothing; or it can mend an orbit in the wrong basin, which then
    /// seems to need no further starts. So the motions are tried without it too, and one takes its place if it leaves next to none.
    pub(super) fn with_motion_for_wander(
        self,
        read: &Event,
        scout: &Scout,
        parts: &Parts,
        control: &Control,
    ) -> Result<Self> {
        let (gain, known) = (wander_gain(&self.noise().datasets), &self.fullest().model);
        let orbits = known.motion_of(Mover::Lens).is_some();
        let Some(choice) = scout.noise.as_ref().filter(|_| gain > 0.0 && (gain < WEAK_WANDER || orbits))
        else {
            return Ok(self);
        };
        let Treatment { event, datasets } = treat(read, known, &choice.of_the_weather())?;
        let steady = self.moved_to(event, Noise { datasets }, scout, parts, control)?;
        let steady = steady.grown(self.kind(), parts, scout.breadth, control)?;
        let moving = steady.fullest();
        if steady.kind() != self.kind() || (moving.model.name() == known.name() && !orbits) {
            return Ok(self);
        }
        let treatment = treat(read, &moving.model, choice)?;
        if wander_gain(&treatment.datasets) > LEFT_OF_A_WANDER * gain {
            Ok(self)
        } else {
            steady.with_noise(Some(treatment), read, scout, parts, control)
        }
    }

    /// As [`Solutions::of_starts`], for the event as it was `read` and the terms of the noise that may enter.
    pub(crate) fn of_starts_in_noise(
        (read, choice): (&Event, &Choice),
        settings: &Settings,
        starts: &[Start],
        freedom: &Freedom,
        options: &Refinement,
        control: &Control,
    ) -> Result<Self> {
        let Some(first) = starts.first() else { return invalid("a fit needs a model to start from") };
        let mut treatment = cleaned(read, &first.model, choice)?;
        for turn in 0..TURNS {
            let peaks =
                Self::of_starts(&treatment.event, settings, starts, freedom, &without_chains(), control)?;
            let last = std::mem::replace(&mut treatment, treat(read, &peaks.all()[0].model, choice)?);
            if turn > 0 && !differ(&last.datasets, &treatment.datasets) {
                break;
            }
        }
        let Treatment { event, datasets } = treatment;
        Ok(Self::of_starts(&event, settings, starts, freedom, options, control)?.under(Noise { datasets }))
    }
}
