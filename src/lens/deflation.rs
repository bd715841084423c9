//! The quick way to the five roots: three images by Newton's method, and the other two from what the lens
//! polynomial has left. It gives an answer only where it can bound the error in every lane.
//!
//! In the frame of `quintic`, the other two solve Q(z) = z^2 - s z + Q(0) = 0, and the polynomial's values at the
//! masses give Q(0) and Q(a) as products. The lens maps each of the two to itself if they are images, and to the
//! other if not, so (m / Q(0) + (1 - m) / Q(a)) (s^2 - 4 Q(0)) is real: negative for images and positive otherwise.

use fearless_simd::prelude::*;

use super::lanes::{Complex, Mask, Real, reciprocal, splat};
use super::root::{Accuracy, Frames, Root, Solved, minor_image};

const MAX_STEPS: usize = 6;

/// The relative error of a product of images, from rounding alone.
const ROUNDING: f64 = 2e-15;

/// The squared relative error of an image under which the other two roots are sought.
const DEFLATABLE: f64 = 1e-10;

/// An image of positive parity, and two of negative.
pub type Trio<S> = [Complex<S>; 3];

/// The images of a source that is far from the masses, or of any but the nearest if one mass is small.
#[inline(always)]
pub fn distant_trio<S: Simd>(frame: &Frames<S>, w: Complex<S>) -> Trio<S> {
    let by_light = minor_image(w.less(frame.per_offset * frame.heavy), frame.light);
    let by_heavy = minor_image(w.less(frame.offset - frame.per_offset * frame.light), frame.heavy);
    [w - by_light - by_heavy, by_light, by_heavy.less(-frame.offset)]
}

/// One step of Newton's method. Every error is squared.
struct Step<S: Simd> {
    to: Complex<S>,
    length: Real<S>,
    /// What is left as error, over the distance to the nearer mass.
    error: Real<S>,
    is_settled: Mask<S>,
    /// If it is not far beside that distance.
    is_sane: Mask<S>,
}

impl<S: Simd> Step<S> {
    #[inline(always)]
    fn from(frame: &Frames<S>, w: Complex<S>, z: Complex<S>, accuracy: Accuracy, allowed: f64) -> Self {
        let from_heavy = z.less(frame.offset);
        let (per_light, per_heavy) = (reciprocal(z.norm_sqr()), reciprocal(from_heavy.norm_sqr()));
        let (light, heavy) = (per_light * frame.light, per_heavy * frame.heavy);
        let miss = (w - z).add_scaled(z, light).add_scaled(from_heavy, heavy);
        // The shear's conjugate.
        let shear = z.square().scale(light * per_light).add_scaled(from_heavy.square(), heavy * per_heavy);
        let mu = reciprocal(splat(light.simd, 1.0) - shear.norm_sqr());
        let change = (miss - shear.mul_conj(miss)).scale(mu);
        let length = change.norm_sqr();
        let relative = length * per_light.max(per_heavy);
        // The shear with no cancellation between the masses bounds its slope.
        let most_shear = light + heavy;
        let sensitivity = most_shear.mul_add(most_shear, most_shear) * mu;
        // The share of the length that is left as error, and the relative error of the magnification before the step.
        let contraction = relative * sensitivity * sensitivity;
        let size = if accuracy.magnifications { contraction * mu * mu * 16.0 } else { length * 100.0 };
        Self {
            to: z + change,
            length,
            error: relative * contraction,
            is_settled: (contraction * size).simd_lt(allowed) & contraction.simd_lt(1e-4),
            is_sane: relative.simd_lt(4.0),
        }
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
        frame: &Frames<S>,
        w: Complex<S>,
        [a, b, c]: Trio<S>,
        error: Real<S>,
        accuracy: Accuracy,
        allowed: f64,
    ) -> Option<Self> {
        let (Frames { offset, per_offset, light, heavy }, square) = (*frame, frame.offset * frame.offset);
        let leading = (w * w.less(offset)).conj();
        let at_light = w.scale(square * (light * light)).over((leading * a) * (b * c));
        let at_heavy = w
            .less(offset)
            .scale(square * (heavy * heavy))
            .over((leading * a.less(offset)) * (b.less(offset) * c.less(offset)));
        let middle = (at_light - at_heavy).less(-square).scale(per_offset * 0.5);
        let opening = middle.square() - at_light;

        let middle_error = (at_light.norm_sqr() + at_heavy.norm_sqr()) * error * (per_offset * per_offset);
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
    fn roots(&self, frame: &Frames<S>) -> [Root<S>; 2] {
        let half = self.opening.sqrt();
        let (first, second) = (self.middle + half, self.middle - half);
        if self.are_images.any_true() {
            [Root::at(frame, first).only(self.are_images), Root::at(frame, second).only(self.are_images)]
        } else {
            [Root::false_at(first), Root::false_at(second)]
        }
    }
}

/// Solves for sources `w` in the lens's frame, from guesses at three of their images. None if `tally` got no answer.
#[inline(always)]
pub fn solve<S: Simd>(
    frame: &Frames<S>,
    w: Complex<S>,
    mut z: Trio<S>,
    accuracy: Accuracy,
    tally: impl FnOnce(Solved<'_, S>),
) -> Option<()> {
    let allowed = accuracy.precision.powi(4);
    let mut has_tried = false;
    let [mut errors, mut lengths] = [[splat(w.re.simd, 0.0); 3]; 2];
    let mut are_settled = [false; 3];
    for _ in 0..MAX_STEPS {
        // One image at a time, which is all that the registers hold.
        for image in 0..3 {
            if are_settled[image] {
                continue;
            }
            let step = Step::from(frame, w, z[image], accuracy, allowed);
            if !step.is_sane.all_true() {
                return None;
            }
            (z[image], errors[image], lengths[image]) = (step.to, step.error, step.length);
            are_settled[image] = (step.is_settled & step.error.simd_lt(DEFLATABLE)).all_true();
        }
        if are_settled != [true; 3] {
            continue;
        }
        let (a, b, c) = (Root::at(frame, z[0]), Root::at(frame, z[1]), Root::at(frame, z[2]));
        let are_three = (a.parity - b.parity - c.parity).simd_eq(3.0)
            & (z[1] - z[2]).norm_sqr().simd_gt(lengths[1] + lengths[2] + 1e-20);
        if !are_three.all_true() {
            return None;
        }
        // Rounding moves an image in proportion to its magnification.
        let brightness = a.magnification - b.magnification - c.magnification;
        let error = (brightness * brightness).mul_add(ROUNDING * ROUNDING, errors[0] + errors[1] + errors[2]);
        if let Some(pair) = Pair::left_by(frame, w, z, error, accuracy, allowed) {
            let [d, e] = pair.roots(frame);
            let converged = (d.parity + e.parity).simd_eq(0.0)
                & (brightness + d.magnification.abs()).simd_lt(accuracy.bright);
            converged.all_true().then_some(())?;
            tally(Solved { roots: [&a, &b, &c, &d, &e], converged });
            return Some(());
        }
        if std::mem::replace(&mut has_tried, true) {
            return None;
        }
        are_settled = [false; 3];
    }
    None
}
