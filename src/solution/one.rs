//! One mode of any model: the only kind of result.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Noise;
use crate::families::{Freedom, Lensing};
use crate::fit::{Earlier, Estimate, Evidence, Family, Fitted, Interval, Mode, Sampled, Samples, View};
use crate::kains::{Basis, Bof, Result, invalid};
use crate::model::{Crossing, Fluxes, Model, Observations};
use crate::photometry::printable;
use crate::prior::Parameters;

/// The model of least chi2 in a mode.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Likeliest {
    pub model: Model,
    pub chi2: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Solution {
    /// The posterior's maximum, with the prior as a density in ln d, ln q and the standard parameters.
    pub model: Model,
    pub freedom: Freedom,
    pub noise: Noise,
    /// Absent if the source's centre crosses no caustic.
    pub crossing: Option<Crossing>,
    /// Of that model, on all points.
    pub chi2: f64,
    /// In the order of the datasets.
    pub fluxes: Vec<Fluxes>,
    /// The model's parameters, and then any crossing parameters.
    pub estimates: Vec<Estimate>,
    /// Of the same parameters.
    pub posterior: Vec<Interval>,
    pub ml: Likeliest,
    /// With unit density in t0, u0, alpha, ln d and ln q.
    pub evidence: Evidence,
    /// Against the likeliest of its list, whatever their parts: the evidence under a normalised prior, in the data's own
    /// noise.
    pub ln_odds: f64,
    /// The chi2 that those odds rest on. Only the best of the solutions that share their parts has one.
    pub loss: f64,
    /// Its Bayes statistic is -2 ln Z.
    pub bof: Bof,
    pub n_eff: f64,
    /// Of the evidence of the solutions that are listed; 0 for a rival.
    pub share: f64,
    pub basis: Basis,
    pub converged: bool,
    /// The chains' least effective sample size, and their greatest R-hat. 0 and absent without chains.
    pub ess: f64,
    pub r_hat: Option<f64>,
    /// The light curves that could not be computed on the way to it, and in its chains.
    pub failures: usize,
    /// The parameters, and then each dataset's source and blend flux.
    pub samples: Option<Samples>,
}

impl Solution {
    pub(crate) fn of_mode(View { family, data }: &View<'_, Lensing<'_>>, mode: Mode) -> Result<Self> {
        let (Some(peak), Some(ml)) = (family.model(&mode.peak.at.slots), family.model(&mode.ml.slots)) else {
            return invalid("a solution has no valid model");
        };
        let (posterior, evidence, deviance) = (mode.posterior(), mode.evidence(), mode.peak.deviance());
        let (sampled, mut estimates) = (mode.sampled, mode.peak.estimates);
        for (estimate, interval) in estimates.iter_mut().zip(&posterior).filter(|_| sampled.is_some()) {
            estimate.error = 0.5 * (interval.upper - interval.lower);
        }
        let bof = Bof::new(mode.ml.chi2, deviance, mode.peak.n_eff, data.n_points(), 0.0);
        Ok(Self {
            freedom: Freedom::clone(&family.freedom),
            noise: Noise::default(),
            crossing: family.crossing(&peak),
            chi2: mode.peak.at.chi2,
            fluxes: family.fit(data, &peak)?.fluxes,
            model: peak.model,
            estimates,
            posterior,
            ml: Likeliest { model: ml.model, chi2: mode.ml.chi2 },
            evidence,
            ln_odds: 0.0,
            loss: 0.0,
            bof: Bof { bayes: -2.0 * evidence.ln_z, ..bof },
            n_eff: mode.peak.n_eff,
            share: 0.0,
            basis: if sampled.is_some() { Basis::Chain } else { Basis::LeastSquares },
            converged: sampled.as_ref().map_or(mode.peak.converged, |chains| chains.converged),
            ess: sampled.as_ref().map_or(0.0, |chains| chains.ess),
            r_hat: sampled.as_ref().and_then(|chains| chains.r_hat),
            failures: mode.failures,
            samples: sampled.map(|chains| chains.samples),
        })
    }

