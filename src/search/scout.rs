//! A first model from the data alone, which settles the crossing times for the search.

use std::fmt;

use serde::Serialize;

use super::atlas::Atlas;
use super::box_fit::BoxWork;
use super::chart::Chart;
use super::control::Stage;
use super::error::Result;
use super::finder::{LONGEST_PASSAGE, lasting_rise, pairs};
use super::free::{Candidate, FreeChart};
use super::misfit::{Misfit, scatter};
use super::pursuit::Breadth;
use super::settings::Problem;
use super::{
    Control, CrossingTimes, Fold, Grid, LogRange, Plan, Settings, SingleFit, Status, SubBox, Verdict, Window,
    find_folds, fit_single_lens,
};
use crate::model::{Model, Observations, noise_factor};
use crate::photometry::Event;
use crate::prior::{Factor, Prior};

/// Beyond this many errors a residual counts linearly, since outliers have not been removed yet.
const SOFTENING: f64 = 3.0;

/// A single lens is in doubt where its residuals have a run this significant.
const ANOMALY: f64 = 6.0;

/// A fold this strong is worth a search even beside a single lens that fits.
const STRONG_FOLD: f64 = 60.0;

/// An entry up to this many days ago is likely to be of a source that is still inside.
const USUAL_PASSAGE: f64 = 30.0;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scout {
    /// Tried first.
    pub hints: Option<CrossingTimes>,
    /// The most pairs of an entry and an exit that are tried.
    pub attempts: usize,
    pub limb: f64,
    pub seed: u64,
}

impl Default for Scout {
    fn default() -> Self {
        Self { hints: None, attempts: 10, limb: 0.0, seed: 1 }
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
    pub fn run(&self, event: &Event, control: &Control) -> Result<Scouting> {
        let (single, folds) = rayon::join(|| fit_single_lens(event), || find_folds(event));
        let (single, scaled) = (single?, with_honest_errors(event));
        let data = Observations::new(&scaled).softened(SOFTENING);
        if let Some(hints) = &self.hints {
            hints.check_against(data.times())?;
        }
        let grid = Grid::logarithmic(
            LogRange { from: 0.42, to: 2.8, count: 10 },
            LogRange { from: 3e-4, to: 0.8, count: 6 },
        )?;
        let mut atlas = Atlas::default();
        let boxes = atlas.add(grid.nodes(), control)?;
        let (mut tried, mut sightings) = (Vec::new(), Vec::<Sighting>::new());
        let mut verdict = Verdict::new(event, &single, None)?;
        let mut queue = self.candidates(event, &single, &folds)?.into_iter();
        let mut follow_up = None;
        while tried.len() < self.attempts.max(1)
            && let Some(times) = follow_up.take().or_else(|| queue.next())
        {
            let before = sightings.first().map_or(f64::INFINITY, |best| best.loss);
            for model in self.attempt(&scaled, &times, &atlas, &boxes, control)? {
                sightings.extend(data.chi2(&model).ok().map(|loss| Sighting {
                    model,
                    loss,
                    times: times.clone(),
                }));
            }
            sightings.sort_by(|a, b| a.loss.total_cmp(&b.loss));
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
                follow_up = times_of(&best.model, &best.times, data.times())?;
            }
        }
        let is_binary = verdict.status != Status::NoCrossing;
        let best = sightings.first().filter(|_| is_binary);
        let crossings = best
            .map(|best| {
                times_of(&best.model, &best.times, data.times()).map(|own| own.unwrap_or(best.times.clone()))
            })
            .transpose()?;
        let ceiling = best.map_or(0.0, |best| 1.05 * best.loss + 50.0);
        let models =
            sightings.into_iter().take_while(|own| own.loss < ceiling).take(6).map(|own| own.model).collect();
        Ok(Scouting { single, folds, tried, crossings, models, verdict })
    }

    /// The hints; an entry with its exit yet to come; the best pairs of folds;
    /// the best fold with a partner unseen; and the single lens's worst misfit.
    fn candidates(&self, event: &Event, single: &SingleFit, folds: &[Fold]) -> Result<Vec<CrossingTimes>> {
        let anomaly = Misfit::new(event, &single.model, &scatter(event, &single.model)?)?
            .worst_run()
            .filter(|run| run.significance > ANOMALY);
        let mut candidates: Vec<CrossingTimes> =
            self.hints.iter().map(|hints| sharpened(hints, folds)).collect();
        let now = event.last_time();
        let risen = anomaly
            .as_ref()
            .and_then(|_| lasting_rise(event))
            .filter(|rise| rise.score > STRONG_FOLD && now - rise.window.time < USUAL_PASSAGE)
            .map(|rise| rise.alone(0.1, 1.0).exit_after(now));
        let Some(strongest) = folds.first().filter(|fold| anomaly.is_some() || fold.score > STRONG_FOLD)
        else {
            candidates.extend(risen);
            return Ok(candidates);
        };
        let mut pairs = pairs(folds).into_iter();
        // An entry with no exit after it that is nearly as strong may be of an event in progress.
        let is_unanswered = |entry: &&Fold| {
            !folds.iter().any(|exit| {
                !exit.is_entry
                    && exit.window.earliest
                        > entry.window.latest + 2.0 * entry.window.half_duration.unwrap_or(0.0)
                    && exit.score > 0.1 * entry.score.max(STRONG_FOLD)
            })
        };
        let is_recent = |fold: &&Fold| {
            fold.is_entry
                && fold.score > 0.1 * strongest.score
                && (now - LONGEST_PASSAGE..now).contains(&fold.window.time)
        };
        let ongoing = folds
            .iter()
            .filter(is_recent)
            .find(is_unanswered)
            .map(|entry| entry.alone(0.1, 1.0).exit_after(now));
        let is_likely = ongoing.as_ref().is_some_and(|times| now - times.entry.time < USUAL_PASSAGE);
        let risen = risen.filter(|own| {
            let is_same =
                |times: &CrossingTimes| (own.entry.earliest..own.entry.latest).contains(&times.entry.time);
            !ongoing.as_ref().is_some_and(is_same)
        });
        let (first, later) = if is_likely { (ongoing, None) } else { (None, ongoing) };
        candidates.extend(first);

        candidates.extend(pairs.next());
        candidates.extend(risen);
        let nearest = strongest.window.half_duration.unwrap_or(0.03).clamp(0.01, 1.0);
        let middle = (nearest * LONGEST_PASSAGE).sqrt();
        candidates.push(strongest.alone(middle, LONGEST_PASSAGE));
        candidates.extend(pairs.next());
        candidates.push(strongest.alone(nearest, middle));
        candidates.extend(later);
        candidates.extend(pairs.by_ref().take(2));
        candidates.extend(anomaly.and_then(|run| {
            let slack = 0.2 * (run.to - run.from);
            (slack > 1e-4).then(|| {
                CrossingTimes::pair(
                    Window::around(run.from + slack, slack, None),
                    Window::around(run.to - slack, slack, None),
                )
            })
        }));
        candidates.extend(pairs);
        Ok(candidates)
    }

