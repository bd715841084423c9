//! Whether the answer holds under another noise. The correlation is known only roughly, and is fitted about the answer itself.

use super::turns::wander_gain;
use super::{Parts, Scout};
use crate::anomaly::treat;
use crate::fit::{Family, View, effort};
use crate::kains::Result;
use crate::model::{Model, Observations};
use crate::photometry::Event;
use crate::sampler::Effort;
use crate::solution::{Fitter, Reason, Solutions};
use crate::tasks::Control;

/// One of the first few solutions is another answer if its tE or q differs by this factor.
const RIVALS: usize = 3;
const OTHER_ANSWER: f64 = 1.5;
/// In chi2. Correlated noise that is taken for white gives leads of less than this by chance.
const REVERSAL: f64 = 25.0;

/// Where the noise is what it was taken for, two fits of the same data seldom differ by even two errors (Hausman 1978). The best
/// solution is unsure if its tE or q moves by this many without the correlation, and by the second factor.
const SHIFT_IN_ERRORS: f64 = 4.0;
const SHIFT: f64 = 1.3;
const WHITE_DESCENT: Effort = effort(30, 0.3, 0.0);

/// A wander was a model's misfit if it gains under this share as much about another.
const CALMER: f64 = 0.5;

fn is_other_answer(one: &Model, other: &Model) -> bool {
    let scales = |model: &Model| Some([model.trajectory.t_e.ln(), model.lens()?.q().ln().abs()]);
    scales(one)
        .zip(scales(other))
        .is_some_and(|(one, other)| one.iter().zip(other).any(|(a, b)| (a - b).abs() > OTHER_ANSWER.ln()))
}

impl Solutions {
    /// The best solution as white noise would have it, if that is another answer.
    fn shifted_by_white_noise(&self, control: &Control) -> Result<Option<Model>> {
        let (best, event) = (&self.all()[0], self.event().uncorrelated());
        let fitter = Fitter::new(&event, self.settings(), &best.model, control)?;
        let view =
            View { family: fitter.family(&best.model, &best.freedom)?, data: &fitter.problem.data.fine };
        let end = view.climb(&view.family.slots_of(&best.model), WHITE_DESCENT, None)?;
        let is_shifted = |model: &Model, name: &str| {
            best.estimate(name).zip(model.get(name)).is_some_and(|(estimate, value)| {
                // The masses may have swapped.
                let forms = [value, if name == "q" { value.recip() } else { value }];
                let shift = forms.map(|value| (value / estimate.value).ln().abs());
                shift[0].min(shift[1]) > SHIFT.ln().max(SHIFT_IN_ERRORS * estimate.error / estimate.value)
            })
        };
        let model = end.and_then(|mode| Some(view.family.model(&mode.peak.at.slots)?.model));
        Ok(model.filter(|model| is_shifted(model, "tE") || is_shifted(model, "q")))
    }

    /// Whether another answer leads without the correlation: a listed solution, or the first one itself once it is refitted.
    pub(super) fn rests_on_noise(&self, control: &Control) -> Result<Option<Reason>> {
        let best = &self.all()[0].model;
        if best.lens().is_none() || self.noise().datasets.iter().all(|noise| noise.wanders.is_empty()) {
            return Ok(None);
        }
        let (white, shifted) = (Observations::white(self.event()), self.shifted_by_white_noise(control)?);
        let listed = (1..=RIVALS).zip(self.all().iter().map(|solution| &solution.model));
        let of_best = white.chi2(best)?;
        for (solution, rival) in listed
            .filter(|(_, rival)| is_other_answer(best, rival))
            .chain(shifted.iter().map(|model| (1, model)))
        {
            let gain = of_best - white.chi2(rival)?;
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
}
