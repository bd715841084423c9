//! Files into datasets and events; time scales and observers.

mod clock;
mod coordinates;
mod dataset;
mod edit;
mod event;
mod export;
mod observer;
mod read;
mod solar_system;
mod summary;

pub(crate) use clock::UNIX_EPOCH;
pub use coordinates::CoordinatesError;
pub use dataset::{Dataset, Point, Scale, ZERO_POINT, flux_of, magnitude_of};
pub use edit::DataError;
pub(crate) use edit::shortened;
pub(crate) use event::WARNING;
pub use event::{Coordinates, Event, Parted};
pub(crate) use export::csv_cell;
pub use export::csv_text;
pub use observer::{Ephemeris, Observer};
pub(crate) use read::listing;
pub use read::{Columns, Encoding, ReadError, ReadOptions, TimeFormat, list_events, load_event};
pub(crate) use read::{JD_OF_ZERO, may_be_photometry};
pub(crate) use solar_system::{LIGHT_DAYS_PER_AU, earth, to_ecliptic};
pub(crate) use summary::printable;
