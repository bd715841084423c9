//! Pictures. Each function here gives a [`Figure`], which becomes a PNG, an SVG, a PDF or text for a terminal.

mod draw;
mod error;
mod file;
mod kinds;
#[cfg(test)]
mod tests;

pub use draw::Figure;
pub(crate) use draw::{Look, plain, significant};
pub use error::PlotError;
pub(crate) use file::write_atomically;
pub use kinds::*;
