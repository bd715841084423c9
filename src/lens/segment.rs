//! A short stretch of a fold, as quintic polynomials in the phase of the shear.

use std::ops::{Add, Mul, Sub};

use super::Position;
use super::critical::Knot;

/// Coefficients of t^0 to t^5.
#[derive(Clone, Copy, Debug)]
pub struct Quintic<T>([T; 6]);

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

    pub fn at(&self, t: f64) -> T {
        let (c, t2) = (&self.0, t * t);
        c[0] + ((c[1] * t + (c[2] + c[3] * t) * t2) + (c[4] + c[5] * t) * (t2 * t2))
    }

    pub fn slope(&self, t: f64) -> T {
        let (c, t2) = (&self.0, t * t);
        (c[1] + c[2] * (2.0 * t)) + (c[3] * 3.0 + c[4] * (4.0 * t) + c[5] * (5.0 * t2)) * t2
    }
}

/// Up to this angle, [`slight_turn`] is within 1e-13.
pub const SLIGHT: f64 = 0.2;

/// exp(i angle), as for the turn of the tangent within a segment.
#[inline]
pub fn slight_turn(angle: f64) -> Position {
    let x2 = angle * angle;
    let x4 = x2 * x2;
    let cos = (1.0 - x2 * (1.0 / 2.0)) + x4 * ((1.0 / 24.0 - x2 * (1.0 / 720.0)) + x4 * (1.0 / 40_320.0));
    let sin = (1.0 - x2 * (1.0 / 6.0)) + x4 * ((1.0 / 120.0 - x2 * (1.0 / 5040.0)) + x4 * (1.0 / 362_880.0));
    Position::new(cos, angle * sin)
}

/// The tangent turns by exactly half the phase, so the arc exceeds its chord by a known factor, to sixth order.
fn arc_between(from: &Knot, to: &Knot) -> f64 {
    let h = to.phase - from.phase;
    let (mean, skew) = (0.5 * (from.speed + to.speed) * h, (to.speed - from.speed) * h);
    let per_mean = 1.0 / (mean + 1e-300f64.copysign(mean));
    let spread = 1.0 - (skew * per_mean).powi(2).min(4.0) * (1.0 / 12.0);
    let bulge = (to.acceleration - from.acceleration) * h * h * per_mean;
    let variance = 0.25 * h * h * (spread * (1.0 / 12.0) + bulge.clamp(-6.0, 6.0) * (1.0 / 360.0));
    super::length(to.source - from.source) / (1.0 - 0.5 * variance + 0.075 * variance * variance)
}

/// Runs from t = 0 to t = 1, with no cusp inside. Few of a lens's segments are ever looked at closely, so their
/// polynomials are made on demand.
#[derive(Clone, Copy)]
pub struct Segment {
    pub from: Knot,
    pub to: Knot,
}

impl Segment {
    /// It runs the other way, so that a curve and its mirror image close.
    pub fn mirrored(&self) -> Self {
        Self { from: self.to.mirrored(), to: self.from.mirrored() }
    }

    pub fn reversed(&self) -> Self {
        Self { from: self.to, to: self.from }
    }

    pub fn length(&self) -> f64 {
        arc_between(&self.from, &self.to)
    }

    /// Of the phase.
    pub fn step(&self) -> f64 {
        self.to.phase - self.from.phase
    }

    /// +1 where the segment runs along `Knot::direction`, -1 where against.
    fn sense(&self) -> f64 {
        1f64.copysign((self.from.speed + self.to.speed) * self.step())
    }

    pub fn curve(&self) -> Quintic<Position> {
        let h = self.step();
        let ends = |knot: &Knot| {
            let bend = Position::new(knot.acceleration, -0.5 * knot.speed);
            [knot.source, knot.direction * (knot.speed * h), knot.direction * bend * (h * h)]
        };
        Quintic::hermite(ends(&self.from), ends(&self.to))
    }

    /// The length from the start, given the whole.
    pub fn arc(&self, length: f64) -> Quintic<f64> {
        let (h, sense) = (self.step(), self.sense());
        let rates = |at: f64, knot: &Knot| [at, sense * knot.speed * h, sense * knot.acceleration * h * h];
        Quintic::hermite(rates(0.0, &self.from), rates(length, &self.to))
    }

    pub fn phase(&self, t: f64) -> f64 {
        self.from.phase + t * self.step()
    }

    /// The unit tangent, which is defined at a cusp too.
    pub fn tangent(&self, t: f64) -> Position {
        self.from.direction * slight_turn(-0.5 * t * self.step()) * self.sense()
    }

    /// At t = 0 and t = 1.
    pub fn end_tangents(&self) -> [Position; 2] {
        [self.from.direction * self.sense(), self.to.direction * self.sense()]
    }

    /// The t at which the arc from the start is this much of the whole `length`.
    pub fn after(&self, arc: f64, length: f64) -> f64 {
        let (arc, own) = (arc.clamp(0.0, length), self.arc(length));
        let miss = |t| Miss { value: own.at(t) - arc, slope: own.slope(t) };
        find_root(Bracket { from: 0.0, to: 1.0, at_from: -arc, at_to: length - arc }, miss)
    }
}

/// Between each knot and the next.
pub fn segments(knots: &[Knot]) -> impl DoubleEndedIterator<Item = Segment> {
    knots.windows(2).map(|ends| Segment { from: ends[0], to: ends[1] })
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

/// After a step of this share of its bracket, Newton's method leaves only rounding errors.
const LAST_STEP: f64 = 1e-7;

/// Newton's method, kept inside its bracket by bisection.
pub fn find_root(bracket: Bracket, miss: impl Fn(f64) -> Miss) -> f64 {
    find_root_to(LAST_STEP, bracket, miss)
}

/// The same until a step is under this share of the bracket. About its square is left.
pub fn find_root_to(last_step: f64, bracket: Bracket, miss: impl Fn(f64) -> Miss) -> f64 {
    let Bracket { mut from, mut to, at_from, at_to } = bracket;
    if at_from == 0.0 {
        return from;
    }
    let small = last_step * (to - from).abs();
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
