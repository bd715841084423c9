//! A single point mass, for comparison.

use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::LazyLock;

use super::darkening::darken;
use super::magnify::darkened_moments;
use super::quadrature::Estimate;
use super::{Epoch, Gradient, LensError, Magnified, Position, Request, Source, length};

/// One mass is cheap enough to be always this exact.
const GREATEST_TOLERANCE: f64 = 1e-4;
/// Further out than this many radii, a source has the gradient of its quadrupole series.
const SERIES_RADII: f64 = 4.0;
/// Of the differences nearer than that, in radii. It is long enough to keep the integrals' errors out.
const GRADIENT_STEP: f64 = 0.02;

/// Up to this radius, sums over chords give a darkened source to the second number.
const LARGEST_BY_CHORDS: f64 = 1.0;
const CHORDS_ERROR: f64 = 2e-5;
/// The chords across half of the source, and the radius up to which two points on each are enough.
const CHORDS: usize = 16;
const TWO_POINTS_RADIUS: f64 = 0.15;

/// As [`super::Lens::magnify`], for a source that has been checked.
pub(crate) fn magnify_single(
    request: Request,
    count: usize,
    epoch: &dyn Fn(usize) -> Epoch,
) -> Result<Magnified, LensError> {
    let (mut found, tolerance) =
        (Magnified::with_room(count, request), request.tolerance.min(GREATEST_TOLERANCE));
    for Epoch { position, limb, .. } in (0..count).map(epoch) {
        let (u, source) = (length(position), Source { rho: request.rho, limb, tolerance });
        let value = behind_one_mass(u, source)?;
        found.values.push(value);
        if request.gradient {
            let [by_u, ln_rho] = slopes(u, source, value)?;
            let position = position * (by_u / u.max(f64::MIN_POSITIVE));
            found.gradients.push(Gradient { position, ln_rho, ..Gradient::default() });
        }
    }
    Ok(found)
}

/// Of a magnification that is `value`, by u and by ln rho.
fn slopes(u: f64, source: Source, value: f64) -> Result<[f64; 2], LensError> {
    let Source { rho, .. } = source;
    if u > SERIES_RADII * rho {
        let (square, per_root) = (u * u, 1.0 / (u * (u * u + 4.0).sqrt()));
        let excess = if rho > 0.0 { value - (square + 2.0) * per_root } else { 0.0 };
        let of_excess = 2.0 * u / (1.0 + square) - 3.0 / u - 5.0 * u / (square + 4.0);
        return Ok([-8.0 * u * per_root.powi(3) + excess * of_excess, 2.0 * excess]);
    }
    let step = GRADIENT_STEP * rho;
    let by_u =
        (behind_one_mass(u + step, source)? - behind_one_mass((u - step).abs(), source)?) / (2.0 * step);
    let sized = |ln_factor: f64| behind_one_mass(u, Source { rho: rho * f64::exp(ln_factor), ..source });
    Ok([by_u, (sized(GRADIENT_STEP)? - sized(-GRADIENT_STEP)?) / (2.0 * GRADIENT_STEP)])
}

/// The magnification of a source whose centre is `u` Einstein radii from a single mass.
pub fn single_lens_magnification(u: f64, source: Source) -> Result<f64, LensError> {
    Source { rho: 0.0, ..source }.check()?;
    LensError::check("rho", source.rho, Source::SINGLE_LENS_RADII)?;
    behind_one_mass(LensError::check("u", u.abs(), 0.0..=1e100)?, source)
}

