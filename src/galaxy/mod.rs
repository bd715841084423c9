//! Stellar populations; lens mass and distance.
//!
//! Masses are in solar masses, distances in kpc, speeds in km/s, timescales in days, proper motions in
//! mas/yr and Einstein radii in mas. A source's angular radius is in microarcseconds.

mod besancon;
mod catalogue;
mod clump;
mod direction;
mod distribution;
mod draw;
mod error;
mod gaussian;
mod histogram;
mod ingredients;
mod light;
mod masses;
mod measurement;
mod motions;
mod physical;
mod population;
mod sampling;
mod sightline;
mod source_radius;
mod timescale;
mod units;
mod weighing;

#[cfg(test)]
mod tests;

pub use catalogue::{Catalogue, MagnitudeLimit};
pub use direction::Direction;
pub use distribution::{Bin, Distribution};
pub use error::GalaxyError;
pub use gaussian::GaussianDensity;
pub use histogram::HistogramDensity;
pub use ingredients::{Bar, Disc, Galaxy, Layer, Profile, SourceClass, Sources};
pub use masses::{MassFunction, Remnant};
pub use measurement::Measurement;
pub(crate) use motions::MotionTrends;
pub use physical::{Observables, PhysicalParameters};
pub use population::{Column, Pair, Population, Weighting};
pub use source_radius::{Photometry, theta_star_from_colour};
pub use timescale::TimescaleLaw;
pub(crate) use units::{EARTHS_PER_SUN, JUPITERS_PER_SUN};
pub use weighing::Constraints;
pub(crate) use {
    physical::Lenses,
    weighing::{Parallax, Ring, Scales, Sighting, WeighedLens},
};
