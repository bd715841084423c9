//! Correlated noise made white, at a cost in proportion to the points: a Kalman filter for what wanders in time, and a
//! correction of low rank for trends whose coefficients are uncertain.

use nalgebra::DMatrix;

use crate::photometry::{Correlation, MOST_WANDERS, Point, Wander};
use crate::vectors::widely;

/// A trend that adds under this share to the variance along its column is as good as known.
const LEAST_UNCERTAINTY: f64 = 0.05;

/// What the points so far say of each wander, of which it has room for `K`.
pub(crate) struct Filter<'a, const K: usize = MOST_WANDERS> {
    wanders: &'a [Wander],
    last: Option<f64>,
    covariance: [[f64; K]; K],
}

/// How one point's value becomes its surprise.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step<const K: usize = MOST_WANDERS> {
    decays: [f64; K],
    /// What the point has of each wander, as that was at the point before.
    foreseen: [f64; K],
    gains: [f64; K],
    /// One over the surprise's standard deviation.
    scale: f64,
}

fn dot<const K: usize>(a: &[f64; K], b: &[f64; K]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl<'a, const K: usize> Filter<'a, K> {
    pub fn new(wanders: &'a [Wander]) -> Self {
        Self { wanders, last: None, covariance: [[0.0; K]; K] }
    }

    /// Moves on to a later time, and gives how much of each wander is remembered.
    #[inline]
    pub fn advance(&mut self, time: f64) -> [f64; K] {
        let (mut decays, last) = ([0.0; K], self.last.replace(time));
        for (decay, wander) in decays.iter_mut().zip(self.wanders) {
            *decay = last.map_or(0.0, |last| wander.correlation(last, time));
        }
        for (line, decay) in self.covariance.iter_mut().zip(decays) {
            line.iter_mut().zip(decays).for_each(|(entry, other)| *entry *= decay * other);
        }
        for (place, wander) in (0..K).zip(self.wanders) {
            self.covariance[place][place] += wander.amplitude.powi(2) * (1.0 - decays[place].powi(2));
        }
        decays
    }

    /// The variance of the wanders' sum, as far as it is still unknown.
    pub fn uncertainty(&self) -> f64 {
        self.covariance.as_flattened().iter().sum()
    }

    /// Takes in a point with these `shares` of the wanders, and this `variance` of its own.
    #[inline]
    pub fn observe(&mut self, decays: [f64; K], shares: [f64; K], variance: f64) -> Step<K> {
        let along = self.covariance.map(|line| dot(&line, &shares));
        let weight = (variance + dot(&along, &shares).max(0.0)).recip();
        let gains = along.map(|entry| entry * weight);
        for (line, gain) in self.covariance.iter_mut().zip(gains) {
            line.iter_mut().zip(along).for_each(|(entry, other)| *entry -= gain * other);
        }
        Step { decays, foreseen: std::array::from_fn(|k| decays[k] * shares[k]), gains, scale: weight.sqrt() }
    }
}

impl<const K: usize> Step<K> {
    /// What a `state` of the wanders leads one to expect, after these `decays`.
    pub fn expected(state: &[[f64; 1]; K], decays: &[f64; K]) -> f64 {
        dot(&state.map(|[entry]| entry), decays)
    }

    /// `N` values side by side, each less what was expected. The state learns from them.
    #[inline(always)]
    pub fn surprise<const N: usize>(&self, mut values: [f64; N], state: &mut [[f64; N]; K]) -> [f64; N] {
        for (wander, foreseen) in state.iter().zip(self.foreseen) {
            (0..N).for_each(|column| values[column] -= foreseen * wander[column]);
        }
        for (k, wander) in state.iter_mut().enumerate() {
            (0..N).for_each(|column| {
                wander[column] = self.decays[k] * wander[column] + self.gains[k] * values[column]
            });
        }
        values
    }
}

/// A point's time, the variance that is its own, and its share of each wander.
type Member = ([f64; 2], [f64; MOST_WANDERS]);

fn steps<const K: usize>(wanders: &[Wander], points: impl Iterator<Item = Member>) -> Vec<Step<K>> {
    let mut filter = Filter::new(wanders);
    let step = |([time, variance], shares): Member| {
        let decays = filter.advance(time);
        filter.observe(decays, std::array::from_fn(|k| shares[k]), variance)
    };
    points.map(step).collect()
}

#[inline(always)]
fn filter_rows<const K: usize, const N: usize>(steps: &[Step<K>], rows: &mut [[f64; N]]) {
    let mut state = [[0.0; N]; K];
    for (row, step) in rows.iter_mut().zip(steps) {
        let surprises = step.surprise(*row, &mut state);
        (0..N).for_each(|column| row[column] = step.scale * surprises[column]);
    }
}

/// Of the covariance. One logarithm serves several points.
fn ln_determinant<const K: usize>(steps: &[Step<K>]) -> f64 {
    -2.0 * steps.chunks(8).map(|few| few.iter().map(|step| step.scale).product::<f64>().ln()).sum::<f64>()
}

/// With no more room than the wanders need, since every chi2 goes through them.
#[derive(Clone, Debug)]
enum Steps {
    White(Vec<Step<0>>),
    OfOne(Vec<Step<1>>),
    OfTwo(Vec<Step<2>>),
    OfMore(Vec<Step>),
}

/// Each column's product with a direction, in sums side by side so that none waits for the one before.
#[inline(always)]
fn overlaps<const N: usize>(rows: &[[f64; N]], direction: &[f64]) -> [f64; N] {
    let (mut sums, (fours, rest), (entries, others)) =
        ([[0.0; N]; 4], rows.as_chunks::<4>(), direction.as_chunks::<4>());
    for (four, entries) in fours.iter().zip(entries) {
        (0..4).for_each(|side| {
            (0..N).for_each(|column| sums[side][column] += entries[side] * four[side][column])
        });
    }
    for (row, entry) in rest.iter().zip(others) {
        (0..N).for_each(|column| sums[0][column] += entry * row[column]);
    }
    std::array::from_fn(|column| (sums[0][column] + sums[1][column]) + (sums[2][column] + sums[3][column]))
}

/// A matrix W for which W'W is the inverse covariance of one dataset's noise.
#[derive(Clone, Debug)]
pub(crate) struct Whitening {
    steps: Steps,
    /// Orthonormal directions, each with the share of it that the trends may take.
    shrinks: Vec<(Vec<f64>, f64)>,
}

impl Whitening {
    fn without_trends(wanders: &[Wander], points: impl Iterator<Item = Member>) -> Self {
        let steps = match wanders.len() {
            0 => Steps::White(steps(wanders, points)),
            1 => Steps::OfOne(steps(wanders, points)),
            2 => Steps::OfTwo(steps(wanders, points)),
            _ => Steps::OfMore(steps(wanders, points)),
        };
        Self { steps, shrinks: Vec::new() }
    }

    /// For points at these times and with these variances of their own, with no trends.
    pub fn of_wanders(wanders: &[Wander], points: impl Iterator<Item = [f64; 2]>) -> Self {
        Self::without_trends(wanders, points.map(|point| (point, [1.0; MOST_WANDERS])))
    }

    pub fn new(correlation: &Correlation, points: &[Point]) -> Self {
        let rows = correlation.rows(points.iter().map(|point| point.time));
        let member = |(point, row): (&Point, &Option<usize>)| {
            ([point.time, point.error.powi(2)], correlation.shares_at(*row))
        };
        let plain = Self::without_trends(&correlation.wanders, points.iter().zip(&rows).map(member));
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
    #[inline(always)]
    pub fn apply<const N: usize>(&self, rows: &mut [[f64; N]]) {
        match &self.steps {
            Steps::White(steps) => filter_rows(steps, rows),
            Steps::OfOne(steps) => filter_rows(steps, rows),
            Steps::OfTwo(steps) => filter_rows(steps, rows),
            Steps::OfMore(steps) => filter_rows(steps, rows),
        }
        for (direction, share) in &self.shrinks {
            let taken = overlaps(rows, direction).map(|overlap| share * overlap);
            for (row, entry) in rows.iter_mut().zip(direction) {
                row.iter_mut().zip(taken).for_each(|(value, taken)| *value -= taken * entry);
            }
        }
    }

    /// Of the covariance, without any trends.
    pub fn ln_determinant(&self) -> f64 {
        match &self.steps {
            Steps::White(steps) => ln_determinant(steps),
            Steps::OfOne(steps) => ln_determinant(steps),
            Steps::OfTwo(steps) => ln_determinant(steps),
            Steps::OfMore(steps) => ln_determinant(steps),
        }
    }
}

/// A whitened dataset as a white one. Its constant column has become `ones`; with each value divided by that, and its
/// square as the weight, the source and the blend are solved just as they are for white noise.
#[derive(Clone, Debug)]
pub(super) struct Whitened {
    whitening: Whitening,
    pub ones: Vec<f64>,
    per_ones: Vec<f64>,
}

impl Whitened {
    pub fn new(correlation: &Correlation, points: &[Point]) -> Self {
        let (whitening, mut ones) = (Whitening::new(correlation, points), vec![1.0; points.len()]);
        whitening.apply(ones.as_chunks_mut::<1>().0);
        for (one, point) in ones.iter_mut().zip(points).filter(|(one, _)| **one == 0.0) {
            *one = f64::EPSILON / point.error;
        }
        Self { whitening, per_ones: ones.iter().map(|one| one.recip()).collect(), ones }
    }

    pub fn apply<const N: usize>(&self, rows: &mut [[f64; N]]) {
        widely(
            #[inline(always)]
            || {
                self.whitening.apply(rows);
                for (row, per_one) in rows.iter_mut().zip(&self.per_ones) {
                    row.iter_mut().for_each(|value| *value *= per_one);
                }
            },
        );
    }
}
