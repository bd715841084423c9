//! The Earth's motion, as it shows on the sky and on the clock.

use std::cell::RefCell;

use nalgebra::Vector3;

use crate::lens::Position;
use crate::photometry::{Coordinates, LIGHT_DAYS_PER_AU, Observer, UNIX_EPOCH, earth, to_ecliptic};

/// A thread remembers the Earth at up to 2 to this power times.
const REMEMBERED_BITS: u32 = 10;

/// A fit asks for the same times again and again: those from which its light curves are interpolated.
fn remembered_earth(time: f64) -> Vector3<f64> {
    thread_local! {
        static PLACES: RefCell<Vec<(f64, Vector3<f64>)>> = RefCell::new(vec![(f64::NAN, Vector3::zeros()); 1 << REMEMBERED_BITS]);
    }
    // Fibonacci hashing.
    let slot = time.to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - REMEMBERED_BITS);
    PLACES.with_borrow_mut(|places| {
        let known = &mut places[slot as usize];
        if known.0 != time {
            *known = (time, earth(time));
        }
        known.1
    })
}

/// The sky toward an event, seen from an observer who keeps the Earth's velocity of one moment.
#[derive(Clone, Debug)]
pub(crate) struct GeocentricFrame {
    north: Vector3<f64>,
    east: Vector3<f64>,
    t_ref: f64,
    position: Vector3<f64>,
    velocity: Vector3<f64>,
}

impl GeocentricFrame {
    pub fn new(toward: Coordinates, t_ref: f64) -> Self {
        let ((sin_ra, cos_ra), (sin_dec, cos_dec)) =
            (toward.ra.to_radians().sin_cos(), toward.dec.to_radians().sin_cos());
        const STEP: f64 = 0.01;
        Self {
            north: to_ecliptic(Vector3::new(-sin_dec * cos_ra, -sin_dec * sin_ra, cos_dec)),
            east: to_ecliptic(Vector3::new(-sin_ra, cos_ra, 0.0)),
            t_ref,
            position: earth(t_ref),
            velocity: (earth(t_ref + STEP) - earth(t_ref - STEP)) / (2.0 * STEP),
        }
    }

    /// The observer's, as north + i east in au per year.
    pub fn velocity(&self) -> Position {
        self.projected(self.velocity) * super::DAYS_PER_YEAR
    }

    /// As north + i east, in au.
    pub fn sun_offset(&self, time: f64) -> Position {
        self.sun_offset_from(time, &remembered_earth(time))
    }

    /// The same, given where the Earth is then.
    #[inline]
    pub(super) fn sun_offset_from(&self, time: f64, earth: &Vector3<f64>) -> Position {
        self.projected(self.position + self.velocity * (time - self.t_ref) - earth)
    }

    /// What an observer's distance from the Earth's centre adds to that.
    #[inline]
    pub fn displacement(&self, observer: &Observer, time: f64) -> Position {
        if matches!(observer, Observer::Earth) {
            return Position::ZERO;
        }
        -self.projected(observer.place(time, self.east.cross(&self.north)))
    }

    fn projected(&self, offset: Vector3<f64>) -> Position {
        Position::new(offset.dot(&self.north), offset.dot(&self.east))
    }
}

/// A time in HJD - 2450000 as a date and time of day in UTC, to the minute. Without coordinates the light's
/// travel time across the Earth's orbit, up to 8 minutes, is left in.
pub fn utc(time: f64, toward: Option<Coordinates>) -> String {
    let head_start = toward.map_or(0.0, |toward| LIGHT_DAYS_PER_AU * earth(time).dot(&toward.direction()));
    let minutes = ((time - head_start - UNIX_EPOCH) * 1440.0).round();
    let moment = jiff::Timestamp::from_second((minutes * 60.0) as i64).ok().filter(|_| minutes.is_finite());
    moment.map_or("no date".into(), |moment| moment.strftime("%Y-%m-%d %H:%M UTC").to_string())
}
