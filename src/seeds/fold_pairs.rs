//! Starts from the folds that the data show: pairs of an entry and an exit, and the models that cross at them.

use super::leads::{Breadth, Pursuit};
use crate::anomaly::{CrossingTimes, Fold, LONGEST_PASSAGE, Misfit, Window, lasting_rise, pairs, scatter};
use crate::families::SOFTENING;
use crate::kains::{BoxWork, Grid, LogRange, Plan, PriorMaps, Problem, Result, Settings, SubBox};
use crate::model::{Model, Observations};
use crate::photometry::Event;
use crate::tasks::{Control, Stage};

/// A single lens is in doubt where its residuals have a run this significant.
const ANOMALY: f64 = 6.0;

/// A fold this strong is worth a search even beside a single lens that fits.
pub(crate) const STRONG_FOLD: f64 = 60.0;

/// An entry up to this many days ago is likely to be of a source that is still inside.
pub(crate) const USUAL_PASSAGE: f64 = 30.0;

const SEPARATIONS: LogRange = LogRange { from: 0.42, to: 2.8, count: 10 };
const MASS_RATIOS: LogRange = LogRange { from: 3e-4, to: 0.8, count: 6 };
const BREADTH: Breadth = Breadth { point_sources: 120, finite_sources: 24, finished: 6 };

/// A small grid, whose boxes give leads for any pair of times.
pub(crate) struct FoldSearch {
    maps: PriorMaps,
    boxes: Vec<SubBox>,
}

impl FoldSearch {
    pub fn new(control: &Control) -> Result<Self> {
        let mut maps = PriorMaps::default();
        Ok(Self { boxes: maps.add(Grid::logarithmic(SEPARATIONS, MASS_RATIOS)?.nodes(), control)?, maps })
    }

    /// Those that cross at the settings' times, best first.
    pub fn models(&self, event: &Event, settings: &Settings, control: &Control) -> Result<Vec<Model>> {
        let mut problem = Problem::new(event, settings, control)?;
        problem.data = problem.data.forgiving(SOFTENING);
        let lead = |sub_box: &SubBox| {
            BoxWork::new(&problem, self.maps.map(sub_box)?, *sub_box, Plan::default()).lead()
        };
        let leads = Stage::new("scout", problem.context, &self.boxes).run(&problem.control, lead)?;
        Ok(Pursuit::new(&problem).follow(leads.into_iter().flatten().collect(), [&[]; 2], BREADTH)?.models)
    }
}

/// The hints; an entry with its exit yet to come; the best pairs of folds;
/// the best fold with a partner unseen; and the single lens's worst misfit.
pub(crate) fn likely_pairs(
    hints: Option<&CrossingTimes>,
    event: &Event,
    single: &Model,
    folds: &[Fold],
) -> Result<Vec<CrossingTimes>> {
    let anomaly = Misfit::new(event, Observations::new(event), single, &scatter(event, single)?)?
        .worst_run()
        .filter(|run| run.significance > ANOMALY);
    let mut candidates: Vec<CrossingTimes> = hints.iter().map(|hints| sharpened(hints, folds)).collect();
    let now = event.last_time();
    let risen = anomaly
        .as_ref()
        .and_then(|_| lasting_rise(event))
        .filter(|rise| rise.score > STRONG_FOLD && now - rise.window.time < USUAL_PASSAGE)
        .map(|rise| rise.alone(0.1, 1.0).exit_after(now));
    let Some(strongest) = folds.first().filter(|fold| anomaly.is_some() || fold.score > STRONG_FOLD) else {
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
    let ongoing =
        folds.iter().filter(is_recent).find(is_unanswered).map(|entry| entry.alone(0.1, 1.0).exit_after(now));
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
