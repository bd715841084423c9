//! What a program in another language needs of scripts, without Rhai's types.

use rhai::{Dynamic, EvalAltResult};

use super::bindings::model_from;
use crate::model::Model;

pub(crate) enum Parameter {
    Number(f64),
    Text(String),
    ByBand(Vec<(String, f64)>),
}

/// As a script's `model` makes it, with the same messages.
pub(crate) fn model_with(parameters: Vec<(String, Parameter)>) -> Result<Model, String> {
    let field = |(name, value): (String, Parameter)| match value {
        Parameter::Number(number) => (name.into(), Dynamic::from(number)),
        Parameter::Text(text) => (name.into(), Dynamic::from(text)),
        Parameter::ByBand(values) => {
            let entries = values.into_iter().map(|(band, value)| (band.into(), value.into()));
            (name.into(), Dynamic::from_map(entries.collect()))
        }
    };
    model_from(parameters.into_iter().map(field).collect()).map_err(|error| match *error {
        EvalAltResult::ErrorRuntime(message, _) => message.to_string(),
        other => other.to_string(),
    })
}
