//! The sub-boxes of a node, and the crossing parameters as coordinates within one.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Node;
use super::error::Result;
use crate::anomaly::CrossingTimes;
use crate::families::{Ends, Lensing, static_slots};
use crate::fit::{Chart, Goal};
use crate::lens::{Caustic, CausticKind, Lens};
use crate::model::{Crossing, Model, Observations, Optics, Passage};
use crate::prior::{Parameters, PriorMap};
use crate::sampler::{Axis, Effort, Minimum};
use crate::tasks::{Control, fingerprint};

/// Keeps a box's edge off the cusp, where the tangent jumps.
const EDGE: f64 = 1e-7;

/// A rectangle of (s_in, s_out): between cusps, unless a strategy lays out its own. It stands for its mirror image too.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct SubBox {
    pub node: Node,
    pub caustic: CausticKind,
    /// Those that its ranges start on.
    pub fold_in: usize,
    pub fold_out: usize,
    /// From and to.
    pub s_in: [f64; 2],
    pub s_out: [f64; 2],
    /// pi(box) of the whole box, before any split.
    pub weight: f64,
}

/// The prior maps of a lens's caustics, one of each mirror pair.
pub(super) fn prior_maps(node: &Node) -> Result<Vec<PriorMap>> {
    let lens = Lens::new(node.d, node.q)?;
    let kinds = lens.caustics()?.iter().map(Caustic::kind).filter(|kind| *kind != CausticKind::Upper);
    kinds.map(|kind| Ok(PriorMap::new(&lens, kind)?)).collect()
}

impl SubBox {
    /// Those that a search of the node fits.
    pub(crate) fn at(node: &Node, control: &Control) -> Result<Vec<Self>> {
        super::prior_maps::PriorMaps::default().add(&[*node], control)
    }

    /// One of each mirror pair of the boxes that are not empty.
    pub(super) fn all_of(node: Node, map: &PriorMap) -> Vec<Self> {
        let caustic = map.caustic();
        let ends = |fold: usize| [caustic.fold(fold).start, caustic.fold(fold).end];
        // A caustic that straddles the axis is its own mirror image, with its folds in reverse order.
        let is_first =
            |fold_in: usize| caustic.kind() == CausticKind::Lower || 2 * fold_in >= caustic.cusps().len();
        (map.boxes().iter().filter(|prior| is_first(prior.fold_in)))
            .map(|prior| Self {
                node,
                caustic: caustic.kind(),
                fold_in: prior.fold_in,
                fold_out: prior.fold_out,
                s_in: ends(prior.fold_in),
                s_out: ends(prior.fold_out),
                weight: prior.weight,
            })
            .collect()
    }

    /// Cut into `parts` by `parts`.
    pub(crate) fn split(self, parts: usize) -> impl Iterator<Item = Self> {
        let cut = move |[from, to]: [f64; 2], part: usize| {
            let ends = [part, part + 1]
                .map(|edge| if edge == parts { to } else { from + (to - from) * edge as f64 / parts as f64 });
            // A range may pass s = 2, but it starts before.
            ends.map(|end| if ends[0] >= 2.0 { end - 2.0 } else { end })
        };
        (0..parts * parts).map(move |k| Self {
            s_in: cut(self.s_in, k / parts),
            s_out: cut(self.s_out, k % parts),
            ..self
        })
    }

    /// Names the box's random numbers, whatever else is in the search.
    pub(super) fn stream(&self) -> u64 {
        let corners = [self.s_in, self.s_out].concat().into_iter().map(|s| (s * 1e5).round() as i64);
        fingerprint(&(self.node.key(), self.caustic, corners.collect::<Vec<_>>()))
    }
}

impl fmt::Display for SubBox {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { node: Node { d, q, .. }, caustic, s_in: [a, b], s_out: [c, e], .. } = self;
        write!(f, "d {d:.4}, q {q:.3e}, {caustic} caustic, s_in {a:.3} to {b:.3}, s_out {c:.3} to {e:.3}")
    }
}

/// (s_in, s_out, t_in, t_out, dt_cc) within a box; without dt_cc for a point source.
pub(super) struct BoxChart<'a> {
    pub map: &'a PriorMap,
    family: Lensing<'a>,
    axes: Vec<Axis>,
    ln_lens: [f64; 2],
}

