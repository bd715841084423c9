//! Priors written in Rhai, and those of the standard library.

use std::f64::consts::{LN_10, TAU};

use crate::support::{Folder, assert_near, json, numbers};

/// `at(prior, tE)` is the prior's ln density at a timescale.
const AT: &str = "import \"priors\" as priors; let m = kains_model();
    let at = |prior, tE| { m.tE = tE; prior.ln_density(m) };";

fn ln_log_normal(value: f64, median: f64, dex: f64) -> f64 {
    -0.5 * ((value / median).log10() / dex).powi(2) - (value * dex * LN_10 * TAU.sqrt()).ln()
}

#[test]
fn wood_mao_has_the_documented_norm_and_cubic_tails() {
    let code =
        "let law = priors::wood_mao(); [19.34, 1e-3, 1e-2, 1e5, 1e6].map(|tE| at.call(law, tE) + ln(tE))";
    let per_ln_timescale = numbers(&json(&format!("{AT} {code}")));
    let [peak, a, b, c, d] = per_ln_timescale[..] else { panic!() };
    assert!((peak - (12.55 / 2_f64.powf(4.564)).ln()).abs() < 1e-3, "{peak}");
    assert!(((b - a) / LN_10 - 3.0).abs() < 1e-3 && ((d - c) / LN_10 + 3.0).abs() < 1e-3);
}

