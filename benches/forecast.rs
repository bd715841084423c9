//! How often the forecast of `caustica fit` holds the true exit, for simulated events cut off inside a caustic, and
//! how much sooner `--from` brings it up to date than a new search does.

mod median;
#[expect(dead_code, reason = "the events' labels are for the benchmark of recovery")]
mod simulated;

use median::median;
use simulated::Simulated;
use simulated::fit::{Fitted, fit_in, trials};

/// Events are cut off, in turn, after these shares of their time inside.
const CUTS: [f64; 2] = [0.4, 0.8];

/// The earlier fit of an update lacks this many points.
const NEW_POINTS: usize = 4;

/// A step in the seed that keeps the cadence, the outliers and the cut.
const ANOTHER: u64 = 12_000_000;

struct Outcome {
    /// The 5th, 50th and 95th percentiles of the time inside, over the true one. Absent if there was no forecast.
    shares: Option<[f64; 3]>,
    seconds: f64,
}

impl Outcome {
    fn new(fitted: &Fitted, truth: &Simulated) -> Self {
        let (t_in, t_out) = (truth.crossing.t_in, truth.crossing.t_out);
        let times: Option<[f64; 3]> = serde_json::from_value(fitted.json["forecast"]["t_out"].clone()).ok();
        Self {
            shares: times.map(|times| times.map(|time| (time - t_in) / (t_out - t_in))),
            seconds: fitted.seconds,
        }
    }

    fn holds(&self) -> bool {
        self.shares.is_some_and(|[early, _, late]| (early..late).contains(&1.0))
    }

    fn describe(&self) -> String {
        format!("{} {:.3?} {:.1} s", if self.holds() { "ok  " } else { "MISS" }, self.shares, self.seconds)
    }
}

struct Trial {
    cut: f64,
    searched: Outcome,
    /// Absent unless the earlier fit had a forecast of its own.
    updated: Option<Outcome>,
}

fn trial(seed: u64, with_update: bool) -> Trial {
    let truth = Simulated::new(seed);
    // Outliers alternate with the seed, so the cuts go in pairs.
    let (crossing, cut) = (truth.crossing, CUTS[(seed / 2 % 2) as usize]);
    let until = |time: f64| truth.event.keep_times(0.0, time).expect("there are earlier points");
    let points = truth.event.datasets.iter().flat_map(|dataset| &dataset.points);
    let now = crossing.t_in + cut * (crossing.t_out - crossing.t_in);
    let mut inside: Vec<f64> =
        points.map(|point| point.time).filter(|time| (crossing.t_in..now).contains(time)).collect();
    inside.sort_by(f64::total_cmp);
    // Nobody asks for a forecast before there is a point inside, so another event takes this one's place.
    if inside.is_empty() {
        return trial(seed + ANOTHER, with_update);
    }
    let event = until(now);
    let folder = tempfile::tempdir().expect("a temporary folder");
    let searched = Outcome::new(&fit_in(folder.path(), &event, &[]), &truth);
    let update = |last: &f64| {
        Outcome::new(&fit_in(folder.path(), &until(last + 1e-7), &["--out", "earlier"]), &truth).shares?;
        Some(Outcome::new(&fit_in(folder.path(), &event, &["--from", "earlier"]), &truth))
    };
    let updated = inside.iter().rev().nth(NEW_POINTS).filter(|_| with_update).and_then(update);
    let remark = updated.as_ref().map_or(String::new(), |own| format!("; updated: {}", own.describe()));
    println!("{seed} cut at {cut}: {}{remark}", searched.describe());
    Trial { cut, searched, updated }
}

fn report<'a>(label: &str, outcomes: impl Iterator<Item = &'a Outcome>) {
    let outcomes: Vec<&Outcome> = outcomes.collect();
    let widths: Vec<f64> =
        outcomes.iter().filter_map(|own| own.shares).map(|[early, _, late]| late - early).collect();
    let held = outcomes.iter().filter(|own| own.holds()).count();
    print!("{label}: {} events, {} forecasts, {held} hold the exit; ", outcomes.len(), widths.len());
    println!("the median width is {:.2} of the time inside", median(widths));
}

fn main() {
    let with_update = std::env::args().any(|argument| argument == "--update");
    let trials = trials(2000, 200, |seed| trial(seed, with_update));
    report("All", trials.iter().map(|trial| &trial.searched));
    for cut in CUTS {
        let chosen = trials.iter().filter(|trial| trial.cut == cut);
        report(&format!("Cut at {cut}"), chosen.map(|trial| &trial.searched));
    }
    if with_update {
        let pairs = || trials.iter().filter_map(|trial| Some([&trial.searched, trial.updated.as_ref()?]));
        report("Updated", pairs().map(|[_, updated]| updated));
        report("The same, searched anew", pairs().map(|[searched, _]| searched));
        let ratios: Vec<f64> =
            pairs().map(|[searched, updated]| searched.seconds / updated.seconds).collect();
        let fast = ratios.iter().filter(|ratio| **ratio >= 5.0).count();
        println!(
            "An update is {:.1} times faster in the median, and over 5 times for {fast}",
            median(ratios)
        );
    }
}
