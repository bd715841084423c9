//! The light curve of a uniform source across a straight fold, fitted to a few points.

use std::f64::consts::PI;
use std::sync::LazyLock;

use nalgebra::{SMatrix, SVector};

use crate::photometry::Point;

const STEPS_PER_RADIUS: f64 = 32.0;
const TABLE_END: f64 = 3.0;

/// G(eta) = 2/pi integral of sqrt(1 - x^2) / sqrt(x + eta) over the disc's part inside, where eta is the centre's
/// depth in radii (Schneider & Weiss 1987).
static PROFILE: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let at = |depth: f64| {
        // With x + eta = y^2 the singularity goes.
        let (from, to) = ((depth - 1.0).max(0.0).sqrt(), (depth + 1.0).sqrt());
        let strip = |k: i32| {
            (1.0 - ((from + (to - from) * (f64::from(k) + 0.5) / 400.0).powi(2) - depth).powi(2))
                .max(0.0)
                .sqrt()
        };
        4.0 / PI * (to - from) / 400.0 * (0..400).map(strip).sum::<f64>()
    };
    (0..=((TABLE_END + 1.0) * STEPS_PER_RADIUS) as usize + 1)
        .map(|step| at(step as f64 / STEPS_PER_RADIUS - 1.0))
        .collect()
});

pub fn fold_profile(depth: f64) -> f64 {
    if depth <= -1.0 {
        0.0
    } else if depth >= TABLE_END {
        (1.0 + 3.0 / (32.0 * depth * depth)) / depth.sqrt()
    } else {
        let place = (depth + 1.0) * STEPS_PER_RADIUS;
        let (below, above) = (PROFILE[place as usize], PROFILE[place as usize + 1]);
        below + place.fract() * (above - below)
    }
}

pub struct LinearFit<const N: usize> {
    pub chi2: f64,
    pub coefficients: SVector<f64, N>,
}

pub fn linear_fit<const N: usize>(points: &[Point], basis: impl Fn(f64) -> [f64; N]) -> Option<LinearFit<N>> {
    let (mut normal, mut overlap, mut total) =
        (SMatrix::<f64, N, N>::zeros(), SVector::<f64, N>::zeros(), 0.0);
    for point in points {
        let (row, flux) = (SVector::from(basis(point.time)) / point.error, point.flux / point.error);
        normal += row * row.transpose();
        overlap += row * flux;
        total += flux * flux;
    }
    (0..N).for_each(|i| normal[(i, i)] = normal[(i, i)] * (1.0 + 1e-10) + 1e-300);
    let coefficients = normal.cholesky()?.solve(&overlap);
    Some(LinearFit { chi2: (total - coefficients.dot(&overlap)).max(0.0), coefficients })
}
