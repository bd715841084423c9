//! What the images of eight point sources add up to.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::super::Position;
use super::super::images::{FULL_PRECISION, Multipoles, PointBatch, Wanted};
use super::super::lanes::{Complex, ComplexRow, LANES, Mask, Row, load, splat, store};
use super::roots::{ByMasses, Polynomial, Root, Task, Track};
use super::{Masses, TANGENTS, Tangents};

/// Beyond this distance the masses act as one, to 1e-7. Their roots huddle ever closer, and would be lost in rounding.
pub const FAR: f64 = 100.0;

/// The last source's roots are the better start within this share of its distance, plus the second number.
const FOLLOWED: [f64; 2] = [0.15, 0.1];

const SWEEPS: usize = 50;
const ATTEMPTS: i32 = 6;

/// Each root of a batch, and what it adds.
#[derive(Clone)]
pub struct Roots<const R: usize> {
    pub z: [ComplexRow; R],
    /// With its parity's sign; 0 for a false root.
    pub magnification: [Row; R],
    /// The coefficient of rho^2 over the magnification, and the same with no cancellation.
    pub quadrupole: [[Row; 2]; R],
    /// By x, y and the lens's parameters. Empty unless that was wanted.
    pub gradient: Vec<[Row; 2 + TANGENTS]>,
    /// The last lane's source, if it was solved.
    last: Option<Position>,
}

impl<const R: usize> Default for Roots<R> {
    fn default() -> Self {
        Self {
            z: [ComplexRow::default(); R],
            magnification: [Row::default(); R],
            quadrupole: [[Row::default(); 2]; R],
            gradient: Vec::new(),
            last: None,
        }
    }
}

/// Solves for the sources `at`. What `roots` holds on entry is taken as a start if it is near them.
#[simd]
pub fn point_batch<S: Simd, const N: usize, const R: usize>(
    simd: S,
    (masses, tangents): (&Masses<N>, &Tangents<N>),
    at: &ComplexRow,
    wanted: Wanted,
    (out, roots): (&mut PointBatch, &mut Roots<R>),
) {
    let source = Complex::load(simd, at).shift(-masses.origin);
    let distance = (source - Complex::splat(simd, masses.centre())).norm_sqr();
    let far = distance.simd_gt(FAR * FAR);
    let w = Complex::select(far, Complex::splat(simd, Position::new(1.0, 0.3 * FAR)), source);
    let mut polynomial = Polynomial::new(masses, w);
    let is_near = |last: &Position| {
        let reach = FOLLOWED[0] * last.norm() + FOLLOWED[1];
        (w - Complex::splat(simd, *last)).norm_sqr().simd_lt(reach * reach).all_true()
    };
    let mut z = [w; R];
    if let Some(last) = roots.last.filter(is_near) {
        let offset = w - Complex::splat(simd, last);
        for (z, track) in
            z.iter_mut().zip(&Track::of(masses, last, roots.z.each_ref().map(|row| row.get(LANES - 1))))
        {
            *z = track.guess(offset);
        }
    } else {
        z = polynomial.guesses(0.01);
    }
    // The roots' errors are bounded, which a bright image near a small caustic multiplies.
    let precision = (0.1 * wanted.precision).max(FULL_PRECISION);
    let mut task = Task { wanted: (1 << R) - 1, pair: None, rest: 0.0, precision, sweeps: SWEEPS };
    let mut converged = far & !far;
    for attempt in 1..=ATTEMPTS {
        let settled = polynomial.iterate(&mut z, &task) | converged;
        converged = settled & tally(&polynomial, (masses, tangents), &z, wanted, (out, roots));
        if converged.all_true() {
            break;
        }
        // Start afresh, and move by rounding errors off the caustic that the source may sit on.
        let twist = 0.3 * f64::from(attempt);
        let nudge = Complex::splat(simd, Position::from_polar(1e-16 * 3f64.powi(attempt), twist));
        polynomial = Polynomial::new(masses, Complex::select(converged, polynomial.w, polynomial.w + nudge));
        for (z, guess) in z.iter_mut().zip(polynomial.guesses::<R>(twist)) {
            *z = Complex::select(converged, *z, guess);
        }
        // Rounding can keep a nearly double root from settling, so later attempts ask for less.
        (task.precision, task.sweeps) = ((precision * 10f64.powi(attempt - 1)).min(1e-3), 3 * SWEEPS);
    }
    let as_one_mass = splat(simd, 2.0) / (distance * (distance + 4.0)) + 1.0;
    out.magnification = store(far.select(as_one_mass, load(simd, &out.magnification)));
    out.converged = converged.to_bitmask();
    roots.last = (out.converged >> (LANES - 1) == 1).then(|| w.store().get(LANES - 1));
}

