//! What scripts can call, a file to a subject.
//!
//! A file has an `#[export_module]` and a `subject()`. A parameter of type `f64` also takes integers. A doc comment
//! on one overload of each function, and on each `pub type`, needs a description and an example in a `rhai` fence.

mod basics;
mod boxes;
mod caustic;
mod comparison;
mod control;
mod dataset;
mod density;
mod drawings;
mod event;
mod fitting;
mod folder;
mod forecast;
mod functions;
mod galaxy;
mod grid;
mod hooks;
mod integral;
mod lens;
mod model;
mod model_fields;
mod parameters;
mod physical;
mod pictures;
mod placement;
mod population;
mod prior;
mod prior_map;
mod report;
mod run;
mod sampler;
mod samples;
mod scouting;
mod search;
mod solutions;
mod statistic;
mod strategy;
mod text;
mod verdict;

use std::sync::LazyLock;

use super::values::Subject;
pub(crate) use control::record_all_in;
pub(super) use folder::fit_constant;
pub(crate) use placement::{Placement, Workers};

/// In the order of the reference.
const SUBJECTS: &[fn() -> Subject] = &[
    basics::subject,
    text::subject,
    functions::subject,
    lens::subject,
    caustic::subject,
    event::subject,
    dataset::subject,
    model::subject,
    fitting::subject,
    galaxy::subject,
    population::subject,
    density::subject,
    physical::subject,
    parameters::subject,
    prior::subject,
    integral::subject,
    prior_map::subject,
    grid::subject,
    strategy::subject,
    sampler::subject,
    samples::subject,
    scouting::subject,
    verdict::subject,
    search::subject,
    run::subject,
    folder::subject,
    boxes::subject,
    statistic::subject,
    comparison::subject,
    solutions::subject,
    forecast::subject,
    pictures::subject,
    report::subject,
];

pub(super) fn subjects() -> &'static [Subject] {
    static BUILT: LazyLock<Vec<Subject>> = LazyLock::new(|| SUBJECTS.iter().map(|build| build()).collect());
    &BUILT
}

/// What nearly every file of bindings uses.
mod prelude {
    pub(super) use rhai::plugin::*;
    pub(super) use rhai::{Array, Map};

    pub(super) use crate::script::Fallible;
    pub(super) use crate::script::values::{Options, OrFail, Subject, ToScript, argument};

    /// An array of objects.
    pub(super) fn array_of<T: Clone + Send + Sync + 'static>(items: impl IntoIterator<Item = T>) -> Array {
        items.into_iter().map(Dynamic::from).collect()
    }

    pub(super) fn map_of<const N: usize>(entries: [(&str, Dynamic); N]) -> Map {
        entries.into_iter().map(|(key, value)| (key.into(), value)).collect()
    }
}
