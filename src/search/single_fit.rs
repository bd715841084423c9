//! The best single lens, which a binary has to beat.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::chart::effort;
use super::error::{Result, invalid};
use super::finder::{aligned, cleaned};
use super::settings::check_size;
use crate::model::{Fit, Linearised, Observations, SingleLens};
use crate::photometry::{Dataset, Event, Point};
use crate::sampler::{Axis, Minimum, Quadratic, minimise};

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

/// From (t0, ln (u0 tE), ln tE), and ln (rho tE) if there is a fourth.
fn lens_at(x: &[f64]) -> SingleLens {
    SingleLens {
        t0: x[0],
        u0: (x[1] - x[2]).exp(),
        t_e: x[2].exp(),
        rho: x.get(3).map_or(0.0, |own| (own - x[2]).exp()),
    }
}

fn descend(data: &Observations, start: &[f64], evaluations: usize) -> Option<Minimum<()>> {
    let width = start[1].min(start[2]).exp().max(start.get(3).map_or(0.0, |own| own.exp()));
    let axes = [
        Axis::free(width),
        Axis::within(1.0, -9.0, 9.0),
        Axis::within(1.0, -4.0, 8.0),
        Axis::within(1.0, -9.0, 4.0),
    ];
    let axes = &axes[..start.len()];
    minimise(start, (), axes, effort(evaluations, 0.01, 1e-6), |x, ()| {
        let steps: Vec<f64> = axes.iter().map(|axis| 1e-4 * axis.scale).collect();
        let Linearised { chi2, slope, curvature } = data.differentiate(x, &steps, lens_at).ok()?;
        Some((Quadratic { chi2, slope, curvature }, ()))
    })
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

/// With a finite source only if that gains much.
pub fn fit_single_lens(event: &Event) -> Result<SingleFit> {
    check_size(event)?;
    let compact = |dataset: &Dataset| Dataset {
        points: cleaned(&dataset.points, event.n_points() / 300),
        ..dataset.clone()
    };
    let quick =
        Observations::new(&Event::new("", event.datasets.iter().map(compact).collect())).softened(3.0);
    let by_chi2 = |a: &Minimum<()>, b: &Minimum<()>| a.quadratic.chi2.total_cmp(&b.quadratic.chi2);
    let best_from = |t0: f64| {
        let shapes = [0.3f64, 3.0, 10.0, 30.0, 100.0]
            .into_iter()
            .flat_map(|t_e| [0.01, 0.05, 0.2, 0.7].map(|u0| [t0, (u0 * t_e).ln(), t_e.ln()]));
        let scored = shapes.filter_map(|x| Some((quick.chi2(&lens_at(&x)).ok()?, x)));
        descend(&quick, &scored.min_by(|a, b| a.0.total_cmp(&b.0))?.1, 40)
    };
    let starts = aligned(event).into_iter().flat_map(|curve| peaks(&curve));
    let Some(point) = starts.filter_map(best_from).min_by(by_chi2) else {
        return invalid("no single lens could be fitted");
    };
    let sized = |ln_ratio: f64| {
        descend(&quick, &[point.x[0], point.x[1] - 0.7, point.x[2], point.x[1] + ln_ratio], 25)
    };
    let finite = [0.0, 0.7].into_iter().filter_map(sized).min_by(by_chi2);
    let best = finite.filter(|finite| finite.quadratic.chi2 < point.quadratic.chi2 - 12.0).unwrap_or(point);
    let full = Observations::new(event);
    let model = lens_at(&descend(&full, &best.x, 12).unwrap_or(best).x);
    Ok(SingleFit { fit: full.fit(&model)?, model })
}
