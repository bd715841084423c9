//! Where a search is done: in a folder, by shards, or on Slurm.

use super::control::carry_out_in;
use super::hooks::revive;
use super::prelude::*;
use crate::cluster::{Slurm, jobs_for_search};
use crate::photometry::{Dataset, Event};
use crate::script::{Failure, interrupt_flag, say, used, warn};
use crate::search::{Run, Settings, Shard, Strategy};
use crate::store::Folder;

/// Who does the work that can be shared.
#[derive(Clone)]
pub(crate) enum Workers {
    ThisProcess,
    Shard(Shard),
    Slurm(Slurm),
}

impl Workers {
    /// As the options of `search`.
    pub(super) fn options(&self) -> Map {
        let (shard, slurm) = match self {
            Self::ThisProcess => (None, None),
            Self::Shard(shard) => (Some(shard.to_string()), None),
            Self::Slurm(slurm) => {
                let options = map_of([
                    ("shards", slurm.shards.to_script()),
                    ("at_once", slurm.at_once.to_script()),
                    ("options", slurm.options.clone().to_script()),
                    ("wait", slurm.waits.into()),
                    ("dry_run", slurm.is_dry_run.into()),
                ]);
                (None, Some(options))
            }
        };
        map_of([("shard", shard.to_script()), ("slurm", slurm.to_script())])
    }
}

fn slurm_from(value: Dynamic) -> Fallible<Option<Slurm>> {
    let map = match value.as_bool() {
        Ok(false) => return Ok(None),
        Ok(true) => Map::new(),
        Err(_) => argument("slurm", value)?,
    };
    let options = Options::new("slurm", map, &["shards", "at_once", "options", "wait", "dry_run"])?;
    let slurm = Slurm {
        shards: options.or("shards", Slurm::DEFAULT_SHARDS)?,
        at_once: options.get("at_once")?,
        options: options.or("options", Vec::new())?,
        waits: options.or("wait", true)?,
        is_dry_run: options.or("dry_run", false)?,
    };
    slurm.check().or_fail()?;
    Ok(Some(slurm))
}

/// A folder that will keep the scripts run so far, should anything be recorded in it.
pub(super) fn folder_in(options: &Options) -> Fallible<Option<Folder>> {
    let Some(path) = options.get::<std::path::PathBuf>("folder")? else { return Ok(None) };
    let folder = Folder::new(path).or_fail()?;
    used::scripts().iter().for_each(|(name, text)| folder.keep_script(name, text));
    Ok(Some(folder))
}

pub(crate) struct Placement {
    pub folder: Folder,
    pub workers: Workers,
}

impl Placement {
    pub(super) fn of(options: &Options) -> Fallible<Option<Self>> {
        let shard = options.get::<String>("shard")?.map(|text| text.parse()).transpose()?;
        let workers = match (shard, options.get("slurm")?.map(slurm_from).transpose()?.flatten()) {
            (None, None) => Workers::ThisProcess,
            (Some(shard), None) => Workers::Shard(shard),
            (None, Some(slurm)) => Workers::Slurm(slurm),
            (Some(_), Some(_)) => return Err("give either `shard` or `slurm`, not both".into()),
        };
        match (folder_in(options)?, workers) {
            (Some(folder), workers) => Ok(Some(Self { folder, workers })),
            (None, Workers::ThisProcess) => Ok(None),
            (None, _) => Err("`shard` and `slurm` need a `folder` that all processes can reach".into()),
        }
    }

    /// Goes on with the search that the folder holds.
    pub(crate) fn resume(&self) -> Result<Option<Run>, Failure> {
        let (event, settings) = self.folder.inputs(revive)?;
        self.search(&event, &settings)
    }

