//! A folder that caustica owns.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::claim::Claim;
use super::error::{Result, StoreError};
use super::journal::{Journal, Tally};
use super::{files, format1};
use crate::tasks::{Control, Ledger};

const FORMAT: u32 = 2;
const VERSION: &str = env!("CARGO_PKG_VERSION");
const MANIFEST: &str = "caustica.ron";

#[derive(Serialize, Deserialize)]
struct Manifest {
    format: u32,
    #[serde(default)]
    version: String,
}

type Deferred = Box<dyn Fn(&Folder) -> Result<()> + Send + Sync>;

/// Where a run is kept. Nothing is written until there is work to record, so a call that is refused leaves no trace.
#[derive(Clone)]
pub struct Folder {
    path: PathBuf,
    did_exist: bool,
    deferred: Arc<Mutex<Vec<Deferred>>>,
    journal: Arc<Journal>,
}

impl Folder {
    /// A folder that is caustica's, empty, or yet to be made.
    pub fn new(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let path =
            std::path::absolute(path).map_err(|cause| StoreError::Read { path: path.into(), cause })?;
        // Another version may do a task differently, so each has its own.
        let journal = Arc::new(Journal::new(path.join("tasks").join(VERSION)));
        let folder = Self { did_exist: path.exists(), path, deferred: Arc::default(), journal };
        // The manifest is written first, so it is looked for last.
        let is_empty = files::list(&folder.path)?.is_empty();
        match folder.manifest()? {
            Some(Manifest { format, version }) if format > FORMAT => {
                return Err(StoreError::Newer { path: folder.path, format, version, newest: FORMAT });
            }
            None if !is_empty => return Err(StoreError::Foreign(folder.path)),
            Some(Manifest { format, .. }) if format < FORMAT => folder.defer(Self::upgrade),
            Some(_) => {}
            None => folder
                .keep(MANIFEST, files::to_ron(&Manifest { format: FORMAT, version: VERSION.into() }, 1)?),
        }
        Ok(folder)
    }

