//! The search for a third body. Models with two bodies gain one where they miss the data, and the best of the results lose
//! one again, to be the parents of the next generation.

use serde::{Deserialize, Serialize};

use super::contest::descended;
use super::draws::Draws;
use super::further::{in_step, lessened, stepped, with_companion_of};
use super::templates;
use crate::families::{Freedom, Lensing, SOFTENING};
use crate::fit::{Family, Result, View, effort};
use crate::lens::{Lens, Position, Third};
use crate::model::{ByBand, Key, Model, Observations, Slot};
use crate::photometry::Event;
use crate::prior::Prior;
use crate::sampler::stream;
use crate::sorting::SortByValue;
use crate::tasks::{Control, Stage, fingerprint};

/// In a generation so many broods are drawn, and the best of each so many is kept.
const BROODS: usize = 240;
const BROOD: usize = 6;
/// Those all descend by so many evaluations. Then so many of the best go on by so many, in each later round.
const FIRST_EVALUATIONS: usize = 10;
const ROUNDS: [(usize, usize); 2] = [(50, 20), (12, 20)];
const LEADERS: (usize, usize) = (3, 50);
/// The copies of the leaders that are shaken, which all descend.
const SHAKEN: usize = 70;
/// The results that are kept of each kind, those of them that become parents, and the parents that are given.
const KEPT: usize = 40;
const PARENTS: usize = 8;
const FOUNDERS: usize = 24;
const PARENT_EVALUATIONS: usize = 12;

/// A walk has so many steps. The first is this share of its parameter's width, each is so much longer than the last, and each is
/// followed by so many evaluations. It ends where the loss has risen this many times.
const WALK_STEPS: i32 = 12;
const FIRST_STEP: f64 = 0.12;
const STEP_GROWTH: f64 = 1.13;
const WALK_EVALUATIONS: usize = 7;
const WALK_RISE: f64 = 3.5;

/// Among stars that are all heavier than this, a source is a point until the last round, which is much quicker. It then
/// tries on these sizes, in days.
const STELLAR_MASS: f64 = 0.02;
const SOURCE_TIMES: [f64; 3] = [0.025, 0.07, 0.2];
/// An anomaly is sought at a bin by its chi2 beyond the first number, which counts up to the second.
const MISSES: [f64; 2] = [2.0, 60.0];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Bred {
    pub model: Model,
    pub loss: f64,
    /// How many starts have led to it.
    pub arrivals: usize,
}

impl Bred {
    /// One that no start has led to. It has no loss yet.
    pub fn given(model: Model) -> Self {
        Self { model, loss: 0.0, arrivals: 0 }
    }
}

/// Whether the descent of one serves for the other too.
pub(crate) fn is_like(one: &Model, other: &Model) -> bool {
    let (path, masses) = (&one.trajectory, one.masses());
    // From the heaviest mass, along and across the path.
    let places = |model: &Model| {
        let (masses, back) = (model.masses(), model.trajectory.heading().conj());
        let sources = model.sources().into_iter().map(|source| source.position(path.t0));
        Vec::from_iter(
            masses[1..].iter().map(|(at, _)| *at).chain(sources).map(|at| (at - masses[0].0) * back),
        )
    };
    let is_as_heavy =
        masses.iter().zip(other.masses()).all(|(own, other)| (own.1 / other.1).ln().abs() < 0.4);
    if one.kind() != other.kind() || !is_as_heavy || (path.t_e / other.trajectory.t_e).ln().abs() > 0.3 {
        return false;
    }
    let reach = |place: usize| (0.5 * masses.get(place + 1).unwrap_or(&masses[1]).1.sqrt()).clamp(0.02, 0.1);
    let (own, others) = (places(one), places(other));
    let mirrors: [fn(&Position) -> Position; 2] = [|at| *at, Position::conj];
    mirrors
        .iter()
        .any(|mirror| (0..own.len()).all(|place| (own[place] - mirror(&others[place])).norm() < reach(place)))
}

/// The best that differ, best first. Each kind has its share of the places.
fn shortlist(mut all: Vec<Bred>, count: usize) -> Vec<Bred> {
    all.sort_by_value(|bred| bred.loss);
    let mut kept: Vec<Bred> = Vec::new();
    for bred in all {
        let has_lens = bred.model.lens().is_some();
        let class = |model: &Model| (model.kind(), model.trajectory.rho == 0.0);
        let of_its_kind = kept.iter().filter(|better| class(&better.model) == class(&bred.model)).count();
        let has_room = kept.len() < count || of_its_kind < count / 4;
        match kept.iter_mut().find(|better| {
            has_lens && better.loss > 0.8 * bred.loss - 5.0 && is_like(&better.model, &bred.model)
        }) {
            Some(better) => better.arrivals += bred.arrivals,
            None => kept.extend(has_room.then_some(bred)),
        }
    }
    kept
}

