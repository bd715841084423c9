//! `caustica fit`: reads the files, finds the fit a folder, and runs the recipe.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::INTERRUPTED;
use super::flags::{EventFlags, ExtraFlags, FitFlags, MeasuredFlags};
use super::memory::be_frugal_if_large;
use super::recipes::Recipe;
use crate::cluster::quoted;
use crate::photometry::{Event, ReadOptions, load_event};
use crate::report::RESULT;
use crate::script::{
    Failure, Session, Source, Workers, interrupt_flag, record_all_in, unfinished_report, warn,
};
use crate::store::{Claim, Folder, StoreError};

const OWN_FOLDER: &str = "fit";
const INPUT: &str = "fit/input.ron";
const CHOICES: &str = "fit/choices.ron";
const COMMAND: &str = "fit/command.ron";
const ADDITIONS: &str = "fit/additions.ron";
/// The commands that made those, as they were typed.
const AMENDMENTS: &str = "fit/amendments.ron";

/// What takes the recipe's place for a fit that is finished.
const AMENDING: &str = r#"
let result = report(load_analysis(FIT.folder) + FIT.additions + #{ event: FIT.event, command: FIT.command, seed: FIT.seed });
result.write(FIT.folder);
print(if FIT.json { result.to_json() } else { result });
eprint(`The report is ${FIT.folder}/report.html`);
exit(result.exit_status);
"#;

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
    /// The texts of --prior, --family and --starts.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    scripts: Vec<(String, String)>,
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
    /// The other scripts, by their flags.
    #[serde(default)]
    scripts: Vec<(String, Recipe)>,
}

/// What changes the report and no solution, so that it can be added to a finished fit.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Additions {
    pub theta_star: Option<[f64; 2]>,
    pub measured: MeasuredFlags,
    pub extras: ExtraFlags,
}

impl Additions {
    /// As `report` takes them.
    fn as_options(&self) -> serde_json::Value {
        let (
            MeasuredFlags { clump, field_stars, zero_point, lens_magnitude, proper_motion, motion_angle },
            extras,
        ) = (&self.measured, &self.extras);
        json!({
            "theta_star": self.theta_star, "clump": clump.map(|[colour, magnitude]| json!({ "colour": colour, "magnitude": magnitude })),
            "field_stars": field_stars.as_ref().map(|path| path.to_string_lossy()), "lens_magnitude": lens_magnitude,
            "zero_point": zero_point, "proper_motion": proper_motion, "motion_angle": motion_angle,
            "sensitivity": extras.sensitivity, "site": extras.site, "night": extras.night,
        })
    }

    /// A new clump takes the place of an earlier radius, which would otherwise come first.
    fn or(self, earlier: &Self) -> Self {
        let has_clump = self.measured.clump.is_some() || self.measured.field_stars.is_some();
        let theta_star = self.theta_star.or(earlier.theta_star.filter(|_| !has_clump));
        Self {
            theta_star,
            measured: self.measured.or(&earlier.measured),
            extras: self.extras.or(&earlier.extras),
        }
    }
}

fn as_typed(words: &[std::ffi::OsString]) -> String {
    let typed = words.iter().map(|word| quoted(&word.to_string_lossy()));
    std::iter::once("caustica".to_owned()).chain(typed).collect::<Vec<_>>().join(" ")
}

/// Writes the report of a finished fit again. What earlier commands added stays.
pub(super) fn amend(
    path: &Path,
    words: &[std::ffi::OsString],
    added: Additions,
    json: bool,
) -> Result<u8, Failure> {
    if ![COMMAND, RESULT].iter().all(|name| path.join(name).exists()) {
        let fault = if path.exists() { "holds no finished fit" } else { "does not exist" };
        return Err(format!("{} {fault}: name the folder that `caustica fit` wrote", path.display()).into());
    }
    let folder = Folder::open(path)?;
    let fit: Fit = folder.require(COMMAND)?;
    let additions = added.or(&folder.read(ADDITIONS)?.unwrap_or_else(|| fit.additions()));
    additions.measured.check(additions.theta_star)?;
    let mut commands: Vec<String> = folder.read(AMENDMENTS)?.unwrap_or_default();
    commands.retain(|earlier| *earlier != as_typed(words));
    commands.push(as_typed(words));
    let (event, command) =
        (fit.until(folder.require(INPUT)?)?, format!("{} && {}", fit.command, commands.join(" && ")));
    let constant = json!({
        "command": command, "folder": path_text(folder.path())?, "json": json, "seed": fit.flags.seed, "additions": additions.as_options(),
    });
    let session = Session::for_fit(constant, event, &Workers::ThisProcess, Vec::new())?;
    let status = super::run(session, Source::typed("report", AMENDING))?;
    folder.write(ADDITIONS, &additions)?;
    folder.write(AMENDMENTS, &commands)?;
    Ok(status)
}

fn path_text(path: &Path) -> Result<String, String> {
    path.to_str().map(String::from).ok_or_else(|| format!("{path:?} is not UTF-8 text"))
}

