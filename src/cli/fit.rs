//! `caustica fit`: reads the files, finds the fit a folder, and runs the recipe.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::INTERRUPTED;
use super::flags::{EventFlags, FitFlags};
use super::memory::be_frugal_if_large;
use super::recipes::Recipe;
use crate::cluster::quoted;
use crate::photometry::{Event, ReadOptions, load_event};
use crate::report::RESULT;
use crate::script::{Failure, Session, Workers, interrupt_flag, record_all_in, unfinished_report, warn};
use crate::store::{Claim, Folder, StoreError};

const OWN_FOLDER: &str = "fit";
const INPUT: &str = "fit/input.ron";
const CHOICES: &str = "fit/choices.ron";
const COMMAND: &str = "fit/command.ron";

/// How many folders named after one event are tried.
const MOST_FOLDERS: usize = 1000;

/// The flags that decide the search. The others can change from one run in a folder to the next.
#[derive(Clone, Serialize, Deserialize)]
struct Choices {
    t_in: Option<f64>,
    t_out: Option<f64>,
    dt_cc: Option<f64>,
    theta_star: Option<[f64; 2]>,
    from: Option<PathBuf>,
    raw: bool,
    until: Option<f64>,
    seed: i64,
    limb: Option<f64>,
    budget: f64,
}

impl Claim for Choices {
    const WHAT: &'static str = "flags";
}

/// With the event, all that it takes to run a fit again.
#[derive(Serialize, Deserialize)]
struct Fit {
    /// As it was typed.
    command: String,
    known: EventFlags,
    flags: FitFlags,
    recipe: Option<Recipe>,
}

pub(super) fn start(
    words: &[std::ffi::OsString],
    files: &[PathBuf],
    out: Option<PathBuf>,
    mut known: EventFlags,
    flags: FitFlags,
    json: bool,
    workers: &Workers,
) -> Result<u8, Failure> {
    let recipe = flags.recipe.as_deref().map(Recipe::read).transpose()?;
    let reading = ReadOptions { coordinates: known.coordinates.take(), ..flags.reading.options()? };
    let event = load_event(files, &reading).map_err(|error| error.to_string())?;
    if flags.parallax && event.coordinates.is_none() {
        return Err("--parallax needs --coordinates, since the files give none".to_owned().into());
    }
    known.from = known.from.map(|path| earlier_fit(&path, &event, flags.until)).transpose()?.flatten();
    let typed = words.iter().map(|word| quoted(&word.to_string_lossy()));
    let command = std::iter::once("caustica".to_owned()).chain(typed).collect::<Vec<_>>().join(" ");
    let fit = Fit { command, known, flags, recipe };
    let folder = match out {
        Some(path) => fit.claim(&path, &event)?,
        None => fit.claim_by_name(&event)?,
    };
    let outcome =
        fit.take_over(&folder).map_err(Failure::from).and_then(|()| fit.run(&folder, event, json, workers));
    // A mistyped time must not use up the folder's name. The fit's own error is the one to report.
    outcome.inspect_err(|_| _ = folder.remove_if_unused(OWN_FOLDER))
}

pub(super) fn is_in(folder: &Folder) -> bool {
    folder.has(COMMAND)
}

/// Runs the folder's latest command on the folder's own copies of the data and the recipe.
pub(super) fn resume(folder: &Folder, workers: &Workers) -> Result<u8, Failure> {
    folder.require::<Fit>(COMMAND)?.run(folder, folder.require(INPUT)?, false, workers)
}

/// As "caustica-NAME", in characters that every shell and file system take as they are.
pub(super) fn folder_name(name: &str) -> String {
    let plain = |c: char| if c.is_alphanumeric() || c == '_' { c } else { '-' };
    format!("caustica-{}", name.chars().take(50).map(plain).collect::<String>())
}

/// The absolute path of a finished run, most of whose points the event has too. None if that fit ended with no search.
fn earlier_fit(path: &Path, event: &Event, until: Option<f64>) -> Result<Option<PathBuf>, Failure> {
    let folder = Folder::open(path)?;
    if !folder.has_search() && folder.has(RESULT) {
        warn(&format!("The fit in {} has no search at a pair of crossings. Searching anew.", path.display()));
        return Ok(None);
    }
    let earlier = folder.fitted_data()?;
    // To a minute or so, since photometry gets reduced anew.
    let epochs = |event: &Event| -> HashSet<i64> {
        event
            .datasets
            .iter()
            .flat_map(|set| &set.points)
            .map(|point| (1e3 * point.time).round() as i64)
            .collect()
    };
    let (old, path) = (epochs(&earlier), path.display());
    let shared = old.intersection(&epochs(event)).count();
    if 2 * shared < old.len() {
        return Err(format!(
            "{path} is a fit of another event, or has its times on another scale: these files have {shared} of its {} epochs",
            old.len()
        )
        .into());
    } else if earlier.last_time() > event.last_time().min(until.unwrap_or(f64::INFINITY)) + 1e-3 {
        return Err(
            format!("{path} is no earlier fit: its data go on until {:.3}", earlier.last_time()).into()
        );
    }
    Ok(Some(folder.path().into()))
}

