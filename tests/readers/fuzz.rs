//! Damaged copies of every sample, through every parser. The seed is fixed; CAUSTICA_FUZZ sets their number.

use std::fs;
use std::path::{Path, PathBuf};

use caustica::galaxy::Catalogue;
use caustica::photometry::{Columns, Coordinates, Encoding, Observer, ReadOptions, TimeFormat, load_event};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use crate::containers::{gzipped, tarred};
use crate::properties::{SAMPLES, assert_sound};
use crate::support::{ROWS, data};

const DEBRIS: [&str; 26] = [
    "",
    "\n",
    " ",
    "\t",
    ",",
    "|",
    "\"",
    "#",
    "-",
    ".",
    "0",
    "9",
    "99999999999",
    "e308",
    "e-320",
    "nan",
    "inf",
    "é",
    "−",
    "[",
    ":",
    "<",
    ">",
    "*",
    "\0",
    "\u{ff}",
];

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let mut all = Vec::from_iter(fs::read_dir(folder).unwrap().map(|own| own.unwrap().path()));
    all.sort();
    all.into_iter().flat_map(|own| if own.is_dir() { files_in(&own) } else { vec![own] }).collect()
}

fn damaged(sample: &[u8], rng: &mut ChaCha8Rng) -> Vec<u8> {
    let mut bytes = sample.to_vec();
    for _ in 0..rng.random_range(1..6) {
        let start = rng.random_range(0..=bytes.len());
        let span = start..bytes.len().min(start + rng.random_range(0..4_usize).pow(rng.random_range(1..5)));
        match rng.random_range(0..8) {
            // Binary formats get far only while their lengths hold.
            0..3 => bytes[span].iter_mut().take(4).for_each(|byte| *byte = rng.random()),
            3 => bytes[span]
                .iter_mut()
                .filter(|byte| byte.is_ascii_digit())
                .for_each(|byte| *byte = rng.random_range(b'0'..=b'9')),
            4 => drop(bytes.splice(start..start, bytes[span].to_vec())),
            _ => drop(bytes.splice(span, DEBRIS.choose(rng).unwrap().bytes())),
        }
    }
    bytes
}

fn for_each_damaged(samples: &[Vec<u8>], check: impl Fn(Vec<u8>) + Sync) {
    let count = std::env::var("CAUSTICA_FUZZ").map_or(2000, |own| own.parse().unwrap());
    (0..count).into_par_iter().for_each(|seed: usize| {
        check(damaged(&samples[seed % samples.len()], &mut ChaCha8Rng::seed_from_u64(seed as u64)));
    });
}

#[test]
fn a_damaged_file_gives_sound_points_or_an_error() {
    let is_table = |path: &PathBuf| {
        path.extension().is_some_and(|own| !["gif", "jpg", "ps", "json"].iter().any(|it| own == *it))
    };
    let files =
        [files_in(&data("cases")), files_in(&data("containers")), vec![data("horizons.txt")]].concat();
    let mut samples = Vec::from_iter(files.into_iter().filter(is_table).map(|path| fs::read(path).unwrap()));
    samples.extend(SAMPLES.map(|own| own.as_bytes().to_vec()));
    samples.extend([tarred("a.dat", ROWS.as_bytes()), gzipped(&tarred("a.dat", ROWS.as_bytes()))]);
    let vectors = "Center body name: Sun (10)\nOutput units : KM-S\n$$SOE\n2457102.5, A.D. 2015-Mar-21, 1E8, 2E7, 3E6,\n$$EOE\n";
    samples.push(vectors.into());
    for_each_damaged(&samples, |bytes| {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("curve.dat");
        fs::write(&path, bytes).unwrap();
        assert_sound(load_event(&[path], &ReadOptions::default()));
    });
}

#[test]
fn a_damaged_catalogue_gives_stars_or_an_error() {
    let samples = ["besancon-zero-mbol/field.resu", "besancon-m1612/output.dat"]
        .map(|own| fs::read(data("cases").join(own)).unwrap());
    for_each_damaged(&samples, |bytes| {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, bytes).unwrap();
        assert!(Catalogue::read(&file, None).map_or(true, |own| (1..=25).contains(&own.n_stars())));
    });
}

#[test]
fn a_damaged_option_gives_a_sound_value_or_an_error() {
    let samples =
        ["18:05:16.35 -28:53:42.0", "bjd_tdb-2450000", "time=HJD,flux=4,err=5", "-29.0,-70.7", "utf-16le"];
    for_each_damaged(&samples.map(Vec::from), |bytes| {
        let text = String::from_utf8_lossy(&bytes);
        assert!(
            Coordinates::parse(&text).map_or(true, |own| own.ra < 360.0 && own.dec.abs() <= 90.0),
            "{text}"
        );
        let causes =
            [text.parse::<TimeFormat>().err(), text.parse::<Columns>().err(), text.parse::<Encoding>().err()];
        assert!(causes.iter().flatten().all(|cause| !cause.is_empty()));
        assert!(
            !matches!(Observer::named(&text), Ok(Observer::Site { latitude, longitude }) if !(latitude + longitude).is_finite())
        );
    });
}
