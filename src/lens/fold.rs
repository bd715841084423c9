//! A source on a lone fold: from the lens alone if it is small, or with its limb darkening from one or two uniform discs.
//!
//! At a depth x inside the fold, the two images that merge there magnify by c0 / sqrt(x) + c1 sqrt(x) + c2 x^(3/2) and
//! so on. Averaged over any round source, a fold's curvature only changes those coefficients. The lens gives c0, c1 and
//! the other images. For a larger source, each uniform disc gives one term after c0.

use std::f64::consts::{FRAC_PI_4, PI};
use std::sync::LazyLock;

use super::binary::Frame;
use super::images::{OneRoot, PointBatch};
use super::magnify::darkened_moments;
use super::neighbourhood::Foot;
use super::quadrature::{Estimate, GAUSS_16};
use super::{Position, dot};

/// The errors with one disc and with two, in units of the fold's magnification times (rho / its scale)^2 and ^3. They
/// are about thrice the worst of random trials.
const ONE_DISC_ERROR: f64 = 0.1;
const TWO_DISCS_ERROR: f64 = 0.02;

/// The same of the lens's own two terms, for (rho / its scale)^2 and the mean of x^(-1/2) + x^(3/2). It is the worst of
/// 9,000 random sources, up to the second number in that ratio.
const SERIES_ERROR: f64 = 1.0;
const LARGEST_BY_SERIES: f64 = 0.15;

/// Beyond this rho over the fold's scale, the series is not tried.
const LARGEST_SOURCE: f64 = 0.5;

/// Of `Terms`, as a share of the fold's magnification.
const QUADRATURE_ERROR: f64 = 3e-6;

/// A disc that reaches less than this share of its radius into the fold says nothing of the later terms.
const LEAST_OVERLAP: f64 = 1e-3;

/// The second disc has this share of the area in which the first one reaches the fold.
const INNER_SHARE: f64 = 0.4;

/// sin^2 and the weight of each node of a rule over a quarter turn, which smooths a square root at either end.
static NODES: LazyLock<[[f64; 2]; 16]> = LazyLock::new(|| {
    std::array::from_fn(|index| {
        let angle = FRAC_PI_4 * (1.0 + GAUSS_16.nodes[index]);
        [angle.sin().powi(2), FRAC_PI_4 * GAUSS_16.weights[index] * (2.0 * angle).sin()]
    })
});

/// The means of x^(-1/2), x^(1/2) and x^(3/2) over a source.
#[derive(Default)]
struct Terms {
    disc: [f64; 3],
    /// For a hemisphere of brightness.
    dome: [f64; 3],
}

impl Terms {
    fn new(depth: f64, radius: f64) -> Self {
        let (mut sum, inside) = (Self::default(), (1.0 + depth / radius).min(2.0));
        for [sin2, weight] in NODES.iter().filter(|_| inside > 0.0) {
            let across = 1.0 - inside * sin2;
            let (x, half_chord2) = (depth + radius * across, 1.0 - across * across);
            let strip = weight * inside / x.max(1e-300).sqrt();
            let (disc, dome) = (strip * half_chord2.sqrt() * (2.0 / PI), strip * half_chord2 * 0.75);
            for (order, power) in [1.0, x, x * x].into_iter().enumerate() {
                sum.disc[order] += disc * power;
                sum.dome[order] += dome * power;
            }
        }
        sum
    }
}

/// Lengths are in radii of the source.
pub struct LoneFold {
    depth: f64,
    /// c0
    strength: f64,
    /// c1 / c0
    slope: f64,
    /// The other images' magnification, and its coefficient of radius^2.
    others: f64,
    quadrupole: f64,
    /// The source's radius over the length in which the fold or those images change.
    size: f64,
}

