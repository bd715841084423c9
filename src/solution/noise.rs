//! How the data depart from a solution's model.

use serde::{Deserialize, Serialize};

use crate::anomaly::Rescaling;

/// What was done to each dataset's errors and outliers before a solution was fitted. All solutions of one list share it,
/// so that their evidences are on the same points.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Noise {
    /// Empty if the errors are as they were given.
    pub datasets: Vec<Rescaling>,
}
