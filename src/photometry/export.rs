//! An event as one CSV table, and back without loss.

use super::{Condition, Event, Observer};

/// Every table starts with these. A column follows for each condition that is known, and for the observers if any.
pub(super) const HEADER: &str = "event,ra,dec,dataset,band,limb,given_as,HJD-2450000,flux,flux_err";
pub(super) const SEEN_FROM: &str = "seen_from";

/// A name for a CSV cell, with an apostrophe in front if a spreadsheet would run it as a formula.
/// Quoting the cell is left to the CSV writer.
pub fn csv_text(text: &str) -> String {
    // A leading apostrophe is doubled so that the change can be undone.
    let risky =
        text.starts_with(['\t', '\r', '\n', '\'']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if risky { format!("'{text}") } else { text.to_owned() }
}

pub(super) fn undo_csv_text(text: &str) -> &str {
    text.strip_prefix('\'').unwrap_or(text)
}

/// Rows of cells as CSV. The first is the header.
pub(crate) fn csv_table(rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
    rows.into_iter().for_each(|row| writer.write_record(row).expect("a row can be written to memory"));
    String::from_utf8(writer.into_inner().expect("memory can be flushed")).expect("every cell is text")
}

/// A spacecraft is given by its place at that time: from the Earth's centre, in au and ecliptic coordinates.
fn seen_from(observer: &Observer, time: f64) -> String {
    match observer {
        Observer::Earth => String::new(),
        Observer::Site { latitude, longitude } => format!("site {latitude} {longitude}"),
        Observer::L2 => "L2".into(),
        Observer::Spacecraft(ephemeris) => {
            let place = ephemeris.place(time);
            format!("space {} {} {}", place.x, place.y, place.z)
        }
    }
}

impl Event {
    /// Every point in flux, a row each. `load_event` reads it back, apart from the notes.
    pub fn to_csv(&self) -> String {
        let number = |value: Option<f64>| value.map_or(String::new(), |value| format!("{value:?}"));
        let is_known = |condition: &Condition| self.datasets.iter().any(|dataset| dataset.has(*condition));
        let conditions = &Vec::from_iter(Condition::ALL.into_iter().filter(is_known));
        let has_observers = self.datasets.iter().any(|dataset| !dataset.observer.is_earth());
        let header = (HEADER.split(',').chain(conditions.iter().map(|condition| condition.name())))
            .chain(has_observers.then_some(SEEN_FROM));
        let rows = self.datasets.iter().flat_map(|dataset| {
            let start = [
                csv_text(&self.name),
                number(self.coordinates.map(|position| position.ra)),
                number(self.coordinates.map(|position| position.dec)),
                csv_text(&dataset.name),
                csv_text(dataset.band.as_deref().unwrap_or_default()),
                number(dataset.limb),
                dataset.scale.word().into(),
            ];
            dataset.points.iter().map(move |point| {
                let measured = [point.time, point.flux, point.error].map(Some).into_iter();
                let numbers = measured.chain(conditions.iter().map(|&it| point.conditions.get(it)));
                let observer = has_observers.then(|| seen_from(&dataset.observer, point.time));
                start.iter().cloned().chain(numbers.map(number)).chain(observer).collect()
            })
        });
        csv_table([header.map(String::from).collect()].into_iter().chain(rows))
    }
}
