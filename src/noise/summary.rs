//! The noise that was fitted, as a report gives it.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::photometry::{Event, Memory, Wander, printable};

/// Per standard deviation of the named column: in flux for a trend, and in ln variance for the variance.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Coefficient {
    pub name: String,
    pub value: f64,
}

/// A point's own error is factor x sqrt(error^2 + floor^2), with the floor in magnitudes, times what `variance` gives.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct DatasetNoise {
    pub dataset: String,
    pub factor: f64,
    pub floor: f64,
    pub kept: usize,
    /// The times of the points that were removed.
    pub rejected: Vec<f64>,
    /// The times of the points that were kept with wider errors: lone outliers on a crossing, and bad nights within the event.
    pub widened: Vec<f64>,
    /// The middle of each night that was given wider errors.
    pub bad_nights: Vec<f64>,
    pub trends: Vec<Coefficient>,
    pub variance: Vec<Coefficient>,
    pub wanders: Vec<Wander>,
    /// Of the slow one, in -2 ln likelihood.
    pub wander_gain: f64,
    /// How many times over the datasets of the same sky repeat its nights' errors. The wanders allow for that.
    pub repeated: f64,
    /// The median of the points' own errors, in flux.
    pub usual_error: f64,
}

/// All solutions of one list share it, so that their evidences are on the same points and under one likelihood.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Noise {
    /// Empty if the errors are as they were given.
    pub datasets: Vec<DatasetNoise>,
}

/// An event under its fitted noise: with no trends or outliers, the errors that its points have, and their correlation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Treatment {
    pub event: Event,
    pub datasets: Vec<DatasetNoise>,
}

/// The conditions that these depend on, each once, as "seeing, sky".
fn causes(coefficients: &[Coefficient]) -> String {
    let mut names = Vec::from_iter(
        coefficients
            .iter()
            .flat_map(|it| it.name.split(['²', '(']).take(1).flat_map(|stem| stem.trim().split(" × "))),
    );
    names.sort_unstable();
    names.dedup();
    printable(&names.join(", "))
}

impl DatasetNoise {
    pub(crate) fn has_outlier_at(&self, time: f64) -> bool {
        self.rejected.contains(&time) || self.widened.contains(&time)
    }

    /// Each term beside the scale, the floor and the lone outliers, in a few words.
    pub(crate) fn further_terms(&self) -> Vec<String> {
        let wander = |Wander { amplitude, memory }: &Wander| match (amplitude / self.usual_error, memory) {
            (errors, Memory::Days(days)) => format!("{errors:.2} errors correlated over {days:.2} d"),
            (errors, Memory::Seasons(_)) => format!("seasons offset by {errors:.2} errors"),
        };
        let named = |what: &str, all: &[Coefficient]| {
            (!all.is_empty()).then(|| format!("{what} with {}", causes(all)))
        };
        let nights = self.bad_nights.len();
        let nights =
            (nights > 0).then(|| format!("{nights} bad night{}", if nights == 1 { "" } else { "s" }));
        let shared = (self.repeated > 0.0).then(|| "nights shared with other datasets".into());
        let conditions =
            [named("trends", &self.trends), named("variance", &self.variance)].into_iter().flatten();
        conditions.chain(self.wanders.iter().map(wander)).chain(shared).chain(nights).collect()
    }
}

impl fmt::Display for DatasetNoise {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: errors x {:.2}", printable(&self.dataset), self.factor)?;
        if self.floor > 0.0 {
            write!(f, " with a floor of {} mag", self.floor)?;
        }
        write!(f, ", {} of {} points rejected", self.rejected.len(), self.kept + self.rejected.len())?;
        if !self.widened.is_empty() {
            write!(f, ", {} given wider errors", self.widened.len())?;
        }
        self.further_terms().iter().try_for_each(|term| write!(f, "; {term}"))
    }
}

impl fmt::Display for Treatment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.datasets.iter().map(DatasetNoise::to_string).collect::<Vec<_>>().join("\n"))
    }
}
