//! The best single lens, which a binary has to beat.

use std::fmt;
use std::sync::LazyLock;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::align::{aligned, cleaned};
use super::{Binning, Departures, in_own_scatter};
use crate::families::{Freedom, Lensing, SOFTENING};
use crate::fit::{Family, Goal, Result, View, effort, invalid};
use crate::model::{ByBand, Fit, Model, Observations};
use crate::noise::nights;
use crate::photometry::{Dataset, Event, Point};
use crate::prior::{Component, Factor, Parameter, Prior};
use crate::sampler::Effort;
use crate::sorting::SortByValue;

/// Fewer leave nothing to fit once the fluxes are solved.
const MIN_POINTS: usize = 5;

/// The shapes that are tried at each peak.
const TIMESCALES: [f64; 6] = [0.03, 0.3, 3.0, 10.0, 30.0, 100.0];
const IMPACTS: [f64; 4] = [0.01, 0.05, 0.2, 0.7];

/// What a finite source must gain in chi2.
const FINITE_SOURCE_GAIN: f64 = 12.0;

const DESCENT: Effort = effort(80, 0.005, 1e-6);
/// Descents that end within this in deviance have found one minimum.
const SAME_MINIMUM: f64 = 0.1;

const MANY_POINTS: usize = 3000;
const BINNING: Binning = Binning { count: 300, floor: 0.0 };
const LAST_STEPS: Effort = effort(4, 0.05, 1e-6);

/// For first fits, which only a runaway must be kept from: the timescales of stars, and a little room for any other.
static ROUGH_PRIOR: LazyLock<Prior> = LazyLock::new(|| {
    let law = |weight, median, width| Component {
        weight,
        factor: Factor::LogNormal { parameter: Parameter::TE, median, width },
    };
    Prior::new(Factor::Mixture(vec![law(0.99, 25.0, 0.5), law(0.01, 1.0, 1.2)]))
});

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SingleFit {
    pub model: Model,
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
pub(crate) fn rough_single_lens(event: &Event, limb: &ByBand) -> Result<Model> {
    check_size(event)?;
    let compact = |dataset: &Dataset| dataset.with_points(cleaned(&dataset.points, event.n_points() / 300));
    let quick =
        Observations::new(&Event::new("", event.datasets.iter().map(compact).collect())).softened(SOFTENING);
    let shape_at = |t0: f64| {
        let shapes = TIMESCALES.into_iter().flat_map(|t_e| IMPACTS.map(|u0| Model::single(t0, u0, t_e, 0.0)));
        let scored = shapes.filter_map(|model| Some((quick.chi2(&model).ok()?, model)));
        Some(scored.min_by(|a, b| a.0.total_cmp(&b.0))?.1)
    };
    let peaks = Vec::from_iter(aligned(event).iter().flat_map(|curve| peaks(curve)));
    let starts: Vec<Model> = peaks.into_par_iter().filter_map(shape_at).collect();
    let mut minima = minima(&quick, &starts);
    if minima.len() > 1 {
        // One bad night can outweigh a whole faint event.
        let scaled = in_own_scatter(event, &minima[0].0)?;
        let data = Observations::white(&scaled).softened(SOFTENING);
        let loss = |model: &Model| {
            data.residuals(model)
                .map_or(f64::MAX, |left| nights(&scaled, &left).iter().map(|night| night.loss).sum())
        };
        let mut scored = Vec::from_iter(minima.into_iter().map(|minimum| (loss(&minimum.0), minimum)));
        scored.sort_by_value(|(loss, _)| *loss);
        minima = scored.into_iter().map(|(_, minimum)| minimum).collect();
    }
    let Some((point, chi2)) = minima.into_iter().next() else {
        return invalid("no single lens could be fitted");
    };
    let path = point.trajectory;
    let sized = [1.0, 2.0].map(|radii| Model::single(path.t0, 0.5 * path.u0, path.t_e, radii * path.u0));
    // A large source is several times dearer when it is darkened, so it must gain as a uniform one first.
    let gaining = |starts: &[Model]| {
        likeliest(&quick, starts).filter(|(_, finite)| *finite < chi2 - FINITE_SOURCE_GAIN)
    };
    let finite = gaining(&sized).and_then(|(uniform, _)| gaining(&[uniform.darkened(limb)]));
    Ok(finite.map_or(point, |(model, _)| model).darkened(limb))
}

fn view_of<'a>(data: &'a Observations, model: &Model) -> Result<View<'a, Lensing<'static>>> {
    let family = Lensing::new(model, &ROUGH_PRIOR, &Freedom::of(model), [model.trajectory.t0; 2], None)?;
    Ok(View { family, data })
}

/// Each with its chi2, the likeliest first.
fn minima(data: &Observations, starts: &[Model]) -> Vec<(Model, f64)> {
    let Some(view) = starts.first().and_then(|first| view_of(data, first).ok()) else { return Vec::new() };
    let climb = |start: &Model| Some(view.climb(&view.family.slots_of(start), DESCENT, None).ok()??.peak);
    let mut peaks: Vec<_> = starts.par_iter().filter_map(climb).collect();
    peaks.sort_by_value(|peak| peak.deviance());
    peaks.dedup_by(|next, kept| next.deviance() - kept.deviance() < SAME_MINIMUM);
    peaks
        .into_iter()
        .filter_map(|peak| Some((view.family.model(&peak.at.slots)?.model, peak.at.chi2)))
        .collect()
}

fn likeliest(data: &Observations, starts: &[Model]) -> Option<(Model, f64)> {
    minima(data, starts).into_iter().next()
}

/// The best single lens, with a finite source only if that gains much.
pub(crate) fn fit_single_lens(event: &Event) -> Result<SingleFit> {
    let (rough, full) = (rough_single_lens(event, &ByBand::all(0.0))?, Observations::new(event));
    // Where the points are many, bins do most of the descent.
    let best = if event.n_points() > MANY_POINTS {
        let bins = Departures::new(event, &rough)?.binned(&rough, rough.trajectory.t0, None, BINNING)?;
        let binned = likeliest(&Observations::new(&bins), std::slice::from_ref(&rough));
        let view = view_of(&full, &rough)?;
        let start = view.family.slots_of(binned.as_ref().map_or(&rough, |(model, _)| model));
        let end = view.descend(&Goal::posterior(&full, &view.family, &start)?, &start, LAST_STEPS);
        end.and_then(|(end, _)| Some(view.family.model(&end.slots)?.model))
    } else {
        likeliest(&full, std::slice::from_ref(&rough)).map(|(model, _)| model)
    };
    SingleFit::of(event, best.unwrap_or(rough))
}

impl SingleFit {
    /// What a model with this chi2 on the same data gains over it.
    pub(crate) fn gain_of(&self, chi2: f64) -> f64 {
        self.fit.chi2 - chi2
    }

    pub(crate) fn of(event: &Event, model: Model) -> Result<Self> {
        Ok(Self { fit: Observations::new(event).fit(&model)?, model })
    }
}
