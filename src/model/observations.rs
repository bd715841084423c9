//! An event's points laid out for fitting, and chi2.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::discs::Discs;
use super::points::Points;
use super::sketch::Sketch;
use super::solved::Solved;
use super::{Constraint, FluxPrior, Fluxes, GeocentricFrame, Likelihood, ModelError, PseudoHuber};
use crate::lens::Position;
use crate::photometry::{Event, Observer};

/// Anything that gives a magnification in time.
pub trait LightCurve {
    /// At the times of `data`, each as its own dataset sees it.
    fn as_observed(&self, data: &Observations) -> Result<Vec<f64>, ModelError>;
}

/// A light curve at one event's times, to use again on those points with any errors or likelihood.
#[derive(Debug)]
pub(crate) struct Known(Vec<f64>);

impl Known {
    pub fn of(data: &Observations, model: &dyn LightCurve) -> Result<Self, ModelError> {
        model.as_observed(data).map(Self)
    }
}

impl LightCurve for Known {
    fn as_observed(&self, data: &Observations) -> Result<Vec<f64>, ModelError> {
        let are_its_own = data.n_points() == self.0.len();
        are_its_own
            .then(|| self.0.clone())
            .ok_or_else(|| ModelError::Invalid("the light curve is known at other times".into()))
    }
}

/// How a model fits, with fluxes in the order of the datasets.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fit {
    pub chi2: f64,
    pub fluxes: Vec<Fluxes>,
}

/// All datasets merged in order of time. Clones share their points.
#[derive(Clone, Debug)]
pub struct Observations {
    pub(super) points: Arc<Points>,

    /// None for plain chi2.
    pub(super) likelihood: Option<Arc<dyn Likelihood>>,
    /// With these, even if there are none, all fluxes are solved together and their errors are known.
    pub(super) flux_priors: Option<Arc<[FluxPrior]>>,
    /// The engine adds it to chi2, since it knows the parameters.
    pub(crate) constraint: Option<Arc<dyn Constraint>>,
    /// With one, a light curve is worked out at its nodes alone.
    pub(super) sketch: Option<Arc<Sketch>>,
    /// What stands in for a darkened source, if anything.
    pub(super) discs: Option<Discs>,
}

impl Observations {
    pub fn new(event: &Event) -> Self {
        Self::of(Arc::new(Points::new(event).correlated(event)), None)
    }

    /// With each point's own error alone, whatever its noise shares with others.
    pub(crate) fn white(event: &Event) -> Self {
        Self::of(Arc::new(Points::new(event)), None)
    }

    fn of(points: Arc<Points>, discs: Option<Discs>) -> Self {
        Self { points, likelihood: None, flux_priors: None, constraint: None, sketch: None, discs }
    }

    /// Only the times of a sketch's nodes.
    pub(super) fn at_nodes(&self, sketch: &Sketch) -> Self {
        Self::of(sketch.nodes.clone(), self.discs)
    }

    /// With this in place of chi2, wherever chi2 is given.
    pub(crate) fn judged_by(self, likelihood: impl Likelihood + 'static) -> Self {
        Self { likelihood: Some(Arc::new(likelihood)), ..self }
    }

    /// What these priors add counts as chi2.
    pub(crate) fn with_flux_priors(self, priors: &[FluxPrior]) -> Self {
        Self { flux_priors: Some(priors.into()), ..self }
    }

    /// So that every linearisation says how the fluxes respond.
    pub(crate) fn minding_fluxes(self) -> Self {
        if self.flux_priors.is_some() { self } else { self.with_flux_priors(&[]) }
    }

    pub(crate) fn constrained_by(self, constraint: impl Constraint + 'static) -> Self {
        Self { constraint: Some(Arc::new(constraint)), ..self.minding_fluxes() }
    }

    /// Beyond this many errors a residual counts linearly.
    pub(crate) fn softened(self, errors: f64) -> Self {
        self.judged_by(PseudoHuber { c: errors })
    }

    pub fn n_points(&self) -> usize {
        self.points.times.len()
    }

    pub(crate) fn times(&self) -> &[f64] {
        &self.points.times
    }

    pub fn chi2(&self, model: &impl LightCurve) -> Result<f64, ModelError> {
        Ok(self.solve(&self.magnifications(model)?)?.chi2)
    }

    pub fn fit(&self, model: &impl LightCurve) -> Result<Fit, ModelError> {
        let Solved { fluxes, chi2, .. } = self.solve(&self.magnifications(model)?)?;
        Ok(Fit { chi2, fluxes: self.with_levels(&fluxes) })
    }

    pub(super) fn with_levels(&self, fluxes: &[Fluxes]) -> Vec<Fluxes> {
        let restore = |(fluxes, level): (&Fluxes, &f64)| Fluxes { blend: fluxes.blend + level, ..*fluxes };
        fluxes.iter().zip(&self.points.levels).map(restore).collect()
    }

    /// (data - model) / error, for each dataset in its own order.
    pub fn residuals(&self, model: &impl LightCurve) -> Result<Vec<Vec<f64>>, ModelError> {
        let magnifications = self.magnifications(model)?;
        let (solved, [fluxes, weights]) = (self.solve(&magnifications)?.fluxes, self.points.measured());
        let of = |(span, solved): (&Range<usize>, &Fluxes)| {
            let expected = |at: usize| solved.at(magnifications[self.points.places[at] as usize]);
            span.clone().map(|at| (fluxes[at] - expected(at)) * weights[at].sqrt()).collect()
        };
        Ok(self.points.spans.iter().zip(&solved).map(of).collect())
    }

    /// The same with correlated noise made white, so that their squares add up to chi2.
    pub fn whitened_residuals(&self, model: &impl LightCurve) -> Result<Vec<Vec<f64>>, ModelError> {
        Ok(self.left_by(&self.solve(&self.magnifications(model)?)?).by_dataset())
    }

    /// A light curve's values for each dataset.
    pub(crate) fn by_dataset(&self, curve: &Known) -> Vec<Vec<f64>> {
        let all = self.points.by_dataset(&curve.0);
        self.points.spans.iter().map(|span| all[span.clone()].into()).collect()
    }

    /// Where an observer has the Sun at one of the times, as [`GeocentricFrame::sun_offset`] gives it for the Earth.
    #[inline]
    pub(super) fn sun_offset(&self, frame: &GeocentricFrame, observer: &Observer, index: usize) -> Position {
        let time = self.times()[index];
        frame.sun_offset_from(time, &self.points.earth()[index]) + frame.displacement(observer, time)
    }

    /// The same of each point's own observer.
    pub(crate) fn sun_offsets(&self, frame: &GeocentricFrame) -> Vec<Position> {
        let mut suns = vec![Position::ZERO; self.n_points()];
        for group in &self.points.groups {
            for &place in &group.places {
                suns[place] = self.sun_offset(frame, &group.viewpoint.observer, place);
            }
        }
        suns
    }

    /// In order of time.
    pub(crate) fn magnifications(&self, model: &impl LightCurve) -> Result<Vec<f64>, ModelError> {
        let Some(sketch) = &self.sketch else { return model.as_observed(self) };
        Ok(sketch.fill(&model.as_observed(&self.at_nodes(sketch))?))
    }
}
