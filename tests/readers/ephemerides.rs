//! The many ways to write where a spacecraft was.

use caustica::photometry::{Event, Observer, load_event};
use serde_json::{Value, json};

use crate::support::*;

const CURVE: &str = "HJD,mag,err\n7105.5,17,0.01\n";

/// From the Earth, in au and ecliptic coordinates, as the table of points has it.
fn place(event: &Event) -> Vec<f64> {
    let table = event.to_csv();
    table.trim_end().rsplit_once("space ").unwrap().1.split(' ').map(|it| it.parse().unwrap()).collect()
}

#[track_caller]
fn assert_placed(event: &Event, expected: [f64; 3]) {
    assert!(place(event).iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6), "{:?}", place(event));
    assert_eq!(place(&read(event.to_csv())), place(event));
}

fn days(record: impl Fn(f64) -> String) -> String {
    (0..12).map(|day| record(2_457_100.5 + f64::from(day)) + "\n").collect()
}

fn vectors(heading: &str, record: &str) -> String {
    let rows = days(|date| record.replace("DATE", &date.to_string()));
    format!(
        "Target body name: Spitzer (-79)\nCenter body name: Earth (399)\nOutput units: AU-D\n\
         Reference frame: Ecliptic of J2000.0\n{heading}\n****\n$$SOE\n{rows}$$EOE\n"
    )
}

#[test]
fn vectors_are_found_by_their_names() {
    let layouts = [
        ("JDTDB, Calendar Date (TDB), delta-T, X, Y, Z,", "DATE, A.D. 2015-Mar-19, 67.1, 0.5, -0.25, 0.125,"),
        (
            "JDTDB, Calendar Date (TDB), VX, VY, VZ, X, Y, Z,",
            "DATE, A.D. 2015-Mar-19, 1, 2, 3, 0.5, -0.25, 0.125,",
        ),
        (
            "JDTDB\n X Y Z\n VX VY VZ",
            "DATE = A.D. 2015-Mar-19 delta-T= 67.1\n X = 0.5 Y =-0.25 Z = 0.125\n VX= 1 VY= 2 VZ= 3",
        ),
        ("JDTDB\n X Y Z\n VX VY VZ", "DATE = A.D. 2015-Mar-19\n 0.5 -0.25 0.125\n 1 2 3"),
    ];
    for (heading, record) in layouts {
        assert_placed(
            &read_folder(&[("spitzer.csv", CURVE), ("h.txt", &vectors(heading, record))]),
            [0.5, -0.25, 0.125],
        );
    }
    let speeds = vectors("JDTDB\n VX VY VZ", "DATE = A.D. 2015-Mar-19\n VX= 1 VY= 2 VZ= 3");
    assert_says(refusal(speeds, json!({})), &["X, Y and Z"]);
}

#[test]
fn a_plain_table_of_date_position_and_distance_is_an_ephemeris() {
    // At 7105.5 it is at the summer solstice, which is the ecliptic's y.
    let row = |date: f64| format!("{date} {} 23.43928 1.5", 90.0 + (date - 2_457_105.5));
    let reordered = |date: f64| format!("1.5,{date},23.43928,{}", 90.0 + (date - 2_457_105.5));
    for text in [days(row), format!("distance,JD,Dec,RA\n{}", days(reordered))] {
        assert_placed(&read_folder(&[("spitzer.csv", CURVE), ("Spitzer_2015.txt", &text)]), [0.0, 1.5, 0.0]);
        let folder = written(&[("space.csv", CURVE), ("path.txt", &text)]);
        let given = json!({ "observers": { "space": folder.path().join("path.txt") } });
        assert_placed(
            &load_event(&[folder.path().join("space.csv")], &options(given)).unwrap(),
            [0.0, 1.5, 0.0],
        );
    }
    let smooth_curve = days(|date| format!("{date} {} 0.01 1.5", 18.0 + 0.01 * (date - 2_457_100.5)));
    assert_eq!(read(smooth_curve).n_points(), 12);
}

#[test]
fn positions_from_the_earth_need_their_axes() {
    let table = |x: &str| format!("HJD,mag,err,{x},obs_y,obs_z\n7105.5,17,0.01,0,0.01,0\n");
    let with = |axes: Value| read_with(table("obs_x"), json!({ "axes": axes }));
    assert_says(refusal(table("obs_x"), json!({})), &["--axes equatorial"]);
    assert_placed(&with(json!("ecliptic")), [0.0, 0.01, 0.0]);
    assert_placed(&read(table("obs_x [au ecliptic]")), [0.0, 0.01, 0.0]);
    assert_placed(&with(json!("equatorial")), [0.0, 0.009_174_821, -0.003_977_770]);
}

#[test]
fn the_roman_challenge_is_seen_from_l2() {
    let event = read("name,bjd,filt,flux_uJy,flux_err_uJy,saturation_flag\na,2461450.5,F146,20,0.1,0\n");
    assert_eq!((names(&event), &event.datasets[0].observer), (vec!["Roman"], &Observer::L2));
    assert_eq!(read(event.to_csv()).datasets, event.datasets);
}
