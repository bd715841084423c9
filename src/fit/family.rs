//! What the engine needs to know of a family of models.

use super::{Placed, Result};
use crate::model::{Fit, Guide, Linearised, ModelError, Observations};
use crate::sampler::Axis;

/// One of the numbers that make a model.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slot {
    pub axis: Axis,
    /// The name of the value whose logarithm it is, if that can have a limit.
    pub logarithm_of: Option<&'static str>,
}

impl From<Axis> for Slot {
    fn from(axis: Axis) -> Self {
        Self { axis, logarithm_of: None }
    }
}

/// Models as points of a space of slots, with a prior on that space.
pub(crate) trait Family: Clone + Send + Sync {
    type Model: Send + Sync;

    /// What its charts need, beside their coordinates, to stay on one branch.
    type Anchor: Copy + Default + Send + Sync;

    /// Whether a slot is an angle in radians.
    fn is_angle(&self, _slot: usize) -> bool {
        false
    }

    /// With the scales that suit the models about these values.
    fn slots(&self, near: &[f64]) -> Vec<Slot>;

    /// The slots that keep the values which a fit starts from.
    fn held(&self) -> Vec<usize> {
        Vec::new()
    }

    /// None where there is no such model.
    fn model(&self, slots: &[f64]) -> Option<Self::Model>;

    /// The same, for a family that can reuse work done on a neighbour.
    fn model_beside(&self, _neighbour: &Self::Model, slots: &[f64]) -> Option<Self::Model> {
        self.model(slots)
    }

    fn fit(&self, data: &Observations, model: &Self::Model) -> Result<Fit, ModelError>;

    /// At the data's times, from a family whose light curves can be sketched. A sketch's `first` is known for the others.
    fn guide(&self, _data: &Observations, _model: &Self::Model, _first: Option<&Guide>) -> Option<Guide> {
        None
    }

    /// Data that give this model the same chi2, and its neighbours nearly the same for much less work.
    fn cheapened(&self, _data: &Observations, _model: &Self::Model) -> Option<Observations> {
        None
    }

    /// By the slots.
    fn linearise(
        &self,
        data: &Observations,
        slots: &[f64],
        model: &Self::Model,
    ) -> Result<Linearised, ModelError>;

    /// The density whose product with the likelihood is greatest at a mode's peak.
    fn ln_prior(&self, _model: &Self::Model) -> Result<f64> {
        Ok(0.0)
    }

    /// ln of the volume that the prior is a density in, per volume of the slots.
    fn ln_measure(&self, _slots: &[f64]) -> f64 {
        0.0
    }

    /// The columns of a table of the mode whose peak is `peak`.
    fn values(&self, model: &Self::Model, peak: &Self::Model) -> Vec<(&str, f64)>;

    /// The slots and the model that have these `values`.
    fn restore(&self, value: &dyn Fn(&str) -> Option<f64>) -> Option<(Vec<f64>, Self::Model)>;

    /// The slots of the same light curve under the family's symmetries. The prior counts them all.
    fn twins(&self, _slots: &[f64]) -> Vec<Vec<f64>> {
        Vec::new()
    }

    /// The one to report of a model and its twins.
    fn reported(&self, slots: &[f64]) -> Result<Vec<f64>> {
        Ok(slots.to_vec())
    }

    /// Coordinates that may suit the posterior about this model better than the slots do, the likeliest first.
    /// `epochs` are the data's times, in order.
    fn charts(&self, _model: &Self::Model, _epochs: &[f64]) -> Vec<Placed<'_, Self>> {
        Vec::new()
    }
}
