//! Every table is read by its columns' names, and no row or column that matters is lost.

use caustica::photometry::{Condition, Event, Scale, load_event};
use serde_json::json;

use crate::support::*;

fn fault(name: &str) -> Event {
    load_event(&[data("faults").join(name)], &options(json!({}))).unwrap()
}

fn conditions(event: &Event, row: usize) -> [Option<f64>; 3] {
    Condition::ALL.map(|condition| event.datasets[0].points[row].conditions.get(condition))
}

fn rows(count: usize, row: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| row(index) + "\n").collect()
}

#[test]
fn flux_is_read_in_place_of_magnitudes_that_some_rows_lack() {
    assert_eq!(fault("kmt-pysis-faint").n_points(), 600);
    // A reference of 2000 counts, with magnitude 28 for one count.
    let row = |index: usize| {
        let total = 400.0 * index as f64 - 600.0;
        let magnitude = if total > 0.0 { 28.0 - 2.5 * total.log10() } else { 99.999 };
        format!("{} {} 100 {magnitude:.5} 0.1", 8000 + index, 2000.0 - total)
    };
    for header in ["# HJD \\Delta_flux flux_err mag mag_err", "HJD flux flux_err mag mag_err"] {
        let event = read(format!("{header}\n{}", rows(12, row)));
        let (dataset, unit) = (&event.datasets[0], 10f64.powf(-0.4 * 6.0));
        assert_eq!((dataset.scale, dataset.points.len()), (Scale::Magnitude, 12));
        assert!((dataset.points[0].flux / unit + 600.0).abs() < 0.1, "{dataset:?}");
        assert!((dataset.points[0].error / unit - 100.0).abs() < 0.01);
        assert_eq!(read(event.to_csv()).datasets, event.datasets);
    }
}

#[test]
fn each_reference_image_is_a_dataset() {
    let event = fault("ztf-forced-two-fields");
    assert_eq!(names(&event), ["ZTF 1586-3-2", "ZTF 539-11-2"]);
    assert_eq!(event.coordinates.map(|it| (it.ra, it.dec)), Some((290.123456, 15.654321)));
}

#[test]
fn only_a_difference_takes_its_sign_from_another_column() {
    let table = "mjd,magpsf,sigmapsf,magpsf_corr,sigmapsf_corr,isdiffpos\n59301.5,17,0.05,19.5,0.1,-1\n";
    let flux = |options| read_with(table, options).datasets[0].points[0].flux;
    assert!((flux(json!({})) + 100.0).abs() < 1e-9);
    assert!((flux(json!({ "columns": "time=1,mag=4,err=5" })) - 10.0).abs() < 1e-9);
}

#[test]
fn a_date_that_all_rows_have_outranks_a_better_one_that_some_lack() {
    assert_eq!(fault("aavso-partial-hjd").n_points(), 40);
    assert_points(&read("Cmag,Uncertainty,Magnitude,HJD\n12,0.01,17,8000.25\n12,0.1,19.5,8001.5\n"), &POINTS);
    assert_points(&read("MJD,HJD,mag,err\n57999.75,,17,0.01\n58001,2458001.503,19.5,0.1\n"), &POINTS);
}

#[test]
fn reduced_dates_are_no_modified_ones() {
    let table = |name: &str| format!("{name},mag,err\n58000.25,17,0.01\n58001.5,19.5,0.1\n");
    for name in ["RJD", "rjd [d]", "RHJD", "reduced Julian date"] {
        assert_points(&read(table(name)), &POINTS);
    }
    assert_points(&read_with(table("time"), json!({ "time": "rjd" })), &POINTS);
    assert_says(refusal("TJD,mag,err\n2900.5,17,0.01\n2901.5,17,0.01\n", json!({})), &["--time btjd"]);
}

#[test]
fn a_missions_dates_are_told_by_its_cadence() {
    let table = |header: &str, seconds: f64| {
        let row = |index: usize| {
            format!("{},{},3,{index},0", 2900.0 + index as f64 * seconds / 86_400.0, 900 + index)
        };
        format!("{header}\n{}", rows(30, row))
    };
    let first = |event: Event| event.datasets[0].points[0].time;
    let lightkurve = "time,flux,flux_err,cadenceno,quality";
    assert_eq!(first(read(table(lightkurve, 120.0))), 9900.0);
    assert_eq!(first(read(table(lightkurve, 1765.46))), 7733.0);
    assert_says(refusal(table(lightkurve, 5000.0), json!({})), &["--time btjd"]);
    let bare = table("time,flux,flux_err,a,b", 600.0);
    assert_says(refusal(&bare, json!({})), &["--time btjd"]);
    assert_eq!(first(read_with(&bare, json!({ "time": "btjd" }))), 9900.0);
    assert_eq!(first(read_with(&bare, json!({ "time": "short" }))), 2900.0);
}

#[test]
fn a_file_of_tess_gives_its_corrected_flux() {
    let event = load_event(&[data("tess.fits")], &options(json!({}))).unwrap();
    let point = event.datasets[0].points[0];
    assert_eq!((names(&event), event.n_points(), point.flux), (vec!["TESS"], 11, 1200.0));
    assert!((point.time - 9900.0).abs() < 1e-3, "{point:?}");
}

#[test]
fn pan_starrs_detections_are_in_tai_with_numbered_filters() {
    let event = read(
        "objID,obsTime,psfFlux,psfFluxErr,apFlux,apFluxErr,filterID,airMass\n\
         1,55400.5,2e-5,1e-6,3e-5,1e-6,3,1.2\n1,55401.5,4e-5,1e-6,3e-5,1e-6,5,1.3\n",
    );
    assert_eq!(names(&event), ["Pan-STARRS i", "Pan-STARRS y"]);
    assert_points(&event, &[[5401.0, 2e-5, 1e-6], [5402.0, 4e-5, 1e-6]]);
    assert_noted(&event, "JD (TAI)");
    assert_eq!(conditions(&event, 0), [None, None, Some(1.2)]);
}

