//! The Earth's orbit, good to about 1e-4 au from 1800 to 2050.

use nalgebra::{Rotation3, Vector3};

use crate::lens::Position;
use crate::photometry::Coordinates;

/// J2000.0 as HJD - 2450000.
const J2000: f64 = 1545.0;
const OBLIQUITY_DEGREES: f64 = 23.439_28;

/// The Earth's distance from the Earth-Moon barycentre, in au.
const MOON_WOBBLE: f64 = 3.122e-5;

/// The Earth from the Sun, in au and ecliptic J2000 coordinates: the mean elements of the Earth-Moon barycentre
/// (Standish 1992), and the Moon's mean longitude.
fn earth(time: f64) -> Vector3<f64> {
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

/// The sky toward an event, seen from an observer who keeps the Earth's velocity of one moment.
pub(crate) struct GeocentricFrame {
    north: Vector3<f64>,
    east: Vector3<f64>,
    t_ref: f64,
    position: Vector3<f64>,
    velocity: Vector3<f64>,
}

impl GeocentricFrame {
    pub fn new(toward: Coordinates, t_ref: f64) -> Self {
        let to_ecliptic = Rotation3::from_axis_angle(&Vector3::x_axis(), -OBLIQUITY_DEGREES.to_radians());
        let ((sin_ra, cos_ra), (sin_dec, cos_dec)) =
            (toward.ra.to_radians().sin_cos(), toward.dec.to_radians().sin_cos());
        const STEP: f64 = 0.01;
        Self {
            north: to_ecliptic * Vector3::new(-sin_dec * cos_ra, -sin_dec * sin_ra, cos_dec),
            east: to_ecliptic * Vector3::new(-sin_ra, cos_ra, 0.0),
            t_ref,
            position: earth(t_ref),
            velocity: (earth(t_ref + STEP) - earth(t_ref - STEP)) / (2.0 * STEP),
        }
    }

    /// As north + i east, in au.
    pub fn sun_offset(&self, time: f64) -> Position {
        let offset = self.position + self.velocity * (time - self.t_ref) - earth(time);
        Position::new(offset.dot(&self.north), offset.dot(&self.east))
    }
}

/// A time in HJD - 2450000 as a date and time of day in UTC, to the minute. Without coordinates the light's
/// travel time across the Earth's orbit, up to 8 minutes, is left in.
pub fn utc(time: f64, toward: Option<Coordinates>) -> String {
    const UNIX_EPOCH: f64 = 2_440_587.5 - 2_450_000.0;
    const LIGHT_DAYS_PER_AU: f64 = 499.004_784 / 86_400.0;
    let head_start = toward.map_or(0.0, |toward| {
        let frame = GeocentricFrame::new(toward, time);
        LIGHT_DAYS_PER_AU * frame.position.dot(&frame.east.cross(&frame.north))
    });
    let minutes = ((time - head_start - UNIX_EPOCH) * 1440.0).round();
    let moment = jiff::Timestamp::from_second((minutes * 60.0) as i64).ok().filter(|_| minutes.is_finite());
    moment.map_or("no date".into(), |moment| moment.strftime("%Y-%m-%d %H:%M UTC").to_string())
}
