//! A short stretch of a fold, as quintic polynomials in the phase of the shear.

use std::ops::{Add, Mul, Sub};

use super::Position;
use super::critical::Knot;

/// Coefficients of t^0 to t^5.
#[derive(Clone, Copy, Debug)]
struct Quintic<T>([T; 6]);

impl<T: Copy + Add<Output = T> + Sub<Output = T> + Mul<f64, Output = T>> Quintic<T> {
    /// From the value and two derivatives at t = 0 and t = 1.
    fn hermite([p0, v0, a0]: [T; 3], [p1, v1, a1]: [T; 3]) -> Self {
        let (p, v, a) = (p1 - p0 - v0 - a0 * 0.5, v1 - v0 - a0, a1 - a0);
        Self([
            p0,
            v0,
            a0 * 0.5,
            p * 10.0 - v * 4.0 + a * 0.5,
            v * 7.0 - p * 15.0 - a,
            p * 6.0 - v * 3.0 + a * 0.5,
        ])
    }

    fn at(&self, t: f64) -> T {
        let (c, t2) = (&self.0, t * t);
        c[0] + ((c[1] * t + (c[2] + c[3] * t) * t2) + (c[4] + c[5] * t) * (t2 * t2))
    }

    fn slope(&self, t: f64) -> T {
        let (c, t2) = (&self.0, t * t);
        (c[1] + c[2] * (2.0 * t)) + (c[3] * 3.0 + c[4] * (4.0 * t) + c[5] * (5.0 * t2)) * t2
    }
}

/// Runs from t = 0 to t = 1, with no cusp inside.
#[derive(Clone, Debug)]
pub struct Segment {
    pub from: Knot,
    pub to: Knot,
    curve: Quintic<Position>,
    arc: Quintic<f64>,
    pub length: f64,
    /// +1 where the segment runs along `Knot::direction`, -1 where against.
    sense: f64,
}

impl Segment {
    pub fn new(from: Knot, to: Knot) -> Self {
        let h = to.phase - from.phase;
        let ends = |knot: &Knot| {
            let bend = Position::new(knot.acceleration, -0.5 * knot.speed);
            [knot.source, knot.direction * (knot.speed * h), knot.direction * bend * (h * h)]
        };
        let curve = Quintic::hermite(ends(&from), ends(&to));
        let sense = ((from.speed + to.speed) * h).signum();
        // The tangent turns by exactly h/2, so the arc exceeds its chord by a known factor, to sixth order.
        let (mean, skew) = (0.5 * (from.speed + to.speed) * h, (to.speed - from.speed) * h);
        let chord = super::length(to.source - from.source);
        let spread = 1.0 - (skew / (mean.abs() + 1e-300)).powi(2).min(4.0) / 12.0;
        let bulge = (to.acceleration - from.acceleration) * h * h / (mean + 1e-300f64.copysign(mean));
        let variance = 0.25 * h * h * (spread / 12.0 + bulge.clamp(-6.0, 6.0) / 360.0);
        let length = chord / (1.0 - 0.5 * variance + 0.075 * variance * variance);
        let rates = |at: f64, knot: &Knot| [at, sense * knot.speed * h, sense * knot.acceleration * h * h];
        Self { from, to, curve, arc: Quintic::hermite(rates(0.0, &from), rates(length, &to)), length, sense }
    }

    pub fn reversed(&self) -> Self {
        Self::new(self.to, self.from)
    }

    pub fn mirrored(&self) -> Self {
        Self::new(self.from.mirrored(), self.to.mirrored())
    }

    pub fn position(&self, t: f64) -> Position {
        self.curve.at(t)
    }

    pub fn velocity(&self, t: f64) -> Position {
        self.curve.slope(t)
    }

    pub fn phase(&self, t: f64) -> f64 {
        self.from.phase + t * (self.to.phase - self.from.phase)
    }

    /// The unit tangent, which is defined at a cusp too.
    pub fn tangent(&self, t: f64) -> Position {
        // Within a segment the tangent turns by under 0.1, where these series are good to 1e-12.
        let x = -0.5 * t * (self.to.phase - self.from.phase);
        let x2 = x * x;
        let cos = 1.0 - x2 * (1.0 / 2.0 - x2 * (1.0 / 24.0 - x2 * (1.0 / 720.0)));
        let sin = x * (1.0 - x2 * (1.0 / 6.0 - x2 * (1.0 / 120.0 - x2 * (1.0 / 5040.0))));
        self.from.direction * Position::new(cos, sin) * self.sense
    }

    pub fn arc_to(&self, t: f64) -> f64 {
        self.arc.at(t)
    }

    /// The t at which the arc from the start has this length.
    pub fn after(&self, arc: f64) -> f64 {
        let arc = arc.clamp(0.0, self.length);
        let miss = |t| Miss { value: self.arc.at(t) - arc, slope: self.arc.slope(t) };
        find_root(Bracket { from: 0.0, to: 1.0, at_from: -arc, at_to: self.length - arc }, miss)
    }

    /// A bound on the distance from the chord.
    pub fn sagitta(&self) -> f64 {
        0.1 * self.length * (self.to.phase - self.from.phase).abs()
    }
}

/// An interval over which a function changes sign.
#[derive(Clone, Copy)]
pub struct Bracket {
    pub from: f64,
    pub to: f64,
    pub at_from: f64,
    pub at_to: f64,
}

pub struct Miss {
    pub value: f64,
    pub slope: f64,
}

/// Newton's method, kept inside its bracket by bisection.
pub fn find_root(bracket: Bracket, miss: impl Fn(f64) -> Miss) -> f64 {
    let Bracket { mut from, mut to, at_from, at_to } = bracket;
    if at_from == 0.0 {
        return from;
    }
    let small = 1e-7 * (to - from).abs();
    let mut t = from + (to - from) * at_from / (at_from - at_to);
    for _ in 0..60 {
        let Miss { value, slope } = miss(t);
        if value == 0.0 {
            break;
        }
        *(if (value < 0.0) == (at_from < 0.0) { &mut from } else { &mut to }) = t;
        let next = t - value / slope;
        if (next - t).abs() < small {
            return next;
        }
        t = if (next - from) * (next - to) < 0.0 { next } else { 0.5 * (from + to) };
    }
    t
}
