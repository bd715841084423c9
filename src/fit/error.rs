//! Why a fit ends early. A magnification that fails is no such reason: it is counted, and the fit goes on.

use crate::model::ModelError;
use crate::prior::PriorError;
use crate::sampler::SamplerError;
use crate::tasks::Halt;

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum FitError {
    #[error(transparent)]
    Model(#[from] ModelError),
    #[error(transparent)]
    Prior(#[from] PriorError),
    #[error(transparent)]
    Sampler(#[from] SamplerError),
    #[error(transparent)]
    Halt(#[from] Halt),
    #[error("{0}")]
    Invalid(String),
}

pub(crate) type Result<T, E = FitError> = std::result::Result<T, E>;

pub(crate) fn invalid<T>(cause: impl Into<String>) -> Result<T> {
    Err(FitError::Invalid(cause.into()))
}
