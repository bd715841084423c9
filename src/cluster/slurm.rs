//! Submitting a chain of jobs.

use std::sync::atomic::AtomicBool;

use super::job::text_of;
use super::queue::{Submitted, ask};
use super::{ClusterError, Job, Launcher, Queue, Result, quoted};
use crate::store::Folder;

/// The largest MaxArraySize that Slurm allows, less one.
const MOST_SHARDS: usize = 4_000_000;

/// The options of sbatch that the chain depends on, or that would keep it from being submitted.
const RESERVED: [&str; 6] = ["--array", "-a", "--wait", "-W", "--wrap", "--test-only"];

/// sbatch takes any start of a long option that is not ambiguous, and short switches in one word.
const QUIET: &str = "--quiet";
const LEAST_OF_QUIET: &str = "--qu";
const SHORT_SWITCHES: &str = "HOsvQW";

/// The option without the switch that would hide the job's id. None if nothing is left of it.
fn without_quiet(option: &str) -> Option<String> {
    if option.starts_with(LEAST_OF_QUIET) && QUIET.starts_with(option) {
        return None;
    }
    let rest = option.strip_prefix('-').map(|own| own.trim_start_matches(|c| SHORT_SWITCHES.contains(c)));
    let (switches, rest) = option.split_at(rest.map_or(0, |own| option.len() - own.len()));
    Some(switches.replace('Q', "") + rest).filter(|own| own != "-")
}

#[derive(Clone, Debug)]
pub(crate) struct Slurm {
    /// The tasks of a job array.
    pub shards: usize,
    /// The most of them that run at the same time.
    pub at_once: Option<usize>,
    /// Passed to every sbatch.
    pub options: Vec<String>,
    pub waits: bool,
    /// The scripts are printed, and not submitted.
    pub is_dry_run: bool,
}

impl Slurm {
    pub const DEFAULT_SHARDS: usize = 20;

    pub fn check(&self) -> Result<()> {
        let invalid = |cause: String| Err(ClusterError::Invalid(cause));
        if !(1..=MOST_SHARDS).contains(&self.shards) {
            return invalid(format!("a job array has 1 to {MOST_SHARDS} shards, not {}", self.shards));
        }
        if self.at_once == Some(0) {
            return invalid("at least one task must run at once".into());
        }
        let mut may_be_value = false;
        for option in &self.options {
            let name = if option.starts_with("--") { option.split('=').next() } else { option.get(..2) };
            if name.is_some_and(|name| RESERVED.contains(&name)) {
                return invalid(format!(
                    "the sbatch option {option:?} cannot be passed: the jobs rely on their own (see --shards, --at-once and --wait)"
                ));
            }
            // sbatch would take any other word for the script.
            if !(option.starts_with('-') || may_be_value)
                || option == "--"
                || option.contains(char::is_control)
            {
                return invalid(format!("{option:?} is not an option of sbatch, such as --time=30"));
            }
            may_be_value = option.starts_with('-') && name == Some(option);
        }
        Ok(())
    }

    /// Submits what `plan` gives, unless earlier jobs are still in the queue, and waits if asked to. A dry run
    /// returns its text instead. Anything else that the user should hear goes to `tell`.
    pub fn dispatch(
        &self,
        folder: &Folder,
        plan: impl FnOnce() -> Result<Vec<Job>>,
        interrupt: &AtomicBool,
        tell: impl Fn(&str),
    ) -> Result<Option<String>> {
        if self.is_dry_run {
            return self.listing(folder, &plan()?).map(Some);
        }
        let path = quoted(text_of(folder.path())?);
        if Queue::of(folder)?.is_empty() {
            self.submit(folder, &plan()?, &tell)?;
        } else {
            tell("Nothing was submitted, since earlier jobs for this folder have not ended.");
        }
        tell(&format!("To follow them: caustica status {path}"));
        if self.waits {
            Queue::wait(folder, interrupt, tell)?;
        }
        Ok(None)
    }

    fn listing(&self, folder: &Folder, jobs: &[Job]) -> Result<String> {
        let mut parts = Vec::new();
        for (place, job) in jobs.iter().enumerate() {
            let after = jobs[..place].last().map(|before| before.name.to_uppercase());
            let words: Vec<String> =
                self.arguments(folder, job, after, None)?.iter().map(|it| quoted(it)).collect();
            parts.push(format!("$ sbatch {}\n{}", words.join(" "), write_script(folder, job)?));
        }
        Ok(parts.join("\n"))
    }

