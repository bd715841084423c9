//! Finished tasks: a folder STAGE.TOTAL for each stage, with a log from each process that worked on it.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::error::Result;
use super::{files, record};

/// A killed process loses nothing that it wrote. This bounds what a machine loses with its power.
const SYNC_EVERY: Duration = Duration::from_secs(5);

/// A stage that takes less is left for the system to write out. Every thread would wait for the disk, and it is soon redone.
const BRIEF_STAGE: Duration = Duration::from_secs(1);

/// Where stages wait that may not be needed again. It is hidden, so they are in no tally.
const ASIDE: &str = ".aside";

pub(super) struct Journal {
    root: PathBuf,
    stages: Mutex<HashMap<String, Stage>>,
}

struct Stage {
    folder: PathBuf,
    begun: Instant,
    log: Option<Log>,
}

struct Log {
    file: File,
    synced: Instant,
}

/// How far a stage has come.
pub(crate) struct Tally {
    /// Without the hash of its inputs.
    pub stage: String,
    pub total: usize,
    pub done: HashSet<usize>,
}

impl Tally {
    pub fn missing(&self) -> impl Iterator<Item = usize> {
        (0..self.total).filter(|index| !self.done.contains(index))
    }
}

impl Stage {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        // A log whose write failed may end in a torn record, so it is not put back.
        let mut log = match self.log.take() {
            Some(log) => log,
            None => Log { file: files::fresh_file(&self.folder, "log-")?.keep()?.0, synced: Instant::now() },
        };
        log.file.write_all(bytes)?;
        if log.synced.elapsed() > SYNC_EVERY {
            log.file.sync_data()?;
            log.synced = Instant::now();
        }
        self.log = Some(log);
        Ok(())
    }
}

fn read_logs(folder: &Path, total: usize, mut take: impl FnMut(usize, &[u8])) -> Result<()> {
    for log in files::list(folder)? {
        let bytes = files::read(&log)?.unwrap_or_default();
        record::records(&bytes).filter(|(index, _)| *index < total).for_each(|(index, own)| take(index, own));
    }
    Ok(())
}

impl Journal {
    pub fn new(root: PathBuf) -> Self {
        Self { root, stages: Mutex::default() }
    }

    fn stages(&self) -> MutexGuard<'_, HashMap<String, Stage>> {
        self.stages.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn recall(&self, stage: &str, total: usize) -> Result<HashMap<usize, Vec<u8>>> {
        let name = format!("{stage}.{total}");
        let folder = self.root.join(&name);
        // Most stages were never set aside.
        _ = fs::rename(self.root.join(ASIDE).join(name), &folder);
        fs::create_dir_all(&folder).map_err(files::writing(&folder))?;
        let mut tasks = HashMap::new();
        read_logs(&folder, total, |index, bytes| _ = tasks.insert(index, bytes.to_vec()))?;
        self.stages().entry(stage.into()).or_insert(Stage { folder, begun: Instant::now(), log: None });
        Ok(tasks)
    }

    pub fn record(&self, stage: &str, index: usize, bytes: &[u8]) -> Result<()> {
        let framed = record::frame(index, bytes);
        match self.stages().get_mut(stage) {
            Some(stage) => stage.append(&framed).map_err(files::writing(&stage.folder)),
            None => Err(files::writing(&self.root)(io::Error::other("the stage was never recalled"))),
        }
    }

    pub fn close(&self, stage: &str) -> Result<()> {
        let log = self
            .stages()
            .get_mut(stage)
            .and_then(|stage| stage.log.take().filter(|_| stage.begun.elapsed() > BRIEF_STAGE));
        log.map_or(Ok(()), |log| log.file.sync_data()).map_err(files::writing(&self.root))
    }

    /// Takes every stage out of the tallies, until it is recalled.
    pub fn set_aside(&self) -> Result<()> {
        let aside = self.root.join(ASIDE);
        for stage in files::list(&self.root)? {
            let place = aside.join(stage.file_name().unwrap_or_default());
            let moved = fs::create_dir_all(&aside).and_then(|()| fs::rename(&stage, place));
            // Another process may have moved it.
            if stage.exists() {
                moved.map_err(files::writing(&stage))?;
            }
        }
        Ok(())
    }

    pub fn tallies(&self) -> Result<Vec<Tally>> {
        let mut folders = files::list(&self.root)?;
        folders
            .sort_by_cached_key(|path| fs::metadata(path).and_then(|it| it.created().or(it.modified())).ok());
        let mut tallies = Vec::new();
        for folder in folders {
            let Some(mut tally) = empty_tally(&folder) else { continue };
            read_logs(&folder, tally.total, |index, _| _ = tally.done.insert(index))?;
            tallies.push(tally);
        }
        Ok(tallies)
    }
}

fn empty_tally(folder: &Path) -> Option<Tally> {
    let (key, total) = folder.file_name()?.to_str()?.rsplit_once('.')?;
    let total = total.parse::<u32>().ok()? as usize;
    Some(Tally { stage: key.rsplit_once('-')?.0.into(), total, done: HashSet::new() })
}
