//! A model of any family.

use std::fmt;

use super::CustomModel;
use super::custom_model::{SINGLE, single_at};
use super::shape::Limbs;
use crate::model::{LightCurve, Model, ModelError, Observations, SingleLens};
use crate::photometry::Observers;

#[derive(Clone)]
pub(crate) enum AnyModel {
    Binary(Box<Model>),
    Single(SingleLens),
    Custom(CustomModel),
}

impl From<Model> for AnyModel {
    fn from(model: Model) -> Self {
        Self::Binary(Box::new(model))
    }
}

impl From<CustomModel> for AnyModel {
    fn from(model: CustomModel) -> Self {
        if model.is_single { Self::Single(single_at(&model.values())) } else { Self::Custom(model) }
    }
}

impl AnyModel {
    pub fn family_name(&self) -> &str {
        match self {
            Self::Binary(_) => "binary lens",
            Self::Single(_) => "single lens",
            Self::Custom(model) => &model.name,
        }
    }

    pub fn observers(&self) -> Option<&Observers> {
        match self {
            Self::Binary(model) => Some(&model.observers),
            Self::Single(_) => None,
            Self::Custom(model) => Some(&model.observers),
        }
    }

    /// With these observers, and its own for any other datasets.
    pub fn seen_by(mut self, observers: &Observers) -> Self {
        match &mut self {
            Self::Binary(model) => model.observers = observers.or(&model.observers),
            Self::Single(_) => {}
            Self::Custom(model) => model.observers = observers.or(&model.observers),
        }
        self
    }

    pub fn binary(&self) -> Option<&Model> {
        if let Self::Binary(model) = self { Some(model) } else { None }
    }

    /// Its t0, u0, tE and rho, if it has a t0 and a tE.
    pub fn outline(&self) -> Option<SingleLens> {
        match self {
            Self::Binary(model) => {
                let path = &model.trajectory;
                Some(SingleLens { t0: path.t0, u0: path.u0, t_e: path.t_e, rho: path.rho })
            }
            Self::Single(model) => Some(*model),
            Self::Custom(model) => {
                let [t0, u0, t_e, rho] =
                    SINGLE.map(|name| Some(model.quantities[model.place_of(name)?].value));
                Some(SingleLens { t0: t0?, u0: u0.unwrap_or(1.0), t_e: t_e?, rho: rho.unwrap_or(0.0) })
            }
        }
    }
}

impl fmt::Display for AnyModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Binary(model) => model.fmt(f),
            Self::Single(model) => model.fmt(f),
            Self::Custom(model) => model.fmt(f),
        }
    }
}

impl LightCurve for AnyModel {
    fn light_curve(&self, times: &[f64], limbs: Limbs<'_>) -> Result<Vec<f64>, ModelError> {
        match self {
            Self::Binary(model) => model.light_curve(times, limbs),
            Self::Single(model) => model.light_curve(times, limbs),
            Self::Custom(model) => model.light_curve(times, limbs),
        }
    }

    fn as_observed(&self, data: &Observations) -> Result<Vec<f64>, ModelError> {
        match self {
            Self::Binary(model) => model.as_observed(data),
            Self::Single(model) => model.as_observed(data),
            Self::Custom(model) => model.as_observed(data),
        }
    }
}
