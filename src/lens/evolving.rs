//! Magnifications by a lens whose separation changes from epoch to epoch.

use super::clearance::clearance;
use super::lanes::dispatch;
use super::magnify::Clearing;
use super::{Epoch, Gradient, Lens, LensError};

/// As `Lens::magnify`. Caustics are traced only where the last lens traced cannot vouch for an epoch's clearance.
pub fn magnify_evolving(
    q: f64,
    separation: impl Fn(usize) -> f64,
    epoch: impl Fn(usize) -> Epoch,
    rho: f64,
    tolerance: f64,
    values: &mut [f64],
    mut gradients: Option<&mut [Gradient]>,
) -> Result<(), LensError> {
    let mut traced: Option<Lens> = None;
    for index in 0..values.len() {
        let (lens, epoch) = (Lens::new(separation(index), q)?, epoch(index));
        let mut known = Clearing { centre: epoch.position, radius: 0.0 };
        if let Some(earlier) = &traced {
            // A close lens's triangles lie about 1 / d out, and a wide lens's caustics about d apart.
            let drift = (lens.d() - earlier.d()).abs() * (3.0 + 2.0 / lens.d().min(earlier.d()).powi(2));
            let chords = &earlier.traced()?.chords;
            known.radius =
                dispatch!(lens.level, simd => clearance(simd, chords, epoch.position, 0.0)) - drift;
        }
        let gradient = gradients.as_deref_mut().map(|gradients| &mut gradients[index..=index]);
        lens.magnify_from(known, |_| epoch, rho, tolerance, &mut values[index..=index], gradient)?;
        if lens.is_traced() {
            traced = Some(lens);
        }
    }
    Ok(())
}
