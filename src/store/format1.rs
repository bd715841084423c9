//! Folders of format 1, which versions 0.1.0 and 0.2.0 wrote.
//!
//! Each file is translated as it is read, so the folder may be read-only. An [`Upgrade`] writes the translations before
//! anything else is written. The structs here mirror what was stored, and a field with a default is one that 0.1.0 lacked.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::claim::Claim;
use super::error::{Result, StoreError};
use super::run::{DATA, FIRST_MODELS, FITTED, RESULT, SETTINGS, SOLUTIONS};
use super::{files, sealed};
use crate::anomaly::{self, CrossingTimes};
use crate::families::{self, FreeLimb, Freedom, Misses, Scatter, Trial};
use crate::fit::{Estimate, Evidence, Interval, Samples};
use crate::kains::{self, Basis, Bof, Grid, Plan, Strategy, SubBox};
use crate::lens::Position;
use crate::model::{self, Crossing, FluxPrior, Fluxes, Trajectory};
use crate::photometry::{Coordinates, Event, Observer};
use crate::prior::{self, Factor, Geometry, Hook};
use crate::sampler::{Chain, Metropolis};
use crate::solution;
use crate::tasks::fingerprint;

/// Where an upgrade keeps the files that it changes.
const ORIGINALS: &str = "format-1";

const INPUT: &str = "fit/input.ron";
const OBSERVERS: &str = "fit/observers.ron";
const CHOICES: &str = "fit/choices.ron";
const COMMAND: &str = "fit/command.ron";
const SEASON: &str = "season.ron";
const OUTCOMES: &str = "outcomes";

/// A file as format 2 has it.
pub(super) fn read(folder: &Path, file: &str) -> Result<Option<Vec<u8>>> {
    let folder = Original(folder);
    folder.bytes(file)?.map(|bytes| folder.translate(file, bytes)).transpose()
}

/// The type and the RON of an object that a stored function captured, if they have changed since format 1.
pub(crate) fn captured(name: &str, text: &str) -> Option<(&'static str, String)> {
    let (name, translation) = match name {
        "SingleLens" => ("Model", Ok(text.into())),
        "SingleFit" => ("SingleFit", ron::to_string(&ron::from_str::<SingleFit>(text).ok()?.current())),
        "Verdict" => ("Verdict", ron::to_string(&ron::from_str::<Verdict>(text).ok()?.current())),
        "Event" => {
            let observers = Observers(Some(ron::from_str::<Observed>(text).ok()?.observers?));
            ("Event", ron::to_string(&observers.attach_to(ron::from_str(text).ok()?)))
        }
        _ => return None,
    };
    Some((name, translation.ok()?))
}

/// What is to change in a folder.
pub(super) struct Upgrade<'a> {
    folder: &'a Path,
    changes: Vec<Change>,
}

struct Change {
    file: String,
    original: Vec<u8>,
    /// None if format 2 has no such file.
    translation: Option<Vec<u8>>,
}

impl<'a> Upgrade<'a> {
    pub fn of(folder: &'a Path) -> Result<Self> {
        let named =
            [DATA, SETTINGS, FIRST_MODELS, RESULT, SOLUTIONS, FITTED, INPUT, CHOICES, COMMAND, SEASON];
        let outcomes = files::list(&folder.join(OUTCOMES))?;
        let outcomes =
            outcomes.iter().filter_map(|path| Some(format!("{OUTCOMES}/{}", path.file_name()?.to_str()?)));
        let (stored, mut changes) = (Original(folder), Vec::new());
        for file in named.map(String::from).into_iter().chain(outcomes) {
            let Some(original) = stored.bytes(&file)? else { continue };
            match stored.translate(&file, original.clone()) {
                // The original results need their inputs, which a later fit may replace.
                Ok(bytes) if bytes != original || [DATA, SETTINGS].contains(&file.as_str()) => {
                    changes.push(Change { file, original, translation: Some(bytes) })
                }
                // A damaged file stays as it is, and is made again or refused when it is needed.
                Ok(_) | Err(StoreError::Damaged { .. }) => {}
                Err(error) => return Err(error),
            }
        }
        let observers = stored.bytes(OBSERVERS)?;
        changes.extend(observers.map(|original| Change {
            file: OBSERVERS.into(),
            original,
            translation: None,
        }));
        Ok(Self { folder, changes })
    }