fn passages(model: &Model) -> Vec<[f64; 2]> {
    model.crossings().unwrap_or_default().iter().map(|crossing| [crossing.t_in, crossing.t_out]).collect()
}

/// More often than not, with one of these passages kept.
fn keeping(model: Model, passages: &[[f64; 2]], draws: &mut Draws) -> Option<Model> {
    let is_stellar = model.trajectory.rho == 0.0;
    if is_stellar && !passages.is_empty() && draws.chance(0.7) {
        in_step(model, *draws.any(passages))
    } else {
        Some(model)
    }
}

/// As it takes part in the first rounds.
fn roughened(mut model: Model) -> Model {
    if model.second_source.is_none() && model.masses().iter().all(|(_, mass)| *mass > STELLAR_MASS) {
        model.trajectory.rho = 0.0;
    }
    model
}

/// A model with two bodies, and how badly it misses at each time.
struct Parent {
    model: Model,
    times: Vec<f64>,
    misses: Vec<f64>,
    /// When it enters and leaves each caustic.
    passages: Vec<[f64; 2]>,
}

pub(crate) struct Breeding<'a> {
    /// In a few bins, for uniform sources, with a likelihood that lets a feature go unexplained.
    pub event: &'a Event,
    pub data: &'a Observations,
    pub prior: &'a Prior,
    pub tolerance: f64,
    /// The times of the light curve's peaks. Without them, no star is drawn afresh.
    pub peaks: &'a [f64],
    pub breadth: f64,
    pub seed: u64,
    pub control: &'a Control,
    pub context: u64,
}

