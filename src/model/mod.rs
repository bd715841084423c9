//! Models and their parts, light curves, fluxes, chi2 and simulation.

mod bands;
mod bodies;
mod course;
mod crossing;
mod densities;
mod derivatives;
mod discs;
mod earth;
mod error;
mod flux_priors;
mod fluxes;
mod formula;
mod light_curve;
mod likelihood;
mod linearise;
mod motion;
mod observations;
#[cfg(test)]
mod part_tests;
mod parts;
mod points;
mod quantity;
mod simulate;
mod sketch;
mod solved;
mod sums;
#[cfg(test)]
mod tests;
mod thinning;
mod trajectory;
mod values;
mod variable;
mod viewpoint;
mod whitening;

pub(crate) use bands::UNNAMED;
pub use bands::{ByBand, LimbPrior};
pub(crate) use bodies::Mass;
pub(crate) use course::Course;
pub(crate) use crossing::Passage;
pub use crossing::{Crossing, FoldCrossing};
pub(crate) use densities::{ln_broad_density, ln_cauchy_density};
pub(crate) use discs::Guide;
pub(crate) use earth::GeocentricFrame;
pub use earth::utc;
pub use error::ModelError;
pub(crate) use flux_priors::{FluxPrior, Part};
pub use fluxes::Fluxes;
pub use formula::Formula;
pub(crate) use likelihood::{Cauchy, Constraint, FittedScale, Likelihood, PseudoHuber, Residuals, Student};
pub(crate) use linearise::{FluxResponse, Linearised, Slot};
pub use motion::{
    Burden, Displacement, Expected, LAWS, Law, Motion, MotionParameter, Movement, Mover, Pace, Spacing,
};
pub(crate) use motion::{DAYS_PER_YEAR, laws_for};
pub(crate) use observations::Known;
pub use observations::{Fit, LightCurve, Observations};
pub use parts::{Kind, Model, Optics, SecondSource};
pub(crate) use quantity::{Key, LEAST_LN_RHO, Quantity};
#[cfg(test)]
pub(crate) use simulate::observe;
pub use simulate::{Simulation, kains_table_1};
pub(crate) use thinning::{alike_runs, merge_alike, noise_factor};
pub use trajectory::Trajectory;
pub use values::BY_BAND;
pub(crate) use values::{exactly, stem_of};
pub(crate) use variable::{Flare, Outbursts, Periodic};
pub use viewpoint::Viewpoint;
pub(crate) use whitening::{Filter, Step, Whitening};
