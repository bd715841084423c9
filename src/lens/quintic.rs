//! The five roots of the lens polynomial, for eight sources at once, and which of them are images.
//!
//! With the lighter mass m at 0 and the heavier at a, put D = z (z - a) and N = conj(w) D + z - m a, so that
//! conj(z) = N / D. The lens equation becomes (z - w) N (N - a D) - D (N - m a D) = 0, which is evaluated in
//! this form because expanding it would lose a planet's digits.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::lanes::{Complex, Mask, Real, splat};
use super::root::{Accuracy, Frames, Root, Solved, minor_image};
use super::{Position, radicals};

const MAX_SWEEPS: usize = 60;

const ATTEMPTS: i32 = 6;

/// A root is an image if its squared residual is below this share of what a neighbour's distance would give.
const IMAGE_RESIDUAL: f64 = 1e-4;

type Roots<S> = [Complex<S>; 5];

struct Polynomial<S: Simd> {
    w: Complex<S>,
    leading: Complex<S>,
    offset: Real<S>,
    moment: Real<S>,
}

impl<S: Simd> Polynomial<S> {
    #[inline(always)]
    fn new(&Frames { light, offset, .. }: &Frames<S>, w: Complex<S>) -> Self {
        Self { w, leading: (w * w.less(offset)).conj(), offset, moment: offset * light }
    }

    #[inline(always)]
    fn at(&self, z: Complex<S>) -> Complex<S> {
        let d = z * z.less(self.offset);
        let n = d.mul_conj(self.w) + z.less(self.moment);
        (z - self.w) * n * n.add_scaled(d, -self.offset) - d * n.add_scaled(d, -self.moment)
    }

    /// Root `I` after one Durand-Kerner step, and where that was small beside the distance to the nearest root
    /// or to the lighter mass.
    #[inline(always)]
    fn step<const I: usize>(&self, z: &Roots<S>, precision: f64) -> (Complex<S>, Mask<S>) {
        let (a, b) = (z[I] - z[(I + 1) % 5], z[I] - z[(I + 2) % 5]);
        let (c, d) = (z[I] - z[(I + 3) % 5], z[I] - z[(I + 4) % 5]);
        let change = self.at(z[I]).over((self.leading * a) * (b * c) * d);
        let nearest = a.norm_sqr().min(b.norm_sqr()).min(c.norm_sqr().min(d.norm_sqr()));
        (z[I] - change, change.norm_sqr().simd_lt(nearest.min(z[I].norm_sqr()) * (precision * precision)))
    }

    /// All five step at once, so that none waits for another.
    #[inline(always)]
    fn confirm(&self, z: &mut Roots<S>, precision: f64) -> Mask<S> {
        let (a, b, c) =
            (self.step::<0>(z, precision), self.step::<1>(z, precision), self.step::<2>(z, precision));
        let (d, e) = (self.step::<3>(z, precision), self.step::<4>(z, precision));
        *z = [a.0, b.0, c.0, d.0, e.0];
        a.1 & b.1 & c.1 & d.1 & e.1
    }

    /// Each in turn, which converges from further off.
    #[inline(always)]
    fn iterate(&self, z: &mut Roots<S>, precision: f64) -> Mask<S> {
        let mut sweeps = 0;
        loop {
            let [a, b, c, d, e];
            (z[2], c) = self.step::<2>(z, precision);
            (z[3], d) = self.step::<3>(z, precision);
            (z[4], e) = self.step::<4>(z, precision);
            (z[0], a) = self.step::<0>(z, precision);
            (z[1], b) = self.step::<1>(z, precision);
            let settled = a & b & c & d & e;
            sweeps += 1;
            if settled.all_true() || sweeps == MAX_SWEEPS {
                return settled;
            }
        }
    }
}

/// The roots in the limit of a light companion.
#[inline(always)]
fn limiting_roots<S: Simd>(frame: &Frames<S>, w: Complex<S>) -> Roots<S> {
    let simd = w.re.simd;
    // Off the real axis, which the iteration could otherwise never leave.
    let aside = Complex::splat(simd, Position::new(0.0, 1e-3));
    let from_heavy = w.less(frame.offset);
    let minor = minor_image(from_heavy + aside * from_heavy, frame.heavy);
    let deflected = w.less(frame.per_offset * frame.heavy) + aside;
    let ghost = (w.inv().conj() * -frame.heavy).less(-frame.offset);
    [
        minor_image(deflected, frame.light),
        minor_image(deflected - ghost, frame.light),
        w - minor,
        minor.less(-frame.offset),
        ghost - aside * from_heavy.inv() * (1.0 / 64.0),
    ]
}

/// Roots, with the images told from the false ones.
struct Classified<S: Simd> {
    roots: [Root<S>; 5],
    converged: Mask<S>,
}

