//! Finding the header, the rows and their punctuation in a text.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::path::Path;

use rayon::prelude::*;

use super::cells::{
    self, Cell, Decimal, Separator, could_be_thousands, count_numeric, is_numeric, is_summary,
};
use super::containers::{SEPARATOR, Sheet};
use super::error::excerpt;
use super::names::{self, Aside, Role, measurement_roles};
use super::services::Service;
use super::{Columns, MAX_COLUMNS, ReadError, ecsv, ipac, journal};

const MAX_LINE_BYTES: usize = 65_536;
/// The punctuation of a table is judged from about this many rows, spread through it.
const SAMPLE_ROWS: usize = 200;
/// A header is looked for among this many lines above the first row.
const HEADER_REACH: usize = 500;
/// A quoted cell may run on over this many further lines.
const MOST_BREAKS: usize = 3;

#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub number: usize,
    pub text: &'a str,
}

impl Line<'_> {
    pub fn is_comment(&self) -> bool {
        let text = self.text.trim_start().trim_start_matches('"');
        (text.starts_with(['#', '%', '!', '\\']) || text.starts_with("//")) && !text.starts_with("#N/A")
    }
}

pub(super) struct Header {
    pub line: usize,
    pub names: Vec<String>,
    /// A header in a comment often names only the first few columns.
    pub is_comment: bool,
}

pub(super) struct Table<'a> {
    pub preamble: Vec<Line<'a>>,
    pub header: Option<Header>,
    /// Every line from the first row on, comments included.
    pub body: Vec<Line<'a>>,
    pub separator: Separator,
    pub decimal: Decimal,
    /// Some rows that hold numbers; never empty.
    pub sample: Vec<Vec<Cell<'a>>>,
    /// The usual number of cells in a row.
    pub width: usize,
    /// Only where a file has several tables.
    pub title: Option<&'a str>,
    pub service: Option<&'static Service>,
    /// What each column holds, where a service or an ECSV header says more than its name does.
    meanings: Vec<Meaning>,
}

struct Meaning {
    name: String,
    band: Option<&'static str>,
}

impl<'a> Table<'a> {
    pub fn find(text: &'a str, columns: Option<&Columns>) -> Result<Self, ReadError> {
        let mut lines = lines(text)?;
        let description = journal::describe(&lines);
        let after = description.as_ref().map_or(0, |description| description.first_row);
        let separator = match &description {
            Some(description) => Separator::Fixed(description.ranges.clone()),
            None => ipac::columns(&lines).map_or_else(|| choose_separator(&lines), Separator::Fixed),
        };
        join_broken_cells(text, &mut lines, &separator);
        let is_full_row = |line: &Line| !line.is_comment() && count_numeric(&separator.split(line.text)) >= 3;
        let Some(mut start) = (after..lines.len()).find(|&index| is_full_row(&lines[index])) else {
            return Err(no_rows(&lines));
        };
        let mut sample = sample(&lines[start..], &separator);
        if sample.is_empty() {
            sample.push(separator.split(lines[start].text));
        }
        let width = usual_width(&sample);
        let header = match description {
            Some(description) => Some(description.header),
            None => find_header(&lines[..start], &separator, width, columns),
        };
        // Rows with a missing or mistyped number may come before the first full one.
        let top = header.as_ref().map_or(0, |header| header.line);
        if header.as_ref().map_or(width, |header| header.names.len().max(width)) > MAX_COLUMNS {
            let cause = format!("the table is over the limit of {MAX_COLUMNS} columns");
            return Err(ReadError::at(lines[start].number, cause));
        }
        let first_checked = if header.is_some() { top + 1 } else { lines[start].number };
        let is_cut = |line: &&Line| {
            line.number >= first_checked && !line.is_comment() && separator.leaves_quote_open(line.text)
        };
        if let Some(line) = lines.iter().find(is_cut) {
            let cause = "a quoted cell does not end on its line; remove the line break or close the quote";
            return Err(ReadError::at(line.number, cause));
        }
        let is_partial_row = |line: &Line| {
            let cells = separator.split(line.text);
            let fitting =
                cells.iter().zip(&sample[0]).filter(|(a, b)| is_numeric(a) && is_numeric(b)).count();
            line.number > top
                && !line.is_comment()
                && cells.len() <= width
                && fitting > 0
                && 3 * fitting >= cells.len().min(6)
        };
        start = (after..start).find(|&index| is_partial_row(&lines[index])).unwrap_or(start);
        let body = lines.split_off(start);
        let (decimal, meanings) = (choose_decimal(&sample), Vec::new());
        Ok(Self {
            preamble: lines,
            header,
            body,
            separator,
            decimal,
            sample,
            width,
            title: None,
            service: None,
            meanings,
        })
    }

