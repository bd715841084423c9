//! How far a source is from the caustics, from the chords of their segments.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::lanes::{Complex, ComplexRow, LANES, Real, Row, load, splat};
use super::{Caustic, Position, length};

#[derive(Clone, Copy, Debug)]
pub struct SegmentId {
    pub caustic: usize,
    pub segment: usize,
}

/// Eight neighbouring chords.
#[derive(Debug)]
struct Bundle {
    first: SegmentId,
    count: usize,
    /// A circle around all of them.
    centre: Position,
    radius: f64,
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

    #[inline(always)]
    fn is_beyond(&self, to: Position, reach: f64) -> bool {
        (to - self.centre).norm_sqr() > (reach + self.radius) * (reach + self.radius)
    }
}

#[derive(Debug)]
pub struct Chords(Vec<Bundle>);

impl Chords {
    pub fn new(caustics: &[Caustic]) -> Self {
        let mut bundles = Vec::new();
        for (caustic, curve) in caustics.iter().enumerate() {
            for (index, chunk) in curve.segments.chunks(LANES).enumerate() {
                let segment = |lane: usize| &chunk[lane.min(chunk.len() - 1)];
                let spans = ComplexRow::from_fn(|lane| segment(lane).to.source - segment(lane).from.source);
                let centre = 0.5 * (segment(0).from.source + segment(LANES).to.source);
                let reach = |lane| length(segment(lane).from.source - centre) + 2.0 * segment(lane).sagitta();
                bundles.push(Bundle {
                    first: SegmentId { caustic, segment: index * LANES },
                    count: chunk.len(),
                    centre,
                    radius: (0..LANES).map(reach).fold(0.0, f64::max),
                    starts: ComplexRow::from_fn(|lane| segment(lane).from.source),
                    spans,
                    per_span_squared: std::array::from_fn(|lane| 1.0 / (spans.get(lane).norm_sqr() + 1e-300)),
                    sagittas: std::array::from_fn(|lane| segment(lane).sagitta()),
                });
            }
        }
        Self(bundles)
    }
}

/// A lower bound on the distance to the nearest caustic, which is tight where it is under `reach`.
#[simd]
pub fn clearance<S: Simd>(simd: S, chords: &Chords, to: Position, reach: f64) -> f64 {
    let mut near = splat(simd, f64::INFINITY);
    let mut far = f64::INFINITY;
    for bundle in &chords.0 {
        let gap = length(to - bundle.centre) - bundle.radius;
        if gap > reach {
            far = far.min(gap);
        } else {
            near = near.min(bundle.distances(simd, to));
        }
    }
    far.min(near.reduce_min())
}

/// Lists every segment that may come within `reach`.
#[simd]
pub fn segments_within<S: Simd>(
    simd: S,
    chords: &Chords,
    to: Position,
    reach: f64,
    found: &mut Vec<SegmentId>,
) {
    found.clear();
    for bundle in &chords.0 {
        if bundle.is_beyond(to, reach) {
            continue;
        }
        let near = bundle.distances(simd, to).simd_lt(reach).to_bitmask();
        for lane in (0..bundle.count).filter(|lane| near >> lane & 1 == 1) {
            found.push(SegmentId { segment: bundle.first.segment + lane, ..bundle.first });
        }
    }
}
