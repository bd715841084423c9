//! Reads the table of a Besancon catalogue, as `.resu` or from the web service, by the names of its columns.

use nalgebra::{Vector2, Vector3};

use super::catalogue::{MagnitudeLimit, Star};
use super::error::{GalaxyError, Result, check};
use super::units::AU_PER_YEAR;

const SOLAR_BOLOMETRIC_MAGNITUDE: f64 = 4.74;
const SOLAR_TEMPERATURE: f64 = 5772.0;
/// log g, in cm/s^2.
const SOLAR_GRAVITY: f64 = 4.438;
/// The luminosity class of white dwarfs, which are no sources.
const WHITE_DWARF: f64 = 6.0;
/// mas/yr and arcsec/century, in mas/yr.
const MOTION_UNITS: [f64; 2] = [1.0, 10.0];

/// Where each quantity stands in a row.
struct Layout {
    width: usize,
    distance: usize,
    mass: usize,
    class: usize,
    /// What can give a star's radius.
    radius: Option<usize>,
    log_temperature: Option<usize>,
    temperature: Option<usize>,
    bolometric: Option<usize>,
    gravity: Option<usize>,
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

fn names_in(header: &str) -> impl Iterator<Item = &str> {
    header.trim_start().trim_start_matches('#').split_whitespace()
}

impl Layout {
    fn new(header: &str, limit: Option<&MagnitudeLimit>) -> Result<Self> {
        let names: Vec<&str> = names_in(header).collect();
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
            radius: find("Radius").ok(),
            log_temperature: find("LTef").ok(),
            temperature: find("Teff").ok(),
            bolometric: find("Mbol").ok(),
            gravity: find("logg").ok(),
            motion: [motion("mux", "mul")?, motion("muy", "mub")?],
            velocity: [find("UU")?, find("VV")?, find("WW")?],
            direction: [find("l").or_else(|_| find("longitude"))?, find("b").or_else(|_| find("latitude"))?],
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
        let mass = bounded("Mass", self.mass, 0.0..=1e3)?;
        // Zero stands for a value that is not filled in.
        let filled = |name, column: Option<usize>, range| {
            Ok::<_, GalaxyError>(
                column.map(|own| bounded(name, own, range)).transpose()?.filter(|own| *own != 0.0),
            )
        };
        let radius = || {
            let temperature = filled("LTef", self.log_temperature, 2.0..=6.0)?.map(|own| 10_f64.powf(own));
            let temperature = temperature.or(filled("Teff", self.temperature, 0.0..=1e6)?);
            let by_light =
                filled("Mbol", self.bolometric, -15.0..=30.0)?.zip(temperature).map(|(magnitude, own)| {
                    10_f64.powf(-0.2 * (magnitude - SOLAR_BOLOMETRIC_MAGNITUDE))
                        * (SOLAR_TEMPERATURE / own).powi(2)
                });
            let by_gravity = filled("logg", self.gravity, -3.0..=10.0)?
                .map(|own| (mass * 10_f64.powf(SOLAR_GRAVITY - own)).sqrt());
            let unknown = || GalaxyError::Invalid("no Radius, Mbol or logg gives the star's size".into());
            filled("Radius", self.radius, 0.0..=1e4)?.or(by_light).or(by_gravity).ok_or_else(unknown)
        };
        let source_radius = (bright && number(self.class)? != WHITE_DWARF).then(radius).transpose()?;
        let [l, b] = self.direction.map(|column| number(column).map(f64::to_radians));
        let (l, b) = (l?, b?);
        let outward = Vector3::new(b.cos() * l.cos(), b.cos() * l.sin(), b.sin());
        let [u, v, w] = self.velocity.map(number);
        let transverse_speed = Vector3::new(u?, v?, w?).cross(&outward).norm();
        let star = Star {
            distance,
            mass,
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

/// The table runs from its header to the header's repeat; or to the end, under the web service's `#`.
pub(super) fn parse(text: &str, limit: Option<&MagnitudeLimit>) -> Result<Vec<Star>> {
    let is_header = |line: &str| ["Dist", "Mass"].iter().all(|name| names_in(line).any(|own| own == *name));
    let mut lines = text.lines().zip(1..).skip_while(|(line, _)| !is_header(line));
    let (header, _) = lines
        .next()
        .ok_or_else(|| GalaxyError::Catalogue("no line of column names has `Dist` and `Mass`".into()))?;
    let layout = Layout::new(header, limit)?;
    // Stars come in order of distance, so a partial download would lack the sources.
    if !header.trim_start().starts_with('#') && !lines.clone().any(|(line, _)| is_header(line)) {
        return Err(GalaxyError::Catalogue(
            "it is cut short: the column names do not repeat after the stars".into(),
        ));
    }
    let mut rows = Vec::new();
    for (line, number) in lines.take_while(|(line, _)| !is_header(line)) {
        if !line.trim().is_empty() && !line.starts_with('#') {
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
