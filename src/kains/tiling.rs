//! Boxes that a strategy lays out itself.
//!
//! A box's statistics take the whole prior's density, and count its mirror image. So the boxes of a caustic sum to
//! the right evidence however they are cut, provided that no trajectory is in two of them or of their mirror images.

use std::collections::HashMap;

use super::error::{Result, invalid};
use super::{BoxResult, Plan, SubBox};
use crate::lens::CausticKind;
use crate::prior::PriorMap;

/// Ranges that share less than this only touch.
const TOUCHING: f64 = 1e-6;

/// Every pair on a caustic is compared.
const MOST_ON_A_CAUSTIC: usize = 5000;

/// Of a box's area: what other boxes may leave uncovered, and still replace it.
const UNCOVERED: f64 = 1e-4;

/// A box to fit, of which only the node, the caustic and the ranges count. Without a plan it gets the strategy's.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Proposal {
    pub sub_box: SubBox,
    pub plan: Option<Plan>,
}

/// What a search has found by the end of a round, best first by the Bayes statistic.
pub(crate) struct Round {
    /// Counted from 1.
    pub number: usize,
    pub boxes: Vec<BoxResult>,
}

/// The length that two ranges share, on a circle of length 2.
fn shared([from, to]: [f64; 2], [other_from, other_to]: [f64; 2]) -> f64 {
    let at_turn = |turn: f64| to.min(other_to + turn) - from.max(other_from + turn);
    [-4.0, -2.0, 0.0, 2.0, 4.0].into_iter().map(at_turn).filter(|length| *length > TOUCHING).sum()
}

impl SubBox {
    /// With the folds and the weight that its ranges have on this map.
    pub(crate) fn placed_on(self, map: &PriorMap) -> Result<Self> {
        for (name, [from, to]) in [("s_in", self.s_in), ("s_out", self.s_out)] {
            if !((0.0..2.0).contains(&from) && to - from > 10.0 * TOUCHING && to - from <= 2.0) {
                return invalid(format!(
                    "a box's {name} must start from 0 to 2 and rise by at most 2, not go from {from} to {to}; \
                     to pass s = 0, go on beyond 2"
                ));
            }
        }
        let [fold_in, fold_out] =
            [self.s_in, self.s_out].map(|[from, _]| map.caustic().fold_at(from + TOUCHING));
        Ok(Self { fold_in, fold_out, weight: map.weight_within(self.s_in, self.s_out), ..self })
    }

    /// The least box that holds all of these, which are of one caustic. Its folds and weight are yet to be found.
    pub(crate) fn around(boxes: &[Self]) -> Result<Self> {
        let Some(first) = boxes.first() else { return invalid("there are no boxes to merge") };
        if let Some(other) = boxes.iter().find(|own| own.site() != first.site()) {
            return invalid(format!(
                "boxes to merge must be of one caustic, and these are not:\n  {first}\n  {other}"
            ));
        }
        // The shortest arc that starts where one of them does.
        let hull = |range: fn(&Self) -> [f64; 2]| {
            let from_start = |start: f64| {
                let reach =
                    |[from, to]: [f64; 2]| (from - start + TOUCHING).rem_euclid(2.0) - TOUCHING + to - from;
                [start, start + boxes.iter().map(range).map(reach).fold(0.0, f64::max).min(2.0)]
            };
            let length = |[from, to]: &[f64; 2]| to - from + TOUCHING * from;
            boxes.iter().map(|own| from_start(range(own)[0])).min_by(|a, b| length(a).total_cmp(&length(b)))
        };
        Ok(Self {
            s_in: hull(|own| own.s_in).unwrap_or(first.s_in),
            s_out: hull(|own| own.s_out).unwrap_or(first.s_out),
            ..*first
        })
    }

    pub(super) fn site(&self) -> ([i64; 2], CausticKind) {
        (self.node.key(), self.caustic)
    }

    fn area_in(&self, other: &Self) -> f64 {
        shared(self.s_in, other.s_in) * shared(self.s_out, other.s_out)
    }

    /// The mirror image of a triangle's box lies on the other triangle, which is not searched.
    fn area_in_mirror_of(&self, other: &Self) -> f64 {
        let [s_in, s_out] = [other.s_in, other.s_out].map(|[from, to]| [2.0 - to, 2.0 - from]);
        if self.caustic == CausticKind::Lower { 0.0 } else { self.area_in(&Self { s_in, s_out, ..*other }) }
    }
}

/// New boxes that do not overlap, by their caustic.
pub(super) struct Tiling(HashMap<([i64; 2], CausticKind), Vec<SubBox>>);

impl Tiling {
    pub fn new(boxes: impl IntoIterator<Item = SubBox>) -> Result<Self> {
        let mut sites = HashMap::<_, Vec<SubBox>>::new();
        for own in boxes {
            let earlier = sites.entry(own.site()).or_default();
            if earlier.len() == MOST_ON_A_CAUSTIC {
                return invalid(format!(
                    "a strategy may give at most {MOST_ON_A_CAUSTIC} boxes on one caustic"
                ));
            } else if let Some(other) = earlier.iter().find(|other| own.area_in(other) > 0.0) {
                return invalid(format!(
                    "two boxes overlap, so what they share would count twice:\n  {other}\n  {own}"
                ));
            }
            earlier.push(own);
            if let Some(other) = earlier.iter().find(|other| own.area_in_mirror_of(other) > 0.0) {
                return invalid(format!(
                    "the first of these boxes overlaps the mirror image of the second:\n  {own}\n  {other}\n\
                     A box stands for its mirror image too, which has 2 - s for s. Boxes with s_in from 1 to 2 cover the caustic."
                ));
            }
        }
        Ok(Self(sites))
    }

    /// Whether these boxes cover an `old` one wholly. It is an error if they cover only a part.
    pub fn replaces(&self, old: &SubBox) -> Result<bool> {
        let new = self.0.get(&old.site()).into_iter().flatten();
        let share =
            new.map(|own| old.area_in(own) + old.area_in_mirror_of(own)).sum::<f64>() / old.area_in(old);
        if share > 0.0 && share < 1.0 - UNCOVERED {
            return invalid(format!(
                "the new boxes overlap {:.1}% of one that has been fitted:\n  {old}\nCover it wholly, to replace it, or leave it alone.",
                100.0 * share
            ));
        }
        Ok(share > 0.0)
    }
}
