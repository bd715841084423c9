//! One table into datasets.

use std::collections::BTreeMap;
use std::path::Path;

use super::asides::{self, Flag};
use super::calibration::Calibration;
use super::ephemerides::Tabled;
use super::error::excerpt;
use super::identity::{self, Identity, keyword};
use super::layout::Layout;
use super::names::{self, Aside, BANDS};
use super::rows::{self, PLACEHOLDER, Row, Rows, Source};
use super::table::Table;
use super::time::Dating;
use super::{ReadError, ReadOptions, cells, conditions, events, labels, scale, time};
use crate::photometry::clock::{Clock, Place};
use crate::photometry::observer::Fix;
use crate::photometry::summary::counted;
use crate::photometry::{Dataset, Observer, Point, Scale};

/// A dataset as its file gives it, with what only the whole event can settle.
pub(super) struct Found {
    pub dataset: Dataset,
    pub clock: Clock,
    /// The name of its file, by which options may call it too.
    pub stem: String,
    /// As the header names it, or empty.
    pub telescope: String,
    /// Whether it is certain that more flux is brighter.
    pub has_known_sign: bool,
}

impl Found {
    pub fn settled(dataset: Dataset) -> Self {
        Self {
            dataset,
            clock: Clock::HJD,
            stem: String::new(),
            telescope: String::new(),
            has_known_sign: true,
        }
    }
}

#[derive(Default)]
pub(super) struct Contents {
    pub found: Vec<Found>,
    pub identity: Identity,
    pub ephemeris: Option<Tabled>,
}

pub(super) fn parse(
    mut table: Table,
    path: &Path,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Contents, ReadError> {
    table.recognise(path);
    notes.extend(table.service.map(|own| format!("read as a file of {}", own.name)));
    let name = events::select(&mut table, options)?;
    let layouts = Layout::all(&table, options, notes)?;
    let flags = if options.keep_flagged { Vec::new() } else { asides::flags(&table, notes) };
    let stem = table.title.map_or(stem(path), |title| format!("{} {title}", stem(path)));
    let reading = Reading {
        table: &table,
        flags: &flags,
        options,
        stem: &stem,
        telescope: identity::telescope(&table.preamble),
        is_wide: layouts.len() > 1,
    };
    let mut found = Vec::new();
    for layout in &layouts {
        found.extend(reading.datasets(layout, notes)?);
    }
    notes.extend(unread_labels(&table, &layouts[0]));
    let stated = Identity::from_keywords(&table.preamble, notes);
    let identity = Identity {
        name: name.or(stated.name),
        coordinates: stated.coordinates.or_else(|| asides::position(&table, notes)),
    };
    Ok(Contents { found, identity, ephemeris: None })
}

struct Reading<'a> {
    table: &'a Table<'a>,
    flags: &'a [Flag],
    options: &'a ReadOptions,
    stem: &'a str,
    /// As the header names it.
    telescope: Option<String>,
    /// Whether several bands have columns of their own.
    is_wide: bool,
}

/// What one telescope took in one band.
#[derive(Default)]
struct Group {
    points: Vec<Point>,
    fixes: Vec<Fix>,
}

