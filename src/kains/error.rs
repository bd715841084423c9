//! Why a search ends early.

use std::sync::Arc;

use super::Run;
use crate::fit::FitError;
use crate::lens::LensError;
use crate::model::ModelError;
use crate::prior::PriorError;
use crate::sampler::SamplerError;
use crate::tasks::Halt;

#[derive(Clone, Debug, thiserror::Error)]
pub enum SearchError {
    #[error(transparent)]
    Model(#[from] ModelError),
    #[error(transparent)]
    Prior(#[from] PriorError),
    #[error(transparent)]
    Sampler(#[from] SamplerError),
    /// A user's function failed; the text says where and with what.
    #[error("{0}")]
    Hook(String),
    /// Finished work could not be stored or read back.
    #[error("{0}")]
    Ledger(String),
    #[error("{0}")]
    Invalid(String),
    /// With the boxes that were finished, if there are any.
    #[error("interrupted")]
    Interrupted(Option<Arc<Run>>),
    /// This process has done its share, and the next step needs that of others.
    #[error("{missing} of {total} tasks of the stage \"{stage}\" are left to other shards")]
    AwaitingShards { stage: String, missing: usize, total: usize },
}

impl From<LensError> for SearchError {
    fn from(error: LensError) -> Self {
        Self::Model(error.into())
    }
}

impl From<Halt> for SearchError {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Interrupted => Self::Interrupted(None),
            Halt::Ledger(cause) => Self::Ledger(cause),
            Halt::AwaitingShards { stage, missing, total } => Self::AwaitingShards { stage, missing, total },
        }
    }
}

impl From<FitError> for SearchError {
    fn from(error: FitError) -> Self {
        match error {
            FitError::Model(error) => error.into(),
            FitError::Prior(error) => error.into(),
            FitError::Sampler(error) => error.into(),
            FitError::Halt(halt) => halt.into(),
            FitError::Invalid(cause) => Self::Invalid(cause),
        }
    }
}

pub(crate) type Result<T, E = SearchError> = std::result::Result<T, E>;

pub(crate) fn invalid<T>(cause: impl Into<String>) -> Result<T> {
    Err(SearchError::Invalid(cause.into()))
}
