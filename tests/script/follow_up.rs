//! From a fit to a paper: the source, the lens, the maps, a plan for the night, and scripts that join `fit`.

use crate::fit::parsed;
use crate::stored::{n_records, succeeds};
use crate::support::{Folder, assert_near, json};

/// Holds a planet that crosses no fold in event.csv, with a source of V - I = 1.7 and I = 18.75.
fn planet() -> Folder {
    let folder = Folder::new();
    folder.eval(
        r#"let truth = model(#{ t0: 9400, u0: 0.12, tE: 25, rho: 2e-3 }).with_planet(#{ d: 1.3, q: 2e-3, alpha: 2.2 });
        let seen = |band, count, source| {
            let times = linspace(9350, 9450, count);
            let magnitudes = times.map(|time| source - 2.5 * log10(2.0));
            let blank = dataset(#{ name: `site_${band}`, band: band, times: times, magnitudes: magnitudes, errors: times.map(|time| 0.006) });
            simulate(truth, #{ like: event("planet", [blank]), blending: 1, seed: count }).datasets[0]
        };
        event("planet", [seen.call("I", 400, 18.75), seen.call("V", 60, 20.45)]).save("event.csv")"#,
    );
    folder
}

#[test]
fn a_finished_fit_takes_a_clump_a_radius_and_a_sensitivity() {
    let folder = planet();
    let command = [
        "fit",
        "event.csv",
        "--out",
        "out",
        "--json",
        "--raw",
        "--no-effects",
        "--budget",
        "0.3",
        "--coordinates",
        "18:03:00 -29:00:00",
    ];
    let first = parsed(&succeeds(folder.run(&command)).out);
    assert_eq!((&first["kind"], &first["maps"]), (&"binary_lens".into(), &"paths".into()));
    assert_near(
        &first["source"]["colour"]["value"],
        1.7,
        3.0 * first["source"]["colour"]["error"].as_f64().unwrap(),
    );
    assert!(first["source"]["colour"]["error"].as_f64() < Some(0.01));

    let map = folder.read("out/map-bayes.csv");
    let cells = map
        .lines()
        .skip(1)
        .map(|line| Vec::from_iter(line.split(',').filter_map(|cell| cell.parse::<f64>().ok())));
    let near = cells.filter(|cell| (cell[1] / 2e-3).ln().abs() < 1.0).map(|cell| cell[4]).sum::<f64>();
    assert!(near > 0.9 && map.lines().count() > 200, "{map}");

    let done = n_records(&folder.path("out"));
    let second = parsed(
        &succeeds(folder.run(&["report", "out", "--clump", "2.06,15.7", "--sensitivity", "--json"])).out,
    );
    // Without dust the source has V - I = 0.7 and I = 17.4, which Adams et al. (2018) give 1.08 microarcseconds.
    assert_near(&second["theta_star"]["value"], 1.08, 0.1);
    assert!(
        second["physical"]["secondary_jupiters"]["median"].is_number()
            && second["sensitivity"]["angles"] == 360
    );
    assert!(
        ["colour-magnitude.pdf", "sensitivity.csv", "map.png"]
            .iter()
            .all(|name| folder.path("out").join(name).exists())
    );

    let third = parsed(
        &succeeds(
            folder.run(&[&command[..], &["--theta-star", "0.5,0.05", "--proper-motion", "4,0.2"]].concat()),
        )
        .out,
    );
    assert_near(&third["theta_star"]["value"], 0.5, 0.0);
    let page = folder.read("out/report.html");
    for part in ["--clump 2.06,15.7", "--theta-star 0.5,0.05", "is taken as 0.500", "has a planet of"] {
        assert!(page.contains(part), "{part}");
    }
    assert_near(&third["physical"]["proper_motion"]["median"], 4.0, 0.3);
    assert!(third["source"]["dereddened"].is_object() && third["sensitivity"].is_object());
    for (before, after) in first["rivals"].as_array().unwrap().iter().zip(third["rivals"].as_array().unwrap())
    {
        for key in ["model", "errors", "chi2"] {
            assert_eq!(before[key], after[key], "{key}");
        }
        assert_near(&after["ln_odds"], before["ln_odds"].as_f64().unwrap(), 1e-9);
    }
    for key in ["verdict", "warnings", "treatment"] {
        assert_eq!(first[key], third[key], "{key}");
    }
    assert_eq!(
        (&first["solutions"][0]["posterior"], n_records(&folder.path("out"))),
        (&third["solutions"][0]["posterior"], done)
    );
}

#[test]
fn mistakes_in_what_is_added_are_refused_before_any_fit() {
    let folder = planet()
        .with("stars.txt", "18.1 16.2\n19.0 17.3\n")
        .with("few.csv", "V,I\n18.1,16.2\n99.99,17\n")
        .with("none.rhai", "let x = 1;");
    for (flags, cause) in [
        (["--field-stars", "stars.txt"], "needs a header"),
        (["--field-stars", "few.csv"], "among the 1 field stars"),
        (["--site", "Atlantis"], "LATITUDE,LONGITUDE"),
        (["--proper-motion", "5,0"], "the error of the proper motion"),
        (["--prior", "none.rhai"], "must end with its value"),
    ] {
        let ran = folder.run(&[&["fit", "event.csv", "--out", "out"], &flags[..]].concat());
        assert!(
            ran.status != Some(0) && ran.err.contains(cause) && !folder.path("out/result.json").exists(),
            "{ran:?}"
        );
    }
}

#[test]
fn a_prior_a_family_and_starts_each_join_a_fit_by_one_flag() {
    let folder = Folder::new()
        .with("prior.rhai", "galactic_prior() * prior(|p| if p.piEN == () && p.limb != () { -0.5 * ((p.tE - 31) / 0.05) ** 2 } else { 0.0 })")
        .with("family.rhai", r#"custom_model(#{ t0: 5500, tE: 20, height: 2 }, |p, times| times.map(|t| 1 + p.height * exp(-abs(t - p.t0) / p.tE)), #{ name: "tent", bounds: #{ height: [0, 20] } })"#)
        .with("starts.rhai", "[model(#{ t0: 5500, u0: 0.3, tE: 30, t0_2: 5510, u0_2: 0.5, flux_ratio: 0.01 })]");
    folder.eval(r#"simulate(model(#{ t0: 5500, u0: 0.3, tE: 30 }), #{ n_points: 80 }).save("single.csv")"#);
    let ran = folder.run(&[
        "fit",
        "single.csv",
        "--json",
        "--out",
        "out",
        "--prior",
        "prior.rhai",
        "--family",
        "family.rhai",
        "--starts",
        "starts.rhai",
    ]);
    assert_eq!(ran.status, Some(3), "{}", ran.err);
    let result = parsed(&ran.out);
    assert_near(&result["solutions"][0]["tE"], 31.0, 0.1);
    let tent = result["rivals"].as_array().unwrap().iter().find(|rival| rival["name"] == "tent").unwrap();
    assert!(tent["ln_odds"].as_f64() < Some(-5.0), "{tent}");
    assert_eq!(folder.eval(r#"load_solutions("out")[0].model.kind"#), "single_lens");
}

#[test]
fn a_normalised_prior_gets_its_bayes_factor() {
    let factors = json(
        r#"import "priors" as priors;
        let fit = simulate(kains_model()).fit(kains_model(), #{ prior: flat_prior() });
        let even = |low, high| priors::normalised("tE", |tE| 0.0, low, high);
        fit.compare(#{ narrow: even.call(10, 60), wide: even.call(1, 201) }).priors.map(|prior| prior.ln_bayes_factor)"#,
    );
    assert_near(&factors[0], 0.0, 1e-9);
    assert_near(factors.as_array().unwrap().last().unwrap(), -(4f64.ln()), 0.02);
}

#[test]
fn rising_events_have_their_peaks_forecast_and_a_past_one_has_none() {
    let found = json(
        "let host = model(#{ t0: 5500, u0: 0.1, tE: 30 });
        let peak = |seed, now| simulate(host, #{ blending: 0.3, seed: seed }).keep_times(0, now).fit(host).peak();
        [linspace(1, 10, 10).map(|seed| peak.call(seed.to_int(), 5497)), peak.call(1, 5520)]",
    );
    for (key, truth) in [("time", 5500.0), ("magnification", 10.04)] {
        let holds =
            |peak: &&serde_json::Value| (peak[key][0].as_f64()..peak[key][2].as_f64()).contains(&Some(truth));
        // Of ten 90% intervals, fewer than seven hold the truth once in eighty times.
        assert!(found[0].as_array().unwrap().iter().filter(holds).count() >= 7, "{found}");
    }
    assert!(found[1].is_null(), "{found}");
}

#[test]
fn a_triple_lens_is_fitted_reported_and_stored() {
    let folder = Folder::new();
    folder.eval(
        r#"let truth = model(#{ d: 1.22, q: 0.08, d2: 1.1, q2: 5e-3, psi: 1.6, t0: 5503.6, u0: 0.1, tE: 27.2, alpha: 1.68, rho: 3e-3 });
        let fit = simulate(truth, #{ n_points: 300, blending: 1 }).fit(truth, #{ chains: 0, nearby: false, folder: "out" });
        report(#{ solutions: fit }).write("report");
        truth.lens.plot("lens.svg")"#,
    );
    let result = parsed(&folder.read("report/result.json"));
    let best = &result["solutions"][0];
    assert_eq!(result["kind"], "triple_lens");
    assert_near(&best["q2"], 5e-3, 4.0 * best["errors"]["q2"].as_f64().unwrap());
    assert!(
        best["physical"]["third_mass"]["median"].is_number()
            && folder.read("report/solutions.tex").contains("$q_2$")
    );
    assert!(
        folder.read("report/vbmicrolensing.json").contains("TripleLightCurve")
            && !folder.path("report/pylima.json").exists()
    );
    assert_eq!(folder.eval(r#"load_solutions("out")[0].model.q2"#).parse::<f64>().ok(), best["q2"].as_f64());
}

#[test]
fn a_season_gains_its_sensitivity_and_gives_both_laws() {
    let folder = Folder::new();
    folder.eval(
        r#"import "populations" as populations;
        for it in populations::simulated_season(3, |d, q| 0.0, 1) { it.event.save(`events/${it.event.name}.csv`) }"#,
    );
    succeeds(folder.run(&["season", "events", "--out", "out"]));
    let table = folder.read("out/summary.csv");
    assert!(
        ["tE_error", "source_magnitude", "anomaly_time", "doubts"].iter().all(|name| table
            .lines()
            .next()
            .unwrap()
            .contains(name))
    );
    assert!(!folder.path("out/sensitivity.csv").exists());

    succeeds(folder.run(&["season", "events", "--out", "out", "--sensitivity"]));
    let last = |file: &str| {
        folder.read(file).lines().rev().nth(10).unwrap().rsplit(',').next().unwrap().parse::<f64>().unwrap()
    };
    let sum: f64 =
        (1..=3).map(|number| last(&format!("out/events/simulated-{number}.csv/sensitivity.csv"))).sum();
    assert!(sum > 1.0 && (last("out/sensitivity.csv") - sum).abs() < 1e-9);
    let page = folder.read("out/season.html");
    assert!(page.contains("no fair sample") && page.contains("type=\"radio\"") && !page.contains("<script"));

    let printed = succeeds(folder.run(&["run", "population", "out"])).out;
    assert!(printed.starts_with("0 planets in 3 events") && printed.contains("Galactic model"), "{printed}");
    assert!(
        ["planets", "timescales"].iter().all(|name| folder.path(&format!("population/{name}.png")).exists())
    );
}

#[test]
fn the_injection_recipe_searches_for_its_planets() {
    let printed = succeeds(Folder::new().run(&["run", "injection", "1"])).out;
    let counts =
        printed.lines().skip(1).take(6).map(|row| row.split_whitespace().skip(3).collect::<String>());
    assert_eq!(
        Vec::from_iter(counts.filter(|row| row != "00")),
        ["11"],
        "one planet, which is found: {printed}"
    );
}
