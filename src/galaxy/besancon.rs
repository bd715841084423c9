//! Reads the table of a Besancon catalogue (`.resu`) by the names of its columns.

use nalgebra::{Vector2, Vector3};

use super::catalogue::{MagnitudeLimit, Star};
use super::error::{GalaxyError, Result, check};
use super::units::AU_PER_YEAR;

const SOLAR_BOLOMETRIC_MAGNITUDE: f64 = 4.74;
const SOLAR_TEMPERATURE: f64 = 5772.0;
/// The luminosity class of white dwarfs, whose Mbol is not always filled in.
const WHITE_DWARF: f64 = 6.0;
/// mas/yr and arcsec/century, in mas/yr.
const MOTION_UNITS: [f64; 2] = [1.0, 10.0];

/// Where each quantity stands in a row.
struct Layout {
    width: usize,
    distance: usize,
    mass: usize,
    class: usize,
    log_temperature: usize,
    bolometric: usize,
    motion: [usize; 2],
    velocity: [usize; 3],
    direction: [usize; 2],
    /// A magnitude's column, and its faintest value for a source.
    limit: Option<(usize, f64)>,
}

struct Row {
    /// With its proper motion still in the catalogue's unit.
    star: Star,
    /// The size of the proper motion that the space velocity implies, in mas/yr.
    implied_motion: f64,
}

impl Layout {
    fn new(header: &str, limit: Option<&MagnitudeLimit>) -> Result<Self> {
        let names: Vec<&str> = header.split_whitespace().collect();
        let find = |name: &str| {
            names.iter().position(|&found| found == name).ok_or_else(|| {
                GalaxyError::Catalogue(format!("it has no column `{name}`, only {}", names.join(" ")))
            })
        };
        let motion = |name, alias| {
            find(name).or_else(|_| find(alias)).map_err(|_| {
                GalaxyError::Catalogue(format!("it has no column `{name}`: simulate it with kinematics"))
            })
        };
        Ok(Self {
            width: names.len(),
            distance: find("Dist")?,
            mass: find("Mass")?,
            class: find("CL")?,
            log_temperature: find("LTef")?,
            bolometric: find("Mbol")?,
            motion: [motion("mux", "mul")?, motion("muy", "mub")?],
            velocity: [find("UU")?, find("VV")?, find("WW")?],
            direction: [find("l")?, find("b")?],
            limit: limit.map(|limit| find(&limit.band).map(|column| (column, limit.faintest))).transpose()?,
        })
    }

    fn row(&self, line: &str) -> Result<Row> {
        // The columns have fixed widths, so a minus sign can touch the number before it.
        let spaced = line.replace('-', " -").replace("E -", "E-").replace("e -", "e-");
        let fields: Vec<&str> = spaced.split_whitespace().collect();
        if fields.len() != self.width {
            let found = fields.len();
            return Err(GalaxyError::Invalid(format!("{found} values under {} column names", self.width)));
        }
        let number = |column: usize| match fields[column].parse::<f64>() {
            Ok(value) if value.is_finite() => Ok(value),
            _ => Err(GalaxyError::Invalid(format!("`{}` is not a number", fields[column]))),
        };
        let bounded = |name, column, range| number(column).and_then(|x| check(name, x, range).map(|()| x));
        let distance = bounded("Dist (kpc)", self.distance, 0.0..=300.0)?;
        let bright = match self.limit {
            Some((column, faintest)) => number(column)? <= faintest,
            None => true,
        };
        let source_radius = if bright && number(self.class)? != WHITE_DWARF {
            let temperature = 10_f64.powf(bounded("LTef", self.log_temperature, 2.0..=6.0)?);
            let magnitude = bounded("Mbol", self.bolometric, -15.0..=30.0)? - SOLAR_BOLOMETRIC_MAGNITUDE;
            Some(10_f64.powf(-0.2 * magnitude) * (SOLAR_TEMPERATURE / temperature).powi(2))
        } else {
            None
        };
        let [l, b] = self.direction.map(|column| number(column).map(f64::to_radians));
        let (l, b) = (l?, b?);
        let outward = Vector3::new(b.cos() * l.cos(), b.cos() * l.sin(), b.sin());
        let [u, v, w] = self.velocity.map(number);
        let transverse_speed = Vector3::new(u?, v?, w?).cross(&outward).norm();
        let star = Star {
            distance,
            mass: bounded("Mass", self.mass, 0.0..=1e3)?,
            motion: [number(self.motion[0])?, number(self.motion[1])?],
            source_radius,
        };
        Ok(Row { star, implied_motion: transverse_speed / (AU_PER_YEAR * distance) })
    }
}

/// The file does not state the unit of its proper motions, but its space velocities give it away.
fn motion_unit(rows: &[Row]) -> Result<f64> {
    let mut ratios: Vec<f64> =
        rows.iter().map(|row| row.implied_motion / Vector2::from(row.star.motion).norm()).collect();
    let (_, &mut median, _) = ratios.select_nth_unstable_by(rows.len() / 2, f64::total_cmp);
    MOTION_UNITS.into_iter().find(|unit| (0.67..1.5).contains(&(median / unit))).ok_or_else(|| {
        GalaxyError::Catalogue(format!(
            "UU, VV and WW imply proper motions in a unit of {median:.3} mas/yr, which is neither mas/yr \
             nor arcsec/century"
        ))
    })
}

/// The table runs from its header to the header's repeat.
pub(super) fn parse(text: &str, limit: Option<&MagnitudeLimit>) -> Result<Vec<Star>> {
    let is_header = |line: &str| line.split_whitespace().next() == Some("Dist");
    let mut lines = text.lines().zip(1..).skip_while(|(line, _)| !is_header(line));
    let (header, _) = lines
        .next()
        .ok_or_else(|| GalaxyError::Catalogue("no line of column names starts with `Dist`".into()))?;
    let layout = Layout::new(header, limit)?;
    // Stars come in order of distance, so a partial download would lack the sources.
    if !lines.clone().any(|(line, _)| is_header(line)) {
        return Err(GalaxyError::Catalogue(
            "it is cut short: the column names do not repeat after the stars".into(),
        ));
    }
    let mut rows = Vec::new();
    for (line, number) in lines.take_while(|(line, _)| !is_header(line)) {
        if !line.trim().is_empty() {
            rows.push(
                layout
                    .row(line)
                    .map_err(|cause| GalaxyError::Catalogue(format!("line {number}: {cause}")))?,
            );
        }
    }
    // A distance or mass rounded to zero makes neither a lens nor a source.
    rows.retain(|row| row.star.distance > 0.0 && row.star.mass > 0.0);
    if rows.is_empty() {
        return Err(GalaxyError::Catalogue("it holds no stars".into()));
    }
    let unit = motion_unit(&rows)?;
    Ok(rows.into_iter().map(|row| Star { motion: row.star.motion.map(|x| unit * x), ..row.star }).collect())
}
