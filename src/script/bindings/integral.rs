//! Integrating a density that a script gives.

use super::prelude::*;
use crate::prior::ln_sum_exp;
use crate::script::callable::Callable;

const STEPS: usize = 4000;

fn ln_midpoint_rule(f: &Callable, low: f64, high: f64, steps: usize) -> Fallible<f64> {
    let is_logarithmic = low > 0.0 && high > 10.0 * low;
    let [from, to] = [low, high].map(|end| if is_logarithmic { end.ln() } else { end });
    let width = (to - from) / steps as f64;
    let term = |step: usize| {
        let middle = from + (step as f64 + 0.5) * width;
        let (x, ln_stretch) = if is_logarithmic { (middle.exp(), middle) } else { (middle, 0.0) };
        Ok(f.number(&[x.into()])? + ln_stretch)
    };
    Ok(ln_sum_exp((0..steps).map(term).collect::<Fallible<Vec<f64>>>()?) + width.ln())
}

pub(super) fn subject() -> Subject {
    Subject::new("Integrals", exported_module!(api))
}

#[export_module]
mod api {
    /// The logarithm of the integral of exp(f(x)) from `low` to `high`, for normalising a density. It takes 4,000
    /// points at the middles of equal steps, which are steps in ln x if `low` is positive and `high` over ten times
    /// that. It refuses a function that those points do not resolve.
    ///
    /// ```rhai
    /// ln_integral(|x| -0.5 * x ** 2, -10, 10) - 0.5 * ln(2 * PI())
    /// ```
    #[rhai_fn(return_raw)]
    pub fn ln_integral(context: NativeCallContext, f: Dynamic, low: f64, high: f64) -> Fallible<f64> {
        if !(low < high && (high - low).is_finite()) {
            return Err(format!("the range must be finite and rising, not {low} to {high}").into());
        }
        let f = Callable::new(&context, f, 1)?;
        let [coarse, fine] = [STEPS / 2, STEPS].map(|steps| ln_midpoint_rule(&f, low, high, steps));
        let (coarse, fine) = (coarse?, fine?);
        if coarse == fine || (coarse - fine).abs() < 0.01 {
            return Ok(fine);
        }
        Err(format!("the function is too sharp to integrate from {low} to {high}; narrow the range").into())
    }
}
