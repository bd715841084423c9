//! Why a file could not be read.

use std::path::{Path, PathBuf};

use crate::photometry::summary::printable;

/// The message names the file, the line, the cause and, if there is one, the option that settles it.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{}{}", self.place(), printable(.cause))]
pub struct ReadError {
    pub file: Option<PathBuf>,
    pub line: Option<usize>,
    pub cause: String,
    /// Those of a file that holds several, if none was chosen.
    pub(super) events: Vec<String>,
    /// Whether the file is plainly no light curve, so that it can be passed over beside others.
    pub(super) is_foreign: bool,
}

impl ReadError {
    pub(super) fn new(cause: impl ToString) -> Self {
        Self { file: None, line: None, cause: cause.to_string(), events: Vec::new(), is_foreign: false }
    }

    pub(super) fn foreign(cause: impl ToString) -> Self {
        Self { is_foreign: true, ..Self::new(cause) }
    }

    pub(super) fn at(line: usize, cause: impl ToString) -> Self {
        Self { line: Some(line), ..Self::new(cause) }
    }

    pub(super) fn in_file(self, file: &Path) -> Self {
        Self { file: Some(file.to_owned()), ..self }
    }

    fn place(&self) -> String {
        let line = self.line.map(|line| format!(", line {line}")).unwrap_or_default();
        self.file.as_ref().map(|file| printable(&format!("{}{line}: ", file.display()))).unwrap_or_default()
    }
}

/// The start of a cell or line, quoted for a message.
pub(super) fn excerpt(text: &str) -> String {
    let start: String = text.chars().take(60).collect();
    format!("\"{start}{}\"", if start.len() < text.len() { "..." } else { "" })
}
