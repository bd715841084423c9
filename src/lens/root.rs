//! A root of the lens polynomial for eight sources, and what its two solvers share.

use fearless_simd::prelude::*;

use super::binary::Frame;
use super::lanes::{Complex, Mask, Real, reciprocal, splat};

/// A [`Frame`] in each lane. They have the same masses, but an orbit gives each its own separation.
#[derive(Clone, Copy)]
pub struct Frames<S: Simd> {
    pub light: f64,
    pub heavy: f64,
    pub offset: Real<S>,
    pub per_offset: Real<S>,
}

impl<S: Simd> Frames<S> {
    #[inline(always)]
    pub fn alike(simd: S, &Frame { light, heavy, offset, .. }: &Frame) -> Self {
        Self { light, heavy, offset: splat(simd, offset), per_offset: splat(simd, offset.recip()) }
    }

    /// With these multiples of the frame's separation.
    #[inline(always)]
    pub fn stretched(&Frame { light, heavy, offset, .. }: &Frame, stretches: Real<S>) -> Self {
        Self { light, heavy, offset: stretches * offset, per_offset: reciprocal(stretches * offset) }
    }
}

/// One root, with what the lens does there.
#[derive(Clone, Copy)]
pub struct Root<S: Simd> {
    pub z: Complex<S>,
    /// 1 / z
    pub to_light: Complex<S>,
    /// 1 / (z - a)
    pub to_heavy: Complex<S>,
    pub shear: Complex<S>,
    /// +1 or -1 for an image, 0 for a false root.
    pub parity: Real<S>,
    /// 1 / (1 - |shear|^2) for an image, 0 for a false root.
    pub magnification: Real<S>,
}

impl<S: Simd> Root<S> {
    /// Taken for an image.
    #[inline(always)]
    pub fn at(frame: &Frames<S>, z: Complex<S>) -> Self {
        let (one, from_heavy) = (splat(z.re.simd, 1.0), z.less(frame.offset));
        let (light_distance, heavy_distance) = (z.norm_sqr(), from_heavy.norm_sqr());
        let both = reciprocal(light_distance * heavy_distance);
        let to_light = z.conj().scale(both * heavy_distance);
        let to_heavy = from_heavy.conj().scale(both * light_distance);
        let shear = to_light * frame.light * to_light + to_heavy * frame.heavy * to_heavy;
        let determinant = one - shear.norm_sqr();
        Self {
            z,
            to_light,
            to_heavy,
            shear,
            parity: one.copysign(determinant),
            magnification: one / determinant,
        }
    }

    #[inline(always)]
    pub fn false_at(z: Complex<S>) -> Self {
        let zero = Complex::zero(z.re.simd);
        Self { z, to_light: zero, to_heavy: zero, shear: zero, parity: zero.re, magnification: zero.re }
    }

    /// False in the other lanes.
    #[inline(always)]
    pub fn only(self, lanes: Mask<S>) -> Self {
        let zero = splat(self.parity.simd, 0.0);
        Self {
            parity: lanes.select(self.parity, zero),
            magnification: lanes.select(self.magnification, zero),
            ..self
        }
    }

    /// What the lens equation lacks for the sources `w`.
    #[inline(always)]
    pub fn miss(&self, frame: &Frames<S>, w: Complex<S>) -> Complex<S> {
        w - self.z + (self.to_light * frame.light + self.to_heavy * frame.heavy).conj()
    }

    /// A mismatch e in the lens equation moves an image by its magnification times this, e - conj(shear e).
    #[inline(always)]
    pub fn response(&self, mismatch: Complex<S>) -> Complex<S> {
        mismatch - (self.shear * mismatch).conj()
    }

    /// The lens equation's mismatch per unit change of the heavier mass's offset and of the lighter mass.
    #[inline(always)]
    pub fn forcing(&self, frame: &Frames<S>) -> [Complex<S>; 2] {
        [(self.to_heavy.square() * frame.heavy).conj(), (self.to_light - self.to_heavy).conj()]
    }
}

/// The roots stay where their solver put them, since five of them are too large to move for every batch.
#[derive(Clone, Copy)]
pub struct Solved<'a, S: Simd> {
    pub roots: [&'a Root<S>; 5],
    pub converged: Mask<S>,
}

/// How a batch is to be solved.
#[derive(Clone, Copy)]
pub struct Accuracy {
    /// The error left in a root is about the square of this.
    pub precision: f64,
    /// Images are polished where one is magnified more than this.
    pub bright: f64,
    /// Whether the magnifications are needed to that precision, or only the positions.
    pub magnifications: bool,
}

/// The minor image of a source at `u` behind a lone mass.
#[inline(always)]
pub fn minor_image<S: Simd>(u: Complex<S>, mass: f64) -> Complex<S> {
    let size = u.norm_sqr() + 1e-100;
    u.scale(splat(size.simd, -2.0 * mass) / (size + (size * (size + 4.0 * mass)).sqrt()))
}
