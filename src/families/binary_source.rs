//! Two sources behind one lens, which can mimic a planet's bump (Gaudi 1998).

use super::Single;
use super::shape::{Limbs, Shape, ln_broad_density, ln_cauchy_density};
use crate::model::{LightCurve, ModelError, SingleLens};
use crate::sampler::Axis;

/// The median of the second source's flux over the first's, and its width in dex.
const FLUX_RATIOS: [f64; 2] = [0.2, 0.8];

/// The first source as a [`Single`] point, ln of the flux ratio, and the second's t0, ln u0 tE and any ln rho tE.
/// The ratio is the same in every band.
pub(crate) struct BinarySource;

impl BinarySource {
    fn second(slots: &[f64]) -> Vec<f64> {
        [&slots[4..6], &slots[2..3], &slots[6..]].concat()
    }

    pub fn sources(slots: &[f64]) -> [SingleLens; 2] {
        [Single::lens(&slots[..3]), Single::lens(&Self::second(slots))]
    }
}

impl Shape for BinarySource {
    fn axes(&self, near: &[f64]) -> Vec<Axis> {
        let mut second = Single.axes(&Self::second(near));
        second.remove(2);
        [Single.axes(&near[..3]), vec![Axis::within(1.0, -12.0, 12.0)], second].concat()
    }

    fn magnifications(&self, slots: &[f64], times: &[f64], limbs: Limbs<'_>) -> Result<Vec<f64>, ModelError> {
        let ([first, second], ratio) = (Self::sources(slots), slots[3].exp());
        let both = first.light_curve(times, limbs)?.into_iter().zip(second.light_curve(times, limbs)?);
        Ok(both.map(|(first, second)| (first + ratio * second) / (1.0 + ratio)).collect())
    }

    /// The second source lies about an Einstein radius from the first, on either side of the lens.
    fn ln_prior(&self, slots: &[f64]) -> f64 {
        let [first, second] = Self::sources(slots);
        Single.ln_prior(&slots[..3])
            + ln_broad_density(slots[3], FLUX_RATIOS[0], FLUX_RATIOS[1])
            + ln_cauchy_density(second.t0 - first.t0, first.t_e)
            + ln_cauchy_density(second.u0 - first.u0, 1.0)
            + (2.0 * second.u0).ln()
            + Single::ln_source_prior(slots.get(6))
    }

    fn values(&self, slots: &[f64]) -> Vec<(&'static str, f64)> {
        let [first, second] = Self::sources(slots);
        let own =
            [("t0_2", second.t0), ("u0_2", second.u0), ("rho_2", second.rho), ("flux_ratio", slots[3].exp())];
        [("t0", first.t0), ("u0", first.u0), ("tE", first.t_e)].into_iter().chain(own).collect()
    }
}
