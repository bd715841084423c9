//! The integrand of a uniform disc, as for two masses.
//!
//! Most roots move along straight lines while the source goes round its limb. Such an image adds its own series to the
//! integral, and such a false root nothing, so only the others are solved for.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::super::Position;
use super::super::lanes::{Complex, Row, lanes_of, load, splat, store};
use super::super::magnify::Request;
use super::super::quadrature::Estimate;
use super::super::ring::{Ring, RingBatch};
use super::roots::{ByMasses, Polynomial, Task, Track};
use super::{Masses, Roots, TANGENTS, Tangents};

/// A root is calm if it moves by under this share of its distance from the nearest other. Two that are to merge on a
/// fold are then over two radii from it.
const CALM: f64 = 0.11;
/// An image must also keep the term after its quadrupole within this share of the tolerance.
const SERIES_SHARE: f64 = 0.005;

/// The sweeps of the restless roots alone, and of each later attempt with all.
const SWEEPS: [usize; 2] = [16, 60];
const ATTEMPTS: i32 = 4;
/// What solving a batch for all roots adds to its work, in solutions of a binary's lens equation.
const FRESH_START: u64 = 200;

/// With so many roots that move further than to their neighbour, the centre's are a poorer start than a distant source's.
const MOST_WILD: usize = 3;
/// Within this share of its squared distance from any other root, a calm image is known by its place.
const SAME_ROOT: f64 = 0.01;

/// The solution at a disc's centre, from which its limb is solved.
pub struct Centre<const R: usize> {
    /// In the lens's frame.
    position: Position,
    tracks: [Track; R],
    /// A bit for each root that is not calm, and the two of them that are nearest to merging.
    restless: u64,
    pair: Option<[usize; 2]>,
    /// A bit for each calm image.
    steady: u64,
    /// Of those roots: the sums of parity, and of parity times position.
    parities: f64,
    image_sum: Position,
    /// Of the calm images, for a point; and their coefficient of rho^2.
    calm: Estimate,
    quadrupole: f64,
}

impl<const R: usize> Centre<R> {
    /// For discs up to the request's radius. `is_solved` says that the lane's roots can be trusted.
    pub fn new<const N: usize>(
        masses: &Masses<N>,
        position: Position,
        (roots, lane, is_solved): (&Roots<R>, usize, bool),
        Request { rho, tolerance, .. }: Request,
    ) -> Self {
        let position = position - masses.origin;
        let tracks = Track::of(masses, position, roots.z.each_ref().map(|row| row.get(lane)));
        let (image_sum, calm) = Default::default();
        let mut centre = Self {
            position,
            tracks,
            restless: 0,
            steady: 0,
            pair: None,
            parities: 1.0 - N as f64,
            image_sum,
            calm,
            quadrupole: 0.0,
        };
        for (index, track) in tracks.iter().enumerate() {
            let (mu, [own, size]) = (roots.magnification[index][lane], &roots.quadrupole[index]);
            let (motion, parity) = (track.haste * rho * rho, if mu == 0.0 { 0.0 } else { mu.signum() });
            let next_term = motion.max(size[lane] * rho * rho).powi(2) * mu.abs().min(1.0);
            if !(is_solved && motion < CALM * CALM && (mu == 0.0 || next_term < SERIES_SHARE * tolerance)) {
                centre.restless |= 1 << index;
                centre.image_sum += if is_solved { track.z * parity } else { Position::ZERO };
            } else if mu != 0.0 {
                let slope = |row: usize| roots.gradient.get(index).map_or(0.0, |rows| rows[row][lane]);
                centre.calm = centre.calm + Estimate::of_point(mu.abs(), std::array::from_fn(slope));
                centre.quadrupole += own[lane] * mu.abs();
                (centre.parities, centre.steady) = (centre.parities - parity, centre.steady | 1 << index);
            }
        }
        let hastiest = lanes_of(centre.restless).max_by(|a, b| tracks[*a].haste.total_cmp(&tracks[*b].haste));
        let pair = hastiest.map(|own| [own, tracks[own].nearest]);
        centre.pair = pair.filter(|[_, other]| is_solved && centre.restless >> other & 1 == 1);
        centre
    }
}

