//! What the noise model does to the residuals.

use super::WIDE;
use super::light_curve::time_axis;
use crate::families::SOFTENING;
use crate::model::{Model, Observations};
use crate::photometry::Event;
use crate::plot::draw::{Axis, Colour, Dot, Figure, Frame, Key, Panel, Pen, Sign};
use crate::plot::error::Result;
use crate::plot::plain;

/// In errors. Both panels end here, so that they can be compared.
const REACH: f64 = 8.0;
const RADIUS: f64 = 1.6;
/// More would hide each other, and make the page heavy. The chi2 is of all.
const MOST_DOTS: usize = 4000;

/// In errors, about one model: of the event as it was `read`, and whitened under its `fitted` noise.
pub(crate) fn residuals_before_and_after(read: &Event, fitted: &Event, model: &Model) -> Result<Figure> {
    let times =
        Axis::linear(read.datasets.iter().flat_map(|dataset| &dataset.points).map(|point| point.time))
            .padded(0.01);
    let (times, top) = (times.value(0.0)..=times.value(1.0), Frame { top: 28.0, height: 190.0, ..WIDE });
    let stages = [
        ("As read", read, top, Observations::white(read).softened(SOFTENING).residuals(model)?),
        (
            "Under the fitted noise",
            fitted,
            top.below(36.0, top.height),
            Observations::new(fitted).whitened_residuals(model)?,
        ),
    ];
    let mut panels = Vec::new();
    for (row, (name, event, frame, residuals)) in stages.into_iter().enumerate() {
        let chi2: f64 = residuals.iter().flatten().map(|residual| residual * residual).sum();
        let y = Axis::linear([-REACH, REACH]).labelled("residual / error");
        let title = format!("{name}: χ² {chi2:.0} for {} points", event.n_points());
        let mut panel =
            Panel::new(frame, time_axis(&times).bare(row == 0), y).titled(&title).in_terminal(row, 8);
        for (index, (dataset, residuals)) in event.datasets.iter().zip(residuals).enumerate() {
            let dots = dataset.points.iter().zip(residuals).step_by(read.n_points().div_ceil(MOST_DOTS));
            panel.dots(
                dots.map(|(point, residual)| Dot::of_series(index, [point.time, residual], [residual; 2])),
                RADIUS,
            );
        }
        panel.horizontal(0.0, Pen::solid(Colour::INK, 0.9));
        panels.push(panel);
    }
    let keys = (0..)
        .zip(&fitted.datasets)
        .map(|(index, dataset)| Key::new(Sign::Series(index), &plain(&dataset.name, 30)));
    Ok(Figure::new(&read.name, panels, keys.collect()))
}
