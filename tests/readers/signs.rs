//! Difference flux with its sign reversed, in simulated events.

use caustica::photometry::{Event, load_event};
use serde_json::{Value, json};

use crate::support::*;

fn magnification(time: f64) -> f64 {
    let u = f64::hypot(0.01, (time - 8000.0) / 20.0);
    (u * u + 2.0) / (u * (u * u + 4.0).sqrt())
}

fn survey(step: f64) -> String {
    let row = |k: i32| 7960.1 + step * f64::from(k);
    let rows = (0..(80.0 / step) as i32)
        .map(row)
        .map(|time| format!("{time} {} 0.01\n", 20.0 - 2.5 * magnification(time).log10()));
    format!("hjd mag err\n{}", rows.collect::<String>())
}

/// Thirty points, against a reference image that was taken among them.
fn follow_up(from: f64, to: f64, gain: f64) -> String {
    let row = |k: i32| {
        let time = from + (to - from) * f64::from(k) / 29.0;
        format!(
            "{time} {} 20\n",
            gain * (magnification(time) - magnification(from + 0.1)) + 20.0 * f64::from(k * k).sin()
        )
    };
    format!("hjd flux err\n{}", (0..30).map(row).collect::<String>())
}

fn read_all(files: &[(&str, &str)], given: Value) -> Event {
    load_event(&[written(files).path().into()], &options(given)).unwrap()
}

fn rises(event: &Event, name: &str) -> bool {
    let points = &event.dataset(name).unwrap().points;
    points[points.len() - 1].flux > points[0].flux
}

#[test]
fn the_verdict_passes_from_a_survey_through_one_site_to_the_next() {
    // Only the first overlaps the survey's points.
    let [long, upright, reversed] = [
        follow_up(7996.0, 7999.9, -100.0),
        follow_up(7999.2, 7999.9, 100.0),
        follow_up(7999.5, 7999.8, -100.0),
    ];
    let files = [("ogle", &survey(1.0)), ("a", &long), ("b", &upright), ("c", &reversed)]
        .map(|(name, text)| (name, text.to_owned()));
    let files = files.each_ref().map(|(name, text)| (*name, text.as_str()));
    let event = read_all(&files, json!({}));
    assert!(["a", "b", "c"].iter().all(|name| rises(&event, name)), "{:?}", event.notes);
    assert_eq!(event.notes.iter().filter(|note| note.starts_with("Changed the sign")).count(), 2);

    let asked = read_all(&files, json!({ "flip": "b" }));
    assert!(["a", "b", "c"].iter().all(|name| !rises(&asked, name)));
    assert!(rises(&read_all(&files, json!({ "flip": "none" })), "b"));
}

#[test]
fn flux_that_falls_within_a_gap_may_be_an_anomaly_and_is_only_pointed_out() {
    let event = read_all(&[("ogle", &survey(1.0)), ("a", &follow_up(7998.3, 7998.9, -300.0))], json!({}));
    assert!(!rises(&event, "a"));
    assert_noted(&event, "--flip \"a\"");
}

#[test]
fn a_lone_file_is_turned_over_only_if_it_falls_below_zero() {
    let curve = |baseline: f64| {
        let row = |day: i32| {
            format!(
                "{} {} 20\n",
                7800 + day,
                baseline - 900.0 * (magnification(7800.3 + f64::from(day)).min(9.0) - 1.0)
            )
        };
        read(format!("hjd flux err\n{}", (0..400).map(row).collect::<String>())).datasets.remove(0).points
    };
    assert!(curve(0.0)[200].flux > 7000.0);
    assert!(curve(9000.0)[200].flux < curve(9000.0)[0].flux);
}
