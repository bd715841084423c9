//! The numbers that tune the evidence integral.

/// Independent chains. Fewer give R-hat too little to compare.
pub const CHAINS: usize = 8;

/// Chains agree once no parameter's R-hat is above this. With 16 half chains that takes some 700 effective samples.
pub const GREATEST_R_HAT: f64 = 1.02;

/// Walkers that explore before there is any mixture, the steps of each, and how often it measures the curvature.
pub const EXPLORERS: usize = 16;
pub const EXPLORING_STEPS: usize = 96;
pub const STEPS_PER_CURVATURE: usize = 16;

/// The likelihood's temperature for the explorers, and then in the first rounds. Hot chains cross between joined
/// modes, and leave a mixture that is wider than the posterior.
pub const TEMPERATURES: [f64; 3] = [2.0, 2.0, 1.4];

/// The steps of each chain between two fits of the mixture, at first and as a share of the steps so far.
pub const ROUND_STEPS: usize = 160;
pub const ROUND_GROWTH: f64 = 0.3;

/// The early share of each chain, run under poorer mixtures, which is neither judged nor kept.
pub const DISCARDED: f64 = 0.3;

/// Of the steps. The others are local, and free a chain from where the mixture is too thin.
pub const INDEPENDENT_SHARE: f64 = 0.6;

/// The weight that the explorers' mixture keeps, so that no mode that they saw is forgotten.
pub const EXPLORERS_WEIGHT: f64 = 0.05;

/// A part of a mixture needs this many distinct points for each dimension. More parts follow a ridge more closely.
pub const POINTS_PER_PART: usize = 10;
pub const MOST_PARTS: usize = 24;
pub const MOST_FITTED_POINTS: usize = 4000;
pub const FITTING_ROUNDS: usize = 8;

/// How many points' worth of the parts' mean covariance steadies each part.
pub const BORROWED_POINTS: f64 = 2.0;

/// The weight of one broad part, which proposes what the others miss.
pub const BROAD_WEIGHT: f64 = 0.03;
pub fn knob(name: &str, default: f64) -> f64 { std::env::var(name).ok().and_then(|own| own.parse().ok()).unwrap_or(default) }
