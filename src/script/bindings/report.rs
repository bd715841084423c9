//! The report of an analysis.

use std::sync::Arc;

use super::control::carry_out;
use super::event::ScriptEvent;
use super::forecast::{ScriptForecast, observatory_in};
use super::growth::ScriptEffectTest;
use super::maps::ScriptMaps;
use super::noise::ScriptTreatment;
use super::physical::{known_in, photometry_in, stars_in};
use super::prelude::*;
use super::run::ScriptRun;
use super::sensitivity::{ScriptSensitivity, detection_in};
use super::solutions::ScriptSolutions;
use crate::anomaly::fit_single_lens;
use crate::galaxy::Photometry;
use crate::photometry::WARNING;
use crate::report::{self, Analysis};
use crate::script::values::{objects, serialized};
use crate::search::{Observatory, Run, Solutions, Statistic, Verdict};

pub(super) type ScriptReport = Arc<report::Report>;

const KEYS: [&str; 23] = [
    "zero_point",
    "lens_magnitude",
    "proper_motion",
    "motion_angle",
    "clump",
    "field_stars",
    "site",
    "night",
    "maps",
    "sensitivity",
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
    let (known, observatory) = (known_in(given)?, observatory_in(given)?);
    let mut forecast = given.object::<ScriptForecast>("forecast")?.map(Arc::unwrap_or_clone);
    if let Some(solutions) =
        solutions.as_ref().filter(|_| forecast.is_some() && observatory != Observatory::default())
    {
        forecast = Some(solutions.forecast_for(&observatory).or_fail()?);
    }
    let field_stars = given.raw("field_stars").map_or(Ok(Vec::new()), stars_in)?;
    let clump = match given.get("clump")? {
        Some(clump) => Some(photometry_in("clump", clump)?),
        None => (!field_stars.is_empty())
            .then(|| Photometry::of_clump_among(&field_stars))
            .transpose()
            .or_fail()?,
    };
    Ok(Analysis {
        known,
        clump,
        field_stars,
        zero_point: given.get("zero_point")?,
        maps: given.object::<ScriptMaps>("maps")?.map(Arc::unwrap_or_clone),
        sensitivity: given.raw("sensitivity").and_then(read::<ScriptSensitivity>).map(Arc::unwrap_or_clone),
        event,
        single,
        verdict,
        forecast,
        effects,
        theta_star: known.theta_star,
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
    /// - `lens_magnitude`, `proper_motion` and `motion_angle`, as `physical` takes them.
    /// - `clump`, as `red_clump` gives it, or `field_stars` to find it in. With data in V and I they give `theta_star`.
    ///   `zero_point` is the magnitude of unit flux in datasets that have no magnitudes.
    /// - `site` and `night`, for the windows of a forecast. `maps`, for a binary lens that has no run.
    /// - `sensitivity`: one that has been worked out, or true, or a map of that function's options.
    ///
    /// ```rhai
    /// let run = kains_run();
    /// report(#{ run: run, solutions: run.refine(#{ candidates: 2, chains: 0 }), theta_star: [0.8, 0.1] })
    /// ```
    #[rhai_fn(return_raw)]
    pub fn report(context: NativeCallContext, pieces: Map) -> Fallible<ScriptReport> {
        let given = Options::new("report", pieces, &KEYS)?;
        let options = match given.raw("sensitivity").filter(|asked| !asked.is::<ScriptSensitivity>()) {
            Some(asked) if asked.is_map() => Some(given.require("sensitivity")?),
            Some(_) => given.require::<bool>("sensitivity")?.then(Map::new),
            None => None,
        };
        let (detection, analysis) =
            (options.map(|options| detection_in(&context, options)).transpose()?, analysis(&given)?);
        let finished = carry_out("report", |control| {
            let report = report::Report::new(analysis);
            let Analysis { solutions, galaxy, .. } = report.analysis();
            let usable = solutions
                .as_ref()
                .filter(|all| report.is_endorsed() && all.all()[0].model.formula().is_none());
            let Some((detection, all)) = detection.zip(usable) else { return Ok(report) };
            let sensitivity = detection.in_solution(all, &all.all()[0], galaxy, report.known(), control)?;
            Ok(report.with_sensitivity(sensitivity))
        });
        finished.map(Arc::new)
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
