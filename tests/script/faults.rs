//! Small simulated events that are easily got wrong, each a folder of `tests/data/faults`.

use serde_json::Value;

use crate::fit::parsed;
use crate::support::{Folder, assert_near, binary, finish, in_project, numbers};

const BULGE: [&str; 2] = ["--coordinates", "17:55:00 -29:30:00"];

/// The result of `caustica fit`.
pub fn fitted(case: &str, flags: &[&str]) -> Value {
    let event = in_project("tests/data/faults").join(case);
    let ran =
        Folder::new().run(&[&["fit", event.to_str().unwrap(), "--json", "--out", "out"], flags].concat());
    assert!(matches!(ran.status, Some(0 | 3 | 4)), "{ran:?}");
    parsed(&ran.out)
}

/// The case's script throws if its answer is wrong.
pub fn assert_script_holds(case: &str) {
    let ran = finish(binary(&in_project("tests/data/faults").join(case), &["run", "try.rhai"]), "");
    assert_eq!(ran.status, Some(0), "{ran:?}");
}

/// The first solution, which must be of this kind and need no second mass.
pub fn one_mass<'a>(result: &'a Value, kind: &str) -> &'a Value {
    assert_eq!([&result["kind"], &result["status"]], [kind, "no_crossing"], "{}", result["verdict"]);
    &result["solutions"][0]
}

pub fn assert_share_off(value: &Value, expected: f64, share: f64) {
    assert_near(value, expected, share * expected);
}

pub fn assert_within_errors(solution: &Value, name: &str, truth: f64, errors: f64) {
    let [low, median, high] = numbers(&solution["posterior"][name])[..] else { panic!("{solution}") };
    let error = if truth > median { high - median } else { median - low };
    assert!((truth - median).abs() < errors * error, "{name} is {median} +- {error}, not {truth}");
}

#[test]
fn a_darkened_source_in_no_named_band_biases_no_binary_lens() {
    let best = &fitted("darkened-binary", &[])["solutions"][0];
    assert_within_errors(best, "rho", 0.01, 3.0);
    assert_within_errors(best, "q", 0.08, 3.0);
}

#[test]
fn a_single_lens_that_crosses_a_darkened_source_is_no_binary() {
    assert_within_errors(one_mass(&fitted("darkened-single-lens", &[]), "single_lens"), "rho", 0.03, 4.0);
}

#[test]
fn the_flag_limb_darkens_a_single_lenss_source() {
    let result = fitted("single-lens-limb", &["--limb", "0.6"]);
    let best = one_mass(&result, "single_lens");
    assert_share_off(&best["tE"], 14.27, 0.04);
    assert_share_off(&best["rho"], 0.02157, 0.04);
}

#[test]
fn a_timescale_may_be_minutes() {
    assert_share_off(&one_mass(&fitted("short-timescale", &[]), "single_lens")["tE"], 0.0092, 0.25);
}

#[test]
fn two_sources_may_differ_in_colour() {
    assert_share_off(&one_mass(&fitted("source-colours", &[]), "binary_source")["tE"], 27.97, 0.04);
}

#[test]
fn a_fit_with_no_blend_keeps_none_in_its_residuals() {
    assert_script_holds("fixed-blend-residuals");
}

#[test]
fn errors_are_rescaled_about_a_single_lens() {
    assert_script_holds("treat-single-lens");
}

#[test]
fn the_first_solution_has_the_parallax_that_it_needs() {
    let best = &fitted("parallax-leads", &BULGE)["solutions"][0];
    assert_near(&best["piEE"], 0.2, 0.1);
    assert_within_errors(best, "tE", 60.0, 3.5);
}

#[test]
fn parallax_without_a_position_is_named_and_is_not_good() {
    let result = fitted("parallax-without-position", &[]);
    let said = format!("{} {}", result["verdict"]["text"], result["warnings"]);
    assert!(said.contains("parallax") && result["status"] != "good", "{said}");
}

#[test]
fn a_large_parallax_gives_a_brown_dwarf() {
    let result = fitted("large-parallax", &[&BULGE[..], &["--theta-star", "3,0.2"]].concat());
    let leading = result["solutions"].as_array().unwrap().iter().take(2);
    let masses =
        Vec::from_iter(leading.map(|solution| solution["physical"]["total_mass"]["median"].as_f64()));
    assert!(masses.iter().flatten().any(|mass| (0.03..0.15).contains(mass)), "{masses:?}");
}

#[test]
fn errors_are_rescaled_about_the_lens_in_orbit() {
    let result = fitted("orbit-errors", &[]);
    assert!(result["solutions"][0]["dalpha_dt"].is_number(), "{}", result["verdict"]);
    // A wide lens fits too, if a wander takes up what it misses.
    assert_near(&result["solutions"][0]["d"], 0.92, 0.05);
    for dataset in result["treatment"].as_array().unwrap() {
        assert!((0.85..1.2).contains(&dataset["factor"].as_f64().unwrap()), "{dataset}");
    }
}

#[test]
fn files_that_are_easily_misread_give_the_right_values() {
    let cases = [
        "horizons-delta-t",
        "kmt-pysis-faint",
        "ztf-forced-two-fields",
        "ztf-corrected-mags",
        "rjd-dates",
        "aavso-partial-hjd",
        "many-telescopes",
        "quoted-name",
    ];
    cases.into_iter().for_each(assert_script_holds);
}
