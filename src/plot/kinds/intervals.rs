//! Medians and intervals of several quantities, side by side for several cases.

use super::{WIDE, symbol};
use crate::plot::draw::{Axis, Colour, Dot, Figure, Frame, Key, Panel, Pen, Sign};

/// Of the room of one case: how far its series are spread.
const SPREAD: f64 = 0.4;

/// An axis is logarithmic if its values span this factor.
const WIDE_RANGE: f64 = 8.0;

pub(crate) struct Reading {
    /// Counted from 0, as the series are.
    pub case: usize,
    pub series: usize,
    /// The 16th, 50th and 84th.
    pub percentiles: [f64; 3],
}

pub(crate) struct Measure {
    pub name: String,
    pub readings: Vec<Reading>,
    /// Of its axis, if that does not follow the readings.
    pub range: Option<[f64; 2]>,
}

/// A panel for each measure, in which lines join each series' medians from case to case.
pub(crate) fn intervals(title: &str, cases: &[String], series: &[String], measures: &[Measure]) -> Figure {
    let width = (190.0 * cases.len() as f64).clamp(480.0, WIDE.width);
    let panel = |(row, Measure { name, readings, range }): (usize, &Measure)| {
        let values = || readings.iter().flat_map(|own| own.percentiles);
        let [low, high] = [f64::min, f64::max].map(|pick| values().reduce(pick).unwrap_or(1.0));
        let y = match range {
            Some(range) => Axis::linear(*range),
            None if low > 0.0 && high > WIDE_RANGE * low => Axis::log(values()),
            None => Axis::linear(values()),
        };
        let frame = Frame { top: WIDE.top + 116.0 * row as f64, height: 108.0, width, ..WIDE };
        let x = Axis::of_names(cases.to_vec()).bare(row + 1 < measures.len());
        let mut panel = Panel::new(frame, x, y.padded(0.14).labelled(symbol(name))).in_terminal(row, 5);
        for index in 0..series.len() {
            let offset = SPREAD * ((index as f64 + 0.5) / series.len() as f64 - 0.5);
            let dot = |&Reading { case, percentiles: [lower, median, upper], .. }: &Reading| {
                Dot::of_series(index, [case as f64 + offset, median], [lower, upper])
            };
            let dots: Vec<Dot> = readings.iter().filter(|own| own.series == index).map(dot).collect();
            panel.line(dots.iter().map(|own| own.at), Pen::dashed(Colour::nth(index).paler(0.5), 1.0));
            panel.dots(dots, 3.5);
        }
        panel
    };
    let legend = series.iter().enumerate().map(|(index, name)| Key::new(Sign::Series(index), name));
    Figure::new(title, measures.iter().enumerate().map(panel).collect(), legend.collect())
}
