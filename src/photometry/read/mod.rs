//! Photometry files as people have them. A doubt is an error; an assumption is a note.

mod cells;
mod error;
mod exported;
mod file;
mod folder;
mod identity;
mod ipac;
mod journal;
mod layout;
mod names;
mod options;
mod positional;
mod rows;
mod scale;
mod table;
mod text;
mod time;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

pub use error::ReadError;
pub(crate) use folder::may_be_photometry;
pub use options::{Columns, Encoding, ReadOptions, TimeFormat};
pub(super) use time::{FULL_DATES, JD_OF_ZERO};

use super::summary::printable;
use super::{Dataset, Event};
use file::Contents;
use identity::Identity;

const MAX_POINTS: usize = 10_000_000;
const MAX_DATASETS: usize = 1000;

/// Reads files, and folders of files, as one event.
pub fn load_event(paths: &[PathBuf], options: &ReadOptions) -> Result<Event, ReadError> {
    let first = paths.first().ok_or_else(|| ReadError::new("no photometry files were given"))?;
    let mut event = Event::new("", Vec::new());
    let mut identities = Vec::new();
    for path in folder::files(paths, &mut event.notes)? {
        let mut notes = Vec::new();
        let contents = read_file(&path, options, &mut notes).map_err(|error| error.in_file(&path))?;
        event.notes.extend(notes.iter().map(|note| format!("{}: {note}.", path.display())));
        // A file that is there only to give the position outranks a table's header.
        let place = if contents.datasets.is_empty() { 0 } else { identities.len() };
        event.datasets.extend(contents.datasets);
        if event.n_points() > MAX_POINTS || event.datasets.len() > MAX_DATASETS {
            let cause =
                format!("the event is over the limit of {MAX_POINTS} points or {MAX_DATASETS} datasets");
            return Err(ReadError::new(cause).in_file(&path));
        }
        identities.insert(place, (path, contents.identity));
    }
    if event.datasets.is_empty() {
        let cause = "this holds no photometry; add the light curve's file";
        return Err(ReadError::new(cause).in_file(first));
    }
    let stated_name = identities.iter().find_map(|(_, identity)| identity.name.clone());
    event.name = stated_name.unwrap_or_else(|| name_from_paths(paths));
    adopt_coordinates(&mut event, &identities);
    make_names_unique(&mut event.datasets);
    event.notes.extend(lone_datasets(&event.datasets));
    event.notes.iter_mut().for_each(|note| *note = printable(note));
    Ok(event)
}

fn read_file(path: &Path, options: &ReadOptions, notes: &mut Vec<String>) -> Result<Contents, ReadError> {
    let text = text::read(path, options.encoding, notes)?;
    let identity = if folder::has_extension(path, "coordinates") {
        Some(Identity::from_coordinates_file(&text)?)
    } else if folder::is_named(path, "params.dat") {
        Identity::from_ogle_parameters(&text)?
    } else if folder::has_extension(path, "json") {
        // A shell's `event/*` brings these along.
        notes.push("passed over, as not photometry".into());
        Some(Identity::default())
    } else {
        None
    };
    if let Some(identity) = identity {
        return Ok(Contents { datasets: Vec::new(), identity });
    }
    exported::parse(&text)?.map_or_else(|| file::parse(&text, path, options, notes), Ok)
}

/// A lone file's own name; otherwise that of the folder.
fn name_from_paths(paths: &[PathBuf]) -> String {
    let first = &paths[0];
    if paths.len() == 1 && !first.is_dir() {
        return file::stem(first);
    }
    let full = first.canonicalize().unwrap_or_else(|_| first.clone());
    let mut folders = full.ancestors().skip(usize::from(!first.is_dir())).filter_map(Path::file_name);
    folders.find(|name| *name != "Data").map_or("event".into(), |name| name.to_string_lossy().into_owned())
}

fn adopt_coordinates(event: &mut Event, identities: &[(PathBuf, Identity)]) {
    const AGREEMENT_DEGREES: f64 = 0.01;
    let mut stated =
        identities.iter().filter_map(|(path, identity)| Some((path.display(), identity.coordinates?)));
    let Some((path, adopted)) = stated.next() else { return };
    event.coordinates = Some(adopted);
    event.notes.push(format!("{path}: gave the event's position, {adopted}."));
    for (path, other) in stated {
        if (other.ra - adopted.ra).hypot(other.dec - adopted.dec) > AGREEMENT_DEGREES {
            event.notes.push(format!("{path}: gives another position, {other}; is it of the same event?"));
        }
    }
}

fn make_names_unique(datasets: &mut [Dataset]) {
    let mut taken: HashSet<String> = datasets.iter().map(|dataset| dataset.name.clone()).collect();
    let mut seen = HashSet::new();
    for dataset in datasets.iter_mut().filter(|dataset| !seen.insert(dataset.name.clone())) {
        let free =
            (2..).map(|copy| format!("{}-{copy}", dataset.name)).find(|name| taken.insert(name.clone()));
        dataset.name = free.unwrap_or_default();
    }
}

/// Warnings for datasets more than a year from all others, the mark of a wrong date offset.
fn lone_datasets(datasets: &[Dataset]) -> Vec<String> {
    let ends_long_before = |a: &Dataset, b: &Dataset| {
        a.points.last().zip(b.points.first()).is_some_and(|(a, b)| b.time - a.time > 365.0)
    };
    let is_lone = |own: &&Dataset| {
        let apart =
            datasets.iter().filter(|other| ends_long_before(own, other) || ends_long_before(other, own));
        datasets.len() > 1 && apart.count() == datasets.len() - 1
    };
    let warning = |own: &Dataset| {
        format!("{} lies over a year from every other dataset; check its dates (see --time).", own.name)
    };
    datasets.iter().filter(is_lone).map(warning).collect()
}