    /// All originals are kept first, so that they can be read however far this gets.
    pub fn write(self) -> Result<()> {
        for Change { file, original, .. } in &self.changes {
            files::create(&self.folder.join(ORIGINALS).join(file), original)?;
        }
        self.changes.iter().try_for_each(|Change { file, translation, .. }| match translation {
            Some(bytes) => files::replace(&self.folder.join(file), bytes),
            None => files::remove(&self.folder.join(file)),
        })
    }
}

/// A folder as it was before any upgrade.
struct Original<'a>(&'a Path);

impl Original<'_> {
    fn bytes(&self, file: &str) -> Result<Option<Vec<u8>>> {
        // In this order, an upgrade in between does no harm.
        let in_place = files::read(&self.0.join(file))?;
        Ok(files::read(&self.0.join(ORIGINALS).join(file))?.or(in_place))
    }

    fn parse<T: DeserializeOwned>(&self, file: &str) -> Result<Option<T>> {
        self.bytes(file)?.map(|bytes| files::from_ron(&self.0.join(file), &bytes)).transpose()
    }

    fn unseal<T: DeserializeOwned>(&self, path: &Path, bytes: &[u8]) -> Result<T> {
        sealed::unseal(path, bytes, sealed::checksum(|file| self.bytes(file))?)
    }

    fn reseal(&self, content: impl Serialize) -> Result<Vec<u8>> {
        sealed::seal(sealed::checksum(|file| read(self.0, file))?, content)
    }

    fn terms(&self) -> Result<Terms> {
        Ok(self.parse::<Settings>(SETTINGS)?.map(|settings| settings.terms).unwrap_or_default())
    }

    fn observers(&self) -> Result<Observers> {
        Ok(self.parse(OBSERVERS)?.unwrap_or_default())
    }

    fn translate(&self, file: &str, bytes: Vec<u8>) -> Result<Vec<u8>> {
        let path = &self.0.join(file);
        let damaged = |cause: String| files::damaged(path, cause);
        let ron = |value: &dyn erased_serde::Serialize| files::to_ron(value, 2).map(String::into_bytes);
        match file {
            DATA | INPUT => {
                let observers = if file == DATA { self.terms()?.observers } else { self.observers()? };
                let event = observers.attach_to(files::from_ron(path, &bytes)?);
                files::to_ron(&event, Event::DEPTH).map(String::into_bytes)
            }
            SETTINGS => ron(&files::from_ron::<Settings>(path, &bytes)?.current()),
            FIRST_MODELS => {
                let models = files::from_ron::<Vec<Model>>(path, &bytes)?.into_iter().map(Model::current);
                ron(&models.collect::<Result<Vec<_>, _>>().map_err(damaged)?)
            }
            RESULT => self.reseal(self.unseal::<Record>(path, &bytes)?),
            SOLUTIONS => {
                let solutions = self.terms()?.solutions(self.unseal(path, &bytes)?);
                self.reseal(solutions.map_err(damaged)?)
            }
            FITTED => {
                let (event, settings, solutions): (Event, Settings, _) = self.unseal(path, &bytes)?;
                let solutions = settings.terms.solutions(solutions).map_err(damaged)?;
                self.reseal((settings.terms.observers.attach_to(event), settings.current(), solutions))
            }
            CHOICES => {
                let command = self.parse::<Fit<f64>>(COMMAND)?.map(|fit| fit.command).unwrap_or_default();
                ron(&files::from_ron::<Choices<f64>>(path, &bytes)?.current(&command))
            }
            COMMAND => {
                let Fit { command, known, flags, recipe } = files::from_ron::<Fit<f64>>(path, &bytes)?;
                ron(&Fit { flags: flags.current(&command), command, known, recipe })
            }
            SEASON => {
                let Season { events, flags } = files::from_ron::<Season<f64>>(path, &bytes)?;
                ron(&Season { events, flags: flags.current("") })
            }
            _ => match file
                .strip_prefix(OUTCOMES)
                .and_then(|rest| rest.strip_prefix('/')?.strip_suffix(".ron"))
            {
                Some(event) => ron(&self.restamped(event, files::from_ron(path, &bytes)?)?),
                None => Ok(bytes),
            },
        }
    }

    /// The fingerprint of an event with observers was that of its datasets and its observers, side by side.
    fn restamped(&self, name: &str, stamped: Stamped) -> Result<Stamped> {
        let path = self.0.join("events").join(name);
        let fit = Original(&path);
        let observers = fit.observers()?;
        let event = if observers.0.is_some() { fit.parse::<Event>(INPUT)? } else { None };
        Ok(match event.filter(|event| fingerprint(&(&event.datasets, &observers)) == stamped.data) {
            Some(event) => Stamped { data: fingerprint(&observers.attach_to(event).datasets), ..stamped },
            None => stamped,
        })
    }
}