impl Breeding<'_> {
    fn scaled(&self, count: usize) -> usize {
        (count as f64 * self.breadth).ceil() as usize
    }

    fn descend(&self, start: &Bred, evaluations: usize) -> Result<Option<Bred>> {
        let mut model = start.model.clone().darkened(&ByBand::all(0.0));
        model.tolerance = self.tolerance;
        let Ok(family) =
            Lensing::new(&model, self.prior, &Freedom::default(), [model.trajectory.t0; 2], None)
        else {
            return Ok(None);
        };
        let (mut slots, view) = (family.slots_of(&model), View { family, data: self.data });
        if model.third().is_some() && model.trajectory.rho == 0.0 {
            slots[Slot::LnRho as usize] = f64::NEG_INFINITY;
        }
        let bred = |(slots, loss): (Vec<f64>, f64)| {
            let model = view.family.model(&slots)?.model.with_masses_in_order()?;
            Some(Bred { model, loss, arrivals: start.arrivals })
        };
        Ok(descended(&view, &slots, evaluations)?.and_then(bred))
    }

    fn play(&self, starts: &[Bred], evaluations: usize) -> Result<Vec<Bred>> {
        let stage = Stage::new("third bodies", fingerprint(&(self.context, evaluations)), starts);
        Ok(stage.run(self.control, |start| self.descend(start, evaluations))?.into_iter().flatten().collect())
    }

    fn scored(&self, mut model: Model, arrivals: usize) -> Option<Bred> {
        (model.tolerance, model.limb) = (self.tolerance, ByBand::all(0.0));
        Some(Bred { loss: self.data.chi2(&model).ok()?, model, arrivals })
    }

    /// With the size of source that fits best, if it has none.
    fn sized(&self, bred: Bred) -> Option<Bred> {
        if bred.model.trajectory.rho > 0.0 {
            return Some(bred);
        }
        let with = |days: &f64| {
            let mut model = bred.model.clone();
            model.trajectory.rho = days / model.trajectory.t_e;
            self.scored(model, bred.arrivals)
        };
        SOURCE_TIMES.iter().filter_map(with).min_by(|a, b| a.loss.total_cmp(&b.loss))
    }

    /// Those that were bred on other bins, best first.
    pub fn rescored(&self, all: &[Bred]) -> Vec<Bred> {
        shortlist(
            all.iter().filter_map(|bred| self.scored(bred.model.clone(), bred.arrivals)).collect(),
            KEPT,
        )
    }

    /// Each as it fits the part of the data that it can.
    fn fitted(&self, models: impl Iterator<Item = Model>) -> Result<Vec<Bred>> {
        self.play(&Vec::from_iter(models.map(Bred::given)), PARENT_EVALUATIONS)
    }

    /// The parents that every generation has.
    pub fn founders(&self, models: Vec<Model>) -> Result<Vec<Bred>> {
        Ok(shortlist(self.fitted(models.into_iter())?, FOUNDERS))
    }

    fn parent(&self, bred: &Bred) -> Option<Parent> {
        let residuals = self.data.residuals(&bred.model).ok()?.concat();
        let miss = |residual: &f64| (residual * residual - MISSES[0]).clamp(1e-3, MISSES[1]);
        let times = self.event.datasets.iter().flat_map(|dataset| &dataset.points).map(|point| point.time);
        Some(Parent {
            model: bred.model.clone(),
            times: times.collect(),
            misses: residuals.iter().map(miss).collect(),
            passages: passages(&bred.model),
        })
    }

    /// Three stars anywhere, on the path whose peaks best match the data's.
    fn stars(&self, draws: &mut Draws) -> Vec<Model> {
        let mut drawn = || {
            let q = draws.logarithmic(0.1..1.0);
            let third = Third {
                d2: draws.logarithmic(0.5..2.0),
                q2: q * draws.logarithmic(0.2..1.0),
                psi: draws.uniform(0.0..std::f64::consts::TAU),
            };
            let lens = Lens::with(draws.logarithmic(0.5..2.0), q, Some(third)).ok()?;
            let best = templates::matched(&lens, self.peaks, self.data, draws)
                .into_iter()
                .min_by(|a, b| a.1.total_cmp(&b.1))?
                .0;
            Model::new(lens, best).ok()
        };
        (0..BROOD / 3).filter_map(|_| drawn()).collect()
    }

    /// The cumulative chances of a planet, a star, the companion of another parent, and a source. The rest is for stars afresh.
    fn shares(&self, parent: &Model) -> [f64; 4] {
        match (parent.lens(), self.peaks.len() > 1) {
            (None, _) => [0.7, 1.0, 1.0, 1.0],
            (_, false) => [0.4, 0.55, 0.65, 1.0],
            (_, true) => [0.1, 0.42, 0.45, 0.78],
        }
    }

    /// The best of a few children of one parent, which all gain a body in the same way.
    fn brood(&self, families: [&[Parent]; 2], draws: &mut Draws) -> Option<Bred> {
        let families = if families[0].is_empty() { [families[1]; 2] } else { families };
        let parents = if families[1].is_empty() || draws.chance(0.35) { families[0] } else { families[1] };
        if parents.is_empty() {
            return self.best_of(self.stars(draws));
        }
        let (Parent { model, times, misses, passages }, way) =
            (draws.early(parents), draws.uniform(0.0..1.0));
        let bands = ByBand::over(self.event, |_| 1.0);
        let model = &if draws.chance(0.4) { draws.resized(model.clone()) } else { model.clone() };
        let (share, mut children) = (self.shares(model), Vec::new());
        if way > share[3] {
            children = self.stars(draws);
        }
        for _ in 0..BROOD * usize::from(way <= share[3]) {
            let time = times[draws.weighted(misses)?]
                + 2.0 * model.trajectory.rho * model.trajectory.t_e * draws.normal();
            let child = match share.iter().position(|share| way <= *share) {
                Some(0) => draws.with_planet(model, time),
                Some(1) => draws.with_star(model),
                Some(2) => with_companion_of(model, &draws.any(families[0]).model),
                _ => draws.with_source(model, time, &bands),
            };
            children.extend(child.and_then(|child| keeping(roughened(child), passages, draws)));
        }
        self.best_of(children)
    }

    fn best_of(&self, children: Vec<Model>) -> Option<Bred> {
        children
            .into_iter()
            .filter_map(|model| self.scored(model, 1))
            .min_by(|a, b| a.loss.total_cmp(&b.loss))
    }

    /// The models along the floor of a valley, with one parameter moved in ever longer steps and the rest fitted again. Its
    /// minima lie in a row, and a random step seldom lands on another.
    fn walk(&self, start: &Model, slot: usize, sign: f64) -> Option<Vec<Bred>> {
        let (mut model, mut passed) = (roughened(start.clone()), Vec::new());
        let (quantities, ceiling) = (model.quantities(), WALK_RISE * self.data.chi2(&model).ok()?);
        let mut freedom = Freedom { fixed: vec![quantities[slot].name.clone()], limbs: Vec::new() };
        freedom.fixed.extend((model.trajectory.rho == 0.0).then(|| "rho".into()));
        for step in 0..WALK_STEPS {
            let length = sign * FIRST_STEP * quantities[slot].width * STEP_GROWTH.powi(step);
            let next = || {
                let moved = stepped(
                    &model,
                    &self.data.linearise(&model, &quantities, &[]).ok()?.curvature,
                    slot,
                    length,
                )?;
                let view = View {
                    family: Lensing::new(&moved, self.prior, &freedom, [moved.trajectory.t0; 2], None)
                        .ok()?,
                    data: self.data,
                };
                let peak = view
                    .climb(&view.family.slots_of(&moved), effort(WALK_EVALUATIONS, 0.5, 3e-3), None)
                    .ok()??
                    .peak
                    .at;
                view.family.model(&peak.slots).filter(|_| peak.chi2 < ceiling)
            };
            let Some(next) = next() else { break };
            model = next.model;
            passed
                .extend(model.with_masses_in_order().map(|model| Bred { arrivals: 1, ..Bred::given(model) }));
        }
        Some(passed)
    }

    /// What walks from a model lead to, in both ways along each parameter of its lens and along tE.
    pub fn walked(&self, model: &Model) -> Result<Vec<Bred>> {
        let quantities = model.quantities();
        let slots = (0..quantities.len())
            .filter(|slot| quantities[*slot].key.is_of_lens() || quantities[*slot].key == Key::TE);
        let ways = Vec::from_iter(slots.flat_map(|slot| [(slot, -1.0), (slot, 1.0)]));
        let stage = Stage::new("third bodies walked", fingerprint(&(self.context, model)), &ways);
        let passed = stage.run(self.control, |&(slot, sign)| -> Result<_> {
            Ok(self.walk(model, slot, sign).unwrap_or_default())
        })?;
        Ok(passed.concat())
    }

    /// The best of those `known` and of their next generation, best first. It has the `given` starts too, and passes over what
    /// is like any that are `spent`.
    /// Without `founders` it keeps near those that are known, and with neither it draws three stars afresh.
    pub fn generation(
        &self,
        number: usize,
        founders: &[Bred],
        known: Vec<Bred>,
        given: Vec<Bred>,
        spent: &[Bred],
    ) -> Result<Vec<Bred>> {
        let new = |mut all: Vec<Bred>| {
            all.retain(|bred| {
                !spent.iter().any(|old| bred.loss > 0.9 * old.loss && is_like(&old.model, &bred.model))
            });
            all
        };
        let mut draws = Draws(stream(self.seed, fingerprint(&("leaders", number))));
        let leaders = Vec::from_iter((0..PARENTS.min(known.len())).map(|_| &draws.early(&known).model));
        let lesser = Vec::from_iter(
            leaders.iter().copied().chain(known.first().map(|best| &best.model)).flat_map(lessened),
        );
        let mut lesser = [
            self.fitted(lesser.iter().cloned())?,
            lesser.into_iter().filter_map(|model| self.scored(model, 0)).collect(),
        ]
        .concat();
        lesser.sort_by_value(|bred| bred.loss);
        let families =
            [founders, &lesser].map(|all| Vec::from_iter(all.iter().filter_map(|bred| self.parent(bred))));
        let broods = Vec::from_iter(
            0..self.scaled(if founders.is_empty() && !known.is_empty() { BROODS / 2 } else { BROODS }),
        );
        let context = fingerprint(&(self.context, number, founders, &lesser));
        let draw = |brood: &usize| -> Result<_> {
            Ok(self.brood(
                [&families[0], &families[1]],
                &mut Draws(stream(self.seed, fingerprint(&(number, brood)))),
            ))
        };
        let mut field = Vec::from_iter(
            Stage::new("third bodies drawn", context, &broods).run(self.control, draw)?.into_iter().flatten(),
        );
        let valley = |Bred { model, .. }: &Bred| {
            let curvature =
                self.data.linearise(model, &model.quantities(), &[]).ok().map(|local| local.curvature);
            (model.clone(), curvature, passages(model))
        };
        let (mut shaken, valleys) = (Vec::new(), Vec::from_iter(known.iter().take(PARENTS).map(valley)));
        let shakes = if founders.is_empty() { SHAKEN + BROODS / 2 } else { SHAKEN };
        for _ in 0..self.scaled(shakes) * usize::from(!known.is_empty()) {
            let (model, curvature, passages) = draws.early(&valleys);
            let copy = match curvature.as_ref().filter(|_| draws.chance(0.5)) {
                Some(curvature) => draws.along_valley(model, curvature).map(roughened),
                None => draws.shaken(model).and_then(|copy| keeping(roughened(copy), passages, &mut draws)),
            };
            shaken.extend(copy.map(|model| Bred { arrivals: 1, ..Bred::given(model) }));
        }
        let [second, last] = ROUNDS;
        field = self.play(&[field, shaken, given].concat(), FIRST_EVALUATIONS)?;
        field = self.play(&shortlist(new(field), self.scaled(second.0)), second.1)?;
        let sized =
            shortlist(new(field), self.scaled(last.0)).into_iter().filter_map(|bred| self.sized(bred));
        let all = shortlist([known, new(self.play(&Vec::from_iter(sized), last.1)?)].concat(), KEPT);
        // Their valleys are long and bent, so the leaders descend further in every generation.
        let (leaders, rest) = all.split_at(all.len().min(LEADERS.0));
        Ok(shortlist([&self.play(leaders, LEADERS.1)?, rest].concat(), KEPT))
    }
}

/// For those bins.
pub(crate) fn forgiving(event: &Event) -> Observations {
    Observations::new(event).judged_by(crate::model::Cauchy { c: SOFTENING })
}
