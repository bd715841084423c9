//! Events: reading them, and choosing their points.

use std::fmt;
use std::ops::Deref;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::prelude::*;
use crate::model::Observations;
use crate::photometry::{self, Coordinates, DataError, Dataset, ReadOptions};
use crate::script::values::{FromScript, objects};

/// Cheap to clone, and laid out for fitting at most once.
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct ScriptEvent {
    event: Arc<photometry::Event>,
    #[serde(skip)]
    observations: Arc<OnceLock<Observations>>,
}

impl ScriptEvent {
    pub fn observations(&self) -> &Observations {
        self.observations.get_or_init(|| Observations::new(&self.event))
    }

    /// For a change that leaves the points as they are.
    fn label(&mut self) -> &mut photometry::Event {
        Arc::make_mut(&mut self.event)
    }
}

impl From<photometry::Event> for ScriptEvent {
    fn from(event: photometry::Event) -> Self {
        Self { event: Arc::new(event), observations: Arc::default() }
    }
}

impl Deref for ScriptEvent {
    type Target = photometry::Event;

    fn deref(&self) -> &photometry::Event {
        &self.event
    }
}

impl fmt::Display for ScriptEvent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.event.fmt(f)?;
        match self.notes.len() {
            0 => Ok(()),
            count => write!(f, "\n  with {count} note{} in .notes", if count == 1 { "" } else { "s" }),
        }
    }
}

/// From text, or from a map of `ra` and `dec` in degrees.
pub(super) fn coordinates(value: Dynamic) -> Fallible<Coordinates> {
    if value.is_string() {
        return Coordinates::parse(&value.to_string()).or_fail();
    }
    let degrees = Options::new("coordinates", argument("coordinates", value)?, &["ra", "dec"])?;
    Coordinates::parse(&format!("{} {}", degrees.require::<f64>("ra")?, degrees.require::<f64>("dec")?))
        .or_fail()
}

pub(super) fn subject() -> Subject {
    let degrees = |it: Coordinates| map_of([("ra", it.ra.into()), ("dec", it.dec.into())]);
    Subject::new("Events", exported_module!(api))
        .portable::<api::Event>()
        .table(|it: &ScriptEvent| Ok(it.to_csv()))
        .property("name", |it: &ScriptEvent| it.name.clone())
        .setter("name", |it: &mut ScriptEvent, name| {
            argument("name", name).map(|name| it.label().name = name)
        })
        .property("coordinates", move |it: &ScriptEvent| it.coordinates.map(degrees))
        .setter("coordinates", |it: &mut ScriptEvent, value| {
            it.label().coordinates = (!value.is_unit()).then(|| coordinates(value)).transpose()?;
            Ok(())
        })
        .property("n_points", |it: &ScriptEvent| it.n_points())
        .property("datasets", |it: &ScriptEvent| array_of(it.datasets.iter().cloned().map(Arc::new)))
        .setter("datasets", |it: &mut ScriptEvent, datasets| {
            let datasets = distinct(&argument::<Array>("datasets", datasets)?)?;
            *it = photometry::Event { datasets, ..it.event.as_ref().clone() }.into();
            Ok(())
        })
        .property("notes", |it: &ScriptEvent| it.notes.clone())
}

fn distinct(datasets: &[Dynamic]) -> Fallible<Vec<Dataset>> {
    let datasets: Vec<Arc<Dataset>> = objects("datasets", datasets)?;
    let mut names = std::collections::HashSet::new();
    match datasets.iter().find(|dataset| !names.insert(&dataset.name)) {
        Some(twin) => Err(format!("two datasets are named {:?}", twin.name).into()),
        None if datasets.is_empty() => Err("an event needs at least one dataset".into()),
        None => Ok(datasets.iter().map(|dataset| Dataset::clone(dataset)).collect()),
    }
}

fn one_or_many<T: FromScript>(name: &str, value: Dynamic) -> Fallible<Vec<T>> {
    if value.is_array() { argument(name, value) } else { Ok(vec![argument(name, value)?]) }
}

fn edited(result: Result<photometry::Event, DataError>) -> Fallible<ScriptEvent> {
    result.map(ScriptEvent::from).or_fail()
}

#[export_module]
mod api {
    /// All the photometry of one event: `n_points` in an array of `datasets`. Its `notes` say what was assumed,
    /// skipped or changed. The `name`, the `datasets` and the `coordinates` can be set, the last as text or as a map
    /// of `ra` and `dec` in degrees. Its methods return a new event. `load_event` reads its CSV back.
    ///
    /// ```rhai
    /// let event = simulate(kains_model());
    /// event.coordinates = "18:05:16.35 -28:53:42.0";
    /// event.datasets[0].limb = 0.6;
    /// event
    /// ```
    pub type Event = ScriptEvent;

