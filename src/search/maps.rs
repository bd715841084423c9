//! The paper's four maps for a binary lens whose source need cross no fold. At each node of a grid in d and q the path is
//! fitted, from the solutions' paths and from those of the neighbouring nodes.

use std::f64::consts::{PI, TAU};
use std::fmt;

use rayon::prelude::*;

use super::bins::Bins;
use crate::families::{Freedom, Lensing};
use crate::fit::{Family, effort};
use crate::kains::{Bof, BofMap, Cell, Grid, LogRange, Node, Result, Statistic, invalid};
use crate::lens::{CausticKind, Lens, Position};
use crate::model::{ByBand, Kind, Model, Optics};
use crate::prior::Prior;
use crate::solution::{NOTABLE_SHARE, Solution, Solutions};
use crate::splitting::InPieces;
use crate::tasks::Control;

const BINS: usize = 160;
/// The most solutions whose paths are tried at each node, and the angles that the best is turned to beside those.
const PARENTS: usize = 6;
const ANGLES: usize = 12;
/// The evaluations of a descent, and the tolerance of its magnifications.
const EVALUATIONS: usize = 12;
const TOLERANCE: f64 = 2e-3;
/// How often a node tries its neighbours' paths. One is fitted only if it starts out this much better than the node's own.
const SWEEPS: usize = 2;
const WORTH_A_FIT: f64 = 1.5;
/// About each of so many solutions there are so many finer nodes each way, this many errors apart, and within these in the
/// logarithm.
const REFINED: usize = 3;
const FINE_NODES: usize = 5;
const FINE_STEP: f64 = 1.5;
const FINE_STEPS: [[f64; 2]; 2] = [[0.002, 0.06], [0.02, 0.25]];

/// The grid reaches this many times under the best solution's q, or else to the second number.
const BELOW_THE_BEST: f64 = 3.0;
const LEAST_Q: f64 = 1e-6;

/// The best path at one node, for the central caustic or for the others.
#[derive(Clone, Debug)]
pub struct NodeFit {
    pub node: Node,
    pub is_central: bool,
    pub model: Model,
    pub bof: Bof,
    ln_prior: f64,
}

#[derive(Clone, Debug)]
pub struct Maps {
    pub fits: Vec<NodeFit>,
    /// Whether the models have the best solution's motions, which are held.
    moves: bool,
}

/// The model with another lens, and its path beside the central caustic as it was, or turned about that to `alpha`.
fn moved(model: &Model, node: &Node, alpha: f64) -> Option<Model> {
    let (lens, mut path) = (Lens::new(node.d, node.q).ok()?, model.trajectory);
    let before = Position::from(model.lens()?.centre_of_magnification()) * path.heading().conj();
    path.alpha = alpha.rem_euclid(TAU);
    let shift = Position::from(lens.centre_of_magnification()) * path.heading().conj() - before;
    (path.t0, path.u0) = (path.t0 - path.t_e * shift.re, path.u0 + shift.im);
    let mut model = model.clone().along(path);
    model.optics = Optics::Masses(lens);
    Some(model)
}

struct Surveyor<'a> {
    bins: Bins<'a>,
    freedom: Freedom,
    /// The time of the anomaly.
    time: f64,
    n_points: usize,
}

