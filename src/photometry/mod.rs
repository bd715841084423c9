//! Files into datasets and events.

mod dataset;
mod event;

pub use dataset::{Dataset, Point, Scale, ZERO_POINT, flux_of, magnitude_of};
pub use event::{Coordinates, Event};
