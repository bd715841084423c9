//! Which planets an event would have shown.

use std::sync::Arc;

use super::control::carry_out;
use super::event::ScriptEvent;
use super::hooks::{label, text};
use super::model::{ScriptModel, model_in};
use super::prelude::*;
use super::solutions::{ScriptSolutions, best_in};
use crate::galaxy::{Constraints, Galaxy};
use crate::lens::Lens;
use crate::prior::Hook;
use crate::script::callable::Callable;
use crate::script::values::serialized;
use crate::survey::{self, Detection, Signal};

pub(super) type ScriptSensitivity = Arc<survey::Sensitivity>;

fn rule(function: Callable) -> Hook<Signal, bool> {
    Hook::new(label(&function), move |signal: &Signal| {
        let given = [serialized(signal)];
        let value = function.call(&given).map_err(|failure| failure.to_string())?;
        value.as_bool().map_err(|_| text(function.bad_result(&value, "true or false", &given)))
    })
}

pub(super) fn detection_in(context: &NativeCallContext, options: Map) -> Fallible<Detection> {
    let (options, usual) = (
        Options::new("sensitivity", options, &["grid", "threshold", "angles", "rule"])?,
        Detection::default(),
    );
    Ok(Detection {
        grid: options.object("grid")?.unwrap_or(usual.grid),
        angles: options.or("angles", usual.angles)?,
        threshold: options.or("threshold", usual.threshold)?,
        rule: options
            .get::<Dynamic>("rule")?
            .map(|given| Callable::new(context, given, 1).map(rule))
            .transpose()?,
    })
}

fn planet_in(function: &str, planet: Map) -> Fallible<[f64; 3]> {
    let given = Options::new(function, planet, &["d", "q", "alpha"])?;
    Ok([given.require("d")?, given.require("q")?, given.require("alpha")?])
}

pub(super) fn subject() -> Subject {
    Subject::new("Sensitivity to planets", exported_module!(api))
        .object::<api::Sensitivity>()
        .table(|it: &ScriptSensitivity| Ok(it.efficiency.to_csv(survey::Sensitivity::COLUMNS)))
        .property("threshold", |it: &ScriptSensitivity| it.threshold)
        .property("angles", |it: &ScriptSensitivity| it.angles)
        .property("physical", |it: &ScriptSensitivity| {
            let map = |physical: &survey::Efficiency| {
                map_of([
                    ("separations", physical.d.clone().to_script()),
                    ("masses", physical.q.clone().to_script()),
                    ("values", serialized(&physical.values)),
                ])
            };
            it.physical.as_ref().map(map).map(Dynamic::from)
        })
}

#[export_module]
mod api {
    /// The share of so many `angles` at which each planet of a grid passes the `threshold`. `physical` has the same over
    /// projected `separations` in au and planet `masses` in Earth masses, with a row of `values` for each mass. It is () for a
    /// grid with gaps. `plot` draws the first map, or with `physical: true` the second.
    ///
    /// ```rhai
    /// let host = model(#{ t0: 5500, u0: 0.05, tE: 25, rho: 2e-3 });
    /// let found = simulate(host).sensitivity(host, #{ angles: 24 });
    /// found.plot(#{ physical: true });
    /// found.save("sensitivity.csv");
    /// ```
    pub type Sensitivity = ScriptSensitivity;

    /// Which planets of a model's host the event would have shown. Each planet's light curve is made at the event's times,
    /// the single lens is fitted to it again, and what is left is set against the event's noise. A binary lens's own planet is
    /// taken away first. Given a solution or a fit, it uses that fit's data and noise, and averages over its samples.
    ///
    /// - `grid`: 20 by 20 nodes, with d from 0.2 to 5 and q from 1e-6 to 0.03. `angles` (360).
    /// - `threshold` (100): the chi2 that a planet must leave.
    /// - `rule`: a closure in its place, from a map of `d`, `q`, `alpha`, `chi2`, the `n_points` that are over three errors off
    ///   and the `time` of the furthest, to true or false. It takes about ten times as long.
    ///
    /// ```rhai
    /// let host = model(#{ t0: 5500, u0: 0.05, tE: 25, rho: 2e-3 });
    /// simulate(host).sensitivity(host, #{ angles: 24 })
    /// ```
    #[rhai_fn(name = "sensitivity", return_raw)]
    pub fn sensitivity_with(
        context: NativeCallContext,
        event: ScriptEvent,
        model: Dynamic,
        options: Map,
    ) -> Fallible<ScriptSensitivity> {
        let (detection, model) = (detection_in(&context, options)?, model.flatten());
        let found = match best_in(&model) {
            Some(best) => carry_out("sensitivity", |control| {
                detection.in_solution(&best.among, &best, &Galaxy::default(), Constraints::default(), control)
            }),
            None => {
                let model = model_in("model", &model)?;
                carry_out("sensitivity", |control| detection.in_event(&event, &model, control))
            }
        };
        found.map(Arc::new)
    }