impl Reading<'_> {
    /// One for each telescope and band, in order of name.
    fn datasets(&self, layout: &Layout, notes: &mut Vec<String>) -> Result<Vec<Found>, ReadError> {
        let table = self.table;
        let mut read = Rows::read(table, layout, self.flags, conditions::columns(table, layout, notes))?;
        require_rows(table, &read, read.rows.len())?;
        let clock = self.convert_times(layout, &mut read.rows, notes)?;
        let scale = scale::settle(table, layout, &read.rows, self.options.scale, notes)?;
        scale::check(table, layout, &read.rows, scale)?;
        if let Some(Calibration { zero, gain }) = layout.calibration {
            read.rows
                .iter_mut()
                .for_each(|row| (row.value, row.error) = (zero + gain * row.value, gain.abs() * row.error));
            notes.push("put the flux on the zero point of the magnitudes beside it".into());
        }
        let has_magnitudes = scale == Scale::Magnitude || layout.calibration.is_some();
        let has_known_sign = has_magnitudes || self.turn_upright(layout, &mut read.rows, notes);
        if layout.error.is_none() {
            notes.push("has no errors, so they are assumed from the magnitudes; a fit rescales them".into());
        }
        let groups = grouped(&mut read, scale, notes);
        require_rows(table, &read, groups.len())?;
        let of_band = if self.is_wide {
            format!("in {}, ", table.band(layout.value).unwrap_or_default())
        } else {
            String::new()
        };
        notes.extend(read.skipped.sentences().map(|sentence| format!("{of_band}{sentence}")));

        let is_difference = scale == Scale::Magnitude && rows::sign_column(table, layout).is_some();
        if is_difference {
            notes.push("the magnitudes are those of difference flux, and are read as that flux".into());
        }
        let scale = if has_magnitudes && !is_difference { Scale::Magnitude } else { Scale::Flux };
        let sources: Vec<Source> = groups.keys().cloned().collect();
        let axes = asides::stated_axes(table).or(self.options.axes);
        let mut all = Vec::new();
        for (source, Group { points, fixes }) in groups {
            let ephemeris =
                asides::ephemeris(&fixes, axes).map_err(|cause| ReadError::at(table.top_line(), cause))?;
            let (ephemeris, note) = ephemeris.unzip();
            notes.extend(note);
            let band = Some(source.band.as_str())
                .filter(|own| !own.is_empty())
                .or(band_of_file(table, layout, self.stem));
            let dataset = Dataset::new(self.name(&source, band, &sources), scale, points);
            let observer = ephemeris.map_or(Observer::Earth, Observer::Spacecraft);
            all.push(Found {
                dataset: Dataset { band: band.map(str::to_owned), observer, ..dataset },
                clock,
                stem: self.stem.into(),
                telescope: self.telescope.clone().unwrap_or_default(),
                has_known_sign,
            });
        }
        Ok(all)
    }

    /// Its telescope or else its file, with whatever tells it from the `others` of that telescope.
    fn name(&self, source: &Source, band: Option<&str>, others: &[Source]) -> String {
        let service = self.table.service.map_or("", |service| service.telescope);
        let labelled = [source.telescope.as_str(), service].into_iter().find(|name| !name.is_empty());
        let differs = |part: fn(&Source) -> &String| {
            others.iter().any(|other| other.telescope == source.telescope && part(other) != part(source))
        };
        // A header's telescope may have a file for each band.
        let needs_band =
            self.is_wide || differs(|it| &it.band) || (labelled.is_none() && self.telescope.is_some());
        let parts = [
            labelled.or(self.telescope.as_deref()).or(Some(self.stem)),
            differs(|it| &it.reference).then_some(source.reference.as_str()),
            band.filter(|_| needs_band),
        ];
        Vec::from_iter(parts.into_iter().flatten()).join(" ")
    }

    fn convert_times(
        &self,
        layout: &Layout,
        rows: &mut [Row],
        notes: &mut Vec<String>,
    ) -> Result<Clock, ReadError> {
        let table = self.table;
        let [frame, system] = ["TIME_REFERENCE_FRAME", "TIMESYS"]
            .map(|key| keyword(&table.preamble, &[key]).unwrap_or_default());
        let is_calendar = table
            .sample
            .iter()
            .any(|row| row.get(layout.time).and_then(|own| cells::julian_date(own)).is_some());
        let is_of_mission = table.service.is_some_and(|service| service.has_mission_dates);
        let written = table.name(layout.time);
        let is_bare = is_of_mission && time::clock_of(written).is_none() && self.options.time.is_none();
        let implied = if is_calendar { Some("JD") } else { time::mission_dates(rows).filter(|_| is_bare) };
        notes.extend(implied.filter(|_| !is_calendar).map(|name| {
            format!("read the times as {}, from their cadence (see --time)", name.to_uppercase())
        }));
        let name = &format!("{written} {frame} {system} {}", implied.unwrap_or_default());
        let is_mislabelled =
            |own: &Clock| own.place == Place::Telescope && table.service.is_some_and(|it| it.mislabels_dates);
        let labelled = time::clock_of(name);
        let stated = labelled.filter(|own| !is_mislabelled(own));
        let dating = Dating {
            name,
            stated,
            asked: self.options.time,
            is_of_mission,
            remarked: time::remarked_format(&table.preamble),
        };
        let clock = time::convert(rows, &dating, notes)?;
        if labelled != stated && clock == Clock::HJD {
            notes.push(
                "took the dates as HJD, which this archive calls geocentric; --time jd corrects them".into(),
            );
        }
        Ok(clock)
    }

    /// Whether the flux's sign is then certain.
    fn turn_upright(&self, layout: &Layout, rows: &mut [Row], notes: &mut Vec<String>) -> bool {
        let by_magnitudes = scale::flux_is_inverted(self.table, layout.value);
        if by_magnitudes.unwrap_or(self.table.service.is_some_and(|own| own.is_inverted)) {
            rows.iter_mut().for_each(|row| row.value = -row.value);
            let cause = if by_magnitudes.is_some() {
                "as the magnitudes beside it brighten"
            } else {
                "as the star brightens there"
            };
            notes.push(format!("changed the sign of the flux, which falls {cause}"));
        }
        by_magnitudes.is_some() || self.table.service.is_some_and(|own| !own.columns.is_empty())
    }
}

