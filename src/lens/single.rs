//! A single point mass, for comparison.

use std::f64::consts::PI;

use super::disc::darken;
use super::magnify::darkened_moments;
use super::quadrature::{Estimate, GAUSS_8, Panel, Subdivision};
use super::{LensError, Position, Source};

/// The magnification of a source whose centre is `u` Einstein radii from a single mass.
pub fn single_lens_magnification(u: f64, source: Source) -> Result<f64, LensError> {
    Source { rho: 0.0, ..source }.check()?;
    let rho = LensError::check("rho", source.rho, Source::SINGLE_LENS_RADII)?;
    let u = LensError::check("u", u.abs(), 0.0..=1e100)?;
    // A large source brightens by only 2 / rho^2, which is what the tolerance is meant for.
    let (limb, tolerance) = (source.limb, source.tolerance / (rho * rho).max(1.0));
    // The term after the quadrupole changes the magnification by 3 / 64 (rho / u)^4 near the mass, and by less far off.
    let estimate = if 0.15 * (rho / u).powi(4) < tolerance && rho < 0.25 * u {
        let (square, root) = (u * u, (u * u + 4.0).sqrt());
        let laplacian = 32.0 * (1.0 + 1.0 / square) / root.powi(5);
        let quadrupole = 0.125 * rho * (rho / u) * laplacian * darkened_moments(limb)[0];
        Estimate {
            value: (u + 2.0 / u) / root + if rho > 0.0 { quadrupole } else { 0.0 },
            ..Estimate::default()
        }
    } else if limb == 0.0 {
        uniform(u, rho, tolerance)
    } else {
        let outer = uniform(u, rho, 0.5 * tolerance);
        darken(outer, limb, tolerance, [u / rho].into_iter(), |r, tolerance| uniform(u, r * rho, tolerance))
    };
    if estimate.value.is_finite() && estimate.is_within(tolerance) {
        Ok(estimate.value)
    } else {
        Err(LensError::not_converged(Position::new(u, 0.0)))
    }
}

/// The boundary integral of `ring`, where S = w sqrt(1 + 4 / |w|^2), over half the limb.
fn uniform(u: f64, rho: f64, tolerance: f64) -> Estimate {
    let at_centre = u.hypot(2.0);
    let integrand = |theta: f64| {
        let outward = Position::cis(theta);
        let w = u + rho * outward;
        ((w * (1.0 + 4.0 / w.norm_sqr()).sqrt() - at_centre) * outward.conj()).re / (PI * rho)
    };
    let evaluate = |panel: &Panel| {
        let samples = GAUSS_8.nodes.map(|node| integrand(panel.at(node)) * panel.half_width);
        Estimate {
            value: GAUSS_8.integral(&samples),
            error: GAUSS_8.roughness(&samples),
            ..Estimate::default()
        }
    };
    // The limb passes nearest the mass at theta = pi: close in on it.
    let miss = (u / rho - 1.0).abs().max(0.1 * tolerance);
    let steps = (-miss.log(4.0)).ceil().clamp(0.0, 20.0) as i32;
    let cut = |step: i32| if step > steps { PI } else { PI * (1.0 - 0.25f64.powi(step)) };
    let panels = (0..=steps).map(|step| Panel::new(0, cut(step), cut(step + 1)));
    Subdivision::default().integrate(panels, evaluate, |sum| sum.is_within(tolerance))
}
