//! Files that appear whole or not at all.

use std::fs;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use tempfile::NamedTempFile;

use super::error::{Result, StoreError};

pub(super) fn writing(path: &Path) -> impl Fn(io::Error) -> StoreError {
    move |cause| StoreError::Write { path: path.into(), cause }
}

pub(super) fn damaged(path: &Path, cause: impl ToString) -> StoreError {
    StoreError::Damaged { path: path.into(), cause: cause.to_string() }
}

fn if_present<T>(path: &Path, result: io::Result<T>) -> Result<Option<T>> {
    match result {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
        result => result.map(Some).map_err(|cause| StoreError::Read { path: path.into(), cause }),
    }
}

pub(super) fn read(path: &Path) -> Result<Option<Vec<u8>>> {
    if_present(path, fs::read(path))
}

/// What a folder holds, apart from hidden files.
pub(super) fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut paths = if_present(folder, crate::photometry::listing(folder))?.unwrap_or_default();
    paths.retain(|path| !path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b".")));
    Ok(paths)
}

/// A file under a name that no other process has, which colleagues can read if the umask lets them.
pub(super) fn fresh_file(folder: &Path, prefix: &str) -> io::Result<NamedTempFile> {
    fs::create_dir_all(folder)?;
    let create = |path: &Path| fs::File::create_new(path);
    tempfile::Builder::new().prefix(prefix).rand_bytes(12).make_in(folder, create)
}

fn draft(path: &Path, bytes: &[u8]) -> io::Result<NamedTempFile> {
    let mut draft = fresh_file(path.parent().unwrap_or(Path::new(".")), ".draft-")?;
    draft.as_file_mut().write_all(bytes)?;
    draft.as_file().sync_all()?;
    Ok(draft)
}

pub(super) fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    draft(path, bytes).and_then(|draft| Ok(draft.persist(path).map(drop)?)).map_err(writing(path))
}

/// Whether it was this call that made the file. Of several processes the first wins, and the others change nothing.
pub(super) fn create(path: &Path, bytes: &[u8]) -> Result<bool> {
    if path.exists() {
        return Ok(false);
    }
    match draft(path, bytes).map_err(writing(path))?.persist_noclobber(path) {
        Err(failure) if failure.error.kind() != ErrorKind::AlreadyExists => Err(writing(path)(failure.error)),
        outcome => Ok(outcome.is_ok()),
    }
}

/// One that is not there is no error.
pub(super) fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() != ErrorKind::NotFound => Err(writing(path)(cause)),
        _ => Ok(()),
    }
}

/// With what lies deeper than `depth` on one line.
pub(super) fn to_ron(value: &dyn erased_serde::Serialize, depth: usize) -> Result<String> {
    let style = ron::ser::PrettyConfig::new().depth_limit(depth).new_line("\n").indentor("  ");
    let text = ron::ser::to_string_pretty(value, style);
    text.map(|text| text + "\n").map_err(|cause| StoreError::Unstorable(cause.to_string()))
}

pub(super) fn from_ron<T: DeserializeOwned>(path: &Path, bytes: &[u8]) -> Result<T> {
    ron::de::from_bytes(bytes).map_err(|cause| damaged(path, cause))
}
