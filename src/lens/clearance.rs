//! How far a source is from the caustics, from the chords of their segments.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::lanes::{Complex, ComplexRow, LANES, Real, Row, dispatch, lanes_of, load, splat};
use super::{Caustic, Lens, LensError, Position};

#[derive(Clone, Copy, Debug, Default)]
pub struct SegmentId {
    pub caustic: usize,
    pub segment: usize,
}

/// Eight neighbouring chords.
#[derive(Debug, Default)]
struct Bundle {
    first: SegmentId,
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
}

impl Chords {
    pub fn new(caustics: &[Caustic]) -> Self {
        let count = caustics.iter().map(|own| own.chain.len().div_ceil(LANES)).sum();
        let (mut bundles, mut circles) = (Vec::with_capacity(count), Vec::new());
        // The lanes that are left over are infinitely far from everything.
        circles.resize_with(count.div_ceil(LANES), || Circles {
            radii: [f64::NEG_INFINITY; LANES],
            ..Circles::default()
        });
        for (caustic, Caustic { chain, .. }) in caustics.iter().enumerate() {
            for segment in (0..chain.len()).step_by(LANES) {
                let count = LANES.min(chain.len() - segment);
                let mut own = Bundle { first: SegmentId { caustic, segment }, count, ..Bundle::default() };
                let centre =
                    0.5 * (chain.segment(segment).from.source + chain.segment(segment + count - 1).to.source);
                let (mut farthest, mut sagitta) = (0f64, 0f64);
                for lane in 0..LANES {
                    let segment = chain.segment(segment + lane.min(count - 1));
                    let (start, span) = (segment.from.source, segment.to.source - segment.from.source);
                    own.starts.set(lane, start);
                    own.spans.set(lane, span);
                    own.per_span_squared[lane] = 1.0 / (span.norm_sqr() + 1e-300);
                    own.sagittas[lane] = segment.sagitta();
                    (farthest, sagitta) =
                        (farthest.max((start - centre).norm_sqr()), sagitta.max(own.sagittas[lane]));
                }
                let (around, lane) = (&mut circles[bundles.len() / LANES], bundles.len() % LANES);
                around.centres.set(lane, centre);
                around.radii[lane] = farthest.sqrt() + 2.0 * sagitta;
                bundles.push(own);
            }
        }
        Self { bundles, circles }
    }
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

impl Lens {
    /// A lower bound on the distance to the nearest caustic, which is tight where it is under `reach`.
    pub(super) fn clearance(&self, to: Position, reach: f64) -> Result<f64, LensError> {
        let chords = &self.traced()?.chords;
        Ok(dispatch!(self.level, simd => clearance(simd, chords, to, reach)))
    }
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
    for (circles, bundles) in chords.circles.iter().zip(chords.bundles.chunks(LANES)) {
        for lane in lanes_of(circles.gaps(simd, to).simd_le(reach).to_bitmask()) {
            let bundle = &bundles[lane];
            let near = bundle.distances(simd, to).simd_lt(reach).to_bitmask();
            for lane in lanes_of(near & ((1 << bundle.count) - 1)) {
                found.push(SegmentId { segment: bundle.first.segment + lane, ..bundle.first });
            }
        }
    }
}
