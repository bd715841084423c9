//! Bytes into text.

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{Encoding, MAX_POINTS, ReadError};

/// How much of a file tells its encoding, and whether it is text at all.
const HEAD_BYTES: usize = 8192;

const PICTURES: [&[u8]; 5] = [b"\x89PNG", b"GIF8", b"\xff\xd8\xff", b"%PDF", b"%!PS"];

/// With every line ending turned to "\n".
pub(super) fn decoded(
    bytes: Vec<u8>,
    given: Option<Encoding>,
    notes: &mut Vec<String>,
) -> Result<String, ReadError> {
    if PICTURES.iter().any(|mark| bytes.starts_with(mark)) {
        return Err(ReadError::foreign("this is a picture or a document"));
    }
    let head = &bytes[..bytes.len().min(HEAD_BYTES)];
    let marked = marked_encoding(head);
    refuse_binary(&marked.unwrap_or(WINDOWS_1252).decode(head).0)?;
    let text = match marked.or(given.map(|encoding| encoding.0)) {
        Some(encoding) => decode(&bytes, encoding)?,
        None => String::from_utf8(bytes).unwrap_or_else(|invalid| decode_unmarked(invalid.as_bytes(), notes)),
    };
    let text = if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text };
    if text.bytes().filter(|&byte| byte == b'\n').nth(MAX_POINTS).is_some() {
        return Err(ReadError::new(format!("the file is over the limit of {MAX_POINTS} lines")));
    }
    Ok(text)
}

/// Numbers are the same in UTF-8 and every legacy code page; only names can come out wrong.
fn decode_unmarked(bytes: &[u8], notes: &mut Vec<String>) -> String {
    let text = String::from_utf8_lossy(bytes);
    let damaged = text.matches(char::REPLACEMENT_CHARACTER).count();
    if text.chars().filter(|c| !c.is_ascii()).count() > 4 * damaged {
        let line = line_of(&text, |c| c == char::REPLACEMENT_CHARACTER);
        notes.push(format!(
            "read as UTF-8, with a stray byte at line {line}; if names look wrong, give --encoding"
        ));
        return text.into_owned();
    }
    notes.push("not UTF-8, so read as windows-1252; if names look wrong, give --encoding".into());
    WINDOWS_1252.decode(bytes).0.into_owned()
}

/// The number of the first line with such a character.
fn line_of(text: &str, is_sought: impl Fn(char) -> bool) -> usize {
    1 + text.chars().take_while(|&c| !is_sought(c)).filter(|&c| c == '\n').count()
}

fn decode(bytes: &[u8], encoding: &'static encoding_rs::Encoding) -> Result<String, ReadError> {
    let (text, _, malformed) = encoding.decode(bytes);
    if malformed {
        let line = line_of(&text, |c| c == char::REPLACEMENT_CHARACTER);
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
    let is_binary = |c| matches!(c, '\0'..='\x08');
    if !head.contains(is_binary) {
        return Ok(());
    }
    let cause = "a NUL or other control byte shows that this is binary, damaged or in UTF-32; \
                 save the table as CSV or plain text in UTF-8";
    Err(ReadError::at(line_of(head, is_binary), cause))
}
