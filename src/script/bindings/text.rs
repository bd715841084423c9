//! What recipes and modules need to read their options and to print their results.

use super::prelude::*;
use crate::script::values::{Length, describe};
use crate::search::Estimate;

const MOST_PLACES: usize = 17;

fn places_from(places: i64) -> Fallible<usize> {
    let valid = usize::try_from(places).ok().filter(|places| *places <= MOST_PLACES);
    valid.ok_or_else(|| format!("`places` must be from 0 to {MOST_PLACES}, not {places}").into())
}

fn cells(row: Dynamic) -> Fallible<Vec<String>> {
    let text =
        |cell: Dynamic| if cell.is_string() { cell.to_string() } else { describe(&cell, Length::Short) };
    Ok(argument::<Array>("a row", row)?.into_iter().map(text).collect())
}

/// The first column to the left and the others to the right. A row of one cell is a heading, and sets no width.
pub(super) fn aligned(rows: &[Vec<String>]) -> String {
    let mut widths = vec![0; rows.iter().map(Vec::len).max().unwrap_or(0)];
    for row in rows.iter().filter(|row| row.len() > 1) {
        widths.iter_mut().zip(row).for_each(|(width, cell)| *width = cell.chars().count().clamp(*width, 200));
    }
    let line = |row: &Vec<String>| {
        let padded = row.iter().zip(&widths).enumerate().map(|(column, (cell, &width))| match column {
            0 => format!("{cell:width$}"),
            _ => format!("   {cell:>width$}"),
        });
        padded.collect::<String>().trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

pub(super) fn subject() -> Subject {
    Subject::new("Text and options", exported_module!(api))
}

#[export_module]
mod api {
    /// A number as text, with this many decimal places.
    ///
    /// ```rhai
    /// fixed(PI(), 2)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn fixed(number: f64, places: i64) -> Fallible<String> {
        Ok(format!("{number:.*}", places_from(places)?))
    }

    /// A number as text, with this many decimal places and a power of ten.
    ///
    /// ```rhai
    /// scientific(0.000566, 2)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn scientific(number: f64, places: i64) -> Fallible<String> {
        Ok(format!("{number:.*e}", places_from(places)?))
    }

    /// A value and its error as text, to two digits of the error.
    ///
    /// ```rhai
    /// plus_minus(73.3712, 5.4498)
    /// ```
    pub fn plus_minus(value: f64, error: f64) -> String {
        Estimate { name: String::new(), value, error }.to_string()
    }

    /// Rows of cells as text, in aligned columns. A row of one cell is a heading.
    ///
    /// ```rhai
    /// print(columns([["", "true", "found"], ["tE", 27.2, plus_minus(27.93, 0.61)]]));
    /// ```
    #[rhai_fn(return_raw)]
    pub fn columns(rows: Array) -> Fallible<String> {
        Ok(aligned(&rows.into_iter().map(cells).collect::<Fallible<Vec<_>>>()?))
    }

    /// The defaults, changed by the options. A key that has no default is an error, which names the function and
    /// suggests the nearest key.
    ///
    /// ```rhai
    /// with_defaults("zoom", #{ count: 9 }, #{ count: 5, reach: 2 })
    /// ```
    #[rhai_fn(return_raw)]
    pub fn with_defaults(function: &str, options: Map, defaults: Map) -> Fallible<Map> {
        let keys: Vec<&str> = defaults.keys().map(|key| key.as_str()).collect();
        let options = Options::new(function, options, &keys)?;
        Ok(defaults
            .iter()
            .map(|(key, default)| (key.clone(), options.raw(key).unwrap_or(default).clone()))
            .collect())
    }
}
