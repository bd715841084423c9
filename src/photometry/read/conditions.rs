//! Which columns hold the seeing, the sky and the airmass.

use std::ops::Range;

use super::layout::Layout;
use super::names::Aside;
use super::table::Table;
use super::{asides, scale};
use crate::photometry::Condition;

/// Where no header names them, OGLE, MOA and KMTNet all give them in this order, with medians in these ranges.
const UNNAMED: [Range<f64>; 3] = [0.3..30.0, 30.0..f64::INFINITY, 1.0..4.0];

/// A column that follows the value more closely than this is the light curve in another form.
const GREATEST_CORRELATION: f64 = 0.7;

fn follows_the_value(table: &Table, column: usize, value: usize) -> bool {
    let pairs = table.sampled_pairs(column, value);
    let mean = |of: &dyn Fn(&(f64, f64)) -> f64| pairs.iter().map(of).sum::<f64>() / pairs.len() as f64;
    let (x, y) = (mean(&|pair| pair.0), mean(&|pair| pair.1));
    let spreads = mean(&|pair| (pair.0 - x).powi(2)) * mean(&|pair| (pair.1 - y).powi(2));
    mean(&|pair| (pair.0 - x) * (pair.1 - y)).abs() > GREATEST_CORRELATION * spreads.sqrt()
}

/// The first columns of numbers after the measurement, if they look like a seeing and a sky.
fn unnamed(table: &Table, layout: &Layout) -> Option<[Option<usize>; 3]> {
    let error = layout.error.filter(|&error| [layout.time, layout.value, error] == [0, 1, 2])?;
    let last = scale::unnamed_magnitude(table, layout.value).map_or(error, |magnitude| magnitude + 1);
    let mut later = (last + 1..table.width).filter(|&column| table.has_numbers(column));
    let columns = UNNAMED.map(|usual| {
        later.next().filter(|&column| {
            let values = table.sampled(column);
            column >= table.names().len()
                && 2 * values.iter().filter(|value| usual.contains(value)).count() > values.len()
                && table.varies(column)
                && !follows_the_value(table, column, layout.value)
        })
    });
    (columns[0].is_some() && columns[1].is_some()).then_some(columns)
}

/// For each of [`Condition::ALL`].
pub(super) fn columns(table: &Table, layout: &Layout, notes: &mut Vec<String>) -> [Option<usize>; 3] {
    let named = Condition::ALL.map(|condition| asides::column(table, Aside::Condition(condition)));
    let Some(guessed) = unnamed(table, layout).filter(|_| named == [None; 3]) else { return named };
    let taken = Condition::ALL.iter().zip(guessed).filter_map(|(condition, column)| {
        Some(format!("column {} as the {}", column? + 1, condition.name()))
    });
    notes.push(format!("took {}", Vec::from_iter(taken).join(", ")));
    guessed
}
