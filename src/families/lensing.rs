//! The family of any model: all that have its parts, with its parameters as slots.

use std::f64::consts::PI;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::fold_pair::Folds;
use super::in_days::InDays;
use super::priors::Priors;
use super::{Centred, Ends, Freedom, Traced};
use crate::fit::{self, Family, Placed, Result};
use crate::lens::{CausticKind, Lens, Source, Third};
use crate::model::{
    Course, Crossing, Fit, FoldCrossing, Guide, Key, LEAST_LN_RHO, Linearised, Model, ModelError,
    Observations, Optics, Quantity, Slot, Trajectory,
};
use crate::photometry::Coordinates;
use crate::prior::{Parameter, Prior};
use crate::sampler::Axis;

/// A first fit only decides what is taken further, so its magnifications may be this much rougher.
const HASTY_TOLERANCE_FACTOR: f64 = 10.0;
/// In Einstein radii: the range of the width of a single lens's peak, as a scale for its t0.
const PEAK_WIDTHS: [f64; 2] = [1e-4, 5.0];

/// The slots are the template's quantities or their logarithms, so a binary lens's begin as [`Slot`] has them.
#[derive(Clone)]
pub(crate) struct Lensing<'a> {
    /// It says which parts there are, and supplies all that the slots do not. Its lens is reused while it fits.
    pub template: Model,
    pub(super) priors: Priors<'a>,
    /// A model's crossing is the entry and exit nearest to these times. t0 is counted from the first, so that its
    /// differences keep their digits.
    pub near: [f64; 2],
    pub freedom: Arc<Freedom>,
    pub(super) quantities: Arc<[Quantity]>,
    held: Arc<[usize]>,
}

pub(crate) fn static_slots(path: &Trajectory, ln_d: f64, ln_q: f64) -> Vec<f64> {
    vec![path.t0, path.u0, path.t_e.ln(), path.alpha, path.rho.ln(), ln_d, ln_q]
}

pub(super) fn lens_axes() -> [Axis; 2] {
    let within = |scale, range: RangeInclusive<f64>| {
        Axis::within(scale, range.start().ln() + 1e-9, range.end().ln() - 1e-9)
    };
    [within(0.2, Lens::SEPARATIONS), within(0.8, Lens::MASS_RATIOS)]
}

impl<'a> Lensing<'a> {
    /// The priors of its motions are those of the Galaxy `toward` the event.
    pub fn new(
        template: &Model,
        prior: &'a Prior,
        freedom: &Freedom,
        near: [f64; 2],
        toward: Option<Coordinates>,
    ) -> Result<Self> {
        let mut quantities = template.quantities();
        quantities.retain(|Quantity { name, key, .. }| {
            !matches!(key, Key::Limb { .. }) || freedom.limbs.iter().any(|limb| limb.name == *name)
        });
        template.check()?;
        Ok(Self {
            template: template.clone(),
            priors: Priors::new(prior, template, toward)?,
            near,
            freedom: Arc::new(freedom.clone()),
            held: (0..quantities.len()).filter(|&slot| freedom.is_fixed(&quantities[slot].name)).collect(),
            quantities: quantities.into(),
        })
    }

    /// A static binary lens, at the default tolerance.
    pub fn binary(prior: &'a Prior, near: [f64; 2], limb: f64) -> Result<Self> {
        let path = Trajectory { t0: 0.0, u0: 1.0, t_e: 1.0, alpha: 0.0, rho: 0.0 };
        let mut template = Model::new(Lens::new(1.0, 1.0).map_err(ModelError::from)?, path)?;
        template.set("limb", limb)?;
        Self::new(&template, prior, &Freedom::default(), near, None)
    }