    /// Its lines are numbered as its rows.
    pub fn of_sheet(sheet: &'a Sheet) -> Result<Self, ReadError> {
        let header = Some(Header { line: 1, names: sheet.names.clone(), is_comment: false });
        let mut table = Self {
            preamble: lines(&sheet.keywords)?,
            header,
            body: lines(&sheet.rows)?,
            separator: Separator::Mark(SEPARATOR),
            decimal: Decimal::Point,
            sample: Vec::new(),
            width: sheet.names.len(),
            title: sheet.title.as_deref(),
            service: None,
            meanings: Vec::new(),
        };
        table.keep_lines(std::iter::repeat(true)).map(|()| table)
    }

    /// Finds the service that made the table, and what its columns hold.
    pub fn recognise(&mut self, path: &Path) {
        self.service = Service::of(self.names(), &self.preamble, path);
        let unnamed = self.service.map_or(&[][..], |own| own.unnamed);
        if !unnamed.is_empty() && measurement_roles(self.names()) < 3 {
            let names = unnamed.iter().map(|own| own.to_string()).collect();
            self.header = Some(Header { line: self.body[0].number, names, is_comment: true });
        }
        let listed =
            Vec::from_iter(self.names().iter().map(|name| self.service.and_then(|own| own.meaning(name))));
        let split = |meaning: &'static str| {
            meaning.split_once(": ").map_or((None, meaning), |(band, own)| (Some(band), own))
        };
        // A selection of columns that lacks the service's usual value speaks for itself.
        let is_complete =
            listed.iter().flatten().any(|own| matches!(Role::of(split(own).1), Some(Role::Value(_))));
        let meaning = |(name, listed): (&String, &Option<&'static str>)| {
            let remark = ecsv::remark(&self.preamble, name);
            let written = remark.map_or(name.clone(), |own| format!("{name} [{own}]"));
            match listed.map(split) {
                // What a file says in brackets, of a unit or a clock, still holds.
                Some((band, own)) => {
                    Meaning { name: format!("{own} {}", names::remark(&written)).trim().into(), band }
                }
                None if is_complete && !Aside::of(name).is_some_and(Aside::needs_no_service) => {
                    Meaning { name: String::new(), band: None }
                }
                None => Meaning { name: written, band: None },
            }
        };
        self.meanings = self.names().iter().zip(&listed).map(meaning).collect();
    }

    /// The cells of each line of the body that is no comment, total or repeat of the header.
    pub fn rows(&self) -> impl Iterator<Item = Option<Vec<Cell<'a>>>> {
        let cells = |line: &Line<'a>| {
            Some(self.separator.split(line.text))
                .filter(|own| !is_summary(own) && own.iter().any(|cell| is_numeric(cell)))
        };
        self.body.iter().map(move |line| cells(line).filter(|_| !line.is_comment()))
    }

    /// `is_kept` answers for each line of the body.
    pub fn keep_lines(&mut self, mut is_kept: impl Iterator<Item = bool>) -> Result<(), ReadError> {
        self.body.retain(|_| is_kept.next() == Some(true));
        self.sample = sample(&self.body, &self.separator);
        if self.sample.is_empty() { Err(no_rows(&self.body)) } else { Ok(()) }
    }

    pub fn names(&self) -> &[String] {
        self.header.as_ref().map_or(&[], |header| &header.names)
    }

    /// A name that says what the column holds. `names` has those that are written.
    pub fn name(&self, column: usize) -> &str {
        self.meanings.get(column).map_or("", |own| &own.name)
    }

    /// That of a column which serves one band alone.
    pub fn band(&self, column: usize) -> Option<&str> {
        let own = self.meanings.get(column)?;
        own.band.or_else(|| names::band_of(&own.name))
    }

    /// Whether nearly every row has a text of its own there, as it has a frame's name. A sample cannot tell that from
    /// many telescopes in turn, so all rows are counted.
    pub fn is_unique(&self, column: usize) -> bool {
        const LEAST_ROWS: usize = 8;
        let are_distinct = |cells: Vec<Option<Cell>>| {
            cells.len() >= LEAST_ROWS && 5 * HashSet::<_>::from_iter(&cells).len() > 4 * cells.len()
        };
        are_distinct(self.sample.iter().map(|row| row.get(column).cloned()).collect())
            && are_distinct(self.rows().flatten().map(|row| row.into_iter().nth(column)).collect())
    }

    /// NaN if the cell has none.
    pub fn number(&self, row: &[Cell], column: usize) -> f64 {
        self.decimal.number(cells::at(row, column)).unwrap_or(f64::NAN)
    }

    /// How many of all the rows pass a test.
    pub fn count_rows(&self, holds: impl Fn(&[Cell]) -> bool) -> usize {
        self.rows().flatten().filter(|row| holds(row)).count()
    }

    /// The line to blame for a doubt about the columns.
    pub fn top_line(&self) -> usize {
        self.header.as_ref().map_or(self.body[0].number, |header| header.line)
    }

    /// With either decimal mark.
    pub fn has_numbers(&self, column: usize) -> bool {
        self.sample.iter().any(|row| row.get(column).is_some_and(|cell| is_numeric(cell)))
    }

    pub fn varies(&self, column: usize) -> bool {
        self.sample.windows(2).any(|pair| pair[0].get(column) != pair[1].get(column))
    }

    /// The finite numbers of two columns, from the sampled rows that have both.
    pub fn sampled_pairs(&self, first: usize, second: usize) -> Vec<(f64, f64)> {
        let number = |row: &[Cell], at: usize| Some(self.number(row, at)).filter(|v| v.is_finite());
        self.sample.iter().filter_map(|row| number(row, first).zip(number(row, second))).collect()
    }

    /// The finite numbers in a column of the sample.
    pub fn sampled(&self, column: usize) -> Vec<f64> {
        self.sample
            .iter()
            .filter_map(|row| self.decimal.number(row.get(column)?))
            .filter(|v| v.is_finite())
            .collect()
    }
}

