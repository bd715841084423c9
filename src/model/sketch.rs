//! The light curves about one model, from their magnifications at a few of the data's times.
//!
//! The models of one mode differ from each other in only some tens of ways. Those are learned from models that guide the
//! sketch, each with the time at which it shows most: the empirical interpolation of Barrault et al. (2004).

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::discs::Discs;
use super::points::Points;
use super::{Guide, Observations};
use crate::vectors::widely;

/// A guide's error, in the data's errors and over all points, may be this share of its distance from the first model, and
/// that distance counts as at least the root of the second number.
const ERROR_SHARE: f64 = 0.02;
const USUAL_CHI2: f64 = 7.0;
/// With more of the times as nodes, or more nodes than the second number, a sketch saves too little.
const MOST_SHARE: f64 = 0.5;
const MOST_NODES: usize = 96;
/// In the fit of what discs miss: the squared ratio of what it may leave to the changes that it rests on.
const RIDGE: f64 = 0.003;

#[derive(Debug)]
pub(super) struct Sketch {
    pub nodes: Arc<Points>,
    /// How each time responds to each node, and its magnification where those are all zero.
    responses: DMatrix<f64>,
    offsets: DVector<f64>,
}

impl Sketch {
    /// From the magnifications at the nodes.
    pub fn fill(&self, at_nodes: &[f64]) -> Vec<f64> {
        self.responding(self.offsets.data.as_vec().clone(), at_nodes)
    }

    /// The same of their derivatives.
    pub fn fill_change(&self, at_nodes: &[f64]) -> Vec<f64> {
        self.responding(vec![0.0; self.offsets.len()], at_nodes)
    }

    fn responding(&self, mut sums: Vec<f64>, at_nodes: &[f64]) -> Vec<f64> {
        let responses = self.responses.as_slice().chunks_exact(sums.len());
        widely(
            #[inline(always)]
            || {
                for (response, node) in responses.zip(at_nodes) {
                    sums.iter_mut().zip(response).for_each(|(sum, response)| *sum += node * response);
                }
            },
        );
        sums
    }
}

/// Each node with the change that is 1 there and 0 at the others. `changes` are those of the guides in units of their
/// allowance, and it leaves what the nodes miss of them.
fn nodes_for(changes: &mut [DVector<f64>], most: usize) -> Vec<(usize, DVector<f64>)> {
    let mut nodes: Vec<(usize, DVector<f64>)> = Vec::new();
    while nodes.len() < most {
        let sizes = changes.iter().map(|change| (change.norm_squared(), change));
        let worst = sizes.max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, worst)) = worst.filter(|(size, _)| *size > 1.0 || (*size > 0.0 && nodes.is_empty()))
        else {
            break;
        };
        let node = worst.iamax();
        let shape = worst / worst[node];
        for other in changes.iter_mut().chain(nodes.iter_mut().map(|(_, shape)| shape)) {
            other.axpy(-other[node], &shape, 1.0);
        }
        nodes.push((node, shape));
    }
    nodes
}

/// What turns the changes of discs at the nodes into those of the whole source.
struct Correction {
    matrix: DMatrix<f64>,
    /// A column for each guide: what it would miss of that one, had it been fitted to the others alone.
    misses: DMatrix<f64>,
}

impl Correction {
    /// By least squares. Each has a column for each guide.
    fn new(of_discs: &DMatrix<f64>, whole: &DMatrix<f64>) -> Option<Self> {
        let identity = DMatrix::identity(whole.nrows(), whole.nrows());
        let spread = (of_discs * of_discs.transpose() + &identity * RIDGE).cholesky()?.solve(of_discs);
        let matrix = (whole - of_discs) * spread.transpose() + identity;
        let mut misses = whole - &matrix * of_discs;
        for (guide, mut miss) in misses.column_iter_mut().enumerate() {
            miss /= 1.0 - of_discs.column(guide).dot(&spread.column(guide));
        }
        Some(Self { matrix, misses })
    }
}

