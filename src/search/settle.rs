//! From a first answer to the last: the paper's leads, chains, and errors that belong to the final model.

use super::polish::without_chains;
use super::{Darkening, Parts, Scouting};
use crate::anomaly::dismissed;
use crate::kains::{Result, Run, Settings, invalid};
use crate::model::{Kind, Model};
use crate::photometry::Event;
use crate::sampler::Metropolis;
use crate::seeds::Minima;
use crate::solution::{Noise, Reason, Refinement, Solution, Solutions, Status};
use crate::tasks::Control;

/// A listed group gets chains if it is within this of the leader in ln odds.
const SAMPLED_ODDS: f64 = 3.0;
/// The share of the budget that a group gets unless it leads.
const MINOR_BUDGET: f64 = 0.25;
/// In chi2, what a static lens from the paper's boxes must gain for the motions to be tried again.
const NEW_BASIN: f64 = 8.0;
/// The share of the boxes' leads that is followed once independent starts have fitted the data to their noise.
const LEADS_AFTER_A_GOOD_FIT: f64 = 0.4;

impl Solutions {
    /// With chains for the leading group, for those near it and for those that were asked for.
    fn sampled(mut self, parts: &Parts, options: &Refinement, control: &Control) -> Result<Self> {
        let mut done = Vec::new();
        loop {
            let best = &self.all()[0];
            let is_owed = |leader: &&Solution| {
                let is_near = leader.share > 0.0
                    && self.ln_odds_of(&leader.model) > self.ln_odds_of(&best.model) - SAMPLED_ODDS;
                let is_asked = leader.model.kind() == self.kind() && parts.asks_for_all_of(&leader.model);
                (is_near || is_asked || std::ptr::eq(*leader, best))
                    && leader.model.kind() != Kind::NotMicrolensing
                    && !done.contains(&leader.model.name())
            };
            let Some(leader) = self.leaders().into_iter().find(is_owed) else { return Ok(self) };
            let (model, starts) = (&leader.model, self.models_like(&leader.model));
            let is_minor = !std::ptr::eq(leader, best) && !parts.asks_for_all_of(model);
            let options = &Refinement {
                budget: options.budget * if is_minor { MINOR_BUDGET } else { 1.0 },
                ..options.clone()
            };
            let mut fitter = self.fitter(model, control)?;
            if is_minor {
                fitter.share = (1.0 + (self.ln_odds_of(&best.model) - self.ln_odds_of(model)).exp()).recip();
            }
            let sampled = match options
                .earlier
                .as_deref()
                .filter(|earlier| earlier.all()[0].model.name() == model.name())
            {
                Some(earlier) => fitter.carry_on(earlier, &starts, options)?,
                None => fitter.fit(&starts, &leader.freedom, options)?,
            };
            done.push(model.name());
            self = self.entering(sampled)?;
        }
    }

    /// With each motion of `parts` tried on the leading kind, and with chains for what then leads or was asked for. Any
    /// `distant` datasets join the data first.
    pub fn grow(
        &self,
        parts: &Parts,
        distant: Option<&Event>,
        options: &Refinement,
        control: &Control,
    ) -> Result<Self> {
        options.check()?;
        let mut all = self.clone();
        if let Some(distant) = distant {
            let mut event = Event {
                coordinates: self.event().coordinates.or(distant.coordinates),
                ..self.event().clone()
            };
            let is_new = |name: &str| self.event().datasets.iter().all(|dataset| dataset.name != name);
            event.datasets.extend(distant.datasets.iter().filter(|dataset| is_new(&dataset.name)).cloned());
            if event.parted().distant.is_none() {
                return invalid(
                    "satellite parallax needs data from near the Earth, and a dataset with an observer far from it",
                );
            }
            all = all.restated(event, self.settings().clone(), self.noise().clone())?;
        }
        let mut unsampled = parts.clone();
        if parts.darkening != Darkening::Kept {
            let best = &all.all()[0];
            let limb = &crate::model::ByBand::over(all.event(), |band| best.model.limb.of(band));
            let starts =
                Vec::from_iter(all.models_like(&best.model).into_iter().map(|model| model.darkened(limb)));
            let like = Solution { model: starts[0].clone(), ..best.clone() };
            let darkened = all.refitted(&starts, &like, parts.darkening, &without_chains(), control)?;
            if darkened[0].freedom.limbs.is_empty() && parts.darkening == Darkening::Uniform {
                return invalid("limb darkening cannot be fitted: the data say nothing of it in any band");
            }
            (all, unsampled.darkening) = (all.entering(darkened)?, Darkening::Kept);
        }
        let grown = all.grown(all.kind(), &unsampled, 1.0, control)?;
        let is_new = |leader: &Solution| all.like(&leader.model).is_empty() && grown.matters(leader, parts);
        let polished = grown.polished(is_new, Darkening::Kept, control)?;
        if options.chains == 0 { Ok(polished) } else { polished.sampled(parts, options, control) }
    }
}

