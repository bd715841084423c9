//! What holds for any file. The seed is fixed, so every run tries the same ones.

use std::fs;

use caustica::photometry::{Dataset, Event, ReadError, ReadOptions, Scale, load_event};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

fn read(bytes: impl AsRef<[u8]>) -> Result<Event, ReadError> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("curve.dat");
    fs::write(&path, bytes).unwrap();
    load_event(&[path], &ReadOptions::default())
}

/// Time, magnitude and error, unsorted, at distinct times.
fn rows() -> impl Strategy<Value = Vec<[f64; 3]>> {
    let dated = |(day, (fraction, magnitude, error)): (usize, (f64, f64, f64))| {
        [8000.0 + day as f64 + fraction, magnitude, error]
    };
    vec((0.0..0.9, 13.0..21.0, 0.001..0.5), 1..20)
        .prop_map(move |rows| rows.into_iter().enumerate().map(dated).collect::<Vec<_>>())
        .prop_shuffle()
}

pub fn assert_sound(outcome: Result<Event, ReadError>) {
    match outcome {
        Err(error) => assert!(error.to_string().contains("curve.dat")),
        Ok(event) => {
            for Dataset { points, .. } in event.datasets {
                assert!(!points.is_empty() && points.is_sorted_by_key(|point| point.time));
                assert!(points.iter().all(|p| (p.time + p.flux + p.error).is_finite() && p.error > 0.0));
            }
        }
    }
}

pub const SAMPLES: [&str; 4] = [
    "8000.1 18.1 0.01\n8001.1 18.2 0.02\n8002.1 18.3 0.03\n",
    "Site;HJD;flux;err\n\"a\";8000,1;-180,5;10\nb;8001,1;95;12\n",
    "event,ra,dec,dataset,band,limb,given_as,HJD-2450000,flux,flux_err\ne,270,-30,a,I,0.5,flux,8000,1,1\n",
    "Byte-by-byte Description\n--------\nBytes\n--------\n1-4 I4 d HJD a\n6-7 I2 mag mag b\n\
     9-11 F3.1 mag e_mag c\n--------\n8000 18 0.1\n",
];
const DEBRIS: [&str; 18] =
    ["", "\n", " ", "\t", ",", ";", "\"", "#", "-", ".", "9", "e308", "e-320", "nan", "é", "−", "[", ":"];

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(2012),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_table_reads_the_same_however_it_is_saved(
        mut rows in rows(),
        order in Just(vec![0usize, 1, 2]).prop_shuffle(),
        (separator, decimal) in select(vec![(",", "."), (" ", "."), ("\t", "."), ("\t", ","), (";", ",")]),
        (time_name, offset) in select(vec![("HJD", 0.0), ("hjd", 2_450_000.0), ("MJD", 49_999.5)]),
        ending in select(vec!["\n", "\r\n", "\r", "\n\n"]),
        title in select(vec!["", "\u{feff}", "Season of 2017\n"]),
        is_utf16: bool,
    ) {
        let line = |cells: [String; 3]| {
            order.iter().map(|&column| cells[column].as_str()).collect::<Vec<_>>().join(separator) + ending
        };
        let mut text = title.to_owned() + line([time_name, "Mag", "mag_err"].map(String::from)).as_str();
        for &[time, magnitude, error] in &rows {
            text += &line([time + offset, magnitude, error].map(|x| x.to_string().replace('.', decimal)));
        }
        let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        let event = read(if is_utf16 { utf16 } else { text.into_bytes() })?;

        rows.sort_by(|a, b| a[0].total_cmp(&b[0]));
        prop_assert_eq!(event.n_points(), rows.len());
        for (point, [time, magnitude, error]) in event.datasets[0].points.iter().zip(rows) {
            prop_assert!((point.time - time).abs() < 1e-8);
            prop_assert!((22.0 - 2.5 * point.flux.log10() - magnitude).abs() < 1e-10);
            prop_assert!((1.085_736_204_758 * point.error / point.flux - error).abs() < 1e-10);
        }
    }

    #[test]
    fn an_export_reads_back_exactly(
        rows in rows(),
        name in "[a-zé=@'\",; #-]{1,8}",
        scale in select(vec![Scale::Flux, Scale::Magnitude]),
        limb in proptest::option::of(0.0..1.0),
    ) {
        let [times, values, errors] = [0, 1, 2].map(|at| rows.iter().map(|row| row[at]).collect::<Vec<_>>());
        let dataset = Dataset::from_arrays(&name, scale, &times, &values, &errors)?;
        let event = Event::new(&name, vec![Dataset { limb, band: Some(name.clone()), ..dataset }]);
        prop_assert_eq!(read(event.to_csv())?, event);
    }

    #[test]
    fn a_damaged_file_gives_sound_points_or_an_error(
        sample in select(&SAMPLES[..]),
        edits in vec((any::<Index>(), 0..3usize, select(&DEBRIS[..])), 1..5),
    ) {
        let mut bytes = sample.as_bytes().to_vec();
        for (place, length, debris) in edits {
            let start = place.index(bytes.len());
            bytes.splice(start..bytes.len().min(start + length), debris.bytes());
        }
        assert_sound(read(bytes));
    }

    #[test]
    fn any_bytes_give_sound_points_or_an_error(bytes in vec(9u8.., 0..200)) {
        assert_sound(read(bytes));
    }
}
