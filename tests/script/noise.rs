//! Simulated events under noise that is not white, and a script's own choice of noise.

use serde_json::Value;

use crate::faults::{assert_within_errors, fitted, one_mass};
use crate::support::{Folder, assert_near, in_project, json};

fn assert_never_good(result: &Value) {
    let reasons = result["verdict"]["reasons"].as_array().unwrap();
    let names_the_night = reasons.iter().any(|reason| reason["reason"] == "one_night");
    assert!(result["kind"] == "single_lens" || names_the_night, "{}", result["verdict"]);
    assert_ne!(result["status"], "good");
}

#[test]
fn one_bad_night_is_no_good_planet() {
    let result = fitted("bad-night", &[]);
    one_mass(&result, "single_lens");
    let reason = &result["verdict"]["reasons"][0];
    assert_eq!([&reason["reason"], &reason["dataset"]], ["bad_night", "phot"], "{reason}");
    assert_near(&reason["time"], 10_510.7, 0.1);
}

#[test]
fn a_flare_in_one_dataset_is_no_good_planet() {
    assert_never_good(&fitted("lens-and-flare", &[]));
}

#[test]
fn a_flare_alone_is_no_microlensing() {
    assert_eq!(fitted("flare", &[])["kind"], "not_microlensing");
}

#[test]
fn slow_noise_is_no_planet() {
    assert_within_errors(one_mass(&fitted("red-noise-planet", &[]), "single_lens"), "tE", 21.25, 4.0);
}

#[test]
fn red_noise_is_no_parallax() {
    let result = fitted("red-noise-parallax", &[]);
    let best = one_mass(&result, "single_lens");
    assert_within_errors(best, "tE", 25.24, 4.0);
    assert!(best["piEE"].is_null(), "{best}");
}

#[test]
fn a_binary_lens_under_red_noise_has_honest_errors() {
    let best = &fitted("red-noise-binary", &[])["solutions"][0];
    assert_within_errors(best, "q", 0.2732, 3.5);
    assert_within_errors(best, "tE", 21.25, 3.5);
}

/// The paper's event, with a wave of three times the errors' mean in its flux.
const WAVY: &str = "let m = kains_model(); let clean = simulate(m).datasets[0];
    let wave = |dataset| #{ wave: dataset.times.map(|time| sin(37 * time)) };
    let size = 3 * clean.flux_errors.reduce(|sum, error| sum + error, 0) / clean.n_points;
    let fluxes = clean.fluxes.zip(clean.times, |flux, time| flux + size * sin(37 * time));
    let e = event(\"wavy\", [dataset(#{ name: \"a\", times: clean.times, fluxes: fluxes, errors: clean.flux_errors })]);
    let small = #{ grid: grid([[1.22, 0.08]]), crossings: #{ t_in: 5500.4, t_out: 5507.3, dt_cc: 0.09 }, strategy: #{ max_chains: 1 } };";

#[test]
fn fit_search_and_refine_honour_a_scripts_own_column() {
    let found = json(&format!(
        "{WAVY} let noise = #{{ columns: wave }}; let run = search(e, small + #{{ noise: noise }});
        let fit = e.fit(m, #{{ noise: noise, chains: 0 }})[0];
        [e.chi2(m), fit.chi2, run.best().chi2, run.refine(#{{ chains: 0 }})[0].chi2].map(|chi2| chi2 / e.n_points)
            + [fit.noise.datasets[0].factor, run.refine(#{{ chains: 0 }})[0].noise.datasets[0].trends[0].name]"
    ));
    assert!(found[0].as_f64().unwrap() > 3.0, "{found}");
    (1..5).for_each(|place| assert_near(&found[place], 1.0, 0.12));
    assert_eq!(found[5], "wave");
}

#[test]
fn a_search_and_its_refinement_use_the_likelihood() {
    let found = json(&format!(
        "{WAVY} let heavy = #{{ likelihood: student_t(3) }}; let run = search(e, small + heavy);
        [e.fit(m, heavy + #{{ chains: 0 }})[0].chi2, run.refine(#{{ chains: 0 }})[0].chi2, run.best().chi2, e.fit(m, #{{ chains: 0 }})[0].chi2]"
    ));
    let direct = found[0].as_f64().unwrap();
    assert_near(&found[1], direct, 1.0);
    assert_near(&found[2], direct, 10.0);
    assert!(found[3].as_f64().unwrap() > direct + 100.0, "{found}");
}

#[test]
fn a_wrong_choice_of_noise_is_refused() {
    let refuses = |terms: &str, cause: &str| {
        Folder::new()
            .refuses(&format!("simulate(kains_model()).fit(kains_model(), #{{ noise: {terms} }})"), cause);
    };
    refuses("#{ trend: false }", "trends");
    refuses("3", "true, false or a map");
    refuses("#{ columns: |dataset| #{ moon: [1, 2] } }", "has 2 values, and simulated has 199 points");
}

#[test]
fn the_report_shows_the_noise_and_the_gain() {
    let (folder, event) = (Folder::new(), in_project("tests/data/faults/red-noise-binary"));
    let ran = folder.run(&["fit", event.to_str().unwrap(), "--out", "out", "--no-effects"]);
    assert!(ran.out.contains("errors correlated over"), "{ran:?}");
    let page = folder.read("out/report.html");
    for shown in ["As read", "Under the fitted noise", "cumulative Δχ²"] {
        assert!(page.contains(shown), "{shown}");
    }
    let stored =
        folder.eval("let all = load_solutions(\"out\"); abs(all.event.chi2(all[0].model) - all[0].chi2) < 5");
    assert_eq!(stored.trim(), "true");
}

#[test]
fn a_planet_that_needs_one_night_leaves_the_answer_open() {
    let found = json(
        "let m = model(#{ d: 0.8, q: 1.2e-3, t0: 100, u0: 0.25, tE: 20, alpha: 4.71, rho: 1e-3 });
        [0, 1].map(|gap| {
            let times = [];
            for step in 0..2400 { times.push(floor(step / 12) + 0.02 * (step % 12)); }
            times.retain(|time| abs(time - 100) > gap || floor(time) == 100);
            let exact = times.map(|time| 30 * m.magnification(time) + 10);
            let fluxes = exact.map(|flux, place| flux * (1 + 0.0065 * sin(1.7 * (place + 1) ** 2)));
            let data = dataset(#{ name: \"a\", times: times, fluxes: fluxes, errors: exact.map(|flux| 0.0046 * flux) });
            event(\"simulated\", [data]).fit(m, #{ budget: 0.05, nearby: false }).verdict().reasons
        })",
    );
    assert_eq!(found[0], Value::Array(Vec::new()));
    let [open, night] = [&found[1][0], &found[1][1]];
    assert_eq!([&open["reason"], &night["reason"], &night["dataset"]], ["open", "one_night", "a"], "{found}");
    assert_near(&night["time"], 100.11, 0.01);
}