#[test]
fn closures_are_normalised_in_the_measure_of_the_native_priors() {
    let found = json(&format!(
        "{AT} let shape = |x, median| 700 - 0.5 * (log(x / median) / 0.3) ** 2 - ln(x);
        let in_tE = priors::normalised(\"tE\", |x| shape.call(x, 20), 0.01, 1e4);
        let in_q = priors::normalised(\"q\", |x| shape.call(x, 0.01), 1e-6, 1);
        [at.call(in_tE, 50), in_q.ln_density(m), log_normal_prior(\"q\", 0.01, 0.3).ln_density(m), at.call(in_tE, 2e4)]"
    ));
    assert_near(&found[0], ln_log_normal(50.0, 20.0, 0.3), 1e-6);
    for per_ln_q in [&found[1], &found[2]] {
        assert_near(per_ln_q, ln_log_normal(0.08, 0.01, 0.3) + 0.08_f64.ln(), 1e-6);
    }
    assert!(found[3].is_null());
}

#[test]
fn products_mixtures_tables_and_histograms_have_the_right_density() {
    let found = json(&format!(
        "{AT} let short = priors::log_normal(10, 0.2); let long = priors::log_normal(100, 0.3);
        \"tE,density\\n0,0\\n40,5\\n100,0\".save(\"table.csv\");
        let survey = priors::from_histogram([1, 10, 100, 1e4], [10, 30, 20], [0.5, 1, 1]);
        [
            at.call(short * long, 30),
            at.call(mixture_prior([short, long], [3, 1]), 30),
            at.call(table_prior(\"tE\", #{{ file: \"table.csv\" }}), 10),
            at.call(survey, sqrt(1000)) - at.call(survey, sqrt(10)),
            at.call(survey, 1e5) - at.call(survey, 1e4),
            at.call(priors::kains2009(), 299),
            at.call(priors::kains2009(), 301),
        ]"
    ));
    let (short, long) = (ln_log_normal(30.0, 10.0, 0.2), ln_log_normal(30.0, 100.0, 0.3));
    let mixed = (0.75 * short.exp() + 0.25 * long.exp()).ln();
    let expected = [short + long, mixed, 0.005_f64.ln(), 0.15_f64.ln(), -4.0 * LN_10, 0.0];
    (0..).zip(expected).for_each(|(index, value)| assert_near(&found[index], value, 1e-6));
    assert!(found[6].is_null());
}

#[test]
fn a_search_gives_the_same_map_with_a_closure_as_with_the_native_prior() {
    let maps = json(
        "let run = kains_run(); let norm = ln(0.4 * ln(10) * sqrt(2 * PI()));
        [log_normal_prior(\"tE\", 25, 0.4), |p| -0.5 * (log(p.tE / 25) / 0.4) ** 2 - ln(p.tE) - norm]
            .map(|it| search(run.event, run.settings + #{ prior: it }).map(\"bayes\").cells.map(|cell| cell.bof))",
    );
    assert_eq!(numbers(&maps[0]).len(), 4);
    (0..).zip(numbers(&maps[0])).for_each(|(cell, native)| assert_near(&maps[1][cell], native, 1e-6));
}

#[test]
fn a_closure_that_tells_mirror_images_apart_chooses_one_and_halves_the_evidence() {
    let found = json(
        "let run = kains_run();
        let sides = [|p| 0, |p| if p.u0 > 0 { 0 } else { -INFINITY }, |p| if p[\"u0\"] < 0 { 0 } else { -INFINITY }];
        sides.map(|it| { let best = run.reweight(it).best(); [best.u0, best.bof.map] })",
    );
    let [both, positive, negative] = [0, 1, 2].map(|index| numbers(&found[index]));
    assert!(positive[0] > 0.0 && negative[0] == -positive[0]);
    for side in [positive, negative] {
        assert!((side[1] - both[1] - 2.0 * 2_f64.ln()).abs() < 1e-9);
    }
}

#[test]
fn stored_priors_and_strategies_get_their_closures_back() {
    let folder = Folder::new();
    let used = "let run = kains_run(); let own = load_function(\"settings.ron\").apply([]);";
    let result = "search(run.event, run.settings + own).to_csv()";
    let fresh = folder.eval(&format!(
        "let run = kains_run(); let peak = 30;
        let own = #{{
            prior: flat_prior() * prior(|p| if p.u0 < 0 {{ -p.tE / peak }} else {{ -INFINITY }}),
            strategy: strategy(#{{ chain: \"never\", each: |box| #{{ skip: box.d > 1.25 }}, stop: |so_far| false }}),
        }};
        save_function(|| own, \"settings.ron\"); {result}"
    ));
    assert!(fresh.lines().skip(1).all(|row| row.starts_with("1.22,") && row.contains("least_squares")));
    assert_eq!(folder.eval(&format!("{used} {result}")), fresh);
}

#[test]
fn a_bad_closure_stops_the_search_with_its_line_and_its_parameters() {
    for (body, cause) in [
        ("ln(10 - p.tE)", "returned NaN"),
        ("p.te", "did you mean `tE`?"),
        ("INFINITY", "an ln density is needed"),
        ("\"long\"", "a number is needed"),
    ] {
        let code = format!(
            "let run = kains_run();\nlet mine = |p| {body};\nsearch(run.event, run.settings + #{{ prior: mine }})"
        );
        let ran = Folder::new().pipe(&[], &code);
        assert_eq!(ran.status, Some(1));
        for part in
            [cause, &format!("2 │ let mine = |p| {body};"), "caustic, d 1.2200, q 0.0600, t0", "3 │ search("]
        {
            assert_eq!(ran.err.matches(part).count(), 1, "{part}\n{}", ran.err);
        }
    }
}

#[test]
fn bad_priors_are_refused() {
    for (code, cause) in [
        ("normal_prior(\"te\", 20, 1)", "did you mean `tE`?"),
        ("log_normal_prior(\"tE\", 20, -1)", "positive median and width"),
        ("bounds_prior(\"tE\", 3, 1)", "lower bound"),
        ("prior(3)", "expected a prior"),
        ("prior(|a, b| 0)", "must take 1 argument"),
        ("mixture_prior([flat_prior()], [1, 2])", "1 priors and 2 weights"),
        ("table_prior(\"tE\", #{ values: [2, 1], densities: [1, 1] })", "rising order"),
        ("flat_prior().with_geometry(\"jacobean\")", "did you mean `jacobian`?"),
        ("let p = bounds_prior(\"q\", 0, 1); loop { p = p * p }", "limited to 256 parts"),
        ("ln_integral(|x| -1e9 * (x - 0.3) ** 2, 0, 1)", "too sharp"),
        ("ln_integral(|x| 0, 0, INFINITY)", "finite and rising"),
        ("import \"priors\"; priors::from_histogram([0, 1], [5])", "positive, rising edges"),
        ("import \"priors\"; priors::wood_mao(-1, 2)", "peak must be positive"),
    ] {
        Folder::new().refuses(code, cause);
    }
}

#[test]
fn both_layouts_of_a_besancon_catalogue_give_dwarfs() {
    for file in ["besancon-zero-mbol/field.resu", "besancon-m1612/output.dat"] {
        let path = crate::support::in_project("tests/data/cases").join(file);
        let medians = crate::support::json(&format!(
            r#"let all = load_catalogue({path:?}).population(); ["theta_star", "tE"].map(|own| all.distribution(own).median)"#
        ));
        crate::support::assert_near(&medians[0], 0.43, 0.03);
        crate::support::assert_near(&medians[1], 110.0, 10.0);
    }
}
