//! Where and by which clock a time was taken, and the way from there to HJD in UTC.

use std::fmt;

use super::solar_system::{LIGHT_DAYS_PER_AU, earth, sun};
use super::{Coordinates, Observer};

/// 1970, as JD - 2450000.
pub(crate) const UNIX_EPOCH: f64 = 2_440_587.5 - 2_450_000.0;

/// TAI - UTC before the first of these dates, in JD - 2450000, and the dates on which it grew by a second (IERS).
const SECONDS_IN_1990: f64 = 25.0;
const LEAP_SECONDS: [f64; 12] =
    [-1742.5, -1195.5, -830.5, -465.5, 83.5, 630.5, 1179.5, 3736.5, 4832.5, 6109.5, 7204.5, 7754.5];
const TT_LESS_TAI: f64 = 32.184;

/// TCB gains on TDB at this rate, since 1977 (IAU 2006, resolution B3).
const TCB_RATE: f64 = 1.550_519_768e-8;
const TCB_EPOCH: f64 = 2_443_144.5 - 2_450_000.0;

/// Where the light's arrival is timed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Place {
    Telescope,
    Sun,
    Barycentre,
}

/// TT and TDB differ by under 2 ms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum TimeScale {
    Utc,
    Tai,
    Tt,
    Tdb,
    Tcb,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Clock {
    pub place: Place,
    pub scale: TimeScale,
}

impl TimeScale {
    fn seconds_ahead_of_utc(self, time: f64) -> f64 {
        let tai = SECONDS_IN_1990 + LEAP_SECONDS.partition_point(|date| *date <= time) as f64;
        match self {
            Self::Utc => 0.0,
            Self::Tai => tai,
            Self::Tt | Self::Tdb => tai + TT_LESS_TAI,
            Self::Tcb => tai + TT_LESS_TAI + TCB_RATE * (time - TCB_EPOCH) * 86_400.0,
        }
    }
}

impl Clock {
    /// That of every [`super::Point`].
    pub const HJD: Self = Self { place: Place::Sun, scale: TimeScale::Utc };

    /// In days, what brings a time of this clock to [`Self::HJD`].
    pub fn correction(self, time: f64, toward: Coordinates, observer: &Observer) -> f64 {
        let direction = toward.direction();
        let from_sun = match self.place {
            Place::Telescope => (earth(time) + observer.place(time, direction)).dot(&direction),
            Place::Sun => 0.0,
            Place::Barycentre => -sun(time).dot(&direction),
        };
        LIGHT_DAYS_PER_AU * from_sun - self.scale.seconds_ahead_of_utc(time) / 86_400.0
    }
}

/// BJD in TDB, from HJD in UTC. Both count from 2450000.
pub(crate) fn barycentric(time: f64, toward: Coordinates) -> f64 {
    let clock = Clock { place: Place::Barycentre, scale: TimeScale::Tdb };
    time - clock.correction(time, toward, &Observer::Earth)
}

impl fmt::Display for Clock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let dates = match self.place {
            Place::Telescope => "JD",
            Place::Sun => "HJD",
            Place::Barycentre => "BJD",
        };
        write!(f, "{dates} ({})", format!("{:?}", self.scale).to_uppercase())
    }
}
