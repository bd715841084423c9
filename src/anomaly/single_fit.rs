//! The best single lens, which a binary has to beat.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::align::{aligned, cleaned};
use crate::families::Single;
use crate::fit::{Engine, Fitted, Result, View, invalid};
use crate::model::{Fit, Observations, SingleLens};
use crate::photometry::{Dataset, Event, Point};

/// Fewer leave nothing to fit once the fluxes are solved.
const MIN_POINTS: usize = 5;

/// The shapes that are tried at each peak.
const TIMESCALES: [f64; 5] = [0.3, 3.0, 10.0, 30.0, 100.0];
const IMPACTS: [f64; 4] = [0.01, 0.05, 0.2, 0.7];

/// What a finite source must gain in chi2.
const FINITE_SOURCE_GAIN: f64 = 12.0;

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

pub(crate) fn fit_single_lens(event: &Event) -> Result<SingleFit> {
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
    let likeliest = |exact: &Observations, starts: &[Vec<f64>]| -> Option<Fitted> {
        let engine = Engine::new(View { family: Single, data: &quick }, View { family: Single, data: exact });
        engine.modes(starts).ok()?.into_iter().map(|mode| mode.ml).min_by(|a, b| a.chi2.total_cmp(&b.chi2))
    };
    let starts: Vec<Vec<f64>> =
        aligned(event).iter().flat_map(|curve| peaks(curve)).filter_map(shape_at).collect();
    let Some(point) = likeliest(&quick, &starts) else { return invalid("no single lens could be fitted") };
    let sized = [0.0, 0.7].map(|ln_ratio| {
        vec![point.slots[0], point.slots[1] - 0.7, point.slots[2], point.slots[1] + ln_ratio]
    });
    let finite = likeliest(&quick, &sized).filter(|finite| finite.chi2 < point.chi2 - FINITE_SOURCE_GAIN);
    let (best, full) = (finite.unwrap_or(point), Observations::new(event));
    let model = Single::lens(&likeliest(&full, std::slice::from_ref(&best.slots)).unwrap_or(best).slots);
    Ok(SingleFit { fit: full.fit(&model)?, model })
}
