//! A single point mass, for comparison.

use std::f64::consts::PI;

use super::disc::darken;
use super::magnify::darkened_moments;
use super::quadrature::Estimate;
use super::{LensError, Position, Source};

/// The magnification of a source whose centre is `u` Einstein radii from a single mass.
pub fn single_lens_magnification(u: f64, source: Source) -> Result<f64, LensError> {
    Source { rho: 0.0, ..source }.check()?;
    LensError::check("rho", source.rho, Source::SINGLE_LENS_RADII)?;
    behind_one_mass(LensError::check("u", u.abs(), 0.0..=1e100)?, source)
}

/// The same for a source that has been checked, and a `u` that is not negative.
#[inline]
pub(crate) fn behind_one_mass(u: f64, Source { rho, limb, tolerance }: Source) -> Result<f64, LensError> {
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
    } else {
        let own = darken(uniform(u, rho), limb, tolerance, [u / rho].into_iter(), |r, _| uniform(u, r * rho));
        if own.is_within(tolerance) { own.value } else { f64::NAN }
    };
    if value.is_finite() { Ok(value) } else { Err(LensError::not_converged(Position::new(u, 0.0))) }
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
