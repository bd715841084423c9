//! Error bars and outliers, treated as a modeller would once there is a first model.

use std::fmt;

use nalgebra::DMatrix;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::fit::Result;
use crate::lens::{Position, length};
use crate::model::{Key, Model, Observations};
use crate::photometry::{Dataset, Event, Point, Scale, printable};
use crate::sorting::SortByValue;
use crate::splitting::InPieces;

/// In magnitudes.
const FLOORS: [f64; 8] = [0.0, 0.001, 0.002, 0.003, 0.005, 0.008, 0.012, 0.02];

/// What a floor must gain in -2 ln likelihood, and the points that it takes to measure one.
const FLOOR_PENALTY: f64 = 8.0;
const POINTS_FOR_A_FLOOR: usize = 40;

/// The errors as given count as this many points that agree with them, which steadies a small dataset.
const PRIOR_POINTS: f64 = 6.0;

/// Beyond this many errors a residual counts linearly, so that outliers do not move the fluxes.
const SOFTENING: f64 = 2.0;

/// A source and a blend are fitted to each dataset.
const FLUXES: f64 = 2.0;

/// As a share of each parameter's own curvature. It keeps one that the data leave free from counting.
const RIDGE: f64 = 1e-10;

/// No dataset gains more than four times its weight.
const LEAST_FACTOR: f64 = 0.5;

/// Points within this many half durations of a fold are never rejected.
const PROTECTED: f64 = 2.5;

/// A lone outlier among them is given an error that it misses by this many times.
const WIDENED_TO: f64 = 2.0;

/// So many outliers, and a quarter of the rest, may come and go with any small change of the model.
const BORDERLINE_OUTLIERS: usize = 2;

/// What was done to one dataset: error' = factor sqrt(error^2 + floor^2), with the floor in magnitudes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rescaling {
    pub dataset: String,
    pub factor: f64,
    pub floor: f64,
    pub kept: usize,
    /// The times of the points that were removed.
    pub rejected: Vec<f64>,
    /// The times of lone outliers on a crossing, which were kept with wider errors.
    pub widened: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Treatment {
    pub event: Event,
    pub datasets: Vec<Rescaling>,
}

impl fmt::Display for Rescaling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: errors x {:.2}", printable(&self.dataset), self.factor)?;
        if self.floor > 0.0 {
            write!(f, " with a floor of {} mag", self.floor)?;
        }
        write!(f, ", {} of {} points rejected", self.rejected.len(), self.kept + self.rejected.len())?;
        if self.widened.is_empty() {
            Ok(())
        } else {
            write!(f, ", {} on a crossing given wider errors", self.widened.len())
        }
    }
}

impl fmt::Display for Treatment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.datasets.iter().map(Rescaling::to_string).collect::<Vec<_>>().join("\n"))
    }
}

impl Treatment {
    /// Whether they differ enough to change a fit: some dataset's errors by a fifth, or its outliers by more than the
    /// few that lie near the limit.
    pub(crate) fn differs_from(&self, other: &Self) -> bool {
        let weight = |dataset: &Dataset| {
            dataset.points.iter().map(|point| point.error.ln()).sum::<f64>() / dataset.points.len() as f64
        };
        let mut scales =
            self.event.datasets.iter().zip(&other.event.datasets).map(|(a, b)| (weight(a) - weight(b)).abs());
        let has_other_outliers = |(a, b): (&Rescaling, &Rescaling)| {
            let [a, b] = [a, b].map(|own| [&own.rejected[..], &own.widened].concat());
            let shared = a.iter().filter(|time| b.contains(time)).count();
            a.len() + b.len() - 2 * shared > BORDERLINE_OUTLIERS + shared / 4
        };
        scales.any(|change| change > 0.2) || self.datasets.iter().zip(&other.datasets).any(has_other_outliers)
    }
}

#[derive(Clone, Copy)]
struct Scaling {
    factor: f64,
    floor: f64,
}

impl Scaling {
    fn error(self, point: &Point) -> f64 {
        self.factor
            * length(Position::new(point.error, self.floor * point.flux * 0.4 * std::f64::consts::LN_10))
    }

