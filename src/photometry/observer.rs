//! Where a dataset was taken from.

use std::f64::consts::TAU;
use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use super::solar_system::{J2000, KILOMETRES_PER_AU, LIGHT_DAYS_PER_AU, earth, to_ecliptic};
use super::{Dataset, printable};

/// L2 lies beyond the Earth by this share of its distance from the Sun.
const L2_SHARE: f64 = 0.010_08;

/// Of the WGS 84 ellipsoid, in km.
const EARTH_RADIUS: f64 = 6378.137;
const ECCENTRICITY_SQUARED: f64 = 0.006_694_38;

/// From this many au away, a light curve differs too much from the Earth's to be fitted without parallax.
const DISTANT: f64 = 0.1;

/// In days: positions closer than this add nothing to an ephemeris, and it holds for that long beyond its ends.
const FINEST_STEP: f64 = 0.25;

/// Parallax is reckoned for each dataset from its own observer.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Observer {
    /// Its centre.
    #[default]
    Earth,
    /// At sea level, in degrees north and east.
    Site {
        latitude: f64,
        longitude: f64,
    },
    /// The point itself. A spacecraft's orbit about it is up to 0.006 au wide.
    L2,
    Spacecraft(Ephemeris),
}

/// A spacecraft's positions in time. Clones are cheap.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ephemeris(Arc<[Fix]>);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Fix {
    pub time: f64,
    /// From the Earth's centre, in au and ecliptic J2000 coordinates.
    pub place: [f64; 3],
}

impl Ephemeris {
    /// None if no fix is finite.
    pub(super) fn new(mut fixes: Vec<Fix>) -> Option<Self> {
        fixes.retain(|own| (own.time + own.place.iter().sum::<f64>()).is_finite());
        fixes.sort_by(|a, b| a.time.total_cmp(&b.time));
        fixes.dedup_by(|later, kept| later.time - kept.time < FINEST_STEP);
        (!fixes.is_empty()).then(|| Self(fixes.into()))
    }

    pub(super) fn span(&self) -> RangeInclusive<f64> {
        let [first, last] = [self.0.first(), self.0.last()].map(|own| own.map_or(0.0, |fix| fix.time));
        first - FINEST_STEP..=last + FINEST_STEP
    }

    /// Lagrange's cubic through the four nearest fixes. Beyond its span the spacecraft stands still.
    pub(super) fn place(&self, time: f64) -> Vector3<f64> {
        let time = time.clamp(*self.span().start(), *self.span().end());
        let end = (self.0.partition_point(|own| own.time < time) + 2).max(4).min(self.0.len());
        let near = &self.0[end.saturating_sub(4)..end];
        let weight = |own: &Fix| -> f64 {
            let others = near.iter().filter(|other| other.time != own.time);
            others.map(|other| (time - other.time) / (own.time - other.time)).product()
        };
        near.iter().map(|own| weight(own) * Vector3::from(own.place)).sum()
    }
}

impl Observer {
    /// None if there is no such place.
    pub(super) fn site(latitude: f64, longitude: f64) -> Option<Self> {
        (latitude.abs() <= 90.0 && longitude.abs() <= 360.0).then_some(Self::Site { latitude, longitude })
    }

    pub fn is_earth(&self) -> bool {
        matches!(self, Self::Earth)
    }

    pub(super) fn is_distant_at(&self, time: f64) -> bool {
        matches!(self, Self::Spacecraft(ephemeris) if ephemeris.place(time).norm() > DISTANT)
    }

    /// From the Earth's centre, in au and ecliptic J2000 coordinates, at an HJD of light from `direction`.
    pub(crate) fn place(&self, time: f64, direction: Vector3<f64>) -> Vector3<f64> {
        match self {
            Self::Earth => Vector3::zeros(),
            Self::Site { latitude, longitude } => {
                let days = time - LIGHT_DAYS_PER_AU * earth(time).dot(&direction) - J2000;
                // The Earth's rotation angle (IAU 2000).
                let angle = TAU * (0.779_057_273_264 + 1.002_737_811_911_354 * days) + longitude.to_radians();
                let (sin, cos) = latitude.to_radians().sin_cos();
                let radius =
                    EARTH_RADIUS / (1.0 - ECCENTRICITY_SQUARED * sin * sin).sqrt() / KILOMETRES_PER_AU;
                let up = (1.0 - ECCENTRICITY_SQUARED) * sin;
                radius * to_ecliptic(Vector3::new(cos * angle.cos(), cos * angle.sin(), up))
            }
            Self::L2 => L2_SHARE * earth(time),
            Self::Spacecraft(ephemeris) => ephemeris.place(time),
        }
    }

    /// Fails if an ephemeris does not cover the dataset.
    pub(super) fn check_for(&self, dataset: &Dataset) -> Result<(), String> {
        let Self::Spacecraft(ephemeris) = self else { return Ok(()) };
        let span = ephemeris.span();
        dataset.points.iter().find(|point| !span.contains(&point.time)).map_or(Ok(()), |point| {
            let (name, from, to) = (printable(&dataset.name), span.start(), span.end());
            Err(format!(
                "{name} has a point at {:.2}, but its ephemeris runs from {from:.1} to {to:.1}; get one that covers the data",
                point.time
            ))
        })
    }
}

impl fmt::Display for Observer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Earth => f.write_str("the Earth"),
            Self::Site { latitude, longitude } => {
                write!(f, "latitude {latitude}°, longitude {longitude}° east")
            }
            Self::L2 => f.write_str("L2"),
            Self::Spacecraft(Ephemeris(fixes)) => {
                let farthest = fixes.iter().map(|own| Vector3::from(own.place).norm()).fold(0.0, f64::max);
                write!(f, "a spacecraft up to {farthest:.3} au from the Earth")
            }
        }
    }
}
