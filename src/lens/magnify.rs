//! Magnifications to a tolerance, each by the cheapest method that meets it.

use std::ops::{Range, RangeInclusive};

use super::binary::Frame;
use super::finite::FiniteSource;
use super::images::{FULL_PRECISION, PointBatch, Wanted};
use super::integrals::{Integrator, NearSource};
use super::lanes::{ComplexRow, LANES};
use super::quadrature::{Estimate, SLOPES};
use super::{Lens, LensError, Position};

/// Of the roots, whatever the tolerance. Their error is about its square.
const ROUGHEST_PRECISION: f64 = 1e-2;

/// The batches whose sources wait to be integrated together. So many stay in the cache.
const MOST_WAITING: usize = 64;

/// A star of radius `rho` (0 for a point), and the relative error allowed in its magnification.
#[derive(Clone, Copy, Debug, PartialEq)]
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
    /// What an orbit has added to the lens's separation. Only an [`super::Evolving`] lens takes notice of it.
    pub widening: f64,
}

impl Epoch {
    /// Of a lens that keeps its separation.
    #[inline(always)]
    pub const fn new(position: Position, limb: f64) -> Self {
        Self { position, limb, widening: 0.0 }
    }
}

/// The derivatives of a magnification.
#[derive(Clone, Copy, Debug, Default)]
pub struct Gradient {
    /// By x and y, as a vector.
    pub position: Position,
    pub ln_d: f64,
    pub ln_q: f64,
    pub ln_rho: f64,
    /// By ln d2, ln q2 and psi.
    pub third: [f64; 3],
}

/// Magnifications in the order that they were asked for, with their gradients if those were.
#[derive(Default)]
pub struct Magnified {
    pub values: Vec<f64>,
    pub gradients: Vec<Gradient>,
}

/// What is asked of every epoch of a light curve.
#[derive(Clone, Copy)]
pub struct Request {
    pub rho: f64,
    pub tolerance: f64,
    pub gradient: bool,
    /// Whether two uniform discs stand for a darkened source near a caustic. They err by a few percent where the limb touches it.
    pub two_discs: bool,
}

impl Request {
    pub const fn new(rho: f64, tolerance: f64) -> Self {
        Self { rho, tolerance, gradient: false, two_discs: false }
    }

    pub(super) fn wanted(self) -> Wanted {
        let precision = (0.1 * self.tolerance.sqrt()).clamp(FULL_PRECISION, ROUGHEST_PRECISION);
        Wanted { precision, multipoles: self.rho > 0.0, gradient: self.gradient }
    }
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
        // A point source is exact whatever the tolerance.
        let tolerance = if source.rho == 0.0 { 0.0 } else { source.tolerance };
        let epoch = |index: usize| Epoch::new(positions[index], source.limb);
        Ok(self.magnify(Request::new(source.rho, tolerance), positions.len(), &epoch)?.values)
    }

    /// At so many epochs.
    pub(crate) fn magnify(
        &self,
        request: Request,
        count: usize,
        epoch: &dyn Fn(usize) -> Epoch,
    ) -> Result<Magnified, LensError> {
        let mut found = Magnified::with_room(count, request);
        Magnifier::new(self, request).extend(&mut found, 0..count, epoch)?;
        Ok(found)
    }
}

impl Frame {
    /// The frame's origin, -heavy * offset, moves with d and q.
    pub(super) fn gradient(&self, [x, y, offset, light, ln_rho, third @ ..]: [f64; SLOPES]) -> Gradient {
        if self.third.is_some() {
            return Gradient { position: Position::new(x, y), ln_d: offset, ln_q: light, ln_rho, third };
        }

        let light_by_ln_q = -self.offset.signum() * self.light * self.heavy;
        Gradient {
            position: Position::new(x, y),
            ln_d: offset * self.offset - x * self.origin,
            ln_q: (light - x * self.offset) * light_by_ln_q,
            ln_rho,
            third,
        }
    }
}

impl Magnified {
    pub(super) fn with_room(count: usize, request: Request) -> Self {
        let room = count + LANES;
        Self {
            values: Vec::with_capacity(room),
            gradients: Vec::with_capacity(if request.gradient { room } else { 0 }),
        }
    }
}

/// Goes along a path, and starts from what it has found at the epochs before.
pub(super) struct Magnifier<'a> {
    pub lens: &'a Lens,
    wanted: Wanted,
    batch: PointBatch,
    request: Request,
    finite: Option<FiniteSource<'a>>,
    /// Made for the first source that needs it.
    integrator: Option<Box<Integrator>>,
    /// Sources that are yet to be integrated, and the solutions at their centres.
    waiting: Vec<NearSource>,
    centres: Vec<PointBatch>,
}

impl<'a> Magnifier<'a> {
    pub fn new(lens: &'a Lens, request: Request) -> Self {
        Self {
            lens,
            wanted: request.wanted(),
            batch: PointBatch::default(),
            finite: (request.rho > 0.0).then(|| FiniteSource::new(lens, request)),
            request,
            integrator: None,
            waiting: Vec::new(),
            centres: Vec::new(),
        }
    }

