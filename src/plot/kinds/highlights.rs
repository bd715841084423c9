//! The brief parts of a light curve, which are sampled finely and get a zoom.

use crate::lens::length;
use crate::model::{FoldCrossing, Model, ModelError};
use crate::sorting::SortByValue;

/// Toward the closest approach of a source that moves on a curve.
const STEPS_TO_A_PEAK: usize = 3;

/// A fold crossing, or a source's closest approach to one mass.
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
