//! The numbers that tune the engine. Those of the evidence integral are in `sampler/tuning.rs`.

use std::ops::RangeInclusive;

use super::effort;
use crate::sampler::Effort;

/// Descents on the thinned data, on all points, those that only have to come near, and those with a coordinate held.
pub const QUICK_DESCENT: Effort = effort(60, 0.02, 1e-5);
pub const EXACT_DESCENT: Effort = effort(40, 0.005, 0.0);
pub const BRIEF_DESCENT: Effort = effort(15, 0.3, 0.0);
pub const HELD_DESCENT: Effort = effort(6, 0.5, 0.0);

/// A descent that gains under this in chi2 has moved by under an error, and what was worked out for its start still holds.
pub const SAME_PEAK: f64 = 1.0;

/// The light curves that the work must hold for each quick descent, each exact one, and the chains of a mode. A
/// descent takes about 80 of them.
pub const QUICK_LIGHT_CURVES: u64 = 160;
pub const EXACT_LIGHT_CURVES: u64 = 400;
pub const CHAINS_LIGHT_CURVES: u64 = 20_000;

/// The thinned data can misjudge a peak by this share of its chi2, beside the margin.
pub const THINNING_ERROR: f64 = 0.02;

/// A mode is listed, whatever its evidence, if its chi2 is within this share of the margin of the least.
pub const CHI2_MARGIN_SHARE: f64 = 0.25;

/// A mode could hold 1% (4.6) if its ln Z is within this of the total, since Laplace's estimate can be 2.5 too low.
pub const COULD_MATTER: f64 = 7.1;

/// A chain's budget is the sampler's `max_steps` times this, times its mode's share of the evidence so far. That
/// factor is kept within the range; a mode with a negligible share stops at once.
pub const BUDGET_PER_SHARE: f64 = 4.0;
pub const BUDGETS: RangeInclusive<f64> = 0.25..=3.0;
pub const NEGLIGIBLE_SHARE: f64 = 0.003;

/// A mode needs this many times its share of the evidence so far, of the effective samples that are asked for. All modes together
/// then have those. The range bounds that part.
pub const ESS_PER_SHARE: f64 = 1.5;
pub const ESS_PARTS: RangeInclusive<f64> = 0.33..=1.0;
/// R-hat may exceed 1 by as much more as there are fewer samples, up to this.
pub const MINOR_R_HAT: f64 = 1.05;

/// A mode's chains may take one part in so many of the work that is left, or all if it is the best or no other is waiting.
pub const MODES_OWED_WORK: u64 = 2;

/// A solution asks for this many times the effective and the kept samples of one of the paper's boxes.
pub const SAMPLES_FACTOR: usize = 4;

/// Descents from shaken copies of a peak, which find the minima that are joined to it; the sizes of a shake in its
/// axis's scale; and how far below the best in ln density a chain may start.
pub const SHAKES: usize = 42;
pub const SHAKE_SIZES: [f64; 2] = [0.8, 1.8];
pub const START_WITHIN: f64 = 6.0;

/// Beside those, the last rugged coordinate alone is moved to both sides by each of these, in its scale. A minimum
/// that holds most of a mode can be too narrow there for chance to find it.
pub const RUNGS: [f64; 6] = [0.5, 0.9, 1.3, 1.7, 2.3, 3.0];

/// Shaken copies that end within this share of each rugged scale are one start. At most so many are kept, and
/// the best few are explored twice.
pub const SAME_START: f64 = 0.15;
pub const MOST_MINIMA: usize = 24;
pub const TWICE_EXPLORED: usize = 6;

/// A walk along a ridge: its first step in errors, its most steps, and the refused steps that end it. Walks start from
/// the peak, and along the last rugged coordinate from this many of the shaken minima.
pub const RIDGE_STEP: f64 = 2.0;
pub const RIDGE_STEPS: usize = 14;
pub const RIDGE_REFUSALS: usize = 2;
pub const RIDGED_MINIMA: usize = 3;

/// Chains are slow if, after this many steps, they have under the second number's share of the effective samples asked for.
pub const TRIAL_STEPS: usize = 600;
pub const SLOW: f64 = 0.2;

/// Chains that start again learn their first mixture from so many of the earlier samples, and explore from the second number.
pub const KNOWN_SAMPLES: usize = 1000;
pub const KNOWN_STARTS: usize = 16;

/// Slow chains move to a chart that has this share of their samples, and where a mixture fits better by the second number in ln density.
pub const CHART_HOLDS: f64 = 0.95;
pub const CHART_GAIN: f64 = 0.5;

/// Chains run on at most so many sketches of the light curve, and then on the light curve itself. The first is guided by
/// models that lie the second number of errors from the peak.
pub const SKETCHES: usize = SKETCH_ERRORS.len();
pub const GUIDE_STEP: f64 = 2.5;
/// So many more for each dimension are drawn with this many times the errors. A later sketch has so many of the samples too.
pub const RANDOM_GUIDES: usize = 5;
pub const GUIDE_SPREAD: f64 = 1.3;
pub const SAMPLED_GUIDES: usize = 120;

