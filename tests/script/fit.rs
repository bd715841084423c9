//! `caustica fit`, on simulated events. All but the first test use a copy of the recipe with a small grid.

use serde_json::Value;

use crate::stored::{n_records, succeeds};
use crate::support::{Folder, Ran, assert_near};

pub const HINTS: [&str; 6] = ["--t-in", "5500.4", "--t-out", "5507.3", "--dt-cc", "0.09"];

/// Holds the paper's event in binary.csv, a single lens in single.dat, and small.rhai.
pub fn observatory() -> Folder {
    let folder = Folder::new();
    folder.eval(r#"simulate(kains_model()).save("binary.csv")"#);
    let row = |day: i32| {
        let u = f64::hypot(0.3, f64::from(day) / 20.0);
        let magnitude = 18.0 - 2.5 * ((u * u + 2.0) / (u * (u * u + 4.0).sqrt())).log10();
        format!("{} {} 0.01\n", 5500 + day, magnitude + 0.014 * f64::from(day * day * 7).sin())
    };
    let changes = [
        (
            "let options = #{",
            "let options = #{ strategy: #{ max_chains: 2 }, sampler: #{ burn_in: 200, max_steps: 1000, min_steps: 400 },",
        ),
        ("shard: FIT", "grid: grid([1.15, 1.25], [0.06, 0.1]), shard: FIT"),
        ("settle(#{", "settle(#{ chains: 1,"),
        ("budget: FIT.budget, crossings:", "attempts: 1, budget: 0.05, crossings:"),
    ];
    let recipe = changes.iter().fold(folder.run(&["recipes", "fit"]).out, |recipe, (old, new)| {
        assert!(recipe.contains(old), "{old}");
        recipe.replace(old, new)
    });
    folder.with("single.dat", &(-60..60).map(row).collect::<String>()).with("small.rhai", &recipe)
}

pub fn small_fit(folder: &Folder, flags: &[&str]) -> Ran {
    folder.run(&[&["fit", "binary.csv", "--recipe", "small.rhai"], flags].concat())
}

pub fn parsed(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

#[test]
fn the_files_alone_give_the_model_and_the_same_command_recalls_it() {
    let folder = observatory();
    let first = succeeds(folder.run(&["fit", "binary.csv", "--raw", "--json"]));
    let (result, truth) =
        (parsed(&first.out), folder.eval(r#"load_event("binary.csv").chi2(kains_model())"#));
    assert!(
        result["solutions"][0]["chi2"].as_f64().unwrap() < truth.parse::<f64>().unwrap() + 1.0,
        "{result}"
    );
    assert_near(&result["solutions"][0]["d"], 1.22, 0.05);
    assert_eq!(
        (&result["n_points"], &result["command"]),
        (&199.into(), &"caustica fit binary.csv --raw --json".into())
    );
    assert!(
        first.err.contains("caustica-simulated") && folder.path("caustica-simulated/report.html").exists()
    );

    let done = n_records(&folder.path("caustica-simulated"));
    assert_eq!(folder.run(&["fit", "binary.csv", "--raw", "--json"]).out, first.out);
    assert_eq!(n_records(&folder.path("caustica-simulated")), done);
    assert!(!folder.path("caustica-simulated-2").exists());
    assert!(folder.read("caustica-simulated/first_models.ron").contains("alpha"));
}

#[test]
fn a_single_lens_gets_a_report_and_status_3_and_other_flags_get_another_folder() {
    let folder = observatory();
    let ran = folder.run(&["fit", "single.dat", "--json"]);
    let result = parsed(&ran.out);
    assert_eq!((ran.status, &result["status"]), (Some(3), &"no_crossing".into()));
    assert_near(&result["solutions"][0]["posterior"]["tE"][1], 20.0, 2.0);
    assert_near(&result["single_lens"]["tE"], 20.0, 2.0);
    assert_eq!([&result["kind"], &result["rivals"][0]["kind"]], ["single_lens"; 2]);
    assert_near(&result["rivals"][0]["model"]["u0"], 0.3, 0.05);
    let page = folder.read("caustica-single/report.html");

    let refused = folder.run(&["fit", "single.dat", "--seed", "2", "--out", "caustica-single"]);
    assert!(refused.status == Some(1) && refused.err.contains("seed is 1 there and 2 here"), "{refused:?}");
    let other = folder.run(&["fit", "single.dat", "--until", "2455530"]);
    assert!(other.status == Some(3) && other.out.contains("A single lens fits best"), "{other:?}");
    assert_eq!(parsed(&folder.read("caustica-single-2/result.json"))["n_points"], 91);
    assert!(folder.read("caustica-single/report.html") == page);

    let later = folder.run(&["fit", "single.dat", "--from", "caustica-single-2", "--out", "later"]);
    assert!(later.status == Some(3) && later.err.contains("Searching anew"), "{later:?}");
}

#[test]
fn shards_of_a_fit_merge_from_the_folder_alone() {
    let folder = observatory();
    let fit = |flags: &[&str]| {
        succeeds(small_fit(&folder, &[&HINTS[..], &["--limb", "0.1", "--orbit"], flags].concat()))
    };
    let whole = parsed(&fit(&["--json", "--out", "whole"]).out);
    assert_eq!(
        (&whole["effects"][0]["name"], &whole["solutions"][0]["limb"]),
        (&"orbital motion".into(), &0.1.into())
    );
    assert!(whole["treatment"].is_array());
    assert_eq!(fit(&["--out", "parts", "--shard", "1/2"]).out, "");
    for file in ["binary.csv", "small.rhai"] {
        std::fs::remove_file(folder.path(file)).unwrap();
    }
    succeeds(folder.run(&["resume", "parts", "--shard", "2/2"]));
    succeeds(folder.run(&["merge", "parts"]));
    let merged = parsed(&folder.read("parts/result.json"));
    assert!(["solutions", "search", "effects"].iter().all(|key| merged[key] == whole[key]));
}

#[test]
fn an_event_in_progress_gets_a_forecast_and_an_update_that_skips_the_scout() {
    let folder = observatory();
    let forecast = |flags: &[&str]| {
        let result = parsed(&succeeds(small_fit(&folder, &[&["--raw", "--json"], flags].concat())).out);
        ["/forecast/now", "/crossings/exit/earliest", "/forecast/t_out/1"]
            .map(|key| result.pointer(key).unwrap().as_f64().unwrap())
    };
    let [then, ..] = forecast(&["--t-in", "5500.4", "--until", "5504", "--out", "first"]);
    let [now, earliest, t_out] = forecast(&["--from", "first", "--until", "5506.5", "--out", "second"]);
    assert!(then < 5504.0 && now > 5505.0 && earliest == now && t_out > now);
    let stages = |name| folder.run(&["status", name]).out;
    assert!(stages("first").contains("scout") && !stages("second").contains("scout"));

    let after = succeeds(small_fit(&folder, &["--raw", "--json", "--from", "second", "--out", "third"]));
    assert!(after.err.contains("Searching anew") && parsed(&after.out)["forecast"].is_null(), "{after:?}");
    assert_near(&parsed(&after.out)["solutions"][0]["t_out"], 5507.456, 0.05);

    let backwards = small_fit(&folder, &["--from", "second", "--until", "5504"]);
    assert!(backwards.status == Some(1) && backwards.err.contains("is no earlier fit"), "{backwards:?}");
    let stranger = folder.run(&["fit", "single.dat", "--from", "first"]);
    assert!(stranger.status == Some(1) && stranger.err.contains("another event"), "{stranger:?}");
}

#[test]
fn an_effect_that_cannot_be_tested_does_not_stop_another() {
    let folder = observatory();
    folder.eval(r#"simulate(kains_model(), #{ cadence: [1, 1, 1], n_points: 90 }).save("binary.csv")"#);
    let result =
        parsed(&small_fit(&folder, &[&HINTS[..], &["--fit-limb", "--orbit", "--json"]].concat()).out);
    assert_eq!(result["effects"][0]["name"], "orbital motion");
    assert!(
        result["warnings"].to_string().contains("Limb darkening was not tested"),
        "{}",
        result["warnings"]
    );
}

#[test]
fn a_wrong_flag_names_the_cause_and_leaves_no_folder() {
    let folder = observatory().with("mine/notes.txt", "mine").with("broken.rhai", "let x = ;");
    for (flags, cause) in [
        (&["--t-out", "5507"][..], "--t-in"),
        (&["--t-in", "nan"], "not a number"),
        (&["--t-in", "10", "--t-out", "20"], "outside the data"),
        (&["--t-in", "5507", "--t-out", "5500"], "t_out"),
        (&["--until", "100"], "no points"),
        (&["--budget", "0"], "between 0.01 and 100"),
        (&["--limb", "2"], "between 0 and 1"),
        (&["--theta-star=-1"], "theta"),
        (&["--parallax"], "--coordinates"),
        (&["--coordinates", "north"], "north"),
        (&["--scale", "lux"], "lux"),
        (&["--from", "mine"], "no run in mine"),
        (&["--from", "binary.csv"], "a run is a folder"),
        (&["--recipe", "broken.rhai"], "broken.rhai"),
        (&["--out", "mine"], "caustica did not write"),
        (&["--shard", "3/2"], "i/n"),
        (&["--slurm", "--", "--array=1-9"], "--array"),
        (&["--slurm", "--", "--time=5", "stray"], "stray"),
    ] {
        let ran = folder.run(&[&["fit", "binary.csv"], flags].concat());
        assert!(
            matches!(ran.status, Some(1 | 2)) && ran.err.contains(cause) && ran.out.is_empty(),
            "{flags:?}: {ran:?}"
        );
        assert!(!folder.path("caustica-simulated").exists(), "{flags:?}");
    }
    assert_eq!(std::fs::read_dir(folder.path("mine")).unwrap().count(), 1);
}

#[test]
fn a_light_curve_that_no_binary_explains_gets_status_4_and_a_report() {
    let folder = observatory();
    folder.eval(
        r#"let truth = kains_model();
        let times = linspace(5490, 5518, 200);
        let magnitudes = times.map(|t| 18 - 2.5 * log(truth.magnification([t])[0]) + if abs(t - 5504) < 2.5 { 0.4 * sin(6 * t) } else { 0 });
        let points = dataset(#{ name: "pulsing", times: times, magnitudes: magnitudes, errors: times.map(|t| 0.01) });
        event("pulsing", [points]).save("binary.csv")"#,
    );
    let ran = small_fit(&folder, &[&HINTS[..], &["--json", "--out", "out"]].concat());
    let result = parsed(&ran.out);
    assert_eq!((ran.status, &result["status"]), (Some(4), &"poor_fit".into()));
    assert!(
        result["single_lens"]["chi2"].is_number()
            && folder.read("out/report.html").contains("No binary model fits")
    );
}

#[test]
#[ignore = "reads ../shared"]
fn a_solution_lies_among_its_samples_where_chi2_alone_runs_off_to_long_timescales() {
    let (folder, event) = (Folder::new(), crate::support::in_project("../shared/events/ob250582"));
    // With --raw nothing allows for the drift of the baseline, which a very long tE fits.
    for (flags, longest) in [(&["--raw", "--out", "raw"][..], f64::MAX), (&["--out", "usual"], 150.0)] {
        let ran = folder.run(
            &[&["fit", event.to_str().unwrap(), "--json", "--budget", "0.3", "--no-effects"], flags].concat(),
        );
        let best = &parsed(&ran.out)["solutions"][0];
        let (own, percentiles) =
            (best["tE"].as_f64().unwrap(), crate::support::numbers(&best["posterior"]["tE"]));
        assert!(
            (own - percentiles[1]).abs() < percentiles[2] - percentiles[0] && own < longest,
            "{own} {percentiles:?}"
        );
        assert!(best["ml"]["chi2"].as_f64() < best["chi2"].as_f64());
    }
}

#[test]
fn a_binary_that_crosses_no_fold_is_good_and_has_maps_from_paths() {
    let folder = observatory();
    folder.eval(
        r#"let truth = model(#{ d: 0.75, q: 0.4, t0: 5500, u0: 0.45, tE: 20, alpha: 1.0, rho: 1e-3 });
        simulate(truth, #{ n_points: 300, error: 0.003, blending: 0.3 }).save("smooth.csv")"#,
    );
    let result = parsed(
        &succeeds(folder.run(&["fit", "smooth.csv", "--json", "--budget", "0.2", "--out", "out"])).out,
    );
    assert_eq!([&result["status"], &result["kind"]], ["good", "binary_lens"], "{}", result["verdict"]);
    assert_near(&result["solutions"][0]["d"], 0.75, 0.03);
    assert!(
        result["search"].is_null() && result["maps"] == "paths" && folder.path("out/map-bayes.csv").exists()
    );
    assert_near(
        &result["solutions"][0]["q"],
        folder.eval(r#"load_solutions("out")[0].q"#).parse().unwrap(),
        1e-4,
    );
}

#[test]
fn a_fold_is_followed_up_where_outbursts_fit_best_but_badly() {
    let path = crate::support::in_project("tests/data/inside-a-caustic.csv");
    let code = format!("explore(load_event({path:?}), #{{ budget: 0.3 }}).verdict.kind");
    assert_eq!(Folder::new().eval(&code), "binary_lens");
}

#[test]
fn reversed_flux_that_nothing_overlaps_is_turned_over_by_the_first_model() {
    let magnification = |time: f64| {
        let u = f64::hypot(0.02, (time - 8000.0) / 20.0);
        (u * u + 2.0) / (u * (u * u + 4.0).sqrt())
    };
    let rows = |count: i32, start: f64, step: f64, value: &dyn Fn(f64) -> f64, error: f64| -> String {
        let row = |k: i32| {
            let (time, noise) = (start + step * f64::from(k), 1.4 * f64::from(7 * k * k).sin());
            format!("{time} {} {error}\n", value(magnification(time)) + noise * error)
        };
        (0..count).map(row).collect()
    };
    let folder = Folder::new()
        .with(
            "ogle.dat",
            &format!("hjd mag err\n{}", rows(80, 7960.1, 1.0, &|own| 20.0 - 2.5 * own.log10(), 0.01)),
        )
        .with("a.dat", &format!("hjd flux err\n{}", rows(30, 7998.3, 0.02, &|own| -300.0 * own, 20.0)));
    let result = parsed(&folder.run(&["fit", "a.dat", "ogle.dat", "--json"]).out);
    assert!(result["warnings"].to_string().contains("Changed the sign of the flux of a"), "{result}");
    assert_near(&result["single_lens"]["fluxes"][0]["source"], 300.0, 30.0);
}

#[test]
fn a_fit_that_needs_an_orbit_far_too_fast_to_be_bound_is_not_reported_as_good() {
    // At 10 radians a year, a pair some au apart has tens of times the energy that would part it.
    let printed = Folder::new().eval(
        "let event = simulate(model(kains_model().parameters() + #{ dalpha_dt: 10.0 }), #{ error: 0.003 });
         print(report(#{ solutions: event.fit(kains_model()).grow(#{ orbit: true }) }).to_json())",
    );
    let result = parsed(&printed);
    assert_eq!(result["status"], "imperfect", "{}", result["verdict"]);
}
