//! Lines into cells, and cells into numbers.

use std::borrow::Cow;
use std::ops::Range;

use unicode_normalization::UnicodeNormalization;

use super::time::JD_OF_ZERO;
use crate::photometry::UNIX_EPOCH;

/// A piece of its line, unless it had quotes within its quotes.
pub(super) type Cell<'a> = Cow<'a, str>;

/// Empty beyond the end of the row.
pub(super) fn at<'a>(cells: &'a [Cell], column: usize) -> &'a str {
    cells.get(column).map_or("", |cell| cell)
}

fn unquoted(cell: &str) -> Cell<'_> {
    let cell = cell.trim();
    match cell.strip_prefix('"').and_then(|text| text.strip_suffix('"')) {
        Some(inner) if inner.contains('"') => {
            let record = csv::ReaderBuilder::new()
                .has_headers(false)
                .from_reader(cell.as_bytes())
                .into_records()
                .next();
            record
                .and_then(|record| Some(record.ok()?.get(0)?.trim().to_owned()))
                .map_or(inner.into(), Cow::Owned)
        }
        inner => inner.unwrap_or(cell).trim().into(),
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Separator {
    Mark(char),
    Spaces,
    /// Columns at fixed character positions.
    Fixed(Vec<Range<usize>>),
}

impl Separator {
    /// Trimmed cells without their quotes. Empty cells at the end are dropped, if marks made them.
    pub fn split<'a>(&self, line: &'a str) -> Vec<Cell<'a>> {
        let cells = match self {
            Self::Mark(mark) => split_outside_quotes(line, |c| c == *mark),
            Self::Spaces => {
                let cells = split_outside_quotes(line, char::is_whitespace).into_iter();
                let is_remark = |cell: &&str| cell.starts_with('#') && !is_missing(cell);
                cells.filter(|cell| !cell.is_empty()).take_while(|cell| !is_remark(cell)).collect()
            }
            Self::Fixed(ranges) => {
                let starts: Vec<usize> = line.char_indices().map(|(start, _)| start).collect();
                let byte = |place: usize| starts.get(place).copied().unwrap_or(line.len());
                ranges.iter().map(|range| &line[byte(range.start)..byte(range.end)]).collect()
            }
        };
        let mut cells = Vec::from_iter(cells.into_iter().map(unquoted));
        // Among spaces only quotes make an empty cell, and it keeps its place.
        while *self != Self::Spaces && cells.last().is_some_and(|cell| cell.is_empty()) {
            cells.pop();
        }
        cells
    }

    pub fn leaves_quote_open(&self, line: &str) -> bool {
        let Self::Mark(mark) = self else { return false };
        let is_open = |cell: &&str| cell.trim_start().starts_with('"') && cell.matches('"').count() % 2 == 1;
        line.contains('"') && split_outside_quotes(line, |c| c == *mark).last().is_some_and(is_open)
    }
}