/// The same for a source that has been checked, and a `u` that is not negative.
#[inline]
fn behind_one_mass(u: f64, Source { rho, limb, tolerance }: Source) -> Result<f64, LensError> {
    // A large source brightens by only 2 / rho^2, which is what the tolerance is meant for.
    let (square, tolerance) = (u * u, if rho > 1.0 { tolerance / (rho * rho) } else { tolerance });
    let per_root = 1.0 / (u * (square + 4.0).sqrt());
    let value = if rho == 0.0 {
        (square + 2.0) * per_root
    // The term after the quadrupole changes the magnification by 3 / 64 (rho / u)^4 near the mass, and by less far off.
    } else if 0.15 * rho.powi(4) < tolerance * square * square && rho < 0.25 * u {
        let quadrupole = 4.0 * (1.0 + square) * (rho * u * per_root * per_root).powi(2);
        (square + 2.0 + quadrupole * darkened_moments(limb)[0]) * per_root
    } else if limb == 0.0 {
        uniform(u, rho).value
    } else if rho <= LARGEST_BY_CHORDS && tolerance >= CHORDS_ERROR {
        let gamma = 2.0 * limb / (3.0 - limb);
        (1.0 - gamma) * uniform(u, rho).value + gamma * hemisphere(u, rho)
    } else {
        let own = darken(uniform(u, rho), limb, tolerance, [u / rho].into_iter(), |r, _| uniform(u, r * rho));
        if own.is_within(tolerance) { own.value } else { f64::NAN }
    };
    if value.is_finite() { Ok(value) } else { Err(LensError::not_converged(Position::new(u, 0.0))) }
}

/// Of a source whose brightness is sqrt(1 - r^2 / rho^2). Along a chord through the mass, the magnification times the
/// distance is smooth and even, and the brightness is the weight of Gauss and Chebyshev's second rule.
fn hemisphere(u: f64, rho: f64) -> f64 {
    fn rule<const N: usize>() -> [(f64, f64); N] {
        let step = PI / (N + 1) as f64;
        std::array::from_fn(|node| (step * (node + 1) as f64).sin_cos())
            .map(|(sin, cos)| (cos, 2.0 * sin * sin / (N + 1) as f64))
    }
    static TWO_POINTS: LazyLock<[(f64, f64); 2]> = LazyLock::new(rule);
    static FIVE_POINTS: LazyLock<[(f64, f64); 5]> = LazyLock::new(rule);
    // sin^2 of evenly spaced angles. What is summed over them is periodic, and flat to third order where a chord vanishes.
    static SQUARES: LazyLock<[f64; CHORDS]> = LazyLock::new(|| {
        std::array::from_fn(|chord| (FRAC_PI_2 * (chord as f64 + 0.5) / CHORDS as f64).sin().powi(2))
    });
    let points: &[(f64, f64)] = if rho < TWO_POINTS_RADIUS { &*TWO_POINTS } else { &*FIVE_POINTS };
    let mean = |centre: f64, half: f64| -> f64 {
        let at = |square: f64| (square + 2.0) / (square + 4.0).sqrt();
        points.iter().map(|(place, weight)| weight * at((centre + half * place).powi(2))).sum()
    };
    let chord = |&square: &f64| {
        // The chord's distance from the source's centre, squared; and the angle at the mass for a unit of this angle.
        let across = u.min(rho).powi(2) * square;
        let (centre, half) = ((u * u - across).sqrt(), (rho * rho - across).sqrt());
        half * half * mean(centre, half) * if u > rho { half / centre } else { 1.0 }
    };
    0.75 * PI * SQUARES.iter().map(chord).sum::<f64>() / (CHORDS as f64 * rho.powi(3))
}

/// The closed form of Witt & Mao (1994), by Bulirsch's complete elliptic integral.
fn uniform(u: f64, rho: f64) -> Estimate {
    // With the limb on the mass, two terms are zero times infinity.
    let (sum, gap) = (u + rho, if u == rho { f64::EPSILON * rho } else { u - rho });
    let (root, ratio) = ((4.0 + gap * gap).sqrt(), (gap / sum).powi(2));
    let complement = (gap * gap + 4.0 * ratio) / (root * root);
    let [second_kind, first_kind] = [sum * root, -gap * (8.0 + sum * gap) / root];
    let third_kind = 4.0 * gap * gap * (1.0 + rho * rho) / (sum * root);
    let integral = |p: f64, a: f64, b: f64| ellip::cel(complement.sqrt(), p, a, b).unwrap_or(f64::NAN);
    let total = integral(1.0, second_kind + first_kind, second_kind * complement + first_kind)
        + third_kind * integral(ratio, 1.0, 1.0);
    Estimate { value: total / (2.0 * PI * rho * rho), ..Estimate::default() }
}
