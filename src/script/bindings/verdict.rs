//! Judging a model by the data, and the data by a model.

use std::sync::Arc;

use super::event::ScriptEvent;
use super::forecast::ScriptEffectTest;
use super::model::ScriptModel;
use super::prelude::*;
use super::solutions::ScriptSolutions;
use crate::script::values::{objects, serialized};
use crate::search;

pub(super) type ScriptTreatment = Arc<search::Treatment>;

pub(super) fn subject() -> Subject {
    Subject::new("Verdicts and error bars", exported_module!(api))
        .portable::<api::SingleFit>()
        .property("model", |it: &search::SingleFit| Dynamic::from(it.model))
        .property("chi2", |it: &search::SingleFit| it.fit.chi2)
        .portable::<api::Verdict>()
        .property("status", |it: &search::Verdict| serialized(it.status))
        .property("kind", |it: &search::Verdict| serialized(it.kind))
        .property("rivals", |it: &search::Verdict| serialized(&it.rivals))
        .property("ripple", |it: &search::Verdict| it.ripple)
        .property("has_structure", search::Verdict::has_structure)
        .property("text", |it: &search::Verdict| it.text.clone())
        .property("exit_status", |it: &search::Verdict| i64::from(it.exit_status()))
        .property("gain", |it: &search::Verdict| it.gain)
        .property("unexplained", |it: &search::Verdict| it.unexplained)
        .property("roughness", |it: &search::Verdict| it.roughness)
        .property("worst_run", |it: &search::Verdict| it.worst_run)
        .object::<api::Treatment>()
        .property("event", |it: &ScriptTreatment| {
            Dynamic::from(ScriptEvent::new(it.event.clone(), &it.observers))
        })
        .property("datasets", |it: &ScriptTreatment| serialized(&it.datasets))
}

#[export_module]
mod api {
    /// The best single-lens `model` of an event, and its `chi2`.
    ///
    /// ```rhai
    /// fit_single_lens(simulate(kains_model())).model.tE
    /// ```
    pub type SingleFit = search::SingleFit;

    /// Whether a binary lens explains an event: a `status`, a `text` to read, and an `exit_status` that is 0 for a
    /// usable model, 3 where no binary lens is needed and 4 for a poor fit. It rests on the `gain` in robust chi2 over a single lens,
    /// the share of that left `unexplained`, the `roughness` of the residuals about the anomaly, and the significance
    /// of their `worst_run`, and their `ripple`. `has_structure` says whether they are more than noise.
    /// The event's `kind` is "binary_lens", "single_lens", "binary_source" or
    /// "not_microlensing", and `rivals` has the `estimates` of each family's best model, its `chi2` and `ln_odds`.
    ///
    /// ```rhai
    /// simulate(kains_model()).verdict(kains_model()).status
    /// ```
    pub type Verdict = search::Verdict;

    /// An `event` after `treat`. Each of its `datasets` has error' = `factor` sqrt(error^2 + `floor`^2), with the
    /// floor in magnitudes; the number of points `kept`; and the times of those `rejected`.
    ///
    /// ```rhai
    /// simulate(kains_model()).treat(kains_model()).datasets
    /// ```
    pub type Treatment = ScriptTreatment;

    /// The best single lens, with a finite source only if that gains much.
    ///
    /// ```rhai
    /// fit_single_lens(simulate(kains_model()))
    /// ```
    #[rhai_fn(return_raw)]
    pub fn fit_single_lens(event: ScriptEvent) -> Fallible<search::SingleFit> {
        search::fit_single_lens(&event).or_fail()
    }

    /// Judges a binary model against its rivals and the noise. With no model, it judges the rivals alone.
    ///
    /// ```rhai
    /// simulate(kains_model()).verdict(kains_model())
    /// ```
    #[rhai_fn(name = "verdict", return_raw)]
    pub fn verdict_on(event: ScriptEvent, model: ScriptModel) -> Fallible<search::Verdict> {
        search::Verdict::against_rivals(&event, Some(&event.seeing(&model.0))).or_fail()
    }

    #[rhai_fn(return_raw)]
    pub fn verdict(event: ScriptEvent) -> Fallible<search::Verdict> {
        search::Verdict::against_rivals(&event, None).or_fail()
    }

    /// Judges the best solution and its chains against the rivals and the noise. It takes an array of the effects that
    /// were tested.
    ///
    /// ```rhai
    /// simulate(kains_model()).fit(kains_model()).verdict()
    /// ```
    #[rhai_fn(name = "verdict", return_raw)]
    pub fn verdict_with_effects(solutions: ScriptSolutions, effects: Array) -> Fallible<search::Verdict> {
        let effects: Vec<ScriptEffectTest> = objects("effects", &effects)?;
        solutions.0.verdict(&Vec::from_iter(effects.into_iter().map(Arc::unwrap_or_clone))).or_fail()
    }

    #[rhai_fn(name = "verdict", return_raw)]
    pub fn verdict_of_solutions(solutions: ScriptSolutions) -> Fallible<search::Verdict> {
        verdict_with_effects(solutions, Array::new())
    }

    /// The verdict, with doubt if the model has to take lone points of the anomaly for outliers. The event is the one
    /// before `treat`.
    ///
    /// ```rhai
    /// let event = simulate(kains_model());
    /// event.verdict(kains_model()).minding_outliers(event, kains_model()).status
    /// ```
    #[rhai_fn(return_raw)]
    pub fn minding_outliers(
        verdict: search::Verdict,
        event: ScriptEvent,
        model: ScriptModel,
    ) -> Fallible<search::Verdict> {
        verdict.minding_outliers(&event, &event.seeing(&model.0)).or_fail()
    }

    /// Where a dataset's baseline drifts from season to season, each quiet season becomes one point with that drift in
    /// its error. The event's `notes` say so.
    ///
    /// ```rhai
    /// simulate(kains_model()).allow_for_drift().n_points
    /// ```
    pub fn allow_for_drift(event: ScriptEvent) -> ScriptEvent {
        event.with(search::allow_for_drift(&event))
    }

    /// Whether two treatments of one event differ: in some dataset's errors by a fifth, or in more than a few outliers.
    ///
    /// ```rhai
    /// let event = simulate(kains_model());
    /// let off = kains_model();
    /// off.u0 += 0.01;
    /// event.treat(kains_model()).differs_from(event.treat(off))
    /// ```
    pub fn differs_from(treatment: ScriptTreatment, other: ScriptTreatment) -> bool {
        treatment.differs_from(&other)
    }

    /// Rescales each dataset's errors to its scatter about a model, and rejects lone outliers away from the crossings.
    ///
    /// ```rhai
    /// simulate(kains_model()).rescale_errors(0.5).treat(kains_model())
    /// ```
    #[rhai_fn(return_raw)]
    pub fn treat(event: ScriptEvent, model: ScriptModel) -> Fallible<ScriptTreatment> {
        search::treat(&event, &event.seeing(&model.0)).map(Arc::new).or_fail()
    }
}