    fn attempt(
        &self,
        event: &Event,
        times: &CrossingTimes,
        atlas: &Atlas,
        boxes: &[SubBox],
        control: &Control,
    ) -> Result<Vec<Model>> {
        let settings = Settings {
            seed: self.seed,
            limb: self.limb,
            ..Settings::new(times.clone(), Prior::new(Factor::Flat))
        };
        let mut problem = Problem::new(event, &settings, control)?;
        problem.views = problem.views.forgiving(SOFTENING);
        let lead =
            |sub_box: &SubBox| BoxWork::new(&problem, atlas.map(sub_box)?, *sub_box, Plan::default()).lead();
        let leads: Vec<Option<Candidate>> =
            Stage::new("scout", problem.context, boxes).run(&problem.control, lead)?;
        let breadth = Breadth { point_sources: 120, finite_sources: 24, finished: 6 };
        let minima = problem.pursue(leads.into_iter().flatten().collect(), Vec::new(), breadth)?;
        let chart = FreeChart::finite_source(&problem.times, &problem.template);
        Ok(minima.iter().filter_map(|minimum| chart.model(&minimum.x, &minimum.ends)).collect())
    }
}

/// A weak anomaly can be fitted well with the wrong crossings, so it gets several attempts even then.
fn is_settled(verdict: &Verdict, attempts: usize) -> bool {
    let is_sure = verdict.gain > 3000.0 || attempts >= 4;
    match verdict.status {
        Status::Good => is_sure && (verdict.roughness < 1.1 || attempts >= 2),
        Status::Imperfect => is_sure && verdict.unexplained < 0.001 * (attempts as f64 - 2.0),
        Status::PoorFit | Status::NoCrossing => false,
    }
}

/// Hints, each replaced by the fold that the data show next to it.
fn sharpened(hints: &CrossingTimes, folds: &[Fold]) -> CrossingTimes {
    let sharpen = |hint: Window, is_entry: bool| {
        let reach = (3.0 * hint.width()).min(0.25 * hints.duration());
        let is_near = |fold: &&Fold| {
            fold.is_entry == is_entry
                && (fold.window.earliest - reach..fold.window.latest + reach).contains(&hint.time)
        };
        let near = folds
            .iter()
            .find(is_near)
            .filter(|fold| fold.score > STRONG_FOLD && fold.window.width() < 0.5 * hints.duration());
        near.map_or(hint, |fold| Window {
            half_duration: fold.window.half_duration.or(hint.half_duration),
            ..fold.window
        })
    };
    let sharp = CrossingTimes::pair(sharpen(hints.entry, true), sharpen(hints.exit, false));
    if sharp.duration() > 0.0 { sharp } else { hints.clone() }
}

/// A model's own crossings next to `near`, with windows as wide as the sorted `epochs` leave them.
pub(super) fn times_of(model: &Model, near: &CrossingTimes, epochs: &[f64]) -> Result<Option<CrossingTimes>> {
    let Some(crossing) = near.crossing_of(model)? else { return Ok(None) };
    let duration = crossing.t_out - crossing.t_in;
    let window = |time: f64, half: f64| {
        let half = half.clamp(1e-4 * duration, duration);
        let covered = epochs.partition_point(|epoch| *epoch < time + half)
            - epochs.partition_point(|epoch| *epoch < time - half);
        let window = Window::around(time, (0.2 * half).min(0.1 * duration), Some(half));
        if covered >= 2 {
            window
        } else {
            Window {
                half_duration: window.half_duration.filter(|_| covered == 1),
                ..window.over_gap(epochs, 0.3 * duration)
            }
        }
    };
    let mut times = CrossingTimes::pair(near.entry, near.exit);
    for fold in model.fold_crossings()? {
        let own = window(fold.time, fold.half_duration);
        match fold.time {
            time if time == crossing.t_in => times.entry = own,
            time if time == crossing.t_out => times.exit = own,
            _ => times.others.extend(own.half_duration.map(|_| own)),
        }
    }
    if let Some(&last) = epochs.last().filter(|last| **last < crossing.t_out) {
        times = times.exit_after(last);
    }
    Ok(Some(times).filter(|times| times.check_against(epochs).is_ok()))
}
