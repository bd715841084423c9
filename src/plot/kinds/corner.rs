//! Corner plots, of one set of samples or of several.

use super::samples::{REGIONS, bin, columns, density};
use super::{WIDE, symbol};
use crate::model::{MotionParameter, Spacing, stem_of};
use crate::plot::draw::{Axis, Colour, Figure, Frame, Key, Panel, Pen, Sign, Xy};
use crate::plot::error::{Result, invalid};
use crate::search::Samples;

const MOST_CLOUDS: usize = 10;

/// A scale gets a logarithmic axis if its samples span this factor.
const WIDE_RANGE: f64 = 20.0;

const BINS: usize = 24;

fn is_scale(name: &str) -> bool {
    ["d", "q", "tE", "rho", "rho_2", "flux_ratio"].contains(&stem_of(name))
        || MotionParameter::named(name).is_some_and(|parameter| parameter.spacing == Spacing::Logarithmic)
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
/// the first, and a cloud that lacks one, or holds it fixed, is left out of its panels.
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
    let ends_of = |samples: &Samples, name: &str| {
        Vec::from_iter([0.001, 0.999].into_iter().filter_map(|share| samples.quantile(name, share)))
    };
    let axis_over = |name: &str, ends: Vec<f64>| {
        let all = Axis::linear(clouds.iter().flat_map(|own| ends_of(own.samples, name)));
        let is_wide = all.value(0.0) > 0.0 && all.value(1.0) > WIDE_RANGE * all.value(0.0) && is_scale(name);
        if is_wide && range(name).is_none_or(|ends| ends[0].min(ends[1]) > 0.0) {
            Axis::log(ends)
        } else {
            Axis::linear(ends)
        }
    };
    let spreads_of = |name: &&str| {
        let spread = |(index, Cloud { samples, .. }): (usize, &Cloud<'_>)| {
            let is_fixed = samples.interval(name, None)?.is_fixed();
            (clouds.len() == 1 || !is_fixed).then_some(())?;
            let (values, axis) = (samples.column(name)?, axis_over(name, ends_of(samples, name)).padded(0.1));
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
        axis_over(name, ends.collect()).compact().labelled(symbol(name)).within(range(name))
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
