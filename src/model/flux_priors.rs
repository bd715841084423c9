//! Fluxes that are fixed, bounded or known from elsewhere.
//!
//! The fluxes of all datasets form one vector: each dataset's source, and then its blend.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::Fluxes;
use super::fluxes::Regression;

/// A ratio is not linear in the fluxes, so it is linearised this many times.
const RATIO_ROUNDS: usize = 6;

/// Of the weight of a dataset: what holds its source at zero where the magnification does not vary.
const RIDGE: f64 = 1e-13;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Part {
    Source,
    Blend,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum FluxPrior {
    /// Fixed, if the two are equal.
    Bounds {
        dataset: usize,
        part: Part,
        low: f64,
        high: f64,
    },
    Normal {
        dataset: usize,
        part: Part,
        value: f64,
        error: f64,
    },
    /// Of the source's flux in `dataset` over that in `other`.
    Ratio {
        dataset: usize,
        other: usize,
        value: f64,
        error: f64,
    },
}

/// The best fluxes under the priors.
pub(super) struct Settled {
    /// Less each dataset's level.
    pub fluxes: Vec<Fluxes>,
    /// What the priors add to chi2.
    pub penalty: f64,
    /// At this model. It is zero for a flux that lies on a bound.
    pub covariance: DMatrix<f64>,
}

/// One prior as a residual, with its derivatives by two of the fluxes.
struct Term {
    residual: f64,
    slopes: [(usize, f64); 2],
}

impl FluxPrior {
    fn term(&self, fluxes: &DVector<f64>, offsets: &DVector<f64>) -> Option<Term> {
        match *self {
            Self::Bounds { .. } => None,
            Self::Normal { dataset, part, value, error } => {
                let own = 2 * dataset + part as usize;
                let residual = (fluxes[own] + offsets[own] - value) / error;
                Some(Term { residual, slopes: [(own, 1.0 / error), (own, 0.0)] })
            }
            Self::Ratio { dataset, other, value, error } => {
                let (own, other) = (2 * dataset, 2 * other);
                let per_flux = if fluxes[other] > 0.0 { 1.0 / fluxes[other] } else { 0.0 };
                let ratio = fluxes[own] * per_flux;
                let slopes = [(own, per_flux / error), (other, -ratio * per_flux / error)];
                Some(Term { residual: (ratio - value) / error, slopes })
            }
        }
    }
}

/// Minimises x . normal x - 2 x . pull within bounds, by active sets. It gives the inverse of `normal` among the
/// fluxes that are left free.
fn within_bounds(
    normal: &DMatrix<f64>,
    pull: &DVector<f64>,
    bounds: &[[f64; 2]],
    x: &mut DVector<f64>,
) -> Option<DMatrix<f64>> {
    let count = x.len();
    let mut is_held: Vec<bool> = (0..count).map(|i| bounds[i].contains(&x[i])).collect();
    let mut covariance = DMatrix::zeros(count, count);
    for _ in 0..4 * count {
        let is_free = |i: usize, j: usize| !is_held[i] && !is_held[j];
        let reduced = DMatrix::from_fn(count, count, |i, j| {
            if is_free(i, j) { normal[(i, j)] } else { f64::from(u8::from(i == j)) }
        });
        let inverse = reduced.cholesky()?.inverse();
        covariance = DMatrix::from_fn(count, count, |i, j| if is_free(i, j) { inverse[(i, j)] } else { 0.0 });
        let step = &covariance * (pull - normal * &*x);
        let bound_ahead = |i: usize| bounds[i][usize::from(step[i] > 0.0)];
        let reaches = (0..count).filter(|&i| step[i] != 0.0).map(|i| (i, (bound_ahead(i) - x[i]) / step[i]));
        if let Some((first, share)) =
            reaches.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, share)| *share < 1.0)
        {
            *x += &step * share;
            (x[first], is_held[first]) = (bound_ahead(first), true);
            continue;
        }
        *x += &step;
        let downhill = pull - normal * &*x;
        let wants_in = |&i: &usize| {
            is_held[i] && downhill[i] != 0.0 && x[i] != bounds[i][usize::from(downhill[i] > 0.0)]
        };
        let Some(released) = (0..count).find(wants_in) else { break };
        is_held[released] = false;
    }
    Some(covariance)
}

/// None if the sums are not finite.
pub(super) fn settle(priors: &[FluxPrior], sums: &[Regression], levels: &[f64]) -> Option<Settled> {
    let count = 2 * sums.len();
    let offsets = DVector::from_fn(count, |i, _| if i % 2 == 1 { levels[i / 2] } else { 0.0 });
    let (mut normal, mut pull) = (DMatrix::zeros(count, count), DVector::zeros(count));
    let (mut x, mut bounds) = (DVector::zeros(count), Vec::new());
    for (dataset, sum) in sums.iter().enumerate() {
        let (source, blend, free) = (2 * dataset, 2 * dataset + 1, sum.solve());
        let ([squares, first, weight], [product, flux]) = sum.normal_equations();
        normal[(source, source)] = squares + RIDGE * weight + f64::MIN_POSITIVE;
        normal[(blend, blend)] = weight + f64::MIN_POSITIVE;
        (normal[(source, blend)], normal[(blend, source)]) = (first, first);
        (pull[source], pull[blend], x[source], x[blend]) = (product, flux, free.source, free.blend);
        bounds.extend([[0.0, f64::INFINITY], [f64::NEG_INFINITY, f64::INFINITY]]);
    }
    for prior in priors {
        if let &FluxPrior::Bounds { dataset, part, low, high } = prior {
            let own = 2 * dataset + part as usize;
            let low = (low - offsets[own]).max(if part == Part::Source { 0.0 } else { f64::NEG_INFINITY });
            bounds[own] = [low, (high - offsets[own]).max(low)];
            x[own] = x[own].max(bounds[own][0]).min(bounds[own][1]);
        }
    }
    let has_ratio = priors.iter().any(|prior| matches!(prior, FluxPrior::Ratio { .. }));
    let mut covariance = DMatrix::zeros(0, 0);
    for _ in 0..if has_ratio { RATIO_ROUNDS } else { 1 } {
        let (mut normal, mut pull) = (normal.clone(), pull.clone());
        for Term { residual, slopes } in priors.iter().filter_map(|prior| prior.term(&x, &offsets)) {
            let aim = slopes.iter().map(|&(i, slope)| slope * x[i]).sum::<f64>() - residual;
            for (i, slope) in slopes {
                pull[i] += slope * aim;
                slopes.iter().for_each(|&(j, other)| normal[(i, j)] += slope * other);
            }
        }
        covariance = within_bounds(&normal, &pull, &bounds, &mut x)?;
    }
    let penalty =
        priors.iter().filter_map(|prior| prior.term(&x, &offsets)).map(|term| term.residual.powi(2)).sum();
    let fluxes = x.as_slice().chunks(2).map(|pair| Fluxes { source: pair[0], blend: pair[1] }).collect();
    Some(Settled { fluxes, penalty, covariance })
}
