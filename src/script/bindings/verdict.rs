//! Judging a model by the data.

use super::control::carry_out;
use super::event::ScriptEvent;
use super::fitting::model_for;
use super::model::script_model;
use super::prelude::*;
use super::solutions::ScriptSolutions;
use crate::script::values::serialized;
use crate::{anomaly, search};

pub(super) fn subject() -> Subject {
    Subject::new("Verdicts and error bars", exported_module!(api))
        .portable::<api::SingleFit>()
        .property("model", |it: &search::SingleFit| script_model(&it.model))
        .property("chi2", |it: &search::SingleFit| it.fit.chi2)
        .portable::<api::Verdict>()
        .property("status", |it: &search::Verdict| serialized(it.status))
        .property("kind", |it: &search::Verdict| serialized(it.kind))
        .property("reasons", |it: &search::Verdict| serialized(&it.reasons))
        .property("rivals", |it: &search::Verdict| serialized(&it.rivals))
        .property("ripple", |it: &search::Verdict| it.ripple)
        .property("has_structure", search::Verdict::has_structure)
        .property("text", |it: &search::Verdict| it.text.clone())
        .property("exit_status", |it: &search::Verdict| i64::from(it.exit_status()))
        .property("gain", |it: &search::Verdict| it.gain)
        .property("unexplained", |it: &search::Verdict| it.unexplained)
        .property("roughness", |it: &search::Verdict| it.roughness)
        .property("worst_run", |it: &search::Verdict| it.worst_run)
}

#[export_module]
mod api {
    /// The best single-lens `model` of an event, and its `chi2`.
    ///
    /// ```rhai
    /// fit_single_lens(simulate(kains_model())).model.tE
    /// ```
    pub type SingleFit = search::SingleFit;

    /// What explains an event: a `status`, a `text` to read, and an `exit_status` that is 0 for a usable binary lens, 3
    /// where none is needed and 4 for a poor fit. The text is made from the `reasons`, each a map whose `reason` names it.
    /// It rests on the `gain` in robust chi2 over a single lens, the share of that left `unexplained`, the `roughness` of
    /// the residuals about the anomaly, the significance of their `worst_run`, and their `ripple`. `has_structure` says
    /// whether they are more than noise. The event's `kind` is that of a `Model`, or "not_microlensing", and `rivals` has
    /// the `estimates` of each kind's best model, its `chi2` and `ln_odds`.
    ///
    /// ```rhai
    /// simulate(kains_model()).verdict(kains_model()).status
    /// ```
    pub type Verdict = search::Verdict;

    /// The best single lens, with a finite source only if that gains much.
    ///
    /// ```rhai
    /// fit_single_lens(simulate(kains_model()))
    /// ```
    #[rhai_fn(return_raw)]
    pub fn fit_single_lens(event: ScriptEvent) -> Fallible<search::SingleFit> {
        anomaly::fit_single_lens(&event).or_fail()
    }

    /// Judges a model as it stands against its rivals and the noise. With no model, it judges the rivals alone.
    ///
    /// ```rhai
    /// simulate(kains_model()).verdict(kains_model())
    /// ```
    #[rhai_fn(name = "verdict", return_raw)]
    pub fn verdict_on(event: ScriptEvent, model: Dynamic) -> Fallible<search::Verdict> {
        let model = model_for(&event, &model)?;
        carry_out("verdict", |_| search::Verdict::against_rivals(&event, Some(&model)))
    }

    #[rhai_fn(return_raw)]
    pub fn verdict(event: ScriptEvent) -> Fallible<search::Verdict> {
        carry_out("verdict", |_| search::Verdict::against_rivals(&event, None))
    }

    /// Judges the best solution and its chains against the rivals and the noise.
    ///
    /// ```rhai
    /// simulate(kains_model()).fit(kains_model()).verdict()
    /// ```
    #[rhai_fn(name = "verdict", return_raw)]
    pub fn verdict_of_solutions(solutions: ScriptSolutions) -> Fallible<search::Verdict> {
        carry_out("verdict", |_| solutions.0.verdict())
    }
}
