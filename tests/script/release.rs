//! What 0.1.0 ran and stored, frozen in tests/release, still runs and opens.

use std::fs;

use rayon::prelude::*;
use serde_json::Value;

use crate::stored::{files_under, succeeds};
use crate::support::{Folder, eval, in_project};

fn frozen(path: &str) -> String {
    in_project("tests/release").join(path).to_str().unwrap().into()
}

/// With a copy of a frozen folder as "run".
fn holding(name: &str) -> Folder {
    let (original, folder) = (in_project("tests/release/folders").join(name), Folder::new());
    for file in files_under(&original) {
        let copy = folder.path("run").join(file.strip_prefix(&original).unwrap());
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::copy(file, copy).unwrap();
    }
    folder
}

fn result_in(folder: &Folder) -> Value {
    serde_json::from_str(&folder.read("run/result.json")).unwrap()
}

/// Every key of `old` is in `new`, and holds the same kind of value. An array is judged by its first item.
fn assert_keys_stay(old: &Value, new: &Value, path: &str) {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => old.iter().for_each(|(key, value)| {
            let path = format!("{path}.{key}");
            assert_keys_stay(value, new.get(key).unwrap_or_else(|| panic!("{path} is gone")), &path);
        }),
        (Value::Array(old), Value::Array(new)) => {
            old.iter().zip(new).take(1).for_each(|(old, new)| assert_keys_stay(old, new, path));
        }
        _ => assert!(old.is_null() || std::mem::discriminant(old) == std::mem::discriminant(new), "{path}"),
    }
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn the_released_examples_run() {
    let text = fs::read_to_string(frozen("examples.rhai")).unwrap();
    let examples: Vec<&str> = text.split("// ---\n").skip(1).collect();
    assert_eq!(examples.len(), 216);
    // `docs::every_example_runs` runs those that the reference still has word for word.
    let reference = fs::read_to_string(in_project("docs/reference.md")).unwrap();
    let is_changed = |example: &&&str| !reference.contains(&format!("```rhai\n{example}```"));
    examples.par_iter().filter(is_changed).for_each(|example| _ = eval(example));
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn the_released_recipes_run() {
    // The recipe `fit` runs in the test of the finished fit.
    let recipes = files_under(frozen("recipes").as_ref());
    assert_eq!(recipes.len(), 9);
    recipes.par_iter().filter(|recipe| !recipe.ends_with("fit.rhai")).for_each(|recipe| {
        let is_long = recipe.ends_with("synthetic.rhai") || recipe.ends_with("ob07472.rhai");
        let words = ["run", recipe.to_str().unwrap(), "quick"];
        let printed = succeeds(Folder::new().run(&words[..if is_long { 3 } else { 2 }])).out;
        assert!(!printed.is_empty(), "{}", recipe.display());
    });
}

#[test]
fn a_finished_search_opens_whole() {
    let checks = r#"
        let run = load_run("run");
        let best = run.best("bayes");
        let stored = load_solutions("run")[0];
        let pulled = run.reweight(run.prior * normal_prior("tE", best.tE + 5, 1)).best("bayes");
        let refined = run.refine(#{ candidates: 2, chains: 0 })[0];
        let truth = run.event.chi2(kains_model());
        to_json(#{
            data: run.event.n_points == 80 && run.is_complete,
            boxes: abs(run.event.chi2(best.model) - best.chi2) < 1 && best.chi2 < truth + 10,
            solutions: abs(run.event.chi2(stored.model) - stored.chi2) < 1 && stored.samples() != (),
            reweighted: pulled.tE > best.tE,
            refined: refined.chi2 < truth,
        })"#;
    let passed: serde_json::Map<_, _> =
        serde_json::from_str(&holding("search-finished").eval(checks)).unwrap();
    assert!(passed.len() == 5 && passed.values().all(|check| check == true), "{passed:?}");
}

#[test]
fn a_finished_fit_opens_with_the_numbers_that_it_reported() {
    let folder = holding("fit-finished");
    let reported = result_in(&folder);
    folder.eval(r#"report(#{ run: load_run("run"), solutions: load_solutions("run") }).write("run")"#);
    let reopened = result_in(&folder);
    let [then, now] = [&reported, &reopened].map(|result| result["solutions"].as_array().unwrap());
    assert_eq!(then.len(), now.len());
    for (then, now) in then.iter().zip(now) {
        for key in ["d", "q", "t0", "u0", "tE", "alpha", "rho", "chi2", "bof", "errors", "ess", "converged"] {
            assert_eq!(then[key], now[key], "{key}");
        }
        // What it reported then was the model of least chi2, and its evidence was its Bayes statistic.
        assert_eq!((&then["tE"], &then["chi2"]), (&now["ml"]["tE"], &now["ml"]["chi2"]));
        assert_eq!(now["evidence"]["ln_z"], -0.5 * then["bof"]["bayes"].as_f64().unwrap());
        assert_eq!(now["posterior"]["tE"].as_array().unwrap().len(), 3);
    }
    let bayes = |result: &Value| result["search"]["best"]["bayes"]["bof"]["bayes"].as_f64().unwrap();
    assert!((bayes(&reported) - bayes(&reopened)).abs() < 1e-6);
    assert_eq!(folder.read("run/chain-1.csv").lines().count(), 62);

    // It ran a copy of the released recipe.
    succeeds(folder.run(&["resume", "run"]));
    assert_keys_stay(&reported, &result_in(&folder), "");
}

#[test]
fn an_unfinished_search_resumes_to_the_result_of_the_release() {
    let folder = holding("search-unfinished");
    assert!(succeeds(folder.run(&["status", "run"])).out.contains("Not finished"));
    succeeds(folder.run(&["resume", "run"]));
    // What 0.1.0 itself resumes this folder to.
    for (statistic, then) in [("ml", 66.4385), ("map", 63.8969), ("bic", 77.9168), ("bayes", 101.5735)] {
        let now = folder.eval(&format!(r#"load_run("run").map("{statistic}").best().bof.{statistic}"#));
        assert!((now.parse::<f64>().unwrap() - then).abs() < 0.01, "{statistic} {now}");
    }
}

#[test]
fn an_unfinished_fit_resumes_although_the_scout_now_finds_other_digits() {
    let folder = holding("fit-unfinished");
    let settings = folder.read("run/settings.ron");
    let moved = settings.replacen("time: 5500.352", "time: 5500.353", 1);
    assert_ne!(moved, settings);
    let folder = folder.with("run/settings.ron", &moved);
    succeeds(folder.run(&["resume", "run"]));
    let result = result_in(&folder);
    let best = &result["solutions"][0];
    assert!(result["status"] == "good" && (best["d"].as_f64().unwrap() - 1.22).abs() < 0.03, "{best}");
    assert_eq!(folder.read("run/settings.ron"), moved);
}
