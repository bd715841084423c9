//! Lens-source pairs from a catalogue of simulated stars.

use std::fmt;
use std::path::Path;

use nalgebra::Vector2;
use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::besancon;
use super::error::{GalaxyError, Result, check};
use super::population::{Pair, Population, Weighting};
use super::sampling::chooser;
use crate::sorting::SortByValue;

const LARGEST_FILE: u64 = 1 << 30;

/// Only stars at least this bright are sources. Any star can be a lens.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MagnitudeLimit {
    /// The name of the catalogue's column of apparent magnitudes.
    pub band: String,
    pub faintest: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(super) struct Star {
    pub distance: f64,
    pub mass: f64,
    pub motion: [f64; 2],
    /// In solar radii, if the star can be a source.
    pub source_radius: Option<f64>,
}

/// The stars of a Besancon catalogue, nearest first.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Catalogue {
    stars: Vec<Star>,
}

impl Catalogue {
    /// Reads a `.resu` file of at most 1 GiB.
    pub fn read(path: impl AsRef<Path>, limit: Option<&MagnitudeLimit>) -> Result<Self> {
        let path = path.as_ref();
        let unreadable = |source| GalaxyError::Unreadable { path: path.to_owned(), source };
        let metadata = path.metadata().map_err(unreadable)?;
        if !metadata.is_file() || metadata.len() > LARGEST_FILE {
            return Err(GalaxyError::Catalogue(format!("{} is not a file of at most 1 GiB", path.display())));
        }
        Self::parse(&String::from_utf8_lossy(&std::fs::read(path).map_err(unreadable)?), limit)
    }

    pub fn parse(text: &str, limit: Option<&MagnitudeLimit>) -> Result<Self> {
        if let Some(limit) = limit {
            check("the faintest source magnitude", limit.faintest, -10.0..=100.0)?;
        }
        let mut stars = besancon::parse(text, limit)?;
        stars.sort_by_value(|own| own.distance);
        Ok(Self { stars })
    }

    pub fn n_stars(&self) -> usize {
        self.stars.len()
    }
}

impl fmt::Display for Catalogue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sources = self.stars.iter().filter(|star| star.source_radius.is_some()).count();
        write!(f, "Besancon catalogue of {} stars, of which {sources} can be sources", self.n_stars())
    }
}

impl Population {
    /// Draws `count` pairs with replacement, at most ten million, each with its lens the nearer star.
    pub fn from_catalogue(
        catalogue: &Catalogue,
        weighting: Weighting,
        count: usize,
        seed: u64,
    ) -> Result<Self> {
        let stars = &catalogue.stars;
        // Lenses are drawn by (M / D_L)^power, which leaves (1 - D_L / D_S)^power to the weight.
        let power = weighting.mass_power();
        let mut strength_before = vec![0.0];
        for (i, star) in stars.iter().enumerate() {
            strength_before.push(strength_before[i] + (star.mass / star.distance).powf(power));
        }
        let nearer = |star: &Star| stars.partition_point(|other| other.distance < star.distance);
        let sources: Vec<_> =
            stars.iter().filter_map(|star| Some((star, star.source_radius?, nearer(star)))).collect();
        let foregrounds: Vec<f64> = sources.iter().map(|&(_, _, nearer)| strength_before[nearer]).collect();
        let source_chooser = chooser(&foregrounds, "source with a star in front of it")?;

        Self::draw(weighting, count, seed, |random| {
            let (source, radius, nearer) = sources[random.sample(&source_chooser)];
            let strength = random.random::<f64>() * strength_before[nearer];
            let lens = &stars[strength_before[1..nearer].partition_point(|&sum| sum <= strength)];
            let proper_motion = Vector2::from(lens.motion).metric_distance(&Vector2::from(source.motion));
            Pair {
                weight: (1.0 - lens.distance / source.distance).powf(power)
                    * weighting.motion_factor(proper_motion),
                ..Pair::new(lens.mass, lens.distance, source.distance, proper_motion, radius)
            }
        })
    }
}
