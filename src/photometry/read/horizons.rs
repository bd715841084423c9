//! A spacecraft's positions from JPL Horizons: an observer table with RA, Dec and range, or a table of vectors.

use std::ops::Range;

use nalgebra::Vector3;

use super::ephemerides::{self, Tabled};
use super::table::{Line, lines};
use super::time::{FULL_DATES, JD_OF_ZERO};
use super::{ReadError, cells};
use crate::photometry::Ephemeris;
use crate::photometry::observer::Fix;
use crate::photometry::solar_system::{KILOMETRES_PER_AU, earth, sun, to_ecliptic};

const START: &str = "$$SOE";
const END: &str = "$$EOE";
/// In the first line of each record of vectors.
const DATED: &str = "A.D.";

/// Each word of a line, with where it lies.
fn words(text: &str) -> impl Iterator<Item = (Range<usize>, &str)> {
    text.split(' ')
        .scan(0, |start, word| {
            let place = *start..*start + word.len();
            *start = place.end + 1;
            Some((place, word))
        })
        .filter(|(_, word)| !word.is_empty())
}

/// From a Julian date, or from "2013-Jun-01 12:00".
fn time_of(row: &str) -> Option<f64> {
    let mut words = row.split([' ', ',']).filter(|word| !word.is_empty());
    let first = words.next()?;
    let calendar = || {
        let day = jiff::civil::Date::strptime("%Y-%b-%d", first).ok()?;
        cells::julian_date(&format!("{day}T{}", words.next()?))
    };
    first.parse().ok().filter(|own| FULL_DATES.contains(own)).or_else(calendar).map(|own| own - JD_OF_ZERO)
}

/// In ecliptic coordinates, from a row's astrometric RA and Dec and its range.
fn sighted(heading: &str, row: &str) -> Option<Vector3<f64>> {
    let is_astrometric = |name: &str| name.contains("ICRF") || name.contains("J2000");
    let (position, range): (String, &str) = if heading.contains(',') {
        let cell = |is_named: &dyn Fn(&str) -> bool| {
            heading
                .split(',')
                .zip(row.split(','))
                .find(|(name, _)| is_named(name.trim()))
                .map(|(_, cell)| cell)
        };
        let [ra, dec] =
            ["R.A.", "DEC"].map(|start| cell(&|name| name.starts_with(start) && is_astrometric(name)));
        (format!("{} {}", ra?, dec?), cell(&|name| name == "delta")?)
    } else {
        let (span, _) = words(heading).find(|(_, name)| name.starts_with("R.A.") && is_astrometric(name))?;
        let (end, _) = words(heading).find(|(_, name)| *name == "delta")?;
        let under = words(row).filter(|(place, _)| place.start < span.end && place.end > span.start);
        let range = words(row).find(|(place, _)| place.end.abs_diff(end.end) <= 1)?.1;
        (Vec::from_iter(under.map(|(_, word)| word)).join(" "), range)
    };
    ephemerides::sighted(&position, range.trim().parse().ok()?)
}

fn numbers(text: &str) -> impl Iterator<Item = f64> {
    text.split([' ', '=']).filter_map(|word| word.parse().ok())
}

/// X, Y and Z by their names. `record` starts at a date's line. Without commas it runs over several lines, whose
/// numbers have labels or else lie as the lines of the `heading` say.
fn vector(heading: &[Line], record: &[Line]) -> Option<Vector3<f64>> {
    let named = |axis: &str| {
        if record[0].text.contains(',') {
            let mut cells = heading.first()?.text.split(',').zip(record[0].text.split(','));
            return cells.find(|(name, _)| name.trim() == axis)?.1.trim().parse().ok();
        }
        let mut below = record[1..].iter().take_while(|line| !line.text.contains(DATED));
        let labelled =
            |line: &Line| numbers(format!(" {}", line.text).split_once(&format!(" {axis} ="))?.1).next();
        let placed = |(names, line): (&Line, &Line)| {
            numbers(line.text).nth(names.text.split_whitespace().position(|name| name == axis)?)
        };
        below.clone().find_map(labelled).or_else(|| heading.iter().skip(1).zip(&mut below).find_map(placed))
    };
    Some(Vector3::new(named("X")?, named("Y")?, named("Z")?))
}

/// None if the text is something else.
pub(super) fn parse(text: &str) -> Result<Option<Tabled>, ReadError> {
    if !text.contains(START) {
        return Ok(None);
    }
    let lines = lines(text)?;
    let Some(start) = lines.iter().position(|line| line.text.trim() == START) else { return Ok(None) };
    let fail = |line: &Line, cause: &str| ReadError::at(line.number, format!("this Horizons table {cause}"));
    let (above, rest) = (&lines[..start], &lines[start + 1..]);
    let end = rest.iter().position(|line| line.text.trim() == END);
    let rows = &rest[..end.ok_or_else(|| fail(&lines[start], "is cut short: it has no $$EOE"))?];
    let stated = |key: &str| {
        let line = above.iter().find(|line| line.text.starts_with(key));
        line.and_then(|own| own.text.split_once(':')?.1.split('{').next()).unwrap_or_default().trim()
    };
    let earth_from_centre: fn(f64) -> Vector3<f64> = match stated("Center body name") {
        centre if centre.contains("(399)") => |_| Vector3::zeros(),
        centre if centre.contains("(10)") => earth,
        centre if centre.contains("(0)") => |time| earth(time) + sun(time),
        _ => return Err(fail(&lines[start], "must be centred on the Earth, the Sun or the barycentre")),
    };
    let heading = above.iter().rfind(|line| line.text.contains("Date_")).map(|line| line.text);
    let axes_named = above.iter().rposition(|line| line.text.trim_start().starts_with("JD")).unwrap_or(start);
    let frame =
        ["Reference frame", "Reference plane", "Coordinate systm"].map(stated).concat().to_lowercase();
    let unit = if stated("Output units").starts_with("KM") { KILOMETRES_PER_AU } else { 1.0 };
    let mut fixes = Vec::new();
    for (index, row) in rows.iter().enumerate() {
        // Vectors that have no commas take several lines, and only the first has the date.
        if heading.is_none() && !row.text.contains(DATED) {
            continue;
        }
        let in_ecliptic =
            |own: Vector3<f64>| if frame.contains("eclip") { own } else { to_ecliptic(own) } / unit;
        let place = match heading {
            Some(heading) => sighted(heading, row.text),
            None => vector(&above[axes_named..], &rows[index..]).map(in_ecliptic),
        };
        let lacking = "needs a date and either X, Y and Z, or astrometric RA and Dec with the range (quantities 1 and 20) under their headings";
        let (time, place) = time_of(row.text).zip(place).ok_or_else(|| fail(row, lacking))?;
        fixes.push(Fix { time, place: (place - earth_from_centre(time)).into() });
    }
    let ephemeris = Ephemeris::new(fixes).ok_or_else(|| fail(&lines[start], "has no positions"))?;
    Ok(Some(Tabled { target: stated("Target body name").into(), ephemeris }))
}
