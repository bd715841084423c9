//! What an analysis found, for people and for other programs.

mod analysis;
mod document;
mod exports;
mod files;
mod html;
mod json;
mod latex;
mod lens;
mod pictures;
mod sections;
mod tables;
#[cfg(test)]
mod tests;

pub use analysis::{Analysis, Report};
pub(crate) use files::RESULT;
pub use files::ReportError;
pub(crate) use html::{STYLE, escaped};
