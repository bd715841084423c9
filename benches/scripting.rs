//! What a scripted prior costs beside the same native one, and how long a reweight takes, on the default grid.
//!
//!     cargo bench --bench scripting

mod median;

use std::process::{Command, ExitCode};

use median::median;
use serde::Deserialize;

const MOST_RATIO: f64 = 1.3;
const MOST_REWEIGHT_SECONDS: f64 = 1.0;
const MOST_SOLUTIONS_SECONDS: f64 = 0.1;

/// The two searches take turns, so that a change in the machine's load falls on both.
const SCRIPT: &str = r#"
    import "priors" as priors;
    let event = simulate(kains_model());
    let crossings = #{ t_in: 5500.4, t_out: 5507.45, dt_cc: 0.09 };
    let native = log_normal_prior("tE", 25, 0.4);
    let scripted = prior(|p| -0.5 * (log(p.tE / 25) / 0.4) ** 2 - ln(p.tE));
    let times = #{ native: [], scripted: [], reweight: [], solutions: [] };
    for round in 0..5 {
        let start = timestamp();
        let run = search(event, #{ crossings: crossings, prior: native });
        times.native.push(start.elapsed);
        start = timestamp();
        search(event, #{ crossings: crossings, prior: scripted });
        times.scripted.push(start.elapsed);
        start = timestamp();
        run.reweight(priors::wood_mao()).map("bayes");
        times.reweight.push(start.elapsed);
        let solutions = run.refine();
        start = timestamp();
        solutions.reweight(log_normal_prior("tE", 30, 0.1));
        times.solutions.push(start.elapsed);
    }
    times.to_json()
"#;

/// In seconds, one for each round.
#[derive(Deserialize)]
struct Times {
    native: Vec<f64>,
    scripted: Vec<f64>,
    reweight: Vec<f64>,
    solutions: Vec<f64>,
}

fn main() -> ExitCode {
    let ran =
        Command::new(env!("CARGO_BIN_EXE_caustica")).args(["-e", SCRIPT]).output().expect("caustica starts");
    assert!(ran.status.success(), "{}", String::from_utf8_lossy(&ran.stderr));
    let times: Times = serde_json::from_slice(&ran.stdout).expect("the script prints its times");
    let ratio = median(times.scripted.iter().zip(&times.native).map(|(own, native)| own / native));
    let [native, scripted, reweight, solutions] =
        [times.native, times.scripted, times.reweight, times.solutions].map(median);
    println!("search, native prior     {native:6.3} s");
    println!("search, scripted prior   {scripted:6.3} s   ratio {ratio:.2}, at most {MOST_RATIO}");
    println!(
        "reweight, scripted prior {reweight:6.3} s   {:.3} of a search, at most {MOST_REWEIGHT_SECONDS} s",
        reweight / native
    );
    println!("reweight of solutions    {solutions:6.3} s   at most {MOST_SOLUTIONS_SECONDS} s");
    if ratio <= MOST_RATIO && reweight < MOST_REWEIGHT_SECONDS && solutions < MOST_SOLUTIONS_SECONDS {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}
