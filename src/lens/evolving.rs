//! Magnifications by a lens whose separation changes from epoch to epoch.

use super::finite::Clearing;
use super::magnify::Magnifier;
use super::{Epoch, Lens, LensError, Magnified, Request};

/// As `Lens::magnify`. Caustics are traced only where the last lens traced cannot vouch for an epoch's clearance.
pub fn magnify_evolving(
    q: f64,
    request: Request,
    count: usize,
    separation: &dyn Fn(usize) -> f64,
    epoch: &dyn Fn(usize) -> Epoch,
) -> Result<Magnified, LensError> {
    let (mut traced, mut found) = (None::<Lens>, Magnified::with_room(count, request));
    for index in 0..count {
        let (lens, epoch) = (Lens::new(separation(index), q)?, epoch(index));
        let mut known = Clearing { centre: epoch.position, radius: 0.0 };
        if let Some(earlier) = &traced {
            // A close lens's triangles lie about 1 / d out, and a wide lens's caustics about d apart.
            let drift = (lens.d() - earlier.d()).abs() * (3.0 + 2.0 / lens.d().min(earlier.d()).powi(2));
            known.radius = earlier.clearance(epoch.position, 0.0)? - drift;
        }
        Magnifier::new(&lens, request, known).extend(&mut found, 0..1, &|_| epoch)?;
        if lens.is_traced() {
            traced = Some(lens);
        }
    }
    Ok(found)
}
