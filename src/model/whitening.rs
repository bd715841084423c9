//! Correlated noise made white, at a cost in proportion to the points: a Kalman filter for what wanders in time, and a
//! correction of low rank for trends whose coefficients are uncertain.

use nalgebra::DMatrix;

use crate::photometry::{Correlation, MOST_WANDERS, Point, Wander};

type Each = [f64; MOST_WANDERS];

/// A trend that adds under this share to the variance along its column is as good as known.
const LEAST_UNCERTAINTY: f64 = 0.05;

/// What the points so far say of each wander.
pub(crate) struct Filter<'a> {
    wanders: &'a [Wander],
    last: Option<f64>,
    covariance: [Each; MOST_WANDERS],
}

/// How one point's value becomes its surprise.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    decays: Each,
    shares: Each,
    gains: Each,
    /// One over the surprise's standard deviation.
    pub scale: f64,
}

fn dot(a: &Each, b: &Each) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl<'a> Filter<'a> {
    pub fn new(wanders: &'a [Wander]) -> Self {
        Self { wanders, last: None, covariance: Default::default() }
    }

    /// Moves on to a later time, and gives how much of each wander is remembered.
    pub fn advance(&mut self, time: f64) -> Each {
        let (mut decays, last) = (Each::default(), self.last.replace(time));
        for (decay, wander) in decays.iter_mut().zip(self.wanders) {
            *decay = last.map_or(0.0, |last| wander.correlation(last, time));
        }
        for (line, decay) in self.covariance.iter_mut().zip(decays) {
            line.iter_mut().zip(decays).for_each(|(entry, other)| *entry *= decay * other);
        }
        for (place, wander) in self.wanders.iter().enumerate() {
            self.covariance[place][place] += wander.amplitude.powi(2) * (1.0 - decays[place].powi(2));
        }
        decays
    }

    /// The variance of the wanders' sum, as far as it is still unknown.
    pub fn uncertainty(&self) -> f64 {
        self.covariance.as_flattened().iter().sum()
    }

    /// Takes in a point with these `shares` of the wanders, and this `variance` of its own.
    pub fn observe(&mut self, decays: Each, shares: Each, variance: f64) -> Step {
        let along = self.covariance.map(|line| dot(&line, &shares));
        let weight = (variance + dot(&along, &shares).max(0.0)).recip();
        let gains = along.map(|entry| entry * weight);
        for (line, gain) in self.covariance.iter_mut().zip(gains) {
            line.iter_mut().zip(along).for_each(|(entry, other)| *entry -= gain * other);
        }
        Step { decays, shares, gains, scale: weight.sqrt() }
    }
}

impl Step {
    /// What a `state` of the wanders leads one to expect, after these `decays`.
    pub fn expected(state: &Each, decays: &Each) -> f64 {
        dot(state, decays)
    }

    /// The value less what was expected. The state learns from it.
    #[inline(always)]
    pub fn surprise(&self, value: f64, state: &mut Each) -> f64 {
        state.iter_mut().zip(self.decays).for_each(|(entry, decay)| *entry *= decay);
        let surprise = value - dot(state, &self.shares);
        state.iter_mut().zip(self.gains).for_each(|(entry, gain)| *entry += gain * surprise);
        surprise
    }
}

/// A matrix W for which W'W is the inverse covariance of one dataset's noise.
#[derive(Clone, Debug)]
pub(crate) struct Whitening {
    steps: Vec<Step>,
    /// Orthonormal directions, each with the share of it that the trends may take.
    shrinks: Vec<(Vec<f64>, f64)>,
}

impl Whitening {
    /// For points at these times and with these variances of their own, with no trends.
    pub fn of_wanders(wanders: &[Wander], points: impl Iterator<Item = [f64; 2]>) -> Self {
        let mut filter = Filter::new(wanders);
        let step = |[time, variance]: [f64; 2]| {
            let decays = filter.advance(time);
            filter.observe(decays, [1.0; MOST_WANDERS], variance)
        };
        Self { steps: points.map(step).collect(), shrinks: Vec::new() }
    }

