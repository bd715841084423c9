//! Photometry files as people have them. A doubt is an error; an assumption is a note.

mod asides;
mod bytes;
mod calibration;
mod cells;
mod conditions;
mod containers;
mod ecsv;
mod ephemerides;
mod error;
mod events;
mod exported;
mod file;
mod folder;
mod horizons;
mod identity;
mod ipac;
mod journal;
mod labels;
mod layout;
mod names;
mod notes;
mod observers;
mod options;
mod positional;
mod rows;
mod scale;
mod services;
mod signs;
mod stars;
mod table;
mod text;
mod time;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

pub(crate) use containers::split_events;
pub use error::ReadError;
pub(crate) use folder::listing;
pub(crate) use folder::may_be_photometry;
pub use options::{Axes, Columns, Encoding, ReadOptions, TimeFormat};
pub use stars::load_stars;
pub(crate) use time::{FULL_DATES, JD_OF_ZERO};

use super::summary::printable;
use super::{Coordinates, Dataset, Event};
use bytes::Member;
use ephemerides::Tabled;
use file::{Contents, Found};
use identity::Identity;
use notes::SharedNotes;
use table::Table;

const MAX_BYTES: u64 = 1 << 30;
const MAX_POINTS: usize = 10_000_000;
const MAX_DATASETS: usize = 1000;
const MAX_COLUMNS: usize = 256;

/// Reads files, and folders of files, as one event.
pub fn load_event(paths: &[PathBuf], options: &ReadOptions) -> Result<Event, ReadError> {
    let first = paths.first().ok_or_else(|| ReadError::new("no photometry files were given"))?;
    let mut all = Gathered::default();
    for path in folder::files(paths, &mut all.notes)? {
        if let Some(file) = containers::parquet::opened(&path) {
            all.read(&path, |notes| {
                of_sheets(&[containers::parquet_sheet(file, options)?], &path, options, notes)
            })?;
            continue;
        }
        for Member { path, bytes } in
            bytes::members(&path, &mut all.notes).map_err(|error| error.in_file(&path))?
        {
            all.read(&path, |notes| contents(bytes, &folder::uncompressed(&path), options, notes))?;
        }
    }
    let Gathered { mut found, identities, ephemerides, mut notes, of_files, foreign } = all;
    notes.extend(of_files.lines());
    if found.is_empty() {
        let cause = "this holds no photometry; add the light curve's file";
        return Err(foreign.unwrap_or_else(|| ReadError::new(cause).in_file(first)));
    }
    let stated_name = identities.iter().find_map(|(_, identity)| identity.name.clone());
    let coordinates = options.coordinates.or_else(|| stated_coordinates(&identities, &mut notes));
    make_names_unique(&mut found);
    observers::settle(&mut found, &ephemerides, options, &mut notes)?;
    time::bring_to_hjd(&mut found, coordinates, &mut notes);
    signs::settle(&mut found, options.flip.as_deref(), &mut notes)?;
    let datasets: Vec<Dataset> = found.into_iter().map(|own| own.dataset).collect();
    notes.extend(lone_datasets(&datasets));
    let (name, notes) = (
        stated_name.unwrap_or_else(|| name_from_paths(paths)),
        notes.iter().map(|note| printable(note)).collect(),
    );
    Ok(Event { name, coordinates, datasets, notes })
}

/// The events of a file that holds several, in its order; none for a file that holds one.
pub fn list_events(path: &Path, options: &ReadOptions) -> Result<Vec<String>, ReadError> {
    match load_event(&[path.into()], &ReadOptions { event: None, ..options.clone() }) {
        Ok(_) => Ok(Vec::new()),
        Err(error) if error.events.is_empty() => Err(error),
        Err(error) => Ok(error.events),
    }
}

/// What the files have given so far.
#[derive(Default)]
struct Gathered {
    found: Vec<Found>,
    identities: Vec<(PathBuf, Identity)>,
    ephemerides: Vec<Tabled>,
    notes: Vec<String>,
    of_files: SharedNotes,
    /// Of the first file that was passed over for its content.
    foreign: Option<ReadError>,
}

