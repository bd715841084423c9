//! Modelling of microlensing events, after Kains et al. (2012, MNRAS 426, 2228).
//!
//! This is the library behind the `caustica` command. Most users script it in Rhai; a Rust program takes the same steps:
//!
//! 1. Read an event with [`photometry::load_event`], or simulate one with [`model::Simulation`].
//! 2. Choose a [`prior::Prior`], and let [`search::Scout`] find the crossings if you do not know them.
//! 3. Fit the paper's grid of boxes with [`search::search`].
//! 4. Set d and q free with [`search::Run::refine`]. Each [`search::Solution`] has a posterior and an evidence.
//! 5. Try other priors with [`search::Solutions::reweight`], and hand the result on with [`report::Report`].
//!
//! `cargo run --release --example fit` does that:
//!
//! ```no_run
#![doc = include_str!("../examples/fit.rs")]
//! ```
//!
//! Times are HJD - 2450000, lengths are in Einstein radii of the total mass, and angles are in radians. No result
//! depends on the number of threads.

mod anomaly;
#[doc(hidden)]
pub mod cli;
mod cluster;
mod families;
mod fit;
pub mod galaxy;
mod kains;
pub mod lens;
pub mod model;
mod noise;
pub mod photometry;
pub mod plot;
pub mod prior;
#[cfg(feature = "python")]
mod python;
mod repl;
pub mod report;
pub mod sampler;
mod script;
pub mod search;
mod seeds;
mod solution;
mod sorting;
mod splitting;
pub mod store;
pub mod survey;
mod tasks;
#[cfg(test)]
mod testing;
mod vectors;
