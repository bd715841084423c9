//! A baseline that wanders: within a night, over days to months, and from season to season.
//!
//! Each is fitted by the restricted likelihood of the quiet points, in which the source and the blend are integrated out.

use std::ops::RangeInclusive;

use super::LEAST_POINTS;
use super::fitting::{Fitting, Normal};
use crate::photometry::{Memory, Wander};

/// In days: the memories that the quick and the slow wander can have, and those that they start from.
static MEMORIES: [(RangeInclusive<f64>, [f64; 2]); 2] =
    [(0.02..=1.0, [0.06, 0.4]), (1.0..=100.0, [3.0, 25.0])];

/// What a wander must gain in -2 ln likelihood. It is less than for other terms: real data often have one, and one that
/// is missed makes every error too small. White noise pays it about once in 30 trials.
const PRICE: f64 = 5.0;

/// A few nights cannot tell their own wander from a model's fault.
const LEAST_NIGHTS: usize = 20;

/// A gap of this many days parts two seasons, and so many of them show how they differ.
const SEASON_GAP: f64 = 50.0;
const LEAST_SEASONS: usize = 3;

/// In the usual error: what wanders by more than this in time, or between seasons, is the star's doing or the model's.
const GREATEST_AMPLITUDES: [f64; 2] = [3.0, 10.0];
const LEAST_AMPLITUDE: f64 = 0.01;

/// A wander is tried if the points agree as it would have them by this many standard deviations.
const LEAST_HINT: f64 = 2.0;

/// The steps of the search for the best, in the logarithms, and what a step must gain.
const STEPS: [f64; 2] = [0.6, 0.25];
const LEAST_GAIN: f64 = 0.2;

/// -2 ln likelihood, and the best factor on all variances.
fn deviance(fitting: &Fitting<'_>, wanders: &[Wander]) -> (f64, f64) {
    let (quiet, whitening) = (&fitting.quiet, fitting.whitening(wanders, &fitting.quiet));
    let normal = Normal::new(&fitting.whitened(&whitening, quiet, &[], |place| fitting.misses[place]));
    let Some((_, chi2, ln_curvature)) = normal.solve(&[0, 1]) else { return (f64::MAX, 1.0) };
    let freedom = quiet.len() as f64 - 2.0;
    let variance = (chi2 / freedom).max(f64::MIN_POSITIVE);
    (freedom * variance.ln() + whitening.ln_determinant() + ln_curvature, variance)
}

/// With the amplitude that the products of pairs of misses imply. None if they hint at none.
fn hinted(fitting: &Fitting<'_>, memory: Memory) -> Option<Wander> {
    let wander = Wander { amplitude: 0.0, memory };
    let ([mut pulls, mut weights, mut products, mut spread], mut last) = ([0.0; 4], None);
    for &place in fitting.quiet.iter().filter(|place| fitting.is_sound(**place)) {
        let (time, weight) = (fitting.time(place), fitting.variance(place).recip());
        let decay = last.replace(time).map_or(0.0, |last| wander.correlation(last, time));
        (pulls, weights) = (pulls * decay, weights * decay * decay);
        (products, spread) = (products + pulls * weight * fitting.misses[place], spread + weights * weight);
        (pulls, weights) = (pulls + weight * fitting.misses[place], weights + weight);
    }
    (products > LEAST_HINT * spread.sqrt())
        .then(|| Wander { amplitude: (products / spread).sqrt(), ..wander })
}

fn range_of(memory: &Memory) -> Option<&'static RangeInclusive<f64>> {
    let Memory::Days(days) = memory else { return None };
    MEMORIES.iter().map(|(range, _)| range).find(|range| days < range.end())
}

pub(super) fn is_quick(wander: &Wander) -> bool {
    range_of(&wander.memory) == Some(&MEMORIES[0].0)
}

