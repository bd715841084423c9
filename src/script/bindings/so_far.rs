//! The best model that `caustica fit` has so far: for the progress bar, and for a report after Ctrl-C.

use std::sync::atomic::Ordering;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::control::is_in_a_fit;
use super::event::ScriptEvent;
use crate::compare::{Glimpse, Kind, Refinement, Solutions, Verdict};
use crate::kains::{Result, Settings};
use crate::model::{LightCurve, Model, Observations};
use crate::plot::significant;
use crate::prior::Prior;
use crate::report::{Analysis, Report};
use crate::script::interrupt_flag;
use crate::search::{Control, SingleFit};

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
    Single,
    Model(Box<Model>),
    Solutions(Solutions),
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

fn loss(event: &ScriptEvent, model: &impl LightCurve) -> f64 {
    Observations::clone(event.observations()).softened(SOFTENING).chi2(model).unwrap_or(f64::MAX)
}

/// A single lens starts the record anew.
pub(super) fn glimpse(event: &ScriptEvent, prior: &Prior, seen: Glimpse<'_>) {
    match seen {
        _ if !is_in_a_fit() => {}
        Glimpse::Single(single) => {
            let loss = loss(event, &single.model) - BINARY_GAIN;
            *so_far() = Some(SoFar {
                event: event.clone(),
                prior: prior.clone(),
                single: single.clone(),
                best: Best::Single,
                loss,
            });
        }
        Glimpse::Binary(model) => {
            let loss = loss(event, model);
            if let Some(own) = so_far().as_mut().filter(|own| loss < own.loss) {
                (own.best, own.loss) = (Best::Model(Box::new(model.clone())), loss);
            }
        }
    }
}

/// Later solutions replace earlier ones, since the errors may have changed in between.
pub(super) fn keep(solutions: &Solutions) {
    so_far().iter_mut().for_each(|own| own.best = Best::Solutions(solutions.clone()));
}

/// None outside a fit, and before its first model.
pub(super) fn line() -> Option<String> {
    let known = so_far();
    let SoFar { single, best, .. } = known.as_ref()?;
    let binary = |Model { lens, trajectory: path, .. }: &Model| {
        format!(
            "binary lens, d {:.3}, q {}, u0 {:.4}, tE {:.1} d",
            lens.d(),
            significant(lens.q().min(lens.q().recip()), 3),
            path.u0.abs(),
            path.t_e
        )
    };
    let model = match best {
        Best::Single => format!("single lens, u0 {:.4}, tE {:.1} d", single.model.u0, single.model.t_e),
        Best::Model(model) => binary(model),
        Best::Solutions(all) => binary(&all.all()[0].model),
    };
    Some(format!("Best so far: {model}"))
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
        Best::Single => None,
        Best::Model(model) => known.polished(model).ok(),
        Best::Solutions(all) => Some(all.clone()),
    };
    interrupt_flag().store(was_raised, Ordering::Relaxed);
    let verdict = Verdict::unfinished(if solutions.is_some() { Kind::BinaryLens } else { Kind::SingleLens });
    let analysis = Analysis::new((*known.event).clone(), known.single, verdict);
    let is_unsampled = solutions.as_ref().is_some_and(|own| own.all()[0].samples.is_none());
    let warnings = Vec::from_iter(is_unsampled.then(|| NO_CHAINS.into()));
    Some(Report::new(Analysis { solutions, warnings, command: Some(command.into()), ..analysis }))
}
