//! Any value as JSON, RON or CSV.

use std::path::Path;

use rhai::{Array, Dynamic, Map};
use serde::ser::Error;
use serde::{Serialize, Serializer};
use serde_json::Value as Json;

use super::{Kind, OrFail, type_name};
use crate::photometry::csv_text;
use crate::script::Fallible;
use crate::script::limits::{DATA_DEPTH, too_deep};

const MOST_COLUMNS: usize = 1000;

/// A value as serde should see it, objects within it included.
#[derive(Clone, Copy)]
pub(super) struct Exported<'a> {
    value: &'a Dynamic,
    depth: usize,
    must_be_finite: bool,
}

impl<'a> Exported<'a> {
    fn new(value: &'a Dynamic) -> Self {
        Self { value, depth: 0, must_be_finite: false }
    }

    pub fn finite(value: &'a Dynamic) -> Self {
        Self { must_be_finite: true, ..Self::new(value) }
    }

    fn within<'b>(self, value: &'b Dynamic) -> Exported<'b> {
        Exported { value, depth: self.depth + 1, must_be_finite: self.must_be_finite }
    }
}

#[cfg(feature = "python")]
pub(in crate::script) fn as_data(value: &Dynamic) -> impl Serialize {
    Exported::new(value)
}

impl Serialize for Exported<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let value = self.value;
        if self.depth > DATA_DEPTH {
            Err(S::Error::custom(too_deep()))
        } else if let Some(array) = value.read_lock::<Array>() {
            serializer.collect_seq(array.iter().map(|item| self.within(item)))
        } else if let Some(map) = value.read_lock::<Map>() {
            serializer.collect_map(map.iter().map(|(key, item)| (key.as_str(), self.within(item))))
        } else if let Some(kind) = Kind::of(value) {
            (kind.view)(value).serialize(serializer)
        } else if self.must_be_finite && value.as_float().is_ok_and(|it| !it.is_finite()) {
            Err(S::Error::custom(format!("{value} is not a finite number")))
        } else if value.is_variant() || value.is_fnptr() || value.is_timestamp() {
            Err(S::Error::custom(format!("a {} is not data", type_name(value))))
        } else {
            value.serialize(serializer)
        }
    }
}

#[derive(Clone, Copy)]
pub(in crate::script) enum Format {
    Csv,
    Json,
    Ron,
}

impl Format {
    pub fn of(path: &str) -> Fallible<Self> {
        match Path::new(path).extension().map(|it| it.to_string_lossy().to_lowercase()).as_deref() {
            Some("csv") => Ok(Self::Csv),
            Some("json") => Ok(Self::Json),
            Some("ron") => Ok(Self::Ron),
            Some("tex") => Err("LaTeX is text: write `.to_latex().save(...)`".into()),
            _ => {
                Err(format!("cannot tell the format of {path:?}: end its name with .csv, .json or .ron")
                    .into())
            }
        }
    }

    /// With no line break at the end.
    pub fn write(self, value: &Dynamic) -> Fallible<String> {
        match self {
            Self::Json => serde_json::to_string(&Exported::new(value)).or_fail(),
            Self::Ron => {
                let layout = ron::ser::PrettyConfig::new().depth_limit(2);
                ron::Options::default()
                    .without_recursion_limit()
                    .to_string_pretty(&Exported::new(value), layout)
                    .or_fail()
            }
            Self::Csv => {
                let own = Kind::of(value).and_then(|kind| kind.table.as_ref());
                Ok(own.map_or_else(|| table(value), |table| table(value))?.trim_end_matches('\n').into())
            }
        }
    }
}

/// Makes the folder if it is missing.
pub(in crate::script) fn write_file(path: &str, text: &str) -> Fallible<()> {
    let folder = Path::new(path).parent().map_or(Ok(()), std::fs::create_dir_all);
    folder
        .and_then(|()| std::fs::write(path, text))
        .map_err(|error| format!("cannot write {path}: {error}").into())
}

/// A table of flat structs. Pass any text of the user's through [`csv_text`].
pub(in crate::script) fn csv_of(rows: impl IntoIterator<Item: Serialize>) -> Fallible<String> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.into_iter().try_for_each(|row| writer.serialize(row)).or_fail()?;
    String::from_utf8(writer.into_inner().or_fail()?).or_fail()
}

