//! Files in the layouts of services, with invented values.

use caustica::photometry::{Dataset, Event, Point, Scale, list_events, load_event};
use serde_json::{Value, json};

use crate::support::*;

fn case(path: &str, given: Value) -> Event {
    load_event(&[data("cases").join(path)], &options(given)).unwrap_or_else(|error| panic!("{error}"))
}

#[test]
fn every_case_reads_as_expected() {
    let expected: Value =
        serde_json::from_slice(&std::fs::read(data("cases/expected.json")).unwrap()).unwrap();
    let cases =
        Vec::from_iter(expected.as_object().unwrap().iter().filter(|(_, own)| own["n_points"].is_number()));
    assert_eq!(cases.len(), 23);
    for (name, expected) in cases {
        let event = case(expected["load"].as_str().unwrap(), json!({}));
        let largest = event.datasets.iter().rev().max_by_key(|own| own.points.len()).unwrap();
        let brightest = largest.points.iter().max_by(|a, b| a.flux.total_cmp(&b.flux)).unwrap();
        let first = event.datasets.iter().map(|own| own.points[0].time).fold(f64::MAX, f64::min);
        for (key, value) in [
            ("n_points", event.n_points() as f64),
            ("n_datasets", event.datasets.len() as f64),
            ("first_time", first),
            ("brightest_time", brightest.time),
        ] {
            // That is more than any heliocentric correction.
            assert!(
                (value - expected[key].as_f64().unwrap()).abs() < 0.01,
                "{name}: {key} is {value}; {:?}",
                event.notes
            );
        }
    }
}

#[test]
fn what_is_dropped_or_assumed_is_noted() {
    for (path, words) in [
        ("kmt-v-pysis/KMTC01_V.pysis", "changed the sign"),
        ("ztf-irsa/lightcurve.csv", "4 rows with a flag in \"catflags\""),
        ("gaia-alerts/Gaia22zzz.csv", "they are assumed"),
        ("gaia-dr3-epochs/epoch_photometry.csv", "Gaia G, Gaia RP: seen from L2"),
        ("asas-sn-limits/light_curve.csv", "5 rows with a limit"),
        ("moa-alert/phot-gb9-R-4-990001.dat", "2 rows with no date"),
        ("rubin-diasource/diasource.csv", "from JD (TAI) to HJD (UTC)"),
        ("ogle-ews-folder-map", "map.dat"),
        ("ogle-ews-folder-map", "fchart.fts: passed over"),
        ("roman-challenge/one_event.parquet", "equatorial J2000, in au from the barycentre"),
    ] {
        assert_noted(&case(path, json!({})), words);
    }
}

#[test]
fn the_magnitude_of_a_negative_difference_is_a_negative_flux() {
    let event = read("jd,magpsf,sigmapsf,fid,isdiffpos\n2458000.25,17,0.01,2,t\n2458001.5,19.5,0.1,2,f\n");
    assert_points(&event, &[POINTS[0], [8001.5, -10.0, POINTS[1][2]]]);
    assert!(
        matches!(&event.datasets[..], [Dataset { scale: Scale::Flux, band: Some(band), .. }] if band == "r")
    );
}

#[test]
fn forced_photometry_is_brought_to_one_zero_point() {
    let header = " index, filter, infobitssci, zpdiff, jd, forcediffimflux, forcediffimfluxunc\n";
    let event = read(format!("{header}0 ZTF_g 0 27 2458000.25 500 10\n1 ZTF_g 0 24.5 2458001.5 50 1\n"));
    assert_points(&event, &[[8000.25, 5.0, 0.1], [8001.5, 5.0, 0.1]]);
}

