//! A search in a folder: its inputs, and what it found.

use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::error::{Result, StoreError};
use super::{Folder, files, sealed};
use crate::kains::{self, Run, SearchError, Settings};
use crate::model::Model;
use crate::photometry::Event;
use crate::solution::Solutions;
use crate::tasks::{Control, Shard};

pub(super) const DATA: &str = "data.ron";
pub(super) const SETTINGS: &str = "settings.ron";
pub(super) const FIRST_MODELS: &str = "first_models.ron";
pub(super) const RESULT: &str = "run.bin";
pub(super) const SOLUTIONS: &str = "solutions.bin";
pub(super) const FITTED: &str = "fitted.bin";

/// The finished run in a folder. One whose prior is a script's function can be loaded only by a script.
pub fn load_run(path: impl AsRef<Path>) -> Result<Run> {
    Folder::open(path)?.run(|_| Ok(()))
}

impl Folder {
    /// As [`kains::search`], going on from whatever the folder holds of the same search.
    pub fn search(&self, event: &Event, settings: &Settings, control: &Control) -> Result<Run> {
        self.obtain(event, settings, control, |control| kains::search(event, settings, control))
    }

    /// Does a shard's share of a search. [`Folder::search`] then merges the shares, and does what is missing.
    pub fn search_shard(
        &self,
        event: &Event,
        settings: &Settings,
        shard: Shard,
        control: &Control,
    ) -> Result<()> {
        self.bind(event, settings)?;
        let mut control = self.recording(control);
        control.shard = Some(shard);
        match kains::search(event, settings, &control) {
            Ok(_) | Err(SearchError::AwaitingShards { .. }) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }

    /// The stored run of these inputs, or else what `work` makes of them, which is then stored.
    pub(crate) fn obtain(
        &self,
        event: &Event,
        settings: &Settings,
        control: &Control,
        work: impl FnOnce(&Control) -> Result<Run, SearchError>,
    ) -> Result<Run> {
        self.bind(event, settings)?;
        match self.unseal(RESULT) {
            Ok(Some(record)) => return Ok(Run::restore(event.clone(), settings.clone(), record)?),
            // The tasks make it again.
            Ok(None) | Err(StoreError::Damaged { .. }) => {}
            Err(error) => return Err(error),
        }
        let run = work(&self.recording(control))?;
        self.seal(RESULT, run.record())?;
        Ok(run)
    }

    /// Fails unless the folder is free for this search, or holds it already.
    pub(crate) fn bind(&self, event: &Event, settings: &Settings) -> Result<()> {
        settings.check_storable().map_err(StoreError::Unstorable)?;
        self.bind_data(event)?;
        self.claim(SETTINGS, settings)
    }

    pub(crate) fn bind_data(&self, event: &Event) -> Result<()> {
        self.claim(DATA, event)
    }

    /// Frees the folder for another search. If that is the same after all, it finds its tasks done.
    pub(crate) fn release_search(&self) -> Result<()> {
        self.settle()?;
        // Results go before their inputs, so that what a killed process leaves is still sound.
        for file in [FITTED, SOLUTIONS, RESULT, FIRST_MODELS, SETTINGS, DATA] {
            files::remove(&self.path().join(file))?;
        }
        self.set_tasks_aside()
    }

    /// What scouting found, which refinement starts from as well.
    pub(crate) fn keep_first_models(&self, models: &[Model]) -> Result<()> {
        files::to_ron(&models, 2).map(|text| self.keep(FIRST_MODELS, text))
    }

    pub(crate) fn first_models(&self) -> Result<Vec<Model>> {
        Ok(self.read(FIRST_MODELS)?.unwrap_or_default())
    }

    /// The data as they were fitted, if they were fitted to the end.
    pub(crate) fn fitted_data(&self) -> Result<Event> {
        if self.has_run() { self.require(DATA) } else { Err(StoreError::Unfinished(self.path().into())) }
    }

    pub(crate) fn has_search(&self) -> bool {
        self.has(SETTINGS)
    }

    pub(crate) fn has_run(&self) -> bool {
        self.has(RESULT)
    }

    /// `revive` gives the settings' hooks their functions.
    pub(crate) fn inputs(
        &self,
        revive: impl FnOnce(&mut Settings) -> Result<(), String>,
    ) -> Result<(Event, Settings)> {
        let mut settings = self.read(SETTINGS)?.ok_or_else(|| StoreError::Absent(self.path().into()))?;
        revive(&mut settings).map_err(|cause| files::damaged(&self.path().join(SETTINGS), cause))?;
        Ok((self.require(DATA)?, settings))
    }

    pub(crate) fn run(&self, revive: impl FnOnce(&mut Settings) -> Result<(), String>) -> Result<Run> {
        let (event, settings) = self.inputs(revive)?;
        let record = self.unseal(RESULT)?.ok_or_else(|| StoreError::Unfinished(self.path().into()))?;
        Ok(Run::restore(event, settings, record)?)
    }

    /// Keeps solutions that were refined from this folder's run, in place of any earlier ones.
    pub fn save_solutions(&self, solutions: &Solutions) -> Result<()> {
        self.seal(SOLUTIONS, solutions.every())?;
        files::remove(&self.path().join(FITTED))
    }

    /// Keeps solutions that are of no run, with their data and settings. They take the place of a run's.
    pub(crate) fn save_fitted(&self, solutions: &Solutions, settings: &Settings) -> Result<()> {
        settings.check_storable().map_err(StoreError::Unstorable)?;
        // A script's own family lives only as long as its closure.
        let kept = Vec::from_iter(
            solutions.every().iter().filter(|solution| solution.model.kind() != crate::model::Kind::Custom),
        );
        self.seal(FITTED, (solutions.event(), settings, kept))
    }

    /// The latest solutions, of a run or not. `revive` gives the settings' hooks their functions.
    pub(crate) fn latest_solutions(
        &self,
        revive: impl FnOnce(&mut Settings) -> Result<(), String>,
    ) -> Result<Option<Solutions>> {
        let Some((event, mut settings, solutions)) = self.unseal::<(Event, Settings, _)>(FITTED)? else {
            let (event, settings) = self.inputs(revive)?;
            return self.solutions_of(event, settings);
        };
        revive(&mut settings).map_err(|cause| files::damaged(&self.path().join(FITTED), cause))?;
        Ok(Some(Solutions::ranked(event.into(), settings.into(), solutions)?))
    }

    /// What `save_solutions` kept of `run`, which is this folder's.
    pub fn solutions(&self, run: &Run) -> Result<Option<Solutions>> {
        self.solutions_of(run.event().clone(), run.settings().clone())
    }

    /// The same from the folder's `inputs`, which are quicker to load than its run.
    fn solutions_of(&self, event: Event, settings: Settings) -> Result<Option<Solutions>> {
        let stored = self.unseal(SOLUTIONS)?;
        Ok(stored.map(|solutions| Solutions::ranked(event.into(), settings.into(), solutions)).transpose()?)
    }

    fn seal(&self, file: &str, content: impl Serialize) -> Result<()> {
        self.settle()?;
        self.write_bytes(file, &sealed::seal(sealed::checksum(|input| self.bytes(input))?, content)?)
    }

    fn unseal<T: DeserializeOwned>(&self, file: &str) -> Result<Option<T>> {
        let Some(bytes) = self.bytes(file)? else { return Ok(None) };
        let inputs = sealed::checksum(|input| self.bytes(input))?;
        sealed::unseal(&self.path().join(file), &bytes, inputs).map(Some)
    }
}
