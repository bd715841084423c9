//! Coordinates to fit in, and least squares in any of them.

use std::f64::consts::{PI, TAU};

use nalgebra::DMatrix;

use super::{Family, Goal};
use crate::model::Linearised;
use crate::sampler::{Axis, Effort, Minimum, Quadratic, minimise, regularised_inverse};

/// A map from some coordinates to a family's slots.
pub(crate) trait Chart<F: Family>: Send + Sync {
    fn family(&self) -> &F;

    fn axes(&self) -> &[Axis];

    /// The slots, and the anchor as it has moved there.
    fn locate(&self, x: &[f64], anchor: &F::Anchor) -> Option<(Vec<f64>, F::Anchor)>;

    /// The way back, which sampling needs. It may land on another branch.
    fn coordinates(&self, _slots: &[f64], _model: &F::Model, _anchor: &F::Anchor) -> Option<Vec<f64>> {
        None
    }

    /// The coordinates along which the data leave several minima side by side. The last is that along which they lie
    /// furthest apart.
    fn rugged(&self) -> &[usize] {
        &[]
    }

    /// Whether the data follow those coordinates so closely that a mode has no second minimum along them.
    fn is_resolved(&self) -> bool {
        false
    }

    /// The slots that the coordinates stand for, if those are not all.
    fn free_slots(&self) -> Option<&[usize]> {
        None
    }

    fn holds(&self, x: &[f64]) -> bool {
        self.axes().iter().zip(x).all(|(axis, x)| axis.holds(*x))
    }

    fn model(&self, x: &[f64], anchor: &F::Anchor) -> Option<F::Model> {
        self.family().model(&self.locate(x, anchor)?.0)
    }

    /// The slots' derivatives by the coordinates. The map is cheap and smooth, so differences serve.
    fn jacobian(&self, x: &[f64], slots: &[f64], anchor: &F::Anchor) -> Option<DMatrix<f64>> {
        let mut jacobian = DMatrix::zeros(slots.len(), x.len());
        let mut moved = x.to_vec();
        for (column, axis) in self.axes().iter().enumerate() {
            let size = (2e-7 * axis.scale).max(1e-14 * x[column].abs());
            let mut attempt = |step: f64| {
                moved[column] = x[column] + step;
                axis.holds(moved[column]).then(|| self.locate(&moved, anchor)).flatten()
            };
            let (there, _) = attempt(size).or_else(|| attempt(-size))?;
            let per_step = 1.0 / (moved[column] - x[column]);
            moved[column] = x[column];
            for row in (0..slots.len()).filter(|&row| there[row] != slots[row]) {
                jacobian[(row, column)] = per_step * change(self.family(), row, slots[row], there[row]);
            }
        }
        Some(jacobian)
    }

    fn quadratic(&self, goal: &Goal<'_>, x: &[f64], anchor: &F::Anchor) -> Option<(Quadratic, F::Anchor)> {
        self.quadratic_under(f64::INFINITY, goal, x, anchor)
    }

    /// None too where chi2 reaches `ceiling`, which saves the derivatives of a step that is refused anyway.
    fn quadratic_under(
        &self,
        ceiling: f64,
        goal: &Goal<'_>,
        x: &[f64],
        anchor: &F::Anchor,
    ) -> Option<(Quadratic, F::Anchor)> {
        let (slots, anchor) = self.locate(x, anchor)?;
        let Linearised { chi2, slope, curvature, .. } =
            goal.linearise(self.family(), &slots).filter(|own| own.chi2 < ceiling)?;
        let jacobian = self.jacobian(x, &slots, &anchor)?;
        let quadratic = Quadratic {
            chi2,
            slope: jacobian.tr_mul(&slope),
            curvature: jacobian.tr_mul(&(curvature * &jacobian)),
        };
        (quadratic.curvature.sum() + quadratic.slope.sum()).is_finite().then_some((quadratic, anchor))
    }

    /// The covariance that the curvature at `x` implies.
    fn covariance(&self, goal: &Goal<'_>, x: &[f64], anchor: &F::Anchor) -> Option<DMatrix<f64>> {
        Some(regularised_inverse(&self.quadratic(goal, x, anchor)?.0.curvature, self.axes()))
    }

    fn value(&self, goal: &Goal<'_>, x: &[f64], anchor: &F::Anchor) -> Option<f64> {
        goal.value(self.family(), &self.locate(x, anchor)?.0)
    }

    fn descend(
        &self,
        goal: &Goal<'_>,
        x: &[f64],
        anchor: F::Anchor,
        effort: Effort,
    ) -> Option<Minimum<F::Anchor>> {
        minimise(x, anchor, self.axes(), effort, |x, anchor, least| {
            self.quadratic_under(least, goal, x, anchor)
        })
    }
}

/// A chart about one model, with that model's place in it.
pub(crate) struct Placed<'a, F: Family> {
    pub chart: Box<dyn Chart<F> + 'a>,
    pub anchor: F::Anchor,
    pub x: Vec<f64>,
}

