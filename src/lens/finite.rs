//! A finite source's magnification, by the cheapest method that meets the tolerance.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::disc::{Discs, Scratch};
use super::fold::LoneFold;
use super::images::PointBatch;
use super::lanes::{Complex, ComplexRow, LANES, Row, dispatch, load, splat};
use super::magnify::{Request, darkened_moments};
use super::neighbourhood::{NEAR_MISS, Neighbourhood};
use super::quadrature::Estimate;
use super::ring::Centre;
use super::segment::Segment;
use super::{Epoch, Lens, Position};

/// The multipole series is trusted only this many source radii from a caustic.
const SERIES_CLEARANCE: f64 = 2.0;

/// Within this many radii a caustic's distance is measured closely.
const MEASURED_RADII: f64 = 8.0;

/// Within this many radii of a darkened source, a fold's own series may serve.
const FOLD_REACH: f64 = 2.5;

/// Of the tolerance, for each uniform disc that a darkened source is made of.
const DISC_SHARE: f64 = 0.5;

/// A circle with no caustic in it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Clearing {
    pub centre: Position,
    pub radius: f64,
}

/// The least distance from a caustic at which the terms after the quadrupole are negligible, for each lane.
#[simd]
fn needed_clearances<S: Simd>(simd: S, batch: &PointBatch, Request { rho, tolerance, .. }: &Request) -> Row {
    let fourth = rho.powi(4);
    let allowed = load(simd, &batch.magnification) * *tolerance
        - load(simd, &batch.hexadecapole_size) * (10.0 * fourth);
    let squared = load(simd, &batch.quadrupole_size) * (12.0 * fourth) / allowed;
    let needed = squared.sqrt().max(splat(simd, SERIES_CLEARANCE * rho));
    (allowed.simd_gt(0.0) & squared.simd_ge(0.0)).select(needed, splat(simd, f64::INFINITY)).into()
}

/// A bit for each source that the clearing leaves the room that it `needs`.
#[simd]
fn with_room<S: Simd>(simd: S, known: &Clearing, at: &ComplexRow, needs: &Row) -> u64 {
    let distances = (Complex::load(simd, at) - Complex::splat(simd, known.centre)).norm_sqr().sqrt();
    (distances + load(simd, needs)).simd_lt(known.radius).to_bitmask()
}

pub(super) struct FiniteSource<'a> {
    lens: &'a Lens,
    request: Request,
    /// The last position whose clearance was measured, which bounds that of the next ones.
    known: Clearing,
    /// Of the latest batch.
    needs: Row,
    nearby: Vec<Segment>,
    neighbourhood: Neighbourhood,
    scratch: Scratch,
}

impl<'a> FiniteSource<'a> {
    pub fn new(lens: &'a Lens, known: Clearing, request: Request) -> Self {
        let (needs, nearby, neighbourhood, scratch) = Default::default();
        Self { lens, request, known, needs, nearby, neighbourhood, scratch }
    }

    /// The terms in rho^2. It must see each batch before `estimate` does.
    #[inline(always)]
    pub fn series(&mut self, limbs: &Row, batch: &PointBatch) -> Row {
        self.needs = dispatch!(self.lens.level, simd => needed_clearances(simd, batch, &self.request));
        let mut corrections = [0.0; LANES];
        for (lane, own) in corrections.iter_mut().enumerate() {
            *own = batch.correction(lane, self.request.rho, limbs[lane]);
        }
        corrections
    }

    /// A bit for each lane of that batch whose later terms are known to be negligible. Every `estimate` may add some.
    #[inline(always)]
    pub fn settled(&self, at: &ComplexRow) -> u64 {
        dispatch!(self.lens.level, simd => with_room(simd, &self.known, at, &self.needs))
    }

    /// For a lane that is not `settled`.
    pub fn estimate(&mut self, epoch: Epoch, batch: &PointBatch, lane: usize) -> Option<Estimate> {
        let (rho, needed) = (self.request.rho, self.needs[lane]);
        let clear = self.lens.clearance(epoch.position, MEASURED_RADII * rho).ok()?;
        self.known = Clearing { centre: epoch.position, radius: clear };
        if clear > needed && batch.converged >> lane & 1 == 1 {
            return Some(batch.estimate(lane, batch.correction(lane, rho, epoch.limb)));
        }
        self.integrate(epoch, batch, lane, clear).filter(|own| own.is_within(self.request.tolerance))
    }

    #[inline(never)]
    fn integrate(
        &mut self,
        Epoch { position, limb }: Epoch,
        batch: &PointBatch,
        lane: usize,
        clear: f64,
    ) -> Option<Estimate> {
        let Self {
            lens, request: Request { rho, tolerance, gradient }, nearby, neighbourhood, scratch, ..
        } = self;
        let (rho, tolerance) = (*rho, *tolerance);
        // A fold's series has no gradient.
        let may_be_fold = limb > 0.0 && !*gradient;
        let reach = rho * if may_be_fold { FOLD_REACH } else { 1.0 + NEAR_MISS };
        nearby.clear();
        if clear < reach {
            lens.segments_within(position, reach, nearby).ok()?;
        }
        neighbourhood.survey(nearby, position);
        let centre = Centre::new(&lens.frame, position, batch, lane);
        let discs = Discs { lens, centre: &centre, neighbourhood, gradient: *gradient };
        if limb == 0.0 {
            return Some(discs.uniform(rho, tolerance, scratch));
        }
        let outer = discs.uniform(rho, DISC_SHARE * tolerance, scratch);
        if batch.converged >> lane & 1 == 1 && clear > (1.0 + NEAR_MISS) * rho {
            // Take all that the quadrupole leaves as a term in rho^4, if the order matters little.
            let (point, quadrupole) = (batch.estimate(lane, 0.0), batch.correction(lane, rho, 0.0));
            let rest = outer.value - point.value - quadrupole;
            let [second, fourth] = darkened_moments(limb);
            let mut blend = point * (1.0 - fourth) + outer * fourth;
            blend.value += quadrupole * (second - fourth);
            let next_order = batch.hexadecapole_size[lane] * rho.powi(4);
            blend.error += 0.3 * limb * (rest.abs() + next_order);
            if blend.is_within(tolerance) {
                return Some(blend);
            }
        }
        let foot = neighbourhood.lone_fold().filter(|_| may_be_fold);
        let on_fold = foot
            .and_then(|foot| LoneFold::new(&lens.frame, foot, position, rho, batch, lane))
            .and_then(|fold| {
                fold.darkened(outer, limb, tolerance, |radius| {
                    discs.uniform(radius * rho, DISC_SHARE * tolerance, scratch)
                })
            });
        on_fold.or_else(|| Some(discs.darkened(outer, rho, limb, tolerance, scratch)))
    }
}