    fn submit(&self, folder: &Folder, jobs: &[Job], tell: &impl Fn(&str)) -> Result<()> {
        check_array_limit(jobs)?;
        let mut submitted: Vec<Submitted> = Vec::new();
        let outcome = jobs.iter().try_for_each(|job| {
            write_script(folder, job)?;
            let after = submitted.last().map(|before| before.id.to_string());
            let cluster = submitted.first().and_then(Submitted::cluster_option);
            let answer = ask("sbatch", &self.arguments(folder, job, after, cluster)?)?;
            let unclear =
                || ClusterError::Refused { program: "sbatch", message: format!("it said {answer:?}") };
            submitted.push(Submitted::parse(job.name, &answer).ok_or_else(unclear)?);
            Queue::remember(folder, &submitted)
        });
        for (job, own) in jobs.iter().zip(&submitted) {
            if outcome.is_ok() {
                let tasks =
                    job.array.as_ref().map(|tasks| format!(", shards {} of {}", tasks.ranges(), tasks.of));
                tell(&format!("Submitted job {}: {}{}", own.id, job.name, tasks.unwrap_or_default()));
            } else if let Err(error) = ask(
                "scancel",
                &own.cluster_option().into_iter().chain([own.id.to_string()]).collect::<Vec<_>>(),
            ) {
                tell(&format!(
                    "warning: job {} is left in the queue without its successors: {error}",
                    own.id
                ));
            }
        }
        outcome
    }

    /// Of two equal options sbatch takes the later, so the user's can replace the first few. A job's id means
    /// nothing on another cluster, so all go to the `cluster` that took the first.
    fn arguments(
        &self,
        folder: &Folder,
        job: &Job,
        after: Option<String>,
        cluster: Option<String>,
    ) -> Result<Vec<String>> {
        let path = text_of(folder.path())?;
        let mut words = vec![
            format!("--job-name=caustica-{}", job.name),
            format!("--output={}", log_pattern(path, job)),
            "--open-mode=append".into(),
            "--requeue".into(),
            "--kill-on-invalid-dep=yes".into(),
        ];
        words.extend(self.options.iter().filter_map(|own| without_quiet(own)).chain(cluster));
        words.push("--parsable".into());
        let throttle = self.at_once.map_or(String::new(), |most| format!("%{most}"));
        words.extend(job.array.as_ref().map(|tasks| format!("--array={}{throttle}", tasks.ranges())));
        let condition = if job.runs_regardless { "afterany" } else { "afterok" };
        words.extend(after.map(|id| format!("--dependency={condition}:{id}")));
        words.push(format!("{path}/jobs/{}.sh", job.name));
        Ok(words)
    }
}

/// sbatch expands % in a file's name, unless the name has a backslash: then it expands nothing, and drops single ones.
fn log_pattern(folder: &str, job: &Job) -> String {
    if folder.contains('\\') {
        return format!("{}/jobs/{}.log", folder.replace('\\', r"\\"), job.name);
    }
    let id = if job.array.is_some() { "%A_%a" } else { "%j" };
    format!("{}/jobs/{}-{id}.log", folder.replace('%', "%%"), job.name)
}

fn write_script(folder: &Folder, job: &Job) -> Result<String> {
    let unknown =
        |cause| ClusterError::Invalid(format!("cannot tell where this program is running: {cause}"));
    let script =
        job.script(&Launcher::own().map_err(unknown)?, &std::env::current_dir().map_err(unknown)?)?;
    folder.write_bytes(&format!("jobs/{}.sh", job.name), script.as_bytes())?;
    Ok(script)
}

/// An index must be less than MaxArraySize. Where that cannot be asked for, sbatch is left to judge.
fn check_array_limit(jobs: &[Job]) -> Result<()> {
    let config = ask("scontrol", &["show".into(), "config".into()]).unwrap_or_default();
    let line = config.lines().find_map(|line| line.strip_prefix("MaxArraySize"));
    let size = line.and_then(|rest| rest.trim_start_matches([' ', '=']).trim().parse::<usize>().ok());
    let highest = jobs.iter().filter_map(|job| job.array.as_ref()?.indices.last()).max();
    match size.zip(highest) {
        Some((size, &highest)) if highest >= size => Err(ClusterError::Invalid(format!(
            "this cluster's job arrays go up to {}, not {highest}; take fewer shards, with --cpus-per-task for each",
            size.saturating_sub(1)
        ))),
        _ => Ok(()),
    }
}