    /// The most likely, from residuals in flux to which so many parameters were `fitted`. None counts for more than
    /// `limit` errors.
    fn fit(dataset: &Dataset, misses: &[f64], fitted: f64, limit: f64) -> Self {
        let count = misses.len() as f64;
        let with_floor = |floor: f64| {
            let squares: Vec<f64> = dataset
                .points
                .iter()
                .zip(misses)
                .map(|(p, miss)| (miss / Self { factor: 1.0, floor }.error(p)).powi(2))
                .collect();
            let mut sorted = squares.clone();
            // The median of a squared normal value is 0.455.
            let typical = *sorted.select_nth_unstable_by(squares.len() / 2, f64::total_cmp).1 / 0.455;
            let mut variance = (count * typical + PRIOR_POINTS) / (count + PRIOR_POINTS);
            for _ in 0..5 {
                let kept: Vec<f64> =
                    squares.iter().copied().filter(|square| *square < limit * limit * variance).collect();
                variance = (kept.iter().sum::<f64>() + PRIOR_POINTS)
                    / ((kept.len() as f64 - fitted).max(0.0) + PRIOR_POINTS);
            }
            let scaling = Self { factor: variance.sqrt().max(LEAST_FACTOR), floor };
            let cost = |(p, miss): (&Point, &f64)| {
                (miss / scaling.error(p)).powi(2).min(limit * limit) + 2.0 * scaling.error(p).ln()
            };
            (
                dataset.points.iter().zip(misses).map(cost).sum::<f64>()
                    + if floor > 0.0 { FLOOR_PENALTY } else { 0.0 },
                scaling,
            )
        };
        // Difference flux has no zero for a share of it to be counted from.
        let floors = if dataset.scale == Scale::Magnitude && misses.len() >= POINTS_FOR_A_FLOOR {
            &FLOORS[..]
        } else {
            &FLOORS[..1]
        };
        let fits: Vec<_> = floors
            .par_iter()
            .in_pieces()
            .filter(|_| !misses.is_empty())
            .map(|&floor| with_floor(floor))
            .collect();
        fits.into_iter()
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(Self { factor: 1.0, floor: 0.0 }, |best| best.1)
    }
}

/// How many of the model's parameters each dataset fixes: tr(H^-1 H_i), with H the sum of their curvatures. Its residuals
/// have lost that many degrees of freedom.
fn leverages(event: &Event, model: &Model) -> Option<Vec<f64>> {
    let mut quantities = model.quantities();
    quantities.retain(|quantity| !matches!(quantity.key, Key::Limb { .. }));
    let curvature = |own: &Dataset| {
        let alone = Observations::new(&Event::new("", vec![own.clone()])).softened(SOFTENING);
        Some(alone.linearise(model, &quantities, &[]).ok()?.curvature)
    };
    let parts: Vec<_> = event.datasets.par_iter().in_pieces().map(curvature).collect();
    let whole = parts.iter().flatten().cloned().reduce(|sum, own| sum + own)?;
    let ridge = DMatrix::from_diagonal(&whole.diagonal().map(|own| RIDGE * own + RIDGE));
    let inverse = (whole + ridge).cholesky()?.inverse();
    Some(parts.iter().map(|own| own.as_ref().map_or(0.0, |own| own.dot(&inverse).max(0.0))).collect())
}

/// How far a model misses a point, in its rescaled errors.
#[derive(Clone, Copy)]
struct Miss {
    time: f64,
    errors: f64,
}

/// Whether a point is one of a run that misses alike: structure, which the model has yet to explain.
fn has_allies(series: &[Miss], index: usize) -> bool {
    let (own, nearby) =
        (series[index].errors, &series[index.saturating_sub(2)..(index + 3).min(series.len())]);
    nearby.iter().filter(|other| other.errors * own.signum() > (0.3 * own.abs()).max(2.0)).count() >= 3
}

