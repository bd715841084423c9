//! Which of a model's parameters a fit moves.

use serde::{Deserialize, Serialize};

use crate::model::{Key, LimbPrior, Model, ModelError, Observations};
use crate::sampler::{Axis, regularised_inverse};
use crate::sorting::SortByValue;

/// The data say something of a coefficient if they alone would measure it to this many widths of its prior.
const TELLING_WIDTHS: f64 = 2.0;
/// The most coefficients that are fitted, since each slows the chains. The others keep their bands' values.
const MOST_LIMBS: usize = 4;
/// Of a prior that is uniform from 0 to 1.
const UNIFORM_WIDTH: f64 = 0.29;

/// All of a model's parameters are free but those that are `fixed`, and its limb darkening but for the `limbs`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Freedom {
    /// A radius that is fixed at zero makes its source a point.
    pub fixed: Vec<String>,
    pub limbs: Vec<FreeLimb>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FreeLimb {
    /// As "limb V".
    pub name: String,
    /// Without one it is uniform from 0 to 1.
    pub prior: Option<LimbPrior>,
}

impl Freedom {
    /// Everything but the radii of point sources.
    pub(crate) fn of(model: &Model) -> Self {
        let points =
            model.quantities().into_iter().filter(|own| own.is_radius() && model.value(own.key) == 0.0);
        Self { fixed: points.map(|quantity| quantity.name).collect(), limbs: Vec::new() }
    }

    pub fn is_fixed(&self, name: &str) -> bool {
        self.fixed.iter().any(|fixed| fixed == name)
    }

    /// With those coefficients free of which the data say something. `prior` gives that of a band, by its place.
    pub(crate) fn with_telling_limbs(
        self,
        model: &Model,
        data: &Observations,
        prior: impl Fn(usize) -> Option<LimbPrior>,
    ) -> Result<Self, ModelError> {
        let (mut limbs, mut others): (Vec<_>, Vec<_>) =
            model.quantities().into_iter().partition(|quantity| matches!(quantity.key, Key::Limb { .. }));
        others.retain(|quantity| !self.is_fixed(&quantity.name));
        limbs.truncate(crate::model::Linearised::MOST_PARAMETERS.saturating_sub(others.len()));
        let all = [&others[..], &limbs].concat();
        let curvature = data.linearise(model, &all, &[])?.curvature;
        let mut telling = Vec::new();
        // Each with the other bands held, as they are by their priors.
        for (place, quantity) in all.iter().enumerate() {
            let Key::Limb { band, .. } = quantity.key else { continue };
            let kept = Vec::from_iter((0..others.len()).chain([place]));
            let mut axes = Vec::from_iter(others.iter().map(|other| Axis::free(other.width)));
            let width = prior(band).map_or(UNIFORM_WIDTH, |prior| prior.width);
            axes.push(Axis::free(width));
            let covariance = regularised_inverse(&curvature.select_rows(&kept).select_columns(&kept), &axes);
            let information = width * width / covariance[(others.len(), others.len())] - 1.0;
            if information > TELLING_WIDTHS.powi(-2) {
                telling.push((information, FreeLimb { name: quantity.name.clone(), prior: prior(band) }));
            }
        }
        telling.sort_by_value(|(information, _)| -information);
        Ok(Self { limbs: telling.into_iter().take(MOST_LIMBS).map(|(_, limb)| limb).collect(), ..self })
    }
}
