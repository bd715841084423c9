//! Nodes in separation and mass ratio.

use std::collections::HashSet;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::error::{Result, SearchError, invalid};
use crate::lens::Lens;

const MAX_NODES: usize = 100_000;

/// The width in the logarithm of a cell that has no neighbour to measure against.
const LONE_CELL: f64 = 0.1;

/// A lens of the grid, at the middle of a cell in (ln d, ln q).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Node {
    pub d: f64,
    pub q: f64,
    pub cell_ln_d: f64,
    pub cell_ln_q: f64,
}

impl Node {
    /// The same for nodes that differ by rounding.
    pub(crate) fn key(&self) -> [i64; 2] {
        [self.d, self.q].map(|value| (value.ln() * 1e8).round() as i64)
    }

    fn shifted(&self, cells_d: f64, cells_q: f64) -> Self {
        Self {
            d: self.d * (cells_d * self.cell_ln_d).exp(),
            q: self.q * (cells_q * self.cell_ln_q).exp(),
            ..*self
        }
    }

    fn is_valid(&self) -> bool {
        Lens::SEPARATIONS.contains(&self.d) && Lens::MASS_RATIOS.contains(&self.q)
    }
}

/// `count` values from `from` to `to`, evenly spaced in the logarithm.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LogRange {
    pub from: f64,
    pub to: f64,
    pub count: usize,
}

impl LogRange {
    pub(crate) fn values(&self, name: &str) -> Result<Vec<f64>> {
        let Self { from, to, count } = *self;
        if !(from > 0.0
            && to.is_finite()
            && (1..=MAX_NODES).contains(&count)
            && if count == 1 { from == to } else { from < to })
        {
            return invalid(format!(
                "the range of {name} must rise from a positive value in 2 to {MAX_NODES} nodes, or be one node; it is {from} to {to} in {count}"
            ));
        }
        let value = |step: usize| {
            if step + 1 == count { to } else { from * (to / from).powf(step as f64 / (count - 1) as f64) }
        };
        Ok((0..count).map(value).collect())
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<Node>", into = "Vec<Node>")]
pub struct Grid {
    nodes: Vec<Node>,
}

impl TryFrom<Vec<Node>> for Grid {
    type Error = SearchError;

    fn try_from(mut nodes: Vec<Node>) -> Result<Self> {
        if !(1..=MAX_NODES).contains(&nodes.len()) {
            return invalid(format!("a grid has 1 to {MAX_NODES} nodes, not {}", nodes.len()));
        }
        nodes.iter().try_for_each(|node| Lens::new(node.d, node.q).map(drop))?;
        let mut seen = HashSet::new();
        nodes.retain(|node| seen.insert(node.key()));
        Ok(Self { nodes })
    }
}

impl From<Grid> for Vec<Node> {
    fn from(grid: Grid) -> Self {
        grid.nodes
    }
}

impl Default for Grid {
    fn default() -> Self {
        Self::logarithmic(
            LogRange { from: 0.35, to: 3.5, count: 14 },
            LogRange { from: 1e-4, to: 1.0, count: 14 },
        )
        .expect("the default ranges are valid")
    }
}

/// For each value, the distance in the logarithm to the nearest other value.
fn spacings(values: &[f64]) -> Vec<f64> {
    let mut sorted: Vec<f64> = values.iter().map(|value| value.ln()).collect();
    sorted.sort_by(f64::total_cmp);
    sorted.dedup_by(|a, b| *a - *b < 1e-8);
    let spacing = |value: &f64| {
        let place = sorted.partition_point(|other| *other < value.ln() - 1e-8);
        let around = &sorted[place.saturating_sub(1)..(place + 2).min(sorted.len())];
        around.windows(2).map(|pair| pair[1] - pair[0]).reduce(f64::min).unwrap_or(LONE_CELL)
    };
    values.iter().map(spacing).collect()
}

impl Grid {
    pub fn logarithmic(d: LogRange, q: LogRange) -> Result<Self> {
        Self::product(&d.values("d")?, &q.values("q")?)
    }

    /// Every separation with every mass ratio.
    pub fn product(d: &[f64], q: &[f64]) -> Result<Self> {
        if d.len().saturating_mul(q.len()) > MAX_NODES {
            return invalid(format!("a grid has at most {MAX_NODES} nodes, not {} x {}", d.len(), q.len()));
        }
        let lenses = d.iter().flat_map(|&d| q.iter().map(move |&q| Lens::new(d, q)));
        Self::listed(&lenses.collect::<Result<Vec<_>, _>>()?)
    }

    pub fn listed(lenses: &[Lens]) -> Result<Self> {
        let cells = |value: fn(&Lens) -> f64| spacings(&lenses.iter().map(value).collect::<Vec<_>>());
        let (cells_d, cells_q) = (cells(Lens::d), cells(Lens::q));
        let node = |(i, lens): (usize, &Lens)| Node {
            d: lens.d(),
            q: lens.q(),
            cell_ln_d: cells_d[i],
            cell_ln_q: cells_q[i],
        };
        lenses.iter().enumerate().map(node).collect::<Vec<_>>().try_into()
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// These nodes, then those of `other` that are new.
    pub fn joined(&self, other: &Self) -> Result<Self> {
        [self.nodes(), other.nodes()].concat().try_into()
    }

    /// Each cell cut into `parts` by `parts`.
    pub fn subdivided(&self, parts: usize) -> Result<Self> {
        if parts == 0 || parts.saturating_mul(parts).saturating_mul(self.nodes.len()) > MAX_NODES {
            return invalid(format!(
                "cutting {} cells in {parts} each way does not give 1 to {MAX_NODES} nodes",
                self.nodes.len()
            ));
        }
        let offset = |part: usize| (part as f64 + 0.5) / parts as f64 - 0.5;
        let finer = |node: &Node, part: usize| Node {
            cell_ln_d: node.cell_ln_d / parts as f64,
            cell_ln_q: node.cell_ln_q / parts as f64,
            ..node.shifted(offset(part / parts), offset(part % parts))
        };
        let nodes = self.nodes.iter().flat_map(|node| (0..parts * parts).map(move |part| finer(node, part)));
        nodes.filter(Node::is_valid).collect::<Vec<_>>().try_into()
    }

    /// Two more rows beyond each edge that `node` lies on. Mass ratios stop at 1, where the masses only swap.
    pub(super) fn beyond(&self, node: &Node) -> Vec<Node> {
        let mut added = Vec::new();
        for (axis, side) in [(0, -1), (0, 1), (1, -1), (1, 1)] {
            let edge = node.key()[axis];
            if self.nodes.iter().all(|other| side * (other.key()[axis] - edge) <= 0) {
                for other in self.nodes.iter().filter(|other| other.key()[axis] == edge) {
                    let steps = [side as f64, 2.0 * side as f64];
                    added.extend(steps.map(|step| {
                        if axis == 0 { other.shifted(step, 0.0) } else { other.shifted(0.0, step) }
                    }));
                }
            }
        }
        added.retain(|node| node.is_valid() && node.q <= 1.0 + 1e-9);
        added
    }
}

impl fmt::Display for Grid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ends = |value: fn(&Node) -> f64| {
            [f64::min, f64::max].map(|pick| self.nodes.iter().map(value).reduce(pick).unwrap_or(0.0))
        };
        let ([d_low, d_high], [q_low, q_high]) = (ends(|node| node.d), ends(|node| node.q));
        write!(f, "{} nodes, d {d_low:.3} to {d_high:.3}, q {q_low:.1e} to {q_high:.1e}", self.nodes.len())
    }
}
