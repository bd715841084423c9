//! A catalogue of field stars, for a colour-magnitude diagram.

use std::path::Path;

use super::cells::{self, Decimal};
use super::ephemerides::separator_of;
use super::table::{lines, names_in};
use super::{ReadError, bytes, text};

/// Anything fainter stands in for a missing value, as 99.999 does.
const FAINTEST: f64 = 29.0;

/// A heading without its case, and without any word for a magnitude.
fn key(name: &str) -> String {
    name.to_lowercase()
        .replace("mag", "")
        .replace(['(', ')', ' '], "")
        .replace('−', "-")
        .trim_matches('_')
        .replace('_', "-")
}

fn stars_in(text: &str) -> Result<Vec<[f64; 2]>, ReadError> {
    let lines = lines(text)?;
    let columns = |(place, line)| {
        let names = Vec::from_iter(names_in(line, &separator_of(line)).iter().map(|name| key(name)));
        let column = |wanted: &str| names.iter().position(|name| name == wanted);
        let colour = column("v-i").or(column("vi")).map(|column| (column, false));
        Some((place, column("i")?, colour.or(column("v").map(|column| (column, true)))?))
    };
    let Some((heading, i, (other, is_v))) = lines.iter().enumerate().find_map(columns) else {
        return Err(ReadError::new("a table of field stars needs a header with the columns I, and V or V-I"));
    };
    let mut stars = Vec::new();
    for line in lines[heading + 1..].iter().filter(|line| !line.is_comment()) {
        let row = separator_of(line).split(line.text);
        let number = |column| {
            [Decimal::Point, Decimal::Comma].into_iter().find_map(|mark| mark.number(cells::at(&row, column)))
        };
        let star = number(other).zip(number(i)).map(|(other, i)| [if is_v { other - i } else { other }, i]);
        stars.extend(star.filter(|[colour, i]| i.max(colour + i) < FAINTEST));
    }
    if stars.is_empty() { Err(ReadError::new("no star has both V and I")) } else { Ok(stars) }
}

/// Each star's V - I and I. Those that lack either are left out.
pub fn load_stars(path: &Path) -> Result<Vec<[f64; 2]>, ReadError> {
    bytes::of_file(path)
        .and_then(|bytes| stars_in(&text::decoded(&bytes, None)?))
        .map_err(|error| error.in_file(path))
}
