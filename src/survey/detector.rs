//! The chi2 that a planet's light curve leaves once the single lens has been fitted to it again (Rhie et al. 2000).
//!
//! The refit is linear. A planet near any threshold is too weak to move the host's parameters far.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::track::Track;
use crate::kains::Result;
use crate::lens::{Epoch, Lens, Request};
use crate::model::{Course, Key, Model, Whitening};
use crate::photometry::{Dataset, Event};
use crate::sorting::SortByValue;

/// The errors of the magnifications may add about the square of this to a chi2, and their tolerance stays within these.
const NUMERICAL_ERROR: f64 = 2.0;
const TOLERANCES: [f64; 2] = [1e-5, 1e-3];
/// In widths of a parameter: the step of its derivative, and the change that costs 1 in chi2. That keeps one which the data
/// do not bound from taking up the planet.
const STEP: f64 = 1e-5;
const SLACK: f64 = 2.0;
/// A point deviates if it is this many errors off.
const DEVIANT: f64 = 3.0;

/// What a planet would have done to the data.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Signal {
    pub d: f64,
    pub q: f64,
    pub alpha: f64,
    pub chi2: f64,
    /// The points that lie over three errors from the single lens, and the time of the furthest.
    pub n_points: usize,
    pub time: f64,
}

/// One dataset.
struct Channel {
    /// Among the points of all datasets, and where each lies among those of all tracks.
    span: Range<usize>,
    places: Vec<usize>,
    /// The source's flux, over each point's error unless the noise is correlated.
    gains: Vec<f64>,
    whitening: Option<Whitening>,
    /// Orthonormal: what the source's and the blend's flux can take up.
    fluxes: Vec<DVector<f64>>,
}

pub(super) struct Detector {
    tracks: Vec<(Range<usize>, Track)>,
    channels: Vec<Channel>,
    times: Vec<f64>,
    /// What the host's parameters can take up beside the fluxes, in whitened residuals. The columns are nearly orthonormal.
    parameters: DMatrix<f64>,
}

/// Room for one planet's light curve.
pub(super) struct Scratch {
    changes: Vec<f64>,
    residuals: DVector<f64>,
}

impl Channel {
    fn new(dataset: &Dataset, span: Range<usize>, source: f64, magnifications: &[f64]) -> Self {
        let whitening =
            dataset.correlation.as_ref().map(|correlation| Whitening::new(correlation, &dataset.points));
        let gains = dataset
            .points
            .iter()
            .map(|point| if whitening.is_some() { source } else { source / point.error })
            .collect();
        let mut channel = Self { places: vec![0; span.len()], span, gains, whitening, fluxes: Vec::new() };
        for column in [vec![1.0; magnifications.len()], magnifications.into()] {
            let mut column = DVector::from(column);
            channel.whiten(column.as_mut_slice());
            let size = column.norm();
            channel.without_fluxes(column.as_mut_slice());
            channel.fluxes.extend(column.try_normalize(1e-9 * size));
        }
        channel
    }

    /// From changes of the magnification to residuals.
    fn whiten(&self, values: &mut [f64]) {
        values.iter_mut().zip(&self.gains).for_each(|(value, gain)| *value *= gain);
        self.whitening.iter().for_each(|whitening| whitening.apply(values.as_chunks_mut::<1>().0));
    }

    fn without_fluxes(&self, residuals: &mut [f64]) {
        let mut residuals = nalgebra::DVectorViewMut::from_slice(residuals, self.span.len());
        for column in &self.fluxes {
            residuals.axpy(-column.dot(&residuals), column, 1.0);
        }
    }
}

impl Detector {
    /// `host` is a single lens with one source, whose flux in each dataset is among the `sources`.
    pub fn new(event: &Event, host: &Model, sources: &[f64]) -> Result<Self> {
        let host = &host.clone().with_tolerance(TOLERANCES[0]);
        let times_of = |dataset: &Dataset| Vec::from_iter(dataset.points.iter().map(|point| point.time));
        let curve = |model: &Model| -> Result<Vec<f64>> {
            let each = event
                .datasets
                .iter()
                .map(|dataset| model.magnifications_from(&dataset.viewpoint(), &times_of(dataset)));
            Ok(each.collect::<Result<Vec<_>, _>>()?.concat())
        };
        let (times, magnifications, mut channels) =
            (event.datasets.iter().flat_map(times_of).collect(), curve(host)?, Vec::<Channel>::new());
        for (dataset, source) in event.datasets.iter().zip(sources) {
            let start = channels.last().map_or(0, |last| last.span.end);
            let span = start..start + dataset.points.len();
            channels.push(Channel::new(dataset, span.clone(), *source, &magnifications[span]));
        }
        let mut detector = Self { tracks: Vec::new(), channels, times, parameters: DMatrix::zeros(0, 0) };
        let mut columns = Vec::new();
        for quantity in host.quantities().iter().filter(|quantity| !matches!(quantity.key, Key::Limb { .. }))
        {
            let (value, step, mut moved) = (host.value(quantity.key), STEP * quantity.width, host.clone());
            moved.put(
                quantity.key,
                if quantity.is_logarithmic { value * (-step).exp() } else { value + step },
            )?;
            let mut column = (DVector::from(curve(&moved).unwrap_or(magnifications.clone()))
                - DVector::from_column_slice(&magnifications))
                * (SLACK / STEP);
            detector.as_residuals(&mut column);
            columns.push(column);
        }
        let columns = DMatrix::from_columns(&columns);
        let curvature = columns.tr_mul(&columns) + DMatrix::identity(columns.ncols(), columns.ncols());
        let root =
            curvature.cholesky().and_then(|factors| factors.l().solve_lower_triangular(&columns.transpose()));
        detector.parameters = root.map_or(DMatrix::zeros(columns.nrows(), 0), |root| root.transpose());
        detector.lay_tracks(event, host, sources, &magnifications);
        Ok(detector)
    }

