//! Corner and trace plots.

use super::{WIDE, symbol};
use crate::plot::draw::{Axis, Band, Colour, Dot, Field, Figure, Frame, Key, Panel, Pen, Sign, Xy};
use crate::plot::error::{Result, invalid};
use crate::plot::plain;
use crate::prior::Parameter;
use crate::search::Samples;

const MOST_COLUMNS: usize = 16;
const MOST_CLOUDS: usize = 10;
const BINS: usize = 24;
const MESH: usize = 36;
pub(super) const REGIONS: [(f64, f64); 2] = [(0.683, 0.1), (0.954, 0.65)];

struct Column<'a> {
    name: &'a str,
    values: Vec<f64>,
}

/// By default all that vary, less the crossing parameters where the standard ones are there too.
fn columns<'a>(samples: &'a Samples, names: &'a [String]) -> Result<Vec<Column<'a>>> {
    if samples.rows.is_empty() {
        return invalid("there are no samples to draw");
    }
    let is_repeated = |name: &str| {
        samples.names.iter().any(|own| own == "tE")
            && Parameter::ALL[7..].iter().any(|own| own.name() == name)
    };
    let is_fixed =
        |name: &str| samples.rows.len() > 1 && samples.interval(name, None).is_some_and(|own| own.is_fixed());
    let varies = samples.names.iter().any(|name| !is_fixed(name));
    let usual = samples
        .names
        .iter()
        .filter(|name| names.is_empty() && !is_repeated(name) && !(varies && is_fixed(name)));
    let chosen: Vec<&String> = names.iter().chain(usual).collect();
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

fn bin(axis: &Axis, value: f64, count: usize) -> Option<usize> {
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

/// The outline of a weighted histogram, whose top is at 1.
fn histogram(x: &Axis, values: &[f64], weights: &[f64], own: &Axis) -> Vec<Xy> {
    // Samples that fill little of a shared axis get finer bins.
    let filled = (x.share(own.value(1.0)) - x.share(own.value(0.0))).abs();
    let mut heights = vec![0.0; (BINS as f64 / filled.clamp(0.25, 1.0)).round() as usize];
    let count = heights.len();
    for (value, weight) in values.iter().zip(weights) {
        bin(x, *value, count).into_iter().for_each(|bin| heights[bin] += weight);
    }
    let top = heights.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    let edge = |index: usize| x.value(index as f64 / count as f64);
    let steps = heights.iter().enumerate().flat_map(|(k, &h)| [[edge(k), h / top], [edge(k + 1), h / top]]);
    [[edge(0), 0.0]].into_iter().chain(steps).chain([[edge(count), 0.0]]).collect()
}

/// One set of samples among several.
pub(crate) struct Cloud<'a> {
    pub name: &'a str,
    pub samples: &'a Samples,
}

/// A cloud's values of one parameter.
struct Spread<'a> {
    samples: &'a Samples,
    values: Vec<f64>,
    weights: &'a [f64],
    /// What holds nearly all of them.
    axis: Axis,
    colour: Colour,
}

