//! What follows from solutions: the exit or the peak of an event in progress.

use std::sync::Arc;

use super::control::carry_out;
use super::event::ScriptEvent;
use super::model::ScriptModel;
use super::prelude::*;
use super::solutions::ScriptSolutions;
use crate::script::values::serialized;
use crate::search;

pub(super) type ScriptForecast = Arc<search::Forecast>;

pub(super) fn observatory_in(options: &Options) -> Fallible<search::Observatory> {
    search::Observatory::new(options.get::<String>("site")?.as_deref(), options.get("night")?).or_fail()
}

pub(super) fn subject() -> Subject {
    Subject::new("Forecasts", exported_module!(api))
        .object::<api::Forecast>()
        .table(|it: &ScriptForecast| Ok(it.to_csv()))
        .property("now", |it: &ScriptForecast| it.now)
        .property("inside", |it: &ScriptForecast| it.inside)
        .property("t_out", |it: &ScriptForecast| it.t_out.to_vec())
        .property("t_out_utc", |it: &ScriptForecast| it.t_out_utc.to_vec())
        .property("dt_cc", |it: &ScriptForecast| it.dt_cc.to_vec())
        .property("observe", |it: &ScriptForecast| serialized(&it.observe))
        .property("dataset", |it: &ScriptForecast| it.dataset.clone())
        .property("band", |it: &ScriptForecast| serialized(&it.band))
}

#[export_module]
mod api {
    /// When a source will leave a caustic, if it is in one `now`; `inside` is the chance of that.
    /// `t_out`, `t_out_utc` and `dt_cc` hold the 5th,
    /// 50th and 95th percentiles. `band` has the same percentiles of the flux of one `dataset`, and is also its CSV.
    /// `observe` lists the windows in which to watch, in order of time. Each has its ends `from` and `until`, the `chance` that it
    /// catches the exit, the `cadence` in minutes, the faintest and brightest `magnitudes`, and the `time` that tells most.
    ///
    /// ```rhai
    /// let so_far = simulate(kains_model()).keep_times(0, 5505);
    /// let run = search(so_far, #{ grid: grid([1.22], [0.08]), crossings: #{ t_in: 5500.4 }, strategy: #{ max_chains: 0 } });
    /// run.refine(#{ candidates: 2, chains: 0 }).forecast().t_out
    /// ```
    pub type Forecast = ScriptForecast;

    /// The exit of an event in progress, from all solutions by their evidence. With a `site`, as a name or as
    /// "LATITUDE,LONGITUDE", the windows are those in which the sky there is dark and the target is up. `night` is the most hours
    /// that one may last.
    ///
    /// ```rhai
    /// let so_far = simulate(kains_model()).keep_times(0, 5505);
    /// let run = search(so_far, #{ grid: grid([1.22], [0.08]), crossings: #{ t_in: 5500.4 }, strategy: #{ max_chains: 0 } });
    /// run.refine(#{ candidates: 2, chains: 1 }).forecast()
    /// ```
    #[rhai_fn(return_raw)]
    pub fn forecast(solutions: ScriptSolutions) -> Fallible<ScriptForecast> {
        forecast_with(solutions, Map::new())
    }

    #[rhai_fn(name = "forecast", return_raw)]
    pub fn forecast_with(solutions: ScriptSolutions, options: Map) -> Fallible<ScriptForecast> {
        solutions
            .0
            .forecast_for(&observatory_in(&Options::new("forecast", options, &["site", "night"])?)?)
            .map(Arc::new)
            .or_fail()
    }

    /// The peak of a single lens that may still be rising, or else (). It is a map of the chance that the peak lies `ahead` of
    /// `now`, and of the 5th, 50th and 95th percentiles of its `time`, `time_utc`, `magnification`, and `magnitude` in one `dataset`.
    ///
    /// ```rhai
    /// let host = model(#{ t0: 5500, u0: 0.1, tE: 30 });
    /// simulate(host).keep_times(0, 5490).fit(host).peak()
    /// ```
    pub fn peak(solutions: ScriptSolutions) -> Dynamic {
        serialized(solutions.0.peak())
    }

    /// Fits solutions to the later points of `event` too. It gives a map of the `crossings` to `update` their run with
    /// and, in `models`, the best fit. It gives () if none explains the new points, or if the source has left the
    /// caustic since: the event then needs a new search.
    ///
    /// ```rhai
    /// let all = simulate(kains_model());
    /// let run = search(all.keep_times(0, 5505), #{ grid: grid([1.22], [0.08]), crossings: #{ t_in: 5500.4 }, strategy: #{ max_chains: 0 } });
    /// run.refine(#{ candidates: 2, chains: 0 }).follow(all.keep_times(0, 5506))?.crossings
    /// ```
    #[rhai_fn(return_raw)]
    pub fn follow(solutions: ScriptSolutions, event: ScriptEvent) -> Fallible<Dynamic> {
        let next = carry_out("follow", |control| solutions.0.follow(&event, control))?;
        Ok(next.map_or(Dynamic::UNIT, |next| {
            let models = array_of([ScriptModel(next.model)]);
            map_of([("crossings", Dynamic::from(next.crossings)), ("models", models.into())]).into()
        }))
    }
}
