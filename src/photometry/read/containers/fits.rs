//! FITS tables, binary or ASCII.

use fitsio_pure::bintable::{self, BinaryColumnData, BinaryColumnDescriptor};
use fitsio_pure::hdu::{Hdu, HduInfo, parse_fits};
use fitsio_pure::table::{AsciiColumnData, read_ascii_column};
use fitsio_pure::value::Value;

use super::{Sheet, check_size, damaged, with_unit};
use crate::photometry::read::ReadError;
use crate::photometry::read::names::Role;
use crate::photometry::read::time::JD_OF_MJD_ZERO;

pub(super) const MARK: &[u8] = b"SIMPLE  =";
pub(super) const KIND: &str = "FITS file";

/// A column's cell in a row.
type Cells = Box<dyn Fn(usize) -> Option<String>>;

fn cells<T: ToString + 'static>(values: Vec<T>) -> Cells {
    Box::new(move |row| values.get(row).map(T::to_string))
}

fn text_of(value: &Value) -> Option<String> {
    match value {
        Value::Integer(number) => Some(number.to_string()),
        Value::Float(number) => Some(number.to_string()),
        Value::String(text) => Some(text.trim().into()),
        _ => None,
    }
}

fn card(hdu: &Hdu, key: &str) -> Option<String> {
    text_of(hdu.cards.iter().find(|own| own.keyword_str() == key)?.value.as_ref()?)
}

/// What a column of times counts from, as "JD-2455000", if the header says so and the column's unit does not.
fn origin(hdu: &Hdu) -> Option<String> {
    let number = |key: &str| card(hdu, key)?.parse::<f64>().ok();
    let whole = |key: &str| {
        let in_parts = number(&format!("{key}I")).map(|own| own + number(&format!("{key}F")).unwrap_or(0.0));
        in_parts.or_else(|| number(key)).filter(|own| *own != 0.0)
    };
    let is_barycentric = card(hdu, "TREFPOS").is_some_and(|own| own.starts_with("BARY"));
    let plain = whole("JDREF").or(whole("MJDREF").map(|own| own + JD_OF_MJD_ZERO));
    let named = plain.map(|own| format!("{}-{own}", if is_barycentric { "BJD" } else { "JD" }));
    whole("BJDREF").map(|own| format!("BJD-{own}")).or(named)
}

fn column_name(hdu: &Hdu, number: usize) -> String {
    let name = card(hdu, &format!("TTYPE{number}")).unwrap_or_default();
    let unit = card(hdu, &format!("TUNIT{number}"));
    let is_bare_time =
        name.eq_ignore_ascii_case("time") && unit.as_ref().is_none_or(|own| own.starts_with('d'));
    // The pair that astropy writes is a whole Julian date, and has its scale beside it.
    let is_pair = card(hdu, &format!("TFORM{number}")).is_some_and(|own| own == "2D");
    let scale = card(hdu, &format!("TCTYP{number}")).filter(|_| is_pair).map(|own| format!("JD {own}"));
    with_unit(&name, scale.or(origin(hdu).filter(|_| is_bare_time)).or(unit).as_deref())
}

fn binary_column(
    bytes: &[u8],
    hdu: &Hdu,
    index: usize,
    about: &BinaryColumnDescriptor,
) -> Result<Cells, ReadError> {
    use BinaryColumnData::{Ascii, Byte, Double, Float, Int, Logical, Long, Short};
    let (scale, zero) = bintable::extract_column_scaling(&hdu.cards, index + 1);
    let is_time = about.name.as_deref().and_then(Role::of) == Some(Role::Time);
    let null = card(hdu, &format!("TNULL{}", index + 1)).and_then(|own| own.parse::<f64>().ok());
    Ok(match bintable::read_binary_column(bytes, hdu, index).map_err(|cause| damaged(KIND, cause))? {
        Ascii(texts) => cells(texts),
        // astropy writes a Julian date as a sum of two.
        Double(pairs) if is_time && about.repeat == 2 => {
            cells(pairs.chunks(2).map(|own| own.iter().sum::<f64>()).collect())
        }
        _ if about.repeat != 1 => cells(Vec::<bool>::new()),
        Logical(flags) => cells(flags),
        // A star's number has more digits than a float holds.
        Long(numbers) if (scale, zero) == (1.0, 0.0) && null.is_none() => cells(numbers),
        Float(numbers) if (scale, zero) == (1.0, 0.0) => cells(numbers),
        raw @ (Byte(_) | Short(_) | Int(_) | Long(_) | Float(_) | Double(_)) => {
            let physical = |own: f64| if Some(own) == null { f64::NAN } else { zero + scale * own };
            cells(bintable::apply_column_scaling(&raw, 1.0, 0.0).into_iter().map(physical).collect())
        }
        _ => cells(Vec::<bool>::new()),
    })
}

fn ascii_column(bytes: &[u8], hdu: &Hdu, index: usize) -> Result<Cells, ReadError> {
    let (scale, zero) = bintable::extract_column_scaling(&hdu.cards, index + 1);
    Ok(match read_ascii_column(bytes, hdu, index).map_err(|cause| damaged(KIND, cause))? {
        AsciiColumnData::Character(texts) => cells(texts),
        AsciiColumnData::Integer(numbers) if (scale, zero) == (1.0, 0.0) => cells(numbers),
        AsciiColumnData::Integer(numbers) => {
            cells(numbers.iter().map(|own| zero + scale * *own as f64).collect())
        }
        AsciiColumnData::Float(numbers) => cells(numbers.iter().map(|own| zero + scale * own).collect()),
    })
}

pub(super) fn sheets(bytes: &[u8]) -> Result<Vec<Sheet>, ReadError> {
    let (file, mut sheets) = (parse_fits(bytes).map_err(|cause| damaged(KIND, cause))?, Vec::new());
    for hdu in file.iter() {
        let (HduInfo::BinaryTable { naxis2: rows, tfields, .. }
        | HduInfo::AsciiTable { naxis2: rows, tfields, .. }) = hdu.info
        else {
            continue;
        };
        check_size(rows, hdu.data_len)?;
        let names = (1..=tfields).take(super::MAX_COLUMNS + 1).map(|number| column_name(hdu, number));
        let mut sheet = Sheet::new(card(hdu, "EXTNAME").as_deref(), names.collect())?;
        for own in hdu.cards.iter().chain(&file.primary().cards) {
            own.value.as_ref().and_then(text_of).inspect(|value| sheet.add_keyword(own.keyword_str(), value));
        }
        let columns: Vec<Cells> = if matches!(hdu.info, HduInfo::BinaryTable { .. }) {
            let all = bintable::parse_binary_table_columns(&hdu.cards, tfields)
                .map_err(|cause| damaged(KIND, cause))?;
            all.iter()
                .enumerate()
                .map(|(index, own)| binary_column(bytes, hdu, index, own))
                .collect::<Result<_, _>>()?
        } else {
            (0..tfields).map(|index| ascii_column(bytes, hdu, index)).collect::<Result<_, _>>()?
        };
        (0..rows).try_for_each(|row| sheet.push(columns.iter().map(|own| own(row).unwrap_or_default())))?;
        sheets.push(sheet);
    }
    if sheets.is_empty() { Err(ReadError::foreign("this FITS file holds no table")) } else { Ok(sheets) }
}
