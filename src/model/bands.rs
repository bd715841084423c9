//! Numbers that differ from band to band, and the limb darkening that each band is expected to have.

use std::ops::RangeInclusive;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::lens::LensError;
use crate::photometry::{Dataset, Event};

/// What stands for the band of a dataset that names none.
pub const UNNAMED: &str = "unnamed";
/// The band that speaks for any that has no value of its own.
const MAIN: &str = "I";

/// Each with its wavelength in microns, and the linear coefficient of a typical bulge source.
/// Those of V, I and Roman's filters are after Claret & Bloemen (2011);
/// the others are interpolated in wavelength.
const BANDS: [(&str, f64, f64); 19] = [
    ("B", 0.44, 0.8),
    ("g", 0.48, 0.75),
    ("V", 0.55, 0.68),
    ("G", 0.62, 0.62),
    ("R", 0.65, 0.61),
    ("r", 0.62, 0.62),
    ("I", 0.8, 0.54),
    ("i", 0.76, 0.54),
    ("z", 0.9, 0.47),
    ("Z087", 0.87, 0.45),
    ("F087", 0.87, 0.45),
    ("J", 1.25, 0.39),
    ("W146", 1.46, 0.33),
    ("W149", 1.46, 0.33),
    ("F146", 1.46, 0.33),
    ("H", 1.65, 0.33),
    ("K", 2.2, 0.28),
    ("K213", 2.13, 0.25),
    ("F213", 2.13, 0.25),
];
/// The spread from dwarfs to giants in a known band; and with that from V to H, for one that is not known.
const LIMB_WIDTH: f64 = 0.07;
const UNKNOWN_LIMB_WIDTH: f64 = 0.15;

/// One number for all bands, or one for each.
#[derive(Clone, Debug, PartialEq)]
pub struct ByBand {
    /// Empty if all share the one value.
    bands: Option<Arc<[String]>>,
    values: Vec<f64>,
}

impl ByBand {
    pub fn all(value: f64) -> Self {
        Self { bands: None, values: vec![value] }
    }

    /// None if there is no band.
    pub fn each(entries: impl IntoIterator<Item = (String, f64)>) -> Option<Self> {
        let (bands, values): (Vec<String>, Vec<f64>) = entries.into_iter().unzip();
        (!bands.is_empty()).then(|| Self { bands: Some(bands.into()), values })
    }

    /// With a value for each of the event's bands, or with just one if it has only one.
    pub(crate) fn over(event: &Event, value: impl Fn(&str) -> f64) -> Self {
        match &event.bands()[..] {
            [] => Self::all(value(UNNAMED)),
            [only] => Self::all(value(only)),
            bands => Self {
                bands: Some(bands.iter().map(|band| band.to_string()).collect()),
                values: bands.iter().map(|band| value(band)).collect(),
            },
        }
    }

    /// Which value a band takes: its own, or else that of I, or else the first.
    pub(crate) fn place_of(&self, band: &str) -> usize {
        let place = |band: &str| self.bands.as_ref()?.iter().position(|name| name == band);
        place(band).or_else(|| place(MAIN)).unwrap_or(0)
    }

    pub fn of(&self, band: &str) -> f64 {
        self.values[self.place_of(band)]
    }

    /// Where no band is given.
    pub fn usual(&self) -> f64 {
        self.of(MAIN)
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub(super) fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// Empty if all share one value.
    pub fn bands(&self) -> &[String] {
        self.bands.as_deref().unwrap_or_default()
    }

    /// Of one value as a parameter: "limb" if all bands share it, and otherwise as "limb V".
    pub(crate) fn name(&self, stem: &str, place: usize) -> String {
        self.bands().get(place).map_or(stem.into(), |band| format!("{stem} {band}"))
    }

    pub(crate) fn map(&self, change: impl Fn(f64) -> f64) -> Self {
        Self { bands: self.bands.clone(), values: self.values.iter().copied().map(change).collect() }
    }

    pub(super) fn check(&self, name: &'static str, range: RangeInclusive<f64>) -> Result<(), LensError> {
        self.values.iter().try_for_each(|&value| LensError::check(name, value, range.clone()).map(drop))
    }
}

/// The wavelength of I over that of a band, or 1 if that is not known.
pub(super) fn blueness(band: &str) -> f64 {
    let wavelength =
        |band: &str| BANDS.iter().find(|(name, ..)| *name == band).map(|(_, microns, _)| *microns);
    wavelength(MAIN).zip(wavelength(band)).map_or(1.0, |(main, own)| main / own)
}

/// A Gaussian prior on a coefficient of limb darkening.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct LimbPrior {
    pub mean: f64,
    pub width: f64,
}

impl LimbPrior {
    /// A band that is not known is taken as I, with a wider prior.
    pub fn of(band: &str) -> Self {
        let known = |band: &str| BANDS.iter().find(|(name, ..)| *name == band).map(|(.., mean)| *mean);
        match known(band) {
            Some(mean) => Self { mean, width: LIMB_WIDTH },
            None => Self { mean: known(MAIN).unwrap_or_default(), width: UNKNOWN_LIMB_WIDTH },
        }
    }
}

impl Dataset {
    /// Its band without any remark on the system, as "I" for "I (Johnson)".
    pub fn passband(&self) -> &str {
        self.band.as_deref().and_then(|band| band.split(" (").next()).unwrap_or(UNNAMED)
    }
}

impl Event {
    /// Each once, those with most points first.
    pub(crate) fn bands(&self) -> Vec<&str> {
        let mut bands = Vec::from_iter(self.datasets.iter().map(Dataset::passband));
        let points = |band: &str| -> usize {
            self.datasets.iter().filter(|set| set.passband() == band).map(|set| set.points.len()).sum()
        };
        bands.sort_by_key(|band| (std::cmp::Reverse(points(band)), *band));
        bands.dedup();
        bands
    }

    /// The limb darkening that its bands are expected to have.
    pub fn usual_limb(&self) -> ByBand {
        ByBand::over(self, |band| LimbPrior::of(band).mean)
    }
}