    pub fn under<'b>(&self, prior: &'b Prior, toward: Option<Coordinates>) -> Result<Lensing<'b>> {
        Lensing::new(&self.template, prior, &self.freedom, self.near, toward)
    }

    pub fn with_tolerance(&self, tolerance: f64) -> Self {
        let mut family = self.clone();
        family.template.tolerance = tolerance;
        family
    }

    /// For first fits.
    pub fn hasty(&self) -> Self {
        self.with_tolerance((HASTY_TOLERANCE_FACTOR * self.template.tolerance).min(*Source::TOLERANCES.end()))
    }

    pub(super) fn slot_of(&self, key: Key) -> Option<usize> {
        self.quantities.iter().position(|quantity| quantity.key == key)
    }

    pub(super) fn is_free(&self, key: Key) -> bool {
        self.slot_of(key).is_some_and(|slot| !self.held.contains(&slot))
    }

    fn slot_at(&self, quantity: &Quantity, value: f64) -> f64 {
        match quantity.key {
            Key::T0 { .. } => value - self.near[0],
            _ if quantity.is_logarithmic => value.ln().max(LEAST_LN_RHO.min(quantity.bounds[0].ln())),
            _ => value,
        }
    }

    fn value_at(&self, slot: usize, at: f64) -> f64 {
        let quantity = &self.quantities[slot];
        match quantity.key {
            Key::T0 { .. } => at + self.near[0],
            _ if !quantity.is_logarithmic => at,
            _ if at < LEAST_LN_RHO + 1e-9 && quantity.is_radius() && self.held.contains(&slot) => 0.0,
            _ => at.exp(),
        }
    }

    /// Of a model with the template's parts.
    pub fn slots_of(&self, model: &Model) -> Vec<f64> {
        let facing = self.on_own_side(model);
        let model = facing.as_ref().unwrap_or(model);
        self.quantities.iter().map(|quantity| self.slot_at(quantity, model.value(quantity.key))).collect()
    }

    /// The axes of the slots that follow a static binary lens's.
    pub(super) fn added_axes(&self, near: &[f64]) -> Vec<Axis> {
        (Slot::STATIC..self.quantities.len()).map(|slot| self.axis(slot, near)).collect()
    }

    fn axis(&self, slot: usize, near: &[f64]) -> Axis {
        let quantity @ &Quantity { key, width, bounds, .. } = &self.quantities[slot];
        let of = |key: Key| self.slot_of(key).map_or(0.0, |slot| self.value_at(slot, near[slot]));
        match key {
            Key::T0 { source: 0 } if self.template.lens().is_some() => Axis::free(0.2 * of(Key::TE)),
            Key::T0 { source } => {
                let peak = of(Key::U0 { source }).abs().max(of(Key::Rho { source }));
                Axis::free(of(Key::TE) * peak.clamp(PEAK_WIDTHS[0], PEAK_WIDTHS[1]))
            }
            Key::U0 { source: 0 } if self.template.lens().is_some() => Axis::free(0.2),
            Key::U0 { source } => {
                let [low, high] = match self.side_of(source) {
                    Some(side) if side < 0.0 => [f64::NEG_INFINITY, 0.0],
                    Some(_) => [0.0, f64::INFINITY],
                    None => bounds,
                };
                Axis::within(near[slot].abs().clamp(0.2, PEAK_WIDTHS[1]), low, high)
            }
            Key::D => lens_axes()[0],
            Key::Q => lens_axes()[1],
            _ if quantity.is_angle => Axis::within(width, near[slot] - PI, near[slot] + PI),
            // Rounding must not take a value on a bound beyond it.
            _ if quantity.is_logarithmic && !quantity.is_radius() => {
                Axis::within(width, bounds[0].ln() + 1e-12, bounds[1].ln() - 1e-12)
            }
            _ if quantity.is_logarithmic => Axis::within(width, LEAST_LN_RHO, bounds[1].ln()),
            _ => Axis::within(width, bounds[0], bounds[1]),
        }
    }

    /// That of a binary lens with this d and these `added` slots.
    pub(super) fn course(&self, d: f64, added: &[f64]) -> Course<'_> {
        let mut motions = self.template.motions().to_vec();
        for (slot, &at) in (Slot::STATIC..).zip(added) {
            if let Key::Motion { motion, place } = self.quantities[slot].key {
                motions[motion].values[place] = self.value_at(slot, at);
            }
        }
        Course::with(&self.template, d, &motions)
    }

    /// Any third mass that these `added` slots have. Its own come first.
    pub(super) fn third(&self, added: &[f64]) -> Option<Third> {
        self.template.third().map(|_| Third { d2: added[0].exp(), q2: added[1].exp(), psi: added[2] })
    }

    /// `lens` is reused, with its caustics, if the slots have its parameters.
    pub fn with_lens_of(&self, lens: Option<&Lens>, slots: &[f64]) -> Option<Traced> {
        let mut model = self.template.clone();
        if let Some(lens) = lens {
            let [ln_d, ln_q] = [Slot::LnD, Slot::LnQ].map(|slot| slots[slot as usize]);
            let is_same = (ln_d - lens.d().ln()).abs().max((ln_q - lens.q().ln()).abs()) < 1e-15;
            let third = self.third(&slots[Slot::STATIC..]);
            let lens = if is_same && third == lens.third() {
                lens.clone()
            } else {
                Lens::with(ln_d.exp(), ln_q.exp(), third).ok()?
            };
            model.optics = Optics::Masses(lens);
        }
        for (slot, (quantity, &at)) in self.quantities.iter().zip(slots).enumerate() {
            if !quantity.key.is_of_lens() {
                model.put(quantity.key, self.value_at(slot, at)).ok()?;
            }
        }
        model.checked().ok().map(Traced::from)
    }

    /// None if the source's centre crosses no caustic.
    pub fn crossing(&self, traced: &Traced) -> Option<Crossing> {
        *traced.crossing.get_or_init(|| FoldCrossing::nearest(traced.folds(), self.near))
    }

    pub(super) fn reported_folds(&self, traced: &Traced) -> Option<Folds> {
        let crossing = self.crossing(traced)?;
        let at = |time: f64| traced.folds().iter().find(|fold| fold.time == time).copied();
        Some([at(crossing.t_in)?, at(crossing.t_out)?])
    }
}

