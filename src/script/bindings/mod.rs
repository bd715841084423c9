//! What scripts can call, a file to a subject.
//!
//! A file has an `#[export_module]` and a `subject()`. A parameter of type `f64` also takes integers. A doc comment
//! on one overload of each function, and on each `pub type`, needs a description and an example in a `rhai` fence.

mod basics;
mod boxes;
mod caustic;
mod comparison;
mod control;
mod custom_model;
mod dataset;
mod density;
mod drawings;
mod event;
mod fit_drawings;
mod fitting;
mod flux_priors;
mod folder;
mod forecast;
mod functions;
mod galaxy;
mod grid;
mod growth;
mod hooks;
mod integral;
mod lens;
mod maps;
mod model;
mod model_fields;
mod modelling;
mod noise;
mod parameters;
mod physical;
mod pictures;
mod placement;
mod planets;
mod population;
mod prior;
mod prior_map;
mod profile;
mod report;
mod run;
mod sampler;
mod samples;
mod scouting;
mod search;
mod sensitivity;
mod so_far;
mod solutions;
mod statistic;
mod strategy;
mod tables;
mod terms;
mod text;
mod tiling;
mod timescales;
mod units;
mod verdict;

use std::sync::LazyLock;

use super::values::Subject;
pub(crate) use control::record_all_in;
pub(super) use folder::fit_constant;
#[cfg(feature = "python")]
pub(super) use model_fields::model_from;
pub(crate) use placement::{Placement, Workers};
pub(crate) use so_far::unfinished_report;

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
    custom_model::subject,
    fitting::subject,
    modelling::subject,
    terms::subject,
    noise::subject,
    profile::subject,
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
    tiling::subject,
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
    tables::subject,
    maps::subject,
    sensitivity::subject,
    planets::subject,
    timescales::subject,
    growth::subject,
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
    use crate::script::explain::NO_PARAMETER;
    use crate::script::help::manual;
    use crate::script::suggest;
    pub(super) use crate::script::values::{Options, OrFail, Subject, ToScript, argument};

    /// An array of objects.
    pub(super) fn array_of<T: Clone + Send + Sync + 'static>(items: impl IntoIterator<Item = T>) -> Array {
        items.into_iter().map(Dynamic::from).collect()
    }

    /// A copy of a value, if it is of this type.
    pub(super) fn read<T: Clone + 'static>(value: &Dynamic) -> Option<T> {
        value.is::<T>().then(|| value.flatten_clone().cast())
    }

    /// The items of an array, those of a map with their names, or else the value alone.
    pub(super) fn named_items(value: &Dynamic) -> Vec<(Option<String>, Dynamic)> {
        match read::<Map>(value) {
            Some(map) => map.into_iter().map(|(name, item)| (Some(name.into()), item)).collect(),
            None => read::<Array>(value)
                .unwrap_or_else(|| vec![value.clone()])
                .into_iter()
                .map(|item| (None, item))
                .collect(),
        }
    }

    /// Where an index points among so many of `what`. A negative one counts from the end.
    pub(super) fn place_among(what: &str, index: i64, count: usize) -> Fallible<usize> {
        let place = if index < 0 { count.checked_add_signed(index as isize) } else { Some(index as usize) };
        let missing = || format!("there is no {what} {index}: they run from 0 to {}", count - 1);
        Ok(place.filter(|place| *place < count).ok_or_else(missing)?)
    }

    /// For an index that is no parameter of `model`. Rhai tries an index for any property that it lacks, also to write
    /// back after a method, and only this kind of error lets it go on or report the property itself.
    pub(super) fn no_parameter(model: &crate::model::Model, owner: &str, name: &str) -> Box<EvalAltResult> {
        let names = Vec::from_iter(model.parameters().into_iter().map(|(name, _)| name));
        let text = format!("{NO_PARAMETER} `{name}`; {}", suggest::among(name, &names));
        if model.formula().is_some() && !manual().members(owner).contains(&name) {
            text.into()
        } else {
            EvalAltResult::ErrorIndexingType(text, rhai::Position::NONE).into()
        }
    }

    pub(super) fn map_of<const N: usize>(entries: [(&str, Dynamic); N]) -> Map {
        entries.into_iter().map(|(key, value)| (key.into(), value)).collect()
    }
}
