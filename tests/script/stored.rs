//! Searches in folders: stored, killed, starved of disk, shared and merged.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Stdio};

use crate::support::{Folder, Ran};

/// Takes a folder and perhaps a shard. `more` holds further options.
pub fn search_script(more: &str) -> String {
    format!(
        r#"import "widths" as widths;
        let peak = 25;
        let given = ARGS;
        let run = search(simulate(kains_model(), #{{ n_points: 80 }}), #{{
            grid: grid([1.15, 1.22, 1.3], [0.05, 0.08]),
            crossings: #{{ t_in: 5500.4, t_out: 5507.3, dt_cc: 0.09 }},
            prior: prior(|p| -0.5 * (log(p.tE / peak) / widths::of_timescale()) ** 2),
            strategy: #{{ max_chains: 4, margin: 1e4, each: |box| #{{ priority: box.weight }} }},
            sampler: #{{ burn_in: 100, min_steps: 200, max_steps: 200 }},
            folder: given.get(0), shard: given.get(1),
        }} + #{{ {more} }});
        if run != () {{ print(run.to_json()) }}"#
    )
}

pub fn workshop() -> Folder {
    Folder::new().with("search.rhai", &search_script("")).with("widths.rhai", "fn of_timescale() { 0.4 }")
}

pub fn succeeds(ran: Ran) -> Ran {
    assert_eq!(ran.status, Some(0), "{}", ran.err);
    ran
}

/// The run in JSON, from one process that has no folder.
pub fn in_memory(folder: &Folder) -> String {
    succeeds(folder.run(&["run", "search.rhai"])).out
}

