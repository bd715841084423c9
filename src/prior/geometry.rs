//! The prior that straight, isotropic trajectories put on (s_in, s_out), and its sub-boxes.

use std::f64::consts::PI;
use std::fmt;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::lens::{Caustic, CausticKind, CausticPoint, Lens, Position, dot, length};
use crate::model::{ModelError, Passage};

/// Along each fold, in the integrals over a box.
const STRIPS: usize = 20;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Geometry {
    /// The paper's: J over its integral, times the hit probability.
    #[default]
    Kains,
    /// J itself, which is a true density in the crossing times too.
    Jacobian,
}

impl fmt::Display for Geometry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Kains => "J / int J x pi_H",
            Self::Jacobian => "J",
        })
    }
}

impl Geometry {
    /// The density in the crossing parameters over J, which is the density in the standard ones. `integral` is that
    /// of J (t_out - t_in) over the caustic's square.
    pub(crate) fn per_jacobian(
        self,
        caustic: &Caustic,
        passage: &Passage,
        integral: f64,
        duration: f64,
    ) -> f64 {
        match self {
            Self::Kains => hit_probability(caustic, passage) * duration / integral,
            Self::Jacobian => 1.0,
        }
    }
}

/// pi_H: the caustic's width across the trajectory, in Einstein radii.
fn hit_probability(caustic: &Caustic, passage: &Passage) -> f64 {
    caustic.width_across((passage.exit.position - passage.entry.position) / passage.chord)
}

/// The trajectories that enter by one fold and leave by another.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct BoxPrior {
    /// Folds are counted from s = 0.
    pub fold_in: usize,
    pub fold_out: usize,
    /// The box's share of the integral of J.
    pub share: f64,
    /// pi(box): the integral over the box of the paper's geometric prior.
    pub weight: f64,
}

/// The geometric prior over one caustic's square.
#[derive(Clone, Debug)]
pub struct PriorMap {
    lens: Lens,
    caustic: usize,
    integral: f64,
    boxes: Vec<BoxPrior>,
}

/// A fold cut into strips, crowded toward the cusps, where the tangent turns as the square root of the abscissa.
struct Strips {
    edges: Vec<CausticPoint>,
    middles: Vec<CausticPoint>,
    lengths: Vec<f64>,
}

impl Strips {
    /// Of a fold, or a part of one.
    fn new(caustic: &Caustic, range: Range<f64>) -> Self {
        let s = |step: f64| {
            range.start + (range.end - range.start) * 0.5 * (1.0 - (PI * step / STRIPS as f64).cos())
        };
        let steps = || (0..STRIPS).map(|step| step as f64);
        Self {
            edges: (0..=STRIPS).map(|step| caustic.at(s(step as f64))).collect(),
            middles: steps().map(|step| caustic.at(s(step + 0.5))).collect(),
            lengths: steps().map(|step| 0.5 * caustic.perimeter() * (s(step + 1.0) - s(step))).collect(),
        }
    }

    /// The share and the weight of the trajectories that enter here and leave by `exits`, before they are normalised.
    fn toward(&self, exits: &Self, caustic: &Caustic) -> BoxPrior {
        let mut sum = BoxPrior { fold_in: 0, fold_out: 0, share: 0.0, weight: 0.0 };
        for (exit, exit_length) in exits.middles.iter().zip(&exits.lengths) {
            for (entry, mass) in self.middles.iter().zip(self.seen_from(exit)).filter(|(_, mass)| *mass > 0.0)
            {
                let span = exit.position - entry.position;
                sum.share += mass * exit_length;
                sum.weight += mass * exit_length * caustic.width_across(span / length(span));
            }
        }
        sum
    }

    /// For each strip, the integral of J (t_out - t_in) over its entries, per unit length at this exit. That is the
    /// integral of sin^2 psi_out over the angle that the strip subtends, which stays exact beside a cusp.
    fn seen_from(&self, exit: &CausticPoint) -> impl Iterator<Item = f64> {
        // Along the exit's tangent, and inward from it.
        let local = |at: &CausticPoint| {
            let offset = at.position - exit.position;
            Position::new(dot(offset, exit.tangent), dot(offset, exit.inward))
        };
        let antiderivative = |at: Position| {
            let at = Position::new(at.re, at.im.max(0.0));
            0.5 * (at.arg() - at.re * at.im / (at.norm_sqr() + 1e-300))
        };
        let swept: Vec<f64> = self.edges.iter().map(|edge| antiderivative(local(edge))).collect();
        (0..STRIPS).map(move |strip| {
            let is_visible = local(&self.edges[strip]).im.max(local(&self.edges[strip + 1]).im) > 0.0;
            if is_visible { (swept[strip + 1] - swept[strip]).max(0.0) } else { 0.0 }
        })
    }
}

