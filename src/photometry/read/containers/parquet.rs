//! Parquet files, which may hold far more rows than the one event that is wanted. They are read a batch of rows at
//! a time, so that memory follows what is kept.

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use parquet::basic::{LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::file::reader::{ChunkReader, FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::schema::types::ColumnDescPtr;

use super::{Sheet, check_size, damaged, guarded};
use crate::photometry::csv_table;
use crate::photometry::read::events::{self, Census};
use crate::photometry::read::{ReadError, ReadOptions};

pub(super) const MARK: &[u8] = b"PAR1";
pub(super) const KIND: &str = "Parquet file";

/// Of all events together.
const MAX_ROWS: i64 = 2_000_000_000;

const BATCH_ROWS: usize = 8192;

/// While a file is split, rows are handed on once they take this many bytes.
const MOST_HELD: usize = 64 << 20;
/// A writer's buffer is small, since each event has one.
const ROW_BYTES: usize = 256;

fn broken(cause: impl std::fmt::Display) -> ReadError {
    damaged(KIND, cause)
}

fn text_of(field: Field, about: &ColumnDescPtr) -> String {
    let date = |moment: Result<jiff::Timestamp, _>| moment.map_or(String::new(), |own| own.to_string());
    let is_in_nanoseconds =
        matches!(about.logical_type_ref(), Some(LogicalType::Timestamp(own)) if own.unit == TimeUnit::NANOS);
    match field {
        Field::Str(text) => text,
        Field::Double(number) => number.to_string(),
        Field::Float(number) => number.to_string(),
        Field::Bytes(bytes) => String::from_utf8_lossy(bytes.data()).into_owned(),
        Field::TimestampMillis(count) => date(jiff::Timestamp::from_millisecond(count)),
        Field::TimestampMicros(count) => date(jiff::Timestamp::from_microsecond(count)),
        Field::Long(count) if is_in_nanoseconds => date(jiff::Timestamp::from_nanosecond(count.into())),
        Field::Null => String::new(),
        other => other.to_string(),
    }
}

/// Cells in runs of equal ones, each with its length. An event's name fills long runs, and is made text once.
type Runs = Vec<(String, usize)>;

/// One column of one row group.
trait Column {
    /// Of the next `count` rows, those that `is_kept` picks by their place.
    fn read(&mut self, count: usize, is_kept: &dyn Fn(usize) -> bool) -> Result<Runs, ReadError>;
    fn skip(&mut self, count: usize) -> Result<(), ReadError>;
}

struct Typed<T: DataType> {
    reader: ColumnReaderImpl<T>,
    about: ColumnDescPtr,
    field: fn(&ColumnDescPtr, T::T) -> Field,
}

impl<T: DataType> Column for Typed<T> {
    fn read(&mut self, count: usize, is_kept: &dyn Fn(usize) -> bool) -> Result<Runs, ReadError> {
        let (mut levels, mut values) = (Vec::new(), Vec::new());
        let (rows, ..) =
            self.reader.read_records(count, Some(&mut levels), None, &mut values).map_err(broken)?;
        if rows != count {
            return Err(broken("a column is cut short"));
        }
        let (mut values, mut last, mut runs) = (values.iter(), None, Runs::new());
        for row in 0..count {
            let is_null = levels.get(row).is_some_and(|level| *level < self.about.max_def_level());
            let value = if is_null { None } else { values.next() };
            if !is_kept(row) {
                continue;
            }
            match runs.last_mut() {
                Some((_, length)) if last == value => *length += 1,
                _ => {
                    let field = value.map_or(Field::Null, |value| (self.field)(&self.about, value.clone()));
                    runs.push((text_of(field, &self.about), 1));
                }
            }
            last = value;
        }
        Ok(runs)
    }

    fn skip(&mut self, count: usize) -> Result<(), ReadError> {
        self.reader.skip_records(count).map(drop).map_err(broken)
    }
}

fn each(runs: &Runs) -> impl Iterator<Item = &str> {
    runs.iter().flat_map(|(text, length)| std::iter::repeat_n(text.as_str(), *length))
}

fn batches(rows: usize) -> impl Iterator<Item = usize> {
    (0..rows).step_by(BATCH_ROWS).map(move |start| BATCH_ROWS.min(rows - start))
}

struct Parquet {
    file: Box<dyn FileReader>,
    /// The places of the columns that hold one value in a row, and their names.
    columns: Vec<usize>,
    names: Vec<String>,
    /// The rows of each row group.
    groups: Vec<usize>,
}

impl Parquet {
    fn open(source: impl ChunkReader + 'static) -> Result<Self, ReadError> {
        let file = SerializedFileReader::new(source).map_err(broken)?;
        let counts = || file.metadata().row_groups().iter().map(|group| group.num_rows());
        if counts().any(i64::is_negative) || counts().fold(0, i64::saturating_add) > MAX_ROWS {
            return Err(ReadError::new(format!("the table is over the limit of {MAX_ROWS} rows")));
        }
        let all = file.metadata().file_metadata().schema_descr().columns().iter().enumerate();
        let plain = all.filter(|(_, about)| about.path().parts().len() == 1 && about.max_rep_level() == 0);
        let (columns, names) = plain.map(|(place, about)| (place, about.name().to_owned())).unzip();
        let groups = counts().map(|rows| rows as usize).collect();
        Ok(Self { file: Box::new(file), columns, names, groups })
    }

    fn column(&self, group: usize, column: usize) -> Result<Box<dyn Column>, ReadError> {
        let (group, place) = (self.file.get_row_group(group).map_err(broken)?, self.columns[column]);
        let about = group.metadata().schema_descr().column(place);
        fn text(about: &ColumnDescPtr, bytes: impl Into<parquet::data_type::ByteArray>) -> Field {
            Field::convert_byte_array(about, bytes.into()).unwrap_or(Field::Null)
        }
        macro_rules! typed {
            ($($variant:ident => $field:expr),*) => {
                match group.get_column_reader(place).map_err(broken)? {
                    $(ColumnReader::$variant(reader) => Box::new(Typed { reader, about, field: $field }),)*
                }
            };
        }
        Ok(typed!(
            BoolColumnReader => Field::convert_bool, Int32ColumnReader => Field::convert_int32,
            Int64ColumnReader => Field::convert_int64, Int96ColumnReader => Field::convert_int96,
            FloatColumnReader => Field::convert_float, DoubleColumnReader => Field::convert_double,
            ByteArrayColumnReader => text, FixedLenByteArrayColumnReader => text
        ))
    }

    /// The names in a column, and for each row group whether it may hold the `wanted` one.
    fn census(&self, naming: usize, wanted: Option<&str>) -> Result<(Census, Vec<bool>), ReadError> {
        let (mut census, mut may_hold) = (Census::default(), vec![wanted.is_none(); self.groups.len()]);
        for (group, &rows) in self.groups.iter().enumerate() {
            let mut column = self.column(group, naming)?;
            for count in batches(rows) {
                for (name, length) in column.read(count, &|_| true)? {
                    census.add(&name, length);
                    may_hold[group] |= wanted.is_some_and(|it| name.trim().eq_ignore_ascii_case(it.trim()));
                }
            }
        }
        Ok((census, may_hold))
    }

    /// Hands on the rows of a group: all of them, or those with a given name in a given column.
    fn rows(
        &self,
        group: usize,
        only: Option<(usize, &str)>,
        mut take: impl FnMut(&[&str]) -> Result<(), ReadError>,
    ) -> Result<(), ReadError> {
        let columns = (0..self.columns.len()).map(|column| self.column(group, column));
        let mut columns = columns.collect::<Result<Vec<_>, _>>()?;
        let mut naming = only.map(|(column, _)| self.column(group, column)).transpose()?;
        for count in batches(self.groups[group]) {
            let is_kept = match naming.as_mut().zip(only) {
                Some((naming, (_, wanted))) => {
                    each(&naming.read(count, &|_| true)?).map(|name| name.trim() == wanted).collect()
                }
                None => vec![true; count],
            };
            if !is_kept.contains(&true) {
                columns.iter_mut().try_for_each(|column| column.skip(count))?;
                continue;
            }
            let runs = columns.iter_mut().map(|column| column.read(count, &|row| is_kept[row]));
            let runs = runs.collect::<Result<Vec<_>, _>>()?;
            let mut cells = Vec::from_iter(runs.iter().map(each));
            for _ in is_kept.iter().filter(|is_kept| **is_kept) {
                take(&Vec::from_iter(cells.iter_mut().filter_map(Iterator::next)))?;
            }
        }
        Ok(())
    }
}

pub(super) fn sheet(source: impl ChunkReader + 'static, options: &ReadOptions) -> Result<Sheet, ReadError> {
    let file = Parquet::open(source)?;
    let mut sheet = Sheet::new(None, file.names.clone())?;
    let naming = events::column(&file.names, options);
    let wanted = options.event.as_deref();
    let (census, may_hold) =
        naming.map(|column| file.census(column, wanted)).transpose()?.unwrap_or_default();
    let chosen = census.choose(wanted)?;
    check_size(chosen.as_ref().map_or(file.groups.iter().sum(), |name| census.rows_of(name)), 0)?;
    for group in (0..file.groups.len()).filter(|&group| chosen.is_none() || may_hold[group]) {
        file.rows(group, naming.zip(chosen.as_deref()), |cells| sheet.push(cells.iter()))?;
    }
    Ok(sheet)
}

/// The open file, if it is a regular one in this format. It may be of any size.
pub(in super::super) fn opened(path: &Path) -> Option<File> {
    let (mut file, mut start) = (File::open(Some(path).filter(|path| path.is_file())?).ok()?, [0; 4]);
    (file.read_exact(&mut start).is_ok() && start == MARK).then_some(file)
}

/// Goes once through a Parquet file of several events, and gives their names in its order. `take` gets an event's
/// place in that list and the next piece of its table, as CSV. Any other file gives no names.
pub(crate) fn split_events(
    path: &Path,
    options: &ReadOptions,
    mut take: impl FnMut(usize, &[u8]) -> std::io::Result<()>,
) -> Result<Vec<String>, ReadError> {
    let Some(source) = opened(path) else { return Ok(Vec::new()) };
    let split = || {
        let file = Parquet::open(source)?;
        let Some(naming) = events::column(&file.names, options) else { return Ok(Vec::new()) };
        let names = match file.census(naming, None)?.0.choose(None) {
            Ok(_) => return Ok(Vec::new()),
            Err(error) if error.events.is_empty() => return Err(error),
            Err(error) => error.events,
        };
        let places: HashMap<&str, usize> = names.iter().map(String::as_str).zip(0..).collect();
        // The byte-order mark outranks any --encoding.
        let header = format!("\u{feff}{}", csv_table([file.names.clone()]));
        (0..names.len()).try_for_each(|place| take(place, header.as_bytes())).map_err(ReadError::new)?;
        let mut hand_on = |held: &mut HashMap<usize, csv::Writer<Vec<u8>>>| {
            held.drain()
                .try_for_each(|(place, rows)| take(place, &rows.into_inner().map_err(|it| it.into_error())?))
        };
        let (mut held, mut bytes) = (HashMap::new(), 0);
        for group in 0..file.groups.len() {
            file.rows(group, None, |cells| {
                let Some(&place) = places.get(cells[naming].trim()) else { return Ok(()) };
                let rows = held.entry(place).or_insert_with(|| {
                    csv::WriterBuilder::new().buffer_capacity(ROW_BYTES).from_writer(Vec::new())
                });
                rows.write_record(cells).map_err(ReadError::new)?;
                bytes += cells.iter().map(|cell| cell.len() + 1).sum::<usize>();
                if bytes > MOST_HELD {
                    bytes = 0;
                    hand_on(&mut held).map_err(ReadError::new)?;
                }
                Ok(())
            })?;
        }
        hand_on(&mut held).map_err(ReadError::new).map(|()| names.clone())
    };
    guarded(KIND, split).map_err(|error| error.in_file(path))
}
