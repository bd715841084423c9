//! The jobs that were submitted for a folder, and what Slurm says of them.

use std::collections::BTreeMap;
use std::fmt;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::{ClusterError, Result};
use crate::store::Folder;

const FILE: &str = "jobs/submitted.ron";

/// Slurm's controller is asked after a tenth of the time waited so far, within these bounds.
const PAUSES: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(60)];

/// A busy controller times out now and then.
const MOST_FAILURES: usize = 5;

/// The starts of the names of the variables that Slurm's commands do not get. They filter what squeue and scancel see,
/// make sbatch wait or submit an array, or describe the job that this program itself runs in.
const WITHHELD: [&str; 6] =
    ["SQUEUE_", "SCANCEL_", "SBATCH_ARRAY_INX", "SLURM_CPUS_PER_TASK", "SLURM_ARRAY_", "SLURM_TRES_PER_TASK"];
const WAITING: &str = "SBATCH_WAIT";

/// What one of Slurm's commands prints.
pub(super) fn ask(program: &'static str, arguments: &[String]) -> Result<String> {
    let mut command = Command::new(program);
    for (name, _) in std::env::vars_os() {
        if name == WAITING || WITHHELD.iter().any(|start| name.to_string_lossy().starts_with(start)) {
            command.env_remove(name);
        }
    }
    let output = command.args(arguments).stdin(Stdio::null()).output();
    let output = output.map_err(|cause| ClusterError::Unavailable { program, cause })?;
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_owned();
    if output.status.success() {
        Ok(text(&output.stdout))
    } else {
        Err(ClusterError::Refused { program, message: text(&output.stderr) })
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Submitted {
    pub name: String,
    pub id: u64,
    /// If the user named one.
    pub cluster: Option<String>,
}

impl Submitted {
    /// From what `sbatch --parsable` prints: "ID" or "ID;CLUSTER", after any remarks of the site's.
    pub fn parse(name: &str, answer: &str) -> Option<Self> {
        let mut parts = answer.lines().last()?.split(';');
        Some(Self {
            name: name.into(),
            id: parts.next()?.trim().parse().ok()?,
            cluster: parts.next().map(Into::into),
        })
    }

    pub fn cluster_option(&self) -> Option<String> {
        self.cluster.as_ref().map(|cluster| format!("--clusters={cluster}"))
    }
}

/// Those of a folder's jobs that are yet to end, with how many of their tasks are in each state.
pub(crate) struct Queue(Vec<(Submitted, BTreeMap<String, usize>)>);

impl Queue {
    pub(super) fn remember(folder: &Folder, jobs: &[Submitted]) -> Result<()> {
        Ok(folder.write(FILE, &jobs)?)
    }

    pub fn of(folder: &Folder) -> Result<Self> {
        let jobs: Vec<Submitted> = folder.read(FILE)?.unwrap_or_default();
        let Some(first) = jobs.first() else { return Ok(Self(Vec::new())) };
        let ids: Vec<String> = jobs.iter().map(|job| job.id.to_string()).collect();
        let mut arguments = ["--noheader", "--all", "--array", "--format=%F %T"].map(String::from).to_vec();
        arguments.extend([format!("--jobs={}", ids.join(","))].into_iter().chain(first.cluster_option()));
        let listing = match ask("squeue", &arguments) {
            // Slurm forgets a job some minutes after its end.
            Err(ClusterError::Refused { message, .. }) if message.contains("Invalid job id") => String::new(),
            listing => listing?,
        };
        let states = |job: Submitted| {
            let (prefix, mut counts) = (format!("{} ", job.id), BTreeMap::new());
            for state in listing.lines().filter_map(|line| line.strip_prefix(&prefix)) {
                *counts.entry(state.to_lowercase()).or_default() += 1;
            }
            (!counts.is_empty()).then_some((job, counts))
        };
        Ok(Self(jobs.into_iter().filter_map(states).collect()))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Returns once all jobs have ended, well or not. `tell` hears of each change.
    pub fn wait(folder: &Folder, interrupt: &AtomicBool, tell: impl Fn(&str)) -> Result<()> {
        let (start, mut told, mut failures) = (Instant::now(), String::new(), 0);
        loop {
            match Self::of(folder) {
                Ok(queue) if queue.is_empty() => return Ok(()),
                Ok(queue) => {
                    failures = 0;
                    if std::mem::replace(&mut told, queue.to_string()) != told {
                        tell(&told);
                    }
                }
                Err(error) if failures == MOST_FAILURES => return Err(error),
                Err(_) => failures += 1,
            }
            let next = Instant::now() + (start.elapsed() / 10).clamp(PAUSES[0], PAUSES[1]);
            while Instant::now() < next {
                if interrupt.load(Ordering::Relaxed) {
                    return Err(ClusterError::Interrupted);
                }
                std::thread::sleep(Duration::from_millis(100));
            }
        }
    }
}

impl fmt::Display for Queue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let describe = |(job, counts): &(Submitted, BTreeMap<String, usize>)| {
            let counts: Vec<String> =
                counts.iter().map(|(state, count)| format!("{count} {state}")).collect();
            format!("{} (job {}) {}", job.name, job.id, counts.join(", "))
        };
        write!(f, "In Slurm's queue: {}.", self.0.iter().map(describe).collect::<Vec<_>>().join("; "))
    }
}
