//! The geometric prior over (s_in, s_out), and the physical one over (tE, rho).

use super::geometry::describe;
use super::{SQUARE, bands, beyond};
use crate::model::{Crossing, Trajectory, kains_table_1};
use crate::plot::draw::{Axis, Colour, Dot, Field, Figure, Key, Panel, Pen, Sign, Symbol};
use crate::plot::error::{Result, invalid};
use crate::prior::{Density, Parameters, PriorMap};
use crate::search::{BofMap, BoxResult, Run, Statistic};

const EDGE: Pen = Pen::solid(Colour::GREY, 0.8);
const SAMPLE: Colour = Colour::new([235, 60, 40]);
const MINIMUM: Symbol = Symbol::Circle { colour: Colour::PAPER, radius: 3.0 };

/// In dex under the greatest density.
const DEPTHS: [f64; 8] = [0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0];

/// A model to mark, with its name.
#[derive(Clone, Debug)]
pub struct Landmark {
    pub label: String,
    pub trajectory: Trajectory,
}

fn square(map: &PriorMap) -> Panel {
    let side = |label| Axis::linear([0.0, 2.0]).labelled(label);
    let mut panel =
        Panel::new(SQUARE, side("entry abscissa s_in"), side("exit abscissa s_out")).in_terminal(0, 22);
    let mut field = Field::of(170, |[x, y]| -map.prior(2.0 * x, 2.0 * y).log10());
    // The prior has no bound beside a cusp, so depths are counted from a level that a few squares exceed.
    let mut sorted: Vec<f64> = field.values.iter().copied().filter(|value| value.is_finite()).collect();
    sorted.sort_by(f64::total_cmp);
    let peak = sorted.get(sorted.len() / 100).copied().unwrap_or(0.0);
    field.values.iter_mut().for_each(|value| *value -= peak);
    panel.contours(field, &[bands(&DEPTHS), vec![beyond()]].concat());
    for cusp in map.caustic().cusps() {
        panel.vertical(cusp.s, EDGE);
        panel.horizontal(cusp.s, EDGE);
    }
    panel
}

fn finished(map: &PriorMap, panel: Panel, legend: Vec<Key>) -> Figure {
    let title = format!("Prior map of the {} caustic: {}", map.caustic().kind(), describe(map.lens()));
    let levels = [bands(&DEPTHS), vec![beyond()]].concat();
    Figure::new(&title, vec![panel], legend).with_colour_bar("dex below the peak", levels)
}

/// The paper's geometric prior with the edges of its boxes, and a mark on each of these crossings.
pub fn prior_map(map: &PriorMap, crossings: &[Crossing]) -> Figure {
    let mut panel = square(map);
    crossings.iter().for_each(|crossing| panel.symbol([crossing.s_in, crossing.s_out], Symbol::BEST));
    let legend = crossings.first().map(|_| Key::new(Sign::Symbol(Symbol::BEST), "model"));
    finished(map, panel, legend.into_iter().collect())
}

/// The prior map of one box's caustic and node, with the samples and the minimum of every box there. The mirror
/// image of each box, which a search leaves out, is drawn too.
pub fn box_map(run: &Run, chosen: &BoxResult, statistic: Statistic) -> Result<Figure> {
    let map = run.prior_map(chosen)?;
    let kind = chosen.sub_box.caustic;
    let is_here = |own: &&BoxResult| own.sub_box.node == chosen.sub_box.node && own.sub_box.caustic == kind;
    // A triangle's mirror image is the other triangle, with the same abscissae.
    let both = |crossing: Crossing| [crossing, crossing.mirrored()].map(|own| [own.s_in, own.s_out]);
    let (mut panel, boxes) = (square(map), || run.boxes().iter().filter(is_here));
    let mut samples = Vec::new();
    for (result, chain) in boxes().filter_map(|result| Some((result, run.chain(result)?))) {
        let crossing = |x: &[f64]| Crossing { s_in: x[0], s_out: x[1], ..result.best.crossing };
        samples.extend(chain.samples.iter().flat_map(|sample| both(crossing(&sample.x))));
    }
    let mut legend: Vec<Key> =
        samples.first().map(|_| Key::new(Sign::Dot(SAMPLE), "samples")).into_iter().collect();
    boxes()
        .flat_map(|result| both(result.parameters(statistic).crossing))
        .for_each(|at| panel.symbol(at, MINIMUM));
    let best = chosen.parameters(statistic).crossing;
    panel.symbol([best.s_in, best.s_out], Symbol::BEST);
    panel.dots(samples.into_iter().map(|at| Dot::new(at, 0.0, SAMPLE)), 1.15);
    legend.push(Key::new(Sign::Symbol(MINIMUM), "minimum of a box"));
    legend.push(Key::new(Sign::Symbol(Symbol::BEST), &format!("chosen box ({statistic})")));
    Ok(finished(map, panel, legend))
}

/// Contours of a prior per unit of log tE and log rho. Its other parameters are held at `others`, or else at the
/// model of the paper's Table 1.
pub fn timescale_prior(
    prior: &dyn Density,
    others: Option<Parameters>,
    marks: &[Landmark],
) -> Result<Figure> {
    let example = kains_table_1()?;
    let lens = example.binary_lens()?;
    let (d, q, trajectory) = (lens.d(), lens.q(), example.trajectory);
    let example = example.crossings()?.first().map(|&crossing| Parameters::new(d, q, trajectory, crossing));
    let Some(others) = others.or(example) else {
        return invalid("the prior needs a model to be drawn around");
    };
    let axis = |usual: [f64; 2], of: fn(&Trajectory) -> f64| {
        Axis::log(
            marks.iter().flat_map(|mark| [0.5, 2.0].map(|side| side * of(&mark.trajectory))).chain(usual),
        )
    };
    let x = axis([0.5, 2000.0], |path| path.t_e).labelled("timescale tE (days)");
    let y = axis([2e-5, 0.2], |path| path.rho).labelled("source radius ρ");
    let mut failure = None;
    let field = Field::of(100, |[across, up]| {
        let trajectory = Trajectory { t_e: x.value(across), rho: y.value(up), ..others.trajectory };
        match failure
            .is_none()
            .then(|| prior.ln_density(&Parameters::new(others.d, others.q, trajectory, others.crossing)))
        {
            Some(Ok(ln_density)) => return -2.0 * (ln_density + (trajectory.t_e * trajectory.rho).ln()),
            Some(Err(error)) => failure = Some(error),
            None => {}
        }
        f64::NAN
    });
    failure.map_or(Ok(()), Err)?;
    let is_blank = !field.values.iter().any(|value| value.is_finite());
    let levels = [bands(&BofMap::LEVELS[..6]), vec![beyond()]].concat();
    let mut panel = Panel::new(SQUARE, x, y).in_terminal(0, 20);
    panel.contours(field.above_least(), &levels);
    let place = |mark: &Landmark| [mark.trajectory.t_e, mark.trajectory.rho];
    marks.iter().for_each(|mark| panel.label(place(mark), &mark.label));
    marks.iter().rev().for_each(|mark| panel.symbol(place(mark), Symbol::BEST));
    let legend = is_blank.then(|| Key::new(Sign::Blank, "the prior rules out all that is shown"));
    let figure =
        Figure::new("Prior on timescale and source radius", vec![panel], legend.into_iter().collect());
    Ok(figure.with_colour_bar("Δ(−2 ln prior)", levels))
}