#[test]
fn several_events_are_listed_and_never_merged() {
    let path = data("cases/roman-challenge/three_events.parquet");
    let all = list_events(&path, &options(json!({}))).unwrap();
    assert_eq!(all, ["RMDC26_990002", "RMDC26_990003", "RMDC26_990004"]);
    assert_says(
        load_event(&[path], &options(json!({}))).unwrap_err(),
        &["3 events", &all.join(", "), "--event"],
    );
    let chosen = case("roman-challenge/three_events.parquet", json!({ "event": "rmdc26_990003" }));
    assert!(chosen.name == all[1] && (11..=12).contains(&chosen.n_points()), "{chosen}");

    let text = "name,hjd,mag,err\na,8000,12,0.1\nb,8000.25,17,0.01\nb,8001.5,19.5,0.1\na,8002,12,0.1\n";
    assert_points(&read_with(text, json!({ "event": "b" })), &POINTS);
    assert_says(refusal(text, json!({ "event": "c" })), &["no event \"c\"", "a, b"]);
    assert_eq!(names(&read_with(text, json!({ "columns": "dataset=name" }))), ["a", "b"]);

    let export = |name: &str| {
        Event::new(name, vec![Dataset::new("x", Scale::Flux, vec![Point::new(8e3, 1.0, 1.0); 2])]).to_csv()
    };
    assert_says(refusal(export("a") + export("b").split_once('\n').unwrap().1, json!({})), &["2 events"]);
}

#[test]
fn a_stars_several_numbers_are_one_event_and_its_neighbours_another() {
    let rows =
        |oid: u32, band: &str, dec: f64| format!("{oid},2458000.5,18,0.1,0,{band},270,{dec}\n").repeat(2);
    let own = format!(
        "oid,hjd,mag,magerr,catflags,filtercode,ra,dec\n{}{}",
        rows(1, "zg", -20.0),
        rows(2, "zr", -20.0001)
    );
    assert_eq!(names(&read(&own)), ["ZTF g", "ZTF r"]);
    assert_says(refusal(own + rows(3, "zr", -20.002).as_str(), json!({})), &["2 events: 1, 3"]);
}

#[test]
fn a_services_file_that_a_spreadsheet_has_saved_reads_the_same() {
    let original = |path: &str| std::fs::read_to_string(data("cases").join(path)).unwrap();
    let (ztf, gaia) = (original("ztf-irsa/lightcurve.csv"), original("gaia-dr3-epochs/epoch_photometry.csv"));
    for (text, saved) in [
        (&ztf, ztf.replace(",32768,", ",\"32,768\",")),
        (&gaia, gaia.replace("_id", " Id").replace("_over_", " Over ").replace("_by_", " By ")),
        (&gaia, format!("{gaia}Total,1,,2,3,4,5,6,,,7,8\n")),
    ] {
        assert!(*text != saved && read(saved).datasets == read(text).datasets);
    }
    let mixed = "HJD;mag;mag_err;flux;flux_err\n8000,25;16.095;0,09;1,32;0,11\n";
    assert_says(refusal(mixed, json!({})), &["\"16.095\" in column 2"]);
}

#[test]
fn stars_are_told_apart_under_any_usual_heading() {
    for (header, rest) in
        [("oid,hjd,mag,err", ""), ("Star Name,hjd,mag,err", ""), ("oid,jd,magpsf,sigmapsf,ra,dec", ",270,-2")]
    {
        let rows = ["0", "0", "1", "1"].map(|own| {
            format!("star{own},2458000.5,18,0.1{rest}{}\n", if rest.is_empty() { "" } else { own })
        });
        assert_says(refusal(format!("{header}\n{}", rows.concat()), json!({})), &["2 events: star0, star1"]);
    }
    assert_noted(
        &read("hjd,mag,err,ra,dec\n8000,18,0.1,270,-20\n8001,18,0.1,271,-20\n"),
        "are they of one star?",
    );
}

#[test]
fn a_missions_own_dates_and_zero_points_are_known() {
    for text in [
        "BTJD,mag,err\n1000.25,17,0.01\n1001.5,19.5,0.1\n",
        "BKJD,mag,err\n3167.25,17,0.01\n3168.5,19.5,0.1\n",
        "TimeG,FG,e_FG\n2802.75,100,0.92103404\n2804,10,0.92103404\n",
        "mjd,flux,fluxerr,zp,zpsys\n57999.75,1000,9.2103404,24.5,ab\n58001,1000,92.103404,27,ab\n",
    ] {
        assert_points(&read(text), &POINTS);
    }
    assert_says(refusal("hjd,flux [mJy],flux_err [uJy]\n8000,1.5,20\n", json!({})), &["different units"]);
}
