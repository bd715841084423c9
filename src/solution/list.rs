//! All solutions of one event in one list: those that explain it first, and then their rivals.

use std::sync::Arc;

use serde::{Serialize, Serializer};

use super::odds::{Curves, drop_idle_motions, is_needed, rank, weigh};
use super::{Anomaly, Noise, Reason, Solution};
use crate::kains::{Result, Settings, Statistic, invalid};
use crate::model::{Kind, Model, Observations};
use crate::photometry::Event;
use crate::prior::{Prior, ln_sum_exp};
use crate::sorting::SortByValue;

/// A solution with less of the evidence gets no warnings.
pub(crate) const NOTABLE_SHARE: f64 = 0.01;

/// All are fitted to the same points, under one prior. Those of one name, which have the same parts, form a group.
#[derive(Clone, Debug)]
pub struct Solutions {
    pub(super) event: Arc<Event>,
    pub(super) settings: Arc<Settings>,
    /// Those that are `listed` come first, and there is at least one.
    solutions: Vec<Solution>,
    listed: usize,
    /// Known once the simpler kinds have been fitted.
    pub(crate) anomaly: Option<Anomaly>,
    /// Static binary lenses too poor to list, which a motion may yet turn into the best.
    pub(crate) runners_up: Vec<Model>,
    /// What a search met on its way that the verdict must say.
    pub(crate) doubts: Vec<Reason>,
    pub(super) was_resampled: bool,
    curves: Curves,
}

impl Serialize for Solutions {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map([("solutions", self.all())])
    }
}

/// The first of each name.
pub(super) fn leaders_among(solutions: &[Solution]) -> Vec<&Solution> {
    let mut names = std::collections::HashSet::new();
    solutions.iter().filter(|solution| names.insert(solution.model.name())).collect()
}

impl Solutions {
    /// By the odds that the best of each group has. Within a group the evidence decides.
    pub(crate) fn ranked(
        event: Arc<Event>,
        settings: Arc<Settings>,
        mut solutions: Vec<Solution>,
    ) -> Result<Self> {
        if solutions.is_empty() {
            return invalid("there is no solution");
        } else if !solutions.iter().filter_map(|solution| solution.samples.as_ref()).all(|all| all.is_whole())
        {
            return invalid("a solution's samples are ragged");
        }
        solutions.sort_by_value(|solution| solution.bof.bayes);
        let listed = rank(&mut solutions);
        let ln_total = ln_sum_exp(solutions[..listed].iter().map(|solution| solution.ln_odds)).max(f64::MIN);
        for (place, solution) in solutions.iter_mut().enumerate() {
            solution.share = if place < listed { (solution.ln_odds - ln_total).exp() } else { 0.0 };
        }
        let (runners_up, doubts, curves) = Default::default();
        Ok(Self {
            event,
            settings,
            solutions,
            listed,
            anomaly: None,
            runners_up,
            doubts,
            was_resampled: false,
            curves,
        })
    }

    /// These solutions in place of its own, with their odds taken anew.
    pub(crate) fn replaced(&self, mut solutions: Vec<Solution>) -> Result<Self> {
        solutions.iter_mut().for_each(|solution| solution.noise.clone_from(self.noise()));
        drop_idle_motions(&mut solutions);
        let curves = weigh(&self.event, self.has_its_noise(), &self.curves, &mut solutions)?;
        Ok(Self {
            curves,
            ..self.ranked_as(Self::ranked(self.event.clone(), self.settings.clone(), solutions)?)
        })
    }

    /// With what this list knows beside its solutions.
    pub(super) fn ranked_as(&self, ranked: Self) -> Self {
        let (runners_up, doubts) = (self.runners_up.clone(), self.doubts.clone());
        Self { anomaly: self.anomaly.clone(), runners_up, doubts, ..ranked }
    }

    /// With these groups in place of any of their names.
    pub(crate) fn entering(&self, new: Vec<Solution>) -> Result<Self> {
        let names = Vec::from_iter(new.iter().map(|solution| solution.model.name()));
        let kept = self.solutions.iter().filter(|solution| !names.contains(&solution.model.name()));
        self.replaced(kept.cloned().chain(new).collect())
    }

