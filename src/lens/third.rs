//! A third mass beside a binary, and how the three move with the parameters.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::binary::Frame;
use super::multiple::{Masses, Nudge, Tangents};
use super::{Lens, LensError, Position, length};

/// It lies at the primary's position plus d2 exp(i psi), and has q2 times the primary's mass.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Third {
    pub d2: f64,
    pub q2: f64,
    /// In radians.
    pub psi: f64,
}

impl Third {
    pub const MASS_RATIOS: RangeInclusive<f64> = 1e-7..=1e7;
    /// Any nearer to the secondary, and rounding cannot tell their roots apart.
    pub const CLOSEST: f64 = 1e-2;

    pub(super) fn check(&self, d: f64) -> Result<(), LensError> {
        LensError::check("d2", self.d2, Lens::SEPARATIONS)?;
        LensError::check("q2", self.q2, Self::MASS_RATIOS)?;
        LensError::check("psi", self.psi, -1e3..=1e3)?;
        let apart = length(self.offset() - d);
        LensError::check("the third mass's distance from the second", apart, Self::CLOSEST..=f64::INFINITY)
            .map(drop)
    }

    /// From the primary.
    pub fn offset(&self) -> Position {
        Position::from_polar(self.d2, self.psi)
    }

    /// In the axis of the other two.
    pub fn mirrored(self) -> Self {
        Self { psi: (-self.psi).rem_euclid(TAU), ..self }
    }
}

/// What the kernel for many masses needs of three.
#[derive(Debug)]
pub(super) struct Triple {
    /// The primary, the secondary and the third, in the lens's frame.
    pub masses: Masses<3>,
    pub tangents: Tangents<3>,
}

impl Triple {
    pub fn new(d: f64, q: f64, third: Third, frame: &Frame) -> Self {
        let (primary, secondary, offset) = (-d * q / (1.0 + q), d / (1.0 + q), third.offset());
        let mass = [1.0, q, third.q2].map(|ratio| ratio / (1.0 + q + third.q2));
        let first = Position::from(frame.secondary() - d);
        let moved = |by: [Position; 3]| by.map(|place| Nudge { place, mass: 0.0 });
        let weighted = |which: usize, place: f64| {
            std::array::from_fn(|index| Nudge {
                place: place.into(),
                mass: mass[index] * (f64::from(u8::from(index == which)) - mass[which]),
            })
        };
        let zero = Position::ZERO;
        Self {
            masses: Masses {
                at: [first, frame.secondary().into(), first + offset],
                mass,
                origin: frame.origin,
            },
            tangents: [
                moved([primary.into(), secondary.into(), primary.into()]),
                weighted(1, primary / (1.0 + q)),
                moved([zero, zero, offset]),
                weighted(2, 0.0),
                moved([zero, zero, Position::I * offset]),
            ],
        }
    }
}