/// Without placeholders, which are added to the skipped rows.
fn grouped(read: &mut Rows, scale: Scale, notes: &mut Vec<String>) -> BTreeMap<Source, Group> {
    let mut groups = Vec::from_iter(read.sources.iter().map(|_| Group::default()));
    let is_placeholder = scale::placeholder_test(&read.rows);
    for row in &read.rows {
        let point = Point::on_scale(scale, row.time, row.value, row.error);
        if !point.is_usable() || (scale == Scale::Magnitude && is_placeholder(row)) {
            read.skipped.add(row.line, PLACEHOLDER);
            continue;
        }
        let is_negative = row.is_negative && scale == Scale::Magnitude;
        groups[row.source].points.push(Point {
            flux: if is_negative { -point.flux } else { point.flux },
            conditions: row.conditions,
            ..point
        });
        groups[row.source].fixes.extend(row.place.as_ref().map(|own| Fix { time: row.time, place: **own }));
    }
    labels::reconcile(&mut read.sources, &Vec::from_iter(groups.iter().map(|own| own.points.len())), notes);
    let mut merged = BTreeMap::<Source, Group>::new();
    for (source, group) in read.sources.iter().zip(groups).filter(|(_, own)| !own.points.is_empty()) {
        let all = merged.entry(source.clone()).or_default();
        all.points.extend(group.points);
        all.fixes.extend(group.fixes);
    }
    merged
}

fn require_rows(table: &Table, read: &Rows, count: usize) -> Result<(), ReadError> {
    if count > 0 {
        return Ok(());
    }
    let reasons = read.skipped.sentences().collect::<Vec<_>>().join("; ");
    Err(ReadError::at(table.body[0].number, format!("no row is usable: {reasons}. Check --columns")))
}

/// A warning for a column of a few recurring words, which may be telescopes under an unknown heading.
fn unread_labels(table: &Table, layout: &Layout) -> Option<String> {
    let is_known = |column: usize| layout.band == Some(column) || Aside::of(table.name(column)).is_some();
    let speaks_for_itself = table.service.is_none_or(|own| own.telescope.is_empty());
    let unread = |column: &usize| layout.dataset.is_empty() && speaks_for_itself && !is_known(*column);
    (0..table.width).filter(unread).find_map(|column| {
        let mut words: Vec<&str> = table.sample.iter().filter_map(|row| row.get(column).map(|cell| &**cell)).collect();
        words.retain(|word| table.decimal.number(word).is_none() && !cells::is_limit(word));
        words.sort_unstable();
        words.dedup();
        (2..=table.sample.len() / 2).contains(&words.len()).then(|| {
            let (labels, first, number) = (counted(words.len(), "label"), excerpt(words[0]), column + 1);
            format!("ignored column {number}, with {labels} such as {first}; if they are telescopes, give --columns dataset={number}")
        })
    })
}

/// The file's name without its extension, or both of those in ".tbl.txt".
pub(super) fn stem(path: &Path) -> String {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    stem.strip_suffix(".tbl").unwrap_or(&stem).to_owned()
}

fn band_of_file<'a>(table: &'a Table, layout: &Layout, stem: &'a str) -> Option<&'a str> {
    let stated = keyword(&table.preamble, &["TIME_SERIES_DATA_FILTER", "FILTER", "BAND"]).map(names::label);
    // A single letter by itself may only tell one file from the next.
    let suffix =
        stem.rsplit(['_', '-', '.']).next().filter(|suffix| stem.len() > 1 && BANDS.contains(suffix));
    table.band(layout.value).or(stated).or(suffix)
}