impl<'a, F: Family> Placed<'a, F> {
    /// The family's charts that do hold this model, and then the slots themselves.
    pub(super) fn all(family: &'a F, slots: &[f64], epochs: &[f64]) -> Vec<Self> {
        let mut all = family.model(slots).map_or(Vec::new(), |model| family.charts(&model, epochs));
        all.retain(|placed| placed.leads_to(&placed.x, slots));
        let mut all: Vec<Self> = all.into_iter().filter_map(|placed| placed.holding(slots)).collect();
        all.push(Self::plain(family, slots));
        all
    }

    pub(super) fn plain(family: &'a F, slots: &[f64]) -> Self {
        let axes = family.slots(slots).iter().map(|slot| slot.axis).collect();
        let chart = Box::new(Plain { family, axes, centre: slots.to_vec() });
        Self { chart, anchor: F::Anchor::default(), x: slots.to_vec() }.without(&family.held(), slots)
    }

    /// The same chart with e^x in place of one coordinate x.
    pub fn exponentiated(self, axis: usize) -> Self
    where
        F: 'a,
    {
        let (mut x, mut axes) = (self.x, self.chart.axes().to_vec());
        x[axis] = x[axis].exp();
        axes[axis] = Axis::within(x[axis] * axes[axis].scale, 1e-6 * x[axis], f64::INFINITY);
        Self { chart: Box::new(Exponentiated { inner: self.chart, axes, axis }), anchor: self.anchor, x }
    }

    fn leads_to(&self, x: &[f64], slots: &[f64]) -> bool {
        let Some((there, _)) = self.chart.locate(x, &self.anchor).filter(|_| self.chart.holds(x)) else {
            return false;
        };
        let scales = self.chart.family().slots(slots);
        (0..slots.len()).all(|row| {
            change(self.chart.family(), row, slots[row], there[row]).abs() < 1e-3 * scales[row].axis.scale
        })
    }

    /// Of another model, if it lies on this branch.
    pub(super) fn place(&self, slots: &[f64], model: &F::Model) -> Option<Vec<f64>> {
        self.chart.coordinates(slots, model, &self.anchor).filter(|x| self.leads_to(x, slots))
    }

    /// The slots at `x`, and the prior's volume per volume of the chart, with its sign.
    pub(super) fn volume(&self, x: &[f64]) -> Option<(Vec<f64>, f64)> {
        let (slots, anchor) = self.chart.locate(x, &self.anchor)?;
        let mut jacobian = self.chart.jacobian(x, &slots, &anchor)?;
        if let Some(free) = self.chart.free_slots() {
            jacobian = jacobian.select_rows(free);
        }
        let volume = jacobian.determinant() * self.chart.family().ln_measure(&slots).exp();
        volume.is_normal().then_some((slots, volume))
    }
}

/// The slots as their own coordinates.
struct Plain<'a, F> {
    family: &'a F,
    axes: Vec<Axis>,
    /// Angles stay within half a turn of this.
    centre: Vec<f64>,
}

impl<F: Family> Chart<F> for Plain<'_, F> {
    fn family(&self) -> &F {
        self.family
    }

    fn axes(&self) -> &[Axis] {
        &self.axes
    }

    fn locate(&self, x: &[f64], anchor: &F::Anchor) -> Option<(Vec<f64>, F::Anchor)> {
        (0..x.len())
            .all(|row| (x[row] - self.centre[row]).abs() <= PI || !self.family.is_angle(row))
            .then(|| (x.to_vec(), *anchor))
    }

    fn coordinates(&self, slots: &[f64], _: &F::Model, _: &F::Anchor) -> Option<Vec<f64>> {
        let near =
            |(row, (centre, own)): (usize, (&f64, &f64))| centre + change(self.family(), row, *centre, *own);
        Some(self.centre.iter().zip(slots).enumerate().map(near).collect())
    }
}

struct Exponentiated<'a, F> {
    inner: Box<dyn Chart<F> + 'a>,
    axes: Vec<Axis>,
    axis: usize,
}

impl<F: Family> Chart<F> for Exponentiated<'_, F> {
    fn family(&self) -> &F {
        self.inner.family()
    }

    fn axes(&self) -> &[Axis] {
        &self.axes
    }

    fn locate(&self, x: &[f64], anchor: &F::Anchor) -> Option<(Vec<f64>, F::Anchor)> {
        let mut x = x.to_vec();
        x[self.axis] = x[self.axis].ln();
        self.inner.locate(&x, anchor)
    }

    fn coordinates(&self, slots: &[f64], model: &F::Model, anchor: &F::Anchor) -> Option<Vec<f64>> {
        let mut x = self.inner.coordinates(slots, model, anchor)?;
        x[self.axis] = x[self.axis].exp();
        Some(x)
    }
}

/// Of one slot, the short way round for an angle.
pub(super) fn change(family: &impl Family, row: usize, from: f64, to: f64) -> f64 {
    if (to - from).abs() > PI && family.is_angle(row) { wrapped(to - from) } else { to - from }
}

/// Into -pi..pi.
pub(crate) fn wrapped(angle: f64) -> f64 {
    (angle + PI).rem_euclid(TAU) - PI
}

/// A descent by at most this many evaluations, which stops at gains under `absolute` plus `relative` of chi2.
pub(crate) const fn effort(evaluations: usize, absolute: f64, relative: f64) -> Effort {
    Effort { evaluations, absolute, relative }
}
