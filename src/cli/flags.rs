//! The flags that `fit`, `season` and `resume` share.

use std::path::PathBuf;
use std::str::FromStr;

use clap::Args;
use serde::{Deserialize, Serialize};

use crate::cluster::Slurm;
use crate::galaxy::{Constraints, Measurement, Photometry};
use crate::photometry::{
    Axes, Columns, Coordinates, Encoding, Observer, ReadOptions, Scale, TimeFormat, load_stars,
};
use crate::script::{Failure, Workers};
use crate::search::Observatory;
use crate::tasks::Shard;

/// Text that parses as a T. It is kept as text, so that it can be stored and passed on.
fn checked<T: FromStr<Err = String>>(text: &str) -> Result<String, String> {
    text.parse::<T>().map(|_| text.into())
}

fn finite(text: &str) -> Result<f64, String> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite()).ok_or("this is not a number".into())
}

/// HJD - 2450000, from that or from a full Julian date.
fn time(text: &str) -> Result<f64, String> {
    finite(text).map(crate::photometry::shortened)
}

fn limb(text: &str) -> Result<f64, String> {
    Some(finite(text)?).filter(|limb| (0.0..=1.0).contains(limb)).ok_or("it must lie between 0 and 1".into())
}

fn budget(text: &str) -> Result<f64, String> {
    Some(finite(text)?)
        .filter(|own| (0.01..=100.0).contains(own))
        .ok_or("it must lie between 0.01 and 100".into())
}

pub(super) fn measurement(text: &str) -> Result<[f64; 2], String> {
    let (value, error) = text.split_once(',').unwrap_or((text, "0"));
    Ok([finite(value)?, finite(error)?])
}

fn pair(text: &str) -> Result<[f64; 2], String> {
    if text.contains(',') {
        measurement(text)
    } else {
        Err("give two numbers, with a comma between them".into())
    }
}

/// The path is made absolute, since a fit may be resumed from anywhere.
fn field_stars(text: &str) -> Result<PathBuf, String> {
    load_stars(text.as_ref()).map_err(|error| error.to_string())?;
    std::path::absolute(text).map_err(|error| error.to_string())
}

fn site(text: &str) -> Result<String, String> {
    Observatory::new(Some(text), None).map(|_| text.into()).map_err(|error| error.to_string())
}

fn night(text: &str) -> Result<f64, String> {
    let hours = finite(text)?;
    Observatory::new(None, Some(hours)).map(|_| hours).map_err(|error| error.to_string())
}

/// What is known of one event.
#[derive(Args, Clone, Serialize, Deserialize)]
#[command(next_help_heading = "What is known of the event")]
pub(super) struct EventFlags {
    /// Roughly when the source entered the caustic, in HJD - 2450000. Alone, it means that it is still inside
    #[arg(long, value_name = "T", value_parser = time, allow_negative_numbers = true)]
    pub t_in: Option<f64>,
    /// Roughly when it left
    #[arg(long, value_name = "T", value_parser = time, allow_negative_numbers = true, requires = "t_in")]
    pub t_out: Option<f64>,
    /// Roughly half the duration of the exit, in days
    #[arg(long, value_name = "T", value_parser = finite, requires = "t_out")]
    pub dt_cc: Option<f64>,
    /// J2000, as "18:05:16.35 -28:53:42.0" or in degrees [default: as the files give them]
    #[arg(long, value_name = "\"RA DEC\"", value_parser = Coordinates::parse)]
    pub coordinates: Option<Coordinates>,
    /// The source's angular radius in microarcseconds, for the prior and the lens's mass
    #[arg(long, value_name = "VALUE[,ERROR]", value_parser = measurement)]
    pub theta_star: Option<[f64; 2]>,
    /// Start from the folder of an earlier fit of this event, with fewer points
    #[arg(long, value_name = "DIR", conflicts_with_all = ["slurm", "shard"])]
    pub from: Option<PathBuf>,
    #[command(flatten)]
    #[serde(default)]
    pub measured: MeasuredFlags,
}

