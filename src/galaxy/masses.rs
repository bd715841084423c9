//! The lenses' masses: an initial mass function whose heavier stars have become remnants.

use std::f64::consts::LN_10;

use serde::{Deserialize, Serialize};

use super::error::{GalaxyError, Result, check, check_length};
use super::sampling::{Axis, Steps, normal_density};

/// ln M from 1e-4 to 1e3 solar masses, in steps of 0.005 dex.
const LN_MASS: Axis = Axis { start: -4.0 * LN_10, end: 3.0 * LN_10, cells: 1400 };

/// A continuous broken power law, dN/dM ~ M^-slope.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MassFunction {
    /// The lightest mass, the breaks and the heaviest mass.
    pub edges: Vec<f64>,
    /// One between each two edges.
    pub slopes: Vec<f64>,
    /// In order of initial mass.
    pub remnants: Vec<Remnant>,
}

/// What has become of the stars born heavier than `above`, up to the next kind of remnant.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Remnant {
    pub above: f64,
    /// The median of a log-normal distribution.
    pub mass: f64,
    /// In dex.
    pub width: f64,
}

impl Default for MassFunction {
    fn default() -> Self {
        let white_dwarfs = Remnant { above: 1.1, mass: 0.6, width: 0.1 };
        let neutron_stars = Remnant { above: 8.0, mass: 1.35, width: 0.05 };
        let black_holes = Remnant { above: 25.0, mass: 8.0, width: 0.2 };
        Self {
            edges: vec![0.01, 0.08, 0.5, 100.0],
            slopes: vec![0.3, 1.3, 2.3],
            remnants: vec![white_dwarfs, neutron_stars, black_holes],
        }
    }
}

impl MassFunction {
    pub(super) fn wood_mao() -> Self {
        let remnant = |above, mass| Remnant { above, mass, width: 0.01 };
        Self {
            edges: vec![0.03, 0.7, 100.0],
            slopes: vec![1.3, 2.0],
            remnants: vec![remnant(1.0, 0.6), remnant(8.0, 1.35), remnant(40.0, 5.0)],
        }
    }

    pub(super) fn validate(&self) -> Result<()> {
        check_length("masses.slopes", self.slopes.len(), 1)?;
        check_length("masses.remnants", self.remnants.len(), 0)?;
        if self.edges.len() != self.slopes.len() + 1 {
            return Err(GalaxyError::Invalid("masses.edges must hold one more than masses.slopes".into()));
        }
        self.edges.iter().try_for_each(|&edge| check("masses.edges", edge, 1e-4..=1e3))?;
        self.slopes.iter().try_for_each(|&slope| check("masses.slopes", slope, -10.0..=10.0))?;
        if !self.edges.is_sorted_by(|a, b| a * 1.02 <= *b) {
            return Err(GalaxyError::Invalid("masses.edges must rise, by at least 2% at a time".into()));
        }
        for (i, remnant) in self.remnants.iter().enumerate() {
            check(&format!("masses.remnants[{i}].above"), remnant.above, 1e-4..=1e3)?;
            check(&format!("masses.remnants[{i}].mass"), remnant.mass, 0.01..=200.0)?;
            check(&format!("masses.remnants[{i}].width"), remnant.width, 0.005..=0.5)?;
        }
        if !self.remnants.is_sorted_by(|a, b| a.above < b.above) {
            return Err(GalaxyError::Invalid("masses.remnants must be in rising order of `above`".into()));
        }
        Ok(())
    }

    /// Stars born per unit ln M, unnormalised.
    fn initial(&self, mass: f64) -> f64 {
        if mass < self.edges[0] || mass > self.edges[self.slopes.len()] {
            return 0.0;
        }
        let segments = self.edges.windows(2).zip(&self.slopes);
        segments.map(|(edge, slope)| (mass.clamp(edge[0], edge[1]) / edge[0]).powf(1.0 - slope)).product()
    }

    /// Today's distribution of ln M.
    pub(super) fn present_day(&self) -> Result<Steps> {
        Steps::new(LN_MASS, self.counts()[1].clone(), "lens masses")
    }

    /// The share of the bodies of a mass that are no remnants.
    pub(super) fn living_share(&self) -> impl Fn(f64) -> f64 + use<> {
        let [living, all] = self.counts();
        move |mass| {
            LN_MASS
                .cell_of(mass.ln())
                .filter(|cell| all[*cell] > 0.0)
                .map_or(0.0, |cell| living[cell] / all[cell])
        }
    }

    /// In each cell of ln M: the living stars, and those with the remnants.
    fn counts(&self) -> [Vec<f64>; 2] {
        let mut counts = vec![0.0; LN_MASS.cells];
        let mut dead = vec![0.0; self.remnants.len()];
        for (count, mass) in counts.iter_mut().zip(LN_MASS.centres().map(f64::exp)) {
            match self.remnants.iter().rposition(|remnant| mass > remnant.above) {
                Some(kind) => dead[kind] += self.initial(mass),
                None => *count = self.initial(mass),
            }
        }
        let living = counts.clone();
        for (remnant, number) in self.remnants.iter().zip(dead) {
            let width = remnant.width * LN_10;
            for (count, ln_mass) in counts.iter_mut().zip(LN_MASS.centres()) {
                let offset = ln_mass - remnant.mass.ln();
                // Cut off, so that a mass which no lens has is reported as such.
                if offset.abs() < 5.0 * width {
                    *count += number * normal_density(offset, width) * LN_MASS.step();
                }
            }
        }
        [living, counts]
    }
}
