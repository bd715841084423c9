//! Which planets an event would have shown, and the laws of planets and of timescales that many events follow.

mod alerts;
mod detector;
mod efficiency;
mod planets;
mod sensitivity;
#[cfg(test)]
mod tests;
mod timescales;
mod track;

pub(crate) use alerts::Alerts;
pub use detector::Signal;
pub use efficiency::Efficiency;
pub(crate) use planets::Planets;
pub use sensitivity::{Detection, Sensitivity, planet_signal};
pub(crate) use timescales::Timescales;
