//! A lens whose separation and angle change at steady rates, in the conventions of Skowron et al. (2011).

use std::f64::consts::{PI, TAU};

use super::{
    Burden, DAYS_PER_YEAR, Displacement, Expected, Law, MotionParameter, Movement, Mover, Pace, Spacing,
};
use crate::lens::{Position, turn_by};

/// Of the Gaussian prior on each rate, per year.
const RATE_WIDTH: f64 = 2.0;

pub(super) const WIDENING: MotionParameter = MotionParameter {
    name: "dd_dt",
    default: Some(0.0),
    width: 1.5,
    bounds: [-1e3, 1e3],
    spacing: Spacing::Linear,
    symbol: r"$\dot d$ (yr$^{-1}$)",
    mulensmodel: ("ds_dt", 1.0),
    submitted: "dsdt",
};
pub(super) const TURNING: MotionParameter = MotionParameter {
    name: "dalpha_dt",
    symbol: r"$\dot\alpha$ (rad yr$^{-1}$)",
    mulensmodel: ("dalpha_dt", 180.0 / PI),
    submitted: "dadt",
    ..WIDENING
};
/// Every pair has an orbit, so only the economy of leaving it out speaks against it.
pub(super) const BURDEN: Burden = Burden { ln_odds: -1.0, least_gain: 10.0 };

#[derive(Debug)]
pub struct LinearOrbit;

impl Law for LinearOrbit {
    fn name(&self) -> &'static str {
        "linear orbital motion"
    }

    fn option(&self) -> &'static str {
        "linear_orbit"
    }

    /// Nothing keeps it bound.
    fn is_usual(&self) -> bool {
        false
    }

    fn mover(&self) -> Mover {
        Mover::Lens
    }

    fn parameters(&self) -> &'static [MotionParameter] {
        &[WIDENING, TURNING]
    }

    fn exported_as(&self) -> (&'static str, &'static str) {
        ("t_0_kep", "lens-orbital-motion")
    }

    fn movement(&self, values: &[f64], _: f64) -> Movement {
        let [widening, turn] = [values[0], values[1]].map(|rate| rate / DAYS_PER_YEAR);
        let at = Box::new(move |days: f64, _| Displacement {
            shift: Position::ZERO,
            turn: turn_by(turn * days),
            widening: widening * days,
        });
        Movement { at, pace: Pace { shift: 0.0, turn: turn.abs(), widening: widening.abs() } }
    }

    fn mirror(&self, values: &mut [f64]) {
        values[1] *= -1.0;
    }

    fn ln_prior(&self, values: &[f64], _: &Expected) -> f64 {
        -0.5 * (values[0].powi(2) + values[1].powi(2)) / RATE_WIDTH.powi(2) - (TAU * RATE_WIDTH.powi(2)).ln()
    }

    fn burden(&self) -> Burden {
        BURDEN
    }

    fn starts(&self, _: &Expected) -> Vec<Vec<f64>> {
        [0.0, -1.0, 1.0].map(|side| vec![0.3 * side, side]).into()
    }
}
