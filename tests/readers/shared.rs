//! Published files and reference events, from `../shared`.

use std::fs;
use std::path::{Path, PathBuf};

use caustica::photometry::{Event, ReadOptions, Scale, load_event, magnitude_of};

fn shared(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(path)
}

fn read(paths: &[PathBuf]) -> Event {
    load_event(paths, &ReadOptions::default()).unwrap()
}

#[test]
#[ignore = "reads ../shared"]
fn published_formats() {
    // pySIS is read in flux, so its magnitude holds to the digits printed. Its 0.139613 is the error toward fainter light.
    let of_the_flux = 2.5 / 10_f64.ln() * (1.0 - 10_f64.powf(-0.4 * 0.139613));
    for (file, points, datasets, [time, magnitude, error], digit) in [
        ("KMTA12_I.pysis", 296, 1, [8171.20494, 19.1618, of_the_flux], 1e-4),
        ("MOA_0300089_PLC_007.tbl", 2862, 1, [3659.8457, 17.873, 0.718], 1e-7),
        ("ob190033-OGLE.dat", 1055, 1, [5260.89328, 15.656, 0.004], 1e-7),
        ("dbf1.txt", 4300, 7, [7443.24824, 19.55, 0.141], 1e-7),
    ] {
        let event = read(&[shared("formats").join(file)]);
        assert_eq!((event.n_points(), event.datasets.len()), (points, datasets), "{file}");
        let first = event.datasets[0].points[0];
        let gaps = [first.time - time, magnitude_of(first.flux) - magnitude, first.magnitude_error() - error];
        assert!(gaps.iter().all(|gap| gap.abs() < digit), "{file}: {first:?}");
    }
}

#[test]
#[ignore = "reads ../shared"]
fn ogle_parameters_name_and_place_the_event() {
    let parameters = shared("formats/params.dat");
    let event = read(&[shared("events/ob250582/phot.dat"), parameters.clone()]);
    assert_eq!((event.name.as_str(), event.n_points()), ("OGLE-2025-BLG-0582", 3597));
    let position = event.coordinates.unwrap();
    assert!((position.ra - 270.324375).hypot(position.dec + 28.259694) < 1e-6);
    assert!(load_event(&[parameters], &ReadOptions::default()).is_err());
}

#[test]
#[ignore = "reads ../shared"]
fn every_event_has_all_its_points_around_its_peak() {
    let folders: Vec<_> =
        fs::read_dir(shared("events")).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(folders.len() >= 17);
    for folder in folders {
        let truth = fs::read_to_string(folder.join("truth.json")).unwrap();
        let truth: serde_json::Value = serde_json::from_str(&truth).unwrap();
        let event = read(&[folder]);
        assert_eq!(truth["n_points"], event.n_points(), "{event}");
        let [t0, t_e] = ["t0", "tE"].map(|key| truth[key].as_f64().unwrap());
        for dataset in &event.datasets {
            assert!(dataset.points.iter().any(|point| (point.time - t0).abs() < 2.0 * t_e), "{event}");
            assert_eq!(dataset.scale == Scale::Flux, dataset.name == "MOA Custom R", "{event}");
        }
    }
}
