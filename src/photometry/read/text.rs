//! Bytes into text.

use super::table::Line;
use super::{Encoding, MAX_POINTS, ReadError};

const PICTURES: [&[u8]; 5] = [b"\x89PNG", b"GIF8", b"\xff\xd8\xff", b"%PDF", b"%!PS"];

/// By its byte-order mark, or else as `given`, or else as UTF-8. Every line ending is turned to "\n".
pub(super) fn decoded(bytes: &[u8], given: Option<Encoding>) -> Result<String, ReadError> {
    if PICTURES.iter().any(|mark| bytes.starts_with(mark)) {
        return Err(ReadError::foreign("this is a picture or a document"));
    }
    let (text, encoding, is_malformed) = given.map_or(encoding_rs::UTF_8, |given| given.0).decode(bytes);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let line_of = |place: usize| 1 + text[..place].matches('\n').count();
    if let Some(place) = text.find('\0') {
        let cause = "a NUL byte shows that this is binary, damaged or in another encoding; \
                     save the table as text in UTF-8, or give --encoding, as in utf-16le";
        return Err(ReadError::at(line_of(place), cause));
    }
    // A spoilt name could join two telescopes, while a spoilt comment does no harm.
    let is_spoilt = |line: &Line| line.text.contains(char::REPLACEMENT_CHARACTER) && !line.is_comment();
    let mut lines = text.lines().zip(1..).map(|(text, number)| Line { number, text });
    if let Some(line) = is_malformed.then(|| lines.find(is_spoilt)).flatten() {
        let name = encoding.name();
        let cause = format!("this is not valid {name}; give --encoding, as in windows-1252 or shift_jis");
        return Err(ReadError::at(line.number, cause));
    }
    if line_of(text.len()) > MAX_POINTS + 1 {
        return Err(ReadError::new(format!("the file is over the limit of {MAX_POINTS} lines")));
    }
    Ok(text)
}
