//! Runs on Slurm: a chain of jobs that each run this program on a shared folder.

mod job;
mod launcher;
mod plan;
mod queue;
mod slurm;

pub(crate) use job::{Job, Tasks, quoted};
pub(crate) use launcher::Launcher;
pub(crate) use plan::jobs_for_search;
pub(crate) use queue::Queue;
pub(crate) use slurm::Slurm;

use crate::store::StoreError;

#[derive(Debug, thiserror::Error)]
pub(crate) enum ClusterError {
    #[error("cannot run {program}: {cause}; is this a machine from which Slurm jobs are submitted?")]
    Unavailable { program: &'static str, cause: std::io::Error },
    #[error("{program} failed: {message}")]
    Refused { program: &'static str, message: String },
    #[error("{0}")]
    Invalid(String),
    #[error("interrupted; the jobs go on, and the same command waits for them again")]
    Interrupted,
    #[error(transparent)]
    Store(#[from] StoreError),
}

type Result<T, E = ClusterError> = std::result::Result<T, E>;
