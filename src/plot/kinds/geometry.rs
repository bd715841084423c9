//! The sky: caustics, critical curves, masses and the source's path.

use std::f64::consts::TAU;

use super::SQUARE;
use crate::lens::{Caustic, CausticKind, Lens, Position, dot, length};
use crate::model::{FoldCrossing, Model};
use crate::plot::draw::{Axis, Colour, Figure, Frame, Key, Panel, Pen, Sign, Symbol, Xy};
use crate::plot::error::Result;
use crate::plot::significant;

const CAUSTIC: Pen = Pen::solid(Colour::RED, 1.6);
const CRITICAL: Pen = Pen::dashed(Colour::GREY, 1.0);
const PATH: Pen = Pen::solid(Colour::BLUE, 1.4);
const MASS: Symbol = Symbol::Circle { colour: Colour::GREY, radius: 4.0 };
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
    for (at, mass) in [(lens.primary(), 1.0), (lens.secondary(), lens.q())] {
        let radius = (4.5 * (mass / lens.q().max(1.0)).powf(0.2)).max(2.0);
        panel.symbol(xy(at), Symbol::Circle { colour: Colour::GREY, radius });
    }
    draw_caustics(&mut panel, lens)?;
    Ok(panel)
}

/// The path across the panel, an arrowhead, and the source at each fold.
fn draw_path(panel: &mut Panel, model: &Model, folds: &[FoldCrossing]) {
    let [middle, corner] = [0.5, 1.0].map(|share| Position::new(panel.x.value(share), panel.y.value(share)));
    let path = &model.trajectory;
    let closest = path.t0 + path.t_e * dot(middle, path.heading());
    let reach = path.t_e * length(corner - middle) * if model.is_static() { 1.0 } else { 3.0 };
    let points: Vec<Position> =
        (-150..=150).map(|step| model.position(closest + reach * f64::from(step) / 150.0)).collect();
    panel.line(points.iter().copied().map(xy), PATH);
    let is_well_inside =
        |at: Position| [panel.x.share(at.re), panel.y.share(at.im)].iter().all(|s| (0.03..0.97).contains(s));
    if let Some(pair) = points.windows(2).rfind(|pair| is_well_inside(pair[1])) {
        let pixel = 2.0 * (corner - middle).re / panel.frame.width;
        let back = (pair[0] - pair[1]) / length(pair[0] - pair[1]) * pixel;
        let barbs = [Position::ZERO, Position::new(11.0, 4.0), Position::new(11.0, -4.0)];
        panel.area(barbs.map(|barb| xy(pair[1] + barb * back)), PATH.colour);
    }
    for centre in folds.iter().map(|fold| model.position(fold.time)) {
        let limb = (0..=40).map(|step| xy(centre + path.rho * Position::cis(TAU * f64::from(step) / 40.0)));
        panel.line(limb, Pen { width: 1.0, ..PATH });
    }
}

/// The caustics that the source crosses, or else the one that it passes closest, with the path's nearest point.
fn close_up(frame: Frame, model: &Model, folds: &[FoldCrossing]) -> Result<Panel> {
    let path = &model.trajectory;
    let lens = model.frozen_at(folds.first().map_or(path.t0, |fold| fold.time))?.lens;
    let foot = |at: Position| path.position(path.t0 + path.t_e * dot(at, path.heading()));
    let miss = |at: &Position| length(*at - foot(*at));
    let is_crossed = |caustic: &&Caustic| folds.iter().any(|fold| fold.caustic == caustic.kind());
    let mut held: Vec<Position> =
        lens.caustics()?.iter().filter(is_crossed).flat_map(Caustic::outline).collect();
    if held.is_empty() {
        let cusps =
            lens.caustics()?.iter().flat_map(|own| own.cusps().iter().map(move |cusp| (own, cusp.position)));
        if let Some((caustic, cusp)) = cusps.min_by(|a, b| miss(&a.1).total_cmp(&miss(&b.1))) {
            held = [caustic.outline(), vec![foot(cusp)]].concat();
        }
    }
    let diagonal = Position::new(path.rho, path.rho);
    held.extend(
        folds.iter().flat_map(|fold| [diagonal, -diagonal].map(|side| model.position(fold.time) + side)),
    );
    let mut panel = sky(frame, &held);
    draw_caustics(&mut panel, &lens)?;
    if let Some(last) = folds.last().filter(|_| model.orbit.is_some()) {
        for caustic in model.frozen_at(last.time)?.lens.caustics()? {
            panel.line(caustic.outline().into_iter().map(xy), Pen::dashed(Colour::RED, 1.0));
        }
    }
    draw_path(&mut panel, model, folds);
    Ok(panel)
}

pub(super) fn inset(model: &Model, frame: Frame) -> Result<Panel> {
    let mut panel = close_up(frame, model, &model.fold_crossings()?)?;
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
    format!("d = {}, q = {}", significant(lens.d(), 4), significant(lens.q(), 3))
}

/// The whole lens, and a close look at each caustic that is too small to see there.
pub fn lens(lens: &Lens) -> Result<Figure> {
    let caustics = lens.caustics()?;
    let shown = caustics.iter().filter(|own| caustics.len() > 1 && own.kind() != CausticKind::Upper);
    let mut panels = vec![overview(SQUARE, lens, &[])?];
    for (index, caustic) in shown.enumerate() {
        let frame =
            Frame { left: 690.0, top: SQUARE.top + 20.0 + 276.0 * index as f64, width: 286.0, height: 204.0 };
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

/// The source's path across the whole lens, and across the caustic that it meets.
pub fn trajectory(model: &Model) -> Result<Figure> {
    model.check()?;
    let (folds, t0) = (model.fold_crossings()?, model.trajectory.t0);
    let lens = model.frozen_at(folds.first().map_or(t0, |fold| fold.time))?.lens;
    let mut whole = overview(PAIR.column(0, 2, 90.0), &lens, &[model.position(t0)])?;
    draw_path(&mut whole, model, &folds);
    let near = close_up(PAIR.column(1, 2, 90.0), model, &folds)?.in_terminal(0, 16);
    let mut legend = keys();
    legend.push(Key::new(Sign::Line(PATH), "source, to scale at each fold"));
    legend.extend(
        model.orbit.map(|_| Key::new(Sign::Line(Pen::dashed(Colour::RED, 1.0)), "caustic at the last fold")),
    );
    Ok(Figure::new(&format!("Trajectory: {}", describe(&model.lens)), vec![whole, near], legend))
}
