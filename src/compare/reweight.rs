//! Solutions under another prior.

use std::sync::Arc;

use super::{Refinement, Solutions};
use crate::families::Binary;
use crate::fit::Change;
use crate::kains::{Problem, Result, Settings};
use crate::prior::Prior;
use crate::tasks::Control;

impl Solutions {
    /// From the samples in hand. Where they are too few it samples again, and [`Solutions::was_resampled`].
    pub fn reweight(&self, prior: Prior, control: &Control) -> Result<Self> {
        let settings = Arc::new(Settings { prior, ..Settings::clone(&self.settings) });
        let problem = Problem::new(&self.event, &settings, control)?;
        let family = self.family(&problem);
        let before = Binary { prior: &self.settings.prior, ..family.clone() };
        let options = Refinement::default();
        // Solutions that were asked for without chains stay so.
        let chains = if self.solutions.iter().any(|own| own.samples.is_some()) { options.chains } else { 0 };
        let engine = Refinement { chains, ..options }.engine(&problem, family.clone());
        let spare: Vec<Vec<f64>> = self.runners_up.iter().map(|own| family.slots_of(own, &[])).collect();
        let (modes, was_resampled) = engine.carry(&self.modes(&family), &Change::Prior(&before), &spare)?;
        let reweighted = Self::of_modes(self.event.clone(), settings.clone(), &engine.exact, modes)?;
        Ok(Self { runners_up: self.runners_up.clone(), was_resampled, ..reweighted })
    }

    /// Whether these came from a reweighting for which the earlier samples were too few.
    pub fn was_resampled(&self) -> bool {
        self.was_resampled
    }
}
