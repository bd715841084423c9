//! A plain plot of y against x.

use super::{Ranges, WIDE};
use crate::plot::draw::{Axis, Colour, Dot, Figure, Frame, Key, Panel, Pen, Sign};
use crate::plot::error::{Result, invalid};

const MOST_SERIES: usize = 16;

/// A value that is not finite, or not positive on a logarithmic axis, leaves a gap.
#[derive(Clone, Debug, Default)]
pub struct Series {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    /// Empty, or one for each y. A series with errors is drawn as points.
    pub errors: Vec<f64>,
    pub label: String,
    pub as_points: bool,
}

impl Series {
    pub fn new(x: Vec<f64>, y: Vec<f64>) -> Self {
        Self { x, y, ..Self::default() }
    }

    fn dots(&self, colour: Colour) -> impl Iterator<Item = Dot> {
        let dot = move |k: usize| {
            Dot::new([self.x[k], self.y[k]], self.errors.get(k).map_or(0.0, |e| e.abs()), colour)
        };
        (0..self.x.len()).map(dot).filter(|dot| dot.at.iter().chain(&dot.bar).all(|value| value.is_finite()))
    }
}

#[derive(Clone, Debug, Default)]
pub struct Chart {
    pub series: Vec<Series>,
    pub x_label: String,
    pub y_label: String,
    pub log_x: bool,
    pub log_y: bool,
    /// Smaller values upward, as for magnitudes.
    pub reverse_y: bool,
    pub(crate) ranges: Ranges,
}

pub fn chart(chart: &Chart) -> Result<Figure> {
    if chart.series.len() > MOST_SERIES {
        return invalid(format!("a plot holds at most {MOST_SERIES} series, not {}", chart.series.len()));
    }
    for Series { x, y, errors, .. } in &chart.series {
        let (x, y, errors) = (x.len(), y.len(), errors.len());
        if x != y {
            return invalid(format!("there are {x} values of x and {y} of y"));
        }
        if errors != 0 && errors != y {
            return invalid(format!("there are {y} values of y and {errors} errors"));
        }
    }
    let is_shown =
        |dot: &Dot| [chart.log_x, chart.log_y].iter().zip(dot.at).all(|(is_log, at)| !is_log || at > 0.0);
    let all = || chart.series.iter().flat_map(|series| series.dots(Colour::INK)).filter(is_shown);
    if all().next().is_none() {
        return invalid(
            "there is nothing to plot: a point must be finite, and positive on a logarithmic axis",
        );
    }
    let axis = |values: Vec<f64>, is_log| if is_log { Axis::log(values) } else { Axis::linear(values) };
    let x = axis(all().map(|dot| dot.at[0]).collect(), chart.log_x).padded(0.02).labelled(&chart.x_label);
    let y = axis(all().flat_map(|dot| [dot.at[1], dot.bar[0], dot.bar[1]]).collect(), chart.log_y);
    let y = y.padded(0.05).reversed(chart.reverse_y).labelled(&chart.y_label);
    let (mut panel, mut legend) = (
        Panel::new(Frame { width: 700.0, ..WIDE }, x.within(chart.ranges.x)?, y.within(chart.ranges.y)?)
            .in_terminal(0, 16),
        Vec::new(),
    );
    for (index, series) in chart.series.iter().enumerate() {
        let colour = Colour::nth(index);
        let sign = if series.as_points || !series.errors.is_empty() || series.x.len() == 1 {
            let above_zero = |dot: Dot| Dot {
                bar: dot.bar.map(|end| if chart.log_y { end.max(1e-300) } else { end }),
                ..dot
            };
            panel.dots(
                series.dots(colour).filter(is_shown).map(above_zero),
                if series.x.len() > 300 { 1.6 } else { 3.0 },
            );
            Sign::Dot(colour)
        } else {
            panel.line(series.x.iter().zip(&series.y).map(|(x, y)| [*x, *y]), Pen::solid(colour, 1.8));
            Sign::Line(Pen::solid(colour, 1.8))
        };
        legend.extend((!series.label.is_empty()).then(|| Key::new(sign, &series.label)));
    }
    Ok(Figure::new("", vec![panel], legend))
}
