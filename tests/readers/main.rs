//! Reading photometry.

mod columns;
mod containers;
mod edits;
mod ephemerides;
mod errors;
mod formats;
mod fuzz;
mod observers;
mod properties;
mod services;
mod shared;
mod signs;
mod support;
mod times;
