//! A model with other masses in place of its own, or with the same in another order.

use std::f64::consts::TAU;

use super::{Model, ModelError, Mover, Optics, Trajectory};
use crate::lens::{Lens, Position, Third};
use crate::sorting::SortByValue;

/// Where it lies, and its size.
pub(crate) type Mass = (Position, f64);

impl Model {
    /// In its own frame. They sum to 1.
    pub(crate) fn masses(&self) -> Vec<Mass> {
        self.lens().map_or(vec![(Position::ZERO, 1.0)], Lens::masses)
    }

    /// The sources keep their paths past one to three `masses`, which are given in this model's frame and units. The lens's
    /// orbit is lost, and other motions keep their numbers. None beyond the range of a lens.
    pub(crate) fn with_masses(&self, masses: &[Mass]) -> Option<Self> {
        let (radius, &(primary, size)) =
            (masses.iter().map(|(_, mass)| mass).sum::<f64>().sqrt(), masses.first()?);
        let (optics, origin, alpha) = match masses.get(1) {
            None => (Optics::OneMass, primary, 0.0),
            Some(&(secondary, mass)) => {
                let (axis, q) = (secondary - primary, mass / size);
                let third = masses.get(2).map(|&(at, mass)| Third {
                    d2: (at - primary).norm() / radius,
                    q2: mass / size,
                    psi: ((at - primary) / axis).arg().rem_euclid(TAU),
                });
                let lens = Lens::with(axis.norm() / radius, q, third).ok()?;
                (Optics::Masses(lens), primary + axis * (q / (1.0 + q)), self.trajectory.alpha - axis.arg())
            }
        };
        let Trajectory { t0, u0, t_e, rho, .. } = self.trajectory;
        let seen = origin * self.trajectory.heading().conj();
        let moved = |t0: f64, u0: f64, rho: f64| (t0 + t_e * seen.re, (u0 - seen.im) / radius, rho / radius);
        let (t0, u0, rho) = moved(t0, u0, rho);
        let trajectory = Trajectory { t0, u0, t_e: t_e * radius, alpha: alpha.rem_euclid(TAU), rho };
        let mut model = Self { optics, trajectory, ..self.clone() };
        if let Some(second) = &mut model.second_source {
            (second.t0, second.u0, second.rho) = moved(second.t0, second.u0, second.rho);
        }
        model.motions.retain(|motion| motion.law.mover() != Mover::Lens);
        if model.is_static() { model.without_motions() } else { model }.checked().ok()
    }

    /// With one mass where the central caustic was.
    pub(crate) fn host(&self) -> Option<Self> {
        self.with_masses(&[(self.lens().map_or(0.0, Lens::centre_of_magnification).into(), 1.0)])
    }

    /// The other way: a single lens gains a planet, and its path then refers to the central caustic.
    pub fn with_planet(&self, d: f64, q: f64, alpha: f64) -> Result<Self, ModelError> {
        if self.optics != Optics::OneMass {
            return Err(ModelError::Invalid(format!(
                "a planet is added to a single lens, and this is a {}",
                self.name()
            )));
        }
        let (lens, mut model) = (Lens::new(d, q)?, self.clone());
        model.trajectory.alpha = alpha;
        let (shift, t_e) =
            (lens.centre_of_magnification() * model.trajectory.heading().conj(), model.trajectory.t_e);
        let second = model.second_source.as_mut().map(|second| (&mut second.t0, &mut second.u0));
        for (t0, u0) in second.into_iter().chain([(&mut model.trajectory.t0, &mut model.trajectory.u0)]) {
            (*t0, *u0) = (*t0 - t_e * shift.re, *u0 + shift.im);
        }
        Self { optics: Optics::Masses(lens), ..model }.checked()
    }

    /// With the heaviest mass first and the lightest last.
    pub(crate) fn with_masses_in_order(&self) -> Option<Self> {
        let mut masses = self.masses();
        masses.sort_by_value(|(_, mass)| -mass);
        self.with_masses(&masses)
    }
}
