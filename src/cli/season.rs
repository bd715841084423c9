//! `caustica season`: a fit for each event of a folder or a file, each in a process of its own so that none can stop the rest.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::Ordering;

use serde::{Deserialize, Serialize};

use super::details::Details;
use super::fit::folder_name;
use super::flags::{ExtraFlags, FitFlags};
use super::gallery::page;
use super::split::parted;
use super::summary::{Outcome, Row, csv, table};
use super::{INTERRUPTED, SecondInterrupt, catch_interrupts};
use crate::cluster::{Job, Launcher, Slurm, Tasks};
use crate::photometry::{Conditions, ReadOptions, list_events, listing, load_event, may_be_photometry};
use crate::plot;
use crate::script::{Failure, Workers, interrupt_flag, say, warn};
use crate::store::{Claim, Folder, StoreError};
use crate::survey::Efficiency;
use crate::tasks::{Shard, fingerprint};

const SEASON: &str = "season.ron";
pub(super) const EVENTS: &str = "events";
const SUMMARY: &str = "summary.csv";
const PAGE: &str = "season.html";

#[derive(Clone, Serialize, Deserialize)]
struct Season {
    events: PathBuf,
    flags: FitFlags,
}

impl Claim for Season {
    const WHAT: &'static str = "events or flags";
}

/// One event of a season.
struct Entry<'a> {
    season: &'a Season,
    folder: &'a Folder,
    path: PathBuf,
    /// Its name within a file that holds several.
    event: Option<String>,
    name: String,
}

/// An outcome, with fingerprints of what it is of.
#[derive(Serialize, Deserialize)]
struct Stamped {
    /// Of the datasets, which stay the same while other events are added to their file.
    data: u64,
    /// Of the files, which stay the same when a later release reads more from them. Format 1 has none.
    #[serde(default)]
    files: Option<u64>,
    outcome: Outcome,
    /// What its report was asked to have.
    #[serde(default)]
    extras: ExtraFlags,
}

pub(super) fn start(
    events: &Path,
    out: Option<PathBuf>,
    mut flags: FitFlags,
    workers: &Workers,
) -> Result<u8, Failure> {
    let real =
        |path: &Path| path.canonicalize().map_err(|error| format!("cannot read {}: {error}", path.display()));
    flags.scripts().try_for_each(|(_, path)| real(path).map(|real| *path = real))?;
    let mut season = Season { events: real(events)?, flags };
    let name = season.events.file_name().unwrap_or_default().to_string_lossy();
    let folder = Folder::new(out.unwrap_or_else(|| folder_name(&name).into()))?;
    if folder.has_search() || super::fit::is_in(&folder) {
        return Err(format!("{} holds one event's run; name another folder", folder.path().display()).into());
    }
    season.paths()?;
    // What only adds to the reports may differ from the first command's.
    let earlier = folder.read::<Season>(SEASON).ok().flatten().map(|earlier| earlier.flags.extras);
    let extras = std::mem::replace(&mut season.flags.extras, earlier.clone().unwrap_or_default());
    folder.claim(SEASON, &season)?;
    folder.settle()?;
    season.flags.extras = extras.or(&season.flags.extras);
    if earlier.unwrap_or_default() != season.flags.extras {
        folder.write(SEASON, &season)?;
    }
    resume(&folder, workers)
}

pub(super) fn is_in(folder: &Folder) -> bool {
    folder.has(SEASON)
}

/// How many events are fitted, and how many there are.
pub(super) fn progress(folder: &Folder) -> Result<[usize; 2], Failure> {
    let season: Season = folder.require(SEASON)?;
    let entries = season.entries(folder)?;
    Ok([entries.iter().filter(|entry| entry.is_fitted()).count(), entries.len()])
}

pub(super) fn resume(folder: &Folder, workers: &Workers) -> Result<u8, Failure> {
    let season: Season = folder.require(SEASON)?;
    let entries = season.entries(folder)?;
    catch_interrupts(SecondInterrupt::Quits);
    warn(&format!("Writing to {}", folder.path().display()));
    let shard = match workers {
        Workers::Slurm(slurm) => return send_out(folder, &entries, slurm),
        Workers::Shard(shard) => Some(*shard),
        Workers::ThisProcess => None,
    };
    for (index, entry) in
        entries.iter().enumerate().filter(|(index, _)| shard.is_none_or(|own| own.owns(*index)))
    {
        if !entry.is_fitted() {
            let Some(outcome) = entry.fit()? else { return Ok(INTERRUPTED) };
            warn(&format!("{} of {}: {}: {outcome}", index + 1, entries.len(), entry.name));
        }
    }
    if shard.is_none_or(Shard::is_gatherer) { summarise(folder, &entries) } else { Ok(0) }
}

