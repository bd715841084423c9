//! Dates as written into HJD - 2450000.

use std::ops::Range;

use super::file::Found;
use super::notes::SharedNotes;
use super::rows::Row;
use super::table::Line;
use super::{ReadError, TimeFormat, names};
use crate::photometry::Coordinates;
use crate::photometry::clock::{Clock, Place, TimeScale};

pub(crate) const JD_OF_ZERO: f64 = 2_450_000.0;
pub(super) const JD_OF_MJD_ZERO: f64 = 2_400_000.5;
pub(crate) const FULL_DATES: Range<f64> = 2_400_000.0..2_500_000.0;
/// From 1990. Spreadsheets' day numbers lie below it.
const MODIFIED_DATES: Range<f64> = 48_000.0..100_000.0;
/// From 2001. Smaller numbers may as well count from 2460000.
const SHORT_DATES: Range<f64> = 2_000.0..30_000.0;
const CALENDAR_YEARS: Range<f64> = 1990.0..2050.0;

/// Fewer may be round by chance.
const LEAST_COARSE_DATES: usize = 20;

/// TESS's and Kepler's own dates, and reduced ones.
const NAMED_OFFSETS: [(&str, f64); 3] =
    [("btjd", 2_457_000.0), ("bkjd", 2_454_833.0), ("rjd rhjd hrjd rbjd brjd reduced", 2_400_000.0)];

/// A mission's dates, the range that they can have, and its cadences in seconds.
const MISSIONS: [(&str, Range<f64>, &[f64]); 2] = [
    ("btjd", 1320.0..5400.0, &[20.0, 120.0, 200.0, 600.0, 1800.0]),
    ("bkjd", 120.0..3600.0, &[58.849, 1765.463]),
];
/// The way to the barycentre changes a cadence by a third of this share at most.
const CADENCE_TOLERANCE: f64 = 5e-4;
const LEAST_STEPS_IN_CADENCE: usize = 5;

/// The words that tell a clock. Of several in one name, the first here counts.
const PLACES: [(Place, &str); 3] = [
    (Place::Barycentre, "bjd bmjd btjd bkjd rbjd brjd barycentric"),
    (Place::Sun, "hjd mhjd hmjd rhjd hrjd helio heliocentric"),
    (Place::Telescope, "jd mjd rjd julian geocentric"),
];
const SCALES: [(TimeScale, &str); 5] = [
    (TimeScale::Tcb, "tcb"),
    (TimeScale::Tdb, "tdb"),
    (TimeScale::Tt, "tt tdt"),
    (TimeScale::Tai, "tai"),
    (TimeScale::Utc, "utc ut"),
];

/// Those in its brackets too.
fn all_words(name: &str) -> Vec<String> {
    names::words(name.replace(['(', '['], " ").as_str())
}

/// BJD is in TDB, and any other date in UTC, unless the name says otherwise.
pub(super) fn clock_of(name: &str) -> Option<Clock> {
    let words = all_words(name);
    let is_said = |list: &str| words.iter().any(|word| names::among(list, word));
    let (place, _) = *PLACES.iter().find(|(_, list)| is_said(list))?;
    let usual = if place == Place::Barycentre { TimeScale::Tdb } else { TimeScale::Utc };
    Some(Clock { place, scale: SCALES.iter().find(|(_, list)| is_said(list)).map_or(usual, |own| own.0) })
}

pub(super) fn look_like_dates(values: &[f64]) -> bool {
    let is_date = |value: &&f64| (100.0..MODIFIED_DATES.end).contains(*value) || FULL_DATES.contains(*value);
    2 * values.iter().filter(is_date).count() > values.len()
}

pub(super) fn named_offset(word: &str) -> Option<f64> {
    NAMED_OFFSETS.iter().find(|(list, _)| names::among(list, word)).map(|(_, offset)| *offset)
}

/// The name of the dates of TESS or Kepler, if most rows follow each other at one of its cadences.
pub(super) fn mission_dates(rows: &[Row]) -> Option<&'static str> {
    let is_its = |(_, range, cadences): &&(&str, Range<f64>, &[f64])| {
        let in_cadence = |pair: &&[Row]| {
            let seconds = 86_400.0 * (pair[1].time - pair[0].time).abs();
            range.contains(&pair[0].time)
                && cadences.iter().any(|it| (seconds / it - 1.0).abs() < CADENCE_TOLERANCE)
        };
        rows.windows(2).filter(in_cadence).count() >= LEAST_STEPS_IN_CADENCE.max(rows.len() / 2)
    };
    MISSIONS.iter().find(is_its).map(|(name, ..)| *name)
}

/// The offset in a name like "HJD-2450000" or "MJD - 50000".
fn stated_offset(name: &str, is_modified: bool) -> Option<f64> {
    let named = all_words(name).iter().find_map(|word| named_offset(word));
    let name = name.replace(',', "");
    let mut numbers =
        name.split(|c: char| !c.is_ascii_digit() && c != '.').filter_map(|n| n.parse::<f64>().ok());
    numbers
        .find_map(|number| {
            let counts_from_mjd = is_modified && (40_000.0..FULL_DATES.start).contains(&number);
            let offset = if counts_from_mjd { number + JD_OF_MJD_ZERO } else { number };
            FULL_DATES.contains(&offset).then_some(offset)
        })
        .or(named)
}

