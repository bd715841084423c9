//! What a user can say about files that do not speak for themselves.

use std::collections::BTreeMap;
use std::str::FromStr;

use serde::Deserialize;

use super::names::Role;
use super::time::{FULL_DATES, JD_OF_MJD_ZERO, JD_OF_ZERO, clock_of, named_offset};
use crate::photometry::clock::Clock;
use crate::photometry::{Coordinates, Scale};

/// The first four are parsed from a plain string, by `FromStr` or serde.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ReadOptions {
    pub scale: Option<Scale>,
    pub columns: Option<Columns>,
    pub time: Option<TimeFormat>,
    pub encoding: Option<Encoding>,
    /// The one to read, from a file that holds several.
    pub event: Option<String>,
    /// In place of any that the files give. Times are corrected for it.
    pub coordinates: Option<Coordinates>,
    /// By a dataset's name or its first words, what [`Observer::named`](crate::photometry::Observer::named) takes.
    pub observers: BTreeMap<String, String>,
    /// The datasets whose flux has its sign reversed, as "a,b" or "none". Without it that is told from the data.
    pub flip: Option<String>,
    pub keep_flagged: bool,
    /// Those of the columns `obs_x`, `obs_y` and `obs_z`.
    pub axes: Option<Axes>,
}

/// Of J2000.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub enum Axes {
    Equatorial,
    Ecliptic,
}

impl FromStr for Axes {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.to_lowercase().as_str() {
            "equatorial" | "icrs" | "icrf" => Ok(Self::Equatorial),
            "ecliptic" => Ok(Self::Ecliptic),
            _ => Err(format!("the axes are \"equatorial\" or \"ecliptic\", not {text:?}")),
        }
    }
}

/// How dates are written: "hjd", "short" (HJD - 2450000), "jd", "bjd", "mjd", "hmjd", "bmjd", "rjd", "btjd" or "bkjd", with any scale and
/// offset as in "bjd_utc" or "hjd-2460000".
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct TimeFormat {
    /// What must be added to make a Julian date.
    pub(super) offset: f64,
    pub(super) clock: Clock,
}

impl FromStr for TimeFormat {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let plain = text.to_lowercase().replace(' ', "");
        let (name, number) =
            plain.split_once('-').map_or((plain.as_str(), None), |(name, own)| (name, Some(own)));
        let (dates, scale) = name.split_once('_').unwrap_or((name, "utc"));
        let offset = match (dates, number) {
            ("hjd" | "jd" | "bjd", None) => Some(0.0),
            ("short", None) if dates == name => Some(JD_OF_ZERO),
            ("mjd" | "hmjd" | "bmjd", None) => Some(JD_OF_MJD_ZERO),
            ("hjd" | "jd" | "bjd", Some(number)) => number.parse().ok().filter(|n| FULL_DATES.contains(n)),
            (_, None) => named_offset(dates),
            _ => None,
        };
        let offset = offset.filter(|_| ["utc", "tai", "tt", "tdb", "tcb"].contains(&scale));
        offset.map(|offset| Self { offset, clock: clock_of(name).unwrap_or(Clock::HJD) }).ok_or_else(|| {
            format!(
                "time is \"hjd\", \"short\", \"jd\", \"bjd\", \"mjd\", \"rjd\" or \"btjd\", with any scale or offset as in \"mjd_tai\" and \
                 \"hjd-2460000\", not {text:?}"
            )
        })
    }
}

/// A text encoding, by its WHATWG label, such as "windows-1251" or "shift_jis".
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct Encoding(pub(super) &'static encoding_rs::Encoding);

impl FromStr for Encoding {
    type Err = String;

    fn from_str(label: &str) -> Result<Self, String> {
        encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()).map(Self).ok_or_else(|| {
            format!(
                "{label:?} is not an encoding; labels are like \"utf-16le\", \"windows-1251\", \"shift_jis\""
            )
        })
    }
}

/// Which columns to read: "mag,err,time" (what each holds), "HJD,Imag,e_Imag" or "3,1,2"
/// (where the time, value and error are), or "time=HJD,flux=4,err=5,dataset=Site".
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct Columns(pub(super) Selection);

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Selection {
    List(Vec<String>),
    Keyed(Vec<(Role, String)>),
}

impl Columns {
    pub(super) fn mentions(&self, name: &str) -> bool {
        let same = |item: &String| super::names::is_called(name, item);
        match &self.0 {
            Selection::List(items) => items.iter().any(same),
            Selection::Keyed(pairs) => pairs.iter().any(|(_, item)| same(item)),
        }
    }
}

impl FromStr for Columns {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let items: Vec<String> = text.split(',').map(|item| item.trim().to_owned()).collect();
        if items.len() < 3 && !text.contains('=') {
            return Err(format!(
                "columns needs a time, a value and an error, as in \"time,mag,err\", not {text:?}"
            ));
        }
        if !text.contains('=') {
            return Ok(Self(Selection::List(items)));
        }
        let pair = |item: &String| {
            let pair =
                item.split_once('=').and_then(|(key, column)| Some((Role::of(key)?, column.trim().into())));
            pair.ok_or_else(|| {
                format!(
                    "{item:?} is not KEY=COLUMN, with a key of time, mag, flux, value, err, dataset or band"
                )
            })
        };
        Ok(Self(Selection::Keyed(items.iter().map(pair).collect::<Result<_, _>>()?)))
    }
}

macro_rules! try_from_string {
    ($($option:ty),*) => {$(
        impl TryFrom<String> for $option {
            type Error = String;

            fn try_from(text: String) -> Result<Self, String> {
                text.parse()
            }
        }
    )*};
}
try_from_string!(TimeFormat, Encoding, Columns, Axes);