impl<'a> BoxChart<'a> {
    pub fn point_source(
        map: &'a PriorMap,
        sub_box: &SubBox,
        times: &CrossingTimes,
        family: &Lensing<'a>,
    ) -> Self {
        let along = |[from, to]: [f64; 2]| {
            Axis::within(0.3 * (to - from), from + EDGE * (to - from), to - EDGE * (to - from))
        };
        let mut family = family.clone();
        family.template.optics = Optics::Masses(map.lens().clone());
        let axes = [[sub_box.s_in, sub_box.s_out].map(along), times.rough_axes()].concat();
        Self { map, family, axes, ln_lens: [map.lens().d().ln(), map.lens().q().ln()] }
    }

    pub fn finite_source(
        map: &'a PriorMap,
        sub_box: &SubBox,
        times: &CrossingTimes,
        family: &Lensing<'a>,
    ) -> Self {
        let mut chart = Self::point_source(map, sub_box, times, family);
        let half = times.half_duration();
        chart.axes.truncate(2);
        chart.axes.extend(times.fine_axes());
        chart.axes.push(Axis::within(0.6 * half, 0.02 * half, (50.0 * half).max(times.duration())));
        chart
    }

    pub fn chi2(&self, data: &Observations, x: &[f64]) -> Option<f64> {
        self.value(&Goal::likelihood(data), x, &Ends::default())
    }

    pub fn least_squares(&self, data: &Observations, x: &[f64], effort: Effort) -> Option<Minimum<Ends>> {
        self.descend(&Goal::likelihood(data), x, Ends::default(), effort)
    }

    pub fn model_at(&self, x: &[f64]) -> Option<Model> {
        Some(self.model(x, &Ends::default())?.model)
    }

    pub fn passage(&self, x: &[f64]) -> Option<Passage> {
        passage_at(self.map, x)
    }

    /// The dt_cc that the crossing times suggest for this passage, given as four or five coordinates.
    pub fn suggested_dt_cc(&self, x: &[f64], times: &CrossingTimes) -> Option<f64> {
        let passage = self.passage(x)?;
        let from_entry = times.entry.half_duration.map(|half| half * passage.sin_in / passage.sin_out);
        let dt_cc = times.exit.half_duration.or(from_entry).unwrap_or(times.half_duration());
        let largest_source = 0.5 * (x[3] - x[2]) / (passage.chord * passage.sin_out);
        Some(dt_cc.min(largest_source).clamp(self.axes[4].low, self.axes[4].high))
    }
}

/// None unless a trajectory enters and later leaves at a box's coordinates.
pub(super) fn passage_at(map: &PriorMap, x: &[f64]) -> Option<Passage> {
    Passage::between(map.caustic(), x[0], x[1]).filter(|_| x[2] < x[3])
}

/// Both sets of parameters at a box's five coordinates.
pub(super) fn parameters_at(map: &PriorMap, passage: &Passage, x: &[f64]) -> Parameters {
    let (s_in, s_out, t_in, t_out, dt_cc) = (x[0].rem_euclid(2.0), x[1].rem_euclid(2.0), x[2], x[3], x[4]);
    let crossing = Crossing { caustic: map.caustic().kind(), s_in, s_out, t_in, t_out, dt_cc };
    Parameters::new(map.lens().d(), map.lens().q(), passage.trajectory(t_in, t_out, dt_cc), crossing)
}

impl<'a> Chart<Lensing<'a>> for BoxChart<'a> {
    fn family(&self) -> &Lensing<'a> {
        &self.family
    }

    fn axes(&self) -> &[Axis] {
        &self.axes
    }

    fn locate(&self, x: &[f64], unused: &Ends) -> Option<(Vec<f64>, Ends)> {
        let dt_cc = x.get(4).copied().unwrap_or(0.0);
        let path = self.passage(x)?.trajectory(x[2] - self.family.near[0], x[3] - self.family.near[0], dt_cc);
        Some((static_slots(&path, self.ln_lens[0], self.ln_lens[1]), *unused))
    }
}