/// The fluxes are sums over many points, and a sketch from so few samples gives them.
pub const FLUX_GUIDES: usize = 48;

/// A sketch will do if the chi2 of so many samples is wrong by under the second number in the mean, where none counts
/// for more than the third. If not, the worst few guide the next, which may err more, since the light curve itself is far dearer.
pub const CHECKED_SAMPLES: usize = 64;
pub const SKETCH_ERRORS: [f64; 3] = [0.35, 0.5, 0.7];
pub const WORST_COUNTED: f64 = 3.0;
pub const WORST_SAMPLES: usize = 24;

/// It will do too if it makes under this share of their error beside all points. The rest is the thinning's.
pub const SKETCH_SHARE: f64 = 0.4;

/// A mode holds a model whose importance weight there is under e to this power times the mean, and that lies within
/// the second number of widths of some part of its mixture.
pub const HELD_LN_WEIGHT: f64 = 3.0;
pub const HELD_DISTANCE: f64 = 7.0;

/// The samples that a mode's mixture is fitted to, and those that are tried against another mode.
pub const FOOTPRINT_SAMPLES: usize = 500;
pub const OVERLAP_SAMPLES: usize = 40;

/// One in so many samples lies at each end of a value's range, where the least chi2 is sought too.
pub const END_ONE_IN: usize = 12;

/// Two modes are one if either holds this share of the other's samples, and with the second share the older stands for both.
pub const OVERLAPPING: f64 = 0.1;
pub const CONTAINED: f64 = 0.8;

/// Reweighted samples are enough while this many are effective.
pub const LEAST_CARRIED_ESS: f64 = 100.0;

/// They are too narrow if, spread out this many times, a tenth would have the second number more in ln weight.
pub const SPREAD: f64 = 2.5;
pub const SPREAD_LN_WEIGHT: f64 = 4.0;

/// The points times evaluations that a reweighting may spend on finding its new peaks: some 40 ms.
pub const CARRYING_WORK: usize = 100_000;

/// A parameter may have a limit if its logarithm is this uncertain. It has one if, to one side only, a further factor
/// of ten costs less than the second number in chi2.
pub const LOOSE: f64 = 0.12;
pub const UNBOUNDED_CHI2: f64 = 4.0;

/// In a slot's scale: the step of the prior's derivatives, and the softness of its walls to a descent.
pub const PRIOR_STEP: f64 = 5e-4;
pub const WALL_WIDTH: f64 = 2e-3;

/// In a slot's scale: where the prior is looked at for walls, and whether it reads the slot at all.
pub const WALL_PROBES: [f64; 4] = [0.25, 1.0, 4.0, 16.0];

/// The search for a place that the prior allows: along each slot in steps that grow by this factor from a wall's
/// width, and then at this many random places.
pub const ENTRY_GROWTH: f64 = 1.03;
pub const ENTRY_TRIES: usize = 3000;

/// A coordinate does not move a slot if it does so by under this share of their scales. A twin keeps a held slot if it
/// moves it by under the second number.
pub const UNRELATED: f64 = 1e-5;
pub const UNMOVED: f64 = 1e-9;

/// A profile goes from node to node in steps of at most this share of a slot's scale, and in no more steps than this.
pub const PROFILE_STEP: f64 = 0.5;
pub const PROFILE_STEPS: f64 = 8.0;

/// The rounds of Newton's method that bring a chart to the next step's values.
pub const GUIDING_ROUNDS: usize = 4;

/// The search about a user's model: its most rounds, the copies in each, the sizes of their shakes in an axis's scale,
/// the errors beyond which their first descent forgives a point, and how many go on from that.
pub const NEARBY_ROUNDS: usize = 5;
pub const NEARBY: usize = 24;
pub const NEARBY_SIZES: [f64; 3] = [0.7, 1.5, 3.0];
pub const NEARBY_SOFTENING: f64 = 2.0;
pub const NEARBY_KEPT: usize = 8;

/// A profile starts from at most this many minima, within the second number in chi2 of the best.
pub const MOST_ORIGINS: usize = 8;
pub const ORIGINS_WITHIN: f64 = 50.0;

/// A node's last descent is long, since a held t0, u0, tE or alpha leaves no chart that keeps the crossings in place.
pub const PATIENT_DESCENT: Effort = effort(300, 0.001, 0.0);

/// A profile's nodes try their neighbours' minima in at most this many passes.
pub const PROFILE_PASSES: usize = 12;

/// In chi2: what one of those rounds or passes must gain for another to follow.
pub const WORTHWHILE_GAIN: f64 = 0.3;

/// The work of a chain's light curves is taken from this many of its trial's samples.
pub(super) const PRICED_SAMPLES: usize = 12;
