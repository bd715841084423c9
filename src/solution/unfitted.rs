//! Every lens has a parallax and every binary an orbit. This is what those that a solution lacks mean for its parallax.

use nalgebra::{DMatrix, DVector, Matrix2, Vector2};

use super::{Solution, Solutions};
use crate::families::expected_of;
use crate::lens::Position;
use crate::model::{Key, LAWS, Law, Model, Motion, Mover};

/// A parallax is not much greater than this, whatever the data leave open.
const WIDEST_PARALLAX: f64 = 1.0;

/// To first order in the parallax and with all else refitted, chi2 changes by 2 slope . pi + pi . curvature pi.
pub(super) struct Bound {
    slope: Vector2<f64>,
    curvature: Matrix2<f64>,
    /// A gain that the fit with parallax did not confirm is no more than noise, so it counts up to what that had to gain.
    most_gain: f64,
}

impl Bound {
    pub fn likelihood(&self, parallax: Position) -> f64 {
        let vector = Vector2::new(parallax.re, parallax.im);
        (-0.5 * (2.0 * self.slope + self.curvature * vector).dot(&vector).max(-self.most_gain)).exp()
    }

    fn covariance(&self) -> Option<Matrix2<f64>> {
        (self.curvature + Matrix2::identity() / WIDEST_PARALLAX.powi(2)).try_inverse()
    }
}

fn usual(mover: Mover) -> Option<&'static dyn Law> {
    LAWS.iter().copied().find(|law| law.mover() == mover && law.is_usual())
}

impl Solutions {
    /// `widths` says how far the parameters that it names may stray. One of no width is held.
    fn bound(&self, model: &Model, solution: &Solution, widths: &[(&str, f64)]) -> Option<Bound> {
        let quantities = model.quantities();
        let parallax = model.motions().iter().position(|motion| motion.law.mover() == Mover::Observer)?;
        let width = |slot: &usize| {
            let named = widths.iter().find(|(name, _)| *name == quantities[*slot].name);
            named.map_or(quantities[*slot].width, |(_, width)| *width)
        };
        let is_parallax =
            |slot: &usize| matches!(quantities[*slot].key, Key::Motion { motion, .. } if motion == parallax);
        let is_free = |slot: &usize| {
            !matches!(quantities[*slot].key, Key::Limb { .. })
                && !solution.freedom.is_fixed(&quantities[*slot].name)
                && width(slot) > 0.0
        };
        let (own, others): (Vec<usize>, Vec<usize>) =
            (0..quantities.len()).filter(is_free).partition(is_parallax);
        let all = self.observations().linearise(model, &quantities, &[]).ok()?;
        let priors = DVector::from_iterator(others.len(), others.iter().map(|slot| width(slot).powi(-2)));
        let rest = (all.select(&others).curvature + DMatrix::from_diagonal(&priors)).cholesky()?;
        let (across, direct) = (all.curvature.select_rows(&others).select_columns(&own), all.select(&own));
        let absorbed = rest.solve(&across);
        let (slope, curvature) = (
            direct.slope - absorbed.tr_mul(&all.slope.select_rows(&others)),
            direct.curvature - absorbed.tr_mul(&across),
        );
        (own.len() == 2).then(|| Bound {
            slope: Vector2::from_column_slice(slope.as_slice()),
            curvature: Matrix2::from_column_slice(curvature.as_slice()),
            most_gain: model.motions()[parallax].law.burden().least_gain,
        })
    }

    /// With an orbit free to be as fast as the Galaxy's are. None if the model has one already, or can have none.
    fn bound_beside_orbit(&self, model: &Model, solution: &Solution) -> Option<Bound> {
        let law = usual(Mover::Lens).filter(|_| model.motion_of(Mover::Lens).is_none())?;
        let starts = law.starts(&expected_of(model, self.event.coordinates).ok()?);
        let reach = |slot: usize| {
            starts.iter().map(|start| (start[slot] - starts[0][slot]).abs()).fold(0.0, f64::max)
        };
        let widths =
            Vec::from_iter(law.parameters().iter().enumerate().map(|(slot, it)| (it.name, reach(slot))));
        let orbit = Motion { law, values: starts[0].clone() };
        self.bound(&model.clone().with_motion(orbit, model.t_ref(), None).ok()?, solution, &widths)
    }

    /// Of a solution and its mirror image. Empty unless parallax was tried, and no listed solution needs it.
    pub(super) fn bounds_on_parallax(&self, solution: &Solution) -> Vec<Bound> {
        let moves = |other: &Solution| {
            other.model.kind() == self.kind() && other.model.motion_of(Mover::Observer).is_some()
        };
        let is_idle = self.every().iter().any(moves) && !self.all().iter().any(moves);
        let Some(law) = usual(Mover::Observer).filter(|_| is_idle) else { return Vec::new() };
        let about = |model: Model| {
            let (t_ref, still) = (self.time_of(&model), Motion { law, values: vec![0.0; 2] });
            let model = model.with_motion(still, t_ref, self.event.coordinates).ok()?;
            self.bound_beside_orbit(&model, solution).or_else(|| self.bound(&model, solution, &[]))
        };
        [solution.model.clone(), solution.model.mirrored()].into_iter().filter_map(about).collect()
    }

    /// An orbit that is too slow to be detected can still mimic a parallax. This gives the two axes of the scatter that it adds.
    pub(super) fn blur_of_parallax(&self, solution: &Solution) -> Option<[Position; 2]> {
        let loose = self.bound_beside_orbit(&solution.model, solution)?.covariance()?;
        let added = (loose - self.bound(&solution.model, solution, &[])?.covariance()?).symmetric_eigen();
        Some([0, 1].map(|axis| {
            let direction = added.eigenvectors.column(axis);
            Position::new(direction[0], direction[1]) * added.eigenvalues[axis].max(0.0).sqrt()
        }))
    }
}
