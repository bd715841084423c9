//! Reading back what `Event::to_csv` wrote.

use serde::Deserialize;

use super::file::{Contents, Found};
use super::identity::Identity;
use super::{FULL_DATES, MAX_DATASETS, ReadError};
use crate::photometry::export::{HEADER, SEEN_FROM, undo_csv_text};
use crate::photometry::observer::Fix;
use crate::photometry::{Condition, Coordinates, Dataset, Ephemeris, Observer, Point, Scale};

#[derive(Deserialize)]
struct Record<'a> {
    event: &'a str,
    ra: Option<f64>,
    dec: Option<f64>,
    dataset: &'a str,
    band: Option<&'a str>,
    limb: Option<f64>,
    given_as: Scale,
    #[serde(rename = "HJD-2450000")]
    time: f64,
    flux: f64,
    flux_err: f64,
    seeing: Option<f64>,
    sky: Option<f64>,
    airmass: Option<f64>,
    seen_from: Option<&'a str>,
}

fn is_our_header(line: &str) -> bool {
    let is_optional = |name: &str| name == SEEN_FROM || Condition::ALL.iter().any(|it| it.name() == name);
    line.strip_prefix(HEADER).is_some_and(|rest| rest.split(',').skip(1).all(is_optional))
}

/// A spacecraft's place is added to `fixes`, and it stands at the Earth until they are all there.
fn observer(record: &Record, fixes: &mut Vec<Fix>) -> Option<Observer> {
    let Some(text) = record.seen_from else { return Some(Observer::Earth) };
    let mut words = text.split(' ');
    let kind = words.next()?;
    let numbers: Vec<f64> = words.map(|word| word.parse().ok()).collect::<Option<_>>()?;
    match (kind, &numbers[..]) {
        ("L2", []) => Some(Observer::L2),
        ("site", &[latitude, longitude]) => Observer::site(latitude, longitude),
        ("space", &[x, y, z]) => {
            fixes.push(Fix { time: record.time, place: [x, y, z] });
            Some(Observer::Earth)
        }
        _ => None,
    }
}

/// `None` if the text is another table, or has been edited so that it needs the general reader's care.
pub(super) fn parse(text: &str) -> Result<Option<Contents>, ReadError> {
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let (true, Ok(header)) = (text.lines().next().is_some_and(is_our_header), reader.headers().cloned())
    else {
        return Ok(None);
    };
    let mut contents = Contents::default();
    let mut datasets = Vec::<(Dataset, Vec<Fix>)>::new();
    for cells in reader.records() {
        let Ok(cells) = cells else { return Ok(None) };
        let Ok(record) = cells.deserialize::<Record>(Some(&header)) else { return Ok(None) };
        let conditions = [record.seeing, record.sky, record.airmass].into();
        let point = Point { conditions, ..Point::new(record.time, record.flux, record.flux_err) };
        if !point.is_usable() || FULL_DATES.contains(&point.time) {
            return Ok(None);
        }
        let fail = |cause: &str| ReadError::at(cells.position().map_or(1, |at| at.line() as usize), cause);
        if record.limb.is_some_and(|limb| !(0.0..=1.0).contains(&limb)) {
            return Err(fail("the limb-darkening coefficient must lie between 0 and 1"));
        }
        if datasets.is_empty() {
            let position =
                record.ra.zip(record.dec).map(|(ra, dec)| Coordinates::parse(&format!("{ra} {dec}")));
            let coordinates = position.transpose().map_err(|error| fail(&error.to_string()))?;
            contents.identity = Identity { name: Some(undo_csv_text(record.event).to_owned()), coordinates };
        }
        if contents.identity.name.as_deref() != Some(undo_csv_text(record.event)) {
            return Ok(None);
        }
        let (name, band) = (undo_csv_text(record.dataset), record.band.map(undo_csv_text));
        let known = datasets.iter().rposition(|(set, _)| set.name == name && set.band.as_deref() == band);
        let index = known.unwrap_or(datasets.len());
        if index == MAX_DATASETS {
            return Err(fail(&format!("this is over the limit of {MAX_DATASETS} datasets")));
        } else if known.is_none() {
            let empty = Dataset::new(name, record.given_as, Vec::new());
            datasets
                .push((Dataset { band: band.map(str::to_owned), limb: record.limb, ..empty }, Vec::new()));
        }
        let (dataset, fixes) = &mut datasets[index];
        dataset.points.push(point);
        dataset.observer = observer(&record, fixes).ok_or_else(|| {
            fail("seen_from is empty, \"L2\", \"site LATITUDE LONGITUDE\" or \"space X Y Z\"")
        })?;
    }
    for (mut dataset, fixes) in datasets {
        dataset.points.sort_by(|a, b| a.time.total_cmp(&b.time));
        dataset.observer = Ephemeris::new(fixes).map_or(dataset.observer, Observer::Spacecraft);
        contents.found.push(Found::settled(dataset));
    }
    Ok((!contents.found.is_empty()).then_some(contents))
}
