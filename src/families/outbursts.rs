//! A dwarf nova: outbursts of one shape that rise fast, may stay bright, and fade more slowly.

use super::shape::{Limbs, Shape, ln_broad_density};
use crate::model::ModelError;
use crate::sampler::Axis;

/// The medians of the rise, the plateau and the decline, in days, and the width of each in dex.
const DURATIONS: [f64; 3] = [1.0, 5.0, 10.0];
const DURATIONS_WIDTH: f64 = 0.4;

/// The greatest amplitude of the star itself, in ln flux.
const GREATEST_AMPLITUDE: f64 = 8.0;

/// The days within which another outburst is expected.
const RECURRENCE: f64 = 500.0;

const STARTS: [&str; 4] = ["start", "start_2", "start_3", "start_4"];

/// ln of the rise, the plateau and the decline; the amplitude; and when each outburst starts. The rise and the
/// decline are straight in magnitudes.
pub(crate) struct Outbursts;

impl Outbursts {
    pub const MOST: usize = STARTS.len();

    /// The slots before the starts.
    pub const SHAPE: usize = 4;
}

impl Shape for Outbursts {
    fn axes(&self, near: &[f64]) -> Vec<Axis> {
        let [rise, rest] = [2.5, 6.0].map(|most| Axis::within(0.7, -4.0, most));
        let starts = vec![Axis::free(near[0].exp().max(0.2 * near[2].exp())); near.len() - Self::SHAPE];
        [vec![rise, rest, rest, Axis::within(1.5, 0.05, GREATEST_AMPLITUDE)], starts].concat()
    }

    fn magnifications(&self, slots: &[f64], times: &[f64], _: Limbs<'_>) -> Result<Vec<f64>, ModelError> {
        let ([rise, plateau, decline], amplitude) = ([0, 1, 2].map(|own| slots[own].exp()), slots[3]);
        let height = |since: f64| (since / rise).min(1.0 - (since - rise - plateau) / decline).min(1.0);
        let at =
            |time: &f64| slots[Self::SHAPE..].iter().map(|start| height(time - start)).fold(0.0, f64::max);
        Ok(times.iter().map(at).map(|own| if own > 0.0 { (amplitude * own).exp() } else { 1.0 }).collect())
    }

    fn ln_prior(&self, slots: &[f64]) -> f64 {
        let durations =
            slots.iter().zip(DURATIONS).map(|(own, median)| ln_broad_density(*own, median, DURATIONS_WIDTH));
        durations.sum::<f64>()
            - GREATEST_AMPLITUDE.ln()
            - (slots.len() - Self::SHAPE - 1) as f64 * RECURRENCE.ln()
    }

    fn values(&self, slots: &[f64]) -> Vec<(&'static str, f64)> {
        let durations =
            ["rise", "plateau", "decline"].into_iter().zip(slots).map(|(name, own)| (name, own.exp()));
        let starts = STARTS.into_iter().zip(slots[Self::SHAPE..].iter().copied());
        starts.chain(durations).chain([("amplitude", slots[3])]).collect()
    }
}