    /// A folder that caustica has written to.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        if path.join(MANIFEST).exists() {
            Self::new(path)
        } else if path.is_file() {
            Err(StoreError::NotAFolder(path.into()))
        } else {
            Err(StoreError::Absent(path.into()))
        }
    }

    fn manifest(&self) -> Result<Option<Manifest>> {
        let path = self.path.join(MANIFEST);
        files::read(&path)?.map(|bytes| files::from_ron(&path, &bytes)).transpose()
    }

    /// It is looked up each time, since another process may upgrade the folder.
    fn outdated_manifest(&self) -> Result<Option<Manifest>> {
        Ok(self.manifest()?.filter(|manifest| manifest.format < FORMAT))
    }

    /// The manifest changes last, so an upgrade that is cut short is done again.
    fn upgrade(&self) -> Result<()> {
        if self.outdated_manifest()?.is_none() {
            return Ok(());
        }
        let upgrade = format1::Upgrade::of(&self.path)?;
        // Another process may have finished meanwhile, and gone on to write results.
        let Some(manifest) = self.outdated_manifest()? else { return Ok(()) };
        upgrade.write()?;
        let text = files::to_ron(&Manifest { format: FORMAT, ..manifest }, 1)?;
        files::replace(&self.path.join(MANIFEST), text.as_bytes())
    }

    /// The version that made the folder, if that is not this one.
    pub(crate) fn other_version(&self) -> Result<Option<String>> {
        Ok(self.manifest()?.map(|manifest| manifest.version).filter(|version| version != VERSION))
    }

    /// Absolute.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The same control, with its finished tasks recorded here.
    pub fn recording(&self, control: &Control) -> Control {
        let mut control = control.clone();
        control.ledger = Some(Arc::new(self.clone()));
        control
    }

    pub(crate) fn is_writable(&self) -> bool {
        files::fresh_file(&self.path, ".probe-").is_ok()
    }

    pub(crate) fn has(&self, file: &str) -> bool {
        self.path.join(file).exists()
    }

    /// In the present format, whichever the folder has.
    pub(super) fn bytes(&self, file: &str) -> Result<Option<Vec<u8>>> {
        match self.outdated_manifest()? {
            Some(_) => format1::read(&self.path, file),
            None => files::read(&self.path.join(file)),
        }
    }

    /// From RON.
    pub(crate) fn read<T: DeserializeOwned>(&self, file: &str) -> Result<Option<T>> {
        self.bytes(file)?.map(|bytes| files::from_ron(&self.path.join(file), &bytes)).transpose()
    }

    pub(crate) fn require<T: DeserializeOwned>(&self, file: &str) -> Result<T> {
        self.read(file)?.ok_or_else(|| files::damaged(&self.path, format!("{file} is missing")))
    }

    /// As RON, in place of what was there.
    pub(crate) fn write(&self, file: &str, value: &impl Serialize) -> Result<()> {
        self.write_bytes(file, files::to_ron(value, 2)?.as_bytes())
    }

    pub(crate) fn write_bytes(&self, file: &str, bytes: &[u8]) -> Result<()> {
        self.settle()?;
        files::replace(&self.path.join(file), bytes)
    }

    /// Has `write` done along with the first thing that is recorded.
    fn defer(&self, write: impl Fn(&Self) -> Result<()> + Send + Sync + 'static) {
        self.deferred.lock().unwrap_or_else(PoisonError::into_inner).push(Box::new(write));
    }

    /// A file that is written once.
    pub(super) fn keep(&self, file: &str, text: String) {
        let path = self.path.join(file);
        self.defer(move |_| files::create(&path, text.as_bytes()).map(drop));
    }

    /// Keeps a copy of a script. One that has changed is kept beside its earlier forms.
    pub(crate) fn keep_script(&self, name: &str, text: &str) {
        let stem = Path::new(name).file_stem().unwrap_or_default().to_string_lossy();
        let stem: String = stem.chars().filter(|c| c.is_alphanumeric() || *c == '_').take(40).collect();
        self.keep(&format!("scripts/{stem}-{:08x}.rhai", crc32fast::hash(text.as_bytes())), text.into());
    }

    /// Binds the folder to an input, or names how that differs from the one that it is bound to.
    pub(crate) fn claim<T: Claim>(&self, file: &'static str, value: &T) -> Result<()> {
        if self.has(file) {
            return self.compare(file, value);
        }
        let value = value.clone();
        self.defer(move |folder| {
            let is_first =
                files::create(&folder.path.join(file), files::to_ron(&value, T::DEPTH)?.as_bytes())?;
            if is_first { Ok(()) } else { folder.compare(file, &value) }
        });
        Ok(())
    }

    fn compare<T: Claim>(&self, file: &str, value: &T) -> Result<()> {
        value.difference(&self.require(file)?).map_or(Ok(()), |difference| {
            Err(StoreError::Mismatch { folder: self.path.clone(), what: T::WHAT, difference })
        })
    }

    /// Writes all that was deferred, in order.
    pub(crate) fn settle(&self) -> Result<()> {
        let mut deferred = self.deferred.lock().unwrap_or_else(PoisonError::into_inner);
        deferred.iter().try_for_each(|write| write(self))?;
        deferred.clear();
        Ok(())
    }

    /// Takes back a folder that holds just its manifest and `own`, a subfolder of the caller's.
    pub(crate) fn remove_if_unused(&self, own: &str) -> std::io::Result<()> {
        let (manifest, own) = (self.path.join(MANIFEST), self.path.join(own));
        if files::list(&self.path)
            .is_ok_and(|paths| paths.iter().all(|path| [&manifest, &own].contains(&path)))
        {
            std::fs::remove_dir_all(own)?;
            std::fs::remove_file(manifest)?;
            if !self.did_exist {
                std::fs::remove_dir(&self.path)?;
            }
        }
        Ok(())
    }

    pub(super) fn set_tasks_aside(&self) -> Result<()> {
        self.journal.set_aside()
    }

    /// How far each stage has come, in the order in which they began.
    pub(crate) fn tallies(&self) -> Result<Vec<Tally>> {
        self.journal.tallies()
    }
}

impl Ledger for Folder {
    fn recall(&self, stage: &str, total: usize) -> Result<HashMap<usize, Vec<u8>>, String> {
        self.settle().and_then(|()| self.journal.recall(stage, total)).map_err(|error| error.to_string())
    }

    fn record(&self, stage: &str, index: usize, bytes: &[u8]) -> Result<(), String> {
        self.journal.record(stage, index, bytes).map_err(|error| error.to_string())
    }

    fn close(&self, stage: &str) -> Result<(), String> {
        self.journal.close(stage).map_err(|error| error.to_string())
    }
}
