//! The quick way to the five roots: three images by Newton's method, and the other two from what the lens
//! polynomial has left. It gives an answer only where it can bound the error in every lane.
//!
//! In the frame of `quintic`, the other two solve Q(z) = z^2 - s z + Q(0) = 0, and the polynomial's values at the
//! masses give Q(0) and Q(a) as products. The lens maps each of the two to itself if they are images, and to the
//! other if not, so (m / Q(0) + (1 - m) / Q(a)) (s^2 - 4 Q(0)) is real: negative for images and positive otherwise.

use fearless_simd::prelude::*;

use super::binary::Frame;
use super::lanes::{Complex, Mask, Real, reciprocal, splat};
use super::root::{Accuracy, Root, Solved, minor_image};

const MAX_STEPS: usize = 6;

/// The relative error of a product of images, from rounding alone.
const ROUNDING: f64 = 2e-15;

/// An image of positive parity, and two of negative.
pub type Trio<S> = [Complex<S>; 3];

/// The images of a source that is far from the masses, or of any but the nearest if one mass is small.
#[inline(always)]
pub fn distant_trio<S: Simd>(frame: &Frame, w: Complex<S>) -> Trio<S> {
    let by_light = minor_image(w.shift(-frame.heavy / frame.offset), frame.light);
    let by_heavy = minor_image(w.shift(frame.light / frame.offset - frame.offset), frame.heavy);
    [w - by_light - by_heavy, by_light, by_heavy.shift(frame.offset)]
}

/// One step of Newton's method. Every error is squared.
struct Step<S: Simd> {
    /// At the new position, with what the lens does at the old one.
    root: Root<S>,
    length: Real<S>,
    /// The length, over the distance to the nearer mass.
    relative: Real<S>,
    /// The relative error of the magnification, and the share of the length that is left as error.
    contraction: Real<S>,
}

impl<S: Simd> Step<S> {
    #[inline(always)]
    fn from(frame: &Frame, w: Complex<S>, z: Complex<S>) -> Self {
        let from_heavy = z.shift(-frame.offset);
        let (light_distance, heavy_distance) = (z.norm_sqr(), from_heavy.norm_sqr());
        let both = reciprocal(light_distance * heavy_distance);
        let (per_light, per_heavy) = (both * heavy_distance, both * light_distance);
        let (to_light, to_heavy) = (z.conj().scale(per_light), from_heavy.conj().scale(per_heavy));
        let (light, heavy) = (to_light * frame.light, to_heavy * frame.heavy);
        let shear = light * to_light + heavy * to_heavy;
        let magnification = reciprocal(splat(both.simd, 1.0) - shear.norm_sqr());
        let miss = w - z + (light + heavy).conj();
        let change = (miss - (shear * miss).conj()).scale(magnification);
        let length = change.norm_sqr();
        let relative = length * per_light.max(per_heavy);
        // The shear with no cancellation between the masses bounds its slope.
        let most_shear = per_light.mul_add(frame.light, per_heavy * frame.heavy);
        let sensitivity = most_shear.mul_add(most_shear, most_shear) * magnification;
        let parity = splat(both.simd, 1.0).copysign(magnification);
        Self {
            root: Root { z: z + change, to_light, to_heavy, shear, parity, magnification },
            length,
            relative,
            contraction: relative * sensitivity * sensitivity,
        }
    }

    #[inline(always)]
    fn is_settled(&self, accuracy: Accuracy, allowed: f64) -> Mask<S> {
        let mu = self.root.magnification;
        let size = if accuracy.magnifications { mu * mu * 4.0 } else { self.length * 100.0 };
        (self.contraction * size).simd_lt(allowed) & self.contraction.simd_lt(1e-4)
    }
}

/// The last two roots, and where they are images.
struct Pair<S: Simd> {
    middle: Complex<S>,
    /// The square of half their difference.
    opening: Complex<S>,
    are_images: Mask<S>,
}

