//! Making, cutting, rescaling and binning photometry. Each method returns a new value.

use super::dataset::MAGNITUDES_PER_FRACTION;
use super::read::{FULL_DATES, JD_OF_ZERO};
use super::summary::counted;
use super::{Conditions, Dataset, Event, Observer, Point, Scale, printable};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum DataError {
    #[error("there are {times} times, {values} values and {errors} errors; each point needs one of each")]
    Lengths { times: usize, values: usize, errors: usize },
    #[error(
        "the point at index {index} (time {time}, value {value}, error {error}) needs finite numbers and a positive error"
    )]
    BadPoint { index: usize, time: f64, value: f64, error: f64 },
    #[error("{0:?} would have no points")]
    Empty(String),
    #[error("there is no dataset {name:?}; the event has {known:?}")]
    UnknownDataset { name: String, known: Vec<String> },
    #[error("{what} must be {rule}, not {value:?}")]
    OutOfRange { what: &'static str, rule: &'static str, value: f64 },
    #[error("a time range runs from earlier to later, not from {from} to {to}")]
    TimeRange { from: f64, to: f64 },
    #[error("{0:?} is in flux, whose zero is unknown, so a floor in magnitudes has no meaning for it")]
    FloorOnFlux(String),
    #[error("{0}")]
    Uncovered(String),
}

fn require(holds: bool, what: &'static str, rule: &'static str, value: f64) -> Result<(), DataError> {
    if holds && value.is_finite() { Ok(()) } else { Err(DataError::OutOfRange { what, rule, value }) }
}

/// HJD - 2450000, from that or from a full Julian date.
pub(crate) fn shortened(time: f64) -> f64 {
    if FULL_DATES.contains(&time) { time - JD_OF_ZERO } else { time }
}

fn time_range(from: f64, to: f64) -> Result<std::ops::RangeInclusive<f64>, DataError> {
    let range = shortened(from)..=shortened(to);
    if range.is_empty() { Err(DataError::TimeRange { from, to }) } else { Ok(range) }
}

/// The mean of time, flux and each condition, weighted by inverse variance.
fn weighted_mean(points: &[Point]) -> Point {
    let least = points.iter().map(|point| point.error).fold(f64::INFINITY, f64::min);
    let weight = |point: &Point| (least / point.error).powi(2);
    let total: f64 = points.iter().map(weight).sum();
    let mean = |of: &dyn Fn(&Point) -> f64| points.iter().map(|p| weight(p) / total * of(p)).sum::<f64>();
    let start = points[0].time;
    let conditions = Conditions::new(|condition| {
        let value = |point: &Point| point.conditions.get(condition);
        Some(mean(&|p| value(p).unwrap_or(0.0)) / mean(&|p| value(p).map_or(0.0, |_| 1.0)))
    });
    Point {
        time: start + mean(&|p| p.time - start),
        flux: mean(&|p| p.flux),
        error: least / total.sqrt(),
        conditions,
    }
}

impl Dataset {
    /// A dataset from values and errors on `scale`, at times in HJD - 2450000 or full HJD.
    pub fn from_arrays(
        name: impl Into<String>,
        scale: Scale,
        times: &[f64],
        values: &[f64],
        errors: &[f64],
    ) -> Result<Self, DataError> {
        Self::from_columns(name, scale, [times, values, errors], |_| Conditions::UNKNOWN)
    }

    /// The same, with the `conditions` of each point by its index.
    pub fn from_columns(
        name: impl Into<String>,
        scale: Scale,
        [times, values, errors]: [&[f64]; 3],
        conditions: impl Fn(usize) -> Conditions,
    ) -> Result<Self, DataError> {
        if times.len() != values.len() || times.len() != errors.len() {
            return Err(DataError::Lengths {
                times: times.len(),
                values: values.len(),
                errors: errors.len(),
            });
        }
        let point_at = |index: usize| {
            let (time, value, error) = (times[index], values[index], errors[index]);
            let point = Point {
                conditions: conditions(index),
                ..Point::on_scale(scale, shortened(time), value, error)
            };
            point.is_usable().then_some(point).ok_or(DataError::BadPoint { index, time, value, error })
        };
        Self::new(name, scale, (0..times.len()).map(point_at).collect::<Result<_, _>>()?).unless_empty()
    }

    /// The points from `from` to `to`, both included. Either may be infinite.
    pub fn keep_times(&self, from: f64, to: f64) -> Result<Self, DataError> {
        let range = time_range(from, to)?;
        self.filtered(|time| range.contains(&time)).unless_empty()
    }

    /// The points that `keep_times` leaves out.
    pub fn mask_times(&self, from: f64, to: f64) -> Result<Self, DataError> {
        let range = time_range(from, to)?;
        self.filtered(|time| !range.contains(&time)).unless_empty()
    }

    /// Errors of `factor * sqrt(error^2 + floor^2)`, with `floor` in magnitudes.
    pub fn rescale_errors(&self, factor: f64, floor: f64) -> Result<Self, DataError> {
        require(factor > 0.0, "the error factor", "positive and finite", factor)?;
        require((0.0..=10.0).contains(&floor), "the error floor", "from 0 to 10 magnitudes", floor)?;
        if floor > 0.0 && self.scale == Scale::Flux {
            return Err(DataError::FloorOnFlux(self.name.clone()));
        }
        let rescaled = |point: &Point| {
            let error = factor * point.error.hypot(floor * point.flux / MAGNITUDES_PER_FRACTION);
            let point = Point { error, ..*point };
            require(point.is_usable(), "the error factor", "nearer to 1", factor).map(|()| point)
        };
        Ok(self.with_points(self.points.iter().map(rescaled).collect::<Result<_, _>>()?))
    }

