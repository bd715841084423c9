//! Constants that join the module's units.

pub(super) use crate::model::DAYS_PER_YEAR;

/// theta_E^2 = KAPPA M pi_rel, with angles in mas and M in solar masses: 4 G Msun / (c^2 au).
pub(super) const KAPPA: f64 = 8.1438;
/// The speed in km/s of 1 mas/yr at 1 kpc, which is 1 au/yr.
pub(super) const AU_PER_YEAR: f64 = 4.740_47;
/// The Sun's angular radius at 1 kpc, in microarcseconds.
pub(super) const SOLAR_RADIUS_AT_KPC: f64 = 4.650_47;
pub(super) const MICRO_PER_MILLI: f64 = 1e3;
pub(crate) const EARTHS_PER_SUN: f64 = 332_946.0;
pub(crate) const JUPITERS_PER_SUN: f64 = 1047.57;
