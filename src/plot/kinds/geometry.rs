//! The sky: caustics, critical curves, masses and the source's path.

use std::f64::consts::TAU;

use super::SQUARE;
use super::highlights::peak;
use crate::lens::{Caustic, CausticKind, Lens, Position, Third, dot, length};
use crate::model::{FoldCrossing, Model, Mover, Trajectory};
use crate::plot::draw::{Axis, Colour, Figure, Frame, Key, Panel, Pen, Sign, Symbol, Xy};
use crate::plot::error::{Result, invalid};
use crate::plot::significant;

const CAUSTIC: Pen = Pen::solid(Colour::RED, 1.6);
const CRITICAL: Pen = Pen::dashed(Colour::GREY, 1.0);
/// Of the first source, and of a second.
const PATHS: [Pen; 2] = [Pen::solid(Colour::BLUE, 1.4), Pen::solid(Colour::new([0, 110, 60]), 1.4)];
const MASS: Symbol = Symbol::Circle { colour: Colour::GREY, radius: 4.0 };
/// The share of an inset that is kept free at each edge.
const SCALE_BAR_MARGIN: f64 = 0.1;
const PAIR: Frame = Frame { left: 86.0, top: 26.0, width: 890.0, height: 400.0 };

fn xy(at: Position) -> Xy {
    [at.re, at.im]
}

/// Holds these points, with the same scale on both axes.
fn sky(frame: Frame, held: &[Position]) -> Panel {
    let [x, y] = [0, 1].map(|k| Axis::linear(held.iter().map(|at| xy(*at)[k])).padded(0.1));
    let half = |axis: &Axis, pixels: f64| 0.5 * (axis.value(1.0) - axis.value(0.0)) / pixels;
    let scale = half(&x, frame.width).max(half(&y, frame.height));
    let side = |axis: &Axis, pixels: f64| {
        Axis::linear([-1.0, 1.0].map(|end| axis.value(0.5) + end * scale * pixels))
    };
    let mut panel = Panel::new(
        frame,
        side(&x, frame.width).labelled("x / θE"),
        side(&y, frame.height).labelled("y / θE"),
    );
    panel.is_to_scale = true;
    panel
}

fn draw_caustics(panel: &mut Panel, lens: &Lens) -> Result<()> {
    lens.caustics()?.iter().for_each(|caustic| panel.line(caustic.outline().into_iter().map(xy), CAUSTIC));
    Ok(())
}

/// The whole lens, and any further points.
fn overview(frame: Frame, lens: &Lens, also: &[Position]) -> Result<Panel> {
    let critical: Vec<Vec<Position>> = lens.caustics()?.iter().map(Caustic::critical_curve).collect();
    let outlines = lens.caustics()?.iter().flat_map(Caustic::outline);
    let held: Vec<Position> = outlines.chain(critical.iter().flatten().chain(also).copied()).collect();
    let mut panel = sky(frame, &held).in_terminal(0, 16);
    critical.into_iter().for_each(|curve| panel.line(curve.into_iter().map(xy), CRITICAL));
    let heaviest = lens.masses().into_iter().map(|(_, mass)| mass).fold(0.0, f64::max);
    for (at, mass) in lens.masses() {
        let radius = (4.5 * (mass / heaviest).powf(0.2)).max(2.0);
        panel.symbol(xy(at), Symbol::Circle { colour: Colour::GREY, radius });
    }
    draw_caustics(&mut panel, lens)?;
    Ok(panel)
}

/// The path across the panel, an arrowhead, and the source at each of the `marked` times.
fn draw_path(panel: &mut Panel, model: &Model, marked: &[f64], pen: Pen) {
    let [middle, corner] = [0.5, 1.0].map(|share| Position::new(panel.x.value(share), panel.y.value(share)));
    let path = &model.trajectory;
    let closest = path.t0 + path.t_e * dot(middle, path.heading());
    let reach = path.t_e * length(corner - middle) * if model.is_static() { 1.0 } else { 3.0 };
    let points: Vec<Position> =
        (-300..=300).map(|step| model.position(closest + reach * f64::from(step) / 300.0)).collect();
    panel.line(points.iter().copied().map(xy), pen);
    let is_well_inside =
        |at: Position| [panel.x.share(at.re), panel.y.share(at.im)].iter().all(|s| (0.03..0.97).contains(s));
    if let Some(pair) = points.windows(2).rfind(|pair| is_well_inside(pair[1])) {
        let pixel = 2.0 * (corner - middle).re / panel.frame.width;
        let back = (pair[0] - pair[1]) / length(pair[0] - pair[1]) * pixel;
        let barbs = [Position::ZERO, Position::new(11.0, 4.0), Position::new(11.0, -4.0)];
        panel.area(barbs.map(|barb| xy(pair[1] + barb * back)), pen.colour);
    }
    for centre in marked.iter().map(|&time| model.position(time)) {
        let limb = (0..=40).map(|step| xy(centre + path.rho * Position::cis(TAU * f64::from(step) / 40.0)));
        panel.line(limb, Pen { width: 1.0, ..pen });
    }
}

