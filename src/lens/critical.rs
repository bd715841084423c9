//! Points of critical curves, named by the phase of the shear: kappa(z) = exp(i phase).
//!
//! The caustic then moves as dw/dphase = speed exp(-i phase / 2) with a real speed, whose zeros are the cusps.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::binary::{Frame, Shear};
use super::segment::slight_turn;
use super::{Position, Third, inverse};

/// A step, as a share of the distance to the nearest mass or saddle of the shear.
pub const STEP: f64 = 0.2;
pub const MAX_PHASE_STEP: f64 = 0.18;

/// Beside a saddle's, a mass's squared distance counts for this much.
pub const MASS_ROOM: f64 = 0.36;

/// A point of a critical curve, and its caustic.
#[derive(Clone, Copy, Debug)]
pub struct Knot {
    pub phase: f64,
    /// In the lens's frame.
    pub image: Position,
    pub image_velocity: Position,
    pub image_acceleration: Position,
    /// From the centre of mass.
    pub source: Position,
    /// exp(-i phase / 2)
    pub direction: Position,
    pub speed: f64,
    pub acceleration: f64,
    pub is_cusp: bool,
}

/// A Newton's step under the root of this, in the shear's own scale, leaves only rounding errors.
pub const SETTLED: f64 = 1e-14;

/// A knot's last step may be the root of this times its caustic's size over its critical curve's. What that leaves is
/// well under a segment's own error.
pub const KNOT_SETTLED: f64 = 2e-5;

/// Of Newton's method, from a cusp of one lens to that of its neighbour.
const CUSP_STEPS: usize = 3;

/// The same for a point whose derivatives are not needed.
const POINT_SETTLED: f64 = 1e-10;

/// A point where the shear has some value, with the shear a last small step before it.
struct Settled {
    z: Position,
    step: Position,
    before: Shear,
}

/// Halley's method on kappa(z) = target.
#[inline(always)]
fn settle(frame: &Frame, mut z: Position, target: Position, allowed: f64) -> Option<Settled> {
    for _ in 0..30 {
        let shear = frame.shear(z);
        let per_slope = inverse(shear.slope);
        let step = (target - shear.value) * per_slope;
        let bend = step * shear.curvature * per_slope;
        let step = if bend.norm_sqr() < 0.01 { step * (1.0 - 0.5 * bend) } else { step };
        z += step;
        if bend.norm_sqr() < allowed {
            return Some(Settled { z, step, before: shear });
        }
    }
    None
}

impl Knot {
    fn facing(frame: &Frame, guess: Position, phase: f64, direction: Position, allowed: f64) -> Option<Self> {
        let kappa = (direction * direction).conj();
        let Settled { z: image, step, before } = settle(frame, guess, kappa, allowed)?;
        let per_slope = inverse(before.slope + (before.curvature + 0.5 * before.jerk * step) * step);
        let curvature = before.curvature + before.jerk * step;
        let velocity = Position::I * kappa * per_slope;
        let acceleration = Position::I * velocity * (1.0 - kappa * curvature * per_slope * per_slope);
        Some(Self {
            phase,
            image,
            image_velocity: velocity,
            image_acceleration: acceleration,
            source: frame.source_of(image) + frame.origin,
            direction,
            speed: 2.0 * (velocity * direction.conj()).re,
            acceleration: 2.0 * ((acceleration + 0.5 * Position::I * velocity) * direction.conj()).re,
            is_cusp: false,
        })
    }

    /// By no more than one segment.
    pub fn advanced(&self, frame: &Frame, phase: f64) -> Option<Self> {
        let h = phase - self.phase;
        let guess = self.image + (self.image_velocity + self.image_acceleration * (0.5 * h)) * h;
        let size = ((self.speed.powi(2) + self.acceleration.powi(2)) / self.image_velocity.norm_sqr())
            .min(1.0)
            .sqrt();
        Self::facing(
            frame,
            guess,
            phase,
            self.direction * slight_turn(-0.5 * h),
            (KNOT_SETTLED * size).max(SETTLED),
        )
    }

    /// The same knot of a lens that is a little wider or closer: the `knot` of its phase, or a cusp wherever it has gone from there.
    /// None if it has moved by more than `room`, as a phase.
    #[inline]
    pub fn followed(&self, frame: &Frame, mut knot: Self, room: f64) -> Option<Self> {
        if self.is_cusp {
            for _ in 0..CUSP_STEPS {
                let step =
                    Some(-knot.speed / knot.acceleration).filter(|step| step.abs() < MAX_PHASE_STEP)?;
                if step * step < POINT_SETTLED {
                    break;
                }
                knot = knot.advanced(frame, knot.phase + step)?;
            }
            knot = knot.as_cusp();
        }
        let is_near = (knot.image - self.image).norm_sqr() < room * room * self.image_velocity.norm_sqr();
        (is_near && (knot.phase - self.phase).abs() < room && knot.speed * self.speed >= 0.0).then_some(knot)
    }

    /// At a depth x inside the fold, its two images together magnify by this over sqrt(x).
    pub fn strength(&self) -> f64 {
        (self.image_velocity.norm_sqr() / self.speed.abs()).sqrt()
    }

