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

/// A star's V - I and I.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Photometry {
    pub colour: Measurement,
    pub magnitude: Measurement,
}

// The bulge's red clump without dust: V - I after Bensby et al. (2013, A&A 549, A147), and I toward the centre after
// Nataf et al. (2013, ApJ 769, 88), whose bar lies at 40 degrees to that line of sight. The errors are our allowance.
const CLUMP_COLOUR: Measurement = Measurement { value: 1.06, error: 0.05 };
const CLUMP_MAGNITUDE: Measurement = Measurement { value: 14.443, error: 0.05 };
const BAR_ANGLE: f64 = 40.0;

/// The straight bar is trusted this far from the centre, in degrees of longitude.
const BAR_REACH: f64 = 10.0;

impl Photometry {
    /// The red clump without dust, at a Galactic longitude in degrees.
    pub fn of_clump(longitude: f64) -> Result<Self> {
        check("the longitude, for the red clump's magnitude,", longitude, -BAR_REACH..=BAR_REACH)?;
        // By the law of sines, in the triangle of the Sun, the centre and the clump.
        let distance = BAR_ANGLE.to_radians().sin() / (BAR_ANGLE + longitude).to_radians().sin();
        Ok(Self {
            colour: CLUMP_COLOUR,
            magnitude: Measurement {
                value: CLUMP_MAGNITUDE.value + 5.0 * distance.log10(),
                ..CLUMP_MAGNITUDE
            },
        })
    }

    /// Of a source that lies behind as much dust as the clump (Yoo et al. 2004), which is `seen` so and is truly `clean`.
    pub fn dereddened(&self, seen: &Self, clean: &Self) -> Self {
        let shifted = |part: fn(&Self) -> Measurement| {
            let [own, seen, clean] = [self, seen, clean].map(part);
            Measurement::new(
                own.value - seen.value + clean.value,
                own.error.hypot(seen.error).hypot(clean.error),
            )
        };
        Self { colour: shifted(|own| own.colour), magnitude: shifted(|own| own.magnitude) }
    }
}