    /// None if other processes are left to finish it.
    pub(super) fn search(&self, event: &Event, settings: &Settings) -> Result<Option<Run>, Failure> {
        let folder = &self.folder;
        let inherited = self.inherited(event, settings)?;
        let (event, settings) =
            inherited.as_ref().map_or((event, settings), |(event, settings)| (event, settings));
        match &self.workers {
            Workers::Shard(shard) => {
                self.do_shard(event, settings, *shard)?;
                warn(&format!("Shard {shard} has done its share."));
                return Ok(None);
            }
            Workers::Slurm(_) if folder.has_run() => warn("The search is finished, so it needs no jobs."),
            Workers::Slurm(slurm) => {
                self.send_out(event, settings, slurm)?;
                if slurm.is_dry_run || !slurm.waits {
                    return Ok(None);
                } else if !folder.has_run() {
                    let logs = format!("their logs are in {}", folder.path().join("jobs").display());
                    let failure = Failure::from("the jobs ended before the search did".to_owned());
                    return Err(failure
                        .with_note(logs)
                        .with_note("the same command submits what is missing".to_owned()));
                }
            }
            Workers::ThisProcess => {}
        }
        carry_out_in(Some(folder), "search", |control| folder.search(event, settings, control)).map(Some)
    }

    /// Another version's scout finds other digits. In a folder of that version, its crossings therefore stand, and in
    /// a fit, whose files and flags were compared already, so do the errors that it rescaled and its limb darkening.
    fn inherited(&self, event: &Event, settings: &Settings) -> Result<Option<(Event, Settings)>, Failure> {
        let Some(version) = self.folder.other_version()?.filter(|_| self.folder.has_search()) else {
            return Ok(None);
        };
        let (data, stored) = self.folder.inputs(|_| Ok(()))?;
        // A changed recipe may have edited the data, which a few other outliers must not be taken for.
        let is_alike = |(a, b): (&Dataset, &Dataset)| {
            a.name == b.name && a.points.len().abs_diff(b.points.len()) <= 2 + b.points.len() / 50
        };
        let is_same = data.datasets.len() == event.datasets.len()
            && data.datasets.iter().zip(&event.datasets).all(is_alike);
        let is_in_a_fit = super::control::is_in_a_fit();
        let data = if is_same && is_in_a_fit { data } else { event.clone() };
        let limb = if is_in_a_fit { stored.limb } else { settings.limb };
        if stored.crossings != settings.crossings || data.datasets != event.datasets {
            warn(&format!(
                "Going on with the crossings and the data that caustica {version} chose for this folder."
            ));
        }
        // Nobody asked for the light strategy, so it gives way to the one that the folder was begun with.
        let strategy = if settings.strategy == Strategy::light() && stored.strategy == Strategy::default() {
            stored.strategy
        } else {
            settings.strategy.clone()
        };
        Ok(Some((
            data,
            Settings { crossings: stored.crossings, limb, noise: stored.noise, strategy, ..settings.clone() },
        )))
    }

    fn do_shard(&self, event: &Event, settings: &Settings, shard: Shard) -> Result<(), Failure> {
        carry_out_in(Some(&self.folder), "search", |control| {
            self.folder.search_shard(event, settings, shard, control)
        })
    }

    fn send_out(&self, event: &Event, settings: &Settings, slurm: &Slurm) -> Result<(), Failure> {
        let folder = &self.folder;
        if folder.tallies()?.iter().any(|tally| tally.stage == "boxes") {
            folder.bind(event, settings)?;
            folder.settle()?;
        } else {
            // Laying out the boxes here shows a faulty strategy before anything is submitted.
            self.do_shard(event, settings, "0/1".parse()?)?;
        }
        if settings.strategy.stop.is_some() {
            warn(
                "warning: a strategy with a rule to stop goes batch by batch, so the last job will do most of it",
            );
        }
        let plan = || jobs_for_search(folder, settings, slurm.shards);
        slurm.dispatch(folder, plan, interrupt_flag(), warn)?.inspect(|listing| say(listing.trim_end()));
        Ok(())
    }
}
