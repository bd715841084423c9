//! A binary-lens model and its magnification in time.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::motion::{DAYS_PER_YEAR, Path};
use super::{LightCurve, ModelError, Observations, Orbit, Parallax, Trajectory};
use crate::lens::{Epoch, Evolving, Lens, LensError, Magnified, Position, Request, Source, Track};
use crate::photometry::Observers;

/// Clones share the lens's caustics, so changing only the trajectory is cheap.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Model {
    pub lens: Lens,
    pub trajectory: Trajectory,
    /// Linear limb darkening, for datasets that have none of their own.
    pub limb: f64,
    /// The relative error allowed in each magnification.
    pub tolerance: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub parallax: Option<Parallax>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub orbit: Option<Orbit>,
    /// Where the parallax is seen from, for each dataset that the model is set beside. They are stored with the data.
    #[serde(skip)]
    pub observers: Observers,
}

impl Model {
    /// A static model of a uniform source.
    pub fn new(lens: Lens, trajectory: Trajectory) -> Result<Self, ModelError> {
        trajectory.check()?;
        Ok(Self {
            lens,
            trajectory,
            limb: 0.0,
            tolerance: Source::DEFAULT_TOLERANCE,
            parallax: None,
            orbit: None,
            observers: Observers::default(),
        })
    }

    /// For a model whose fields were set directly. Every evaluation checks too.
    pub fn check(&self) -> Result<(), ModelError> {
        self.trajectory.check()?;
        Source::new(self.trajectory.rho).with_limb(self.limb).with_tolerance(self.tolerance).check()?;
        self.parallax.as_ref().map_or(Ok(()), Parallax::check)?;
        Ok(self.orbit.as_ref().map_or(Ok(()), Orbit::check)?)
    }

    /// The number that a name stands for, but for d and q. None if the model lacks it.
    pub(crate) fn field(&mut self, name: &str) -> Option<&mut f64> {
        Some(match name {
            "t0" => &mut self.trajectory.t0,
            "u0" => &mut self.trajectory.u0,
            "tE" => &mut self.trajectory.t_e,
            "alpha" => &mut self.trajectory.alpha,
            "rho" => &mut self.trajectory.rho,
            "limb" => &mut self.limb,
            "tolerance" => &mut self.tolerance,
            "piEN" => &mut self.parallax.as_mut()?.north,
            "piEE" => &mut self.parallax.as_mut()?.east,
            "dd_dt" => &mut self.orbit.as_mut()?.dd_dt,
            "dalpha_dt" => &mut self.orbit.as_mut()?.dalpha_dt,
            _ => return None,
        })
    }

    /// Leaves the model as it was if the value is refused.
    pub(crate) fn set(&mut self, name: &str, value: f64) -> Result<(), ModelError> {
        let mut changed = self.clone();
        let missing = || {
            ModelError::Invalid(format!(
                "the model has no `{name}` to change; give it to `model` when making it"
            ))
        };
        match name {
            "d" => changed.lens = Lens::new(value, self.lens.q())?,
            "q" => changed.lens = Lens::new(self.lens.d(), value)?,
            _ => *changed.field(name).ok_or_else(missing)? = value,
        }
        changed.check().map(|()| *self = changed)
    }

    pub fn is_static(&self) -> bool {
        self.parallax.is_none() && self.orbit.is_none()
    }

    /// The source's position in the frame that turns with the lens.
    pub fn position(&self, time: f64) -> Position {
        Path::new(self).position(time)
    }

    /// Fastest when the times are in order.
    pub fn magnifications(&self, times: &[f64]) -> Result<Vec<f64>, ModelError> {
        times.iter().try_for_each(|&time| LensError::check("time", time, Trajectory::TIMES).map(drop))?;
        self.light_curve(times, &|_| None)
    }

    /// With the source moved at each time, by `shifts` along and across its heading.
    pub(crate) fn shifted_magnifications(
        &self,
        times: &[f64],
        shifts: &[Position],
    ) -> Result<Vec<f64>, ModelError> {
        times.iter().try_for_each(|&time| LensError::check("time", time, Trajectory::TIMES).map(drop))?;
        let path = Path::new(self);
        let position =
            |index: usize| (path.offset(times[index]) + shifts[index]) * path.heading(times[index]);
        Ok(self.magnify(times, &|index| Epoch { position: position(index), limb: self.limb }, false)?.values)
    }