/// Each source, to scale at its folds, or where it is closest to one mass.
fn draw_paths(panel: &mut Panel, model: &Model) -> Result<()> {
    for (source, pen) in model.sources().iter().zip(PATHS) {
        let marked = match model.lens() {
            Some(_) => source.fold_crossings()?.iter().map(|fold| fold.time).collect(),
            None => vec![peak(source, "")?.time],
        };
        draw_path(panel, source, &marked, pen);
    }
    Ok(())
}

fn lens_at(model: &Model, time: f64) -> Result<Lens> {
    Ok(model.frozen_at(time)?.binary_lens()?.clone())
}

/// A caustic matters if a source passes a cusp within this many times the caustic's size, or the source's; or if none is
/// crossed, within the second number times the closest miss.
const NOTABLE_MISS: f64 = 2.0;
const NEARLY_AS_CLOSE: f64 = 5.0;

/// The caustics that any source crosses or passes closely, and at least the one that is passed closest.
fn close_up(frame: Frame, model: &Model, folds: &[FoldCrossing], margin: f64) -> Result<Panel> {
    let path = &model.trajectory;
    let lens = lens_at(model, folds.first().map_or(path.t0, |fold| fold.time))?;
    let mut passes = Vec::new();
    for (Trajectory { t0, t_e, rho, .. }, source) in
        model.sources().into_iter().map(|source| (source.trajectory, source))
    {
        for caustic in lens.caustics()? {
            let cusps = caustic.cusps().iter().map(|cusp| cusp.position);
            let feet = cusps.map(|at| (at, source.position(t0 + t_e * dot(at, path.heading()))));
            let nearest = feet.map(|(at, foot)| (length(at - foot), foot)).min_by(|a, b| a.0.total_cmp(&b.0));
            let size = (caustic.perimeter() / TAU).max(rho);
            passes.extend(nearest.map(|(miss, foot)| (miss / size, foot, caustic)));
        }
    }
    let closest = passes.iter().map(|(miss, ..)| *miss).fold(f64::MAX, f64::min);
    let mut held = Vec::new();
    for (miss, foot, caustic) in passes {
        if folds.iter().any(|fold| fold.caustic == caustic.kind()) {
            held.extend(caustic.outline());
        } else if miss <= NOTABLE_MISS || (folds.is_empty() && miss <= NEARLY_AS_CLOSE * closest) {
            held.extend(caustic.outline().into_iter().chain([foot]));
        }
    }
    let diagonal = Position::new(path.rho, path.rho);
    held.extend(
        folds.iter().flat_map(|fold| [diagonal, -diagonal].map(|side| model.position(fold.time) + side)),
    );
    let mut panel = sky(frame, &held);
    (panel.x, panel.y) = (panel.x.padded(margin), panel.y.padded(margin));
    draw_caustics(&mut panel, &lens)?;
    if let Some(last) = folds.last().filter(|_| model.motion_of(Mover::Lens).is_some()) {
        for caustic in lens_at(model, last.time)?.caustics()? {
            panel.line(caustic.outline().into_iter().map(xy), Pen::dashed(Colour::RED, 1.0));
        }
    }
    draw_paths(&mut panel, model)?;
    Ok(panel)
}

pub(super) fn inset(model: &Model, frame: Frame) -> Result<Panel> {
    let mut panel = close_up(frame, model, &model.fold_crossings()?, SCALE_BAR_MARGIN)?;
    panel.scale_bar("θE");
    (panel.x, panel.y) = (panel.x.unruled(), panel.y.unruled());
    Ok(panel)
}

fn keys() -> Vec<Key> {
    let signs = [
        (Sign::Line(CAUSTIC), "caustic"),
        (Sign::Line(CRITICAL), "critical curve"),
        (Sign::Symbol(MASS), "mass"),
    ];
    signs.map(|(sign, text)| Key::new(sign, text)).into()
}

pub(super) fn describe(lens: &Lens) -> String {
    let third = lens.third().map_or(String::new(), |Third { d2, q2, psi }| {
        format!(", d₂ = {}, q₂ = {}, ψ = {}", significant(d2, 4), significant(q2, 3), significant(psi, 3))
    });
    format!("d = {}, q = {}{third}", significant(lens.d(), 4), significant(lens.q(), 3))
}

