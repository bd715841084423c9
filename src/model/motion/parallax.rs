//! Parallax, in the frame that moves with the Earth at t_ref, and in the conventions of Skowron et al. (2011).

use std::f64::consts::PI;

use super::{Burden, Displacement, Expected, Law, MotionParameter, Movement, Mover, Pace, Spacing};
use crate::lens::Position;

/// Starts to the north and south, in medians of the parallax. A light curve often measures only the east component.
const FAR_START: f64 = 2.5;
/// Of the prior's length: the root of 2^(2/3) - 1.
const MEDIAN_IN_SCALES: f64 = 0.766_421;

const NORTH: MotionParameter = MotionParameter {
    name: "piEN",
    default: Some(0.0),
    width: 0.4,
    bounds: [-100.0, 100.0],
    spacing: Spacing::Linear,
    symbol: r"$\pi_\mathrm{E,N}$",
    mulensmodel: ("pi_E_N", 1.0),
    submitted: "piEN",
};
const EAST: MotionParameter = MotionParameter {
    name: "piEE",
    symbol: r"$\pi_\mathrm{E,E}$",
    mulensmodel: ("pi_E_E", 1.0),
    submitted: "piEE",
    ..NORTH
};

#[derive(Debug)]
pub struct Parallax;

impl Law for Parallax {
    fn name(&self) -> &'static str {
        "parallax"
    }

    fn option(&self) -> &'static str {
        "parallax"
    }

    fn mover(&self) -> Mover {
        Mover::Observer
    }

    fn parameters(&self) -> &'static [MotionParameter] {
        &[NORTH, EAST]
    }

    fn exported_as(&self) -> (&'static str, &'static str) {
        ("t_0_par", "parallax")
    }

    fn movement(&self, values: &[f64], _: f64) -> Movement {
        // d tau = pi_E . sun and d u = pi_E x sun
        let conjugate = Position::new(values[0], -values[1]);
        let at =
            Box::new(move |_, sun: Position| Displacement { shift: conjugate * sun, ..Displacement::NONE });
        Movement { at, pace: Pace::default() }
    }

    fn mirror(&self, values: &mut [f64]) {
        values[0] *= -1.0;
    }

    /// Student's t in two dimensions, with three degrees of freedom, which follows the Galaxy's tail of nearby light lenses.
    fn ln_prior(&self, values: &[f64], expected: &Expected) -> f64 {
        let scale = (expected.parallax / MEDIAN_IN_SCALES).powi(2);
        (1.5 / (PI * scale)).ln() - 2.5 * ((values[0].powi(2) + values[1].powi(2)) / scale).ln_1p()
    }

    /// Every event has some, so only the economy of leaving it out speaks against it.
    fn burden(&self) -> Burden {
        Burden { ln_odds: -1.0, least_gain: 10.0 }
    }

    fn starts(&self, expected: &Expected) -> Vec<Vec<f64>> {
        [0.0, -FAR_START, FAR_START].map(|medians| vec![medians * expected.parallax, 0.0]).into()
    }
}
