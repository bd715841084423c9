//! An event in progress: the light curves that may follow, when the exit may come, and when to look.

use super::aligned::Aligned;
use super::curve::sampled;
use super::highlights::highlights;
use super::light_curve::{BINARY, time_axis};
use super::{Colour, Frame, WIDE};
use crate::plot::draw::{Axis, Figure, Key, Panel, Pen, Sign, Symbol};
use crate::plot::error::{Result, invalid};
use crate::search::{Forecast, Prediction, Solutions};

const MEDIAN: Pen = Pen::solid(Colour::BLUE, 1.6);
const NOW: Pen = Pen::dashed(Colour::GREY, 1.0);
const BINS: usize = 120;

/// `solutions` are those that the forecast was made from.
pub fn forecast(forecast: &Forecast, solutions: &Solutions) -> Result<Figure> {
    let (event, best, band) = (solutions.event(), &solutions.all()[0], &forecast.band);
    let Some(last) = band.last() else { return invalid("the forecast has no band") };
    let data = Aligned::under(&solutions.observations(), Some(&forecast.dataset), event, &best.model, None)?;
    let entry = best.crossing.map_or(forecast.now, |crossing| crossing.t_in.min(forecast.now));
    let times = entry - 0.2 * (last.time - entry)..=last.time;
    let viewpoint = event.datasets[data.reference].viewpoint();
    let past = sampled(
        |times| best.model.magnifications_from(&viewpoint, times),
        &(*times.start()..=forecast.now),
        &highlights(&best.model)?,
    )?;
    let past: Vec<[f64; 2]> = past.into_iter().map(|[time, a]| [time, data.fluxes.at(a)]).collect();
    let y = data.axis(&times, past.iter().map(|point| point[1]).chain(band.iter().flat_map(|own| own.flux)));
    let (pale, frame) = (Colour::BLUE.paler(0.72), Frame { height: 320.0, ..WIDE });

    let mut curve = Panel::new(frame, time_axis(&times).bare(true), y).in_terminal(0, 14);
    let edge = |k: usize| band.iter().map(move |own: &Prediction| [own.time, own.flux[k]]);
    let shown = |[time, flux]: [f64; 2]| [time, data.value(flux)];
    curve.area(edge(0).chain(edge(2).rev()).map(shown), pale);
    curve.line(edge(1).map(shown), MEDIAN);
    data.draw(&mut curve, &times);
    curve.line(past.into_iter().map(shown), BINARY);

    let step = (last.time - forecast.now) / BINS as f64;
    let mut chances = [0.0; BINS];
    for exit in &forecast.exits {
        let bin = chances.get_mut(((exit.t_out - forecast.now) / step) as usize);
        bin.into_iter().for_each(|chance| *chance += exit.weight / step);
    }
    let from_zero =
        |values: Vec<f64>, label| Axis::linear(values.iter().map(|v| 1.15 * v).chain([0.0])).labelled(label);
    let y = from_zero(chances.into(), "exits / day");
    let mut exits = Panel::new(frame.below(6.0, 90.0), time_axis(&times).bare(true), y).in_terminal(1, 4);
    let start = |bin: usize| forecast.now + step * bin as f64;
    let steps = chances
        .iter()
        .enumerate()
        .flat_map(|(bin, &chance)| [[start(bin), chance], [start(bin + 1), chance]]);
    exits.area(
        [[forecast.now, 0.0]].into_iter().chain(steps).chain([[last.time, 0.0]]),
        Colour::BLUE.paler(0.4),
    );

    let y = from_zero(band.iter().map(|own| own.information).collect(), "bits");
    let mut worth = Panel::new(exits.frame.below(6.0, 90.0), time_axis(&times), y).in_terminal(2, 4);
    let window_colour = Colour::YELLOW.paler(0.6);
    for window in &forecast.observe {
        let corners =
            [[window.from, 0.0], [window.from, f64::MAX], [window.until, f64::MAX], [window.until, 0.0]];
        worth.area(corners, window_colour);
    }
    worth.line(band.iter().map(|own| [own.time, own.information]), BINARY);
    forecast.observe.iter().for_each(|own| worth.symbol([own.time, own.information], Symbol::BEST));

    let mut panels = vec![curve, exits, worth];
    panels.iter_mut().for_each(|panel| panel.vertical(forecast.now, NOW));
    let signs = [
        (Sign::Line(MEDIAN), "median"),
        (Sign::Patch(pale), "5% to 95%"),
        (Sign::Line(NOW), "last point"),
        (Sign::Patch(window_colour), "when to watch"),
        (Sign::Symbol(Symbol::BEST), "most telling moment"),
    ];
    let legend = signs.map(|(sign, text)| Key::new(sign, text)).into_iter().chain(data.keys).collect();
    let [early, likely, late] = forecast.t_out;
    let title = format!("Exit at {likely:.2} ({early:.2} to {late:.2}), {}", forecast.t_out_utc[1]);
    Ok(Figure::new(&title, panels, legend))
}
