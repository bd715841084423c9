//! Which of a model's folds its charts are pinned to.

use super::fold_pair::{Folds, gap_at};
use super::one_fold::OneFold;
use super::{FoldPair, LN_T_STAR, Lensing, T_IN, Traced};
use crate::fit::Placed;
use crate::model::FoldCrossing;
use crate::sorting::SortByValue;

/// The two crossings that the data time best.
fn best_timed(own: &Traced, epochs: &[f64]) -> Option<Folds> {
    let mut timed = own.folds().to_vec();
    timed.sort_by_value(|fold| gap_at(fold.time, epochs));
    timed.truncate(2);
    timed.sort_by_value(|fold| fold.time);
    timed.try_into().ok()
}

impl Lensing<'_> {
    /// The chart on the best-timed crossings, if the source is small enough to show them.
    pub fn at_folds(&self, own: &Traced, epochs: &[f64]) -> Option<Placed<'_, Self>> {
        FoldPair::about(self, own, best_timed(own, epochs).filter(|_| own.shows_folds())?, epochs)
    }

    /// The slots that cross one `fold` at another `time`, with a source of so many times the `size`. The best-timed of the
    /// other crossings stays in place.
    pub fn retimed(
        &self,
        own: &Traced,
        fold: &FoldCrossing,
        time: f64,
        size: f64,
        epochs: &[f64],
    ) -> Option<Vec<f64>> {
        let kept = best_timed(own, epochs)?.into_iter().filter(|other| other != fold);
        let kept = kept.min_by(|a, b| gap_at(a.time, epochs).total_cmp(&gap_at(b.time, epochs)))?;
        let (folds, end) = if fold.time < kept.time { ([*fold, kept], 0) } else { ([kept, *fold], 1) };
        let Placed { chart, anchor, mut x } = FoldPair::about(self, own, folds, epochs)?;
        (x[T_IN + end], x[LN_T_STAR]) = (time, x[LN_T_STAR] + size.ln());
        Some(chart.locate(&x, &anchor)?.0)
    }

    /// On the best-timed crossings, and then on those that are reported.
    pub(super) fn fold_charts(&self, own: &Traced, epochs: &[f64]) -> Vec<Placed<'_, Self>> {
        let mut pairs: Vec<Folds> =
            best_timed(own, epochs).into_iter().chain(self.reported_folds(own)).collect();
        pairs.dedup();
        let mut charts = Vec::new();
        for folds in pairs {
            let Some(pair) = FoldPair::about(self, own, folds, epochs) else { continue };
            // An exit that is yet to come may be through any fold.
            let is_to_come =
                self.template.is_static() && epochs.last().is_some_and(|last| *last < folds[1].time);
            let ends = if !self.template.is_static() || !charts.is_empty() {
                0
            } else if is_to_come {
                1
            } else {
                2
            };
            let single: Vec<_> = (0..ends).map(|end| OneFold::about(self, &pair, folds, end)).collect();
            // A lone point on a fold ties that crossing's time to rho tE itself, not to its logarithm.
            let again = if is_to_come {
                Some(OneFold::about(self, &pair, folds, 0))
            } else {
                FoldPair::about(self, own, folds, epochs)
            };
            charts.extend(
                (!is_to_come)
                    .then_some(pair)
                    .into_iter()
                    .chain(single)
                    .chain(again.map(|own| own.exponentiated(LN_T_STAR))),
            );
        }
        charts
    }
}
