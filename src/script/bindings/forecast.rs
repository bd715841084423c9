//! What follows from solutions: the exit of an event in progress.

use std::sync::Arc;

use super::control::carry_out;
use super::event::ScriptEvent;
use super::model::ScriptModel;
use super::prelude::*;
use super::solutions::ScriptSolutions;
use crate::script::values::serialized;
use crate::search;

pub(super) type ScriptForecast = Arc<search::Forecast>;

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
    /// 50th and 95th percentiles. `observe` lists the times that best tell the models apart, and `band` the same
    /// percentiles of the flux of one `dataset`, which is also its CSV.
    ///
    /// ```rhai
    /// let so_far = simulate(kains_model()).keep_times(0, 5505);
    /// let run = search(so_far, #{ grid: grid([1.22], [0.08]), crossings: #{ t_in: 5500.4 }, strategy: #{ max_chains: 0 } });
    /// run.refine(#{ candidates: 2, chains: 0 }).forecast().t_out
    /// ```
    pub type Forecast = ScriptForecast;

    /// The exit of an event in progress, from all solutions by their evidence.
    ///
    /// ```rhai
    /// let so_far = simulate(kains_model()).keep_times(0, 5505);
    /// let run = search(so_far, #{ grid: grid([1.22], [0.08]), crossings: #{ t_in: 5500.4 }, strategy: #{ max_chains: 0 } });
    /// run.refine(#{ candidates: 2, chains: 1 }).forecast()
    /// ```
    #[rhai_fn(return_raw)]
    pub fn forecast(solutions: ScriptSolutions) -> Fallible<ScriptForecast> {
        solutions.0.forecast().map(Arc::new).or_fail()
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
