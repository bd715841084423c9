//! The families of models. Each gives its slots, light curve, prior, symmetries and good coordinates.

mod binary_lens;
mod fold_pair;
mod one_fold;
mod single_lens;

pub(crate) use binary_lens::{Bands, Binary, BinaryModel, MOTIONS, static_slots};
pub(crate) use fold_pair::{Candidate, Ends, FoldPair, LN_T_STAR, T_IN};
pub(crate) use single_lens::Single;
