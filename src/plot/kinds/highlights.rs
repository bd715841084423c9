//! The brief parts of a light curve, which are sampled finely and get a zoom.

use crate::anomaly::{Departures, ln_chance_of_anomaly, rough_single_lens};
use crate::lens::length;
use crate::model::{ByBand, FoldCrossing, Model, ModelError, Observations};
use crate::photometry::Event;
use crate::sorting::SortByValue;

/// Toward the closest approach of a source that moves on a curve.
const STEPS_TO_A_PEAK: usize = 3;

/// An anomaly lasts until its model is within this share of its height from the single lens. It is sought in so many
/// steps, each longer by the last number.
const ANOMALY_EDGE: f64 = 0.4;
const EDGE_STEPS: (i32, f64) = (24, 1.25);

/// A fold crossing, a source's closest approach to one mass, or an anomaly.
#[derive(Clone, Copy)]
pub(super) struct Highlight {
    pub name: &'static str,
    pub time: f64,
    pub half_duration: f64,
    pub is_fold: bool,
}

impl From<FoldCrossing> for Highlight {
    fn from(FoldCrossing { time, half_duration, is_entry, .. }: FoldCrossing) -> Self {
        Self { name: if is_entry { "entry" } else { "exit" }, time, half_duration, is_fold: true }
    }
}

pub(super) fn peak(source: &Model, name: &'static str) -> Result<Highlight, ModelError> {
    let mut path = source.trajectory;
    for _ in (0..STEPS_TO_A_PEAK).filter(|_| !source.is_static()) {
        let nearer = source.frozen_at(path.t0)?.trajectory;
        if length(source.position(nearer.t0)) <= length(source.position(path.t0)) {
            path = nearer;
        }
    }
    Ok(Highlight {
        name,
        time: path.t0,
        half_duration: path.t_e * path.u0.abs().max(path.rho),
        is_fold: false,
    })
}

/// Where the data depart most from a single lens, unless one of the `others` is there.
pub(super) fn anomaly(event: &Event, model: &Model, others: &[Highlight]) -> Option<Highlight> {
    let single = rough_single_lens(event, &ByBand::all(0.0)).ok()?;
    let likeliest = |time: f64| ln_chance_of_anomaly(&single.trajectory, time);
    let bump = Departures::new(event, &single).ok()?.series(false).likeliest_bumps(1, likeliest).pop()?;
    let (time, half_width, (steps, growth)) = (bump.time(), bump.half_width(), EDGE_STEPS);
    if others.iter().any(|other| (other.time - time).abs() < half_width + 2.0 * other.half_duration) {
        return None;
    }
    let [own, simple] = [model, &single].map(|model| Observations::new(event).fit(model));
    let fullest = (0..event.datasets.len()).max_by_key(|place| event.datasets[*place].points.len())?;
    let (own, simple) = (own.ok()?.fluxes[fullest], simple.ok()?.fluxes[fullest]);
    let departure = |reach: f64| {
        let times = [time - reach, time + reach];
        let pairs = model.magnifications(&times).ok()?.into_iter().zip(single.magnifications(&times).ok()?);
        pairs.map(|(a, b)| (own.at(a) - simple.at(b)).abs()).reduce(f64::max)
    };
    let edge = ANOMALY_EDGE * departure(0.0)?;
    let mut reaches = (0..steps).map(|step| half_width * growth.powi(step));
    let half_duration =
        reaches.find(|reach| departure(*reach).is_some_and(|it| it < edge)).unwrap_or(half_width);
    Some(Highlight { name: "anomaly", time, half_duration, is_fold: false })
}

/// Of every source, in order of time. A formula has none.
pub(super) fn highlights(model: &Model) -> Result<Vec<Highlight>, ModelError> {
    let names = if model.second_source.is_some() { ["first source", "second source"] } else { ["peak"; 2] };
    let mut all = Vec::new();
    for (source, name) in model.sources().iter().zip(names) {
        if model.lens().is_some() {
            all.extend(source.fold_crossings()?.into_iter().map(Highlight::from));
        } else if model.formula().is_none() {
            all.push(peak(source, name)?);
        }
    }
    all.sort_by_value(|highlight| highlight.time);
    Ok(all)
}
