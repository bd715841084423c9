//! Three images of one source, as a start for the sources near it.

use fearless_simd::prelude::*;

use super::Position;
use super::binary::{Frame, Shear};
use super::deflation::Trio;
use super::images::PointBatch;
use super::lanes::Complex;

/// An image is followed while it moves less than this share of the way to the nearer mass.
const TRUSTED_SHARE: f64 = 0.5;

/// An image, and how it moves with the source.
#[derive(Clone, Copy, Default)]
struct Track {
    z: Position,
    by_x: Position,
    by_y: Position,
    /// Half the shear's slope. A move dz leaves a mismatch of -conj(bend dz^2) in the lens equation.
    bend: Position,
}

#[derive(Clone, Copy)]
pub struct Foothold {
    /// Each with its magnification.
    images: [(Position, f64); 3],
    /// The squared distance to which all three can be followed.
    pub reach: f64,
    pub is_inside: bool,
}

/// How a foothold's images move.
#[derive(Clone, Copy)]
pub struct Tracks([Track; 3]);

impl Foothold {
    /// Of five images it leaves out the two nearest to merging. None if the lane did not converge.
    #[inline(always)]
    pub fn of(frame: &Frame, batch: &PointBatch, lane: usize) -> Option<Self> {
        if batch.converged >> lane & 1 == 0 {
            return None;
        }
        let (z, mu) = (
            |index: usize| batch.roots[index].get(lane),
            |index: usize| batch.root_magnification[index][lane],
        );
        let (mut positive, mut negative, mut counts) = ([0; 5], [0; 5], [0; 2]);
        for index in 0..5 {
            (positive[counts[0]], negative[counts[1]]) = (index, index);
            counts[0] += usize::from(mu(index) > 0.0);
            counts[1] += usize::from(mu(index) < 0.0);
        }
        let is_inside = counts[0] == 2;
        if is_inside {
            // Faint images huddled around a mass are close without being about to merge.
            let gap = |i: usize, j: usize| {
                (z(positive[i]) - z(negative[j])).norm_sqr()
                    / (mu(positive[i]) * mu(negative[j])).abs().min(1.0)
            };
            let (mut least, mut merging) = (f64::INFINITY, (1, 2));
            for (i, j) in [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2)] {
                if gap(i, j) < least {
                    (least, merging) = (gap(i, j), (i, j));
                }
            }
            positive.swap(merging.0, 1);
            negative.swap(merging.1, 2);
        }
        let (mut images, mut fastest) = ([(Position::ZERO, 0.0); 3], 0.0f64);
        for (image, index) in images.iter_mut().zip([positive[0], negative[0], negative[1]]) {
            let (z, mu) = (z(index), mu(index));
            // Its squared speeds by x and by y add up to 2 mu^2 (1 + |shear|^2).
            fastest =
                fastest.max(2.0 * mu * (2.0 * mu - 1.0) / z.norm_sqr().min((z - frame.offset).norm_sqr()));
            *image = (z, mu);
        }
        Some(Self { images, reach: TRUSTED_SHARE * TRUSTED_SHARE / fastest, is_inside })
    }

    #[inline(always)]
    pub fn tracks(&self, frame: &Frame) -> Tracks {
        let mut tracks = [Track::default(); 3];
        for (track, (z, mu)) in tracks.iter_mut().zip(self.images) {
            let Shear { value, slope, .. } = frame.shear(z);
            let shear = value.conj();
            let (by_x, by_y) = ((1.0 - shear) * mu, (1.0 + shear) * Position::new(0.0, mu));
            *track = Track { z, by_x, by_y, bend: 0.5 * slope };
        }
        Tracks(tracks)
    }
}

impl Tracks {
    /// Guesses for sources this far from its own.
    #[inline(always)]
    pub fn trio_at<S: Simd>(&self, offset: Complex<S>) -> Trio<S> {
        let simd = offset.re.simd;
        let mut trio = [offset; 3];
        for (image, track) in trio.iter_mut().zip(&self.0) {
            let (by_x, by_y) = (Complex::splat(simd, track.by_x), Complex::splat(simd, track.by_y));
            let linear = by_x.scale(offset.re).add_scaled(by_y, offset.im);
            let corrected = offset - (linear.square() * Complex::splat(simd, track.bend)).conj();
            *image =
                Complex::splat(simd, track.z).add_scaled(by_x, corrected.re).add_scaled(by_y, corrected.im);
        }
        trio
    }
}