    /// Adds the epochs of these indices.
    pub fn extend(
        &mut self,
        found: &mut Magnified,
        indices: Range<usize>,
        epoch: &dyn Fn(usize) -> Epoch,
    ) -> Result<(), LensError> {
        super::work::count(indices.len().next_multiple_of(LANES) as u64 * self.lens.cost());
        let mut rest = indices;
        while !rest.is_empty() {
            let outcome = self.add_or_defer(found, &mut rest, epoch);
            self.integrate_waiting(found).and(outcome)?;
        }
        Ok(())
    }

    /// Takes epochs from `rest` until enough are waiting. Those get the series's value for now.
    fn add_or_defer(
        &mut self,
        found: &mut Magnified,
        rest: &mut Range<usize>,
        epoch: &dyn Fn(usize) -> Epoch,
    ) -> Result<(), LensError> {
        let Self { lens, wanted, batch, finite, waiting, centres, .. } = self;
        let (mut at, mut limbs) = (ComplexRow::default(), [0.0; LANES]);
        while rest.start < rest.end && centres.len() < MOST_WAITING {
            let (start, count) = (rest.start, LANES.min(rest.len()));
            rest.start += count;
            for (lane, limb) in limbs.iter_mut().enumerate() {
                let own = epoch(start + lane.min(count - 1));
                at.set(lane, own.position);
                *limb = own.limb;
            }
            lens.solve(&at, *wanted, batch);
            let corrections = finite.as_mut().map_or([0.0; LANES], |own| own.series(&limbs, batch));
            let mut settled = finite.as_ref().map_or(u64::MAX, |own| own.settled(&at)) & batch.converged;
            if !wanted.gradient && settled.trailing_ones() as usize >= count {
                found.values.extend((0..count).map(|lane| batch.estimate(lane, corrections[lane]).value));
                continue;
            }
            let copy = centres.len();
            for lane in 0..count {
                let own = batch.estimate(lane, corrections[lane]);
                if settled >> lane & 1 == 0 {
                    let epoch = Epoch::new(at.get(lane), limbs[lane]);
                    let failure = || LensError::not_converged(epoch.position);
                    let finite = finite.as_mut().ok_or_else(failure)?;
                    let clearance = finite.measure(epoch.position, lane).ok_or_else(failure)?;
                    settled |= finite.settled(&at) & batch.converged;
                    if !clearance.is_enough || batch.converged >> lane & 1 == 0 {
                        centres.resize_with(copy + 1, || batch.clone());
                        let (index, clear) = (found.values.len(), clearance.radius);
                        waiting.push(NearSource { index, epoch, batch: copy, lane, clear, found: None });
                    } else if own.value.is_nan() || own.value <= 0.0 {
                        return Err(failure());
                    }
                }
                found.values.push(own.value);
                if wanted.gradient {
                    found.gradients.push(lens.frame.gradient(own.gradient));
                }
            }
        }
        Ok(())
    }

    fn integrate_waiting(&mut self, found: &mut Magnified) -> Result<(), LensError> {
        if self.waiting.is_empty() {
            return Ok(());
        }
        let integrator = self.integrator.get_or_insert_with(|| Box::new(Integrator::new(self.request)));
        integrator.integrate_all(self.lens, &mut self.waiting, &self.centres);
        self.centres.clear();
        for source in self.waiting.drain(..) {
            let own = source.found.ok_or_else(|| LensError::not_converged(source.epoch.position))?;
            found.values[source.index] = own.value;
            if self.wanted.gradient {
                found.gradients[source.index] = self.lens.frame.gradient(own.gradient);
            }
        }
        Ok(())
    }
}

impl PointBatch {
    /// The term in rho^2.
    #[inline(always)]
    pub fn correction(&self, lane: usize, rho: f64, limb: f64) -> f64 {
        self.quadrupole[lane] * rho * rho * darkened_moments(limb)[0]
    }

    /// With the term in rho^2 that a finite source adds.
    #[inline(always)]
    pub fn estimate(&self, lane: usize, quadrupole: f64) -> Estimate {
        let [x, y, a, b, c, d, e] = &self.gradient;
        let gradient = [x[lane], y[lane], a[lane], b[lane], 2.0 * quadrupole, c[lane], d[lane], e[lane]];
        Estimate { value: self.magnification[lane] + quadrupole, error: 0.0, gradient }
    }
}

/// What darkening makes of a uniform disc's term in rho^2 and in rho^4.
#[inline(always)]
pub(super) fn darkened_moments(limb: f64) -> [f64; 2] {
    let per_flux = 1.0 / (1.0 - limb * (1.0 / 3.0));
    [(1.0 - limb * (7.0 / 15.0)) * per_flux, (1.0 - limb * (19.0 / 35.0)) * per_flux]
}
