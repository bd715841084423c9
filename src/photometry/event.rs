//! All the photometry of one event.

use serde::{Deserialize, Serialize};

use super::{Dataset, printable};

/// How a note starts that must not be overlooked.
pub(crate) const WARNING: &str = "Warning: ";

/// J2000 right ascension and declination, in degrees.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Coordinates {
    pub ra: f64,
    pub dec: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event {
    pub name: String,
    pub coordinates: Option<Coordinates>,
    pub datasets: Vec<Dataset>,
    /// What was skipped, assumed or changed on the way from the files, a sentence each.
    pub notes: Vec<String>,
}

/// An event's datasets, parted by whether a model without parallax can fit them together.
pub struct Parted {
    pub nearby: Event,
    /// Those from far beyond the Earth, unless there are no others.
    pub distant: Option<Event>,
}

impl Event {
    pub fn new(name: impl Into<String>, datasets: Vec<Dataset>) -> Self {
        Self { name: name.into(), coordinates: None, datasets, notes: Vec::new() }
    }

    /// Minus infinity if there are no points.
    pub fn last_time(&self) -> f64 {
        self.datasets
            .iter()
            .filter_map(|dataset| dataset.points.last())
            .map(|point| point.time)
            .fold(f64::NEG_INFINITY, f64::max)
    }

    /// With its errors taken as white.
    pub(crate) fn uncorrelated(&self) -> Self {
        let mut white = self.clone();
        white.datasets.iter_mut().for_each(|dataset| dataset.correlation = None);
        white
    }

    pub fn n_points(&self) -> usize {
        self.datasets.iter().map(|dataset| dataset.points.len()).sum()
    }

    pub fn parted(&self) -> Parted {
        let (distant, nearby): (Vec<_>, Vec<_>) =
            self.datasets.iter().cloned().partition(Dataset::is_distant);
        if distant.is_empty() || nearby.is_empty() {
            return Parted { nearby: self.clone(), distant: None };
        }
        let of = |datasets| Self { coordinates: self.coordinates, ..Self::new(&self.name, datasets) };
        Parted { nearby: Self { notes: self.notes.clone(), ..of(nearby) }, distant: Some(of(distant)) }
    }

    /// As "a, b".
    pub(crate) fn dataset_names(&self) -> String {
        printable(&Vec::from_iter(self.datasets.iter().map(|dataset| dataset.name.as_str())).join(", "))
    }
}
