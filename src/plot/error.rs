//! Why a picture cannot be made.

use std::io;
use std::path::PathBuf;

use crate::lens::LensError;
use crate::model::ModelError;
use crate::prior::PriorError;
use crate::search::SearchError;

#[derive(Debug, thiserror::Error)]
pub enum PlotError {
    #[error(transparent)]
    Model(#[from] ModelError),
    #[error(transparent)]
    Prior(#[from] PriorError),
    #[error(transparent)]
    Search(#[from] SearchError),
    #[error("{0}")]
    Invalid(String),
    #[error("cannot write {path:?}: {cause}")]
    Write { path: PathBuf, cause: io::Error },
}

impl From<LensError> for PlotError {
    fn from(error: LensError) -> Self {
        Self::Model(error.into())
    }
}

pub(super) type Result<T, E = PlotError> = std::result::Result<T, E>;

pub(super) fn invalid<T>(cause: impl Into<String>) -> Result<T> {
    Err(PlotError::Invalid(cause.into()))
}
