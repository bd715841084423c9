//! Why a folder cannot be used.

use std::io;
use std::path::PathBuf;

use crate::kains::SearchError;

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("cannot read {path}: {cause}")]
    Read { path: PathBuf, cause: io::Error },
    #[error("cannot write {path}: {cause}; once that is mended, the same command goes on from here")]
    Write { path: PathBuf, cause: io::Error },
    #[error("{0} holds files that caustica did not write; name a new or an empty folder")]
    Foreign(PathBuf),
    #[error("there is no run in {0}")]
    Absent(PathBuf),
    #[error(
        "{0} is a file, and a run is a folder: one that `caustica fit`, or `search` with the option folder, has written"
    )]
    NotAFolder(PathBuf),
    #[error("{0} holds no finished search; `caustica status` and `caustica resume` take it from there")]
    Unfinished(PathBuf),
    #[error(
        "{path} has format {format}, from caustica {version}, and this version reads up to format {newest}; update caustica"
    )]
    Newer { path: PathBuf, format: u32, version: String, newest: u32 },
    #[error("{folder} was made with other {what}: {difference}; name another folder, or remove that one")]
    Mismatch { folder: PathBuf, what: &'static str, difference: String },
    #[error("{path} is damaged: {cause}")]
    Damaged { path: PathBuf, cause: String },
    #[error("{0}")]
    Unstorable(String),
    #[error(transparent)]
    Search(#[from] SearchError),
}

pub(super) type Result<T, E = StoreError> = std::result::Result<T, E>;
