//! A flux that follows the seeing, the sky or the airmass, as where a neighbour's light spills in.

use super::fitting::{Fitting, Normal};
use super::{Coefficient, LEAST_POINTS};

/// The blend and the source come before the columns.
const FLUXES: usize = 2;

pub(super) fn fit(fitting: &mut Fitting<'_>) {
    if fitting.quiet.len() < LEAST_POINTS || fitting.for_trends.is_empty() {
        return;
    }
    let (quiet, columns) = (&fitting.quiet, &fitting.for_trends);
    let whitening = fitting.whitening(&fitting.noise.wanders, quiet);
    let normal = Normal::new(
        &fitting.whitened(&whitening, quiet, columns, |at| fitting.misses[at] + fitting.trend[at]),
    );
    let chosen = normal.chosen(FLUXES, 1.0);
    let Some((coefficients, ..)) = normal.solve(&chosen) else { return };
    let terms = Vec::from_iter(
        chosen
            .iter()
            .zip(&coefficients)
            .skip(FLUXES)
            .map(|(place, value)| (&columns[place - FLUXES], *value)),
    );
    for (place, (trend, miss)) in fitting.trend.iter_mut().zip(&mut fitting.misses).enumerate() {
        let new: f64 = terms.iter().map(|(column, value)| value * column.values[place]).sum();
        (*miss, *trend) = (*miss + *trend - new, new);
    }
    fitting.noise.trends =
        terms.iter().map(|&(column, value)| Coefficient { name: column.name.clone(), value }).collect();
}
