//! Flux on the zero point of the magnitudes beside it. A point near zero flux has no magnitude, and the errors of
//! faint magnitudes are skewed, so the flux is the better of the two.

use super::table::Table;
use crate::photometry::flux_of;
use crate::sorting::SortByValue;

/// The magnitudes were made from the flux if this share of them lie within so many errors of one line.
const LEAST_AGREEING: f64 = 0.8;
const AGREEMENT_IN_ERRORS: f64 = 0.3;

/// Larger ones stand for none.
const FAINTEST: f64 = 50.0;

/// Total flux is `zero + gain * flux`. The gain is negative for flux that falls as the star brightens.
#[derive(Clone, Copy)]
pub(super) struct Calibration {
    pub zero: f64,
    pub gain: f64,
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    values.retain(|value| value.is_finite());
    values.sort_by_value(|value| *value);
    values.get(values.len() / 2).copied()
}

impl Calibration {
    /// From the columns of a flux, its error and a magnitude. None unless the one is a linear function of the other.
    pub fn between(table: &Table, columns: [usize; 3]) -> Option<Self> {
        let numbers = table.sample.iter().filter_map(|row| {
            let [flux, error, magnitude] = columns.map(|column| table.number(row, column));
            (flux.is_finite() && error > 0.0 && magnitude.abs() < FAINTEST)
                .then(|| (flux, error, flux_of(magnitude)))
        });
        let mut rows = Vec::from_iter(numbers);
        rows.sort_by_value(|row| row.0);
        let (low, high) = rows.split_at(rows.len() / 2);
        let gain = median(low.iter().zip(high).map(|(a, b)| (b.2 - a.2) / (b.0 - a.0)).collect())?;
        let zero = median(rows.iter().map(|(flux, _, total)| total - gain * flux).collect())?;
        let agreeing = rows.iter().filter(|(flux, error, total)| {
            (zero + gain * flux - total).abs() < AGREEMENT_IN_ERRORS * (gain * error).abs()
        });
        (agreeing.count() as f64 >= LEAST_AGREEING * rows.len() as f64).then_some(Self { zero, gain })
    }
}
