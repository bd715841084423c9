//! A fit from given models, with the noise fitted in turn.

use super::polish::{TURNS, without_chains};
use crate::anomaly::{cleaned, differ, treat};
use crate::families::Freedom;
use crate::kains::{Result, Settings, invalid};
use crate::noise::{Choice, Noise, Treatment};
use crate::photometry::Event;
use crate::solution::{Refinement, Solutions, Start};
use crate::tasks::Control;

impl Solutions {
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
