//! Files into datasets and events.

mod coordinates;
mod dataset;
mod edit;
mod event;
mod export;
mod read;
mod summary;

pub use coordinates::CoordinatesError;
pub use dataset::{Dataset, Point, Scale, ZERO_POINT, flux_of, magnitude_of};
pub use edit::DataError;
pub(crate) use edit::shortened;
pub use event::{Coordinates, Event};
pub use export::csv_text;
pub(crate) use read::may_be_photometry;
pub use read::{Columns, Encoding, ReadError, ReadOptions, TimeFormat, load_event};
pub(crate) use summary::printable;