fn send_out(folder: &Folder, entries: &[Entry<'_>], slurm: &Slurm) -> Result<u8, Failure> {
    let tasks = Tasks::owning((0..entries.len()).filter(|&index| !entries[index].is_fitted()), slurm.shards);
    if !tasks.indices.is_empty() {
        let plan = || {
            let summary = Job { runs_regardless: true, ..Job::resuming("summary", folder.path(), None)? };
            Ok(vec![Job::resuming("events", folder.path(), Some(tasks))?, summary.gathering()])
        };
        slurm.dispatch(folder, plan, interrupt_flag(), warn)?.inspect(|listing| say(listing.trim_end()));
        if !slurm.waits {
            return Ok(0);
        }
    }
    summarise(folder, entries)
}

/// The exit status is 1 unless every event has a verdict.
fn summarise(folder: &Folder, entries: &[Entry<'_>]) -> Result<u8, Failure> {
    let (mut rows, mut total) = (Vec::new(), None::<(Efficiency, usize)>);
    for entry in entries {
        let (outcome, path) = (entry.outcome(), folder.path().join(EVENTS).join(&entry.name));
        let mut details = outcome
            .is_fitted()
            .then(|| Details::of(&path, outcome.is_usable()))
            .flatten()
            .unwrap_or_default();
        match (&mut total, details.sensitivity.take()) {
            (Some((sum, count)), Some(own)) => sum
                .add(&own.efficiency)
                .map(|()| *count += 1)
                .map_err(|cause| format!("{}: {cause}", entry.name))?,
            (None, Some(own)) => total = Some((own.efficiency, 1)),
            _ => {}
        }
        rows.push(Row { event: entry.name.clone(), outcome, details });
    }
    folder.write_bytes(SUMMARY, &csv(&rows).map_err(|error| error.to_string())?)?;
    let mut drawn = None;
    if let Some((sum, count)) = total {
        let companions =
            Vec::from_iter(rows.iter().filter_map(|row| Some([row.number("d")?, row.number("q")?])));
        let figure = plot::efficiency(&sum, false, &companions).map_err(|error| error.to_string())?;
        folder.write_bytes("sensitivity.csv", sum.to_csv(["d", "q", "stars"]).as_bytes())?;
        folder.write_bytes("sensitivity.png", &figure.to_png())?;
        drawn = Some((figure, count));
    }
    folder
        .write_bytes(PAGE, page(&rows, drawn.as_ref().map(|(figure, count)| (figure, *count))).as_bytes())?;
    say(&table(&rows));
    warn(&format!(
        "The table is in {}, and {PAGE} beside it ranks the events",
        folder.path().join(SUMMARY).display()
    ));
    Ok(u8::from(!rows.iter().all(|row| row.outcome.is_fitted())))
}

/// An event's name, with a fingerprint in place of whatever a file's name could not hold.
fn as_file_name(name: &str) -> String {
    let plain: String = name.chars().take(80).filter(|c| c.is_alphanumeric() || "_-+".contains(*c)).collect();
    if plain == name { plain } else { format!("{plain}-{:08x}", fingerprint(&name) >> 32) }
}

impl Season {
    /// In order of name. Hidden files, documents and caustica's own folders are no events.
    fn paths(&self) -> Result<Vec<PathBuf>, String> {
        let paths = if self.events.is_file() { Ok(vec![self.events.clone()]) } else { listing(&self.events) };
        let mut paths = paths.map_err(|error| format!("cannot read {}: {error}", self.events.display()))?;
        paths.retain(|path| {
            let is_others = || matches!(Folder::open(path), Err(StoreError::Absent(_)));
            !name_of(path).starts_with('.')
                && if path.is_dir() { is_others() } else { may_be_photometry(path) }
        });
        if paths.is_empty() { Err(format!("{} holds no events", self.events.display())) } else { Ok(paths) }
    }

    fn entries<'a>(&'a self, folder: &'a Folder) -> Result<Vec<Entry<'a>>, String> {
        let (reading, mut entries) = (self.flags.reading.options()?, Vec::new());
        for path in self.paths()? {
            // A file that cannot be read fails as its own event.
            let held = || {
                let in_place =
                    |names: Vec<String>| names.into_iter().map(|name| (name, path.clone())).collect();
                let parted =
                    parted(&path, &reading, folder).inspect_err(|cause| warn(&format!("warning: {cause}")));
                parted.ok().flatten().or_else(|| list_events(&path, &reading).ok().map(in_place))
            };
            let held: Vec<_> =
                (path.is_file() && reading.event.is_none()).then(held).flatten().unwrap_or_default();
            let (file, entry) =
                (name_of(&path), |path, event, name| Entry { season: self, folder, path, event, name });
            entries.extend(held.is_empty().then(|| entry(path.clone(), None, file.clone())));
            for (event, part) in held {
                let plain = as_file_name(&event);
                entries.push(entry(
                    part,
                    Some(event),
                    if path == self.events { plain } else { format!("{file}-{plain}") },
                ));
            }
        }
        Ok(entries)
    }
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The file itself, or those that a folder and its own `Data` hold.
fn files_in(path: &Path) -> Vec<PathBuf> {
    let within = [path.into(), path.join("Data")]
        .into_iter()
        .flat_map(|folder: PathBuf| listing(&folder).unwrap_or_default());
    within.chain([path.into()]).filter(|file| file.is_file()).collect()
}

impl Entry<'_> {
    fn file(&self) -> String {
        format!("outcomes/{}.ron", self.name)
    }

    fn data(&self) -> u64 {
        let read = |how: ReadOptions| {
            let how = ReadOptions { event: self.event.clone().or(how.event.clone()), ..how };
            load_event(std::slice::from_ref(&self.path), &how).ok()
        };
        let mut datasets =
            self.season.flags.reading.options().ok().and_then(read).map(|event| event.datasets);
        // Format 1 has no conditions.
        datasets
            .iter_mut()
            .flatten()
            .flat_map(|set| &mut set.points)
            .for_each(|it| it.conditions = Conditions::UNKNOWN);
        fingerprint(&datasets)
    }

    /// With any ephemeris that lies elsewhere. None if one cannot be read.
    fn files(&self) -> Option<u64> {
        let of_file = |file: &PathBuf| {
            let (mut source, mut sum) = (flate2::CrcReader::new(fs::File::open(file).ok()?), std::io::sink());
            Some((name_of(file), std::io::copy(&mut source, &mut sum).ok()?, source.crc().sum()))
        };
        let observers = self.season.flags.reading.options().ok()?.observers.into_values().map(PathBuf::from);
        let all = files_in(&self.path).into_iter().chain(observers.filter(|path| path.is_file()));
        Some(fingerprint(&all.map(|file| of_file(&file)).collect::<Option<Vec<_>>>()?))
    }

    /// Whether no file has been written since the outcome was.
    fn is_untouched(&self) -> bool {
        let written = |path: &Path| fs::metadata(path).and_then(|about| about.modified()).ok();
        let made = written(&self.folder.path().join(self.file()));
        files_in(&self.path).iter().chain([&self.path]).all(|file| written(file) <= made)
    }

    /// One that is unreadable, or of other data, is still to be made.
    fn outcome(&self) -> Outcome {
        let is_current = |stamped: &Stamped| {
            let has_same_files =
                stamped.files.map_or_else(|| self.is_untouched(), |it| Some(it) == self.files());
            stamped.extras == self.season.flags.extras && (has_same_files || stamped.data == self.data())
        };
        let stored = self.folder.read::<Stamped>(&self.file()).ok().flatten();
        stored.filter(is_current).map_or(Outcome::Missing, |it| it.outcome)
    }

    fn is_fitted(&self) -> bool {
        self.outcome().is_fitted()
    }

    /// None if it was interrupted.
    fn fit(&self) -> Result<Option<Outcome>, Failure> {
        let cannot_start = |error: std::io::Error| format!("cannot start a fit: {error}");
        let launcher = Launcher::own().map_err(cannot_start)?;
        let mut command = Command::new(launcher.program);
        command.args(launcher.words);
        command
            .arg(format!("--threads={}", rayon::current_num_threads().min(1024)))
            .arg("fit")
            .arg(&self.path);
        command.args(["--json", "--out"]).arg(self.folder.path().join(EVENTS).join(&self.name));
        command.args(self.season.flags.words()).stdin(Stdio::null());
        command.args(self.event.as_ref().map(|own| format!("--event={own}")));
        for (flag, path) in self.season.flags.clone().scripts() {
            command.arg(format!("--{flag}")).arg(path);
        }
        let (data, files, output) = (self.data(), self.files(), command.output().map_err(cannot_start)?);
        if interrupt_flag().load(Ordering::Relaxed) {
            return Ok(None);
        }
        let stamped =
            Stamped { data, files, outcome: Outcome::of(&output), extras: self.season.flags.extras.clone() };
        self.folder.write_bytes(&format!("logs/{}.log", self.name), &output.stderr)?;
        self.folder.write(&self.file(), &stamped)?;
        Ok(Some(stamped.outcome))
    }
}
