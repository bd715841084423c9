//! An event as one CSV table, and back without loss.

use serde::{Deserialize, Serialize};

use super::{Event, Scale};

pub(super) const HEADER: &str = "event,ra,dec,dataset,band,limb,given_as,HJD-2450000,flux,flux_err";

#[derive(Serialize, Deserialize)]
pub(super) struct Record<'a> {
    pub event: &'a str,
    pub ra: Option<f64>,
    pub dec: Option<f64>,
    pub dataset: &'a str,
    pub band: Option<&'a str>,
    pub limb: Option<f64>,
    pub given_as: Scale,
    pub time: f64,
    pub flux: f64,
    pub error: f64,
}

/// A name for a CSV cell, with an apostrophe in front if a spreadsheet would run it as a formula.
/// Quoting the cell is left to the CSV writer.
pub fn csv_text(text: &str) -> String {
    // A leading apostrophe is doubled so that the change can be undone.
    let risky =
        text.starts_with(['\t', '\r', '\n', '\'']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if risky { format!("'{text}") } else { text.to_owned() }
}

/// The same with any quotes that it needs, for a table whose other cells are numbers.
pub(crate) fn csv_cell(text: &str) -> String {
    let text = csv_text(text);
    if text.contains([',', '"', '\n', '\r']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

pub(super) fn undo_csv_text(text: &str) -> &str {
    text.strip_prefix('\'').unwrap_or(text)
}

impl Event {
    /// Every point in flux, a row each. `load_event` reads it back exactly, apart from the notes and the observers.
    pub fn to_csv(&self) -> String {
        let start = format!("{HEADER}\n").into_bytes();
        let mut writer = csv::WriterBuilder::new().has_headers(false).from_writer(start);
        let event = csv_text(&self.name);
        for dataset in &self.datasets {
            let (name, band) = (csv_text(&dataset.name), dataset.band.as_deref().map(csv_text));
            for point in &dataset.points {
                let record = Record {
                    event: &event,
                    ra: self.coordinates.map(|position| position.ra),
                    dec: self.coordinates.map(|position| position.dec),
                    dataset: &name,
                    band: band.as_deref(),
                    limb: dataset.limb,
                    given_as: dataset.scale,
                    time: point.time,
                    flux: point.flux,
                    error: point.error,
                };
                writer.serialize(record).expect("a flat record can be written to memory");
            }
        }
        String::from_utf8(writer.into_inner().expect("memory can be flushed")).expect("every cell is text")
    }
}
