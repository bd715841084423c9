//! An event's name and coordinates, from headers and from the files beside the photometry.

use super::table::{Line, lines};
use super::{ReadError, names};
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

/// As the header names it, as "MOA" for "MOA Telescope (1.8 m)". Failing that, its site.
pub(super) fn telescope(preamble: &[Line]) -> Option<String> {
    ["TELESCOPE", "TELESCOP", "OBSERVATORY", "OBSERVATORY_SITE"].into_iter().find_map(|key| {
        let stated = keyword(preamble, &[key])?.split([',', '(']).next()?;
        let words = stated
            .split_whitespace()
            .filter(|word| !names::among("telescope unknown n/a none", &word.to_lowercase()));
        Some(Vec::from_iter(words).join(" ")).filter(|name| !name.is_empty())
    })
}

impl Identity {
    pub fn from_keywords(preamble: &[Line], notes: &mut Vec<String>) -> Self {
        let position = keyword(preamble, &["RA", "R.A.", "RA_OBJ", "Requested input R.A."])
            .zip(keyword(preamble, &["DEC", "Dec.", "DEC_OBJ", "Requested input Dec."]));
        let coordinates = position.and_then(|(ra, dec)| {
            let parsed = Coordinates::parse(&format!("{ra} {dec}").replace("degrees", "").replace("deg", ""));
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
