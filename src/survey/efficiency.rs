//! The chance of detecting a planet, over d and q; or its sum over many events.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::kains::{Result, invalid};
use crate::photometry::csv_table;

/// In the logarithm: values this near are one node's.
const SAME: f64 = 1e-8;

/// On rising values of two quantities, such as d and q.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Efficiency {
    pub d: Vec<f64>,
    pub q: Vec<f64>,
    /// A row for each q. None where the grid has no node.
    pub values: Vec<Vec<Option<f64>>>,
}

/// The nodes to either side in the logarithm, with their weights. None beyond the ends.
pub(super) fn beside(nodes: &[f64], value: f64) -> Option<[(usize, f64); 2]> {
    let above = nodes.partition_point(|node| node.ln() < value.ln() - SAME);
    if (nodes.get(above)? / value).ln() < SAME {
        return Some([(above, 1.0), (above, 0.0)]);
    }
    let below = above.checked_sub(1)?;
    let share = (value / nodes[below]).ln() / (nodes[above] / nodes[below]).ln();
    Some([(below, 1.0 - share), (above, share)])
}

impl Efficiency {
    /// With no values yet, on every d and q of these.
    pub(super) fn over(points: impl Iterator<Item = [f64; 2]> + Clone) -> Self {
        let [d, q] = [0, 1].map(|axis| {
            let mut nodes = Vec::from_iter(points.clone().map(|point| point[axis]));
            nodes.sort_by(f64::total_cmp);
            nodes.dedup_by(|a, b| (*a / *b).ln() < SAME);
            nodes
        });
        Self { values: vec![vec![None; d.len()]; q.len()], d, q }
    }

    /// Linear in ln d and ln q between the nodes. None outside them.
    pub fn at(&self, d: f64, q: f64) -> Option<f64> {
        let (columns, rows) = (beside(&self.d, d)?, beside(&self.q, q)?);
        let corners = rows.into_iter().flat_map(|(row, up)| {
            columns.map(|(column, across)| Some(up * across * self.values[row][column]?))
        });
        corners.sum()
    }

    /// Of another event, on the same grid.
    pub fn add(&mut self, other: &Self) -> Result<()> {
        if (&self.d, &self.q) != (&other.d, &other.q) {
            return invalid("efficiencies add up only on one grid");
        }
        for (sum, value) in self.values.iter_mut().flatten().zip(other.values.iter().flatten()) {
            *sum = sum.zip(*value).map(|(sum, value)| sum + value);
        }
        Ok(())
    }

    /// Each node's two quantities and its value.
    pub fn nodes(&self) -> impl Iterator<Item = [f64; 3]> {
        self.q
            .iter()
            .zip(&self.values)
            .flat_map(|(q, row)| self.d.iter().zip(row).filter_map(|(d, value)| Some([*d, *q, (*value)?])))
    }

    pub fn to_csv(&self, names: [&str; 3]) -> String {
        csv_table(
            [names.map(String::from).into()]
                .into_iter()
                .chain(self.nodes().map(|node| node.map(|value| value.to_string()).into())),
        )
    }
}

impl fmt::Display for Efficiency {
    /// The mean over d, for each q.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the mean over d from {:.2} to {:.2}:", self.d[0], self.d[self.d.len() - 1])?;
        self.q.iter().zip(&self.values).try_for_each(|(q, row)| {
            write!(
                f,
                "\n  q {q:.1e}  {:.3}",
                row.iter().flatten().sum::<f64>() / row.iter().flatten().count() as f64
            )
        })
    }
}