/// The lines that hold more than punctuation.
pub(super) fn lines(text: &str) -> Result<Vec<Line<'_>>, ReadError> {
    let mut lines = Vec::new();
    for (text, number) in text.lines().zip(1..) {
        if text.len() > MAX_LINE_BYTES {
            return Err(ReadError::at(
                number,
                format!("the line is over the limit of {MAX_LINE_BYTES} bytes"),
            ));
        }
        let text = text.trim_matches(['\u{feff}', '\u{200b}', '\x1a']);
        if text.contains(|c: char| !c.is_whitespace() && !",;\"".contains(c)) {
            lines.push(Line { number, text });
        }
    }
    Ok(lines)
}

/// Makes one line of those that a quoted cell runs over, unless that cell would then swallow other cells.
fn join_broken_cells<'a>(text: &'a str, lines: &mut Vec<Line<'a>>, separator: &Separator) {
    let (Separator::Mark(mark), true) = (separator, text.contains('"')) else { return };
    let offset = |part: &str| part.as_ptr().addr() - text.as_ptr().addr();
    let (mut joined, mut rest) = (Vec::new(), &lines[..]);
    while let [first, later @ ..] = rest {
        let through = |last: &Line| &text[offset(first.text)..offset(last.text) + last.text.len()];
        let is_whole = |last: &Line| {
            let is_tidy = |cell: &Cell| !(cell.contains('\n') && cell.matches(*mark).count() > 1);
            !separator.leaves_quote_open(through(last)) && separator.split(through(last)).iter().all(is_tidy)
        };
        let is_open = !first.is_comment() && separator.leaves_quote_open(first.text);
        let last = if is_open { later.iter().take(MOST_BREAKS).position(is_whole) } else { None };
        joined.push(Line { text: last.map_or(first.text, |own| through(&later[own])), ..*first });
        rest = &later[last.map_or(0, |own| own + 1)..];
    }
    *lines = joined;
}

fn no_rows(lines: &[Line]) -> ReadError {
    let need = "no row holds three numbers: a Julian date or an ISO date with its time of day, a magnitude or flux, and its error";
    match lines.iter().rfind(|line| !line.is_comment()) {
        Some(line) => ReadError::at(line.number, format!("{need}. The last is {}", excerpt(line.text))),
        None => ReadError::new("the file holds no data"),
    }
}

fn sample<'a>(lines: &[Line<'a>], separator: &Separator) -> Vec<Vec<Cell<'a>>> {
    let rows = || lines.iter().filter(|line| !line.is_comment());
    let spread = rows().step_by(1 + rows().count() / SAMPLE_ROWS);
    spread.map(|line| separator.split(line.text)).filter(|cells| count_numeric(cells) >= 3).collect()
}

fn usual_width(rows: &[Vec<Cell>]) -> usize {
    let widths = rows.iter().map(Vec::len);
    widths.max_by_key(|&width| (rows.iter().filter(|row| row.len() == width).count(), width)).unwrap_or(0)
}