impl PriorMap {
    pub fn new(lens: &Lens, kind: CausticKind) -> Result<Self, ModelError> {
        if lens.third().is_some() {
            return Err(ModelError::Invalid(
                "the paper's geometric prior is for a lens of two masses".into(),
            ));
        }
        let missing = ModelError::NoSuchCaustic { kind, d: lens.d(), q: lens.q() };
        let index = lens.caustics()?.iter().position(|caustic| caustic.kind() == kind).ok_or(missing)?;
        let caustic = &lens.caustics()?[index];
        let folds: Vec<Strips> =
            (0..caustic.cusps().len()).map(|fold| Strips::new(caustic, caustic.fold(fold))).collect();
        let mut boxes = Vec::new();
        for (fold_in, entries) in folds.iter().enumerate() {
            for (fold_out, exits) in folds.iter().enumerate().filter(|(fold, _)| *fold != fold_in) {
                boxes.push(BoxPrior { fold_in, fold_out, ..entries.toward(exits, caustic) });
            }
        }
        boxes.retain(|sub_box| sub_box.share > 1e-12 * caustic.perimeter());
        let integral: f64 = boxes.iter().map(|sub_box| sub_box.share).sum();
        for sub_box in &mut boxes {
            (sub_box.share, sub_box.weight) = (sub_box.share / integral, sub_box.weight / integral);
        }
        Ok(Self { lens: lens.clone(), caustic: index, integral, boxes })
    }

    pub fn lens(&self) -> &Lens {
        &self.lens
    }

    pub fn caustic(&self) -> &Caustic {
        &self.lens.caustics().expect("the lens was traced when the map was made")[self.caustic]
    }

    /// The boxes that are not empty.
    pub fn boxes(&self) -> &[BoxPrior] {
        &self.boxes
    }

    /// pi(box) of any rectangle. A range may go on past s = 2.
    pub(crate) fn weight_within(&self, s_in: [f64; 2], s_out: [f64; 2]) -> f64 {
        let caustic = self.caustic();
        let pieces = |[from, to]: [f64; 2]| {
            let piece = |(fold, turn): (usize, f64)| {
                let range = caustic.fold(fold).start.max(from - turn)..caustic.fold(fold).end.min(to - turn);
                (!range.is_empty()).then(|| (fold, Strips::new(caustic, range)))
            };
            Vec::from_iter(
                (0..caustic.cusps().len()).flat_map(|fold| [(fold, 0.0), (fold, 2.0)]).filter_map(piece),
            )
        };
        let (exits, mut weight) = (pieces(s_out), 0.0);
        for (fold_in, entries) in pieces(s_in) {
            let others = exits.iter().filter(|(fold_out, _)| *fold_out != fold_in);
            weight += others.map(|(_, exits)| entries.toward(exits, caustic).weight).sum::<f64>();
        }
        weight / self.integral
    }

    /// The integral of J (t_out - t_in) over the square.
    pub fn integral(&self) -> f64 {
        self.integral
    }

    /// J over its integral: zero where no trajectory passes.
    pub fn density(&self, s_in: f64, s_out: f64) -> f64 {
        let caustic = self.caustic();
        Passage::between(caustic, s_in, s_out)
            .map_or(0.0, |passage| passage.jacobian(caustic.perimeter()) / self.integral)
    }

    /// `density` times the hit probability: the paper's geometric prior.
    pub fn prior(&self, s_in: f64, s_out: f64) -> f64 {
        let passage = Passage::between(self.caustic(), s_in, s_out);
        passage.map_or(0.0, |passage| self.ln_geometric(Geometry::Kains, &passage, 1.0).exp())
    }

    pub(crate) fn ln_geometric(&self, geometry: Geometry, passage: &Passage, duration: f64) -> f64 {
        let caustic = self.caustic();
        let jacobian = passage.jacobian(caustic.perimeter()) / duration;
        (jacobian * geometry.per_jacobian(caustic, passage, self.integral, duration)).ln()
    }
}

impl fmt::Display for PriorMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (d, q, kind) = (self.lens.d(), self.lens.q(), self.caustic().kind());
        let hit: f64 = self.boxes.iter().map(|sub_box| sub_box.weight).sum();
        write!(
            f,
            "Prior map of the {kind} caustic of d {d:.4}, q {q:.3e}: {} boxes, mean pi_H {hit:.3e}",
            self.boxes.len()
        )
    }
}
