//! Reports of a simulated event whose names are hostile.

use std::fs;
use std::sync::LazyLock;

use serde_json::Value;

use super::{Analysis, Report, exports};
use crate::galaxy::Measurement;
use crate::model::{Orbit, Parallax, Simulation, kains_table_1};
use crate::photometry::Coordinates;
use crate::prior::{Factor, Prior};
use crate::search::{
    Control, CrossingTimes, EffectTest, Grid, Refinement, Settings, Verdict, fit_single_lens, search, treat,
};
use crate::testing::{HOSTILE, svg_texts};

static FITTED: LazyLock<Analysis> = LazyLock::new(|| {
    let (truth, control) = (kains_table_1().unwrap(), Control::default());
    let mut event = Simulation::default().run(&truth).unwrap();
    (event.name, event.datasets[0].name, event.notes) =
        (HOSTILE.into(), HOSTILE.into(), vec![HOSTILE.into()]);
    let (treatment, own) = (treat(&event, &truth).unwrap(), truth.crossings().unwrap()[0]);
    let times = CrossingTimes::new(own.t_in, own.t_out, Some(own.dt_cc)).unwrap();
    let grid = Grid::product(&[1.22], &[0.08]).unwrap();
    let settings = Settings { grid, extend: false, ..Settings::new(times, Prior::new(Factor::Flat)) };
    let run = search(&treatment.event, &settings, &control).unwrap();
    let solutions =
        run.refine(&Refinement { candidates: 2, chains: 1, ..Default::default() }, &control).unwrap();
    let single = fit_single_lens(&event).unwrap();
    let verdict = Verdict::new(&treatment.event, &single, Some(&solutions.all()[0].model)).unwrap();
    Analysis {
        treatment: Some(treatment),
        run: Some(run),
        solutions: Some(solutions),
        theta_star: Some(Measurement::new(0.9, 0.09)),
        command: Some(HOSTILE.into()),
        warnings: vec![HOSTILE.into()],
        ..Analysis::new(event, single, verdict)
    }
});

static REPORT: LazyLock<Report> = LazyLock::new(|| Report::new(FITTED.clone()));

fn without_a_model() -> Report {
    let verdict = Verdict::new(&FITTED.event, &FITTED.single, None).unwrap();
    Report::new(Analysis::new(FITTED.event.clone(), FITTED.single.clone(), verdict))
}

fn json(report: &Report) -> Value {
    serde_json::from_str(&report.to_json()).unwrap()
}

fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    assert!((value.as_f64().unwrap() - expected).abs() <= tolerance, "{value} is not {expected}");
}

#[test]
fn the_json_has_the_simulated_lens_and_source() {
    let result = json(&REPORT);
    let best = &result["solutions"][0];
    assert_eq!((&result["status"], &result["n_points_read"]), (&"good".into(), &199.into()));
    for (key, truth) in [("d", 1.22), ("q", 0.08), ("t0", 5503.6), ("tE", 27.2), ("rho", 0.003)] {
        assert_near(&best[key], truth, 4.0 * best["errors"][key].as_f64().unwrap());
    }
    // A baseline of 18, with five times the source's flux in the blend.
    assert_near(&best["fluxes"][0]["source_magnitude"], 19.945, 0.2);
    assert_near(&best["fluxes"][0]["blend_magnitude"], 18.198, 0.05);
    assert_near(
        &best["physical"]["theta_E"]["value"],
        0.9e-3 / best["posterior"]["rho"][1].as_f64().unwrap(),
        1e-9,
    );
    // 0.3 mas in 27.2 days.
    assert_near(&best["physical"]["proper_motion"]["median"], 4.03, 1.0);
}

#[test]
fn the_manual_names_every_key_and_file() {
    let (manual, folder) = (include_str!("../../docs/results.md"), tempfile::tempdir().unwrap());
    let result = json(&REPORT);
    let objects = [&result, &result["solutions"][0], &result["solutions"][0]["physical"], &result["search"]];
    for key in objects.iter().flat_map(|object| object.as_object().unwrap().keys()) {
        assert!(manual.contains(&format!("`{key}`")), "{key}");
    }
    for path in REPORT.write(folder.path()).unwrap() {
        let name = path.file_name().unwrap().to_str().unwrap();
        assert!(manual.contains(&format!("`{name}`")), "{name}");
    }
}

