//! The posterior over the (d, q) plane, from the solutions' samples.

use super::bof_map::{BOUNDARY, topology_boundaries};
use super::samples::{REGIONS, density};
use crate::plot::draw::{Axis, Colour, Dot, Figure, Frame, Key, Panel, Sign, Symbol};
use crate::search::{Solution, Solutions};

/// Solutions with this share of the evidence get a panel of their own, up to the second number of them.
const ENLARGED_SHARE: f64 = 0.01;
const MOST_ENLARGED: usize = 3;
const MOST_MARKED: usize = 8;

/// The dots that all solutions share by their evidence.
const DOTS: f64 = 1500.0;

/// The plane that is shown at least.
const SEPARATIONS: [f64; 2] = [0.5, 2.0];
const MASS_RATIOS: [f64; 2] = [1e-3, 1.0];

fn peak(solution: &Solution) -> [f64; 2] {
    ["d", "q"].map(|name| solution.model.get(name).unwrap_or(f64::NAN))
}

fn dots(solution: &Solution) -> Vec<[f64; 2]> {
    let Some(samples) = &solution.samples else { return Vec::new() };
    let place = |row| Some([samples.value(row, "d")?, samples.value(row, "q")?]);
    samples.evenly((DOTS * solution.share) as usize).filter_map(place).collect()
}

fn enlarged(frame: Frame, rank: usize, solution: &Solution, is_last: bool) -> Option<Panel> {
    let samples = solution.samples.as_ref()?;
    let axis = |name: &str, peak: f64| {
        let ends = [0.002, 0.998].into_iter().filter_map(|share| samples.quantile(name, share));
        Axis::linear(ends.chain([peak])).padded(0.12).compact()
    };
    let [d, q] = peak(solution);
    let (x, y) = (axis("d", d).labelled(if is_last { "separation d" } else { "" }), axis("q", q));
    let (field, mut bands) =
        density([&x, &y], [&samples.column("d")?, &samples.column("q")?], &samples.weights());
    let colour = Colour::nth(rank - 1);
    bands.iter_mut().zip(REGIONS).for_each(|(band, (_, paleness))| band.colour = colour.paler(paleness));
    let mut panel = Panel::new(frame, x, y).titled(&format!("solution {rank}"));
    panel.contours(field, &bands);
    panel.symbol([d, q], Symbol::Diamond(Colour::PAPER));
    Some(panel)
}

/// All solutions on the whole plane, and beside it the 68.3% and 95.4% regions of those that matter.
pub fn posterior_map(solutions: &Solutions) -> Figure {
    let binaries = solutions.all().iter().filter(|solution| solution.model.lens().is_some());
    let marked: Vec<(usize, &Solution)> = (1..).zip(binaries).take(MOST_MARKED).collect();
    let mut chosen = marked.clone();
    chosen.retain(|(_, own)| own.share >= ENLARGED_SHARE && own.samples.is_some());
    chosen.truncate(MOST_ENLARGED);
    let places = || marked.iter().flat_map(|(_, own)| dots(own).into_iter().chain([peak(own)]));
    let x = Axis::log(places().map(|[d, _]| d).chain(SEPARATIONS)).padded(0.05).labelled("separation d");
    let y = Axis::log(places().map(|[_, q]| q).chain(MASS_RATIOS)).padded(0.05).labelled("mass ratio q");
    let frame =
        Frame { left: 86.0, top: 26.0, width: if chosen.is_empty() { 890.0 } else { 530.0 }, height: 480.0 };
    let mut whole = Panel::new(frame, x, y.clone()).in_terminal(0, 15);
    topology_boundaries(&mut whole, &y);
    let mut legend =
        Vec::from_iter(marked.is_empty().then(|| Key::new(Sign::Blank, "no solution has two masses")));
    for &(rank, own) in &marked {
        let colour = if own.share >= ENLARGED_SHARE { Colour::nth(rank - 1) } else { Colour::PAPER };
        whole.dots(dots(own).into_iter().map(|at| Dot::new(at, 0.0, colour.paler(0.3))), 1.2);
        whole.label(peak(own), &rank.to_string());
        let key =
            Key::new(Sign::Symbol(Symbol::Diamond(colour)), &format!("{rank}: {:.0}%", 100.0 * own.share));
        legend.extend((own.share >= ENLARGED_SHARE).then_some(key));
    }
    for &(rank, own) in marked.iter().rev() {
        let colour = if own.share >= ENLARGED_SHARE { Colour::nth(rank - 1) } else { Colour::PAPER };
        whole.symbol(peak(own), Symbol::Diamond(colour));
    }
    let lesser = marked.iter().any(|(_, own)| own.share < ENLARGED_SHARE);
    legend.extend(lesser.then(|| Key::new(Sign::Symbol(Symbol::Diamond(Colour::PAPER)), "under 1%")));
    legend.push(Key::new(Sign::Line(BOUNDARY), "close | resonant | wide"));
    let pitch = (frame.height + 56.0) / chosen.len().max(1) as f64;
    let beside = chosen.iter().enumerate().filter_map(|(index, &(rank, own))| {
        let frame =
            Frame { left: 700.0, top: frame.top + pitch * index as f64, width: 276.0, height: pitch - 56.0 };
        enlarged(frame, rank, own, index + 1 == chosen.len())
    });
    Figure::new("Posterior over d and q", [whole].into_iter().chain(beside).collect(), legend)
}
