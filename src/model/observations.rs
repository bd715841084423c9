//! An event's points laid out for fitting, and chi2.

use std::sync::Arc;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::flux_priors::{Settled, settle};
use super::fluxes::Regression;
use super::{Constraint, FluxPrior, Fluxes, GeocentricFrame, Likelihood, ModelError, PseudoHuber, Residuals};
use crate::lens::Position;
use crate::photometry::{Dataset, Event, Observers, Point};
use crate::sorting::SortByValue;

/// Anything that gives a magnification in time.
pub trait LightCurve {
    /// `limb` gives the limb darkening at a time's index, where the data have their own.
    fn light_curve(&self, times: &[f64], limb: &dyn Fn(usize) -> Option<f64>)
    -> Result<Vec<f64>, ModelError>;

    /// At the times of `data`. A model with parallax gives each point as its dataset's observer sees it.
    fn as_observed(&self, data: &Observations) -> Result<Vec<f64>, ModelError> {
        self.light_curve(&data.times, &|index| data.limb(index))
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

/// How a model fits, with fluxes in the order of the datasets.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fit {
    pub chi2: f64,
    pub fluxes: Vec<Fluxes>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Datum {
    /// Above the dataset's `level`.
    pub flux: f64,
    pub weight: f64,
    pub dataset: usize,
}

/// All datasets merged in order of time, which is the order that magnifies fastest.
#[derive(Clone, Debug)]
pub struct Observations {
    pub(super) times: Vec<f64>,
    pub(super) data: Vec<Datum>,
    pub(super) limbs: Vec<Option<f64>>,
    /// Of the datasets, by which their observers are found.
    names: Arc<[String]>,
    /// A typical flux of each dataset, taken off so that sums keep their digits.
    levels: Vec<f64>,
    /// None for plain chi2.
    pub(super) likelihood: Option<Arc<dyn Likelihood>>,
    /// With these, even if there are none, all fluxes are solved together and their errors are known.
    flux_priors: Option<Arc<[FluxPrior]>>,
    /// The engine adds it to chi2, since it knows the parameters.
    pub(crate) constraint: Option<Arc<dyn Constraint>>,
}

/// The fluxes are found anew this many times, as a likelihood changes the points' weights.
const REWEIGHINGS: usize = 2;

/// The fluxes, less each dataset's level, and what they leave.
pub(super) struct Solved {
    pub sums: Vec<Regression>,
    pub fluxes: Vec<Fluxes>,
    pub chi2: f64,
    /// Lowered for outliers; empty for plain chi2.
    pub weights: Vec<f64>,
    /// Of the fluxes, where they were solved together.
    pub covariance: Option<DMatrix<f64>>,
}

impl Observations {
    pub fn new(event: &Event) -> Self {
        let level =
            |dataset: &Dataset| dataset.points.get(dataset.points.len() / 2).map_or(0.0, |point| point.flux);
        let levels: Vec<f64> = event.datasets.iter().map(level).collect();
        let mut merged: Vec<(f64, Datum)> = Vec::with_capacity(event.n_points());
        for (dataset, level) in levels.iter().enumerate() {
            let datum =
                |p: &Point| (p.time, Datum { flux: p.flux - level, weight: p.error.powi(-2), dataset });
            merged.extend(event.datasets[dataset].points.iter().map(datum));
        }
        merged.sort_by_value(|own| own.0);
        let (times, data) = merged.into_iter().unzip();
        let limbs = event.datasets.iter().map(|dataset| dataset.limb).collect();
        let names = event.datasets.iter().map(|dataset| dataset.name.clone()).collect();
        Self { times, data, limbs, names, levels, likelihood: None, flux_priors: None, constraint: None }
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
        self.times.len()
    }

    pub(crate) fn times(&self) -> &[f64] {
        &self.times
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
        fluxes.iter().zip(&self.levels).map(restore).collect()
    }

    /// (data - model) / error, for each dataset in its own order.
    pub fn residuals(&self, model: &impl LightCurve) -> Result<Vec<Vec<f64>>, ModelError> {
        let mut residuals = vec![Vec::new(); self.limbs.len()];
        for (datum, residual) in self.data.iter().zip(self.residuals_in_time(model)?) {
            residuals[datum.dataset].push(residual);
        }
        Ok(residuals)
    }

    /// (data - model) / error, in the order of `times`.
    pub(crate) fn residuals_in_time(&self, model: &impl LightCurve) -> Result<Vec<f64>, ModelError> {
        let magnifications = self.magnifications(model)?;
        let fluxes = self.solve(&magnifications)?.fluxes;
        let residual =
            |(datum, &a): (&Datum, &f64)| (datum.flux - fluxes[datum.dataset].at(a)) * datum.weight.sqrt();
        Ok(self.data.iter().zip(&magnifications).map(residual).collect())
    }

    /// Where each point's observer has the Sun, as [`GeocentricFrame::sun_offset`] gives it for the Earth.
    pub(crate) fn sun_offsets(&self, frame: &GeocentricFrame, observers: &Observers) -> Vec<Position> {
        let observers = Vec::from_iter(self.names.iter().map(|name| observers.get(name)));
        let offset = |(&time, datum): (&f64, &Datum)| {
            frame.sun_offset(time)
                + observers[datum.dataset].map_or(Position::ZERO, |own| frame.displacement(own, time))
        };
        self.times.iter().zip(&self.data).map(offset).collect()
    }

    pub(crate) fn limb(&self, index: usize) -> Option<f64> {
        self.limbs[self.data[index].dataset]
    }

    pub(super) fn magnifications(&self, model: &impl LightCurve) -> Result<Vec<f64>, ModelError> {
        model.as_observed(self)
    }

    pub(super) fn solve(&self, magnifications: &[f64]) -> Result<Solved, ModelError> {
        let points = || self.data.iter().zip(magnifications);
        let regress = |weight: &dyn Fn(usize) -> f64| {
            let mut sums = vec![Regression::default(); self.limbs.len()];
            points()
                .enumerate()
                .for_each(|(i, (datum, &a))| sums[datum.dataset].add(a, datum.flux, weight(i)));
            sums
        };
        let overflow =
            || ModelError::Invalid("chi2 overflows: the fluxes are too large for their errors".into());
        let best_fluxes = |sums: &[Regression]| match &self.flux_priors {
            None => Ok((sums.iter().map(Regression::solve).collect(), 0.0, None)),
            Some(priors) => settle(priors, sums, &self.levels)
                .map(|Settled { fluxes, penalty, covariance }| (fluxes, penalty, Some(covariance)))
                .ok_or_else(overflow),
        };
        let mut sums = regress(&|index| self.data[index].weight);
        let (mut fluxes, mut penalty, mut covariance): (Vec<Fluxes>, _, _) = best_fluxes(&sums)?;
        let squared = |fluxes: &[Fluxes], (datum, &a): (&Datum, &f64)| {
            (datum.flux - fluxes[datum.dataset].at(a)).powi(2) * datum.weight
        };
        let mut weights = Vec::new();
        let misfit: f64 = if let Some(likelihood) = &self.likelihood {
            let fill = |squares: &mut Vec<f64>, fluxes: &[Fluxes]| {
                squares.clear();
                squares.extend(points().map(|point| squared(fluxes, point)));
            };
            for _ in 0..REWEIGHINGS {
                fill(&mut weights, &fluxes);
                likelihood
                    .weigh(&mut weights, &Residuals { data: &self.data, magnifications, fluxes: &fluxes });
                weights.iter_mut().zip(&self.data).for_each(|(share, datum)| *share *= datum.weight);
                sums = regress(&|index| weights[index]);
                (fluxes, penalty, covariance) = best_fluxes(&sums)?;
            }
            let mut squares = Vec::new();
            fill(&mut squares, &fluxes);
            likelihood.deviance(&squares, &Residuals { data: &self.data, magnifications, fluxes: &fluxes })?
        } else {
            points().map(|point| squared(&fluxes, point)).sum()
        };
        let chi2 = misfit + penalty;
        if chi2.is_finite() {
            Ok(Solved { sums, fluxes, chi2, weights, covariance })
        } else {
            Err(overflow())
        }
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
