//! Time scales, against astropy.

use serde_json::{Value, json};

use crate::support::*;

fn time_read(header: &str, written: &str, given: Value) -> f64 {
    read_with(format!("{header},mag,err\n{written},18,0.1\n"), given).datasets[0].points[0].time
}

#[test]
fn every_clock_is_brought_to_astropys_hjd_within_a_second() {
    let rows = csv::Reader::from_path(data("times.csv"))
        .unwrap()
        .into_deserialize::<(f64, f64, String, String, f64)>();
    let misses = Vec::from_iter(rows.map(|row| {
        let (ra, dec, column, written, hjd) = row.unwrap();
        let seconds = 86_400.0
            * (time_read(&column, &written, json!({ "coordinates": { "ra": ra, "dec": dec } })) - hjd);
        assert!(seconds.abs() < 1.0, "{column} {written} toward {ra}, {dec} is off by {seconds} s");
        seconds.abs()
    }));
    assert_eq!(misses.len(), 288);
    println!("the worst is {:.2} s", misses.into_iter().fold(0.0, f64::max));
}

#[test]
fn the_option_gives_a_clock_to_unlabelled_dates_and_overrules_a_plain_jd() {
    // In June the Earth is some 8 minutes nearer to the bulge than the Sun is.
    let minutes = |header: &str, time: Option<&str>| {
        let given = json!({ "coordinates": { "ra": 270, "dec": -29 }, "time": time });
        (1440.0 * (time_read(header, "2457195.0", given) - 7195.0)).round()
    };
    let archive = "\\STAR_ID = \"a\"\n\\TIME_REFERENCE_FRAME = \"Geocentric JD\"\nJD";
    for (header, time, expected) in [
        ("JD", None, 8.0),
        ("JD", Some("hjd"), 0.0),
        ("JD", Some("short"), 8.0),
        ("time", None, 0.0),
        ("time", Some("jd"), 8.0),
        ("time", Some("bjd"), -1.0),
        ("HJD", Some("jd"), 0.0),
        ("# Times are JD\ntime", None, 8.0),
        ("# All dates in BJD_TDB.\ntime", None, -1.0),
        (archive, None, 0.0),
        (archive, Some("jd"), 8.0),
    ] {
        assert_eq!(minutes(header, time), expected, "{header} {time:?}");
    }
}

#[test]
fn without_a_position_times_stay_and_a_note_says_so() {
    let event = read("JD,mag,err\n2458000.25,17,0.01\n2458001.5,19.5,0.1\n");
    assert_points(&event, &POINTS);
    assert_noted(&event, "--coordinates");
}

#[test]
fn dates_in_single_precision_are_pointed_out() {
    let rows = (0..30).map(|day| format!("{} 18 0.1\n", (2_458_000.0 + 1.37 * f64::from(day)) as f32));
    assert_noted(&read(rows.collect::<String>()), "single precision");
}
