//! Whether a binary lens explains an event.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Kind, Rival};
use crate::anomaly::{Misfit, SingleFit, scatter};
use crate::kains::Result;
use crate::model::{Model, SingleLens};
use crate::photometry::Event;

pub(super) const GOOD_FIT: &str = "A binary lens fits, and its residuals look like the noise.";

/// A binary must gain this much in robust chi2 over the single lens.
const LEAST_GAIN: f64 = 80.0;

/// The significance of a run of residuals that noise does not reach.
pub(super) const GREATEST_RUN: f64 = 6.5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// The residuals look like the noise.
    Good,
    /// The model explains the anomaly, but leaves some structure.
    Imperfect,
    PoorFit,
    /// No binary lens is needed.
    NoCrossing,
    /// The fit was interrupted before there was a verdict.
    Unfinished,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Verdict {
    pub status: Status,
    /// The root mean square of the residuals about the anomaly, over that elsewhere.
    pub roughness: f64,
    /// In robust chi2 over the single lens.
    pub gain: f64,
    /// What is left above the noise, as a share of the gain.
    pub unexplained: f64,
    /// The significance of the worst run of residuals.
    pub worst_run: f64,
    pub text: String,
    #[serde(default)]
    pub kind: Kind,
    /// The likeliest first. Empty where only a single and a binary lens were compared.
    #[serde(default)]
    pub rivals: Vec<Rival>,
    /// The greatest excess of chi2 in any stretch of the residuals. 0 without `rivals`.
    #[serde(default)]
    pub ripple: f64,
}

impl Verdict {
    /// Of the best binary model, if there is one, against the single lens alone.
    pub fn new(event: &Event, single: &SingleFit, binary: Option<&Model>) -> Result<Self> {
        Self::of_residuals(event, &single.model, binary, LEAST_GAIN)
    }

    pub(super) fn of_residuals(
        event: &Event,
        single: &SingleLens,
        binary: Option<&Model>,
        least_gain: f64,
    ) -> Result<Self> {
        let Some(model) = binary else {
            let left = Misfit::new(event, single, &scatter(event, single)?)?;
            let worst_run = left.worst_run().map_or(0.0, |run| run.significance);
            let rest = if worst_run > 7.0 {
                "A single lens does not fit well either."
            } else {
                "A single lens, or none, explains the data."
            };
            let text = format!("Nothing in the light curve looks like a caustic crossing. {rest}");
            return Ok(Self {
                status: Status::NoCrossing,
                roughness: 1.0,
                gain: 0.0,
                unexplained: 0.0,
                worst_run,
                text,
                kind: Kind::SingleLens,
                rivals: Vec::new(),
                ripple: 0.0,
            });
        };
        let scatter = scatter(event, model)?;
        let (left, left_by_single) =
            (Misfit::new(event, model, &scatter)?, Misfit::new(event, single, &scatter)?);
        let folds: Vec<f64> = model.fold_crossings()?.iter().map(|fold| fold.time).collect();
        let path = &model.trajectory;
        let [from, to] = left_by_single.worst_run().map_or([path.t0; 2], |run| [run.from, run.to]);
        let [first, last] = [*folds.first().unwrap_or(&from), *folds.last().unwrap_or(&to)];
        let reach = (last - first).max(0.1 * path.t_e.min(100.0));
        let (near, elsewhere) =
            (left.within(first - reach..last + reach), left.beyond(first - reach..last + reach));
        // Correlated noise raises the level everywhere, but only so far before it is the model's fault.
        let noise = elsewhere.mean_square.clamp(1.0, 3.0);
        let gain = (left_by_single.chi2() - left.chi2()) / noise;
        let level = (near.mean_square / noise).max(elsewhere.mean_square / 3.0);
        let excess = (near.count * (near.mean_square / noise - 1.0)).max(0.0)
            + elsewhere.count * (elsewhere.mean_square / noise - 1.0).max(0.0);
        let worst_run = left.worst_run().map_or(0.0, |run| run.significance) / noise;
        let (roughness, unexplained) = (level.sqrt(), excess / gain.max(1.0));
        let is_significant = excess > 11.0 * near.count.sqrt() + 15.0;
        let (status, text) = if gain < least_gain {
            (
                Status::NoCrossing,
                format!(
                    "No binary lens fits significantly better than a single lens: the best gains {gain:.0} in robust chi2, and {least_gain} are needed."
                ),
            )
        } else if is_significant
            && (roughness > 6.0 || (roughness > 2.0 && unexplained > 0.02) || unexplained > 0.3)
        {
            (
                Status::PoorFit,
                format!(
                    "No binary model fits: the best leaves residuals {roughness:.1} times the noise. Do not use it."
                ),
            )
        } else if (is_significant && roughness > 1.15) || worst_run > GREATEST_RUN {
            let advice = "Limb darkening, parallax, orbital motion or systematics may be the cause, or a better model may exist.";
            (
                Status::Imperfect,
                format!(
                    "A binary lens explains the anomaly, but its residuals are not noise: {roughness:.1} times too large, with a run of {worst_run:.0} sigma. {advice}"
                ),
            )
        } else {
            (Status::Good, GOOD_FIT.into())
        };
        let kind = if status == Status::NoCrossing { Kind::SingleLens } else { Kind::BinaryLens };
        Ok(Self {
            status,
            roughness,
            gain,
            unexplained,
            worst_run,
            text,
            kind,
            rivals: Vec::new(),
            ripple: 0.0,
        })
    }

    /// Of an interrupted fit, whose best model so far is of this kind.
    pub(crate) fn unfinished(kind: Kind) -> Self {
        let text = "The fit is unfinished: it was interrupted. This is only the best model so far, which has not been \
                    checked against rivals or the noise. Do not use it; the same command goes on where this one stopped.";
        let (status, [roughness, gain, unexplained, worst_run, ripple]) = (Status::Unfinished, [0.0; 5]);
        Self {
            status,
            roughness,
            gain,
            unexplained,
            worst_run,
            text: text.into(),
            kind,
            rivals: Vec::new(),
            ripple,
        }
    }

    /// 0 for a model that can be used, 3 for no crossing, 4 for a poor fit and 130 for an unfinished one.
    pub fn exit_status(&self) -> u8 {
        match self.status {
            Status::Good | Status::Imperfect => 0,
            Status::NoCrossing => 3,
            Status::PoorFit => 4,
            Status::Unfinished => 130,
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
