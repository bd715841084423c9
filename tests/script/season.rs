//! `caustica season`.

use crate::fit::observatory;
use crate::support::{Folder, in_project};

/// With a folder `events` of a file that is no photometry, a single lens, a binary and a README.
pub fn season() -> Folder {
    let folder = observatory();
    let (binary, single) = (folder.read("binary.csv"), folder.read("single.dat"));
    let folder = folder.with("events/=bad.dat", "no numbers").with("events/README.md", "Simulated events.");
    folder.with("events/a single.dat", &single).with("events/binary/data.csv", &binary)
}

/// The event, status and d of each row.
pub fn summary(folder: &Folder, out: &str) -> Vec<[String; 3]> {
    let rows = csv::Reader::from_path(folder.path(out).join("summary.csv")).unwrap().into_records();
    rows.map(|row| [0, 1, 5].map(|column| row.as_ref().unwrap()[column].chars().take(12).collect())).collect()
}

#[test]
fn a_season_goes_on_past_a_bad_event_and_fits_only_what_is_missing() {
    let folder = season();
    let command = ["season", "events", "--recipe", "small.rhai", "--raw"];
    assert_eq!(folder.run(&[&command[..], &["--shard", "2/3"]].concat()).status, Some(0));
    assert!(folder.run(&["status", "caustica-events"]).out.starts_with("1 of 3 events"));

    let ran = folder.run(&command);
    assert!(
        ran.status == Some(1) && ran.out.lines().count() == 3 && !ran.err.contains("a single.dat"),
        "{ran:?}"
    );
    let rows = summary(&folder, "caustica-events");
    assert_eq!(rows[..2], [["'=bad.dat", "error", ""], ["a single.dat", "no_crossing", ""]]);
    assert!(
        rows[2][..2] == ["binary", "good"] && (rows[2][2].parse::<f64>().unwrap() - 1.22).abs() < 0.05,
        "{rows:?}"
    );

    assert!(folder.read("caustica-events/summary.csv").contains(",single_lens,single lens,"));
    let page = folder.read("caustica-events/season.html");
    assert!(["1. binary", "2. a single.dat", "3. =bad.dat"].iter().all(|text| page.contains(text)), "{page}");
    assert!(page.contains("events/a%20single%2Edat/light-curve.png"));
    assert!(folder.path("caustica-events/events/a single.dat/light-curve.png").exists());

    std::fs::remove_file(folder.path("events/=bad.dat")).unwrap();
    assert_eq!(folder.run(&command).status, Some(0));
    assert!(folder.run(&command[..4]).err.contains("raw is true there and false here"));

    let folder = folder.with("events/a single.dat", "5500 18 0.01\n5501 17.9 0.01\n");
    assert_eq!(folder.run(&command).status, Some(1));
    assert_eq!(summary(&folder, "caustica-events")[0][1], "error");
}

#[test]
fn a_season_takes_every_event_of_one_file() {
    let folder = observatory();
    let rows = |name: &str| {
        folder.read("single.dat").lines().map(|row| format!("{name} {row}\n")).collect::<String>()
    };
    let table = format!("event hjd mag err\n{}{}", rows("first"), rows("../second"));
    let folder = folder.with("all.txt", &table);
    assert_eq!(folder.run(&["season", "all.txt", "--out", "out"]).status, Some(0));
    let rows = summary(&folder, "out");
    assert!(rows[0][0] == "first" && rows[1][0].starts_with("second-") && rows.len() == 2, "{rows:?}");
    assert!(rows.iter().all(|row| row[1] == "no_crossing"), "{rows:?}");
}

#[test]
fn a_parquet_file_is_parted_once_and_each_part_reads_as_its_event() {
    let (folder, table) = (Folder::new(), in_project("tests/data/interleaved.parquet"));
    let table = table.to_str().unwrap();
    folder.run(&["season", table, "--out", "out", "--shard", "1/3", "--budget", "0.01"]);
    let states = Vec::from_iter(folder.path("out/data/interleaved.parquet").read_dir().unwrap());
    assert_eq!(states.len(), 1);
    for (place, name) in ["b \"2\"", "a", "c"].iter().enumerate() {
        let part = states[0].as_ref().unwrap().path().join(format!("{place}/interleaved.csv.gz"));
        let [part, whole] = [part.to_str().unwrap(), table]
            .map(|file| folder.eval(&format!("load_event({file:?}, #{{ event: {name:?} }}).to_csv()")));
        assert!(part == whole && part.lines().count() == 1 + 39, "{part}\n{whole}");
    }
}