/// What has been measured beside the light curve. It changes the report alone.
#[derive(Args, Clone, Default, PartialEq, Serialize, Deserialize)]
#[command(next_help_heading = "The source and the lens")]
pub(super) struct MeasuredFlags {
    /// The red clump on the scales of the data in V and I, for the source's angular radius
    #[arg(long, value_name = "V-I,I", value_parser = pair, allow_hyphen_values = true)]
    pub clump: Option<[f64; 2]>,
    /// A table of field stars to find the clump in, with the columns I, and V or V-I
    #[arg(long, value_name = "FILE", value_parser = field_stars)]
    pub field_stars: Option<PathBuf>,
    /// The magnitude of unit flux in datasets that give no magnitudes: 28 for KMTNet
    #[arg(long, value_name = "MAG", value_parser = finite)]
    pub zero_point: Option<f64>,
    /// The lens's own magnitude in I
    #[arg(long, value_name = "VALUE,ERROR", value_parser = pair)]
    pub lens_magnitude: Option<[f64; 2]>,
    /// The lens's heliocentric motion past the source, in mas/yr
    #[arg(long, value_name = "VALUE,ERROR", value_parser = pair)]
    pub proper_motion: Option<[f64; 2]>,
    /// Its direction, in degrees east of north
    #[arg(long, value_name = "VALUE,ERROR", value_parser = pair, allow_hyphen_values = true)]
    pub motion_angle: Option<[f64; 2]>,
}

/// What else any event's report may have.
#[derive(Args, Clone, Default, PartialEq, Serialize, Deserialize)]
#[command(next_help_heading = "More for the report")]
pub(super) struct ExtraFlags {
    /// Work out which planets the event would have shown
    #[arg(long)]
    pub sensitivity: bool,
    /// Advise only times at which the event can be seen from here: CTIO, SAAO, SSO, OGLE, MOA, or LATITUDE,LONGITUDE
    #[arg(long, value_name = "WHERE", value_parser = site, allow_hyphen_values = true)]
    pub site: Option<String>,
    /// The most hours to advise in one night
    #[arg(long, value_name = "HOURS", value_parser = night)]
    pub night: Option<f64>,
}

impl MeasuredFlags {
    /// With those of an `earlier` command that these lack. Each way to give the clump takes the other's place.
    pub fn or(self, earlier: &Self) -> Self {
        Self {
            clump: self.clump.or(earlier.clump.filter(|_| self.field_stars.is_none())),
            field_stars: self.field_stars.or(earlier.field_stars.clone()),
            zero_point: self.zero_point.or(earlier.zero_point),
            lens_magnitude: self.lens_magnitude.or(earlier.lens_magnitude),
            proper_motion: self.proper_motion.or(earlier.proper_motion),
            motion_angle: self.motion_angle.or(earlier.motion_angle),
        }
    }

    /// So that a mistake costs no fit.
    pub fn check(&self, theta_star: Option<[f64; 2]>) -> Result<(), String> {
        let [theta_star, lens_magnitude, proper_motion, motion_angle] =
            [theta_star, self.lens_magnitude, self.proper_motion, self.motion_angle]
                .map(|given| given.map(|[value, error]| Measurement::new(value, error)));
        Constraints { theta_star, lens_magnitude, proper_motion, motion_angle, ..Constraints::default() }
            .check()
            .map_err(|error| error.to_string())?;
        let Some(path) = self.field_stars.as_ref().filter(|_| self.clump.is_none()) else { return Ok(()) };
        Photometry::of_clump_among(&load_stars(path).map_err(|error| error.to_string())?)
            .map(drop)
            .map_err(|error| format!("{error}; give --clump"))
    }
}

impl ExtraFlags {
    /// With those of an `earlier` command that these lack.
    pub fn or(self, earlier: &Self) -> Self {
        Self {
            sensitivity: self.sensitivity || earlier.sensitivity,
            site: self.site.or(earlier.site.clone()),
            night: self.night.or(earlier.night),
        }
    }
}

