//! Job scripts, and jobs on the cluster that `.ci/slurm` starts.

use std::process::Command;
use std::time::Duration;

use crate::fit::{HINTS, observatory, parsed, small_fit};
use crate::season::{season, summary};
use crate::stored::{in_memory, n_records, search_script, succeeds, workshop};
use crate::support::{Folder, finish};

/// A folder's name that a shell or sbatch could take for more than text.
const AWKWARD: &str = "it's $(touch pwned) 100%j \\ `x` #;";

/// Runs one of Slurm's commands, and never on a cluster that people work on.
fn slurm(program: &str, arguments: &[&str]) -> String {
    let config = std::fs::read_to_string(std::env::var("SLURM_CONF").unwrap_or_default()).unwrap_or_default();
    assert!(config.contains("ClusterName=caustica"), "start a cluster with .ci/slurm, and set SLURM_CONF");
    let mut command = Command::new(program);
    command.args(arguments);
    succeeds(finish(command, "")).out
}

fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    assert!(
        (0..1200).any(|_| is_so() || {
            std::thread::sleep(Duration::from_millis(250));
            false
        }),
        "never {what}"
    );
}

fn on_cluster(folder: Folder) -> Folder {
    slurm("sinfo", &[]);
    folder
}

#[test]
fn the_printed_scripts_do_the_search_when_run_by_hand() {
    let options = r#"slurm: #{ shards: 2, dry_run: true, options: ["-p", "short", "--comment=a b"] }"#;
    let folder = workshop().with("jobs.rhai", &search_script(options));
    let listing = succeeds(folder.run(&["run", "jobs.rhai", AWKWARD])).out;
    let jobs: Vec<(&str, &str)> =
        listing.split("$ sbatch ").skip(1).map(|job| job.split_once('\n').unwrap()).collect();
    assert!(
        jobs.len() == 4 && jobs.iter().all(|(line, _)| line.contains("-p short '--comment=a b'")),
        "{listing}"
    );
    for (line, script) in jobs {
        for task in if line.contains("--array=1-2") { 1..=2 } else { 1..=1 } {
            let mut shell = Command::new("sh");
            shell.env("SLURM_ARRAY_TASK_ID", task.to_string());
            succeeds(finish(shell, script));
        }
    }
    assert_eq!(succeeds(folder.run(&["run", "search.rhai", AWKWARD])).out, in_memory(&folder));
    assert!(!folder.path("pwned").exists());
}

#[test]
fn what_cannot_travel_or_run_is_refused_before_there_is_a_job() {
    for (option, cause) in [
        (
            r#"prior: { let began = timestamp(); prior(|p| if began == () { 1 } else { 0 }) }"#,
            "cannot be stored",
        ),
        ("strategy: #{ each: |box| box.colour }", "colour"),
        ("folder: ()", "need a `folder`"),
    ] {
        let folder =
            workshop().with("jobs.rhai", &search_script(&format!("slurm: #{{ dry_run: true }}, {option}")));
        let ran = folder.run(&["run", "jobs.rhai", "run"]);
        assert!(ran.status == Some(1) && ran.err.contains(cause) && !folder.path("run").exists(), "{ran:?}");
    }
}

