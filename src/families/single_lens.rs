//! A single lens, in the times that a light curve shows.

use super::binary_lens::PARALLAX_WIDTH;
use super::shape::{Limbs, Shape, ln_broad_density, ln_cauchy_density};
use crate::lens::Position;
use crate::model::{GeocentricFrame, LightCurve, ModelError, Observations, SingleLens};
use crate::photometry::Observers;
use crate::sampler::Axis;

/// The median of tE in days and its width in dex, after OGLE-IV (Mroz et al. 2017); and the same of rho tE.
const TIMESCALES: [f64; 2] = [15.0, 0.4];
const SOURCE_TIMES: [f64; 2] = [0.06, 0.5];

pub(super) const LN_IMPACT_TIME: Axis = Axis { scale: 1.0, low: -9.0, high: 9.0 };
pub(super) const LN_TIMESCALE: Axis = Axis { scale: 1.0, low: -4.0, high: 8.0 };
pub(super) const LN_SOURCE_TIME: Axis = Axis { scale: 1.0, low: -9.0, high: 4.0 };

/// (t0, ln u0 tE, ln tE), and for a finite source ln rho tE.
pub(crate) struct Single;

impl Single {
    pub fn lens(slots: &[f64]) -> SingleLens {
        let in_radii = |ln_time: &f64| (ln_time - slots[2]).exp();
        SingleLens {
            t0: slots[0],
            u0: in_radii(&slots[1]),
            t_e: slots[2].exp(),
            rho: slots.get(3).map_or(0.0, in_radii),
        }
    }

    pub fn slots_of(lens: &SingleLens) -> Vec<f64> {
        let times = [lens.u0.abs().max(1e-9), 1.0, lens.rho].into_iter().filter(|own| *own > 0.0);
        [lens.t0].into_iter().chain(times.map(|own| (own * lens.t_e).ln())).collect()
    }

    pub(super) fn ln_source_prior(ln_source_time: Option<&f64>) -> f64 {
        ln_source_time.map_or(0.0, |own| ln_broad_density(*own, SOURCE_TIMES[0], SOURCE_TIMES[1]))
    }
}

impl Shape for Single {
    fn axes(&self, near: &[f64]) -> Vec<Axis> {
        let width = near[1].min(near[2]).exp().max(near.get(3).map_or(0.0, |own| own.exp()));
        [Axis::free(width), LN_IMPACT_TIME, LN_TIMESCALE, LN_SOURCE_TIME][..near.len()].to_vec()
    }

    fn magnifications(&self, slots: &[f64], times: &[f64], limbs: Limbs<'_>) -> Result<Vec<f64>, ModelError> {
        Self::lens(slots).light_curve(times, limbs)
    }

    /// Both signs of u0 count.
    fn ln_prior(&self, slots: &[f64]) -> f64 {
        (2.0 * Self::lens(slots).u0).ln()
            + ln_broad_density(slots[2], TIMESCALES[0], TIMESCALES[1])
            + Self::ln_source_prior(slots.get(3))
    }

    fn values(&self, slots: &[f64]) -> Vec<(&'static str, f64)> {
        let SingleLens { t0, u0, t_e, rho } = Self::lens(slots);
        vec![("t0", t0), ("u0", u0), ("tE", t_e), ("rho", rho)]
    }
}

/// The light curve under the parallax [north, east]. `sun` gives the Sun's offset at a time's index.
pub(super) fn with_parallax(
    lens: &SingleLens,
    [north, east]: [f64; 2],
    sun: impl Fn(usize) -> Position,
    times: &[f64],
    limbs: Limbs<'_>,
) -> Result<Vec<f64>, ModelError> {
    lens.shifted(times, |index| Position::new(north, -east) * sun(index), limbs)
}

/// (piEN, piEE) and then the slots of [`Single`], for one sign of u0.
pub(crate) struct SingleWithParallax {
    pub frame: GeocentricFrame,
    pub t_ref: f64,
    pub side: f64,
}

impl SingleWithParallax {
    fn under(
        &self,
        slots: &[f64],
        sun: impl Fn(usize) -> Position,
        times: &[f64],
        limbs: Limbs<'_>,
    ) -> Result<Vec<f64>, ModelError> {
        let lens = Single::lens(&slots[2..]);
        with_parallax(
            &SingleLens { u0: self.side * lens.u0, ..lens },
            [slots[0], slots[1]],
            sun,
            times,
            limbs,
        )
    }
}

impl Shape for SingleWithParallax {
    fn axes(&self, near: &[f64]) -> Vec<Axis> {
        [vec![Axis::within(0.4, -10.0, 10.0); 2], Single.axes(&near[2..])].concat()
    }

    fn magnifications(&self, slots: &[f64], times: &[f64], limbs: Limbs<'_>) -> Result<Vec<f64>, ModelError> {
        self.under(slots, |index| self.frame.sun_offset(times[index]), times, limbs)
    }

    fn observed(&self, slots: &[f64], data: &Observations) -> Result<Vec<f64>, ModelError> {
        let suns = data.sun_offsets(&self.frame, &Observers::default());
        self.under(slots, |index| suns[index], data.times(), &|index| data.limb(index))
    }

    fn ln_prior(&self, slots: &[f64]) -> f64 {
        let parallax: f64 = slots[..2].iter().map(|own| ln_cauchy_density(*own, PARALLAX_WIDTH)).sum();
        Single.ln_prior(&slots[2..]) + parallax
    }

    fn values(&self, slots: &[f64]) -> Vec<(&'static str, f64)> {
        let mut values = Single.values(&slots[2..]);
        values[1].1 *= self.side;
        values.extend([("piEN", slots[0]), ("piEE", slots[1]), ("t_ref", self.t_ref)]);
        values
    }
}
