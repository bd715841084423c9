//! Badness of fit over the (d, q) plane.

use super::between_nodes::interpolated;
use super::{Ranges, bands, beyond};
use crate::lens::{Caustic, CausticKind, Lens, Topology};
use crate::model::Model;
use crate::plot::draw::{Axis, Band, Colour, Dot, Figure, Frame, Key, Panel, Pen, Sign, Symbol};
use crate::plot::error::{Result, invalid};
use crate::search::{BofMap, Cell};

pub(super) const BOUNDARY: Pen = Pen::dashed(Colour::RED, 1.2);
const SOLUTION: Symbol = Symbol::Diamond(Colour::PAPER);

/// Good data put most nodes far above the paper's last level, where two greys still show the lie of the land.
const GREYS: [f64; 2] = [2000.0, 10_000.0];

/// Models to mark, each on the side of the caustic that it crosses, or else passes closest. One mass has no place on a map.
#[derive(Clone, Debug, Default)]
pub struct MapMarks {
    pub truth: Option<Model>,
    /// With d and q free, best first.
    pub solutions: Vec<Model>,
    pub(crate) ranges: Ranges,
}

pub(super) fn topology_boundaries(panel: &mut Panel, mass_ratios: &Axis) {
    let ratios = || (0..=60).map(|step| mass_ratios.value(f64::from(step) / 60.0));
    panel.line(ratios().map(|q| [*Topology::resonant_range(q).start(), q]), BOUNDARY);
    panel.line(ratios().map(|q| [*Topology::resonant_range(q).end(), q]), BOUNDARY);
}

/// Whether a model belongs on the map of central caustics, or on the other.
fn is_on(model: &Model, is_central: bool) -> bool {
    let folds = model.fold_crossings().unwrap_or_default();
    let is_of_side = |kind: CausticKind| (kind == CausticKind::Central) == is_central;
    let (path, caustics) =
        (&model.trajectory, model.lens().and_then(|lens| lens.caustics().ok()).unwrap_or_default());
    let miss = |caustic: &&Caustic| {
        let beside =
            caustic.cusps().iter().map(|cusp| ((cusp.position * path.heading().conj()).im - path.u0).abs());
        beside.fold(f64::MAX, f64::min)
    };
    let nearest = caustics.iter().min_by(|a, b| miss(a).total_cmp(&miss(b)));
    if folds.is_empty() {
        nearest.is_some_and(|caustic| is_of_side(caustic.kind()))
    } else {
        folds.iter().any(|fold| is_of_side(fold.caustic))
    }
}

/// The maps for central and secondary caustics, with the paper's contours, the boundaries of the resonant
/// topology and the best node.
pub fn bof_map(map: &BofMap, marks: &MapMarks) -> Result<Figure> {
    if map.cells.is_empty() {
        return invalid("the map has no cells");
    }
    let lenses = || marks.truth.iter().chain(&marks.solutions).filter_map(Model::lens);
    let axis = |edge: fn(&Cell) -> [f64; 2], of: fn(&Lens) -> f64| {
        let edges = map
            .cells
            .iter()
            .map(edge)
            .flat_map(|[at, cell]| [-0.5, 0.5].map(|side| at * (side * cell).exp()));
        Axis::log(edges.chain(lenses().flat_map(|lens| [0.97, 1.03].map(|side| side * of(lens)))))
    };
    let x = axis(|cell| [cell.node.d, cell.node.cell_ln_d], Lens::d)
        .labelled("separation d")
        .within(marks.ranges.x)?;
    let y = axis(|cell| [cell.node.q, cell.node.cell_ln_q], Lens::q)
        .labelled("mass ratio q")
        .within(marks.ranges.y)?;
    let grey = |(top, paleness): (f64, f64)| Band {
        top,
        colour: Colour::GREY.paler(paleness),
        label: top.to_string(),
    };
    let mut levels = bands(&BofMap::LEVELS);
    levels.extend(GREYS.into_iter().zip([0.62, 0.76]).map(grey).chain([beyond()]));
    let mut panels = Vec::new();
    for (index, (is_central, title)) in
        [(true, "central caustic"), (false, "secondary caustics")].into_iter().enumerate()
    {
        let frame = Frame { left: 86.0, top: 26.0, width: 800.0, height: 393.0 }.column(index, 2, 14.0);
        let mut panel =
            Panel::new(frame, x.clone(), y.clone().bare(!is_central)).titled(title).in_terminal(0, 15);
        let cells: Vec<&Cell> = map.cells.iter().filter(|cell| cell.is_central == is_central).collect();
        panel.contours(interpolated(&cells, &x, &y), &levels);
        panel.dots(cells.iter().map(|cell| Dot::new([cell.node.d, cell.node.q], 0.0, Colour::GREY)), 1.0);
        topology_boundaries(&mut panel, &y);
        if let Some(best) = map.best().filter(|best| best.is_central == is_central) {
            panel.symbol([best.node.d, best.node.q], Symbol::BEST);
        }
        let place = |model: &Model| {
            model.lens().filter(|_| is_on(model, is_central)).map(|lens| [lens.d(), lens.q()])
        };
        marks.truth.iter().filter_map(place).for_each(|at| panel.symbol(at, Symbol::TRUTH));
        let solutions: Vec<(usize, [f64; 2])> =
            (1..).zip(&marks.solutions).filter_map(|(rank, model)| Some((rank, place(model)?))).collect();
        if marks.solutions.len() > 1 {
            solutions.iter().for_each(|(rank, at)| panel.label(*at, &rank.to_string()));
        }
        solutions.iter().rev().for_each(|(_, at)| panel.symbol(*at, SOLUTION));
        panels.push(panel);
    }
    let best = match map.best() {
        Some(_) => Key::new(Sign::Symbol(Symbol::BEST), "best node"),
        None => Key::new(Sign::Blank, "the prior rules out every node"),
    };
    let mut legend = vec![best];
    legend
        .extend(marks.solutions.first().map(|_| Key::new(Sign::Symbol(SOLUTION), "solution, d and q free")));
    legend.extend(marks.truth.as_ref().map(|_| Key::new(Sign::Symbol(Symbol::TRUTH), "true model")));
    legend.push(Key::new(Sign::Line(BOUNDARY), "close | resonant | wide"));
    let title = format!("Badness of fit: {}", map.statistic);
    Ok(Figure::new(&title, panels, legend).with_colour_bar("ΔBoF", levels))
}
