//! Models against each other and against the noise: solutions, the verdict, second-order effects and forecasts.

mod degeneracy;
mod direct;
mod effects;
mod explore;
mod forecast;
mod limb;
mod refine;
mod reweight;
mod rivals;
mod scout;
mod simpler;
mod solution;
mod solutions;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod unaided_tests;
mod update;
mod verdict;
mod weighing;

pub use effects::{EffectTest, Effects};
pub use forecast::{Appointment, Exit, Forecast, Prediction};
pub use refine::Refinement;
pub use rivals::{Kind, Rival};
pub use scout::{Scout, Scouting};
pub use solution::{Likeliest, Solution};
pub use solutions::Solutions;
pub use update::Continuation;
pub use verdict::{Status, Verdict};