/// The whole lens, and a close look at each caustic that is too small to see there.
pub fn lens(lens: &Lens) -> Result<Figure> {
    let caustics = lens.caustics()?;
    let shown =
        Vec::from_iter(caustics.iter().filter(|own| caustics.len() > 1 && own.kind() != CausticKind::Upper));
    let (mut panels, pitch) =
        (vec![overview(SQUARE, lens, &[])?], (552.0 / shown.len().max(2) as f64).max(184.0));
    for (index, caustic) in shown.into_iter().enumerate() {
        let frame = Frame {
            left: 690.0,
            top: SQUARE.top + 20.0 + pitch * index as f64,
            width: 286.0,
            height: pitch - 72.0,
        };
        let mut panel = sky(frame, &caustic.outline()).titled(&caustic.kind().to_string()).in_terminal(1, 9);
        draw_caustics(&mut panel, lens)?;
        panel.x = panel.x.labelled("");
        panels.push(panel);
    }
    Ok(Figure::new(&format!("A {} lens: {}", lens.topology(), describe(lens)), panels, keys()))
}

/// One caustic, with the abscissa s of each cusp.
pub fn caustic(caustic: &Caustic) -> Figure {
    let mut panel = sky(SQUARE, &caustic.outline()).in_terminal(0, 20);
    panel.line(caustic.outline().into_iter().map(xy), CAUSTIC);
    caustic.cusps().iter().for_each(|cusp| panel.label(xy(cusp.position), &format!("s = {:.3}", cusp.s)));
    Figure::new(&format!("The {} caustic", caustic.kind()), vec![panel], Vec::new())
}

/// `marks` says where the source is drawn to scale.
fn path_keys(model: &Model, marks: &str) -> Vec<Key> {
    let mut keys = vec![Key::new(Sign::Line(PATHS[0]), &format!("source, to scale {marks}"))];
    keys.extend(model.second_source.as_ref().map(|_| Key::new(Sign::Line(PATHS[1]), "second source")));
    keys
}

/// The paths across the Einstein ring, and close to the mass.
fn past_one_mass(model: &Model) -> Result<Figure> {
    let mut near = vec![Position::ZERO];
    for source in model.sources() {
        let (closest, rho) = (source.position(peak(&source, "")?.time), source.trajectory.rho.max(1e-4));
        near.extend([-rho, rho].map(|side| closest + Position::new(side, side)));
    }
    let ring = Vec::from_iter((0..=120).map(|step| Position::cis(TAU * f64::from(step) / 120.0)));
    let mut panels = Vec::new();
    for (column, held) in [[&ring[..], &near].concat(), near].iter().enumerate() {
        let mut panel = sky(PAIR.column(column, 2, 90.0), held).in_terminal(0, 16);
        panel.line(ring.iter().copied().map(xy), CRITICAL);
        panel.symbol([0.0, 0.0], MASS);
        draw_paths(&mut panel, model)?;
        panels.push(panel);
    }
    let legend = [Key::new(Sign::Line(CRITICAL), "Einstein ring"), Key::new(Sign::Symbol(MASS), "mass")];
    let legend = legend.into_iter().chain(path_keys(model, "at its closest")).collect();
    Ok(Figure::new(&format!("Trajectory: {}", model.name()), panels, legend))
}

/// Each source's path across the whole lens, and across the caustic that the first meets.
pub fn trajectory(model: &Model) -> Result<Figure> {
    model.check()?;
    if model.formula().is_some() {
        return invalid("a model that is given as a formula has no trajectory to draw");
    }
    let Some(at_t_ref) = model.lens() else { return past_one_mass(model) };
    let (folds, t0) = (model.fold_crossings()?, model.trajectory.t0);
    let lens = lens_at(model, folds.first().map_or(t0, |fold| fold.time))?;
    let closest = Vec::from_iter(model.sources().iter().map(|source| source.position(source.trajectory.t0)));
    let mut whole = overview(PAIR.column(0, 2, 90.0), &lens, &closest)?;
    draw_paths(&mut whole, model)?;
    let near = close_up(PAIR.column(1, 2, 90.0), model, &folds, 0.0)?.in_terminal(0, 16);
    let later = Key::new(Sign::Line(Pen::dashed(Colour::RED, 1.0)), "caustic at the last fold");
    let legend = keys().into_iter().chain(path_keys(model, "at each fold"));
    let legend = legend.chain(model.motion_of(Mover::Lens).map(|_| later)).collect();
    Ok(Figure::new(&format!("Trajectory: {}", describe(at_t_ref)), vec![whole, near], legend))
}
