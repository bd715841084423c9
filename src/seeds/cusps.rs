//! Starts for a smooth light curve, whose source only approaches the cusps: any stellar binary at any angle, on about
//! the single lens's path.

use std::f64::consts::TAU;
use std::ops::Range;

use super::contest::{Entry, Trial};
use super::draws::Draws;
use crate::families::Passing;
use crate::lens::Lens;

const SEPARATIONS: Range<f64> = 0.1..10.0;
const MASS_RATIOS: Range<f64> = 0.01..1.0;

/// A single lens that fits badly may have any tE, so the paths are tried at these too.
const TIMESCALES: Range<f64> = 5.0..100.0;

/// The best of so many paths stands for a lens. A lens far from d = 1 always starts well, so lenses do not compete yet.
const PATHS_PER_LENS: usize = 5;

pub(super) fn draw(trial: &Trial<'_>, draws: &mut Draws) -> Option<Vec<Entry>> {
    let d = if draws.chance(0.5) { draws.logarithmic(0.45..2.5) } else { draws.logarithmic(SEPARATIONS) };
    let q = draws.logarithmic(MASS_RATIOS).powf(if draws.chance(0.5) { 0.5 } else { 1.0 });
    let q = if d > 1.0 && draws.chance(0.3) { 1.0 / q } else { q };
    let (lens, alpha) = (Lens::new(d, q).ok()?, draws.uniform(0.0..TAU));
    let host = trial.clues.passing(&draws.early(&trial.clues.hosts).lens);
    let mut varied = || {
        let t_e = if draws.chance(0.6) {
            host.t_e * (0.3 * draws.normal()).exp()
        } else {
            draws.logarithmic(TIMESCALES)
        };
        let impact = host.impact * (0.5 * draws.normal()).exp()
            + 0.1 * t_e * draws.normal() * draws.uniform(0.0..1.0).powi(2);
        let time = host.time + 0.3 * impact * draws.normal();
        trial.score(&lens, Passing { time, impact, t_e, alpha, d, q, t_star: 0.0 }.slots())
    };
    Some(
        (0..PATHS_PER_LENS)
            .filter_map(|_| varied())
            .min_by(|a, b| a.loss.total_cmp(&b.loss))
            .into_iter()
            .collect(),
    )
}
