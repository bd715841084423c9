//! What an analysis found, for people and for other programs.

mod analysis;
mod document;
mod exports;
mod files;
mod html;
mod json;
mod latex;
mod lens;
mod model_table;
mod mulensmodel;
mod pictures;
mod prior_comparison;
mod pylima;
mod sections;
mod submission;
mod tables;
#[cfg(test)]
mod tests;
mod vbmicrolensing;

pub use analysis::{Analysis, Report};
pub(crate) use files::RESULT;
pub use files::ReportError;
pub(crate) use html::{STYLE, escaped};
pub(crate) use model_table::{Entry, ModelTable};
pub(crate) use prior_comparison::{Case, Outcome, PriorComparison};
pub(crate) use submission::{SUBMITTED_PREFIX, submitted_solutions};
