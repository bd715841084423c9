//! What the data show before any binary is fitted: a single lens, folds, the times of crossings, and the noise.

mod align;
mod bins;
mod crossing_times;
mod departures;
mod dismissed;
mod entries;
mod fold_profile;
mod folds;
mod misfit;
mod peaks;

mod shown;
mod single_fit;
mod thinned;
mod treatment;

pub(crate) use bins::Binning;
pub use crossing_times::{CrossingTimes, Window};
pub(crate) use departures::{Bump, Departures, MOST_REDNESS, Ripple, ln_chance_of_anomaly};
pub(crate) use dismissed::{dismissed, is_dismissive};
pub use folds::{Fold, find_folds};
pub(crate) use folds::{LONGEST_PASSAGE, lasting_rise, pairs};
pub(crate) use misfit::{Misfit, in_own_scatter, scatter};
pub(crate) use peaks::{peaks_of, summits};

pub use single_fit::SingleFit;
pub(crate) use single_fit::{check_size, fit_single_lens, rough_single_lens};
pub(crate) use thinned::Thinned;
pub use treatment::allow_for_drift;
pub(crate) use treatment::{cleaned, differ, first_cleaned, treat};
