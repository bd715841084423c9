//! The noise of a whole event about one model, and the data under it.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::fitting::Fitting;
use super::nights::{lone_bad, nights};
use super::outliers::{self, Miss};
use super::{COMMON, Column, DatasetNoise, OUTLIERS, TERMS, Treatment, columns, nightly, together};
use crate::families::SOFTENING;
use crate::model::{Known, Model, ModelError, Observations};
use crate::photometry::{Correlation, Dataset, Event, Point};

/// Each term is fitted so many times, with the others held.
const ROUNDS: usize = 3;

/// A point is quiet outside the Einstein ring, or if it is among this share of its dataset that is least magnified.
const QUIET_MAGNIFICATION: f64 = 1.34;
const QUIET_SHARE: f64 = 0.6;

/// A source and a blend are fitted to each dataset.
const FLUXES: f64 = 2.0;

/// Before the data, a trend is expected to be under this many of the usual errors.
const WIDEST_TREND: f64 = 10.0;

/// A lone outlier on a crossing is given an error that it misses by this many times.
const WIDENED_TO: f64 = 2.0;

/// The terms that may enter.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Choice {
    /// By name.
    pub(crate) refused: Vec<String>,
    /// A script's own, for trends and for the variance, each with its dataset's name.
    pub(crate) columns: Vec<(String, Column)>,
}

impl Choice {
    pub(crate) fn names() -> Vec<&'static str> {
        TERMS.iter().map(|term| term.name).chain([COMMON, OUTLIERS]).collect()
    }

    pub(crate) fn only(name: &str) -> Self {
        Self {
            refused: Self::names().into_iter().filter(|other| *other != name).map(String::from).collect(),
            ..Self::default()
        }
    }

    /// Without what could take the event itself for noise, where no lens is known yet.
    pub(crate) fn of_the_weather(&self) -> Self {
        let refused = self.refused.iter().cloned().chain(["correlation", "seasons"].map(String::from));
        Self { refused: refused.collect(), ..self.clone() }
    }

    fn allows(&self, name: &str) -> bool {
        self.refused.iter().all(|refused| refused != name)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    /// The model may lack much, so only its quiet points are trusted, and every point is kept.
    Search,
    /// It is the best that there is.
    Answer,
}

/// What is known beside the data and the model.
pub(crate) struct Setting<'a> {
    pub purpose: Purpose,
    pub choice: &'a Choice,
    /// Where the data stand out from the model, and from their noise elsewhere.
    pub departures: Vec<Range<f64>>,
    /// Where a source crosses a fold or a mass.
    pub crossings: Vec<Range<f64>>,
    /// How many of the model's parameters each dataset fixes.
    pub leverages: Vec<f64>,
}

fn is_within(windows: &[Range<f64>], time: f64) -> bool {
    windows.iter().any(|window| window.contains(&time))
}

impl Setting<'_> {
    fn fitted<'a>(&self, mut fitting: Fitting<'a>, leverage: f64) -> Fitting<'a> {
        let (dataset, mut sorted) = (fitting.dataset, fitting.excess.clone());
        sorted.sort_by(f64::total_cmp);
        let faint = sorted.get((QUIET_SHARE * sorted.len() as f64) as usize).copied().unwrap_or(0.0);
        let is_unlensed = |&place: &usize| {
            fitting.excess[place] <= faint.max(QUIET_MAGNIFICATION - 1.0)
                && !is_within(&self.crossings, fitting.time(place))
        };
        let unlensed = Vec::from_iter((0..sorted.len()).filter(is_unlensed));
        fitting.quiet = unlensed
            .iter()
            .copied()
            .filter(|&place| !is_within(&self.departures, fitting.time(place)))
            .collect();
        fitting.unlensed = unlensed;
        (fitting.trusted, fitting.fitted) = match self.purpose {
            Purpose::Search => (fitting.quiet.clone(), FLUXES),
            Purpose::Answer => ((0..sorted.len()).collect(), FLUXES + leverage),
        };
        let [for_trends, for_variance] = columns::of_conditions(dataset);
        let with_own = |name: &str, conditions: Vec<Column>| {
            let own =
                self.choice.columns.iter().filter(|(of, column)| {
                    *of == dataset.name && column.values.len() == dataset.points.len()
                });
            let usual = conditions.into_iter().filter(|_| self.choice.allows(name));
            usual.chain(own.filter_map(|(_, column)| column.standardised())).collect()
        };
        fitting.for_trends = with_own("trends", for_trends);
        fitting.for_variance = with_own("variance", for_variance);
        let is_tried = |name: &str| match name {
            "trends" | "variance" => true,
            "floor" => self.purpose == Purpose::Answer && self.choice.allows(name),
            _ => self.choice.allows(name),
        };
        fitting.filter();
        for _ in 0..ROUNDS {
            fitting.solve_fluxes();
            for term in TERMS.iter().filter(|term| is_tried(term.name)) {
                fitting.filter();
                (term.fit)(&mut fitting);
            }
        }
        if !self.choice.allows("scale") {
            fitting.noise.factor = 1.0;
        }
        fitting.filter();
        fitting.noise.usual_error = fitting.usual_error();
        fitting
    }

    /// Gives outliers wider errors, and gives the places of those that are to go.
    fn mind_outliers(
        &self,
        event: &mut Event,
        fittings: &mut [Fitting<'_>],
        limit: f64,
        has_two_masses: bool,
    ) -> Vec<Vec<usize>> {
        let mut residuals = Vec::from_iter(
            fittings.iter().map(|it| Vec::from_iter((0..it.misses.len()).map(|place| it.surprise(place)))),
        );
        let misses = fittings.iter().zip(&residuals).map(|(fitting, residuals)| {
            Vec::from_iter(
                residuals
                    .iter()
                    .enumerate()
                    .map(|(place, &errors)| Miss { time: fitting.time(place), errors }),
            )
        });
        let mut lone = outliers::lone(&Vec::from_iter(misses), limit);
        let is_quiet = |fitting: &Fitting<'_>, place: usize| fitting.quiet.binary_search(&place).is_ok();
        for (index, (fitting, places)) in fittings.iter_mut().zip(&mut lone).enumerate() {
            places.retain(|&place| {
                let (point, residual) =
                    (&mut event.datasets[index].points[place], &mut residuals[index][place]);
                let is_rejected = self.purpose == Purpose::Answer && !is_within(&self.crossings, point.time);
                if is_rejected {
                    fitting.noise.rejected.push(point.time);
                    *residual = 0.0;
                } else if self.purpose == Purpose::Answer || is_quiet(fitting, place) {
                    point.error = fitting.surprises[place].value.abs() / WIDENED_TO;
                    fitting.noise.widened.push(point.time);
                    *residual = WIDENED_TO.copysign(*residual);
                }
                is_rejected
            });
        }
        for night in lone_bad(&nights(event, &residuals)) {
            let (fitting, count) = (&mut fittings[night.dataset], night.places.len() as f64);
            let is_faint =
                fitting.excess[night.places.clone()].iter().all(|excess| *excess < QUIET_MAGNIFICATION - 1.0);
            let is_claimed = night.times.iter().any(|time| is_within(&self.crossings, *time));
            // Where a second mass may be at work, a bad night must still tell against the model.
            let is_free = is_faint || (self.purpose == Purpose::Answer && !has_two_masses);
            if is_free && !is_claimed {
                let chi2: f64 = residuals[night.dataset][night.places.clone()].iter().map(|it| it * it).sum();
                let left = if self.purpose == Purpose::Answer { count } else { night.loss };
                let points = &mut event.datasets[night.dataset].points[night.places.clone()];
                points.iter_mut().for_each(|point| point.error *= (chi2 / left).max(1.0).sqrt());
                fitting.noise.bad_nights.push(night.time());
                fitting.noise.widened.extend(points.iter().map(|point| point.time).filter(|_| !is_faint));
            }
        }
        lone
    }
}

