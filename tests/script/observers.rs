//! Satellite parallax, in simulated events.

use serde_json::Value;

use crate::fit::{observatory, parsed};
use crate::stored::succeeds;
use crate::support::{Folder, assert_near, in_project};

/// Writes `ground.dat` and `spitzer.dat` for the model `truth`, beside an ephemeris.
fn with_both_views(folder: Folder, truth: &str) -> Folder {
    let folder = folder
        .with("event/horizons.txt", &std::fs::read_to_string(in_project("tests/data/horizons.txt")).unwrap());
    folder.eval(&format!(
        r#"let blank = |name, times| dataset(#{{ name: name, times: times, fluxes: times.map(|t| 1), errors: times.map(|t| 1) }});
        let ground = []; for k in 0..500 {{ ground.push(7155.0 + 0.2 * k) }}
        let space = []; for k in 0..60 {{ space.push(7170.3 + 1.2 * k) }}
        let both = event("both", [blank.call("ground", ground), blank.call("spitzer", space)]).with_observer("spitzer", "event/horizons.txt");
        for (values, index) in both.magnifications({truth}) {{
            let text = "hjd flux err\n";
            for (a, k) in values {{ text += `${{both.datasets[index].times[k]}} ${{100 * a + 30 + 1.4 * sin(7.0 * k * k)}} 1` + "\n" }}
            text.save(`event/${{both.datasets[index].name}}.dat`);
        }}"#
    ));
    folder.with("event/event.coordinates", "18:00:00 -29:00:00")
}

const BINARY: &str = r#"model(#{ d: 1.22, q: 0.08, t0: 7205, u0: 0.1, tE: 30, alpha: 1.7, rho: 0.003, piEN: 0.1, piEE: -0.15, coordinates: "270 -29" })"#;

#[test]
fn fit_brings_a_spacecraft_in_and_finds_the_parallax() {
    let folder = with_both_views(observatory(), BINARY);
    let command = [
        "fit",
        "event",
        "--recipe",
        "small.rhai",
        "--json",
        "--out",
        "out",
        "--t-in",
        "7202",
        "--t-out",
        "7208",
        "--budget",
        "0.05",
    ];
    let result = parsed(&succeeds(folder.run(&command)).out);
    let test = &result["effects"][0];
    assert!(test["name"] == "parallax" && test["is_detected"] == true, "{test}");
    let best: &Value = &result["solutions"][0];
    assert_near(&best["piEE"], -0.15, 0.01);
    assert!(
        (best["piEN"].as_f64().unwrap().abs() - 0.1).abs() < 0.03 && best["chi2"].as_f64().unwrap() < 650.0,
        "{best}"
    );
    succeeds(folder.run(&["resume", "out"]));
    assert_eq!(parsed(&folder.read("out/result.json"))["effects"], result["effects"]);
}

#[test]
fn test_satellite_adds_the_distant_data_to_a_fit() {
    let found = parsed(&with_both_views(Folder::new(), BINARY).eval(&format!(
        r#"let event = load_event("event");
        let start = model({BINARY}.parameters() + #{{ piEN: (), piEE: () }});
        let test = event.nearby.fit(start, #{{ chains: 0 }}).test_satellite(event.distant, #{{ chains: 0 }});
        [test.name, test.is_detected, test.solutions[0].piEE].to_json()"#
    )));
    assert!(found[0] == "satellite parallax" && found[1] == true, "{found}");
    assert_near(&found[2], -0.15, 0.01);
}

#[test]
fn a_single_lens_has_four_satellite_solutions() {
    let folder = with_both_views(
        Folder::new(),
        &BINARY.replace("d: 1.22, q: 0.08", "d: 0.1, q: 1e-6").replace("tE: 30", "tE: 10"),
    );
    let modes = parsed(&folder.eval(
        r#"let event = load_event("event");
        (|| event).save_function("saved.ron");
        let start = fit_single_lens(event.nearby);
        let modes = load_function("saved.ron").apply([]).fit(start, #{ free: ["piEN", "piEE"], chains: 0, margin: 2000 });
        modes.all.map(|own| [own.u0, own.piEN, own.piEE, own.chi2]).to_json()"#,
    ));
    let modes: Vec<[f64; 4]> = serde_json::from_value(modes).unwrap();
    assert_eq!(modes.len(), 4, "{modes:?}");
    assert_eq!(modes.iter().filter(|own| own[0] > 0.0).count(), 2, "{modes:?}");
    let is_true = |[u0, north, east, chi2]: &[f64; 4]| {
        *u0 > 0.0 && (north - 0.1).hypot(east + 0.15) < 0.005 && *chi2 < 620.0
    };
    assert!(modes.iter().any(is_true), "{modes:?}");
}
