//! The four badness-of-fit statistics.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::error::{Result, SearchError, invalid};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Statistic {
    Ml,
    Map,
    Bic,
    Bayes,
}

impl Statistic {
    pub const ALL: [Self; 4] = [Self::Ml, Self::Map, Self::Bic, Self::Bayes];

    /// As scripts and file names spell it.
    pub fn key(self) -> &'static str {
        ["ml", "map", "bic", "bayes"][self as usize]
    }
}

impl FromStr for Statistic {
    type Err = SearchError;

    fn from_str(name: &str) -> Result<Self> {
        let found = Self::ALL.into_iter().find(|statistic| statistic.key().eq_ignore_ascii_case(name));
        found.map_or_else(
            || invalid(format!("the statistic is \"ml\", \"map\", \"bic\" or \"bayes\", not {name:?}")),
            Ok,
        )
    }
}

impl fmt::Display for Statistic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["ML", "MAP", "BIC", "Bayes"][*self as usize])
    }
}

/// Lower is better. All but `ml` are infinite where the prior is zero.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bof {
    pub ml: f64,
    pub map: f64,
    pub bic: f64,
    pub bayes: f64,
}

impl Bof {
    /// From the least chi2, the least deviance, and ln det(2 pi C).
    pub(crate) fn new(chi2: f64, deviance: f64, n_eff: f64, n_points: usize, ln_volume: f64) -> Self {
        Self {
            ml: chi2,
            map: deviance,
            bic: deviance + n_eff * (n_points as f64).ln(),
            bayes: deviance - ln_volume,
        }
    }

    pub fn get(&self, statistic: Statistic) -> f64 {
        [self.ml, self.map, self.bic, self.bayes][statistic as usize]
    }
}
