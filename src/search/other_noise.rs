//! Whether the answer holds under another noise. The correlation is known only roughly, and is fitted about the answer itself.

use super::turns::wander_gain;
use super::{Parts, Scout};
use crate::anomaly::treat;
use crate::kains::Result;
use crate::model::{Kind, Model, Observations};
use crate::noise::{DatasetNoise, Noise, Treatment};
use crate::photometry::Event;
use crate::solution::{BODY_GAIN, OPEN_ODDS, Reason, Solution, Solutions};
use crate::tasks::Control;

/// One of the first few solutions is another answer if its tE or q differs by this factor.
const RIVALS: usize = 3;
const OTHER_ANSWER: f64 = 1.5;
/// In chi2. A lead that is lost without the correlation is a doubt if it changes by more than this, which is about what a term of
/// the noise must gain to enter.
const SWING: f64 = 12.0;

/// In loss. No swell of a baseline gives a further body so much.
const WEAK_CLAIM: f64 = 10.0 * BODY_GAIN;

/// A wander was a model's misfit if it gains under this share as much about another.
const CALMER: f64 = 0.5;

fn is_other_answer(one: &Model, other: &Model) -> bool {
    let scales = |model: &Model| Some([model.trajectory.t_e.ln(), model.lens()?.q().ln().abs()]);
    scales(one)
        .zip(scales(other))
        .is_some_and(|(one, other)| one.iter().zip(other).any(|(a, b)| (a - b).abs() > OTHER_ANSWER.ln()))
}

impl Solutions {
    /// Whether the best solution's lead over another answer is lost without the correlation, unless the prior rules that one out.
    pub(super) fn rests_on_noise(&self) -> Result<Option<Reason>> {
        if self.noise().datasets.iter().all(|noise| noise.wanders.is_empty()) {
            return Ok(None);
        }
        let (best, white) = (&self.all()[0], Observations::white(self.event()));
        let others =
            (1..=RIVALS).zip(self.all()).filter(|(_, rival)| is_other_answer(&best.model, &rival.model));
        for (solution, rival) in others {
            let (lead, gain) = (rival.chi2 - best.chi2, white.chi2(&best.model)? - white.chi2(&rival.model)?);
            let ln_odds = rival.ln_odds - best.ln_odds + 0.5 * (lead + gain);
            if gain > 0.0 && lead + gain > SWING && ln_odds > -OPEN_ODDS {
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

    /// A planet can take one bad night and a swell of the baseline beside it, and the noise about it then lacks that wander. So
    /// a weak one must survive the loss of a night with the wanders about the simpler model too. This is the list under those, if it does not.
    pub(super) fn with_wanders_of_simpler(
        &self,
        read: &Event,
        scout: &Scout,
        parts: &Parts,
        control: &Control,
    ) -> Result<Option<Self>> {
        let best = &self.all()[0];
        let is_weak =
            |simpler: &&Solution| best.model.lens().is_some() && simpler.loss - best.loss < WEAK_CLAIM;
        let Some((simpler, choice)) = self.best_simpler().filter(is_weak).zip(scout.noise.as_ref()) else {
            return Ok(None);
        };
        if self.one_night(self.event())?.is_some() {
            return Ok(None);
        }
        let (other, mut event, mut noise) =
            (treat(read, &simpler.model, choice)?, self.event().clone(), self.noise().clone());
        let others = other.event.datasets.iter().zip(&other.datasets);
        for (dataset, own) in event.datasets.iter_mut().zip(&mut noise.datasets) {
            let is_rougher = |(_, it): &(_, &DatasetNoise)| {
                it.dataset == dataset.name && it.wanders.len() > own.wanders.len()
            };
            if let Some((treated, rougher)) = others.clone().find(is_rougher) {
                (dataset.correlation, own.wanders) = (treated.correlation.clone(), rougher.wanders.clone());
            }
        }
        self.one_night_under(&event)?.map(|_| self.moved_to(event, noise, scout, parts, control)).transpose()
    }

    /// A second source can take a swell of the baseline for itself, and the noise about it is then too calm. So where there
    /// are wanders, it must lead in the noise about a single lens too. This is that list, if it does not.
    pub(super) fn without_source_for_wander(
        &self,
        read: &Event,
        scout: &Scout,
        parts: &Parts,
        control: &Control,
    ) -> Result<Option<Self>> {
        let is_suspect = self.kind() == Kind::BinarySource && wander_gain(&self.noise().datasets) > 0.0;
        let single = self.best_of(Kind::SingleLens).filter(|_| is_suspect);
        let Some((single, choice)) = single.zip(scout.noise.as_ref()) else { return Ok(None) };
        let Treatment { event, datasets } = treat(read, &single.model, choice)?;
        let other = self.moved_to(event, Noise { datasets }, scout, parts, control)?;
        Ok(Some(other).filter(|other| other.kind() == Kind::SingleLens))
    }
}
