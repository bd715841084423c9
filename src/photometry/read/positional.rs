//! Which column holds what, where no header says so.

use super::cells::Separator;
use super::error::excerpt;
use super::layout::{Assignment, Layout, columns_like, header_roles};
use super::names::{self, Aside, MEASUREMENT, Role};
use super::table::Table;
use super::time;

/// Time, value and error in the first three columns, in that order or in RTModel's, with the time last.
pub(super) fn guess(table: &Table, labels: &[usize], notes: &mut Vec<String>) -> Result<Layout, String> {
    let roles = header_roles(table);
    let labels =
        [&[Role::Dataset, Role::Band].map(|role| columns_like(&roles, role)).concat(), labels].concat();
    let free: Vec<usize> = (0..table.width).filter(|column| !labels.contains(column)).collect();
    let is_label = |&&own: &&usize| {
        table.sampled(own).is_empty()
            && table.varies(own)
            && !table.is_unique(own)
            && Aside::of(table.name(own)).is_none()
    };
    if let Some(column) = free.iter().find(is_label) {
        return Err(format!("column {} holds text, which may name the telescope or band", column + 1));
    }
    let numeric: Vec<usize> = free.into_iter().filter(|&column| !table.sampled(column).is_empty()).collect();
    let &[a, b, c, ..] = numeric.as_slice() else {
        return Err("fewer than three columns hold numbers".into());
    };
    let has_points = table.sample.iter().flatten().any(|cell| cell.contains('.'));
    if table.separator == Separator::Mark(',') && numeric.len() > 4 && !has_points {
        return Err("commas seem to mark both the columns and the decimals".into());
    }
    let evidence = |column| {
        let values = table.sampled(column);
        let is_dated = time::look_like_dates(&values);
        (roles.contains(&(Role::Time, column)), is_dated, is_dated && values.is_sorted())
    };
    let order = match evidence(a).cmp(&evidence(c)) {
        std::cmp::Ordering::Greater => [a, b, c],
        std::cmp::Ordering::Less => [c, a, b],
        std::cmp::Ordering::Equal => return Err("it is not clear which column is the time".into()),
    };
    if order[0] == c && counts_up(table, a) && !table.sampled(c).is_sorted() {
        return Err(
            "the first column counts the rows and none has dates in order, as in a list of stars".into()
        );
    }
    // Two dates side by side, or a row number before a date.
    let is_second_date = |&column: &usize| {
        let (_, is_dated, is_in_order) = evidence(column);
        (is_in_order && table.sample.len() > 8) || (is_dated && keep_step(table, order[0], column))
    };
    let contradicts = |&(role, column): &Assignment| {
        MEASUREMENT.iter().zip(order).any(|(usual, at)| usual.is_like(role) != (at == column))
    };
    let has_unknown_extras = table.header.is_some() && numeric.len() > 3 && roles.len() < 2;
    if order[1..].iter().any(is_second_date) || roles.iter().any(contradicts) || has_unknown_extras {
        return Err("it is not clear which columns are the time, the value and its error".into());
    }
    if let Some(&column) = order[1..].iter().find(|&&column| names::is_ancillary(table.name(column))) {
        return Err(format!("{} is neither a value nor its error", excerpt(table.name(column))));
    }
    if look_swapped(table, order[1], order[2]) {
        return Err(format!(
            "column {} is too large to be the error of column {}",
            order[2] + 1,
            order[1] + 1
        ));
    }
    let [time, value, error] = order.map(|column| column + 1);
    notes.push(format!(
        "took column {time} as the time, {value} as the value and {error} as its error (see --columns)"
    ));
    Layout::in_order(table, &order)
}

fn counts_up(table: &Table, column: usize) -> bool {
    let values = table.sampled(column);
    values.len() > 2 && values.iter().all(|own| own.fract() == 0.0) && values.is_sorted_by(|a, b| a < b)
}

/// Whether two columns differ by a constant, as two ways of writing one date do.
fn keep_step(table: &Table, first: usize, second: usize) -> bool {
    let pairs = table.sampled_pairs(first, second);
    let gap = |(a, b): (f64, f64)| a - b;
    pairs.iter().any(|pair| (pair.0 - pairs[0].0).abs() > 0.5)
        && pairs.iter().all(|&pair| (gap(pair) - gap(pairs[0])).abs() < 0.02)
}

/// Difference flux can be smaller than its error, but then it takes both signs.
fn look_swapped(table: &Table, value: usize, error: usize) -> bool {
    let pairs = table.sampled_pairs(value, error);
    let dwarfed = pairs.iter().filter(|&&(value, error)| value > 0.0 && error > 3.0 * value).count();
    pairs.len() > 1 && 4 * dwarfed > 3 * pairs.len()
}
