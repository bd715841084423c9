//! Any numbers on a grid, as filled contours.

use crate::plot::draw::{Axis, Band, Colour, Field, Figure, Frame, Key, Panel, Sign, Symbol};
use crate::plot::error::{Result, invalid};
use crate::plot::significant;

const MESH: usize = 140;
const USUAL_LEVELS: usize = 10;
const MOST_LEVELS: usize = 20;

#[derive(Clone, Debug, Default)]
pub struct GridMap {
    /// Each rises.
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    /// A row for each y. NaN leaves a gap.
    pub values: Vec<Vec<f64>>,
    /// Of x, of y and of the values.
    pub labels: [String; 3],
    pub is_logarithmic: [bool; 2],
    /// The tops of the bands of colour. Without them there are ten even ones.
    pub levels: Vec<f64>,
    /// Points to mark, under this name.
    pub marks: (String, Vec<[f64; 2]>),
}

/// The node below a share of an axis, and how far it is toward the next.
fn between(nodes: &[f64], share: f64) -> (usize, f64) {
    let below = nodes.partition_point(|node| *node <= share).clamp(1, nodes.len() - 1) - 1;
    (below, (share - nodes[below]) / (nodes[below + 1] - nodes[below]))
}

/// Between the nodes the values are linear along each axis.
pub fn grid_map(GridMap { x, y, values, labels, is_logarithmic, levels, marks }: &GridMap) -> Result<Figure> {
    let rises = |all: &[f64]| all.iter().all(|value| value.is_finite()) && all.is_sorted_by(|a, b| a < b);
    let is_axis =
        |nodes: &[f64], is_log: bool| nodes.len() > 1 && rises(nodes) && (!is_log || nodes[0] > 0.0);
    let finite = || values.iter().flatten().copied().filter(|value| value.is_finite());
    if !is_axis(x, is_logarithmic[0]) || !is_axis(y, is_logarithmic[1]) {
        return invalid(
            "x and y each need at least two rising values, which are positive on a logarithmic axis",
        );
    } else if values.len() != y.len() || values.iter().any(|row| row.len() != x.len()) {
        return invalid(format!(
            "the values must be {} rows, one for each y, of {} numbers",
            y.len(),
            x.len()
        ));
    } else if !rises(levels) || levels.len() > MOST_LEVELS {
        return invalid(format!("the levels must rise, and be at most {MOST_LEVELS}"));
    }
    let Some((least, most)) = finite().reduce(f64::min).zip(finite().reduce(f64::max)) else {
        return invalid("no value is finite");
    };
    let range = if most > least { most - least } else { 1.0 };
    let even = (1..=USUAL_LEVELS).map(|step| least + range * step as f64 / USUAL_LEVELS as f64);
    let levels = if levels.is_empty() { even.collect() } else { levels.clone() };
    let band = |(place, level): (usize, &f64)| Band {
        top: if place + 1 == levels.len() { f64::MAX } else { *level },
        colour: Colour::ramp(1.0 - place as f64 / (levels.len() - 1).max(1) as f64),
        label: significant(*level, 2),
    };
    let bands = Vec::from_iter(levels.iter().enumerate().map(band));
    let [across, up] = [(x, 0), (y, 1)].map(|(nodes, side)| {
        if is_logarithmic[side] { Axis::log(nodes.clone()) } else { Axis::linear(nodes.clone()) }
            .labelled(&labels[side])
    });
    let [columns, rows] = [(x, &across), (y, &up)]
        .map(|(nodes, axis)| Vec::from_iter(nodes.iter().map(|node| axis.share(*node))));
    let field = Field::of(MESH, |[x, y]| {
        let ((column, right), (row, above)) = (between(&columns, x), between(&rows, y));
        let along = |row: &[f64]| (1.0 - right) * row[column] + right * row[column + 1];
        (1.0 - above) * along(&values[row]) + above * along(&values[row + 1])
    });
    let mut panel = Panel::new(Frame { left: 86.0, top: 8.0, width: 560.0, height: 420.0 }, across, up)
        .in_terminal(0, 15);
    panel.contours(field, &bands);
    marks.1.iter().for_each(|at| panel.symbol(*at, Symbol::BEST));
    let legend = Vec::from_iter(marks.1.first().map(|_| Key::new(Sign::Symbol(Symbol::BEST), &marks.0)));
    Ok(Figure::new("", vec![panel], legend).with_colour_bar(&labels[2], bands))
}
