//! An event's points laid out for fitting, and chi2.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::points::Points;
use super::sketch::Sketch;
use super::solved::Solved;
use super::{Constraint, FluxPrior, Fluxes, GeocentricFrame, Likelihood, ModelError, PseudoHuber};
use crate::lens::Position;
use crate::photometry::{Dataset, Event, Observers, Point};

/// Anything that gives a magnification in time.
pub trait LightCurve {
    /// `limb` gives the limb darkening at a time's index, where the data have their own.
    fn light_curve(&self, times: &[f64], limb: &dyn Fn(usize) -> Option<f64>)
    -> Result<Vec<f64>, ModelError>;

    /// At the times of `data`. A model with parallax gives each point as its dataset's observer sees it.
    fn as_observed(&self, data: &Observations) -> Result<Vec<f64>, ModelError> {
        self.light_curve(data.times(), &|index| data.limb(index))
    }
}

impl LightCurve for &dyn LightCurve {
    fn light_curve(
        &self,
        times: &[f64],
        limb: &dyn Fn(usize) -> Option<f64>,
    ) -> Result<Vec<f64>, ModelError> {
        (**self).light_curve(times, limb)
    }

    fn as_observed(&self, data: &Observations) -> Result<Vec<f64>, ModelError> {
        (**self).as_observed(data)
    }
}

/// A light curve at one event's times, to use again on those points with any errors or likelihood.
pub(crate) struct Known(Vec<f64>);

impl Known {
    pub fn of(data: &Observations, model: &dyn LightCurve) -> Result<Self, ModelError> {
        model.as_observed(data).map(Self)
    }
}

impl LightCurve for Known {
    fn light_curve(&self, times: &[f64], _: &dyn Fn(usize) -> Option<f64>) -> Result<Vec<f64>, ModelError> {
        let are_its_own = times.len() == self.0.len();
        are_its_own
            .then(|| self.0.clone())
            .ok_or_else(|| ModelError::Invalid("the light curve is known at other times".into()))
    }
}

/// How a model fits, with fluxes in the order of the datasets.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fit {
    pub chi2: f64,
    pub fluxes: Vec<Fluxes>,
}

/// All datasets merged in order of time. Clones share their points.
#[derive(Clone, Debug)]
pub struct Observations {
    pub(super) points: Arc<Points>,
    pub(super) limbs: Vec<Option<f64>>,
    /// None for plain chi2.
    pub(super) likelihood: Option<Arc<dyn Likelihood>>,
    /// With these, even if there are none, all fluxes are solved together and their errors are known.
    pub(super) flux_priors: Option<Arc<[FluxPrior]>>,
    /// The engine adds it to chi2, since it knows the parameters.
    pub(crate) constraint: Option<Arc<dyn Constraint>>,
    /// With one, a light curve is worked out at its nodes alone.
    pub(super) sketch: Option<Arc<Sketch>>,
}

impl Observations {
    pub fn new(event: &Event) -> Self {
        let (points, limbs) =
            (Arc::new(Points::new(event)), event.datasets.iter().map(|own| own.limb).collect());
        Self { points, limbs, likelihood: None, flux_priors: None, constraint: None, sketch: None }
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

    /// With another limb darkening for each dataset that `limb` has one for.
    pub(crate) fn darkened(&self, limb: impl Fn(usize) -> Option<f64>) -> Self {
        let limbs = self.limbs.iter().enumerate().map(|(dataset, own)| limb(dataset).or(*own)).collect();
        Self { limbs, ..self.clone() }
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
        Ok(self.left_by(&self.solve(&self.magnifications(model)?)?).by_dataset())
    }

    /// Where each point's observer has the Sun, as [`GeocentricFrame::sun_offset`] gives it for the Earth.
    pub(crate) fn sun_offsets(&self, frame: &GeocentricFrame, observers: &Observers) -> Vec<Position> {
        let Points { times, owners, names, .. } = &*self.points;
        let observers = Vec::from_iter(names.iter().map(|name| observers.get(name)));
        let offset = |((&time, &owner), earth): ((&f64, &u32), _)| {
            frame.sun_offset_from(time, earth)
                + observers[owner as usize].map_or(Position::ZERO, |own| frame.displacement(own, time))
        };
        times.iter().zip(owners).zip(self.points.earth()).map(offset).collect()
    }

    #[inline]
    pub(super) fn dataset(&self, index: usize) -> usize {
        self.points.owners[index] as usize
    }

    #[inline]
    pub(crate) fn limb(&self, index: usize) -> Option<f64> {
        self.limbs[self.dataset(index)]
    }

    /// What [`Self::limb`] gives, if that is the same for every point.
    pub(super) fn common_limb(&self) -> Option<Option<f64>> {
        self.limbs.first().copied().filter(|first| self.limbs.iter().all(|own| own == first))
    }

    /// In order of time.
    pub(crate) fn magnifications(&self, model: &impl LightCurve) -> Result<Vec<f64>, ModelError> {
        let Some(sketch) = &self.sketch else { return model.as_observed(self) };
        // The limb darkening may differ from call to call, where it is fitted.
        let (points, limbs) = (sketch.nodes.clone(), self.limbs.clone());
        let nodes =
            Self { points, limbs, likelihood: None, flux_priors: None, constraint: None, sketch: None };
        Ok(sketch.fill(&model.as_observed(&nodes)?))
    }
}

impl Dataset {
    /// What this dataset's observer would see of a model, at times that are in order.
    pub(crate) fn magnifications(
        &self,
        model: &impl LightCurve,
        times: &[f64],
    ) -> Result<Vec<f64>, ModelError> {
        let points = times.iter().map(|&time| Point { time, flux: 0.0, error: 1.0 }).collect();
        let probe = Self { limb: self.limb, ..Self::new(&self.name, self.scale, points) };
        model.as_observed(&Observations::new(&Event::new("", vec![probe])))
    }
}
