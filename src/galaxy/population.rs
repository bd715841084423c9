//! Weighted lens-source pairs.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::distribution::Distribution;
use super::error::{GalaxyError, Result, check};
use super::sampling::{Random, draw_many, effective_count};
use super::units::{DAYS_PER_YEAR, KAPPA, MICRO_PER_MILLI, SOLAR_RADIUS_AT_KPC};

/// How likely a pair is to be counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Weighting {
    /// By theta_E^2: the events under way at one instant, as in Kains et al. (2012).
    #[default]
    Area,
    /// By theta_E mu: the events that begin in a given time, as a survey counts them.
    Rate,
}

impl Weighting {
    /// The power of M, and of pi_rel, in the weight.
    pub(super) fn mass_power(self) -> f64 {
        match self {
            Self::Area => 1.0,
            Self::Rate => 0.5,
        }
    }

    pub(super) fn motion_factor(self, proper_motion: f64) -> f64 {
        match self {
            Self::Area => 1.0,
            Self::Rate => proper_motion,
        }
    }
}

impl fmt::Display for Weighting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Area => "Einstein-ring area",
            Self::Rate => "event rate",
        })
    }
}

/// One lens in front of one source, in the units of this module.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Pair {
    pub mass: f64,
    pub lens_distance: f64,
    pub source_distance: f64,
    /// Of the lens relative to the source, heliocentric.
    pub proper_motion: f64,
    #[serde(rename = "tE")]
    pub t_e: f64,
    #[serde(rename = "theta_E")]
    pub theta_e: f64,
    pub theta_star: f64,
    pub rho: f64,
    #[serde(rename = "pi_E")]
    pub pi_e: f64,
    /// A population's weights add up to one.
    pub weight: f64,
}

impl Pair {
    /// The source's radius is in solar radii.
    pub(super) fn new(
        mass: f64,
        lens_distance: f64,
        source_distance: f64,
        proper_motion: f64,
        source_radius: f64,
    ) -> Self {
        let pi_rel = (source_distance - lens_distance) / (lens_distance * source_distance);
        let theta_e = (KAPPA * mass * pi_rel).sqrt();
        let theta_star = SOLAR_RADIUS_AT_KPC * source_radius / source_distance;
        Self {
            mass,
            lens_distance,
            source_distance,
            proper_motion,
            t_e: DAYS_PER_YEAR * theta_e / proper_motion,
            theta_e,
            theta_star,
            rho: theta_star / (MICRO_PER_MILLI * theta_e),
            pi_e: pi_rel / theta_e,
            weight: 1.0,
        }
    }

    pub fn get(&self, column: Column) -> f64 {
        match column {
            Column::Mass => self.mass,
            Column::LensDistance => self.lens_distance,
            Column::SourceDistance => self.source_distance,
            Column::ProperMotion => self.proper_motion,
            Column::TE => self.t_e,
            Column::ThetaE => self.theta_e,
            Column::ThetaStar => self.theta_star,
            Column::Rho => self.rho,
            Column::PiE => self.pi_e,
        }
    }
}

/// A quantity that every pair has. It is serialised under the same name as the field of [`Pair`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Column {
    Mass,
    LensDistance,
    SourceDistance,
    ProperMotion,
    #[serde(rename = "tE")]
    TE,
    #[serde(rename = "theta_E")]
    ThetaE,
    ThetaStar,
    Rho,
    #[serde(rename = "pi_E")]
    PiE,
}

/// A simulated sample of microlensing events.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Population {
    weighting: Weighting,
    pairs: Vec<Pair>,
}

impl Population {
    /// Leaves out pairs that make no event, as when a catalogue's rounding gives two stars one motion.
    pub(super) fn draw(
        weighting: Weighting,
        count: usize,
        seed: u64,
        draw_pair: impl Fn(&mut Random) -> Pair + Sync,
    ) -> Result<Self> {
        check("the number of pairs", count as f64, 100.0..=1e7)?;
        let mut pairs = draw_many(count, seed, draw_pair);
        pairs.retain(|pair| pair.weight.is_normal() && pair.t_e.is_normal() && pair.rho.is_normal());
        if pairs.is_empty() {
            return Err(GalaxyError::Empty("lenses that move past a source"));
        }
        let total: f64 = pairs.iter().map(|pair| pair.weight).sum();
        pairs.iter_mut().for_each(|pair| pair.weight /= total);
        Ok(Self { weighting, pairs })
    }

    pub fn weighting(&self) -> Weighting {
        self.weighting
    }

    pub fn pairs(&self) -> &[Pair] {
        &self.pairs
    }

    pub fn column(&self, column: Column) -> Vec<f64> {
        self.pairs.iter().map(|pair| pair.get(column)).collect()
    }

    /// They add up to one.
    pub fn weights(&self) -> Vec<f64> {
        self.pairs.iter().map(|pair| pair.weight).collect()
    }

    /// The number of equally weighted pairs that would be as informative.
    pub fn effective_count(&self) -> f64 {
        effective_count(self.pairs.iter().map(|pair| pair.weight))
    }

    pub fn distribution(&self, column: Column) -> Distribution {
        Distribution::of(&self.pairs, |pair| pair.get(column), |pair| pair.weight)
    }
}

impl fmt::Display for Population {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} simulated pairs ({:.0} effective), weighted by {}: tE {} d",
            self.pairs.len(),
            self.effective_count(),
            self.weighting,
            self.distribution(Column::TE)
        )
    }
}
