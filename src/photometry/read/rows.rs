//! The rows of a table as numbers, before any conversion.

use std::collections::{BTreeMap, HashMap};

use super::asides::{self, Flag};
use super::cells::{
    self, Cell, Separator, could_be_thousands, count_numeric, is_limit, is_numeric, is_summary,
};
use super::error::excerpt;
use super::layout::Layout;
use super::names::{self, Aside, Role, measurement_roles};
use super::table::{Line, Table, names_in};
use super::{FULL_DATES, MAX_DATASETS, ReadError};
use crate::photometry::summary::counted;
use crate::photometry::{Condition, Conditions, Point, Scale, flux_of};

pub(super) struct Row {
    pub line: usize,
    /// An index into `Rows::sources`.
    pub source: usize,
    pub time: f64,
    pub value: f64,
    pub error: f64,
    /// Whether a magnitude is that of a negative difference flux.
    pub is_negative: bool,
    /// The observer's position, as it is written.
    pub place: Option<Box<[f64; 3]>>,
    pub conditions: Conditions,
}

impl Row {
    /// With the value in place of the flux.
    pub fn as_written(&self) -> Point {
        Point::new(self.time, self.value, self.error)
    }
}

/// The telescope, reference image and band of a row; any may be empty.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Source {
    pub telescope: String,
    pub reference: String,
    pub band: String,
}

/// The lines left out, by the reason for it.
#[derive(Default)]
pub(super) struct Skipped(BTreeMap<String, Vec<usize>>);

impl Skipped {
    pub fn add(&mut self, line: usize, reason: &str) {
        self.0.entry(reason.into()).or_default().push(line);
    }

    pub fn sentences(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|(reason, lines)| {
            format!("skipped {} with {reason}, the first at line {}", counted(lines.len(), "row"), lines[0])
        })
    }
}

const PLACEHOLDER_VALUES: [f64; 4] = [99.999, -99.999, -9999.0, -99999.0];
pub(super) const PLACEHOLDER: &str = "a placeholder such as 99.999";

#[derive(Default)]
pub(super) struct Rows {
    pub rows: Vec<Row>,
    pub sources: Vec<Source>,
    pub skipped: Skipped,
}

impl Rows {
    /// `conditions` are the columns of each of [`Condition::ALL`].
    pub fn read(
        table: &Table,
        layout: &Layout,
        flags: &[Flag],
        conditions: [Option<usize>; 3],
    ) -> Result<Self, ReadError> {
        let sign = sign_column(table, layout);
        let zero_point =
            asides::column(table, Aside::ZeroPoint).filter(|_| layout.scale != Some(Scale::Magnitude));
        let is_difference = sign.is_some() || zero_point.is_some();
        let references = Vec::from_iter(
            (0..table.names().len())
                .filter(|&column| is_difference && Aside::of(table.name(column)) == Some(Aside::Reference)),
        );
        let observer = asides::observer_columns(table);
        // Among full dates, 0 stands for a date that is not known.
        let has_full_dates = table.sampled(layout.time).iter().any(|time| FULL_DATES.contains(time));
        let mut read = Self::default();
        let mut known: HashMap<Source, usize> = HashMap::new();
        for line in &table.body {
            let cells = table.separator.split(line.text);
            if line.is_comment() || count_numeric(&cells) == 0 {
                if !repeats_header(table, line)? && !line.is_comment() {
                    read.skipped.add(line.number, "no measurement");
                }
                continue;
            }
            let cell = |column: usize| cells::at(&cells, column);
            let number = |column: usize| table.number(&cells, column);
            let flagged = flags.iter().find(|flag| flag.is_raised(&cells)).map(|flag| flag.reason.as_str());
            if let Some(reason) =
                flagged.or(is_limit(cell(layout.value)).then_some("a limit in place of a value"))
            {
                read.skipped.add(line.number, reason);
                continue;
            }
            let Some([time, value, error]) = numbers(table, layout, line, &cells)? else {
                read.skipped.add(line.number, "no measurement");
                continue;
            };
            let unit = zero_point.map_or(1.0, |column| flux_of(number(column)));
            let (value, error) = (unit * value, unit * error);
            if ![time, value, error].iter().all(|number| number.is_finite()) {
                read.skipped.add(line.number, "NaN or a missing value");
            } else if time == 0.0 && has_full_dates {
                read.skipped.add(line.number, "no date");
            } else if PLACEHOLDER_VALUES.contains(&value) || error == 99.999 {
                read.skipped.add(line.number, PLACEHOLDER);
            } else if error <= 0.0 {
                read.skipped.add(line.number, "an error that is not positive");
            } else {
                let source = *known.entry(source_of(table, layout, &references, &cells)).or_insert_with_key(
                    |source| {
                        read.sources.push(source.clone());
                        read.sources.len() - 1
                    },
                );
                let is_negative = sign.is_some_and(|column| {
                    ["-1", "negative"].contains(&cell(column)) || asides::truth(cell(column)) == Some(false)
                });
                let place = observer.map(|columns| Box::new(columns.map(number)));
                let conditions = Conditions::new(|condition: Condition| {
                    conditions[condition as usize].map(number).filter(|value| condition.is_possible(*value))
                });
                read.rows.push(Row {
                    line: line.number,
                    source,
                    time,
                    value,
                    error,
                    is_negative,
                    place,
                    conditions,
                });
            }
            if known.len() > MAX_DATASETS {
                break;
            }
        }
        if known.len() > MAX_DATASETS || (known.len() > 10 && 2 * known.len() > read.rows.len()) {
            let cause = format!(
                "the telescope and band columns split the rows into too many datasets (the limit is {MAX_DATASETS}); \
                 give --columns with dataset=COLUMN or dataset=none"
            );
            return Err(ReadError::at(table.top_line(), cause));
        }
        Ok(read)
    }
}

