//! The part of a dataset's noise that its points share. `noise` fits it, and every likelihood allows for it.

use serde::{Deserialize, Serialize};

use super::Dataset;

/// A quick one, a slow one, that of the seasons and that of all datasets.
pub(crate) const MOST_WANDERS: usize = 4;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Memory {
    /// The correlation falls by e in this time.
    Days(f64),
    /// It is whole within a season and nil between two. These are the times at which the later seasons start.
    Seasons(Vec<f64>),
}

/// A random change of the baseline.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Wander {
    /// Its standard deviation, in flux.
    pub amplitude: f64,
    pub memory: Memory,
}

impl Wander {
    /// Between an earlier and a later time.
    pub(crate) fn correlation(&self, from: f64, to: f64) -> f64 {
        match &self.memory {
            Memory::Days(days) => ((from - to) / days).exp(),
            Memory::Seasons(starts) => f64::from(!starts.iter().any(|start| from < *start && *start <= to)),
        }
    }

    /// How much of its amplitude is left in the weighted mean of points at these times.
    fn share_in_mean(&self, times: impl Iterator<Item = [f64; 2]>) -> f64 {
        let (mut carried, mut last, mut variance, mut total) = (0.0, None, 0.0, 0.0);
        for [time, weight] in times {
            carried *= last.replace(time).map_or(0.0, |last| self.correlation(last, time));
            variance += weight * (weight + 2.0 * carried);
            (carried, total) = (carried + weight, total + weight);
        }
        variance.sqrt() / total
    }
}

/// Its rows go by time, so it holds through any cut. A point that it does not know has all of each wander, and no trend.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Correlation {
    pub(crate) wanders: Vec<Wander>,
    pub(crate) times: Vec<f64>,
    /// Of each wander, in each row. Empty where the rows are no averages.
    pub(crate) shares: Vec<[f64; MOST_WANDERS]>,
    /// Trends, with a value for each row. The best of each is already out of the fluxes, and the rest is uncertain.
    pub(crate) columns: Vec<Vec<f32>>,
    /// The inverse covariance of those coefficients, before any row is seen.
    pub(crate) precision: Vec<f64>,
}

impl Correlation {
    /// The row of each of these rising times.
    pub(crate) fn rows(&self, times: impl Iterator<Item = f64>) -> Vec<Option<usize>> {
        let mut next = 0;
        let row = |time: f64| {
            next += self.times[next..].iter().take_while(|known| **known < time).count();
            (self.times.get(next) == Some(&time)).then(|| (next, next += 1).0)
        };
        times.map(row).collect()
    }

    pub(crate) fn value(&self, column: usize, row: Option<usize>) -> f64 {
        row.map_or(0.0, |row| self.columns[column][row].into())
    }

    pub(crate) fn shares_at(&self, row: Option<usize>) -> [f64; MOST_WANDERS] {
        row.and_then(|row| self.shares.get(row).copied()).unwrap_or([1.0; MOST_WANDERS])
    }

    /// For the means of `runs` of `members`, which are times and weights. What a trend does within a run is lost to the
    /// means, so it goes into what is known of its coefficient.
    fn averaged(&self, members: &[[f64; 2]], runs: &[std::ops::Range<usize>], times: Vec<f64>) -> Self {
        let (rows, count) = (self.rows(members.iter().map(|[time, _]| *time)), self.columns.len());
        let (mut shares, mut columns) = (Vec::new(), vec![Vec::new(); count]);
        let (mut precision, mut offsets) = (self.precision.clone(), vec![0.0; count]);
        for run in runs {
            let total: f64 = members[run.clone()].iter().map(|[_, weight]| weight).sum();
            let mean = |of: &dyn Fn(Option<usize>) -> f64| {
                run.clone().map(|at| members[at][1] * of(rows[at])).sum::<f64>() / total
            };
            shares.push(std::array::from_fn(|place| {
                let share = |wander: &Wander| wander.share_in_mean(members[run.clone()].iter().copied());
                self.wanders.get(place).map_or(0.0, share) * mean(&|row| self.shares_at(row)[place])
            }));
            let means = Vec::from_iter((0..count).map(|column| mean(&|row| self.value(column, row))));
            for at in run.clone() {
                (0..count).for_each(|column| offsets[column] = self.value(column, rows[at]) - means[column]);
                for (line, offset) in precision.chunks_mut(count.max(1)).zip(&offsets) {
                    line.iter_mut()
                        .zip(&offsets)
                        .for_each(|(sum, other)| *sum += members[at][1] * offset * other);
                }
            }
            columns.iter_mut().zip(means).for_each(|(column, mean)| column.push(mean as f32));
        }
        Self { wanders: self.wanders.clone(), times, shares, columns, precision }
    }
}

impl Dataset {
    /// As [`Dataset::with_points`], for the `means` of `runs` of its points. `members` has the time and weight of each.
    pub(crate) fn with_means(
        &self,
        means: Vec<super::Point>,
        runs: &[std::ops::Range<usize>],
        members: impl Iterator<Item = [f64; 2]>,
    ) -> Self {
        let correlation = self.correlation.as_ref().map(|correlation| {
            let times = means.iter().map(|mean| mean.time).collect();
            correlation.averaged(&Vec::from_iter(members), runs, times).into()
        });
        Self { correlation, ..self.with_points(means) }
    }
}