impl Gathered {
    fn read(
        &mut self,
        path: &Path,
        parse: impl FnOnce(&mut Vec<String>) -> Result<Vec<Contents>, ReadError>,
    ) -> Result<(), ReadError> {
        let mut notes = Vec::new();
        let all = match parse(&mut notes) {
            Err(error) if error.is_foreign || !may_be_photometry(path) => {
                self.of_files.add(path.display(), format!("passed over, since {}", error.cause));
                self.foreign.get_or_insert(error.in_file(path));
                return Ok(());
            }
            outcome => outcome.map_err(|error| error.in_file(path))?,
        };
        notes.iter().for_each(|note| self.of_files.add(path.display(), note));
        for Contents { found, identity, ephemeris } in all {
            // A file that is there only to give the position outranks a table's header.
            let place = if found.is_empty() { 0 } else { self.identities.len() };
            self.identities.insert(place, (path.into(), identity));
            self.found.extend(found);
            self.ephemerides.extend(ephemeris);
        }
        let points: usize = self.found.iter().map(|own| own.dataset.points.len()).sum();
        if points > MAX_POINTS || self.found.len() > MAX_DATASETS {
            let cause =
                format!("the event is over the limit of {MAX_POINTS} points or {MAX_DATASETS} datasets");
            return Err(ReadError::new(cause).in_file(path));
        }
        Ok(())
    }
}

fn of_sheets(
    sheets: &[containers::Sheet],
    path: &Path,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Vec<Contents>, ReadError> {
    sheets.iter().map(|sheet| file::parse(Table::of_sheet(sheet)?, path, options, notes)).collect()
}

/// One for each table of a file.
fn contents(
    bytes: Vec<u8>,
    path: &Path,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Vec<Contents>, ReadError> {
    if containers::holds_tables(&bytes) {
        return of_sheets(&containers::sheets(bytes, options, notes)?, path, options, notes);
    }
    let text = text::decoded(&bytes, options.encoding)?;
    drop(bytes);
    let identity = if folder::has_extension(path, "coordinates") {
        Some(Identity::from_coordinates_file(&text)?)
    } else if folder::is_named(path, "params.dat") {
        Identity::from_ogle_parameters(&text)?
    } else {
        None
    };
    let contents = if let Some(identity) = identity {
        Contents { identity, ..Contents::default() }
    } else if let Some(tabled) = Tabled::parse(&text, path, false)? {
        Contents { ephemeris: Some(tabled), ..Contents::default() }
    } else if let Some(exported) = exported::parse(&text)? {
        exported
    } else {
        file::parse(Table::find(&text, options.columns.as_ref())?, path, options, notes)?
    };
    Ok(vec![contents])
}

/// A lone file's own name; otherwise that of the folder.
fn name_from_paths(paths: &[PathBuf]) -> String {
    let first = &paths[0];
    if paths.len() == 1 && !first.is_dir() {
        return file::stem(&folder::uncompressed(first));
    }
    let full = first.canonicalize().unwrap_or_else(|_| first.clone());
    let mut folders = full.ancestors().skip(usize::from(!first.is_dir())).filter_map(Path::file_name);
    folders.find(|name| *name != "Data").map_or("event".into(), |name| name.to_string_lossy().into_owned())
}

fn stated_coordinates(identities: &[(PathBuf, Identity)], notes: &mut Vec<String>) -> Option<Coordinates> {
    const AGREEMENT_DEGREES: f64 = 0.01;
    let mut stated =
        identities.iter().filter_map(|(path, identity)| Some((path.display(), identity.coordinates?)));
    let (path, adopted) = stated.next()?;
    notes.push(format!("{path}: gave the event's position, {adopted}."));
    let mut others = SharedNotes::default();
    for (path, other) in stated {
        if (other.ra - adopted.ra).hypot(other.dec - adopted.dec) > AGREEMENT_DEGREES {
            others.add(path, format!("gives another position, {other}, and may be of another event"));
        }
    }
    notes.extend(others.lines());
    Some(adopted)
}

fn make_names_unique(found: &mut [Found]) {
    let mut taken: HashSet<String> = found.iter().map(|own| own.dataset.name.clone()).collect();
    let mut seen = HashSet::new();
    for Found { dataset, .. } in found.iter_mut().filter(|own| !seen.insert(own.dataset.name.clone())) {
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
