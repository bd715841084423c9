//! A forgiving scanner of Rhai text. Unlike Rhai's own, it gives each piece's extent and takes unfinished input.

use std::ops::Range;

pub(crate) const KEYWORDS: [&str; 26] = [
    "as", "break", "catch", "const", "continue", "do", "else", "export", "false", "fn", "for", "global",
    "if", "import", "in", "let", "loop", "private", "return", "switch", "this", "throw", "true", "try",
    "until", "while",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Comment,
    Text,
    Number,
    Word,
    Symbol,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Piece<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub start: usize,
    /// A string or block comment with no end.
    pub is_open: bool,
}

impl Piece<'_> {
    pub(crate) fn range(&self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }

    fn nesting(&self) -> isize {
        match self.text {
            "(" | "[" | "{" => 1,
            ")" | "]" | "}" => -1,
            _ => 0,
        }
    }

    fn is_operator(&self) -> bool {
        self.kind == Kind::Symbol && self.nesting() == 0 && self.text != ";"
    }
}

pub(crate) fn is_word_character(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn quoted_length(bytes: &[u8]) -> Option<usize> {
    let mut at = 1;
    while *bytes.get(at)? != bytes[0] {
        if bytes[at] == b'\n' {
            return Some(at);
        }
        at += if bytes[at] == b'\\' { 2 } else { 1 };
    }
    Some(at + 1)
}

/// A string in backticks, with the code in its `${}`, which may hold more strings.
fn template_length(bytes: &[u8]) -> Option<usize> {
    let (mut open, mut at) = (vec![b'`'], 1);
    while let Some(&innermost) = open.last() {
        match (innermost, bytes.get(at..)?) {
            (_, []) => return None,
            (b'`', [b'`', b'`', ..]) => at += 1,
            (b'`', [b'`', ..]) | (b'{', [b'}', ..]) => drop(open.pop()),
            (b'`', [b'$', b'{', ..]) => {
                open.push(b'{');
                at += 1;
            }
            (b'{', [opener @ (b'{' | b'`'), ..]) => open.push(*opener),
            (b'{', rest @ [b'"' | b'\'', ..]) => at += quoted_length(rest)? - 1,
            _ => {}
        }
        at += 1;
    }
    Some(at)
}

fn block_comment_length(bytes: &[u8]) -> Option<usize> {
    let (mut depth, mut at) = (1, 2);
    while depth > 0 {
        match bytes.get(at..at + 2)? {
            b"/*" => (depth, at) = (depth + 1, at + 2),
            b"*/" => (depth, at) = (depth - 1, at + 2),
            _ => at += 1,
        }
    }
    Some(at)
}

fn raw_string_length(text: &str) -> Option<usize> {
    let hashes = text.find('"')?;
    Some(text[hashes + 1..].find(&format!("\"{}", &text[..hashes]))? + 2 * (hashes + 1))
}

fn number_length(bytes: &[u8]) -> usize {
    let continues = |at: usize| match bytes[at] {
        b'.' => {
            !bytes.get(at + 1).is_some_and(|next| *next == b'.' || next.is_ascii_alphabetic())
                && bytes[at - 1] != b'.'
        }
        b'+' | b'-' => bytes[at - 1] == b'e',
        byte => byte.is_ascii_alphanumeric() || byte == b'_',
    };
    (1..bytes.len()).find(|&at| !continues(at)).unwrap_or(bytes.len())
}

/// Everything but white space.
pub(crate) fn pieces(text: &str) -> impl Iterator<Item = Piece<'_>> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let rest = text[end..].trim_start();
        let (first, bytes) = (rest.chars().next()?, rest.as_bytes());
        let (kind, length) = match first {
            '/' if rest.starts_with("//") => (Kind::Comment, rest.find('\n').or(Some(rest.len()))),
            '/' if rest.starts_with("/*") => (Kind::Comment, block_comment_length(bytes)),
            '"' | '\'' => (Kind::Text, quoted_length(bytes)),
            '`' => (Kind::Text, template_length(bytes)),
            '#' if bytes.iter().take(9).find(|&&b| b != b'#') == Some(&b'"') => {
                (Kind::Text, raw_string_length(rest))
            }
            '0'..='9' => (Kind::Number, Some(number_length(bytes))),
            c if is_word_character(c) => {
                (Kind::Word, rest.find(|c| !is_word_character(c)).or(Some(rest.len())))
            }
            '|' if rest.starts_with("||") => (Kind::Symbol, Some(2)),
            c => (Kind::Symbol, Some(c.len_utf8())),
        };
        let start = text.len() - rest.len();
        end = start + length.unwrap_or(rest.len());
        Some(Piece { kind, text: &text[start..end], start, is_open: length.is_none() })
    })
}

fn code(text: &str) -> impl Iterator<Item = Piece<'_>> {
    pieces(text).filter(|piece| piece.kind != Kind::Comment)
}

pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
    pieces(text).filter(|piece| piece.kind == Kind::Word).map(|piece| piece.text)
}

pub(super) fn is_balanced(text: &str) -> bool {
    code(text).map(|piece| piece.nesting()).sum::<isize>() == 0
}

/// Whether a bracket, a comment or a string in backticks is open, or an operator waits for its operand.
pub(crate) fn is_unfinished(text: &str) -> bool {
    let (mut depth, mut waits) = (0, false);
    for piece in pieces(text) {
        depth += piece.nesting();
        if depth < 0 || piece.is_open {
            return piece.is_open && !piece.text.starts_with(['"', '\'']);
        }
        if piece.kind != Kind::Comment {
            waits = piece.is_operator();
        } else if piece.text.starts_with("///") && !piece.text.starts_with("////") {
            waits = true;
        }
    }
    depth > 0 || waits
}

/// Whether a line can only be the continuation of the one before.
pub(crate) fn continues(line: &str) -> bool {
    code(line)
        .next()
        .is_some_and(|first| ["else", "catch", "until", ".", "*", "/", "+", "{"].contains(&first.text))
}

/// The extent of the `fn` whose body holds this offset.
pub(super) fn function_around(text: &str, offset: usize) -> Option<Range<usize>> {
    let (mut depth, mut start) = (0, None);
    for piece in code(text) {
        depth += piece.nesting();
        match piece.text {
            "fn" => start = Some(piece.start),
            "}" if depth == 0 && piece.start >= offset => return Some(start?..piece.range().end),
            _ => {}
        }
    }
    None
}

/// The extent of the closure that starts at this offset.
pub(super) fn closure_at(text: &str, offset: usize) -> Option<Range<usize>> {
    let mut pieces = code(&text[offset..]).peekable();
    match pieces.next()?.text {
        "||" => {}
        "|" => drop(pieces.find(|piece| piece.text == "|")?),
        _ => return None,
    }
    let is_block = pieces.peek()?.text == "{";
    let (mut depth, mut end, mut wants_operand) = (0, 0, true);
    while let Some(piece) = pieces.next() {
        depth += piece.nesting();
        if depth < 0 || (depth == 0 && [",", ";"].contains(&piece.text)) {
            break;
        }
        if piece.text == "|" && wants_operand {
            // The commas between an inner closure's parameters end nothing.
            pieces.find(|piece| piece.text == "|")?;
        }
        (end, wants_operand) = (piece.range().end, piece.is_operator());
        if is_block && depth == 0 {
            break;
        }
    }
    Some(offset..offset + end)
}
