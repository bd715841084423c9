//! The values that the data bound on one side only.

use std::f64::consts::LN_10;

use rayon::prelude::*;

use super::support::Wall;
use super::tuning::{LOOSE, QUICK_DESCENT, UNBOUNDED_CHI2, WALL_WIDTH};
use super::{Family, Goal, Limit, Result, Samples, View};
use crate::splitting::InPieces;

impl<F: Family> View<'_, F> {
    /// By the profile of chi2: the outermost sample is pushed to ten times the 68% interval's end, with the rest free.
    pub(super) fn limits(&self, samples: &Samples) -> Result<Vec<(String, Limit)>> {
        let likeliest = samples.least(|row| samples.chi2[row]).and_then(|row| self.restore(samples, row));
        let Some((likeliest, model)) = likeliest else { return Ok(Vec::new()) };
        let Some(least) = Goal::likelihood(self.data).chi2(&self.family, &model) else {
            return Ok(Vec::new());
        };
        let limit = |(slot, own): (usize, &super::Slot)| {
            let (name, axis) = (own.logarithm_of?, own.axis);
            let (interval, column) = (samples.interval(name, None)?, samples.column(name)?);
            ((interval.upper / interval.lower).ln() > 2.0 * LOOSE).then_some(())?;
            let is_open = |side: f64, end: f64| {
                let mut goal = Goal::likelihood(self.data);
                let at = (end.ln() + side * LN_10).clamp(axis.low, axis.high);
                goal.support.walls.push(Wall { slot, at, width: -side * WALL_WIDTH * axis.scale });
                let outermost =
                    samples.least(|row| -side * column[row]).and_then(|row| self.restore(samples, row));
                let end = outermost.and_then(|(slots, _)| self.descend(&goal, &slots, QUICK_DESCENT));
                end.is_some_and(|(end, _)| end.chi2 < least + UNBOUNDED_CHI2)
            };
            let (is_open_below, is_open_above) =
                rayon::join(|| is_open(-1.0, interval.lower), || is_open(1.0, interval.upper));
            let side = if is_open_below { Limit::Upper } else { Limit::Lower };
            (is_open_below != is_open_above).then(|| (name.to_owned(), side(interval.median)))
        };
        Ok(self.family.slots(&likeliest).par_iter().in_pieces().enumerate().filter_map(limit).collect())
    }
}
