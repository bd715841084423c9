//! The models that share a light curve, and which of them is reported.

use std::f64::consts::{PI, TAU};

use super::Lensing;
use crate::fit::{Family, Result};
use crate::model::{Key, Mass, Model, Slot};

/// Only within this of equal masses in ln q can a mode reach its swapped form.
const NEARLY_EQUAL: f64 = 1.5;

/// Of a binary lens, with the masses swapped.
pub(super) fn swapped(slots: &[f64]) -> Vec<f64> {
    let mut swapped = slots.to_vec();
    swapped[Slot::LnQ as usize] *= -1.0;
    swapped[Slot::Alpha as usize] += PI;
    swapped
}

impl Lensing<'_> {
    /// Behind one mass, a light curve may not tell on which side a source passes. It then keeps to the template's.
    pub(super) fn side_of(&self, source: usize) -> Option<f64> {
        let (model, key) = (&self.template, Key::U0 { source });
        let is_blind = if source == 0 { !model.is_handed() } else { model.is_static() };
        (is_blind && model.lens().is_none() && self.is_free(key)).then(|| model.value(key).signum())
    }

    /// The same light curve with each such source on that side. None if they are there.
    pub(super) fn on_own_side(&self, model: &Model) -> Option<Model> {
        let is_astray = |model: &Model, source: usize| {
            self.side_of(source).is_some_and(|side| side * model.value(Key::U0 { source }) < 0.0)
        };
        (is_astray(model, 0) || is_astray(model, 1)).then_some(())?;
        let mut model = if is_astray(model, 0) { model.mirrored() } else { model.clone() };
        if is_astray(&model, 1) {
            model.second_source.iter_mut().for_each(|second| second.u0 *= -1.0);
        }
        Some(model)
    }

    /// Of a binary lens whose mirror image has the same light curve, and is of this family.
    fn mirrored(&self, slots: &[f64]) -> Option<Vec<f64>> {
        let has_slots = |motion: usize| self.slot_of(Key::Motion { motion, place: 0 }).is_some();
        let template = &self.template;
        (template.lens().is_some() && !template.is_handed() && (0..template.motions().len()).all(has_slots))
            .then(|| Some(self.slots_of(&self.model(slots)?.model.mirrored())))?
    }

    /// With three masses in each other order that puts none before one that is much heavier.
    fn reordered(&self, slots: &[f64]) -> Vec<Vec<f64>> {
        let Some(traced) = self.model(slots) else { return Vec::new() };
        let masses = traced.model.masses();
        let orders = [[0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]]
            .map(|order| order.map(|place| masses[place]));
        let is_reached =
            |[(_, a), (_, b), (_, c)]: &[Mass; 3]| (b.max(*c) / a).max(c / b).ln() < NEARLY_EQUAL;
        let models =
            orders.into_iter().filter(is_reached).filter_map(|order| traced.model.with_masses(&order));
        models.map(|model| self.slots_of(&model)).collect()
    }

    pub(super) fn same_light_curves(&self, slots: &[f64]) -> Vec<Vec<f64>> {
        let mut all = vec![slots.to_vec()];
        if self.template.third().is_some() {
            all.extend(self.reordered(slots));
        } else if self.template.lens().is_some() && slots[Slot::LnQ as usize].abs() < NEARLY_EQUAL {
            all.push(swapped(slots));
        }
        all.extend(Vec::from_iter(all.iter().filter_map(|slots| self.mirrored(slots))));
        if self.template.second_source.is_some() {
            let other =
                |slots: &Vec<f64>| Some(self.slots_of(&self.model(slots)?.model.with_sources_swapped()?));
            all.extend(Vec::from_iter(all.iter().filter_map(other)));
        }
        all.split_off(1)
    }

    /// With q at most 1 and q2 at most q, u0 positive unless the prior prefers the mirror image, and each motion in its usual form.
    pub(super) fn usual_form(&self, slots: &[f64]) -> Result<Vec<f64>> {
        let upright = if self.template.lens().is_some() { self.usual_lens(slots)? } else { slots.to_vec() };
        let normalised = || Some(self.slots_of(&self.model(&upright)?.model.normalised()));
        Ok((!self.template.is_static()).then(normalised).flatten().unwrap_or(upright))
    }

    fn usual_lens(&self, slots: &[f64]) -> Result<Vec<f64>> {
        let is_allowed = |slots: &[f64]| {
            self.model(slots).is_some_and(|traced| self.ln_prior(&traced).is_ok_and(f64::is_finite))
        };
        let in_order = if self.template.third().is_some() {
            let is_free = self
                .quantities
                .iter()
                .all(|quantity| matches!(quantity.key, Key::Limb { .. }) || self.is_free(quantity.key));
            self.model(slots)
                .filter(|_| is_free)
                .and_then(|traced| Some(self.slots_of(&traced.model.with_masses_in_order()?)))
        } else {
            (slots[Slot::LnQ as usize] > 0.0).then(|| swapped(slots))
        };
        let mut slots = in_order
            .filter(|other| is_allowed(other) || !is_allowed(slots))
            .unwrap_or_else(|| slots.to_vec());
        slots[Slot::Alpha as usize] = slots[Slot::Alpha as usize].rem_euclid(TAU);
        let Some(mirrored) = self.mirrored(&slots) else { return Ok(slots) };
        let [upright, other] =
            if slots[Slot::U0 as usize] < 0.0 { [mirrored, slots] } else { [slots, mirrored] };
        let prior = self.priors.prior;
        let parameters = self.model(&upright).map(|own| self.parameters(&own, prior.factor.reads_crossing()));
        Ok(if parameters.map_or(Ok(false), |own| prior.prefers_mirror(&own))? { other } else { upright })
    }
}
