//! A lens of any number of masses. Its polynomial has R = N^2 + 1 roots, and up to four masses fit the tracer's lanes.

mod points;
mod ring;
mod roots;
#[cfg(test)]
mod tests;
mod tracing;

pub(super) use points::{FAR, Roots, point_batch};
pub(super) use ring::{Centre, ring_batch};
pub(super) use tracing::trace;

use super::Position;

/// Of three masses.
pub(super) const ROOTS: usize = 10;

/// The parameters of the lens that a gradient can be by.
pub(super) const TANGENTS: usize = 5;

/// Their sum is 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Masses<const N: usize> {
    pub at: [Position; N],
    pub mass: [f64; N],
    /// Where the origin of `at` lies, in the coordinates of the sources.
    pub origin: f64,
}

/// How one mass changes with a parameter.
#[derive(Clone, Copy, Debug)]
pub(super) struct Nudge {
    pub place: Position,
    pub mass: f64,
}

pub(super) type Tangents<const N: usize> = [[Nudge; N]; TANGENTS];

impl<const N: usize> Masses<N> {
    fn each(&self) -> impl Iterator<Item = (Position, f64)> {
        self.at.into_iter().zip(self.mass)
    }

    fn centre(&self) -> Position {
        self.each().map(|(at, mass)| at * mass).sum()
    }

    /// The sums of m / (z - z_m) and of m / (z - z_m)^2, without any mass at z itself.
    #[inline(always)]
    fn pull_and_shear(&self, z: Position) -> [Position; 2] {
        let [mut pull, mut shear] = [Position::ZERO; 2];
        for index in 0..N {
            let from = z - self.at[index];
            let nearness = from.conj() * (1.0 / (from.norm_sqr() + f64::MIN_POSITIVE));
            let part = nearness * self.mass[index];
            (pull, shear) = (pull + part, shear + part * nearness);
        }
        [pull, shear]
    }
}