#[test]
fn telescopes_are_kept_apart_up_to_the_limit() {
    let table = |name: &str, labels: usize| {
        let row = |index: usize| format!("{},18,0.01,T{}", 2_460_000 + index, index % labels);
        format!("HJD,mag,err,{name}\n{}", rows(4 * labels, row))
    };
    for name in ["telescope", "obs"] {
        assert_eq!(read(table(name, 1000)).datasets.len(), 1000);
        assert_says(refusal(table(name, 1001), json!({})), &["the limit is 1000"]);
    }
}

#[test]
fn case_tells_bands_apart_wherever_they_are_named() {
    let table = |role: &str, [a, b]: [&str; 2]| {
        format!("HJD,mag,err,{role}\n8000.25,17,0.01,{a}\n8001.5,19.5,0.1,{b}\n")
    };
    for (role, labels) in [
        ("band", ["I", "i"]),
        ("band", ["RP", "rp"]),
        ("band", ["sdss_I", "sdss_i"]),
        ("dataset", ["LCO I", "LCO i"]),
    ] {
        assert_points(&read(table(role, labels)), &POINTS);
        assert_eq!(read(table(role, labels)).datasets.len(), 2, "{labels:?}");
    }
    let wide = read("HJD,Imag,imag,e_Imag,e_imag\n8000.25,17,19.5,0.01,0.1\n");
    assert_points(&wide, &[POINTS[0], [8000.25, POINTS[1][1], POINTS[1][2]]]);
    let fluxes = table("dataset", ["LCO I", "LCO i"]).replace("mag", "flux");
    assert_points(
        &read_with(fluxes, json!({ "flip": "LCO i" })),
        &[[8000.25, 17.0, 0.01], [8001.5, -19.5, 0.1]],
    );
}

#[test]
fn doubled_quotes_are_one_within_a_quoted_cell_only() {
    let event = read(
        "event,HJD,mag,err,site\n\"a \"\"b\"\"\",8000.25,17,0.01,\"14\"\" x\"\n\"a \"\"b\"\"\",8001.5,19.5,0.1,5\"\" y\n",
    );
    assert_eq!((event.name.as_str(), names(&event)), ("a \"b\"", vec!["14\" x", "5\"\" y"]));
}

#[test]
fn a_flux_and_its_error_share_a_unit() {
    let table = |[a, b]: [&str; 2]| format!("HJD,flux [{a}],flux_err [{b}]\n8000.25,100,1\n");
    for units in
        [["electron / s", "electron / min"], ["ct/s", "ct"], ["1e-17 erg/s", "erg/s"], ["mJy", "uJy"]]
    {
        assert_says(refusal(table(units), json!({})), &["different units"]);
    }
    for units in [["e-/s", "electron / s"], ["ADU", "1 sigma"]] {
        assert_points(&read(table(units)), &[[8000.25, 100.0, 1.0]]);
    }
}

#[test]
fn seeing_sky_and_airmass_are_kept() {
    let numbers = |index: usize| {
        format!("{} {} {}", [4.5, 6.0, 0.0][index % 3], 500 + 70 * (index % 4), [1.25, 1.5][index % 2])
    };
    let table = |measured: fn(usize) -> String| {
        rows(24, |index| format!("{} {} {}", 8000 + index, measured(index), numbers(index)))
    };
    let ogle = table(|index| format!("{} 0.01", 18.0 - 0.01 * index as f64));
    let moa = table(|index| format!("{} 30 B{index}-gb9", 100.0 * (index % 7) as f64 - 150.0));
    let pysis = table(|index| format!("-{} 30 {} 0.1", 100 * index, 18.0 - 0.01 * index as f64));
    for text in [format!("# HJD mag err FWHM sky secz\n{ogle}"), ogle, moa, pysis] {
        let event = read(&text);
        assert_eq!(conditions(&event, 1), [Some(6.0), Some(570.0), Some(1.5)], "{text}");
        assert_eq!(conditions(&event, 2)[0], None);
        assert_eq!(conditions(&event.keep_times(8001.0, 8005.0).unwrap(), 0), conditions(&event, 1));
        assert_eq!(conditions(&event.bin(2.5).unwrap(), 0)[0].map(|it| (4.0 * it).round()), Some(21.0));
        assert_eq!(read(event.to_csv()).datasets, event.datasets);
    }
    let with_counts = rows(24, |index| {
        format!("{} {} 0.01 {} {}", 8000 + index, 18.0 - 0.1 * index as f64, 5 + index, 900 + 9 * index)
    });
    assert_eq!(conditions(&read(with_counts), 0), [None; 3]);
}

#[test]
fn a_header_names_its_dataset_and_a_shared_note_is_made_once() {
    let file =
        |telescope: &str, band: &str| format!("\\TELESCOPE = \"{telescope}\"\n\\FILTER = \"{band}\"\n{ROWS}");
    let texts = [
        file("MOA Telescope (1.8 m)", "I (Johnson)"),
        file("SMARTS", "V"),
        file("SMARTS", "V"),
        file("unknown", "I"),
    ];
    let event = read_folder(&Vec::from_iter(
        ["a.dat", "b.dat", "c.dat", "d.dat"].into_iter().zip(texts.iter().map(String::as_str)),
    ));
    assert_eq!(names(&event), ["MOA I", "SMARTS V", "SMARTS V-2", "d"]);
    assert_eq!(event.notes.iter().filter(|note| note.contains("took column 1")).count(), 1);
    assert_noted(&event, "c.dat and 1 more: took column 1");
}
