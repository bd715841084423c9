//! Parquet files, which may hold far more rows than the one event that is wanted.

use parquet::basic::{LogicalType, TimeUnit};
use parquet::file::reader::{FileReader, RowGroupReader, SerializedFileReader};
use parquet::record::Field;
use parquet::schema::types::{Type, TypePtr};

use super::{Sheet, check_size, damaged};
use crate::photometry::read::events::{self, Census};
use crate::photometry::read::{ReadError, ReadOptions};

pub(super) const MARK: &[u8] = b"PAR1";
pub(super) const KIND: &str = "Parquet file";

/// Of all events together.
const MAX_ROWS: i64 = 200_000_000;

fn text_of(field: Field, column: &Type) -> String {
    let date = |moment: Result<jiff::Timestamp, _>| moment.map_or(String::new(), |own| own.to_string());
    let is_in_nanoseconds = matches!(
        column.get_basic_info().logical_type_ref(),
        Some(LogicalType::Timestamp(own)) if own.unit == TimeUnit::NANOS
    );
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

/// The text of these columns, a row at a time.
fn rows<'a>(
    group: &'a dyn RowGroupReader,
    columns: &'a [TypePtr],
) -> Result<impl Iterator<Item = Result<Vec<Field>, ReadError>> + 'a, ReadError> {
    let schema =
        Type::group_type_builder(group.metadata().schema_descr().name()).with_fields(columns.to_vec());
    let rows =
        schema.build().and_then(|own| group.get_row_iter(Some(own))).map_err(|cause| damaged(KIND, cause))?;
    Ok(rows.map(|row| {
        Ok(row
            .map_err(|cause| damaged(KIND, cause))?
            .into_columns()
            .into_iter()
            .map(|(_, own)| own)
            .collect())
    }))
}

pub(super) fn sheet(bytes: Vec<u8>, options: &ReadOptions) -> Result<Sheet, ReadError> {
    let file = SerializedFileReader::new(bytes::Bytes::from(bytes)).map_err(|cause| damaged(KIND, cause))?;
    let groups = (0..file.num_row_groups()).map(|index| file.get_row_group(index));
    let groups = groups.collect::<Result<Vec<_>, _>>().map_err(|cause| damaged(KIND, cause))?;
    let counts = || groups.iter().map(|own| own.metadata().num_rows());
    let total = counts().fold(0, i64::saturating_add);
    if counts().any(i64::is_negative) || total > MAX_ROWS {
        return Err(ReadError::new(format!("the table is over the limit of {MAX_ROWS} rows")));
    }
    let mut columns = file.metadata().file_metadata().schema().get_fields().to_vec();
    columns.retain(|own| own.is_primitive());
    let mut sheet = Sheet::new(None, columns.iter().map(|own| own.name().into()).collect())?;

    // Where each row group names which events.
    let naming = events::column(&sheet.names, options);
    let mut censuses = vec![Census::default(); groups.len()];
    for (column, (group, census)) in naming.iter().cycle().zip(groups.iter().zip(&mut censuses)) {
        for row in rows(group.as_ref(), &columns[*column..=*column])? {
            row?.into_iter().for_each(|own| census.count(&text_of(own, &columns[*column])));
        }
    }
    let chosen = naming.zip(Census::joined(&censuses).choose(options.event.as_deref())?);
    if chosen.is_none() {
        check_size(total as usize, 0)?;
    }
    for (group, census) in groups.iter().zip(&censuses) {
        let count = chosen.as_ref().map_or(usize::MAX, |(_, name)| census.rows_of(name));
        let is_wanted = |row: &Result<Vec<Field>, ReadError>| match (row, &chosen) {
            (Ok(row), Some((column, name))) => {
                text_of(row[*column].clone(), &columns[*column]).trim() == name
            }
            _ => true,
        };
        if count > 0 {
            for row in rows(group.as_ref(), &columns)?.filter(is_wanted).take(count) {
                sheet.push(row?.into_iter().zip(&columns).map(|(own, column)| text_of(own, column)))?;
            }
        }
    }
    Ok(sheet)
}
