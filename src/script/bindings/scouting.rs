//! Crossings, found in the data or given as hints.

use std::sync::Arc;

use super::control::carry_out;
use super::event::ScriptEvent;
use super::model::ScriptModel;
use super::prelude::*;
use super::search::prior_in;
use super::so_far::glimpse;
use crate::photometry::{Event, shortened};
use crate::script::values::{serialized, type_name};
use crate::search::{self, Scout, Window};

pub(super) type ScriptScouting = Arc<search::Scouting>;

pub(super) fn found_by(scouting: &search::Scouting) -> Result<search::CrossingTimes, String> {
    let advice = "only models that cross a fold were tried, and `explore` tries others; to search all the same, give rough times as crossings: #{ t_in: ..., t_out: ... }";
    let missing = || format!("scouting found no caustic crossing. {}\n{advice}", scouting.verdict);
    scouting.crossings.clone().ok_or_else(missing)
}

/// From crossing times, a scouting, or a map of hints.
pub(super) fn crossings_from(event: &Event, value: Dynamic) -> Fallible<search::CrossingTimes> {
    if value.is::<ScriptScouting>() {
        return Ok(found_by(&value.cast::<ScriptScouting>())?);
    } else if !value.is_map() {
        let wrong =
            |it| format!("`crossings` must be a map of times or what `scout` found, not {}", type_name(&it));
        return Ok(value.try_cast_result().map_err(wrong)?);
    }
    let hints = Options::new("crossings", value.cast(), &["t_in", "t_out", "dt_cc"])?;
    let (t_in, dt_cc) = (shortened(hints.require("t_in")?), hints.get("dt_cc")?);
    let times = event.datasets.iter().flat_map(|dataset| &dataset.points).map(|point| point.time);
    match (hints.get("t_out")?.map(shortened), times.fold(f64::NEG_INFINITY, f64::max)) {
        (Some(t_out), _) => search::CrossingTimes::new(t_in, t_out, dt_cc).or_fail(),
        _ if dt_cc.is_some() => Err("`dt_cc` is half the duration of the exit, so it needs `t_out`".into()),
        (None, now) if now <= t_in => Err(format!("`t_in` is {t_in}, but the data end at {now:.3}").into()),
        (None, now) => search::CrossingTimes::in_progress(t_in, now).or_fail(),
    }
}

fn scout_of(event: &Event, options: &Options) -> Fallible<Scout> {
    let mut scout = Scout::default();
    scout.hints = options.get("crossings")?.map(|hints| crossings_from(event, hints)).transpose()?;
    scout.attempts = options.or("attempts", scout.attempts)?;
    (scout.limb, scout.seed) = (options.or("limb", scout.limb)?, options.or("seed", scout.seed)?);
    Ok(scout)
}

fn seen(window: &Window) -> Option<f64> {
    (!window.is_open).then_some(window.time)
}

pub(super) fn subject() -> Subject {
    Subject::new("Scouting", exported_module!(api))
        .object::<api::Scouting>()
        .property("crossings", |it: &ScriptScouting| it.crossings.clone().map(Dynamic::from))
        .property("tried", |it: &ScriptScouting| array_of(it.tried.clone()))
        .property("models", |it: &ScriptScouting| array_of(it.models.iter().cloned().map(ScriptModel)))
        .property("folds", |it: &ScriptScouting| array_of(it.folds.clone()))
        .property("single", |it: &ScriptScouting| Dynamic::from(it.single.clone()))
        .property("verdict", |it: &ScriptScouting| Dynamic::from(it.verdict.clone()))
        .portable::<api::CrossingTimes>()
        .property("t_in", |it: &search::CrossingTimes| seen(&it.entry))
        .property("t_out", |it: &search::CrossingTimes| seen(&it.exit))
        .property("dt_cc", |it: &search::CrossingTimes| it.exit.half_duration)
        .property("entry", |it: &search::CrossingTimes| serialized(it.entry))
        .property("exit", |it: &search::CrossingTimes| serialized(it.exit))
        .portable::<api::Fold>()
        .property("is_entry", |it: &search::Fold| it.is_entry)
        .property("time", |it: &search::Fold| it.window.time)
        .property("half_duration", |it: &search::Fold| it.window.half_duration)
        .property("score", |it: &search::Fold| it.score)
}

