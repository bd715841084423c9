//! The columns beside a measurement: its flags, the star's position and the observer's.

use nalgebra::Vector3;

use super::Axes;
use super::cells::{self, Cell};
use super::error::excerpt;
use super::names::{self, Aside};
use super::table::Table;
use crate::photometry::observer::Fix;
use crate::photometry::solar_system::{KILOMETRES_PER_AU, earth, sun, to_ecliptic};
use crate::photometry::{Coordinates, Ephemeris};

const TRUE_WORDS: &str = "true t yes y";
const FALSE_WORDS: &str = "false f no n";
const BAD_WORDS: &str = "bad b badquality upperlim limit ul rejected saturated < > <= >=";
const GOOD_WORDS: &str = "good g ok valid det detection =";

/// In degrees, how far apart the positions of one star may be given.
const ONE_STAR: f64 = 0.002;

/// Positions are in km beyond this, and otherwise in au. Within the second number of au they count from the Earth.
const LEAST_KILOMETRES: f64 = 1000.0;
const NEAR_THE_EARTH: f64 = 0.2;

pub(super) fn column(table: &Table, wanted: Aside) -> Option<usize> {
    (0..table.names().len()).find(|&own| Aside::of(table.name(own)) == Some(wanted))
}

/// Whether a cell says yes. None for a cell that is no flag.
pub(super) fn truth(cell: &str) -> Option<bool> {
    // A spreadsheet may have written 0 as "0,0".
    let word = cell.to_lowercase().replace(',', ".");
    let bits = word
        .strip_prefix("0x")
        .map_or_else(|| word.parse().ok(), |own| u64::from_str_radix(own, 16).ok().map(|it| it as f64));
    match bits {
        Some(bits) => (bits.fract() == 0.0).then_some(bits != 0.0),
        None => names::among(TRUE_WORDS, &word)
            .then_some(true)
            .or(names::among(FALSE_WORDS, &word).then_some(false)),
    }
}

/// A column by which rows are dropped.
#[derive(Clone)]
pub(super) struct Flag {
    column: usize,
    /// What a yes means.
    marks_bad: bool,
    /// Whether a service says that it is a flag. Any cell that is not plainly clear is then raised.
    is_trusted: bool,
    pub reason: String,
}

impl Flag {
    fn verdict(&self, cells: &[Cell]) -> Option<bool> {
        let word = cells::at(cells, self.column).to_lowercase();
        if word.is_empty() || word == "nan" || names::among(GOOD_WORDS, &word) {
            return Some(false);
        }
        names::among(BAD_WORDS, &word).then_some(true).or_else(|| Some(truth(&word)? == self.marks_bad))
    }

    pub fn is_raised(&self, cells: &[Cell]) -> bool {
        self.verdict(cells).unwrap_or(self.is_trusted)
    }
}

/// A service's flags mean what it says. Any other counts only if its cells are flags, and it leaves most rows.
pub(super) fn flags(table: &Table, notes: &mut Vec<String>) -> Vec<Flag> {
    let (mut flags, is_trusted) = (Vec::new(), table.service.is_some_and(|own| !own.columns.is_empty()));
    for column in 0..table.names().len() {
        let Some(Aside::Flag { marks_bad }) = Aside::of(table.name(column)) else { continue };
        let name = excerpt(names::label(&table.names()[column]));
        let flag =
            Flag { column, marks_bad, is_trusted, reason: format!("a flag in {name} (see --keep-flagged)") };
        let verdicts: Option<Vec<bool>> = table.sample.iter().map(|row| flag.verdict(row)).collect();
        let is_rare = verdicts.map(|all| 2 * all.iter().filter(|own| **own).count() < all.len());
        if is_trusted || is_rare == Some(true) {
            flags.push(flag);
        } else {
            let cause = if is_rare.is_some() { "it would drop most rows" } else { "its values are no flags" };
            notes.push(format!("dropped no row for {name}, since {cause}"));
        }
    }
    flags
}

pub(super) fn position_columns(table: &Table) -> Option<[usize; 2]> {
    Some([column(table, Aside::RightAscension)?, column(table, Aside::Declination)?])
}

pub(super) fn position_in(cells: &[Cell], [ra, dec]: [usize; 2]) -> Option<Coordinates> {
    let [ra, dec] = [cells.get(ra)?, cells.get(dec)?].map(|own| own.replace(',', "."));
    Coordinates::parse(&format!("{ra} {dec}")).ok()
}

/// That of the row with the median declination.
pub(super) fn position(table: &Table, notes: &mut Vec<String>) -> Option<Coordinates> {
    let columns = position_columns(table)?;
    let mut all: Vec<Coordinates> = table.sample.iter().filter_map(|row| position_in(row, columns)).collect();
    all.sort_by(|a, b| a.dec.total_cmp(&b.dec));
    let middle = *all.get(all.len() / 2)?;
    let spread =
        all.iter().map(|own| (own.direction() - middle.direction()).norm().to_degrees()).fold(0.0, f64::max);
    notes.extend(
        (spread > ONE_STAR).then(|| format!("its rows lie up to {spread:.3}° apart; are they of one star?")),
    );
    Some(middle)
}

pub(super) fn observer_columns(table: &Table) -> Option<[usize; 3]> {
    let [x, y, z] = [0, 1, 2].map(|axis| column(table, Aside::Observer(axis)));
    Some([x?, y?, z?])
}

/// As the name of the first of the observer's columns gives them, as in "obs_x [ecliptic]".
pub(super) fn stated_axes(table: &Table) -> Option<Axes> {
    let name = table.name(observer_columns(table)?[0]);
    names::remark(name).split(|c: char| !c.is_alphabetic()).find_map(|word| word.parse().ok())
}

/// From positions whose origin and unit no header states, with how they were taken. About the Sun a spacecraft keeps
/// near the ecliptic, which tells the axes; about the Earth it does not, and they must be `stated`.
pub(super) fn ephemeris(
    given: &[Fix],
    stated: Option<Axes>,
) -> Result<Option<(Ephemeris, String)>, &'static str> {
    let places = || given.iter().map(|own| Vector3::from(own.place)).filter(|own| own.norm().is_finite());
    let reach = places().map(|own| own.norm()).fold(0.0, f64::max);
    let (unit, unit_name) = if reach > LEAST_KILOMETRES { (KILOMETRES_PER_AU, "km") } else { (1.0, "au") };
    let is_geocentric = reach / unit < NEAR_THE_EARTH;
    let height = |turn: fn(Vector3<f64>) -> Vector3<f64>| places().map(|own| turn(own).z.abs()).sum::<f64>();
    let is_ecliptic = match stated {
        Some(axes) => axes == Axes::Ecliptic,
        None if is_geocentric && reach > 0.0 => {
            return Err(
                "the observer's positions count from the Earth, and do not show their axes; give --axes equatorial or --axes ecliptic",
            );
        }
        None => height(|own| own) < height(to_ecliptic),
    };
    let fix = |own: &Fix| {
        let place = Vector3::from(own.place) / unit;
        let origin = if is_geocentric { Vector3::zeros() } else { earth(own.time) + sun(own.time) };
        Fix { place: (if is_ecliptic { place } else { to_ecliptic(place) } - origin).into(), ..*own }
    };
    let axes = if is_ecliptic { "ecliptic" } else { "equatorial" };
    let origin = if is_geocentric { "the Earth's centre" } else { "the barycentre" };
    let note = format!("took the observer's positions as {axes} J2000, in {unit_name} from {origin}");
    Ok(Ephemeris::new(given.iter().map(fix).collect()).zip(Some(note)))
}
