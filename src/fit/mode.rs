//! What the engine finds.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Estimate, Interval, Limit, Samples};

/// The integral of likelihood times prior over one mode.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Evidence {
    pub ln_z: f64,
    /// The standard error of `ln_z`. Absent where that is no integral, but Laplace's estimate.
    pub error: Option<f64>,
}

impl fmt::Display for Evidence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ln_z = self.ln_z;
        f.pad(&self.error.map_or(format!("{ln_z:.1}"), |error| format!("{ln_z:.2} ± {error:.2}")))
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Fitted {
    pub slots: Vec<f64>,
    pub chi2: f64,
}

/// A maximum of the posterior, and what its curvature says.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Peak {
    pub at: Fitted,
    pub ln_prior: f64,
    pub ln_z: f64,
    pub estimates: Vec<Estimate>,
    /// The number of parameters that are constrained.
    pub n_eff: f64,
    pub converged: bool,
}

impl Peak {
    pub fn deviance(&self) -> f64 {
        self.at.chi2 - 2.0 * self.ln_prior
    }
}

/// What chains say of a mode.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Sampled {
    pub samples: Samples,
    pub evidence: Evidence,
    pub r_hat: Option<f64>,
    pub ess: f64,
    pub converged: bool,
    /// The values that the data bound on one side only. Only a limit's side counts.
    pub limits: Vec<(String, Limit)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Mode {
    pub peak: Peak,
    /// The least chi2.
    pub ml: Fitted,
    pub sampled: Option<Sampled>,
    /// Light curves that could not be computed.
    pub failures: usize,
}

impl Mode {
    pub fn evidence(&self) -> Evidence {
        self.sampled.as_ref().map_or(Evidence { ln_z: self.peak.ln_z, error: None }, |own| own.evidence)
    }

    pub fn posterior(&self) -> Vec<Interval> {
        let (samples, limits) =
            self.sampled.as_ref().map_or((None, &[][..]), |own| (Some(&own.samples), &own.limits));
        let limit = |name: &str| limits.iter().find(|(own, _)| own == name).map(|(_, limit)| *limit);
        self.peak.estimates.iter().map(|own| own.interval(samples, limit(&own.name))).collect()
    }

    /// Whether `peak` should stand for it in place of its own. A peak that fits worse than most of the samples is a spike of
    /// the prior, and says little of the mode however high it is.
    pub(super) fn prefers(&self, peak: &Peak) -> bool {
        let is_spike = |peak: &Peak| {
            self.sampled.as_ref().is_some_and(|Sampled { samples, .. }| {
                let better =
                    samples.chi2.iter().zip(samples.weights()).filter(|(chi2, _)| **chi2 < peak.at.chi2);
                better.map(|(_, weight)| weight).sum::<f64>() > 0.5
            })
        };
        (is_spike(peak), peak.deviance()) < (is_spike(&self.peak), self.peak.deviance())
    }

    /// Takes in a mode that it holds.
    pub(super) fn absorb(&mut self, other: Self) {
        self.failures += other.failures;
        if other.ml.chi2 < self.ml.chi2 {
            self.ml = other.ml;
        }
    }
}