/// A table of structs that serialise as maps, which the `csv` crate cannot write.
pub(in crate::script) fn csv_of_nested(rows: &[impl Serialize]) -> Fallible<String> {
    let row = |row| {
        let mut cells = Cells::new();
        flatten_json(&serde_json::to_value(row).or_fail()?, "", &mut cells);
        Ok(cells)
    };
    table_of(rows.iter().map(row))
}

type Cells = Vec<(String, String)>;

fn joined(column: &str, part: impl ToString) -> String {
    if column.is_empty() { part.to_string() } else { format!("{column}.{}", part.to_string()) }
}

fn flatten_json(json: &Json, column: &str, cells: &mut Cells) {
    match json {
        Json::Array(items) => {
            items.iter().enumerate().for_each(|(at, it)| flatten_json(it, &joined(column, at), cells))
        }
        Json::Object(fields) => {
            fields.iter().for_each(|(key, it)| flatten_json(it, &joined(column, key), cells))
        }
        Json::String(text) => cells.push((column.into(), csv_text(text))),
        Json::Null => cells.push((column.into(), String::new())),
        _ => cells.push((column.into(), json.to_string())),
    }
}

/// JSON has no infinity, so plain floats do not go through it.
fn flatten(item: Exported, column: &str, cells: &mut Cells) -> Fallible<()> {
    if item.depth > DATA_DEPTH {
        return Err(too_deep().into());
    } else if let Ok(float) = item.value.as_float() {
        cells.push((column.into(), format!("{float:?}")));
    } else if let Some(array) = item.value.read_lock::<Array>() {
        array
            .iter()
            .enumerate()
            .try_for_each(|(at, it)| flatten(item.within(it), &joined(column, at), cells))?;
    } else if let Some(map) = item.value.read_lock::<Map>() {
        map.iter().try_for_each(|(key, it)| flatten(item.within(it), &joined(column, key), cells))?;
    } else {
        flatten_json(&serde_json::to_value(item).or_fail()?, column, cells);
    }
    Ok(())
}

/// An array's items, the rows across a map of arrays, or else the value alone.
fn rows(value: &Dynamic) -> Fallible<Array> {
    if let Some(array) = value.read_lock::<Array>() {
        return Ok(array.clone());
    }
    let Some(map) = value.read_lock::<Map>().filter(|map| map.values().all(Dynamic::is_array)) else {
        return Ok(vec![value.clone()]);
    };
    let columns: Vec<_> = map.iter().map(|(key, column)| (key, column.clone_cast::<Array>())).collect();
    let length = columns.first().map_or(0, |(_, column)| column.len());
    if let Some((key, column)) = columns.iter().find(|(_, column)| column.len() != length) {
        return Err(format!(
            "the column `{key}` has {} rows, and `{}` has {length}",
            column.len(),
            columns[0].0
        )
        .into());
    }
    let row =
        |at: usize| columns.iter().map(|(key, column)| ((*key).clone(), column[at].clone())).collect::<Map>();
    Ok((0..length).map(|at| row(at).into()).collect())
}

fn table(value: &Dynamic) -> Fallible<String> {
    table_of(rows(value)?.iter().map(|row| {
        let mut cells = Cells::new();
        flatten(Exported::new(row), "", &mut cells).map(|()| cells)
    }))
}

fn table_of(rows: impl Iterator<Item = Fallible<Cells>>) -> Fallible<String> {
    let (mut columns, mut records) = (Vec::<String>::new(), Vec::new());
    for cells in rows {
        let mut record = Vec::new();
        for (column, cell) in cells? {
            let at = columns.iter().position(|known| *known == column).unwrap_or(columns.len());
            if at == MOST_COLUMNS {
                return Err(
                    format!("a table may have at most {MOST_COLUMNS} columns; use JSON or RON").into()
                );
            }
            columns.extend((at == columns.len()).then_some(column));
            record.resize(record.len().max(at + 1), String::new());
            record[at] = cell;
        }
        records.push(record);
    }
    records.iter_mut().for_each(|record| record.resize(columns.len(), String::new()));
    let header: Vec<_> =
        columns.iter().map(|name| if name.is_empty() { "value".into() } else { csv_text(name) }).collect();
    if columns.is_empty() { Ok(String::new()) } else { csv_of(std::iter::once(header).chain(records)) }
}
