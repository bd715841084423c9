//! `caustica resume` and `caustica status`, for whatever a folder holds.

use std::path::Path;

use super::{SecondInterrupt, catch_interrupts, fit, print, season};
use crate::cluster::{Queue, quoted};
use crate::script::{Failure, Placement, Workers};
use crate::store::Folder;

pub(super) fn resume(path: &Path, workers: Workers) -> Result<u8, Failure> {
    let folder = Folder::open(path)?;
    // A shard needs no recipe, since the search's settings carry their functions.
    let is_search_alone = matches!(workers, Workers::Shard(_)) && folder.has_search();
    if season::is_in(&folder) {
        return season::resume(&folder, &workers);
    } else if fit::is_in(&folder) && !is_search_alone {
        return fit::resume(&folder, &workers);
    }
    catch_interrupts(SecondInterrupt::Quits);
    Placement { folder, workers }.resume()?.map_or(Ok(0), |run| print(&run.to_string()))
}

pub(super) fn status(path: &Path) -> Result<String, Failure> {
    let folder = Folder::open(path)?;
    let (mut lines, is_finished) = if season::is_in(&folder) {
        let [done, total] = season::progress(&folder)?;
        (vec![format!("{done} of {total} events are fitted.")], done == total)
    } else {
        (stages(&folder)?, if fit::is_in(&folder) { folder.has("result.json") } else { folder.has_run() })
    };
    lines.push(match Queue::of(&folder) {
        Ok(queue) if !queue.is_empty() => queue.to_string(),
        _ if is_finished => "Finished.".into(),
        Ok(_) => format!(
            "Not finished, and no job is in Slurm's queue. To go on: caustica resume {} [--slurm]",
            quoted(&path.to_string_lossy())
        ),
        Err(error) => format!("Not finished, and the state of its jobs is unknown: {error}"),
    });
    Ok(lines.join("\n"))
}

/// A line for all the stages of each name.
fn stages(folder: &Folder) -> Result<Vec<String>, Failure> {
    let (tallies, mut seen) = (folder.tallies()?, std::collections::HashSet::new());
    let line = |name: &String| {
        let own = || tallies.iter().filter(|tally| tally.stage == *name);
        let (done, total): (usize, usize) =
            (own().map(|it| it.done.len()).sum(), own().map(|it| it.total).sum());
        format!("{name:14}{done:8} of {total}")
    };
    Ok(tallies.iter().map(|tally| &tally.stage).filter(|name| seen.insert(*name)).map(line).collect())
}
