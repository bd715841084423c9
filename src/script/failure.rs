//! An error with the places in the source that led to it.

use std::any::Any;
use std::fmt;
use std::io::{self, IsTerminal, Write};
use std::ops::Range;
use std::sync::Arc;

use codespan_reporting::diagnostic::{Diagnostic, Label};
use codespan_reporting::files::{self, Files, SimpleFile};
use codespan_reporting::term::termcolor::Buffer;
use codespan_reporting::term::{self, Config};
use rhai::{Dynamic, EvalAltResult, Position};

use super::{Source, printable, syntax};
use crate::cluster::ClusterError;
use crate::store::StoreError;

/// Longer lines are not quoted, and longer messages are cut.
const LONGEST_LINE: usize = 400;
const LONGEST_MESSAGE: usize = 4000;
const MOST_PLACES: usize = 5;

#[derive(Clone, Debug)]
pub(super) struct Place {
    pub source: Arc<Source>,
    pub range: Range<usize>,
}

impl Place {
    /// The word or symbol at a position, or the last one if the text ends before it.
    pub fn at(source: &Arc<Source>, position: Position) -> Option<Self> {
        let start = source.offset(position)?;
        let range = match syntax::pieces(&source.text[start..]).next() {
            Some(piece) => start + piece.start..start + piece.start + piece.text.lines().next()?.len(),
            None => syntax::pieces(&source.text).last()?.range(),
        };
        Some(Self { source: source.clone(), range })
    }

    fn is_quotable(&self) -> bool {
        let (before, after) = self.source.text.split_at(self.range.start);
        before.rsplit('\n').take(1).chain(after.lines().take(1)).map(str::len).sum::<usize>() <= LONGEST_LINE
    }

    fn line(&self) -> usize {
        self.source.first_line + self.source.text[..self.range.start].matches('\n').count()
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Failure {
    pub(super) message: String,
    /// Where it happened, then the calls that led there.
    pub(super) places: Vec<Place>,
    pub(super) notes: Vec<String>,
}

impl From<String> for Failure {
    fn from(message: String) -> Self {
        Self { message, ..Self::default() }
    }
}

impl From<StoreError> for Failure {
    fn from(error: StoreError) -> Self {
        error.to_string().into()
    }
}

impl From<ClusterError> for Failure {
    fn from(error: ClusterError) -> Self {
        error.to_string().into()
    }
}

/// Keeps its places, so that they are shown with that of the binding which passes it on.
impl From<Failure> for Box<EvalAltResult> {
    fn from(failure: Failure) -> Self {
        EvalAltResult::ErrorRuntime(Dynamic::from(failure), Position::NONE).into()
    }
}

impl Failure {
    /// A panic is a bug, but should not cost the user a session.
    pub(crate) fn from_panic(panic: Box<dyn Any + Send>) -> Self {
        let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        format!("internal error: {}", cause.unwrap_or("a panic")).into()
    }

    pub(super) fn interrupted() -> Self {
        "interrupted".to_owned().into()
    }

    pub(crate) fn with_note(mut self, note: impl Into<Option<String>>) -> Self {
        self.notes.extend(note.into());
        self
    }

    /// Adds a place further out. Recursion shows once, and of a long chain only the ends show.
    pub(super) fn add_place(&mut self, place: Place) {
        if !self.places.iter().any(|known| known.source.id == place.source.id && known.range == place.range) {
            self.places.truncate(MOST_PLACES - 1);
            self.places.push(place);
        }
    }

    /// Prints to standard error, in colour on a terminal.
    pub(crate) fn report(&self) {
        let is_coloured = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
        let text = self.render(if is_coloured { Buffer::ansi() } else { Buffer::no_color() });
        // There is nowhere left to report a failure.
        let _ = writeln!(io::stderr(), "{text}");
    }

    fn render(&self, mut buffer: Buffer) -> String {
        let shortened = |text: &String| match text.char_indices().nth(LONGEST_MESSAGE) {
            Some((end, _)) => printable(&text[..end]) + "...",
            None => printable(text),
        };
        let mut diagnostic = Diagnostic::error().with_message(shortened(&self.message));
        let mut quoted = Quoted(Vec::new());
        for (index, place) in self.places.iter().enumerate() {
            if !place.is_quotable() {
                diagnostic.notes.push(printable(&format!("at {}, line {}", place.source.name, place.line())));
            } else if index == 0 {
                diagnostic.labels.push(Label::primary(quoted.add(&place.source), place.range.clone()));
            } else {
                let label = Label::secondary(quoted.add(&place.source), place.range.clone());
                diagnostic.labels.push(label.with_message("reached from here"));
            }
        }
        diagnostic.notes.extend(self.notes.iter().map(shortened));
        match term::emit_to_write_style(&mut buffer, &Config::default(), &quoted, &diagnostic) {
            Ok(()) => String::from_utf8_lossy(buffer.as_slice()).trim_end().into(),
            Err(_) => format!("error: {}", diagnostic.message),
        }
    }
}

/// The message and the lines of source, without "error:" in front.
impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.render(Buffer::no_color()).trim_start_matches("error: "))
    }
}

impl std::error::Error for Failure {}

/// The sources of one message. `SimpleFiles` would do, if every source began at line 1.
struct Quoted<'a>(Vec<(&'a Source, SimpleFile<String, String>)>);

impl<'a> Quoted<'a> {
    fn add(&mut self, source: &'a Source) -> usize {
        self.0.iter().position(|(known, _)| known.id == source.id).unwrap_or_else(|| {
            self.0.push((source, SimpleFile::new(printable(&source.name), printable(&source.text))));
            self.0.len() - 1
        })
    }
}

impl<'a> Files<'a> for Quoted<'_> {
    type FileId = usize;
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, id: usize) -> Result<&'a str, files::Error> {
        Ok(self.0[id].1.name())
    }

    fn source(&'a self, id: usize) -> Result<&'a str, files::Error> {
        Ok(self.0[id].1.source())
    }

    fn line_index(&'a self, id: usize, byte: usize) -> Result<usize, files::Error> {
        self.0[id].1.line_index((), byte)
    }

    fn line_number(&'a self, id: usize, line: usize) -> Result<usize, files::Error> {
        Ok(self.0[id].0.first_line + line)
    }

    fn line_range(&'a self, id: usize, line: usize) -> Result<Range<usize>, files::Error> {
        self.0[id].1.line_range((), line)
    }
}