#[test]
#[ignore = "needs Slurm"]
fn a_cancelled_task_is_all_that_is_submitted_again_and_the_result_is_the_same() {
    let held = search_script(r#"slurm: #{ shards: 3, wait: false, options: ["--hold"] }"#);
    let folder = on_cluster(workshop())
        .with("held.rhai", &held)
        .with("again.rhai", &search_script("slurm: #{ shards: 3 }"));
    let submitted = succeeds(folder.run(&["run", "held.rhai", AWKWARD])).err;
    let ids: Vec<&str> =
        submitted.lines().filter_map(|line| line.strip_prefix("Submitted job ")?.split(':').next()).collect();
    assert_eq!(ids.len(), 4, "{submitted}");
    assert!(folder.run(&["run", "held.rhai", AWKWARD]).err.contains("Nothing was submitted"));
    assert!(folder.run(&["status", AWKWARD]).out.contains(&format!("boxes (job {}) 3 pending", ids[0])));

    slurm("scancel", &[&format!("{}_2", ids[0])]);
    slurm("scontrol", &["release", &format!("{0}_1,{0}_3,{1}", ids[0], ids[1..].join(","))]);
    wait_until("left the queue", || {
        folder.run(&["status", AWKWARD]).out.contains("Not finished, and no job")
    });

    let again = succeeds(folder.run(&["run", "again.rhai", AWKWARD]));
    assert!(again.err.contains("boxes, shards 2 of 3"), "{}", again.err);
    assert_eq!(again.out, succeeds(folder.run(&["run", "search.rhai", "alone"])).out);
    assert_eq!(n_records(&folder.path(AWKWARD)), n_records(&folder.path("alone")));
    let log = format!("{AWKWARD}/jobs/boxes.log");
    assert!(folder.read(&log).contains("Shard 1/3 has done its share") && !folder.path("pwned").exists());
}

#[test]
#[ignore = "needs Slurm"]
fn a_fit_on_slurm_writes_the_report_of_a_fit_at_home() {
    let folder = on_cluster(observatory());
    let fit = |flags: &[&str]| succeeds(small_fit(&folder, &[&HINTS[..], flags].concat()));
    fit(&["--out", "%j away", "--slurm", "--shards", "3", "--", "--partition=tests", "--time", "10"]);
    let at_home = parsed(&fit(&["--out", "home", "--json"]).out);
    wait_until("left the queue", || !folder.run(&["status", "%j away"]).out.contains("In Slurm's queue"));
    let away = parsed(&folder.read("%j away/result.json"));
    assert!(away["solutions"] == at_home["solutions"] && away["search"] == at_home["search"]);
}

#[test]
#[ignore = "needs Slurm"]
fn what_the_cluster_refuses_is_reported() {
    for (options, cause) in
        [("shards: 200", "go up to 100"), (r#"options: ["--partition=absent"]"#, "absent")]
    {
        let script = search_script(&format!("slurm: #{{ {options} }}, strategy: #{{ split: 3 }}"));
        let ran = on_cluster(workshop()).with("jobs.rhai", &script).run(&["run", "jobs.rhai", "run"]);
        assert!(ran.status == Some(1) && ran.err.contains(cause), "{ran:?}");
    }
}

#[test]
#[ignore = "needs Slurm"]
fn a_season_runs_as_an_array_and_resubmits_only_the_failed_event() {
    let folder = on_cluster(season());
    let command = ["season", "events", "--recipe", "small.rhai", "--out", "out", "--slurm"];
    succeeds(folder.run(&command));
    wait_until("left the queue", || !folder.run(&["status", "out"]).out.contains("In Slurm's queue"));
    let statuses: Vec<String> = summary(&folder, "out").into_iter().map(|[_, status, _]| status).collect();
    assert_eq!(statuses, ["error", "no_crossing", "good"]);
    let again = folder.run(&[&command[..], &["--wait"]].concat());
    assert!(again.status == Some(1) && again.err.contains("events, shards 1 of 20"), "{again:?}");
}

/// Submits a search whose jobs are held, with these further options, and gives their ids.
fn submit_held(folder: Folder, options: &str, variables: &[(&str, &str)]) -> (Folder, Vec<String>) {
    let folder =
        folder.with("held.rhai", &search_script(&format!("slurm: #{{ shards: 3, wait: false, {options} }}")));
    let mut command = folder.command(&["run", "held.rhai", "run"]);
    command.envs(variables.iter().copied());
    let told = succeeds(finish(command, "")).err;
    let ids = told
        .lines()
        .filter_map(|line| Some(line.strip_prefix("Submitted job ")?.split(':').next()?.into()))
        .collect();
    (folder, ids)
}

#[test]
#[ignore = "needs Slurm"]
fn neither_quiet_nor_the_users_variables_hide_jobs_and_an_array_is_throttled() {
    for options in [r#"["--hold", "--quiet"]"#, r#"["-HQ"]"#, r#"["-H", "--qui"]"#] {
        let variables = [("SBATCH_WAIT", "1"), ("SBATCH_ARRAY_INX", "1-5")];
        let (folder, ids) =
            submit_held(on_cluster(workshop()), &format!("at_once: 2, options: {options}"), &variables);
        assert!(slurm("scontrol", &["show", "job", &ids[0]]).contains("ArrayTaskThrottle=2"));
        assert!(!slurm("scontrol", &["show", "job", &ids[3]]).contains("ArrayTaskId"));
        let mut status = folder.command(&["status", "run"]);
        status.envs([("SQUEUE_STATES", "running"), ("SQUEUE_PARTITION", "other"), ("SQUEUE_NAMES", "other")]);
        assert!(finish(status, "").out.contains(&format!("boxes (job {}) 3 pending", ids[0])));
        slurm("scancel", &Vec::from_iter(ids.iter().map(String::as_str)));
    }
}

/// With a stand-in for each of Slurm's commands, since several clusters need a database. Its sbatch writes down what it
/// was given.
#[cfg(unix)]
#[test]
fn a_chain_stays_on_the_cluster_of_its_first_job_and_inherits_no_cpus() {
    use std::os::unix::fs::PermissionsExt;
    let sbatch = "#!/bin/sh\necho \"$* cpus=$SLURM_CPUS_PER_TASK\" >> calls\necho '7;beta'\n";
    let folder = workshop().with("bin/sbatch", sbatch).with("bin/scontrol", "#!/bin/sh\n");
    for name in ["bin/sbatch", "bin/scontrol"] {
        std::fs::set_permissions(folder.path(name), PermissionsExt::from_mode(0o755)).unwrap();
    }
    let path = folder.path("bin");
    let variables = [("PATH", path.to_str().unwrap()), ("SLURM_CPUS_PER_TASK", "64")];
    let calls = submit_held(folder, r#"options: ["--clusters=alpha,beta"]"#, &variables).0.read("calls");
    let is_pinned =
        Vec::from_iter(calls.lines().map(|line| line.contains("--clusters=alpha,beta --clusters=beta ")));
    assert!(
        is_pinned == [false, true, true, true] && calls.lines().all(|line| line.ends_with("cpus=")),
        "{calls}"
    );
}