    /// The reflection in the lens's axis: the same light curve without parallax, and the usual rival with it.
    pub fn mirrored(&self) -> Self {
        Self {
            trajectory: self.trajectory.mirrored(),
            parallax: self.parallax.map(|parallax| Parallax { north: -parallax.north, ..parallax }),
            orbit: self.orbit.map(|orbit| Orbit { dalpha_dt: -orbit.dalpha_dt, ..orbit }),
            ..self.clone()
        }
    }

    /// `path` is the model's own, as seen in these data.
    pub(super) fn observed(
        &self,
        path: &Path,
        data: &Observations,
        gradient: bool,
    ) -> Result<Magnified, ModelError> {
        match data.common_limb() {
            Some(limb) => self.evaluate(path, data.times(), |_| limb, gradient),
            None => self.evaluate(path, data.times(), |index| data.limb(index), gradient),
        }
    }

    /// `path` is the model's own, as seen in any data that have these `times`.
    pub(super) fn evaluate(
        &self,
        path: &Path,
        times: &[f64],
        limb: impl Fn(usize) -> Option<f64>,
        gradient: bool,
    ) -> Result<Magnified, ModelError> {
        let limb = |index: usize| limb(index).unwrap_or(self.limb);
        let epoch: &dyn Fn(usize) -> Epoch = if self.is_static() {
            &|index| Epoch { position: path.straight_position(times[index]), limb: limb(index) }
        } else {
            &|index| Epoch {
                position: path.seen_offset(index, times[index]) * path.heading(times[index]),
                limb: limb(index),
            }
        };
        let has_one_path = self.parallax.is_none() || self.observers.is_empty();
        if !has_one_path || times.is_empty() || !times.is_sorted() {
            return self.magnify(times, epoch, gradient);
        }
        let first = limb(0);
        let limb = (1..times.len()).all(|index| limb(index) == first).then_some(first);
        let turning = self.orbit.map_or(0.0, |own| own.dalpha_dt.abs() / DAYS_PER_YEAR);
        let (track, request) = (
            Track { steps: times, epoch, position: &|time| path.position(time), turning, limb },
            self.request(gradient)?,
        );
        Ok(match self.separation() {
            None => self.lens.magnify_along(request, &track)?,
            Some(own) => Evolving::new(self.lens.q(), &own, request).magnify_along(&track)?,
        })
    }

    /// In time, if it changes.
    fn separation(&self) -> Option<impl Fn(f64) -> f64> {
        let (orbit, d) = (self.orbit.filter(|own| own.dd_dt != 0.0)?, self.lens.d());
        Some(move |time| orbit.separation(d, time))
    }

    fn request(&self, gradient: bool) -> Result<Request, ModelError> {
        self.check().map(|()| Request { rho: self.trajectory.rho, tolerance: self.tolerance, gradient })
    }

    /// Each epoch by itself.
    fn magnify(
        &self,
        times: &[f64],
        epoch: &dyn Fn(usize) -> Epoch,
        gradient: bool,
    ) -> Result<Magnified, ModelError> {
        let request = self.request(gradient)?;
        Ok(match self.separation() {
            None => self.lens.magnify(request, times.len(), epoch)?,
            Some(own) => Evolving::new(self.lens.q(), &own, request).magnify(times, epoch)?,
        })
    }
}

impl LightCurve for Model {
    fn light_curve(
        &self,
        times: &[f64],
        limb: &dyn Fn(usize) -> Option<f64>,
    ) -> Result<Vec<f64>, ModelError> {
        Ok(self.evaluate(&Path::new(self), times, limb, false)?.values)
    }

    fn as_observed(&self, data: &Observations) -> Result<Vec<f64>, ModelError> {
        Ok(self.observed(&Path::seen_in(self, data), data, false)?.values)
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Trajectory { t0, u0, t_e, alpha, rho } = self.trajectory;
        let (d, q) = (self.lens.d(), self.lens.q());
        write!(
            f,
            "d {d:.4}, q {q:.3e}, t0 {t0:.4}, u0 {u0:.5}, tE {t_e:.3}, alpha {alpha:.4}, rho {rho:.3e}"
        )?;
        if self.limb > 0.0 {
            write!(f, ", limb {:.2}", self.limb)?;
        }
        if let Some(Parallax { north, east, .. }) = self.parallax {
            write!(f, ", piEN {north:.3}, piEE {east:.3}")?;
        }
        if let Some(Orbit { dd_dt, dalpha_dt, .. }) = self.orbit {
            write!(f, ", dd_dt {dd_dt:.3}, dalpha_dt {dalpha_dt:.3}")?;
        }
        Ok(())
    }
}
