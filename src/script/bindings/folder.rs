//! Runs on disk.

use std::sync::Arc;

use super::control::carry_out;
use super::event::ScriptEvent;
use super::hooks::revive;
use super::placement::Workers;
use super::prelude::*;
use super::run::ScriptRun;
use super::solutions::ScriptSolutions;
use crate::photometry::Event;
use crate::report::{Analysis, RESULT};
use crate::script::values::serialized;
use crate::search::{Kind, SingleFit, Verdict};
use crate::store::Folder;

pub(super) fn subject() -> Subject {
    Subject::new("Stored runs", exported_module!(api))
}

/// What the recipe of `caustica fit` finds in `FIT`: the fields of `flags`, the event, and who does the search.
pub(in crate::script) fn fit_constant(flags: impl serde::Serialize, event: Event, workers: &Workers) -> Map {
    let mut all: Map = serialized(flags).cast();
    all.insert("event".into(), Dynamic::from(ScriptEvent::from(event)));
    all.extend(workers.options());
    all
}

pub(super) fn solutions_in(path: &str) -> Fallible<ScriptSolutions> {
    let solutions = Folder::open(path).or_fail()?.latest_solutions(revive).or_fail()?;
    Ok(solutions.ok_or_else(|| format!("the run in {path} has not been refined"))?.into())
}

/// What a finished fit found. It has the event as it was fitted, and its maps and forecast only if it is to be `whole`.
pub(super) fn analysis_in(path: &str, whole: bool) -> Fallible<Analysis> {
    let folder = Folder::open(path).or_fail()?;
    let text =
        std::fs::read(folder.path().join(RESULT)).map_err(|_| format!("{path} holds no finished fit"))?;
    let damaged = |cause: serde_json::Error| format!("cannot read {RESULT} in {path}: {cause}");
    let mut result: serde_json::Value = serde_json::from_slice(&text).map_err(damaged)?;
    if !result["verdict"]["reasons"].is_array() {
        return Err(format!(
            "the fit in {path} is from an earlier version, and its verdict has no reasons: fit it again"
        )
        .into());
    }
    let (verdict, solutions): (Verdict, _) =
        (serde_json::from_value(result["verdict"].take()).map_err(damaged)?, solutions_in(path)?.0);
    let single = solutions.simplest_of(Kind::SingleLens).unwrap_or(&solutions.all()[0]).model.clone();
    let single = SingleFit::of(solutions.event(), single).or_fail()?;
    let mut analysis =
        Analysis::new(solutions.event().clone(), single, Verdict { rivals: solutions.rivals(), ..verdict });
    analysis.sensitivity = serde_json::from_value(result["sensitivity"].take()).map_err(damaged)?;
    if whole {
        analysis.run = result["search"].is_object().then(|| folder.run(revive)).transpose().or_fail()?;
        analysis.maps = (result["maps"] == "paths")
            .then(|| carry_out("maps", |control| solutions.maps(None, control)))
            .transpose()?;
        analysis.forecast =
            result["forecast"].is_object().then(|| solutions.forecast()).transpose().or_fail()?;
    }
    Ok(Analysis { solutions: Some(Arc::unwrap_or_clone(solutions)), ..analysis })
}

#[export_module]
mod api {
    /// The run that `search` or `caustica fit` left in a folder, with its data and any functions of its prior and
    /// strategy. What `refine` and `refit` do with it is recorded there too, unless the folder is read-only.
    ///
    /// ```rhai
    /// let small = kains_run();
    /// search(small.event, small.settings + #{ folder: "kains" });
    /// load_run("kains").best("bayes").tE
    /// ```
    #[rhai_fn(return_raw)]
    pub fn load_run(path: &str) -> Fallible<ScriptRun> {
        let folder = Folder::open(path).or_fail()?;
        let run =
            ScriptRun::from(folder.run(revive).or_fail()?).starting_from(folder.first_models().or_fail()?);
        Ok(if folder.is_writable() { run.stored_in(folder) } else { run })
    }

    /// The solutions that `refine` last gave for the run in a folder, under that run's own prior.
    ///
    /// ```rhai
    /// let small = kains_run();
    /// search(small.event, small.settings + #{ folder: "kains" }).refine(#{ candidates: 2, chains: 0 });
    /// load_solutions("kains")[0].q
    /// ```
    #[rhai_fn(return_raw)]
    pub fn load_solutions(path: &str) -> Fallible<ScriptSolutions> {
        solutions_in(path)
    }

    /// What `caustica fit` found, from its folder, as the map that `report` takes. Add to it what has been learnt since.
    ///
    /// ```rhai
    /// let solutions = explore(simulate(model(#{ t0: 5500, u0: 0.3, tE: 25 }))).settle(#{ folder: "first" });
    /// report(#{ solutions: solutions }).write("first");
    /// report(load_analysis("first") + #{ proper_motion: [6.1, 0.3] })
    /// ```
    #[rhai_fn(return_raw)]
    pub fn load_analysis(path: &str) -> Fallible<Map> {
        let Analysis { single, verdict, run, solutions, maps, forecast, sensitivity, .. } =
            analysis_in(path, true)?;
        Ok(map_of([
            ("single", Dynamic::from(single)),
            ("verdict", Dynamic::from(verdict)),
            ("run", run.map(|run| Dynamic::from(ScriptRun::from(run))).to_script()),
            ("solutions", solutions.map(|all| Dynamic::from(ScriptSolutions::from(all))).to_script()),
            ("maps", maps.map(|maps| Dynamic::from(Arc::new(maps))).to_script()),
            ("forecast", forecast.map(|forecast| Dynamic::from(Arc::new(forecast))).to_script()),
            ("sensitivity", sensitivity.map(|found| Dynamic::from(Arc::new(found))).to_script()),
        ]))
    }
}
