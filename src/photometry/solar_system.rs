//! The Earth's orbit, good to about 1e-4 au from 1800 to 2050, and the Sun's about the barycentre.

use nalgebra::{Rotation3, Vector3};

use super::Coordinates;
use crate::lens::Position;

pub(super) const KILOMETRES_PER_AU: f64 = 149_597_870.7;
pub(crate) const LIGHT_DAYS_PER_AU: f64 = 499.004_784 / 86_400.0;

/// J2000.0 as HJD - 2450000.
pub(super) const J2000: f64 = 1545.0;
const OBLIQUITY_DEGREES: f64 = 23.439_28;

/// The Earth's distance from the Earth-Moon barycentre, in au.
const MOON_WOBBLE: f64 = 3.122e-5;

/// The Earth from the Sun, in au and ecliptic J2000 coordinates: the mean elements of the Earth-Moon barycentre
/// (Standish 1992), and the Moon's mean longitude.
pub(crate) fn earth(time: f64) -> Vector3<f64> {
    let centuries = (time - J2000) / 36525.0;
    let angle = |at_epoch: f64, rate: f64| (at_epoch + rate * centuries).to_radians();
    let axis = 1.000_002_61 + 5.62e-6 * centuries;
    let e = 0.016_711_23 - 4.392e-5 * centuries;
    let perihelion = angle(102.937_681_93, 0.323_273_64);
    let mean = angle(100.464_571_66, 35_999.372_449_81) - perihelion;
    let (sin, cos) = mean.sin_cos();
    // Kepler's equation, to third order in e.
    let eccentric = mean + e * sin * (1.0 + e * cos + e * e * (1.0 - 1.5 * sin * sin));
    let in_orbit = axis * Position::new(eccentric.cos() - e, (1.0 - e * e).sqrt() * eccentric.sin());
    let at =
        in_orbit * Position::cis(perihelion) - Position::from_polar(MOON_WOBBLE, angle(218.316, 481_266.484));
    Vector3::new(at.re, at.im, at.im * angle(-1.531e-5, -0.012_946_68))
}

/// The Sun from the barycentre, to 1e-3 au: the giant planets on circles, at their mean longitudes (Standish 1992).
pub(super) fn sun(time: f64) -> Vector3<f64> {
    let centuries = (time - J2000) / 36525.0;
    let pull = |suns_per_planet: f64, axis: f64, at_epoch: f64, rate: f64| {
        Position::from_polar(-axis / suns_per_planet, (at_epoch + rate * centuries).to_radians())
    };
    let at = pull(1047.3, 5.203, 34.40, 3034.746)
        + pull(3497.9, 9.537, 49.95, 1222.494)
        + pull(22_903.0, 19.19, 313.24, 428.482)
        + pull(19_412.0, 30.07, 304.88, 218.459);
    Vector3::new(at.re, at.im, 0.0)
}

/// From equatorial J2000 coordinates.
pub(crate) fn to_ecliptic(equatorial: Vector3<f64>) -> Vector3<f64> {
    Rotation3::from_axis_angle(&Vector3::x_axis(), -OBLIQUITY_DEGREES.to_radians()) * equatorial
}

/// From ecliptic J2000 coordinates.
pub(crate) fn to_equatorial(ecliptic: Vector3<f64>) -> Vector3<f64> {
    Rotation3::from_axis_angle(&Vector3::x_axis(), OBLIQUITY_DEGREES.to_radians()) * ecliptic
}

impl Coordinates {
    /// The unit vector, in ecliptic coordinates.
    pub(crate) fn direction(self) -> Vector3<f64> {
        let (ra, dec) = (self.ra.to_radians(), self.dec.to_radians());
        to_ecliptic(Vector3::new(dec.cos() * ra.cos(), dec.cos() * ra.sin(), dec.sin()))
    }
}
