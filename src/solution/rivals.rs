//! The best of each kind, as a view of the list.

use serde::{Deserialize, Serialize};

use super::{Solution, Solutions};
use crate::fit::Estimate;
use crate::model::Kind;
use crate::sorting::SortByValue;

/// The best model of one kind.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rival {
    pub kind: Kind,
    /// As "single lens with parallax".
    pub name: String,
    /// At the posterior's maximum, and the `t_ref` of any motions.
    pub estimates: Vec<Estimate>,
    /// On the points as they were fitted.
    pub chi2: f64,
    /// Against the likeliest kind, so at most 0.
    pub ln_odds: f64,
}

impl Rival {
    pub fn estimate(&self, name: &str) -> Option<&Estimate> {
        self.estimates.iter().find(|estimate| estimate.name == name)
    }
}

impl Solutions {
    /// The best solution of each kind, and of each formula.
    pub fn best_of_each_kind(&self) -> Vec<&Solution> {
        let is_best = |leader: &&Solution| {
            leader.model.formula().is_some()
                || self.best_of(leader.model.kind()).is_some_and(|best| std::ptr::eq(best, *leader))
        };
        self.leaders().into_iter().filter(is_best).collect()
    }

    /// The likeliest first.
    pub fn rivals(&self) -> Vec<Rival> {
        let rival = |Solution { model, estimates, chi2, .. }: &Solution| {
            let t_ref = (!model.is_static()).then(|| Estimate {
                name: "t_ref".into(),
                value: model.t_ref(),
                error: 0.0,
            });
            let estimates = estimates.iter().cloned().chain(t_ref).collect();
            Rival {
                kind: model.kind(),
                name: model.name(),
                estimates,
                chi2: *chi2,
                ln_odds: self.ln_odds_of(model),
            }
        };
        let mut rivals = Vec::from_iter(self.best_of_each_kind().into_iter().map(rival));
        rivals.sort_by_value(|rival| -rival.ln_odds);
        let best = rivals[0].ln_odds.max(f64::MIN);
        rivals.iter_mut().for_each(|rival| rival.ln_odds -= best);
        rivals
    }
}