    /// A star that does not vary. Its prior makes up for the unit density that a lens has in t0 and in u0, which is
    /// uniform from -1 to 1.
    pub(crate) fn constant(data: &Observations) -> Result<Self> {
        let (model, times) = (Model::constant(), data.times());
        let ln_z = (2.0 * (times[times.len() - 1] - times[0]).max(1.0)).ln();
        let unfitted = Self {
            ml: Likeliest { model: model.clone(), chi2: 0.0 },
            model,
            freedom: Freedom::default(),
            noise: Noise::default(),
            crossing: None,
            chi2: 0.0,
            fluxes: Vec::new(),
            estimates: Vec::new(),
            posterior: Vec::new(),
            evidence: Evidence { ln_z, error: None },
            ln_odds: 0.0,
            loss: 0.0,
            bof: Bof::new(0.0, -2.0 * ln_z, 0.0, 1, 0.0),
            n_eff: 0.0,
            share: 0.0,
            basis: Basis::LeastSquares,
            converged: true,
            ess: 0.0,
            r_hat: None,
            failures: 0,
            samples: None,
        };
        unfitted.restated(data)
    }

    /// The same peak beside other data, such as all points for bins. It loses any chains.
    pub(crate) fn restated(&self, data: &Observations) -> Result<Self> {
        let fit = data.fit(&self.model)?;
        let rise = fit.chi2 - self.chi2;
        let bof = Bof::new(fit.chi2, self.bof.map + rise, self.n_eff, data.n_points(), 0.0);
        Ok(Self {
            chi2: fit.chi2,
            fluxes: fit.fluxes,
            ml: Likeliest { model: self.model.clone(), chi2: fit.chi2 },
            evidence: Evidence { ln_z: self.evidence.ln_z - 0.5 * rise, error: None },
            bof: Bof { bayes: self.bof.bayes + rise, ..bof },
            basis: Basis::LeastSquares,
            ess: 0.0,
            r_hat: None,
            samples: None,
            ..self.clone()
        })
    }

    /// For the engine to carry on from.
    pub(super) fn as_earlier(&self, family: &Lensing<'_>) -> Earlier {
        let Self { evidence, r_hat, ess, converged, failures, .. } = *self;
        let limits =
            self.posterior.iter().filter_map(|range| Some((range.name.clone(), range.limit?))).collect();
        Earlier {
            peak: family.slots_of(&self.model),
            ml: Fitted { slots: family.slots_of(&self.ml.model), chi2: self.ml.chi2 },
            sampled: self.samples.clone().map(|samples| Sampled {
                samples,
                evidence,
                r_hat,
                ess,
                converged,
                limits,
            }),
            failures,
        }
    }

    /// The model of each sample, with its weight. Without chains, the peak.
    pub fn sampled_models(&self) -> Vec<(Model, f64)> {
        let Some(samples) = &self.samples else { return vec![(self.model.clone(), 1.0)] };
        let weights = samples.weights();
        self.models_of(samples).map(|(row, model)| (model, weights[row])).collect()
    }

    /// Of each row that makes one.
    pub(crate) fn models_of(&self, samples: &Samples) -> impl Iterator<Item = (usize, Model)> {
        let quantities = self.model.quantities();
        (0..samples.rows.len()).filter_map(move |row| {
            let mut model = self.model.clone();
            for quantity in &quantities {
                samples
                    .value(row, &quantity.name)
                    .map(|value| model.put(quantity.key, value))
                    .transpose()
                    .ok()?;
            }
            Some((row, model))
        })
    }

    pub fn estimate(&self, name: &str) -> Option<&Estimate> {
        self.estimates.iter().find(|estimate| estimate.name == name)
    }

    pub fn interval(&self, name: &str) -> Option<&Interval> {
        self.posterior.iter().find(|interval| interval.name == name)
    }

    /// As a prior sees them. What the model lacks is zero.
    pub(crate) fn medians(&self) -> Parameters {
        Parameters::from_fn(|parameter| self.interval(parameter.name()).map_or(0.0, |range| range.median))
    }

    /// As "close, central" for a binary lens, and otherwise the model's name.
    pub fn kind(&self) -> String {
        let caustic = self.crossing.map_or("grazing".into(), |crossing| crossing.caustic.to_string());
        match self.model.lens() {
            Some(lens) if lens.third().is_none() => format!("{}, {caustic}", lens.topology()),
            _ => self.model.name(),
        }
    }
}

impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { model, chi2, evidence, basis, .. } = self;
        let (kind, share) = (self.kind(), 100.0 * self.share);
        write!(f, "{kind}: chi2 {chi2:.2}, ln Z {evidence}, {share:.1}% of the evidence, by {basis}")?;
        f.write_str(if self.converged { "" } else { " (not converged)" })?;
        self.posterior.iter().try_for_each(|range| write!(f, "\n  {:9} {range}", printable(&range.name)))?;
        if model.is_static() { Ok(()) } else { write!(f, "\n  {:9} {}", "t_ref", model.t_ref()) }
    }
}