/// A quote counts only in a cell that opens with one: `14" telescope` is plain text.
fn split_outside_quotes(line: &str, separates: impl Fn(char) -> bool) -> Vec<&str> {
    let (mut blank_so_far, mut opened, mut inside) = (true, false, false);
    line.split(|c: char| {
        if separates(c) && !inside {
            (blank_so_far, opened) = (true, false);
            return true;
        }
        if c == '"' && (blank_so_far || opened) {
            (opened, inside) = (true, !inside);
        }
        blank_so_far &= c.is_whitespace();
        false
    })
    .collect()
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Decimal {
    Point,
    Comma,
}

impl Decimal {
    /// The cell's number, or its moment as a Julian date; NaN for the usual spellings of a missing value; `None` for other text.
    pub fn number(self, cell: &str) -> Option<f64> {
        if (self == Self::Point || !cell.contains('.'))
            && let Ok(value) = cell.parse()
        {
            return Some(value);
        }
        if is_missing(cell) {
            Some(f64::NAN)
        } else {
            julian_date(cell).or_else(|| self.typeset_number(cell))
        }
    }

    /// Decimal commas, grouped digits, full-width ones, true and trailing minus signs, and Fortran's exponents.
    fn typeset_number(self, cell: &str) -> Option<f64> {
        let (decimal, grouping) = if self == Self::Point { ('.', ',') } else { (',', '.') };
        // Only full-width forms are folded: a raised digit is a footnote.
        let narrowed = |c: char| if ('！'..='～').contains(&c) { c.nfkc().next().unwrap_or(c) } else { c };
        let cell: String = cell.strip_prefix('\'').unwrap_or(cell).chars().map(narrowed).collect();
        let cell = cell.replace(['−', '–'], "-").replace(['D', 'd'], "e");
        let cell = cell.strip_suffix('-').map_or(cell.clone(), |digits| format!("-{digits}"));
        let (whole, fraction) = cell.split_once(decimal).unwrap_or((&cell, ""));
        let groups: Vec<&str> = whole.split([grouping, ' ', '\u{a0}', '\u{202f}', '\'', '’']).collect();
        if let [first, rest @ ..] = groups.as_slice()
            && !rest.is_empty()
        {
            let leading = first.trim_start_matches(['-', '+']);
            let regular = (1..=3).contains(&leading.len()) && rest.iter().all(|group| group.len() == 3);
            // A lone "1,234" among decimal points could be either number.
            let doubtful = rest.len() == 1 && fraction.is_empty() && whole.contains(grouping);
            if !regular || doubtful {
                return None;
            }
        }
        let point = if fraction.is_empty() { "" } else { "." };
        format!("{}{point}{fraction}", groups.concat()).parse().ok()
    }
}

/// Of an ISO 8601 date with its time of day. One without an offset from UTC is taken to have none.
pub(super) fn julian_date(cell: &str) -> Option<f64> {
    if cell.as_bytes().get(4) != Some(&b'-') || !cell.contains(':') {
        return None;
    }
    let in_utc = || jiff::tz::Offset::UTC.to_timestamp(cell.parse().ok()?).ok();
    let moment: jiff::Timestamp = cell.parse().ok().or_else(in_utc)?;
    Some(JD_OF_ZERO + UNIX_EPOCH + moment.as_duration().as_secs_f64() / 86_400.0)
}

/// Whether the cell is like ">17.3".
pub(super) fn is_limit(cell: &str) -> bool {
    cell.strip_prefix(['<', '>', '≤', '≥'])
        .is_some_and(|rest| is_numeric(rest.trim_start_matches(['=', ' '])))
}

/// Whether the cell is like "1,234" or "1.234", whose mark may be a decimal or group the digits.
pub(super) fn could_be_thousands(cell: &str) -> bool {
    cell.trim_start_matches(['-', '+']).split_once([',', '.']).is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3
    })
}

fn is_missing(cell: &str) -> bool {
    const WORDS: [&str; 12] = [
        "untrusted",
        "masked",
        "na",
        "n/a",
        "null",
        "none",
        "indef",
        "\\n",
        "#n/a",
        "#num!",
        "#value!",
        "#div/0!",
    ];
    cell.chars().all(|c| "-–—.*?…".contains(c)) || WORDS.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// Whether the cell holds a finite number with either decimal mark.
pub(super) fn is_numeric(cell: &str) -> bool {
    [Decimal::Point, Decimal::Comma].iter().any(|decimal| decimal.number(cell).is_some_and(f64::is_finite))
}

pub(super) fn count_numeric(cells: &[impl AsRef<str>]) -> usize {
    cells.iter().filter(|cell| is_numeric(cell.as_ref())).count()
}

/// Whether a row is a spreadsheet's total.
pub(super) fn is_summary(cells: &[Cell]) -> bool {
    let is_first = |word: &&str| cells.first().is_some_and(|own| own.eq_ignore_ascii_case(word));
    ["total", "sum", "mean", "average", "median"].iter().any(is_first)
}