impl LoneFold {
    /// Beside a source at `position`, whose images are in a `lane` of the batch.
    pub fn new(
        frame: &Frame,
        foot: Foot,
        position: Position,
        rho: f64,
        batch: &PointBatch,
        lane: usize,
    ) -> Option<Self> {
        let knot = foot.knot(frame)?;
        // A fold bends away from its inside.
        let depth = dot(position - knot.source, Position::I * knot.direction) * knot.speed.signum();
        let distance = |root: &OneRoot| (root.z - knot.image).norm_sqr();
        let [_, of_the_pair] = batch
            .roots_of(lane)
            .map(|root| distance(&root))
            .fold([f64::MAX; 2], |[a, b], next| [a.min(next), a.max(next).min(b)]);
        let (mut others, mut quadrupole, mut unevenness, mut parities) = (0.0, 0.0, 0f64, 0.0);
        for root in
            batch.roots_of(lane).filter(|root| distance(root) > of_the_pair && root.magnification != 0.0)
        {
            let OneRoot { magnification: mu, quadrupole: [own, size], .. } = root;
            (others, parities) = (others + mu.abs(), parities + mu.signum());
            quadrupole += mu.abs() * own * rho * rho;
            unevenness = unevenness.max(size * mu.abs());
        }
        let is_complete = parities == if frame.third.is_some() { -2.0 } else { -1.0 };
        // An image that is a length L from its own fold has a quadrupole of 3 / (32 L^2).
        let size = (rho / knot.scale(frame)).max(rho * (unevenness / others * (32.0 / 3.0)).sqrt());
        // The fold's radius of curvature R = 2 |speed| makes that sqrt(R / (R + depth)) times less for a round source.
        let strength = knot.strength() / (rho * (1.0 + 0.5 * depth / knot.speed.abs())).sqrt();
        let is_sound = batch.converged >> lane & 1 == 1 && is_complete && size < LARGEST_SOURCE;
        let slope = rho * (knot.deepening(frame) + 0.25 / knot.speed.abs());
        is_sound.then_some(Self { depth: depth / rho, strength, slope, others, quadrupole, size })
    }

    /// With no disc at all.
    pub fn by_series(&self, limb: f64, tolerance: f64) -> Option<Estimate> {
        let size = Some(self.size.max(self.slope.abs())).filter(|size| *size < LARGEST_BY_SERIES)?;
        let (terms, dome) = (Terms::new(self.depth, 1.0), limb * (2.0 / 3.0) / (1.0 - limb / 3.0));
        let [first, second, third] = [0, 1, 2].map(|order| {
            self.strength * (terms.disc[order] + dome * (terms.dome[order] - terms.disc[order]))
        });
        let value = self.others + self.quadrupole * darkened_moments(limb)[0] + first + self.slope * second;
        let error = SERIES_ERROR * size * size * (first + third)
            + QUADRATURE_ERROR * first
            + size.powi(4) * self.others;
        Some(Estimate { value, error, ..Estimate::default() }).filter(|own| own.is_within(tolerance))
    }

    /// What is not known beforehand of a uniform disc.
    fn rest(&self, uniform: Estimate, radius: f64, terms: &Terms) -> Estimate {
        let known = self.others + self.quadrupole * radius * radius + self.strength * terms.disc[0];
        Estimate { value: uniform.value - known, ..uniform }
    }

    /// From the whole source as a uniform disc, and if need be a second that `inner` gives for a radius.
    pub fn darkened(
        &self,
        outer: Estimate,
        limb: f64,
        tolerance: f64,
        inner: impl FnOnce(f64) -> Estimate,
    ) -> Option<Estimate> {
        let (terms, [second, fourth]) = (Terms::new(self.depth, 1.0), darkened_moments(1.0));
        let dome = limb * (2.0 / 3.0) / (1.0 - limb / 3.0);
        let known = self.others + self.quadrupole * second + self.strength * terms.dome[0];
        let with = |rest: Estimate, error: f64| {
            Some(
                outer * (1.0 - dome)
                    + (rest + Estimate { value: known, error, ..Estimate::default() }) * dome,
            )
            .filter(|own| own.is_within(tolerance))
        };
        let rest = self.rest(outer, 1.0, &terms);
        if self.depth < LEAST_OVERLAP - 1.0 {
            return with(rest * fourth, 0.5 * rest.value.abs() + self.strength * terms.dome[0]);
        }
        let fold = self.strength * terms.disc[0];
        let size = self.size.max((rest.value / (self.strength * terms.disc[1])).abs().min(LARGEST_SOURCE));
        let floor = QUADRATURE_ERROR * fold + size.powi(4) * self.others;
        let first = rest * (terms.dome[1] / terms.disc[1]);
        with(first, ONE_DISC_ERROR * size * size * fold + floor).or_else(|| {
            let error = TWO_DISCS_ERROR * size.powi(3) * fold + floor;
            with(first, error)?;
            let radius = (INNER_SHARE + (1.0 - INNER_SHARE) * self.depth.min(0.0).powi(2)).sqrt();
            let Terms { disc, .. } = Terms::new(self.depth, radius);
            let of_inner = self.rest(inner(radius), radius, &Terms { disc, ..terms });
            let across = |a: &[f64; 3], b: &[f64; 3]| a[1] * b[2] - a[2] * b[1];
            let whole = across(&terms.disc, &disc);
            let both = rest * (across(&terms.dome, &disc) / whole)
                + of_inner * (across(&terms.disc, &terms.dome) / whole);
            with(both, error + size * (both.value - first.value).abs())
        })
    }
}