pub fn files_under(path: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(path).into_iter().flatten().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

/// The whole records in a run's logs, by the format in docs/cluster.md. A task that was done twice counts twice.
pub fn n_records(run: &Path) -> usize {
    let count = |log: &PathBuf| {
        let bytes = fs::read(log).unwrap();
        let end_of = |start: &usize| {
            let length = u64::from_le_bytes(bytes.get(start + 12..start + 20)?.try_into().unwrap());
            Some(start + 20 + length as usize).filter(|end| *end <= bytes.len())
        };
        std::iter::successors(end_of(&0), end_of).count()
    };
    files_under(&run.join("tasks")).iter().map(count).sum()
}

fn start(folder: &Folder, arguments: &[&str]) -> Child {
    folder.command(arguments).stdout(Stdio::null()).spawn().unwrap()
}

#[test]
fn shards_and_a_merge_give_what_one_process_gives_and_need_no_script() {
    let folder = workshop();
    let expected = in_memory(&folder);
    assert_eq!(succeeds(folder.run(&["--threads=1", "run", "search.rhai", "whole"])).out, expected);

    assert_eq!(succeeds(folder.run(&["run", "search.rhai", "parts", "2/3"])).out, "");
    let kept: Vec<String> =
        files_under(&folder.path("parts/scripts")).iter().map(|it| fs::read_to_string(it).unwrap()).collect();
    for script in ["search.rhai", "widths.rhai"] {
        assert!(kept.iter().any(|text| text.trim_end() == folder.read(script)), "{script}");
        fs::remove_file(folder.path(script)).unwrap();
    }
    assert!(folder.run(&["status", "parts"]).out.contains("Not finished"));
    folder.refuses(r#"load_run("parts")"#, "no finished search");
    for shard in ["3/3", "1/3", "0/3", "1/2", "2/2"] {
        succeeds(folder.run(&["resume", "parts", "--shard", shard]));
    }
    let by_shards = n_records(&folder.path("parts"));
    succeeds(folder.run(&["merge", "parts"]));
    assert_eq!([by_shards, n_records(&folder.path("parts"))], [n_records(&folder.path("whole")); 2]);
    assert_eq!(folder.eval(r#"load_run("parts").to_json()"#), expected.trim_end());
    assert!(folder.run(&["status", "parts"]).out.ends_with("Finished.\n"));
}

#[test]
fn processes_that_race_in_one_folder_agree() {
    let folder = workshop();
    let racers = [(); 3].map(|()| start(&folder, &["run", "search.rhai", "run"]));
    assert!(racers.map(|mut racer| racer.wait().unwrap().success()) == [true; 3]);
    assert_eq!(folder.eval(r#"load_run("run").to_json()"#), in_memory(&folder).trim_end());
}

#[cfg(unix)]
#[test]
fn twenty_kills_at_random_moments_lose_nothing() {
    use rand::{RngExt, SeedableRng};

    let (folder, began) = (workshop(), std::time::Instant::now());
    succeeds(folder.run(&["run", "search.rhai", "unbroken"]));
    let (duration, mut rng) = (began.elapsed(), rand_chacha::ChaCha8Rng::seed_from_u64(7));
    let (mut kills, mut runs) = (0, 0);
    while kills < 20 {
        runs += 1;
        let name = format!("run{runs}");
        // The span grows, so that the search comes to its end however slowly it starts.
        for attempt in 1.. {
            let mut child = start(&folder, &["run", "search.rhai", &name]);
            std::thread::sleep(duration.mul_f64(rng.random_range(0.0..0.05) * f64::from(attempt)));
            child.kill().unwrap();
            match child.wait().unwrap().code() {
                None => kills += 1,
                Some(0) => break,
                Some(status) => panic!("a resumed search failed with status {status}"),
            }
        }
        let result =
            |run: &str| (fs::read(folder.path(run).join("run.bin")).unwrap(), n_records(&folder.path(run)));
        assert!(result(&name) == result("unbroken"));
    }
}

#[cfg(unix)]
#[test]
fn a_search_that_runs_out_of_space_says_so_and_resumes() {
    let folder = workshop();
    succeeds(folder.run(&["run", "search.rhai", "unbroken"]));
    // In blocks of 512 bytes: no file at all, then not the data, then not a whole log.
    for blocks in ["0", "2", "30"] {
        let mut limited = std::process::Command::new("sh");
        limited
            .current_dir(folder.path(""))
            .args(["-c", r#"trap '' XFSZ; ulimit -f "$1"; exec "$0" run search.rhai run"#]);
        limited.args([env!("CARGO_BIN_EXE_caustica"), blocks]);
        let ran = crate::support::finish(limited, "");
        assert!(ran.status == Some(1) && ran.err.contains("cannot write"), "{ran:?}");
    }
    assert!(n_records(&folder.path("run")) > 0);
    assert_eq!(succeeds(folder.run(&["run", "search.rhai", "run"])).out, in_memory(&folder));
    assert_eq!(n_records(&folder.path("run")), n_records(&folder.path("unbroken")));
}

#[test]
fn a_changed_function_is_another_search() {
    let folder = workshop();
    succeeds(folder.run(&["run", "search.rhai", "run", "0/1"]));
    let ran = folder.with("widths.rhai", "fn of_timescale() { 0.5 }").run(&["run", "search.rhai", "run"]);
    assert!(ran.status == Some(1) && ran.err.contains("other settings: prior.factor"), "{ran:?}");
}

#[test]
fn refining_a_stored_run_is_recorded_and_recalled() {
    let folder = workshop();
    succeeds(folder.run(&["run", "search.rhai", "run"]));
    let (searched, refine) =
        (n_records(&folder.path("run")), "refine(#{ candidates: 2, chains: 1 }).to_json()");
    let solutions = folder.eval(&format!(r#"load_run("run").{refine}"#));
    let refined = n_records(&folder.path("run"));
    assert_eq!(folder.eval(&format!(r#"load_run("run").{refine}"#)), solutions);
    assert!(refined > searched && n_records(&folder.path("run")) == refined);
    assert_ne!(folder.eval(&format!(r#"load_run("run").reweight(flat_prior()).{refine}"#)), solutions);
    assert_eq!(folder.eval(r#"load_solutions("run").to_json()"#), solutions);
}

#[test]
fn a_fit_with_other_parts_replaces_its_own_search() {
    let folder = crate::fit::observatory();
    let fit = |flags: &[&str]| {
        crate::fit::small_fit(&folder, &[&crate::fit::HINTS[..], &["--out", "run"], flags].concat())
    };
    succeeds(fit(&["--no-effects"]));
    // As if other parts had rescaled the errors otherwise.
    fs::write(folder.path("run/data.ron"), folder.read("run/data.ron").replacen("error: ", "error: 1", 1))
        .unwrap();
    assert!(fit(&["--no-effects"]).err.contains("other data"));
    succeeds(fit(&["--no-effects", "--fit-limb"]));
    assert_eq!(folder.eval(r#"load_run("run").is_complete"#), "true");
}