#[test]
fn names_stay_text_everywhere() {
    let folder = tempfile::tempdir().unwrap();
    REPORT.write(folder.path()).unwrap();
    let read = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    let page = read("report.html");
    assert!(
        page.contains("&lt;script&gt;&amp;") && !page.contains("<script") && !page.contains("is missing")
    );
    let pictures: Vec<&str> =
        page.split("<svg").skip(1).map(|rest| rest.split("</svg>").next().unwrap()).collect();
    assert!(
        pictures.len() >= 11 && pictures.iter().all(|own| !svg_texts(&format!("<svg{own}</svg>")).is_empty())
    );
    let latex = read("solutions.tex");
    assert!(latex.contains(r"\&\textbackslash{}input\{x\}\%\$\_") && !latex.contains(r"\input"));
    let points = read("fitted-points.csv");
    let row = csv::Reader::from_reader(points.as_bytes()).into_records().next().unwrap().unwrap();
    assert_eq!([&row[0], &row[3]], [&format!("'{HOSTILE}"); 2]);
    assert!([REPORT.to_string(), page, latex].iter().all(|text| !text.contains(['\x1b', '\u{ffff}'])));
    assert_eq!(json(&REPORT)["event"], HOSTILE);
}

#[test]
fn a_report_without_a_model_replaces_one_with_and_spares_other_files() {
    let folder = tempfile::tempdir().unwrap();
    REPORT.write(folder.path()).unwrap();
    fs::write(folder.path().join("map-of-mine.png"), "").unwrap();
    let report = without_a_model();
    report.write(folder.path()).unwrap();
    let mut names: Vec<_> =
        fs::read_dir(folder.path()).unwrap().map(|entry| entry.unwrap().file_name()).collect();
    names.sort();
    assert_eq!(
        names,
        ["fitted-points.csv", "light-curve.png", "map-of-mine.png", "report.html", "result.json"]
    );
    assert_eq!(
        (&json(&report)["status"], &json(&report)["solutions"]),
        (&"no_crossing".into(), &Value::Array(vec![]))
    );
    assert!(
        report.to_string().contains("no caustic crossing") && report.to_html().contains("\nsingle lens\n")
    );
    assert!(report.write(folder.path().join("report.html")).unwrap_err().to_string().contains("report.html"));
}

#[test]
fn a_lens_that_the_galaxy_cannot_have_is_a_note() {
    let report = Report::new(Analysis { theta_star: Some(Measurement::exact(1e9)), ..FITTED.clone() });
    let physical = &json(&report)["solutions"][0]["physical"];
    assert!(physical["total_mass"].is_null() && physical["notes"][0].as_str().unwrap().contains("theta_E"));
    assert!(report.to_string().contains("There are no physical parameters"));
}

#[test]
fn other_codes_get_their_own_units_and_epochs() {
    let mut model = kains_table_1().unwrap();
    let coordinates = Coordinates::parse("18:05:16.35 -00:53:42").unwrap();
    model.parallax = Some(Parallax { north: 0.3, east: -0.2, t_ref: 5467.075, coordinates });
    model.orbit = Some(Orbit { dd_dt: 0.5, dalpha_dt: 1.0, t_ref: 5467.075 });
    let (mulens, vbm) = (exports::mulensmodel(&model), exports::vbmicrolensing(&model));
    assert_eq!(mulens["coords"], "18:05:16.350 -00:53:42.000");
    for (key, value) in [("t_0", 2_455_503.6), ("alpha", 96.2569), ("dalpha_dt", 57.2958), ("pi_E_E", -0.2)] {
        assert_near(&mulens["parameters"][key], value, 1e-4);
    }
    // t0 is a tenth of a year after t_ref.
    for (index, value) in [(0, 1.27f64.ln()), (3, 1.78), (7, 0.3), (10, 1.0 / 365.25)] {
        assert_near(&vbm["parameters"][index], value, 1e-9);
    }
}

#[test]
fn a_detected_effect_gets_a_warning_and_a_light_curve() {
    let solutions = FITTED.solutions.clone().unwrap();
    let written = |is_detected: bool| {
        let (name, solutions) = ("limb darkening".into(), solutions.clone());
        let test =
            EffectTest { name, chi2_gain: 20.0, evidence_gain: 15.0, is_detected, limbs: vec![], solutions };
        let (report, folder) =
            (Report::new(Analysis { effects: vec![test], ..FITTED.clone() }), tempfile::tempdir().unwrap());
        report.write(folder.path()).unwrap();
        [
            report.to_string().contains("(limb darkening)"),
            folder.path().join("light-curve-limb-darkening.png").exists(),
        ]
    };
    assert_eq!([written(true), written(false)], [[true; 2], [false; 2]]);
}

#[test]
fn a_declination_just_south_of_the_equator_keeps_its_sign_for_vbmicrolensing() {
    let mut model = crate::model::kains_table_1().unwrap();
    let coordinates = crate::photometry::Coordinates { ra: 270.0, dec: -0.5 };
    model.parallax = Some(crate::model::Parallax { north: 0.1, east: 0.1, t_ref: 5500.0, coordinates });
    assert_eq!(exports::vbmicrolensing(&model)["coordinates"], "18:00:00.000 -0.50000000:00:00");
    assert_eq!(exports::mulensmodel(&model)["coords"], "18:00:00.000 -00:30:00.000");
}
