//! Dates as written into HJD - 2450000.

use std::ops::Range;

use super::rows::Row;
use super::table::Line;
use super::{ReadError, TimeFormat, names};

pub(crate) const JD_OF_ZERO: f64 = 2_450_000.0;
pub(super) const JD_OF_MJD_ZERO: f64 = 2_400_000.5;
pub(crate) const FULL_DATES: Range<f64> = 2_400_000.0..2_500_000.0;
/// From 1990. Spreadsheets' day numbers lie below it.
const MODIFIED_DATES: Range<f64> = 48_000.0..100_000.0;
/// From 2001. Smaller numbers may as well count from 2460000.
const SHORT_DATES: Range<f64> = 2_000.0..30_000.0;
const CALENDAR_YEARS: Range<f64> = 1990.0..2050.0;

pub(super) fn look_like_dates(values: &[f64]) -> bool {
    let is_date = |value: &&f64| (100.0..MODIFIED_DATES.end).contains(*value) || FULL_DATES.contains(*value);
    2 * values.iter().filter(is_date).count() > values.len()
}

/// The offset in a name like "HJD-2450000" or "MJD - 50000".
fn stated_offset(name: &str, is_modified: bool) -> Option<f64> {
    let name = name.replace(',', "");
    let mut numbers =
        name.split(|c: char| !c.is_ascii_digit() && c != '.').filter_map(|n| n.parse::<f64>().ok());
    numbers.find_map(|number| {
        let counts_from_mjd = is_modified && (40_000.0..FULL_DATES.start).contains(&number);
        let offset = if counts_from_mjd { number + JD_OF_MJD_ZERO } else { number };
        FULL_DATES.contains(&offset).then_some(offset)
    })
}

/// The format in a remark like "# All times are HJD - 2460000", unless another remark disagrees.
pub(super) fn remarked_format(preamble: &[Line]) -> Option<TimeFormat> {
    let mut offsets = preamble.iter().filter_map(|line| {
        let text = line.text.to_lowercase().replace(" -", "-").replace("- ", "-");
        let (lead, rest) = text.split_once("jd-")?;
        stated_offset(rest.split_whitespace().next()?.trim_end_matches('.'), lead.ends_with('m'))
    });
    let offset = offsets.next()?;
    offsets.all(|other| other == offset).then_some(TimeFormat { offset })
}

/// Full Julian dates are known by their size. Others follow the column's name, then `given`, then their size.
pub(super) fn convert(
    rows: &mut [Row],
    name: &str,
    given: Option<TimeFormat>,
    notes: &mut Vec<String>,
) -> Result<(), ReadError> {
    let words = names::words(name.replace(['(', '['], " ").as_str());
    let says = |known: &[&str]| words.iter().any(|word| known.contains(&word.as_str()));
    let is_modified = says(&["mjd", "hmjd", "bmjd", "modified"]);
    let is_julian = !is_modified && says(&["hjd", "bjd", "jd", "julian"]);
    let stated = stated_offset(name, is_modified);
    let any_within = |range: Range<f64>| rows.iter().any(|row| range.contains(&row.time));
    // Dates before 2001 are believed only in a light curve that runs on into the years after.
    let earliest = if any_within(SHORT_DATES.start..3500.0) { -2000.0 } else { SHORT_DATES.start };
    let could_be_years = !is_julian && rows.iter().all(|row| CALENDAR_YEARS.contains(&row.time));
    let mut offsets = Vec::new();
    for row in rows {
        let time = row.time;
        let has_five_digits = (SHORT_DATES.end..MODIFIED_DATES.end).contains(&time);
        let by_size = if MODIFIED_DATES.contains(&time) && !is_julian {
            Some(JD_OF_MJD_ZERO)
        } else {
            (!could_be_years && !is_modified && (earliest..SHORT_DATES.end).contains(&time))
                .then_some(JD_OF_ZERO)
        };
        // An offset is for dates of its own length: `--time mjd` leaves another file's short dates alone.
        let suits = |offset: &f64| {
            FULL_DATES.contains(&(time + offset)) && has_five_digits == (*offset < 2_420_000.0)
        };
        let offset = if FULL_DATES.contains(&time) {
            Some(0.0)
        } else {
            let named = stated.or(by_size.filter(|_| is_modified));
            let asked = given.map(|format| format.offset).filter(suits);
            named.filter(suits).or(asked).or(by_size.filter(|_| stated.is_none()))
        };
        let offset = offset.ok_or_else(|| ReadError::at(row.line, doubt(time, has_five_digits)))?;
        if !offsets.contains(&offset) {
            offsets.push(offset);
        }
        row.time = time + (offset - JD_OF_ZERO);
    }
    if offsets.len() > 1 {
        notes.push("the dates are written in more than one way; each was read by its size".into());
    }
    if offsets.contains(&JD_OF_MJD_ZERO) {
        notes.push("read the times as MJD, with no heliocentric correction (see --time)".into());
    } else if let (Some(offset), None) = (offsets.iter().find(|&&offset| offset > 0.0), stated) {
        notes.push(format!("read the times as HJD - {offset} (see --time)"));
    } else if is_julian && !says(&["hjd", "bjd", "heliocentric", "helio"]) {
        notes.push("took the Julian dates as heliocentric, with no correction".into());
    }
    Ok(())
}

fn doubt(time: f64, has_five_digits: bool) -> String {
    if has_five_digits {
        format!(
            "it is not clear what the time {time} counts from; give --time mjd or --time hjd-2400000, half a day apart"
        )
    } else if CALENDAR_YEARS.contains(&time) {
        format!(
            "the time {time} could be a calendar year, which is not read; if it is HJD - 2450000, give --time short"
        )
    } else if time.abs() < SHORT_DATES.end {
        format!(
            "it is not clear what the time {time} counts from; give --time short (HJD - 2450000) or, say, --time hjd-2460000"
        )
    } else {
        format!("the time {time:?} is not a Julian date, full, shortened or modified; check --columns")
    }
}
