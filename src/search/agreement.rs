//! The one rule for how long a search goes on: until independent contests agree on the best, or the budget ends.

use std::ops::Range;

use crate::anomaly::Bump;
use crate::model::{Kind, Observations};
use crate::solution::{Status, Verdict};

/// An anomaly is sparse with fewer points a day than this. Many models then fit nearly as well as the best.
const SPARSE: f64 = 4.0;
/// Contests agree if their winners are within this in loss.
pub(super) const SAME_WINNER: f64 = 5.0;
/// A model that leaves only this share of the anomaly lacks some effect, and is not in the wrong basin.
const NEARLY_EXPLAINED: f64 = 0.005;

/// The contests that must agree, and the most that are played.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Quorum {
    agreeing: usize,
    most: usize,
}

impl Quorum {
    /// Dense data that a model fits to the noise vouch for it themselves.
    pub const USUAL: Self = Self { agreeing: 2, most: 3 };
    const IN_DOUBT: Self = Self { agreeing: 5, most: 5 };
    const UNCONFIRMED: Self = Self { agreeing: 3, most: 7 };
    const SPARSE: Self = Self { agreeing: 4, most: 8 };
    /// A lens that was missed is likelier than a second source.
    const ALL: Self = Self { agreeing: 8, most: 8 };

    /// `is_confirmed` says that independent starts have led to the winner.
    pub fn of(verdict: &Verdict, is_sparse: bool, is_confirmed: bool) -> Self {
        match is_sparse {
            _ if verdict.kind == Kind::BinarySource => Self::ALL,
            true if !verdict.is_explained() => Self::SPARSE,
            false if verdict.kind.has_two_masses() && !is_confirmed => Self::UNCONFIRMED,
            false if !is_settled(verdict) => Self::IN_DOUBT,
            _ => Self::USUAL,
        }
    }

    /// The numbers of the contests that must still be played, at the least. `losses` are those of each winner so far.
    pub fn lacking(self, losses: &[f64]) -> Range<usize> {
        let least = losses.iter().copied().fold(f64::MAX, f64::min);
        let agreeing = losses.iter().filter(|loss| **loss < least + SAME_WINNER).count();
        losses.len()..(losses.len() + self.agreeing.saturating_sub(agreeing)).min(self.most)
    }
}

pub(super) fn is_settled(verdict: &Verdict) -> bool {
    match verdict.status {
        Status::Good => true,
        Status::Imperfect => verdict.unexplained < NEARLY_EXPLAINED,
        Status::PoorFit | Status::NoCrossing | Status::Unfinished => verdict.is_explained(),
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
    fn only_the_contests_that_an_agreement_lacks_are_played() {
        let quorum = Quorum { agreeing: 3, most: 5 };
        assert_eq!(quorum.lacking(&[]), 0..3);
        assert_eq!(quorum.lacking(&[600.0]), 1..3);
        assert_eq!(quorum.lacking(&[600.0, 601.0, 650.0]), 3..4);
        assert_eq!(quorum.lacking(&[600.0, 600.0, 560.0]), 3..5);
        assert!(quorum.lacking(&[600.0, 602.0, 601.0]).is_empty());
        assert!(quorum.lacking(&[600.0, 600.0, 560.0, 600.0, 600.0]).is_empty());
    }
}
