//! Magnifications to a tolerance, each by the cheapest method that meets it.

use std::ops::RangeInclusive;

use super::clearance::{SegmentId, clearance, segments_within};
use super::disc::{Discs, Scratch};
use super::images::{FULL_PRECISION, PointBatch, Wanted, point_batch};
use super::lanes::{ComplexRow, LANES, dispatch};
use super::neighbourhood::{NEAR_MISS, Neighbourhood};
use super::quadrature::Estimate;
use super::ring::Centre;
use super::{Lens, LensError, Position, length};

/// The multipole series is trusted only this many source radii from a caustic.
const SERIES_CLEARANCE: f64 = 2.0;

/// A star of radius `rho` (0 for a point), and the relative error allowed in its magnification.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Source {
    pub rho: f64,
    /// The linear limb-darkening coefficient.
    pub limb: f64,
    pub tolerance: f64,
}

impl Source {
    pub const RADII: RangeInclusive<f64> = 0.0..=1.0;
    /// Behind a single mass, which may be a free-floating planet.
    pub const SINGLE_LENS_RADII: RangeInclusive<f64> = 0.0..=100.0;
    pub const LIMBS: RangeInclusive<f64> = 0.0..=1.0;
    pub const TOLERANCES: RangeInclusive<f64> = 1e-7..=0.1;
    pub const DEFAULT_TOLERANCE: f64 = 1e-3;
    pub const POINT: Self = Self::new(0.0);

    pub const fn new(rho: f64) -> Self {
        Self { rho, limb: 0.0, tolerance: Self::DEFAULT_TOLERANCE }
    }

    pub const fn with_limb(self, limb: f64) -> Self {
        Self { limb, ..self }
    }

    pub const fn with_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    pub(crate) fn check(&self) -> Result<(), LensError> {
        LensError::check("rho", self.rho, Self::RADII)?;
        LensError::check("limb", self.limb, Self::LIMBS)?;
        LensError::check("tolerance", self.tolerance, Self::TOLERANCES).map(drop)
    }
}

/// Where the source is, and its limb darkening in the band observed.
#[derive(Clone, Copy, Debug)]
pub struct Epoch {
    pub position: Position,
    pub limb: f64,
}

/// The derivatives of a magnification.
#[derive(Clone, Copy, Debug, Default)]
pub struct Gradient {
    /// By x and y, as a vector.
    pub position: Position,
    pub ln_d: f64,
    pub ln_q: f64,
    pub ln_rho: f64,
}

/// A circle with no caustic in it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Clearing {
    pub centre: Position,
    pub radius: f64,
}

impl Lens {
    pub fn magnification(&self, position: Position, source: Source) -> Result<f64, LensError> {
        Ok(self.magnifications(&[position], source)?[0])
    }

    /// Fastest when the positions are in order along a path.
    pub fn magnifications(&self, positions: &[Position], source: Source) -> Result<Vec<f64>, LensError> {
        source.check()?;
        for position in positions {
            LensError::check("x", position.re, -1e100..=1e100)?;
            LensError::check("y", position.im, -1e100..=1e100)?;
        }
        let mut values = vec![0.0; positions.len()];
        let epoch = |index: usize| Epoch { position: positions[index], limb: source.limb };
        // A point source is exact whatever the tolerance.
        let tolerance = if source.rho == 0.0 { 0.0 } else { source.tolerance };
        self.magnify(epoch, source.rho, tolerance, &mut values, None)?;
        Ok(values)
    }

    /// Fills `values`, and `gradients` if given, for the epochs of the same indices.
    pub(crate) fn magnify(
        &self,
        epoch: impl Fn(usize) -> Epoch,
        rho: f64,
        tolerance: f64,
        values: &mut [f64],
        gradients: Option<&mut [Gradient]>,
    ) -> Result<(), LensError> {
        self.magnify_from(Clearing::default(), epoch, rho, tolerance, values, gradients)
    }

    pub(super) fn magnify_from(
        &self,
        known: Clearing,
        epoch: impl Fn(usize) -> Epoch,
        rho: f64,
        tolerance: f64,
        values: &mut [f64],
        mut gradients: Option<&mut [Gradient]>,
    ) -> Result<(), LensError> {
        let gradient = gradients.is_some();
        let precision = (0.03 * tolerance.sqrt()).clamp(FULL_PRECISION, 1e-3);
        let wanted = Wanted { precision, multipoles: rho > 0.0, gradient };
        let mut finite = (rho > 0.0).then(|| FiniteSource::new(self, known, rho, tolerance, gradient));
        let mut batch = PointBatch::default();
        super::work::count(values.len().next_multiple_of(LANES) as u64);
        for (chunk, values) in values.chunks_mut(LANES).enumerate() {
            let (start, last) = (chunk * LANES, values.len() - 1);
            let epochs: [Epoch; LANES] = std::array::from_fn(|lane| epoch(start + lane.min(last)));
            let at = ComplexRow::from_fn(|lane| epochs[lane].position);
            dispatch!(self.level, simd => point_batch(simd, &self.frame, &at, wanted, &mut batch));
            for (lane, value) in values.iter_mut().enumerate() {
                let estimate = match &mut finite {
                    Some(finite) => finite.estimate(epochs[lane], &batch, lane),
                    None => point_estimate(&batch, lane),
                };
                *value = estimate
                    .filter(|e| e.value > 0.0)
                    .ok_or_else(|| LensError::not_converged(epochs[lane].position))?
                    .value;
                if let (Some(gradients), Some(estimate)) = (gradients.as_deref_mut(), estimate) {
                    gradients[start + lane] = self.gradient_from_frame(estimate.gradient);
                }
            }
        }
        Ok(())
    }

