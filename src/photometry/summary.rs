//! Datasets and events in a few lines.

use std::fmt;

use super::{Dataset, Event};

/// A count with its noun: "1 point", "2 points".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Text that cannot steer a terminal.
pub(crate) fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

impl fmt::Display for Dataset {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let points = counted(self.points.len(), "point");
        write!(f, "{}: {points} in {}", printable(&self.name), self.scale.word())?;
        if let Some(band) = &self.band {
            write!(f, ", band {}", printable(band))?;
        }
        match (self.points.first(), self.points.last()) {
            (Some(first), Some(last)) => write!(f, ", {:.2} to {:.2}", first.time, last.time),
            _ => Ok(()),
        }
    }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (points, datasets) = (counted(self.n_points(), "point"), counted(self.datasets.len(), "dataset"));
        write!(f, "{}: {points} in {datasets}", printable(&self.name))?;
        if let Some(coordinates) = self.coordinates {
            write!(f, ", at {coordinates}")?;
        }
        self.datasets.iter().try_for_each(|dataset| write!(f, "\n  {dataset}"))
    }
}
