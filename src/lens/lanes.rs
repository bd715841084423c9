//! Complex arithmetic on eight numbers at once.

use std::ops::{Add, Mul, Sub};

use fearless_simd::prelude::*;
use fearless_simd::{f64x8, mask64x8, u64x8};

use super::Position;

/// Runs a kernel with AVX-512, AVX2, SSE2 or NEON, or else portably. Each instruction set adds to the build, and the
/// portable path most of all, so that is compiled only where it is needed.
macro_rules! dispatch {
    ($level:expr, $simd:ident => $kernel:expr) => {
        'chosen: {
            let level: fearless_simd::Level = $level;
            #[cfg(target_arch = "x86_64")]
            if let Some($simd) = level.as_avx512() {
                break 'chosen $kernel;
            } else if let Some($simd) = level.as_avx2() {
                break 'chosen $kernel;
            }
            #[cfg(target_arch = "aarch64")]
            if let Some($simd) = level.as_neon() {
                break 'chosen $kernel;
            }
            #[cfg(target_arch = "x86_64")]
            let $simd = level.as_sse2().expect("every x86-64 processor has SSE2");
            #[cfg(not(target_arch = "x86_64"))]
            let $simd = fearless_simd::Fallback::new();
            $kernel
        }
    };
}
pub(super) use dispatch;

pub const LANES: usize = 8;

pub type Real<S> = f64x8<S>;
pub type Mask<S> = mask64x8<S>;
pub type Row = [f64; LANES];

/// Eight complex numbers in memory.
#[derive(Clone, Copy, Debug, Default)]
pub struct ComplexRow {
    pub re: Row,
    pub im: Row,
}

impl ComplexRow {
    pub fn get(&self, lane: usize) -> Position {
        Position::new(self.re[lane], self.im[lane])
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, value: Position) {
        (self.re[lane], self.im[lane]) = (value.re, value.im);
    }

    #[inline(always)]
    pub fn from_fn(at: impl Fn(usize) -> Position) -> Self {
        let mut row = Self::default();
        for lane in 0..LANES {
            row.set(lane, at(lane));
        }
        row
    }
}