/// What applies to any event.
#[derive(Args, Clone, Serialize, Deserialize)]
#[command(next_help_heading = "The analysis")]
pub(super) struct FitFlags {
    /// Take the errors as given, and keep every point
    #[arg(long)]
    pub raw: bool,
    /// Ignore later data
    #[arg(long, value_name = "T", value_parser = time, allow_negative_numbers = true)]
    pub until: Option<f64>,
    /// Of every random number
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(i64).range(0..))]
    pub seed: i64,
    /// One linear limb-darkening coefficient for every band, in place of each band's own
    #[arg(long, value_name = "A", value_parser = limb)]
    pub limb: Option<f64>,
    /// Fit annual parallax, which needs coordinates [default: as the evidence decides]
    #[arg(long)]
    pub parallax: bool,
    /// Fit the lens's orbit [default: as the evidence decides]
    #[arg(long)]
    pub orbit: bool,
    /// Fit the source's orbit [default: as the evidence decides]
    #[arg(long)]
    pub xallarap: bool,
    /// Fit the limb darkening of each band [default: where the data say something]
    #[arg(long)]
    pub fit_limb: bool,
    /// Try no parallax, orbit or xallarap that is not asked for
    #[arg(long)]
    pub no_effects: bool,
    /// Multiplies the starts that are tried and the work that chains may take: 0.01 to 100
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0, value_parser = budget)]
    pub budget: f64,
    /// A changed copy of what `caustica recipes fit` prints
    #[arg(long, value_name = "FILE")]
    pub recipe: Option<PathBuf>,
    /// A script that ends with the prior to use in place of the Galactic one
    #[arg(long, value_name = "FILE")]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub prior: Option<PathBuf>,
    /// A script that ends with a custom_model, or an array of them, to get odds in the verdict
    #[arg(long, value_name = "FILE")]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub family: Option<PathBuf>,
    /// A script that ends with a model, or an array of them, to join the search
    #[arg(long, value_name = "FILE")]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub starts: Option<PathBuf>,
    #[command(flatten)]
    #[serde(default)]
    pub extras: ExtraFlags,
    #[command(flatten)]
    pub reading: ReadFlags,
}

#[derive(Args, Clone, Serialize, Deserialize)]
#[command(next_help_heading = "For files that do not speak for themselves")]
pub(super) struct ReadFlags {
    /// magnitude or flux
    #[arg(long, value_parser = checked::<Scale>)]
    scale: Option<String>,
    /// As "3,1,2", "mag,err,time" or "time=HJD,flux=4,err=5"
    #[arg(long, value_parser = checked::<Columns>)]
    columns: Option<String>,
    /// hjd, short (HJD - 2450000), jd, bjd, mjd, rjd or btjd, with any scale or offset as in mjd_tai and hjd-2460000
    #[arg(long, value_parser = checked::<TimeFormat>)]
    time: Option<String>,
    /// As windows-1251 or shift_jis
    #[arg(long, value_parser = checked::<Encoding>)]
    encoding: Option<String>,
    /// The one to read from a file that holds several
    #[arg(long, value_name = "NAME")]
    pub event: Option<String>,
    /// Where a dataset was taken from: earth, L2, LATITUDE,LONGITUDE, or the file of an ephemeris. It can be repeated
    #[arg(long = "observer", value_name = "DATASET=WHERE", value_parser = observer)]
    observers: Vec<Sighting>,
    /// Those of the columns obs_x, obs_y and obs_z: equatorial or ecliptic
    #[arg(long, value_parser = checked::<Axes>)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    axes: Option<String>,
    /// The datasets whose flux falls as the star brightens, as "a,b", or none [default: as the other data show]
    #[arg(long, value_name = "DATASETS")]
    flip: Option<String>,
    /// Keep the rows that a quality flag marks as bad
    #[arg(long)]
    keep_flagged: bool,
}

#[derive(Clone, Serialize, Deserialize)]
struct Sighting {
    dataset: String,
    observer: String,
}

/// A file's path is made absolute, since a season may be resumed from anywhere.
fn observer(text: &str) -> Result<Sighting, String> {
    let (dataset, observer) =
        text.split_once('=').ok_or("write DATASET=WHERE, as in Spitzer=horizons.txt")?;
    let in_file =
        matches!(Observer::named(observer).map_err(|error| error.to_string())?, Observer::Spacecraft(_));
    let path = std::path::absolute(observer).ok().filter(|_| in_file);
    Ok(Sighting {
        dataset: dataset.into(),
        observer: path.map_or(observer.into(), |own| own.display().to_string()),
    })
}

impl ReadFlags {
    pub fn options(&self) -> Result<ReadOptions, String> {
        fn parsed<T: FromStr>(text: Option<&String>) -> Result<Option<T>, T::Err> {
            text.map(|text| text.parse()).transpose()
        }
        Ok(ReadOptions {
            scale: parsed(self.scale.as_ref())?,
            columns: parsed(self.columns.as_ref())?,
            time: parsed(self.time.as_ref())?,
            encoding: parsed(self.encoding.as_ref())?,
            event: self.event.clone(),
            coordinates: None,
            observers: self.observers.iter().map(|own| (own.dataset.clone(), own.observer.clone())).collect(),
            axes: parsed(self.axes.as_ref())?,
            flip: self.flip.clone(),
            keep_flagged: self.keep_flagged,
        })
    }
}

