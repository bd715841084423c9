//! A catalogue of field stars, for a colour-magnitude diagram.

use std::path::Path;

use super::cells::{self, Decimal, Separator};
use super::table::{Line, lines, names_in};
use super::{ReadError, bytes, text};

/// Anything fainter stands in for a missing value, as 99.999 does.
const FAINTEST: f64 = 29.0;

/// A heading without its case, and without any word for a magnitude.
fn key(name: &str) -> String {
    name.to_lowercase()
        .replace("mag", "")
        .replace(['(', ')', '[', ']', '#', ' '], "")
        .replace('−', "-")
        .trim_matches('_')
        .replace('_', "-")
}

fn stars_in(text: &str) -> Result<Vec<[f64; 2]>, ReadError> {
    let lines = lines(text)?;
    let columns = |(place, line): (usize, &Line)| {
        let mark = [';', '\t', '|', ','].into_iter().find(|mark| line.text.contains(*mark));
        let separator = mark.map_or(Separator::Spaces, Separator::Mark);
        let names: Vec<String> = match mark {
            Some(_) => separator.split(line.text).iter().map(|name| key(name)).collect(),
            None => names_in(line, &separator).iter().map(|name| key(name)).collect(),
        };
        let column = |wanted: &str| names.iter().position(|name| name == wanted);
        let colour = column("v-i").or(column("vi")).map(|column| (column, false));
        Some((place, separator, column("i")?, colour.or(column("v").map(|column| (column, true)))?))
    };
    let Some((heading, separator, i, (other, is_v))) = lines.iter().enumerate().find_map(columns) else {
        return Err(ReadError::new("a table of field stars needs a header with the columns I, and V or V-I"));
    };
    let mut stars = Vec::new();
    for line in lines[heading + 1..].iter().filter(|line| !line.is_comment()) {
        let row = separator.split(line.text);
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

#[cfg(test)]
mod tests {
    use super::stars_in;

    #[test]
    fn every_layout_gives_the_same_stars() {
        for text in [
            "V,I\n18.5,16.25\n99.99,17\n",
            "# id V I\n1 18.5 16.25\n",
            "V mag\tI mag\r\n18.5\t16.25\r\n",
            "I;V-I\n16,25;2,25\n",
            "Vmag Imag\n18,5 16,25\n",
        ] {
            assert_eq!(stars_in(text).unwrap(), [[2.25, 16.25]], "{text}");
        }
    }
}
