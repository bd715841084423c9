//! Magnifications by a lens whose separation changes along the source's path.
//!
//! Each lane of a batch has its own separation. Caustics are traced seldom: a far source needs only a bound on how they have moved,
//! and a near one only the few segments beside it, which are followed from the last lens that was traced.

use std::ops::Range;

use fearless_simd::Level;

use super::binary::Frame;
use super::critical::Knot;
use super::finite::{Clearing, MEASURED_RADII, needed_clearances};
use super::images::{PointBatch, point_batch};
use super::integrals::{Integrator, NearSource};
use super::lanes::{ComplexRow, LANES, Row, dispatch};
use super::quadrature::Estimate;
use super::segment::Segment;
use super::track::{MEASURED_CLEARANCE, Solver, Span, walk};
use super::{Epoch, Lens, LensError, Magnified, Position, Request, Track, length, work};

/// Caustics that may have moved further than this are traced anew.
const FOLLOWED_DRIFT: f64 = 0.03;

/// A segment keeps its accuracy while its ends move by under this share of it.
const FOLLOWED_SHARE: f64 = 0.25;

pub struct Evolving<'a> {
    q: f64,
    /// At any value of the path's parameter, and the most that it changes in a unit of that.
    separation: &'a dyn Fn(f64) -> f64,
    widening: f64,
    request: Request,
    batch: PointBatch,
    traced: Option<Lens>,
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
fn follow(segments: &mut [Segment], frame: &Frame) -> Option<()> {
    work::count(work::FOLLOWING * segments.len() as u64);
    // Neighbours share a knot.
    let mut last: [Option<(Position, (Knot, f64))>; 2] = [None; 2];
    for segment in segments {
        let followed = |knot: &Knot| {
            let shared = last
                .iter()
                .flatten()
                .find(|(image, new)| *image == knot.image && (new.0.phase - knot.phase).abs() < 1.0);
            shared.map(|(_, new)| *new).or_else(|| knot.followed(frame))
        };
        let (from, to) = (followed(&segment.from)?, followed(&segment.to)?);
        (from.1.max(to.1) < FOLLOWED_SHARE * segment.step().abs()).then_some(())?;
        last = [Some((segment.from.image, from)), Some((segment.to.image, to))];
        *segment = Segment { from: from.0, to: to.0 };
    }
    Some(())
}

impl<'a> Evolving<'a> {
    pub fn new(q: f64, separation: &'a dyn Fn(f64) -> f64, widening: f64, request: Request) -> Self {
        let (batch, known) = (PointBatch::default(), (Clearing::default(), 1.0));
        Self { q, separation, widening, request, batch, traced: None, wasted: 0, known, integrator: None }
    }

    /// As [`Lens::magnify`], at these values of the path's parameter.
    pub fn magnify(mut self, steps: &[f64], epoch: &dyn Fn(usize) -> Epoch) -> Result<Magnified, LensError> {
        let mut found = Magnified::with_room(steps.len(), self.request);
        self.solve(&mut found, 0..steps.len(), &|index| steps[index], epoch).map(|()| found)
    }

    /// As [`Lens::magnify_along`].
    pub fn magnify_along(mut self, track: &Track<'_>) -> Result<Magnified, LensError> {
        walk(self.request, &mut self, track, true)
    }

    /// From the caustics at `d`, by the last lens that was traced: the least that the distance can be, and how much greater. It is tight under `reach`.
    fn clearance(&mut self, d: f64, at: Position, reach: f64) -> Result<[f64; 2], LensError> {
        let traced = match &mut self.traced {
            Some(traced) => traced,
            none => none.insert(Lens::new(d, self.q)?),
        };
        let drift = drift(traced.d(), d);
        Ok([traced.clearance(at, reach + drift)? - drift, drift])
    }

