//! How the data depart from a model: residuals in each dataset's own noise, and the bumps and dips among them.

use std::ops::{Range, RangeInclusive};

use rayon::prelude::*;

use super::misfit::scatter_of;
use crate::families::SOFTENING;
use crate::fit::Result;
use crate::model::{Fluxes, Known, LightCurve, Observations, Trajectory};
use crate::photometry::{Dataset, Event, Point};
use crate::splitting::InPieces;

/// A point is a spike if it lies this many errors from the median of its neighbours.
const SPIKE: f64 = 4.0;

/// A spike this many days from any other point of its dataset may be all that was seen of a caustic.
pub(super) const LONELY: f64 = 0.15;

/// In days: points of two datasets this near in time see the same thing.
const AT_ONCE: f64 = 0.02;
/// One bears a spike out if it misses to the same side by this many errors.
const BORNE_OUT: f64 = 2.5;

/// Runs of points are tried at lengths that grow by this factor.
const RUN_GROWTH: f64 = 1.4;

/// Correlated noise is measured on at least this many runs. Beyond the second number it is the model's fault.
const LEAST_RUNS: usize = 24;
pub(crate) const MOST_REDNESS: f64 = 3.0;

/// Fewer are not worth handing to another thread.
const POINTS_PER_TASK: usize = 2000;

/// So many points of other datasets can refute what one dataset shows.
const LEAST_WITNESSES: usize = 3;

/// The runs that make a stretch.
const STRETCH: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct Departure {
    pub time: f64,
    /// Data less model, in flux.
    pub miss: f64,
    /// Scaled to the dataset's scatter.
    pub error: f64,
    /// The model's flux above the baseline.
    pub excess: f64,
    /// A bright spike during the event, with no neighbour near enough to refute it.
    is_lone: bool,
}

#[derive(Clone)]
pub(super) struct DatasetDepartures {
    pub points: Vec<Departure>,
    pub fluxes: Fluxes,
    /// Without its points.
    pub dataset: Dataset,
}

/// Without the spikes that their neighbours refute.
#[derive(Clone)]
pub(crate) struct Departures(pub(super) Vec<DatasetDepartures>);

/// A run of points that miss a model to one side.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bump {
    /// In standard errors, and negative for a dip. The largest in pure noise is about 4.
    pub significance: f64,
    /// The same, unsigned and over the scatter of other runs of its length.
    pub prominence: f64,
    pub from: f64,
    pub to: f64,
    /// The mean residual.
    pub height: f64,
}

impl Bump {
    pub fn time(&self) -> f64 {
        0.5 * (self.from + self.to)
    }

    pub fn half_width(&self) -> f64 {
        (0.5 * (self.to - self.from)).max(1e-3)
    }
}

/// Up to a constant. A companion shows most readily where the source is magnified, and a bad night shows anywhere.
pub(crate) fn ln_chance_of_anomaly(path: &Trajectory, time: f64) -> f64 {
    let distance = path.position(time).norm().max(path.rho).max(f64::EPSILON);
    -(distance * (1.0 + distance)).ln()
}

#[derive(Clone, Copy, PartialEq)]
enum Standing {
    Sound,
    Lone,
    Refuted,
}

fn standing(points: &[Departure], index: usize) -> Standing {
    let (own, nearby) = (&points[index], &points[index.saturating_sub(2)..(index + 3).min(points.len())]);
    let mut misses = [0.0; 5];
    misses.iter_mut().zip(nearby).for_each(|(miss, other)| *miss = other.miss);
    let level = *misses[..nearby.len()].select_nth_unstable_by(nearby.len() / 2, f64::total_cmp).1;
    let height = own.miss - level;
    let beside = [index.wrapping_sub(1), index + 1].map(|other| points.get(other));
    if height.abs() < SPIKE * own.error
        || beside.iter().flatten().any(|other| (other.miss - level) / height > 0.5)
    {
        return Standing::Sound;
    }
    let is_lonely = beside.iter().flatten().all(|other| (other.time - own.time).abs() > LONELY);
    if height > 0.0 && is_lonely && own.excess + level > SPIKE * own.error {
        Standing::Lone
    } else {
        Standing::Refuted
    }
}

/// Whether a point misses far to the same side as a spike, at nearly its time.
fn bears_out(others: &[Departure], spike: &Departure) -> bool {
    let from = others.partition_point(|other| other.time < spike.time - AT_ONCE);
    let near = others[from..].iter().take_while(|other| other.time < spike.time + AT_ONCE);
    near.into_iter().any(|other| other.miss * spike.miss.signum() > BORNE_OUT * other.error)
}

/// A spike during the event stays if another dataset saw it too.
fn without_spikes(all: &[Vec<Departure>], dataset: usize) -> Vec<Departure> {
    let points = &all[dataset];
    let judged = |index: usize| {
        let (point, standing) = (&points[index], standing(points, index));
        let is_shared = || {
            point.excess > SPIKE * point.error
                && (0..all.len()).any(|other| other != dataset && bears_out(&all[other], point))
        };
        match standing {
            Standing::Sound => Some(*point),
            _ if is_shared() => Some(*point),
            Standing::Lone => Some(Departure { is_lone: true, ..*point }),
            Standing::Refuted => None,
        }
    };
    (0..points.len()).into_par_iter().with_min_len(POINTS_PER_TASK).filter_map(judged).collect()
}

