//! Magnifications by a lens whose separation changes along the source's path.

use std::ops::Range;

use super::finite::Clearing;
use super::magnify::Magnifier;
use super::track::{Solver, Span, walk};
use super::{Epoch, Lens, LensError, Magnified, Position, Request, Track};

/// Caustics are traced only where the last lens traced cannot vouch for a clearance.
pub struct Evolving<'a> {
    q: f64,
    /// At any value of the path's parameter, and the most that it changes in a unit of that.
    separation: &'a dyn Fn(f64) -> f64,
    widening: f64,
    request: Request,
    traced: Option<Lens>,
}

/// How far caustics may move between two separations. A close lens's triangles lie about 1 / d out, and a wide lens's
/// caustics about d apart.
fn drift(from: f64, to: f64) -> f64 {
    (to - from).abs() * (3.0 + 2.0 / from.min(to).powi(2))
}

impl<'a> Evolving<'a> {
    pub fn new(q: f64, separation: &'a dyn Fn(f64) -> f64, widening: f64, request: Request) -> Self {
        Self { q, separation, widening, request, traced: None }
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

    fn vouched(&self, d: f64, at: Position) -> Result<f64, LensError> {
        self.traced.as_ref().map_or(Ok(0.0), |own| Ok(own.clearance(at, 0.0)? - drift(own.d(), d)))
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
        for index in indices {
            let (lens, epoch) = (Lens::new((self.separation)(step(index)), self.q)?, epoch(index));
            let known = Clearing { centre: epoch.position, radius: self.vouched(lens.d(), epoch.position)? };
            Magnifier::new(&lens, self.request, known).extend(found, 0..1, &|_| epoch)?;
            if lens.is_traced() {
                self.traced = Some(lens);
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
        Ok(self.vouched(d, at)? > by || self.traced.insert(Lens::new(d, self.q)?).is_clear(at, by)?)
    }
}
