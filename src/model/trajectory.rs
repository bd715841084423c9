//! The source's straight path, in the standard parameters.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::lens::{LensError, Position, Source, length};

/// The source is at w(t) = -(tau + i u0) exp(i alpha), with tau = (t - t0) / tE.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trajectory {
    pub t0: f64,
    pub u0: f64,
    #[serde(rename = "tE")]
    pub t_e: f64,
    /// In radians.
    pub alpha: f64,
    pub rho: f64,
}

impl Trajectory {
    pub const TIMES: RangeInclusive<f64> = -1e7..=1e7;
    pub const TIMESCALES: RangeInclusive<f64> = 1e-4..=1e7;

    pub fn check(&self) -> Result<(), LensError> {
        LensError::check("t0", self.t0, -1e9..=1e9)?;
        LensError::check("u0", self.u0, -1e4..=1e4)?;
        LensError::check("tE", self.t_e, Self::TIMESCALES)?;
        LensError::check("alpha", self.alpha, -1e3..=1e3)?;
        LensError::check("rho", self.rho, Source::RADII).map(drop)
    }

    /// The path of a point source that is at `from` at `t_from`, and at `to` at `t_to`.
    pub(crate) fn through(from: Position, t_from: f64, to: Position, t_to: f64) -> Self {
        let chord = length(to - from);
        let heading = (to - from) / chord;
        let t_e = (t_to - t_from) / chord;
        // tau - along = 0 and u0 = across, in the frame of the motion.
        let seen = from * heading.conj();
        Self {
            t0: t_from - seen.re * t_e,
            u0: seen.im,
            t_e,
            alpha: (-heading).arg().rem_euclid(TAU),
            rho: 0.0,
        }
    }

    /// The unit vector along the motion.
    pub fn heading(&self) -> Position {
        -Position::cis(self.alpha)
    }

    pub fn position(&self, time: f64) -> Position {
        Position::new((time - self.t0) / self.t_e, self.u0) * self.heading()
    }

    /// The reflection in the lens's axis, which gives a static lens the same light curve.
    pub fn mirrored(&self) -> Self {
        Self { u0: -self.u0, alpha: (-self.alpha).rem_euclid(TAU), ..*self }
    }
}
