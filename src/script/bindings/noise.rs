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
    let (given, of) = (function.call(&[Dynamic::from(Arc::new(dataset.clone()))]).or_fail()?, &dataset.name);
    let named = if given.is_unit() { Some(Map::new()) } else { read::<Map>(&given) };
    let named = named.ok_or_else(|| {
        format!(
            "the closure `{COLUMNS}` must give a map of arrays, as #{{ moon: [...] }}, not {}",
            type_name(&given)
        )
    })?;
    let column = |(name, values): (_, Dynamic)| {
        let name = String::from(name);
        let values: Array = argument(&name, values)?;
        let (length, count) = (values.len(), dataset.points.len());
        if length != count {
            return Err(
                format!("the column `{name}` has {length} values, and {of} has {count} points").into()
            );
        }
        let number = |value: Dynamic| (!value.is_unit()).then(|| argument::<f64>(&name, value)).transpose();
        let values = values.into_iter().map(number).collect::<Fallible<Vec<_>>>()?;
        let known = Vec::from_iter(values.iter().flatten().copied());
        let mean = known.iter().sum::<f64>() / known.len().max(1) as f64;
        if !mean.is_finite() {
            return Err(format!(
                "the column `{name}` of {of} has a value that is not finite; give () for a missing one"
            )
            .into());
        }
        Ok((
            of.clone(),
            Column { name, values: values.into_iter().map(|value| value.unwrap_or(mean)).collect() },
        ))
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
        if !function.is_fnptr() && !function.is::<Callable>() {
            return Err(format!(
                "`{COLUMNS}` must be a closure that takes a dataset, not {}",
                type_name(&function)
            )
            .into());
        }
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
    /// The map turns terms off: `trends`, `variance`, `correlation`, `seasons`, `floor`, `scale`, `common` and
    /// `outliers`. Its `columns` is a closure from a dataset to a map of arrays, each with a number or () for every point, on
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
