//! A season's page: its events in order of interest, each with its light curve.

use super::summary::Row;
use crate::report::{STYLE, escaped};

/// Only the events' own pictures are fetched, and nothing runs.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src 'self' file:";

/// A name as one part of a relative address.
fn encoded(name: &str) -> String {
    let byte =
        |own: u8| if own.is_ascii_alphanumeric() { char::from(own).into() } else { format!("%{own:02X}") };
    name.bytes().map(byte).collect()
}

fn card((rank, Row { event, outcome }): (usize, &Row)) -> String {
    let (name, folder) = (escaped(event), encoded(event));
    let heading = if outcome.is_fitted() {
        format!(
            "<a href=\"events/{folder}/report.html\"><b>{rank}. {name}</b><br>\
             <img src=\"events/{folder}/light-curve.png\" alt=\"The light curve of {name}\" loading=\"lazy\"></a>"
        )
    } else {
        format!("<b>{rank}. {name}</b>")
    };
    format!("<li>{heading}<p>{}</p></li>\n", escaped(&outcome.to_string()))
}

pub(super) fn page(rows: &[Row]) -> String {
    let mut ranked: Vec<&Row> = rows.iter().collect();
    ranked.sort_by_key(|row| row.outcome.rank());
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
         <title>A season of {count} events</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n\
         <h1>A season of {count} events</h1>\n\
         <p>Events with an exit to come are first, then binary lenses by the strength of their anomaly, then the rest.</p>\n\
         <ol class=\"events\">\n{cards}</ol>\n</body>\n</html>\n",
        count = rows.len(),
        cards = (1..).zip(ranked).map(card).collect::<String>(),
    )
}