/// The indices of each dataset's points beyond `limit` that have no allies, in that dataset or among all.
fn lone_outliers(misses: &[Vec<Miss>], limit: f64) -> Vec<Vec<usize>> {
    let mut merged = misses.concat();
    merged.sort_by_value(|own| own.time);
    let place = |own: Miss| {
        let first = merged.partition_point(|other| other.time < own.time);
        first + merged[first..].iter().take_while(|other| other.errors != own.errors).count()
    };
    let outliers = |own: &Vec<Miss>| {
        let is_lone = |index: usize| !has_allies(own, index) && !has_allies(&merged, place(own[index]));
        (0..own.len())
            .filter(|&index| own[index].errors.abs() > limit && own.len() > 5 && is_lone(index))
            .collect()
    };
    misses.iter().map(outliers).collect()
}

/// The time and half the duration of each passage of a source over a fold, or over a single mass.
fn crossings(model: &Model) -> Result<Vec<[f64; 2]>> {
    let mut all = Vec::new();
    for source in model.sources() {
        let path = &source.trajectory;
        all.extend(source.fold_crossings()?.iter().map(|fold| [fold.time, fold.half_duration]));
        all.extend(
            (source.lens().is_none() && path.u0.abs() < path.rho).then_some([path.t0, path.rho * path.t_e]),
        );
    }
    Ok(all)
}

/// Rescales each dataset's errors to its scatter about `model`, and rejects lone outliers away from the crossings.
pub(crate) fn treat(event: &Event, model: &Model) -> Result<Treatment> {
    let crossings = crossings(model)?;
    // Pure noise loses about one point in twenty events.
    let limit = (2.0 * (4.0 * event.n_points() as f64).ln()).sqrt().max(3.5);
    let (residuals, leverages) = rayon::join(
        || Observations::new(event).softened(SOFTENING).residuals(model),
        || leverages(event, model).unwrap_or_else(|| vec![0.0; event.datasets.len()]),
    );
    let rescale = |((dataset, residuals), leverage): ((&mut Dataset, Vec<f64>), f64)| {
        let in_flux: Vec<f64> =
            dataset.points.iter().zip(residuals).map(|(point, own)| own * point.error).collect();
        let scaling = Scaling::fit(dataset, &in_flux, FLUXES + leverage, limit);
        dataset.points.iter_mut().for_each(|point| point.error = scaling.error(point));
        let miss = |(point, own): (&Point, f64)| Miss { time: point.time, errors: own / point.error };
        (scaling, dataset.points.iter().zip(in_flux).map(miss).collect())
    };
    let mut treatment = Treatment { event: event.clone(), datasets: Vec::new() };
    let (scalings, misses): (Vec<Scaling>, Vec<Vec<Miss>>) = treatment
        .event
        .datasets
        .par_iter_mut()
        .in_pieces()
        .zip(residuals?)
        .zip(leverages)
        .map(rescale)
        .unzip();
    let outliers = lone_outliers(&misses, limit);
    for (((dataset, scaling), misses), outliers) in
        treatment.event.datasets.iter_mut().zip(scalings).zip(misses).zip(outliers)
    {
        let is_protected = |index: &usize| {
            crossings.iter().any(|[time, half]| (misses[*index].time - time).abs() < PROTECTED * half)
        };
        let (widened, rejected): (Vec<usize>, Vec<usize>) = outliers.into_iter().partition(is_protected);
        let kept: Vec<usize> =
            (0..misses.len()).filter(|index| rejected.binary_search(index).is_err()).collect();
        widened
            .iter()
            .for_each(|&index| dataset.points[index].error *= misses[index].errors.abs() / WIDENED_TO);
        treatment.datasets.push(Rescaling {
            dataset: dataset.name.clone(),
            factor: scaling.factor,
            floor: scaling.floor,
            kept: kept.len(),
            widened: widened.iter().map(|&index| dataset.points[index].time).collect(),
            rejected: rejected.iter().map(|&index| dataset.points[index].time).collect(),
        });
        dataset.points = kept.iter().map(|&index| dataset.points[index]).collect();
    }
    treatment.event.notes.extend(treatment.datasets.iter().map(|rescaling| format!("{rescaling}.")));
    Ok(treatment)
}
