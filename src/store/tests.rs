use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use proptest::prelude::*;

use super::{Folder, StoreError, files, load_run, record};
use crate::anomaly::CrossingTimes;
use crate::kains::{Grid, LogRange, Plan, Run, Settings, Start, search};
use crate::model::{Simulation, kains_table_1};
use crate::photometry::Event;
use crate::prior::{Factor, Hook, Prior};
use crate::tasks::{Control, fingerprint};
use crate::testing::seeded;

fn small_search() -> (Event, Settings) {
    let model = kains_table_1().unwrap();
    let event = Simulation { n_points: 80, ..Simulation::default() }.run(&model).unwrap();
    let truth = model.crossings().unwrap()[0];
    let times = CrossingTimes::new(truth.t_in, truth.t_out, Some(truth.dt_cc)).unwrap();
    let mut settings = Settings::new(times, Prior::new(Factor::Flat));
    let only = |value| LogRange { from: value, to: value, count: 1 };
    settings.grid = Grid::logarithmic(only(1.22), only(0.08)).unwrap();
    (settings.extend, settings.strategy.max_chains) = (false, 2);
    (settings.sampler.burn_in, settings.sampler.min_steps, settings.sampler.max_steps) = (50, 100, 100);
    (event, settings)
}

fn digest(run: &Run) -> u64 {
    fingerprint(&(run.record(), run.event(), run.settings()))
}

fn search_in(path: &Path, (event, settings): &(Event, Settings)) -> Result<Run, StoreError> {
    Folder::new(path)?.search(event, settings, &Control::default())
}

fn files_under(path: &Path) -> Vec<(PathBuf, Vec<u8>)> {
    let mut paths = files::list(path).unwrap();
    paths.sort();
    let within =
        |path: PathBuf| fs::read(&path).map_or_else(|_| files_under(&path), |it| vec![(path.clone(), it)]);
    paths.into_iter().flat_map(within).collect()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_cut_log_gives_just_its_whole_records(
        payloads in prop::collection::vec(prop::collection::vec(any::<u8>(), 0..40), 1..6),
        share in 0.0..1.0,
        zeros in 0..50_usize,
    ) {
        let frames: Vec<Vec<u8>> = payloads.iter().enumerate().map(|(at, own)| record::frame(at, own)).collect();
        let mut log = frames.concat();
        log.truncate((share * log.len() as f64) as usize);
        // What a file system can leave after a loss of power.
        log.extend(vec![0; zeros]);
        let whole = (0..frames.len()).take_while(|&last| log.starts_with(&frames[..=last].concat()));
        let expected: Vec<(usize, &[u8])> = whole.map(|index| (index, &payloads[index][..])).collect();
        prop_assert_eq!(record::records(&log).collect::<Vec<_>>(), expected);
    }

    #[test]
    fn a_flipped_bit_never_gives_a_wrong_record(bit in 0..8 * 23_usize) {
        let mut log = [record::frame(0, b"one"), record::frame(1, b"two")].concat();
        log[bit / 8] ^= 1 << (bit % 8);
        let is_in_length = (12..20).contains(&(bit / 8));
        let found: Vec<_> = record::records(&log).collect();
        prop_assert!(found == [(1, &b"two"[..])] || (is_in_length && found.is_empty()));
    }
}

#[test]
fn a_stored_run_is_the_run_in_memory_even_after_damage() {
    let (scratch, inputs) = (tempfile::tempdir().unwrap(), small_search());
    let path = scratch.path();
    let expected = digest(&search(&inputs.0, &inputs.1, &Control::default()).unwrap());
    assert_eq!(digest(&search_in(path, &inputs).unwrap()), expected);
    assert_eq!(digest(&load_run(path).unwrap()), expected);

    for (file, bytes) in files_under(path).iter().filter(|(file, _)| file.extension() != Some("ron".as_ref()))
    {
        fs::write(file, &bytes[..bytes.len() * 2 / 3]).unwrap();
    }
    assert!(matches!(load_run(path), Err(StoreError::Damaged { .. })));
    assert_eq!(digest(&search_in(path, &inputs).unwrap()), expected);
    assert_eq!(digest(&load_run(path).unwrap()), expected);

    let settings = fs::read_to_string(path.join("settings.ron")).unwrap();
    fs::write(path.join("settings.ron"), settings.replace("seed: 1", "seed: 2")).unwrap();
    assert!(load_run(path).unwrap_err().to_string().contains("has changed"));
}

#[test]
fn a_resumed_search_repeats_no_finished_task() {
    let (scratch, (event, settings)) = (tempfile::tempdir().unwrap(), small_search());
    let folder = Folder::new(scratch.path()).unwrap();
    folder.search_shard(&event, &settings, "2/3".parse().unwrap(), &Control::default()).unwrap();
    assert!(matches!(load_run(scratch.path()), Err(StoreError::Unfinished(_))));
    let boxes = &folder.tallies().unwrap()[0];
    assert!(boxes.done.len() == (boxes.total + 1) / 3 && boxes.done.iter().all(|index| index % 3 == 1));

    search_in(scratch.path(), &(event, settings)).unwrap();
    let logs = files_under(&scratch.path().join("tasks"));
    let written: usize = logs.iter().map(|(_, bytes)| record::records(bytes).count()).sum();
    assert_eq!(written, folder.tallies().unwrap().iter().map(|tally| tally.total).sum::<usize>());
}

