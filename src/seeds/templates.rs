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
use crate::vectors::widely;

const SEPARATIONS: Range<f64> = 0.3..5.0;
const MASS_RATIOS: Range<f64> = 3e-3..1.0;
const TIMESCALES: Range<f64> = 0.7..400.0;

/// Each is taken both ways.
const PATHS_PER_LENS: usize = 6;
const EPOCHS: usize = 144;
const MOST_PEAKS: usize = 4;
const ROUGHLY: Request = Request::new(0.0, 1e-2);

/// Epochs that crowd about one tau. Each is found from its tau with no search.
#[derive(Clone, Copy)]
struct Spacing {
    middle: f64,
    /// They are nearly even within so much of the middle.
    size: f64,
    /// The epochs for a unit of `spread`.
    density: f64,
}

/// Rises from 0 toward 1, much as a logarithm does over the range that is needed.
#[inline(always)]
fn spread(sizes: f64) -> f64 {
    1.0 - (1.0 + sizes).sqrt().sqrt().recip()
}

impl Spacing {
    const MIDDLE: f64 = 0.5 * (EPOCHS - 1) as f64;

    fn new(middle: f64, size: f64, reach: f64) -> Self {
        Self { middle, size, density: Self::MIDDLE / spread(reach / size) }
    }

    fn tau(&self, epoch: usize) -> f64 {
        let along = (epoch as f64 - Self::MIDDLE) / self.density;
        self.middle + self.size * ((1.0 - along.abs()).powi(-4) - 1.0).copysign(along)
    }

    /// The epoch, with its fraction.
    #[inline(always)]
    fn place(&self, tau: f64) -> f64 {
        let sizes = (tau - self.middle) * self.size.recip();
        (Self::MIDDLE + self.density * spread(sizes.abs()).copysign(sizes)).clamp(0.0, 2.0 * Self::MIDDLE)
    }
}

struct Template {
    path: Trajectory,
    spacing: Spacing,
    magnifications: Vec<f64>,
}

struct Stretched<'a> {
    template: &'a Template,
    t0: f64,
    t_e: f64,
}

impl LightCurve for Stretched<'_> {
    fn as_observed(&self, data: &Observations) -> Result<Vec<f64>, ModelError> {
        let (Template { spacing, magnifications, .. }, per_t_e) = (self.template, self.t_e.recip());
        let mut values = data.times().to_vec();
        widely(
            #[inline(always)]
            || values.iter_mut().for_each(|time| *time = spacing.place((*time - self.t0) * per_t_e)),
        );
        for place in &mut values {
            let before = (*place as u32).min(EPOCHS as u32 - 2);
            let (from, to) = (magnifications[before as usize], magnifications[before as usize + 1]);
            *place = from + (*place - f64::from(before)) * (to - from);
        }
        Ok(values)
    }
}

impl Template {
    /// Along a path with t0 = 0 and tE = 1, most densely within `size` of `middle`.
    fn new(lens: &Lens, path: &Trajectory, middle: f64, size: f64) -> Option<Self> {
        let (spacing, heading) = (Spacing::new(middle, size, lens.d() + 5.0), path.heading());
        let epoch = |index: usize| Epoch::new(Position::new(spacing.tau(index), path.u0) * heading, 0.0);
        Some(Self {
            path: *path,
            spacing,
            magnifications: lens.magnify(ROUGHLY, EPOCHS, &epoch).ok()?.values,
        })
    }

    /// That of the same path, taken the other way.
    fn reversed(&self) -> Self {
        Self {
            path: Trajectory { u0: -self.path.u0, alpha: self.path.alpha + PI, ..self.path },
            spacing: Spacing { middle: -self.spacing.middle, ..self.spacing },
            magnifications: self.magnifications.iter().rev().copied().collect(),
        }
    }

    fn peaks(&self) -> Vec<f64> {
        let values = &self.magnifications;
        let all = summits(values, |own| values[own.index] - values[own.valley]);
        all.iter().take(MOST_PEAKS).map(|own| self.spacing.tau(own.index)).collect()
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
