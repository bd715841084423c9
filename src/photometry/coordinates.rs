//! Sky positions from text.

use std::fmt;

use super::Coordinates;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error(
    "cannot read {text:?} as coordinates: {cause}. Write \"18:05:16.35 -28:53:42.0\" or \"271.318 -28.895\""
)]
pub struct CoordinatesError {
    text: String,
    cause: &'static str,
}

impl Coordinates {
    /// Right ascension then declination: both sexagesimal (hours, degrees), or both in degrees.
    pub fn parse(text: &str) -> Result<Self, CoordinatesError> {
        let fail = |cause| CoordinatesError { text: text.chars().take(80).collect(), cause };
        let plain = text.replace(['−', '–'], "-").replace('-', " -").replace('+', " +").replace("e -", "e-");
        let is_separator = |c: char| c.is_whitespace() || ":,;hmsd°'\"′″".contains(c);
        let fields: Vec<&str> = plain.split(is_separator).filter(|field| !field.is_empty()).collect();
        let (ra, dec) = match fields.len() {
            2 if !text.contains([':', 'h', 'm']) => (angle(&fields[..1]), angle(&fields[1..])),
            6 => (angle(&fields[..3]).map(|hours| 15.0 * hours), angle(&fields[3..])),
            _ => return Err(fail("two numbers are needed, or six")),
        };
        let (ra, dec) = (ra.map_err(fail)?, dec.map_err(fail)?);
        if !(0.0..360.0).contains(&ra) {
            return Err(fail("right ascension lies between 0 and 24 hours, or 360 degrees"));
        }
        if dec.abs() > 90.0 {
            return Err(fail("declination lies between -90 and 90 degrees"));
        }
        Ok(Self { ra, dec })
    }
}

fn angle(fields: &[&str]) -> Result<f64, &'static str> {
    let mut size = 0.0;
    for (place, field) in fields.iter().enumerate() {
        let value = field.parse::<f64>().ok().filter(|v| v.is_finite()).ok_or("a field is not a number")?;
        if place > 0 && !(value.is_sign_positive() && value < 60.0) {
            return Err("minutes and seconds lie between 0 and 60");
        }
        if place + 1 < fields.len() && value.fract() != 0.0 {
            return Err("only the seconds may have a fraction");
        }
        size += value.abs() / 60f64.powi(place as i32);
    }
    // The sign comes from the text, since -00:30:00 is south.
    Ok(if fields[0].starts_with('-') { -size } else { size })
}

impl fmt::Display for Coordinates {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "RA {:.5}°, Dec {:+.5}°", self.ra, self.dec)
    }
}
