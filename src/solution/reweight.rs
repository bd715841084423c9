//! Solutions under another prior.

use std::sync::Arc;

use super::list::leaders_among;
use super::{Fitter, Refinement, Solution, Solutions};
use crate::fit::Change;
use crate::kains::{Result, Settings};
use crate::prior::Prior;
use crate::tasks::Control;

impl Solutions {
    /// The listed ones, from the samples in hand. Where those are too few it samples again, and
    /// [`Solutions::was_resampled`].
    pub fn reweight(&self, prior: Prior, control: &Control) -> Result<Self> {
        if self.leaders().len() == 1 {
            prior.check_for(&self.all()[0].model)?;
        }
        let settings = Arc::new(Settings { prior, ..Settings::clone(&self.settings) });
        let (mut solutions, mut was_resampled) = (Vec::new(), false);
        for leader @ Solution { model, freedom, .. } in leaders_among(self.all()) {
            let (fitter, group) = (Fitter::new(&self.event, &settings, model, control)?, self.like(model));
            // Solutions that were asked for without chains stay so.
            let has_chains = group.iter().any(|solution| solution.samples.is_some());
            let usual = Refinement::default();
            let options = Refinement { chains: if has_chains { usual.chains } else { 0 }, ..usual };
            let engine = fitter.engine(model, freedom, &options)?;
            let (family, before) =
                (&engine.quick.family, engine.quick.family.under(self.prior(), self.event.coordinates)?);
            let modes = Vec::from_iter(group.iter().map(|solution| solution.as_earlier(family)));
            let spare = self.runners_up.iter().filter(|other| other.name() == model.name());
            let spare =
                Vec::from_iter(spare.map(|other| family.slots_of(&other.clone().darkened(&model.limb))));
            let (modes, sampled_anew) = engine.carry(&modes, &Change::Prior(&before), &spare)?;
            was_resampled |= sampled_anew;
            solutions.extend(fitter.solutions(&engine, modes)?.into_iter().map(|solution| Solution {
                ln_odds: leader.ln_odds + solution.evidence.ln_z - leader.evidence.ln_z,
                loss: leader.loss,
                noise: leader.noise.clone(),
                ..solution
            }));
        }
        let mut reweighted = self.ranked_as(Self::ranked(self.event.clone(), settings, solutions)?);
        (reweighted.anomaly, reweighted.was_resampled) = (None, was_resampled);
        Ok(reweighted)
    }

    /// Whether these came from a reweighting for which the earlier samples were too few.
    pub fn was_resampled(&self) -> bool {
        self.was_resampled
    }
}