    pub fn new(correlation: &Correlation, points: &[Point]) -> Self {
        let (rows, mut filter) =
            (correlation.rows(points.iter().map(|point| point.time)), Filter::new(&correlation.wanders));
        let step = |(point, row): (&Point, &Option<usize>)| {
            let decays = filter.advance(point.time);
            filter.observe(decays, correlation.shares_at(*row), point.error.powi(2))
        };
        let plain = Self { steps: points.iter().zip(&rows).map(step).collect(), shrinks: Vec::new() };
        Self { shrinks: plain.shrinks_for(correlation, &rows).unwrap_or_default(), ..plain }
    }

    /// With the whitened columns in units of their prior as U S V', the covariance gains U S^2 U'.
    fn shrinks_for(&self, correlation: &Correlation, rows: &[Option<usize>]) -> Option<Vec<(Vec<f64>, f64)>> {
        let count = Some(correlation.columns.len()).filter(|count| *count > 0 && !rows.is_empty())?;
        let mut columns =
            DMatrix::from_fn(rows.len(), count, |at, column| correlation.value(column, rows[at]));
        columns
            .as_mut_slice()
            .chunks_mut(rows.len())
            .for_each(|column| self.apply(column.as_chunks_mut::<1>().0));
        let root = DMatrix::from_row_slice(count, count, &correlation.precision)
            .cholesky()?
            .unpack()
            .try_inverse()?;
        let axes = (&root * columns.tr_mul(&columns) * root.transpose()).symmetric_eigen();
        let uncertain = axes.eigenvalues.iter().zip(axes.eigenvectors.column_iter());
        let shrink = |(variance, axis): (&f64, _)| {
            let direction = &columns * (root.tr_mul(&axis) / variance.sqrt());
            (direction.data.into(), 1.0 - (1.0 + variance).sqrt().recip())
        };
        Some(uncertain.filter(|(variance, _)| **variance > LEAST_UNCERTAINTY).map(shrink).collect())
    }

    /// To `N` columns side by side.
    pub fn apply<const N: usize>(&self, rows: &mut [[f64; N]]) {
        let mut states = [Each::default(); N];
        for (row, step) in rows.iter_mut().zip(&self.steps) {
            row.iter_mut()
                .zip(&mut states)
                .for_each(|(value, state)| *value = step.scale * step.surprise(*value, state));
        }
        for (direction, share) in &self.shrinks {
            let mut along = [0.0; N];
            for (row, entry) in rows.iter().zip(direction) {
                along.iter_mut().zip(row).for_each(|(sum, value)| *sum += entry * value);
            }
            for (row, entry) in rows.iter_mut().zip(direction) {
                row.iter_mut().zip(along).for_each(|(value, sum)| *value -= share * sum * entry);
            }
        }
    }

    /// Of the covariance, without any trends. One logarithm serves several points.
    pub fn ln_determinant(&self) -> f64 {
        -2.0 * self
            .steps
            .chunks(8)
            .map(|few| few.iter().map(|step| step.scale).product::<f64>().ln())
            .sum::<f64>()
    }
}

/// A whitened dataset as a white one. Its constant column has become `ones`; with each value divided by that, and its
/// square as the weight, the source and the blend are solved just as they are for white noise.
#[derive(Clone, Debug)]
pub(super) struct Whitened {
    whitening: Whitening,
    pub ones: Vec<f64>,
}

impl Whitened {
    pub fn new(correlation: &Correlation, points: &[Point]) -> Self {
        let (whitening, mut ones) = (Whitening::new(correlation, points), vec![1.0; points.len()]);
        whitening.apply(ones.as_chunks_mut::<1>().0);
        for (one, point) in ones.iter_mut().zip(points).filter(|(one, _)| **one == 0.0) {
            *one = f64::EPSILON / point.error;
        }
        Self { whitening, ones }
    }

    pub fn apply<const N: usize>(&self, rows: &mut [[f64; N]]) {
        self.whitening.apply(rows);
        for (row, one) in rows.iter_mut().zip(&self.ones) {
            let per_one = one.recip();
            row.iter_mut().for_each(|value| *value *= per_one);
        }
    }
}
