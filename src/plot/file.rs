//! Files that appear whole or not at all.

use std::io::{self, Write};
use std::path::Path;

pub(crate) fn write_atomically(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Opened as any other file is, so that the user's umask sets who may read it.
    let mut file = tempfile::Builder::new()
        .make_in(folder, |draft| std::fs::File::create_new(draft))
        .map_err(|error| io::Error::from(error.kind()))?;
    file.write_all(bytes)?;
    file.persist(path).map(drop).map_err(|failure| failure.error)
}
