//! Least squares, MCMC, the evidence integral and diagnostics. Knows nothing of lenses.

mod agreement;
mod ahead;
mod bend;
mod bridge;
mod chain;
mod clustering;
mod diagnostics;
mod ensemble;
mod least_squares;
mod member;
mod metropolis;
mod mixture;
mod proposal;
#[cfg(test)]
mod tests;
mod tuning;
mod walker;

pub(crate) use ahead::scores_on_idle_threads;
pub(crate) use chain::ln_volume;
pub use chain::{Chain, Sample};
pub(crate) use ensemble::{Demand, Ensemble, Integral};
pub(crate) use least_squares::{Axis, Effort, Minimum, Quadratic, minimise, regularised_inverse};
pub use metropolis::{Metropolis, SamplerError, Score, Target};
pub(crate) use mixture::Mixture;
pub(crate) use tuning::{CHAINS, EXPLORERS, GREATEST_R_HAT};

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

/// One seed with a stream for each task, so that no result depends on which thread ran it.
pub(crate) fn stream(seed: u64, task: u64) -> ChaCha8Rng {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(task);
    rng
}
