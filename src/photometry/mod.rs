//! Files into datasets and events; time scales and observers.

mod clock;
mod conditions;
mod coordinates;
mod correlation;
mod dataset;
mod edit;
mod event;
mod export;
mod observer;
mod read;
mod solar_system;
mod summary;

pub(crate) use clock::{UNIX_EPOCH, barycentric};
pub use conditions::{Condition, Conditions};
pub use coordinates::CoordinatesError;
pub(crate) use correlation::MOST_WANDERS;
pub use correlation::{Correlation, Memory, Wander};
pub use dataset::{Dataset, Point, Scale, ZERO_POINT, flux_of, magnitude_of};
pub use edit::DataError;
pub(crate) use edit::shortened;
pub(crate) use event::WARNING;
pub use event::{Coordinates, Event, Parted};
pub(crate) use export::csv_table;
pub use export::csv_text;
pub use observer::{Ephemeris, Observer};
pub use read::{
    Axes, Columns, Encoding, ReadError, ReadOptions, TimeFormat, list_events, load_event, load_stars,
};
pub(crate) use read::{JD_OF_ZERO, may_be_photometry};
pub(crate) use read::{listing, split_events};
pub(crate) use solar_system::{LIGHT_DAYS_PER_AU, earth, to_ecliptic, to_equatorial};
pub(crate) use summary::{counted, printable};
