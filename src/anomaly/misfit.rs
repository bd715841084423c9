//! What a model leaves unexplained, whatever the error bars claim and despite lone outliers.

use std::ops::Range;

use super::Bump;
use crate::families::SOFTENING;
use crate::fit::Result;
use crate::model::{LightCurve, Observations, noise_factor};
use crate::photometry::{Event, Point};

/// The variance of the median of five standard normal values.
const MEDIAN_VARIANCE: f64 = 0.2868;

/// Residuals in order of time and in units of each dataset's own scatter, each the median of five neighbours.
pub(crate) struct Misfit(Vec<Point>);

/// Each dataset's scatter about a model from one point to the next, in units of its error bars.
pub(crate) fn scatter(event: &Event, model: &impl LightCurve) -> Result<Vec<f64>> {
    Ok(scatter_of(event, &Observations::white(event).residuals(model)?))
}

pub(super) fn scatter_of(event: &Event, residuals: &[Vec<f64>]) -> Vec<f64> {
    let of = |(dataset, residuals): (&crate::photometry::Dataset, &Vec<f64>)| {
        let points: Vec<Point> =
            dataset.points.iter().zip(residuals).map(|(p, &flux)| Point::new(p.time, flux, 1.0)).collect();
        noise_factor(&points).unwrap_or(1.0).max(if points.len() > 100 { 0.2 } else { 0.8 })
    };
    event.datasets.iter().zip(residuals).map(of).collect()
}

/// With each dataset's errors scaled to that scatter.
pub(crate) fn in_own_scatter(event: &Event, model: &impl LightCurve) -> Result<Event> {
    let mut scaled = event.clone();
    for (dataset, scatter) in scaled.datasets.iter_mut().zip(scatter(event, model)?) {
        dataset.points.iter_mut().for_each(|point| point.error *= scatter);
    }
    Ok(scaled)
}

impl Misfit {
    /// `data` are those of the `event`.
    pub fn new(event: &Event, data: Observations, model: &impl LightCurve, scatter: &[f64]) -> Result<Self> {
        let residuals = data.softened(SOFTENING).whitened_residuals(model)?;
        let mut raw = Vec::new();
        for ((dataset, residuals), scatter) in event.datasets.iter().zip(residuals).zip(scatter) {
            raw.extend(
                dataset
                    .points
                    .iter()
                    .zip(residuals)
                    .map(|(point, own)| Point::new(point.time, own / scatter, 1.0)),
            );
        }
        raw.sort_by(|a, b| a.time.total_cmp(&b.time));
        let median = |five: &[Point]| {
            let mut values: [f64; 5] = std::array::from_fn(|i| five[i].flux);
            Point { flux: *values.select_nth_unstable_by(2, f64::total_cmp).1, ..five[2] }
        };
        Ok(Self(raw.windows(5).map(median).collect()))
    }

    /// Near the number of points for pure noise.
    pub fn chi2(&self) -> f64 {
        self.0.iter().map(|point| point.flux.powi(2)).sum::<f64>() / MEDIAN_VARIANCE
    }

    /// The mean square of the residuals within `times`, and their number.
    pub fn within(&self, times: Range<f64>) -> Level {
        Level::of(self.0.iter().filter(|point| times.contains(&point.time)))
    }

    pub fn beyond(&self, times: Range<f64>) -> Level {
        Level::of(self.0.iter().filter(|point| !times.contains(&point.time)))
    }

    /// The run of up to 64 points that stands out most.
    pub fn worst_run(&self) -> Option<Bump> {
        let sums: Vec<f64> = [0.0]
            .into_iter()
            .chain(self.0.iter().scan(0.0, |sum, point| Some(*sum + point.flux).inspect(|next| *sum = *next)))
            .collect();
        let significance =
            |run: &Range<usize>| (sums[run.end] - sums[run.start]).abs() / (run.len() as f64).sqrt();
        let worst_of = |length: usize| {
            let sizes =
                sums.iter().zip(sums.iter().skip(length)).map(|(before, after)| (after - before).abs());
            sizes.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map(|(start, _)| start..start + length)
        };
        let runs = [3, 4, 6, 8, 12, 16, 24, 32, 48, 64].into_iter().filter_map(worst_of);
        let run = runs.max_by(|a, b| significance(a).total_cmp(&significance(b)))?;
        let edge = |inner: usize, outer: usize| {
            0.5 * (self.0[inner].time + self.0[outer.min(self.0.len() - 1)].time)
        };
        Some(Bump {
            significance: significance(&run),
            prominence: significance(&run),
            from: edge(run.start, run.start.saturating_sub(1)),
            to: edge(run.end - 1, run.end),
            height: (sums[run.end] - sums[run.start]) / run.len() as f64,
        })
    }
}

pub(crate) struct Level {
    /// 1 for pure noise.
    pub mean_square: f64,
    pub count: f64,
}

impl Level {
    fn of<'a>(points: impl Iterator<Item = &'a Point>) -> Self {
        let (sum, count) =
            points.fold((0.0, 0.0), |(sum, count), point| (sum + point.flux.powi(2), count + 1.0));
        Self { mean_square: if count > 0.0 { sum / MEDIAN_VARIANCE / count } else { 1.0 }, count }
    }
}
