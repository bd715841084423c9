//! Reading back what `Event::to_csv` wrote.

use super::file::{Contents, Found};
use super::identity::Identity;
use super::{FULL_DATES, MAX_DATASETS, ReadError};
use crate::photometry::export::{HEADER, Record, undo_csv_text};
use crate::photometry::{Coordinates, Dataset, Point, Scale};

/// `None` if the text is another table, or has been edited so that it needs the general reader's care.
pub(super) fn parse(text: &str) -> Result<Option<Contents>, ReadError> {
    if text.lines().next() != Some(HEADER) {
        return Ok(None);
    }
    let mut contents = Contents::default();
    let mut datasets = Vec::<Dataset>::new();
    for cells in csv::Reader::from_reader(text.as_bytes()).records() {
        let Ok(cells) = cells else { return Ok(None) };
        let Ok(record) = cells.deserialize::<Record>(None) else { return Ok(None) };
        let point = Point { time: record.time, flux: record.flux, error: record.error };
        let has_no_magnitude = record.given_as == Scale::Magnitude && point.flux <= 0.0;
        if !point.is_usable() || has_no_magnitude || FULL_DATES.contains(&point.time) {
            return Ok(None);
        }
        let fail = |cause: String| ReadError::at(cells.position().map_or(1, |at| at.line() as usize), cause);
        if record.limb.is_some_and(|limb| !(0.0..=1.0).contains(&limb)) {
            return Err(fail("the limb-darkening coefficient must lie between 0 and 1".into()));
        }
        if datasets.is_empty() {
            let position =
                record.ra.zip(record.dec).map(|(ra, dec)| Coordinates::parse(&format!("{ra} {dec}")));
            let coordinates = position.transpose().map_err(|error| fail(error.to_string()))?;
            contents.identity = Identity { name: Some(undo_csv_text(record.event).to_owned()), coordinates };
        }
        if contents.identity.name.as_deref() != Some(undo_csv_text(record.event)) {
            return Ok(None);
        }
        let (name, band) = (undo_csv_text(record.dataset), record.band.map(undo_csv_text));
        match datasets.iter().rposition(|dataset| dataset.name == name && dataset.band.as_deref() == band) {
            Some(index) => datasets[index].points.push(point),
            None if datasets.len() == MAX_DATASETS => {
                return Err(fail(format!("this is over the limit of {MAX_DATASETS} datasets")));
            }
            None => datasets.push(Dataset {
                band: band.map(str::to_owned),
                limb: record.limb,
                ..Dataset::new(name, record.given_as, vec![point])
            }),
        }
    }
    datasets.iter_mut().for_each(|dataset| dataset.points.sort_by(|a, b| a.time.total_cmp(&b.time)));
    contents.found = datasets.into_iter().map(Found::settled).collect();
    Ok((!contents.found.is_empty()).then_some(contents))
}
