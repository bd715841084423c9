//! What 0.1.0 and 0.2.0 ran and stored, frozen in tests/release, still runs and opens.

use std::fs;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde_json::Value;

use crate::stored::{files_under, succeeds};
use crate::support::{Folder, assert_near, eval, in_project, numbers};

fn frozen(path: &str) -> String {
    in_project("tests/release").join(path).to_str().unwrap().into()
}

fn copy(original: &Path, to: &Path) {
    for file in files_under(original) {
        let copy = to.join(file.strip_prefix(original).unwrap());
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::copy(file, copy).unwrap();
    }
}

/// With a copy of a frozen folder as "run", and the files that such folders were made from.
fn holding(name: &str) -> Folder {
    let folder = Folder::new();
    copy(&in_project("tests/release/folders").join(name), &folder.path("run"));
    copy(&in_project("tests/release/inputs"), &folder.path("inputs"));
    folder.with("horizons.txt", &fs::read_to_string(in_project("tests/data/horizons.txt")).unwrap())
}

fn contents(path: &Path) -> Vec<(PathBuf, Vec<u8>)> {
    let mut files = files_under(path);
    files.sort();
    let read = |file: &PathBuf| (file.strip_prefix(path).unwrap().into(), fs::read(file).unwrap());
    files.iter().map(read).collect()
}

