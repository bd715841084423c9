//! All datasets may wander together over days, as where a neighbouring star varies or the moon passes.
//!
//! Each dataset's own fit cannot see that. So each gets a further wander, with which the residuals of all datasets together
//! scatter no more than the noise says.

use std::collections::BTreeMap;

use super::LEAST_POINTS;
use super::fitting::Fitting;
use crate::photometry::{Memory, Wander};

/// In days: residuals are summed over blocks of these lengths, and the wander has this memory.
const BLOCKS: [f64; 2] = [4.0, 12.0];
const MEMORY: f64 = 30.0;
const LEAST_BLOCKS: usize = 16;

/// In standard deviations: the excess that lets the term enter, and the one that it may leave.
const LEAST_SIGNIFICANCE: f64 = 2.0;
const LEFT: f64 = 1.0;

/// In variances: no block counts for more, so that an anomaly in a few does not decide.
const WORST_COUNTED: f64 = 6.0;

/// In each dataset's usual error. The first that is enough is taken; or where none is, the first that does nearly as well as any.
const AMPLITUDES: [f64; 11] = [0.0, 0.1, 0.15, 0.22, 0.33, 0.5, 0.75, 1.1, 1.6, 2.3, 3.3];

/// The variance of the blocks' sums over what it should be, and the standard deviation that chance gives that.
fn excess(fittings: &[Fitting<'_>], block: f64) -> Option<[f64; 2]> {
    let mut blocks = BTreeMap::<i64, [f64; 2]>::new();
    for fitting in fittings {
        let usual = fitting.usual_error();
        for &place in fitting.quiet.iter().filter(|place| fitting.is_sound(**place)) {
            // By weight, as a fit takes them: skewed noise gives the plain sum a mean that no wander can take up.
            let weight = usual / (fitting.variance(place) + fitting.surprises[place].wandering).sqrt();
            let [sum, variance] = blocks.entry((fitting.time(place) / block).floor() as i64).or_default();
            (*sum, *variance) = (*sum + weight * fitting.surprise(place), *variance + weight * weight);
        }
    }
    let count = Some(blocks.len()).filter(|count| *count >= LEAST_BLOCKS)? as f64;
    let capped = |variance: f64| {
        blocks
            .values()
            .map(|[sum, expected]| (sum * sum / expected).min(WORST_COUNTED * variance))
            .sum::<f64>()
            / count
    };
    Some([capped(capped(1.0).max(1.0)), (2.0 / count).sqrt()])
}

/// In standard deviations, beyond what single days have, which no slow wander can take up.
fn significance(fittings: &[Fitting<'_>]) -> f64 {
    let daily = excess(fittings, 1.0).map_or(1.0, |[excess, _]| excess.max(1.0));
    let each = BLOCKS.iter().filter_map(|block| excess(fittings, *block));
    each.map(|[excess, chance]| (excess / daily - 1.0) / chance).fold(0.0, f64::max)
}

pub(super) fn fit(fittings: &mut [Fitting<'_>]) {
    let mut left = vec![significance(fittings)];
    if left[0] <= LEAST_SIGNIFICANCE {
        return;
    }
    let own =
        Vec::from_iter(fittings.iter().map(|fitting| (fitting.noise.wanders.len(), fitting.usual_error())));
    let mut with = |errors: f64| {
        for (fitting, &(count, usual)) in
            fittings.iter_mut().zip(&own).filter(|(fitting, _)| fitting.quiet.len() >= LEAST_POINTS)
        {
            fitting.noise.wanders.truncate(count);
            fitting.noise.wanders.extend(
                (errors > 0.0).then_some(Wander { amplitude: errors * usual, memory: Memory::Days(MEMORY) }),
            );
            fitting.filter();
        }
        significance(fittings)
    };
    for errors in &AMPLITUDES[1..] {
        left.push(with(*errors));
        if left[left.len() - 1] <= LEFT {
            return;
        }
    }
    let least = left.iter().copied().fold(f64::MAX, f64::min);
    with(AMPLITUDES[left.iter().position(|left| *left <= least + LEFT).unwrap_or(0)]);
}
