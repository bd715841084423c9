//! A source's angular radius from its colour and magnitude.

use std::f64::consts::LN_10;

use super::error::{Result, check};
use super::measurement::Measurement;
use super::units::MICRO_PER_MILLI;

// Adams, Boyajian & von Braun (2018, MNRAS 473, 3608), for all luminosity classes:
// log10(diameter in mas) = INTERCEPT + COLOUR_SLOPE (V - I) - 0.2 I.
const INTERCEPT: f64 = 0.542;
const COLOUR_SLOPE: f64 = 0.391;
const SCATTER_DEX: f64 = 0.028;

/// theta_* in microarcseconds from the dereddened V - I and I. The error includes the relation's scatter.
pub fn theta_star_from_colour(v_minus_i: Measurement, i: Measurement) -> Result<Measurement> {
    check("the dereddened V - I", v_minus_i.value, -0.05..=1.74)?;
    check("the error of V - I", v_minus_i.error, 0.0..=1.0)?;
    check("the dereddened I", i.value, -5.0..=30.0)?;
    check("the error of I", i.error, 0.0..=3.0)?;
    let diameter = 10_f64.powf(INTERCEPT + COLOUR_SLOPE * v_minus_i.value - 0.2 * i.value);
    let radius = 0.5 * MICRO_PER_MILLI * diameter;
    let dex = SCATTER_DEX.hypot(COLOUR_SLOPE * v_minus_i.error).hypot(0.2 * i.error);
    Ok(Measurement::new(radius, radius * LN_10 * dex))
}