impl Departures {
    pub fn new(event: &Event, model: &impl LightCurve) -> Result<Self> {
        Self::under(Observations::white(event), event, model)
    }

    /// With what their correlated noise explains taken out.
    pub fn beyond_noise(event: &Event, model: &impl LightCurve) -> Result<Self> {
        Self::under(Observations::new(event), event, model)
    }

    fn under(plain: Observations, event: &Event, model: &impl LightCurve) -> Result<Self> {
        let (model, data) = (&Known::of(&plain, model)?, plain.clone().softened(SOFTENING));
        let (fit, residuals) = (data.fit(model)?, data.whitened_residuals(model)?);
        let scatter = scatter_of(event, &plain.whitened_residuals(model)?);
        let dataset = |index: usize| {
            let fluxes = fit.fluxes[index];
            let departure = |(point, residual): (&Point, &f64)| {
                let (miss, error) = (residual * point.error, scatter[index] * point.error);
                let excess = point.flux - miss - fluxes.at(1.0);
                Departure { time: point.time, miss, error, excess, is_lone: false }
            };
            event.datasets[index].points.iter().zip(&residuals[index]).map(departure).collect()
        };
        let all: Vec<Vec<Departure>> = (0..event.datasets.len()).map(dataset).collect();
        let sifted = |(index, (dataset, &fluxes)): (usize, (&Dataset, _))| DatasetDepartures {
            points: without_spikes(&all, index),
            fluxes,
            dataset: dataset.with_points(Vec::new()),
        };
        Ok(Self(event.datasets.iter().zip(&fit.fluxes).enumerate().map(sifted).collect()))
    }

    /// The place of the dataset that misses most at these times.
    pub fn worst_dataset(&self, times: &RangeInclusive<f64>) -> usize {
        let excess = |dataset: &DatasetDepartures| {
            let within = dataset.points.iter().filter(|point| times.contains(&point.time));
            within.map(|point| (point.miss / point.error).powi(2) - 1.0).sum::<f64>()
        };
        self.0.iter().map(excess).enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(place, _)| place)
    }

    /// Without one dataset's points about these times. None unless the others have enough there to stand in for them.
    pub fn without(mut self, dataset: usize, times: &RangeInclusive<f64>) -> Option<Self> {
        let night = times.start() - LONELY..times.end() + LONELY;
        self.0[dataset].points.retain(|point| !night.contains(&point.time));
        let others =
            self.0.iter().flat_map(|other| &other.points).filter(|point| times.contains(&point.time));
        (others.count() >= LEAST_WITNESSES).then_some(self)
    }

    /// Of all datasets, in magnification.
    pub fn series(&self, with_lone_points: bool) -> Series {
        let mut points = Vec::with_capacity(self.0.iter().map(|own| own.points.len()).sum());
        for DatasetDepartures { points: own, fluxes, .. } in
            self.0.iter().filter(|own| own.fluxes.source > 0.0)
        {
            points.extend(
                own.iter()
                    .filter(|own| with_lone_points || !own.is_lone)
                    .map(|own| Point::new(own.time, own.miss / fluxes.source, own.error / fluxes.source)),
            );
        }
        points.sort_by(|a, b| a.time.total_cmp(&b.time));
        Series::new(points)
    }
}

/// Residuals in order of time, with running sums.
pub(crate) struct Series {
    times: Vec<f64>,
    sums: Sums,
}

/// The weighted mean of any run of values, at once.
pub(super) struct Sums(Vec<[f64; 2]>);

impl Sums {
    /// From values with their errors.
    pub fn new(values: impl Iterator<Item = [f64; 2]>) -> Self {
        let mut sums = Vec::with_capacity(1 + values.size_hint().0);
        sums.push([0.0; 2]);
        for [value, error] in values {
            let ([total, weight], own) = (sums[sums.len() - 1], error.powi(-2));
            sums.push([total + own * value, weight + own]);
        }
        Self(sums)
    }

    pub fn weight(&self, run: &Range<usize>) -> f64 {
        (self.0[run.end][1] - self.0[run.start][1]).max(f64::MIN_POSITIVE)
    }

    pub fn mean(&self, run: &Range<usize>) -> f64 {
        (self.0[run.end][0] - self.0[run.start][0]) / self.weight(run)
    }

    /// The square of the significance.
    fn gain(&self, run: &Range<usize>) -> f64 {
        (self.0[run.end][0] - self.0[run.start][0]).powi(2) / self.weight(run)
    }

    pub fn significance(&self, run: &Range<usize>) -> f64 {
        self.mean(run) * self.weight(run).sqrt()
    }
}

impl Series {
    fn new(points: Vec<Point>) -> Self {
        let sums = Sums::new(points.iter().map(|own| [own.flux, own.error]));
        Self { times: points.iter().map(|own| own.time).collect(), sums }
    }

