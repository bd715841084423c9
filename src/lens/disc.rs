//! A finite source as integrals around circles: one for a uniform disc, several for limb darkening.

use std::f64::consts::{PI, TAU};

use super::lanes::{LANES, Row, dispatch};
use super::neighbourhood::Neighbourhood;
use super::quadrature::{
    BINARY_SLOPES, Estimate, GAUSS_5, GAUSS_8, GAUSS_16, Panel, Rule, SLOPES, Subdivision, ease, ease_slope,
};
use super::ring::{self, BinaryRing, Ring, RingBatch, ring_batch};
use super::third::Triple;
use super::{Lens, Position, multiple};

/// A panel's error as a share of its roughness: see `Rule::roughness`.
const ARC_ERROR: f64 = 0.3;
const RADIAL_ERROR: f64 = 0.1;

/// Arcs shorter than this, in radians, get the smaller rule.
const SHORT_ARC: f64 = 1.0;

const MAX_EVEN_NODES: usize = 32;

/// The most panels of arcs for all discs of one darkened source. Rounding can keep every disc from converging, and
/// the two integrals' own limits would then multiply to minutes.
const MAX_ARC_PANELS: usize = 20_000;

/// How far S can differ across a source: an Einstein diameter each way. It bounds the error of a node that sits
/// within rounding of a tiny caustic.
const IMAGE_SUM_BOUND: f64 = 4.0;

/// Buffers that outlive one disc.
#[derive(Default)]
pub struct Scratch {
    cuts: Vec<f64>,
    arcs: Subdivision,
    batch: RingBatch,
    panels_spent: usize,
}

/// The solution at the centre of some discs.
#[derive(Clone, Copy)]
pub enum Centre<'a> {
    OfTwo(&'a ring::Centre),
    OfThree(&'a Triple, &'a multiple::Centre<{ multiple::ROOTS }>),
}

/// Concentric discs about one position.
pub struct Discs<'a> {
    pub lens: &'a Lens,
    pub centre: Centre<'a>,
    pub neighbourhood: &'a Neighbourhood,
    pub gradient: bool,
}

