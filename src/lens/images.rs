//! What the images of eight point sources add up to.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use serde::Serialize;

use super::binary::Frame;
use super::foothold::Foothold;
use super::lanes::{Complex, ComplexRow, LANES, Real, Row, dispatch, load, splat, store};
use super::quadrature::SLOPES;
use super::root::{Accuracy, Frames, Solved};
use super::{Lens, LensError, Position};
use super::{deflation, multiple, quintic};

/// Beyond this distance the two masses act as one, to 1e-12.
const FAR: f64 = 500.0;

/// An image magnified more than this is worth polishing.
const BRIGHT: f64 = 3e3;

/// A step this small beside the roots' spacing leaves only rounding errors.
pub(super) const FULL_PRECISION: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Image {
    pub x: f64,
    pub y: f64,
    /// Negative for an image of negative parity.
    pub magnification: f64,
}

#[derive(Clone, Default)]
pub(super) struct PointBatch {
    pub magnification: Row,
    /// The coefficient of rho^2 for a uniform source.
    pub quadrupole: Row,
    /// The same with no cancellation between its terms.
    pub quadrupole_size: Row,
    /// The likely size of the coefficient of rho^4.
    pub hexadecapole_size: Row,
    /// By x, y, the heavier mass's offset and the lighter mass, in the lens's frame. With a third mass it is by x, y and
    /// the lens's own parameters.
    pub gradient: [Row; SLOPES - 1],
    /// With a third mass these take the place of the five below.
    pub many: Option<Box<multiple::Roots<{ multiple::ROOTS }>>>,
    pub roots: [ComplexRow; 5],
    /// Of each root, with its parity's sign; 0 for a false one.
    pub root_magnification: [Row; 5],
    /// Each image's own coefficient of rho^2 over its magnification, and the same with no cancellation.
    pub root_quadrupole: [[Row; 2]; 5],
    /// A bit for each lane.
    pub converged: u64,
    /// The last lane's source.
    last: Position,
}

/// One root of one lane.
#[derive(Clone, Copy)]
pub(super) struct OneRoot {
    pub z: Position,
    pub magnification: f64,
    pub quadrupole: [f64; 2],
}

impl PointBatch {
    pub fn roots_of(&self, lane: usize) -> impl Iterator<Item = OneRoot> {
        let (z, magnification, quadrupole) = match &self.many {
            Some(many) => (&many.z[..], &many.magnification[..], &many.quadrupole[..]),
            None => (&self.roots[..], &self.root_magnification[..], &self.root_quadrupole[..]),
        };
        (0..z.len()).map(move |root| OneRoot {
            z: z[root].get(lane),
            magnification: magnification[root][lane],
            quadrupole: quadrupole[root].map(|row| row[lane]),
        })
    }
}

/// An image's coefficient of rho^2 over its magnification, and the same with no cancellation.
pub(super) struct Multipoles<S: Simd> {
    pub own: Real<S>,
    pub relative: Real<S>,
}

impl<S: Simd> Multipoles<S> {
    /// From the shear with its two derivatives. The Jacobian J = 1 - |kappa|^2 changes with the source as dJ/dw = -bend / J.
    #[inline(always)]
    pub fn of(mu: Real<S>, [kappa, slope, curvature]: [Complex<S>; 3], bend: Complex<S>) -> Self {
        // (1/2) d^2 mu / dw dconj(w), in two terms.
        let mu3 = mu * mu * mu;
        let fold = bend.norm_sqr() * mu3 * mu * 1.5;
        let cusp = (slope.norm_sqr() * (kappa.norm_sqr() + 0.5) - curvature.dot(kappa.square())) * mu3;
        Self { own: fold + cusp, relative: fold + cusp.abs() }
    }

    /// An image that a source stretches as far as a planet has a ridge there, however far off the caustics are. This is
    /// what that may add to the coefficient of rho^4.
    #[inline(always)]
    pub fn ridge(mu: Real<S>, to_mass: Complex<S>, mass: f64) -> Real<S> {
        let nearness = mu * mu * to_mass.norm_sqr();
        nearness * nearness * nearness * (4.0 * mass)
    }
}

/// What to compute beside the magnification.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    pub precision: f64,
    pub multipoles: bool,
    pub gradient: bool,
}

impl Wanted {
    fn accuracy(self) -> Accuracy {
        Accuracy { precision: self.precision, bright: BRIGHT, magnifications: true }
    }
}

/// For a lens that keeps its separation.
pub(super) const UNSTRETCHED: &Row = &[1.0; LANES];

/// Solves for the sources `at`, each with its own multiple of the frame's separation. What `out` holds on entry is taken as a start if it is near them.
#[simd]
pub(super) fn point_batch<S: Simd>(
    simd: S,
    (frame, stretches): (&Frame, &Row),
    at: &ComplexRow,
    wanted: Wanted,
    out: &mut PointBatch,
) {
    let source = Complex::load(simd, at);
    let frames = &Frames::stretched(frame, load(simd, stretches));
    let (w, offset) =
        (source.less(load(simd, stretches) * frame.origin), source - Complex::splat(simd, out.last));
    out.last = at.get(LANES - 1);
    let guess = match Foothold::of(frame, out, LANES - 1) {
        _ if source.norm_sqr().simd_gt(FAR * FAR).any_true() => None,
        Some(foothold) if offset.norm_sqr().simd_lt(foothold.reach).all_true() => {
            Some(foothold.tracks(frame).trio_at(offset))
        }
        Some(foothold) if foothold.is_inside => None,
        _ => Some(deflation::distant_trio(frames, w)),
    };
    if let Some(guess) = guess
        && let Some(()) = deflation::solve(
            frames,
            w,
            guess,
            wanted.accuracy(),
            #[inline(always)]
            |own| tally(frames, own, wanted, out),
        )
    {
        return;
    }
    point_batch_by_polynomial(simd, (frame, stretches), at, wanted, out);
}

