//! A uniform disc as an integral around its limb.

use std::cell::Cell;
use std::f64::consts::{PI, TAU};

use super::darkening::darken;
use super::lanes::{LANES, Row, dispatch};
use super::neighbourhood::Neighbourhood;
use super::quadrature::{
    BINARY_SLOPES, Estimate, GAUSS_8, GAUSS_16, Panel, Rule, SLOPES, Subdivision, ease, ease_slope,
};
use super::ring::{self, BinaryRing, Ring, RingBatch, ring_batch};
use super::third::Triple;
use super::{Lens, Position, multiple};

/// A panel's error as a share of its roughness: see `Rule::roughness`.
const ARC_ERROR: f64 = 0.3;

/// Beside a lone fold the integrand hides no narrow ridge, so its series goes on falling as it does. The share is then the
/// first number times the square of the fall over the last quarter of the terms, and at least the second.
const FALLING_ERROR: f64 = 2.0;
const LEAST_ARC_ERROR: f64 = 0.005;

/// Arcs shorter than this, in radians, get the smaller rule.
const SHORT_ARC: f64 = 1.0;

const MAX_EVEN_NODES: usize = 32;

/// The most panels of arcs for all discs of one darkened source. Rounding can keep every disc from converging, and
/// the two integrals' own limits would then multiply to minutes.
const MAX_ARC_PANELS: usize = 20_000;

/// A disc keeps the error that it has after so many batches that failed. Each takes as long as a hundred others.
const MAX_FAILURES: usize = 12;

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
    /// The batches so far that had a lane which could not be solved.
    pub failures: Cell<usize>,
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
        let most_failures = self.failures.get() + MAX_FAILURES;
        arcs.integrate(panels, evaluate, |sum| {
            sum.is_within(tolerance) || self.failures.get() > most_failures
        })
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
        self.failures.set(self.failures.get() + usize::from(batch.failed != 0));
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
        let roughness = rule.roughness(N - 1, &samples);
        let share = if self.neighbourhood.has_lone_fold() {
            let fall = roughness / (rule.roughness(N - 1 - N / 4, &samples) + f64::MIN_POSITIVE);
            (FALLING_ERROR * fall * fall).clamp(LEAST_ARC_ERROR, ARC_ERROR)
        } else {
            ARC_ERROR
        };
        sum.error += share * roughness;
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
