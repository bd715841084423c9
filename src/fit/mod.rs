//! From starting points to distinct modes, each with its posterior and evidence, for any family and likelihood.
//!
//! [`Engine::modes`] is the one path: optimise the posterior, sample, merge what the samples show to be one, integrate.

mod carry;
mod chart;
mod density;
mod engine;
mod error;
mod estimate;
mod family;
mod flux_errors;
mod goal;
mod holding;
mod limits;
mod merging;
mod mode;
mod nearby;
mod peak;
mod profile;
mod sameness;
mod samples;
mod sampling;
mod sketching;
mod support;
#[cfg(test)]
mod tests;
mod tuning;

pub(crate) use carry::{Change, Earlier};
pub(crate) use chart::{Chart, Placed, effort, wrapped};
pub(crate) use engine::{Engine, View};
pub(crate) use error::{FitError, Result, invalid};

pub use estimate::{Estimate, Interval, Limit};
pub(crate) use family::{Family, Slot};
pub(crate) use flux_errors::FluxEstimate;
pub use flux_errors::is_flux;
pub(crate) use goal::Goal;
pub use mode::Evidence;
pub(crate) use mode::{Fitted, Mode, Sampled};
pub(crate) use profile::Lattice;
pub use samples::Samples;
pub(crate) use samples::{ONE_SIGMA, weighted_quantiles};
pub(crate) use sketching::guides_about;