/// A pattern search over every amplitude and memory. A longer memory goes with a greater amplitude, since the data
/// fix little but the rate of change.
fn polished(fitting: &Fitting<'_>, mut wanders: Vec<Wander>) -> (f64, Vec<Wander>) {
    let usual = fitting.usual_error();
    let bounded = |wander: &mut Wander| {
        let greatest = GREATEST_AMPLITUDES[usize::from(matches!(wander.memory, Memory::Seasons(_)))];
        wander.amplitude = wander.amplitude.clamp(LEAST_AMPLITUDE * usual, greatest * usual);
    };
    wanders.iter_mut().for_each(bounded);
    let mut least = deviance(fitting, &wanders).0;
    for step in STEPS {
        for (place, [in_amplitude, in_memory]) in
            (0..wanders.len()).flat_map(|place| [[0.5, 0.0], [0.0, 1.5], [0.6, 1.5]].map(|way| (place, way)))
        {
            for side in [step, -step] {
                let before = least;
                loop {
                    let mut moved = wanders.clone();
                    let (range, wander) = (range_of(&moved[place].memory), &mut moved[place]);
                    wander.amplitude *= (side * in_amplitude).exp();
                    bounded(wander);
                    match (&mut wander.memory, range) {
                        (Memory::Days(days), Some(range)) => {
                            *days = (*days * (side * in_memory).exp())
                                .clamp(*range.start(), range.end().next_down())
                        }
                        _ if in_memory > 0.0 => break,
                        _ => {}
                    }
                    let reached = deviance(fitting, &moved).0;
                    if reached > least - LEAST_GAIN {
                        break;
                    }
                    (least, wanders) = (reached, moved);
                }
                if least < before {
                    break;
                }
            }
        }
    }
    (least, wanders)
}

/// Tries one kind of wander beside the others, from what it was or else from the best of these `memories`.
/// Gives its gain, or 0 if it does not enter.
fn try_one(fitting: &mut Fitting<'_>, memories: Vec<Memory>) -> f64 {
    let is_its_kind = |wander: &Wander| range_of(&wander.memory) == range_of(&memories[0]);
    let (known, others): (Vec<_>, Vec<_>) = fitting.noise.wanders.iter().cloned().partition(is_its_kind);
    let starts = if known.is_empty() {
        memories.iter().filter_map(|memory| hinted(fitting, memory.clone())).collect()
    } else {
        known.clone()
    };
    let with = starts.into_iter().map(|start| [&others[..], &[start]].concat());
    let Some((_, start)) =
        with.map(|all| (deviance(fitting, &all).0, all)).min_by(|a, b| a.0.total_cmp(&b.0))
    else {
        return 0.0;
    };
    let ((with, wanders), (without, others)) = (polished(fitting, start), polished(fitting, others));
    let (mut wanders, gain) = if with < without - PRICE { (wanders, without - with) } else { (others, 0.0) };
    let scale = deviance(fitting, &wanders).1.sqrt();
    wanders.iter_mut().for_each(|wander| wander.amplitude *= scale);
    (fitting.noise.wanders, fitting.noise.factor) = (wanders, fitting.noise.factor * scale);
    gain
}

fn gaps(fitting: &Fitting<'_>, days: f64) -> Vec<f64> {
    let times = fitting.quiet.windows(2).map(|pair| [pair[0], pair[1]].map(|place| fitting.time(place)));
    times.filter(|[before, after]| after - before > days).map(|[_, after]| after).collect()
}

pub(super) fn fit_in_time(fitting: &mut Fitting<'_>) {
    let nights = fitting.quiet.chunk_by(|a, b| fitting.time(*a).floor() == fitting.time(*b).floor()).count();
    if fitting.quiet.len() >= LEAST_POINTS && nights >= LEAST_NIGHTS {
        let [quick, slow] = MEMORIES.each_ref().map(|(_, starts)| Vec::from(starts.map(Memory::Days)));
        fitting.noise.wander_gain = try_one(fitting, slow);
        try_one(fitting, quick);
    }
}

pub(super) fn fit_seasons(fitting: &mut Fitting<'_>) {
    let pairs = fitting.dataset.points.windows(2);
    let starts = pairs.filter(|pair| pair[1].time - pair[0].time > SEASON_GAP).map(|pair| pair[1].time - 1.0);
    let memory = Memory::Seasons(starts.collect());
    if fitting.quiet.len() >= LEAST_POINTS && gaps(fitting, SEASON_GAP).len() + 1 >= LEAST_SEASONS {
        try_one(fitting, vec![memory]);
    }
}
