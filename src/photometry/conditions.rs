//! How the sky was when a point was taken, as far as its file says.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Condition {
    Seeing,
    Sky,
    Airmass,
}

impl Condition {
    pub const ALL: [Self; 3] = [Self::Seeing, Self::Sky, Self::Airmass];

    pub fn name(self) -> &'static str {
        match self {
            Self::Seeing => "seeing",
            Self::Sky => "sky",
            Self::Airmass => "airmass",
        }
    }

    /// Files write 0, -1 or 99.99 for what was not measured.
    pub(super) fn is_possible(self, value: f64) -> bool {
        match self {
            Self::Seeing | Self::Airmass => value > 0.0 && value < 99.0,
            Self::Sky => value.is_finite() && ![-999.0, -9999.0, -99999.0].contains(&value),
        }
    }
}

/// A value for each [`Condition`], in its file's own unit.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(from = "[Option<f64>; 3]", into = "[Option<f64>; 3]")]
pub struct Conditions([f64; 3]);

impl Conditions {
    /// NaN stands for no value, which halves the room that they take.
    pub const UNKNOWN: Self = Self([f64::NAN; 3]);

    pub fn new(value: impl Fn(Condition) -> Option<f64>) -> Self {
        Condition::ALL.map(|condition| value(condition).filter(|value| value.is_finite())).into()
    }

    pub fn get(&self, condition: Condition) -> Option<f64> {
        Some(self.0[condition as usize]).filter(|value| !value.is_nan())
    }

    pub fn are_unknown(&self) -> bool {
        *self == Self::UNKNOWN
    }
}

impl Default for Conditions {
    fn default() -> Self {
        Self::UNKNOWN
    }
}

impl PartialEq for Conditions {
    fn eq(&self, other: &Self) -> bool {
        Condition::ALL.iter().all(|&condition| self.get(condition) == other.get(condition))
    }
}

impl From<[Option<f64>; 3]> for Conditions {
    fn from(values: [Option<f64>; 3]) -> Self {
        Self(values.map(|value| value.unwrap_or(f64::NAN)))
    }
}

impl From<Conditions> for [Option<f64>; 3] {
    fn from(conditions: Conditions) -> Self {
        Condition::ALL.map(|condition| conditions.get(condition))
    }
}
