//! Charts and symmetries of a family that holds some of its slots.

use super::chart::change;
use super::tuning::{UNMOVED, UNRELATED};
use super::{Chart, Family, Placed, Result, View};
use crate::sampler::Axis;

/// A chart without the coordinates that stood for the held slots.
struct Holding<'a, F: Family> {
    inner: Box<dyn Chart<F> + 'a>,
    /// The inner coordinates that are left, with their axes and those of them that are rugged.
    kept: Vec<usize>,
    axes: Vec<Axis>,
    rugged: Vec<usize>,
    free_slots: Vec<usize>,
    /// The values of the other coordinates, and of the held slots.
    x: Vec<f64>,
    slots: Vec<f64>,
}

impl<F: Family> Chart<F> for Holding<'_, F> {
    fn family(&self) -> &F {
        self.inner.family()
    }

    fn axes(&self) -> &[Axis] {
        &self.axes
    }

    fn locate(&self, x: &[f64], anchor: &F::Anchor) -> Option<(Vec<f64>, F::Anchor)> {
        let (mut whole, mut slots) = (self.x.clone(), self.slots.clone());
        self.kept.iter().zip(x).for_each(|(&coordinate, own)| whole[coordinate] = *own);
        let (moved, anchor) = self.inner.locate(&whole, anchor)?;
        self.free_slots.iter().for_each(|&slot| slots[slot] = moved[slot]);
        Some((slots, anchor))
    }

    fn coordinates(&self, slots: &[f64], model: &F::Model, anchor: &F::Anchor) -> Option<Vec<f64>> {
        let whole = self.inner.coordinates(slots, model, anchor)?;
        Some(self.kept.iter().map(|&coordinate| whole[coordinate]).collect())
    }

    fn rugged(&self) -> &[usize] {
        &self.rugged
    }

    fn is_resolved(&self) -> bool {
        self.inner.is_resolved()
    }

    fn free_slots(&self) -> Option<&[usize]> {
        Some(&self.free_slots)
    }
}

impl<'a, F: Family + 'a> Placed<'a, F> {
    /// None unless each held slot has a coordinate of its own: one that alone sets it, or one that sets nothing else.
    pub(super) fn holding(self, slots: &[f64]) -> Option<Self> {
        let held = self.chart.family().held();
        if held.is_empty() {
            return Some(self);
        }
        let (jacobian, scales) =
            (self.chart.jacobian(&self.x, slots, &self.anchor)?, self.chart.family().slots(slots));
        let moves = |slot: usize, coordinate: usize| {
            jacobian[(slot, coordinate)].abs() * self.chart.axes()[coordinate].scale
                > UNRELATED * scales[slot].axis.scale
        };
        let own_coordinate = |&slot: &usize| {
            let movers: Vec<usize> =
                (0..self.x.len()).filter(|&coordinate| moves(slot, coordinate)).collect();
            let sets_no_other = |&coordinate: &usize| {
                (0..slots.len()).all(|other| other == slot || !moves(other, coordinate))
            };
            if let [only] = movers[..] { Some(only) } else { movers.into_iter().find(sets_no_other) }
        };
        let dropped: Vec<usize> = held.iter().map(own_coordinate).collect::<Option<_>>()?;
        Some(self.without(&dropped, slots))
    }

    /// The `dropped` coordinates stand for the held slots, which keep their values in `slots`.
    pub(super) fn without(self, dropped: &[usize], slots: &[f64]) -> Self {
        if dropped.is_empty() {
            return self;
        }
        let (Self { chart: inner, anchor, x: whole }, but) = (self, |left_out: &[usize]| {
            Vec::from_iter((0..slots.len()).filter(|own| !left_out.contains(own)))
        });
        let (kept, free_slots) = (but(dropped), but(&inner.family().held()));
        let (axes, x) = kept.iter().map(|&own| (inner.axes()[own], whole[own])).unzip();
        let rugged =
            inner.rugged().iter().filter_map(|own| kept.iter().position(|kept| kept == own)).collect();
        let chart = Holding { inner, kept, axes, rugged, free_slots, x: whole, slots: slots.to_vec() };
        Self { chart: Box::new(chart), anchor, x }
    }
}

impl<F: Family> View<'_, F> {
    fn keeps_held(&self, slots: &[f64], other: &[f64]) -> bool {
        self.family
            .held()
            .into_iter()
            .all(|slot| change(&self.family, slot, slots[slot], other[slot]).abs() < UNMOVED)
    }

    /// The family's twins that have the held slots' values.
    pub(super) fn twins(&self, slots: &[f64]) -> Vec<Vec<f64>> {
        let mut twins = self.family.twins(slots);
        twins.retain(|twin| self.keeps_held(slots, twin));
        twins
    }

    /// The family's choice among twins, unless that has other held values.
    pub(super) fn reported(&self, slots: &[f64]) -> Result<Vec<f64>> {
        let chosen = self.family.reported(slots)?;
        Ok(if self.keeps_held(slots, &chosen) { chosen } else { slots.to_vec() })
    }
}
