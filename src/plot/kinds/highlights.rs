//! The brief parts of a light curve, which are sampled finely and get a zoom.

use crate::anomaly::{Departures, rough_single_lens};
use crate::lens::length;
use crate::model::{FoldCrossing, Model, ModelError};
use crate::photometry::Event;
use crate::sorting::SortByValue;

/// Toward the closest approach of a source that moves on a curve.
const STEPS_TO_A_PEAK: usize = 3;

/// An anomaly counts as lasting this share of its run of points, so that its zoom is a few times as wide as that.
const ANOMALY_SHARE: f64 = 0.75;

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
pub(super) fn anomaly(event: &Event, others: &[Highlight]) -> Option<Highlight> {
    let single = rough_single_lens(event, &event.usual_limb()).ok()?;
    let bump = Departures::new(event, &single).ok()?.series(false).bumps(1).pop()?;
    let (time, half_width) = (bump.time(), bump.half_width());
    let is_shown =
        others.iter().any(|other| (other.time - time).abs() < half_width + 2.0 * other.half_duration);
    (!is_shown).then_some(Highlight {
        name: "anomaly",
        time,
        half_duration: ANOMALY_SHARE * half_width,
        is_fold: false,
    })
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
