//! A season's page: a table that sorts by any column, and the events in order of interest, each with its light curve.

use super::summary::Row;
use crate::plot::{Figure, significant};
use crate::report::{STYLE, escaped};

/// Only the events' own pictures are fetched, and nothing runs.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src 'self' file:";

const UNFAIR: &str = "These events are no fair sample unless they are all of a survey's events that pass a cut which takes no \
                      notice of anomalies. Events that were picked for their interest make planets seem far more common than they are.";

/// A name as one part of a relative address.
fn encoded(name: &str) -> String {
    let byte =
        |own: u8| if own.is_ascii_alphanumeric() { char::from(own).into() } else { format!("%{own:02X}") };
    name.bytes().map(byte).collect()
}

fn card((rank, Row { event, outcome, .. }): (usize, &Row)) -> String {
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

/// The table's columns of numbers, and those of them that are times or places and so keep their decimals.
const NUMBERS: [&str; 16] = [
    "anomaly_chi2",
    "anomaly_time",
    "t0",
    "u0",
    "tE",
    "rho",
    "d",
    "q",
    "q2",
    "piEN",
    "piEE",
    "total_mass",
    "source_magnitude",
    "blend_magnitude",
    "ra",
    "dec",
];
const WITH_DECIMALS: [&str; 4] = ["anomaly_time", "t0", "ra", "dec"];

/// What a cell sorts by, and what it shows. A missing number comes last.
fn cells(rank: usize, row: &Row) -> Vec<((f64, String), String)> {
    let word = |text: &str| ((0.0, text.into()), escaped(text));
    let number = |name: &&str| {
        let Some(value) = row.number(name) else { return ((f64::MAX, String::new()), String::new()) };
        let shown = if WITH_DECIMALS.contains(name) { format!("{value:.3}") } else { significant(value, 3) };
        let error = row
            .number(&format!("{name}_error"))
            .filter(|error| *error > 0.0)
            .map(|error| format!(" ± {}", significant(error, 2)));
        ((value, String::new()), shown + error.unwrap_or_default().as_str())
    };
    let (key, name) = word(&row.event);
    let link = if row.outcome.is_fitted() {
        format!("<a href=\"events/{}/report.html\">{name}</a>", encoded(&row.event))
    } else {
        name
    };
    let first = [
        ((rank as f64, String::new()), rank.to_string()),
        (key, link),
        word(row.outcome.status()),
        word(row.outcome.kind()),
    ];
    first.into_iter().chain(NUMBERS.iter().map(number)).chain([word(&row.details.doubts)]).collect()
}

/// Each row knows its place in every order, and the style takes the one whose heading is chosen. So no script is needed.
fn sortable(ranked: &[&Row]) -> String {
    let (names, rows) = (
        [&["rank", "event", "status", "kind"], &NUMBERS[..], &["doubts"]].concat(),
        Vec::from_iter((1..).zip(ranked).map(|(rank, row)| cells(rank, row))),
    );
    let (mut places, mut rules, mut headings) =
        (vec![String::new(); rows.len()], String::new(), String::new());
    let shown =
        Vec::from_iter((0..names.len()).filter(|column| rows.iter().any(|row| !row[*column].1.is_empty())));
    for &column in &shown {
        let mut order = Vec::from_iter(0..rows.len());
        order.sort_by(|a, b| {
            rows[*a][column].0.partial_cmp(&rows[*b][column].0).unwrap_or(std::cmp::Ordering::Equal)
        });
        for (place, row) in order.into_iter().enumerate() {
            // What lacks the number stays last in either direction.
            let place = if rows[row][column].1.is_empty() {
                format!("{}*var(--way)", rows.len())
            } else {
                place.to_string()
            };
            places[row] += &format!("--by{column}:{place};");
        }
        rules += &format!(
            ".sortable:has(#by{column}:checked) tbody tr {{ order: calc(var(--way) * var(--by{column})); }}\n"
        );
        headings += &format!(
            "<th><label><input type=\"radio\" name=\"by\" id=\"by{column}\"{}>{}</label></th>",
            if column == 0 { " checked" } else { "" },
            names[column]
        );
    }
    let row = |(cells, places): (&Vec<(_, String)>, String)| {
        format!(
            "<tr style=\"{places}\">{}</tr>\n",
            shown.iter().map(|column| format!("<td>{}</td>", cells[*column].1)).collect::<String>()
        )
    };
    format!(
        "<style>\n{rules}</style>\n<div class=\"sortable\" style=\"--columns:{}\">\n<p>Choose a heading to sort by it. \
         <label><input type=\"checkbox\" id=\"falling\"> Greatest first</label></p>\n\
         <div class=\"table\"><table>\n<thead><tr>{headings}</tr></thead>\n<tbody>\n{}</tbody>\n</table></div>\n</div>\n",
        shown.len(),
        rows.iter().zip(places).map(row).collect::<String>()
    )
}

/// `sensitivity` is the sum over so many events.
pub(super) fn page(rows: &[Row], sensitivity: Option<(&Figure, usize)>) -> String {
    let sensitivity = sensitivity.map_or(String::new(), |(figure, count)| {
        format!(
            "<h2>Sensitivity to planets</h2>\n<figure>{}<figcaption>The sum over {count} events: the number of stars at which each planet \
             would have been detected.</figcaption></figure>\n<p>{UNFAIR}</p>\n",
            figure.to_svg()
        )
    });
    let mut ranked: Vec<&Row> = rows.iter().collect();
    ranked.sort_by_key(|row| row.outcome.rank());
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
         <title>A season of {count} events</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n\
         <h1>A season of {count} events</h1>\n\
         <p>Events with an exit to come are first, then binary lenses by the strength of their anomaly, then the rest.</p>\n\
         {table}{sensitivity}<h2>Light curves</h2>\n<ol class=\"events\">\n{cards}</ol>\n</body>\n</html>\n",
        count = rows.len(),
        table = sortable(&ranked),
        cards = (1..).zip(ranked).map(card).collect::<String>(),
    )
}
