//! A darkened source as two uniform discs. Near a cusp that is several times quicker than the whole integral, and it errs by
//! up to a percent. About one model, that error can be taken out of the data.

use std::sync::Arc;

use super::light_curve::{Sighting, Star, gamma};
use super::points::Group;
use super::{Model, ModelError, Observations, Trajectory};
use crate::lens::{Magnified, work_of};

/// The inner disc's radius squared, and its share of the light per unit of Gamma. They give the source's second and fourth
/// moments, and so the magnification wherever no caustic is near.
const INNER_AREA: f64 = 4.0 / 7.0;
const INNER_SHARE: f64 = 7.0 / 15.0;
/// Two discs are used if they take under this share of the work.
const WORTHWHILE_SHARE: f64 = 0.7;

impl Sighting<'_> {
    pub(super) fn magnify_two_discs(&self, star: Star<'_>, gradient: bool) -> Result<Magnified, ModelError> {
        let disc = |rho: f64| {
            self.magnify(Star { path: Trajectory { rho, ..star.path }, is_uniform: true, ..star }, gradient)
        };
        let (mut sum, inner) = (disc(star.path.rho)?, disc(star.path.rho * INNER_AREA.sqrt())?);
        for group in &self.data.points.groups {
            let share = INNER_SHARE * gamma(star.limb_from(&group.viewpoint)).0;
            for &place in &group.places {
                sum.values[place] += share * (inner.values[place] - sum.values[place]);
                if gradient {
                    sum.gradients[place] =
                        sum.gradients[place] * (1.0 - share) + inner.gradients[place] * share;
                }
            }
        }
        Ok(sum)
    }
}

/// A light curve that a sketch learns from.
pub(crate) struct Guide {
    pub(super) whole: Vec<f64>,
    /// For a darkened source behind two masses, the same of two discs; and whether those are much quicker.
    pub(super) of_two_discs: Option<Vec<f64>>,
    pub(super) are_quicker: bool,
}

impl From<Vec<f64>> for Guide {
    fn from(whole: Vec<f64>) -> Self {
        Self { whole, of_two_discs: None, are_quicker: false }
    }
}

impl Observations {
    fn could_use_two_discs(&self, model: &Model) -> bool {
        let is_darkened = |group: &Group| model.first_star().limb_from(&group.viewpoint) > 0.0;
        model.lens().is_some() && !self.has_two_discs && self.points.groups.iter().any(is_darkened)
    }

    pub(crate) fn guide(&self, model: &Model) -> Option<Guide> {
        let (mut whole, mut of_two_discs) = (None, None);
        // The first to be evaluated would pay for tracing the caustics.
        let has_choice =
            self.could_use_two_discs(model) && model.lens().is_some_and(|lens| lens.caustics().is_ok());
        let work = work_of(|| whole = self.magnifications(model).ok());
        let rough = has_choice.then(|| Self { has_two_discs: true, ..self.clone() });
        let less_work = work_of(|| of_two_discs = rough.and_then(|data| data.magnifications(model).ok()));
        let are_quicker = of_two_discs.is_some() && (less_work as f64) < WORTHWHILE_SHARE * work as f64;
        Some(Guide { of_two_discs, are_quicker, ..whole?.into() })
    }

    /// The same data for two discs, less what those miss of this model. Its chi2 is unchanged, and that of its neighbours
    /// nearly so. None if they would not be quicker.
    pub(crate) fn for_two_discs(&self, model: &Model) -> Option<Self> {
        self.could_use_two_discs(model).then_some(())?;
        let Guide { whole, of_two_discs, .. } = self.guide(model).filter(|guide| guide.are_quicker)?;
        let (rough, mut data) = (of_two_discs?, Self { has_two_discs: true, ..self.clone() });
        let points = Arc::make_mut(&mut data.points);
        let mut missed =
            points.by_dataset(&Vec::from_iter(whole.iter().zip(rough).map(|(whole, rough)| whole - rough)));
        points.whiten(missed.as_chunks_mut::<1>().0);
        for (span, fluxes) in self.points.spans.iter().zip(self.solve(&whole).ok()?.fluxes) {
            span.clone().for_each(|point| points.fluxes[point] -= fluxes.source * missed[point]);
        }
        Some(data)
    }
}