/// The limb at `angles`, each within pi of the unit vector `heading`.
#[simd]
pub fn ring_batch<S: Simd, const N: usize, const R: usize>(
    simd: S,
    (masses, tangents): (&Masses<N>, &Tangents<N>),
    (centre, ring): (&Centre<R>, &Ring),
    (heading, angles): (Position, &Row),
    out: &mut RingBatch,
) {
    let (zero, per_radius) = (splat(simd, 0.0), 1.0 / ring.radius);
    let outward = Complex::turn(load(simd, angles)) * Complex::splat(simd, heading);
    let offset = outward * ring.radius;
    let polynomial = Polynomial::new(masses, Complex::splat(simd, centre.position) + offset);
    let mut straight = [offset; R];
    for (z, track) in straight.iter_mut().zip(&centre.tracks) {
        *z = Complex::splat(simd, track.z) + track.shift(offset);
    }
    let mut z = straight;
    for index in lanes_of(centre.restless) {
        z[index] = centre.tracks[index].guess(offset);
    }
    let wanted =
        centre.pair.map_or(centre.restless, |[one, other]| centre.restless & !(1 << one | 1 << other));
    let mut task =
        Task { wanted, pair: centre.pair, rest: CALM.powi(4), precision: ring.precision, sweeps: SWEEPS[0] };
    let wild = centre.tracks.iter().filter(|track| track.haste * ring.radius * ring.radius > 1.0).count();
    let mut converged = zero.simd_lt(0.0);
    for attempt in i32::from(wild > MOST_WILD)..ATTEMPTS {
        if attempt > 0 {
            super::super::work::count(FRESH_START);
            for (z, guess) in z.iter_mut().zip(polynomial.guesses::<R>(0.01 + 0.3 * f64::from(attempt - 1))) {
                *z = Complex::select(converged, *z, guess);
            }
            let precision = (ring.precision * 10f64.powi(attempt - 1)).min(1e-3);
            task = Task { wanted: (1 << R) - 1, pair: None, rest: 0.0, precision, sweeps: SWEEPS[1] };
        }
        let settled = polynomial.iterate(&mut z, &task) | converged;
        let (mut sum, mut parities) = (Complex::splat(simd, -centre.image_sum), zero);
        let (mut by_source, mut by) = (Complex::zero(simd), ByMasses::<S, N>::zero(simd));
        for index in lanes_of(if attempt == 0 { centre.restless } else { task.wanted }) {
            let mut root = polynomial.judged(&z, index);
            // A fresh start gives the roots in another order.
            for calm in lanes_of(if attempt == 0 { 0 } else { centre.steady }) {
                let is_it =
                    (z[index] - straight[calm]).norm_sqr().simd_lt(SAME_ROOT * centre.tracks[calm].gap);
                (root.parity, root.magnification) =
                    (is_it.select(zero, root.parity), is_it.select(zero, root.magnification));
            }
            (sum, parities) = (sum.add_scaled(z[index], root.parity), parities + root.parity);
            if ring.gradient {
                let response = (outward - (root.shear * outward).conj()).scale(root.magnification.abs());
                by_source = by_source + response;
                for own in 0..N {
                    let pulled = response * root.nearness[own];
                    by.0[own] = (
                        by.0[own].0 + pulled * root.nearness[own] * masses.mass[own],
                        by.0[own].1 + pulled.re,
                    );
                }
            }
        }
        converged = settled & parities.simd_eq(centre.parities);
        if !converged.all_true() && attempt + 1 < ATTEMPTS {
            continue;
        }
        let integrand = Complex::select(converged, sum.mul_conj(outward) * per_radius, Complex::zero(simd));
        let series = centre.quadrupole * ring.radius * ring.radius;
        out.integrand = integrand.shift(centre.calm.value + series).store();
        out.failed = !(converged.to_bitmask() as u8);
        if ring.gradient {
            let [ln_d, ln_q, ln_d2, ln_q2, psi]: [_; TANGENTS] = by.along(tangents);
            let ln_rho = (by_source.dot(outward) - integrand.re + 2.0 * series) * ring.radius;
            let slopes = [by_source.re, by_source.im, ln_d, ln_q, ln_rho, ln_d2, ln_q2, psi];
            for ((row, slope), calm) in out.gradient.iter_mut().zip(slopes).zip(centre.calm.gradient) {
                *row = store(converged.select(slope * per_radius, zero) + calm);
            }
        }
        return;
    }
}
