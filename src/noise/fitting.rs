//! One dataset while its noise is fitted: what the terms share.

use nalgebra::{DMatrix, DVector};

use super::{Column, DatasetNoise, PRICE};
use crate::model::{Filter, Step, Whitening, noise_factor};
use crate::photometry::{Dataset, MOST_WANDERS, Point, Scale, Wander};

/// A fraction of the flux for each magnitude.
const PER_MAGNITUDE: f64 = 0.4 * std::f64::consts::LN_10;

/// As a share of each column's own weight. It keeps one that the data leave free from counting.
const RIDGE: f64 = 1e-10;

/// What the earlier points leave unforeseen of one, in flux.
#[derive(Clone, Copy, Default)]
pub(super) struct Surprise {
    pub value: f64,
    /// The part of its variance that the wanders have.
    pub wandering: f64,
}

pub(super) struct Fitting<'a> {
    pub dataset: &'a Dataset,
    /// The model's magnification, less 1.
    pub excess: Vec<f64>,
    /// The places of the points where the model can hardly be wrong. All that could hide its faults is fitted on these.
    pub quiet: Vec<usize>,
    /// The same with those that stand out, as the points in the worst weather do.
    pub unlensed: Vec<usize>,
    /// The places where it is trusted.
    pub trusted: Vec<usize>,
    /// How many parameters the dataset has fixed.
    pub fitted: f64,
    /// In errors. A point beyond it counts in no term.
    pub limit: f64,
    /// What a trend and the variance may depend on.
    pub for_trends: Vec<Column>,
    pub for_variance: Vec<Column>,

    pub noise: DatasetNoise,
    /// At each point: the sum of the trends, and the factor on its variance from the conditions.
    pub trend: Vec<f64>,
    pub shape: Vec<f64>,
    /// The flux that a floor is a share of.
    lensed: Vec<f64>,
    /// The data less the model and the trends.
    pub misses: Vec<f64>,
    pub surprises: Vec<Surprise>,
    /// What an outlier's variance gains while the terms are fitted.
    distrust: Vec<f64>,
}

pub(super) fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values = Vec::from_iter(values);
    let middle = values.len().checked_sub(1)?.div_ceil(2);
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// Least squares on whitened columns, of which the last is the data.
pub(super) struct Normal(DMatrix<f64>);

impl Normal {
    pub fn new(columns: &DMatrix<f64>) -> Self {
        Self(columns.tr_mul(columns))
    }

    /// With these columns: their coefficients, the chi2 that is left, and the ln determinant of their curvature.
    pub fn solve(&self, columns: &[usize]) -> Option<(DVector<f64>, f64, f64)> {
        let (data, mut curvature) = (self.0.ncols() - 1, self.0.select_rows(columns).select_columns(columns));
        curvature
            .set_diagonal(&curvature.diagonal().map(|weight| weight * (1.0 + RIDGE) + f64::MIN_POSITIVE));
        let (factor, pull) = (curvature.cholesky()?, self.0.column(data).select_rows(columns));
        let coefficients = factor.solve(&pull);
        let ln_determinant = 2.0 * factor.l_dirty().diagonal().iter().map(|entry| entry.ln()).sum::<f64>();
        Some((
            coefficients.clone(),
            (self.0[(data, data)] - coefficients.dot(&pull)).max(0.0),
            ln_determinant,
        ))
    }

    /// The `first` columns, and then whichever other gains most, for as long as that pays its price. `unit` is a unit of chi2.
    pub fn chosen(&self, first: usize, unit: f64) -> Vec<usize> {
        let mut chosen = Vec::from_iter(0..first);
        let left = |columns: &[usize]| self.solve(columns).map_or(f64::MAX, |(_, chi2, _)| chi2);
        loop {
            let others = (first..self.0.ncols() - 1).filter(|column| !chosen.contains(column));
            let best = others
                .map(|column| (left(&[&chosen[..], &[column]].concat()), column))
                .min_by(|a, b| a.0.total_cmp(&b.0));
            match best.filter(|(chi2, _)| *chi2 < left(&chosen) - PRICE * unit) {
                Some((_, column)) => chosen.push(column),
                None => return chosen,
            }
        }
    }
}

