//! How bright a lens looks in I, and whether the data leave room for that.

use std::f64::consts::{LN_10, SQRT_2};

use rand::RngExt;

use super::direction::Direction;
use super::masses::MassFunction;
use super::measurement::Measurement;
use super::sampling::{Random, normal};
use super::weighing::{Constraints, WeighedLens};
use crate::photometry::flux_of;

/// Mass and absolute I of dwarfs, from the table of Pecaut & Mamajek (2013), version 2022.04.16. A lighter body is dark.
const MAIN_SEQUENCE: [[f64; 2]; 15] = [
    [0.079, 14.74],
    [0.09, 13.2],
    [0.102, 12.22],
    [0.162, 10.87],
    [0.23, 9.78],
    [0.37, 8.73],
    [0.44, 8.04],
    [0.5, 7.64],
    [0.57, 7.03],
    [0.7, 6.01],
    [0.82, 5.15],
    [0.88, 4.93],
    [1.0, 4.09],
    [1.21, 3.22],
    [1.5, 2.38],
];
/// In magnitudes: our allowance for age and metallicity.
const SCATTER: f64 = 0.3;

/// The dust's scale height, in kpc.
const DUST_HEIGHT: f64 = 0.1;
/// Without a clump, A_I is the first number over the sum of |b| in degrees and the second, to within the third in dex. That
/// gives 1 at 4 degrees from the plane and 2.5 at 1 degree.
const USUAL_EXTINCTION: [f64; 3] = [4.5, 0.8, 0.2];

/// A blend is known to this share, and to the flux of a star this faint, since the sky of a crowded field is mottled.
const BLEND_ERROR: f64 = 0.3;
const MOTTLING: f64 = 20.0;
/// The chance that a blend is no bound at all, as when a reference image's flux is wrong.
const BAD_BLEND: f64 = 0.05;

pub(super) struct Light {
    /// The share of the bodies of a mass that still shine.
    living: Box<dyn Fn(f64) -> f64 + Send + Sync>,
    latitude: f64,
    known: Constraints,
}

fn absolute_magnitude(mass: f64) -> Option<f64> {
    let above = MAIN_SEQUENCE.partition_point(|row| row[0] < mass).min(MAIN_SEQUENCE.len() - 1);
    let ([lighter, fainter], [heavier, brighter]) =
        (MAIN_SEQUENCE[above.checked_sub(1)?], MAIN_SEQUENCE[above]);
    Some(fainter + (brighter - fainter) * (mass / lighter).ln() / (heavier / lighter).ln())
}

impl Light {
    pub fn new(masses: &MassFunction, direction: Direction, known: &Constraints) -> Self {
        Self { living: Box::new(masses.living_share()), latitude: direction.b.abs(), known: *known }
    }

    /// None for a remnant or a brown dwarf.
    pub fn draw(&self, lens: &WeighedLens, random: &mut Random) -> Option<f64> {
        let mass = lens.primary_mass() * lens.companions.iter().map(|[_, q]| *q).fold(1.0, f64::max);
        let absolute = absolute_magnitude(mass).filter(|_| random.random::<f64>() < (self.living)(mass))?;
        let [scale, offset, width] = USUAL_EXTINCTION;
        let usual = scale / (self.latitude + offset) * (LN_10 * width * normal(random)).exp();
        let per_distance = self.latitude.to_radians().sin().max(f64::EPSILON) / DUST_HEIGHT;
        let passed =
            (-per_distance * lens.distance).exp_m1() / (-per_distance * lens.source_distance).exp_m1();
        let modulus = 10.0 + 5.0 * lens.distance.log10();
        Some(absolute + modulus + passed * self.known.extinction.unwrap_or(usual) + SCATTER * normal(random))
    }

    /// The likelihood of a lens this bright: by its measured light, or else by the blend.
    pub fn fit_of(&self, magnitude: Option<f64>) -> f64 {
        match (self.known.lens_magnitude, self.known.blend.zip(magnitude)) {
            (Some(Measurement { value, error }), _) => {
                magnitude.map_or(0.0, |magnitude| (-0.5 * ((magnitude - value) / error).powi(2)).exp())
            }
            (None, Some((blend, magnitude))) => {
                let excess =
                    (flux_of(magnitude) - blend.max(0.0)) / (BLEND_ERROR * blend).hypot(flux_of(MOTTLING));
                (libm::erfc(excess / SQRT_2)).clamp(BAD_BLEND, 1.0)
            }
            (None, None) => 1.0,
        }
    }
}
