//! Reports of a simulated event whose names are hostile.

use std::fs;
use std::sync::LazyLock;

use serde_json::Value;

use super::{Analysis, Report, mulensmodel, submitted_solutions, vbmicrolensing};
use crate::anomaly::{fit_single_lens, treat};
use crate::galaxy::Measurement;
use crate::model::{Model, Simulation, kains_table_1};
use crate::photometry::Coordinates;
use crate::prior::{Factor, Prior};
use crate::search::{
    Control, CrossingTimes, EffectTest, Grid, Kind, Refinement, Settings, Solutions, Verdict, search,
};
use crate::testing::{HOSTILE, svg_texts};

const PLACE: &str = "18:05:16.35 -28:53:42";
const HOST: [(&str, f64); 3] = [("t0", 5500.0), ("u0", 0.3), ("tE", 25.0)];
const SECOND_SOURCE: [(&str, f64); 3] = [("t0_2", 5510.0), ("u0_2", -0.05), ("flux_ratio", 0.1)];
const PARALLAX: [(&str, f64); 3] = [("piEN", 0.3), ("piEE", -0.2), ("t_ref", 5467.075)];

static FITTED: LazyLock<Analysis> = LazyLock::new(|| {
    let (truth, control) = (kains_table_1().unwrap(), Control::default());
    let mut event = Simulation::default().run(&truth).unwrap();
    (event.name, event.datasets[0].name, event.notes) =
        (HOSTILE.into(), HOSTILE.into(), vec![HOSTILE.into()]);
    let (treatment, own) =
        (treat(&event, &truth, &crate::noise::Choice::default()).unwrap(), truth.crossings().unwrap()[0]);
    let times = CrossingTimes::new(own.t_in, own.t_out, Some(own.dt_cc)).unwrap();
    let grid = Grid::product(&[1.22], &[0.08]).unwrap();
    let settings = Settings { grid, extend: false, ..Settings::new(times, Prior::new(Factor::Flat)) };
    let run = search(&treatment.event, &settings, &control).unwrap();
    let solutions =
        run.refine(&Refinement { candidates: 2, chains: 1, ..Default::default() }, &control).unwrap();
    let single = fit_single_lens(&event).unwrap();
    let verdict = Verdict::against_rivals(&treatment.event, Some(&solutions.all()[0].model)).unwrap();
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
    let verdict = Verdict::against_rivals(&FITTED.event, None).unwrap();
    Report::new(Analysis::new(FITTED.event.clone(), FITTED.single.clone(), verdict))
}

fn model_of(parts: &[&[(&str, f64)]], place: &str) -> Model {
    Model::from_values(&parts.concat(), Coordinates::parse(place).ok()).unwrap()
}

/// The paper's model with these parts.
fn binary_with(parts: &[(&str, f64)], place: &str) -> Model {
    let binary = kains_table_1().unwrap().parameters();
    model_of(&[&Vec::from_iter(binary.iter().map(|(name, value)| (name.as_str(), *value))), parts], place)
}

/// With chains, of precise data that follow `truth`.
fn analysis_of(truth: &Model) -> Analysis {
    let mut event = Simulation { blending: 0.5, error: 0.004, ..Default::default() }.run(truth).unwrap();
    event.coordinates = truth.coordinates();
    let settings = Settings::about(&event, truth, Prior::galactic(event.coordinates, None).unwrap()).unwrap();
    let options = Refinement { also: vec![truth.clone()], chains: 1, ..Default::default() };
    let solutions = Solutions::starting_from(&event, &settings, &options, &Control::default()).unwrap();
    let solutions = solutions.with_rivals().unwrap();
    let (single, verdict) = (fit_single_lens(&event).unwrap(), solutions.verdict().unwrap());
    let effects = solutions.effects().unwrap();
    Analysis { solutions: Some(solutions), effects, ..Analysis::new(event, single, verdict) }
}

/// The JSON, and a reader of the other files.
fn written(analysis: Analysis) -> (Value, impl Fn(&str) -> String) {
    let (report, folder) = (Report::new(analysis), tempfile::tempdir().unwrap());
    report.write(folder.path()).unwrap();
    let read = move |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    assert!(!read("report.html").contains("is missing"));
    (serde_json::from_str(&read("result.json")).unwrap(), read)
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
        0.9e-3 / 0.003,
        3.0 * best["physical"]["theta_E"]["error"].as_f64().unwrap(),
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
        [
            "fitted-points.csv",
            "light-curve.pdf",
            "light-curve.png",
            "map-of-mine.png",
            "report.html",
            "result.json"
        ]
    );
    assert_eq!(
        (&json(&report)["status"], &json(&report)["solutions"]),
        (&"no_crossing".into(), &Value::Array(vec![]))
    );
    let headline = format!("a {}", report.analysis().verdict.kind);
    assert!(report.headline().ends_with(&headline) && report.to_html().contains("\nsingle lens\n"));
    assert!(report.write(folder.path().join("report.html")).unwrap_err().to_string().contains("report.html"));
}

