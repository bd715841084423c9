//! What can go wrong, and the range check that most inputs pass through.

use std::ops::RangeInclusive;
use std::path::PathBuf;

#[derive(Debug, thiserror::Error)]
pub enum GalaxyError {
    #[error("{name} is {value}, but must lie between {min} and {max}")]
    OutOfRange { name: String, value: f64, min: f64, max: f64 },
    #[error("{0}")]
    Invalid(String),
    #[error(
        "(l, b) = ({l:.2}, {b:.2}) is outside the bulge: the Galactic model holds for |l| and |b| up to \
         {limit} degrees"
    )]
    OutsideBulge { l: f64, b: f64, limit: f64 },
    #[error("nothing can be drawn: found no {0}")]
    Empty(&'static str),
    #[error(
        "the Galactic model has next to no lenses with these measurements ({effective:.0} effective \
         samples, where {needed} are needed): check their units, or widen the mass function"
    )]
    Unexplained { effective: f64, needed: f64 },
    #[error("cannot read {}: {source}", path.display())]
    Unreadable { path: PathBuf, source: std::io::Error },
    #[error("Besancon catalogue: {0}")]
    Catalogue(String),
}

pub(super) type Result<T> = std::result::Result<T, GalaxyError>;

/// NaN is in no range.
pub(super) fn check(name: &str, value: f64, range: RangeInclusive<f64>) -> Result<()> {
    if range.contains(&value) {
        return Ok(());
    }
    Err(GalaxyError::OutOfRange { name: name.to_owned(), value, min: *range.start(), max: *range.end() })
}

pub(super) fn check_length(name: &str, length: usize, min: usize) -> Result<()> {
    check(&format!("the length of {name}"), length as f64, min as f64..=32.0)
}
