//! Densities with heavy tails, for the priors of a model's parts.

use std::f64::consts::{LN_10, PI};

/// Per unit of `ln_value`: Student's t of two degrees of freedom, about a `median` and with a `width` in dex.
pub(crate) fn ln_broad_density(ln_value: f64, median: f64, width: f64) -> f64 {
    let (offset, width) = (ln_value - median.ln(), width * LN_10);
    -1.5 * (2.0 + (offset / width).powi(2)).ln() - width.ln()
}

/// Per unit of `value`, about zero.
pub(crate) fn ln_cauchy_density(value: f64, width: f64) -> f64 {
    -(PI * width * (1.0 + (value / width).powi(2))).ln()
}