/// By the name of the dataset.
#[derive(Default, Serialize, Deserialize)]
#[serde(transparent)]
struct Observers(Option<BTreeMap<String, Observer>>);

impl Observers {
    fn attach_to(&self, mut event: Event) -> Event {
        for dataset in &mut event.datasets {
            let observer = self.0.as_ref().and_then(|all| all.get(&dataset.name));
            dataset.observer = observer.cloned().unwrap_or_default();
        }
        event
    }
}

/// The observers that stood beside a captured event's own fields. One with none had no such field.
#[derive(Deserialize)]
struct Observed {
    observers: Option<BTreeMap<String, Observer>>,
}

#[derive(Deserialize)]
struct SingleFit {
    model: SingleLens,
    fit: model::Fit,
}

#[derive(Deserialize)]
struct SingleLens {
    t0: f64,
    u0: f64,
    #[serde(rename = "tE")]
    t_e: f64,
    rho: f64,
}

impl SingleFit {
    fn current(self) -> anomaly::SingleFit {
        let SingleLens { t0, u0, t_e, rho } = self.model;
        anomaly::SingleFit { model: model::Model::single(t0, u0, t_e, rho), fit: self.fit }
    }
}

/// Its reasons were only in its text.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Verdict {
    status: solution::Status,
    roughness: f64,
    gain: f64,
    unexplained: f64,
    worst_run: f64,
    text: String,
    #[serde(default)]
    kind: model::Kind,
    #[serde(default)]
    rivals: Vec<solution::Rival>,
    #[serde(default)]
    ripple: f64,
}

impl Verdict {
    fn current(self) -> solution::Verdict {
        let Self { status, roughness, gain, unexplained, worst_run, text, kind, rivals, ripple } = self;
        let reasons = Vec::new();
        solution::Verdict {
            status,
            kind,
            reasons,
            anomaly_time: None,
            text,
            roughness,
            gain,
            unexplained,
            worst_run,
            ripple,
            rivals,
        }
    }
}

#[derive(Deserialize)]
struct Settings {
    crossings: CrossingTimes,
    prior: Prior,
    strategy: Strategy,
    sampler: Metropolis,
    seed: u64,
    limb: f64,
    tolerance: f64,
    extend: bool,
    grid: Grid,
    #[serde(default)]
    terms: Terms,
}

