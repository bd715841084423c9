//! Telling magnitudes from flux, and which way is brighter.

use std::ops::Range;

use super::ReadError;
use super::error::excerpt;
use super::layout::{Layout, header_roles};
use super::names::{self, Role};
use super::rows::Row;
use super::table::Table;
use crate::photometry::{Point, Scale};

/// From a bright alert to a faint source as a space telescope sees it in the blue.
const USUAL_MAGNITUDES: Range<f64> = 9.0..29.5;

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

/// Refuses numbers that cannot be on `scale` as they stand.
pub(super) fn check(table: &Table, layout: &Layout, rows: &[Row], scale: Scale) -> Result<(), ReadError> {
    let names = [layout.value, layout.error.unwrap_or(layout.value)].map(|column| table.name(column));
    let cause = if let Some(name) = names.into_iter().find(|name| names::has_scaled_unit(name)) {
        format!("{} is in millimagnitudes or per cent; convert it to magnitudes or flux", excerpt(name))
    } else if scale == Scale::Flux && names::differ_in_unit(names[0], names[1]) {
        format!("{} and {} are in different units; convert one", excerpt(names[0]), excerpt(names[1]))
    } else if scale == Scale::Magnitude && !could_be_magnitudes(rows) {
        "most values or errors are too large for magnitudes; if they are flux, give --scale flux, \
         or --columns as in \"time=1,flux=2,err=3\""
            .into()
    } else {
        return Ok(());
    };
    Err(ReadError::at(table.top_line(), cause))
}

fn guess(rows: &[Row]) -> Option<Scale> {
    if !could_be_magnitudes(rows) {
        return Some(Scale::Flux);
    }
    let (error, is_placeholder) = (median(rows, |row| row.error), placeholder_test(rows));
    let strays = rows.iter().filter(|row| !(5.0..32.0).contains(&row.value) && !is_placeholder(row)).count();
    let is_typical =
        USUAL_MAGNITUDES.contains(&median(rows, |row| row.value)) && error < 1.0 && 50 * strays <= rows.len();
    // Lensing brightens, so numbers that rise from a baseline are not its magnitudes.
    let rises = leaves_baseline(&Vec::from_iter(rows.iter().map(Row::as_written)), 1.0);
    ((is_typical && !rises) || brighten_downward(rows)).then_some(Scale::Magnitude)
}

/// Magnitudes of any zero point: they reach far further below their median than above it, and their errors are
/// smaller there. Reversed flux does the first, but its errors do not shrink.
fn brighten_downward(rows: &[Row]) -> bool {
    const LEAST_ROWS: usize = 10;
    const DEPTH_IN_ERRORS: f64 = 8.0;
    const GREATEST_DEPTH: f64 = 12.0;
    let mut sorted = Vec::from_iter(rows.iter().filter(|row| !is_placeholder_magnitude(row)));
    sorted.sort_by(|a, b| a.value.total_cmp(&b.value));
    let count = sorted.len();
    if count < LEAST_ROWS {
        return false;
    }
    // The second from each end, so that no outlier decides.
    let [low, middle, high] = [1, count / 2, count - 2].map(|rank| sorted[rank].value);
    let deep = sorted.partition_point(|row| row.value < 0.5 * (low + middle)).max(1);
    let [bright, usual] = [&sorted[..deep], &sorted[count / 2..]].map(|own| median(own, |row| row.error));
    (DEPTH_IN_ERRORS * usual..GREATEST_DEPTH).contains(&(middle - low))
        && middle - low > 2.0 * (high - middle)
        && bright < 0.9 * usual
}

/// Whether they are a measurement, and no placeholder. Near zero flux, difference imaging gives real errors of over ten.
pub(super) fn is_magnitude(value: f64, error: f64) -> bool {
    value.abs() < 50.0 && error > 0.0 && error < 50.0 && !(9.99..10.0).contains(&error)
}

fn is_placeholder_magnitude(row: &Row) -> bool {
    !is_magnitude(row.value, row.error)
}

/// A test for the rows that stand in for a missing magnitude, as 0 or -9.999 do among faint stars.
pub(super) fn placeholder_test(rows: &[Row]) -> impl Fn(&Row) -> bool + use<> {
    let is_faint = USUAL_MAGNITUDES.contains(&median(rows, |row| row.value));
    move |row| is_placeholder_magnitude(row) || (is_faint && row.value <= 0.0)
}

fn could_be_magnitudes(rows: &[Row]) -> bool {
    median(rows, |row| row.value.abs()) <= 40.0 && median(rows, |row| row.error) <= 3.0
}

/// Whether most rows lie on a flat baseline and the rest leave it mainly in one `direction`, 1 or -1.
pub(super) fn leaves_baseline(rows: &[Point], direction: f64) -> bool {
    let baseline = median(rows, |row| row.flux);
    let deviation = |row: &Point| direction * (row.flux - baseline) / row.error;
    let with = rows.iter().filter(|row| deviation(row) > 10.0).count();
    let against = rows.iter().filter(|row| deviation(row) < -10.0).count();
    median(rows, |row| deviation(row).abs()) < 3.0 && with >= 5.max(rows.len() / 100) && with > 5 * against
}

/// Without its header, pySIS still has flux, error, magnitude, error.
pub(super) fn unnamed_magnitude(table: &Table, flux: usize) -> Option<usize> {
    let count = |column: usize, usual: Range<f64>| {
        table.sampled(column).iter().filter(|value| usual.contains(value)).count()
    };
    let usual = count(flux + 2, USUAL_MAGNITUDES).min(count(flux + 3, 0.0..USUAL_MAGNITUDES.start));
    (table.header.is_none() && 2 * usual > table.sample.len()).then_some(flux + 2)
}

/// Whether a flux column grows with the magnitudes beside it, as pySIS difference flux does. None if they do not tell.
pub(super) fn flux_is_inverted(table: &Table, flux: usize) -> Option<bool> {
    let is_its_magnitude = |&(role, column): &(Role, usize)| {
        role == Role::Value(Some(Scale::Magnitude))
            && column != flux
            && table.band(column) == table.band(flux)
    };
    let named = header_roles(table).into_iter().find(is_its_magnitude).map(|(_, column)| column);
    let magnitude = named.or(unnamed_magnitude(table, flux))?;
    let pairs = table.sampled_pairs(flux, magnitude);
    let products: Vec<f64> =
        pairs.windows(2).map(|two| (two[1].0 - two[0].0) * (two[1].1 - two[0].1)).collect();
    let [with, against] = [1.0, -1.0].map(|sign| products.iter().filter(|&&own| sign * own > 0.0).count());
    (with > 4 * against).then_some(true).or((against > 4 * with).then_some(false))
}

/// `rows` must not be empty.
fn median<T>(rows: &[T], of: impl Fn(&T) -> f64) -> f64 {
    let mut values: Vec<f64> = rows.iter().map(of).collect();
    *values.select_nth_unstable_by(rows.len() / 2, f64::total_cmp).1
}