    #[rhai_fn(return_raw)]
    pub fn sensitivity(
        context: NativeCallContext,
        event: ScriptEvent,
        model: Dynamic,
    ) -> Fallible<ScriptSensitivity> {
        sensitivity_with(context, event, model, Map::new())
    }

    /// The same as an event's, with this fit's data and noise, and averaged over the samples of its best solution.
    ///
    /// ```rhai
    /// let host = model(#{ t0: 5500, u0: 0.05, tE: 25, rho: 2e-3 });
    /// let rule = |seen| seen.chi2 > 300 && seen.n_points >= 3;
    /// simulate(host).fit(host).sensitivity(#{ grid: grid([1.1], [1e-3]), rule: rule })
    /// ```
    #[rhai_fn(name = "sensitivity", return_raw)]
    pub fn sensitivity_of_fit_with(
        context: NativeCallContext,
        fit: ScriptSolutions,
        options: Map,
    ) -> Fallible<ScriptSensitivity> {
        sensitivity_with(context, fit.0.event().clone().into(), Dynamic::from(fit), options)
    }

    #[rhai_fn(name = "sensitivity", return_raw)]
    pub fn sensitivity_of_fit(
        context: NativeCallContext,
        fit: ScriptSolutions,
    ) -> Fallible<ScriptSensitivity> {
        sensitivity_of_fit_with(context, fit, Map::new())
    }

    /// The share of angles at which this planet is detected. It is linear in ln d and ln q between the nodes.
    ///
    /// ```rhai
    /// let host = model(#{ t0: 5500, u0: 0.05, tE: 25, rho: 2e-3 });
    /// simulate(host).sensitivity(host, #{ grid: grid([1.1], [1e-3]) }).at(1.1, 1e-3)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn at(sensitivity: ScriptSensitivity, d: f64, q: f64) -> Fallible<f64> {
        Ok(sensitivity
            .efficiency
            .at(d, q)
            .ok_or_else(|| format!("d {d} and q {q} lie at no node of the grid, and between no four"))?)
    }

    /// A single lens with a planet at `d`, `q` and `alpha`. The host's t0 and u0 then refer to the central caustic.
    ///
    /// ```rhai
    /// model(#{ t0: 5500, u0: 0.05, tE: 25, rho: 2e-3 }).with_planet(#{ d: 1.3, q: 1e-3, alpha: 2 })
    /// ```
    #[rhai_fn(return_raw)]
    pub fn with_planet(host: ScriptModel, planet: Map) -> Fallible<ScriptModel> {
        let [d, q, alpha] = planet_in("with_planet", planet)?;
        host.0.with_planet(d, q, alpha).map(ScriptModel).or_fail()
    }

    /// What one planet of a model's host would leave in the event, as the map that a `rule` of `sensitivity` is given.
    ///
    /// ```rhai
    /// let host = model(#{ t0: 5500, u0: 0.05, tE: 25, rho: 2e-3 });
    /// simulate(host).planet_signal(host, #{ d: 1.3, q: 1e-3, alpha: 2 }).chi2
    /// ```
    #[rhai_fn(return_raw)]
    pub fn planet_signal(event: ScriptEvent, model: Dynamic, planet: Map) -> Fallible<Dynamic> {
        let [d, q, alpha] = planet_in("planet_signal", planet)?;
        survey::planet_signal(&event, &model_in("model", &model)?, &Lens::new(d, q).or_fail()?, alpha)
            .map(serialized)
            .or_fail()
    }
}
