//! Files that must be refused, and what the message must say.

use std::fs::{self, File};

use caustica::photometry::{ReadOptions, load_event};
use serde_json::json;

use crate::support::{assert_says, refusal};

#[track_caller]
fn assert_refused(cases: &[(&str, usize, &str)], remedy: &str) {
    for (text, line, cause) in cases {
        assert_says(refusal(text, json!({})), &[&format!("curve.dat, line {line}: "), cause, remedy]);
    }
}

#[test]
fn doubtful_columns() {
    let cases = [
        ("1 8000.1 18.1 0.01\n2 8001.1 18.2 0.01\n", 1, "which column is the time"),
        ("2458000.1 8000.1 18.1 0.01\n2458001.1 8001.1 18.2 0.01\n", 1, "which columns are"),
        ("8000.1 0.01 18.1\n8001.1 0.02 18.2\n", 1, "too large to be the error"),
        ("hjd,mag_a,e_mag_a,mag_b,e_mag_b\n8000.1,18,0.1,19,0.1\n", 1, "either \"mag_a\" or \"mag_b\""),
        ("98 453.9 4050.9 18.9\n99 359.4 4114.3 18.4\n100 288.9 3993.1 19.5\n", 1, "a list of stars"),
        ("time,flux,S/N\n8000.1,1800,90\n", 1, "\"S/N\" is neither"),
        ("# time mag seeing\n8000.1 18.1 0.9\n", 1, "\"seeing\" is neither"),
        ("8000.1 18.1 0.01 A\n8001.1 18.2 0.01 B\n", 1, "column 4 holds text"),
        ("8000,1,18,1,0,01\n8001,1,18,2,0,01\n", 1, "both the columns and the decimals"),
    ];
    assert_refused(&cases, "--columns");
    for (columns, cause) in [("1,2,9", "no column 9"), ("1,2,2", "different columns"), ("a,b,c", "no column")]
    {
        assert_says(refusal("8000.1 18.1 0.01\n", json!({ "columns": columns })), &[cause]);
    }
}

#[test]
fn doubtful_scales() {
    let cases = [
        ("8000.1 1.5 0.01\n8001.1 2.5 0.01\n", 1, "magnitudes or flux"),
        ("time mag err\n8000.1 1800 20\n", 1, "too large for magnitudes"),
    ];
    assert_refused(&cases, "--scale");
    assert_refused(&[("time,mag,err (mmag)\n8000.1,18,2\n", 1, "millimagnitudes")], "convert");
}

#[test]
fn values_that_rise_from_a_baseline_are_not_taken_for_magnitudes() {
    let row = |day: i32| format!("{} {} 0.05\n", 8000 + day, if day < 20 { 15 } else { 20 + day % 3 });
    assert_refused(&[(&(0..26).map(row).collect::<String>(), 1, "magnitudes or flux")], "--scale");
}

#[test]
fn doubtful_dates() {
    let cases = [
        ("hjd mag err\n800.1 18 0.1\n", 2, "800.1 counts from"),
        ("hjd mag err\n58000.1 18 0.1\n", 2, "half a day apart"),
        ("hjd mag err\n9999.1 18 0.1\n1.1 18 0.1\n", 3, "1.1 counts from"),
        ("date mag err\n2019.25 18 0.1\n", 2, "calendar year"),
    ];
    assert_refused(&cases, "--time");
    assert_refused(&[("date mag err\n20190401 18 0.1\n", 2, "not a Julian date")], "--columns");
}