    /// Reads a file, a folder, or an array of them, as one event. For files that do not speak for themselves, the
    /// options are `columns`, `scale`, `time` and `encoding`: see docs/photometry.md.
    ///
    /// ```rhai
    /// "17.10 0.01 5501.2\n17.05 0.01 5502.3\n16.90 0.01 5503.1".save("night.dat");
    /// load_event("night.dat", #{ columns: "mag,err,time" })
    /// ```
    #[rhai_fn(return_raw)]
    pub fn load_event(paths: Dynamic) -> Fallible<ScriptEvent> {
        load_event_with(paths, Map::new())
    }

    #[rhai_fn(name = "load_event", return_raw)]
    pub fn load_event_with(paths: Dynamic, options: Map) -> Fallible<ScriptEvent> {
        let options = Options::new("load_event", options, &["columns", "scale", "time", "encoding"])?;
        let options = ReadOptions {
            columns: options.parse("columns")?,
            scale: options.parse("scale")?,
            time: options.parse("time")?,
            encoding: options.parse("encoding")?,
        };
        photometry::load_event(&one_or_many::<PathBuf>("paths", paths)?, &options)
            .map(ScriptEvent::from)
            .or_fail()
    }

    /// An event made of datasets, whose names must differ.
    ///
    /// ```rhai
    /// event("mine", [dataset(#{ name: "Danish", times: [1, 2], magnitudes: [18, 17], errors: [0.02, 0.01] })])
    /// ```
    #[rhai_fn(return_raw)]
    pub fn event(name: &str, datasets: Array) -> Fallible<ScriptEvent> {
        Ok(photometry::Event::new(name, distinct(&datasets)?).into())
    }

    /// The dataset of this name.
    ///
    /// ```rhai
    /// simulate(kains_model()).dataset("simulated")
    /// ```
    #[rhai_fn(return_raw)]
    pub fn dataset(event: ScriptEvent, name: &str) -> Fallible<Arc<Dataset>> {
        event.dataset(name).cloned().map(Arc::new).or_fail()
    }

    /// The event with a dataset in place of the one of its name, or added if there is none.
    ///
    /// ```rhai
    /// let event = simulate(kains_model());
    /// event.with_dataset(event.dataset("simulated").rescale_errors(1.5))
    /// ```
    #[rhai_fn(return_raw)]
    pub fn with_dataset(event: ScriptEvent, dataset: Arc<Dataset>) -> Fallible<ScriptEvent> {
        edited(event.with_dataset(Arc::unwrap_or_clone(dataset)))
    }

    /// Only the dataset of this name, or those of an array of names.
    ///
    /// ```rhai
    /// simulate(kains_model()).select(["simulated"])
    /// ```
    #[rhai_fn(return_raw)]
    pub fn select(event: ScriptEvent, names: Dynamic) -> Fallible<ScriptEvent> {
        edited(event.select(&one_or_many::<String>("names", names)?))
    }

    /// Only the points between two times, both included. Datasets left empty are dropped.
    ///
    /// ```rhai
    /// simulate(kains_model()).keep_times(-INFINITY, 5505)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn keep_times(event: ScriptEvent, from: f64, to: f64) -> Fallible<ScriptEvent> {
        edited(event.keep_times(from, to))
    }

    /// All but the points between two times.
    ///
    /// ```rhai
    /// simulate(kains_model()).mask_times(5500, 5501)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn mask_times(event: ScriptEvent, from: f64, to: f64) -> Fallible<ScriptEvent> {
        edited(event.mask_times(from, to))
    }

    /// Errors of factor x sqrt(error^2 + floor^2) in every dataset, with the floor in magnitudes.
    ///
    /// ```rhai
    /// simulate(kains_model()).rescale_errors(1.2, 0.003)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn rescale_errors(event: ScriptEvent, factor: f64, floor: f64) -> Fallible<ScriptEvent> {
        edited(event.rescale_errors(factor, floor))
    }

    #[rhai_fn(name = "rescale_errors", return_raw)]
    pub fn multiply_errors(event: ScriptEvent, factor: f64) -> Fallible<ScriptEvent> {
        rescale_errors(event, factor, 0.0)
    }

    /// Weighted means of each dataset's flux, in bins of `width` days.
    ///
    /// ```rhai
    /// simulate(kains_model()).bin(2)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn bin(event: ScriptEvent, width: f64) -> Fallible<ScriptEvent> {
        edited(event.bin(width))
    }
}