#[export_module]
mod api {
    /// A first look at an event: its likely `folds`, the best `single` lens, the pairs of crossings that were `tried`,
    /// the binary `models` that they led to, best first, and a `verdict`. `crossings` are those of the best model, or
    /// () if there is none.
    ///
    /// ```rhai
    /// scout(simulate(kains_model()), #{ attempts: 1 }).crossings
    /// ```
    pub type Scouting = ScriptScouting;

    /// The `entry` and the `exit` that a search pins its models to, each a window of time. `t_in`, `t_out` and `dt_cc`
    /// are () where the data do not show them.
    ///
    /// ```rhai
    /// kains_run().crossings.t_out
    /// ```
    pub type CrossingTimes = search::CrossingTimes;

    /// A feature at this `time` that looks like a fold crossing, which `is_entry` or else is an exit. `half_duration`
    /// is () if it is not resolved. `score` is what a fold's profile gains in chi2 over a smooth curve.
    ///
    /// ```rhai
    /// find_folds(simulate(kains_model()))[0].time
    /// ```
    pub type Fold = search::Fold;

    /// Finds the crossings and a first model from the data alone. `crossings` are hints to try first, as `search`
    /// takes them, and `attempts` is the most pairs of an entry and an exit to try. It also takes `limb` and `seed`.
    ///
    /// ```rhai
    /// scout(simulate(kains_model()), #{ crossings: #{ t_in: 5500.4, t_out: 5507.3 }, attempts: 1 })
    /// ```
    #[rhai_fn(name = "scout", return_raw)]
    pub fn scout_with(event: ScriptEvent, options: Map) -> Fallible<ScriptScouting> {
        let options = Options::new("scout", options, &["crossings", "attempts", "limb", "seed"])?;
        let event = event.for_search();
        let scout = scout_of(&event, &options)?;
        carry_out("scout", |control| scout.run(&event, control)).map(Arc::new)
    }

    #[rhai_fn(return_raw)]
    pub fn scout(event: ScriptEvent) -> Fallible<ScriptScouting> {
        scout_with(event, Map::new())
    }

    /// A first answer for any event, as a `Scouting`. It fits a single lens, a binary source and outbursts. Unless one
    /// of them leaves only noise, every way to start a binary lens then competes: templates, cusp approaches, planets,
    /// their twins, and pairs of folds. `crossings` are () unless the best model shows some. It takes the options of
    /// `scout`, a `prior`, and a `budget` (1) that multiplies the number of starts.
    ///
    /// ```rhai
    /// explore(simulate(kains_model()), #{ budget: 0.1 }).verdict.kind
    /// ```
    #[rhai_fn(name = "explore", return_raw)]
    pub fn explore_with(
        context: NativeCallContext,
        event: ScriptEvent,
        options: Map,
    ) -> Fallible<ScriptScouting> {
        let options =
            Options::new("explore", options, &["crossings", "attempts", "limb", "seed", "prior", "budget"])?;
        let event = event.for_search();
        let (mut scout, prior) = (scout_of(&event, &options)?, prior_in(&context, &event, &options)?);
        scout.breadth = options.or("budget", scout.breadth)?;
        carry_out("explore", |control| {
            scout.explore_watched(&event, &prior, control, &|seen| glimpse(&event, &prior, seen))
        })
        .map(Arc::new)
    }

    #[rhai_fn(return_raw)]
    pub fn explore(context: NativeCallContext, event: ScriptEvent) -> Fallible<ScriptScouting> {
        explore_with(context, event, Map::new())
    }

    /// The likely entries and exits, best first, found with no model of the lens.
    ///
    /// ```rhai
    /// find_folds(simulate(kains_model()))
    /// ```
    pub fn find_folds(event: ScriptEvent) -> Array {
        array_of(search::find_folds(&event))
    }
}