#[simd]
#[inline(never)]
pub(super) fn point_batch_by_polynomial<S: Simd>(
    simd: S,
    (frame, stretches): (&Frame, &Row),
    at: &ComplexRow,
    wanted: Wanted,
    out: &mut PointBatch,
) {
    let frames = &Frames::stretched(frame, load(simd, stretches));
    let w = Complex::load(simd, at).less(load(simd, stretches) * frame.origin);
    let distance = Complex::load(simd, at).norm_sqr();
    let far = distance.simd_gt(FAR * FAR);
    let w = Complex::select(far, Complex::splat(simd, Position::new(0.0, FAR)), w);
    // This solver bounds the roots' errors alone, which a bright image near a small caustic multiplies.
    let accuracy = Accuracy { precision: (0.1 * wanted.precision).max(FULL_PRECISION), ..wanted.accuracy() };
    quintic::solve(
        frames,
        w,
        accuracy,
        #[inline(always)]
        |own| tally(frames, own, wanted, out),
    );
    let as_one_mass = splat(simd, 2.0) / (distance * distance) + 1.0;
    out.magnification = store(far.select(as_one_mass, load(simd, &out.magnification)));
}

#[inline(always)]
fn tally<S: Simd>(frame: &Frames<S>, solved: Solved<'_, S>, wanted: Wanted, out: &mut PointBatch) {
    let simd = solved.roots[0].parity.simd;
    let zero = splat(simd, 0.0);
    let (mut total, mut quadrupole, mut size, mut next_size) = (zero, zero, zero, zero);
    let mut gradient = [zero; 4];
    for (index, root) in solved.roots.iter().enumerate() {
        let mu = root.magnification;
        total += mu.abs();
        out.roots[index] = root.z.store();
        out.root_magnification[index] = store(mu);
        if !(wanted.multipoles || wanted.gradient) || mu.simd_eq(0.0).all_true() {
            continue;
        }
        let (light2, heavy2) = (root.to_light.square(), root.to_heavy.square());
        let (light3, heavy3) = (light2 * root.to_light * frame.light, heavy2 * root.to_heavy * frame.heavy);
        let (kappa, slope) = (root.shear, (light3 + heavy3) * -2.0);
        let b = slope.mul_conj(kappa) - kappa.square().mul_conj(slope);
        if wanted.multipoles {
            let curvature = (light3 * root.to_light + heavy3 * root.to_heavy) * 6.0;
            let Multipoles { own, relative } = Multipoles::of(mu, [kappa, slope, curvature], b);
            out.root_quadrupole[index] = [store(own), store(relative)];
            quadrupole += own * mu.abs();
            size += relative * mu.abs();
            next_size += relative * relative * mu.abs() + Multipoles::ridge(mu, root.to_light, frame.light);
        }
        if wanted.gradient {
            let weight: Real<S> = mu * mu.abs() * 2.0;
            let pull = b.conj().scale(mu);
            let [by_offset, by_mass] = root.forcing(frame);
            gradient[0] += weight * pull.re;
            gradient[1] += weight * pull.im;
            gradient[2] += weight * (pull.dot(by_offset) + kappa.dot(heavy3) * 2.0);
            gradient[3] += weight * (pull.dot(by_mass) + kappa.dot(light2 - heavy2));
        }
    }
    out.magnification = store(total);
    out.quadrupole = store(quadrupole);
    out.quadrupole_size = store(size);
    out.hexadecapole_size = store(next_size);
    for (row, sum) in out.gradient.iter_mut().zip(gradient) {
        *row = store(sum);
    }
    out.converged = (solved.converged & total.simd_lt(f64::INFINITY)).to_bitmask();
}

impl Lens {
    /// As [`point_batch`], for any number of masses.
    #[inline(always)]
    pub(super) fn solve(&self, at: &ComplexRow, wanted: Wanted, out: &mut PointBatch) {
        let Some(triple) = &self.triple else {
            return dispatch!(self.level, simd => point_batch(simd, (&self.frame, UNSTRETCHED), at, wanted, out));
        };
        let (lens, mut roots) = ((&triple.masses, &triple.tangents), out.many.take().unwrap_or_default());
        dispatch!(self.level, simd => multiple::point_batch(simd, lens, at, wanted, (&mut *out, &mut *roots)));
        out.many = Some(roots);
    }

    /// The images of a point source, from left to right. Two masses make three or five, and three masses four to ten.
    pub fn images(&self, source: Position) -> Result<Vec<Image>, LensError> {
        let farthest = if self.triple.is_some() { 0.5 * multiple::FAR } else { FAR };
        LensError::check("the source's distance", source.norm(), 0.0..=farthest)?;
        let mut batch = PointBatch::default();
        let wanted = Wanted { precision: FULL_PRECISION, multipoles: false, gradient: false };
        let at = ComplexRow::from_fn(|_| source);
        self.solve(&at, wanted, &mut batch);
        if batch.converged & 1 == 0 {
            return Err(LensError::not_converged(source));
        }
        let image =
            |OneRoot { z, magnification, .. }| Image { x: z.re + self.frame.origin, y: z.im, magnification };
        let mut images =
            Vec::from_iter(batch.roots_of(0).filter(|root| root.magnification != 0.0).map(image));
        images.sort_by(|a, b| a.x.total_cmp(&b.x));
        Ok(images)
    }
}
