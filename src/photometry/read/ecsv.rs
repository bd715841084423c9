//! What the header of astropy's ECSV says of a column. Its rows are an ordinary table.

use super::table::Line;

/// A column's unit, and for a time its format and scale, as "d mjd tdb".
pub(super) fn remark(preamble: &[Line], column: &str) -> Option<String> {
    preamble.first().filter(|line| line.text.starts_with("# %ECSV"))?;
    let lines = Vec::from_iter(preamble.iter().map(|line| line.text.trim_start_matches('#')));
    let value = |text: &str, key: &str| {
        let (_, rest) = text.split_once(&format!("{key}: "))?;
        Some(rest.split([',', '}']).next()?.trim().trim_matches(['\'', '"']).to_owned())
    };
    let indent = |text: &str| text.len() - text.trim_start().len();
    // A column is described where it is named, and a time again under its name as a key.
    let is_its = |text: &str| {
        let text = text.trim();
        (text.starts_with("- ") && value(text, "name").as_deref() == Some(column))
            || text.strip_suffix(':') == Some(column)
    };
    let mut words = Vec::new();
    for (start, first) in lines.iter().enumerate().filter(|(_, text)| is_its(text)).take(2) {
        let block = [first]
            .into_iter()
            .chain(lines[start + 1..].iter().take_while(|own| indent(own) > indent(first)));
        for text in block {
            words.extend(value(text, " unit"));
            // A number's format, as "%.3f", says nothing.
            let named = [" format", " scale"].into_iter().filter_map(|key| value(text, key));
            words.extend(named.filter(|word| word.chars().all(char::is_alphabetic)));
        }
    }
    words.dedup();
    (!words.is_empty()).then(|| words.join(" "))
}
