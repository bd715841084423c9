//! Starts from templates: random light curves, stretched so that two of their peaks fall on two of the data's.
//! The idea is that of Liebig et al. (2015).

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use super::contest::{Entry, Trial};
use super::draws::Draws;
use crate::anomaly::summits;
use crate::families::static_slots;
use crate::lens::{Epoch, Lens, Position, Request, dot};
use crate::model::{LightCurve, ModelError, Observations, Trajectory};

const SEPARATIONS: Range<f64> = 0.3..5.0;
const MASS_RATIOS: Range<f64> = 3e-3..1.0;
const TIMESCALES: Range<f64> = 0.7..400.0;

/// Each is taken both ways.
const PATHS_PER_LENS: usize = 6;
const EPOCHS: usize = 144;
const MOST_PEAKS: usize = 4;
const ROUGHLY: Request = Request { rho: 0.0, tolerance: 1e-2, gradient: false };

/// Magnifications at increasing tau.
struct Template {
    path: Trajectory,
    taus: Vec<f64>,
    magnifications: Vec<f64>,
    /// From each to the next.
    slopes: Vec<f64>,
}

struct Stretched<'a> {
    template: &'a Template,
    t0: f64,
    t_e: f64,
}

impl LightCurve for Stretched<'_> {
    fn as_observed(&self, data: &Observations) -> Result<Vec<f64>, ModelError> {
        let (Template { taus, magnifications, slopes, .. }, per_t_e, mut last) =
            (self.template, self.t_e.recip(), 0);
        let at = |time: &f64| {
            let tau = ((time - self.t0) * per_t_e).max(taus[0]).min(taus[EPOCHS - 1]);
            while taus[last + 1] < tau {
                last += 1;
            }
            magnifications[last] + (tau - taus[last]) * slopes[last]
        };
        Ok(data.times().iter().map(at).collect())
    }
}

impl Template {
    /// Along a path with t0 = 0 and tE = 1, most densely within `size` of `middle`.
    fn new(lens: &Lens, path: &Trajectory, middle: f64, size: f64) -> Option<Self> {
        let reach = ((lens.d() + 5.0) / size).asinh();
        // sinh of even steps, from the powers of one number.
        let growth = (2.0 * reach / (EPOCHS - 1) as f64).exp();
        let powers = std::iter::successors(Some((-reach).exp()), |own| Some(own * growth)).take(EPOCHS);
        let taus: Vec<f64> = powers.map(|own| middle + 0.5 * size * (own - own.recip())).collect();
        let heading = path.heading();
        let epoch =
            |index: usize| Epoch { position: Position::new(taus[index], path.u0) * heading, limb: 0.0 };
        let magnifications = lens.magnify(ROUGHLY, EPOCHS, &epoch).ok()?.values;
        let slope =
            |next: usize| (magnifications[next] - magnifications[next - 1]) / (taus[next] - taus[next - 1]);
        Some(Self { path: *path, slopes: (1..EPOCHS).map(slope).collect(), magnifications, taus })
    }

    /// That of the same path, taken the other way.
    fn reversed(&self) -> Self {
        let backward = |values: &[f64], sign: f64| values.iter().rev().map(|own| sign * own).collect();
        Self {
            path: Trajectory { u0: -self.path.u0, alpha: self.path.alpha + PI, ..self.path },
            taus: backward(&self.taus, -1.0),
            magnifications: backward(&self.magnifications, 1.0),
            slopes: backward(&self.slopes, -1.0),
        }
    }

    fn peaks(&self) -> Vec<f64> {
        let values = &self.magnifications;
        let all = summits(values, |own| values[own.index] - values[own.valley]);
        all.iter().take(MOST_PEAKS).map(|own| self.taus[own.index]).collect()
    }
}

fn spans(times: &[f64]) -> impl Iterator<Item = Range<f64>> {
    times.iter().flat_map(|first| times.iter().map(|second| *first..*second)).filter(|own| !own.is_empty())
}

/// Of one lens, each in its best stretch.
pub(super) fn draw(Trial { clues, data, .. }: &Trial<'_>, draws: &mut Draws) -> Option<Vec<Entry>> {
    (clues.peaks.len() > 1).then_some(())?;
    let q = if draws.chance(0.5) { draws.uniform(0.1..1.0) } else { draws.logarithmic(MASS_RATIOS) };
    let d = if draws.chance(0.4) { draws.logarithmic(0.6..1.8) } else { draws.logarithmic(SEPARATIONS) };
    let entry = |(path, loss): (Trajectory, f64)| {
        Entry::new(static_slots(&Trajectory { t0: path.t0 - clues.origin, ..path }, d.ln(), q.ln()), loss)
    };
    Some(matched(&Lens::new(d, q).ok()?, &clues.peaks, data, draws).into_iter().map(entry).collect())
}

/// Paths of a point source, each in the stretch that suits the data's `seen` peaks best, with its loss.
pub(super) fn matched(
    lens: &Lens,
    seen: &[f64],
    data: &Observations,
    draws: &mut Draws,
) -> Vec<(Trajectory, f64)> {
    let mut drawn = || {
        let (point, size) = draws.on_caustic(lens)?;
        let mut path = Trajectory { t0: 0.0, u0: 0.0, t_e: 1.0, alpha: draws.uniform(0.0..TAU), rho: 0.0 };
        path.u0 =
            dot(point, Position::I * path.heading()) + draws.normal() * size * draws.logarithmic(0.03..1.0);
        Template::new(lens, &path, dot(point, path.heading()), size.max(0.01))
    };
    let stretched = |template: Template| {
        let peaks = template.peaks();
        let stretches = spans(&peaks).flat_map(|own| {
            spans(seen).map(move |seen| {
                let t_e = (seen.end - seen.start) / (own.end - own.start);
                (seen.start - own.start * t_e, t_e)
            })
        });
        let scored = stretches.filter(|(_, t_e)| TIMESCALES.contains(t_e)).filter_map(|(t0, t_e)| {
            Some((data.chi2(&Stretched { template: &template, t0, t_e }).ok()?, t0, t_e))
        });
        let (loss, t0, t_e) = scored.min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some((Trajectory { t0, t_e, ..template.path }, loss))
    };
    (0..PATHS_PER_LENS)
        .filter_map(|_| drawn())
        .flat_map(|own| [own.reversed(), own])
        .filter_map(stretched)
        .collect()
}
