//! The "byte-by-byte description" that heads a journal's machine-readable table.

use std::ops::Range;

use super::table::{Header, Line};

pub(super) struct Description {
    /// Each name is a label with its explanation in brackets, where a date's offset is found.
    pub header: Header,
    pub ranges: Vec<Range<usize>>,
    /// An index into the lines given.
    pub first_row: usize,
}

pub(super) fn describe(lines: &[Line]) -> Option<Description> {
    let title = lines.iter().position(|line| line.text.starts_with("Byte-by-byte Description"))?;
    let rules: Vec<usize> =
        (title..lines.len()).filter(|&index| lines[index].text.starts_with("--------")).collect();
    let &[_, top, bottom, ..] = rules.as_slice() else { return None };
    let (ranges, names): (Vec<_>, Vec<_>) =
        lines[top + 1..bottom].iter().filter_map(|line| column(line.text)).unzip();
    // Notes, closed by one more rule, may lie between the description and the rows.
    let has_notes = lines.get(bottom + 1)?.text.starts_with("Note");
    let first_row = 1 + if has_notes { *rules.get(3)? } else { bottom };
    Some(Description {
        header: Header { line: lines[top + 1].number, names, is_comment: false },
        ranges,
        first_row,
    })
}

/// Reads "  8- 18 F11.6  d  HJD  Heliocentric Julian Date".
fn column(text: &str) -> Option<(Range<usize>, String)> {
    let (bytes, rest) = text.split_at(text.find(char::is_alphabetic)?);
    let (first, last) = bytes.split_once('-').unwrap_or((bytes, bytes));
    let range = first.trim().parse::<usize>().ok()?.checked_sub(1)?..last.trim().parse().ok()?;
    let words: Vec<&str> = rest.split_whitespace().collect();
    let [format, _unit, label, explanation @ ..] = words.as_slice() else { return None };
    let is_format = format.strip_prefix(['A', 'I', 'F', 'E']).is_some_and(|size| size.parse::<f64>().is_ok());
    (is_format && !range.is_empty()).then(|| (range, format!("{label} [{}]", explanation.join(" "))))
}