    /// The frame's origin, -heavy * offset, moves with d and q.
    fn gradient_from_frame(&self, [x, y, offset, light, ln_rho]: [f64; 5]) -> Gradient {
        let frame = &self.frame;
        let light_by_ln_q = -frame.offset.signum() * frame.light * frame.heavy;
        Gradient {
            position: Position::new(x, y),
            ln_d: offset * frame.offset - x * frame.origin,
            ln_q: (light - x * frame.offset) * light_by_ln_q,
            ln_rho,
        }
    }
}

#[inline(always)]
fn point_estimate(batch: &PointBatch, lane: usize) -> Option<Estimate> {
    let [x, y, offset, light] = &batch.gradient;
    let gradient = [x[lane], y[lane], offset[lane], light[lane], 0.0];
    (batch.converged >> lane & 1 == 1).then_some(Estimate {
        value: batch.magnification[lane],
        error: 0.0,
        gradient,
    })
}

/// What darkening makes of a uniform disc's term in rho^2 and in rho^4.
pub(super) fn darkened_moments(limb: f64) -> [f64; 2] {
    let flux = 1.0 - limb / 3.0;
    [(1.0 - limb * (7.0 / 15.0)) / flux, (1.0 - limb * (19.0 / 35.0)) / flux]
}

struct FiniteSource<'a> {
    lens: &'a Lens,

    rho: f64,
    tolerance: f64,
    gradient: bool,
    /// The last position whose clearance was measured, which bounds that of the next ones.
    known: Clearing,
    nearby: Vec<SegmentId>,
    neighbourhood: Neighbourhood<'a>,
    scratch: Scratch,
}

impl<'a> FiniteSource<'a> {
    fn new(lens: &'a Lens, known: Clearing, rho: f64, tolerance: f64, gradient: bool) -> Self {
        Self {
            lens,
            rho,
            tolerance,
            gradient,
            known,
            nearby: Vec::new(),
            neighbourhood: Neighbourhood::default(),
            scratch: Scratch::default(),
        }
    }

    /// Whether the terms after the quadrupole are negligible, this far from a caustic.
    #[inline(always)]
    fn series_suffices(&self, batch: &PointBatch, lane: usize, clearance: f64) -> bool {
        let (rho2, clearance2) = (self.rho * self.rho, clearance * clearance);
        let allowed = self.tolerance * batch.magnification[lane] * clearance2;
        let remainder =
            10.0 * batch.hexadecapole_size[lane] * clearance2 + 12.0 * batch.quadrupole_size[lane];
        clearance > SERIES_CLEARANCE * self.rho && remainder * rho2 * rho2 < allowed
    }

    #[inline(always)]
    fn estimate(&mut self, epoch: Epoch, batch: &PointBatch, lane: usize) -> Option<Estimate> {
        let point = point_estimate(batch, lane);
        let mut clear = self.known.radius - length(epoch.position - self.known.centre);
        let mut suffices = self.series_suffices(batch, lane, clear);
        if !suffices {
            let (chords, reach) = (&self.lens.traced().ok()?.chords, 16.0 * self.rho);
            clear = dispatch!(self.lens.level, simd => clearance(simd, chords, epoch.position, reach));
            self.known = Clearing { centre: epoch.position, radius: clear };
            suffices = self.series_suffices(batch, lane, clear);
        }
        let quadrupole = batch.quadrupole[lane] * self.rho * self.rho;
        match point {
            Some(mut series) if suffices => {
                let correction = quadrupole * darkened_moments(epoch.limb)[0];
                series.value += correction;
                series.gradient[4] = 2.0 * correction;
                Some(series)
            }
            _ => self.integrate(epoch, batch, lane, clear),
        }
    }

    #[inline(never)]
    fn integrate(&mut self, epoch: Epoch, batch: &PointBatch, lane: usize, clear: f64) -> Option<Estimate> {
        let Self { lens, rho, tolerance, gradient, .. } = *self;
        let traced = lens.traced().ok()?;
        let reach = (1.0 + NEAR_MISS) * rho;
        self.nearby.clear();
        if clear < reach {
            let nearby = &mut self.nearby;
            dispatch!(lens.level, simd => segments_within(simd, &traced.chords, epoch.position, reach, nearby));
        }
        self.neighbourhood.survey(&traced.caustics, &self.nearby, epoch.position);
        let centre = Centre::new(&lens.frame, epoch.position, batch, lane);
        let discs = Discs { lens, centre: &centre, neighbourhood: &self.neighbourhood, gradient };
        if epoch.limb == 0.0 {
            return Some(discs.uniform(rho, tolerance, &mut self.scratch)).filter(|e| e.is_within(tolerance));
        }
        let outer = discs.uniform(rho, 0.5 * tolerance, &mut self.scratch);
        if let Some(point) = point_estimate(batch, lane).filter(|_| clear > reach) {
            // Take all that the quadrupole leaves as a term in rho^4, if the order matters little.
            let quadrupole = batch.quadrupole[lane] * rho * rho;
            let rest = outer.value - point.value - quadrupole;
            let [second, fourth] = darkened_moments(epoch.limb);
            let mut blend = point * (1.0 - fourth) + outer * fourth;
            blend.value += quadrupole * (second - fourth);
            let next_order = batch.hexadecapole_size[lane] * rho.powi(4);
            blend.error += 0.3 * epoch.limb * (rest.abs() + next_order);
            if blend.is_within(tolerance) {
                return Some(blend);
            }
        }
        Some(discs.darkened(outer, rho, epoch.limb, tolerance, &mut self.scratch))
            .filter(|e| e.is_within(tolerance))
    }
}
