//! Models as a fit sees them: slots, a prior, symmetries, and good coordinates.

mod centred;
mod fold_charts;
mod fold_pair;
mod freedom;
mod in_days;
mod lensing;
mod one_fold;
mod priors;
mod symmetries;
mod terms;
mod traced;

pub(crate) use centred::{Centred, Passing};
pub(crate) use fold_pair::{Candidate, Ends, FoldPair, LN_T_STAR, T_IN};
pub use freedom::{FreeLimb, Freedom};
pub(crate) use lensing::{Lensing, static_slots};
pub(crate) use priors::expected_of;
pub(crate) use terms::{Misses, SOFTENING, Scatter, Terms, Trial};
pub(crate) use traced::Traced;
