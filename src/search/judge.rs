//! The verdict on given models or solutions, whose rivals have yet to be fitted.

use std::sync::Arc;

use super::simpler::Simpler;
use super::{Darkening, Parts};
use crate::kains::{Result, Settings};
use crate::model::{ByBand, Kind, Model, Mover};
use crate::photometry::Event;
use crate::prior::Prior;
use crate::solution::{Fitter, Solutions, Verdict};
use crate::tasks::Control;

impl Solutions {
    /// Each simpler kind on these data, or else a `model` as it stands beside them.
    pub(crate) fn of_rivals(
        event: &Event,
        prior: &Prior,
        model: Option<&Model>,
        control: &Control,
    ) -> Result<Self> {
        let limb = model.map_or_else(|| event.usual_limb(), |model| model.limb.clone());
        let simpler = Simpler::fit(&event.parted().nearby, prior, &limb, Darkening::Kept, &|_| {})?;
        let settings = Settings::about(event, model.unwrap_or(&simpler.host), prior.clone())?;
        let first =
            model.map(|model| Fitter::new(event, &settings, model, control)?.glance(model)).transpose()?;
        let first =
            first.map_or_else(|| simpler.solutions[0].restated(&settings.terms.observations(event)), Ok)?;
        Self::ranked(Arc::new(event.clone()), Arc::new(settings), vec![first])?.beside(&simpler, control)
    }

    /// With those simpler kinds that the list lacks.
    fn beside(&self, simpler: &Simpler, control: &Control) -> Result<Self> {
        let mut rivals = simpler.restated(&self.observations())?;
        rivals.retain(|rival| self.like(&rival.model).is_empty());
        let mut all = self.clone();
        all.anomaly = Some(simpler.anomaly());
        let parts = Parts::only(self.event().coordinates.map(|_| Mover::Observer), Darkening::Kept);
        // A rival with the parts of one of its own groups must not take that group's place, and its chains.
        all.entering(rivals)?.grown(Kind::SingleLens, &parts, 1.0, control)?.entering(self.every().to_vec())
    }

    /// With the best of each simpler kind, unless a search has put those in the list.
    pub fn with_rivals(&self) -> Result<Self> {
        if self.anomaly.is_some() {
            return Ok(self.clone());
        }
        let (model, nearby) = (&self.all()[0].model, self.event().parted().nearby);
        let limb = if model.formula().is_some() { &ByBand::all(0.0) } else { &model.limb };
        self.beside(
            &Simpler::fit(&nearby, self.prior(), limb, Darkening::Kept, &|_| {})?,
            &Control::default(),
        )
    }

    /// Of the best solution and its chains, against every rival and the noise.
    pub fn verdict(&self) -> Result<Verdict> {
        self.with_rivals()?.judged(false)
    }
}

impl Verdict {
    /// Of a model as it stands, or of none, against every rival and the noise. It has the Galactic prior.
    pub fn against_rivals(event: &Event, model: Option<&Model>) -> Result<Self> {
        let prior = Prior::galactic(event.coordinates, None)?;
        Solutions::of_rivals(event, &prior, model, &Control::default())?.judged(true)
    }
}
