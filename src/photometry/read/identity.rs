//! An event's name and coordinates, from headers and from the files beside the photometry.

use super::ReadError;
use super::table::{Line, lines};
use crate::photometry::Coordinates;

#[derive(Default)]
pub(super) struct Identity {
    pub name: Option<String>,
    pub coordinates: Option<Coordinates>,
}

/// The value in a line like `\RA = "18h01m16s"` or `# filter: I`.
pub(super) fn keyword<'a>(lines: &[Line<'a>], keys: &[&str]) -> Option<&'a str> {
    lines.iter().find_map(|line| {
        let (key, value) = line.text.split_once(['=', ':'])?;
        let (key, value) =
            (key.trim_matches(['\\', '#', ' ']), value.trim().trim_matches(['"', '\'']).trim());
        (keys.iter().any(|known| key.eq_ignore_ascii_case(known)) && !value.is_empty()).then_some(value)
    })
}

impl Identity {
    pub fn from_keywords(preamble: &[Line], notes: &mut Vec<String>) -> Self {
        let position = keyword(preamble, &["RA", "RA_OBJ"]).zip(keyword(preamble, &["DEC", "DEC_OBJ"]));
        let coordinates = position.and_then(|(ra, dec)| {
            let parsed = Coordinates::parse(&format!("{ra} {dec}"));
            parsed.inspect_err(|error| notes.push(format!("ignored the header's position: {error}"))).ok()
        });
        Self { name: keyword(preamble, &["STAR_ID", "OBJECT", "EVENT"]).map(str::to_owned), coordinates }
    }

    /// The `params.dat` of OGLE's Early Warning System, if that is what the text is.
    pub fn from_ogle_parameters(text: &str) -> Result<Option<Self>, ReadError> {
        let lines = lines(text)?;
        let field = |key: &str| {
            lines.iter().find_map(|line| Some((line.number, line.text.trim().strip_prefix(key)?)))
        };
        let Some(((line, ra), (_, dec))) = field("RA(J2000.0)").zip(field("Dec(J2000.0)")) else {
            return Ok(None);
        };
        let coordinates =
            Coordinates::parse(&format!("{ra} {dec}")).map_err(|error| ReadError::at(line, error))?;
        Ok(Some(Self { name: Some(lines[0].text.trim().to_owned()), coordinates: Some(coordinates) }))
    }

    /// RTModel's `NAME.coordinates`.
    pub fn from_coordinates_file(text: &str) -> Result<Self, ReadError> {
        let coordinates = Coordinates::parse(text.trim()).map_err(|error| ReadError::at(1, error))?;
        Ok(Self { name: None, coordinates: Some(coordinates) })
    }
}
