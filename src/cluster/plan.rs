//! The jobs that a search still needs.

use super::{Job, Result, Tasks};
use crate::kains::Settings;
use crate::store::Folder;

/// The boxes, a job that polishes the best, the chains, and a job that does whatever is left. The search must have
/// begun, so that the folder tells how many boxes there are.
pub(crate) fn jobs_for_search(folder: &Folder, settings: &Settings, shards: usize) -> Result<Vec<Job>> {
    let tallies = folder.tallies()?;
    let job = |name, array| Job::resuming(name, folder.path(), array);
    let missing = |stage: &str, shards: usize| {
        let tasks = tallies.iter().filter(|tally| tally.stage == stage).flat_map(|tally| tally.missing());
        Some(Tasks::owning(tasks, shards)).filter(|tasks| !tasks.indices.is_empty())
    };
    let chain_shards = shards.min(settings.strategy.max_chains.max(1));
    let mut jobs = Vec::new();
    if let Some(tasks) = missing("boxes", shards) {
        jobs.push(job("boxes", Some(tasks))?);
    }
    if !tallies.iter().any(|tally| tally.stage == "chains") {
        jobs.extend([job("gather", None)?.gathering(), job("chains", Some(Tasks::all(chain_shards)))?]);
    } else if let Some(tasks) = missing("chains", chain_shards) {
        jobs.push(job("chains", Some(tasks))?);
    }
    jobs.push(job("finish", None)?);
    Ok(jobs)
}
