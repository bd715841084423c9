//! The caustics of many masses. Each value of the shear is taken at 2 N points, whose branches close into the critical curves.

use std::f64::consts::TAU;

use fearless_simd::Level;

use super::super::binary::Frame;
use super::super::branches::{Branches, follow};
use super::super::critical::Knot;
use super::super::lanes::{ComplexRow, LANES, dispatch};
use super::super::tracing::{Curve, from_a_cusp};
use super::super::{Position, inverse};
use super::Masses;

/// No symmetry makes two branches meet at this phase.
const FIRST_PHASE: f64 = -2.9;
const MAX_ITERATIONS: usize = 200;

/// A first root's last squared step, over the squared distance to its nearest neighbour.
const APART: f64 = 1e-6;

/// By the Durand-Kerner iteration, from those of each mass alone in the others' shear.
fn first_images<const N: usize>(masses: &Masses<N>) -> Option<Vec<Position>> {
    let kappa = Position::cis(FIRST_PHASE);
    let beside = |(at, mass): (Position, f64)| {
        let reach = (mass * inverse(kappa - masses.pull_and_shear(at)[1])).sqrt();
        [at + reach, at - reach]
    };
    let mut z = Vec::from_iter(masses.each().flat_map(beside));
    for _ in 0..MAX_ITERATIONS {
        let mut is_settled = true;
        for own in 0..z.len() {
            let product: Position = masses.at.iter().map(|at| z[own] - at).product();
            let gaps = || (0..z.len()).filter(|other| *other != own).map(|other| z[own] - z[other]);
            let value = (1.0 - masses.pull_and_shear(z[own])[1] * kappa.conj()) * product * product;
            let step = value * inverse(gaps().product());
            is_settled &= gaps().all(|gap| step.norm_sqr() < APART * gap.norm_sqr());
            z[own] -= step;
        }
        if is_settled {
            return Some(z);
        }
    }
    None
}

/// A swallowtail may have both of its cusps within one step. Its middle then gets a knot.
fn with_swallowtails(frame: &Frame, knots: &mut Vec<Knot>) -> Option<()> {
    for next in (1..knots.len()).rev() {
        let (from, to) = (knots[next - 1], knots[next]);
        if from.speed * to.speed > 0.0
            && from.speed * from.acceleration < 0.0
            && to.speed * to.acceleration > 0.0
        {
            let way = (to.phase - from.phase) * from.acceleration / (from.acceleration - to.acceleration);
            if from.speed.abs() < way * from.acceleration.abs() {
                let slowest = from.advanced(frame, from.phase + way)?;
                knots.splice(next..next, (slowest.speed * from.speed < 0.0).then_some(slowest));
            }
        }
    }
    Some(())
}

/// From the last of the `unused` branches, until it closes.
fn joined(branches: &Branches, starts: &[Position], unused: &mut Vec<usize>) -> Option<(Vec<Knot>, u8)> {
    let first = unused.pop()?;
    let (mut knots, mut lane, mut turns) = (Vec::new(), first, 0);
    loop {
        knots.extend(branches.lane(lane).map(|knot| knot.turned(turns)));
        let end = knots.pop()?.image;
        let distance = |lane: &usize| (starts[*lane] - end).norm_sqr();
        (lane, turns) = ((0..starts.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)))?, turns + 1);
        if lane == first {
            knots.push(knots[0].turned(turns));
            return Some((knots, turns));
        }
        unused.remove(unused.iter().position(|other| *other == lane)?);
    }
}

/// `frame` has the same masses.
pub fn trace<const N: usize>(masses: &Masses<N>, frame: &Frame, level: Level) -> Option<Vec<Curve>> {
    const { assert!(2 * N <= LANES) };
    let starts = first_images(masses)?;
    let images = ComplexRow::from_fn(|lane| starts[lane % starts.len()]);
    let branches =
        dispatch!(level, simd => follow(simd, masses, &images, FIRST_PHASE, &[FIRST_PHASE + TAU; LANES]))?;
    let (mut unused, mut curves) = (Vec::from_iter(0..starts.len()), Vec::new());
    while !unused.is_empty() {
        let (mut knots, turns) = joined(&branches, &starts, &mut unused)?;
        with_swallowtails(frame, &mut knots)?;
        curves.push(from_a_cusp(frame, knots, turns)?);
    }
    Curve::whole(curves, frame)
}
