//! Solutions in one list, the verdict on them, and what follows from them: forecasts, profiles and reweighting.

mod degeneracy;
mod direct;
mod draws;
mod effects;
mod fitter;
mod forecast;
mod list;

mod odds;
mod one;
mod peak;
mod physical;
mod plan;
mod profile;
mod reason;
mod refine;
mod request;
mod residuals;
mod reweight;
mod ripple;
mod rivals;
mod source;
mod summary;
mod support;
#[cfg(test)]
mod tests;
mod unfitted;
mod unpinned;
mod update;
mod verdict;

pub use crate::noise::Noise;
pub use effects::EffectTest;
pub(crate) use fitter::Fitter;
pub use forecast::{Exit, Forecast, Prediction};
pub(crate) use list::NOTABLE_SHARE;
pub use list::Solutions;
pub(crate) use odds::{Anomaly, BODY_GAIN, burden};
pub use one::{Likeliest, Solution};
pub(crate) use profile::{Least, Profile, Sweep};
pub use reason::Reason;
pub use refine::Refinement;
pub(crate) use request::{Request, Start};
pub(crate) use residuals::{Grade, Residuals};
pub use rivals::Rival;
pub use update::Continuation;

pub(crate) use odds::OPEN_ODDS;
pub(crate) use physical::Assumptions;
pub(crate) use verdict::is_variable;
pub use verdict::{Status, Verdict};
pub use {
    peak::Peak,
    plan::{Appointment, Observatory},
    source::{Dereddened, SourceStar},
};
