//! The families of models. Each gives its slots, light curve, prior, symmetries and good coordinates.

mod any_model;
mod binary_lens;
mod binary_source;
mod centred;
mod custom;
mod custom_model;
mod fold_charts;
mod fold_pair;
mod one_fold;
mod outbursts;
mod shape;
mod single_lens;
mod terms;

pub(crate) use any_model::AnyModel;
pub(crate) use binary_lens::{Bands, Binary, BinaryModel, MOTIONS, PARALLAX_WIDTH, static_slots};
pub(crate) use binary_source::BinarySource;
pub(crate) use centred::{Centred, Passing};
pub(crate) use custom::Custom;
pub(crate) use custom_model::{CustomModel, Quantity};
pub(crate) use fold_pair::{Candidate, Ends, FoldPair, LN_T_STAR, T_IN};
pub(crate) use outbursts::Outbursts;
pub(crate) use shape::{Curve, Shape};
pub(crate) use single_lens::{Single, SingleWithParallax};
pub(crate) use terms::{Misses, Noise, Terms, Trial};
