//! The names of the ways in which solutions resemble one another.

use super::{Solution, Solutions};
use crate::families::Passing;
use crate::fit::wrapped;

/// A solution with this share of the evidence leaves the answer open.
const OPEN_SHARE: f64 = 0.05;

/// Twins agree within this in the direction of their path, and planets within the second number in ln q.
const SAME_DIRECTION: f64 = 0.35;
const SAME_RATIO: f64 = 0.7;
const PLANETARY_RATIO: f64 = 0.03;

/// Lenses within this in ln d and in ln q are the same lens.
const SAME_LENS: [f64; 2] = [0.1, 0.5];

impl Solution {
    /// "close and wide", "inner and outer" or "the sign of u0", if this is such a twin of `other`.
    pub fn twin_of(&self, other: &Self) -> Option<&'static str> {
        let [a, b] = [self, other].map(|own| Passing::of_main_mass(&own.model.slots()).0);
        let turn = wrapped(a.alpha * a.impact.signum() - b.alpha * b.impact.signum()).abs();
        let (ln_d, ln_q) = ((a.d / b.d).ln().abs(), (a.q / b.q).ln().abs());
        let is_planet = a.q.max(b.q) < PLANETARY_RATIO;
        // Where the source crosses the axis, the two planetary caustics of an inner and an outer solution lie to either side.
        let on_axis = a.impact / (a.t_e * a.alpha.sin());
        let [own_side, other_side] = [a, b].map(|own| own.d - 1.0 / own.d - on_axis);
        if turn > SAME_DIRECTION || (is_planet && ln_q > SAME_RATIO) {
            None
        } else if !self.model.is_static()
            && a.impact * b.impact < 0.0
            && ln_d < SAME_LENS[0]
            && ln_q < SAME_LENS[1]
        {
            Some("the sign of u0")
        } else if (a.d > 1.0) != (b.d > 1.0)
            && on_axis.abs().min(a.impact.abs() / a.t_e) < 0.25 * own_side.abs()
        {
            Some("close and wide")
        } else {
            (is_planet && own_side * other_side < 0.0).then_some("inner and outer")
        }
    }
}

impl Solutions {
    /// Of the solution at this place, counted from 0: the first better one that it is a twin of, as "close and wide with 1".
    pub fn twin_at(&self, index: usize) -> Option<String> {
        let (better, own) = (self.solutions.get(..index)?, self.solutions.get(index)?);
        (1..).zip(better).find_map(|(rank, other)| Some(format!("{} with {rank}", own.twin_of(other)?)))
    }

    /// The best, and the others that have much of the evidence.
    pub(super) fn open(&self) -> impl Iterator<Item = &Solution> {
        self.solutions[..1].iter().chain(self.solutions[1..].iter().take_while(|own| own.share > OPEN_SHARE))
    }

    /// A sentence, if other solutions than the best have much of the evidence.
    pub(super) fn open_between(&self) -> Option<String> {
        let named = |(index, own): (usize, &Solution)| {
            let twin = self.twin_at(index).map_or(String::new(), |name| format!("; {name}"));
            format!("{} ({:.0}%{twin})", index + 1, 100.0 * own.share)
        };
        let open: Vec<String> = self.open().enumerate().map(named).collect();
        (open.len() > 1)
            .then(|| format!("The data leave the choice open between solutions {}.", open.join(", ")))
    }
}