/// The format in a remark like "# All times are HJD - 2460000", unless another remark disagrees.
pub(super) fn remarked_format(preamble: &[Line]) -> Option<TimeFormat> {
    let format_in = |line: &Line| {
        let text = line.text.to_lowercase().replace(" -", "-").replace("- ", "-");
        let name = text.split_whitespace().find(|word| word.contains("jd"))?.trim_end_matches('.');
        let is_modified = name.contains("mjd");
        // A keyword may name any date, so one without an offset counts only where the line speaks of them all.
        let is_of_all = text.contains("times") || text.contains("dates");
        let whole = is_of_all.then_some(if is_modified { JD_OF_MJD_ZERO } else { 0.0 });
        Some(TimeFormat { offset: stated_offset(name, is_modified).or(whole)?, clock: clock_of(name)? })
    };
    let mut formats = preamble.iter().filter_map(format_in);
    let format = formats.next()?;
    formats.all(|other| other.offset == format.offset).then_some(format)
}

/// What is known of a file's dates beside their size.
pub(super) struct Dating<'a> {
    /// The column's, with whatever the header's keywords add.
    pub name: &'a str,
    /// The clock that this names, as far as it can be trusted.
    pub stated: Option<Clock>,
    pub asked: Option<TimeFormat>,
    pub remarked: Option<TimeFormat>,
    /// Whether they are known to count from a mission's own date.
    pub is_of_mission: bool,
}

/// Into dates less 2450000, by the clock that this gives. Full Julian dates are known by their size. Others follow the
/// column's name, then what was asked or remarked, then their size.
pub(super) fn convert(
    rows: &mut [Row],
    dating: &Dating,
    notes: &mut Vec<String>,
) -> Result<Clock, ReadError> {
    let (name, given) = (dating.name, dating.asked.or(dating.remarked));
    let words = all_words(name);
    let says = |known: &[&str]| words.iter().any(|word| known.contains(&word.as_str()));
    let is_modified = says(&["mjd", "hmjd", "bmjd", "modified"]);
    let is_julian = !is_modified && says(&["hjd", "bjd", "jd", "julian"]);
    let stated = stated_offset(name, is_modified);
    let any_within = |range: Range<f64>| rows.iter().any(|row| range.contains(&row.time));
    // Dates before 2001 are believed only in a light curve that runs on into the years after.
    let earliest = if any_within(SHORT_DATES.start..3500.0) { -2000.0 } else { SHORT_DATES.start };
    let could_be_years = !is_julian && rows.iter().all(|row| CALENDAR_YEARS.contains(&row.time));
    let is_coarse = |row: &Row| FULL_DATES.contains(&row.time) && (10.0 * row.time).fract() == 0.0;
    if rows.len() >= LEAST_COARSE_DATES && rows.iter().all(is_coarse) {
        notes.push("no date has more than one decimal; were they rounded to single precision?".into());
    }
    // TJD is truncated for some, and TESS's for others.
    let size_misleads =
        dating.is_of_mission || says(&["tjd"]) || (!is_julian && mission_dates(rows).is_some());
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
            named.filter(suits).or(asked).or(by_size.filter(|_| stated.is_none() && !size_misleads))
        };
        let offset =
            offset.ok_or_else(|| ReadError::at(row.line, doubt(time, has_five_digits, size_misleads)))?;
        if !offsets.contains(&offset) {
            offsets.push(offset);
        }
        row.time = time + (offset - JD_OF_ZERO);
    }
    if offsets.len() > 1 {
        notes.push("the dates are written in more than one way; each was read by its size".into());
    }
    // One option serves all files, so it counts only for dates of its form. It overrules a plain JD, which is often
    // written for HJD.
    let fitting =
        |format: Option<TimeFormat>| format.filter(|own| offsets.contains(&own.offset)).map(|own| own.clock);
    let overrules = |asked: &Clock| {
        dating.stated.is_none_or(|own| {
            own.place == Place::Telescope && (asked.place != own.place || asked.scale != TimeScale::Utc)
        })
    };
    let clock = fitting(dating.asked).filter(overrules).or(dating.stated).or(fitting(dating.remarked));
    if offsets.contains(&JD_OF_MJD_ZERO) && clock.is_none() {
        notes
            .push("read the times as heliocentric MJD; if they are not heliocentric, give --time mjd".into());
    } else if let (Some(offset), None, false) =
        (offsets.iter().find(|&&offset| offset > 0.0), stated, is_modified)
    {
        let dates = clock.filter(|own| *own != Clock::HJD).map_or("HJD".into(), |own| own.to_string());
        notes.push(format!("read the times as {dates} - {offset} (see --time)"));
    }
    Ok(clock.unwrap_or(Clock::HJD))
}

/// That needs the event's position.
pub(super) fn bring_to_hjd(found: &mut [Found], toward: Option<Coordinates>, notes: &mut Vec<String>) {
    let mut said = SharedNotes::default();
    for Found { dataset, clock, .. } in found.iter_mut().filter(|own| own.clock != Clock::HJD) {
        let most = if clock.place == Place::Telescope { "9 minutes" } else { "95 seconds" };
        let Some(toward) = toward else {
            said.add(&dataset.name, format!("left the times in {clock}, up to {most} from HJD, since the event's position is not known (see --coordinates)"));
            continue;
        };
        for point in &mut dataset.points {
            point.time += clock.correction(point.time, toward, &dataset.observer);
        }
        // A leap second can put two points out of order.
        dataset.points.sort_by(|a, b| a.time.total_cmp(&b.time));
        said.add(
            &dataset.name,
            format!("brought the times from {clock} to {}, by up to {most} (see --time)", Clock::HJD),
        );
    }
    notes.extend(said.lines());
}

fn doubt(time: f64, has_five_digits: bool, may_be_of_mission: bool) -> String {
    if may_be_of_mission {
        format!(
            "the time {time} may count from a date of TESS or Kepler; give --time btjd or --time bkjd, or --time short for HJD - 2450000"
        )
    } else if has_five_digits {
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
