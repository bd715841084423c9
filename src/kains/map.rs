//! Badness of fit over the (d, q) plane.

use std::collections::BTreeMap;
use std::f64::consts::LN_2;
use std::fmt;

use serde::Serialize;

use super::error::Result;
use super::{BoxResult, Grid, Node};
use crate::lens::CausticKind;
use crate::photometry::printable;
use crate::prior::ln_sum_exp;
use crate::sorting::SortByValue;

/// One node, for the central caustic or for the others.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Cell {
    pub node: Node,
    pub is_central: bool,
    /// -2 ln P(d, q | D), up to a constant. The prior is uniform in ln d and ln q.
    pub bof: f64,
    /// Above the least of the map.
    pub delta: f64,
    /// The cell's share of the posterior.
    pub probability: f64,
    /// The index of the box, or of the fit, that contributes most.
    pub best_box: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct BofMap {
    pub statistic: String,
    pub cells: Vec<Cell>,
}

impl BofMap {
    /// The paper's contours.
    pub const LEVELS: [f64; 8] = [2.3, 6.17, 11.8, 20.0, 50.0, 100.0, 250.0, 500.0];

    /// A node's boxes are summed as probabilities, each twice for its mirror image; or else the best stands for all.
    pub(super) fn new(statistic: String, boxes: &[BoxResult], values: &[f64], is_summed: bool) -> Self {
        let mut groups = BTreeMap::<_, Vec<usize>>::new();
        for (index, result) in boxes.iter().enumerate() {
            groups
                .entry((result.sub_box.caustic != CausticKind::Central, result.sub_box.node.key()))
                .or_default()
                .push(index);
        }
        let cell = |members: &Vec<usize>| {
            let best_box =
                members.iter().copied().min_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or_default();
            let summed = -2.0 * (LN_2 + ln_sum_exp(members.iter().map(|&index| -0.5 * values[index])));
            let sub_box = &boxes[best_box].sub_box;
            let bof = if is_summed { summed } else { values[best_box] };
            let is_central = sub_box.caustic == CausticKind::Central;
            Cell { node: sub_box.node, is_central, bof, delta: f64::INFINITY, probability: 0.0, best_box }
        };
        Self::of_cells(statistic, groups.values().map(cell).collect())
    }

    /// Gives each its delta and its probability.
    pub(crate) fn of_cells(statistic: String, mut cells: Vec<Cell>) -> Self {
        let least = cells.iter().map(|cell| cell.bof).fold(f64::INFINITY, f64::min);
        if least.is_finite() {
            let mass =
                |cell: &Cell| (-0.5 * (cell.bof - least)).exp() * cell.node.cell_ln_d * cell.node.cell_ln_q;
            let total: f64 = cells.iter().map(mass).sum();
            cells
                .iter_mut()
                .for_each(|cell| (cell.delta, cell.probability) = (cell.bof - least, mass(cell) / total));
        }
        Self { statistic, cells }
    }

    /// None if the prior rules out every cell.
    pub fn best(&self) -> Option<&Cell> {
        self.cells.iter().find(|cell| cell.delta == 0.0)
    }

    /// The nodes within `margin` of the best.
    pub fn within(&self, margin: f64) -> Result<Grid> {
        self.cells
            .iter()
            .filter(|cell| cell.delta <= margin)
            .map(|cell| cell.node)
            .collect::<Vec<_>>()
            .try_into()
    }

    pub fn to_csv(&self) -> String {
        let row = |cell: &Cell| {
            let Cell { node: Node { d, q, .. }, bof, delta, probability, .. } = cell;
            format!("{d},{q},{},{bof},{delta},{probability:e}\n", cell.caustic_name())
        };
        "d,q,caustic,bof,delta,probability\n".to_owned()
            + self.cells.iter().map(row).collect::<String>().as_str()
    }
}

impl Cell {
    pub fn caustic_name(&self) -> &'static str {
        if self.is_central { "central" } else { "secondary" }
    }
}

impl fmt::Display for BofMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} map of {} cells; the best:", printable(&self.statistic), self.cells.len())?;
        let mut ranked: Vec<&Cell> = self.cells.iter().filter(|cell| cell.delta.is_finite()).collect();
        ranked.sort_by_value(|own| own.delta);
        ranked.iter().take(5).try_for_each(|cell| {
            let Cell { node: Node { d, q, .. }, delta, probability, .. } = cell;
            write!(
                f,
                "\n  d {d:.3}  q {q:.2e}  {:9}  +{delta:<7.1} {:5.1}%",
                cell.caustic_name(),
                100.0 * probability
            )
        })
    }
}
