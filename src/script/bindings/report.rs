//! The report of an analysis.

use std::sync::Arc;

use super::control::carry_out;
use super::event::ScriptEvent;
use super::forecast::ScriptForecast;
use super::growth::ScriptEffectTest;
use super::noise::ScriptTreatment;
use super::prelude::*;
use super::run::ScriptRun;
use super::solutions::ScriptSolutions;
use crate::anomaly::fit_single_lens;
use crate::photometry::WARNING;
use crate::report::{self, Analysis};
use crate::script::values::{objects, serialized};
use crate::search::{Run, Solutions, Statistic, Verdict};

pub(super) type ScriptReport = Arc<report::Report>;

const KEYS: [&str; 13] = [
    "event",
    "treatment",
    "single",
    "verdict",
    "run",
    "solutions",
    "forecast",
    "effects",
    "theta_star",
    "galaxy",
    "command",
    "seed",
    "warnings",
];

pub(super) fn subject() -> Subject {
    Subject::new("Reports", exported_module!(api))
        .object::<api::Report>()
        .table(|it: &ScriptReport| {
            Ok(it.analysis().solutions.as_ref().ok_or("the report has no solutions")?.to_csv())
        })
        .property("status", |it: &ScriptReport| serialized(it.analysis().verdict.status))
        .property("exit_status", |it: &ScriptReport| i64::from(it.analysis().verdict.exit_status()))
        .property("warnings", |it: &ScriptReport| it.warnings())
}

fn analysis(given: &Options<'_>) -> Fallible<Analysis> {
    let treatment = given.object::<ScriptTreatment>("treatment")?.map(Arc::unwrap_or_clone);
    let run = given.object::<ScriptRun>("run")?.map(|run| Run::clone(&run));
    let verdict = given.object::<Verdict>("verdict")?;
    let solutions = match given.object::<ScriptSolutions>("solutions")? {
        Some(fit) if verdict.is_none() => Some(carry_out("rivals", |_| fit.0.with_rivals())?),
        fit => fit.map(|fit| Arc::unwrap_or_clone(fit.0)),
    };
    let as_read = given.object::<ScriptEvent>("event")?;
    let fitted = (solutions.as_ref().map(Solutions::event).or(run.as_ref().map(Run::event)))
        .or(treatment.as_ref().map(|own| &own.event))
        .or(as_read.as_deref())
        .ok_or("`report` needs an `event`, a `run` or `solutions`")?;
    let single = given.object("single")?.map_or_else(|| fit_single_lens(fitted), Ok).or_fail()?;
    let on_grid = |run: &Run| run.model(&run.best(Statistic::Bayes).ok()?.best).ok();
    let tests: Vec<ScriptEffectTest> = objects("effects", &given.or("effects", Array::new())?)?;
    let mut effects =
        solutions.as_ref().map_or(Ok(Vec::new()), |fit| carry_out("effects", |_| fit.effects()))?;
    effects.retain(|effect| tests.iter().all(|test| test.name != effect.name));
    effects.extend(tests.into_iter().map(Arc::unwrap_or_clone));
    let verdict = match (verdict, &solutions) {
        (Some(verdict), _) => verdict,
        (None, Some(solutions)) => solutions.verdict().or_fail()?,
        (None, None) => Verdict::against_rivals(fitted, run.as_ref().and_then(on_grid).as_ref()).or_fail()?,
    };
    let event = as_read.as_deref().unwrap_or(fitted).clone();
    let noted = event.notes.iter().filter_map(|note| Some(note.strip_prefix(WARNING)?.to_owned()));
    let warnings = noted.chain(given.or("warnings", Vec::new())?).collect();
    Ok(Analysis {
        event,
        single,
        verdict,
        forecast: given.object::<ScriptForecast>("forecast")?.map(Arc::unwrap_or_clone),
        effects,
        theta_star: given.get("theta_star")?,
        galaxy: given.object("galaxy")?.unwrap_or_default(),
        command: given.get("command")?,
        seed: given.or("seed", run.as_ref().map_or(1, |run| run.settings().seed))?,
        warnings,
        treatment,
        run,
        solutions,
    })
}

#[export_module]
mod api {
    /// What an analysis found. It prints as a summary, and its `to_json()` is the object of `caustica fit --json`. It
    /// has its verdict's `status` and `exit_status`, and all `warnings`. Its CSV is that of its solutions.
    ///
    /// ```rhai
    /// report(#{ run: kains_run() }).to_json()
    /// ```
    pub type Report = ScriptReport;

    /// Gathers the pieces of an analysis, and adds physical parameters and magnitudes. It needs one of `event` (as it
    /// was read), `run` and `solutions`. It takes a `treatment`, a `forecast`, further `effects`, `theta_star` in
    /// microarcseconds, a `galaxy`, `warnings` beside those in the event's notes, and the `command` and `seed` that reproduce
    /// it. The `single` lens and the `verdict` are worked out unless they are given.
    ///
    /// ```rhai
    /// let run = kains_run();
    /// report(#{ run: run, solutions: run.refine(#{ candidates: 2, chains: 0 }), theta_star: [0.8, 0.1] })
    /// ```
    #[rhai_fn(return_raw)]
    pub fn report(pieces: Map) -> Fallible<ScriptReport> {
        Ok(Arc::new(report::Report::new(analysis(&Options::new("report", pieces, &KEYS)?)?)))
    }

    /// Writes report.html, result.json, pictures and tables into a folder, and gives their paths, the page first.
    ///
    /// ```rhai
    /// report(#{ event: simulate(kains_model()) }).write("results")[0]
    /// ```
    #[rhai_fn(return_raw)]
    pub fn write(report: ScriptReport, folder: &str) -> Fallible<Array> {
        Ok(array_of(report.write(folder).or_fail()?.iter().map(|path| path.display().to_string())))
    }

    /// The leading solutions as a LaTeX table.
    ///
    /// ```rhai
    /// report(#{ solutions: kains_run().refine(#{ candidates: 2, chains: 0 }) }).to_latex()
    /// ```
    pub fn to_latex(report: ScriptReport) -> String {
        report.to_latex()
    }
}