pub(super) fn start(
    words: &[std::ffi::OsString],
    files: &[PathBuf],
    out: Option<PathBuf>,
    mut known: EventFlags,
    mut flags: FitFlags,
    json: bool,
    workers: &Workers,
) -> Result<u8, Failure> {
    let recipe = flags.recipe.as_deref().map(Recipe::read).transpose()?;
    let others = flags.scripts().filter(|(flag, _)| *flag != "recipe");
    let scripts =
        others.map(|(flag, path)| Ok((flag.into(), Recipe::read(path)?))).collect::<Result<_, String>>()?;
    known.measured.check(known.theta_star)?;
    let reading = ReadOptions { coordinates: known.coordinates.take(), ..flags.reading.options()? };
    let event = load_event(files, &reading).map_err(|error| error.to_string())?;
    if flags.parallax && event.coordinates.is_none() {
        return Err("--parallax needs --coordinates, since the files give none".to_owned().into());
    }
    known.from = known.from.map(|path| earlier_fit(&path, &event, flags.until)).transpose()?.flatten();
    let fit = Fit { command: as_typed(words), known, flags, recipe, scripts };
    if let Some(folder) = out.as_ref().and_then(|path| fit.finished_in(path, &event)) {
        return amend(folder.path(), words, fit.additions(), json);
    }
    let folder = match out {
        Some(path) => fit.claim(&path, &event)?,
        None => fit.claim_by_name(&event)?,
    };
    if let Some(folder) = fit.finished_in(folder.path(), &event) {
        return amend(folder.path(), words, fit.additions(), json);
    }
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
    fn additions(&self) -> Additions {
        Additions {
            theta_star: self.known.theta_star,
            measured: self.known.measured.clone(),
            extras: self.flags.extras.clone(),
        }
    }

    /// The folder, if it holds this fit finished, and this command only adds to its report.
    fn finished_in(&self, path: &Path, event: &Event) -> Option<Folder> {
        let folder = Folder::open(path)
            .ok()
            .filter(|folder| folder.has(RESULT) && matches!(folder.other_version(), Ok(None)))?;
        let last: Self = folder.read(COMMAND).ok()??;
        let adds = self.additions().or(&last.additions()) != last.additions();
        let is_same = last.flags.parts() == self.flags.parts() && last.recipe == self.recipe;
        (adds && is_same).then(|| self.claim_with(last.known.theta_star, path, event).ok())?
    }

    fn until(&self, event: Event) -> Result<Event, String> {
        let Some(until) = self.flags.until else { return Ok(event) };
        event.keep_times(f64::NEG_INFINITY, until).map_err(|error| format!("--until: {error}"))
    }

    fn claim(&self, path: &Path, event: &Event) -> Result<Folder, StoreError> {
        self.claim_with(self.known.theta_star, path, event)
    }

    /// `theta_star` is that of the prior.
    fn claim_with(
        &self,
        theta_star: Option<[f64; 2]>,
        path: &Path,
        event: &Event,
    ) -> Result<Folder, StoreError> {
        let folder = Folder::new(path)?;
        if super::season::is_in(&folder) || (folder.has_search() && !is_in(&folder)) {
            let difference = "it holds a season or a script's search, and not a fit".into();
            return Err(StoreError::Mismatch { folder: folder.path().into(), what: "commands", difference });
        }
        let FitFlags { raw, until, seed, limb, budget, .. } = self.flags;
        let EventFlags { t_in, t_out, dt_cc, from, .. } = self.known.clone();
        let scripts =
            self.scripts.iter().map(|(flag, script)| (flag.clone(), script.text().into())).collect();
        folder.claim(INPUT, event)?;
        folder.claim(
            CHOICES,
            &Choices { t_in, t_out, dt_cc, theta_star, from, raw, until, seed, limb, budget, scripts },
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
        folder.write(ADDITIONS, &self.additions())?;
        folder.write(AMENDMENTS, &Vec::<String>::new())?;
        folder.write(COMMAND, self)
    }

    fn run(&self, folder: &Folder, event: Event, json: bool, workers: &Workers) -> Result<u8, Failure> {
        let (Self { command, known, flags, recipe, scripts }, event) = (self, self.until(event)?);
        let hints =
            known.t_in.map(|t_in| json!({ "t_in": t_in, "t_out": known.t_out, "dt_cc": known.dt_cc }));
        let constant = json!({
            "command": command, "folder": path_text(folder.path())?, "json": json,
            "hints": hints, "theta_star": known.theta_star, "from": known.from.as_deref().map(path_text).transpose()?,
            "raw": flags.raw, "orient": flags.orients(), "seed": flags.seed, "limb": flags.limb,
            "budget": flags.budget, "parts": flags.parts(), "prior": null, "family": null, "starts": null,
            "additions": folder.read(ADDITIONS)?.unwrap_or_else(|| self.additions()).as_options(),
        });
        // Another version rescaled the errors otherwise, and an update of a search is soon made again.
        if known.from.is_some() && folder.other_version()?.is_some() {
            folder.release_search()?;
        }
        warn(&format!("Writing to {}", folder.path().display()));
        be_frugal_if_large(&event);
        record_all_in(folder.clone());
        let scripts = scripts
            .iter()
            .map(|(flag, script)| Ok((flag.as_str(), Recipe::source(Some(script))?)))
            .collect::<Result<_, String>>()?;
        let outcome = super::run(
            Session::for_fit(constant, event, workers, scripts)?,
            Recipe::source(recipe.as_ref())?,
        );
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
