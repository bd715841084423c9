//! What follows from solutions: forecasts, and tests of second-order effects.

use std::sync::Arc;

use super::control::carry_out;
use super::event::ScriptEvent;
use super::model::ScriptModel;
use super::prelude::*;
use super::solutions::{ScriptSolutions, by_name};
use crate::script::values::serialized;
use crate::search::{self, Effects, Refinement};

pub(super) type ScriptForecast = Arc<search::Forecast>;
pub(super) type ScriptEffectTest = Arc<search::EffectTest>;

pub(super) fn subject() -> Subject {
    Subject::new("Forecasts and second-order effects", exported_module!(api))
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
        .object::<api::EffectTest>()
        .property("name", |it: &ScriptEffectTest| it.name.clone())
        .property("chi2_gain", |it: &ScriptEffectTest| it.chi2_gain)
        .property("evidence_gain", |it: &ScriptEffectTest| it.evidence_gain)
        .property("is_detected", |it: &ScriptEffectTest| it.is_detected)
        .property("limbs", |it: &ScriptEffectTest| by_name(&it.limbs, |own| own.value))
        .property("solutions", |it: &ScriptEffectTest| {
            Dynamic::from(ScriptSolutions::from(it.solutions.clone()))
        })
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

    /// What the effect of this `name` gains over the best model without it: `chi2_gain`, and `evidence_gain` in
    /// 2 ln evidence. It `is_detected` if both are large. `solutions` are the fits with the effect, and `limbs` maps
    /// each band to its limb darkening.
    ///
    /// ```rhai
    /// let solutions = kains_run().refine(#{ candidates: 2, chains: 0 });
    /// solutions.test_effects(#{ orbit: true })[0].is_detected
    /// ```
    pub type EffectTest = ScriptEffectTest;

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

    /// Fits each of `parallax`, `orbit` and `limb` that is true, and both motions together if both are. It gives an
    /// array of `EffectTest`. Parallax needs the event's coordinates. A `budget` is that of each motion's chains.
    ///
    /// ```rhai
    /// kains_run().refine(#{ candidates: 2, chains: 0 }).test_effects(#{ orbit: true })
    /// ```
    #[rhai_fn(return_raw)]
    pub fn test_effects(solutions: ScriptSolutions, effects: Map) -> Fallible<Array> {
        let keys = ["parallax", "orbit", "limb"];
        let asked = Options::new("test_effects", effects, &["parallax", "orbit", "limb", "budget"])?;
        let budget = asked.or("budget", f64::INFINITY)?;
        let [parallax, orbit, limb] = keys.map(|key| asked.or(key, false));
        let effects = Effects { parallax: parallax?, orbit: orbit?, limb: limb? };
        let tests =
            carry_out("effects", |control| solutions.0.test_effects_within(effects, budget, control))?;
        Ok(array_of(tests.into_iter().map(Arc::new)))
    }

    /// Adds the datasets of `distant` to the solutions' own, and fits the parallax from all four satellite solutions of
    /// each leading one. It gives an `EffectTest`. The options are `chains` and `budget`, as for `refine`.
    ///
    /// ```rhai
    /// let event = simulate(kains_model());
    /// if event.distant != () {
    ///     event.nearby.fit(kains_model()).test_satellite(event.distant, #{})
    /// }
    /// ```
    #[rhai_fn(return_raw)]
    pub fn test_satellite(
        solutions: ScriptSolutions,
        distant: ScriptEvent,
        options: Map,
    ) -> Fallible<ScriptEffectTest> {
        let (asked, usual) =
            (Options::new("test_satellite", options, &["chains", "budget"])?, Refinement::default());
        let options = Refinement {
            chains: asked.or("chains", usual.chains)?,
            budget: asked.or("budget", usual.budget)?,
            ..usual
        };
        carry_out("satellite", |control| {
            solutions.0.test_satellite(&distant, &distant.observers, &options, control)
        })
        .map(Arc::new)
    }
}
