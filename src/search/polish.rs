//! The solutions that could lead, fitted to all points.

use super::{Darkening, Parts, Scout};

use crate::families::Terms;
use crate::kains::{Result, Settings};
use crate::model::{Kind, Model};

use crate::photometry::Event;
use crate::solution::{Noise, Refinement, Solution, Solutions};
use crate::tasks::Control;

/// A group could lead if its best is within this of the leader in ln odds.
const WITHIN_REACH: f64 = 12.0;
/// The budget of the descents alone.
const DESCENTS_BUDGET: f64 = 0.25;

impl Solutions {
    /// The group of the first of these `starts`, fitted anew from them.
    pub(super) fn refitted(
        &self,
        starts: &[Model],
        like: &Solution,
        darkening: Darkening,
        options: &Refinement,
        control: &Control,
    ) -> Result<Vec<Solution>> {
        let fitter = self.fitter(&like.model, control)?;
        let freedom =
            darkening.freeing(&like.freedom, &like.model, &fitter.problem.data.fine, self.event())?;
        fitter.fit(starts, &freedom, options)
    }

    pub(super) fn models_like(&self, model: &Model) -> Vec<Model> {
        self.like(model).into_iter().map(|solution| solution.model.clone()).collect()
    }

    /// With each group that is `wanted` at its peaks on all points.
    pub(super) fn polished(
        &self,
        wanted: impl Fn(&Solution) -> bool,
        darkening: Darkening,
        control: &Control,
    ) -> Result<Self> {
        let mut leaders = self.leaders();
        leaders.retain(|leader| leader.model.kind() != Kind::NotMicrolensing && wanted(leader));
        let polish = |leader: &&Solution, control: &Control| {
            self.refitted(&self.models_like(&leader.model), leader, darkening, &without_chains(), control)
        };
        self.entering(control.side_by_side(&leaders, polish)?.concat())
    }

    /// Whether it leads, or could once it is polished, or was asked for.
    pub(super) fn matters(&self, leader: &Solution, parts: &Parts) -> bool {
        let best = &self.all()[0];
        let is_near = leader.ln_odds > best.ln_odds - WITHIN_REACH;
        let is_superfluous = leader.model.contains(&best.model)
            && leader.loss
                > best.loss
                    - 0.5 * (crate::solution::burden(&leader.model) - crate::solution::burden(&best.model));
        (is_near && !is_superfluous)
            || (leader.model.kind() == self.kind() && parts.asks_for_all_of(&leader.model))
    }

    /// On these data, which have this noise.
    pub(super) fn moved_to(
        &self,
        event: Event,
        noise: Noise,
        scout: &Scout,
        parts: &Parts,
        control: &Control,
    ) -> Result<Self> {
        let terms = Terms { scatter: scout.scatter.clone(), ..self.settings().terms.clone() };
        let moved = self.restated(event, Settings { terms, ..self.settings().clone() }, noise)?;
        moved.polished(|leader| moved.matters(leader, parts), parts.darkening, control)
    }
}

pub(super) fn without_chains() -> Refinement {
    Refinement { chains: 0, budget: DESCENTS_BUDGET, ..Refinement::default() }
}