/// The column that gives each magnitude a sign, if they are those of difference flux.
pub(super) fn sign_column(table: &Table, layout: &Layout) -> Option<usize> {
    let written = table.names().get(layout.value)?;
    asides::column(table, Aside::Sign).filter(|_| names::is_of_a_difference(written))
}

fn source_of(table: &Table, layout: &Layout, references: &[usize], cells: &[Cell]) -> Source {
    let text = |column: &usize| {
        // A no-break or doubled space must not make a second telescope.
        let words: Vec<&str> = cells.get(*column)?.split_whitespace().collect();
        (!words.is_empty()).then(|| words.join(" "))
    };
    let band = layout.band.as_ref().and_then(text).unwrap_or_default();
    Source {
        telescope: layout.dataset.iter().filter_map(text).collect::<Vec<_>>().join(" "),
        reference: references.iter().filter_map(text).collect::<Vec<_>>().join("-"),
        band: table.service.map_or(band.as_str(), |own| own.band(&band)).into(),
    }
}

/// Files joined end to end repeat their header. A different one would change what the columns mean.
fn repeats_header(table: &Table, line: &Line) -> Result<bool, ReadError> {
    if line.is_comment() && count_numeric(&table.separator.split(line.text)) >= 2 {
        return Ok(false);
    }
    let names = names_in(line, &table.separator);
    if measurement_roles(&names) < 3 || Role::of(&names[0]).is_none() {
        return Ok(false);
    }
    if names == table.names() {
        return Ok(true);
    }
    Err(ReadError::at(
        line.number,
        "a second, different header starts here; put each table in a file of its own",
    ))
}

/// Time, value and error, NaN where missing; `None` for a line of text such as a footer.
fn numbers(
    table: &Table,
    layout: &Layout,
    line: &Line,
    cells: &[Cell],
) -> Result<Option<[f64; 3]>, ReadError> {
    let columns = [layout.time, layout.value, layout.error.unwrap_or(layout.value)];
    let cell = |column: usize| cells::at(cells, column);
    let mut numbers = columns.map(|column| table.decimal.number(cell(column)));
    if let Some(assumed) = table.service.and_then(|own| own.assumed_error).filter(|_| layout.error.is_none())
    {
        numbers[2] = numbers[1].map(assumed);
    }
    if is_summary(cells)
        || (numbers[0].is_none() && !is_numeric(cell(layout.time)) && count_numeric(cells) < 2)
    {
        return Ok(None);
    }
    let expected = table.width.max(table.names().len());
    let shifted = match table.separator {
        // With spaces, a cell that is missing or split in two moves its neighbours.
        Separator::Spaces if cells.len() < table.width => cells.len() >= 3,
        Separator::Spaces => cells.len() > expected && count_numeric(&cells[expected..]) > 0,
        _ => {
            let declared = table
                .header
                .as_ref()
                .filter(|header| !header.is_comment)
                .map_or(expected, |header| header.names.len());
            cells.len() > declared && count_numeric(&cells[declared..]) > 0
        }
    };
    if shifted {
        let cause = format!(
            "the row has {} cells, unlike the header or the other rows, so its columns cannot be told apart: {}",
            cells.len(),
            excerpt(line.text)
        );
        return Err(ReadError::at(line.number, cause));
    }
    match numbers.iter().position(Option::is_none).map(|place| columns[place]) {
        None => Ok(Some(numbers.map(|number| number.unwrap_or(f64::NAN)))),
        Some(column) => {
            let fault = if is_numeric(cell(column)) && could_be_thousands(cell(column)) {
                "could be a decimal or have a thousands separator"
            } else if is_numeric(cell(column)) {
                "has another decimal mark than the rest"
            } else if is_numeric(cell(column).trim_matches(['(', ')'])) {
                "is in brackets, which could mean a negative number, a limit or a doubt"
            } else {
                "is not a number"
            };
            let cause = format!(
                "{} in column {} {fault}; mend the row, start it with #, or check --columns",
                excerpt(cell(column)),
                column + 1
            );
            Err(ReadError::at(line.number, cause))
        }
    }
}
