//! Parallax and linear orbital motion, in the conventions of Skowron et al. (2011).

use serde::{Deserialize, Serialize};

use super::earth::GeocentricFrame;
use super::{Model, Observations, Trajectory};
use crate::lens::{Lens, LensError, Position, dot};
use crate::photometry::Coordinates;

pub(crate) const DAYS_PER_YEAR: f64 = 365.25;

/// kappa = 4G / (c^2 au), in mas per solar mass.
const KAPPA: f64 = 8.144;

/// In radians a year, at d = 1. By Kepler's law, 0.4 solar masses that are 2.2 au apart turn by 1.2, of which a little is
/// lost in projection.
const USUAL_ORBITAL_RATE: f64 = 1.0;

/// The parallax vector, in the frame that moves with the Earth at `t_ref`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Parallax {
    pub north: f64,
    pub east: f64,
    pub t_ref: f64,
    pub coordinates: Coordinates,
}

impl Parallax {
    pub(super) fn check(&self) -> Result<(), LensError> {
        LensError::check("piEN", self.north, -100.0..=100.0)?;
        LensError::check("piEE", self.east, -100.0..=100.0)?;
        LensError::check("ra", self.coordinates.ra, 0.0..=360.0)?;
        LensError::check("dec", self.coordinates.dec, -90.0..=90.0)?;
        LensError::check("t_ref", self.t_ref, Trajectory::TIMES).map(drop)
    }

    pub(crate) fn frame(&self) -> GeocentricFrame {
        GeocentricFrame::new(self.coordinates, self.t_ref)
    }

    /// What the parallax adds to tau + i u at a time. `frame` is its own.
    pub(crate) fn shift(&self, frame: &GeocentricFrame, time: f64) -> Position {
        Position::new(self.north, -self.east) * frame.sun_offset(time)
    }

    pub fn size(&self) -> f64 {
        self.north.hypot(self.east)
    }
}

/// Rates per year, about the values of d and alpha at `t_ref`. The angle is in radians.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Orbit {
    pub dd_dt: f64,
    pub dalpha_dt: f64,
    pub t_ref: f64,
}

impl Orbit {
    pub(super) fn check(&self) -> Result<(), LensError> {
        LensError::check("dd_dt", self.dd_dt, -1e3..=1e3)?;
        LensError::check("dalpha_dt", self.dalpha_dt, -1e3..=1e3)?;
        LensError::check("t_ref", self.t_ref, Trajectory::TIMES).map(drop)
    }

    pub(crate) fn years(&self, time: f64) -> f64 {
        (time - self.t_ref) / DAYS_PER_YEAR
    }

    /// Years from the event a linear law leaves the valid range, where the source is too far away to notice.
    pub(super) fn separation(&self, d: f64, time: f64) -> f64 {
        (d + self.dd_dt * self.years(time)).clamp(*Lens::SEPARATIONS.start(), *Lens::SEPARATIONS.end())
    }

    /// Projected kinetic over potential energy, which is under 1 for a bound orbit. theta_E is in mas, the
    /// lens's mass in solar masses and the source's distance in kpc.
    pub fn energy_ratio(&self, d: f64, theta_e: f64, mass: f64, source_distance: f64) -> f64 {
        let lens_distance = 1.0 / (theta_e * theta_e / (KAPPA * mass) + 1.0 / source_distance);
        let radius = d * theta_e * lens_distance;
        let rate_squared = (self.dd_dt / d).powi(2) + self.dalpha_dt.powi(2);
        radius.powi(3) * rate_squared / (8.0 * std::f64::consts::PI.powi(2) * mass)
    }
}

impl Model {
    /// How fast a usual orbit would move a close lens's small caustics, as a share of the source's speed. It is 0 unless
    /// the lens is held still, and the source passes one of those more closely than the centre and keeps clear of the
    /// central caustic, which would fix the lens.
    pub(crate) fn usual_drift(&self) -> f64 {
        let (path, Ok([central, lower, upper]), None) = (&self.trajectory, self.lens.caustics(), self.orbit)
        else {
            return 0.0;
        };
        let is_passed =
            |at: &Position| (dot(*at, Position::I * path.heading()) - path.u0).abs() < path.u0.abs();
        let passed = [lower, upper].map(|own| own.at(0.0).position).into_iter().find(is_passed);
        let rate = USUAL_ORBITAL_RATE * self.lens.d().powf(-1.5) * path.t_e / DAYS_PER_YEAR;
        passed.filter(|_| path.u0.abs() > central.perimeter()).map_or(0.0, |at| rate * at.norm())
    }

