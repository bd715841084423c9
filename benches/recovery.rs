//! How often `caustica fit` finds a simulated event's model, and how often its errors cover the truth.

mod median;
mod simulated;

use std::collections::BTreeMap;

use caustica::lens::Lens;
use caustica::model::{Model, Observations};
use median::median;
use serde_json::Value;
use simulated::Simulated;
use simulated::fit::{fit, trials};

/// One of the first three solutions must come this close to the true model's chi2, outliers aside.
const MARGIN: f64 = 5.0;
const PARAMETERS: [&str; 4] = ["d", "q", "tE", "rho"];

struct Trial {
    groups: [String; 4],
    recovered: bool,
    /// By how many of its errors each of `PARAMETERS` misses, in the listed solution nearest to the truth.
    misses: Option<[f64; 4]>,
    seconds: f64,
}

fn model_of(solution: &Value) -> Option<Model> {
    let lens = Lens::new(solution["d"].as_f64()?, solution["q"].as_f64()?).ok()?;
    Model::new(lens, serde_json::from_value(solution.clone()).ok()?).ok()
}

fn trial(seed: u64) -> Trial {
    let truth = Simulated::new(seed);
    let fitted = fit(&truth.event);
    let solutions = fitted.json["solutions"].as_array().map_or(&[][..], |all| &all[..all.len().min(3)]);
    let data = Observations::new(&truth.clean);
    let least =
        solutions.iter().filter_map(|own| data.chi2(&model_of(own)?).ok()).fold(f64::INFINITY, f64::min);
    let excess = least - data.chi2(&truth.model).expect("the true model is valid");
    let (lens, path) = (&truth.model.lens, truth.model.trajectory);
    let misses_of = |solution: &Value| {
        let miss = |name: &str, truth: f64| {
            Some((solution[name].as_f64()? - truth).abs() / solution["errors"][name].as_f64()?)
        };
        Some([miss("d", lens.d())?, miss("q", lens.q())?, miss("tE", path.t_e)?, miss("rho", path.rho)?])
    };
    let distance = |solution: &&Value| {
        model_of(solution).map_or(f64::INFINITY, |own| {
            (own.lens.d() / lens.d()).ln().abs() + 0.2 * (own.lens.q() / lens.q()).ln().abs()
        })
    };
    let nearest = solutions.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
    let decade = lens.q().log10().floor();
    let outliers = if truth.has_outliers { "with outliers" } else { "without outliers" };
    let groups =
        [truth.kind(), format!("{:?} cadence", truth.cadence), outliers.into(), format!("q from 1e{decade}")];
    let recovered = fitted.succeeded && excess < MARGIN;
    let outcome = if recovered { "ok  " } else { "MISS" };
    println!(
        "{seed} {outcome} chi2 {excess:+9.1} {:5.1} s  {}  {}",
        fitted.seconds,
        fitted.json["status"],
        groups.join("; ")
    );
    Trial {
        groups,
        recovered,
        misses: nearest.and_then(misses_of).filter(|_| recovered),
        seconds: fitted.seconds,
    }
}

fn main() {
    let trials = trials(1000, 100, trial);
    let count = |trials: &[&Trial]| {
        format!("{} of {}", trials.iter().filter(|trial| trial.recovered).count(), trials.len())
    };
    println!(
        "Recovered {}, in a median of {:.1} s",
        count(&trials.iter().collect::<Vec<_>>()),
        median(trials.iter().map(|trial| trial.seconds))
    );
    let mut groups = BTreeMap::<_, Vec<&Trial>>::new();
    for trial in &trials {
        trial.groups.iter().enumerate().for_each(|group| groups.entry(group).or_default().push(trial));
    }
    groups.iter().for_each(|((_, name), members)| println!("  {name:22}{}", count(members)));
    for (index, name) in PARAMETERS.iter().enumerate() {
        let misses: Vec<f64> = trials.iter().filter_map(|trial| Some(trial.misses?[index])).collect();
        let share = |errors: f64| {
            100.0 * misses.iter().filter(|miss| **miss < errors).count() as f64 / misses.len() as f64
        };
        println!("  {name:4}68% intervals cover {:.0}%, 95% intervals {:.0}%", share(1.0), share(1.96));
    }
}
