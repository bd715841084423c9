//! One mode of the binary lens, as it is reported and stored.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::families::Binary;
use crate::fit::{Earlier, Estimate, Evidence, Family, Fitted, Interval, Mode, Sampled, Samples, View};
use crate::kains::{Basis, Bof, Result, invalid};
use crate::lens::Lens;
use crate::model::{Crossing, Fluxes, Model, Trajectory};
use crate::photometry::printable;

/// The model of least chi2 in a mode.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Likeliest {
    pub model: Model,
    pub chi2: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(remote = "Self")]
#[non_exhaustive]
pub struct Solution {
    /// The posterior's maximum, with the prior as a density in ln d, ln q and the standard parameters.
    pub model: Model,
    /// Absent if the source's centre crosses no caustic.
    pub crossing: Option<Crossing>,
    /// Of that model, on all points.
    pub chi2: f64,
    /// In the order of the datasets.
    pub fluxes: Vec<Fluxes>,
    /// The standard parameters, any second-order ones, then the crossing parameters.
    pub estimates: Vec<Estimate>,
    /// Of the same parameters.
    #[serde(default)]
    pub posterior: Vec<Interval>,
    #[serde(default = "placeholder")]
    pub ml: Likeliest,
    #[serde(default)]
    pub evidence: Evidence,
    /// Its Bayes statistic is -2 ln Z.
    pub bof: Bof,
    pub n_eff: f64,
    /// Of the evidence of all solutions.
    pub share: f64,
    pub basis: Basis,
    pub converged: bool,
    /// The chains' least effective sample size, and their greatest R-hat. 0 and absent without chains.
    pub ess: f64,
    #[serde(default)]
    pub r_hat: Option<f64>,
    /// The light curves that could not be computed on the way to it, and in its chains.
    #[serde(default)]
    pub failures: usize,
    pub samples: Option<Samples>,
}

fn placeholder() -> Likeliest {
    let path = Trajectory { t0: 0.0, u0: 1.0, t_e: 1.0, alpha: 0.0, rho: 0.0 };
    let model = Lens::new(1.0, 1.0).ok().and_then(|lens| Model::new(lens, path).ok());
    Likeliest { model: model.expect("the values are valid"), chi2: 0.0 }
}

impl Serialize for Solution {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Self::serialize(self, serializer)
    }
}

/// Version 0.1.0 stored no posterior. Its model is that of least chi2, and its evidence is in its Bayes statistic.
impl<'de> Deserialize<'de> for Solution {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut own = Self::deserialize(deserializer)?;
        if !own.samples.as_ref().is_none_or(Samples::is_whole) {
            return Err(serde::de::Error::custom("a solution's samples are ragged"));
        } else if own.posterior.is_empty() {
            own.posterior = own.estimates.iter().map(|it| it.interval(own.samples.as_ref(), None)).collect();
            own.ml = Likeliest { model: own.model.clone(), chi2: own.chi2 };
            own.evidence = Evidence { ln_z: -0.5 * own.bof.bayes, error: None };
        }
        Ok(own)
    }
}

impl Solution {
    pub(super) fn of_mode(View { family, data }: &View<'_, Binary<'_>>, mode: Mode) -> Result<Self> {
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
            crossing: family.crossing(&peak),
            chi2: mode.peak.at.chi2,
            fluxes: family.fit(data, &peak)?.fluxes,
            model: peak.model,
            estimates,
            posterior,
            ml: Likeliest { model: ml.model, chi2: mode.ml.chi2 },
            evidence,
            bof: Bof { bayes: -2.0 * evidence.ln_z, ..bof },
            n_eff: mode.peak.n_eff,
            share: 0.0,
            basis: if sampled.is_some() { Basis::Chain } else { Basis::LeastSquares },
            converged: sampled.as_ref().map_or(mode.peak.converged, |own| own.converged),
            ess: sampled.as_ref().map_or(0.0, |own| own.ess),
            r_hat: sampled.as_ref().and_then(|own| own.r_hat),
            failures: mode.failures,
            samples: sampled.map(|own| own.samples),
        })
    }

    /// For the engine to carry on from.
    pub(super) fn as_earlier(&self, family: &Binary<'_>) -> Earlier {
        let Self { evidence, r_hat, ess, converged, failures, .. } = *self;
        let limits = self.posterior.iter().filter_map(|own| Some((own.name.clone(), own.limit?))).collect();
        Earlier {
            peak: family.slots_of(&self.model, &[]),
            ml: Fitted { slots: family.slots_of(&self.ml.model, &[]), chi2: self.ml.chi2 },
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

    /// Without chains, `converged` is of its descent.
    pub(super) fn has_converged_chains(&self) -> bool {
        self.samples.is_some() && self.converged
    }

    pub fn estimate(&self, name: &str) -> Option<&Estimate> {
        self.estimates.iter().find(|estimate| estimate.name == name)
    }

    pub fn interval(&self, name: &str) -> Option<&Interval> {
        self.posterior.iter().find(|interval| interval.name == name)
    }

    /// As "close, central".
    pub fn kind(&self) -> String {
        let caustic = self.crossing.map_or("grazing".into(), |crossing| crossing.caustic.to_string());
        format!("{}, {caustic}", self.model.lens.topology())
    }
}

impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { chi2, evidence, basis, .. } = self;
        let (kind, share) = (self.kind(), 100.0 * self.share);
        write!(f, "{kind}: chi2 {chi2:.2}, ln Z {evidence}, {share:.1}% of the evidence, by {basis}")?;
        f.write_str(if self.converged { "" } else { " (not converged)" })?;
        self.posterior.iter().try_for_each(|own| write!(f, "\n  {:10}{own}", printable(&own.name)))
    }
}
