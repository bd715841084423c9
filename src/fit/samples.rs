//! Posterior samples as a table with named columns.

use std::f64::consts::TAU;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Interval, Limit};
use crate::photometry::{csv_table, csv_text, printable};
use crate::sampler::Chain;
use crate::sorting::SortByValue;

/// The percentiles of a Gaussian's mean and of one error to either side.
pub(crate) const ONE_SIGMA: [f64; 3] = [0.158_65, 0.5, 0.841_35];

/// Of the posterior, on the right side of a limit.
const LIMIT_SHARE: f64 = 0.95;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Samples {
    pub names: Vec<String>,
    /// In the order of the chain, each with a value for each name.
    pub rows: Vec<Vec<f64>>,
    pub chi2: Vec<f64>,
    /// Zero unless the samples were drawn under another prior, or for earlier data.
    pub ln_weights: Vec<f64>,
}

/// Of the columns that come round again.
pub(super) fn period_of(name: &str) -> Option<f64> {
    match name {
        "alpha" | "psi" => Some(TAU),
        "s_in" | "s_out" => Some(2.0),
        _ => None,
    }
}

impl Samples {
    pub(crate) fn is_whole(&self) -> bool {
        [self.chi2.len(), self.ln_weights.len()] == [self.rows.len(); 2]
            && self.rows.iter().all(|row| row.len() == self.names.len())
    }

    /// A chain whose coordinates have these names.
    pub fn of_chain(chain: &Chain, names: &[String]) -> Self {
        let mut samples = Self::default();
        for sample in &chain.samples {
            samples.push(
                names.iter().map(String::as_str).zip(sample.x.iter().copied()),
                sample.score.chi2,
                0.0,
            );
        }
        samples
    }

    /// Angles and abscissae are kept within half a turn of the first row's.
    pub(crate) fn push<'a>(
        &mut self,
        values: impl IntoIterator<Item = (&'a str, f64)>,
        chi2: f64,
        ln_weight: f64,
    ) {
        let mut row = Vec::new();
        for (column, (name, value)) in values.into_iter().enumerate() {
            let Some(first) = self.rows.first().map(|first| first[column]) else {
                self.names.push(name.into());
                row.push(value);
                continue;
            };
            row.push(
                value - period_of(name).map_or(0.0, |period| period * ((value - first) / period).round()),
            );
        }
        self.rows.push(row);
        self.chi2.push(chi2);
        self.ln_weights.push(ln_weight);
    }

    pub(crate) fn value(&self, row: usize, name: &str) -> Option<f64> {
        Some(self.rows[row][self.names.iter().position(|own| own == name)?])
    }

    /// The row for which `value` is least.
    pub(crate) fn least(&self, value: impl Fn(usize) -> f64) -> Option<usize> {
        (0..self.rows.len()).min_by(|&a, &b| value(a).total_cmp(&value(b)))
    }

    /// At most `count` rows that stand for equal weights, in order.
    pub(crate) fn evenly(&self, count: usize) -> impl Iterator<Item = usize> {
        let (count, mut sum) = (count.min(self.rows.len()) as f64, 0.5);
        self.weights().into_iter().enumerate().flat_map(move |(row, weight)| {
            let before = sum as usize;
            sum += weight * count;
            std::iter::repeat_n(row, sum as usize - before)
        })
    }

    pub fn column(&self, name: &str) -> Option<Vec<f64>> {
        let column = self.names.iter().position(|own| own == name)?;
        Some(self.rows.iter().map(|row| row[column]).collect())
    }

    /// They sum to 1, unless the prior rules out every sample.
    pub fn weights(&self) -> Vec<f64> {
        let ln_total = crate::prior::ln_sum_exp(self.ln_weights.iter().copied());
        self.ln_weights
            .iter()
            .map(|own| if ln_total.is_finite() { (own - ln_total).exp() } else { 0.0 })
            .collect()
    }

    /// The share of the rows that the weights leave effective (Kish).
    pub(crate) fn efficiency(&self) -> f64 {
        let squares: f64 = self.weights().iter().map(|weight| weight * weight).sum();
        if squares > 0.0 { 1.0 / (squares * self.rows.len() as f64) } else { 0.0 }
    }

    /// With a limit on the side of `limit`, if that is given.
    pub(crate) fn interval(&self, name: &str, limit: Option<Limit>) -> Option<Interval> {
        let (column, weights) = (self.column(name)?, self.weights());
        let [lower, median, upper] = weighted_quantiles(&column, &weights, ONE_SIGMA)?;
        let limit = limit.and_then(|side| {
            let [low, high] = weighted_quantiles(&column, &weights, [1.0 - LIMIT_SHARE, LIMIT_SHARE])?;
            Some(if matches!(side, Limit::Upper(_)) { Limit::Upper(high) } else { Limit::Lower(low) })
        });
        Some(Interval { name: name.into(), lower, median, upper, limit })
    }

    /// The value under which this share of a column's weight lies.
    pub fn quantile(&self, name: &str, share: f64) -> Option<f64> {
        Some(weighted_quantiles(&self.column(name)?, &self.weights(), [share])?[0])
    }

    pub fn to_csv(&self) -> String {
        let header = self.names.iter().map(|name| csv_text(name)).chain(["chi2", "weight"].map(String::from));
        let rows = self.rows.iter().zip(&self.chi2).zip(self.weights()).map(|((row, chi2), weight)| {
            row.iter().chain([chi2]).map(f64::to_string).chain([format!("{weight:e}")]).collect()
        });
        csv_table([header.collect()].into_iter().chain(rows))
    }
}

/// None if nothing has weight.
pub(crate) fn weighted_quantiles<const N: usize>(
    values: &[f64],
    weights: &[f64],
    shares: [f64; N],
) -> Option<[f64; N]> {
    let mut order: Vec<usize> = (0..values.len()).filter(|&index| weights[index] > 0.0).collect();
    order.sort_by_value(|&index| values[index]);
    let last = order.last()?;
    Some(shares.map(|share| {
        let mut left = share * weights.iter().sum::<f64>();
        let reached = order.iter().find(|&&index| {
            left -= weights[index];
            left <= 0.0
        });
        values[*reached.unwrap_or(last)]
    }))
}

impl fmt::Display for Samples {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} samples; medians and 68.3% intervals:", self.rows.len())?;
        for Interval { name, lower, median, upper, .. } in
            self.names.iter().filter_map(|name| self.interval(name, None))
        {
            let places = super::estimate::decimals(0.5 * (upper - lower));
            write!(
                f,
                "\n  {:10}{median:.places$}  ({lower:.places$} to {upper:.places$})",
                printable(&name)
            )?;
        }
        Ok(())
    }
}
