//! A line of sight in Galactic coordinates.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::error::{GalaxyError, Result, check};
use crate::photometry::Coordinates;

const BULGE_LIMIT: f64 = 15.0;
const NORTH_GALACTIC_POLE: Coordinates = Coordinates { ra: 192.859_48, dec: 27.128_25 };
const LONGITUDE_OF_CELESTIAL_POLE: f64 = 122.931_92;

/// Galactic longitude and latitude in degrees. The default is Baade's Window.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Direction {
    pub l: f64,
    pub b: f64,
}

impl Default for Direction {
    fn default() -> Self {
        Self { l: 1.0, b: -3.9 }
    }
}

impl Direction {
    /// Takes l = 359 as -1, and refuses a direction outside the bulge.
    pub fn new(l: f64, b: f64) -> Result<Self> {
        check("l", l, -360.0..=360.0)?;
        check("b", b, -90.0..=90.0)?;
        let l = l - 360.0 * (l / 360.0).round();
        if l.abs().max(b.abs()) > BULGE_LIMIT {
            return Err(GalaxyError::OutsideBulge { l, b, limit: BULGE_LIMIT });
        }
        Ok(Self { l, b })
    }

    pub fn from_coordinates(coordinates: Coordinates) -> Result<Self> {
        check("the right ascension in degrees", coordinates.ra, 0.0..=360.0)?;
        check("the declination in degrees", coordinates.dec, -90.0..=90.0)?;
        let (sin_dec, cos_dec) = coordinates.dec.to_radians().sin_cos();
        let (sin_pole, cos_pole) = NORTH_GALACTIC_POLE.dec.to_radians().sin_cos();
        let (sin_ra, cos_ra) = (coordinates.ra - NORTH_GALACTIC_POLE.ra).to_radians().sin_cos();
        let sin_b = sin_dec * sin_pole + cos_dec * cos_pole * cos_ra;
        let from_pole = (cos_dec * sin_ra).atan2(sin_dec * cos_pole - cos_dec * sin_pole * cos_ra);
        let b = sin_b.clamp(-1.0, 1.0).asin();
        Self::new(LONGITUDE_OF_CELESTIAL_POLE - from_pole.to_degrees(), b.to_degrees())
    }
}

/// Its position angle there, in radians east of north.
pub(super) fn galactic_north(at: Coordinates) -> f64 {
    let ((sin_dec, cos_dec), (sin_ra, cos_ra)) =
        (at.dec.to_radians().sin_cos(), (NORTH_GALACTIC_POLE.ra - at.ra).to_radians().sin_cos());
    sin_ra.atan2(cos_dec * NORTH_GALACTIC_POLE.dec.to_radians().tan() - sin_dec * cos_ra)
}

impl fmt::Display for Direction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "(l, b) = ({:.2}, {:.2})", self.l, self.b)
    }
}
