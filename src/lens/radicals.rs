//! The five roots of the lens polynomial, nearly exact and in a fixed time: one by Halley's method, and the other four by Ferrari's formula.
//!
//! This expands the polynomial of `quintic`, which can lose a planet's digits. So its roots are only a start, though one
//! that a single sweep usually confirms.

use fearless_simd::prelude::*;

use super::lanes::{Complex, splat};
use super::root::{Frames, minor_image};

const MAX_STEPS: usize = 12;

/// Halley's method leaves the cube of this share of the root's distance from the lighter mass.
const LAST_STEP: f64 = 2e-3;

/// Of z^0 to z^5.
#[inline(always)]
fn coefficients<S: Simd>(frame: &Frames<S>, w: Complex<S>) -> [Complex<S>; 6] {
    let (a, moment) = (frame.offset, frame.offset * frame.light);
    // N, N - a D and N - m a D are each x z^2 + (1 - a x) z - m a, for one of these x.
    let (b, c, e) = (w.conj(), w.conj().less(a), w.conj().less(moment));
    let (of_b, of_c, of_e) = (b.scale(-a).shift(1.0), c.scale(-a).shift(1.0), e.scale(-a).shift(1.0));
    let (fourth, third) = (b * c, b * of_c + c * of_b);
    let (second, first) = ((of_b * of_c).add_scaled(b + c, -moment), (of_b + of_c).scale(-moment));
    [
        w.scale(-moment * moment),
        (w * first).less(moment * (moment - a)) * -1.0,
        (first - w * second).add_scaled(of_e, a).less(-moment),
        (second - w * third - of_e).add_scaled(e, a),
        third - w * fourth - e,
        fourth,
    ]
}

/// Of the heavier mass's two images, the one that the lighter disturbs least is far from the other roots.
#[inline(always)]
fn lone_root<S: Simd>(frame: &Frames<S>, w: Complex<S>, powers: &[Complex<S>; 6]) -> Complex<S> {
    // Off the real axis, which the iteration could otherwise never leave.
    let aside = w.less(frame.offset).times_i() * 1e-3;
    let minor = minor_image(w.less(frame.offset) + aside, frame.heavy);
    let (major, minor) = (w - minor, minor.less(-frame.offset));
    let mut z = Complex::select(major.norm_sqr().simd_gt(minor.norm_sqr()), major, minor);
    for _ in 0..MAX_STEPS {
        let (mut value, mut slope, mut bend) =
            (powers[5] * z + powers[4], powers[5], Complex::zero(z.re.simd));
        for power in powers[..4].iter().rev() {
            (value, slope, bend) = (value * z + *power, slope * z + value, bend * z + slope);
        }
        let step = (value * slope).over(slope.square() - value * bend);
        z = z - step;
        if !step.norm_sqr().simd_gt(z.norm_sqr() * (LAST_STEP * LAST_STEP)).any_true() {
            break;
        }
    }
    z
}

/// Of z^2 + 2 half z + product.
#[inline(always)]
fn of_quadratic<S: Simd>(half: Complex<S>, product: Complex<S>) -> [Complex<S>; 2] {
    let (middle, root) = (half * -1.0, (half.square() - product).sqrt());
    [middle + root, middle - root]
}

/// Of z^4 + a z^3 + b z^2 + c z + d, as the product of two quadratics.
#[inline(always)]
fn of_quartic<S: Simd>([d, c, b, a]: [Complex<S>; 4]) -> [Complex<S>; 4] {
    let (ac, quarter) = (a * c, a.square() * 0.25);
    let invariant = b.square() - ac * 3.0 + d * 12.0;
    let half = b * (b.square() - ac * 4.5 - d * 36.0) + (c.square() + quarter * d * 4.0) * 13.5;
    let root = (half.square() - invariant.square() * invariant).sqrt();
    let one = splat(a.re.simd, 1.0);
    let cube_root = half.add_scaled(root, one.copysign(root.dot(half))).cube_root();
    let (other, middle) = (invariant.over(cube_root), quarter - b * (2.0 / 3.0));
    // The resolvent has a root for each way to pair the four. The pairs that are furthest apart keep most digits.
    let (sum, across) =
        ((cube_root + other) * (1.0 / 3.0), (cube_root - other).times_i() * 12f64.sqrt().recip());
    let mut spread = middle + sum;
    for rival in [middle - sum * 0.5 + across, middle - sum * 0.5 - across] {
        spread = Complex::select(rival.norm_sqr().simd_gt(spread.norm_sqr()), rival, spread);
    }
    let (mean, gap) = ((spread - quarter + b) * 0.5, spread.sqrt() * 0.5);
    let apart = (a * mean - c).over(gap) * 0.25;
    let [first, second] = of_quadratic(a * 0.25 + gap, mean + apart);
    let [third, fourth] = of_quadratic(a * 0.25 - gap, mean - apart);
    [first, second, third, fourth]
}

#[inline(always)]
pub fn roots<S: Simd>(frame: &Frames<S>, w: Complex<S>) -> [Complex<S>; 5] {
    let powers = coefficients(frame, w);
    let (lone, per_leading) = (lone_root(frame, w, &powers), powers[5].inv());
    // Dividing from the constant term up keeps the digits of the small roots.
    let per_lone = lone.inv();
    let constant = powers[0] * per_leading * per_lone * -1.0;
    let linear = (constant - powers[1] * per_leading) * per_lone;
    let square = (linear - powers[2] * per_leading) * per_lone;
    let [a, b, c, d] = of_quartic([constant, linear, square, powers[4] * per_leading + lone]);
    [a, b, c, d, lone]
}

#[cfg(test)]
mod tests {
    use fearless_simd::Level;

    use super::super::Position;
    use super::super::lanes::{ComplexRow, dispatch};
    use super::*;

    #[test]
    fn a_quartic_gives_back_the_roots_that_it_was_made_of() {
        let roots = |lane: usize| {
            let (turn, gap) = (Position::cis(0.8 * lane as f64), 10f64.powi(-(lane as i32) / 2));
            [
                Position::new(0.3, 0.1),
                Position::new(0.3, 0.1 + gap),
                Position::new(-1.0, 0.0),
                Position::new(0.01, -2.0),
            ]
            .map(|root| root * turn)
        };
        let times_factor = |powers: [Position; 5], root: &Position| {
            std::array::from_fn(|k| if k > 0 { powers[k - 1] } else { Position::ZERO } - root * powers[k])
        };
        let one = [1.0, 0.0, 0.0, 0.0, 0.0].map(Position::from);
        let powers =
            [0, 1, 2, 3].map(|k| ComplexRow::from_fn(|lane| roots(lane).iter().fold(one, times_factor)[k]));
        let found = dispatch!(Level::new(), simd => of_quartic(powers.map(|row| Complex::load(simd, &row))).map(Complex::store));
        for lane in 0..8 {
            for root in roots(lane) {
                assert!(
                    found.iter().any(|row| (row.get(lane) - root).norm() < 1e-5),
                    "{root} in lane {lane}"
                );
            }
        }
    }
}
