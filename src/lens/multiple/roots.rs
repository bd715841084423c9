//! The roots of the lens polynomial for eight sources at once, and which of them are images.
//!
//! With S / D the sum of m / (z - z_m), an image has conj(z - z_j) = N_j / D, where N_j = conj(w - z_j) D + S. The lens
//! equation times the product of the N_j is the polynomial. It is evaluated in this form, which is as precise as the lens
//! equation itself. Its coefficients would lose the digits of two planets that are far apart.

use fearless_simd::prelude::*;

use super::super::lanes::{Complex, Mask, Real, lanes_of, reciprocal, splat};
use super::super::root::minor_image;
use super::super::{Position, inverse};
use super::{Masses, TANGENTS, Tangents};

/// A root is an image if its squared residual is below this share of what a neighbour's distance would give.
const IMAGE_RESIDUAL: f64 = 1e-4;

/// A squared step under this share of a root's own square is rounding.
const ROUNDING: f64 = 1e-30;

/// How far to go, and with which roots.
#[derive(Clone, Copy)]
pub struct Task {
    /// A bit for each root that is to be found. The others stay at their guesses.
    pub wanted: u64,
    /// Two more that may be about to merge.
    pub pair: Option<[usize; 2]>,
    /// The squared error of those others' guesses, over their squared distance from any root.
    pub rest: f64,
    /// The error left in a root is about the square of this.
    pub precision: f64,
    pub sweeps: usize,
}

pub struct Polynomial<'a, S: Simd, const N: usize> {
    masses: &'a Masses<N>,
    pub w: Complex<S>,
    /// conj(w - z_j)
    apart: [Complex<S>; N],
    leading: Complex<S>,
}

impl<'a, S: Simd, const N: usize> Polynomial<'a, S, N> {
    #[inline(always)]
    pub fn new(masses: &'a Masses<N>, mut w: Complex<S>) -> Self {
        let simd = w.re.simd;
        for at in masses.at {
            // Exactly behind a mass the polynomial loses its leading term.
            let is_behind = (w - Complex::splat(simd, at)).norm_sqr().simd_lt(1e-24);
            w.im = is_behind.select(w.im + 2e-12, w.im);
        }
        let (mut apart, mut leading) = ([w; N], Complex::splat(simd, Position::ONE));
        for (apart, at) in apart.iter_mut().zip(masses.at) {
            *apart = (w - Complex::splat(simd, at)).conj();
            leading = leading * *apart;
        }
        Self { masses, w, apart, leading }
    }

    #[inline(always)]
    fn at(&self, z: Complex<S>) -> Complex<S> {
        let (simd, Masses { at, mass, .. }) = (z.re.simd, self.masses);
        let first = Complex::splat(simd, mass[0].into());
        let (mut d, mut s) = (z - Complex::splat(simd, at[0]), first);
        for index in 1..N {
            let from = z - Complex::splat(simd, at[index]);
            s = if index == 1 { from * mass[0] } else { s * from }.add_scaled(d, splat(simd, mass[index]));
            d = d * from;
        }
        let (mut product, mut sum) = (self.apart[0] * d + s, first);
        for index in 1..N {
            let n = self.apart[index] * d + s;
            sum =
                if index == 1 { n * mass[0] } else { sum * n }.add_scaled(product, splat(simd, mass[index]));
            product = product * n;
        }
        (z - self.w) * product - d * sum
    }

    /// The polynomial at one root, over its factors for all roots but that and a `partner`; and the least squared distance
    /// to any of those.
    #[inline(always)]
    fn deflated<const R: usize>(
        &self,
        z: &[Complex<S>; R],
        own: usize,
        partner: usize,
    ) -> (Complex<S>, Real<S>) {
        let (simd, here) = (self.w.re.simd, z[own]);
        // Two products, so that neither waits for the other.
        let mut products = [self.leading, Complex::splat(simd, Position::ONE)];
        let mut nearest = splat(simd, f64::INFINITY);
        for other in 0..R {
            if other != own && other != partner {
                let gap = here - z[other];
                products[other % 2] = products[other % 2] * gap;
                nearest = nearest.min(gap.norm_sqr());
            }
        }
        (self.at(here).over(products[0] * products[1]), nearest)
    }