/// Without its trends, and with its points' own errors and their correlation.
fn cleaned(fitting: &Fitting<'_>) -> Dataset {
    let (dataset, noise) = (fitting.dataset, &fitting.noise);
    let point = |(place, point): (usize, &Point)| Point {
        flux: point.flux - fitting.trend[place],
        error: fitting.variance(place).sqrt(),
        ..*point
    };
    let chosen =
        fitting.for_trends.iter().filter(|column| noise.trends.iter().any(|trend| trend.name == column.name));
    let columns: Vec<Vec<f32>> =
        chosen.map(|column| column.values.iter().map(|value| *value as f32).collect()).collect();
    let (count, weight) = (columns.len(), (WIDEST_TREND * noise.usual_error).powi(-2));
    let correlation = (count > 0 || !noise.wanders.is_empty()).then(|| Correlation {
        wanders: noise.wanders.clone(),
        times: dataset.points.iter().filter(|_| count > 0).map(|point| point.time).collect(),
        shares: Vec::new(),
        columns,
        precision: (0..count * count)
            .map(|entry| if entry % (count + 1) == 0 { weight } else { 0.0 })
            .collect(),
    });
    Dataset {
        correlation: correlation.map(Arc::new),
        ..dataset.with_points(dataset.points.iter().enumerate().map(point).collect())
    }
}

pub(crate) fn fit_noise(
    event: &Event,
    model: &Model,
    setting: &Setting<'_>,
) -> Result<Treatment, ModelError> {
    // Pure noise loses about one point in twenty events.
    let limit = (2.0 * (4.0 * event.n_points() as f64).ln()).sqrt().max(3.5);
    let data = Observations::white(event).softened(SOFTENING);
    let curve = Known::of(&data, model)?;
    let (magnifications, residuals) = (data.by_dataset(&curve), data.residuals(&curve)?);
    let fit = |index: usize| {
        let dataset = &event.datasets[index];
        let excess = magnifications[index].iter().map(|magnification| magnification - 1.0).collect();
        let misses =
            dataset.points.iter().zip(&residuals[index]).map(|(point, residual)| residual * point.error);
        setting.fitted(Fitting::new(dataset, excess, misses.collect(), limit), setting.leverages[index])
    };
    let mut fittings: Vec<Fitting<'_>> = (0..event.datasets.len()).into_par_iter().map(fit).collect();
    if setting.choice.allows(COMMON) && setting.choice.allows("correlation") {
        nightly::fit(&mut fittings);
        fittings.iter_mut().for_each(Fitting::filter);
        if fittings.len() > 1 {
            together::fit(&mut fittings);
        }
    }
    let (name, notes) = (event.name.clone(), event.notes.clone());
    let mut event = Event { name, notes, datasets: fittings.iter().map(cleaned).collect(), ..*event };
    if setting.choice.allows(OUTLIERS) {
        let rejected = setting.mind_outliers(&mut event, &mut fittings, limit, model.lens().is_some());
        for (dataset, rejected) in event.datasets.iter_mut().zip(rejected) {
            let mut places = 0..;
            dataset
                .points
                .retain(|_| places.next().is_some_and(|place| rejected.binary_search(&place).is_err()));
        }
    }
    let counted = |(fitting, dataset): (Fitting<'_>, &Dataset)| DatasetNoise {
        kept: dataset.points.len(),
        ..fitting.noise
    };
    Ok(Treatment { datasets: fittings.into_iter().zip(&event.datasets).map(counted).collect(), event })
}