/// The parts of the model that are asked for (true) or ruled out (false). The evidence decides on the others.
#[derive(PartialEq, Serialize)]
pub(super) struct Parts {
    parallax: Option<bool>,
    orbit: Option<bool>,
    xallarap: Option<bool>,
    limb: Option<bool>,
}

impl FitFlags {
    pub fn parts(&self) -> Parts {
        let motion = |is_asked: bool| (is_asked || self.no_effects).then_some(is_asked);
        Parts {
            parallax: motion(self.parallax),
            orbit: motion(self.orbit),
            xallarap: motion(self.xallarap),
            limb: self.fit_limb.then_some(true),
        }
    }

    /// Whether the fit may change the sign of a dataset's flux.
    pub fn orients(&self) -> bool {
        !self.raw && self.reading.flip.is_none()
    }

    /// Each script that is named, with its flag.
    pub fn scripts(&mut self) -> impl Iterator<Item = (&'static str, &mut PathBuf)> {
        let all = [
            ("recipe", &mut self.recipe),
            ("prior", &mut self.prior),
            ("family", &mut self.family),
            ("starts", &mut self.starts),
        ];
        all.into_iter().filter_map(|(flag, path)| Some((flag, path.as_mut()?)))
    }

    /// As they would be typed, but for the scripts.
    pub fn words(&self) -> Vec<String> {
        let ReadFlags { scale, columns, time, encoding, event, observers, axes, flip, keep_flagged } =
            self.reading.clone();
        let switches = [
            ("raw", self.raw),
            ("sensitivity", self.extras.sensitivity),
            ("parallax", self.parallax),
            ("orbit", self.orbit),
            ("xallarap", self.xallarap),
            ("fit-limb", self.fit_limb),
            ("no-effects", self.no_effects),
            ("keep-flagged", keep_flagged),
        ];
        let values = [
            ("until", self.until.map(|time| time.to_string())),
            ("seed", Some(self.seed.to_string())),
            ("limb", self.limb.map(|limb| limb.to_string())),
            ("budget", Some(self.budget.to_string())),
            ("site", self.extras.site.clone()),
            ("night", self.extras.night.map(|hours| hours.to_string())),
            ("scale", scale),
            ("columns", columns),
            ("time", time),
            ("encoding", encoding),
            ("event", event),
            ("axes", axes),
            ("flip", flip),
        ];
        let observers = observers.iter().map(|own| format!("--observer={}={}", own.dataset, own.observer));
        let switches = switches.into_iter().filter(|(_, is_on)| *is_on).map(|(name, _)| format!("--{name}"));
        switches
            .chain(values.into_iter().filter_map(|(name, value)| Some(format!("--{name}={}", value?))))
            .chain(observers)
            .collect()
    }
}

#[derive(Args)]
#[command(next_help_heading = "On a cluster")]
pub(super) struct WorkerFlags {
    /// Submit to Slurm whatever is still to do
    #[arg(long)]
    slurm: bool,
    /// The size of the job array
    #[arg(long, value_name = "N", default_value_t = Slurm::DEFAULT_SHARDS, requires = "slurm")]
    shards: usize,
    /// The most tasks of an array that run at the same time [default: all]
    #[arg(long, value_name = "N", requires = "slurm")]
    at_once: Option<usize>,
    /// Wait for the jobs, and print the result
    #[arg(long, requires = "slurm")]
    wait: bool,
    /// Print the job scripts, and submit nothing
    #[arg(long, requires = "slurm", conflicts_with = "wait")]
    dry_run: bool,
    /// Do only this share of the work, for a scheduler other than Slurm; `caustica merge` finishes it
    #[arg(long, value_name = "I/N", conflicts_with = "slurm")]
    shard: Option<Shard>,
    /// After --, options for sbatch, such as --partition=short --time=30
    #[arg(last = true, value_name = "SBATCH_OPTION", requires = "slurm")]
    options: Vec<String>,
}

impl WorkerFlags {
    pub fn workers(self, must_wait: bool) -> Result<Workers, Failure> {
        if !self.slurm {
            return Ok(self.shard.map_or(Workers::ThisProcess, Workers::Shard));
        }
        let slurm = Slurm {
            shards: self.shards,
            at_once: self.at_once,
            options: self.options,
            waits: self.wait || must_wait,
            is_dry_run: self.dry_run,
        };
        slurm.check()?;
        Ok(Workers::Slurm(slurm))
    }
}