#[derive(Deserialize)]
struct Prior {
    geometry: Geometry,
    factor: Factor,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Terms {
    fixed: Vec<String>,
    bands: Option<Bands>,
    noise: Noise,
    fluxes: Vec<FluxPrior>,
    constraint: Option<Hook<Trial, f64>>,
    observers: Observers,
}

/// Of the coefficients of limb darkening that were free, with a uniform prior.
#[derive(Deserialize)]
struct Bands {
    names: Vec<String>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Noise {
    #[default]
    Gaussian,
    Student {
        freedom: f64,
    },
    FittedScale,
    Custom(Hook<Misses, f64>),
}

impl Settings {
    fn current(self) -> kains::Settings {
        let Self { crossings, prior, strategy, sampler, seed, limb, tolerance, extend, grid, terms } = self;
        let scatter = match terms.noise {
            Noise::Gaussian => Scatter::Gaussian,
            Noise::Student { freedom } => Scatter::Student { freedom },
            Noise::FittedScale => Scatter::FittedScale,
            Noise::Custom(function) => Scatter::Custom(function),
        };
        let terms = families::Terms { scatter, fluxes: terms.fluxes, constraint: terms.constraint };
        let prior = prior::Prior { geometry: prior.geometry, ..prior::Prior::new(prior.factor) };
        kains::Settings {
            crossings,
            prior,
            strategy,
            sampler,
            seed,
            limb,
            tolerance,
            extend,
            grid,
            terms,
            noise: Vec::new(),
        }
    }
}

impl Terms {
    /// What was fixed and freed now belongs to each solution.
    fn solutions(&self, stored: Vec<Solution>) -> Result<Vec<solution::Solution>, String> {
        let names = self.bands.iter().flat_map(|bands| &bands.names);
        let limbs = names.map(|name| FreeLimb { name: name.clone(), prior: None }).collect();
        let freedom = Freedom { fixed: self.fixed.clone(), limbs };
        stored.into_iter().map(|solution| solution.current(freedom.clone())).collect()
    }
}

#[derive(Deserialize)]
struct Model {
    lens: Lens,
    trajectory: Trajectory,
    limb: f64,
    tolerance: f64,
    parallax: Option<Parallax>,
    orbit: Option<Orbit>,
}

#[derive(Deserialize)]
struct Lens {
    d: f64,
    q: f64,
}

#[derive(Deserialize)]
struct Parallax {
    north: f64,
    east: f64,
    t_ref: f64,
    coordinates: Coordinates,
}

/// A linear one.
#[derive(Deserialize)]
struct Orbit {
    dd_dt: f64,
    dalpha_dt: f64,
    t_ref: f64,
}

impl Model {
    fn current(self) -> Result<model::Model, String> {
        let Self { lens: Lens { d, q }, trajectory, limb, tolerance, parallax, orbit } = self;
        let Trajectory { t0, u0, t_e, alpha, rho } = trajectory;
        let mut values = vec![("d", d), ("q", q), ("t0", t0), ("u0", u0), ("tE", t_e), ("alpha", alpha)];
        values.extend([("rho", rho), ("limb", limb), ("tolerance", tolerance)]);
        values.extend(parallax.iter().flat_map(|it| [("piEN", it.north), ("piEE", it.east)]));
        values.extend(orbit.iter().flat_map(|it| [("dd_dt", it.dd_dt), ("dalpha_dt", it.dalpha_dt)]));
        let t_ref = parallax.as_ref().map(|it| it.t_ref).or(orbit.map(|it| it.t_ref));
        values.extend(t_ref.map(|time| ("t_ref", time)));
        model::Model::from_values(&values, parallax.map(|it| it.coordinates))
            .map_err(|error| error.to_string())
    }
}

#[derive(Deserialize)]
struct Solution {
    model: Model,
    crossing: Option<Crossing>,
    chi2: f64,
    fluxes: Vec<Fluxes>,
    estimates: Vec<Estimate>,
    #[serde(default)]
    posterior: Option<Vec<Interval>>,
    #[serde(default)]
    ml: Option<Likeliest>,
    #[serde(default)]
    evidence: Option<Evidence>,
    bof: Bof,
    n_eff: f64,
    share: f64,
    basis: Basis,
    converged: bool,
    ess: f64,
    #[serde(default)]
    r_hat: Option<f64>,
    #[serde(default)]
    failures: usize,
    samples: Option<Samples>,
}

#[derive(Deserialize)]
struct Likeliest {
    model: Model,
    chi2: f64,
}

impl Solution {
    /// In 0.1.0 the model was that of least chi2, and the evidence was in the Bayes statistic.
    fn current(self, freedom: Freedom) -> Result<solution::Solution, String> {
        let Self { crossing, chi2, fluxes, estimates, bof, n_eff, share, basis, samples, .. } = self;
        let Self { converged, ess, r_hat, failures, .. } = self;
        if !samples.as_ref().is_none_or(Samples::is_whole) {
            return Err("a solution's samples are ragged".into());
        }
        let model = self.model.current()?;
        let ml = match self.ml {
            Some(ml) => solution::Likeliest { model: ml.model.current()?, chi2: ml.chi2 },
            None => solution::Likeliest { model: model.clone(), chi2 },
        };
        let intervals =
            || estimates.iter().map(|estimate| estimate.interval(samples.as_ref(), None)).collect();
        let posterior = self.posterior.unwrap_or_else(intervals);
        let evidence = self.evidence.unwrap_or(Evidence { ln_z: -0.5 * bof.bayes, error: None });
        Ok(solution::Solution {
            model,
            freedom,
            crossing,
            chi2,
            fluxes,
            estimates,
            posterior,
            ml,
            evidence,
            bof,
            n_eff,
            share,
            basis,
            converged,
            ess,
            r_hat,
            failures,
            samples,
            // Ranking gives these.
            ln_odds: 0.0,
            loss: 0.0,
            noise: solution::Noise::default(),
        })
    }
}

// What follows is written as it is read, with its defaults filled in and its `Limb` made optional.

#[derive(Serialize, Deserialize)]
struct Record {
    fits: Vec<BoxFit>,
    chi2_offset: f64,
    is_complete: bool,
}

#[derive(Serialize, Deserialize)]
struct BoxFit {
    sub_box: SubBox,
    plan: Plan,
    x: Vec<f64>,
    chi2: f64,
    covariance: Vec<f64>,
    n_eff: f64,
    chain: Option<Chain>,
    failures: usize,
    lead: Option<Candidate>,
}

#[derive(Serialize, Deserialize)]
struct Candidate {
    x: Vec<f64>,
    ends: [CriticalPoint; 2],
    chi2: f64,
}

#[derive(Serialize, Deserialize)]
struct CriticalPoint {
    phase: f64,
    image: Position,
    source: Position,
    #[serde(default)]
    lens: Option<[f64; 2]>,
    #[serde(default)]
    is_settled: bool,
}

/// `--limb` was 0 unless it was given. A season gave it to each fit, right after the seed, and that does not count.
fn given_limb(limb: f64, command: &str) -> Option<f64> {
    let words = Vec::from_iter(command.split(' '));
    let gives_it = |pair: &[&str]| {
        pair[1] == "--limb" || (pair[1].starts_with("--limb=") && !pair[0].starts_with("--seed="))
    };
    (limb != 0.0 || words.windows(2).any(gives_it)).then_some(limb)
}

fn usual_budget() -> f64 {
    1.0
}

#[derive(Serialize, Deserialize)]
struct Choices<Limb> {
    t_in: Option<f64>,
    t_out: Option<f64>,
    dt_cc: Option<f64>,
    theta_star: Option<[f64; 2]>,
    from: Option<PathBuf>,
    raw: bool,
    until: Option<f64>,
    seed: i64,
    limb: Limb,
    #[serde(default = "usual_budget")]
    budget: f64,
}

impl Choices<f64> {
    fn current(self, command: &str) -> Choices<Option<f64>> {
        let Self { t_in, t_out, dt_cc, theta_star, from, raw, until, seed, limb, budget } = self;
        Choices {
            t_in,
            t_out,
            dt_cc,
            theta_star,
            from,
            raw,
            until,
            seed,
            limb: given_limb(limb, command),
            budget,
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Fit<Limb> {
    command: String,
    known: EventFlags,
    flags: FitFlags<Limb>,
    recipe: Option<Recipe>,
}

#[derive(Serialize, Deserialize)]
struct Recipe {
    path: PathBuf,
    text: String,
}

#[derive(Serialize, Deserialize)]
struct EventFlags {
    t_in: Option<f64>,
    t_out: Option<f64>,
    dt_cc: Option<f64>,
    coordinates: Option<Coordinates>,
    theta_star: Option<[f64; 2]>,
    from: Option<PathBuf>,
}

#[derive(Serialize, Deserialize)]
struct FitFlags<Limb> {
    raw: bool,
    until: Option<f64>,
    seed: i64,
    limb: Limb,
    parallax: bool,
    orbit: bool,
    /// Format 1 had none.
    #[serde(default)]
    xallarap: bool,
    fit_limb: bool,
    #[serde(default)]
    no_effects: bool,
    #[serde(default = "usual_budget")]
    budget: f64,
    recipe: Option<PathBuf>,
    reading: ReadFlags,
}

impl FitFlags<f64> {
    fn current(self, command: &str) -> FitFlags<Option<f64>> {
        let Self { raw, until, seed, parallax, orbit, xallarap, fit_limb, no_effects, budget, .. } = self;
        let (limb, recipe, reading) = (given_limb(self.limb, command), self.recipe, self.reading);
        FitFlags {
            raw,
            until,
            seed,
            limb,
            parallax,
            orbit,
            xallarap,
            fit_limb,
            no_effects,
            budget,
            recipe,
            reading,
        }
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct ReadFlags {
    scale: Option<String>,
    columns: Option<String>,
    time: Option<String>,
    encoding: Option<String>,
    event: Option<String>,
    observers: Vec<Sighting>,
    flip: Option<String>,
    keep_flagged: bool,
}

#[derive(Serialize, Deserialize)]
struct Sighting {
    dataset: String,
    observer: String,
}

#[derive(Serialize, Deserialize)]
struct Season<Limb> {
    events: PathBuf,
    flags: FitFlags<Limb>,
}

#[derive(Serialize, Deserialize)]
struct Stamped {
    data: u64,
    outcome: Outcome,
}

#[derive(Serialize, Deserialize)]
enum Outcome {
    Fitted(Fitted),
    Failed(String),
    Missing,
}

#[derive(Serialize, Deserialize)]
struct Fitted {
    status: String,
    verdict: String,
    n_points: u64,
    n_solutions: usize,
    best: Option<[f64; 9]>,
    t_out: Option<f64>,
    #[serde(default)]
    kind: String,
    #[serde(default)]
    gain: f64,
}
