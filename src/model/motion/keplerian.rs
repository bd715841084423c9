//! A lens whose two masses circle each other, at a speed that Kepler's law allows (Skowron et al. 2011).
//!
//! At t_ref the secondary is at (d, 0, z) from the primary, and moves by (dd_dt, d dalpha_dt, dz_dt). On a circle the
//! two are at right angles, which gives z.

use std::f64::consts::{PI, TAU};

use super::linear_orbit::{BURDEN, TURNING, WIDENING};
use super::{Burden, DAYS_PER_YEAR, Displacement, Expected, Law, MotionParameter, Movement, Mover, Pace};
use crate::lens::{Position, length, turn_by};

/// The share of the speed that a start has on the sky, if it has any.
const SEEN_SHARE: f64 = 0.6;
/// The median of d over the radius, for any orientation.
const USUAL_FORESHORTENING: f64 = 0.87;

/// A light curve does not tell toward from away.
const RECEDING: MotionParameter = MotionParameter {
    name: "dz_dt",
    default: None,
    width: 1.0,
    bounds: [1e-6, 1e3],
    symbol: r"$\dot z$ (yr$^{-1}$)",
    mulensmodel: ("ds_z_dt", 1.0),
    submitted: "dzdt",
    ..WIDENING
};

/// In Einstein radii and years.
struct Circle {
    /// On the sky.
    velocity: Position,
    speed: f64,
    /// d over the radius.
    foreshortening: f64,
}

impl Circle {
    fn new(values: &[f64], d: f64) -> Self {
        let (velocity, receding) = (Position::new(values[0], d * values[1]), values[2]);
        let speed = (velocity.norm_sqr() + receding * receding).sqrt();
        Self { velocity, speed, foreshortening: receding / length(Position::new(values[0], receding)) }
    }
}

#[derive(Debug)]
pub struct Keplerian;

impl Law for Keplerian {
    fn name(&self) -> &'static str {
        "orbital motion"
    }

    fn option(&self) -> &'static str {
        "orbit"
    }

    fn mover(&self) -> Mover {
        Mover::Lens
    }

    fn parameters(&self) -> &'static [MotionParameter] {
        &[WIDENING, TURNING, RECEDING]
    }

    fn exported_as(&self) -> (&'static str, &'static str) {
        ("t_0_kep", "lens-orbital-motion")
    }

    fn movement(&self, values: &[f64], d: f64) -> Movement {
        let Circle { velocity, speed, foreshortening } = Circle::new(values, d);
        let per_year = speed * foreshortening / d;
        let (quarter_on, per_day) = (velocity / per_year, per_year / DAYS_PER_YEAR);
        let at = Box::new(move |days: f64, _| {
            let Position { re: cos, im: sin } = turn_by(per_day * days);
            let secondary = quarter_on * sin + d * cos;
            let separation = length(secondary).max(f64::MIN_POSITIVE);
            Displacement { shift: Position::ZERO, turn: secondary / separation, widening: separation - d }
        });
        let turn = per_day.max(values[1].abs() / DAYS_PER_YEAR);
        // d swings between the two axes of the ellipse on the sky, whose difference bounds its rate.
        let (sum, product) = (d * d + quarter_on.norm_sqr(), d * quarter_on.im.abs());
        let widening = per_day * (sum - 2.0 * product).max(0.0).sqrt();
        Movement { at, pace: Pace { shift: 0.0, turn, widening } }
    }

    fn mirror(&self, values: &mut [f64]) {
        values[1] *= -1.0;
    }

    /// Speed squared times radius is G M, which is log-normal. The velocity's direction has the weight of its share along the
    /// line of sight: without that share a circle would have to be far wider than it looks.
    fn ln_prior(&self, values: &[f64], expected: &Expected) -> f64 {
        let speed = Circle::new(values, expected.d).speed;
        let gravity = speed * speed * expected.d / USUAL_FORESHORTENING;
        let deviate = (gravity / expected.gravity).ln() / expected.gravity_width;
        let per_ln_gravity = -0.5 * (deviate * deviate + TAU.ln()) - expected.gravity_width.ln();
        per_ln_gravity + (2.0 * expected.d * values[2] / (PI * speed.powi(4))).ln()
    }

    fn burden(&self) -> Burden {
        BURDEN
    }

    fn starts(&self, expected: &Expected) -> Vec<Vec<f64>> {
        let speed = (expected.gravity / expected.d).sqrt();
        let moving =
            [(0.0, 0.0), (0.0, 1.0), (0.0, -1.0), (1.0, 0.0), (-1.0, 0.0)].map(|(widening, turn)| {
                let seen = SEEN_SHARE * speed;
                vec![widening * seen, turn * seen / expected.d, seen]
            });
        moving.into()
    }
}
