//! The integrand of a uniform disc's magnification, at eight points of its limb.
//!
//! With S the sum over images of parity times position, Green's theorem gives
//! A = 1 / (2 pi rho) Re integral of S(w + rho e^(i theta)) e^(-i theta) d theta.

use std::cell::{Cell, OnceCell};

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::Position;
use super::binary::Frame;
use super::foothold::{Foothold, Tracks};
use super::images::PointBatch;
use super::lanes::{Complex, ComplexRow, Row, load, splat, store};
use super::quadrature::SLOPES;
use super::root::{Accuracy, Frames, Solved};
use super::{deflation, quintic};

/// The solution at a disc's centre, from which its limb is solved.
pub struct Centre {
    /// In the lens's frame.
    position: Position,
    foothold: Option<Foothold>,
    /// Made when a limb first needs them.
    tracks: OnceCell<Tracks>,
    /// The least radius at which the quick way has failed.
    too_wide: Cell<f64>,
    /// S at the centre. It integrates to nothing, and taking it off keeps the integrand small.
    image_sum: Position,
}

impl Centre {
    pub fn new(frame: &Frame, position: Position, batch: &PointBatch, lane: usize) -> Self {
        let roots = batch.roots.map(|row| row.get(lane));
        let parity = |index: usize| {
            let mu = batch.root_magnification[index][lane];
            if mu == 0.0 { 0.0 } else { mu.signum() }
        };
        let image_sum = (0..5).map(|index| roots[index] * parity(index)).sum();
        let (foothold, too_wide) = (Foothold::of(frame, batch, lane), Cell::new(f64::INFINITY));
        Self { position: position - frame.origin, foothold, tracks: OnceCell::new(), too_wide, image_sum }
    }
}

/// A circle about a centre, and how to solve it.
pub struct Ring {
    pub radius: f64,
    pub precision: f64,
    pub gradient: bool,
}

/// The same for two masses.
pub struct BinaryRing<'a> {
    pub frame: &'a Frame,
    pub centre: &'a Centre,
    pub circle: &'a Ring,
}

impl Ring {
    fn accuracy(&self) -> Accuracy {
        Accuracy { precision: self.precision, bright: 1e5, magnifications: false }
    }
}

#[derive(Default)]
pub struct RingBatch {
    /// (S - S at the centre) e^(-i theta) / rho
    pub integrand: ComplexRow,
    /// Of the real part, as an `Estimate` has it.
    pub gradient: [Row; SLOPES],
    /// A bit for each lane whose images could not be told apart. Such a lane holds zeros.
    pub failed: u8,
}

/// The limb at `angles`, each within pi of the unit vector `heading`.
#[simd]
pub fn ring_batch<S: Simd>(
    simd: S,
    ring: &BinaryRing<'_>,
    heading: Position,
    angles: &Row,
    out: &mut RingBatch,
) {
    let outward = Complex::turn(load(simd, angles)) * Complex::splat(simd, heading);
    let offset = outward * ring.circle.radius;
    let w = Complex::splat(simd, ring.centre.position) + offset;
    let (frames, centre) = (&Frames::alike(simd, ring.frame), ring.centre);
    if ring.circle.radius >= centre.too_wide.get() {
        return ring_batch_by_polynomial(simd, ring, outward, out);
    }
    let guess = match centre.foothold.as_ref().filter(|foothold| ring.circle.radius.powi(2) < foothold.reach)
    {
        Some(foothold) => centre.tracks.get_or_init(|| foothold.tracks(ring.frame)).trio_at(offset),
        None => deflation::distant_trio(frames, w),
    };
    let solved = deflation::solve(
        frames,
        w,
        guess,
        ring.circle.accuracy(),
        #[inline(always)]
        |own| tally(ring, frames, outward, own, out),
    );
    if solved.is_none() {
        centre.too_wide.set(ring.circle.radius);
        ring_batch_by_polynomial(simd, ring, outward, out);
    }
}

#[simd]
#[inline(never)]
fn ring_batch_by_polynomial<S: Simd>(
    simd: S,
    ring: &BinaryRing<'_>,
    outward: Complex<S>,
    out: &mut RingBatch,
) {
    let w = Complex::splat(simd, ring.centre.position) + outward * ring.circle.radius;
    let frames = &Frames::alike(simd, ring.frame);
    quintic::solve(
        frames,
        w,
        ring.circle.accuracy(),
        #[inline(always)]
        |own| tally(ring, frames, outward, own, out),
    );
}

#[inline(always)]
fn tally<S: Simd>(
    ring: &BinaryRing<'_>,
    frames: &Frames<S>,
    outward: Complex<S>,
    solved: Solved<'_, S>,
    out: &mut RingBatch,
) {
    let simd = outward.re.simd;
    let mut sum = Complex::splat(simd, -ring.centre.image_sum);
    for root in &solved.roots {
        sum = sum.add_scaled(root.z, root.parity);
    }
    let per_radius = 1.0 / ring.circle.radius;
    let integrand =
        Complex::select(solved.converged, sum.mul_conj(outward) * per_radius, Complex::zero(simd));
    out.integrand = integrand.store();
    out.failed = !(solved.converged.to_bitmask() as u8);
    if !ring.circle.gradient {
        return;
    }
    let mut by_source = Complex::zero(simd);
    let mut by_lens = [splat(simd, 0.0); 2];
    for root in &solved.roots {
        let response = root.response(outward).scale(root.magnification.abs());
        by_source = by_source + response;
        for (sum, forcing) in by_lens.iter_mut().zip(root.forcing(frames)) {
            *sum += response.dot(forcing);
        }
    }
    let slopes = [
        by_source.re * per_radius,
        by_source.im * per_radius,
        by_lens[0] * per_radius,
        by_lens[1] * per_radius,
        by_source.dot(outward) - integrand.re,
    ];
    for (row, slope) in out.gradient.iter_mut().zip(slopes) {
        *row = store(solved.converged.select(slope, splat(simd, 0.0)));
    }
}
