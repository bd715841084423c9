//! The four points where the shear is exp(i phase), followed side by side for a phase from 0 to pi.
//!
//! All critical curves are made of these branches and their mirror images. Each is followed both ways from pi / 2, which
//! fills eight lanes. More masses have more branches, which are followed in the same way.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI};

use fearless_simd::Level;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::binary::Frame;
use super::critical::{KNOT_SETTLED, Knot, MASS_ROOM, MAX_PHASE_STEP, SETTLED, STEP};
use super::lanes::{
    Complex, ComplexRow, LANES, Real, Row, dispatch, lanes_of, load, reciprocal, splat, store,
};
use super::multiple::Masses;
use super::segment::Segment;
use super::{Position, inverse};

pub const BRANCHES: usize = LANES / 2;

const MAX_STEPS: usize = 2000;
const USUAL_STEPS: usize = 32;
const MAX_ITERATIONS: usize = 60;

/// A first root's last squared step, over the squared distance to its nearest neighbour.
const APART: f64 = 1e-4;

/// A segment keeps its accuracy while its ends move by under this share of it.
const FOLLOWED_SHARE: f64 = 0.25;

/// A knot in each lane.
#[derive(Clone, Copy)]
struct Rank {
    phase: Row,
    image: ComplexRow,
    image_velocity: ComplexRow,
    image_acceleration: ComplexRow,
    source: ComplexRow,
    direction: ComplexRow,
    speed: Row,
    acceleration: Row,
}

pub struct Branches {
    ranks: Vec<Rank>,
    /// The last rank of each lane. The first four fall in phase, and the others rise.
    ends: [usize; LANES],
}

impl Rank {
    #[inline(always)]
    fn knot(&self, lane: usize) -> Knot {
        Knot {
            phase: self.phase[lane],
            image: self.image.get(lane),
            image_velocity: self.image_velocity.get(lane),
            image_acceleration: self.image_acceleration.get(lane),
            source: self.source.get(lane),
            direction: self.direction.get(lane),
            speed: self.speed[lane],
            acceleration: self.acceleration[lane],
            is_cusp: false,
        }
    }
}

impl Branches {
    /// From the first phase to its goal.
    pub fn lane(&self, lane: usize) -> impl Iterator<Item = Knot> {
        (0..=self.ends[lane]).map(move |rank| self.ranks[rank].knot(lane))
    }

    /// A branch's images at the phases 0 and pi.
    pub fn ends(&self, branch: usize) -> [Position; 2] {
        [branch, branch + BRANCHES].map(|lane| self.ranks[self.ends[lane]].image.get(lane))
    }

    pub fn len(&self, branch: usize) -> usize {
        self.ends[branch] + self.ends[branch + BRANCHES] + 1
    }

    /// In order of phase.
    #[inline(always)]
    pub fn at(&self, branch: usize, index: usize) -> Knot {
        let middle = self.ends[branch];
        self.ranks[index.abs_diff(middle)].knot(if index < middle { branch } else { branch + BRANCHES })
    }
}

/// The roots of i z^2 (z - a)^2 = m (z - a)^2 + (1 - m) z^2, by the Durand-Kerner iteration from those of each mass alone.
fn first_images(frame: &Frame) -> Option<[Position; BRANCHES]> {
    let Frame { light, heavy, offset, .. } = *frame;
    let reach =
        |mass: f64, other: f64| (mass * inverse(Position::new(-other / (offset * offset), 1.0))).sqrt();
    let (by_light, by_heavy) = (reach(light, heavy), Position::from_polar(heavy.sqrt(), -FRAC_PI_4));
    let mut z = [by_light, -by_light, offset + by_heavy, offset - by_heavy];
    for _ in 0..MAX_ITERATIONS {
        let mut is_settled = true;
        for index in 0..BRANCHES {
            let (own, from_heavy) = (z[index] * z[index], (z[index] - offset) * (z[index] - offset));
            let gaps = [1, 2, 3].map(|by| z[index] - z[(index + by) % BRANCHES]);
            let value = own * from_heavy + Position::I * (light * from_heavy + heavy * own);
            let step = value * inverse(gaps[0] * gaps[1] * gaps[2]);
            z[index] -= step;
            is_settled &= gaps.iter().chain([&z[index]]).all(|gap| step.norm_sqr() < APART * gap.norm_sqr());
        }
        if is_settled {
            return Some(z);
        }
    }
    None
}

