//! Limb darkening as an integral over uniform discs.
//!
//! A hemisphere of brightness is a stack of them, of radius r = sqrt(1 - h^2) at height h, so
//! A = [(1 - a) A(1) + a integral of r^2 A(r) dh] / (1 - a/3).

use super::quadrature::{Estimate, GAUSS_3, GAUSS_5, GAUSS_7, Panel, Rule, Subdivision};

/// Of the tolerance, for each inner disc. Their estimates of their own errors are generous.
const DISC_SHARE: f64 = 0.8;

/// A disc with under this share of the light may err as many times more, up to the second number.
const SLIGHT_DISC: f64 = 0.005;
const MOST_LEEWAY: f64 = 30.0;

/// Between kinks that are closer than this in height, three discs are tried before five.
const LOW_PANEL: f64 = 0.1;

/// A panel's error, as shares of two terms of its series, each with its degree. One term alone may vanish by chance.
/// With these, random sources near caustics miss their tolerance no more often than a uniform disc does.
const OF_THREE: [(usize, f64); 2] = [(2, 0.15), (1, 0.015)];
const OF_FIVE: [(usize, f64); 2] = [(4, 0.1), (3, 0.1)];
const OF_SEVEN: [(usize, f64); 2] = [(6, 0.2), (4, 0.03)];

/// A disc's part of the integral, and its value less what that would be under the whole source's magnification.
type Layer = (Estimate, f64);

fn summed<const N: usize>(rule: &Rule<N>, layers: [Layer; N], terms: [(usize, f64); 2]) -> Estimate {
    let samples = layers.map(|(_, departure)| departure);
    let error = terms.iter().map(|&(degree, share)| share * rule.detail(degree, &samples)).sum();
    let weighted = layers.iter().zip(rule.weights).map(|((part, _), weight)| *part * weight);
    weighted.fold(Estimate { error, ..Estimate::default() }, |sum, part| sum + part)
}

/// Of a source that gives `outer` as a uniform disc. A(r) has a kink at each radius in `touching`.
pub fn darken(
    outer: Estimate,
    limb: f64,
    tolerance: f64,
    touching: impl Iterator<Item = f64>,
    mut uniform: impl FnMut(f64, f64) -> Estimate,
) -> Estimate {
    let mut heights: Vec<f64> = touching.filter(|&r| r < 1.0).map(|r| (1.0 - r * r).sqrt()).collect();
    heights.push(0.0);
    heights.sort_by(f64::total_cmp);
    heights.dedup_by(|next, kept| *next - *kept < 1e-3 * (1.0 - *kept));
    heights.push(1.0);
    let (rim, dome) = ((1.0 - limb) / (1.0 - limb / 3.0), limb / (1.0 - limb / 3.0));
    let whole = |piece: usize| Panel::new(piece, heights[piece], heights[piece + 1]);
    let evaluate = |panel: &Panel| {
        let mut layer = |height: f64| -> Layer {
            let area = 1.0 - height * height;
            // A small disc may be brighter as 1 / r.
            let leeway = (SLIGHT_DISC / (area.sqrt() * panel.half_width)).clamp(1.0, MOST_LEEWAY);
            let disc =
                if height == 0.0 { outer } else { uniform(area.sqrt(), leeway * DISC_SHARE * tolerance) };
            let share = area * panel.half_width * dome;
            (disc * share, (disc.value - outer.value) * share)
        };
        if panel.middle == panel.half_width {
            // The integrand is even in h, so with its mirror image the lowest panel has seven nodes for three new discs.
            let [.., a, b, c] = GAUSS_7.nodes;
            let [base, a, b, c] = [0.0, a, b, c].map(|node| layer(2.0 * panel.half_width * node));
            summed(&GAUSS_7, [c, b, a, base, a, b, c], OF_SEVEN)
        } else if 2.0 * panel.half_width < LOW_PANEL && panel.half_width == whole(panel.piece).half_width {
            summed(&GAUSS_3, GAUSS_3.nodes.map(|node| layer(panel.at(node))), OF_THREE)
        } else {
            summed(&GAUSS_5, GAUSS_5.nodes.map(|node| layer(panel.at(node))), OF_FIVE)
        }
    };
    let panels = (0..heights.len() - 1).map(whole).filter(|panel| panel.half_width > 1e-12);
    let rim = outer * rim;
    rim + Subdivision::default().integrate(panels, evaluate, |sum| (*sum + rim).is_within(tolerance))
}

/// The inner of two discs: its radius squared, and its share of the light per unit of Gamma. They give the source's second and
/// fourth moments, and so the magnification wherever no caustic is near.
const INNER_AREA: f64 = 4.0 / 7.0;
const INNER_SHARE: f64 = 7.0 / 15.0;

/// Roughly the same, from one more disc. Its error is that of the discs alone.
pub fn of_two_discs(outer: Estimate, limb: f64, uniform: impl FnOnce(f64) -> Estimate) -> Estimate {
    let share = INNER_SHARE * 2.0 * limb / (3.0 - limb);
    outer * (1.0 - share) + uniform(INNER_AREA.sqrt()) * share
}
