//! Made-up files, and what must come of them.

use std::fs;
use std::path::{Path, PathBuf};

use caustica::photometry::{Event, ReadError, ReadOptions, load_event};
use serde_json::{Value, json};

/// Under tests/data, whose README says how each file was made.
pub fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name)
}

pub fn options(given: Value) -> ReadOptions {
    serde_json::from_value(given).unwrap()
}

/// The files, in a temporary folder.
pub fn written(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    folder
}

pub fn read_with(bytes: impl AsRef<[u8]>, options: Value) -> Event {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("curve.dat");
    fs::write(&path, bytes).unwrap();
    load_event(&[path], &serde_json::from_value(options).unwrap()).unwrap()
}

pub fn read(bytes: impl AsRef<[u8]>) -> Event {
    read_with(bytes, json!({}))
}

pub fn read_folder(files: &[(&str, &str)]) -> Event {
    let root = tempfile::tempdir().unwrap();
    let folder = root.path().join("ob990001");
    for (name, text) in files {
        fs::create_dir_all(folder.join(name).parent().unwrap()).unwrap();
        fs::write(folder.join(name), text).unwrap();
    }
    load_event(&[folder], &ReadOptions::default()).unwrap()
}

#[track_caller]
pub fn assert_points(event: &Event, expected: &[[f64; 3]]) {
    let points: Vec<_> = event.datasets.iter().flat_map(|dataset| &dataset.points).collect();
    assert_eq!(points.len(), expected.len(), "{event:?}");
    for (point, [time, flux, error]) in points.iter().zip(expected) {
        let gaps = [point.time - time, point.flux / flux - 1.0, point.error / error - 1.0];
        assert!(gaps.iter().all(|gap| gap.abs() < 1e-7), "{event:?}");
    }
}

#[track_caller]
pub fn assert_noted(event: &Event, words: &str) {
    assert!(event.notes.iter().any(|note| note.contains(words)), "{:?}", event.notes);
}

pub fn names(event: &Event) -> Vec<&str> {
    event.datasets.iter().map(|dataset| dataset.name.as_str()).collect()
}

pub const ROWS: &str = "8000.25 17.0 0.01\n8001.5 19.5 0.1\n";
/// `ROWS` in flux: 5 and 2.5 magnitudes above the zero point, with errors of 0.4 ln 10 per magnitude.
pub const POINTS: [[f64; 3]; 2] = [[8000.25, 100.0, 0.92103404], [8001.5, 10.0, 0.92103404]];

pub fn refusal(bytes: impl AsRef<[u8]>, options: Value) -> ReadError {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("curve.dat");
    fs::write(&path, bytes).unwrap();
    load_event(&[path], &serde_json::from_value(options).unwrap()).unwrap_err()
}

#[track_caller]
pub fn assert_says(error: ReadError, words: &[&str]) {
    let message = error.to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message:?} lacks some of {words:?}");
}
