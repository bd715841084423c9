//! Starts from a single lens and its anomaly: a companion that perturbs one of the two images just then
//! (Gould & Loeb 1992), or whose central caustic lies in the source's way.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use super::Host;
use super::contest::{Entry, Trial};
use super::draws::Draws;
use crate::families::Passing;
use crate::lens::{Lens, Position};

const MASS_RATIOS: Range<f64> = 1e-6..1.0;
const LN_SEPARATIONS: Range<f64> = 0.01..2.3;
const PATHS_PER_LENS: usize = 8;

/// Within about this many Einstein radii of the host, the central caustic is as likely the cause as a planetary one.
const CENTRAL_REACH: f64 = 0.15;

/// A source is finite if it has this share of the caustic's size, and the lens is a planet.
const SMALL_SOURCE: f64 = 0.3;
const PLANETARY_RATIO: f64 = 0.02;
const LARGEST_SOURCE: f64 = 0.06;

/// Such a source is not tried on a planet that could make only this share of the anomaly.
const LEAST_HEIGHT: f64 = 0.3;

pub(super) fn draw(trial: &Trial<'_>, draws: &mut Draws) -> Option<Vec<Entry>> {
    let Host { lens: host, anomaly } = draws.early(&trial.clues.hosts);
    let (q, width) = (draws.logarithmic(MASS_RATIOS), anomaly.half_width() / host.t_e);
    let time = anomaly.time() + 0.5 * anomaly.half_width() * draws.normal();
    // Along and across the path.
    let source = Position::new((time - host.t0) / host.t_e, host.u0);
    let d = if draws.chance(0.6 / (1.0 + (source.norm() / CENTRAL_REACH).powi(2))) {
        (draws.sign() * draws.logarithmic(LN_SEPARATIONS)).exp()
    } else {
        // A dip is nearly always of the minor image, and a bump more often of the major one.
        let side = if draws.chance(if anomaly.height > 0.0 { 0.65 } else { 0.15 }) { 1.0 } else { -1.0 };
        let scatter = width.max(q.sqrt()).min(0.5) * draws.logarithmic(0.2..4.0);
        Passing::separation_for(side * source.norm() / (1.0 + q).sqrt() + scatter * draws.normal())
    };
    let lens = Lens::new(d, q).ok()?;
    let mut aimed = || {
        let (point, size) = draws.on_caustic(&lens)?;
        let toward = match draws.uniform(0.0..1.0) {
            ..0.5 => (point - Passing::centre(d, q)).arg(),
            ..0.8 => {
                if d > 1.0 {
                    0.0
                } else {
                    PI
                }
            }
            ..0.9 => {
                if d > 1.0 {
                    PI
                } else {
                    0.0
                }
            }
            _ => draws.uniform(0.0..TAU),
        };
        let scatter = (width.max(0.3 * size) / source.norm()).min(0.5) * draws.logarithmic(0.1..1.5);
        // The source is at -source e^(i alpha).
        let alpha = toward + scatter * draws.normal() + PI - source.arg();
        let t_star = if host.rho > 0.0 && draws.chance(0.4) {
            host.rho * host.t_e
        } else {
            anomaly.half_width() * draws.logarithmic(0.05..1.5)
        };
        // A point source is far cheaper, and serves unless the source is nearly as large as the caustic.
        let rho = t_star / host.t_e;
        let is_large = rho > SMALL_SOURCE * size && q < PLANETARY_RATIO;
        // A planet adds about 2 q / rho^2 to the magnification of a source that covers its caustic.
        if is_large && (rho > LARGEST_SOURCE || 2.0 * q / (rho * rho) < LEAST_HEIGHT * anomaly.height.abs()) {
            return None;
        }
        let t_star = if is_large { t_star } else { 0.0 };
        trial.score(&lens, Passing { d, q, alpha, t_star, ..trial.clues.passing(host) }.slots())
    };
    Some((0..PATHS_PER_LENS).filter_map(|_| aimed()).collect())
}
