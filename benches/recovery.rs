//! How often `caustica fit` finds a simulated event's model, and how often its posterior's intervals hold the truth.

mod median;
mod simulated;

use std::collections::BTreeMap;
use std::path::Path;

use caustica::model::{Model, Observations};
use median::median;
use serde_json::Value;
use simulated::Simulated;
use simulated::fit::{fit_in, trials};

/// One of the first three solutions must come this close to the true model's chi2, outliers aside.
const MARGIN: f64 = 5.0;
const PARAMETERS: [&str; 4] = ["d", "q", "tE", "rho"];
const INTERVALS: [f64; 2] = [0.683, 0.95];

struct Trial {
    groups: [String; 4],
    recovered: bool,
    converged: bool,
    /// The share of the pooled posterior below the truth, for each of `PARAMETERS`. Absent if there is no posterior.
    ranks: Option<[f64; 4]>,
    seconds: f64,
}

fn model_of(solution: &Value) -> Option<Model> {
    let numbers = solution.as_object()?.iter().filter_map(|(name, value)| Some((name, value.as_f64()?)));
    let names = Model::names();
    let values = Vec::from_iter(numbers.filter(|(name, _)| names.contains(&name.as_str())));
    Model::from_values(&values, None).ok()
}

/// Every solution's samples count by its share of the evidence. A q above 1 is the same lens as 1 / q.
fn ranks(folder: &Path, solutions: &[Value], truth: &Model) -> Option<[f64; 4]> {
    let truths = PARAMETERS.map(|name| truth.get(name).expect("the truth is a binary lens"));
    let (mut below, mut total) = ([0.0; 4], 0.0);
    for (rank, solution) in (1..).zip(solutions) {
        let Ok(mut chain) = csv::Reader::from_path(folder.join(format!("chain-{rank}.csv"))) else {
            continue;
        };
        for row in chain.deserialize::<BTreeMap<String, f64>>() {
            let mut row = row.ok()?;
            row.insert("q".into(), row.get("q").map(|q| q.min(q.recip()))?);
            let weight = solution["share"].as_f64()? * row["weight"];
            total += weight;
            (0..4).filter(|&i| row[PARAMETERS[i]] < truths[i]).for_each(|i| below[i] += weight);
        }
    }
    (total > 0.0).then(|| below.map(|own| own / total))
}

fn trial(seed: u64) -> Trial {
    let (truth, folder) = (Simulated::new(seed), tempfile::tempdir().expect("a temporary folder"));
    let fitted = fit_in(folder.path(), &truth.event, &["--out", "fit"]);
    let solutions = fitted.json["solutions"].as_array().map_or(&[][..], |all| all);
    let data = Observations::new(&truth.clean);
    let leading = solutions.iter().take(3).filter_map(|own| data.chi2(&model_of(&own["ml"])?).ok());
    let excess =
        leading.fold(f64::INFINITY, f64::min) - data.chi2(&truth.model).expect("the true model is valid");
    let decade = truth.lens().q().log10().floor();
    let outliers = if truth.has_outliers { "with outliers" } else { "without outliers" };
    let groups =
        [truth.kind(), format!("{:?} cadence", truth.cadence), outliers.into(), format!("q from 1e{decade}")];
    let trial = Trial {
        recovered: fitted.succeeded && excess < MARGIN,
        converged: solutions.first().is_some_and(|best| best["converged"] == true),
        ranks: ranks(&folder.path().join("fit"), solutions, &truth.model),
        seconds: fitted.seconds,
        groups,
    };
    let Trial { recovered, converged, ranks, seconds, groups } = &trial;
    let (outcome, status) = (if *recovered { "ok  " } else { "MISS" }, &fitted.json["status"]);
    println!(
        "{seed} {outcome} chi2 {excess:+9.1} {seconds:5.1} s {status} converged {converged} {ranks:.3?} {}",
        groups.join("; ")
    );
    trial
}

fn main() {
    let trials = trials(1000, 900, trial);
    let count = |trials: &[&Trial]| {
        format!("{} of {}", trials.iter().filter(|trial| trial.recovered).count(), trials.len())
    };
    println!(
        "Recovered {}, in a median of {:.1} s; {} converged",
        count(&trials.iter().collect::<Vec<_>>()),
        median(trials.iter().map(|trial| trial.seconds)),
        trials.iter().filter(|trial| trial.converged).count()
    );
    let mut groups = BTreeMap::<_, Vec<&Trial>>::new();
    for trial in &trials {
        trial.groups.iter().enumerate().for_each(|group| groups.entry(group).or_default().push(trial));
    }
    groups.iter().for_each(|((_, name), members)| println!("  {name:22}{}", count(members)));
    for (index, name) in PARAMETERS.iter().enumerate() {
        // An event with no posterior is a miss.
        let [narrow, wide] = INTERVALS.map(|width| {
            let held = trials
                .iter()
                .filter(|trial| trial.ranks.is_some_and(|own| (own[index] - 0.5).abs() < 0.5 * width));
            100.0 * held.count() as f64 / trials.len() as f64
        });
        println!("  {name:4}68% intervals cover {narrow:.1}%, 95% intervals {wide:.1}%");
    }
}