impl Surveyor<'_> {
    /// Whether the nearest caustic at the anomaly is the central one.
    fn is_central(&self, model: &Model) -> bool {
        let (at, caustics) = (
            model.position(self.time),
            model.lens().and_then(|lens| lens.caustics().ok()).unwrap_or_default(),
        );
        let cusps = caustics.iter().flat_map(|caustic| {
            caustic.cusps().iter().map(|cusp| ((cusp.position - at).norm_sqr(), caustic.kind()))
        });
        cusps.min_by(|a, b| a.0.total_cmp(&b.0)).is_none_or(|(_, kind)| kind == CausticKind::Central)
    }

    /// The angles that put the source on the lens's axis at the anomaly.
    fn aimed(&self, parent: &Model) -> [f64; 2] {
        let from_centre =
            parent.position(self.time) - parent.lens().map_or(0.0, Lens::centre_of_magnification);
        [0.0, PI].map(|side| parent.trajectory.alpha - from_centre.arg() + side)
    }

    fn fitted(&self, node: Node, start: &Model) -> Option<NodeFit> {
        let view = self.bins.view(start, &self.freedom).ok()?;
        let mode = view.climb(&view.family.slots_of(start), effort(EVALUATIONS, 0.2, 1e-3), None).ok()??;
        let model = view.family.model(&mode.peak.at.slots)?.model;
        let bof = Bof::new(mode.ml.chi2, mode.peak.deviance(), mode.peak.n_eff, self.n_points, 0.0);
        let (bof, ln_prior) = (Bof { bayes: -2.0 * mode.peak.ln_z, ..bof }, mode.peak.ln_prior);
        Some(NodeFit { node, is_central: self.is_central(&model), model, bof, ln_prior })
    }

    /// The best of each side, among those `known` and what the best of the `starts` lead to.
    fn improved(
        &self,
        node: Node,
        starts: impl Iterator<Item = Model>,
        mut known: Vec<NodeFit>,
    ) -> Vec<NodeFit> {
        let mut lens = None;
        let scored = Vec::from_iter(starts.filter_map(|mut start| {
            // All share one tracing of the caustics.
            start.optics = Clone::clone(lens.get_or_insert_with(|| start.optics.clone()));
            Some((self.is_central(&start), self.bins.data.chi2(&start).ok()?, start))
        }));
        for is_central in [true, false] {
            let ceiling = known
                .iter()
                .find(|fit| fit.is_central == is_central)
                .map_or(f64::MAX, |fit| WORTH_A_FIT * fit.bof.ml);
            let of_side = scored.iter().filter(|(side, chi2, _)| *side == is_central && *chi2 < ceiling);
            known.extend(
                of_side.min_by(|a, b| a.1.total_cmp(&b.1)).and_then(|(.., start)| self.fitted(node, start)),
            );
        }
        known.sort_by(|a, b| a.is_central.cmp(&b.is_central).then(a.bof.map.total_cmp(&b.bof.map)));
        known.dedup_by_key(|fit| fit.is_central);
        known
    }
}

/// The paper's, down to a light planet and with finer nodes about the leading solutions.
fn usual_grid(solutions: &[Solution]) -> Result<Grid> {
    let (mut grid, lightest) = (Grid::default(), solutions[0].model.get("q").unwrap_or(1.0));
    while let Some(corner) = grid
        .nodes()
        .iter()
        .copied()
        .min_by(|a, b| a.q.total_cmp(&b.q))
        .filter(|node| node.q > (lightest / BELOW_THE_BEST).max(LEAST_Q))
    {
        let row = grid
            .nodes()
            .iter()
            .filter(|node| node.q == corner.q)
            .map(|node| Node { q: node.q / node.cell_ln_q.exp(), ..*node });
        grid = grid.joined(&Vec::from_iter(row).try_into()?)?;
    }
    for solution in solutions.iter().take(REFINED).filter(|solution| solution.share >= NOTABLE_SHARE) {
        let [d, q] = [("d", FINE_STEPS[0]), ("q", FINE_STEPS[1])].map(|(name, [least, most])| {
            let (value, error) =
                solution.estimate(name).map_or((1.0, 0.0), |estimate| (estimate.value, estimate.error));
            let reach = ((FINE_NODES / 2) as f64 * (FINE_STEP * error / value).clamp(least, most)).exp();
            LogRange { from: value / reach, to: value * reach, count: FINE_NODES }
        });
        grid = Grid::logarithmic(d, q).map_or(Ok(grid.clone()), |finer| grid.joined(&finer))?;
    }
    Ok(grid)
}

fn are_neighbours(one: &Node, other: &Node) -> bool {
    let is_near = |ratio: f64, cell: f64| ratio.ln().abs() < 1.1 * cell;
    one != other
        && is_near(one.d / other.d, one.cell_ln_d)
        && is_near(one.q / other.q, one.cell_ln_q)
        && other.cell_ln_d > 0.9 * one.cell_ln_d
}