impl Family for Lensing<'_> {
    type Model = Traced;
    type Anchor = Ends;

    fn is_angle(&self, slot: usize) -> bool {
        self.quantities[slot].is_angle || self.quantities[slot].key == Key::Alpha
    }

    fn slots(&self, near: &[f64]) -> Vec<fit::Slot> {
        let slot = |(slot, quantity): (usize, &Quantity)| {
            let limited =
                ["tE", "rho", "rho_2", "d", "q", "d2", "q2"].into_iter().find(|name| *name == quantity.name);
            fit::Slot { axis: self.axis(slot, near), logarithm_of: limited }
        };
        self.quantities.iter().enumerate().map(slot).collect()
    }

    fn held(&self) -> Vec<usize> {
        self.held.to_vec()
    }

    fn model(&self, slots: &[f64]) -> Option<Traced> {
        self.with_lens_of(self.template.lens(), slots)
    }

    fn model_beside(&self, neighbour: &Traced, slots: &[f64]) -> Option<Traced> {
        self.with_lens_of(neighbour.model.lens(), slots)
    }

    fn fit(&self, data: &Observations, traced: &Traced) -> Result<Fit, ModelError> {
        data.fit(&traced.model)
    }

    fn guide(&self, data: &Observations, traced: &Traced, first: Option<&Guide>) -> Option<Guide> {
        traced.model.formula().is_none().then(|| data.guide(&traced.model, first))?
    }

    fn cheapened(&self, data: &Observations, traced: &Traced) -> Option<Observations> {
        data.for_two_discs(&traced.model)
    }

    fn linearise(&self, data: &Observations, _: &[f64], traced: &Traced) -> Result<Linearised, ModelError> {
        data.linearise(&traced.model, &self.quantities, &self.held)
    }

    fn ln_prior(&self, traced: &Traced) -> Result<f64> {
        self.ln_density(traced)
    }

    fn ln_measure(&self, slots: &[f64]) -> f64 {
        let counts = |slot: &usize| self.quantities[*slot].has_linear_prior() && !self.held.contains(slot);
        (0..slots.len()).filter(counts).map(|slot| slots[slot]).sum()
    }

    /// d and q come first, and the crossing parameters last.
    fn values(&self, traced: &Traced, peak: &Traced) -> Vec<(&str, f64)> {
        let mut quantities = Vec::from_iter(self.quantities.iter());
        quantities.sort_by_key(|quantity| !quantity.key.is_of_lens());
        let mut values: Vec<(&str, f64)> =
            quantities.iter().map(|quantity| (&*quantity.name, traced.model.value(quantity.key))).collect();
        if self.crossing(peak).is_some() {
            let parameters = self.parameters(traced, true);
            let of_crossing = Parameter::ALL.iter().filter(|parameter| parameter.is_of_crossing());
            values.extend(of_crossing.map(|parameter| (parameter.name(), parameters.get(*parameter))));
        }
        values
    }

    fn restore(&self, value: &dyn Fn(&str) -> Option<f64>) -> Option<(Vec<f64>, Traced)> {
        let slot = |quantity: &Quantity| Some(self.slot_at(quantity, value(&quantity.name)?));
        let slots: Vec<f64> = self.quantities.iter().map(slot).collect::<Option<_>>()?;
        let traced = self.model(&slots)?;
        // The table has no column for the caustic, which only a script's prior can read.
        let crossing = || {
            let [s_in, s_out] = [value("s_in")?, value("s_out")?].map(|s| s.rem_euclid(2.0));
            let (t_in, t_out, dt_cc) = (value("t_in")?, value("t_out")?, value("dt_cc")?);
            Some(Crossing { caustic: CausticKind::Central, s_in, s_out, t_in, t_out, dt_cc })
        };
        if self.priors.prior.factor.is_native() {
            crossing().into_iter().for_each(|crossing| _ = traced.crossing.set(Some(crossing)));
        }
        Some((slots, traced))
    }

    fn twins(&self, slots: &[f64]) -> Vec<Vec<f64>> {
        self.same_light_curves(slots)
    }

    fn reported(&self, slots: &[f64]) -> Result<Vec<f64>> {
        self.usual_form(slots)
    }

    /// At folds, whose times keep their places however the rest moves, unless the source is too large to show them.
    fn charts(&self, traced: &Traced, epochs: &[f64]) -> Vec<Placed<'_, Self>> {
        let slots = self.slots_of(&traced.model);
        if traced.model.lens().is_none() {
            return InDays::about(self, &slots);
        }
        let (centred, mut charts) = (Centred::about(self, &slots), self.fold_charts(traced, epochs));
        if traced.shows_folds() {
            charts.extend(centred);
        } else {
            charts.splice(..0, centred);
        }
        charts
    }
}