/// Where the shear is conj(direction^2), as `Knot::facing` finds it.
struct Front<S: Simd> {
    image: Complex<S>,
    velocity: Complex<S>,
    acceleration: Complex<S>,
    direction: Complex<S>,
}

impl<S: Simd> Front<S> {
    #[inline(always)]
    fn settle<const N: usize>(
        masses: &Masses<N>,
        mut z: Complex<S>,
        direction: Complex<S>,
        allowed: Real<S>,
    ) -> Option<Self> {
        let (kappa, one) = (direction.square().conj(), Complex::splat(allowed.simd, Position::ONE));
        for _ in 0..MAX_ITERATIONS {
            // The sums of m / (z - z_m)^n for n from 2 to 5.
            let mut sums = [Complex::zero(allowed.simd); 4];
            for (at, mass) in masses.at.into_iter().zip(masses.mass) {
                let nearness = (z - Complex::splat(allowed.simd, at)).inv();
                let mut term = nearness * mass;
                for sum in &mut sums {
                    term = term * nearness;
                    *sum = *sum + term;
                }
            }
            let (slope, curvature) = (sums[1] * -2.0, sums[2] * 6.0);
            let per_slope = slope.inv();
            let step = (kappa - sums[0]) * per_slope;
            let bend = step * (curvature * per_slope);
            let size = bend.norm_sqr();
            let step = Complex::select(size.simd_lt(0.01), step * (one - bend * 0.5), step);
            z = z + step;
            if size.simd_lt(allowed).all_true() {
                let jerk = sums[3] * -24.0 * step;
                let per_slope = (slope + (curvature + jerk * 0.5) * step).inv();
                let velocity = (kappa * per_slope).times_i();
                let acceleration =
                    velocity.times_i() * (one - kappa * (curvature + jerk) * per_slope.square());
                return Some(Self { image: z, velocity, acceleration, direction });
            }
        }
        None
    }

    #[inline(always)]
    fn rank<const N: usize>(&self, masses: &Masses<N>, phase: Real<S>) -> Rank {
        let Self { image, velocity, acceleration, direction } = *self;
        let mut deflection = Complex::zero(phase.simd);
        for (at, mass) in masses.at.into_iter().zip(masses.mass) {
            deflection = deflection + (image - Complex::splat(phase.simd, at)).inv() * mass;
        }
        Rank {
            phase: store(phase),
            image: image.store(),
            image_velocity: velocity.store(),
            image_acceleration: acceleration.store(),
            source: (image - deflection.conj()).shift(masses.origin).store(),
            direction: direction.store(),
            speed: store(velocity.dot(direction) * 2.0),
            acceleration: store((acceleration * 2.0 + velocity.times_i()).dot(direction)),
        }
    }

    /// As `Knot::longest_step`.
    #[inline(always)]
    fn longest_step<const N: usize>(&self, masses: &Masses<N>) -> Real<S> {
        let pace = self.velocity.norm_sqr();
        let to_saddle = pace / (self.acceleration - self.velocity.times_i()).norm_sqr();
        let mut nearest = splat(pace.simd, f64::INFINITY);
        for at in masses.at {
            nearest = nearest.min((self.image - Complex::splat(pace.simd, at)).norm_sqr());
        }
        let to_mass = nearest / pace;
        (to_saddle.min(to_mass * MASS_ROOM).sqrt() * STEP).min(MAX_PHASE_STEP)
    }
}

