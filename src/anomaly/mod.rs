//! What the data show before any binary is fitted: a single lens, folds, the times of crossings, and the noise.

mod align;
mod crossing_times;
mod entries;
mod fold_profile;
mod folds;
mod misfit;
mod single_fit;
mod thinned;
mod treatment;

pub use crossing_times::{CrossingTimes, Window};
pub use folds::{Fold, find_folds};
pub(crate) use folds::{LONGEST_PASSAGE, lasting_rise, pairs};
pub(crate) use misfit::{Misfit, scatter};
pub use single_fit::SingleFit;
pub(crate) use single_fit::{check_size, fit_single_lens};
pub(crate) use thinned::Thinned;
pub(crate) use treatment::treat;
pub use treatment::{Rescaling, Treatment};