#[test]
fn a_lens_that_the_galaxy_cannot_have_is_a_note() {
    let report = Report::new(Analysis { theta_star: Some(Measurement::exact(1e4)), ..FITTED.clone() });
    let physical = &json(&report)["solutions"][0]["physical"];
    assert!(
        physical["total_mass"].is_null()
            && physical["notes"][0].as_str().unwrap().contains("next to no lenses")
    );
    assert!(report.to_string().contains("There are no physical parameters"));
}

#[test]
fn a_single_lens_is_a_full_result() {
    let (result, read) = written(analysis_of(&model_of(&[&HOST], PLACE)));
    let best = &result["solutions"][0];
    assert_eq!((&result["status"], &best["model_name"]), (&"no_crossing".into(), &"single lens".into()));
    assert_near(&best["posterior"]["tE"][1], 25.0, 4.0 * best["errors"]["tE"].as_f64().unwrap());
    assert!(best.get("d").or(best.get("topology")).is_none() && best["t_ref"] == best["t0"]);
    let physical = &best["physical"];
    assert!(physical["total_mass"]["median"].is_number() && physical["distance"]["median"].is_number());
    assert!(physical["secondary_mass"].is_null() && physical["separation"].is_null());
    assert!(read(best["chain"].as_str().unwrap()).contains("source simulated,blend simulated,chi2,weight"));
    assert!(read("solutions.tex").contains("as a single lens") && !read("solutions.tex").contains("M_2"));
    assert!(
        read("vbmicrolensing.json").contains("PSPLLightCurve") && read("mulensmodel.json").contains("t_E")
    );
    assert!(read("report.html").contains("Posterior, from"));
    assert!(!result["files"].as_array().unwrap().contains(&"map-posterior.png".into()));
    assert_eq!(submitted_solutions(&result)[0]["model_type"], "1S1L");
}

#[test]
fn a_binary_source_is_a_full_result() {
    let (result, read) = written(analysis_of(&model_of(&[&HOST, &SECOND_SOURCE], PLACE)));
    let best = &result["solutions"][0];
    assert_eq!(result["kind"], "binary_source");
    assert_near(&best["flux_ratio"], 0.1, 4.0 * best["errors"]["flux_ratio"].as_f64().unwrap());
    assert_eq!(best["flux_ratios"]["unnamed"], best["flux_ratio"]);
    assert!(
        best["physical"]["total_mass"]["median"].is_number() && read("solutions.tex").contains("$t_{0,2}$")
    );
    let exported: Value = serde_json::from_str(&read("mulensmodel.json")).unwrap();
    assert_eq!(exported[0]["flux_ratios"]["simulated"], best["flux_ratio"]);
    let submitted = &submitted_solutions(&result)[0];
    let [first, second] = ["F0_S1", "F0_S2"].map(|name| submitted["parameters"][name].as_f64().unwrap());
    assert_eq!(submitted["model_type"], "2S1L");
    assert_near(&best["flux_ratio"], second / first, 1e-12);
    assert_near(&best["fluxes"][0]["source"], first + second, 1e-9);
}

#[test]
fn a_moving_model_leads_everywhere_and_states_its_t_ref() {
    let slow = [("tE", 120.0), ("t_ref", 5490.5)];
    let (result, read) = written(analysis_of(&model_of(&[&slow, &HOST, &PARALLAX], PLACE)));
    let best = &result["solutions"][0];
    assert_eq!((&best["model_name"], &best["t_ref"]), (&"single lens with parallax".into(), &5490.5.into()));
    assert!(best["physical"]["pi_E"]["value"].is_number());
    assert!(read("solutions.tex").contains(r"$t_\mathrm{ref}$ & $5490.5$"));
    assert!(read("report.html").contains("a single lens with parallax</span>"));
    assert!(read("report.html").contains("t_ref</td><td>5490.5"));
    let effect = &result["effects"][0];
    assert_eq!(
        (&effect["is_detected"], &effect["solutions"][0]["chain"]),
        (&true.into(), &"chain-1.csv".into())
    );
    assert!(!result["files"].to_string().contains("parallax"));
    let submitted = &submitted_solutions(&result)[0];
    assert_eq!(submitted["higher_order_effects"][0], "parallax");
    // In 2010, TT was 66.184 s ahead of UTC. The Sun lies within 4 light seconds of the barycentre.
    let seconds = (submitted["t_ref"].as_f64().unwrap() - 2_455_490.5) * 86_400.0;
    assert!((seconds - 66.184).abs() < 4.0, "{seconds}");
}

#[test]
fn an_effect_that_is_not_listed_has_its_chain_and_is_exported_last() {
    let solutions = analysis_of(&model_of(&[&HOST], PLACE)).solutions.unwrap();
    let (name, limbs) = ("some motion".into(), Vec::new());
    let test = EffectTest { name, chi2_gain: 2.0, evidence_gain: -1.0, is_detected: false, limbs, solutions };
    let (result, read) = written(Analysis { effects: vec![test], ..FITTED.clone() });
    assert_eq!(result["effects"][0]["solutions"][0]["chain"], "chain-some-motion-1.csv");
    assert!(read("chain-some-motion-1.csv").starts_with("t0,"));
    let exported = read("vbmicrolensing.json");
    assert!(exported.find("solution 1").unwrap() < exported.find("some motion 1").unwrap());
}

