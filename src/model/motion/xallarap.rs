//! Xallarap: a source on a circle about a dark companion. Its shift is counted from where it is at t_ref.

use std::f64::consts::{LN_2, PI, TAU};

use super::{
    Burden, DAYS_PER_YEAR, Displacement, Expected, Law, MotionParameter, Movement, Mover, Pace, Spacing,
};
use crate::lens::Position;
use crate::model::ln_cauchy_density;

/// In days. The prior is uniform in the logarithm between them.
const PERIODS: [f64; 2] = [0.5, 5000.0];
/// In au: the radius of a source's orbit of one year, about a companion of a quarter of its mass.
const YEARLY_RADIUS: f64 = 0.2;
/// In au a day: the speed of a usual lens, projected to the source. Times tE, it is the Einstein radius there.
const PROJECTED_SPEED: f64 = 0.1;
/// The starts' frequencies are so many multiples of this, in turns per tE. An event of a few tE resolves no finer.
const FREQUENCY_STEP: f64 = 0.25;
const FREQUENCIES: u8 = 20;
/// A start's radius, as a share of the usual one.
const FIRST_RADIUS: f64 = 0.3;

const PERIOD: MotionParameter = MotionParameter {
    name: "xi_period",
    default: None,
    width: 0.15,
    bounds: PERIODS,
    spacing: Spacing::Logarithmic,
    symbol: r"$P_\xi$ (d)",
    mulensmodel: ("xi_period", 1.0),
    submitted: "xiP",
};
/// In Einstein radii.
const RADIUS: MotionParameter = MotionParameter {
    name: "xi_a",
    default: Some(1e-3),
    width: 0.05,
    bounds: [0.0, 10.0],
    spacing: Spacing::Linear,
    symbol: r"$\xi_a$",
    mulensmodel: ("xi_semimajor_axis", 1.0),
    submitted: "xiA",
};
/// From the source's heading to the line of nodes.
const NODE: MotionParameter = MotionParameter {
    name: "xi_Omega",
    default: Some(0.0),
    width: 1.0,
    bounds: [-1e3, 1e3],
    spacing: Spacing::Angle,
    symbol: r"$\xi_\Omega$ (rad)",
    mulensmodel: ("xi_Omega_node", 180.0 / PI),
    submitted: "xiOmega",
};
const INCLINATION: MotionParameter = MotionParameter {
    name: "xi_i",
    default: Some(1.0),
    bounds: [0.0, PI],
    spacing: Spacing::Linear,
    symbol: r"$\xi_i$ (rad)",
    mulensmodel: ("xi_inclination", 180.0 / PI),
    submitted: "xiI",
    ..NODE
};
/// The source's angle from the node at t_ref.
const PHASE: MotionParameter = MotionParameter {
    name: "xi_phase",
    symbol: r"$\xi_u$ (rad)",
    mulensmodel: ("xi_argument_of_latitude_reference", 180.0 / PI),
    submitted: "xiPhase",
    ..NODE
};

/// In Einstein radii, by Kepler's law.
fn usual_radius(period: f64, expected: &Expected) -> f64 {
    YEARLY_RADIUS * (period / DAYS_PER_YEAR).powf(2.0 / 3.0) / (PROJECTED_SPEED * expected.t_e)
}

#[derive(Debug)]
pub struct Xallarap;

impl Law for Xallarap {
    fn name(&self) -> &'static str {
        "xallarap"
    }

    fn option(&self) -> &'static str {
        "xallarap"
    }

    fn mover(&self) -> Mover {
        Mover::Source
    }

    fn parameters(&self) -> &'static [MotionParameter] {
        &[PERIOD, RADIUS, NODE, INCLINATION, PHASE]
    }

    fn exported_as(&self) -> (&'static str, &'static str) {
        // The challenge's own xallarap has other parameters.
        ("t_0_xi", "other")
    }

    fn movement(&self, values: &[f64], _: f64) -> Movement {
        let (per_day, radius, phase) = (TAU / values[0], values[1], values[4]);
        let (toward_node, flattening) = (Position::from_polar(radius, values[2]), values[3].cos());
        let place = move |angle: f64| {
            let (sin, cos) = angle.sin_cos();
            toward_node * Position::new(cos, flattening * sin)
        };
        let at_ref = place(phase);
        let at = Box::new(move |days: f64, _| Displacement {
            shift: place(phase + per_day * days) - at_ref,
            ..Displacement::NONE
        });
        Movement { at, pace: Pace { shift: radius * per_day, ..Pace::default() } }
    }

    fn mirror(&self, values: &mut [f64]) {
        (values[2], values[3]) = (-values[2], PI - values[3]);
    }

    /// Half a turn of both the node and the phase changes nothing.
    fn normalise(&self, values: &mut [f64]) {
        let half_turns = PI * (values[2] / PI).floor();
        (values[2], values[4]) = (values[2] - half_turns, (values[4] - half_turns).rem_euclid(TAU));
    }

    fn ln_prior(&self, values: &[f64], expected: &Expected) -> f64 {
        let radius = LN_2 + ln_cauchy_density(values[1], usual_radius(values[0], expected));
        radius - (PERIODS[1] / PERIODS[0]).ln().ln() - (PI * PI * TAU).ln()
    }

    /// Few sources have such a companion, and a wave of any period and phase fits slow noise well.
    fn burden(&self) -> Burden {
        Burden { ln_odds: -4.0, least_gain: 50.0 }
    }

    fn starts(&self, expected: &Expected) -> Vec<Vec<f64>> {
        let periods = (1..=FREQUENCIES)
            .map(|step| (expected.t_e / (FREQUENCY_STEP * f64::from(step))).clamp(PERIODS[0], PERIODS[1]));
        let at = |period: f64| {
            let radius = FIRST_RADIUS * usual_radius(period, expected);
            [0.0, PI].into_iter().flat_map(move |phase| {
                [0.25 * PI, 0.75 * PI].map(|inclination| vec![period, radius, 0.25 * PI, inclination, phase])
            })
        };
        let still = vec![expected.t_e.clamp(PERIODS[0], PERIODS[1]), 0.0, 0.0, 1.0, 0.0];
        [still].into_iter().chain(periods.flat_map(at)).collect()
    }
}
