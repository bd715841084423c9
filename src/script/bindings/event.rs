//! Events: reading them, and choosing their points.

use std::fmt;
use std::ops::Deref;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::prelude::*;
use crate::model::Observations;
use crate::photometry::{self, Coordinates, Dataset, Observer, Parted, ReadOptions};
use crate::script::values::{FromScript, objects};
use crate::script::warn;

/// Cheap to clone, and laid out for fitting at most once.
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct ScriptEvent {
    event: Arc<photometry::Event>,
    #[serde(skip)]
    observations: Arc<OnceLock<Observations>>,
}

impl ScriptEvent {
    /// Without what a search cannot fit, which it says.
    pub(super) fn for_search(self) -> Self {
        let Parted { nearby, distant: Some(distant) } = self.parted() else { return self };
        warn(&format!("warning: a search has no parallax, so it leaves out {}.", distant.dataset_names()));
        nearby.into()
    }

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
        .property("observers", |it: &ScriptEvent| {
            let entry =
                |dataset: &Dataset| (dataset.name.as_str().into(), dataset.observer.to_string().into());
            Map::from_iter(it.datasets.iter().map(entry))
        })
        .property("nearby", |it: &ScriptEvent| Dynamic::from(ScriptEvent::from(it.parted().nearby)))
        .property("distant", |it: &ScriptEvent| it.parted().distant.map(ScriptEvent::from).map(Dynamic::from))
}

fn read_options(function: &str, options: Map) -> Fallible<ReadOptions> {
    let keys = [
        "columns",
        "scale",
        "time",
        "encoding",
        "event",
        "coordinates",
        "observers",
        "axes",
        "flip",
        "keep_flagged",
    ];
    let options = Options::new(function, options, &keys)?;
    let observer = |(name, own): (_, Dynamic)| Ok((format!("{name}"), argument("observers", own)?));
    Ok(ReadOptions {
        columns: options.parse("columns")?,
        scale: options.parse("scale")?,
        time: options.parse("time")?,
        encoding: options.parse("encoding")?,
        event: options.get("event")?,
        axes: options.parse("axes")?,
        coordinates: options.get("coordinates")?.map(coordinates).transpose()?,
        observers: options.or("observers", Map::new())?.into_iter().map(observer).collect::<Fallible<_>>()?,
        flip: options
            .get("flip")?
            .map(|own| one_or_many::<String>("flip", own))
            .transpose()?
            .map(|all| all.join(",")),
        keep_flagged: options.or("keep_flagged", false)?,
    })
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

#[export_module]
mod api {
    /// All the photometry of one event: `n_points` in an array of `datasets`. Its `notes` say what was assumed,
    /// skipped or changed. The `name`, the `datasets` and the `coordinates` can be set, the last as text or as a map
    /// of `ra` and `dec` in degrees. Its methods return a new event. `load_event` reads its CSV back.
    /// `observers` says where each dataset was taken from. Those from over 0.1 au away make the event `distant`, which
    /// is otherwise `()`, and the rest make `nearby`.
    ///
    /// ```rhai
    /// let event = simulate(kains_model());
    /// event.coordinates = "18:05:16.35 -28:53:42.0";
    /// event.datasets[0].limb = 0.6;
    /// event
    /// ```
    pub type Event = ScriptEvent;

    /// Reads a file, a folder, or an array of them, as one event. For files that do not speak for themselves, the
    /// options are `columns`, `scale`, `time`, `encoding`, `event`, `coordinates`, `observers`, `axes`, `flip` and
    /// `keep_flagged`:
    /// see docs/photometry.md.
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
        let (paths, options) =
            (one_or_many::<PathBuf>("paths", paths)?, read_options("load_event", options)?);
        let event = photometry::load_event(&paths, &options).or_fail()?;
        event.notes.iter().filter(|note| note.starts_with(photometry::WARNING)).for_each(|note| warn(note));
        Ok(event.into())
    }

    /// The names of the events in a file that holds several, for the option `event` of `load_event`, whose other options
    /// it takes. A file of one event gives an empty array.
    ///
    /// ```rhai
    /// "event,hjd,mag,err\na,8001,17,0.1\na,8002,16,0.1\nb,8001,19,0.1\nb,8002,18,0.1".save("two.csv");
    /// list_events("two.csv").map(|name| load_event("two.csv", #{ event: name }))
    /// ```
    #[rhai_fn(return_raw)]
    pub fn list_events(path: &str) -> Fallible<Array> {
        list_events_with(path, Map::new())
    }

    #[rhai_fn(name = "list_events", return_raw)]
    pub fn list_events_with(path: &str, options: Map) -> Fallible<Array> {
        photometry::list_events(path.as_ref(), &read_options("list_events", options)?).map(array_of).or_fail()
    }

    /// The event with a dataset seen from "earth", "L2", a site as "LATITUDE,LONGITUDE" in degrees north and east, or the
    /// spacecraft whose table from JPL Horizons is in that file. Any parallax is then reckoned from there.
    ///
    /// ```rhai
    /// simulate(kains_model()).with_observer("simulated", "L2").observers
    /// ```
    #[rhai_fn(return_raw)]
    pub fn with_observer(event: ScriptEvent, dataset: &str, observer: &str) -> Fallible<ScriptEvent> {
        let mut event = Arc::unwrap_or_clone(event.event);
        event.set_observer(dataset, Observer::named(observer).or_fail()?).or_fail()?;
        Ok(event.into())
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
        event.with_dataset(Arc::unwrap_or_clone(dataset)).map(ScriptEvent::from).or_fail()
    }

    /// Only the dataset of this name, or those of an array of names.
    ///
    /// ```rhai
    /// simulate(kains_model()).select(["simulated"])
    /// ```
    #[rhai_fn(return_raw)]
    pub fn select(event: ScriptEvent, names: Dynamic) -> Fallible<ScriptEvent> {
        event.select(&one_or_many::<String>("names", names)?).map(ScriptEvent::from).or_fail()
    }

    /// Only the points between two times, both included. Datasets left empty are dropped.
    ///
    /// ```rhai
    /// simulate(kains_model()).keep_times(-INFINITY, 5505)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn keep_times(event: ScriptEvent, from: f64, to: f64) -> Fallible<ScriptEvent> {
        event.keep_times(from, to).map(ScriptEvent::from).or_fail()
    }

    /// All but the points between two times.
    ///
    /// ```rhai
    /// simulate(kains_model()).mask_times(5500, 5501)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn mask_times(event: ScriptEvent, from: f64, to: f64) -> Fallible<ScriptEvent> {
        event.mask_times(from, to).map(ScriptEvent::from).or_fail()
    }

    /// Errors of factor x sqrt(error^2 + floor^2) in every dataset, with the floor in magnitudes.
    ///
    /// ```rhai
    /// simulate(kains_model()).rescale_errors(1.2, 0.003)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn rescale_errors(event: ScriptEvent, factor: f64, floor: f64) -> Fallible<ScriptEvent> {
        event.rescale_errors(factor, floor).map(ScriptEvent::from).or_fail()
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
        event.bin(width).map(ScriptEvent::from).or_fail()
    }
}
