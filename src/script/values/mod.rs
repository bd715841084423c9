//! Values on their way between Rust and scripts: all that a file of bindings needs.

mod convert;
mod describe;
mod export;
mod options;
mod snapshot;
mod subject;

pub(super) use convert::{FromScript, OrFail, ToScript, argument, deserialized, number, objects, serialized};
pub(super) use describe::{Length, describe, plain_type_name, type_name};
#[cfg(feature = "python")]
pub(super) use export::as_data;
pub(super) use export::{Format, csv_of, csv_of_nested, write_file};
pub(super) use options::Options;
pub(super) use snapshot::snapshot;
pub(super) use subject::{Kind, Subject};
