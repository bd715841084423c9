//! The built program's `fit`, run on an event with no hints.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use caustica::photometry::Event;
use rayon::prelude::*;
use serde_json::Value;

/// `--coarse` halves the time: the paper's search gets a quarter of its nodes, and its boxes no chains.
const OPTIONS: &str = "let options = #{ ";
const COARSE: &str =
    r#"grid: log_grid(#{ d: [0.35, 3.5, 7], q: [1e-4, 1, 7] }), strategy: #{ chain: "never" }, "#;

pub struct Fitted {
    /// Null if the program printed none.
    pub json: Value,
    pub succeeded: bool,
    pub seconds: f64,
}

/// On one thread, with these flags, and `folder` as the working directory.
pub fn fit_in(folder: &Path, event: &Event, flags: &[&str]) -> Fitted {
    std::fs::write(folder.join("event.csv"), event.to_csv()).expect("room for the event");
    // CAUSTICA_PROGRAM names another build to measure.
    let program = std::env::var_os("CAUSTICA_PROGRAM").unwrap_or(env!("CARGO_BIN_EXE_caustica").into());
    let mut command = Command::new(program);
    command.current_dir(folder).args(["--threads", "1", "fit", "event.csv", "--json"]).args(flags);
    if std::env::args().any(|argument| argument == "--coarse") {
        let recipe = include_str!("../../scripts/fit.rhai").replace(OPTIONS, &format!("{OPTIONS}{COARSE}"));
        assert!(recipe.contains(COARSE), "the recipe's options have moved");
        std::fs::write(folder.join("coarse.rhai"), recipe).expect("room for the recipe");
        command.args(["--recipe", "coarse.rhai"]);
    }
    let start = Instant::now();
    let output = command.output().expect("the program runs");
    let json = serde_json::from_slice(&output.stdout).unwrap_or_default();
    Fitted { json, succeeded: output.status.success(), seconds: start.elapsed().as_secs_f64() }
}

/// Runs a trial for each seed, one to a core. The arguments are the first seed and their number.
pub fn trials<T: Send>(first: u64, count: u64, trial: impl Fn(u64) -> T + Sync + Send) -> Vec<T> {
    let given: Vec<u64> = std::env::args().filter_map(|argument| argument.parse().ok()).collect();
    let (first, count) = if let [first, count] = given[..] { (first, count) } else { (first, count) };
    (first..first + count).collect::<Vec<_>>().into_par_iter().with_max_len(1).map(trial).collect()
}
