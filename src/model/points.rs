//! An event's points in two orders: by time, which magnifies fastest, and by dataset, which sums fastest.

use std::ops::Range;
use std::sync::OnceLock;

use nalgebra::Vector3;

use super::Viewpoint;
use super::whitening::Whitened;
use crate::photometry::{Event, earth};

/// The points that share a viewpoint.
#[derive(Clone, Debug)]
pub(super) struct Group {
    pub viewpoint: Viewpoint,
    /// Among all times.
    pub places: Vec<usize>,
    pub times: Vec<f64>,
}

impl Group {
    /// Puts its own values in their places among all.
    pub fn scatter<T: Copy>(&self, values: &[T], all: &mut [T]) {
        self.places.iter().zip(values).for_each(|(&place, value)| all[place] = *value);
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Points {
    pub times: Vec<f64>,
    /// None is empty.
    pub groups: Vec<Group>,
    /// The next three go by dataset, and within one by time: each point's index in `times`,
    pub places: Vec<u32>,
    /// its flux above the dataset's level,
    pub fluxes: Vec<f64>,
    pub weights: Vec<f64>,
    /// Each dataset's part of those.
    pub spans: Vec<Range<usize>>,
    /// A typical flux of each dataset, taken off so that sums keep their digits.
    pub levels: Vec<f64>,
    /// The datasets whose noise is correlated, each with its part. Their `fluxes` and `weights` are whitened, and
    /// `measured` then has those of all datasets as they were.
    whitened: Vec<(Range<usize>, Whitened)>,
    measured: Option<[Vec<f64>; 2]>,

    earth: OnceLock<Vec<Vector3<f64>>>,
}

impl Points {
    pub fn new(event: &Event) -> Self {
        let (mut own, mut merged) = (Self::default(), Vec::with_capacity(event.n_points()));
        let mut group_of = Vec::new();
        for (index, dataset) in event.datasets.iter().enumerate() {
            own.levels.push(dataset.points.get(dataset.points.len() / 2).map_or(0.0, |point| point.flux));
            let viewpoint = dataset.viewpoint();
            let known = own.groups.iter().position(|group| group.viewpoint == viewpoint);
            group_of.push(known.unwrap_or(own.groups.len()));
            own.groups.extend(known.is_none().then(|| Group {
                viewpoint,
                places: Vec::new(),
                times: Vec::new(),
            }));
            own.spans.push(merged.len()..merged.len());
            merged.extend(dataset.points.iter().map(|point| (point, index)));
        }
        // This sort only has to merge the datasets, each of which is in order.
        merged.sort_by(|a, b| a.0.time.total_cmp(&b.0.time));
        own.times = merged.iter().map(|(point, _)| point.time).collect();
        (own.places, own.fluxes, own.weights) =
            (vec![0; merged.len()], vec![0.0; merged.len()], vec![0.0; merged.len()]);
        for (place, (point, dataset)) in (0..).zip(merged) {
            let index = own.spans[dataset].end;
            own.spans[dataset].end += 1;
            (own.places[index], own.fluxes[index]) = (place, point.flux - own.levels[dataset]);
            own.weights[index] = point.error.powi(-2);
            let group = &mut own.groups[group_of[dataset]];
            group.places.push(place as usize);
            group.times.push(point.time);
        }
        own.groups.retain(|group| !group.places.is_empty());
        own
    }

    /// With the correlation that the datasets of its `event` have.
    pub fn correlated(mut self, event: &Event) -> Self {
        for (dataset, span) in event.datasets.iter().zip(&self.spans) {
            let Some(correlation) = &dataset.correlation else { continue };
            self.measured.get_or_insert_with(|| [self.fluxes.clone(), self.weights.clone()]);
            let whitened = Whitened::new(correlation, &dataset.points);
            whitened.apply(self.fluxes[span.clone()].as_chunks_mut::<1>().0);
            self.weights[span.clone()]
                .iter_mut()
                .zip(&whitened.ones)
                .for_each(|(weight, one)| *weight = one * one);
            self.whitened.push((span.clone(), whitened));
        }
        self
    }

    /// Does to columns that go by dataset what was done to the fluxes. A constant stays as it is.
    pub fn whiten<const N: usize>(&self, rows: &mut [[f64; N]]) {
        self.whitened.iter().for_each(|(span, whitened)| whitened.apply(&mut rows[span.clone()]));
    }

    /// What turns a whitened miss into units of its error.
    pub fn per_error(&self) -> Vec<f64> {
        let mut all = Vec::from_iter(self.weights.iter().map(|weight| weight.sqrt()));
        self.whitened.iter().for_each(|(span, whitened)| all[span.clone()].copy_from_slice(&whitened.ones));
        all
    }

    /// The fluxes and the weights, before any whitening.
    pub fn measured(&self) -> [&[f64]; 2] {
        self.measured
            .as_ref()
            .map_or([&self.fluxes, &self.weights], |[fluxes, weights]| [fluxes, weights])
            .map(Vec::as_slice)
    }

    /// Only the times at these rising places, to magnify at. They have no fluxes.
    pub fn at(&self, places: &[usize]) -> Self {
        let times = Vec::from_iter(places.iter().map(|&place| self.times[place]));
        let thinned = |group: &Group| {
            let kept = group.places.iter().filter_map(|place| places.binary_search(place).ok());
            let (places, times): (Vec<usize>, _) = kept.map(|place| (place, times[place])).unzip();
            (!places.is_empty()).then(|| Group { viewpoint: group.viewpoint.clone(), places, times })
        };
        Self { groups: self.groups.iter().filter_map(thinned).collect(), times, ..Self::default() }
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
