//! A dwarf nova, whose outbursts rise fast, may stay bright, and fade more slowly.

use super::{quantity, star};
use crate::model::bands::blueness;
use crate::model::densities::ln_broad_density;
use crate::model::{Model, Quantity};

pub(super) const NAME: &str = "outbursts";

/// Each phase, its median length and its greatest in days; and the width of each prior in dex.
const PHASES: [(&str, f64, f64); 3] =
    [("rise", 1.0, 12.0), ("plateau", 5.0, 400.0), ("decline", 10.0, 400.0)];
const PHASES_WIDTH: f64 = 0.4;
const SHORTEST_PHASE: f64 = 0.018;
/// Of the star itself in I, in ln flux.
const AMPLITUDES: [f64; 2] = [0.05, 8.0];
/// The disc is hotter in outburst, so the amplitude goes as some power of the frequency.
const COLOURS: [f64; 2] = [-0.5, 2.5];
/// The days within which another outburst is expected.
const RECURRENCE: f64 = 500.0;
const STARTS: [&str; 4] = ["start", "start_2", "start_3", "start_4"];

/// Outbursts of one shape. The rise and the decline are straight in magnitudes.
#[derive(Clone, Debug)]
pub(crate) struct Outbursts {
    /// Of the rise, the plateau and the decline.
    pub lengths: [f64; 3],
    pub amplitude: f64,
    pub colour: f64,
    pub starts: Vec<f64>,
}

impl Outbursts {
    pub const MOST: usize = STARTS.len();

    pub(super) fn at(values: &[f64]) -> Option<Self> {
        let (&[rise, plateau, decline, amplitude, colour], starts) = values.split_first_chunk()?;
        Some(Self { lengths: [rise, plateau, decline], amplitude, colour, starts: starts.into() })
    }

    /// None for any other model.
    pub fn of(model: &Model) -> Option<Self> {
        Self::at(&model.formula().filter(|formula| formula.name == NAME)?.values)
    }

    fn brightening(&self, amplitude: f64, time: f64) -> f64 {
        let [rise, plateau, decline] = self.lengths;
        let height = |since: f64| (since / rise).min(1.0 - (since - rise - plateau) / decline).min(1.0);
        let highest = self.starts.iter().map(|start| height(time - start)).fold(0.0, f64::max);
        if highest > 0.0 { (amplitude * highest).exp() } else { 1.0 }
    }

    /// Per unit of the lengths' logarithms, and with unit density in the first start.
    fn ln_prior(&self) -> f64 {
        let phases = self.lengths.iter().zip(PHASES);
        let lengths = phases.map(|(days, (_, median, _))| ln_broad_density(days.ln(), median, PHASES_WIDTH));
        lengths.sum::<f64>()
            - (AMPLITUDES[1] * (COLOURS[1] - COLOURS[0])).ln()
            - (self.starts.len() as f64 - 1.0) * RECURRENCE.ln()
    }

    pub fn model(&self) -> Model {
        let phase = |(days, (name, _, longest)): (&f64, (&str, f64, f64))| {
            (quantity(name, 0.7).logarithmic([SHORTEST_PHASE, longest]), *days)
        };
        let mut parameters = Vec::from_iter(self.lengths.iter().zip(PHASES).map(phase));
        parameters.push((Quantity { bounds: AMPLITUDES, ..quantity("amplitude", 1.5) }, self.amplitude));
        parameters.push((Quantity { bounds: COLOURS, ..quantity("colour", 1.0) }, self.colour));
        let width = self.lengths[0].max(0.2 * self.lengths[2]);
        parameters
            .extend(STARTS.iter().zip(&self.starts).map(|(name, start)| (quantity(name, width), *start)));
        let curve = |values: &[f64], times: &[f64], band: &str| {
            let star = Self::at(values)?;
            let amplitude = star.amplitude * blueness(band).powf(star.colour);
            Some(times.iter().map(|&time| star.brightening(amplitude, time)).collect())
        };
        star(NAME, parameters, curve, |values| Self::at(values).map_or(0.0, |star| star.ln_prior()))
    }
}
