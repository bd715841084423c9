//! How much of a fit cannot be spread over a job array, in CPU time on one thread. It needs Linux.
//!
//!     cargo bench --bench serial_share [-- paper]
//!
//! Each task is timed as it is recorded in a folder. The times on many cores follow from those, with the tasks dealt
//! out as shards deal them, and leave out the wait in the queue.

use std::collections::HashMap;
use std::error::Error;
use std::sync::{Arc, Mutex};

use caustica::model::{Simulation, kains_table_1};
use caustica::photometry::Event;
use caustica::prior::Prior;
use caustica::search::{Control, Grid, Ledger, LogRange, Refinement, Scout, Settings, Strategy, search};
use caustica::store::Folder;

type Outcome<T> = Result<T, Box<dyn Error + Send + Sync>>;

/// The jobs after the submission, each of which first goes over what is stored.
const JOBS: f64 = 4.0;

/// The seconds that this thread has spent on a core.
fn cpu_seconds() -> f64 {
    let text = std::fs::read_to_string("/proc/thread-self/schedstat").expect("Linux's scheduler statistics");
    1e-9 * text.split(' ').next().and_then(|word| word.parse::<f64>().ok()).expect("nanoseconds")
}

#[derive(Default)]
struct Laps {
    latest: f64,
    /// The tasks of each stage that shards share.
    stages: Vec<(String, Vec<f64>)>,
}

struct Stopwatch {
    folder: Folder,
    laps: Mutex<Laps>,
}

impl Ledger for Stopwatch {
    fn recall(&self, stage: &str, total: usize) -> Result<HashMap<usize, Vec<u8>>, String> {
        let recalled = self.folder.recall(stage, total);
        let mut laps = self.laps.lock().unwrap();
        // The two arrays take the first two such stages. Those of an extended grid beyond them fall to the last job.
        if (stage.starts_with("boxes") || stage.starts_with("chains")) && laps.stages.len() < 2 {
            laps.stages.push((stage.into(), Vec::new()));
        }
        laps.latest = cpu_seconds();
        recalled
    }

    fn record(&self, stage: &str, index: usize, bytes: &[u8]) -> Result<(), String> {
        self.folder.record(stage, index, bytes)?;
        let (mut laps, now) = (self.laps.lock().unwrap(), cpu_seconds());
        let lap = now - std::mem::replace(&mut laps.latest, now);
        laps.stages.iter_mut().filter(|(name, _)| name == stage).for_each(|(_, tasks)| tasks.push(lap));
        Ok(())
    }
}

fn slowest_shard(tasks: &[f64], shards: usize) -> f64 {
    (0..shards).map(|shard| tasks.iter().skip(shard).step_by(shards).sum()).fold(0.0, f64::max)
}

fn measure(name: &str, event: &Event, change: impl FnOnce(&mut Settings)) -> Outcome<()> {
    let scratch = tempfile::tempdir()?;
    let watch = Arc::new(Stopwatch { folder: Folder::new(scratch.path())?, laps: Mutex::default() });
    let control = Control { ledger: Some(watch.clone()), ..Control::default() };

    let start = cpu_seconds();
    let crossings = Scout::default().run(event, &control)?.crossings.ok_or("no crossing")?;
    let mut settings = Settings::new(crossings, Prior::galactic(None, None)?);
    change(&mut settings);
    let run = search(event, &settings, &control)?;
    run.refine(&Refinement::default(), &control)?;
    let whole = cpu_seconds() - start;
    search(event, &settings, &watch.folder.recording(&control))?;
    let replay = cpu_seconds() - start - whole;

    let stages = &watch.laps.lock().unwrap().stages;
    let serial = whole - stages.iter().flat_map(|(_, tasks)| tasks).sum::<f64>();
    let speedup = |cores: usize| {
        let shards = [cores, cores.min(settings.strategy.max_chains)];
        let shared: f64 =
            stages.iter().zip(shards).map(|((_, tasks), shards)| slowest_shard(tasks, shards)).sum();
        whole / (serial + JOBS * replay + shared)
    };
    let (boxes, share) = (run.boxes().len(), 100.0 * serial / whole);
    println!(
        "{name:32}{boxes:8}{whole:9.1}{serial:9.1}{share:8.1}%{replay:9.2}{:9.1}{:9.1}",
        speedup(100),
        speedup(1000)
    );
    Ok(())
}

fn main() -> Outcome<()> {
    rayon::ThreadPoolBuilder::new().num_threads(1).build()?.install(|| {
        let event = Simulation::default().run(&kains_table_1()?)?;
        let fine = Grid::logarithmic(
            LogRange { from: 0.35, to: 3.5, count: 50 },
            LogRange { from: 1e-4, to: 1.0, count: 50 },
        )?;
        println!("{:32}   boxes    CPU s   serial    share   replay    x 100  x 1,000", "search");
        measure("default", &event, |_| {})?;
        measure("50 x 50 nodes", &event, |settings| (settings.grid, settings.extend) = (fine, false))?;
        if std::env::args().any(|word| word == "paper") {
            measure("the paper's strategy", &event, |settings| settings.strategy = Strategy::kains2012())?;
        }
        Ok(())
    })
}