impl Discs<'_> {
    pub fn uniform(&self, radius: f64, tolerance: f64, scratch: &mut Scratch) -> Estimate {
        // The roots' error, about precision^2, is divided by the radius.
        let precision = (0.03 * radius * tolerance).sqrt().clamp(1e-7, 1e-3);
        let ring = Ring { radius, precision, gradient: self.gradient };
        let Scratch { cuts, arcs, batch, panels_spent } = scratch;
        self.neighbourhood.crossings(radius, cuts);
        if cuts.is_empty()
            && !self.neighbourhood.has_cusp_near(radius)
            && let Some(estimate) = self.evenly(&ring, tolerance, batch)
        {
            return estimate;
        }
        self.neighbourhood.add_near_misses(radius, cuts);
        if cuts.is_empty() {
            cuts.push(0.0);
        }
        cuts.sort_by(f64::total_cmp);
        cuts.push(cuts[0] + TAU);
        let evaluate = |panel: &Panel| {
            *panels_spent += 1;
            let arc = Panel::new(0, cuts[panel.piece], cuts[panel.piece + 1]);
            if arc.half_width < 0.5 * SHORT_ARC && panel.half_width == 1.0 {
                self.along(&ring, &arc, panel, &GAUSS_8, batch)
            } else {
                self.along(&ring, &arc, panel, &GAUSS_16, batch)
            }
        };
        let panels = (0..cuts.len() - 1).map(|piece| Panel::new(piece, -1.0, 1.0));
        arcs.integrate(panels, evaluate, |sum| sum.is_within(tolerance))
    }

    fn solve(
        &self,
        ring: &Ring,
        heading: Position,
        angles: &Row,
        weights: &Row,
        batch: &mut RingBatch,
    ) -> Estimate {
        super::work::count(angles.len() as u64 * self.lens.cost());
        let slopes = match self.centre {
            Centre::OfTwo(centre) => {
                let ring = &BinaryRing { frame: &self.lens.frame, centre, circle: ring };
                dispatch!(self.lens.level, simd => ring_batch(simd, ring, heading, angles, batch));
                BINARY_SLOPES
            }
            Centre::OfThree(triple, centre) => {
                let (lens, at) = ((&triple.masses, &triple.tangents), (heading, angles));
                dispatch!(self.lens.level, simd => multiple::ring_batch(simd, lens, (centre, ring), at, batch));
                SLOPES
            }
        };
        let weigh = |row: &Row| row.iter().zip(weights).map(|(value, weight)| value * weight).sum::<f64>();
        let failed_weight = || weigh(&std::array::from_fn(|lane| f64::from(batch.failed >> lane & 1)));
        let mut gradient = [0.0; SLOPES];
        if self.gradient {
            gradient.iter_mut().zip(&batch.gradient[..slopes]).for_each(|(slope, row)| *slope = weigh(row));
        }
        Estimate {
            value: weigh(&batch.integrand.re),
            error: if batch.failed == 0 { 0.0 } else { failed_weight() * IMAGE_SUM_BOUND / ring.radius },
            gradient,
        }
    }

    /// The trapezoid rule, which converges geometrically on a limb clear of the caustics. Its error is taken
    /// as that of the rule with half the nodes.
    fn evenly(&self, ring: &Ring, tolerance: f64, batch: &mut RingBatch) -> Option<Estimate> {
        const SPACING: f64 = TAU / LANES as f64;
        let mut mean_from = |shift: f64| {
            let mut angles = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];
            angles.iter_mut().for_each(|step| *step = (*step + shift) * SPACING - PI);
            let mean = self.solve(ring, Position::ONE, &angles, &[1.0 / LANES as f64; LANES], batch);
            (mean, batch.integrand)
        };
        let (mut sum, first) = mean_from(0.0);
        let half_rule =
            |start: usize| (start..LANES).step_by(2).map(|lane| first.get(lane)).sum::<Position>();
        let mut complex_sum = (half_rule(0) + half_rule(1)) / LANES as f64;
        let mut change = (half_rule(0) - half_rule(1)) / LANES as f64;
        let mut batches = 1;
        loop {
            let estimate = (sum * (1.0 / batches as f64))
                + Estimate { error: 0.5 * super::length(change), ..Estimate::default() };
            // A cusp's ridge can fall between eight nodes and leave no trace in the estimate.
            if estimate.is_within(tolerance) && (batches > 1 || !self.neighbourhood.has_cusp()) {
                return Some(estimate);
            }
            if batches * LANES >= MAX_EVEN_NODES {
                return None;
            }
            let mut between = Position::ZERO;
            for index in 0..batches {
                let (mean, samples) = mean_from((index as f64 + 0.5) / batches as f64);
                sum = sum + mean;
                between += (0..LANES).map(|lane| samples.get(lane)).sum::<Position>() / LANES as f64;
            }
            batches *= 2;
            change = (between - complex_sum) / batches as f64;
            complex_sum += between;
        }
    }

    /// One panel of an arc, in the eased variable that smooths the square roots at the arc's ends.
    fn along<const N: usize>(
        &self,
        ring: &Ring,
        arc: &Panel,
        panel: &Panel,
        rule: &Rule<N>,
        batch: &mut RingBatch,
    ) -> Estimate {
        let heading = Position::cis(arc.middle);
        let scale = arc.half_width * panel.half_width / TAU;
        let mut samples = [0.0; N];
        let mut sum = Estimate::default();
        for start in (0..N).step_by(LANES) {
            let [mut angles, mut slopes, mut weights] = [[0.0; LANES]; 3];
            for lane in 0..LANES {
                let x = panel.at(rule.nodes[start + lane]);
                (angles[lane], slopes[lane]) = (arc.half_width * ease(x), scale * ease_slope(x));
                weights[lane] = slopes[lane] * rule.weights[start + lane];
            }
            sum = sum + self.solve(ring, heading, &angles, &weights, batch);
            for lane in 0..LANES {
                samples[start + lane] = batch.integrand.re[lane] * slopes[lane];
            }
        }
        sum.error += ARC_ERROR * rule.roughness(&samples);
        sum
    }

    /// Adds linear limb darkening to the uniform disc `outer`.
    pub fn darkened(
        &self,
        outer: Estimate,
        rho: f64,
        limb: f64,
        tolerance: f64,
        scratch: &mut Scratch,
    ) -> Estimate {
        let touching = self.neighbourhood.touching(&self.lens.frame).map(|radius| radius / rho);
        scratch.panels_spent = 0;
        let failure = Estimate { error: f64::INFINITY, ..outer };
        darken(outer, limb, tolerance, touching, |radius, tolerance| {
            if scratch.panels_spent > MAX_ARC_PANELS {
                return failure;
            }
            self.uniform(radius * rho, tolerance, scratch)
        })
    }
}

/// A hemisphere of brightness is a stack of uniform discs, of radius r = sqrt(1 - h^2) at height h, so
/// A = [(1 - a) A(1) + a integral of r^2 A(r) dh] / (1 - a/3). A(r) has a kink at each radius in `touching`.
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
    let rule = &*GAUSS_5;
    let evaluate = |panel: &Panel| {
        let mut samples = [0.0; 5];
        let mut sum = Estimate::default();
        for ((sample, node), weight) in samples.iter_mut().zip(rule.nodes).zip(rule.weights) {
            let squared = 1.0 - panel.at(node).powi(2);
            let layer = uniform(squared.sqrt(), 0.5 * tolerance) * (squared * panel.half_width * dome);
            *sample = layer.value;
            sum = sum + layer * weight;
        }
        sum.error += RADIAL_ERROR * rule.roughness(&samples);
        sum
    };
    let panels =
        heights.windows(2).map(|ends| Panel::new(0, ends[0], ends[1])).filter(|p| p.half_width > 1e-12);
    let rim = outer * rim;
    rim + Subdivision::default().integrate(panels, evaluate, |sum| (*sum + rim).is_within(tolerance))
}
