//! The numbers that tune the evidence integral.

use std::ops::RangeInclusive;

/// Independent chains. Fewer give R-hat too little to compare.
pub const CHAINS: usize = 8;

/// Chains agree once no parameter's R-hat is above this. With 16 half chains that takes some 700 effective samples.
pub const GREATEST_R_HAT: f64 = 1.02;

/// They still go on while ln Z is less sure than this, as when its early and late estimates differ.
pub const SETTLED_LN_Z: f64 = 0.15;

/// Walkers that explore before there is any mixture, the steps of each, and how often it measures the curvature.
pub const EXPLORERS: RangeInclusive<usize> = 16..=48;
pub const EXPLORING_STEPS: usize = 64;
pub const STEPS_PER_CURVATURE: usize = 16;

/// The likelihood's temperature in the first rounds; the explorers have the first. Hot chains cross between joined
/// modes, and leave a mixture that is wider than the posterior.
pub const TEMPERATURES: [f64; 2] = [2.0, 1.4];

/// The steps of each chain between two fits of the mixture, at first and as a share of the steps so far.
pub const ROUND_STEPS: usize = 160;
pub const ROUND_GROWTH: f64 = 0.3;

/// A last round aims at this many times the effective samples that are asked for, and has at least the second number's share of the usual steps.
pub const ESS_AIM: f64 = 1.1;
pub const SHORTEST_ROUND: f64 = 0.4;

/// The early share of each chain, run under poorer mixtures, which is neither judged nor kept. It is the second number if that
/// leaves more effective samples, as it does when a chain was long stuck where the mixture has since been mended.
pub const DISCARDED: [f64; 2] = [0.15, 0.5];
/// A chain of fewer steps cannot spare so many.
pub const LONG_CHAIN: usize = 1200;

/// Of the steps, while so many of them are accepted: from the least to the most. The others are local, and free a chain from
/// where the mixture is too thin. Where it fits well they only cost time.
pub const INDEPENDENT_SHARES: [f64; 2] = [0.6, 0.92];
pub const ACCEPTANCES: [f64; 2] = [0.1, 0.3];

/// The least weight that the explorers' mixture keeps, so that no mode that they saw is forgotten. Beside a fitted
/// mixture of n parts it has (EXPLORERS_PARTS / n)^2, and at most half.
pub const EXPLORERS_WEIGHT: f64 = 0.1;
pub const EXPLORERS_PARTS: f64 = 2.0;

/// An explorer's part has the covariance of its walk, plus this share of that which its steps imply.
pub const CURVATURE_SHARE: f64 = 0.7;

/// Until the chains together have kept this many steps, the explorers' points are fitted too. They have seen more of a ridge.
pub const ENOUGH_STEPS: usize = 3000;

/// A chain is stuck where ln (density / mixture) is this far above its mean. The oldest explorers' parts give way to
/// those from such places, beyond the second number.
pub const STUCK: f64 = 3.5;
pub const MOST_EXPLORED_PARTS: usize = 80;

/// After some plain rounds, a point counts in the fit by (density / mixture) to this power, within e^NEGLECT_RANGE
/// of the usual ratio.
pub const PLAIN_ROUNDS: usize = 2;
pub const NEGLECT_POWER: f64 = 0.5;
pub const NEGLECT_RANGE: f64 = 3.0;

/// A part of a mixture needs this many distinct points for each dimension. More parts follow a ridge more closely.
pub const POINTS_PER_PART: usize = 12;
pub const MOST_PARTS: usize = 24;
pub const MOST_FITTED_POINTS: usize = 3000;
pub const FITTING_ROUNDS: usize = 7;

/// How many points' worth of the parts' mean covariance steadies each part.
pub const BORROWED_POINTS: f64 = 1.0;

/// The weight of one broad part, which proposes what the others miss.
pub const BROAD_WEIGHT: f64 = 0.03;

/// A term joins a shear if it explains more of the variance that is left than this many points' worth. That is large, since a walk
/// that has not yet mixed looks bent by chance.
pub const POINTS_PER_TERM: f64 = 60.0;

/// A shear must take this much from the logarithm of a variance.
pub const LEAST_SHEAR_GAIN: f64 = 0.1;

/// These bound the work of fitting a bend, which grows as the fourth power of the dimensions.
pub const MOST_TERMS: usize = 12;
pub const MOST_SHEARS: usize = 7;
pub const MOST_BENT_POINTS: usize = 1000;