fn diagonal(frame: Frame, x: Axis, name: &str, spreads: &[Option<Spread<'_>>]) -> Panel {
    let mut panel = Panel::new(frame, x, Axis::linear([0.0, 1.12]).unruled());
    for Spread { values, weights, axis, colour, .. } in spreads.iter().flatten() {
        let outline = histogram(&panel.x, values, weights, axis);
        if spreads.len() == 1 {
            panel.area(outline.clone(), colour.paler(0.65));
        }
        panel.line(outline, Pen::solid(*colour, 1.2));
    }
    let [Some(only)] = spreads else { return panel.titled(symbol(name)) };
    let Some(interval) = only.samples.interval(name, None) else { return panel };
    interval.percentiles().into_iter().for_each(|value| panel.vertical(value, Pen::dashed(Colour::INK, 0.8)));
    let (median, spread) = (interval.median, 0.5 * (interval.upper - interval.lower));
    let places = if spread.is_normal() { (1.0 - spread.log10().floor()).clamp(0.0, 9.0) as usize } else { 4 };
    panel.titled(&format!("{} {median:.places$} ± {spread:.places$}", symbol(name)))
}

/// Regions as lines, so that no cloud hides another. Each is found on its own mesh, however small it is in the panel.
fn outlines(panel: &mut Panel, [x, y]: [&Spread<'_>; 2]) {
    let (field, bands) = density([&x.axis, &y.axis], [&x.values, &y.values], x.weights);
    for (band, width) in bands.iter().zip([1.8, 0.9]) {
        for ring in field.outlines(band.top) {
            let points = ring.iter().chain(ring.first()).map(|at| [x.axis.value(at[0]), y.axis.value(at[1])]);
            panel.line(points, Pen::solid(x.colour, width));
        }
    }
}

/// Each parameter's weighted histogram, and each pair's 68.3% and 95.4% regions.
pub fn corner(samples: &Samples, names: &[String]) -> Result<Figure> {
    corners(&[Cloud { name: "", samples }], names, &|_| None)
}

/// Of several clouds together, with any `range` that is given for a parameter. By default it shows the parameters of
/// the first, and a cloud that lacks one is left out of its panels.
pub(crate) fn corners(
    clouds: &[Cloud<'_>],
    names: &[String],
    range: &dyn Fn(&str) -> Option<[f64; 2]>,
) -> Result<Figure> {
    if !(1..=MOST_CLOUDS).contains(&clouds.len()) {
        return invalid(format!(
            "a corner plot shows 1 to {MOST_CLOUDS} sets of samples, not {}",
            clouds.len()
        ));
    }
    let has_all =
        |own: &&Cloud<'_>| !names.is_empty() && names.iter().all(|name| own.samples.names.contains(name));
    let fullest = clouds.iter().find(has_all).unwrap_or(&clouds[0]);
    let names: Vec<&str> = columns(fullest.samples, names)?.iter().map(|own| own.name).collect();
    let weights: Vec<Vec<f64>> = clouds.iter().map(|own| own.samples.weights()).collect();
    if !weights.iter().all(|own| own.iter().any(|weight| *weight > 0.0)) {
        return invalid("the prior rules out every sample");
    }
    let spreads_of = |name: &&str| {
        let spread = |(index, Cloud { samples, .. }): (usize, &Cloud<'_>)| {
            let ends =
                [0.001, 0.999].into_iter().filter_map(|share| clouds[index].samples.quantile(name, share));
            let (values, axis) = (samples.column(name)?, Axis::linear(ends).padded(0.1));
            Some(Spread {
                samples: clouds[index].samples,
                values,
                weights: &weights[index],
                axis,
                colour: Colour::nth(index),
            })
        };
        Vec::from_iter(clouds.iter().enumerate().map(spread))
    };
    let (spreads, count): (Vec<_>, _) = (names.iter().map(spreads_of).collect(), names.len());
    let axis = |(name, spreads): (&&str, &Vec<Option<Spread<'_>>>)| {
        let ends = spreads.iter().flatten().flat_map(|own| [0.0, 1.0].map(|end| own.axis.value(end)));
        Axis::linear(ends).compact().labelled(symbol(name)).within(range(name))
    };
    let axes: Vec<Axis> = names.iter().zip(&spreads).map(axis).collect::<Result<_>>()?;
    let side = (890.0 / count as f64).clamp(112.0, 320.0) - 6.0;
    let mut panels = Vec::new();
    for (row, column) in (0..count).flat_map(|row| (0..=row).map(move |column| (row, column))) {
        let [left, top] = [column, row].map(|place| place as f64 * (side + 6.0));
        let frame = Frame { left: WIDE.left + left, top: 26.0 + top, width: side, height: side };
        let x = axes[column].clone().bare(row + 1 < count);
        if row == column {
            panels.push(diagonal(frame, x, names[row], &spreads[row]).in_terminal(0, 5));
            continue;
        }
        let mut panel = Panel::new(frame, x, axes[row].clone().bare(column > 0));
        for (x, y) in
            spreads[column].iter().zip(&spreads[row]).filter_map(|(x, y)| x.as_ref().zip(y.as_ref()))
        {
            if clouds.len() > 1 {
                outlines(&mut panel, [x, y]);
            } else {
                let (field, bands) = density([&axes[column], &axes[row]], [&x.values, &y.values], x.weights);
                panel.contours(field, &bands);
            }
        }
        panels.push(panel);
    }
    let [Cloud { samples, .. }] = clouds else {
        let key = |(index, own): (usize, &Cloud<'_>)| {
            Key::new(Sign::Line(Pen::solid(Colour::nth(index), 1.8)), own.name)
        };
        return Ok(Figure::new(
            "Posteriors: 68.3% and 95.4%",
            panels,
            clouds.iter().enumerate().map(key).collect(),
        ));
    };
    let key = |(share, paleness): (f64, f64)| {
        Key::new(Sign::Patch(Colour::BLUE.paler(paleness)), &format!("{:.1}%", 100.0 * share))
    };
    let legend = if count > 1 { REGIONS.map(key).into() } else { Vec::new() };
    Ok(Figure::new(&format!("Posterior, from {} samples", samples.rows.len()), panels, legend))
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
