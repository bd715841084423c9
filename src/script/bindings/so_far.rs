//! The best model that `caustica fit` has so far: for the progress bar, and for a report after Ctrl-C.

use std::sync::atomic::Ordering;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::control::is_in_a_fit;
use super::event::ScriptEvent;
use crate::kains::{Result, Settings};
use crate::model::{Model, Observations};
use crate::plot::significant;
use crate::prior::Prior;
use crate::report::{Analysis, Report};
use crate::script::interrupt_flag;
use crate::search::{Control, Refinement, SingleFit, Solutions, Verdict};

/// Models are compared on the data as read, so residuals beyond this many errors count linearly.
const SOFTENING: f64 = 3.0;

/// In that loss, what a binary lens must gain over the single one to take its place.
const BINARY_GAIN: f64 = 50.0;

/// For the descent that gives a model its errors, while the user waits.
const LAST_BUDGET: f64 = 0.002;

const NO_CHAINS: &str = "No chains have run yet. The errors come from the curvature alone, and the share of the \
                         evidence leaves out every solution that is still to be found.";

#[derive(Clone)]
enum Best {
    Model(Box<Model>),
    Solutions(Box<Solutions>),
}

impl Best {
    fn model(&self) -> &Model {
        match self {
            Self::Model(model) => model,
            Self::Solutions(solutions) => &solutions.all()[0].model,
        }
    }
}

#[derive(Clone)]
struct SoFar {
    event: ScriptEvent,
    prior: Prior,
    single: SingleFit,
    best: Best,
    /// What another model must undercut.
    loss: f64,
}

fn so_far() -> MutexGuard<'static, Option<SoFar>> {
    static LATEST: Mutex<Option<SoFar>> = Mutex::new(None);
    LATEST.lock().unwrap_or_else(PoisonError::into_inner)
}

fn loss(event: &ScriptEvent, model: &Model) -> f64 {
    Observations::clone(event.observations()).softened(SOFTENING).chi2(model).unwrap_or(f64::MAX)
}

/// A single lens starts the record anew.
pub(super) fn glimpse(event: &ScriptEvent, prior: &Prior, model: &Model) {
    if !is_in_a_fit() {
        return;
    }
    let (best, loss) = (Best::Model(Box::new(model.clone())), loss(event, model));
    if model.lens().is_none() {
        let (single, loss) = (SingleFit::of(event, model.clone()).ok(), loss - BINARY_GAIN);
        *so_far() =
            single.map(|single| SoFar { event: event.clone(), prior: prior.clone(), single, best, loss });
    } else if let Some(known) = so_far().as_mut().filter(|known| loss < known.loss) {
        (known.best, known.loss) = (best, loss);
    }
}

/// Later solutions replace earlier ones, since the errors may have changed in between.
pub(super) fn keep(solutions: &Solutions) {
    so_far().iter_mut().for_each(|known| known.best = Best::Solutions(Box::new(solutions.clone())));
}

/// None outside a fit, and before its first model.
pub(super) fn line() -> Option<String> {
    let known = so_far();
    let model = known.as_ref()?.best.model();
    let lens = model.lens().map_or(String::new(), |lens| {
        format!(", d {:.3}, q {}", lens.d(), significant(lens.q().min(lens.q().recip()), 3))
    });
    let path = model.get("u0").zip(model.get("tE"));
    let path = path.map_or(String::new(), |(u0, t_e)| format!(", u0 {:.4}, tE {t_e:.1} d", u0.abs()));
    Some(format!("Best so far: {}{lens}{path}", model.name()))
}

impl SoFar {
    fn polished(&self, model: &Model) -> Result<Solutions> {
        let settings = Settings::about(&self.event, model, self.prior.clone())?;
        let options =
            Refinement { also: vec![model.clone()], chains: 0, budget: LAST_BUDGET, ..Refinement::default() };
        Solutions::starting_from(&self.event, &settings, &options, &Control::default())
    }
}

/// None if the fit had no model yet.
pub(crate) fn unfinished_report(command: &str) -> Option<Report> {
    let known = so_far().take()?;
    // A script's prior has to run again.
    let was_raised = interrupt_flag().swap(false, Ordering::Relaxed);
    let solutions = match &known.best {
        Best::Model(model) => known.polished(model).ok(),
        Best::Solutions(all) => Some(Solutions::clone(all)),
    };
    interrupt_flag().store(was_raised, Ordering::Relaxed);
    let verdict =
        Verdict::unfinished(if solutions.is_some() { known.best.model() } else { &known.single.model });
    let analysis = Analysis::new((*known.event).clone(), known.single, verdict);
    let is_unsampled = solutions.as_ref().is_some_and(|own| own.all()[0].samples.is_none());
    let warnings = Vec::from_iter(is_unsampled.then(|| NO_CHAINS.into()));
    Some(Report::new(Analysis { solutions, warnings, command: Some(command.into()), ..analysis }))
}
