//! The measurements of one telescope in one band.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Condition, Conditions, Correlation, Observer};
use crate::sorting::SortByValue;

/// The magnitude of unit flux.
pub const ZERO_POINT: f64 = 22.0;

/// Magnitudes per unit of fractional flux: 2.5 / ln 10.
pub(super) const MAGNITUDES_PER_FRACTION: f64 = 2.5 / std::f64::consts::LN_10;

pub fn flux_of(magnitude: f64) -> f64 {
    10f64.powf(-0.4 * (magnitude - ZERO_POINT))
}

pub fn magnitude_of(flux: f64) -> f64 {
    ZERO_POINT - 2.5 * flux.log10()
}

/// What the photometry was given in. It is always held and fitted in flux.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Scale {
    /// Total flux, on the zero point of magnitudes. Where it was read as flux, a faint point may lie below zero.
    #[serde(alias = "mag")]
    Magnitude,
    /// Flux on any scale and from any zero, as difference imaging gives it.
    Flux,
}

impl std::str::FromStr for Scale {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.trim().to_lowercase().as_str() {
            "magnitude" | "mag" => Ok(Self::Magnitude),
            "flux" => Ok(Self::Flux),
            _ => Err(format!("the scale is \"magnitude\" or \"flux\", not {text:?}")),
        }
    }
}

impl Scale {
    pub(super) fn word(self) -> &'static str {
        match self {
            Self::Magnitude => "magnitude",
            Self::Flux => "flux",
        }
    }
}

/// One measurement, at a time in HJD - 2450000.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Point {
    pub time: f64,
    pub flux: f64,
    pub error: f64,
    #[serde(default, skip_serializing_if = "Conditions::are_unknown")]
    pub conditions: Conditions,
}

impl Point {
    pub const fn new(time: f64, flux: f64, error: f64) -> Self {
        Self { time, flux, error, conditions: Conditions::UNKNOWN }
    }

    pub fn from_magnitude(time: f64, magnitude: f64, error: f64) -> Self {
        let flux = flux_of(magnitude);
        Self::new(time, flux, flux * error / MAGNITUDES_PER_FRACTION)
    }

    pub fn magnitude_error(&self) -> f64 {
        MAGNITUDES_PER_FRACTION * self.error / self.flux
    }

    /// Its time and its weight, as one of several in a mean.
    pub(crate) fn as_member(&self) -> [f64; 2] {
        [self.time, self.error.powi(-2)]
    }

    pub(super) fn on_scale(scale: Scale, time: f64, value: f64, error: f64) -> Self {
        match scale {
            Scale::Magnitude => Self::from_magnitude(time, value, error),
            Scale::Flux => Self::new(time, value, error),
        }
    }

    pub(super) fn is_usable(&self) -> bool {
        // The weight 1 / error^2 has to be finite too.
        self.time.is_finite() && self.flux.is_finite() && self.error > 0.0 && self.error.powi(2).is_normal()
    }
}

/// Measurements that share one source flux, blend flux and limb darkening.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Dataset {
    pub name: String,
    pub band: Option<String>,
    pub scale: Scale,
    /// Linear limb-darkening coefficient; where absent, the model's holds.
    pub limb: Option<f64>,
    #[serde(default, skip_serializing_if = "Observer::is_earth")]
    pub observer: Observer,
    /// In order of time, all finite, with positive errors.
    pub points: Vec<Point>,
    /// Once its noise has been fitted: what its points share, beside their own errors.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub correlation: Option<Arc<Correlation>>,
}

impl Dataset {
    pub fn new(name: impl Into<String>, scale: Scale, mut points: Vec<Point>) -> Self {
        points.sort_by_value(|point| point.time);
        Self {
            name: name.into(),
            band: None,
            scale,
            limb: None,
            observer: Observer::Earth,
            points,
            correlation: None,
        }
    }

    /// Other points of the same telescope and band. They must be in order of time.
    pub fn with_points(&self, points: Vec<Point>) -> Self {
        let (name, band, observer) = (self.name.clone(), self.band.clone(), self.observer.clone());
        Self { name, band, observer, points, correlation: self.correlation.clone(), ..*self }
    }

    /// Whether it is known for any point.
    pub fn has(&self, condition: Condition) -> bool {
        self.points.iter().any(|point| point.conditions.get(condition).is_some())
    }

    /// Whether it was taken from so far away that no model without parallax fits it along with the Earth's data.
    pub fn is_distant(&self) -> bool {
        self.points.iter().any(|point| self.observer.is_distant_at(point.time))
    }
}