impl<'a> Fitting<'a> {
    /// From the `misses` of a robust fit, with the errors that the scatter from point to point implies.
    pub fn new(dataset: &'a Dataset, excess: Vec<f64>, misses: Vec<f64>, limit: f64) -> Self {
        let count = dataset.points.len();
        let left =
            Vec::from_iter(dataset.points.iter().zip(&misses).map(|(point, &flux)| Point { flux, ..*point }));
        let overall =
            median(left.iter().map(|point| (point.flux / point.error).abs() / 0.6745)).unwrap_or(1.0);
        let factor = noise_factor(&left).unwrap_or(0.0).max(overall).max(1.0);
        Self {
            dataset,
            excess,
            quiet: Vec::new(),
            unlensed: Vec::new(),
            trusted: Vec::new(),
            fitted: 0.0,
            limit,
            for_trends: Vec::new(),
            for_variance: Vec::new(),
            noise: DatasetNoise { dataset: dataset.name.clone(), factor, ..DatasetNoise::default() },
            trend: vec![0.0; count],
            shape: vec![1.0; count],
            lensed: vec![0.0; count],
            misses,
            surprises: Vec::new(),
            distrust: vec![0.0; count],
        }
    }

    pub fn time(&self, place: usize) -> f64 {
        self.dataset.points[place].time
    }

    /// A point's own, with this floor in magnitudes and before the factor.
    pub fn unscaled_variance(&self, place: usize, floor: f64) -> f64 {
        self.shape[place]
            * (self.dataset.points[place].error.powi(2)
                + (floor * PER_MAGNITUDE * self.lensed[place]).powi(2))
    }

    pub fn variance(&self, place: usize) -> f64 {
        self.noise.factor.powi(2) * self.unscaled_variance(place, self.noise.floor)
    }

    /// In its standard deviation.
    pub fn surprise(&self, place: usize) -> f64 {
        let Surprise { value, wandering } = self.surprises[place];
        value / (self.variance(place) + wandering).sqrt()
    }

    pub fn is_sound(&self, place: usize) -> bool {
        self.distrust[place] == 0.0
    }

    pub fn usual_error(&self) -> f64 {
        median((0..self.misses.len()).map(|place| self.variance(place))).unwrap_or(0.0).sqrt()
    }

    pub fn whitening(&self, wanders: &[Wander], places: &[usize]) -> Whitening {
        Whitening::of_wanders(
            wanders,
            places.iter().map(|&at| [self.time(at), self.variance(at) + self.distrust[at]]),
        )
    }

    /// At these places: 1, the excess, each of the `columns`, and last the `data`.
    pub fn whitened(
        &self,
        whitening: &Whitening,
        places: &[usize],
        columns: &[Column],
        data: impl Fn(usize) -> f64,
    ) -> DMatrix<f64> {
        let mut all = DMatrix::from_fn(places.len(), columns.len() + 3, |row, column| match column {
            0 => 1.0,
            1 => self.excess[places[row]],
            _ => columns.get(column - 2).map_or_else(|| data(places[row]), |it| it.values[places[row]]),
        });
        all.as_mut_slice()
            .chunks_mut(places.len().max(1))
            .for_each(|column| whitening.apply(column.as_chunks_mut::<1>().0));
        all
    }

    /// Each point's surprise, by a filter that no outlier leads astray.
    pub fn filter(&mut self) {
        let wanders = self.noise.wanders.clone();
        let (mut filter, mut state) = (<Filter>::new(&wanders), Default::default());
        self.surprises.clear();
        for place in 0..self.misses.len() {
            let (decays, variance) = (filter.advance(self.time(place)), self.variance(place));
            let value = self.misses[place] - Step::expected(&state, &decays);
            let wandering = filter.uncertainty().max(0.0);
            let is_outlier = value * value > self.limit.powi(2) * (variance + wandering);
            self.distrust[place] = if is_outlier { value * value * self.limit.powi(2) } else { 0.0 };
            filter
                .observe(decays, [1.0; MOST_WANDERS], variance + self.distrust[place])
                .surprise([self.misses[place]], &mut state);
            self.surprises.push(Surprise { value, wandering });
        }
    }

    /// Solves the source and the blend under the noise as it stands.
    pub fn solve_fluxes(&mut self) {
        let (points, all) = (&self.dataset.points, Vec::from_iter(0..self.misses.len()));
        let level = points.get(points.len() / 2).map_or(0.0, |point| point.flux);
        let data = |place: usize| points[place].flux - level - self.trend[place];
        let normal = Normal::new(&self.whitened(&self.whitening(&self.noise.wanders, &all), &all, &[], data));
        let both = normal.solve(&[0, 1]).map(|(it, ..)| (it[0], it[1])).filter(|(_, source)| *source > 0.0);
        let Some((base, source)) = both.or_else(|| Some((normal.solve(&[0])?.0[0], 0.0))) else { return };
        self.misses = all.iter().map(|&place| data(place) - base - source * self.excess[place]).collect();
        // Difference flux has no zero, so there the source's own light stands for the whole.
        let unlensed = if self.dataset.scale == Scale::Magnitude { level + base } else { source };
        self.lensed = self.excess.iter().map(|excess| unlensed + source * excess).collect();
    }
}
