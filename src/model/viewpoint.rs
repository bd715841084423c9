//! How a dataset sees a model: from where, in which band, and with what limb darkening of its own.

use super::bands::UNNAMED;
use crate::photometry::{Dataset, Observer};

#[derive(Clone, Debug, PartialEq)]
pub struct Viewpoint {
    pub observer: Observer,
    pub band: String,
    /// In place of the model's.
    pub limb: Option<f64>,
}

/// From the Earth's centre, in no particular band.
impl Default for Viewpoint {
    fn default() -> Self {
        Self { observer: Observer::Earth, band: UNNAMED.into(), limb: None }
    }
}

impl Dataset {
    pub fn viewpoint(&self) -> Viewpoint {
        Viewpoint { observer: self.observer.clone(), band: self.passband().into(), limb: self.limb }
    }
}
