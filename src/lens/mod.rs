//! Images, caustics and magnification. Pure numerics, and the only SIMD by hand.

mod binary;
mod branches;
mod caustic;
mod clearance;
mod critical;
mod darkening;
mod deflation;
mod disc;
mod evolving;
mod finite;
mod fold;
mod foothold;
mod images;
mod integrals;
mod lanes;
mod magnify;
mod multiple;
mod neighbourhood;
mod quadrature;
mod quintic;
mod radicals;
mod ring;
mod root;
mod segment;
mod single;
#[cfg(test)]
mod single_tests;
#[cfg(test)]
mod tests;
mod third;
mod tracing;
mod track;
mod work;

pub use binary::{Lens, LensError, Topology};
pub use caustic::{Caustic, CausticKind, CausticPoint, Cusp};
pub(crate) use critical::CriticalPoint;
pub(crate) use evolving::Evolving;
pub use images::Image;
pub use magnify::Source;
pub(crate) use magnify::{Epoch, Gradient, Magnified, Request};
pub(crate) use single::magnify_single;
pub use single::single_lens_magnification;
pub use third::Third;
pub(crate) use track::Track;
pub(crate) use work::work_of;

/// A point of the sky, x + iy, in Einstein radii from the centre of mass.
pub type Position = num_complex::Complex64;

/// The z component of a × b.
pub(crate) fn cross(a: Position, b: Position) -> f64 {
    a.re * b.im - a.im * b.re
}

pub(crate) fn dot(a: Position, b: Position) -> f64 {
    a.re * b.re + a.im * b.im
}

/// With one division.
#[inline(always)]
fn inverse(a: Position) -> Position {
    a.conj() * (1.0 / a.norm_sqr())
}

/// |a|, without the guard against overflow that makes `norm` slow.
pub(crate) fn length(a: Position) -> f64 {
    a.norm_sqr().sqrt()
}

/// exp(i angle), which is quickest for the small angles that most are.
#[inline]
pub(crate) fn turn_by(angle: f64) -> Position {
    if angle.abs() < segment::SLIGHT { segment::slight_turn(angle) } else { Position::cis(angle) }
}
