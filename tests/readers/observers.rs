//! Observers, against MulensModel and astropy.

use caustica::lens::{Position, Source};
use caustica::model::{LightCurve, Model, Observations};
use caustica::photometry::{Coordinates, Dataset, Event, Observer, Point, Scale, load_event};
use serde_json::{Value, json};

use crate::support::*;

fn model(north: f64, east: f64) -> Model {
    let lens = [("d", 1.1), ("q", 0.01), ("alpha", 60_f64.to_radians())];
    let path = [("t0", 7205.0), ("u0", 0.1), ("tE", 40.0), ("piEN", north), ("piEE", east)];
    Model::from_values(&[&lens[..], &path].concat(), Some(Coordinates { ra: 270.0, dec: -29.0 })).unwrap()
}

fn seen(model: Model, observer: Observer, times: &[f64]) -> Vec<f64> {
    let points = times.iter().map(|&time| Point::new(time, 1.0, 1.0)).collect();
    let dataset = Dataset { observer, ..Dataset::new("far", Scale::Flux, points) };
    model.as_observed(&Observations::new(&Event::new("", vec![dataset]))).unwrap()
}

fn table<const N: usize>(name: &str) -> Vec<[f64; N]> {
    let rows = csv::Reader::from_path(data(name)).unwrap().into_deserialize::<Vec<f64>>();
    rows.map(|row| row.unwrap().try_into().unwrap()).collect()
}

fn horizons() -> String {
    std::fs::read_to_string(data("horizons.txt")).unwrap()
}

fn loaded(files: &[(&str, &str)], given: Value) -> Event {
    load_event(&[written(files).path().into()], &options(given)).unwrap()
}

const SPITZER: &str = "7200.5 17 0.01\n7210.5 16 0.01\n";

#[test]
fn a_spacecrafts_light_curve_is_mulensmodels() {
    let rows = table::<2>("satellite.csv");
    let times = Vec::from_iter(rows.iter().map(|row| row[0]));
    let observer = Observer::named(data("horizons.txt").to_str().unwrap()).unwrap();
    let (far, near) =
        (seen(model(0.2, -0.3), observer, &times), model(0.2, -0.3).magnifications(&times).unwrap());
    let worst =
        |own: &[f64]| own.iter().zip(&rows).map(|(own, row)| (own / row[1] - 1.0).abs()).fold(0.0, f64::max);
    assert!(worst(&far) < 1e-4 && worst(&near) > 0.5, "{} {}", worst(&far), worst(&near));
}

#[test]
fn a_site_lies_where_astropy_has_it() {
    let model = model(3.0, 2.0);
    let changes = Vec::from_iter(table("site.csv").into_iter().map(|[time, north, east]| {
        let shift = Position::new(3.0, -2.0) * -Position::new(north, east) * model.trajectory.heading();
        let [centre, expected] = [Position::ZERO, shift].map(|own| {
            model.lens().unwrap().magnification(model.position(time) + own, Source::POINT).unwrap()
        });
        [seen(model.clone(), Observer::named("-29.0,-70.7").unwrap(), &[time])[0] - centre, expected - centre]
    }));
    // The change passes through zero twice a day, so its greatest size is the measure.
    let greatest = changes.iter().map(|own| own[1].abs()).fold(0.0, f64::max);
    assert!(changes.iter().all(|[own, expected]| (own - expected).abs() < 0.005 * greatest), "{changes:?}");
}

