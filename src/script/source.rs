//! A script's text, and where it came from.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use rhai::Position;

use super::limits::SCRIPT_BYTES;

#[derive(Debug)]
pub(crate) struct Source {
    /// Unique within the process.
    pub(super) id: usize,
    pub(super) name: String,
    pub(crate) text: String,
    pub(super) first_line: usize,
    /// Where its imports are sought before the standard library. None for what is built in.
    pub(super) folder: Option<PathBuf>,
}

impl Source {
    pub(super) fn built_in(name: String, text: String) -> Self {
        static NEXT_ID: AtomicUsize = AtomicUsize::new(0);
        Self { id: NEXT_ID.fetch_add(1, Ordering::Relaxed), name, text, first_line: 1, folder: None }
    }

    /// Code from the prompt or the command line, which imports from the working folder.
    pub(crate) fn typed(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { folder: Some(PathBuf::new()), ..Self::built_in(name.into(), text.into()) }
    }

    /// The text that a file had, which imports from beside that file.
    pub(crate) fn copy_of(path: &Path, text: String) -> Self {
        Self { folder: path.parent().map(Path::to_owned), ..Self::typed(path.display().to_string(), text) }
    }

    pub(crate) fn starting_at_line(self, first_line: usize) -> Self {
        Self { first_line, ..self }
    }

    pub(crate) fn read(path: &Path) -> Result<Self, String> {
        let name = path.display().to_string();
        let file = std::fs::File::open(path).map_err(|error| format!("cannot read {name}: {error}"))?;
        Ok(Self { folder: path.parent().map(Path::to_owned), ..Self::read_from(name, file)? })
    }

    pub(crate) fn read_from(name: String, reader: impl Read) -> Result<Self, String> {
        let fail = |cause: String| format!("cannot read {name}: {cause}");
        let mut bytes = Vec::new();
        reader.take(SCRIPT_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(|e| fail(e.to_string()))?;
        if bytes.len() > SCRIPT_BYTES {
            return Err(fail(format!("it is over the limit of {SCRIPT_BYTES} bytes")));
        }
        let text = String::from_utf8(bytes).map_err(|_| fail("it is not UTF-8 text".into()))?;
        let text = text.trim_start_matches('\u{feff}');
        // A line that names the interpreter becomes a comment.
        Ok(Self::typed(name, text.strip_prefix("#!").map_or_else(|| text.into(), |rest| format!("//{rest}"))))
    }

    /// The first line of the comment at the top.
    pub(crate) fn summary(&self) -> &str {
        let first = self.text.lines().next().and_then(|line| line.strip_prefix("//"));
        first.unwrap_or_default().trim_start_matches(['!', ' '])
    }

    /// The byte offset of a position, unless it is past the 65,535 lines or columns that Rhai can count.
    pub(super) fn offset(&self, position: Position) -> Option<usize> {
        let (line, column) = (position.line()?, position.position().unwrap_or(1));
        if line.max(column) == usize::from(u16::MAX) {
            return None;
        }
        let start: usize = self.text.split_inclusive('\n').take(line - 1).map(str::len).sum();
        Some(self.text[start..].char_indices().nth(column - 1).map_or(self.text.len(), |(at, _)| start + at))
    }
}
