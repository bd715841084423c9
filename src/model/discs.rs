//! A darkened source as one or two uniform discs. Near a cusp two are several times quicker than the whole integral, and they err by
//! a few percent. About one model, that error can be taken out of the data; and within a narrow mode, so can that of one disc.

use std::sync::Arc;

use super::light_curve::{Star, gamma};
use super::points::Group;
use super::{Model, Observations, Trajectory};
use crate::lens::{Source, work_of};

/// A sketch uses discs if two take under this share of the work.
const WORTHWHILE_SHARE: f64 = 0.7;

/// Of a magnification. Discs that miss less have not met a caustic.
const NOTICED: f64 = 3e-4;

/// Of the squared radius of one disc that gives the source's second moment, what a unit of Gamma takes.
const NARROWING: f64 = 0.2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Discs {
    One,
    Two,
}

impl Star<'_> {
    pub(super) fn as_one_disc(self) -> Self {
        let rho = self.path.rho * (1.0 - NARROWING * gamma(self.limb.usual()).0).sqrt();
        Self { path: Trajectory { rho, ..self.path }, is_uniform: true, ..self }
    }
}

/// A light curve that a sketch learns from.
pub(crate) struct Guide {
    pub(super) whole: Vec<f64>,
    /// For a darkened source behind two masses, the same of one disc and of two, if those are much quicker.
    pub(super) of_discs: Option<[Vec<f64>; 2]>,
}

impl Guide {
    pub(super) fn of(&self, discs: Discs) -> Option<&[f64]> {
        Some(&self.of_discs.as_ref()?[discs as usize])
    }
}

impl From<Vec<f64>> for Guide {
    fn from(whole: Vec<f64>) -> Self {
        Self { whole, of_discs: None }
    }
}

impl Observations {
    fn could_use_two_discs(&self, model: &Model) -> bool {
        let is_darkened = |group: &Group| model.first_star().limb_from(&group.viewpoint) > 0.0;
        model.lens().is_some() && self.discs.is_none() && self.points.groups.iter().any(is_darkened)
    }

    fn with_discs(&self, discs: Discs) -> Self {
        Self { discs: Some(discs), ..self.clone() }
    }

    /// For models that only have to come out roughly right.
    pub(crate) fn roughly(&self) -> Self {
        self.with_discs(self.discs.unwrap_or(Discs::Two))
    }

    /// The whole source's light curve, and that of two discs if they take much less work.
    fn whole_and_quicker(&self, model: &Model) -> Option<(Vec<f64>, Option<Vec<f64>>)> {
        let (mut whole, mut of_two_discs) = (None, None);
        // The first to be evaluated would pay for tracing the caustics.
        let has_choice =
            self.could_use_two_discs(model) && model.lens().is_some_and(|lens| lens.caustics().is_ok());
        let work = work_of(|| whole = self.magnifications(model).ok());
        let less_work = work_of(|| {
            of_two_discs =
                has_choice.then(|| self.with_discs(Discs::Two).magnifications(model).ok()).flatten();
        });
        Some((whole?, of_two_discs.filter(|_| (less_work as f64) < WORTHWHILE_SHARE * work as f64)))
    }

    /// The `first` guide of a sketch decides whether the others need discs.
    pub(crate) fn guide(&self, model: &Model, first: Option<&Guide>) -> Option<Guide> {
        let of = |discs: Discs| self.with_discs(discs).magnifications(model).ok();
        let (whole, of_two) = match first {
            None => self.whole_and_quicker(model)?,
            Some(first) => {
                (self.magnifications(model).ok()?, first.of(Discs::Two).and_then(|_| of(Discs::Two)))
            }
        };
        Some(Guide { whole, of_discs: of_two.and_then(|of_two| Some([of(Discs::One)?, of_two])) })
    }

    /// The same data for two discs, less what those miss of this model. Its chi2 is unchanged, and that of its neighbours
    /// nearly so. None if they miss nothing, since no source is then near enough to a caustic to be slow. Their slopes are rough
    /// where a limb touches a fold, so a model that is to be more exact than usual gets them only if its values are slow too.
    pub(crate) fn for_two_discs(&self, model: &Model) -> Option<Self> {
        let mut data = self.could_use_two_discs(model).then(|| self.roughly())?;
        let (whole, rough) = if model.tolerance < Source::DEFAULT_TOLERANCE {
            self.whole_and_quicker(model)?
        } else {
            (self.magnifications(model).ok()?, data.magnifications(model).ok())
        };
        let is_noticed = |(whole, rough): (&f64, &f64)| (whole - rough).abs() > NOTICED * whole;
        let rough = rough.filter(|rough| whole.iter().zip(rough).any(is_noticed))?;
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
