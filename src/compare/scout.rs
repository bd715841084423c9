//! A first model from the data alone, which settles the crossing times for the search.

use std::fmt;

use serde::Serialize;

use super::{Status, Verdict};
use crate::anomaly::{CrossingTimes, Fold, SingleFit, find_folds, fit_single_lens};
use crate::kains::{Result, Settings};
use crate::model::{Model, Observations, noise_factor};
use crate::photometry::Event;
use crate::prior::{Factor, Prior};
use crate::seeds::{FoldSearch, SOFTENING, likely_pairs};
use crate::sorting::SortByValue;
use crate::tasks::Control;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scout {
    /// Tried first.
    pub hints: Option<CrossingTimes>,
    /// The most pairs of an entry and an exit that are tried.
    pub attempts: usize,
    pub limb: f64,
    pub seed: u64,
    /// Multiplies the number of starts that [`Scout::explore`] tries.
    pub breadth: f64,
}

impl Default for Scout {
    fn default() -> Self {
        Self { hints: None, attempts: 10, limb: 0.0, seed: 1, breadth: 1.0 }
    }
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Scouting {
    pub single: SingleFit,
    pub folds: Vec<Fold>,
    /// The pairs that were tried, in order.
    pub tried: Vec<CrossingTimes>,
    /// Those of the best model. Absent if nothing looks like a crossing.
    pub crossings: Option<CrossingTimes>,
    /// Best first.
    pub models: Vec<Model>,
    pub verdict: Verdict,
}

impl fmt::Display for Scouting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.crossings, self.models.first()) {
            (Some(times), Some(model)) => {
                write!(f, "Entry {}\nExit {}\nFirst model: {model}", times.entry, times.exit)
            }
            _ => write!(f, "{}\n{}", self.verdict, self.single),
        }
    }
}

struct Sighting {
    model: Model,
    loss: f64,
    times: CrossingTimes,
}

/// With each dataset's errors raised to its scatter from point to point.
fn with_honest_errors(event: &Event) -> Event {
    let mut event = event.clone();
    for dataset in &mut event.datasets {
        let factor = noise_factor(&dataset.points)
            .filter(|_| dataset.points.len() > 200)
            .unwrap_or(1.0)
            .clamp(1.0, 30.0);
        dataset.points.iter_mut().for_each(|point| point.error *= factor);
    }
    event
}

impl Scout {
    /// From pairs of folds alone.
    pub fn run(&self, event: &Event, control: &Control) -> Result<Scouting> {
        let (single, folds) = rayon::join(|| fit_single_lens(event), || find_folds(event));
        let single = single?;
        self.check_hints(event)?;
        self.at_folds(event, single, folds, control)
    }

    pub(super) fn check_hints(&self, event: &Event) -> Result<()> {
        Ok(self.hints.iter().try_for_each(|hints| hints.check_against(Observations::new(event).times()))?)
    }

    pub(super) fn at_folds(
        &self,
        event: &Event,
        single: SingleFit,
        folds: Vec<Fold>,
        control: &Control,
    ) -> Result<Scouting> {
        let scaled = with_honest_errors(event);
        let data = Observations::new(&scaled).softened(SOFTENING);
        let search = FoldSearch::new(control)?;
        let (mut tried, mut sightings) = (Vec::new(), Vec::<Sighting>::new());
        let mut verdict = Verdict::new(event, &single, None)?;
        let mut queue = likely_pairs(self.hints.as_ref(), event, &single, &folds)?
            .into_iter()
            .filter(|times| times.check_against(data.times()).is_ok());
        let mut follow_up = None;
        while tried.len() < self.attempts.max(1)
            && let Some(times) = follow_up.take().or_else(|| queue.next())
        {
            let before = sightings.first().map_or(f64::INFINITY, |best| best.loss);
            let flat = Settings::new(times.clone(), Prior::new(Factor::Flat));
            for model in
                search.models(&scaled, &Settings { seed: self.seed, limb: self.limb, ..flat }, control)?
            {
                sightings.extend(data.chi2(&model).ok().map(|loss| Sighting {
                    model,
                    loss,
                    times: times.clone(),
                }));
            }
            sightings.sort_by_value(|own| own.loss);
            let was_open = times.entry.is_open || times.exit.is_open;
            tried.push(times);
            let Some(best) = sightings.first() else { continue };
            if best.loss < before {
                verdict = Verdict::new(event, &single, Some(&best.model))?;
            }
            if is_settled(&verdict, tried.len()) {
                break;
            }
            // A model that is nearly right knows the crossings better than the pair that it came from.
            if best.loss < 0.97 * before
                && (was_open || matches!(verdict.status, Status::Good | Status::Imperfect))
            {
                follow_up = CrossingTimes::of(&best.model, best.times.near(), data.times())?;
            }
        }
        let is_binary = verdict.status != Status::NoCrossing;
        let best = sightings.first().filter(|_| is_binary);
        let crossings = best
            .map(|best| {
                CrossingTimes::of(&best.model, best.times.near(), data.times())
                    .map(|own| own.unwrap_or(best.times.clone()))
            })
            .transpose()?;
        let ceiling = best.map_or(0.0, |best| 1.05 * best.loss + 50.0);
        let models =
            sightings.into_iter().take_while(|own| own.loss < ceiling).take(6).map(|own| own.model).collect();
        Ok(Scouting { single, folds, tried, crossings, models, verdict })
    }
}

/// A weak anomaly can be fitted well with the wrong crossings, so it gets several attempts even then.
fn is_settled(verdict: &Verdict, attempts: usize) -> bool {
    let is_sure = verdict.gain > 3000.0 || attempts >= 4;
    match verdict.status {
        Status::Good => is_sure && (verdict.roughness < 1.1 || attempts >= 2),
        Status::Imperfect => is_sure && verdict.unexplained < 0.001 * (attempts as f64 - 2.0),
        Status::PoorFit | Status::NoCrossing | Status::Unfinished => false,
    }
}
