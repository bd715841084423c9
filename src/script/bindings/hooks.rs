//! A script's closures as the hooks of priors and strategies, and those hooks brought back from storage.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::boxes::ScriptBox;
use super::parameters::ScriptParameters;
use super::prelude::*;
use super::strategy::{PLAN_KEYS, plan_from};
use super::terms::{ln_constraint, ln_likelihood};
use super::tiling::{continuer, tiler};
use crate::families::Scatter;
use crate::prior::{Factor, Hook, Parameters};
use crate::script::Failure;
use crate::script::callable::Callable;
use crate::script::interrupt::with_grace;
use crate::search::{Plan, Settings, Standing, Strategy, SubBox};

const LONGEST_LABEL: usize = 70;

/// A function's source, on one short line.
pub(super) fn label(function: &Callable) -> String {
    let line = function.to_string().split_whitespace().collect::<Vec<_>>().join(" ");
    line.char_indices().nth(LONGEST_LABEL).map_or(line.clone(), |(end, _)| format!("{}...", &line[..end]))
}

/// The search adds the parameters or the box itself.
pub(super) fn text(failure: Failure) -> String {
    failure.without_arguments().to_string()
}

fn density(function: Callable, is_handed: Arc<AtomicBool>) -> impl Fn(&Parameters) -> Result<f64, String> {
    move |values| {
        let given = [Dynamic::from(ScriptParameters::watched(*values, is_handed.clone()))];
        // The boxes that Ctrl-C leaves are still to be weighed by the prior.
        match with_grace(|| function.number(&given)) {
            Ok(f64::INFINITY) => Err(function.bad_result(&f64::INFINITY.into(), "an ln density", &given)),
            result => result,
        }
        .map_err(text)
    }
}

fn planner(function: Callable, base: Plan) -> impl Fn(&SubBox) -> Result<Plan, String> {
    move |sub_box| {
        let given = [Dynamic::from(*sub_box)];
        let value = function.call(&given).map_err(text)?;
        if value.is_unit() {
            return Ok(base);
        }
        let wanted = "a plan, as a map, or ()";
        let changes =
            value.clone().try_cast().ok_or_else(|| text(function.bad_result(&value, wanted, &given)))?;
        let plan = Options::new("plan", changes, &PLAN_KEYS).and_then(|changes| plan_from(&changes, base));
        plan.map_err(|error| text(function.blame(cause_of(&error).into(), &given)))
    }
}

pub(super) fn cause_of(error: &EvalAltResult) -> String {
    if let EvalAltResult::ErrorRuntime(cause, _) = error { cause.to_string() } else { error.to_string() }
}

fn stopper(function: Callable) -> impl Fn(&Standing) -> Result<bool, String> {
    move |standing| {
        let given = [Dynamic::from(map_of([
            ("done", standing.done.to_script()),
            ("total", standing.total.to_script()),
            ("best", Dynamic::from(ScriptBox::alone(standing.best.clone()))),
        ]))];
        let answer = function.call(&given).and_then(|value| {
            value.as_bool().map_err(|_| function.bad_result(&value, "true or false", &given))
        });
        answer.map_err(|failure| failure.to_string())
    }
}

pub(super) fn factor_of(function: &Callable, name: Option<String>) -> Factor {
    let is_handed = Arc::<AtomicBool>::default();
    let hook =
        Hook::new(name.unwrap_or_else(|| label(function)), density(function.clone(), is_handed.clone()));
    Factor::Custom { function: hook.with_source(function.pack()), is_handed }
}

/// The function's plans are changes to `base`.
pub(super) fn each_of(function: &Callable, base: Plan) -> Hook<SubBox, Plan> {
    Hook::new(label(function), planner(function.clone(), base)).with_source(function.pack())
}

pub(super) fn stop_of(function: &Callable) -> Hook<Standing, bool> {
    Hook::new(label(function), stopper(function.clone())).with_source(function.pack())
}

/// A hook that was stored without its source stays as it is, and says so if it is called.
fn revive_with<I, O, F>(hook: &mut Hook<I, O>, make: impl FnOnce(Callable) -> F) -> Result<(), String>
where
    F: Fn(&I) -> Result<O, String> + Send + Sync + 'static,
{
    if let Ok(source) = hook.source() {
        let function =
            Callable::unpack(source).map_err(|cause| format!("cannot read back {hook}: {cause}"))?;
        hook.revive(make(function));
    }
    Ok(())
}

pub(super) fn revive_factor(factor: &mut Factor) -> Result<(), String> {
    factor.try_each_hook(&mut |hook, is_handed| revive_with(hook, |it| density(it, is_handed.clone())))
}

pub(super) fn revive_strategy(
    Strategy { plan, each, stop, boxes, again, .. }: &mut Strategy,
) -> Result<(), String> {
    boxes.iter_mut().try_for_each(|hook| revive_with(hook, |function| tiler(function, *plan)))?;
    again.iter_mut().try_for_each(|hook| revive_with(hook, |function| continuer(function, *plan)))?;
    each.iter_mut().try_for_each(|hook| revive_with(hook, |function| planner(function, *plan)))?;
    stop.iter_mut().try_for_each(|hook| revive_with(hook, stopper))
}

/// Gives settings that were read back their closures again.
pub(crate) fn revive(settings: &mut Settings) -> Result<(), String> {
    revive_factor(&mut settings.prior.factor)?;
    if let Scatter::Custom(hook) = &mut settings.terms.scatter {
        revive_with(hook, ln_likelihood)?;
    }
    settings.terms.constraint.iter_mut().try_for_each(|hook| revive_with(hook, ln_constraint))?;
    revive_strategy(&mut settings.strategy)
}
