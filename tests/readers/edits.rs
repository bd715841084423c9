//! Coordinates, and the changes made to photometry once it is read.

use caustica::photometry::{Coordinates, DataError, Dataset, Event, Scale, csv_text};

fn event() -> Event {
    let flux = Dataset::from_arrays("f", Scale::Flux, &[1.0, 1.5, 5.0], &[10.0, 20.0, 7.0], &[1.0, 2.0, 3.0]);
    let magnitude = Dataset::from_arrays("m", Scale::Magnitude, &[2_450_009.0], &[17.0], &[0.03]);
    Event::new("made up", vec![flux.unwrap(), magnitude.unwrap()])
}

#[test]
fn coordinates_in_each_notation() {
    for text in ["18:06:00 -00:30:00", "18h06m00s −00d30m00s", "18 06 00, -0 30 0", "271.5 -0.5"] {
        let position = Coordinates::parse(text).unwrap();
        assert!((position.ra - 271.5).hypot(position.dec + 0.5) < 1e-12, "{text}");
    }
    for text in ["", "18:06", "24:00:00 0:0:0", "18:60:00 0:0:0", "10 91", "nan 0", "18.5:0:0 0:0:0"] {
        assert!(Coordinates::parse(text).is_err(), "{text}");
    }
}

#[test]
fn bins_are_weighted_by_inverse_variance() {
    let points = event().datasets[0].bin(1.0).unwrap().points;
    assert_eq!(points.len(), 2);
    let gaps = [points[0].time - 1.1, points[0].flux - 12.0, points[0].error - 0.8f64.sqrt()];
    assert!(gaps.iter().all(|gap| gap.abs() < 1e-12), "{points:?}");
}

#[test]
fn the_floor_is_added_in_quadrature_before_the_factor() {
    let rescaled = event().datasets[1].rescale_errors(2.0, 0.04).unwrap();
    assert!((rescaled.points[0].magnitude_error() - 0.1).abs() < 1e-12);
}

#[test]
fn cuts_include_their_ends_and_drop_empty_datasets() {
    let kept = event().keep_times(1.5, 2_450_005.0).unwrap();
    assert_eq!((kept.n_points(), kept.datasets.len()), (2, 1));
    assert_eq!(event().mask_times(1.5, 5.0).unwrap().n_points(), 2);
    assert_eq!(event().select(&["m"]).unwrap().n_points(), 1);
    assert_eq!(event().with_dataset(kept.datasets[0].clone()).unwrap().n_points(), 3);
}

#[test]
fn senseless_edits_are_refused() {
    let event = event();
    assert!(matches!(event.keep_times(5.0, 1.0), Err(DataError::TimeRange { .. })));
    assert!(matches!(event.keep_times(f64::NAN, 1.0), Err(DataError::TimeRange { .. })));
    assert!(matches!(event.keep_times(20.0, 30.0), Err(DataError::Empty(_))));
    assert!(matches!(event.bin(0.0), Err(DataError::OutOfRange { .. })));
    assert!(matches!(event.rescale_errors(1e300, 0.0), Err(DataError::OutOfRange { .. })));
    assert!(matches!(event.rescale_errors(1.0, 0.01), Err(DataError::FloorOnFlux(_))));
    assert!(matches!(event.select(&["x"]), Err(DataError::UnknownDataset { .. })));
    let with_errors = |errors: &[f64]| Dataset::from_arrays("a", Scale::Flux, &[1.0], &[1.0], errors);
    assert!(matches!(with_errors(&[]), Err(DataError::Lengths { .. })));
    assert!(matches!(with_errors(&[0.0]), Err(DataError::BadPoint { index: 0, .. })));
}

#[test]
fn names_cannot_become_formulae() {
    assert_eq!(["=1+1", " @a", "'a", "OGLE"].map(csv_text), ["'=1+1", "' @a", "''a", "OGLE"]);
}
