//! A single lens, to set beside the binary.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{LightCurve, ModelError, Trajectory};
use crate::lens::{LensError, Position, Source, behind_one_mass, length};

const TOLERANCE: f64 = 1e-4;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct SingleLens {
    pub t0: f64,
    pub u0: f64,
    #[serde(rename = "tE")]
    pub t_e: f64,
    pub rho: f64,
}

impl SingleLens {
    pub fn check(&self) -> Result<(), LensError> {
        Trajectory { t0: self.t0, u0: self.u0, t_e: self.t_e, alpha: 0.0, rho: 0.0 }.check()?;
        LensError::check("rho", self.rho, Source::SINGLE_LENS_RADII).map(drop)
    }

    /// With the source moved at each time's index, along and across its heading.
    pub(crate) fn shifted(
        &self,
        times: &[f64],
        shift: impl Fn(usize) -> Position,
        limb: &dyn Fn(usize) -> Option<f64>,
    ) -> Result<Vec<f64>, ModelError> {
        self.check()?;
        let (per_t_e, mut values) = (self.t_e.recip(), Vec::with_capacity(times.len()));
        let source = Source::new(self.rho).with_tolerance(TOLERANCE);
        for (index, time) in times.iter().enumerate() {
            let own = if self.rho > 0.0 { limb(index).unwrap_or(0.0) } else { 0.0 };
            let offset = Position::new((time - self.t0) * per_t_e, self.u0) + shift(index);
            values.push(behind_one_mass(
                length(offset),
                source.with_limb(LensError::check("limb", own, Source::LIMBS)?),
            )?);
        }
        Ok(values)
    }
}

impl LightCurve for SingleLens {
    fn light_curve(
        &self,
        times: &[f64],
        limb: &dyn Fn(usize) -> Option<f64>,
    ) -> Result<Vec<f64>, ModelError> {
        self.shifted(times, |_| Position::ZERO, limb)
    }
}

impl fmt::Display for SingleLens {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "t0 {:.4}, u0 {:.5}, tE {:.3}", self.t0, self.u0, self.t_e)?;
        if self.rho > 0.0 { write!(f, ", rho {:.3e}", self.rho) } else { Ok(()) }
    }
}
