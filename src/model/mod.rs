//! Standard and crossing parameters, trajectories, light curves, fluxes, chi2 and simulation.

mod binary;
mod crossing;
mod earth;
mod error;
mod flux_priors;
mod fluxes;
mod likelihood;
mod linearise;
mod motion;
mod observations;
mod points;
mod simulate;
mod single;
mod sketch;
mod solved;
mod sums;
#[cfg(test)]
mod tests;
mod thinning;
mod trajectory;

pub use binary::Model;
pub(crate) use crossing::Passage;
pub use crossing::{Crossing, FoldCrossing};
pub(crate) use earth::GeocentricFrame;
pub use earth::utc;
pub use error::ModelError;
pub(crate) use flux_priors::{FluxPrior, Part};
pub use fluxes::Fluxes;
pub(crate) use likelihood::{Cauchy, Constraint, FittedScale, Likelihood, PseudoHuber, Residuals, Student};
pub(crate) use linearise::{FluxResponse, Linearised, Slot};
pub(crate) use motion::DAYS_PER_YEAR;
pub use motion::{Orbit, Parallax};
pub(crate) use observations::Known;
pub use observations::{Fit, LightCurve, Observations};
#[cfg(test)]
pub(crate) use simulate::observe;
pub use simulate::{Simulation, kains_table_1};
pub use single::SingleLens;
pub(crate) use thinning::{merge_alike, noise_factor};
pub use trajectory::Trajectory;