    /// A Durand-Kerner step. It gives the step's square over that of the distance to the nearest root.
    #[inline(always)]
    fn step<const R: usize>(&self, z: &mut [Complex<S>; R], own: usize) -> Real<S> {
        let (change, nearest) = self.deflated(z, own, own);
        z[own] = z[own] - change;
        (change.norm_sqr() - z[own].norm_sqr() * ROUNDING) / nearest
    }

    /// The same for two roots, as the quadratic that the others leave. That is exact even where they merge on a fold.
    #[inline(always)]
    fn step_pair<const R: usize>(&self, z: &mut [Complex<S>; R], [one, other]: [usize; 2]) -> Real<S> {
        let ((first, nearest), (second, _)) = (self.deflated(z, one, other), self.deflated(z, other, one));
        let half = (z[one] - z[other]) * 0.5;
        let drift = (second - first).over(half) * 0.25;
        let root = (drift.square() + half.square() - (first + second) * 0.5).sqrt();
        let root = root.scale(splat(half.re.simd, 1.0).copysign(root.dot(half)));
        let middle = z[other] + half + drift;
        (z[one], z[other]) = (middle + root, middle - root);
        drift.norm_sqr().max((root - half).norm_sqr()) / nearest
    }

    /// What a step leaves is its size times the error of the other roots, so a root rests once that is small.
    #[inline(always)]
    pub fn iterate<const R: usize>(&self, z: &mut [Complex<S>; R], task: &Task) -> Mask<S> {
        let (zero, allowed) = (splat(self.w.re.simd, 0.0), task.precision.powi(4));
        let (mut pending, mut pair, mut steps, mut sweeps) = (task.wanted, task.pair, [zero; R], 0);
        loop {
            let mut worst = zero + task.rest;
            for own in lanes_of(pending) {
                steps[own] = self.step(z, own);
                worst = worst.max(steps[own]);
            }
            let of_pair = match pair {
                Some(both) => self.step_pair(z, both),
                None => zero,
            };
            worst = worst.max(of_pair).min(1.0);
            let mut settled = (of_pair * worst).simd_lt(allowed);
            pair = pair.filter(|_| !settled.all_true());
            for own in lanes_of(pending) {
                let rests = (steps[own] * worst).simd_lt(allowed);
                pending &= !(u64::from(rests.all_true()) << own);
                settled &= rests;
            }
            sweeps += 1;
            if settled.all_true() || sweeps == task.sweeps {
                return settled;
            }
        }
    }

    /// The roots of a distant source: the major image, and beside each mass one root that each mass deflects. Each `twist`
    /// gives other guesses, none of them on an axis of symmetry, which the iteration could not leave.
    #[inline(always)]
    pub fn guesses<const R: usize>(&self, twist: f64) -> [Complex<S>; R] {
        let (simd, masses) = (self.w.re.simd, self.masses);
        let turn = Complex::splat(simd, Position::cis(twist));
        let mut z = [self.w - minor_image(self.w - Complex::splat(simd, masses.centre()), 1.0) * turn; R];
        for (own, (at, mass)) in masses.each().enumerate() {
            let deflection = masses.pull_and_shear(at)[0].conj();
            for (other, (target, its_mass)) in masses.each().enumerate() {
                let mut seen = self.w + Complex::splat(simd, deflection - target);
                if other != own {
                    seen = seen + self.apart[own].inv() * its_mass;
                }
                // The false root that a lighter mass sends to a heavier one may stray far from it.
                let is_free = other != own && mass > its_mass;
                let beside = if is_free { seen.conj().inv() * -mass } else { minor_image(seen, mass) };
                // Beside a light mass these lie far closer to each other than any twist could keep them.
                let twisted = Complex::select(seen.norm_sqr().simd_lt(NEAR_SQUARED), beside * turn, beside);
                z[own * N + other] = Complex::splat(simd, at) + twisted;
            }
        }
        z
    }

