//! A box's statistics under a prior, which need not be the one that its chain sampled.

use std::fmt;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::box_fit::{BoxFit, ln_prior};
use super::error::{Result, invalid};
use super::sub_box::parameters_at;
use super::{Bof, Statistic, SubBox};
use crate::model::Passage;
use crate::prior::{Parameters, Prior, PriorMap, ln_sum_exp};
use crate::sampler::{Chain, Sample, ln_volume};

/// What a result's statistics rest on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Basis {
    LeastSquares,
    Chain,
}

impl fmt::Display for Basis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Chain { "chain" } else { "least squares" })
    }
}

/// What one box holds.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct BoxResult {
    /// Its place among the run's boxes.
    pub index: usize,
    pub sub_box: SubBox,
    pub basis: Basis,
    /// The model of least chi2 - 2 ln prior, with those two.
    pub best: Parameters,
    pub chi2: f64,
    pub ln_prior: f64,
    /// The model of least chi2, which `bof.ml` is of.
    pub likeliest: Parameters,
    pub n_eff: f64,
    /// ln det(2 pi C), in the crossing parameters.
    pub ln_volume: f64,
    pub n_points: usize,
    /// Of this box alone, without its mirror image.
    pub bof: Bof,
    /// The chain's effective sample size under this prior; 0 without a chain.
    pub ess: f64,
    /// False for a chain that ran out of steps.
    pub converged: bool,
}

impl BoxResult {
    /// The model that a statistic points to.
    pub fn parameters(&self, statistic: Statistic) -> &Parameters {
        if statistic == Statistic::Ml { &self.likeliest } else { &self.best }
    }
}

impl fmt::Display for BoxResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Bof { ml, map, bic, bayes } = self.bof;
        writeln!(f, "{}", self.best)?;
        write!(
            f,
            "ML {ml:.2}, MAP {map:.2}, BIC {bic:.2}, Bayes {bayes:.2}; N_eff {:.2}, by {}",
            self.n_eff, self.basis
        )?;
        f.write_str(if self.converged { "" } else { " (not converged)" })
    }
}

/// How boxes are turned into results.
pub(super) struct Assessor<'a> {
    pub prior: &'a Prior,
    pub n_points: usize,
    /// The full data's chi2 less that of the thinned data.
    pub chi2_offset: f64,
}

/// A chain's samples, seen under another prior.
struct Reweighted {
    /// ln of the mean weight: how the box's evidence changes.
    ln_gain: f64,
    /// The share of the samples that still count.
    efficiency: f64,
    /// How far the mean deviance moves, beside how far its least moves.
    n_eff_change: f64,
}

impl Assessor<'_> {
    /// ln of the new prior over the old, for each sample.
    pub fn ln_weights(&self, map: &PriorMap, chain: &Chain) -> Result<Vec<f64>> {
        let ln_weight = |sample: &Sample| {
            Ok(ln_prior(self.prior, map, &sample.x)?
                .map_or(f64::NEG_INFINITY, |new| new - sample.score.ln_prior))
        };
        chain.samples.iter().map(ln_weight).collect()
    }

    fn reweigh(chain: &Chain, ln_weights: &[f64], least_shift: f64) -> Reweighted {
        let (count, ln_total) = (ln_weights.len() as f64, ln_sum_exp(ln_weights.iter().copied()));
        let (mut squares, mut old_mean, mut new_mean) = (0.0, 0.0, 0.0);
        for (sample, ln_weight) in chain.samples.iter().zip(ln_weights) {
            let (weight, above) =
                ((ln_weight - ln_total).exp(), sample.score.deviance() - chain.best.score.deviance());
            squares += weight * weight;
            old_mean += above / count;
            new_mean += if weight > 0.0 { weight * (above - 2.0 * ln_weight) } else { 0.0 };
        }
        Reweighted {
            ln_gain: ln_total - count.ln(),
            efficiency: 1.0 / (count * squares),
            n_eff_change: new_mean - least_shift - old_mean,
        }
    }

    pub fn assess(&self, index: usize, fit: &BoxFit, map: &PriorMap) -> Result<BoxResult> {
        let reported = |x: &[f64]| {
            let Some(passage) = Passage::between(map.caustic(), x[0], x[1]) else {
                return invalid(format!("the stored fit of the box {} crosses no caustic", fit.sub_box));
            };
            let parameters = parameters_at(map, &passage, x);
            Ok(if self.prior.prefers_mirror(&parameters)? { parameters.mirrored() } else { parameters })
        };
        let prior_at =
            |x: &[f64]| -> Result<f64> { Ok(ln_prior(self.prior, map, x)?.unwrap_or(f64::NEG_INFINITY)) };
        let scored = |x, chi2: f64| -> Result<_> { Ok(Scored { x, chi2, ln_prior: prior_at(x)? }) };
        let mut best = scored(&fit.x, fit.chi2)?;
        let fitted_volume = ln_volume(&DMatrix::from_row_slice(5, 5, &fit.covariance));
        let (mut basis, mut n_eff, mut volume, mut ess) =
            (Basis::LeastSquares, fit.n_eff, fitted_volume, 0.0);
        if let Some(chain) = &fit.chain {
            let ln_weights = self.ln_weights(map, chain)?;
            let samples = chain.samples.iter().zip(&ln_weights).map(|(sample, ln_weight)| Scored {
                x: &sample.x,
                chi2: sample.score.chi2,
                ln_prior: sample.score.ln_prior + ln_weight,
            });
            let rivals = samples.chain([scored(&chain.best.x, chain.best.score.chi2)?]);
            best = rivals
                .fold(best, |best, rival| if rival.deviance() < best.deviance() { rival } else { best });
            let least_shift = best.deviance() - chain.best.score.deviance();
            let seen = Self::reweigh(chain, &ln_weights, least_shift);
            if let Some(own_volume) = chain.ln_volume().filter(|_| seen.ln_gain.is_finite()) {
                (basis, n_eff) = (Basis::Chain, (chain.n_eff + seen.n_eff_change).max(0.0));
                volume = Some(own_volume + least_shift + 2.0 * seen.ln_gain);
                ess = chain.ess.min(chain.samples.len() as f64) * seen.efficiency;
            }
        }
        let (offset, ln_volume) = (self.chi2_offset, volume.unwrap_or(f64::NEG_INFINITY));
        Ok(BoxResult {
            index,
            sub_box: fit.sub_box,
            basis,
            best: reported(best.x)?,
            chi2: best.chi2 + offset,
            ln_prior: best.ln_prior,
            likeliest: reported(&fit.x)?,
            n_eff,
            ln_volume,
            n_points: self.n_points,
            bof: Bof::new(fit.chi2 + offset, best.deviance() + offset, n_eff, self.n_points, ln_volume),
            ess,
            converged: fit.chain.as_ref().is_none_or(|chain| chain.converged),
        })
    }
}

struct Scored<'a> {
    x: &'a [f64],
    chi2: f64,
    ln_prior: f64,
}

impl Scored<'_> {
    fn deviance(&self) -> f64 {
        self.chi2 - 2.0 * self.ln_prior
    }
}
