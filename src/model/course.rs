//! Where a model's motions have taken the source and the lens, at any time and for any observer.

use super::earth::GeocentricFrame;
use super::motion::{Displacement, Movement, Pace};
use super::{Model, Motion, Optics, Trajectory};
use crate::lens::{Lens, LensError, Position};
use crate::photometry::Observer;

/// All motions of one model, with what their epochs share worked out once.
pub(crate) struct Course<'a> {
    t_ref: f64,
    d: f64,
    pub(super) frame: Option<&'a GeocentricFrame>,
    motions: Vec<Movement>,
}

impl<'a> Course<'a> {
    pub fn of(model: &'a Model) -> Self {
        Self::with(model, model.lens().map_or(1.0, Lens::d), &model.motions)
    }

    /// In the frame of `model`, with another d and other values.
    pub fn with(model: &'a Model, d: f64, motions: &[Motion]) -> Self {
        Self {
            t_ref: model.t_ref(),
            d,
            frame: model.reference.as_ref().and_then(|reference| reference.frame.as_ref()),
            motions: motions.iter().map(|motion| motion.law.movement(&motion.values, d)).collect(),
        }
    }

    /// `sun` is its offset for whoever looks.
    #[inline]
    pub(super) fn under(&self, time: f64, sun: Position) -> Displacement {
        let days = time - self.t_ref;
        self.motions.iter().fold(Displacement::NONE, |so_far, motion| so_far.then((motion.at)(days, sun)))
    }

    /// At each of these times. `suns` is empty without parallax.
    pub(super) fn along(&self, times: &[f64], suns: &[Position]) -> Vec<Displacement> {
        let sun = |index: usize| suns.get(index).copied().unwrap_or_default();
        times.iter().enumerate().map(|(index, time)| self.under(*time, sun(index))).collect()
    }

    #[inline]
    pub fn seen_by(&self, observer: &Observer, time: f64) -> Displacement {
        let sun = |frame: &GeocentricFrame| frame.sun_offset(time) + frame.displacement(observer, time);
        self.under(time, self.frame.map_or(Position::ZERO, sun))
    }

    pub fn position_on(&self, path: &Trajectory, observer: &Observer, time: f64) -> Position {
        path.displaced(time, path.heading(), &self.seen_by(observer, time))
    }

    pub fn separation(&self, moved: &Displacement) -> f64 {
        Lens::widened(self.d, moved.widening)
    }

    pub(super) fn pace(&self) -> Pace {
        self.motions.iter().fold(Pace::default(), |sum, Movement { pace, .. }| Pace {
            shift: sum.shift + pace.shift,
            turn: sum.turn + pace.turn,
            widening: sum.widening + pace.widening,
        })
    }
}

impl Trajectory {
    /// In the frame that turns with the lens.
    #[inline]
    pub(super) fn displaced(&self, time: f64, heading: Position, moved: &Displacement) -> Position {
        (Position::new((time - self.t0) / self.t_e, self.u0) + moved.shift) * heading * moved.turn
    }
}

impl Model {
    /// Of the first source, in the frame that turns with the lens, as seen from the Earth's centre.
    pub fn position(&self, time: f64) -> Position {
        Course::of(self).position_on(&self.trajectory, &Observer::Earth, time)
    }

    /// The static model with the lens as it is at `time`, and the first source's position and velocity then.
    pub(crate) fn frozen_at(&self, time: f64) -> Result<Self, LensError> {
        let (course, step) = (Course::of(self), 1e-4 * self.trajectory.t_e);
        let straight =
            Trajectory::through(self.position(time), time, self.position(time + step), time + step);
        let separation = course.separation(&course.seen_by(&Observer::Earth, time));
        let optics = match self.lens() {
            Some(lens) if lens.d() != separation => Optics::Masses(Lens::new(separation, lens.q())?),
            _ => self.optics.clone(),
        };
        let trajectory = Trajectory { rho: self.trajectory.rho, ..straight };
        Ok(Self { optics, trajectory, second_source: None, ..self.without_motions() })
    }
}
