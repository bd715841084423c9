//! A number with its error.

use std::fmt;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::error::{Result, check};

/// A value and its standard deviation, which may be zero.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Measurement {
    pub value: f64,
    #[serde(default)]
    pub error: f64,
}

impl Measurement {
    pub fn new(value: f64, error: f64) -> Self {
        Self { value, error }
    }

    pub fn exact(value: f64) -> Self {
        Self::new(value, 0.0)
    }

    /// The width of the logarithm, to first order.
    pub(super) fn relative_error(self) -> f64 {
        self.error / self.value
    }

    /// For a positive quantity whose error is taken as log-normal.
    pub(super) fn check_scale(self, name: &str, range: RangeInclusive<f64>) -> Result<()> {
        check(name, self.value, range)?;
        check(&format!("the relative error of {name}"), self.relative_error(), 0.0..=3.0)
    }
}

impl fmt::Display for Measurement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} +- {}", Rounded(self.value), Rounded(self.error))
    }
}

/// Displays three significant figures.
pub(super) struct Rounded(pub f64);

impl fmt::Display for Rounded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.abs() {
            0.0 => write!(f, "0"),
            size @ 1e-3..1e5 => write!(f, "{:.*}", (2.0 - size.log10().floor()).max(0.0) as usize, self.0),
            _ => write!(f, "{:.2e}", self.0),
        }
    }
}