    /// The same peaks beside other data, which have this `noise`.
    pub(crate) fn restated(&self, event: Event, settings: Settings, noise: Noise) -> Result<Self> {
        let (data, mut moved) =
            (settings.terms.observations(&event), Self { curves: Curves::default(), ..self.clone() });
        (moved.event, moved.settings, moved.solutions[0].noise) =
            (Arc::new(event), Arc::new(settings), noise);
        moved.replaced(self.solutions.iter().map(|solution| solution.restated(&data)).collect::<Result<_>>()?)
    }

    /// With word of the noise that its event is under.
    pub(crate) fn under(mut self, noise: Noise) -> Self {
        self.solutions.iter_mut().for_each(|solution| solution.noise.clone_from(&noise));
        self
    }

    pub(crate) fn with_settings(self, settings: Settings) -> Self {
        Self { settings: Arc::new(settings), ..self }
    }

    /// Those of the kind that explains the event, each with the motions that it needs, best first.
    pub fn all(&self) -> &[Solution] {
        &self.solutions[..self.listed]
    }

    /// The same, and then the solutions of other kinds and those with motions that are not needed.
    pub fn every(&self) -> &[Solution] {
        &self.solutions
    }

    /// The best of each group.
    pub(crate) fn leaders(&self) -> Vec<&Solution> {
        leaders_among(&self.solutions)
    }

    /// Those with the parts of `model`, best first.
    pub(crate) fn like(&self, model: &Model) -> Vec<&Solution> {
        let name = model.name();
        self.solutions.iter().filter(|solution| solution.model.name() == name).collect()
    }

    /// The same as a list of their own.
    pub fn group(&self, model: &Model) -> Result<Self> {
        Self::ranked(
            self.event.clone(),
            self.settings.clone(),
            self.like(model).into_iter().cloned().collect(),
        )
    }

    /// Of a whole group.
    pub(crate) fn ln_odds_of(&self, model: &Model) -> f64 {
        ln_sum_exp(self.like(model).iter().map(|solution| solution.ln_odds))
    }

    pub fn kind(&self) -> Kind {
        self.solutions[0].model.kind()
    }

    /// The one that would lead if the event were of this kind.
    pub fn best_of(&self, kind: Kind) -> Option<&Solution> {
        let of_kind = Vec::from_iter(self.leaders().into_iter().filter(|leader| leader.model.kind() == kind));
        of_kind.iter().copied().find(|leader| is_needed(leader, &of_kind))
    }

    /// Of this kind, with the fewest motions.
    pub fn simplest_of(&self, kind: Kind) -> Option<&Solution> {
        let of_kind = self.solutions.iter().filter(|solution| solution.model.kind() == kind);
        of_kind.min_by_key(|solution| solution.model.motions().len())
    }

    /// Of the listed solutions together.
    pub fn ln_z(&self) -> f64 {
        ln_sum_exp(self.all().iter().map(|solution| solution.evidence.ln_z))
    }

    pub fn prior(&self) -> &Prior {
        &self.settings.prior
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn noise(&self) -> &Noise {
        &self.solutions[0].noise
    }

    pub(crate) fn has_its_noise(&self) -> bool {
        !self.noise().datasets.is_empty()
    }

    /// The data as the odds have them, which is under a noise of their own if their errors were taken as given.
    pub(super) fn event_in_noise(&self) -> &Event {
        self.curves.in_noise.as_ref().map_or(&self.event, |(_, event)| event)
    }

    /// The one that fits best, whether or not it is needed.
    pub(crate) fn closest(&self) -> &Solution {
        self.leaders().into_iter().min_by(|a, b| a.loss.total_cmp(&b.loss)).unwrap_or(&self.solutions[0])
    }

    /// The data as they were fitted.
    pub fn event(&self) -> &Event {
        &self.event
    }

    /// The same, under the likelihood and the priors on the fluxes that they were fitted with.
    pub fn observations(&self) -> Observations {
        self.settings.terms.observations(&self.event)
    }

    pub fn best(&self, statistic: Statistic) -> &Solution {
        let better = |a: &&Solution, b: &&Solution| a.bof.get(statistic).total_cmp(&b.bof.get(statistic));
        let by_statistic = self.all().iter().min_by(better).filter(|_| statistic != Statistic::Bayes);
        by_statistic.unwrap_or(&self.solutions[0])
    }
}
