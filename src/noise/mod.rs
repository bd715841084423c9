//! How each dataset departs from a model: one noise model, a file to a term, and each term only where the data want it.

mod columns;
mod fitting;
mod nightly;
mod nights;
mod outliers;
mod scale;
mod summary;
#[cfg(test)]
mod tests;
mod together;
mod trends;
mod variance;
mod wander;
mod whole;

pub(crate) use columns::Column;
pub(crate) use nights::{LONGEST_NIGHT, Night, nights};
pub use summary::{Coefficient, DatasetNoise, Noise, Treatment};
pub use whole::Choice;
pub(crate) use whole::{Purpose, Setting, fit_noise};

use fitting::Fitting;

/// One way in which a dataset can depart from its errors.
struct Term {
    /// By which a script turns it off.
    name: &'static str,
    /// Fits it with the others held, or takes it out if it does not gain its price.
    fit: fn(&mut Fitting<'_>),
}

/// In the order in which they are fitted, again and again. Those that follow look at all datasets.
static TERMS: [Term; 6] = [
    Term { name: "trends", fit: trends::fit },
    Term { name: "variance", fit: variance::fit },
    Term { name: "correlation", fit: wander::fit_in_time },
    Term { name: "seasons", fit: wander::fit_seasons },
    Term { name: "floor", fit: scale::fit_floor },
    Term { name: "scale", fit: scale::fit_factor },
];
const COMMON: &str = "common";
const OUTLIERS: &str = "outliers";

/// What each parameter of a term must gain in -2 ln likelihood. Noise alone pays it once in 600 trials.
const PRICE: f64 = 10.0;

/// Fewer points get no term but the scale.
const LEAST_POINTS: usize = 40;
