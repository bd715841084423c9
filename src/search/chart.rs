//! Coordinates to fit in, and least squares in any of them.

use std::f64::consts::{PI, TAU};

use nalgebra::DMatrix;

use crate::lens::Lens;
use crate::model::{Linearised, Model, Observations, Orbit, Parallax, Slot, Trajectory};
use crate::sampler::{Axis, Effort, Minimum, Quadratic, minimise, regularised_inverse};

/// A model's parameters by `Slot`, with t0 counted from the chart's epoch so that differences keep their digits.
/// ln rho is minus infinity for a point source.
pub(super) type Slots = [f64; Slot::ALL];

/// What every chart holds.
#[derive(Clone)]
pub(super) struct ChartBase {
    pub axes: Vec<Axis>,
    /// The model that supplies all that the slots do not, and whose lens is reused while it fits.
    pub template: Model,
    pub epoch: f64,
}

/// A map from some coordinates to models.
pub(super) trait Chart: Sync {
    /// What is needed beside the coordinates to stay on one branch.
    type Anchor: Clone + Sync;

    fn base(&self) -> &ChartBase;

    fn locate(&self, x: &[f64], anchor: &Self::Anchor) -> Option<(Slots, Self::Anchor)>;

    fn axes(&self) -> &[Axis] {
        &self.base().axes
    }

    fn holds(&self, x: &[f64]) -> bool {
        self.axes().iter().zip(x).all(|(axis, x)| axis.holds(*x))
    }

    fn model_of(&self, slots: &Slots) -> Option<Model> {
        let [t0, u0, ln_t_e, alpha, ln_rho, ln_d, ln_q, north, east, dd_dt, dalpha_dt] = *slots;
        let mut model = self.base().template.clone();
        if ln_d != model.lens.d().ln() || ln_q != model.lens.q().ln() {
            model.lens = Lens::new(ln_d.exp(), ln_q.exp()).ok()?;
        }
        model.trajectory =
            Trajectory { t0: t0 + self.base().epoch, u0, t_e: ln_t_e.exp(), alpha, rho: ln_rho.exp() };
        model.parallax = model.parallax.map(|parallax| Parallax { north, east, ..parallax });
        model.orbit = model.orbit.map(|orbit| Orbit { dd_dt, dalpha_dt, ..orbit });
        model.check().is_ok().then_some(model)
    }

    fn model(&self, x: &[f64], anchor: &Self::Anchor) -> Option<Model> {
        self.model_of(&self.locate(x, anchor)?.0)
    }

    /// The slots' derivatives by the coordinates. The map is cheap and smooth, so differences serve.
    fn jacobian(&self, x: &[f64], slots: &Slots, anchor: &Self::Anchor) -> Option<DMatrix<f64>> {
        let rows = if self.base().template.is_static() { Slot::STATIC } else { Slot::ALL };
        let mut jacobian = DMatrix::zeros(rows, x.len());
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
            for row in (0..rows).filter(|&row| there[row] != slots[row]) {
                let change = there[row] - slots[row];
                jacobian[(row, column)] = per_step
                    * if change.abs() > PI && row == Slot::Alpha as usize { wrapped(change) } else { change };
            }
        }
        Some(jacobian)
    }

    fn quadratic(
        &self,
        data: &Observations,
        x: &[f64],
        anchor: &Self::Anchor,
    ) -> Option<(Quadratic, Self::Anchor)> {
        let (slots, anchor) = self.locate(x, anchor)?;
        let Linearised { chi2, slope, curvature } = data.linearise(&self.model_of(&slots)?).ok()?;
        let jacobian = self.jacobian(x, &slots, &anchor)?;
        let quadratic = Quadratic {
            chi2,
            slope: jacobian.tr_mul(&slope),
            curvature: jacobian.tr_mul(&(curvature * &jacobian)),
        };
        (quadratic.curvature.sum() + quadratic.slope.sum()).is_finite().then_some((quadratic, anchor))
    }

    /// The covariance that the curvature at `x` implies, row by row.
    fn local_covariance(&self, data: &Observations, x: &[f64], anchor: &Self::Anchor) -> Option<Vec<f64>> {
        let (quadratic, _) = self.quadratic(data, x, anchor)?;
        Some(regularised_inverse(&quadratic.curvature, self.axes()).as_slice().to_vec())
    }

    fn chi2(&self, data: &Observations, x: &[f64], anchor: &Self::Anchor) -> Option<f64> {
        data.chi2(&self.model(x, anchor)?).ok()
    }

    fn descend(
        &self,
        data: &Observations,
        x: &[f64],
        anchor: Self::Anchor,
        effort: Effort,
    ) -> Option<Minimum<Self::Anchor>> {
        minimise(x, anchor, self.axes(), effort, |x, anchor| self.quadratic(data, x, anchor))
    }
}

/// Into -pi..pi.
pub(super) fn wrapped(angle: f64) -> f64 {
    (angle + PI).rem_euclid(TAU) - PI
}

/// The slots of a static model.
pub(super) fn static_slots(path: &Trajectory, ln_d: f64, ln_q: f64) -> Slots {
    [path.t0, path.u0, path.t_e.ln(), path.alpha, path.rho.ln(), ln_d, ln_q, 0.0, 0.0, 0.0, 0.0]
}

/// A search by at most this many evaluations, which stops at gains under `absolute`.
pub(super) fn effort(evaluations: usize, absolute: f64, relative: f64) -> Effort {
    Effort { evaluations, absolute, relative }
}