    /// The static model with the lens as it is at `time`, and the source's position and velocity then.
    pub(crate) fn frozen_at(&self, time: f64) -> Result<Self, LensError> {
        let (path, step) = (Path::new(self), 1e-4 * self.trajectory.t_e);
        let straight =
            Trajectory::through(path.position(time), time, path.position(time + step), time + step);
        let lens = match self.orbit {
            Some(orbit) => Lens::new(orbit.separation(self.lens.d(), time), self.lens.q())?,
            None => self.lens.clone(),
        };
        Ok(Self {
            lens,
            trajectory: Trajectory { rho: self.trajectory.rho, ..straight },
            parallax: None,
            orbit: None,
            observers: self.observers.clone(),
            ..*self
        })
    }
}

/// A model's path, with what all its epochs share worked out once.
pub(super) struct Path {
    trajectory: Trajectory,
    per_t_e: f64,
    heading: Position,
    /// The parallax as north + i east.
    parallax: Option<(Position, GeocentricFrame)>,
    orbit: Option<Orbit>,
    /// With parallax, the Sun's offset at each point of the data that the path is seen in.
    suns: Vec<Position>,
}

impl Path {
    pub fn new(model: &Model) -> Self {
        let frame = |p: Parallax| (Position::new(p.north, p.east), p.frame());
        Self {
            trajectory: model.trajectory,
            per_t_e: 1.0 / model.trajectory.t_e,
            heading: model.trajectory.heading(),
            parallax: model.parallax.map(frame),
            orbit: model.orbit,
            suns: Vec::new(),
        }
    }

    /// For the methods that take a point's index.
    pub fn seen_in(model: &Model, data: &Observations) -> Self {
        let path = Self::new(model);
        let suns = path.parallax.as_ref().map(|(_, frame)| data.sun_offsets(frame, &model.observers));
        Self { suns: suns.unwrap_or_default(), ..path }
    }

    #[inline]
    pub fn tau(&self, time: f64) -> f64 {
        (time - self.trajectory.t0) * self.per_t_e
    }

    #[inline]
    pub fn heading(&self, time: f64) -> Position {
        self.orbit
            .map_or(self.heading, |orbit| self.heading * Position::cis(orbit.dalpha_dt * orbit.years(time)))
    }

    /// The Sun's offset from its straight course at a point, as north + i east in au.
    pub fn sun(&self, index: usize) -> Position {
        self.suns.get(index).copied().unwrap_or_default()
    }

    #[inline]
    fn offset_under(&self, time: f64, sun: impl FnOnce(&GeocentricFrame) -> Position) -> Position {
        let straight = Position::new(self.tau(time), self.trajectory.u0);
        // d tau = pi_E . sun and d u = pi_E x sun
        self.parallax.as_ref().map_or(straight, |(parallax, frame)| straight + parallax.conj() * sun(frame))
    }

    /// tau + i u, along and across the heading, as seen from the Earth's centre.
    #[inline]
    pub fn offset(&self, time: f64) -> Position {
        self.offset_under(time, |frame| frame.sun_offset(time))
    }

    /// The same as seen by a point's own observer, if the path is seen in any data.
    #[inline]
    pub fn seen_offset(&self, index: usize, time: f64) -> Position {
        self.offset_under(time, |frame| {
            self.suns.get(index).copied().unwrap_or_else(|| frame.sun_offset(time))
        })
    }

    /// Without parallax or orbital motion.
    #[inline]
    pub fn straight_position(&self, time: f64) -> Position {
        Position::new(self.tau(time), self.trajectory.u0) * self.heading
    }

    #[inline]
    pub fn position(&self, time: f64) -> Position {
        self.offset(time) * self.heading(time)
    }
}
