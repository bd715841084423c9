//! Crossings, found in the data or given as hints.

use std::sync::Arc;

use super::control::{carry_out, carry_out_in};
use super::event::ScriptEvent;
use super::growth::{keys_with, parts_in};
use super::model::{ScriptModel, model_in};
use super::noise::noise_in;
use super::placement::folder_in;
use super::prelude::*;
use super::run::ScriptRun;
use super::sampler::sampler_in;
use super::search::prior_in;
use super::so_far::{self, glimpse};
use super::solutions::{ScriptSolutions, refinement_in};
use super::terms::scatter_in;
use crate::model::Model;
use crate::photometry::{Event, shortened};
use crate::script::values::{serialized, type_name};
use crate::search::{self, Darkening, Scout, Window};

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
    (scout.limb, scout.seed) = (options.get("limb")?, options.or("seed", scout.seed)?);
    Ok(scout)
}

/// Arrays may be nested, and () is none.
fn models_in(given: &Dynamic) -> Fallible<Vec<Model>> {
    match read::<Array>(given) {
        Some(items) => Ok(items.iter().map(models_in).collect::<Fallible<Vec<_>>>()?.concat()),
        None if given.is_unit() => Ok(Vec::new()),
        None => Ok(vec![model_in("starts", given)?]),
    }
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
        .property("solutions", |it: &ScriptScouting| {
            Dynamic::from(ScriptSolutions::from(it.solutions.clone()))
        })
        .property("event", |it: &ScriptScouting| Dynamic::from(ScriptEvent::from(it.event.clone())))
        .property("is_update", |it: &ScriptScouting| it.is_update)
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
    /// () if there is none. `solutions` are of every kind, and have no chains until `settle`. The `event` is as it was
    /// given, with any flux turned over. It `is_update` if earlier solutions took the place of a search.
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
    /// `scout`, a `prior`, and these.
    ///
    /// - `budget` (1) multiplies the number of starts.
    /// - `limb` is one coefficient for all bands. Without it each band has its usual one, which is fitted, with a prior,
    ///   where the data say something of it.
    /// - `parts`: a map of the motions to try, as for `grow`, so `#{}` leaves them all to the evidence. Without it a
    ///   binary lens stays static, and data from far beyond the Earth are left out.
    /// - `noise` (false): true, or a map of terms as for `treat`, fits the noise with the lens. `likelihood`: see
    ///   `Likelihood`. Both hold for `settle`, and for a `search` of `solutions.event` that gets the whole `Scouting` as its
    ///   `crossings`.
    /// - `orient` (false): change the sign of difference flux that falls as the model rises.
    /// - `earlier`: solutions of the event before it gained points. They take the place of a search if they still hold.
    /// - `starts`: a model, or an array of models of any kinds, which compete with those that it finds. A `custom_model`
    ///   gets its odds in the verdict.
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
        let keys = ["crossings", "attempts", "limb", "seed", "prior", "budget"];
        let keys = [&keys[..], &["parts", "noise", "likelihood", "orient", "earlier", "starts"]].concat();
        let options = Options::new("explore", options, &keys)?;
        let parts_of = |given| parts_in(&Options::new("parts", given, &keys_with(&[]))?, Darkening::OfBand);
        let parts = options.get("parts")?.map(parts_of).transpose()?;
        let event = if parts.is_some() { event } else { event.for_search() };
        let (usual, prior) = (scout_of(&event, &options)?, prior_in(&context, &event, &options)?);
        let scout = Scout {
            breadth: options.or("budget", usual.breadth)?,
            parts,
            noise: noise_in(&context, &event, &options)?,
            scatter: scatter_in(&context, &event, &options)?.unwrap_or_default(),
            orient: options.or("orient", usual.orient)?,
            earlier: options.object::<ScriptSolutions>("earlier")?.map(|earlier| earlier.0),
            starts: options.raw("starts").map_or(Ok(Vec::new()), models_in)?,
            ..usual
        };
        let nearby = ScriptEvent::from(event.parted().nearby);
        let found = carry_out("explore", |control| {
            scout.explore_watched(&event, &prior, control, &|model| glimpse(&nearby, &prior, model))
        })?;
        so_far::keep(&found.solutions);
        Ok(Arc::new(found))
    }

    #[rhai_fn(return_raw)]
    pub fn explore(context: NativeCallContext, event: ScriptEvent) -> Fallible<ScriptScouting> {
        explore_with(context, event, Map::new())
    }

    /// Its solutions with chains, and with any fitted noise taken anew about the best. A `run` of `search` adds the
    /// binary lenses that its boxes lead to. `sampler` and `folder` are as in `search`, and `chains` and `budget` as in
    /// `refine`. `load_solutions` reads the result from the folder.
    ///
    /// ```rhai
    /// explore(simulate(kains_model()), #{ budget: 0.1 }).settle(#{ chains: 1 })
    /// ```
    #[rhai_fn(name = "settle", return_raw)]
    pub fn settle_with(scouting: ScriptScouting, options: Map) -> Fallible<ScriptSolutions> {
        let options = Options::new("settle", options, &["run", "sampler", "budget", "chains", "folder"])?;
        let (run, sampler) = (options.object::<ScriptRun>("run")?, sampler_in(&options)?.unwrap_or_default());
        let (refinement, folder) = (refinement_in(&options)?, folder_in(&options)?);
        let solutions = carry_out_in(folder.as_ref(), "settle", |control| {
            scouting.settle(run.as_deref(), sampler, &refinement, control)
        })?;
        so_far::keep(&solutions);
        folder.map_or(Ok(()), |folder| folder.save_fitted(&solutions, solutions.settings())).or_fail()?;
        Ok(solutions.into())
    }

    #[rhai_fn(return_raw)]
    pub fn settle(scouting: ScriptScouting) -> Fallible<ScriptSolutions> {
        settle_with(scouting, Map::new())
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
