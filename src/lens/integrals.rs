//! The sources that are too near a caustic for the multipole series. None depends on another, so threads can share them.

use super::darkening::of_two_discs;
use super::disc::{Centre, Discs, Scratch};
use super::fold::LoneFold;
use super::images::PointBatch;
use super::magnify::{Request, darkened_moments};
use super::neighbourhood::{NEAR_MISS, Neighbourhood};
use super::quadrature::Estimate;

use super::segment::Segment;
use super::{Epoch, Lens, multiple, ring, work};

/// Within this many radii of a darkened source, a fold's own series may serve.
const FOLD_REACH: f64 = 2.5;

/// Of the tolerance, for each uniform disc that a darkened source is made of.
const DISC_SHARE: f64 = 0.5;

/// Fewer sources are done before another thread has woken.
const FEWEST_SHARED: usize = 24;

pub(super) struct NearSource {
    /// In the light curve.
    pub index: usize,
    pub epoch: Epoch,
    /// Where the solution at its centre is.
    pub batch: usize,
    pub lane: usize,
    /// The centre's distance from a caustic.
    pub clear: f64,
    /// None until it is integrated, and if that fails.
    pub found: Option<Estimate>,
}

pub(super) struct Integrator {
    request: Request,
    neighbourhood: Neighbourhood,
    scratch: Scratch,
}

/// Whether other threads could find nothing else of this one's to take.
fn has_nothing_on_offer() -> bool {
    rayon_core::current_thread_has_pending_tasks() == Some(false) && rayon::current_num_threads() > 1
}

impl Integrator {
    pub fn new(request: Request) -> Self {
        Self { request, neighbourhood: Neighbourhood::default(), scratch: Scratch::default() }
    }

    /// A descent or a chain has only one light curve at a time, and would otherwise keep the other threads waiting.
    pub fn integrate_all(&mut self, lens: &Lens, sources: &mut [NearSource], batches: &[PointBatch]) {
        if sources.len() >= FEWEST_SHARED && has_nothing_on_offer() {
            let (early, late) = sources.split_at_mut(sources.len() / 2);
            let mut other = Self::new(self.request);
            return work::join(
                || self.integrate_all(lens, early, batches),
                || other.integrate_all(lens, late, batches),
            );
        }
        for source in sources {
            let (reach, nearby) = (self.reach(source.epoch.limb), self.segments());
            if source.clear >= reach || lens.segments_within(source.epoch.position, reach, nearby).is_ok() {
                source.found = self.integrate(lens, source, &batches[source.batch]);
            }
        }
    }

    /// A fold's series has no gradient, and two discs must give one value with and without that.
    fn may_be_fold(&self) -> bool {
        !self.request.gradient && !self.request.two_discs
    }

    /// Of the caustics that an integral must know.
    pub fn reach(&self, limb: f64) -> f64 {
        self.request.rho * if limb > 0.0 && self.may_be_fold() { FOLD_REACH } else { 1.0 + NEAR_MISS }
    }

    /// Empty, for those within that reach of the next source.
    pub fn segments(&mut self) -> &mut Vec<Segment> {
        self.neighbourhood.segments.clear();
        &mut self.neighbourhood.segments
    }

    /// Once it has the segments. None unless the tolerance is met.
    pub fn integrate(&mut self, lens: &Lens, source: &NearSource, batch: &PointBatch) -> Option<Estimate> {
        Some(self.estimate(lens, source, batch))
            .filter(|found| found.is_within(self.request.tolerance) && found.value > 0.0)
    }

    fn estimate(&mut self, lens: &Lens, source: &NearSource, batch: &PointBatch) -> Estimate {
        let NearSource { epoch: Epoch { position, limb, .. }, lane, clear, .. } = *source;
        let may_be_fold = self.may_be_fold();
        let Self { request, neighbourhood, scratch } = self;
        let Request { rho, tolerance, gradient, two_discs } = *request;
        neighbourhood.survey(position);
        let foot = neighbourhood.lone_fold().filter(|_| may_be_fold);
        let fold = foot.and_then(|foot| LoneFold::new(&lens.frame, foot, position, rho, batch, lane));
        if let Some(estimate) = fold.as_ref().and_then(|fold| fold.by_series(limb, tolerance)) {
            return estimate;
        }
        let (of_two, of_three);
        let centre = if let Some((triple, roots)) = lens.triple.as_deref().zip(batch.many.as_deref()) {
            let solution = (roots, lane, batch.converged >> lane & 1 == 1);
            of_three = multiple::Centre::new(&triple.masses, position, solution, *request);
            Centre::OfThree(triple, &of_three)
        } else {
            of_two = ring::Centre::new(&lens.frame, position, batch, lane);
            Centre::OfTwo(&of_two)
        };
        let discs = Discs { lens, centre, neighbourhood, gradient, failures: Default::default() };
        if limb == 0.0 {
            return discs.uniform(rho, tolerance, scratch);
        }
        let outer = discs.uniform(rho, if two_discs { tolerance } else { DISC_SHARE * tolerance }, scratch);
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
                return blend;
            }
        }
        if two_discs {
            return of_two_discs(outer, limb, |radius| discs.uniform(radius * rho, tolerance, scratch));
        }
        let on_fold = fold.and_then(|fold| {
            fold.darkened(outer, limb, tolerance, |radius| {
                discs.uniform(radius * rho, DISC_SHARE * tolerance, scratch)
            })
        });
        on_fold.unwrap_or_else(|| discs.darkened(outer, rho, limb, tolerance, scratch))
    }
}
