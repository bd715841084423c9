//! Starts from a good model: the lenses that are known to give nearly the same light curve, and its neighbours.

use std::f64::consts::{FRAC_PI_2, PI};

use super::draws::Draws;
use crate::families::Passing;
use crate::model::Slot;
use crate::sampler::stream;

/// Below this mass ratio a central caustic is a planet's wedge, and above it a four-pointed star.
const STELLAR_RATIO: f64 = 0.02;

/// The mass ratios of the stars that are tried.
const STAR_RATIOS: [f64; 3] = [0.1, 0.3, 1.0];

/// The twins of a binary lens and so many shaken copies of it, each with its further slots as they are.
pub(crate) fn variations(slots: &[f64], shakes: usize, seed: u64, round: u64) -> Vec<Vec<f64>> {
    let mut draws = Draws(stream(seed, round));
    let all = twins(slots).into_iter().chain((0..shakes).map(|_| shaken(slots, &mut draws)));
    all.map(|lens| [&lens[..], &slots[Slot::STATIC..]].concat()).collect()
}

/// Close and wide (Dominik 1999), inner and outer (Gaudi & Gould 1997). The sign of u0 is no twin of a static model.
pub(super) fn twins(slots: &[f64]) -> Vec<Vec<f64>> {
    let (own, _) = Passing::of_main_mass(slots);
    let Passing { d, q, .. } = own;
    // The planetary caustic is mirrored in the point where the source crosses the axis.
    let on_axis = own.impact / (own.t_e * own.alpha.sin());
    let mut all = vec![1.0 / d, Passing::separation_for(2.0 * on_axis - (d - 1.0 / d))]
        .into_iter()
        .map(|d| Passing { d, ..own })
        .collect::<Vec<_>>();
    // A source that passes the planetary caustic on its other side.
    all.push(Passing {
        alpha: 2.0 * (own.impact / (own.t_e * (d - 1.0 / d))).clamp(-1.0, 1.0).asin() - own.alpha,
        ..own
    });
    if q > STELLAR_RATIO {
        // A wide lens's shear is to equal a close one's quadrupole.
        let strength =
            |d: f64, q: f64| if d > 1.0 { q / (d * d * (1.0 + q)) } else { q * (d / (1.0 + q)).powi(2) };
        for q in STAR_RATIOS.into_iter().chain([q]) {
            let ratio = |far: f64| (strength(own.d, own.q) / strength(far, q)).sqrt();
            let separations = [0.5 * ratio(0.5), 2.0 / ratio(2.0)];
            all.extend(
                separations
                    .into_iter()
                    .flat_map(|d| [0.0, PI].map(|turn| Passing { d, q, alpha: own.alpha + turn, ..own })),
            );
        }
        all.extend([-FRAC_PI_2, FRAC_PI_2].map(|turn| Passing { alpha: own.alpha + turn, ..own }));
    }
    all.iter().map(Passing::slots).collect()
}

/// With another source, and a lens and path that are off by up to what changes the caustic's look.
pub(super) fn shaken(slots: &[f64], draws: &mut Draws) -> Vec<f64> {
    let (mut own, size) = (Passing::of_main_mass(slots).0, draws.logarithmic(0.1..1.0));
    let reach = size * own.q.sqrt().min(0.25);
    own.d *= (reach * draws.normal()).exp();
    own.alpha += reach * draws.normal();
    own.q *= (size * draws.normal()).exp();
    own.t_star = (own.t_star * draws.normal().exp()).min(0.1 * own.t_e);
    own.slots()
}