    /// Weighted means in flux. A bin opens at the first point not yet binned and lasts `width` days.
    pub fn bin(&self, width: f64) -> Result<Self, DataError> {
        require(width > 0.0, "the bin width", "a positive number of days", width)?;
        let (mut rest, mut means, mut runs) = (self.points.as_slice(), Vec::new(), Vec::new());
        while let Some(first) = rest.first() {
            let count = 1 + rest[1..].iter().take_while(|point| point.time - first.time < width).count();
            means.push(weighted_mean(&rest[..count]));
            runs.push(self.points.len() - rest.len()..self.points.len() - rest.len() + count);
            rest = &rest[count..];
        }
        Ok(self.with_means(means, &runs, self.points.iter().map(Point::as_member)))
    }

    fn filtered(&self, keep: impl Fn(f64) -> bool) -> Self {
        self.with_points(self.points.iter().copied().filter(|point| keep(point.time)).collect())
    }

    fn unless_empty(self) -> Result<Self, DataError> {
        if self.points.is_empty() { Err(DataError::Empty(self.name)) } else { Ok(self) }
    }
}

impl Event {
    pub fn dataset(&self, name: &str) -> Result<&Dataset, DataError> {
        self.datasets.iter().find(|dataset| dataset.name == name).ok_or_else(|| DataError::UnknownDataset {
            name: name.to_owned(),
            known: self.datasets.iter().map(|dataset| dataset.name.clone()).collect(),
        })
    }

    /// The named datasets alone, in the event's order.
    pub fn select(&self, names: &[impl AsRef<str>]) -> Result<Self, DataError> {
        names.iter().try_for_each(|name| self.dataset(name.as_ref()).map(drop))?;
        let wanted = |dataset: &&Dataset| names.iter().any(|name| name.as_ref() == dataset.name);
        self.changed("Selected datasets by name", self.datasets.iter().filter(wanted).cloned().collect())
    }

    /// As [`Dataset::keep_times`]. Datasets left with no points are dropped.
    pub fn keep_times(&self, from: f64, to: f64) -> Result<Self, DataError> {
        let range = time_range(from, to)?;
        let datasets = self.datasets.iter().map(|dataset| dataset.filtered(|time| range.contains(&time)));
        self.changed(&format!("Kept times from {from} to {to}"), datasets.collect())
    }

    /// As [`Dataset::mask_times`]. Datasets left with no points are dropped.
    pub fn mask_times(&self, from: f64, to: f64) -> Result<Self, DataError> {
        let range = time_range(from, to)?;
        let datasets = self.datasets.iter().map(|dataset| dataset.filtered(|time| !range.contains(&time)));
        self.changed(&format!("Masked times from {from} to {to}"), datasets.collect())
    }

    /// [`Dataset::rescale_errors`] on every dataset.
    pub fn rescale_errors(&self, factor: f64, floor: f64) -> Result<Self, DataError> {
        let datasets = self.datasets.iter().map(|dataset| dataset.rescale_errors(factor, floor));
        let action = format!("Rescaled errors by {factor} with a floor of {floor} mag");
        self.changed(&action, datasets.collect::<Result<_, _>>()?)
    }

    /// [`Dataset::bin`] on every dataset.
    pub fn bin(&self, width: f64) -> Result<Self, DataError> {
        let datasets = self.datasets.iter().map(|dataset| dataset.bin(width));
        self.changed(&format!("Binned by {width} days"), datasets.collect::<Result<_, _>>()?)
    }

    /// The event with `dataset` in place of the one of its name, or added if there is none. Unless it has an
    /// observer other than the Earth, it takes that of the one that it replaces.
    pub fn with_dataset(&self, dataset: Dataset) -> Result<Self, DataError> {
        let action = format!("Set the dataset {:?}", dataset.name);
        let mut datasets = self.datasets.clone();
        match datasets.iter_mut().find(|old| old.name == dataset.name) {
            Some(old) if dataset.observer.is_earth() => {
                *old = Dataset { observer: old.observer.clone(), ..dataset };
            }
            Some(old) => *old = dataset,
            None => datasets.push(dataset),
        }
        self.changed(&action, datasets)
    }

    /// Fails if there is no such dataset, or if an ephemeris does not cover it.
    pub fn set_observer(&mut self, name: &str, observer: Observer) -> Result<(), DataError> {
        observer.check_for(self.dataset(name)?).map_err(DataError::Uncovered)?;
        self.notes.push(format!("{} is seen from {observer}.", printable(name)));
        if let Some(dataset) = self.datasets.iter_mut().find(|dataset| dataset.name == name) {
            dataset.observer = observer;
        }
        Ok(())
    }

    fn changed(&self, action: &str, mut datasets: Vec<Dataset>) -> Result<Self, DataError> {
        datasets.retain(|dataset| !dataset.points.is_empty());
        if datasets.is_empty() {
            return Err(DataError::Empty(self.name.clone()));
        }
        let mut event = Self { name: self.name.clone(), datasets, notes: self.notes.clone(), ..*self };
        let (points, datasets) =
            (counted(event.n_points(), "point"), counted(event.datasets.len(), "dataset"));
        event.notes.push(format!("{action}, leaving {points} in {datasets}."));
        Ok(event)
    }
}
