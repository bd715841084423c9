//! Magnifications by a lens whose separation changes along the source's path.
//!
//! Each lane of a batch has its own separation. Caustics are traced seldom: a far source needs only a bound on how they have moved,
//! and a near one only the few segments beside it, which are followed from the last lens that was traced.

use std::ops::Range;

use super::binary::Frame;
use super::branches::move_onto;
use super::finite::{Clearing, MEASURED_RADII, needed_clearances, with_room};
use super::images::{PointBatch, point_batch};
use super::integrals::{Integrator, NearSource};
use super::lanes::{ComplexRow, LANES, Row, dispatch};
use super::quadrature::Estimate;
use super::segment::Segment;
use super::track::{MEASURED_CLEARANCE, Solver, walk};
use super::{Epoch, Lens, LensError, Magnified, Position, Request, Track, work};

/// Caustics that may have moved further than this are traced anew.
const FOLLOWED_DRIFT: f64 = 0.03;

pub struct Evolving<'a> {
    /// That of an epoch with no widening.
    lens: &'a Lens,
    /// The most that the separation changes in a unit of the path's parameter.
    pace: f64,
    request: Request,
    batch: PointBatch,
    /// The last whose caustics were needed.
    traced: Lens,
    /// The segments that have been followed from it and were not near after all.
    wasted: usize,
    /// The last clearance that was measured, and the separation then.
    known: (Clearing, f64),
    /// Made for the first source that needs it.
    integrator: Option<Box<Integrator>>,
}

/// How far caustics may move between two separations. A close lens's triangles lie about 1 / d out, and a wide lens's
/// caustics about d apart.
fn drift(from: f64, to: f64) -> f64 {
    (to - from).abs() * (3.0 + 2.0 / from.min(to).powi(2))
}

/// Onto the caustics of a lens that is a little wider or closer. None if one has changed too much.
fn follow(segments: &mut [Segment], lens: &Lens) -> Option<()> {
    work::count(work::FOLLOWING * segments.len() as u64);
    segments
        .chunks_mut(LANES / 2)
        .try_for_each(|few| dispatch!(lens.level, simd => move_onto(simd, &lens.frame, few)))
}

impl<'a> Evolving<'a> {
    pub fn new(lens: &'a Lens, pace: f64, request: Request) -> Self {
        let (batch, known) = (PointBatch::default(), (Clearing::default(), lens.d()));
        Self { lens, pace, request, batch, traced: lens.clone(), wasted: 0, known, integrator: None }
    }

    /// As [`Lens::magnify`].
    pub fn magnify(mut self, count: usize, epoch: &dyn Fn(usize) -> Epoch) -> Result<Magnified, LensError> {
        let mut found = Magnified::with_room(count, self.request);
        self.solve(&mut found, 0..count, epoch).map(|()| found)
    }

    /// As [`Lens::magnify_along`].
    pub fn magnify_along(mut self, track: &Track<'_>) -> Result<Magnified, LensError> {
        walk(self.request, &mut self, track, true)
    }

    fn separation(&self, epoch: &Epoch) -> f64 {
        Lens::widened(self.lens.d(), epoch.widening)
    }

    /// From the caustics at `d`, by the last lens that was traced: the least that the distance can be, and how much greater. It is tight under `reach`.
    fn clearance(&self, d: f64, at: Position, reach: f64) -> Result<[f64; 2], LensError> {
        let drift = drift(self.traced.d(), d);
        Ok([self.traced.clearance(at, reach + drift)? - drift, drift])
    }

    /// A bit for each source that the last clearing leaves the room that it `needs`.
    fn settled(&self, at: &ComplexRow, separations: &Row, needs: &Row) -> u64 {
        let (known, known_at) = &self.known;
        let needs = std::array::from_fn(|lane| needs[lane] + drift(*known_at, separations[lane]));
        dispatch!(self.lens.level, simd => with_room(simd, known, at, &needs)) & self.batch.converged
    }

