//! The columns and the smoothed density of samples, and their trace.

use super::{WIDE, symbol};
use crate::model::stem_of;
use crate::plot::draw::{Axis, Band, Colour, Dot, Field, Figure, Frame, Panel, Pen};
use crate::plot::error::{Result, invalid};
use crate::plot::plain;
use crate::prior::Parameter;
use crate::search::{Samples, is_flux};

const MOST_COLUMNS: usize = 16;
const MESH: usize = 36;
pub(super) const REGIONS: [(f64, f64); 2] = [(0.683, 0.1), (0.954, 0.65)];

pub(super) struct Column<'a> {
    pub name: &'a str,
    values: Vec<f64>,
}

/// All parameters that vary. A lens's crossing parameters repeat the standard ones and are left out; where there are
/// still too many, so is the limb darkening, and then the last of the rest.
fn usual_names(samples: &Samples) -> Vec<&String> {
    let is_fixed = |name: &str| {
        samples.rows.len() > 1 && samples.interval(name, None).is_some_and(|range| range.is_fixed())
    };
    let mut names = Vec::from_iter(samples.names.iter().filter(|name| !is_flux(name)));
    let is_of_lens = names.iter().any(|name| *name == "tE");
    if !names.iter().all(|name| is_fixed(name)) {
        names.retain(|name| !is_fixed(name));
    }
    if is_of_lens {
        names.retain(|name| {
            !Parameter::ALL.iter().any(|known| known.is_of_crossing() && known.name() == *name)
        });
        if names.len() > MOST_COLUMNS {
            names.retain(|name| !matches!(stem_of(name), "limb" | "limb_2"));
        }
        names.truncate(MOST_COLUMNS);
    }
    names
}

/// Those that are named, or else the usual ones.
pub(super) fn columns<'a>(samples: &'a Samples, names: &'a [String]) -> Result<Vec<Column<'a>>> {
    if samples.rows.is_empty() {
        return invalid("there are no samples to draw");
    }
    let chosen = if names.is_empty() { usual_names(samples) } else { names.iter().collect() };
    if !(1..=MOST_COLUMNS).contains(&chosen.len()) {
        return invalid(format!(
            "a picture shows 1 to {MOST_COLUMNS} parameters, not {}: name them",
            chosen.len()
        ));
    }
    let column = |name: &'a String| match samples.column(name) {
        Some(values) => Ok(Column { name, values }),
        None => invalid(format!(
            "the samples have no {name:?}; they have {}",
            plain(&samples.names.join(", "), 300)
        )),
    };
    chosen.into_iter().map(column).collect()
}

pub(super) fn bin(axis: &Axis, value: f64, count: usize) -> Option<usize> {
    Some(axis.share(value))
        .filter(|share| (0.0..1.0).contains(share))
        .map(|share| (share * count as f64) as usize)
}

/// The weights on a mesh, smoothed, with the levels that hold each of the regions.
pub(super) fn density(axes: [&Axis; 2], values: [&[f64]; 2], weights: &[f64]) -> (Field, Vec<Band>) {
    let mut mesh = vec![0.0; MESH * MESH];
    let mut moments = [0.0; 6];
    for (index, &weight) in weights.iter().enumerate() {
        if let [Some(column), Some(row)] = [0, 1].map(|k| bin(axes[k], values[k][index], MESH)) {
            mesh[row * MESH + column] += weight;
            let (x, y) = (column as f64, row as f64);
            moments
                .iter_mut()
                .zip([1.0, x, y, x * x, x * y, y * y])
                .for_each(|(sum, term)| *sum += weight * term);
        }
    }
    // A kernel of the samples' own shape keeps a tight correlation tight.
    let [_, x, y, xx, xy, yy] = moments.map(|sum| sum / moments[0]);
    let blur = (0.6 * weights.iter().map(|weight| weight * weight).sum::<f64>().cbrt()).clamp(0.02, 0.12);
    let [xx, xy, yy] = [blur * (xx - x * x) + 0.3, blur * (xy - x * y), blur * (yy - y * y) + 0.3];
    let kernel = |dx: f64, dy: f64| {
        (-0.5 * (yy * dx * dx - 2.0 * xy * dx * dy + xx * dy * dy) / (xx * yy - xy * xy)).exp()
    };
    let offsets = (-6..=6isize).flat_map(|dy| (-6..=6isize).map(move |dx| (dx, dy)));
    let taps: Vec<_> =
        offsets.map(|(dx, dy)| (dx, dy, kernel(dx as f64, dy as f64))).filter(|tap| tap.2 > 1e-3).collect();
    let mut smooth = vec![0.0; MESH * MESH];
    for (index, weight) in mesh.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
        let moved = |from: usize, by: isize| from.checked_add_signed(by).filter(|to| *to < MESH);
        for (dx, dy, tap) in &taps {
            if let (Some(column), Some(row)) = (moved(index % MESH, *dx), moved(index / MESH, *dy)) {
                smooth[row * MESH + column] -= weight * tap;
            }
        }
    }
    let mut sorted = smooth.clone();
    sorted.sort_by(f64::total_cmp);
    let band = |(share, paleness): (f64, f64)| {
        let mut left = -share * sorted.iter().sum::<f64>();
        let last = sorted.iter().find(|value| {
            left += *value;
            left <= 0.0
        });
        Band {
            top: 0.999 * last.copied().unwrap_or(0.0),
            colour: Colour::BLUE.paler(paleness),
            label: String::new(),
        }
    };
    (Field { size: MESH, values: smooth }, REGIONS.map(band).into())
}

/// Each parameter and chi2 along the chain, and the weights if they differ.
pub fn trace(samples: &Samples, names: &[String]) -> Result<Figure> {
    let (mut columns, weights) = (columns(samples, names)?, samples.weights());
    columns.extend(
        samples
            .chi2
            .iter()
            .any(|chi2| *chi2 != 0.0)
            .then(|| Column { name: "χ²", values: samples.chi2.clone() }),
    );
    if weights.iter().any(|weight| (weight - weights[0]).abs() > 1e-6 * weights[0]) {
        columns.push(Column { name: "weight", values: weights });
    }
    let steps = Axis::linear([1.0, samples.rows.len() as f64]).labelled("sample");
    let panel = |(index, column): (usize, &Column<'_>)| {
        let frame = Frame { top: WIDE.top + 98.0 * index as f64, height: 90.0, ..WIDE };
        let y =
            Axis::linear(column.values.iter().copied()).padded(0.08).compact().labelled(symbol(column.name));
        let mut panel =
            Panel::new(frame, steps.clone().bare(index + 1 < columns.len()), y).in_terminal(index, 3);
        match column.values[..] {
            [only] => panel.dots([Dot::new([1.0, only], 0.0, Colour::BLUE)], 3.0),
            _ => panel.line(
                (1..).map(f64::from).zip(&column.values).map(|(x, y)| [x, *y]),
                Pen::solid(Colour::BLUE, 1.0),
            ),
        }
        panel
    };
    Ok(Figure::new("Trace of the chain", columns.iter().enumerate().map(panel).collect(), Vec::new()))
}
