//! Lens-source pairs from the built-in model.
//!
//! A pair's probability factorises into mass, geometry and proper motion. The first two are drawn from
//! tables that already hold the weighting, so the weights left over are nearly equal.

use std::f64::consts::LN_10;

use rand::RngExt;
use rayon::prelude::*;

use super::direction::Direction;
use super::error::Result;
use super::ingredients::Galaxy;
use super::population::{Pair, Population, Weighting};
use super::sampling::{Axis, chooser, normal};
use super::sightline::{COMPONENTS, Component, Motion, Sightline, SourceCell, SourceTable};

/// The lens's distance as a fraction of the source's.
const FRACTION: Axis = Axis { start: 0.0, end: 1.0, cells: 64 };

/// A range of lens and source distances, with one component for each.
struct Cell {
    source: SourceCell,
    lens: Component,
    fraction: usize,
    /// The lenses' weight at the middle of the cell.
    typical: f64,
}

struct Geometry {
    lens_distance: f64,
    /// Lenses per unit fraction, times the power of pi_rel that the weighting asks for.
    lenses: f64,
    motion: Motion,
}

impl Cell {
    fn at(&self, sightline: &Sightline, weighting: Weighting, distance: f64, fraction: f64) -> Geometry {
        let lens_distance = fraction * distance;
        let volume = lens_distance * lens_distance * distance;
        let pi_rel = (1.0 - fraction) / lens_distance;
        let source_motion = sightline.motion(self.source.component, distance);
        Geometry {
            lens_distance,
            lenses: sightline.density(self.lens, lens_distance)
                * volume
                * pi_rel.powf(weighting.mass_power()),
            motion: sightline.motion(self.lens, lens_distance).relative_to(source_motion),
        }
    }
}

fn cells(sightline: &Sightline, weighting: Weighting) -> Result<Vec<Cell>> {
    let before = |source: SourceCell| {
        let distance = sightline.source_distances().at(source.index, 0.5);
        let cell = move |lens: Component, fraction: usize| {
            let cell = Cell { source, lens, fraction, typical: 0.0 };
            let middle = cell.at(sightline, weighting, distance, FRACTION.at(fraction, 0.5));
            Cell {
                typical: middle.lenses * weighting.motion_factor(middle.motion.root_mean_square()),
                ..cell
            }
        };
        COMPONENTS.into_iter().flat_map(move |lens| (0..FRACTION.cells).map(move |own| cell(lens, own)))
    };
    Ok(SourceTable::new(sightline)?.cells.into_par_iter().flat_map_iter(before).collect())
}

impl Population {
    /// Draws `count` pairs, at most ten million. A seed gives the same pairs on any number of threads.
    pub fn from_model(
        galaxy: &Galaxy,
        direction: Direction,
        weighting: Weighting,
        count: usize,
        seed: u64,
    ) -> Result<Self> {
        let sightline = Sightline::new(galaxy, direction)?;
        let ln_masses = galaxy.masses.present_day()?.tilted(&[weighting.mass_power()])?;
        let cells = cells(&sightline, weighting)?;
        let cell_weights: Vec<f64> = cells.iter().map(|cell| cell.source.count * cell.typical).collect();
        let cell_chooser = chooser(&cell_weights, "lenses")?;
        let classes = &galaxy.sources.classes;
        let shares: Vec<f64> = classes.iter().map(|class| class.share).collect();
        let class_chooser = chooser(&shares, "source class with a share above zero")?;

        Self::draw(weighting, count, seed, |random| {
            let cell = &cells[random.sample(&cell_chooser)];
            let source_distance = sightline.source_distances().draw_within(cell.source.index, random);
            let fraction = FRACTION.draw_within(cell.fraction, random);
            let geometry = cell.at(&sightline, weighting, source_distance, fraction);
            let proper_motion = geometry.motion.draw_speed(random);
            let class = classes[random.sample(&class_chooser)];
            let radius = class.radius * (LN_10 * class.width * normal(random)).exp();
            let mass = ln_masses.draw(random).exp();
            Pair {
                weight: geometry.lenses * weighting.motion_factor(proper_motion) / cell.typical,
                ..Pair::new(mass, geometry.lens_distance, source_distance, proper_motion, radius)
            }
        })
    }
}