    fn lengths(&self) -> Vec<usize> {
        std::iter::successors(Some(1), |own| Some((*own as f64 * RUN_GROWTH).ceil() as usize))
            .take_while(|length| 2 * length <= self.times.len())
            .collect()
    }

    fn bump(&self, run: &Range<usize>) -> Bump {
        let (first, last) = (self.times[run.start], self.times[run.end - 1]);
        // An edge lies halfway to the next point, but not across a whole season.
        let reach = |next: Option<&f64>, edge: f64| {
            next.map_or(0.0, |next| (0.5 * (next - edge).abs()).min((last - first).max(0.5)))
        };
        Bump {
            significance: self.sums.significance(run),
            prominence: self.sums.significance(run).abs() / self.redness_at(run.len()),
            from: first - reach(self.times[..run.start].last(), first),
            to: last + reach(self.times.get(run.end), last),
            height: self.sums.mean(run),
        }
    }

    /// Up to `count` that do not overlap, the most prominent first.
    pub fn bumps(&self, count: usize) -> Vec<Bump> {
        self.likeliest_bumps(count, |_| 0.0)
    }

    /// The same where bumps are likelier at some times than at others, by this ln density.
    pub fn likeliest_bumps(&self, count: usize, ln_prior: impl Fn(f64) -> f64) -> Vec<Bump> {
        let ln_priors = Vec::from_iter(self.times.iter().map(|time| ln_prior(*time)));
        let (mut found, lengths) = (Vec::<Range<usize>>::new(), self.lengths());
        let rednesses =
            Vec::from_iter(lengths.iter().map(|length| self.redness_at(*length).min(MOST_REDNESS)));
        while found.len() < count {
            let best_of = |(&length, redness): (&usize, &f64)| {
                let runs =
                    (length..=self.times.len()).step_by(length.div_ceil(8)).map(|end| end - length..end);
                let free =
                    runs.filter(|run| found.iter().all(|old| run.end <= old.start || old.end <= run.start));
                free.map(|run| {
                    (
                        self.sums.gain(&run) / redness.powi(2) + 2.0 * ln_priors[run.start.midpoint(run.end)],
                        run,
                    )
                })
                .max_by(|a, b| a.0.total_cmp(&b.0))
            };
            let each: Vec<_> = lengths.par_iter().zip(&rednesses).in_pieces().filter_map(best_of).collect();
            let Some((_, best)) = each.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
            found.push(best);
        }
        found.iter().map(|run| self.bump(run)).collect()
    }

    /// How much more than white noise the means of runs this long scatter. A robust spread of too few runs would
    /// only measure the model's faults, so longer ones get that of the longest that are many.
    fn redness_at(&self, length: usize) -> f64 {
        let length = length.min(self.times.len() / LEAST_RUNS).max(1);
        let mut sizes: Vec<f64> = (length..=self.times.len())
            .step_by(length.div_ceil(2))
            .map(|end| self.sums.significance(&(end - length..end)).abs())
            .collect();
        let middle = sizes.len() / 2;
        if sizes.is_empty() {
            1.0
        } else {
            (*sizes.select_nth_unstable_by(middle, f64::total_cmp).1 / 0.6745).max(1.0)
        }
    }

    /// The most that chi2 exceeds its expectation in any stretch within `times`, of runs of any one length. Runs count
    /// in their own redness.
    pub fn ripple(&self, times: &Range<f64>) -> Ripple {
        let [from, to] = [times.start, times.end].map(|edge| self.times.partition_point(|time| *time < edge));
        let to = to.max(from);
        let worst_at = |length: usize| {
            let red = self.redness_at(length).min(MOST_REDNESS);
            let excess = |start: usize| {
                (self.sums.significance(&(start..(start + length).min(to))) / red).powi(2) - 1.0
            };
            let all: Vec<f64> = (from..to).step_by(length).map(excess).collect();
            let width = STRETCH.min(all.len()).max(1);
            let stretches =
                all.windows(width).enumerate().map(|(first, runs)| (runs.iter().sum::<f64>(), first));
            let (excess, first) = stretches.max_by(|a, b| a.0.total_cmp(&b.0))?;
            let worst = (first..first + width).max_by(|a, b| all[*a].total_cmp(&all[*b]))?;
            let start = from + worst * length;
            Some(Ripple {
                excess: excess.max(0.0),
                times: self.times[start]..=self.times[(start + length).min(to) - 1],
            })
        };
        let each: Vec<Ripple> =
            self.lengths().into_par_iter().skip(2).in_pieces().filter_map(worst_at).collect();
        each.into_iter().max_by(|a, b| a.excess.total_cmp(&b.excess)).unwrap_or(Ripple::NONE)
    }
}

/// A stretch of residuals.
#[derive(Clone, Debug)]
pub(crate) struct Ripple {
    /// In chi2, over what noise would have.
    pub excess: f64,
    /// Of its worst run.
    pub times: RangeInclusive<f64>,
}

impl Ripple {
    pub const NONE: Self = Self { excess: 0.0, times: 0.0..=0.0 };
}
