//! The least chi2 over one parameter as a curve, and over two as a map.

use super::bof_map::{BOUNDARY, topology_boundaries};
use super::{Ranges, SQUARE, WIDE, bands, beyond, symbol};
use crate::plot::draw::{Axis, Colour, Dot, Field, Figure, Frame, Key, Panel, Pen, Sign, Symbol};
use crate::plot::error::{Result, invalid};
use crate::solution::{Profile, Sweep};

/// One, two and three sigma: in one parameter, and then in two, with wider levels beyond.
const SIGMAS: [f64; 3] = [1.0, 4.0, 9.0];
const LEVELS: [f64; 7] = [2.3, 6.2, 11.8, 25.0, 50.0, 100.0, 400.0];

const MESH: usize = 120;

/// Logarithmic if the values are more nearly even so.
fn axis_of(Sweep { name, values }: &Sweep) -> Axis {
    let unevenness = |axis: &Axis| {
        let off = |(index, value): (usize, &f64)| {
            (axis.share(*value) - index as f64 / (values.len() - 1).max(1) as f64).abs()
        };
        values.iter().enumerate().map(off).sum::<f64>()
    };
    let (linear, log) = (Axis::linear(values.iter().copied()), Axis::log(values.iter().copied()));
    if values[0] > 0.0 && unevenness(&log) < unevenness(&linear) { log } else { linear }
        .labelled(symbol(name))
}

/// The node at or before a share of the axis, and how far the share lies toward the next. None beyond the nodes.
fn between(values: &[f64], axis: &Axis, share: f64) -> Option<(usize, f64)> {
    let next = values.partition_point(|value| axis.share(*value) <= share);
    let [from, to] = [values.get(next.checked_sub(1)?)?, values.get(next)?].map(|value| axis.share(*value));
    Some((next - 1, (share - from) / (to - from)))
}

pub(crate) fn profile(profile: &Profile, ranges: Ranges) -> Result<Figure> {
    let least = profile.best().map_or(0.0, |own| own.chi2);
    let above: Vec<f64> = profile.chi2().iter().map(|chi2| chi2 - least).collect();
    let (title, first) = (format!("Profile above χ² = {least:.1}"), &profile.sweeps[0]);
    let Some(second) = profile.sweeps.get(1) else {
        let y =
            Axis::linear(above.iter().copied().chain([0.0, 1.1 * SIGMAS[1]])).padded(0.05).labelled("Δχ²");
        let x = axis_of(first).padded(0.03).within(ranges.x)?;
        let mut panel = Panel::new(Frame { width: 700.0, ..WIDE }, x, y.within(ranges.y)?).in_terminal(0, 16);
        SIGMAS.into_iter().for_each(|level| panel.horizontal(level, Pen::dashed(Colour::GREY, 0.9)));
        let points = || first.values.iter().zip(&above).map(|(value, above)| [*value, *above]);
        panel.line(points(), Pen::solid(Colour::BLUE, 1.6));
        panel.dots(points().map(|at| Dot::new(at, 0.0, Colour::BLUE)), 3.0);
        return Ok(Figure::new(
            &title,
            vec![panel],
            vec![Key::new(Sign::Line(Pen::dashed(Colour::GREY, 0.9)), "1, 2 and 3 σ")],
        ));
    };
    if first.values.len().min(second.values.len()) < 2 {
        return invalid("a map needs two values or more of each parameter");
    }
    let (x, y, width) =
        (axis_of(first).within(ranges.x)?, axis_of(second).within(ranges.y)?, second.values.len());
    // The root of a parabola's height is nearly linear between nodes.
    let field = Field::of(MESH, |[across, up]| {
        let Some(((i, right), (j, high))) =
            between(&first.values, &x, across).zip(between(&second.values, &y, up))
        else {
            return f64::NAN;
        };
        let along =
            |i: usize| (1.0 - high) * above[i * width + j].sqrt() + high * above[i * width + j + 1].sqrt();
        ((1.0 - right) * along(i) + right * along(i + 1)).powi(2)
    });
    let (mut panel, mut levels) = (Panel::new(SQUARE, x, y.clone()).in_terminal(0, 18), bands(&LEVELS));
    levels.push(beyond());
    panel.contours(field, &levels);
    let places: Vec<[f64; 2]> = profile.places().map(|own| [own[0].1, own[1].1]).collect();
    panel.dots(places.iter().map(|at| Dot::new(*at, 0.0, Colour::GREY)), 1.2);
    let mut legend = vec![Key::new(Sign::Symbol(Symbol::BEST), "best node")];
    if [first.name.as_str(), second.name.as_str()] == ["d", "q"] {
        topology_boundaries(&mut panel, &y);
        legend.push(Key::new(Sign::Line(BOUNDARY), "close | resonant | wide"));
    }
    above
        .iter()
        .position(|own| *own == 0.0)
        .into_iter()
        .for_each(|best| panel.symbol(places[best], Symbol::BEST));
    Ok(Figure::new(&title, vec![panel], legend).with_colour_bar("Δχ²", levels))
}