#[test]
fn damaged_rows() {
    let cases = [
        ("8000.1 18.1 0.01\n80O1.1 18.2 0.01\n", 2, "\"80O1.1\" in column 1 is not a number"),
        ("8000.1 18.1 0.01\n8001.1 18,2 0.01\n", 2, "another decimal mark"),
        ("time;flux;err\n8000,1;950;12\n8001,1;1.234;12\n", 3, "thousands separator"),
        ("time mag err\n8000.1 18.1 0\n", 2, "no row is usable"),
    ];
    assert_refused(&cases, "--columns");
    let cases = [
        ("8000 18 0.1 5\n8001 18 0.1 5\n8002 0.1 5\n", 3, "the row has 3 cells"),
        ("time,mag,err\n8000,1,18,1,0,01\n", 2, "the row has 6 cells"),
        ("time mag err\n8000 18 0.1\ntime flux err\n8001 18 0.1\n", 3, "a second, different header"),
        ("site,time,mag,err\n\"La,8000,18,0.1\nSilla\",8001,18,0.1\n", 2, "quoted cell does not end"),
        ("time,flux,err\n8000,180,10\n8001,(18),10\n", 3, "is in brackets"),
        ("date,mag,err\n2019-04-01,18,0.1\n", 2, "a Julian date"),
        ("8000 18 0.1\n8001 18\0 0.1\n", 2, "NUL"),
    ];
    assert_refused(&cases, "");
}

#[test]
fn files_that_are_not_tables() {
    for (bytes, cause) in [
        (&b""[..], "no data"),
        (b"PK\x03\x04", "zip archive cannot be unpacked"),
        (b"PAR1", "Parquet file is damaged"),
        (b"<VOTABLE><TABLE>", "VOTable is damaged"),
        (b"\xfd7zXZ\0", "compressed with xz"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"SIMPLE  =  T", "FITS"),
        (b"\xef\xbb\xbf8000 18 0.1\n\xff", "line 2: this is not valid UTF-8; give --encoding"),
    ] {
        assert_says(refusal(bytes, json!({})), &["curve.dat", cause]);
    }
}

#[test]
fn paths_without_photometry() {
    let folder = tempfile::tempdir().unwrap();
    let load = |paths: &[_]| load_event(paths, &ReadOptions::default()).unwrap_err();
    assert_says(load(&[]), &["no photometry files"]);
    assert_says(load(&[folder.path().into()]), &["folder holds no photometry"]);
    assert_says(load(&[folder.path().join("absent.dat")]), &["absent.dat"]);
    let position = folder.path().join("event.coordinates");
    for (text, cause) in [("18:00:00 -30:00:00", "no photometry"), ("25:00:00 -30:00:00", "right ascension")]
    {
        fs::write(&position, text).unwrap();
        assert_says(load(std::slice::from_ref(&position)), &["event.coordinates", cause]);
    }
}

#[test]
fn limits() {
    let telescopes: String = (0..1001).map(|site| format!("T{site},8000,18,0.1\n").repeat(2)).collect();
    for (text, limit) in [
        ("1".repeat(70_000), "65536 bytes"),
        ("1.5,".repeat(257), "256 columns"),
        ("\n".repeat(10_000_001), "10000000 lines"),
        (format!("site,hjd,mag,err\n{}{telescopes}", "T0,8001,18,0.1\n".repeat(2000)), "limit is 1000"),
        (format!("<VOTABLE>{}", "<RESOURCE>".repeat(100_000)), "nests beyond the limit"),
    ] {
        assert_says(refusal(text, json!({})), &[limit]);
    }
    let folder = tempfile::tempdir().unwrap();
    let sparse = folder.path().join("huge.dat");
    File::create(&sparse).unwrap().set_len((1 << 30) + 1).unwrap();
    assert_says(load_event(&[sparse], &ReadOptions::default()).unwrap_err(), &["1 GiB"]);
}

#[test]
fn bad_options() {
    for (key, value) in [
        ("scale", "lux"),
        ("time", "utc"),
        ("time", "hjd-5"),
        ("encoding", "morse"),
        ("columns", "time,mag"),
        ("columns", "time=1,mag=2,colour=3"),
        ("colums", "1,2,3"),
    ] {
        assert!(serde_json::from_value::<ReadOptions>(json!({ key: value })).is_err(), "{key}: {value}");
    }
}
