//! The best single lens, which a binary has to beat.

use std::fmt;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::align::{aligned, cleaned};
use super::{Binning, Departures};
use crate::families::{Shape, Single};
use crate::fit::{Engine, Fitted, Goal, Result, View, effort, invalid};
use crate::model::{Fit, Observations, SingleLens};
use crate::photometry::{Dataset, Event, Point};
use crate::sampler::Effort;

/// Fewer leave nothing to fit once the fluxes are solved.
const MIN_POINTS: usize = 5;

/// The shapes that are tried at each peak.
const TIMESCALES: [f64; 5] = [0.3, 3.0, 10.0, 30.0, 100.0];
const IMPACTS: [f64; 4] = [0.01, 0.05, 0.2, 0.7];

/// What a finite source must gain in chi2.
const FINITE_SOURCE_GAIN: f64 = 12.0;

const MANY_POINTS: usize = 3000;
const BINNING: Binning = Binning { count: 300, floor: 0.0 };
const LAST_STEPS: Effort = effort(4, 0.05, 1e-6);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SingleFit {
    pub model: SingleLens,
    pub fit: Fit,
}

impl fmt::Display for SingleFit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Single lens: {}, chi2 {:.1}", self.model, self.fit.chi2)
    }
}

pub(crate) fn check_size(event: &Event) -> Result<()> {
    match event.n_points() {
        count if count < MIN_POINTS => {
            invalid(format!("a fit needs at least {MIN_POINTS} points, and the event has {count}"))
        }
        _ => Ok(()),
    }
}

/// The brightest point and the middles of the curve's brighter parts.
fn peaks(curve: &[Point]) -> Vec<f64> {
    let sure = |point: &Point| point.flux - 2.0 * point.error;
    let Some(top) = curve.iter().max_by(|a, b| sure(a).total_cmp(&sure(b))) else { return Vec::new() };
    let middle = |share: f64| {
        let bright: Vec<f64> =
            curve.iter().filter(|point| sure(point) >= share * sure(top)).map(|point| point.time).collect();
        bright.get(bright.len() / 2).copied().unwrap_or(top.time)
    };
    vec![top.time, middle(0.5), middle(0.2), middle(0.03)]
}

/// With outliers forgiven, and flat stretches averaged.
pub(crate) fn rough_single_lens(event: &Event) -> Result<SingleLens> {
    check_size(event)?;
    let compact = |dataset: &Dataset| Dataset {
        points: cleaned(&dataset.points, event.n_points() / 300),
        ..dataset.clone()
    };
    let quick =
        Observations::new(&Event::new("", event.datasets.iter().map(compact).collect())).softened(3.0);
    let shape_at = |t0: f64| {
        let shapes =
            TIMESCALES.into_iter().flat_map(|t_e| IMPACTS.map(|u0| vec![t0, (u0 * t_e).ln(), t_e.ln()]));
        let scored = shapes.filter_map(|slots| Some((quick.chi2(&Single::lens(&slots)).ok()?, slots)));
        Some(scored.min_by(|a, b| a.0.total_cmp(&b.0))?.1)
    };
    let peaks = Vec::from_iter(aligned(event).iter().flat_map(|curve| peaks(curve)));
    let starts: Vec<Vec<f64>> = peaks.into_par_iter().filter_map(shape_at).collect();
    let Some(point) = likeliest(&quick, &starts) else { return invalid("no single lens could be fitted") };
    let sized = [0.0, 0.7].map(|ln_ratio| {
        vec![point.slots[0], point.slots[1] - 0.7, point.slots[2], point.slots[1] + ln_ratio]
    });
    let finite = likeliest(&quick, &sized).filter(|finite| finite.chi2 < point.chi2 - FINITE_SOURCE_GAIN);
    Ok(Single::lens(&finite.unwrap_or(point).slots))
}

fn likeliest(data: &Observations, starts: &[Vec<f64>]) -> Option<Fitted> {
    let view = View { family: &Single as &dyn Shape, data };
    let modes = Engine::new(view.clone(), view).modes(starts).ok()?;
    modes.into_iter().map(|mode| mode.ml).min_by(|a, b| a.chi2.total_cmp(&b.chi2))
}

pub(crate) fn fit_single_lens(event: &Event) -> Result<SingleFit> {
    SingleFit::near(event, rough_single_lens(event)?)
}

impl SingleFit {
    /// The least chi2 on all points. Where those are many, bins do most of the descent.
    pub(crate) fn near(event: &Event, rough: SingleLens) -> Result<Self> {
        let (full, start) = (Observations::new(event), Single::slots_of(&rough));
        let best = if event.n_points() > MANY_POINTS {
            let bins = Departures::new(event, &rough)?.binned(&rough, rough.t0, None, BINNING)?;
            let start = likeliest(&Observations::new(&bins), std::slice::from_ref(&start))
                .map_or(start, |own| own.slots);
            let view = View { family: &Single as &dyn Shape, data: &full };
            view.descend(&Goal::likelihood(&full), &start, LAST_STEPS).map(|(end, _)| end)
        } else {
            likeliest(&full, &[start])
        };
        let model = best.map_or(rough, |own| Single::lens(&own.slots));
        Ok(Self { fit: full.fit(&model)?, model })
    }
}
