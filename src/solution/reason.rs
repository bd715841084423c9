//! What a verdict rests on. Its text is made from these.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::photometry::printable;

/// Beyond these, tE in days and rho more often mean a fault in the fit than such a lens or source.
pub(super) const LONGEST_USUAL_T_E: f64 = 500.0;
pub(super) const LARGEST_USUAL_RHO: f64 = 0.2;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "reason", rename_all = "snake_case")]
pub enum Reason {
    /// The residuals are far more than noise.
    PoorFit {
        roughness: f64,
    },
    /// Neither one mass nor any binary lens that was found leaves only noise.
    NothingFits,
    /// The residuals are not like the fitted noise. This dataset misses most, at this time.
    Misfit {
        dataset: String,
        time: f64,
        excess: f64,
        is_in_anomaly: bool,
    },
    /// Without this one night of one dataset, the rival with fewer bodies would be likelier.
    OneNight {
        dataset: String,
        time: f64,
        rival: String,
    },
    /// If the noise were not correlated, this solution, with another tE or q, would lead by so much in chi2.
    RestsOnNoise {
        solution: usize,
        gain: f64,
    },
    /// One mass is enough if this night within the event is bad, which is how its noise was fitted.
    BadNight {
        dataset: String,
        time: f64,
    },
    /// The model's main feature lies at this time, and no point saw much of it.
    Unseen {
        time: f64,
    },
    /// Only one of the search's independent starts led to it.
    ReachedOnce,
    /// This kind with a third body fits far better, yet leaves more than noise too.
    FurtherBody {
        rival: String,
    },
    /// With a third body the anomaly's residuals are still this many times the white noise.
    Rough {
        factor: f64,
    },
    OneMassIsEnough,
    RareTimescale {
        days: f64,
    },
    LargeSource {
        rho: f64,
    },
    /// The Galaxy has next to no such motion: an orbit too fast to be bound, say.
    RareMotion {
        motion: String,
    },
    /// A single lens's tE is not told from its u0 and the blend.
    LooseTimescale,
    /// Another kind is nearly as likely.
    Open {
        rival: String,
        ln_odds: f64,
    },
    /// A model with more motions is nearly as likely, and has another lens.
    LensUnsettled {
        rival: String,
    },
    /// Parallax toward the bulge would gain this much in chi2, and the event has no coordinates.
    PositionNeeded {
        gain: f64,
    },
    /// The points of the anomaly at these times are taken for outliers.
    Dismissed {
        times: Vec<f64>,
    },
    NoChains,
    Unconverged,
    /// Each solution that has much of the evidence, with its share and any twin.
    Degenerate {
        solutions: Vec<String>,
    },
    Interrupted,
}

impl Reason {
    /// Whether it keeps a binary lens from being called good.
    pub fn is_doubt(&self) -> bool {
        !matches!(self, Self::Degenerate { .. } | Self::OneMassIsEnough)
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&match self {
            Self::PoorFit { roughness } => {
                format!("The best leaves residuals {roughness:.1} times the noise. Do not use it.")
            }
            Self::NothingFits => {
                "It leaves more than noise, and so does every binary lens that was found. Do not use either.".into()
            }
            Self::Misfit { dataset, time, excess, is_in_anomaly } => format!(
                "Its residuals{} are not like the noise: a stretch has {excess:.0} more in chi2, most of all in {} at \
                 {time:.2}. Systematics or a further body may be the cause, or a better model may exist.",
                if *is_in_anomaly { " in the anomaly" } else { "" },
                printable(dataset)
            ),
            Self::OneNight { dataset, time, rival } => format!(
                "It rests on one night of {}, at {time:.2}: without that a {rival} is likelier. The data cannot say whether that night is sound.",
                printable(dataset)
            ),
            Self::RestsOnNoise { solution, gain } => format!(
                "Its lead rests on the correlation of the noise: without that, solution {solution} fits better by {gain:.0} in chi2, and has another tE or q."
            ),
            Self::BadNight { dataset, time } => format!(
                "It takes one night of {}, at {time:.2}, for bad. A planet may explain that night too, and the data cannot say.",
                printable(dataset)
            ),
            Self::Unseen { time } => format!("It rests on a peak or fold at {time:.2} that no point saw."),
            Self::ReachedOnce => "Only one start of the search led to it, so a better model may exist: raise --budget.".into(),
            Self::FurtherBody { rival } => format!(
                "A {rival} fits far better, but leaves more than noise too. A third body may be there that the search did not \
                 place: raise --budget."
            ),
            Self::Rough { factor } => format!(
                "Its residuals in the anomaly are {factor:.1} times the white noise, and the fitted noise may hide a better model: raise --budget."
            ),
            Self::OneMassIsEnough => "No binary lens is needed.".into(),
            Self::RareTimescale { days } => format!("Its tE of {days:.0} d is very rare."),
            Self::LargeSource { rho } => format!("Its rho of {rho:.2} is very rare."),
            Self::RareMotion { motion } => {
                format!("Its {motion} is far beyond what the Galaxy allows, and may stand in for something else.")
            }
            Self::LooseTimescale => {
                "Its tE and u0 cannot be told apart: the data fix little but their product.".into()
            }
            Self::Open { rival, ln_odds } => {
                format!("The answer is open: the ln odds of the best {rival} against it are {ln_odds:.1}.")
            }
            Self::LensUnsettled { rival } => {
                format!("A {rival} is nearly as likely and has another d or q, so those are not settled.")
            }
            Self::PositionNeeded { gain } => format!(
                "The light curve wants parallax, which would gain about {gain:.0} in chi2, but the event's position is \
                 not known: give --coordinates."
            ),
            Self::Dismissed { times } => {
                let times = Vec::from_iter(times.iter().map(|time| format!("{time:.2}"))).join(", ");
                format!("It takes the anomaly's points at {times} for outliers, and a better model may fit them.")
            }
            Self::NoChains => "It has no chains.".into(),
            Self::Unconverged => "Its chains have not converged.".into(),
            Self::Degenerate { solutions } => {
                format!("The data leave the choice open between solutions {}.", solutions.join(", "))
            }
            Self::Interrupted => "This is only the best model so far, which has not been checked against rivals or the \
                 noise. Do not use it; the same command goes on where this one stopped."
                .into(),
        })
    }
}