pub fn follow_binary(frame: &Frame, level: Level) -> Option<Branches> {
    let images = first_images(frame)?;
    let images = ComplexRow::from_fn(|lane| images[lane % BRANCHES]);
    let goals = std::array::from_fn(|lane| if lane < BRANCHES { 0.0 } else { PI });
    dispatch!(level, simd => follow(simd, &two_masses(frame), &images, FRAC_PI_2, &goals))
}

fn two_masses(frame: &Frame) -> Masses<2> {
    Masses {
        at: [Position::ZERO, frame.offset.into()],
        mass: [frame.light, frame.heavy],
        origin: frame.origin,
    }
}

/// The squared step that leaves a knot well within its segments' own error.
#[inline(always)]
fn allowed_step<S: Simd>(speed: Real<S>, acceleration: Real<S>, image_velocity: Complex<S>) -> Real<S> {
    let size = speed.mul_add(speed, acceleration * acceleration) * reciprocal(image_velocity.norm_sqr());
    (size.min(1.0).sqrt() * KNOT_SETTLED).max(SETTLED)
}

/// Moves the ends of up to four segments to the points of their phases on a lens that is a little wider or closer. None if one
/// has changed too much.
#[simd]
pub fn move_onto<S: Simd>(simd: S, frame: &Frame, segments: &mut [Segment]) -> Option<()> {
    let ([mut images, mut directions, mut velocities], [mut phases, mut speeds, mut accelerations]) =
        ([ComplexRow::default(); 3], [Row::default(); 3]);
    for lane in 0..LANES {
        let segment = &segments[(lane / 2).min(segments.len() - 1)];
        let knot = if lane % 2 == 0 { &segment.from } else { &segment.to };
        images.set(lane, knot.image);
        directions.set(lane, knot.direction);
        velocities.set(lane, knot.image_velocity);
        (phases[lane], speeds[lane], accelerations[lane]) = (knot.phase, knot.speed, knot.acceleration);
    }
    let allowed =
        allowed_step(load(simd, &speeds), load(simd, &accelerations), Complex::load(simd, &velocities));
    let masses = &two_masses(frame);
    let front =
        Front::settle(masses, Complex::load(simd, &images), Complex::load(simd, &directions), allowed)?;
    let rank = front.rank(masses, load(simd, &phases));
    for (place, segment) in segments.iter_mut().enumerate() {
        let room = FOLLOWED_SHARE * segment.step().abs();
        segment.from = segment.from.followed(frame, rank.knot(2 * place), room)?;
        segment.to = segment.to.followed(frame, rank.knot(2 * place + 1), room)?;
    }
    Some(())
}

/// From `images` at one phase to a goal for each lane.
#[simd]
pub fn follow<S: Simd, const N: usize>(
    simd: S,
    masses: &Masses<N>,
    images: &ComplexRow,
    first: f64,
    goals: &Row,
) -> Option<Branches> {
    let (images, goal) = (Complex::load(simd, images), load(simd, goals));
    let (mut phase, direction) = (splat(simd, first), Complex::splat(simd, Position::cis(-0.5 * first)));
    let mut front = Front::settle(masses, images, direction, splat(simd, SETTLED))?;
    let mut found = Branches { ranks: Vec::with_capacity(USUAL_STEPS), ends: [0; LANES] };
    for count in 1..MAX_STEPS {
        let rank = front.rank(masses, phase);
        found.ranks.push(rank);
        let (left, longest) = ((goal - phase).abs(), front.longest_step(masses));
        let going = left.simd_gt(0.0).to_bitmask();
        if going == 0 {
            return Some(found);
        }
        lanes_of(going).for_each(|lane| found.ends[lane] = count);
        // The last two steps are of one length.
        let next = left.simd_le(longest).select(goal, phase + longest.min(left * 0.5).copysign(goal - phase));
        let h = next - phase;
        let guess = front.image.add_scaled(front.velocity.add_scaled(front.acceleration, h * 0.5), h);
        let allowed = allowed_step(load(simd, &rank.speed), load(simd, &rank.acceleration), front.velocity);
        (front, phase) = (Front::settle(masses, guess, Complex::turn(next * -0.5), allowed)?, next);
    }
    None
}