#[inline(always)]
fn classify<S: Simd>(frame: &Frames<S>, w: Complex<S>, z: &Roots<S>, settled: Mask<S>) -> Classified<S> {
    let simd = w.re.simd;
    let mut nearest = [splat(simd, f64::INFINITY); 5];
    for i in 0..5 {
        for j in 0..i {
            let distance = (z[i] - z[j]).norm_sqr();
            (nearest[i], nearest[j]) = (nearest[i].min(distance), nearest[j].min(distance));
        }
    }
    // Written out, so that each is made in its place.
    let mut solved = Classified {
        roots: [
            judged(frame, w, z[0], nearest[0]),
            judged(frame, w, z[1], nearest[1]),
            judged(frame, w, z[2], nearest[2]),
            judged(frame, w, z[3], nearest[3]),
            judged(frame, w, z[4], nearest[4]),
        ],
        converged: settled,
    };
    let [mut parities, mut count] = [splat(simd, 0.0); 2];
    for root in &solved.roots {
        parities += root.parity;
        count += root.parity.abs();
    }
    solved.converged &= parities.simd_eq(-1.0) & count.simd_ge(3.0);
    solved
}

/// The root at `z`, as an image or a false one. `nearest` is its squared distance to any other.
#[inline(always)]
fn judged<S: Simd>(frame: &Frames<S>, w: Complex<S>, z: Complex<S>, nearest: Real<S>) -> Root<S> {
    let root = Root::at(frame, z);
    let room = nearest.min(z.norm_sqr()).min(z.less(frame.offset).norm_sqr());
    let allowed = (root.shear.norm_sqr() + 1.0) * room * IMAGE_RESIDUAL;
    root.only(root.miss(frame, w).norm_sqr().simd_lt(allowed))
}

/// Solves for sources `w` in the lens's frame.
#[inline(always)]
pub fn solve<S: Simd>(
    frame: &Frames<S>,
    w: Complex<S>,
    accuracy: Accuracy,
    tally: impl FnOnce(Solved<'_, S>),
) {
    let simd = w.re.simd;
    // Exactly behind a mass the polynomial loses its leading term.
    let behind = w.norm_sqr().min(w.less(frame.offset).norm_sqr()).simd_lt(1e-30);
    let w = Complex { re: w.re, im: behind.select(splat(simd, 2e-15), w.im) };
    let mut z = radicals::roots(frame, w);
    let polynomial = Polynomial::new(frame, w);
    let mut settled = polynomial.confirm(&mut z, accuracy.precision);
    if !settled.all_true() {
        settled = polynomial.iterate(&mut z, accuracy.precision);
    }
    let mut solved = classify(frame, w, &z, settled);
    if !solved.converged.all_true() || solved.brightest().simd_gt(accuracy.bright).any_true() {
        mend(simd, frame, w, accuracy, &mut solved);
    }
    let [a, b, c, d, e] = &solved.roots;
    tally(Solved { roots: [a, b, c, d, e], converged: solved.converged });
}

impl<S: Simd> Classified<S> {
    #[inline(always)]
    fn brightest(&self) -> Real<S> {
        let mut brightest = self.roots[0].magnification;
        for root in &self.roots[1..] {
            brightest = brightest.max(root.magnification);
        }
        brightest
    }
}

/// Solves the failed lanes again, then polishes very bright images by Newton's method on the lens equation itself.
/// That keeps digits which the polynomial, whose other factor nearly vanishes there too, has lost.
#[simd]
#[cold]
#[inline(never)]
fn mend<S: Simd>(
    simd: S,
    frame: &Frames<S>,
    mut w: Complex<S>,
    accuracy: Accuracy,
    solved: &mut Classified<S>,
) {
    let (mut attempts, mut polishes) = (0, 0);
    loop {
        let (mut z, mut settled) = ([w; 5], solved.converged);
        let is_retry = !solved.converged.all_true() && attempts < ATTEMPTS;
        if is_retry {
            // Start afresh, and move by rounding errors off the caustic that the source may sit on.
            attempts += 1;
            let twist = Complex::splat(simd, Position::from_polar(1.0, 0.3 * f64::from(attempts)));
            let nudge = twist.scale((w.norm_sqr().sqrt() + 1.0) * 1e-17 * 3f64.powi(attempts));
            w = Complex::select(solved.converged, w, w + nudge);
            for ((z, root), guess) in z.iter_mut().zip(&solved.roots).zip(limiting_roots(frame, w)) {
                *z = Complex::select(solved.converged, root.z, guess * twist);
            }
            // Rounding can keep a nearly double root from settling, so later attempts ask for less.
            let asked = (accuracy.precision * 10f64.powi(attempts - 1)).min(1e-3);
            for _ in 0..2 {
                settled = solved.converged | Polynomial::new(frame, w).iterate(&mut z, asked);
            }
        } else if polishes < 2 && solved.brightest().simd_gt(accuracy.bright).any_true() {
            polishes += 1;
            for (z, root) in z.iter_mut().zip(&solved.roots) {
                *z = root.z.add_scaled(root.response(root.miss(frame, w)), root.magnification);
            }
        } else {
            return;
        }
        let mended = classify(frame, w, &z, settled);
        if !is_retry && mended.converged.to_bitmask() != solved.converged.to_bitmask() {
            return;
        }
        *solved = mended;
    }
}
