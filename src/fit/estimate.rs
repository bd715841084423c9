//! One parameter's value, with its error or its interval.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Samples;
use super::samples::period_of;
use crate::model::exactly;

/// A parameter's best value and its standard error.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    pub name: String,
    pub value: f64,
    pub error: f64,
}

/// Enough decimal places to show two digits of an error.
pub(super) fn decimals(error: f64) -> usize {
    if error.is_normal() { (1.0 - error.abs().log10().floor()).clamp(0.0, 12.0) as usize } else { 4 }
}

impl Estimate {
    /// The decimal places that the error justifies.
    pub fn decimals(&self) -> usize {
        decimals(self.error)
    }

    /// From the samples, with a limit on the side of `limit`; or else from the error.
    pub(crate) fn interval(&self, samples: Option<&Samples>, limit: Option<Limit>) -> Interval {
        let Self { name, value: median, error } = self.clone();
        let Some(own) = samples.and_then(|samples| samples.interval(&name, limit)) else {
            return Interval { name, lower: median - error, median, upper: median + error, limit: None };
        };
        // Angles may have been unwound about another turn.
        let turns = period_of(&name).map_or(0.0, |period| period * ((own.median - median) / period).round());
        let [lower, median, upper] = own.percentiles().map(|value| value - turns);
        Interval { lower, median, upper, ..own }
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{:.places$} ± {:.places$}", self.value, self.error, places = self.decimals()))
    }
}

/// The value that 95% of the posterior lies under, or over.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Limit {
    Upper(f64),
    Lower(f64),
}

/// A parameter's posterior: its 16th, 50th and 84th percentiles.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Interval {
    pub name: String,
    pub lower: f64,
    pub median: f64,
    pub upper: f64,
    /// Present if the data bound it on this side only, so that the percentiles owe much to the prior.
    pub limit: Option<Limit>,
}

impl Interval {
    pub fn percentiles(&self) -> [f64; 3] {
        [self.lower, self.median, self.upper]
    }

    /// Whether the parameter was held, so that only rounding tells its percentiles apart.
    pub(crate) fn is_fixed(&self) -> bool {
        self.upper - self.lower <= 1e-13 * self.median.abs()
    }

    /// The median and the errors above and below it, to two digits of the lesser error.
    pub(crate) fn digits(&self) -> [String; 3] {
        let (above, below) = (self.upper - self.median, self.median - self.lower);
        let places = decimals(above.min(below).max(0.1 * above.max(below)));
        [self.median, above, below].map(|value| format!("{value:.places$}"))
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (sign, value) = match *self {
            Self::Upper(value) => ('<', value),
            Self::Lower(value) => ('>', value),
        };
        write!(f, "{sign} {value:.*}", decimals(value))
    }
}

impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_fixed() {
            return f.pad(&format!("{} (fixed)", exactly(self.median)));
        }
        let [median, above, below] = self.digits();
        f.pad(&self.limit.map_or(format!("{median} +{above} -{below}"), |limit| format!("{limit} (95%)")))
    }
}
