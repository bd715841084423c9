//! Colours for code as it is typed.

use crate::script::printable;
use crate::script::syntax::{KEYWORDS, Kind, pieces};

pub(super) fn highlight(line: &str) -> String {
    let line = printable(line);
    let (mut coloured, mut end) = (String::new(), 0);
    for piece in pieces(&line) {
        // The terminal's own palette suits both light and dark backgrounds.
        let colour = match piece.kind {
            Kind::Comment => "2",
            Kind::Text => "32",
            Kind::Number => "36",
            Kind::Word if KEYWORDS.contains(&piece.text) => "35",
            Kind::Word if line[piece.range().end..].starts_with('(') => "34",
            Kind::Word | Kind::Symbol => continue,
        };
        coloured += &format!("{}\x1b[{colour}m{}\x1b[0m", &line[end..piece.start], piece.text);
        end = piece.range().end;
    }
    coloured + &line[end..]
}