/// Those whose bits are set.
#[inline(always)]
pub fn lanes_of(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then_some(bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

#[inline(always)]
pub fn load<S: Simd>(simd: S, row: &Row) -> Real<S> {
    Real::from_slice(simd, row)
}

#[inline(always)]
pub fn splat<S: Simd>(simd: S, value: f64) -> Real<S> {
    Real::splat(simd, value)
}

#[inline(always)]
pub fn store<S: Simd>(value: Real<S>) -> Row {
    value.into()
}

#[inline(always)]
pub fn reciprocal<S: Simd>(value: Real<S>) -> Real<S> {
    splat(value.simd, 1.0) / value
}

/// Eight complex numbers in registers.
#[derive(Clone, Copy)]
pub struct Complex<S: Simd> {
    pub re: Real<S>,
    pub im: Real<S>,
}

impl<S: Simd> Complex<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: Position) -> Self {
        Self { re: splat(simd, value.re), im: splat(simd, value.im) }
    }

    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self::splat(simd, Position::new(0.0, 0.0))
    }

    #[inline(always)]
    pub fn load(simd: S, row: &ComplexRow) -> Self {
        Self { re: load(simd, &row.re), im: load(simd, &row.im) }
    }

    #[inline(always)]
    pub fn store(self) -> ComplexRow {
        ComplexRow { re: store(self.re), im: store(self.im) }
    }

    /// exp(i angle) for |angle| <= pi, to 1e-14: a Taylor series of an eighth of the angle, squared thrice.
    #[inline(always)]
    pub fn turn(angle: Real<S>) -> Self {
        let x = angle * 0.125;
        let x2 = x * x;
        let (mut cos, mut sin) = (splat(angle.simd, 1.0), splat(angle.simd, 1.0));
        for n in [12.0, 10.0, 8.0, 6.0, 4.0, 2.0] {
            cos = (x2 * (-1.0 / (n * (n - 1.0)))).mul_add(cos, 1.0);
            sin = (x2 * (-1.0 / (n * (n + 1.0)))).mul_add(sin, 1.0);
        }
        Self { re: cos, im: sin * x }.square().square().square()
    }

    #[inline(always)]
    pub fn conj(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    #[inline(always)]
    pub fn times_i(self) -> Self {
        Self { re: -self.im, im: self.re }
    }

    #[inline(always)]
    pub fn norm_sqr(self) -> Real<S> {
        self.dot(self)
    }

    /// Re(self conj(other))
    #[inline(always)]
    pub fn dot(self, other: Self) -> Real<S> {
        self.re.mul_add(other.re, self.im * other.im)
    }

    #[inline(always)]
    pub fn square(self) -> Self {
        Self { re: self.re.mul_sub(self.re, self.im * self.im), im: (self.re + self.re) * self.im }
    }

    #[inline(always)]
    pub fn scale(self, factor: Real<S>) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    /// self + other * factor
    #[inline(always)]
    pub fn add_scaled(self, other: Self, factor: Real<S>) -> Self {
        Self { re: other.re.mul_add(factor, self.re), im: other.im.mul_add(factor, self.im) }
    }

    #[inline(always)]
    pub fn shift(self, real: f64) -> Self {
        Self { re: self.re + real, im: self.im }
    }

    /// self - real
    #[inline(always)]
    pub fn less(self, real: Real<S>) -> Self {
        Self { re: self.re - real, im: self.im }
    }

    /// self conj(other)
    #[inline(always)]
    pub fn mul_conj(self, other: Self) -> Self {
        Self { re: self.dot(other), im: self.im.mul_sub(other.re, self.re * other.im) }
    }

    #[inline(always)]
    pub fn over(self, other: Self) -> Self {
        self.mul_conj(other).scale(reciprocal(other.norm_sqr()))
    }

    #[inline(always)]
    pub fn inv(self) -> Self {
        self.conj().scale(reciprocal(self.norm_sqr()))
    }

    /// Either square root.
    #[inline(always)]
    pub fn sqrt(self) -> Self {
        let large = (self.norm_sqr().sqrt() + self.re.abs()).mul_add(0.5, 1e-300).sqrt();
        let (small, right) = (self.im * 0.5 / large, self.re.simd_ge(0.0));
        Self { re: right.select(large, small), im: right.select(small, large) }
    }

    /// Any cube root, to 1e-9.
    #[inline(always)]
    pub fn cube_root(self) -> Self {
        // A third of a number's bits is about its cube root, once the exponent has its bias again.
        const BIAS: u64 = 0x2A9F_7893_782D_A1CE;
        let (size, side) = (self.norm_sqr().sqrt(), splat(self.re.simd, 1.0).copysign(self.re));
        let mut third = size.bitcast::<u64x8<S>>() >> 2;
        for shift in [2, 4, 8, 16] {
            third += third >> shift;
        }
        // This has nearly a third of the angle from the real axis.
        let heading = self.less(size * side * -1.8);
        let mut root = heading.scale((third + BIAS).bitcast::<Real<S>>() / heading.norm_sqr().sqrt());
        for _ in 0..2 {
            let cube = root.square() * root;
            root = root * (cube + self * 2.0).over(cube * 2.0 + self);
        }
        root
    }

    #[inline(always)]
    pub fn select(mask: Mask<S>, chosen: Self, otherwise: Self) -> Self {
        Self { re: mask.select(chosen.re, otherwise.re), im: mask.select(chosen.im, otherwise.im) }
    }
}

impl<S: Simd> Add for Complex<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<S: Simd> Sub for Complex<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<S: Simd> Mul for Complex<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: self.re.mul_sub(other.re, self.im * other.im),
            im: self.re.mul_add(other.im, self.im * other.re),
        }
    }
}

impl<S: Simd> Mul<f64> for Complex<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self.scale(splat(self.re.simd, factor))
    }
}
