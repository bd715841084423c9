//! Whether the search for a first binary lens must go on.

use std::ops::Range;

use super::{Kind, Status, Verdict};
use crate::anomaly::Bump;
use crate::model::Observations;

/// An anomaly is sparse with fewer points a day than this. Many models then fit nearly as well as the best, so contests go on
/// until so many have winners within `SAME_WINNER` in loss of the best.
const SPARSE: f64 = 4.0;
const AGREEING_CONTESTS: usize = 3;
const SAME_WINNER: f64 = 5.0;
const MOST_CONTESTS: usize = 5;

/// A model that leaves only this share of the anomaly lacks some effect, and is not in the wrong basin.
const NEARLY_EXPLAINED: f64 = 0.005;

pub(super) fn is_settled(verdict: &Verdict) -> bool {
    match verdict.status {
        Status::Good => true,
        Status::Imperfect => verdict.unexplained < NEARLY_EXPLAINED,
        Status::PoorFit | Status::NoCrossing | Status::Unfinished => verdict.is_explained(),
    }
}

/// How many more contests must agree with the best. `losses` are those of each contest's own winner so far.
fn lacking(losses: &[f64]) -> usize {
    let least = losses.iter().copied().fold(f64::MAX, f64::min);
    AGREEING_CONTESTS.saturating_sub(losses.iter().filter(|own| **own < least + SAME_WINNER).count())
}

/// The numbers of the next contest, and of those that must follow it unless a simpler family comes to explain the event.
/// The first contest is played alone, since that is most likely after it.
pub(super) fn foreseen(losses: &[f64], is_sparse: bool) -> Range<usize> {
    let count = if is_sparse && !losses.is_empty() { lacking(losses).max(1) } else { 1 };
    losses.len()..(losses.len() + count).min(MOST_CONTESTS)
}

pub(super) fn wants_another(verdict: &Verdict, losses: &[f64], is_sparse: bool) -> bool {
    if !is_sparse {
        losses.len() == 1 && !is_settled(verdict)
    } else if verdict.kind == Kind::BinarySource {
        // A lens that was missed is likelier than a second source.
        losses.len() < MOST_CONTESTS
    } else {
        losses.len() < MOST_CONTESTS && lacking(losses) > 0 && !verdict.is_explained()
    }
}

pub(super) fn is_sparse(data: &Observations, anomaly: &Bump) -> bool {
    let during = data.times().iter().filter(|time| (anomaly.from..=anomaly.to).contains(*time));
    (during.count() as f64) < SPARSE * (anomaly.to - anomaly.from)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sparse_anomaly_has_contests_until_three_agree() {
        let good = Verdict { status: Status::Good, ..Verdict::unfinished(Kind::BinaryLens) };
        assert!(!wants_another(&good, &[600.0], false));
        assert!(
            wants_another(&good, &[600.0, 600.0], true)
                && !wants_another(&good, &[600.0, 602.0, 601.0], true)
        );
        assert!(wants_another(&good, &[600.0, 600.0, 560.0, 600.0], true));
        assert!(!wants_another(&good, &[600.0, 600.0, 560.0, 600.0, 600.0], true));
        let two_sources = Verdict { status: Status::NoCrossing, kind: Kind::BinarySource, ..good };
        assert!(wants_another(&two_sources, &[600.0; 3], true));
    }

    #[test]
    fn only_contests_that_an_agreement_lacks_are_foreseen() {
        assert_eq!((foreseen(&[], true), foreseen(&[600.0], false)), (0..1, 1..2));
        assert_eq!(foreseen(&[600.0], true), 1..3);
        assert_eq!(foreseen(&[600.0, 601.0, 650.0], true), 3..4);
        assert_eq!(foreseen(&[600.0, 600.0, 560.0], true), 3..5);
        assert_eq!(foreseen(&[600.0, 600.0, 650.0, 560.0], true), 4..5);
    }
}
