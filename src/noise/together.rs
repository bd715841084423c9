//! All datasets may wander together over days, as where a neighbouring star varies or the moon passes.
//!
//! Each dataset's own fit cannot see that. So the slow wanders are raised until the residuals of all datasets together
//! scatter no more than the noise says.

use std::collections::BTreeMap;

use super::fitting::Fitting;
use super::wander::is_slow;
use crate::photometry::{Memory, Wander};

/// In days: residuals are summed over blocks of this length, and a new wander has the second number as its memory.
const BLOCK: f64 = 4.0;
const MEMORY: f64 = 10.0;
const LEAST_BLOCKS: usize = 16;

/// In standard deviations: the excess that lets the term enter, and the one that it may leave.
const LEAST_SIGNIFICANCE: f64 = 2.0;
const LEFT: f64 = 0.5;

/// In variances: no block counts for more, so that an anomaly in a few does not decide.
const WORST_COUNTED: f64 = 6.0;

const ROUNDS: usize = 5;

/// The variance of the blocks' sums over what it should be, and the standard deviation that chance gives that.
fn excess(fittings: &[Fitting<'_>]) -> Option<[f64; 2]> {
    let mut blocks = BTreeMap::<i64, [f64; 2]>::new();
    for fitting in fittings {
        for &place in fitting.quiet.iter().filter(|place| fitting.is_sound(**place)) {
            let [sum, count] = blocks.entry((fitting.time(place) / BLOCK).floor() as i64).or_default();
            (*sum, *count) = (*sum + fitting.surprise(place), *count + 1.0);
        }
    }
    let count = Some(blocks.len()).filter(|count| *count >= LEAST_BLOCKS)? as f64;
    let capped = |variance: f64| {
        blocks.values().map(|[sum, points]| (sum * sum / points).min(WORST_COUNTED * variance)).sum::<f64>()
            / count
    };
    Some([capped(capped(1.0).max(1.0)), (2.0 / count).sqrt()])
}

fn raise(fitting: &mut Fitting<'_>, excess: f64) {
    let block_of = |place: &usize| (fitting.time(*place) / BLOCK).floor();
    let blocks = fitting.quiet.chunk_by(|a, b| block_of(a) == block_of(b)).count();
    if blocks < LEAST_BLOCKS / 2 {
        return;
    }
    let of_a_block = fitting.usual_error() * (blocks as f64 / fitting.quiet.len() as f64).sqrt();
    let (wanders, added) = (&mut fitting.noise.wanders, of_a_block * (excess - 1.0).sqrt());
    match wanders.iter_mut().find(|wander| is_slow(wander)) {
        Some(slow) => slow.amplitude = (slow.amplitude * excess.sqrt()).hypot(added),
        None => wanders.push(Wander { amplitude: added, memory: Memory::Days(MEMORY) }),
    }
    fitting.filter();
}

pub(super) fn fit(fittings: &mut [Fitting<'_>]) {
    for round in 0..ROUNDS {
        let least = if round == 0 { LEAST_SIGNIFICANCE } else { LEFT };
        let Some([excess, _]) = excess(fittings).filter(|[excess, chance]| excess - 1.0 > least * chance)
        else {
            return;
        };
        fittings.iter_mut().for_each(|fitting| raise(fitting, excess));
    }
}
