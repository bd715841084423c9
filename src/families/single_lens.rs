//! A single lens, in (t0, ln u0 tE, ln tE) and for a finite source ln rho tE: the times that a light curve shows.

use crate::fit::{Family, Slot};
use crate::model::{Fit, Linearised, ModelError, Observations, SingleLens};
use crate::sampler::Axis;

/// Of the derivatives, in a slot's scale.
const STEP: f64 = 1e-4;

#[derive(Clone, Copy)]
pub(crate) struct Single;

impl Family for Single {
    type Model = SingleLens;
    type Anchor = ();

    fn slots(&self, near: &[f64]) -> Vec<Slot> {
        let width = near[1].min(near[2]).exp().max(near.get(3).map_or(0.0, |own| own.exp()));
        let logarithms =
            [(-9.0, 9.0), (-4.0, 8.0), (-9.0, 4.0)].map(|(low, high)| Axis::within(1.0, low, high));
        [Axis::free(width)].into_iter().chain(logarithms).take(near.len()).map(Slot::from).collect()
    }

    fn model(&self, slots: &[f64]) -> Option<SingleLens> {
        Some(Self::lens(slots))
    }

    fn fit(&self, data: &Observations, model: &SingleLens) -> Result<Fit, ModelError> {
        data.fit(model)
    }

    fn linearise(
        &self,
        data: &Observations,
        slots: &[f64],
        _: &SingleLens,
    ) -> Result<Linearised, ModelError> {
        let steps: Vec<f64> = self.slots(slots).iter().map(|slot| STEP * slot.axis.scale).collect();
        data.differentiate(slots, &steps, Self::lens)
    }

    fn values(&self, model: &SingleLens, _: &SingleLens) -> Vec<(&str, f64)> {
        vec![("t0", model.t0), ("u0", model.u0), ("tE", model.t_e), ("rho", model.rho)]
    }

    fn restore(&self, value: &dyn Fn(&str) -> Option<f64>) -> Option<(Vec<f64>, SingleLens)> {
        let lens = SingleLens { t0: value("t0")?, u0: value("u0")?, t_e: value("tE")?, rho: value("rho")? };
        let times =
            [lens.u0, 1.0, lens.rho].into_iter().filter(|own| *own > 0.0).map(|own| (own * lens.t_e).ln());
        Some(([lens.t0].into_iter().chain(times).collect(), lens))
    }
}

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
}