impl Observations {
    /// The same data, for models like those that lie between the `first` and the `guides`. Their chi2 is quicker, and wrong by
    /// about a tenth. None if it would not be quicker.
    pub(crate) fn sketched(&self, first: &Guide, guides: &[Guide]) -> Option<Self> {
        let (points, solved) = (&*self.points, self.solve(&first.whole).ok()?);
        let by_dataset = points.spans.iter().zip(&solved.fluxes);
        let per_error = DVector::from_vec(points.by_time(by_dataset.flat_map(|(span, fluxes)| {
            points.measured()[1][span.clone()].iter().map(|weight| weight.sqrt() * fluxes.source)
        })));
        let distance = |guide: &Guide| {
            Some(((self.solve(&guide.whole).ok()?.chi2 - solved.chi2).max(0.0) + USUAL_CHI2).sqrt())
        };
        let guides = Vec::from_iter(guides.iter().filter_map(|guide| Some((guide, distance(guide)?))));
        let change = |curve: &[f64], from: &[f64], distance: f64| {
            DVector::from_fn(curve.len(), |place, _| {
                (curve[place] - from[place]) * per_error[place] / distance
            })
        };
        let changes =
            guides.iter().map(|(guide, distance)| change(&guide.whole, &first.whole, ERROR_SHARE * distance));
        let mut nodes = nodes_for(&mut Vec::from_iter(changes), MOST_NODES);
        let is_quicker =
            first.of_discs.is_some() || (nodes.len() as f64) < MOST_SHARE * points.times.len() as f64;
        (is_quicker && !nodes.is_empty()).then_some(())?;
        nodes.sort_by_key(|(place, _)| *place);
        let (places, mut shapes): (Vec<usize>, Vec<_>) = nodes.into_iter().unzip();
        // A dataset with no source flux keeps the first model's magnifications.
        for shape in &mut shapes {
            shape.zip_apply(&per_error, |value, per_error| {
                *value = if per_error > 0.0 { *value / per_error } else { 0.0 }
            });
        }
        let mut responses = DMatrix::from_columns(&shapes);
        let correction = |discs: Discs| {
            let at_nodes = |(guide, distance): &(&Guide, f64)| {
                let both = [
                    change(guide.of(discs)?, first.of(discs)?, *distance),
                    change(&guide.whole, &first.whole, *distance),
                ];
                Some(both.map(|change| change.select_rows(&places)).into())
            };
            let (of_discs, whole): (Vec<_>, Vec<_>) =
                guides.iter().filter_map(at_nodes).unzip::<DVector<f64>, DVector<f64>, _, _>();
            (!whole.is_empty()).then_some(())?;
            Some((discs, Correction::new(&DMatrix::from_columns(&of_discs), &DMatrix::from_columns(&whole))?))
        };
        // One disc serves if it foretells each guide from the others as well as the nodes do.
        let serves = |(_, Correction { misses, .. }): &(Discs, Correction)| {
            let missed = &responses * misses;
            let total: f64 = missed.column_iter().map(|miss| miss.component_mul(&per_error).norm()).sum();
            total < ERROR_SHARE * misses.ncols() as f64
        };
        let chosen = match first.of_discs.is_some() {
            true => Some(correction(Discs::One).filter(serves).or_else(|| correction(Discs::Two))?),
            false => None,
        };
        let discs = chosen.map(|(discs, correction)| {
            responses *= correction.matrix;
            discs
        });
        let rough = discs.and_then(|discs| first.of(discs));
        responses.column_iter_mut().zip(&places).for_each(|(mut column, &place)| column *= per_error[place]);
        let at_nodes = DVector::from_row_slice(rough.unwrap_or(&first.whole[..])).select_rows(&places);
        let offsets = DVector::from_row_slice(&first.whole) - &responses * at_nodes;
        let sketch = Sketch { nodes: Arc::new(points.at(&places)), responses, offsets };
        Some(Self { sketch: Some(Arc::new(sketch)), discs: self.discs.or(discs), ..self.clone() })
    }
}
