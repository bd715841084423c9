//! Posterior samples as a table with named columns.

use std::f64::consts::{PI, TAU};
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::lens::Lens;
use crate::model::{Model, Trajectory};
use crate::photometry::{csv_text, printable};
use crate::prior::{Parameter, Parameters};
use crate::sampler::Chain;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Samples {
    pub names: Vec<String>,
    /// In the order of the chain, each with a value for each name.
    pub rows: Vec<Vec<f64>>,
    pub chi2: Vec<f64>,
    /// Zero unless the samples were drawn under another prior, or for earlier data.
    pub ln_weights: Vec<f64>,
}

impl Samples {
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
    pub(super) fn push<'a>(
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
            let turns = |half: f64| ((value - first) / (2.0 * half)).round();
            row.push(match name {
                "alpha" => value - TAU * turns(PI),
                "s_in" | "s_out" => value - 2.0 * turns(1.0),
                _ => value,
            });
        }
        self.rows.push(row);
        self.chi2.push(chi2);
        self.ln_weights.push(ln_weight);
    }

    /// Without d and q, which a box holds fixed.
    pub(super) fn push_parameters(&mut self, parameters: &Parameters, chi2: f64, ln_weight: f64) {
        self.push(Parameter::ALL[2..].iter().map(|&own| (own.name(), parameters.get(own))), chi2, ln_weight);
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
    pub(super) fn efficiency(&self) -> f64 {
        let squares: f64 = self.weights().iter().map(|weight| weight * weight).sum();
        if squares > 0.0 { 1.0 / (squares * self.rows.len() as f64) } else { 0.0 }
    }

    /// Each row's lens and trajectory, in a model that is otherwise `like`. None if they lack a standard parameter.
    pub(super) fn models(&self, like: &Model) -> Option<Vec<Model>> {
        let model = |row: &Vec<f64>| {
            let value = |name: &str| Some(row[self.names.iter().position(|own| own == name)?]);
            let mut model = like.clone();
            model.lens = Lens::new(value("d")?, value("q")?).ok()?;
            model.trajectory = Trajectory {
                t0: value("t0")?,
                u0: value("u0")?,
                t_e: value("tE")?,
                alpha: value("alpha")?,
                rho: value("rho")?,
            };
            Some(model)
        };
        self.rows.iter().map(model).collect()
    }

    /// The value under which this share of a column's weight lies.
    pub fn quantile(&self, name: &str, share: f64) -> Option<f64> {
        weighted_quantile(&self.column(name)?, &self.weights(), share)
    }

    pub fn to_csv(&self) -> String {
        let mut text: String =
            self.names.iter().map(|name| csv_text(name) + ",").collect::<String>() + "chi2,weight\n";
        for ((row, chi2), weight) in self.rows.iter().zip(&self.chi2).zip(self.weights()) {
            text.extend(row.iter().map(|value| format!("{value},")));
            text += &format!("{chi2},{weight:e}\n");
        }
        text
    }
}

pub(super) fn weighted_quantile(values: &[f64], weights: &[f64], share: f64) -> Option<f64> {
    let mut order: Vec<usize> = (0..values.len()).filter(|&index| weights[index] > 0.0).collect();
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    let mut left = share * weights.iter().sum::<f64>();
    let reached = order.iter().find(|&&index| {
        left -= weights[index];
        left <= 0.0
    });
    reached.or(order.last()).map(|&index| values[index])
}

impl fmt::Display for Samples {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} samples; medians and 68.3% intervals:", self.rows.len())?;
        for name in &self.names {
            if let [Some(low), Some(median), Some(high)] =
                [0.158_65, 0.5, 0.841_35].map(|share| self.quantile(name, share))
            {
                let places = super::solution::decimals(0.5 * (high - low));
                write!(
                    f,
                    "\n  {:10}{median:.places$}  ({low:.places$} to {high:.places$})",
                    printable(name)
                )?;
            }
        }
        Ok(())
    }
}
