//! A spacecraft's positions from a file: a table of JPL Horizons, or a plain one of JD, RA, Dec and distance.

use std::path::Path;

use nalgebra::Vector3;

use super::cells::{Decimal, Separator};
use super::table::{Line, lines, names_in};
use super::time::{FULL_DATES, JD_OF_ZERO};
use super::{ReadError, file, horizons, names};
use crate::photometry::observer::Fix;
use crate::photometry::solar_system::KILOMETRES_PER_AU;
use crate::photometry::{Coordinates, Ephemeris};

/// No spacecraft is this many au away, so a greater range is in km.
const FARTHEST: f64 = 1000.0;

/// The names of a plain table's columns, in the order that they have without a header.
const COLUMNS: [&str; 4] =
    ["jd hjd bjd jdtdb jdut time date dates", "ra", "dec", "distance distances dist delta range"];

/// A table shows what it is in this many rows.
const ROWS_JUDGED: usize = 40;
const LEAST_ROWS_JUDGED: usize = 8;

/// From one row to the next, an orbit's steps change by less than this share.
const SMOOTH: f64 = 0.2;

pub(super) struct Tabled {
    /// As "Spitzer Space Telescope (spacecraft) (-79)". For a plain table, the file's name.
    pub target: String,
    pub ephemeris: Ephemeris,
}

/// In ecliptic coordinates and au, from "RA Dec" and a range in au or km.
pub(super) fn sighted(position: &str, range: f64) -> Option<Vector3<f64>> {
    let range = if range > FARTHEST { range / KILOMETRES_PER_AU } else { range };
    Some(Coordinates::parse(position).ok().filter(|_| range > 0.0)?.direction() * range)
}

fn separator_of(line: &Line) -> Separator {
    [';', ','].into_iter().find(|&mark| line.text.contains(mark)).map_or(Separator::Spaces, Separator::Mark)
}

fn fix(line: &Line, columns: [usize; 4]) -> Option<Fix> {
    let cells = separator_of(line).split(line.text);
    let [date, ra, dec, range] = columns.map(|column| cells.get(column).map_or("", |cell| cell));
    let date = Decimal::Point.number(date).filter(|date| FULL_DATES.contains(date))?;
    let place = sighted(&format!("{ra} {dec}"), range.parse().ok()?)?;
    Some(Fix { time: date - JD_OF_ZERO, place: place.into() })
}

/// The columns of a header that names all four, and no brightness.
fn named_columns(line: &Line) -> Option<[usize; 4]> {
    let all = names_in(line, &separator_of(line));
    let [date, ra, dec, range] = COLUMNS.map(|list| {
        all.iter().position(|name| names::words(name).first().is_some_and(|word| names::among(list, word)))
    });
    Some([date?, ra?, dec?, range?]).filter(|_| names::measurement_roles(&all) < 2)
}

/// Four columns that trace a smooth path. A light curve's are noisy, and its errors lie between 0 and 1.
fn look_like_an_orbit(rows: &[Line]) -> bool {
    let has_four = |line: &&Line| separator_of(line).split(line.text).len() == COLUMNS.len();
    let judged = rows.iter().take(ROWS_JUDGED).map(|line| fix(Some(line).filter(has_four)?, [0, 1, 2, 3]));
    let Some(fixes) = judged.collect::<Option<Vec<Fix>>>() else { return false };
    let velocity = |pair: &[Fix]| {
        (Vector3::from(pair[1].place) - Vector3::from(pair[0].place)) / (pair[1].time - pair[0].time)
    };
    let velocities = Vec::from_iter(fixes.windows(2).map(velocity));
    let could_be_error = |line: &Line| {
        separator_of(line).split(line.text)[2].parse().is_ok_and(|value: f64| value > 0.0 && value < 1.0)
    };
    fixes.len() >= LEAST_ROWS_JUDGED
        && velocities.windows(2).all(|pair| (pair[1] - pair[0]).norm() < SMOOTH * pair[0].norm())
        && !rows[..fixes.len()].iter().all(could_be_error)
}

impl Tabled {
    /// None if the text is something else. `is_expected` says that the user gave it as an ephemeris.
    pub fn parse(text: &str, path: &Path, is_expected: bool) -> Result<Option<Self>, ReadError> {
        if let Some(tabled) = horizons::parse(text)? {
            return Ok(Some(tabled));
        }
        let (target, mut rows) = (file::stem(path), lines(text)?);
        let is_row = |line: &Line| line.text.trim_start().starts_with(|c: char| c.is_ascii_digit());
        let above = Vec::from_iter(rows.drain(..rows.iter().position(is_row).unwrap_or(rows.len())));
        rows.retain(|line| !line.is_comment());
        let named = above.iter().rev().find_map(named_columns);
        let is_named_so = target.to_lowercase().contains("ephem");
        if !(named.is_some() || is_expected || is_named_so || look_like_an_orbit(&rows)) {
            return Ok(None);
        }
        let lacking = "an ephemeris is a table of JPL Horizons, or has a full Julian date, RA and Dec in degrees, \
                       and the distance from the Earth in au";
        let read = |line| fix(line, named.unwrap_or([0, 1, 2, 3])).ok_or(ReadError::at(line.number, lacking));
        let ephemeris = Ephemeris::new(rows.iter().map(read).collect::<Result<_, _>>()?);
        Ok(Some(Self { target, ephemeris: ephemeris.ok_or(ReadError::new(lacking))? }))
    }
}
