//! Searches and their solutions, under the names that programs use.
//!
//! [`Scout`] finds an event's crossings, [`search`] fits the paper's boxes, and [`Run::refine`] gives [`Solutions`].

pub use crate::anomaly::{
    CrossingTimes, Fold, Rescaling, SingleFit, Treatment, Window, allow_for_drift, find_folds,
};
pub use crate::compare::{
    Appointment, Continuation, EffectTest, Effects, Exit, Forecast, Kind, Likeliest, Prediction, Refinement,
    Rival, Scout, Scouting, Solution, Solutions, Status, Verdict,
};
pub use crate::fit::{Estimate, Evidence, Interval, Limit, Samples};
pub use crate::kains::{
    Basis, Bof, BofMap, BoxResult, Cell, Doubt, Grid, LogRange, Node, Plan, Run, Sampling, SearchError,
    Settings, Standing, Start, Statistic, Strategy, SubBox, search,
};
use crate::model::Model;
use crate::photometry::Event;
pub(crate) use crate::tasks::fingerprint;
pub use crate::tasks::{Control, Ledger, Memory, Progress, Shard};

/// The best single lens, with a finite source only if that gains much.
pub fn fit_single_lens(event: &Event) -> Result<SingleFit, SearchError> {
    Ok(crate::anomaly::fit_single_lens(event)?)
}

/// Rescales each dataset's errors to its scatter about `model`, and rejects lone outliers away from the crossings.
pub fn treat(event: &Event, model: &Model) -> Result<Treatment, SearchError> {
    Ok(crate::anomaly::treat(event, model)?)
}

impl CrossingTimes {
    /// Rough values, as read off a plot. `dt_cc` is half the duration of the exit.
    pub fn new(t_in: f64, t_out: f64, dt_cc: Option<f64>) -> Result<Self, SearchError> {
        Ok(Self::rough(t_in, t_out, dt_cc)?)
    }

    /// For a source that entered at about `t_in`, and is still inside at `now`.
    pub fn in_progress(t_in: f64, now: f64) -> Result<Self, SearchError> {
        Ok(Self::new(t_in, now, None)?.exit_after(now))
    }
}
