//! A finished search, and what can be done with it.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};

use super::boxes::ScriptBox;
use super::control::{carry_out, carry_out_in};
use super::event::ScriptEvent;
use super::model::ScriptModel;
use super::placement::folder_in;
use super::prelude::*;
use super::prior::ScriptPrior;
use super::search::{KEYS, change, options_of};
use super::so_far;
use super::solutions::ScriptSolutions;
use crate::model::Model;
use crate::script::values::{csv_of_nested, objects, serialized};
use crate::script::warn;
use crate::search::{self, Grid, Refinement};
use crate::store::Folder;

#[derive(Clone)]
pub struct ScriptRun {
    run: Arc<search::Run>,
    /// What scouting found, for `refine` to start from too.
    first_models: Arc<[Model]>,
    /// Where further work on it is recorded.
    folder: Option<Folder>,
    /// Whether it is the very run that the folder holds, and not one made from that.
    is_stored: bool,
}

impl ScriptRun {
    pub fn starting_from(self, first_models: Vec<Model>) -> Self {
        Self { first_models: first_models.into(), ..self }
    }

    pub fn stored_in(self, folder: Folder) -> Self {
        Self { folder: Some(folder), is_stored: true, ..self }
    }

    /// A run that was made from this one.
    pub fn derived(&self, run: search::Run) -> Self {
        Self { run: Arc::new(run), is_stored: false, ..self.clone() }
    }

    pub fn results(&self) -> impl Iterator<Item = ScriptBox> {
        (0..self.boxes().len()).map(|index| ScriptBox::of(self, index))
    }

    fn with_warnings_shown(self) -> Self {
        self.warnings().iter().for_each(|warning| warn(&format!("warning: {warning}")));
        self
    }
}

impl From<Arc<search::Run>> for ScriptRun {
    fn from(run: Arc<search::Run>) -> Self {
        Self { run, first_models: Arc::default(), folder: None, is_stored: false }
    }
}

impl From<search::Run> for ScriptRun {
    fn from(run: search::Run) -> Self {
        Arc::new(run).into()
    }
}

impl Deref for ScriptRun {
    type Target = search::Run;

    fn deref(&self) -> &search::Run {
        &self.run
    }
}

impl fmt::Display for ScriptRun {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.run, f)
    }
}

impl Serialize for ScriptRun {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Run", 4)?;
        fields.serialize_field("event", &self.event().name)?;
        fields.serialize_field("settings", self.settings())?;
        fields.serialize_field("warnings", &self.warnings())?;
        fields.serialize_field("boxes", &self.results().collect::<Vec<_>>())?;
        fields.end()
    }
}

pub(super) fn subject() -> Subject {
    Subject::new("Runs", exported_module!(api))
        .object::<api::Run>()
        .table(|it: &ScriptRun| csv_of_nested(&it.results().collect::<Vec<_>>()))
        .property("event", |it: &ScriptRun| Dynamic::from(ScriptEvent::from(it.event().clone())))
        .property("settings", |it: &ScriptRun| options_of(it.settings()))
        .property("prior", |it: &ScriptRun| Dynamic::from(ScriptPrior::from(it.settings().prior.clone())))
        .property("crossings", |it: &ScriptRun| Dynamic::from(it.settings().crossings.clone()))
        .property("grid", |it: &ScriptRun| Grid::try_from(it.nodes()).ok().map(Dynamic::from))
        .property("boxes", |it: &ScriptRun| array_of(it.results()))
        .property("n_boxes", |it: &ScriptRun| it.boxes().len())
        .property("is_complete", |it: &ScriptRun| it.is_complete())
        .property("warnings", |it: &ScriptRun| it.warnings())
}

#[export_module]
mod api {
    /// A search of an `event`, with `n_boxes` `boxes` under its `prior`, pinned to its `crossings`. Its `grid` holds
    /// the nodes that were fitted, and `settings` is a map of options that repeats it. It `is_complete` unless it was
    /// stopped early, and its `warnings` say what not to trust. Its CSV has a row for each box.
    ///
    /// ```rhai
    /// let run = kains_run();
    /// search(run.event, run.settings + #{ seed: 2 })
    /// ```
    pub type Run = ScriptRun;

    /// The same boxes under another prior, with no new fit. It warns on standard error if the answer cannot be
    /// trusted; `doubts` says where, and `refit` mends it.
    ///
    /// ```rhai
    /// kains_run().reweight(log_normal_prior("tE", 25, 0.4))
    /// ```
    #[rhai_fn(return_raw)]
    pub fn reweight(context: NativeCallContext, run: ScriptRun, prior: Dynamic) -> Fallible<ScriptRun> {
        let prior = ScriptPrior::of(&context, prior)?.get();
        Ok(run.derived(carry_out("reweight", |_| run.reweight(prior))?).with_warnings_shown())
    }

