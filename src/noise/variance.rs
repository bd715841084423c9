//! A scatter that follows the seeing, the sky or the airmass more than the given errors do. Its logarithm is linear in them.

use nalgebra::DMatrix;

use super::fitting::{Fitting, Normal, median};
use super::{Coefficient, LEAST_POINTS};

/// Steps of Fisher's scoring, and the most that one changes the logarithm of a variance.
const STEPS: usize = 3;
const LONGEST_STEP: f64 = 1.5;

/// The conditions change no error by more than this factor, down or up.
const GREATEST_CHANGE: [f64; 2] = [0.4, 50.0];

/// Of ln(1 + z^2 / 2) for a normal z: its mean, that mean's slope in ln variance, and its standard deviation. Unlike z^2
/// it lets no lone outlier decide.
const SCORE: [f64; 3] = [0.331, 0.242, 0.355];

pub(super) fn fit(fitting: &mut Fitting<'_>) {
    if fitting.quiet.len() < LEAST_POINTS || fitting.for_variance.is_empty() {
        return;
    }
    let (count, [mean, slope, spread]) = (fitting.for_variance.len(), SCORE);
    for _ in 0..STEPS {
        // A surprise tells of the point's own part of its variance.
        let row = |&place: &usize| {
            let (variance, score) =
                (fitting.variance(place), (0.5 * fitting.surprise(place).powi(2)).ln_1p());
            let slope = slope * variance / (variance + fitting.surprises[place].wandering);
            let values = fitting.for_variance.iter().map(move |column| column.values[place]);
            let aim = fitting.shape[place].ln() + (score - mean) / slope;
            [1.0].into_iter().chain(values).chain([aim]).map(move |value| value * slope / spread)
        };
        let rows = DMatrix::from_row_iterator(
            fitting.unlensed.len(),
            count + 2,
            fitting.unlensed.iter().flat_map(row),
        );
        let normal = Normal::new(&rows);
        // Heavy tails make the scores scatter more than a Gaussian's do.
        let scatter =
            normal.solve(&Vec::from_iter(0..=count)).map_or(1.0, |(_, chi2, _)| chi2 / rows.nrows() as f64);
        let chosen = normal.chosen(1, scatter.max(1.0));
        let Some((coefficients, ..)) = normal.solve(&chosen) else { return };
        let terms = Vec::from_iter(
            chosen
                .iter()
                .zip(&coefficients)
                .skip(1)
                .map(|(place, value)| (&fitting.for_variance[place - 1], *value)),
        );
        let ln_shape =
            |place: usize| terms.iter().map(|(column, value)| value * column.values[place]).sum::<f64>();
        let middle = median(fitting.quiet.iter().map(|&place| ln_shape(place))).unwrap_or(0.0);
        let [least, most] = GREATEST_CHANGE.map(|factor| factor * factor);
        let stepped = |(place, old): (usize, &f64)| {
            let step = (ln_shape(place) - middle - old.ln()).clamp(-LONGEST_STEP, LONGEST_STEP);
            if terms.is_empty() { 1.0 } else { (old * step.exp()).clamp(least, most) }
        };
        fitting.shape = fitting.shape.iter().enumerate().map(stepped).collect();
        fitting.noise.variance =
            terms.iter().map(|&(column, value)| Coefficient { name: column.name.clone(), value }).collect();
        if terms.is_empty() {
            return;
        }
        fitting.noise.factor *= (0.5 * (coefficients[0] + middle).clamp(-LONGEST_STEP, LONGEST_STEP)).exp();
    }
}
