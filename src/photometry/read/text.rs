//! A path into decoded text.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{Encoding, ReadError};

const MAX_BYTES: u64 = 1 << 30;
/// How much of a file is looked at before the rest is read.
const HEAD_BYTES: u64 = 8192;

/// The text of a regular file, with every line ending turned to "\n".
pub(super) fn read(
    path: &Path,
    given: Option<Encoding>,
    notes: &mut Vec<String>,
) -> Result<String, ReadError> {
    // Opening a pipe would wait for a writer, so look before opening.
    let about = fs::metadata(path).map_err(ReadError::new)?;
    if !about.is_file() {
        return Err(ReadError::new("this is a pipe or device, not a regular file; save the data to a file"));
    }
    if about.len() > MAX_BYTES {
        return Err(ReadError::new(format!("the file has {} bytes, above the limit of 1 GiB", about.len())));
    }
    let mut file = File::open(path).map_err(ReadError::new)?.take(MAX_BYTES);
    let mut bytes = Vec::new();
    file.by_ref().take(HEAD_BYTES).read_to_end(&mut bytes).map_err(ReadError::new)?;
    let marked = marked_encoding(&bytes);
    refuse_binary(&marked.unwrap_or(WINDOWS_1252).decode(&bytes).0)?;
    file.read_to_end(&mut bytes).map_err(ReadError::new)?;

    let text = match marked.or(given.map(|encoding| encoding.0)) {
        Some(encoding) => decode(&bytes, encoding)?,
        None => String::from_utf8(bytes).unwrap_or_else(|invalid| {
            // Numbers are the same in every legacy code page; only names can come out wrong.
            notes.push("not UTF-8, so read as windows-1252; if names look wrong, give --encoding".into());
            WINDOWS_1252.decode(invalid.as_bytes()).0.into_owned()
        }),
    };
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text })
}

fn decode(bytes: &[u8], encoding: &'static encoding_rs::Encoding) -> Result<String, ReadError> {
    let (text, _, malformed) = encoding.decode(bytes);
    if malformed {
        let line =
            1 + text.chars().take_while(|&c| c != char::REPLACEMENT_CHARACTER).filter(|&c| c == '\n').count();
        return Err(ReadError::at(line, format!("this is not valid {}; check --encoding", encoding.name())));
    }
    Ok(text.into_owned())
}

/// The encoding shown by a byte-order mark, or by the zero bytes of digits in UTF-16.
fn marked_encoding(head: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    let mostly_zero = |from| head.iter().skip(from).step_by(2).filter(|&&b| b == 0).count() > head.len() / 4;
    let unmarked = || [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(from, _)| mostly_zero(from));
    encoding_rs::Encoding::for_bom(head).map(|(encoding, _)| encoding).or_else(|| Some(unmarked()?.1))
}

fn refuse_binary(head: &str) -> Result<(), ReadError> {
    let kind = if head.starts_with("PK\x03\x04") {
        "a spreadsheet or zip archive"
    } else if head.starts_with("\x1f‹") {
        "compressed with gzip"
    } else if head.starts_with("SIMPLE  =") {
        "a FITS file"
    } else if head.contains(|c| matches!(c, '\0'..='\x08')) {
        "binary, or in UTF-32"
    } else {
        return Ok(());
    };
    Err(ReadError::new(format!("this is {kind}; save the table as CSV or plain text in UTF-8")))
}
