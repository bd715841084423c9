//! How the data depart from a model: residuals in each dataset's own noise, and the bumps and dips among them.

use std::ops::Range;

use rayon::prelude::*;

use super::misfit::scatter_of;
use crate::fit::Result;
use crate::model::{Fluxes, Known, LightCurve, Observations};
use crate::photometry::{Dataset, Event, Point};
use crate::splitting::InPieces;

/// A point is a spike if it lies this many errors from the median of its neighbours.
const SPIKE: f64 = 4.0;

/// A spike this many days from any other point of its dataset may be all that was seen of a caustic.
pub(super) const LONELY: f64 = 0.15;

/// Runs of points are tried at lengths that grow by this factor.
const RUN_GROWTH: f64 = 1.4;

/// Correlated noise is measured on at least this many runs. Beyond the second number it is the model's fault.
const LEAST_RUNS: usize = 24;
const MOST_REDNESS: f64 = 3.0;

/// Fewer are not worth handing to another thread.
const POINTS_PER_TASK: usize = 2000;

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

pub(super) struct DatasetDepartures {
    pub points: Vec<Departure>,
    pub fluxes: Fluxes,
    /// Without its points.
    pub dataset: Dataset,
}

/// Without the spikes that their neighbours refute.
pub(crate) struct Departures(pub(super) Vec<DatasetDepartures>);

/// A run of points that miss a model to one side.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bump {
    /// In standard errors, and negative for a dip. The largest in pure noise is about 4.
    pub significance: f64,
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

fn without_spikes(mut points: Vec<Departure>) -> Vec<Departure> {
    let indices = (0..points.len()).into_par_iter().with_min_len(POINTS_PER_TASK);
    let mut standings = indices.map(|index| standing(&points, index)).collect::<Vec<_>>().into_iter();
    points.retain_mut(|own| {
        let standing = standings.next();
        own.is_lone = standing == Some(Standing::Lone);
        standing != Some(Standing::Refuted)
    });
    points
}

impl Departures {
    pub fn new(event: &Event, model: &impl LightCurve) -> Result<Self> {
        let (fit, residuals, scatter) = {
            let plain = Observations::new(event);
            let (model, data) = (&Known::of(&plain, model)?, plain.clone().softened(3.0));
            (data.fit(model)?, data.residuals(model)?, scatter_of(event, &plain.residuals(model)?))
        };
        let dataset = |index: usize| {
            let fluxes = fit.fluxes[index];
            let departure = |(point, residual): (&Point, &f64)| {
                let (miss, error) = (residual * point.error, scatter[index] * point.error);
                let excess = point.flux - miss - fluxes.at(1.0);
                Departure { time: point.time, miss, error, excess, is_lone: false }
            };
            let own = &event.datasets[index];
            let points: Vec<Departure> = own.points.iter().zip(&residuals[index]).map(departure).collect();
            DatasetDepartures { points: without_spikes(points), fluxes, dataset: own.with_points(Vec::new()) }
        };
        Ok(Self((0..event.datasets.len()).map(dataset).collect()))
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
            from: first - reach(self.times[..run.start].last(), first),
            to: last + reach(self.times.get(run.end), last),
            height: self.sums.mean(run),
        }
    }

    /// Up to `count` that do not overlap, the most significant first.
    pub fn bumps(&self, count: usize) -> Vec<Bump> {
        let mut found: Vec<Range<usize>> = Vec::new();
        while found.len() < count {
            let best_of = |length: usize| {
                let runs =
                    (length..=self.times.len()).step_by(length.div_ceil(8)).map(|end| end - length..end);
                let free =
                    runs.filter(|run| found.iter().all(|old| run.end <= old.start || old.end <= run.start));
                free.map(|run| (self.sums.gain(&run), run)).max_by(|a, b| a.0.total_cmp(&b.0))
            };
            let each: Vec<_> = self.lengths().into_par_iter().in_pieces().filter_map(best_of).collect();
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

    /// The same for runs as long as a bump.
    pub fn redness(&self, bump: &Bump) -> f64 {
        let [from, to] = [bump.from, bump.to].map(|edge| self.times.partition_point(|time| *time < edge));
        self.redness_at(to - from)
    }

    /// The most that chi2 exceeds its expectation in any stretch within `times`, of runs of any one length. Runs count
    /// in their own redness.
    pub fn ripple(&self, times: &Range<f64>) -> f64 {
        let [from, to] = [times.start, times.end].map(|edge| self.times.partition_point(|time| *time < edge));
        let worst_at = |length: usize| {
            let red = self.redness_at(length).min(MOST_REDNESS);
            let excess = |start: usize| {
                (self.sums.significance(&(start..(start + length).min(to))) / red).powi(2) - 1.0
            };
            let all: Vec<f64> = (from..to).step_by(length).map(excess).collect();
            all.windows(STRETCH.min(all.len()).max(1)).map(|own| own.iter().sum()).fold(0.0, f64::max)
        };
        self.lengths().into_par_iter().skip(2).in_pieces().map(worst_at).reduce(|| 0.0, f64::max)
    }
}