    /// Of one lane of the batch, for a finite source whose series `needs` so much room.
    fn finite(
        &mut self,
        d: f64,
        epoch: Epoch,
        lane: usize,
        needs: f64,
        series: Estimate,
    ) -> Result<Option<Estimate>, LensError> {
        let (at, (known, known_at)) = (epoch.position, self.known);
        if known.radius - length(at - known.centre) - drift(known_at, d) > needs {
            return Ok(Some(series));
        }
        let [mut clear, drift] = self.clearance(d, at, MEASURED_RADII * self.request.rho)?;
        self.known = (Clearing { centre: at, radius: clear }, d);
        if clear > needs {
            return Ok(Some(series));
        }
        let lens = Lens::new(d, self.q)?;
        let integrator = self.integrator.get_or_insert_with(|| Box::new(Integrator::new(self.request)));
        let (reach, segments) = (integrator.reach(epoch.limb), integrator.segments());
        if let Some(traced) = self.traced.as_ref().filter(|_| clear < reach) {
            if drift < FOLLOWED_DRIFT {
                traced.segments_within(at, reach + drift, segments)?;
            }
            let count = segments.len();
            let is_cheaper =
                drift < FOLLOWED_DRIFT && work::FOLLOWING * ((self.wasted + count) as u64) < work::TRACING;
            if drift > 0.0 && !(is_cheaper && follow(segments, &lens.frame).is_some()) {
                (self.traced, self.wasted) = (Some(lens), 0);
                return self.finite(d, epoch, lane, needs, series);
            }
            clear = reach;
            segments.retain(|segment| {
                let distance = segment.distance(at);
                clear = clear.min(distance);
                distance < reach
            });
            self.wasted += count - segments.len();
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
        step: &dyn Fn(usize) -> f64,
        epoch: &dyn Fn(usize) -> Epoch,
    ) -> Result<(), LensError> {
        let (request, level) = (self.request, Level::new());
        work::count(indices.len().next_multiple_of(LANES) as u64);
        for start in indices.clone().step_by(LANES) {
            let count = LANES.min(indices.end - start);
            let (mut epochs, mut separations) =
                ([epoch(start); LANES], [(self.separation)(step(start)); LANES]);
            for lane in 1..count {
                (epochs[lane], separations[lane]) =
                    (epoch(start + lane), (self.separation)(step(start + lane)));
            }
            let (at, frame) =
                (&ComplexRow::from_fn(|lane| epochs[lane].position), &Frame::new(separations[0], self.q));
            let stretches: &Row = &separations.map(|d| d / separations[0]);
            dispatch!(level, simd => point_batch(simd, (frame, stretches), at, request.wanted(), &mut self.batch));
            let needs = dispatch!(level, simd => needed_clearances(simd, &self.batch, &request));
            for (lane, (epoch, d)) in epochs.into_iter().zip(separations).enumerate().take(count) {
                let series = self.batch.estimate(lane, self.batch.correction(lane, request.rho, epoch.limb));
                let is_solved = self.batch.converged >> lane & 1 == 1;
                let estimate = match request.rho > 0.0 {
                    true => self.finite(
                        d,
                        epoch,
                        lane,
                        if is_solved { needs[lane] } else { f64::INFINITY },
                        series,
                    )?,
                    false => is_solved.then_some(series),
                };
                let estimate = estimate
                    .filter(|estimate| estimate.value > 0.0)
                    .ok_or_else(|| LensError::not_converged(epoch.position))?;
                found.values.push(estimate.value);
                if request.gradient {
                    found.gradients.push(Frame::new(d, self.q).gradient(estimate.gradient));
                }
            }
        }
        Ok(())
    }

    fn drift(&self, Span { middle, last, .. }: Span) -> f64 {
        let (d, change) = ((self.separation)(middle), self.widening * (last - middle));
        drift(d, d + change).max(drift(d, (d - change).max(*Lens::SEPARATIONS.start())))
    }

    fn is_clear(&mut self, step: f64, at: Position, by: f64) -> Result<bool, LensError> {
        let d = (self.separation)(step);
        let [clear, drift] = self.clearance(d, at, by.min(MEASURED_CLEARANCE))?;
        if clear < by && drift > by.max(FOLLOWED_DRIFT) {
            self.wasted = 0;
            return self.traced.insert(Lens::new(d, self.q)?).is_clear(at, by);
        }
        Ok(clear > by)
    }
}