impl Solutions {
    /// Of a binary lens, on the usual grid unless one is given.
    pub fn maps(&self, grid: Option<Grid>, control: &Control) -> Result<Maps> {
        if self.kind() != Kind::BinaryLens {
            return invalid(format!(
                "maps over d and q are of a binary lens, and the best model is a {}",
                self.kind()
            ));
        }
        let (best, grid) = (&self.all()[0].model, grid.map_or_else(|| usual_grid(self.all()), Ok)?);
        let of_motions =
            best.motions().iter().flat_map(|motion| motion.law.parameters()).map(|parameter| parameter.name);
        let freedom = Freedom {
            fixed: ["d", "q"].into_iter().chain(of_motions).map(String::from).collect(),
            limbs: Vec::new(),
        };
        let (bins, time) = Bins::for_uniform_sources(self.event(), self.prior(), best, BINS)?;
        let surveyor = Surveyor { bins, freedom, time, n_points: self.event().n_points() };
        let alike = self.like(best).into_iter().map(|solution| &solution.model).take(PARENTS);
        let parents = Vec::from_iter(
            alike.map(|model| model.clone().with_tolerance(TOLERANCE).darkened(&ByBand::all(0.0))),
        );
        let first = |node: &Node| {
            let own = parents.iter().flat_map(|parent| {
                [parent.trajectory.alpha]
                    .into_iter()
                    .chain(surveyor.aimed(parent))
                    .map(move |alpha| (parent, alpha))
            });
            let turned = (1..ANGLES)
                .map(|step| (&parents[0], best.trajectory.alpha + TAU * step as f64 / ANGLES as f64));
            control.check_interrupt()?;
            Ok(surveyor.improved(
                *node,
                own.chain(turned).filter_map(|(parent, alpha)| moved(parent, node, alpha)),
                Vec::new(),
            ))
        };
        let mut fits: Vec<Vec<NodeFit>> =
            grid.nodes().par_iter().in_pieces().map(first).collect::<Result<_>>()?;
        for _ in 0..SWEEPS {
            let again = |(node, known): (&Node, &Vec<NodeFit>)| {
                let beside = fits.iter().flatten().filter(|fit| are_neighbours(node, &fit.node));
                control.check_interrupt()?;
                Ok(surveyor.improved(
                    *node,
                    beside.filter_map(|fit| moved(&fit.model, node, fit.model.trajectory.alpha)),
                    known.clone(),
                ))
            };
            fits = grid.nodes().par_iter().zip(&fits).in_pieces().map(again).collect::<Result<_>>()?;
        }
        Ok(Maps { fits: fits.concat(), moves: !best.is_static() })
    }
}

impl Maps {
    pub fn map(&self, statistic: Statistic) -> BofMap {
        let cell = |(best_box, NodeFit { node, is_central, bof, .. }): (usize, &NodeFit)| Cell {
            node: *node,
            is_central: *is_central,
            bof: bof.get(statistic),
            delta: f64::INFINITY,
            probability: 0.0,
            best_box,
        };
        BofMap::of_cells(statistic.to_string(), self.fits.iter().enumerate().map(cell).collect())
    }

    pub fn best(&self, statistic: Statistic) -> Option<&NodeFit> {
        self.map(statistic).best().map(|cell| &self.fits[cell.best_box])
    }

    /// Each fit stays where it is, so this holds while the new prior changes little across its errors.
    pub fn reweight(&self, prior: &Prior) -> Result<Self> {
        let reweighted = |fit: &NodeFit| {
            let family =
                Lensing::new(&fit.model, prior, &Freedom::default(), [fit.model.trajectory.t0; 2], None)?;
            let ln_prior = family.ln_prior(&fit.model.clone().into())?;
            let rise = if fit.ln_prior.is_finite() { 2.0 * (fit.ln_prior - ln_prior) } else { 0.0 };
            let Bof { ml, map, bic, bayes } = fit.bof;
            Ok(NodeFit {
                bof: Bof { ml, map: map + rise, bic: bic + rise, bayes: bayes + rise },
                ln_prior,
                ..fit.clone()
            })
        };
        Ok(Self { fits: self.fits.iter().map(reweighted).collect::<Result<_>>()?, ..*self })
    }

    /// How they were made, in a sentence.
    pub(crate) fn method(&self) -> String {
        format!(
            "The maps come from {} fits of the path, with d and q held at a grid's nodes{}, on binned data. The sub-boxes of Kains et al. (2012) \
             need the times at which the source enters and leaves a caustic, and this event shows no such pair.",
            self.fits.len(),
            if self.moves { " and the motions at those of solution 1" } else { "" }
        )
    }
}

impl fmt::Display for Maps {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.map(Statistic::Bayes).fmt(f)
    }
}