impl<S: Simd> Pair<S> {
    /// `error` is the squared relative error of the trio's distances to the masses.
    #[inline(always)]
    fn left_by(
        frame: &Frame,
        w: Complex<S>,
        [a, b, c]: Trio<S>,
        error: Real<S>,
        accuracy: Accuracy,
        allowed: f64,
    ) -> Option<Self> {
        let Frame { offset, light, heavy, .. } = *frame;
        let leading = (w * w.shift(-offset)).conj();
        let at_light = (w * (light * offset).powi(2)).over((leading * a) * (b * c));
        let at_heavy = (w.shift(-offset) * (heavy * offset).powi(2))
            .over((leading * a.shift(-offset)) * (b.shift(-offset) * c.shift(-offset)));
        let middle = (at_light - at_heavy).shift(offset * offset) * (0.5 / offset);
        let opening = middle.square() - at_light;

        let middle_error = (at_light.norm_sqr() + at_heavy.norm_sqr()) * error * (1.0 / (offset * offset));
        let opening_error = middle_error * (middle.norm_sqr() + middle_error) * 8.0;
        let (above, below) = (at_heavy * light + at_light * heavy, at_light * at_heavy);
        let (sign, size) = ((above * opening).dot(below), opening.norm_sqr());
        let (above_size, below_size) = (above.norm_sqr(), below.norm_sqr());
        let is_certain = (opening_error * 1e3).simd_lt(size)
            & (above_size - below_size).abs().simd_lt(below_size * 0.05)
            & (sign * sign).simd_gt(above_size * below_size * size * 0.99);
        let are_images = sign.simd_lt(0.0);
        // An image errs by about the opening's error over its square root.
        let scale = if accuracy.magnifications { size * 0.01 } else { size.sqrt() };
        let is_precise = opening_error.simd_lt(scale * allowed);
        (is_certain & (is_precise | !are_images)).all_true().then_some(Self { middle, opening, are_images })
    }

    #[inline(always)]
    fn roots(&self, frame: &Frame) -> [Root<S>; 2] {
        let half = self.opening.sqrt();
        let (first, second) = (self.middle + half, self.middle - half);
        if self.are_images.any_true() {
            [Root::at(frame, first).only(self.are_images), Root::at(frame, second).only(self.are_images)]
        } else {
            [Root::false_at(first), Root::false_at(second)]
        }
    }
}

/// Solves for sources `w` in the lens's frame, from guesses at three of their images.
#[inline(always)]
pub fn solve<S: Simd>(frame: &Frame, w: Complex<S>, mut z: Trio<S>, accuracy: Accuracy) -> Option<Solved<S>> {
    let allowed = accuracy.precision.powi(4);
    let mut has_tried = false;
    for _ in 0..MAX_STEPS {
        let (a, b, c) = (Step::from(frame, w, z[0]), Step::from(frame, w, z[1]), Step::from(frame, w, z[2]));
        z = [a.root.z, b.root.z, c.root.z];
        if !a.relative.max(b.relative).max(c.relative).simd_lt(4.0).all_true() {
            return None;
        }
        let error = a.relative * a.contraction + b.relative * b.contraction + c.relative * c.contraction;
        let is_settled = a.is_settled(accuracy, allowed)
            & b.is_settled(accuracy, allowed)
            & c.is_settled(accuracy, allowed);
        if !(is_settled & error.simd_lt(1e-8)).all_true() {
            continue;
        }
        let are_three = (a.root.parity - b.root.parity - c.root.parity).simd_eq(3.0)
            & (z[1] - z[2]).norm_sqr().simd_gt(b.length + c.length + 1e-20);
        if !are_three.all_true() {
            return None;
        }
        // Rounding moves an image in proportion to its magnification.
        let brightness = a.root.magnification - b.root.magnification - c.root.magnification;
        let error = (brightness * brightness).mul_add(ROUNDING * ROUNDING, error);
        if let Some(pair) = Pair::left_by(frame, w, z, error, accuracy, allowed) {
            let [d, e] = pair.roots(frame);
            let converged = (d.parity + e.parity).simd_eq(0.0)
                & (brightness + d.magnification.abs()).simd_lt(accuracy.bright);
            return converged
                .all_true()
                .then_some(Solved { roots: [a.root, b.root, c.root, d, e], converged });
        }
        if std::mem::replace(&mut has_tried, true) {
            return None;
        }
    }
    None
}