impl Fit {
    fn claim(&self, path: &Path, event: &Event) -> Result<Folder, StoreError> {
        let folder = Folder::new(path)?;
        if super::season::is_in(&folder) || (folder.has_search() && !is_in(&folder)) {
            let difference = "it holds a season or a script's search, and not a fit".into();
            return Err(StoreError::Mismatch { folder: folder.path().into(), what: "commands", difference });
        }
        let FitFlags { raw, until, seed, limb, budget, .. } = self.flags;
        let EventFlags { t_in, t_out, dt_cc, theta_star, from, .. } = self.known.clone();
        folder.claim(INPUT, event)?;
        folder.claim(
            CHOICES,
            &Choices { t_in, t_out, dt_cc, theta_star, from, raw, until, seed, limb, budget },
        )?;
        folder.settle()?;
        Ok(folder)
    }

    /// The first of caustica-EVENT, caustica-EVENT-2 and so on that is free or holds this very fit.
    fn claim_by_name(&self, event: &Event) -> Result<Folder, Failure> {
        let name = folder_name(&event.name);
        for path in
            std::iter::once(name.clone()).chain((2..=MOST_FOLDERS).map(|count| format!("{name}-{count}")))
        {
            match self.claim(path.as_ref(), event) {
                Ok(folder) if folder.read::<Self>(COMMAND)?.is_none_or(|old| old.recipe == self.recipe) => {
                    return Ok(folder);
                }
                Err(error @ StoreError::Write { .. }) => return Err(error.into()),
                _ => {}
            }
        }
        Err(format!("{MOST_FOLDERS} folders named {name} are taken; give --out").into())
    }

    /// Becomes the folder's latest command. A search is of data whose errors were rescaled about the best solution,
    /// so one that was made with other parts must make way.
    fn take_over(&self, folder: &Folder) -> Result<(), StoreError> {
        if folder.read::<Self>(COMMAND)?.is_some_and(|last| last.flags.parts() != self.flags.parts()) {
            folder.release_search()?;
        }
        folder.write(COMMAND, self)
    }

    fn run(&self, folder: &Folder, event: Event, json: bool, workers: &Workers) -> Result<u8, Failure> {
        let Self { command, known, flags, recipe } = self;
        let text = |path: &Path| {
            path.to_str().map(String::from).ok_or_else(|| format!("{path:?} is not UTF-8 text"))
        };
        let event = match flags.until {
            Some(until) => {
                event.keep_times(f64::NEG_INFINITY, until).map_err(|error| format!("--until: {error}"))?
            }
            None => event,
        };
        let hints =
            known.t_in.map(|t_in| json!({ "t_in": t_in, "t_out": known.t_out, "dt_cc": known.dt_cc }));
        let constant = json!({
            "command": command, "folder": text(folder.path())?, "json": json,
            "hints": hints, "theta_star": known.theta_star, "from": known.from.as_deref().map(text).transpose()?,
            "raw": flags.raw, "orient": flags.orients(), "seed": flags.seed, "limb": flags.limb,
            "budget": flags.budget, "parts": flags.parts(),
        });
        // Another version rescaled the errors otherwise, and an update of a search is soon made again.
        if known.from.is_some() && folder.other_version()?.is_some() {
            folder.release_search()?;
        }
        warn(&format!("Writing to {}", folder.path().display()));
        be_frugal_if_large(&event);
        record_all_in(folder.clone());
        let outcome =
            super::run(Session::for_fit(constant, event, workers), Recipe::source(recipe.as_ref())?);
        if !interrupt_flag().load(Ordering::Relaxed) || outcome.as_ref().is_ok_and(|own| *own != INTERRUPTED)
        {
            return outcome;
        }
        warn("Interrupted. The same command goes on where this one stopped.");
        if folder.has(RESULT) {
            warn("The report of the last finished fit is left as it was.");
        } else {
            warn(&match unfinished_report(command).map(|report| report.write_page(folder.path())) {
                Some(Ok(page)) => format!("The unfinished report is {}", page.display()),
                Some(Err(error)) => format!("warning: {error}"),
                None => "There is no model yet, so there is no report.".into(),
            });
        }
        Ok(INTERRUPTED)
    }
}