impl Scouting {
    /// With the static binary lenses that the paper's boxes lead to.
    fn admitting(
        &self,
        run: &Run,
        parts: &Parts,
        options: &Refinement,
        control: &Control,
    ) -> Result<Solutions> {
        let solutions = self.solutions.clone().with_settings(Settings {
            crossings: run.settings().crossings.clone(),
            ..self.solutions.settings().clone()
        });
        let Some(like) =
            solutions.simplest_of(Kind::BinaryLens).filter(|like| like.model.is_static() && !self.is_update)
        else {
            return Ok(solutions);
        };
        let known = solutions.models_like(&like.model);
        let share = if self.verdict.status == Status::Good { LEADS_AFTER_A_GOOD_FIT } else { 1.0 };
        let candidates = (share * options.candidates as f64).ceil() as usize;
        let Minima { models: minima, is_independent } =
            run.minima(&Refinement { also: known.clone(), candidates, ..options.clone() }, control)?;
        let darkened = minima.iter().map(|model| model.clone().darkened(&like.model.limb));
        let starts: Vec<Model> = known.into_iter().chain(darkened).collect();
        let refitted = solutions.refitted(&starts, like, Darkening::Kept, &without_chains(), control)?;
        let is_new_basin = refitted[0].chi2 < like.chi2 - NEW_BASIN;
        let mut admitted = solutions.entering(refitted)?;
        admitted.runners_up = run.runners_up(minima, &admitted.group(&like.model)?, options.margin);
        if is_new_basin {
            admitted.grown(Kind::BinaryLens, parts, self.scout.breadth, control)
        } else {
            // The boxes are starts of their own.
            admitted.doubts.retain(|doubt| !(is_independent && *doubt == Reason::ReachedOnce));
            Ok(admitted)
        }
    }

    /// Its solutions and those of any `run` of the paper's search, with chains.
    pub fn settle(
        &self,
        run: Option<&Run>,
        sampler: Metropolis,
        options: &Refinement,
        control: &Control,
    ) -> Result<Solutions> {
        options.check()?;
        let parts = &self.scout.parts_of(self.solutions.kind(), &self.event);
        let earlier = self.scout.earlier.clone().filter(|_| self.is_update);
        let options = &Refinement { earlier, ..options.clone() };
        let mut solutions =
            run.map_or(Ok(self.solutions.clone()), |run| self.admitting(run, parts, options, control))?;
        let settings = Settings { sampler, ..solutions.settings().clone() };
        solutions = solutions.with_settings(settings);
        let is_fitted = solutions.has_its_noise() && !self.is_update;
        if is_fitted && solutions.has_moved_from(self.solutions.fullest()) {
            let first = solutions.new_treatment(&self.event, &self.scout)?;
            solutions = solutions.with_noise(first, &self.event, &self.scout, parts, control)?;
        }
        if is_fitted {
            solutions = solutions
                .without_source_for_wander(&self.event, &self.scout, parts, control)?
                .unwrap_or(solutions);
            solutions = solutions
                .with_wanders_of_simpler(&self.event, &self.scout, parts, control)?
                .unwrap_or(solutions);
        }
        let peak = solutions.fullest().clone();
        solutions = solutions.sampled(parts, options, control)?;
        if is_fitted
            && solutions.has_moved_from(&peak)
            && let Some(treatment) = solutions.new_treatment(&self.event, &self.scout)?
        {
            let noise = Noise { datasets: treatment.datasets };
            solutions = solutions
                .moved_to(treatment.event, noise, &self.scout, parts, control)?
                .sampled(parts, options, control)?;
        }
        let mut unsure = solutions.rests_on_noise()?;
        if let Some(Reason::RestsOnNoise { solution, .. }) = unsure
            && let Some(calmer) = solutions.in_noise_of(
                &solutions.all()[solution - 1].model,
                &self.event,
                &self.scout,
                parts,
                control,
            )?
        {
            solutions = calmer.sampled(parts, options, control)?;
            unsure = solutions.rests_on_noise()?;
        }
        let (best, read) = (&solutions.all()[0].model, &self.event.parted().nearby);
        if best.lens().is_some() {
            let mut times = [
                dismissed(read, best, &solutions.noise().datasets)?,
                solutions.unpinned_outliers(read, control)?,
            ]
            .concat();
            times.sort_by(f64::total_cmp);
            times.dedup();
            solutions.doubts.extend((!times.is_empty()).then_some(Reason::Dismissed { times }));
        }
        solutions.doubts.extend(unsure);
        Ok(solutions)
    }
}
