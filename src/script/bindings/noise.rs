//! The noise of the data: which terms may enter, and what was fitted.

use std::sync::Arc;

use super::event::ScriptEvent;
use super::fitting::model_for;
use super::prelude::*;
use crate::noise::{Choice, Column};
use crate::photometry::{Dataset, Event};
use crate::script::callable::Callable;
use crate::script::values::{serialized, type_name};
use crate::{anomaly, search};

pub(super) type ScriptTreatment = Arc<search::Treatment>;

const COLUMNS: &str = "columns";

fn columns_of(function: &Callable, dataset: &Dataset) -> Fallible<Vec<(String, Column)>> {
    let given = function.call(&[Dynamic::from(Arc::new(dataset.clone()))]).or_fail()?;
    let named: Map = if given.is_unit() { Map::new() } else { argument(COLUMNS, given)? };
    let column = |(name, values): (_, Dynamic)| {
        let name = String::from(name);
        let (values, count): (Vec<f64>, _) = (argument(&name, values)?, dataset.points.len());
        if values.len() != count || !values.iter().all(|value| value.is_finite()) {
            let of = &dataset.name;
            return Err(format!(
                "the column `{name}` needs a finite number for each of the {count} points of {of}"
            )
            .into());
        }
        Ok((dataset.name.clone(), Column { name, values }))
    };
    named.into_iter().map(column).collect()
}

fn choice_of(context: &NativeCallContext, event: &Event, given: Map) -> Fallible<Choice> {
    let keys = [Choice::names(), vec![COLUMNS]].concat();
    let (options, mut choice) = (Options::new("noise", given, &keys)?, Choice::default());
    for name in Choice::names() {
        choice.refused.extend((!options.or(name, true)?).then(|| name.into()));
    }
    if let Some(function) = options.get::<Dynamic>(COLUMNS)? {
        let function = Callable::new(context, function, 1)?;
        for dataset in &event.datasets {
            choice.columns.extend(columns_of(&function, dataset)?);
        }
    }
    Ok(choice)
}

/// The option `noise`. None if the errors are to stay white and as given.
pub(super) fn noise_in(
    context: &NativeCallContext,
    event: &Event,
    options: &Options,
) -> Fallible<Option<Choice>> {
    let Some(given) = options.raw("noise") else { return Ok(None) };
    match (given.as_bool(), read::<Map>(given)) {
        (Ok(is_fitted), _) => Ok(is_fitted.then(Choice::default)),
        (_, Some(terms)) => choice_of(context, event, terms).map(Some),
        _ => Err(format!("`noise` must be true, false or a map of terms, not {}", type_name(given)).into()),
    }
}

pub(super) fn subject() -> Subject {
    Subject::new("Noise", exported_module!(api))
        .object::<api::Treatment>()
        .property("event", |it: &ScriptTreatment| Dynamic::from(ScriptEvent::from(it.event.clone())))
        .property("datasets", |it: &ScriptTreatment| serialized(&it.datasets))
}

#[export_module]
mod api {
    /// An `event` under its fitted noise: without trends or outliers, and with errors and a correlation that every fit
    /// allows for. Each of its `datasets` has error' = `factor` sqrt(error^2 + `floor`^2), with the floor in magnitudes;
    /// the number of points `kept`; the times of those `rejected`, of those `widened` and of `bad_nights`; and its
    /// `trends`, `variance` and `wanders`. See docs/noise.md.
    ///
    /// ```rhai
    /// simulate(kains_model()).treat(kains_model()).datasets
    /// ```
    pub type Treatment = ScriptTreatment;

    /// Fits each dataset's noise about a model. A term enters only where the data want it.
    ///
    /// The map turns terms off: `trends`, `variance`, `correlation`, `seasons`, `floor`, `scale`, `shared` and
    /// `outliers`. Its `columns` is a closure from a dataset to a map of arrays, each with a number for every point, on
    /// which a trend or the variance may depend. `explore`, `search` and `fit` take the same map as their option `noise`.
    ///
    /// ```rhai
    /// let moon = |dataset| #{ moon: dataset.times.map(|time| cos(2 * PI() * time / 29.53)) };
    /// simulate(kains_model()).rescale_errors(0.5).treat(kains_model(), #{ outliers: false, columns: moon })
    /// ```
    #[rhai_fn(name = "treat", return_raw)]
    pub fn treat_with(
        context: NativeCallContext,
        event: ScriptEvent,
        model: Dynamic,
        terms: Map,
    ) -> Fallible<ScriptTreatment> {
        let choice = choice_of(&context, &event, terms)?;
        anomaly::treat(&event, &model_for(&event, &model)?, &choice).map(Arc::new).or_fail()
    }

    #[rhai_fn(return_raw)]
    pub fn treat(
        context: NativeCallContext,
        event: ScriptEvent,
        model: Dynamic,
    ) -> Fallible<ScriptTreatment> {
        treat_with(context, event, model, Map::new())
    }

    /// The event under one term of the noise, which needs no model: the offsets between each dataset's seasons. Its
    /// `notes` say where there are any.
    ///
    /// ```rhai
    /// simulate(kains_model()).allow_for_drift().n_points
    /// ```
    pub fn allow_for_drift(event: ScriptEvent) -> ScriptEvent {
        search::allow_for_drift(&event).into()
    }
}