    /// How fast that grows with the depth, as a share of itself. It follows from the lens equation's series to fourth order, in
    /// the frame where the fold runs along the real axis.
    pub fn deepening(&self, frame: &Frame) -> f64 {
        let (Shear { slope, curvature, jerk, .. }, turn) = (frame.shear(self.image), self.direction);
        let twice = turn * turn;
        let [a, b, c] = [slope * twice * turn, curvature * twice * twice, jerk * twice * twice * turn];
        let (skew, per_fold) = (3.0 * a.re * a.re - 2.0 * b.re, a.im.recip());
        let across = 0.5
            + per_fold
                * per_fold
                * (23.0 / 16.0 * a.re * a.re
                    + per_fold * (0.25 * (c.im - 5.0 * a.re * b.im) + per_fold * skew * skew * (5.0 / 48.0)));
        across * a.im.abs()
    }

    /// The length of fold over which its direction or its strength changes.
    pub fn scale(&self, frame: &Frame) -> f64 {
        self.speed.abs() * (self.longest_step(frame) / STEP).min((self.speed / self.acceleration).abs())
    }

    fn longest_step(&self, frame: &Frame) -> f64 {
        let pace = self.image_velocity.norm_sqr();
        let to_saddle = pace / (self.image_acceleration - Position::I * self.image_velocity).norm_sqr();
        let to_mass = frame.nearest_mass(self.image) / pace;
        (STEP * to_saddle.min(MASS_ROOM * to_mass).sqrt()).min(MAX_PHASE_STEP)
    }

    pub fn as_cusp(self) -> Self {
        Self { speed: 0.0, is_cusp: true, ..self }
    }

    /// Without what rounding has left of its distance from the axis.
    pub fn on_axis(self) -> Self {
        Self { image: self.image.re.into(), source: self.source.re.into(), ..self }
    }

    /// The same point, so many whole turns of the phase later.
    pub fn turned(&self, turns: u8) -> Self {
        let sign = if turns.is_multiple_of(2) { 1.0 } else { -1.0 };
        Self {
            phase: self.phase + TAU * f64::from(turns),
            direction: self.direction * sign,
            speed: self.speed * sign,
            acceleration: self.acceleration * sign,
            ..*self
        }
    }

    pub fn mirrored(&self) -> Self {
        Self {
            phase: -self.phase,
            image: self.image.conj(),
            image_velocity: -self.image_velocity.conj(),
            image_acceleration: self.image_acceleration.conj(),
            source: self.source.conj(),
            direction: self.direction.conj(),
            speed: -self.speed,
            ..*self
        }
    }
}

/// A point of a caustic named by its phase. Unlike the abscissa, that name outlives a change of topology.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct CriticalPoint {
    pub phase: f64,
    /// From the secondary.
    pub(super) image: Position,
    pub source: Position,
    /// The d and q that it is of, where those are known.
    pub(super) lens: Option<[f64; 2]>,
    #[serde(skip)]
    pub(super) third: Option<Third>,
    /// Whether the image is exact, and not interpolated.
    pub(super) is_settled: bool,
}

/// The greatest changes over which Newton's method keeps to its branch: of d, ln q and the phase, and of a third mass's d2,
/// ln q2 and psi. And the most such steps.
const SAFE_CHANGES: [f64; 6] = [0.15, 0.5, 0.4, 0.02, 0.5, 0.02];
const MOST_MOVES: f64 = 40.0;

impl CriticalPoint {
    /// The point of this phase on the same branch of another lens.
    pub fn moved_to(&self, d: f64, q: f64, third: Option<Third>, phase: f64) -> Option<Self> {
        if self.is_settled && self.lens == Some([d, q]) && self.third == third && self.phase == phase {
            return Some(*self);
        }
        let ([own_d, own_q], thirds) = (self.lens.unwrap_or([d, q]), self.third.zip(third));
        let [d2, ln_q2, psi] = thirds
            .map_or([0.0; 3], |(own, new)| [new.d2 - own.d2, (new.q2 / own.q2).ln(), new.psi - own.psi]);
        let changes = [d - own_d, (q / own_q).ln(), phase - self.phase, d2, ln_q2, psi];
        let moves =
            (0..6).map(|i| (changes[i] / SAFE_CHANGES[i]).abs().ceil()).fold(1.0, f64::max).min(MOST_MOVES);
        let on_the_way = |point: Self, step: usize| {
            let [d, ln_q, phase, d2, ln_q2, psi] = changes.map(|change| change * step as f64 / moves);
            let third = thirds.map(|(own, _)| Third {
                d2: own.d2 + d2,
                q2: own.q2 * ln_q2.exp(),
                psi: own.psi + psi,
            });
            point.nudged_to(own_d + d, own_q * ln_q.exp(), third, self.phase + phase)
        };
        (1..moves as usize).try_fold(*self, on_the_way)?.nudged_to(d, q, third, phase)
    }

    fn nudged_to(&self, d: f64, q: f64, third: Option<Third>, phase: f64) -> Option<Self> {
        let frame = Frame::with(d, q, third);
        let image = settle(&frame, self.image + frame.secondary(), Position::cis(phase), POINT_SETTLED)?.z;
        Some(Self {
            phase,
            image: image - frame.secondary(),
            source: frame.source_of(image) + frame.origin,
            lens: Some([d, q]),
            third,
            is_settled: true,
        })
    }

    /// A unit vector along the fold, one way or the other.
    pub fn direction(&self) -> Position {
        Position::cis(-0.5 * self.phase)
    }
}
