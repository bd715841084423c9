//! The noise and the lens, fitted in turn.

use super::polish::without_chains;
use super::{Parts, Scout};
use crate::anomaly::{cleaned, differ, treat};
use crate::families::Freedom;
use crate::kains::{Result, Settings, invalid};
use crate::model::{Model, Observations};
use crate::noise::{Choice, DatasetNoise, Noise, Treatment};
use crate::photometry::Event;
use crate::solution::{Reason, Refinement, Solution, Solutions, Start};
use crate::tasks::Control;

/// At most so many.
const TURNS: usize = 3;
/// In -2 ln likelihood. A motion that would explain a stronger wander than this shows in spite of it.
const WEAK_WANDER: f64 = 60.0;

/// One of the first few solutions is another answer if its tE or q differs by this factor.
const RIVALS: usize = 3;
const OTHER_ANSWER: f64 = 1.5;
/// In chi2. Correlated noise that is taken for white gives leads of less than this by chance.
const REVERSAL: f64 = 25.0;

/// A wander was a model's misfit if it gains under this share as much about another.
const CALMER: f64 = 0.5;

fn is_other_answer(one: &Model, other: &Model) -> bool {
    let scales = |model: &Model| Some([model.trajectory.t_e.ln(), model.lens()?.q().ln().abs()]);
    scales(one)
        .zip(scales(other))
        .is_some_and(|(one, other)| one.iter().zip(other).any(|(a, b)| (a - b).abs() > OTHER_ANSWER.ln()))
}

fn wander_gain(datasets: &[DatasetNoise]) -> f64 {
    datasets.iter().map(|noise| noise.wander_gain).sum()
}

impl Solutions {
    /// The listed solution that fits best. The noise is what that leaves.
    fn fullest(&self) -> &Solution {
        let listed = self.leaders().into_iter().filter(|leader| leader.share > 0.0);
        listed.min_by(|a, b| a.loss.total_cmp(&b.loss)).unwrap_or(&self.all()[0])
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

    /// A slow wander can stand in for a motion, which then gains nothing. So the motions are tried without it too, and one
    /// takes its place if it is needed and leaves none.
    pub(super) fn with_motion_for_wander(
        self,
        read: &Event,
        scout: &Scout,
        parts: &Parts,
        control: &Control,
    ) -> Result<Self> {
        let (gain, known) = (wander_gain(&self.noise().datasets), &self.fullest().model);
        let Some(choice) = scout.noise.as_ref().filter(|_| gain > 0.0 && gain < WEAK_WANDER) else {
            return Ok(self);
        };
        let Treatment { event, datasets } = treat(read, known, &choice.of_the_weather())?;
        let steady = self.moved_to(event, Noise { datasets }, scout, parts, control)?;
        let steady = steady.grown(self.kind(), parts, scout.breadth, control)?;
        let moving = steady.fullest();
        if steady.kind() != self.kind() || moving.model.name() == known.name() {
            return Ok(self);
        }
        let treatment = treat(read, &moving.model, choice)?;
        if wander_gain(&treatment.datasets) > 0.0 {
            Ok(self)
        } else {
            steady.with_noise(Some(treatment), read, scout, parts, control)
        }
    }

    /// The correlation is known only roughly, so a lead that is reversed without it is not sure.
    pub(super) fn rests_on_noise(&self) -> Result<Option<Reason>> {
        let (best, is_white) =
            (&self.all()[0].model, self.noise().datasets.iter().all(|noise| noise.wanders.is_empty()));
        let white = Observations::white(self.event());
        for (solution, rival) in
            (1..=RIVALS).zip(self.all()).filter(|(_, rival)| !is_white && is_other_answer(best, &rival.model))
        {
            let gain = white.chi2(best)? - white.chi2(&rival.model)?;
            if gain > REVERSAL {
                return Ok(Some(Reason::RestsOnNoise { solution, gain }));
            }
        }
        Ok(None)
    }

    /// A wrong model can lead because the noise about it has taken up its misfit. So the noise is fitted about a `rival` too. None
    /// unless that then leads, with far less of a wander.
    pub(super) fn in_noise_of(
        &self,
        rival: &Model,
        read: &Event,
        scout: &Scout,
        parts: &Parts,
        control: &Control,
    ) -> Result<Option<Self>> {
        let Some(choice) = &scout.noise else { return Ok(None) };
        let other =
            self.clone().with_noise(Some(treat(read, rival, choice)?), read, scout, parts, control)?;
        let is_calmer = wander_gain(&other.noise().datasets) < CALMER * wander_gain(&self.noise().datasets);
        Ok(Some(other).filter(|other| {
            is_calmer && other.kind() == self.kind() && !is_other_answer(rival, &other.all()[0].model)
        }))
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
