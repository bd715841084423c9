//! The sums over points that chi2's slope and curvature are made of.

use std::ops::Range;

use super::Fluxes;
use crate::vectors::widely;

/// More points than this are summed in two halves, which another thread may share.
const POINTS_PER_TASK: usize = 4096;

/// Over some points of one dataset.
pub(super) struct Sums<const N: usize> {
    pub slope: [f64; N],
    /// Its lower triangle.
    pub curvature: [[f64; N]; N],
    /// The derivatives' overlaps with 1, and with A - mean A.
    pub flat: [f64; N],
    pub shaped: [f64; N],
}

impl<const N: usize> Sums<N> {
    pub const ZERO: Self =
        Self { slope: [0.0; N], curvature: [[0.0; N]; N], flat: [0.0; N], shaped: [0.0; N] };

    /// The halves do not depend on the number of threads, so neither does the rounding.
    pub fn of(span: Range<usize>, over: &(dyn Fn(Range<usize>) -> Self + Sync)) -> Self {
        if span.len() <= POINTS_PER_TASK {
            return over(span);
        }
        let middle = span.start.midpoint(span.end);
        let (early, late) =
            rayon::join(|| Self::of(span.start..middle, over), || Self::of(middle..span.end, over));
        early.plus(&late)
    }

    /// From each point's derivatives of the magnification, and its magnification, flux and weight. `mean` is the dataset's
    /// mean magnification.
    pub fn along(
        rows: &[[f64; N]],
        [magnifications, measured, weights]: [&[f64]; 3],
        (fluxes, mean): (Fluxes, f64),
    ) -> Self {
        widely(
            #[inline(always)]
            || {
                let mut sums = Self::ZERO;
                for ((by, a), (flux, weight)) in
                    rows.iter().zip(magnifications).zip(measured.iter().zip(weights))
                {
                    sums.add(
                        &std::array::from_fn(|k| by[k] * fluxes.source),
                        *weight,
                        fluxes.at(*a) - flux,
                        a - mean,
                    );
                }
                sums
            },
        )
    }

    /// One point: the derivatives of its model flux, how far that misses, and its A - mean A.
    #[inline(always)]
    fn add(&mut self, by: &[f64; N], weight: f64, miss: f64, shape: f64) {
        let weighted: [f64; N] = std::array::from_fn(|k| weight * by[k]);
        for (i, own) in weighted.iter().enumerate() {
            self.slope[i] += own * miss;
            self.flat[i] += own;
            self.shaped[i] += own * shape;
        }
        for (i, (row, weighted)) in self.curvature.iter_mut().zip(weighted).enumerate() {
            // In whole vectors.
            let count = (i + 1).next_multiple_of(8).min(N);
            row[..count].iter_mut().zip(by).for_each(|(own, by)| *own += weighted * by);
        }
    }

    pub fn plus(mut self, other: &Self) -> Self {
        let add = |own: &mut [f64], other: &[f64]| own.iter_mut().zip(other).for_each(|(own, by)| *own += by);
        add(&mut self.slope, &other.slope);
        add(self.curvature.as_flattened_mut(), other.curvature.as_flattened());
        add(&mut self.flat, &other.flat);
        add(&mut self.shaped, &other.shaped);
        self
    }
}
