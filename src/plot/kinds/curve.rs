//! A model's magnification, sampled as finely as its shape asks.

use std::ops::RangeInclusive;

use super::highlights::Highlight;
use crate::model::ModelError;
use crate::plot::draw::Xy;
use crate::sorting::SortByValue;

const EVEN_STEPS: usize = 400;
const STEPS_ON_A_HIGHLIGHT: usize = 48;
const HALVINGS: usize = 6;
const MOST_POINTS: usize = 4000;

/// A bend is resolved once it is this share of the curve's height.
const BEND: f64 = 1e-3;

/// (time, magnification), in order.
pub(super) fn sampled(
    magnify: impl Fn(&[f64]) -> Result<Vec<f64>, ModelError>,
    times: &RangeInclusive<f64>,
    highlights: &[Highlight],
) -> Result<Vec<Xy>, ModelError> {
    let evaluate = |times: Vec<f64>| -> Result<Vec<Xy>, ModelError> {
        let values = magnify(&times)?;
        Ok(times.into_iter().zip(values).map(Xy::from).collect())
    };
    let spread = |from: f64, to: f64, steps: usize| {
        (0..=steps).map(move |k| from + (to - from) * k as f64 / steps as f64)
    };
    let around = |&Highlight { time, half_duration, .. }: &Highlight| {
        let reach = 2.0 * half_duration.max(1e-3 * (times.end() - times.start()));
        // An odd number of steps keeps a point source off a fold itself.
        spread(time - reach, time + reach, STEPS_ON_A_HIGHLIGHT + 1).filter(|time| times.contains(time))
    };
    let mut first: Vec<f64> = spread(*times.start(), *times.end(), EVEN_STEPS).collect();
    first.extend(highlights.iter().flat_map(around));
    first.sort_by(f64::total_cmp);
    first.dedup();
    let mut curve = evaluate(first)?;
    let [low, high] =
        [f64::min, f64::max].map(|pick| curve.iter().map(|point| point[1]).reduce(pick).unwrap_or(1.0));
    for _ in 0..HALVINGS {
        let is_bent = |three: &&[Xy]| {
            let ([t0, a0], [t1, a1], [t2, a2]) = (three[0], three[1], three[2]);
            (a0 + (a2 - a0) * (t1 - t0) / (t2 - t0) - a1).abs() > BEND * a1 * (high / low).ln().max(1e-3)
        };
        let halves = |three: &[Xy]| [0, 1].map(|k| 0.5 * (three[k][0] + three[k + 1][0]));
        let mut added: Vec<f64> = curve.windows(3).filter(is_bent).flat_map(halves).collect();
        added.dedup();
        if added.is_empty() || curve.len() + added.len() > MOST_POINTS {
            break;
        }
        curve.extend(evaluate(added)?);
        curve.sort_by_value(|own| own[0]);
    }
    Ok(curve)
}
