//! The two spellings of a date, and the units that a parameter is easily given wrongly in.

use std::f64::consts::PI;

use super::event::ScriptEvent;
use super::lens::for_each;
use super::prelude::*;
use crate::model::{Model, Trajectory};
use crate::photometry::shortened;
use crate::script::output::warn_once;

/// An angle beyond this is taken for a mistake. Samples that are unwound about 2 pi come up to it.
const LARGEST_ANGLE: f64 = 3.0 * PI;

/// A model is far from the data at this many days, if that is also so many tE.
const FAR_DAYS: f64 = 1000.0;
const FAR_TIMESCALES: f64 = 30.0;

/// A parameter's value as it is kept: a time as HJD - 2450000.
pub(super) fn taken_in(name: &str, value: f64) -> f64 {
    if name == "alpha" && value.abs() > LARGEST_ANGLE && value.is_finite() {
        warn_once("alpha", || {
            format!(
                "`alpha` is in radians, and {value} looks like degrees: give `alpha_deg`, or {value}.to_radians()"
            )
        });
    }
    if name.starts_with("t0") || name.starts_with("t_") { shortened(value) } else { value }
}

/// A function of one time, or of an array of them.
pub(super) fn at_each_time(
    times: Dynamic,
    function: impl Fn(&[f64]) -> Fallible<Vec<f64>>,
) -> Fallible<Dynamic> {
    for_each("times", times, |times| function(&Vec::from_iter(times.iter().copied().map(shortened))))
}

/// A t0 in MJD, or counted from 2460000, gives a flat light curve and no other sign.
pub(super) fn warn_if_far(event: &ScriptEvent, model: &Model) {
    let times = event.observations().times();
    let (Some((first, last)), Trajectory { t0, t_e, .. }) =
        (times.first().zip(times.last()), model.trajectory)
    else {
        return;
    };
    let has_peak = ["t0", "tE"].iter().all(|name| model.get(name).is_some());
    if has_peak && (first - t0).max(t0 - last) > FAR_DAYS.max(FAR_TIMESCALES * t_e) {
        warn_once("t0", || {
            format!(
                "t0 is {t0}, but the data run from {first:.1} to {last:.1}; times are HJD - 2450000, or a full Julian date"
            )
        });
    }
}
