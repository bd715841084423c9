//! How often the forecast of `caustica fit` holds the true exit, for simulated events cut off inside a caustic.

#[expect(dead_code, reason = "the events' labels are for the benchmark of recovery")]
mod simulated;

use simulated::Simulated;
use simulated::fit::{fit, median, trials};

/// Events are cut off, in turn, after these shares of their time inside.
const CUTS: [f64; 2] = [0.4, 0.8];

struct Trial {
    cut: f64,
    /// The width of the 90% interval over the time inside. Absent if there was no forecast.
    width: Option<f64>,
    holds: bool,
}

fn trial(seed: u64) -> Trial {
    let truth = Simulated::new(seed);
    // Outliers alternate with the seed, so the cuts go in pairs.
    let (crossing, cut) = (truth.crossing, CUTS[(seed / 2 % 2) as usize]);
    let duration = crossing.t_out - crossing.t_in;
    let fitted =
        fit(&truth.event.keep_times(0.0, crossing.t_in + cut * duration).expect("there are earlier points"));
    let forecast: Option<[f64; 3]> = serde_json::from_value(fitted.json["forecast"]["t_out"].clone()).ok();
    let shares = forecast.map(|times| times.map(|time| (time - crossing.t_in) / duration));
    let holds = shares.is_some_and(|[early, _, late]| (early..late).contains(&1.0));
    println!(
        "{seed} cut at {cut}: {} {shares:.3?} {:.1} s {}",
        if holds { "ok  " } else { "MISS" },
        fitted.seconds,
        fitted.json["status"]
    );
    Trial { cut, width: shares.map(|[early, _, late]| late - early), holds }
}

fn main() {
    let trials = trials(2000, 52, trial);
    let report = |label: String, chosen: Vec<&Trial>| {
        let widths: Vec<f64> = chosen.iter().filter_map(|trial| trial.width).collect();
        let held = chosen.iter().filter(|trial| trial.holds).count();
        print!("{label}: {} events, {} forecasts, {held} hold the exit; ", chosen.len(), widths.len());
        println!("the median width is {:.2} of the time inside", median(widths));
    };
    report("All".into(), trials.iter().collect());
    for cut in CUTS {
        report(format!("Cut at {cut}"), trials.iter().filter(|trial| trial.cut == cut).collect());
    }
}
