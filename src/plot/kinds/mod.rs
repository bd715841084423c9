//! The kinds of picture, a file to a subject.

mod aligned;
mod between_nodes;
mod bof_map;
mod chart;
mod colours;
mod corner;
mod curve;
mod difference;
mod forecast;
mod geometry;
mod grid;
mod highlights;
mod intervals;
mod light_curve;
mod noise;
mod physical;
mod posterior_map;
mod priors;
mod profile;
mod samples;
mod sensitivity;

pub use bof_map::{MapMarks, bof_map};
pub use chart::{Chart, Series, chart};
pub use colours::colour_magnitude;
pub use corner::corner;
pub use forecast::forecast;
pub use geometry::{caustic, lens, trajectory};
pub use grid::{GridMap, grid_map};
pub use light_curve::{LightCurveOptions, light_curve, magnification};
pub use physical::{distribution, physical_parameters};
pub use posterior_map::posterior_map;
pub use priors::{Landmark, box_map, prior_map, timescale_prior};
pub use samples::trace;
pub use sensitivity::efficiency;
pub(crate) use {
    corner::{Cloud, corners},
    difference::chi2_difference,
    intervals::{Measure, Reading, intervals},
    light_curve::{Drawn, light_curves},
    noise::residuals_before_and_after,
    physical::physical_parameters_of_one_mass,
    profile::profile,
};

use super::draw::{Band, Colour, Frame};

/// The one panel of a wide picture, and of a square one.
const WIDE: Frame = Frame { left: 86.0, top: 8.0, width: 890.0, height: 420.0 };
const SQUARE: Frame = Frame { left: 86.0, top: 8.0, width: 500.0, height: 500.0 };

/// The ends of a picture's axes, where they are given.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ranges {
    pub x: Option<[f64; 2]>,
    pub y: Option<[f64; 2]>,
}

const TIME: &str = "HJD − 2450000";

/// From dark to pale, each named by its upper level.
fn bands(levels: &[f64]) -> Vec<Band> {
    let colour = |index: usize| Colour::ramp(index as f64 / (levels.len() - 1) as f64);
    (levels.iter().enumerate())
        .map(|(k, &top)| Band { top, colour: colour(k), label: top.to_string() })
        .collect()
}

/// What lies above the last level, and is not ruled out.
fn beyond() -> Band {
    Band { top: f64::MAX, colour: Colour::GREY.paler(0.88), label: String::new() }
}

/// A parameter as print has it.
fn symbol(name: &str) -> &str {
    match name {
        "t0" => "t₀",
        "u0" => "u₀",
        "t0_2" => "t₀,₂",
        "u0_2" => "u₀,₂",
        "rho_2" => "ρ₂",
        "alpha" => "α",
        "d2" => "d₂",
        "q2" => "q₂",
        "psi" => "ψ",
        "rho" => "ρ",
        "piEN" => "πE,N",
        "piEE" => "πE,E",
        "dd_dt" => "dd/dt",
        "dalpha_dt" => "dα/dt",
        "dz_dt" => "dz/dt",
        other => other,
    }
}