/// It gives the lanes whose images are complete: their parities sum to 1 - N, and there are at least N + 1.
#[inline(always)]
fn tally<S: Simd, const N: usize, const R: usize>(
    polynomial: &Polynomial<'_, S, N>,
    (masses, tangents): (&Masses<N>, &Tangents<N>),
    z: &[Complex<S>; R],
    wanted: Wanted,
    (out, roots): (&mut PointBatch, &mut Roots<R>),
) -> Mask<S> {
    let simd = polynomial.w.re.simd;
    let zero = splat(simd, 0.0);
    let [mut total, mut parities, mut count, mut quadrupole, mut size, mut next_size] = [zero; 6];
    let mut gradient = [zero; 2 + TANGENTS];
    roots.gradient.resize(if wanted.gradient { R } else { 0 }, Default::default());
    let heaviest = masses.mass.into_iter().fold(0.0, f64::max);
    for index in 0..R {
        let Root { nearness, shear: kappa, parity, magnification: mu } = polynomial.judged(z, index);
        (total, parities, count) = (total + mu.abs(), parities + parity, count + parity.abs());
        (roots.z[index], roots.magnification[index]) = (z[index].store(), store(mu));
        if !(wanted.multipoles || wanted.gradient) || mu.simd_eq(0.0).all_true() {
            continue;
        }
        let (mut squares, mut cubes) = (nearness, nearness);
        let (mut slope, mut curvature) = (Complex::zero(simd), Complex::zero(simd));
        for own in 0..N {
            squares[own] = nearness[own].square();
            cubes[own] = squares[own] * nearness[own] * masses.mass[own];
            (slope, curvature) = (slope - cubes[own] * 2.0, curvature + cubes[own] * nearness[own] * 6.0);
        }
        let bend = slope.mul_conj(kappa) - kappa.square().mul_conj(slope);
        if wanted.multipoles {
            let Multipoles { own, relative } = Multipoles::of(mu, [kappa, slope, curvature], bend);
            roots.quadrupole[index] = [store(own), store(relative)];
            (quadrupole, size) = (quadrupole + own * mu.abs(), size + relative * mu.abs());
            next_size += relative * relative * mu.abs();
            for own in (0..N).filter(|own| masses.mass[*own] < heaviest) {
                next_size += Multipoles::ridge(mu, nearness[own], masses.mass[own]);
            }
        }
        if wanted.gradient {
            let (weight, pull, mut by) =
                (mu * mu.abs() * 2.0, bend.conj().scale(mu), ByMasses::<S, N>::zero(simd));
            for own in 0..N {
                let by_place = pull * squares[own] * masses.mass[own] + cubes[own].mul_conj(kappa) * 2.0;
                by.0[own] = (by_place, pull.dot(nearness[own].conj()) + kappa.dot(squares[own]));
            }
            let [a, b, c, d, e] = by.along(tangents);
            let slopes = [pull.re, pull.im, a, b, c, d, e];
            for ((sum, row), slope) in gradient.iter_mut().zip(&mut roots.gradient[index]).zip(slopes) {
                *row = store(slope * weight);
                *sum += slope * weight;
            }
        }
    }
    (out.magnification, out.quadrupole) = (store(total), store(quadrupole));
    (out.quadrupole_size, out.hexadecapole_size) = (store(size), store(next_size));
    for (row, sum) in out.gradient.iter_mut().zip(gradient) {
        *row = store(sum);
    }
    parities.simd_eq(1.0 - N as f64) & count.simd_gt(N as f64) & total.simd_lt(f64::INFINITY)
}
