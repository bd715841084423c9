//! IPAC tables, whose cells lie between the bars of the header and may be left blank.

use std::ops::Range;

use super::table::Line;

/// The columns of the first barred line, if every row keeps within them and some row has a blank before a value.
/// Spaces would shift that row's cells.
pub(super) fn columns(lines: &[Line<'_>]) -> Option<Vec<Range<usize>>> {
    let mut uncommented = lines.iter().filter(|line| !line.is_comment());
    let header = uncommented.next().filter(|line| line.text.starts_with('|') && line.text.is_ascii())?;
    let bars: Vec<usize> = header.text.match_indices('|').map(|(at, _)| at).collect();
    let columns: Vec<Range<usize>> = bars.windows(2).map(|pair| pair[0] + 1..pair[1]).collect();
    let mut has_gap = false;
    for row in uncommented.filter(|line| !line.text.starts_with('|')) {
        let text = row.text.trim_end().as_bytes();
        let is_aligned = bars.iter().all(|bar| text.get(*bar).is_none_or(|own| *own == b' '));
        (is_aligned && text.is_ascii() && text.len() <= bars[bars.len() - 1]).then_some(())?;
        has_gap |=
            columns.iter().any(|own| text.get(own.clone()).is_some_and(|cell| cell.trim_ascii().is_empty()));
    }
    has_gap.then_some(columns)
}