/// The separator that yields most rows of numbers; among equals, the one that leaves most cells whole.
fn choose_separator(lines: &[Line]) -> Separator {
    let marks = [';', '\t', '|', ',', '&'].map(Separator::Mark);
    let merit = |separator: &Separator| {
        let rows = sample(lines, separator);
        let broken = |cell: &Cell| {
            let parts: Vec<&str> = cell.split_whitespace().collect();
            !is_numeric(cell) && 2 * count_numeric(&parts) > parts.len().max(2)
        };
        let whole = !rows.iter().any(|row| row.iter().any(broken));
        // Tabs that only line columns up leave empty cells in varying places.
        let ragged = *separator == Separator::Mark('\t')
            && rows.iter().any(|row| row.len() != rows[0].len() && row.contains(&Cell::default()))
            && sample(lines, &Separator::Spaces).windows(2).all(|pair| pair[0].len() == pair[1].len());
        (rows.len(), whole && !ragged)
    };
    let candidates: Vec<_> =
        marks.into_par_iter().chain([Separator::Spaces]).map(|s| (merit(&s), s)).collect();
    let most = candidates.iter().map(|((rows, _), _)| *rows).max().unwrap_or(0);
    // Spaces also split marked rows, and would shift the cells of one that has a gap.
    let serious = candidates.into_iter().filter(|((rows, _), _)| 2 * rows > most);
    serious.min_by_key(|((_, tidy), _)| Reverse(*tidy)).map_or(Separator::Spaces, |(_, separator)| separator)
}

fn choose_decimal(sample: &[Vec<Cell>]) -> Decimal {
    let readable = |decimal: Decimal| {
        let cells = || sample.iter().flatten().filter(|cell| decimal.number(cell).is_some());
        (cells().filter(|cell| !could_be_thousands(cell)).count(), cells().count())
    };
    if readable(Decimal::Comma) > readable(Decimal::Point) { Decimal::Comma } else { Decimal::Point }
}

/// The line above the rows that best names their columns.
fn find_header(
    above: &[Line],
    separator: &Separator,
    width: usize,
    columns: Option<&Columns>,
) -> Option<Header> {
    let candidates = above.iter().rev().take(HEADER_REACH).filter_map(|line| {
        let names = names_in(line, separator);
        let asked = columns.map_or(0, |columns| names.iter().filter(|name| columns.mentions(name)).count());
        let roles = if Service::with_columns(&names).is_some() {
            3
        } else {
            measurement_roles(&names).max(asked.min(3))
        };
        let fits = names.len() == width;
        let is_prose = !fits && names.first().is_none_or(|name| Role::of(name).is_none());
        let plausible = match roles {
            0 => fits && !line.is_comment() && !names.iter().any(|name| is_numeric(name)),
            // "# Times are HJD" has as many words as a table has columns.
            1 => fits && (!line.is_comment() || names.iter().filter_map(|name| Role::of(name)).count() < 2),
            _ => !is_prose || (matches!(separator, Separator::Mark(_)) && !line.is_comment()),
        };
        plausible.then_some(((roles, fits, !line.is_comment(), line.number), names))
    });
    candidates.max_by_key(|(merit, _)| *merit).map(|((.., is_plain, line), names)| Header {
        line,
        names,
        is_comment: !is_plain,
    })
}

fn names_a_table(text: &str) -> bool {
    measurement_roles(&text.split([' ', '\t', ',']).map(str::to_owned).collect::<Vec<_>>()) == 3
}

/// The column names that a line would give as a header.
pub(super) fn names_in(line: &Line, separator: &Separator) -> Vec<String> {
    let mut text = line.text;
    if line.is_comment() {
        text = text.trim_start().trim_start_matches(['#', '%', '!', '/', ' ']);
        text = text
            .split_once(':')
            .filter(|(lead, _)| !lead.contains(['[', '(']) && !names_a_table(lead))
            .map_or(text, |(_, rest)| rest);
    }
    let own = (*separator != Separator::Spaces).then(|| separator.split(text));
    let others = ['|', '\t', ',', ';'].into_iter().map(|mark| {
        Separator::Mark(mark).split(text).into_iter().filter(|name| !name.is_empty()).collect::<Vec<_>>()
    });
    if let Some(names) = own.into_iter().chain(others).find(|names| names.len() >= 3) {
        return names.into_iter().map(Cell::into_owned).collect();
    }
    // "HJD - 2450000" and "flux [ADU]" are one name each.
    let mut names: Vec<String> = Vec::new();
    for word in Separator::Spaces.split(text) {
        let is_unit = word.starts_with(['[', '(']) && word.ends_with([']', ')']);
        match names.last_mut() {
            Some(last) if is_unit || word.starts_with('-') || last.ends_with('-') => {
                *last += &format!(" {word}")
            }
            _ => names.push(word.into_owned()),
        }
    }
    names
}
