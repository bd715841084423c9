//! From an event to its solutions: a first look, contests of starts, motions, the noise, and chains.
//!
//! [`Scout::explore`] finds the solutions of any event, and [`Scouting::settle`] samples them. [`search`] fits the
//! paper's boxes, and [`Run::refine`] gives the [`Solutions`] that they lead to.

mod agreement;
mod bins;
mod explore;
mod grow;
mod judge;
mod levels;
mod maps;
mod orient;
mod other_noise;
mod parts;
mod polish;
mod scout;
mod settle;
mod simpler;
#[cfg(test)]
mod tests;
mod third_body;
mod turns;
#[cfg(test)]
mod unaided_tests;
mod variables;

pub use maps::{Maps, NodeFit};
pub use parts::{Darkening, Parts};
pub use scout::{Scout, Scouting};

pub use crate::anomaly::{CrossingTimes, Fold, SingleFit, Window, allow_for_drift, find_folds};
pub use crate::families::{FreeLimb, Freedom};
pub use crate::fit::{Estimate, Evidence, Interval, Limit, Samples, is_flux};
pub use crate::kains::{
    Basis, Bof, BofMap, BoxResult, Cell, Doubt, Grid, LogRange, Node, Plan, Run, Sampling, SearchError,
    Settings, Standing, Start, Statistic, Strategy, SubBox, search,
};
pub use crate::model::Kind;
pub use crate::noise::{Choice, Coefficient, DatasetNoise, Treatment};
pub use crate::solution::{
    Appointment, Continuation, Dereddened, EffectTest, Exit, Forecast, Likeliest, Noise, Observatory, Peak,
    Prediction, Reason, Refinement, Rival, Solution, Solutions, SourceStar, Status, Verdict,
};
pub use crate::tasks::{Control, Ledger, Memory, Progress, Shard};
