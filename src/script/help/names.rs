//! The names that could be typed next.

use std::collections::BTreeMap;

use rhai::{Dynamic, Map, Scope};

use super::manual;
use crate::script::embedded;
use crate::script::language::Library;
use crate::script::syntax::KEYWORDS;
use crate::script::values::Kind;

enum Shape {
    Object(&'static str),
    Map(Vec<String>),
    Other,
}

/// What a session has defined. Functions come with their opening parenthesis.
#[derive(Default)]
pub(crate) struct Names {
    variables: BTreeMap<String, Shape>,
    defined: Vec<String>,
}

fn called(name: &str) -> String {
    format!("{name}(")
}

impl Names {
    pub(in crate::script) fn new(scope: &Scope, library: &Library) -> Self {
        let shape = |value: &Dynamic| match value.read_lock::<Map>() {
            Some(map) => Shape::Map(map.keys().map(ToString::to_string).collect()),
            None => Kind::of(value).map_or(Shape::Other, |kind| Shape::Object(&kind.name)),
        };
        let variable = |name: &str| Some((name.to_owned(), shape(scope.get(name)?)));
        let defined =
            |name: &str| if library.functions(name).is_empty() { name.into() } else { called(name) };
        Self {
            variables: scope.iter_raw().filter_map(|(name, ..)| variable(name)).collect(),
            defined: library.visible_names().map(defined).collect(),
        }
    }

    /// At the start of an expression.
    pub(crate) fn free(&self) -> Vec<String> {
        let built_in = manual().function_names().map(called).chain(KEYWORDS.map(String::from));
        self.variables.keys().chain(&self.defined).cloned().chain(built_in).collect()
    }

    /// After a dot that follows this variable, or any other expression.
    pub(crate) fn members(&self, variable: &str) -> Vec<String> {
        match self.variables.get(variable) {
            Some(Shape::Object(kind)) => manual()
                .methods(kind)
                .into_iter()
                .map(called)
                .chain(manual().properties(kind).to_vec())
                .collect(),
            Some(Shape::Map(keys)) => keys.clone(),
            _ => {
                let properties = manual().entries().flat_map(|entry| entry.properties.clone());
                manual().function_names().map(called).chain(properties).collect()
            }
        }
    }

    pub(crate) fn topics() -> Vec<String> {
        manual().entries().map(|entry| entry.name.clone()).chain(Self::modules()).collect()
    }

    pub(crate) fn modules() -> Vec<String> {
        embedded::modules()
    }
}
