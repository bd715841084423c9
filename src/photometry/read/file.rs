//! One file's text into datasets.

use std::path::Path;

use super::error::excerpt;
use super::identity::{Identity, keyword};
use super::layout::Layout;
use super::names::{self, BANDS};
use super::rows::{PLACEHOLDER, Rows, Source};
use super::table::Table;
use super::{ReadError, ReadOptions, scale, time};
use crate::photometry::summary::counted;
use crate::photometry::{Dataset, Point, Scale};

pub(super) struct Contents {
    pub datasets: Vec<Dataset>,
    pub identity: Identity,
}

pub(super) fn parse(
    text: &str,
    path: &Path,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Contents, ReadError> {
    let table = Table::find(text, options.columns.as_ref())?;
    let layout = Layout::of(&table, options, notes)?;
    let mut read = Rows::read(&table, &layout)?;
    require_rows(&table, &read, read.rows.len())?;
    let time_frame = keyword(&table.preamble, &["TIME_REFERENCE_FRAME"]).unwrap_or_default();
    let time_name = format!("{} {time_frame}", table.name(layout.time));
    let time_format = options.time.or_else(|| time::remarked_format(&table.preamble));
    time::convert(&mut read.rows, &time_name, time_format, notes)?;
    let scale = scale::settle(&table, &layout, &read.rows, options.scale, notes)?;
    scale::check(&table, &layout, &read.rows, scale)?;
    if scale == Scale::Flux {
        if scale::flux_is_inverted(&table, layout.value) {
            read.rows.iter_mut().for_each(|row| row.value = -row.value);
            notes.push(
                "changed the sign of the flux, which falls as the magnitudes beside it brighten".into(),
            );
        } else if read.sources.len() == 1 && scale::leaves_baseline(&read.rows, -1.0) {
            notes.push(
                "the flux falls from its baseline; if negative flux is brighter, change its sign".into(),
            );
        }
    }

    let mut points = vec![Vec::new(); read.sources.len()];
    let is_placeholder = scale::placeholder_test(&read.rows);
    for row in &read.rows {
        let point = Point::on_scale(scale, row.time, row.value, row.error);
        if !point.is_usable() || (scale == Scale::Magnitude && is_placeholder(row)) {
            read.skipped.add(row.line, PLACEHOLDER);
        } else {
            points[row.source].push(point);
        }
    }
    require_rows(&table, &read, points.iter().map(Vec::len).sum())?;
    notes.extend(read.skipped.sentences());
    notes.extend(unread_labels(&table, &layout));

    let stem = stem(path);
    let band = band_of_file(&table, &layout, &stem);
    let datasets = datasets(read.sources, points, scale, &stem, band);
    Ok(Contents { datasets, identity: Identity::from_keywords(&table.preamble, notes) })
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
    let unread = |column: &usize| layout.dataset.is_empty() && layout.band != Some(*column);
    (0..table.width).filter(unread).find_map(|column| {
        let mut words: Vec<&str> = table.sample.iter().filter_map(|row| row.get(column).copied()).collect();
        words.retain(|word| table.decimal.number(word).is_none());
        words.sort_unstable();
        words.dedup();
        (2..=table.sample.len() / 2).contains(&words.len()).then(|| {
            let (labels, first, number) = (counted(words.len(), "label"), excerpt(words[0]), column + 1);
            format!("ignored column {number}, with {labels} such as {first}; if they are telescopes, add dataset={number} to --columns")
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
    let suffix =
        stem.rsplit_once(['_', '-', '.']).map(|(_, suffix)| suffix).filter(|suffix| BANDS.contains(suffix));
    names::band_of(table.name(layout.value)).or(stated).or(suffix)
}

/// One dataset for each telescope and band, in order of name.
fn datasets(
    sources: Vec<Source>,
    points: Vec<Vec<Point>>,
    scale: Scale,
    stem: &str,
    band: Option<&str>,
) -> Vec<Dataset> {
    let mut groups: Vec<_> = sources.iter().zip(points).filter(|(_, points)| !points.is_empty()).collect();
    groups.sort_by_key(|(source, _)| *source);
    let dataset = |(source, points): (&Source, Vec<Point>)| {
        let telescope = if source.telescope.is_empty() { stem } else { &source.telescope };
        let has_other_bands =
            sources.iter().any(|other| other.telescope == source.telescope && other != source);
        let name =
            if has_other_bands { format!("{telescope} {}", source.band) } else { telescope.to_owned() };
        let band = if source.band.is_empty() { band } else { Some(source.band.as_str()) };
        Dataset { band: band.map(str::to_owned), ..Dataset::new(name.trim_end(), scale, points) }
    };
    groups.into_iter().map(dataset).collect()
}