fn parsed(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

fn result_in(folder: &Folder) -> Value {
    parsed(&folder.read("run/result.json"))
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
    assert_eq!(examples.len(), 215);
    // `docs::every_example_runs` runs those that the reference still has word for word.
    let reference = fs::read_to_string(in_project("docs/reference.md")).unwrap();
    let is_changed = |example: &&&str| !reference.contains(&format!("```rhai\n{example}```"));
    examples.par_iter().filter(is_changed).for_each(|example| _ = eval(example));
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn the_released_recipes_run() {
    let recipes = files_under(frozen("recipes").as_ref());
    assert_eq!(recipes.len(), 8);
    recipes.par_iter().for_each(|recipe| {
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

    // Its copy of the released recipe calls functions that are gone. The built-in one stands in, with the stored settings.
    let recipe = succeeds(folder.run(&["recipes", "fit"])).out;
    assert!(recipe.contains("shard:"));
    let stored = "grid: grid([1.15, 1.22], [0.08]), extend: false, sampler: #{ keep: 60 }, shard:";
    let folder = folder.with("small.rhai", &recipe.replacen("shard:", stored, 1));
    succeeds(folder.run(&["fit", "inputs/simulated.csv", "--recipe", "small.rhai", "--out", "run"]));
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
    assert!(folder.read("run/settings.ron").contains("time: 5500.353"));
}

/// The stored solutions are those that `simulated.rhai` printed with 0.2.0, and give the same light curves.
fn assert_as_printed(folder: &Folder) {
    let now = parsed(&folder.eval(
        r#"let solutions = load_solutions("run");
        let event = solutions.event;
        let rows = solutions.all.map(|it| #{
            model: it.model, chi2: it.chi2, ln_z: it.evidence.ln_z, share: it.share, posterior: it.posterior,
            curve: event.magnifications(it.model).map(|all| all[all.len / 2]),
        });
        to_json(#{ observers: event.observers, solutions: rows })"#,
    ));
    let printed = parsed(&folder.read("run/printed.json"));
    assert_eq!(now["observers"], printed["observers"]);
    let [then, now] = [&printed, &now].map(|all| all["solutions"].as_array().unwrap());
    assert_eq!(then.len(), now.len());
    for (then, now) in then.iter().zip(now) {
        for key in ["chi2", "ln_z", "posterior"] {
            assert_eq!(then[key], now[key], "{key}");
        }
        for (name, value) in then["model"].as_object().unwrap() {
            assert_eq!(*value, now["model"][name], "{name}");
        }
        assert_near(&now["share"], then["share"].as_f64().unwrap(), 1e-9);
        for (index, magnification) in numbers(&then["curve"]).into_iter().enumerate() {
            assert_near(&now["curve"][index], magnification, 1e-3 * magnification);
        }
    }
}

#[test]
fn a_fit_from_a_model_keeps_its_motions_observers_and_terms() {
    let folder = holding("modelled");
    assert_as_printed(&folder);
    // Reweighting fits again, under the stored likelihood, flux prior and constraint, and with q held.
    let again = parsed(&folder.eval(
        r#"let stored = load_solutions("run");
        let best = stored.reweight(stored.prior)[0];
        to_json(#{ chi2: best.chi2, q: best.posterior.q, limb: best.posterior.limb })"#,
    ));
    assert_near(&again["chi2"], 174.011, 0.5);
    (0..3).for_each(|percentile| assert_near(&again["q"][percentile], 0.08, 1e-12));
    assert!(again["limb"][0].as_f64() < again["limb"][2].as_f64(), "{again}");
}

#[test]
fn a_stored_function_keeps_the_objects_that_it_captured() {
    let folder = holding("closure");
    let stored_again = r#"save_function(load_function("run/function.ron"), "again.ron");"#;
    let then = parsed(&folder.read("run/printed.json"));
    for file in ["run/function.ron", "again.ron"] {
        let now = parsed(&folder.eval(&format!("{stored_again} to_json(load_function({file:?}).apply([]))")));
        assert_eq!((&now["single"], &now["verdict"]), (&then["single"], &then["verdict"]));
        for key in ["seen", "lens"] {
            for (index, magnification) in numbers(&then[key]).into_iter().enumerate() {
                assert_near(&now[key][index], magnification, 1e-4 * magnification);
            }
        }
    }
}

#[test]
fn reading_changes_nothing_and_an_upgrade_keeps_the_originals() {
    let folder = holding("search-from-l2");
    let before = contents(&folder.path("run"));
    assert_as_printed(&folder);
    assert_eq!(folder.eval(r#"load_run("run").settings.limb"#), "0.4");
    succeeds(folder.run(&["status", "run"]));
    assert!(contents(&folder.path("run")) == before);

    let upgraded = || {
        folder.eval(r#"let run = load_run("run"); search(run.event, run.settings + #{ folder: "run", shard: "1/2" });"#);
        assert!(folder.read("run/caustica.ron").contains("format: 2"));
        assert_as_printed(&folder);
    };
    upgraded();
    let (originals, now) = (contents(&folder.path("run/format-1")), contents(&folder.path("run")));
    for file in before.iter().filter(|(name, _)| !name.ends_with("caustica.ron")) {
        assert!(originals.contains(file) || now.contains(file), "{}", file.0.display());
    }

    // As if the upgrade had been killed before its last step.
    fs::copy(frozen("folders/search-from-l2/caustica.ron"), folder.path("run/caustica.ron")).unwrap();
    assert_as_printed(&folder);
    upgraded();
}

#[test]
fn a_fit_with_a_spacecraft_opens_and_takes_the_same_command_again() {
    let again =
        ["fit", "inputs/ground.dat", "inputs/spitzer.dat", "horizons.txt", "--coordinates", "270 -29"];
    let again = [&again[..], &["--budget", "0.05", "--out", "run"]].concat();
    for command in [&again[..], &["resume", "run"]] {
        let folder = holding("fit-spacecraft");
        let reported = result_in(&folder);
        let stored = parsed(&folder.eval(r#"load_solutions("run")[0].to_json()"#));
        for key in ["d", "q", "tE", "chi2", "posterior"] {
            assert_eq!(stored[key], reported["solutions"][0][key], "{key}");
        }
        succeeds(folder.run(command));
        // Only the spacecraft's place gives the parallax this well.
        let then = reported["effects"][0]["solutions"][0]["piEE"].as_f64().unwrap();
        assert_near(&result_in(&folder)["solutions"][0]["piEE"], then, 0.006);
    }
}

#[test]
fn a_season_stays_fitted() {
    let folder = holding("season");
    let events = folder.path("inputs/season").canonicalize().unwrap();
    let season = folder.read("run/season.ron").replace("inputs/season", events.to_str().unwrap());
    // As 0.1.0 stored an outcome.
    let outcome = folder.read("run/outcomes/ground.dat.ron");
    let lines = outcome.lines().filter(|line| !line.contains("kind:") && !line.contains("gain:"));
    let folder =
        folder.with("run/season.ron", &season).with("run/outcomes/ground.dat.ron", &String::from_iter(lines));
    assert!(succeeds(folder.run(&["status", "run"])).out.contains("2 of 2 events"));
    let before = contents(&folder.path("run/events"));
    succeeds(folder.run(&["season", "inputs/season", "--budget", "0.05", "--out", "run"]));
    assert!(contents(&folder.path("run/events")) == before);
    assert_eq!(folder.read("run/summary.csv").matches("no_crossing").count(), 2);

    fs::remove_file(folder.path("run/outcomes/roman.dat.ron")).unwrap();
    succeeds(folder.run(&["resume", "run"]));
    assert!(folder.read("run/events/roman.dat/fit/input.ron").contains("observer: l2"));
}

#[test]
fn a_fit_goes_into_a_submission() {
    let folder = holding("fit-spacecraft").with("project/submission.json", "{}");
    let said = succeeds(folder.run(&["submission", "run", "--project", "project"])).out;
    assert!(said.contains("1S2L"), "{said}");
}

#[test]
fn a_new_fit_goes_on_from_a_finished_one() {
    let folder = holding("fit-finished");
    let before = contents(&folder.path("run"));
    let result =
        parsed(&succeeds(folder.run(&["fit", "inputs/simulated.csv", "--from", "run", "--json"])).out);
    assert_near(&result["solutions"][0]["d"], 1.22, 0.03);
    assert!(contents(&folder.path("run")) == before);
}
