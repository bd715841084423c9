//! Models against each other and against the noise: solutions, the verdict, second-order effects and forecasts.

mod answer;
mod custom_fit;
mod degeneracy;
mod direct;
mod effects;
mod explore;
mod forecast;
mod freedom;
mod limb;
mod perseverance;
mod profile;
mod refine;
mod reweight;
mod rivals;
mod satellite;
mod scout;
mod simpler;
mod solution;
mod solutions;
#[cfg(test)]
mod tests;
mod timescales;
#[cfg(test)]
mod unaided_tests;
mod update;
mod verdict;
mod weighing;

pub(crate) use answer::Answer;
pub(crate) use custom_fit::{Commission, CustomFit};
pub use effects::{EffectTest, Effects};
pub(crate) use explore::Glimpse;
pub use forecast::{Appointment, Exit, Forecast, Prediction};
pub(crate) use freedom::{BinaryStart, Freedom, Starts};
pub(crate) use profile::{Least, Profile, Sweep};
pub use refine::Refinement;
pub use rivals::{Kind, Rival};
pub use scout::{Scout, Scouting};
pub use solution::{Likeliest, Solution};
pub(crate) use solutions::NOTABLE_SHARE;
pub use solutions::Solutions;
pub(crate) use timescales::{Timescales, Weighed};
pub use update::Continuation;
pub use verdict::{Status, Verdict};