    /// Each `box` that matters and cannot be trusted, best first. Its `reason` is "never_sampled", "few_samples" or
    /// "not_converged".
    ///
    /// ```rhai
    /// kains_run().reweight(normal_prior("tE", 60, 0.5)).doubts()
    /// ```
    pub fn doubts(run: ScriptRun) -> Array {
        array_of(run.doubts().into_iter().map(|(result, reason)| {
            map_of([
                ("box", Dynamic::from(ScriptBox::of(&run, result.index))),
                ("reason", serialized(reason)),
            ])
        }))
    }

    /// The run with new chains, under its prior, in just the boxes in doubt.
    ///
    /// ```rhai
    /// kains_run().reweight(normal_prior("tE", 30, 0.3)).refit()
    /// ```
    #[rhai_fn(return_raw)]
    pub fn refit(run: ScriptRun) -> Fallible<ScriptRun> {
        Ok(run.derived(carry_out_in(run.folder.as_ref(), "refit", |control| run.refit(control))?))
    }

    /// The search for an event that has gained points, started from this run's boxes. It takes the options of
    /// `search` but `grid`, `extend`, `shard` and `slurm`, and keeps the run's settings where they are left out. For an
    /// event in progress, give the `crossings` that `follow` finds.
    ///
    /// ```rhai
    /// let run = kains_run();
    /// let late = dataset(#{ name: "late", times: [5570, 5571], magnitudes: [18, 18], errors: [0.01, 0.01] });
    /// run.update(run.event.with_dataset(late))
    /// ```
    #[rhai_fn(name = "update", return_raw)]
    pub fn update_with(
        context: NativeCallContext,
        run: ScriptRun,
        event: ScriptEvent,
        options: Map,
    ) -> Fallible<ScriptRun> {
        let keys = ["crossings", "prior", "strategy", "sampler", "seed", "limb", "tolerance", "folder"];
        Options::new("update", options.clone(), &keys)?;
        let options = Options::new("update", options, &KEYS)?;
        let (mut settings, event) = (run.settings().clone(), event.for_search());
        change(&mut settings, &context, &event, &options)?;
        if let Some(prior) = options.get("prior")? {
            settings.prior = ScriptPrior::of(&context, prior)?.get();
        }
        let update = |control: &search::Control| run.update(&event, &settings, control);
        let Some(folder) = folder_in(&options)? else {
            return Ok(ScriptRun { folder: None, ..run.derived(carry_out("update", update)?) });
        };
        folder.keep_first_models(&run.first_models).or_fail()?;
        let updated = carry_out_in(Some(&folder), "update", |control| {
            folder.obtain(&event, &settings, control, update)
        })?;
        Ok(run.derived(updated).stored_in(folder))
    }

    #[rhai_fn(return_raw)]
    pub fn update(context: NativeCallContext, run: ScriptRun, event: ScriptEvent) -> Fallible<ScriptRun> {
        update_with(context, run, event, Map::new())
    }

    /// Sets d and q free, and gives the distinct solutions. `candidates` is how many are fitted with a finite source,
    /// and `also` holds further models to start from, beside any that scouting found. Solutions are listed within
    /// `margin` of the best, and each that could hold 1% of the evidence is sampled, up to `chains` of them
    /// and within any `budget`, in the units of `fit --budget`. After an `update`, give the `earlier` solutions:
    /// they are fitted anew in place of the candidates and the scout's models, and their chains are reweighted where
    /// that is enough.
    ///
    /// ```rhai
    /// kains_run().refine(#{ candidates: 3, chains: 1 })
    /// ```
    #[rhai_fn(name = "refine", return_raw)]
    pub fn refine_with(run: ScriptRun, options: Map) -> Fallible<ScriptSolutions> {
        let options = Options::new(
            "refine",
            options,
            &["candidates", "also", "margin", "chains", "budget", "earlier"],
        )?;
        let also: Vec<ScriptModel> = objects("also", &options.or("also", Array::new())?)?;
        let mut refinement = Refinement::default();
        refinement.also = also.into_iter().map(|it| it.0).collect();
        refinement.candidates = options.or("candidates", refinement.candidates)?;
        refinement.margin = options.or("margin", refinement.margin)?;
        refinement.chains = options.or("chains", refinement.chains)?;
        refinement.budget = options.or("budget", refinement.budget)?;
        refinement.earlier = options.object::<ScriptSolutions>("earlier")?.map(|it| it.0);
        // Earlier solutions have improved on the scout's models already.
        for model in run.first_models.iter().filter(|_| refinement.earlier.is_none()) {
            if !refinement.also.contains(model) {
                refinement.also.push(model.clone());
            }
        }
        let solutions =
            carry_out_in(run.folder.as_ref(), "refine", |control| run.refine(&refinement, control))?;
        so_far::keep(&solutions);
        if let Some(folder) = run.folder.filter(|_| run.is_stored) {
            folder.save_solutions(&solutions).or_fail()?;
        }
        Ok(solutions.into())
    }

    #[rhai_fn(return_raw)]
    pub fn refine(run: ScriptRun) -> Fallible<ScriptSolutions> {
        refine_with(run, Map::new())
    }
}
