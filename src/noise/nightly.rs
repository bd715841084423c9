//! Datasets of one site, as KMTNet's overlapping fields are, err together from night to night.
//!
//! The likelihood takes datasets as independent. So each has its variance over a night raised by as much as the others
//! repeat of it, which gives their mean the variance that it truly has.

use super::fitting::{Fitting, median};
use super::nights::{LEAST_DAY, have_same_hours};
use crate::photometry::{Memory, Wander};

/// Two datasets err together if so many nights show it, by this many standard deviations.
const LEAST_NIGHTS: usize = 20;
const LEAST_SIGNIFICANCE: f64 = 3.0;

/// In its standard deviation: no night counts for more.
const WORST_COUNTED: f64 = 3.0;

/// In days: the memory of what lasts a night.
const NIGHTLY: f64 = 0.3;

struct Nightly {
    times: [f64; 2],
    /// The sum of its surprises, in its standard deviation.
    offset: f64,
    /// Of its mean, from the points' own errors.
    variance: f64,
}

fn nightly(fitting: &Fitting<'_>) -> Vec<Nightly> {
    let sound = Vec::from_iter(fitting.quiet.iter().copied().filter(|&place| fitting.is_sound(place)));
    let night = |places: &[usize]| {
        let offset =
            places.iter().map(|&place| fitting.surprise(place)).sum::<f64>() / (places.len() as f64).sqrt();
        Nightly {
            times: [places[0], places[places.len() - 1]].map(|place| fitting.time(place)),
            offset: offset.clamp(-WORST_COUNTED, WORST_COUNTED),
            variance: places.iter().map(|&place| fitting.variance(place).recip()).sum::<f64>().recip(),
        }
    };
    sound.chunk_by(|a, b| fitting.time(*b) - fitting.time(*a) < LEAST_DAY).map(night).collect()
}

/// Over the nights that they share. 0 unless it is significant.
fn correlation(one: &[Nightly], other: &[Nightly]) -> f64 {
    let partner = |night: &Nightly| {
        let next = other.partition_point(|it| it.times[1] < night.times[0] - LEAST_DAY / 2.0);
        other
            .get(next)
            .filter(|it| have_same_hours(night.times, it.times))
            .map(|it| [night.offset, it.offset])
    };
    let pairs = Vec::from_iter(one.iter().filter_map(partner));
    let sum = |first: usize, second: usize| pairs.iter().map(|pair| pair[first] * pair[second]).sum::<f64>();
    let (shared, whole) = (pairs.len() as f64, one.len() as f64);
    let correlation = sum(0, 1) / (sum(0, 0) * sum(1, 1)).sqrt();
    let is_significant = pairs.len() >= LEAST_NIGHTS && correlation * shared.sqrt() > LEAST_SIGNIFICANCE;
    if is_significant { correlation * shared / whole } else { 0.0 }
}

pub(super) fn fit(fittings: &mut [Fitting<'_>]) {
    let all = Vec::from_iter(fittings.iter().map(nightly));
    for (index, (fitting, nights)) in fittings.iter_mut().zip(&all).enumerate() {
        let others =
            all.iter().enumerate().filter(|(other, _)| *other != index && nights.len() >= LEAST_NIGHTS);
        let repeated: f64 = others.map(|(_, other)| correlation(nights, other)).sum();
        let Some(variance) = median(nights.iter().map(|night| night.variance)).filter(|_| repeated > 0.0)
        else {
            continue;
        };
        let wanders = &mut fitting.noise.wanders;
        wanders.iter_mut().for_each(|wander| wander.amplitude *= (1.0 + repeated).sqrt());
        let added = (repeated * variance).sqrt();
        match wanders.iter_mut().find(|wander| super::wander::is_quick(wander)) {
            Some(quick) => quick.amplitude = quick.amplitude.hypot(added),
            None => wanders.push(Wander { amplitude: added, memory: Memory::Days(NIGHTLY) }),
        }
        fitting.noise.repeated = repeated;
    }
}
