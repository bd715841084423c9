//! Models against each other and against the noise: solutions, the verdict, second-order effects and forecasts.

mod effects;
mod forecast;
mod limb;
mod refine;
mod reweight;
mod scout;
mod solution;
mod solutions;
#[cfg(test)]
mod tests;
mod update;
mod verdict;

pub use effects::{EffectTest, Effects};
pub use forecast::{Appointment, Exit, Forecast, Prediction};
pub use refine::Refinement;
pub use scout::{Scout, Scouting};
pub use solution::{Likeliest, Solution};
pub use solutions::Solutions;
pub use update::Continuation;
pub use verdict::{Status, Verdict};
