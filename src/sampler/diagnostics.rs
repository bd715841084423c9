//! Moments of a chain, and how far they can be trusted.

use nalgebra::{DMatrix, DVector};

use super::Score;

pub struct Moments {
    pub mean: DVector<f64>,
    pub covariance: DMatrix<f64>,
}

impl Moments {
    /// Of at least one point.
    pub fn of(points: &[DVector<f64>]) -> Self {
        let (origin, n) = (&points[0], points[0].len());
        let (mut sum, mut covariance) = (DVector::zeros(n), DMatrix::zeros(n, n));
        let mut offset = DVector::zeros(n);
        for point in points {
            point.sub_to(origin, &mut offset);
            sum += &offset;
            covariance.ger(1.0, &offset, &offset, 1.0);
        }
        let shift = sum / points.len() as f64;
        covariance.ger(-1.0, &shift, &shift, 1.0 / points.len() as f64);
        Self { mean: origin + shift, covariance }
    }
}

struct Series {
    mean: f64,
    variance: f64,
    effective: f64,
}

/// The autocorrelations are summed in pairs while the pairs are positive and falling (Geyer 1992).
fn summarise(values: &[f64]) -> Series {
    // Averaging in blocks keeps the cost linear, and leaves the variance of the mean as it was.
    const MOST_BLOCKS: usize = 1000;
    let n = values.len() as f64;
    let mean = values[0] + values.iter().map(|value| value - values[0]).sum::<f64>() / n;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / n;
    let width = values.len().div_ceil(MOST_BLOCKS);
    let blocks: Vec<f64> = values
        .chunks_exact(width)
        .map(|block| block.iter().map(|v| v - mean).sum::<f64>() / width as f64)
        .collect();
    let count = blocks.len() as f64;
    let at_lag = |lag: usize| blocks.iter().zip(&blocks[lag..]).map(|(a, b)| a * b).sum::<f64>() / count;
    let (mut sum, mut previous) = (-at_lag(0), f64::INFINITY);
    for lag in (1..blocks.len()).step_by(2) {
        previous = previous.min(at_lag(lag - 1) + at_lag(lag));
        if previous <= 0.0 {
            break;
        }
        sum += 2.0 * previous;
    }
    let effective = if variance > 0.0 && sum > 0.0 { (variance * count / sum).clamp(1.0, n) } else { 1.0 };
    Series { mean, variance, effective }
}

pub fn effective_sample_size(values: &[f64]) -> f64 {
    summarise(values).effective
}

/// The difference between the means of the first tenth and the last half, in standard errors (Geweke 1992).
pub fn geweke(values: &[f64]) -> f64 {
    let (early, late) =
        (summarise(&values[..values.len().div_ceil(10)]), summarise(&values[values.len() / 2..]));
    let error = (early.variance / early.effective + late.variance / late.effective).sqrt();
    if error > 0.0 { (early.mean - late.mean).abs() / error } else { 0.0 }
}

/// Consecutive steps under one proposal.
#[derive(Default)]
pub struct Trace {
    pub points: Vec<DVector<f64>>,
    pub scores: Vec<Score>,
    pub accepted: usize,
}

/// The worst of any parameter.
pub struct Health {
    pub ess: f64,
    pub geweke: f64,
}

impl Trace {
    pub fn health(&self) -> Health {
        let columns =
            (0..self.points[0].len()).map(|i| self.points.iter().map(|point| point[i]).collect::<Vec<f64>>());
        columns.fold(Health { ess: f64::MAX, geweke: 0.0 }, |worst, column| Health {
            ess: effective_sample_size(&column).min(worst.ess),
            geweke: geweke(&column).max(worst.geweke),
        })
    }
}