#[test]
fn vectors_columns_and_l2_agree_on_one_place() {
    // The Earth on 2015 March 21, by astropy, is at these equatorial au from the barycentre; L2 is 1% further out.
    let (time, earth) = (7102.5, [-0.992824, 0.002161, 0.000783]);
    let offset = [-0.009960, 0.000025, 0.000011];
    let vectors = |units: &str, scale: f64| {
        let [x, y, z] = offset.map(|own: f64| own * scale);
        format!(
            "Target body name: Probe\nCenter body name: Earth (399)\nOutput units    : {units}\nReference frame : ICRF\n$$SOE\n\
             2457102.500000000 = A.D. 2015-Mar-21 00:00:00.0000 TDB\n X ={x:E} Y = {y:E} Z ={z:E}\n VX= 1 VY= 2 VZ= 3\n$$EOE\n"
        )
    };
    let [x, y, z] = [0, 1, 2].map(|axis| earth[axis] + offset[axis]);
    let (plain, placed) =
        ("7102.5 17 0.01\n", format!("hjd,mag,err,obs_x,obs_y,obs_z\n7102.5,17,0.01,{x},{y},{z}\n"));
    let magnification = |observer: &Observer| seen(model(0.0, 0.3), observer.clone(), &[time])[0];
    let (at_l2, at_home) = (magnification(&Observer::L2), magnification(&Observer::Earth));
    for files in [
        &[("probe.dat", plain), ("path.txt", &vectors("AU-D", 1.0))][..],
        &[("probe.dat", plain), ("path.txt", &vectors("KM-S", 149_597_870.7))],
        &[("probe.dat", &placed)],
    ] {
        let own = magnification(&loaded(files, json!({})).dataset("probe").unwrap().observer);
        assert!(
            ((own - at_home) / (at_l2 - at_home) - 1.0).abs() < 0.1,
            "{files:?}: {own} {at_l2} {at_home}"
        );
    }
}

#[test]
fn a_spacecraft_without_an_ephemeris_is_left_out_and_the_warning_says_what_to_do() {
    let files = [("ogle.dat", ROWS), ("SPITZER_OB1.dat", SPITZER), ("K2-2016-BLG-0005_cfht.dat", ROWS)];
    let event = loaded(&files, json!({}));
    assert_eq!(names(&event), ["K2-2016-BLG-0005_cfht", "ogle"]);
    assert_noted(&event, "--observer \"SPITZER_OB1=FILE\"");
    assert_eq!(loaded(&files, json!({ "observers": { "spitzer": "earth" } })).datasets.len(), 3);
    assert_noted(&loaded(&files[1..2], json!({})), "fit no parallax");
}

#[test]
fn an_ephemeris_finds_its_dataset_and_must_cover_it() {
    let files = [("ogle.dat", ROWS), ("spitzer.dat", SPITZER), ("results.txt", &horizons())];
    let event = loaded(&files, json!({}));
    assert!(event.datasets.len() == 2 && matches!(event.datasets[1].observer, Observer::Spacecraft(_)));
    let parted = event.parted();
    assert_eq!([names(&parted.nearby), names(&parted.distant.unwrap())], [["ogle"], ["spitzer"]]);
    let load = |files: &[(&str, &str)], given| load_event(&[written(files).path().into()], &options(given));

    assert_says(
        load(&[("spitzer.dat", ROWS), files[2]], json!({})).unwrap_err(),
        &["8000.25", "runs from 7149.8 to 7260.2"],
    );
    assert_says(load(&[files[1], ("cut.txt", &horizons()[..900])], json!({})).unwrap_err(), &["cut short"]);
    let squeezed = horizons().replace("     ", " ");
    assert_says(
        load(&[files[1], ("path.txt", &squeezed)], json!({})).unwrap_err(),
        &["under their headings"],
    );
    assert_says(load(&files, json!({ "observers": { "moa": "L2" } })).unwrap_err(), &["--observer", "moa"]);
    assert_says(load(&files, json!({ "observers": { "ogle": "95,10" } })).unwrap_err(), &["no site"]);
}

#[test]
fn edits_keep_the_observer() {
    let event =
        loaded(&[("ogle.dat", ROWS), ("spitzer.dat", SPITZER), ("results.txt", &horizons())], json!({}));
    let points = event.dataset("spitzer").unwrap().points.clone();
    for edited in [
        event.bin(20.0),
        event.keep_times(7205.0, 9000.0),
        event.rescale_errors(2.0, 0.0),
        event.select(&["spitzer"]),
        event.with_dataset(Dataset::new("spitzer", Scale::Flux, points)),
    ] {
        assert!(edited.unwrap().dataset("spitzer").unwrap().is_distant());
    }
    let mut at_home = event;
    at_home.set_observer("spitzer", Observer::Earth).unwrap();
    assert!(at_home.parted().distant.is_none());
}
