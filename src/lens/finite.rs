//! Where the multipole series gives a finite source's magnification within the tolerance.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::images::PointBatch;
use super::lanes::{Complex, ComplexRow, LANES, Row, dispatch, load, splat};
use super::magnify::Request;
use super::{Lens, Position};

/// The multipole series is trusted only this many source radii from a caustic.
const SERIES_CLEARANCE: f64 = 2.0;

/// Within this many radii a caustic's distance is measured closely.
pub(super) const MEASURED_RADII: f64 = 8.0;

/// A circle with no caustic in it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Clearing {
    pub centre: Position,
    pub radius: f64,
}

/// The least distance from a caustic at which the terms after the quadrupole are negligible, for each lane.
#[simd]
pub(super) fn needed_clearances<S: Simd>(
    simd: S,
    batch: &PointBatch,
    Request { rho, tolerance, .. }: &Request,
) -> Row {
    let fourth = rho.powi(4);
    let allowed = load(simd, &batch.magnification) * *tolerance
        - load(simd, &batch.hexadecapole_size) * (10.0 * fourth);
    let squared = load(simd, &batch.quadrupole_size) * (12.0 * fourth) / allowed;
    let needed = squared.sqrt().max(splat(simd, SERIES_CLEARANCE * rho));
    (allowed.simd_gt(0.0) & squared.simd_ge(0.0)).select(needed, splat(simd, f64::INFINITY)).into()
}

/// A bit for each source that the clearing leaves the room that it `needs`.
#[simd]
pub(super) fn with_room<S: Simd>(simd: S, known: &Clearing, at: &ComplexRow, needs: &Row) -> u64 {
    let distances = (Complex::load(simd, at) - Complex::splat(simd, known.centre)).norm_sqr().sqrt();
    (distances + load(simd, needs)).simd_lt(known.radius).to_bitmask()
}

/// A centre's distance from a caustic, and whether the series may be trusted there.
pub(super) struct Clearance {
    pub radius: f64,
    pub is_enough: bool,
}

pub(super) struct FiniteSource<'a> {
    lens: &'a Lens,
    request: Request,
    /// The last position whose clearance was measured, which bounds that of the next ones.
    known: Clearing,
    /// Of the latest batch.
    needs: Row,
}

impl<'a> FiniteSource<'a> {
    pub fn new(lens: &'a Lens, request: Request) -> Self {
        Self { lens, request, known: Clearing::default(), needs: Row::default() }
    }

    /// The terms in rho^2. It must see each batch before `measure` does.
    #[inline(always)]
    pub fn series(&mut self, limbs: &Row, batch: &PointBatch) -> Row {
        self.needs = dispatch!(self.lens.level, simd => needed_clearances(simd, batch, &self.request));
        let mut corrections = [0.0; LANES];
        for (lane, own) in corrections.iter_mut().enumerate() {
            *own = batch.correction(lane, self.request.rho, limbs[lane]);
        }
        corrections
    }

    /// A bit for each lane of that batch whose later terms are known to be negligible. Every `measure` may add some.
    #[inline(always)]
    pub fn settled(&self, at: &ComplexRow) -> u64 {
        dispatch!(self.lens.level, simd => with_room(simd, &self.known, at, &self.needs))
    }

    /// Of a lane that is not `settled`.
    pub fn measure(&mut self, at: Position, lane: usize) -> Option<Clearance> {
        let radius = self.lens.clearance(at, MEASURED_RADII * self.request.rho).ok()?;
        self.known = Clearing { centre: at, radius };
        Some(Clearance { radius, is_enough: radius > self.needs[lane] })
    }
}
