//! The names of the ways in which solutions resemble one another.

use super::{Reason, Solution, Solutions};
use crate::families::Passing;
use crate::fit::wrapped;
use crate::model::Model;

/// A solution with this share of the evidence leaves the answer open.
const OPEN_SHARE: f64 = 0.05;

/// Twins agree within this in the direction of their path, and planets within the second number in ln q.
const SAME_DIRECTION: f64 = 0.35;
const SAME_RATIO: f64 = 0.7;
const PLANETARY_RATIO: f64 = 0.03;

/// Lenses within this in ln d and in ln q are the same lens.
const SAME_LENS: [f64; 2] = [0.1, 0.5];

/// Or if they are within this many errors.
const SAME_WITHIN_ERRORS: f64 = 4.0;
/// A solution with more motions unsettles the lens unless it is this far behind in ln odds.
const UNSETTLING_ODDS: f64 = 2.0;

impl Solution {
    fn allows_lens_of(&self, model: &Model) -> bool {
        ["d", "q"].into_iter().zip(SAME_LENS).all(|(name, most)| {
            let (Some(own), Some(other)) = (self.estimate(name), model.get(name)) else { return true };
            (other / own.value).ln().abs() < most.max(SAME_WITHIN_ERRORS * own.error / own.value)
        })
    }

    /// "close and wide", "inner and outer" or "the sign of u0", if this is such a twin of `other`.
    pub fn twin_of(&self, other: &Self) -> Option<&'static str> {
        let (Some(a), Some(b)) = (Passing::of_model(&self.model), Passing::of_model(&other.model)) else {
            let is_opposite = self.model.trajectory.u0 * other.model.trajectory.u0 < 0.0;
            return (is_opposite && self.model.is_handed() && other.model.is_handed())
                .then_some("the sign of u0");
        };
        let turn = wrapped(a.alpha * a.impact.signum() - b.alpha * b.impact.signum()).abs();
        let (ln_d, ln_q) = ((a.d / b.d).ln().abs(), (a.q / b.q).ln().abs());
        let is_planet = a.q.max(b.q) < PLANETARY_RATIO;
        // Where the source crosses the axis, the two planetary caustics of an inner and an outer solution lie to either side.
        let on_axis = a.impact / (a.t_e * a.alpha.sin());
        let [own_side, other_side] = [a, b].map(|own| own.d - 1.0 / own.d - on_axis);
        if turn > SAME_DIRECTION || (is_planet && ln_q > SAME_RATIO) {
            None
        } else if self.model.is_handed()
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
        let (better, own) = (self.all().get(..index)?, self.all().get(index)?);
        (1..).zip(better).find_map(|(rank, other)| Some(format!("{} with {rank}", own.twin_of(other)?)))
    }

    /// The best, and the others that have much of the evidence.
    fn open(&self) -> impl Iterator<Item = &Solution> {
        self.all()[..1].iter().chain(self.all()[1..].iter().take_while(|own| own.share > OPEN_SHARE))
    }

    /// A motion that the data do not need may still be there, and change the lens.
    pub(super) fn unsettled_lens(&self) -> Option<Reason> {
        let best = &self.all()[0];
        let is_richer = |other: &&Solution| {
            other.model.contains(&best.model) && other.ln_odds > best.ln_odds - UNSETTLING_ODDS
        };
        let is_elsewhere =
            |other: &&Solution| !self.all().iter().any(|listed| listed.allows_lens_of(&other.model));
        let rival = self
            .leaders()
            .into_iter()
            .filter(is_richer)
            .find(is_elsewhere)
            .filter(|_| best.model.lens().is_some())?;
        Some(Reason::LensUnsettled { rival: rival.model.name() })
    }

    /// None unless other solutions than the best have much of the evidence.
    pub(super) fn degeneracy(&self) -> Option<Reason> {
        let named = |(index, own): (usize, &Solution)| {
            let twin = self.twin_at(index).map_or(String::new(), |name| format!("; {name}"));
            format!("{} ({:.0}%{twin})", index + 1, 100.0 * own.share)
        };
        let open: Vec<String> = self.open().enumerate().map(named).collect();
        (open.len() > 1).then_some(Reason::Degenerate { solutions: open })
    }
}