    /// One for all datasets from near the Earth, and one for each other.
    fn lay_tracks(&mut self, event: &Event, host: &Model, sources: &[f64], magnifications: &[f64]) {
        let course = Course::of(host);
        let (mut points, mut significance) = (Vec::new(), 0.0);
        for (index, (dataset, channel)) in event.datasets.iter().zip(&self.channels).enumerate() {
            let (limb, track) = (
                dataset.limb.unwrap_or(host.limb.of(dataset.passband())),
                if dataset.is_distant() { index + 1 } else { 0 },
            );
            for (place, (point, magnification)) in
                dataset.points.iter().zip(&magnifications[channel.span.clone()]).enumerate()
            {
                let position = course.position_on(&host.trajectory, &dataset.observer, point.time);
                points.push((track, point.time, Epoch::new(position, limb), *magnification, [index, place]));
                significance += (sources[index] * magnification / point.error).powi(2);
            }
        }
        points.sort_by_value(|point| point.1);
        points.sort_by_key(|point| point.0);
        for (place, &(.., [dataset, point])) in points.iter().enumerate() {
            self.channels[dataset].places[point] = place;
        }
        let tolerance = (NUMERICAL_ERROR / f64::sqrt(significance)).clamp(TOLERANCES[0], TOLERANCES[1]);
        let request = Request::new(host.trajectory.rho.min(1.0), tolerance);
        for run in points.chunk_by(|a, b| a.0 == b.0) {
            let start = self.tracks.last().map_or(0, |(span, _)| span.end);
            let (times, (epochs, alone)) = run.iter().map(|point| (point.1, (point.2, point.3))).unzip();
            self.tracks.push((start..start + run.len(), Track::new(times, epochs, alone, request)));
        }
    }

    fn as_residuals(&self, changes: &mut DVector<f64>) {
        for channel in &self.channels {
            let changes = &mut changes.as_mut_slice()[channel.span.clone()];
            channel.whiten(changes);
            channel.without_fluxes(changes);
        }
    }

    pub fn scratch(&self) -> Scratch {
        Scratch { changes: vec![0.0; self.times.len()], residuals: DVector::zeros(self.times.len()) }
    }

    pub fn chi2(&self, lens: &Lens, alpha: f64, Scratch { changes, residuals }: &mut Scratch) -> Result<f64> {
        for (span, track) in &self.tracks {
            track.perturb(lens, alpha, &mut changes[span.clone()])?;
        }
        for Channel { span, places, .. } in &self.channels {
            residuals.as_mut_slice()[span.clone()]
                .iter_mut()
                .zip(places)
                .for_each(|(residual, place)| *residual = changes[*place]);
        }
        self.as_residuals(residuals);
        let absorbed: f64 = self.parameters.column_iter().map(|column| column.dot(residuals).powi(2)).sum();
        Ok((residuals.dot(residuals) - absorbed).max(0.0))
    }

    /// The places of those `lenses`, all of one d, that have a caustic off the axis near the path; and of the others.
    pub fn near_and_far(&self, lenses: &[Lens], alpha: f64) -> (Vec<usize>, Vec<usize>) {
        let tracks = self.tracks.iter().map(|(_, track)| track);
        let passes = Vec::from_iter(
            tracks.flat_map(|track| track.heights(lenses[0].d(), alpha).map(move |height| (track, height))),
        );
        (0..lenses.len()).partition(|place| {
            passes.iter().any(|(track, height)| track.meets_caustic(&lenses[*place], *height))
        })
    }

    pub fn signal(&self, lens: &Lens, alpha: f64, scratch: &mut Scratch) -> Result<Signal> {
        let chi2 = self.chi2(lens, alpha, scratch)?;
        let left = &scratch.residuals - &self.parameters * self.parameters.tr_mul(&scratch.residuals);
        let n_points = left.iter().filter(|residual| residual.abs() > DEVIANT).count();
        Ok(Signal { d: lens.d(), q: lens.q(), alpha, chi2, n_points, time: self.times[left.iamax()] })
    }
}
