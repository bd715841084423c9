//! The reference is current, and every example runs.

use rayon::prelude::*;

use crate::support::{Folder, assert_current, eval, in_project};

fn reference() -> String {
    let ran = Folder::new().run(&["reference"]);
    assert_eq!(ran.status, Some(0), "some functions lack docs:\n{}", ran.err);
    ran.out
}

fn examples_in(page: &str) -> Vec<&str> {
    page.split("```rhai\n").skip(1).map(|rest| rest.split("```").next().unwrap()).collect()
}

#[test]
fn every_function_is_documented_and_the_reference_is_current() {
    assert_current(&in_project("docs/reference.md"), &reference());
}

#[test]
fn every_example_runs() {
    let page = |name| std::fs::read_to_string(in_project(&format!("docs/{name}.md"))).unwrap();
    let pages = [reference(), page("prompt"), page("scripting"), page("lens"), page("season")].concat();
    let examples = examples_in(&pages);
    assert!(examples.len() >= pages.matches("\n### ").count());
    examples.par_iter().for_each(|example| _ = eval(example));
}

#[test]
fn the_tutorial_runs_as_one_session_and_the_prior_moves_the_best_model() {
    let page = std::fs::read_to_string(in_project("docs/tutorial.md")).unwrap();
    let session = examples_in(&page).join(";\n");
    let check = "[run.best(\"ml\").tE, after.best().tE].to_json()";
    let printed = eval(&format!("{session};\n{check}"));
    let [before, after]: [f64; 2] = serde_json::from_str(printed.lines().last().unwrap()).unwrap();
    assert!(after < 0.5 * before, "tE went from {before} to {after}");
}

#[test]
fn the_modelling_page_runs_as_one_session() {
    let page = std::fs::read_to_string(in_project("docs/modelling.md")).unwrap();
    let printed = eval(&format!("{};\nfit[0].q", examples_in(&page).join(";\n")));
    assert!((printed.lines().last().unwrap().parse::<f64>().unwrap() - 0.08).abs() < 0.015, "{printed}");
}

#[test]
fn help_explains_functions_types_variables_modules_and_the_users_own() {
    for (code, part) in [
        ("help()", "load_event"),
        ("help(lens)", "lens(d, q, third)\n\n  A binary lens."),
        ("help(\"Lens.images\")", "\n      lens(1.22, 0.08).images(0.1, 0.05)"),
        ("let m = kains_model(); help(m)", "fold_crossings"),
        ("help(arrays)", "arrays::median"),
        ("help(arrays::mean)", "arrays::mean(values, weights)"),
        ("/// Doubles.\nfn twice(x) { 2 * x } help(twice)", "twice(x)\n\n  Doubles."),
    ] {
        assert!(eval(code).contains(part), "{code}");
    }
    Folder::new().refuses("help(load_evnt)", "did you mean `load_event`?");
}
