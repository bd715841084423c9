//! Tables that are not plain text, as the rows of text that the rest of the reader takes.

mod fits;
pub(super) mod parquet;
mod votable;

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

pub(crate) use self::parquet::split_events;
use super::names::measurement_roles;
use super::services::Service;
use super::{MAX_BYTES, MAX_COLUMNS, MAX_POINTS, ReadError, ReadOptions};
use crate::photometry::csv_table;
use crate::photometry::summary::{counted, printable};

/// No cell holds it, since it is a control character.
pub(super) const SEPARATOR: char = '\x1f';

#[derive(Default)]
pub(super) struct Sheet {
    /// Only where a file has several.
    pub title: Option<String>,
    /// A line of "KEY = value" each.
    pub keywords: String,
    /// Each with any unit in brackets.
    pub names: Vec<String>,
    pub rows: String,
    count: usize,
}

impl Sheet {
    fn new(title: Option<&str>, names: Vec<String>) -> Result<Self, ReadError> {
        if names.len() > MAX_COLUMNS {
            return Err(ReadError::new(format!("the table is over the limit of {MAX_COLUMNS} columns")));
        }
        Ok(Self { title: title.map(printable), names, ..Self::default() })
    }

    fn add_keyword(&mut self, key: &str, value: &str) {
        self.keywords += &printable(&format!("{key} = {value}"));
        self.keywords.push('\n');
    }

    fn push(&mut self, cells: impl Iterator<Item = impl AsRef<str>>) -> Result<(), ReadError> {
        for cell in cells {
            let cell = printable(cell.as_ref());
            // The mark of a comment means nothing here.
            let cell = cell.trim_start_matches(['#', '%', '!', '\\', '/', ' ']);
            if cell.contains('"') {
                self.rows += csv_table([vec![cell.into()]]).trim_end();
            } else {
                self.rows += cell;
            }
            self.rows.push(SEPARATOR);
        }
        self.rows.push('\n');
        self.count += 1;
        check_size(self.count, self.rows.len())
    }
}

fn check_size(rows: usize, bytes: usize) -> Result<(), ReadError> {
    if rows > MAX_POINTS || bytes as u64 > MAX_BYTES {
        return Err(ReadError::new(format!("the table is over the limit of {MAX_POINTS} rows or 1 GiB")));
    }
    Ok(())
}

fn with_unit(name: &str, unit: Option<&str>) -> String {
    unit.filter(|unit| !unit.trim().is_empty())
        .map_or(name.into(), |unit| format!("{name} [{}]", unit.trim()))
}

fn damaged(kind: &str, cause: impl std::fmt::Display) -> ReadError {
    ReadError::new(format!("this {kind} is damaged: {cause}"))
}

/// Other people's decoders may panic on a damaged file. That becomes an error, and prints nothing.
fn guarded<T>(kind: &str, decode: impl FnOnce() -> Result<T, ReadError>) -> Result<T, ReadError> {
    thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |about| {
            if !IS_GUARDED.get() {
                usual(about);
            }
        }));
    });
    IS_GUARDED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(decode));
    IS_GUARDED.set(false);
    outcome.unwrap_or_else(|_| Err(damaged(kind, "its parts do not agree")))
}

pub(super) fn parquet_sheet(
    source: impl ::parquet::file::reader::ChunkReader + 'static,
    options: &ReadOptions,
) -> Result<Sheet, ReadError> {
    guarded(parquet::KIND, || parquet::sheet(source, options))
}

pub(super) fn holds_tables(bytes: &[u8]) -> bool {
    bytes.starts_with(fits::MARK) || bytes.starts_with(parquet::MARK) || votable::is_one(bytes)
}

/// The tables that hold a light curve, by their columns' names; or else the first that has rows.
pub(super) fn sheets(
    bytes: Vec<u8>,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Vec<Sheet>, ReadError> {
    let mut all = if bytes.starts_with(fits::MARK) {
        guarded(fits::KIND, || fits::sheets(&bytes))?
    } else if bytes.starts_with(parquet::MARK) {
        vec![parquet_sheet(bytes::Bytes::from(bytes), options)?]
    } else {
        votable::sheets(&super::text::decoded(&bytes, options.encoding)?)?
    };
    all.retain(|sheet| sheet.count > 0);
    let is_curve =
        |own: &Sheet| measurement_roles(&own.names) == 3 || Service::with_columns(&own.names).is_some();
    let count = all.len();
    if all.iter().any(is_curve) {
        all.retain(is_curve)
    } else {
        all.truncate(1)
    }
    if all.len() < count {
        notes.push(format!("passed over {} with no light curve", counted(count - all.len(), "table")));
    }
    match &mut all[..] {
        [] => return Err(ReadError::new("the file holds no data")),
        [only] => only.title = None,
        _ => {}
    }
    Ok(all)
}