#[test]
fn other_inputs_are_refused_by_name_and_change_nothing() {
    let (scratch, inputs) = (tempfile::tempdir().unwrap(), small_search());
    search_in(scratch.path(), &inputs).unwrap();
    let before = files_under(scratch.path());
    type Change = fn(&mut Event, &mut Settings);
    let changes: [(Change, &str); 8] = [
        (|_, settings| settings.seed = 7, "other settings: seed is 1 there and 7 here"),
        (|_, settings| settings.sampler.burn_in = 60, "sampler.burn_in is 50 there and 60 here"),
        (|_, settings| settings.grid = Grid::default(), "grid has 1 items there and 196 here"),
        (|_, settings| settings.prior = Prior::galactic(None, None).unwrap(), "prior.factor"),
        (|event, _| _ = event.datasets[0].points.pop(), "80 points are there and 79 here"),
        (|event, _| event.datasets[0].points[3].error *= 1.0 + 1e-15, "the error is"),
        (|event, _| event.datasets[0].limb = Some(0.5), "limb is unset there and 0.5 here"),
        (|event, _| event.datasets[0].name = "B".into(), "[\"simulated\"] there and [\"B\"] here"),
    ];
    for (change, difference) in changes {
        let mut other = inputs.clone();
        change(&mut other.0, &mut other.1);
        let message = search_in(scratch.path(), &other).unwrap_err().to_string();
        assert!(message.contains(difference), "{message}");
    }
    assert!(files_under(scratch.path()) == before);
}

#[test]
fn of_two_searches_that_find_a_folder_free_the_second_is_refused() {
    let (scratch, (event, settings)) = (tempfile::tempdir().unwrap(), small_search());
    let late = Folder::new(scratch.path()).unwrap();
    late.bind(&event, &Settings { seed: 2, ..settings.clone() }).unwrap();
    search_in(scratch.path(), &(event, settings)).unwrap();
    assert!(matches!(late.settle(), Err(StoreError::Mismatch { .. })));
    assert_eq!(load_run(scratch.path()).unwrap().settings().seed, 1);
}

#[test]
fn a_newer_format_and_another_persons_folder_are_left_alone() {
    for (file, text, cause) in [
        ("caustica.ron", "(format: 3, version: \"9.0.0\", more: [1])", "format 3, from caustica 9.0.0"),
        ("data.ron", "mine", "files that caustica did not write"),
    ] {
        let scratch = tempfile::tempdir().unwrap();
        fs::write(scratch.path().join(file), text).unwrap();
        let message = search_in(scratch.path(), &small_search()).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
        assert_eq!(files_under(scratch.path()), [(scratch.path().join(file), text.into())]);
    }
}

#[test]
fn a_search_that_cannot_begin_or_be_stored_leaves_no_folder() {
    let (scratch, (event, settings)) = (tempfile::tempdir().unwrap(), small_search());
    let (path, calls) = (scratch.path().join("run"), Arc::new(AtomicUsize::new(0)));
    let outside = Settings { crossings: CrossingTimes::new(10.0, 20.0, None).unwrap(), ..settings.clone() };
    assert!(matches!(search_in(&path, &(event.clone(), outside)), Err(StoreError::Search(_))));
    let (mut native, counter) = (settings, calls.clone());
    native.strategy.each = Some(Hook::new("my plan", move |_| {
        counter.fetch_add(1, Ordering::Relaxed);
        Ok(Plan::default())
    }));
    assert!(search_in(&path, &(event, native)).unwrap_err().to_string().contains("my plan cannot be stored"));
    assert!(!path.exists() && calls.load(Ordering::Relaxed) == 0);
}

#[test]
fn every_kind_of_start_survives_ron() {
    for start in [Start::Scan, Start::Prior, Start::At([0.25, 1.0])] {
        let plan = Plan { start, ..Plan::default() };
        let text = files::to_ron(&plan, 2).unwrap();
        assert_eq!(files::from_ron::<Plan>(Path::new("plan"), text.as_bytes()).unwrap(), plan);
    }
}

#[test]
fn a_released_search_makes_way_for_another_and_its_tasks_can_be_recalled() {
    let (scratch, inputs) = (tempfile::tempdir().unwrap(), small_search());
    let (path, mut other) = (scratch.path(), inputs.clone());
    other.0 = other.0.rescale_errors(1.1, 0.0).unwrap();
    let stages = || Folder::open(path).unwrap().tallies().unwrap().len();
    let first = digest(&search_in(path, &inputs).unwrap());
    let (count, tasks) = (stages(), files_under(&path.join("tasks")));

    Folder::open(path).unwrap().release_search().unwrap();
    assert_eq!(stages(), 0);
    search_in(path, &other).unwrap();
    assert_eq!(load_run(path).unwrap().event(), &other.0);

    Folder::open(path).unwrap().release_search().unwrap();
    assert_eq!(digest(&search_in(path, &inputs).unwrap()), first);
    assert!(stages() == count && files_under(&path.join("tasks")) == tasks);
}