    /// One of the roots `z`, as an image or a false one.
    #[inline(always)]
    pub fn judged<const R: usize>(&self, z: &[Complex<S>; R], own: usize) -> Root<S, N> {
        let (simd, here) = (self.w.re.simd, z[own]);
        let (zero, one) = (Complex::zero(simd), splat(simd, 1.0));
        let (mut nearness, mut pull, mut shear, mut room) = ([zero; N], zero, zero, one * f64::INFINITY);
        for (nearness, (at, mass)) in nearness.iter_mut().zip(self.masses.each()) {
            let from = here - Complex::splat(simd, at);
            *nearness = from.inv();
            let part = *nearness * mass;
            (pull, shear, room) = (pull + part, shear + part * *nearness, room.min(from.norm_sqr()));
        }
        for other in (0..R).filter(|other| *other != own) {
            room = room.min((here - z[other]).norm_sqr());
        }
        let miss = self.w - here + pull.conj();
        let is_image = miss.norm_sqr().simd_lt((shear.norm_sqr() + 1.0) * room * IMAGE_RESIDUAL);
        let determinant = one - shear.norm_sqr();
        Root {
            nearness,
            shear,
            parity: is_image.select(one.copysign(determinant), zero.re),
            magnification: is_image.select(reciprocal(determinant), zero.re),
        }
    }
}

/// Of a source's distance from where a guess fails.
const NEAR_SQUARED: f64 = 25.0;

/// What the lens does at one root.
pub struct Root<S: Simd, const N: usize> {
    /// 1 / (z - z_m)
    pub nearness: [Complex<S>; N],
    pub shear: Complex<S>,
    /// Both are 0 for a false root.
    pub parity: Real<S>,
    pub magnification: Real<S>,
}

/// The slopes of something by each mass's place, as Re(slope change), and by its size.
pub struct ByMasses<S: Simd, const N: usize>(pub [(Complex<S>, Real<S>); N]);

impl<S: Simd, const N: usize> ByMasses<S, N> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self([(Complex::zero(simd), splat(simd, 0.0)); N])
    }

    #[inline(always)]
    pub fn along(&self, tangents: &Tangents<N>) -> [Real<S>; TANGENTS] {
        let mut slopes = [splat(self.0[0].1.simd, 0.0); TANGENTS];
        for (slope, nudges) in slopes.iter_mut().zip(tangents) {
            for ((by_place, by_mass), nudge) in self.0.iter().zip(nudges) {
                *slope += by_place.re * nudge.place.re - by_place.im * nudge.place.im + *by_mass * nudge.mass;
            }
        }
        slopes
    }
}

/// One root, and how it moves with its source: by `along` dw + `across` conj(dw).
#[derive(Clone, Copy, Default)]
pub struct Track {
    pub z: Position,
    along: Position,
    across: Position,
    /// The square of the greatest speed, over that of the distance to the nearest root.
    pub haste: f64,
    /// That root, and that square.
    pub nearest: usize,
    pub gap: f64,
}

impl Track {
    /// Of all roots of the source at `w`. A false root has a partner, which is where the lens equation sends it.
    #[inline(always)]
    pub fn of<const N: usize, const R: usize>(
        masses: &Masses<N>,
        w: Position,
        z: [Position; R],
    ) -> [Self; R] {
        let mut all = [Self { gap: f64::INFINITY, ..Self::default() }; R];
        for own in 0..R {
            for other in 0..own {
                let gap = (z[own] - z[other]).norm_sqr();
                for (one, neighbour) in [(own, other), (other, own)] {
                    let is_nearer = gap < all[one].gap;
                    all[one].nearest = if is_nearer { neighbour } else { all[one].nearest };
                    all[one].gap = if is_nearer { gap } else { all[one].gap };
                }
            }
        }
        for (track, z) in all.iter_mut().zip(z) {
            let [pull, shear] = masses.pull_and_shear(z);
            let of_partner = masses.pull_and_shear(w + pull.conj())[1].conj();
            let along = inverse(1.0 - shear * of_partner);
            let haste = along.norm_sqr() * (1.0 + super::super::length(of_partner)).powi(2) / track.gap;
            *track = Self { z, along, across: -along * of_partner, haste, ..*track };
        }
        all
    }

    #[inline(always)]
    pub fn shift<S: Simd>(&self, offset: Complex<S>) -> Complex<S> {
        let simd = offset.re.simd;
        Complex::splat(simd, self.along) * offset + Complex::splat(simd, self.across).mul_conj(offset)
    }

    /// As far as its speed takes it, but never much further than to the nearest root.
    #[inline(always)]
    pub fn guess<S: Simd>(&self, offset: Complex<S>) -> Complex<S> {
        let restraint = reciprocal((offset.norm_sqr() * self.haste + 1.0).sqrt());
        Complex::splat(offset.re.simd, self.z).add_scaled(self.shift(offset), restraint)
    }
}
