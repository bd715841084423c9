//! A first model from the data alone, which settles the crossing times for the search.

use std::fmt;
use std::sync::Arc;

use serde::Serialize;

use super::Parts;
use crate::anomaly::{CrossingTimes, Fold, SingleFit, find_folds, fit_single_lens};
use crate::families::{SOFTENING, Scatter};
use crate::kains::{Result, Settings};
use crate::model::{Model, Observations, noise_factor};
use crate::noise::Choice;
use crate::photometry::Event;
use crate::prior::{Factor, Prior};
use crate::seeds::{FoldSearch, likely_pairs};
use crate::solution::{Grade, Residuals, Solutions, Verdict};
use crate::sorting::SortByValue;
use crate::tasks::Control;

/// A model that crosses at a pair of times must gain this much in robust chi2 over the single lens.
const LEAST_GAIN: f64 = 80.0;

#[derive(Clone, Debug)]
pub struct Scout {
    /// Tried first.
    pub hints: Option<CrossingTimes>,
    /// The most pairs of an entry and an exit that are tried.
    pub attempts: usize,
    /// One coefficient for all bands. Without it [`Scout::explore`] takes each band's, and [`Scout::run`] a uniform source.
    pub limb: Option<f64>,
    pub seed: u64,
    /// Multiplies the number of starts that [`Scout::explore`] tries.
    pub breadth: f64,
    /// The motions that it tries. Without these, a binary lens stays static.
    pub parts: Option<Parts>,
    /// The terms of the noise that may be fitted with the lens. Without these, errors are white and as given.
    pub noise: Option<Choice>,
    /// Of the last fits, in place of the Gaussian.
    pub(crate) scatter: Scatter,
    /// Whether it may change the sign of difference flux.
    pub orient: bool,
    /// Solutions of the event before it gained points, which take the place of a search while they hold.
    pub earlier: Option<Arc<Solutions>>,
    /// Models of any kind that compete with those that it finds, a script's own too.
    pub starts: Vec<Model>,
}

impl Default for Scout {
    fn default() -> Self {
        Self {
            hints: None,
            attempts: 10,
            limb: None,
            seed: 1,
            breadth: 1.0,
            parts: None,
            noise: None,
            scatter: Scatter::Gaussian,
            orient: false,
            earlier: None,
            starts: Vec::new(),
        }
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct Scouting {
    pub single: SingleFit,
    pub folds: Vec<Fold>,
    /// The pairs that were tried, in order.
    pub tried: Vec<CrossingTimes>,
    /// Those of the best model. Absent if nothing looks like a crossing.
    pub crossings: Option<CrossingTimes>,
    /// Static binary lenses, best first.
    pub models: Vec<Model>,
    pub verdict: Verdict,
    /// Of every kind, with no chains.
    #[serde(skip)]
    pub solutions: Solutions,
    /// As it was given, with any flux turned over, and without distant data that are in no fit.
    #[serde(skip)]
    pub event: Event,
    /// Whether earlier solutions took the place of a search.
    pub is_update: bool,
    #[serde(skip)]
    pub(super) scout: Scout,
}

impl Scouting {
    pub(crate) fn likelihood(&self) -> &Scatter {
        &self.scout.scatter
    }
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

/// What pairs of folds lead to.
pub(super) struct AtFolds {
    pub tried: Vec<CrossingTimes>,
    crossings: Option<CrossingTimes>,
    pub models: Vec<Model>,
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
        let AtFolds { tried, crossings, models } = self.at_folds(event, &single.model, &folds, control)?;
        let solutions =
            Solutions::of_rivals(event, &Prior::galactic(event.coordinates, None)?, models.first(), control)?;
        let (verdict, event, scout) = (solutions.judged(true)?, event.clone(), self.clone());
        Ok(Scouting {
            single,
            folds,
            tried,
            crossings,
            models,
            verdict,
            solutions,
            event,
            is_update: false,
            scout,
        })
    }

    pub(super) fn check_hints(&self, event: &Event) -> Result<()> {
        Ok(self.hints.iter().try_for_each(|hints| hints.check_against(Observations::new(event).times()))?)
    }

    pub(super) fn at_folds(
        &self,
        event: &Event,
        single: &Model,
        folds: &[Fold],
        control: &Control,
    ) -> Result<AtFolds> {
        let scaled = with_honest_errors(event);
        let data = Observations::new(&scaled).softened(SOFTENING);
        let search = FoldSearch::new(control)?;
        let (mut tried, mut sightings) = (Vec::new(), Vec::<Sighting>::new());
        let mut left: Option<Residuals> = None;
        let mut queue = likely_pairs(self.hints.as_ref(), event, single, folds)?
            .into_iter()
            .filter(|times| times.check_against(data.times()).is_ok());
        let mut follow_up = None;
        while tried.len() < self.attempts.max(1)
            && let Some(times) = follow_up.take().or_else(|| queue.next())
        {
            let before = sightings.first().map_or(f64::INFINITY, |best| best.loss);
            let flat = Settings::new(times.clone(), Prior::new(Factor::Flat));
            for model in search.models(
                &scaled,
                &Settings { seed: self.seed, limb: self.limb.unwrap_or(0.0), ..flat },
                control,
            )? {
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
                left =
                    Some(Residuals::of(event, single, &best.model)?).filter(|left| left.gain >= LEAST_GAIN);
            }
            if left.is_some_and(|left| is_enough(&left, tried.len())) {
                break;
            }
            // A model that is nearly right knows the crossings better than the pair that it came from.
            if best.loss < 0.97 * before && (was_open || left.is_some_and(|left| left.grade != Grade::Poor)) {
                follow_up = CrossingTimes::of(&best.model, best.times.near(), data.times())?;
            }
        }

        let best = sightings.first().filter(|_| left.is_some());
        let crossings = best
            .map(|best| {
                CrossingTimes::of(&best.model, best.times.near(), data.times())
                    .map(|own| own.unwrap_or(best.times.clone()))
            })
            .transpose()?;
        let ceiling = best.map_or(0.0, |best| 1.05 * best.loss + 50.0);
        let models =
            sightings.into_iter().take_while(|own| own.loss < ceiling).take(6).map(|own| own.model).collect();
        Ok(AtFolds { tried, crossings, models })
    }
}

/// A weak anomaly can be fitted well with the wrong crossings, so it gets several attempts even then.
fn is_enough(left: &Residuals, attempts: usize) -> bool {
    let is_sure = left.gain > 3000.0 || attempts >= 4;
    match left.grade {
        Grade::Noise => is_sure && (left.roughness < 1.1 || attempts >= 2),
        Grade::Structure => is_sure && left.unexplained < 0.001 * (attempts as f64 - 2.0),
        Grade::Poor => false,
    }
}
