//! Telling magnitudes from flux, and which way is brighter.

use super::ReadError;
use super::layout::{Layout, header_roles};
use super::names::Role;
use super::rows::Row;
use super::table::Table;
use crate::photometry::Scale;

/// The scale that the header states, else the one given, else the one that the numbers leave no doubt of.
pub(super) fn settle(
    table: &Table,
    layout: &Layout,
    rows: &[Row],
    given: Option<Scale>,
    notes: &mut Vec<String>,
) -> Result<Scale, ReadError> {
    if let Some(stated) = layout.scale {
        if given.is_some_and(|given| given != stated) {
            notes
                .push(format!("read as {}, as its column is named; --columns overrules that", stated.word()));
        }
        return Ok(stated);
    }
    if let Some(given) = given {
        return Ok(given);
    }
    let scale = guess(rows).ok_or_else(|| {
        let cause = format!(
            "values around {} could be magnitudes or flux; give --scale magnitude or --scale flux",
            median(rows, |row| row.value)
        );
        ReadError::at(table.top_line(), cause)
    })?;
    notes.push(format!("took the values as {}, from their size (see --scale)", scale.word()));
    Ok(scale)
}

fn guess(rows: &[Row]) -> Option<Scale> {
    let error = median(rows, |row| row.error);
    if median(rows, |row| row.value.abs()) > 40.0 || error > 3.0 {
        return Some(Scale::Flux);
    }
    let strays =
        rows.iter().filter(|row| !(5.0..30.0).contains(&row.value) && !is_placeholder_magnitude(row)).count();
    let is_typical =
        (9.0..27.0).contains(&median(rows, |row| row.value)) && error < 1.0 && 50 * strays <= rows.len();
    // Lensing brightens, so numbers that rise from a baseline are not its magnitudes.
    (is_typical && !leaves_baseline(rows, 1.0)).then_some(Scale::Magnitude)
}

pub(super) fn is_placeholder_magnitude(row: &Row) -> bool {
    row.value.abs() >= 50.0 || row.error >= 9.9
}

/// Whether most rows lie on a flat baseline and the rest leave it mainly in one `direction`, 1 or -1.
pub(super) fn leaves_baseline(rows: &[Row], direction: f64) -> bool {
    let baseline = median(rows, |row| row.value);
    let deviation = |row: &Row| direction * (row.value - baseline) / row.error;
    let with = rows.iter().filter(|row| deviation(row) > 10.0).count();
    let against = rows.iter().filter(|row| deviation(row) < -10.0).count();
    median(rows, |row| deviation(row).abs()) < 3.0 && with >= 5.max(rows.len() / 100) && with > 5 * against
}

/// Whether a flux column grows with the magnitudes beside it, as pySIS difference flux does.
pub(super) fn flux_is_inverted(table: &Table, flux: usize) -> bool {
    let is_magnitude =
        |&(role, column): &(Role, usize)| role == Role::Value(Some(Scale::Magnitude)) && column != flux;
    let Some((_, magnitude)) = header_roles(table).into_iter().find(is_magnitude) else { return false };
    let number = |row: &[&str], column: usize| table.decimal.number(row.get(column)?);
    let step = |pair: &[Vec<&str>], column| Some(number(&pair[1], column)? - number(&pair[0], column)?);
    let products: Vec<f64> =
        table.sample.windows(2).filter_map(|pair| Some(step(pair, flux)? * step(pair, magnitude)?)).collect();
    products.iter().filter(|&&p| p > 0.0).count() > 4 * products.iter().filter(|&&p| p < 0.0).count()
}

/// `rows` must not be empty.
fn median(rows: &[Row], of: impl Fn(&Row) -> f64) -> f64 {
    let mut values: Vec<f64> = rows.iter().map(of).collect();
    *values.select_nth_unstable_by(rows.len() / 2, f64::total_cmp).1
}
