//! Parallax from data that were taken far from the Earth.

use super::effects::PARENTS;
use super::{EffectTest, Refinement, Solutions};
use crate::kains::{Result, Settings, invalid};
use crate::model::{Model, Parallax};
use crate::photometry::{Event, Observers};
use crate::seeds::Satellite;
use crate::tasks::Control;

impl Solutions {
    /// Fits these solutions' data and the `distant` datasets together, from all four satellite solutions of each of the
    /// leading ones. Of `options`, the margin, the chains and the budget count.
    pub fn test_satellite(
        &self,
        distant: &Event,
        observers: &Observers,
        options: &Refinement,
        control: &Control,
    ) -> Result<EffectTest> {
        let Some(coordinates) = self.event.coordinates.or(distant.coordinates) else {
            return invalid("parallax needs the event's coordinates, and the files give none");
        };
        let (mut event, mut settings) = (Event::clone(&self.event), Settings::clone(&self.settings));
        event.coordinates = Some(coordinates);
        let is_new = |name: &str| self.event.datasets.iter().all(|own| own.name != name);
        event.datasets.extend(distant.datasets.iter().filter(|own| is_new(&own.name)).cloned());
        settings.terms.observers = observers.or(&settings.terms.observers);
        let Some(satellite) = Satellite::of(&event, &settings.terms.observers) else {
            return invalid(
                "satellite parallax needs data from near the Earth, and a dataset with an observer far from it",
            );
        };
        let parallax = Some(Parallax { north: 0.0, east: 0.0, t_ref: self.reference_time(), coordinates });
        let parents = self.solutions.iter().take(PARENTS).map(|own| Model { parallax, ..own.model.clone() });
        let also =
            parents.flat_map(|own| [own.mirrored(), own]).flat_map(|own| satellite.binaries(&own)).collect();
        let with = Self::starting_from(&event, &settings, &Refinement { also, ..options.clone() }, control)?;
        let still = Refinement { also: vec![self.solutions[0].model.clone()], chains: 0, ..options.clone() };
        Ok(with.against(
            "satellite parallax",
            &Self::starting_from(&event, &settings, &still, control)?,
            Vec::new(),
        ))
    }
}