#[test]
fn what_is_no_microlensing_has_no_solutions() {
    let mut analysis = FITTED.clone();
    analysis.verdict.kind = Kind::NotMicrolensing;
    let (result, _) = written(analysis);
    assert_eq!(result["solutions"], Value::Array(vec![]));
    assert!(
        ["chain-", "solutions.", "mulensmodel"]
            .iter()
            .all(|stem| !result["files"].to_string().contains(stem))
    );
}

#[test]
fn other_codes_get_their_own_units_and_epochs() {
    let model = binary_with(
        &[&PARALLAX[..], &[("dd_dt", 0.5), ("dalpha_dt", 1.0)]].concat(),
        "18:05:16.35 -00:53:42",
    );
    let (mulens, vbm) = (mulensmodel::converted(&model).unwrap(), vbmicrolensing::converted(&model).unwrap());
    assert_eq!(mulens["coords"], "18:05:16.350 -00:53:42.000");
    for (key, value) in [("t_0", 2_455_503.6), ("alpha", 96.2569), ("dalpha_dt", 57.2958), ("pi_E_E", -0.2)] {
        assert_near(&mulens["parameters"][key], value, 1e-4);
    }
    // t0 is a tenth of a year after t_ref.
    for (index, value) in [(0, 1.27f64.ln()), (3, 1.78), (7, 0.3), (10, 1.0 / 365.25)] {
        assert_near(&vbm["parameters"][index], value, 1e-9);
    }
    assert_eq!((&mulens["is_exact"], &vbm["is_exact"]), (&true.into(), &false.into()));
}

/// The `magnifications` are what VBMicrolensing 5 gives for this call. MulensModel 3.12 agrees within 1e-4.
fn assert_exported(model: &Model, function: &str, parameters: &[f64], magnifications: [f64; 3]) {
    let entry = vbmicrolensing::converted(model).unwrap();
    assert_eq!((&entry["function"], &entry["is_exact"]), (&function.into(), &true.into()));
    assert_eq!(entry["parameters"].as_array().unwrap().len(), parameters.len());
    for (index, expected) in parameters.iter().enumerate() {
        assert_near(&entry["parameters"][index], *expected, 1e-6 * expected.abs());
    }
    for (found, expected) in
        model.magnifications(&[5480.0, 5500.0, 5520.0]).unwrap().iter().zip(magnifications)
    {
        assert_near(&(*found).into(), expected, 1e-3 * expected);
    }
}

#[test]
fn a_keplerian_orbit_is_exported_exactly() {
    let model =
        binary_with(&[&PARALLAX[..], &[("dd_dt", 0.5), ("dalpha_dt", 1.0), ("dz_dt", 0.8)]].concat(), PLACE);
    let at_t0 = [0.238_038_63, -2.525_728_6, 0.1, 1.776_120_9, -5.809_143, 3.303_217, 5503.6, 0.3, -0.2];
    let parameters = [&at_t0[..], &[1.018_474e-3, 2.531_464e-3, 1.905_119e-3]].concat();
    assert_exported(&model, "BinaryLightCurveOrbital", &parameters, [1.422_350, 3.427_584, 1.789_899]);
    for (key, value) in [("ds_z_dt", 0.8), ("dalpha_dt", -57.2958), ("t_0_kep", 2_455_467.075)] {
        assert_near(&mulensmodel::converted(&model).unwrap()["parameters"][key], value, 1e-4);
    }
}

#[test]
fn two_sources_are_exported_together_and_each_alone() {
    let mut model = model_of(&[&HOST, &SECOND_SOURCE, &PARALLAX], PLACE);
    let parameters = [25f64.ln(), 0.1f64.ln(), 0.3, -0.05, 5500.0, 5510.0, 0.3, -0.2];
    assert_exported(&model, "BinSourceLightCurveParallax", &parameters, [1.440_227, 2.958_623, 1.648_996]);
    model.set("rho_2", 0.02).unwrap();
    let (mulens, vbm) = (mulensmodel::converted(&model).unwrap(), vbmicrolensing::converted(&model).unwrap());
    assert_eq!((&vbm["is_exact"], &vbm["sources"][1]["is_exact"]), (&false.into(), &true.into()));
    assert_eq!(vbm["sources"][1]["function"], "ESPLLightCurveParallax");
    assert!(mulens["parameters"]["rho_2"] == 0.02 && mulens["parameters"].get("rho_1").is_none());
}

#[test]
fn a_declination_just_south_of_the_equator_keeps_its_sign_for_vbmicrolensing() {
    let model = binary_with(&PARALLAX, "18:00:00 -00:30:00");
    assert_eq!(vbmicrolensing::converted(&model).unwrap()["coordinates"], "18:00:00.000 -0.50000000:00:00");
    assert_eq!(mulensmodel::converted(&model).unwrap()["coords"], "18:00:00.000 -00:30:00.000");
}
