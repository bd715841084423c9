//! How far a source is from the caustics, from the chords of their segments.
//!
//! The caustics of two masses are symmetric about the axis, so only the chords above it are kept.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::binary::Traced;
use super::lanes::{
    Complex, ComplexRow, LANES, Real, Row, dispatch, lanes_of, load, reciprocal, splat, store,
};
use super::segment::Segment;
use super::tracing::Curve;
use super::{Lens, LensError, Position, dot, length};

/// A segment keeps within this share of its chord from that, for each radian of the phase. An arc of a circle needs 1 / 16.
const SAGITTA: f64 = 0.1;

/// Eight neighbouring chords.
#[derive(Debug)]
struct Bundle {
    /// Of its curve, and of its first knot there.
    curve: usize,
    first: usize,
    count: usize,
    starts: ComplexRow,
    spans: ComplexRow,
    per_span_squared: Row,
    sagittas: Row,
}

impl Bundle {
    /// For each segment, a lower bound on its distance.
    #[inline(always)]
    fn distances<S: Simd>(&self, simd: S, to: Position) -> Real<S> {
        let (offset, span) =
            (Complex::splat(simd, to) - Complex::load(simd, &self.starts), Complex::load(simd, &self.spans));
        let along = (offset.dot(span) * load(simd, &self.per_span_squared))
            .max(splat(simd, 0.0))
            .min(splat(simd, 1.0));
        (offset - span.scale(along)).norm_sqr().sqrt() - load(simd, &self.sagittas)
    }
}

/// A circle around each of eight bundles.
#[derive(Debug, Default)]
struct Circles {
    centres: ComplexRow,
    radii: Row,
}

impl Circles {
    #[inline(always)]
    fn gaps<S: Simd>(&self, simd: S, to: Position) -> Real<S> {
        (Complex::splat(simd, to) - Complex::load(simd, &self.centres)).norm_sqr().sqrt()
            - load(simd, &self.radii)
    }
}

#[derive(Debug)]
pub struct Chords {
    bundles: Vec<Bundle>,
    circles: Vec<Circles>,
    is_symmetric: bool,
}

fn folded(at: Position, is_symmetric: bool) -> Position {
    if is_symmetric { Position::new(at.re, at.im.abs()) } else { at }
}

#[simd]
pub fn chords_of<S: Simd>(simd: S, curves: &[Curve], is_symmetric: bool) -> Chords {
    let count = curves.iter().map(|own| (own.knots.len() - 1).div_ceil(LANES)).sum();
    let (mut bundles, mut circles) = (Vec::with_capacity(count), Vec::new());
    // The lanes that are left over are infinitely far from everything.
    circles.resize_with(count.div_ceil(LANES), || Circles {
        radii: [f64::NEG_INFINITY; LANES],
        ..Circles::default()
    });
    for (curve, Curve { knots, .. }) in curves.iter().enumerate() {
        for first in (0..knots.len() - 1).step_by(LANES) {
            let count = LANES.min(knots.len() - 1 - first);
            let ([mut starts, mut ends], mut steps) = ([ComplexRow::default(); 2], [0.0; LANES]);
            for (lane, step) in steps.iter_mut().enumerate() {
                let own = &knots[first + lane.min(count - 1)..][..2];
                starts.set(lane, folded(own[0].source, is_symmetric));
                ends.set(lane, folded(own[1].source, is_symmetric));
                *step = own[1].phase - own[0].phase;
            }
            let centre = 0.5 * (starts.get(0) + ends.get(LANES - 1));
            let spans = Complex::load(simd, &ends) - Complex::load(simd, &starts);
            let sagittas = spans.norm_sqr().sqrt() * load(simd, &steps).abs() * SAGITTA;
            let farthest =
                (Complex::load(simd, &starts) - Complex::splat(simd, centre)).norm_sqr().reduce_max();
            let (around, lane) = (&mut circles[bundles.len() / LANES], bundles.len() % LANES);
            around.centres.set(lane, centre);
            around.radii[lane] = farthest.sqrt() + 2.0 * sagittas.reduce_max();
            let per_span_squared = store(reciprocal(spans.norm_sqr() + 1e-300));
            let (spans, sagittas) = (spans.store(), store(sagittas));
            bundles.push(Bundle { curve, first, count, starts, spans, per_span_squared, sagittas });
        }
    }
    Chords { bundles, circles, is_symmetric }
}

#[simd]
fn clearance<S: Simd>(simd: S, chords: &Chords, to: Position, reach: f64) -> f64 {
    let mut least = splat(simd, f64::INFINITY);
    for (circles, bundles) in chords.circles.iter().zip(chords.bundles.chunks(LANES)) {
        let gaps = circles.gaps(simd, to);
        let is_near = gaps.simd_le(reach);
        least = is_near.select(least, least.min(gaps));
        for lane in lanes_of(is_near.to_bitmask()) {
            least = least.min(bundles[lane].distances(simd, to));
        }
    }
    least.reduce_min()
}

/// Shows `found` the curve and the first knot of every chord that may come within `reach`.
#[simd]
fn chords_within<S: Simd>(
    simd: S,
    chords: &Chords,
    to: Position,
    reach: f64,
    found: &mut dyn FnMut(usize, usize),
) {
    for (circles, bundles) in chords.circles.iter().zip(chords.bundles.chunks(LANES)) {
        for lane in lanes_of(circles.gaps(simd, to).simd_le(reach).to_bitmask()) {
            let bundle = &bundles[lane];
            let near = bundle.distances(simd, to).simd_lt(reach).to_bitmask();
            for lane in lanes_of(near & ((1 << bundle.count) - 1)) {
                found(bundle.curve, bundle.first + lane);
            }
        }
    }
}

impl Segment {
    /// A lower bound, as a bundle gives it.
    pub fn distance(&self, to: Position) -> f64 {
        let (offset, span) = (to - self.from.source, self.to.source - self.from.source);
        let along = (dot(offset, span) / (span.norm_sqr() + 1e-300)).clamp(0.0, 1.0);
        length(offset - span * along) - length(span) * self.step().abs() * SAGITTA
    }
}

impl Lens {
    /// A lower bound on the distance to the nearest caustic, which is tight where it is under `reach`.
    pub(super) fn clearance(&self, to: Position, reach: f64) -> Result<f64, LensError> {
        let chords = &self.traced()?.chords;
        Ok(dispatch!(self.level, simd => clearance(simd, chords, folded(to, chords.is_symmetric), reach)))
    }

    /// Adds every segment that may come within `reach`.
    pub(super) fn segments_within(
        &self,
        to: Position,
        reach: f64,
        found: &mut Vec<Segment>,
    ) -> Result<(), LensError> {
        let Traced { curves, chords, .. } = self.traced()?;
        let is_in_reach =
            |&(is_above, to): &(bool, Position)| if chords.is_symmetric { to.im > -reach } else { is_above };
        for (is_above, to) in [(true, to), (false, to.conj())].into_iter().filter(is_in_reach) {
            let mut add = |curve: usize, first: usize| {
                let own = Segment { from: curves[curve].knots[first], to: curves[curve].knots[first + 1] };
                found.push(if curves[curve].is_above == is_above { own } else { own.mirrored() });
            };
            dispatch!(self.level, simd => chords_within(simd, chords, to, reach, &mut add));
        }
        Ok(())
    }
}
