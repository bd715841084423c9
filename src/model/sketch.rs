//! The light curves about one model, from their magnifications at a few of the data's times.
//!
//! A model near that one differs from it smoothly, and in proportion to A - 1. So that ratio is drawn in straight lines
//! between nodes, which are placed until the models that guide it come out right.

use std::sync::Arc;

use super::Observations;
use super::points::Points;

/// Added to |A - 1|, where that is too small to divide by.
const LEAST_EXCESS: f64 = 1e-3;

/// A guide's error, in the data's errors, may be about this share of its distance from the first model, and that
/// distance counts as at least the root of the second number.
const ERROR_SHARE: f64 = 0.02;
const USUAL_CHI2: f64 = 7.0;

/// The stretches among which that error is shared out.
const STRETCHES: f64 = 20.0;

/// With more of the times as nodes, a sketch saves too little.
const MOST_NODES: f64 = 0.7;

/// One time's magnification is `offset` plus `weights` times those of two neighbouring nodes.
#[derive(Debug)]
struct Stroke {
    node: usize,
    weights: [f64; 2],
    offset: f64,
}

#[derive(Debug)]
pub(super) struct Sketch {
    pub nodes: Arc<Points>,
    strokes: Vec<Stroke>,
}

impl Sketch {
    /// From the magnifications at the nodes.
    pub fn fill(&self, at_nodes: &[f64]) -> Vec<f64> {
        let at = |Stroke { node, weights, offset }: &Stroke| {
            offset + weights[0] * at_nodes[*node] + weights[1] * at_nodes[node + 1]
        };
        self.strokes.iter().map(at).collect()
    }
}

/// How far a time lies from one node to the next.
fn share(times: &[f64], [from, to]: [usize; 2], place: usize) -> f64 {
    if place == to {
        1.0
    } else {
        (times[place] - times[from]) / (times[to] - times[from] + f64::MIN_POSITIVE)
    }
}

/// `ratios` are each guide's, in units of its allowance, and `weights` turn their errors into the data's.
fn nodes_for(times: &[f64], ratios: &[Vec<f64>], weights: &[f64]) -> Vec<usize> {
    let (mut nodes, mut ends) = (vec![0], vec![times.len() - 1]);
    while let (Some(&from), Some(&to)) = (nodes.last(), ends.last()) {
        let shares = Vec::from_iter((from..to).map(|place| share(times, [from, to], place)));
        let misses = |own| misses(own, [from, to], &shares, weights);
        let worst =
            ratios.iter().map(|own| (misses(own).sum::<f64>(), own)).max_by(|a, b| a.0.total_cmp(&b.0));
        let cut = worst
            .filter(|(sum, _)| *sum > 1.0)
            .and_then(|(_, own)| misses(own).enumerate().max_by(|a, b| a.1.total_cmp(&b.1)));
        // Cuts keep off the ends of a long stretch, which bounds the work.
        let margin = (to - from).div_ceil(8);
        match cut {
            Some((place, _)) if to - from > 1 => ends.push((from + place).clamp(from + margin, to - margin)),
            _ => nodes.extend(ends.pop()),
        }
    }
    nodes
}

/// The squared errors of a straight line.
fn misses<'a>(
    ratios: &'a [f64],
    [from, to]: [usize; 2],
    shares: &'a [f64],
    weights: &'a [f64],
) -> impl Iterator<Item = f64> {
    let (start, rise) = (ratios[from], ratios[to] - ratios[from]);
    (ratios[from..to].iter().zip(shares).zip(&weights[from..to]))
        .map(move |((ratio, share), weight)| weight * (ratio - start - share * rise).powi(2))
}

impl Observations {
    /// The same data, for models that are no further from the one with these `magnifications` than the `guides` are.
    /// Their chi2 is quicker, and wrong by about a tenth. None if it would not be quicker.
    pub(crate) fn sketched(&self, magnifications: &[f64], guides: &[Vec<f64>]) -> Option<Self> {
        let (points, solved) = (&*self.points, self.solve(magnifications).ok()?);
        let scales = Vec::from_iter(magnifications.iter().map(|a| (a - 1.0).abs() + LEAST_EXCESS));
        let by_dataset = points.spans.iter().zip(&solved.fluxes);
        let mut weights = points.by_time(by_dataset.flat_map(|(span, own)| {
            points.weights[span.clone()].iter().map(|weight| weight * own.source.powi(2))
        }));
        weights.iter_mut().zip(&scales).for_each(|(weight, scale)| *weight *= scale * scale);
        let ratios = |guide: &Vec<f64>| {
            let distance = (self.solve(guide).ok()?.chi2 - solved.chi2).max(0.0) + USUAL_CHI2;
            let allowance = ERROR_SHARE * (distance / STRETCHES).sqrt();
            Some(
                guide
                    .iter()
                    .zip(magnifications)
                    .zip(&scales)
                    .map(|((a, first), scale)| (a - first) / (scale * allowance))
                    .collect(),
            )
        };
        let ratios: Vec<Vec<f64>> = guides.iter().filter_map(ratios).collect();
        (!ratios.is_empty() && points.times.len() > 1).then_some(())?;
        let nodes = nodes_for(&points.times, &ratios, &weights);
        ((nodes.len() as f64) < MOST_NODES * points.times.len() as f64).then_some(())?;
        let stroke = |place: usize| {
            let node = nodes.partition_point(|own| *own <= place).min(nodes.len() - 1) - 1;
            let ([from, to], scale) = ([nodes[node], nodes[node + 1]], scales[place]);
            let share = share(&points.times, [from, to], place);
            let weights = [(1.0 - share) * scale / scales[from], share * scale / scales[to]];
            let offset =
                magnifications[place] - weights[0] * magnifications[from] - weights[1] * magnifications[to];
            Stroke { node, weights, offset }
        };
        let sketch = Sketch {
            strokes: (0..points.times.len()).map(stroke).collect(),
            nodes: Arc::new(points.at(&nodes)),
        };
        Some(Self { sketch: Some(Arc::new(sketch)), ..self.clone() })
    }
}
