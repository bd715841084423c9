//! An event's points in two orders: by time, which magnifies fastest, and by dataset, which sums fastest.

use std::ops::Range;
use std::sync::OnceLock;

use nalgebra::Vector3;

use crate::photometry::{Event, earth};

#[derive(Debug, Default)]
pub(super) struct Points {
    pub times: Vec<f64>,
    /// The dataset of each time.
    pub owners: Vec<u32>,
    /// The next three go by dataset, and within one by time: each point's index in `times`,
    pub places: Vec<u32>,
    /// its flux above the dataset's level,
    pub fluxes: Vec<f64>,
    pub weights: Vec<f64>,
    /// Each dataset's part of those.
    pub spans: Vec<Range<usize>>,
    /// A typical flux of each dataset, taken off so that sums keep their digits.
    pub levels: Vec<f64>,
    /// Of the datasets, by which their observers are found.
    pub names: Vec<String>,
    earth: OnceLock<Vec<Vector3<f64>>>,
}

impl Points {
    pub fn new(event: &Event) -> Self {
        let (mut own, mut merged) = (Self::default(), Vec::with_capacity(event.n_points()));
        for (index, dataset) in event.datasets.iter().enumerate() {
            own.levels.push(dataset.points.get(dataset.points.len() / 2).map_or(0.0, |point| point.flux));
            own.names.push(dataset.name.clone());
            own.spans.push(merged.len()..merged.len());
            merged.extend(dataset.points.iter().map(|point| (point, index)));
        }
        // This sort only has to merge the datasets, each of which is in order.
        merged.sort_by(|a, b| a.0.time.total_cmp(&b.0.time));
        (own.times, own.owners) = merged.iter().map(|(point, dataset)| (point.time, *dataset as u32)).unzip();
        (own.places, own.fluxes, own.weights) =
            (vec![0; merged.len()], vec![0.0; merged.len()], vec![0.0; merged.len()]);
        for (place, (point, dataset)) in (0..).zip(merged) {
            let index = own.spans[dataset].end;
            own.spans[dataset].end += 1;
            (own.places[index], own.fluxes[index]) = (place, point.flux - own.levels[dataset]);
            own.weights[index] = point.error.powi(-2);
        }
        own
    }

    /// Only these times, to magnify at. They have no fluxes.
    pub fn at(&self, places: &[usize]) -> Self {
        let (times, owners) = places.iter().map(|&place| (self.times[place], self.owners[place])).unzip();
        Self { times, owners, names: self.names.clone(), ..Self::default() }
    }

    /// Values that are in order of time, by dataset instead.
    pub fn by_dataset(&self, values: &[f64]) -> Vec<f64> {
        self.places.iter().map(|&place| values[place as usize]).collect()
    }

    /// The way back.
    pub fn by_time(&self, values: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let mut sorted = vec![0.0; self.times.len()];
        self.places.iter().zip(values).for_each(|(&place, value)| sorted[place as usize] = value);
        sorted
    }

    /// From the Sun, at each time.
    pub fn earth(&self) -> &[Vector3<f64>] {
        self.earth.get_or_init(|| self.times.iter().map(|&time| earth(time)).collect())
    }
}