    /// Of one lane of the batch, for a finite source whose series `needs` so much room.
    fn finite(
        &mut self,
        epoch: Epoch,
        lane: usize,
        needs: f64,
        series: Estimate,
    ) -> Result<Option<Estimate>, LensError> {
        let (at, d) = (epoch.position, self.separation(&epoch));
        let [mut clear, drift] = self.clearance(d, at, MEASURED_RADII * self.request.rho)?;
        self.known = (Clearing { centre: at, radius: clear }, d);
        if clear > needs {
            return Ok(Some(series));
        }
        let lens = Lens::new(d, self.lens.q())?;
        let integrator = self.integrator.get_or_insert_with(|| Box::new(Integrator::new(self.request)));
        let (reach, segments) = (integrator.reach(epoch.limb), integrator.segments());
        // Only the drift may stand in the way of the series, and then for the next sources too.
        let sought = if clear + drift > needs { (clear + drift).max(reach) } else { reach };
        if clear < sought {
            if drift < FOLLOWED_DRIFT {
                self.traced.segments_within(at, sought + drift, segments)?;
            }
            let count = segments.len();
            let is_cheaper =
                drift < FOLLOWED_DRIFT && work::FOLLOWING * ((self.wasted + count) as u64) < work::TRACING;
            if drift > 0.0 && !(is_cheaper && follow(segments, &lens).is_some()) {
                (self.traced, self.wasted) = (lens, 0);
                return self.finite(epoch, lane, needs, series);
            }
            clear = sought;
            segments.retain(|segment| {
                let distance = segment.distance(at);
                clear = clear.min(distance);
                distance < reach
            });
            (self.wasted, self.known.0.radius) = (self.wasted + count - segments.len(), clear);
        }
        if clear > needs {
            return Ok(Some(series));
        }
        let source = NearSource { index: 0, epoch, batch: 0, lane, clear, found: None };
        Ok(integrator.integrate(&lens, &source, &self.batch))
    }
}

impl Solver for Evolving<'_> {
    fn solve(
        &mut self,
        found: &mut Magnified,
        indices: Range<usize>,
        epoch: &dyn Fn(usize) -> Epoch,
    ) -> Result<(), LensError> {
        let (request, level, q) = (self.request, self.lens.level, self.lens.q());
        work::count(indices.len().next_multiple_of(LANES) as u64);
        for start in indices.clone().step_by(LANES) {
            let (count, mut epochs) = (LANES.min(indices.end - start), [epoch(start); LANES]);
            (1..count).for_each(|lane| epochs[lane] = epoch(start + lane));
            let separations: &Row = &std::array::from_fn(|lane| self.separation(&epochs[lane]));
            let (at, frame) =
                (&ComplexRow::from_fn(|lane| epochs[lane].position), &Frame::new(separations[0], q));
            let stretches: &Row = &separations.map(|d| d / separations[0]);
            dispatch!(level, simd => point_batch(simd, (frame, stretches), at, request.wanted(), &mut self.batch));
            let needs = dispatch!(level, simd => needed_clearances(simd, &self.batch, &request));
            let mut settled =
                if request.rho > 0.0 { self.settled(at, separations, &needs) } else { self.batch.converged };
            for (lane, epoch) in epochs.iter().enumerate().take(count) {
                let failure = || LensError::not_converged(epoch.position);
                let mut estimate =
                    self.batch.estimate(lane, self.batch.correction(lane, request.rho, epoch.limb));
                if settled >> lane & 1 == 0 {
                    let room =
                        if self.batch.converged >> lane & 1 == 1 { needs[lane] } else { f64::INFINITY };
                    let finite =
                        if request.rho > 0.0 { self.finite(*epoch, lane, room, estimate)? } else { None };
                    estimate = finite.ok_or_else(failure)?;
                    settled |= self.settled(at, separations, &needs);
                }
                found.values.push(Some(estimate.value).filter(|value| *value > 0.0).ok_or_else(failure)?);
                if request.gradient {
                    found.gradients.push(Frame::new(separations[lane], q).gradient(estimate.gradient));
                }
            }
        }
        Ok(())
    }

    fn drift(&self, from: &Epoch, steps: f64) -> f64 {
        let (d, change) = (self.separation(from), self.pace * steps);
        drift(d, d + change).max(drift(d, (d - change).max(*Lens::SEPARATIONS.start())))
    }

    fn is_clear(&mut self, at: &Epoch, by: f64) -> Result<bool, LensError> {
        let d = self.separation(at);
        let [clear, drift] = self.clearance(d, at.position, by.min(MEASURED_CLEARANCE))?;
        if clear < by && drift > by.max(FOLLOWED_DRIFT) {
            (self.traced, self.wasted) = (Lens::new(d, self.lens.q())?, 0);
            return self.traced.is_clear(at.position, by);
        }
        Ok(clear > by)
    }
}
