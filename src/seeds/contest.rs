//! Every way to start, in one contest: many starts descend briefly on coarse data, and ever fewer go on with finer.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::draws::Draws;
use super::retimed::retimed;
use super::twins::{shaken, twins};
use super::{Clues, cusps, planets, templates};
use crate::anomaly::{CrossingTimes, Thinned};
use crate::families::{Centred, Lensing, Passing, SOFTENING};
use crate::fit::{Family, Goal, Placed, Result, View, effort, wrapped};
use crate::lens::Lens;
use crate::model::{Model, Observations, Slot};
use crate::photometry::Event;
use crate::sampler::stream;
use crate::sorting::SortByValue;
use crate::splitting::InPieces;
use crate::tasks::{Control, Stage, fingerprint};

/// A way to start: how many times it draws, and how many of its best starts descend.
struct Method {
    name: &'static str,
    draw: fn(&Trial<'_>, &mut Draws) -> Option<Vec<Entry>>,
    draws: usize,
    kept: usize,
}

/// Several small contests find the best basin more often than a large one of their cost, whose early rounds may drop it.
const METHODS: [Method; 3] = [
    Method { name: "templates", draw: templates::draw, draws: 360, kept: 210 },
    Method { name: "cusps", draw: cusps::draw, draws: 270, kept: 270 },
    Method { name: "planets", draw: planets::draw, draws: 420, kept: 120 },
];

/// How many go into a round, how near to a better one they may be, and the evaluations that each gets.
#[derive(Clone, Copy)]
struct Round {
    name: &'static str,
    count: usize,
    apart: f64,
    evaluations: usize,
}

const FIRST: Round = Round { name: "starts", count: usize::MAX, apart: 0.5, evaluations: 12 };
const SECOND: Round = Round { name: "basins", count: 80, apart: 0.7, evaluations: 25 };
const SIZED: Round = Round { name: "sizes", count: 30, apart: 1.0, evaluations: 14 };
const FINE: Round = Round { name: "finalists", count: 14, apart: 1.0, evaluations: 35 };
const VARIED: Round = Round { name: "twins", count: 4, apart: 1.0, evaluations: 14 };
const FULL: Round = Round { name: "winners", count: 10, apart: 0.6, evaluations: 15 };
const RETIMED: Round = Round { name: "retimed", count: 2, apart: 0.6, evaluations: 18 };

/// The best are varied again, up to so many times, while that gains this much. Each has so many shaken copies.
const VARIATIONS: usize = 3;
const VARIATION_GAIN: f64 = 5.0;
const SHAKES: usize = 8;
/// So many of those go on to the fine data.
const PROMISING_TWINS: usize = 10;

/// The sizes that a point source tries on, the likeliest first.
const SOURCES: [f64; 4] = [1.5e-3, 3e-4, 6e-3, 2.5e-2];

/// A winner is within this of the best loss, plus a share of that.
const MARGIN: f64 = 60.0;
const MARGIN_SHARE: f64 = 0.05;

/// A basin that few starts lead to needs more of them at once, since a near miss is then improved on in the later rounds.
const SMALL_CONTESTS: usize = 4;
const LATER_BREADTH: f64 = 3.0;

const CONFIRMING_STARTS: usize = 2;

/// A finite source takes about this many times as long as a point.
const FINITE_COST: usize = 7;

/// Tasks are recorded in batches of up to this many, while there are enough batches for many threads.
const BATCH: usize = 8;
const LEAST_BATCHES: usize = 128;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Entry {
    /// Of a point source if ln rho is minus infinity.
    pub slots: Vec<f64>,
    pub loss: f64,
    /// A mark of each of the first few drawn starts that led here.
    #[serde(default)]
    origins: Vec<u64>,
}

impl Entry {
    pub fn new(slots: Vec<f64>, loss: f64) -> Self {
        Self { slots, loss, origins: Vec::new() }
    }

    /// A start that is made from it.
    fn varied(&self, slots: Vec<f64>) -> Self {
        Self { slots, loss: 0.0, origins: self.origins.clone() }
    }

    fn absorb(&mut self, other: &Self) {
        for origin in &other.origins {
            if self.origins.len() < CONFIRMING_STARTS && !self.origins.contains(origin) {
                self.origins.push(*origin);
            }
        }
    }

    fn is_point(&self) -> bool {
        self.slots[Slot::LnRho as usize].is_infinite()
    }

    /// A point source has no prior, so a mild one on tE keeps tiny caustics and slow sources from taking every place.
    fn rank(&self) -> f64 {
        self.loss
            + if self.is_point() { ((self.slots[Slot::LnTE as usize] - 3.0) / 1.0).powi(2) } else { 0.0 }
    }
}

/// What a way to start works with.
pub(super) struct Trial<'a> {
    pub clues: &'a Clues,
    pub data: &'a Observations,
    family: &'a Lensing<'a>,
}

impl Trial<'_> {
    /// `lens` is that of the slots, with its caustics.
    pub fn score(&self, lens: &Lens, slots: Vec<f64>) -> Option<Entry> {
        let loss = self.data.chi2(&self.family.with_lens_of(Some(lens), &slots)?.model).ok()?;
        Some(Entry::new(slots, loss))
    }
}

/// What tells one start from another, and not from its mirror image.
struct Look {
    ln_d: f64,
    ln_q: f64,
    ln_t_e: f64,
    t_e: f64,
    /// Of the caustic.
    size: f64,
    angle: f64,
    impact: f64,
}

impl Look {
    fn of(entry: &Entry) -> Self {
        let Passing { impact, t_e, alpha, d, q, .. } = Passing::of_main_mass(&entry.slots).0;
        let (size, angle) = (q.sqrt().min(0.3), alpha * impact.signum());
        Self { ln_d: d.ln(), ln_q: q.ln(), ln_t_e: t_e.ln(), t_e, size, angle, impact: impact.abs() }
    }

    /// Whether its descent serves for the other too.
    fn is_like(&self, other: &Self, reach: f64) -> bool {
        let size = self.size.max(other.size);
        (self.ln_d - other.ln_d).abs() < reach * (0.4 * size + 0.05 * self.ln_d.abs())
            && (self.ln_q - other.ln_q).abs() < reach * 0.5
            && (self.ln_t_e - other.ln_t_e).abs() < reach * 0.4
            && (self.impact - other.impact).abs() < reach * 0.3 * self.impact.max(0.1 * size * self.t_e)
            && wrapped(self.angle - other.angle).abs() < reach * (0.05 + 0.5 * size)
    }
}

fn shortlist(mut entries: Vec<Entry>, count: usize, apart: f64) -> Vec<Entry> {
    entries.sort_by_value(Entry::rank);
    let mut chosen: Vec<(Look, Entry)> = Vec::new();
    for entry in entries {
        let (look, is_full) = (Look::of(&entry), chosen.len() >= count);
        if is_full && entry.origins.is_empty() {
            break;
        }
        match chosen.iter_mut().find(|(better, _)| better.is_like(&look, apart)) {
            Some((_, better)) => better.absorb(&entry),
            None => chosen.extend((!is_full).then_some((look, entry))),
        }
    }
    chosen.into_iter().map(|(_, entry)| entry).collect()
}

type Level<'a> = View<'a, Lensing<'a>>;

/// The slots that a descent ends at, and their loss. A point source descends the likelihood, and a finite one the posterior:
/// at its folds, and then without them.
pub(super) fn descended(
    View { family, data }: &Level<'_>,
    slots: &[f64],
    evaluations: usize,
) -> Result<Option<(Vec<f64>, f64)>> {
    let within =
        |goal: &Goal<'_>, Placed { chart, anchor, x }: &Placed<'_, Lensing<'_>>, evaluations: usize| {
            let minimum = chart.descend(goal, x, *anchor, effort(evaluations, 0.05, 3e-4))?;
            Some((chart.locate(&minimum.x, &minimum.state)?.0, minimum.quadratic.chi2))
        };
    let centred = |goal: &Goal<'_>, slots: &[f64], evaluations: usize| {
        let charts = if family.template.lens().is_some() {
            Centred::about(family, slots)
        } else {
            family.charts(&family.model(slots)?, &[])
        };
        within(goal, charts.first()?, evaluations)
    };
    if family.template.lens().is_some() && slots[Slot::LnRho as usize].is_infinite() {
        return Ok(centred(&Goal::likelihood(data), slots, evaluations));
    }
    let goal = Goal::posterior(data, family, slots)?;
    let at_folds = family.model(slots).and_then(|own| family.at_folds(&own, data.times()));
    let end = match at_folds.and_then(|placed| within(&goal, &placed, evaluations)) {
        Some(end) => centred(&goal, &end.0, evaluations / 3).or(Some(end)),
        None => centred(&goal, slots, evaluations),
    };
    goal.failures().map(|_| end)
}

#[derive(Clone)]
pub(crate) struct Contest<'a> {
    pub clues: &'a Clues,
    /// Each of a static family whose t0 counts from the clues' origin, and with a likelihood that forgives outliers.
    pub coarse: Level<'a>,
    pub fine: Level<'a>,
    pub full: Level<'a>,
    /// That of the full data.
    pub event: &'a Event,
    /// Multiplies the number of starts.
    pub breadth: f64,
    pub seed: u64,
    pub control: &'a Control,
    /// Is shown the best of each round.
    pub watch: &'a (dyn Fn(&Model) + Sync),
    /// A fingerprint of all that decides its result.
    pub context: u64,
}

impl Contest<'_> {
    /// With other draws for each `number` but 0, and more of them once the first few have not agreed.
    pub fn again(&self, number: usize) -> Self {
        let [seed, context] =
            [self.seed, self.context].map(|own| if number == 0 { own } else { fingerprint(&(own, number)) });
        let breadth = self.breadth * if number < SMALL_CONTESTS { 1.0 } else { LATER_BREADTH };
        Self { seed, context, breadth, ..self.clone() }
    }

    fn trial(&self) -> Trial<'_> {
        Trial { clues: self.clues, data: self.coarse.data, family: &self.coarse.family }
    }

    fn scaled(&self, count: usize) -> usize {
        (count as f64 * self.breadth).ceil() as usize
    }

    fn descend(level: &Level<'_>, entry: &Entry, evaluations: usize) -> Result<Option<Entry>> {
        Ok(descended(level, &entry.slots, evaluations)?
            .map(|(slots, loss)| Entry { loss, ..entry.varied(slots) }))
    }

    /// With the size of source that fits best.
    fn sized(&self, entry: &Entry) -> Option<Entry> {
        if !entry.is_point() {
            return Some(entry.clone());
        }
        let lens = self.full.family.model(&entry.slots)?.model.lens()?.clone();
        let trial = self.trial();
        let with = |rho: &f64| {
            let mut slots = entry.slots.clone();
            slots[Slot::LnRho as usize] = rho.ln();
            trial.score(&lens, slots).map(|sized| Entry { origins: entry.origins.clone(), ..sized })
        };
        SOURCES
            .iter()
            .filter_map(with)
            .reduce(|best, own| if own.loss < best.loss - 1.0 { own } else { best })
    }

    fn play(&self, round: Round, level: &Level<'_>, entries: &[Entry]) -> Result<Vec<Entry>> {
        let batches: Vec<&[Entry]> =
            entries.chunks(entries.len().div_ceil(LEAST_BATCHES).clamp(1, BATCH)).collect();
        let descend = |batch: &&[Entry]| -> Result<Vec<Entry>> {
            batch.iter().filter_map(|own| Self::descend(level, own, round.evaluations).transpose()).collect()
        };
        let ends = Stage::new(round.name, self.context, &batches).run(self.control, descend)?.concat();
        let best = ends.iter().min_by(|a, b| a.rank().total_cmp(&b.rank()));
        best.and_then(|own| level.family.model(&own.slots)).inspect(|own| (self.watch)(&own.model));
        Ok(ends)
    }

    fn best(&self, round: Round, entries: Vec<Entry>) -> Vec<Entry> {
        shortlist(entries, self.scaled(round.count), round.apart)
    }

    fn drawn(&self, method: &Method, control: &Control) -> Result<Vec<Entry>> {
        let trial = self.trial();
        let batches = Vec::from_iter(0..self.scaled(method.draws).div_ceil(BATCH));
        let draw = |batch: &usize| -> Result<Vec<Entry>> {
            let mut draws = Draws(stream(self.seed, fingerprint(&(method.name, batch))));
            Ok((0..BATCH).filter_map(|_| (method.draw)(&trial, &mut draws)).flatten().collect())
        };
        Ok(Stage::new(method.name, self.context, &batches)
            .run(control, draw)?
            .into_iter()
            .flatten()
            .collect())
    }

    /// The best draws of each method.
    fn starts(&self) -> Result<Vec<Entry>> {
        let best = |method: &Method, control: &Control| -> Result<Vec<Entry>> {
            let drawn = self.drawn(method, control)?;
            let (points, finite): (Vec<_>, Vec<_>) = drawn.into_iter().partition(Entry::is_point);
            let kept = self.scaled(method.kept);
            let mut best = shortlist(points, kept, FIRST.apart);
            best.extend(shortlist(finite, kept / FINITE_COST, FIRST.apart));
            Ok(Vec::from_iter(best.into_iter().map(|start| independent(start.slots))))
        };
        Ok(self.control.side_by_side(&METHODS, best)?.concat())
    }

    /// The finalists of every method, on the fine data.
    pub fn open(&self) -> Result<Vec<Entry>> {
        let (points, mut finite): (Vec<_>, Vec<_>) =
            self.play(FIRST, &self.coarse, &self.starts()?)?.into_iter().partition(Entry::is_point);
        let points = self.play(SECOND, &self.coarse, &self.best(SECOND, points))?;
        finite = shortlist(finite, self.scaled(SIZED.count / 2), SIZED.apart);
        finite.par_extend(self.best(SIZED, points).par_iter().in_pieces().filter_map(|own| self.sized(own)));
        let finite = self.play(SIZED, &self.coarse, &finite)?;
        self.vary(self.play(FINE, &self.fine, &self.best(FINE, finite))?, f64::MAX)
    }

    /// Lets further models compete with the `finalists`.
    pub fn admit(&self, mut finalists: Vec<Entry>, models: &[Model]) -> Result<Vec<Entry>> {
        let (before, given) =
            (least(&finalists), models.iter().map(|own| independent(self.full.family.slots_of(own))));
        finalists.extend(self.play(FINE, &self.fine, &Vec::from_iter(given))?);
        self.vary(finalists, before)
    }

    /// Adds the twins and neighbours of the best, for as long as the least loss falls from what it was `before`.
    fn vary(&self, mut finalists: Vec<Entry>, mut before: f64) -> Result<Vec<Entry>> {
        for variation in 0..VARIATIONS {
            if least(&finalists) > before - VARIATION_GAIN {
                break;
            }
            before = least(&finalists);
            let (mut draws, mut starts) = (Draws(stream(self.seed, variation as u64)), Vec::new());
            for entry in winners(self.best(VARIED, finalists.clone()), 3.0) {
                let copies = (0..self.scaled(SHAKES).max(SHAKES)).map(|_| shaken(&entry.slots, &mut draws));
                starts.extend(twins(&entry.slots).into_iter().chain(copies).map(|slots| entry.varied(slots)));
            }
            let tried = self.play(VARIED, &self.coarse, &starts)?;
            let promising = shortlist(tried, self.scaled(PROMISING_TWINS), FULL.apart);
            finalists.extend(self.play(FINE, &self.fine, &promising)?);
        }
        Ok(finalists)
    }

    /// The best finalists on all points.
    pub fn close(&self, finalists: Vec<Entry>) -> Result<Vec<Entry>> {
        self.play(FULL, &self.full, &self.ranked(finalists))
    }

    /// The best of those `known` and those that are `new`, best first. While a new one leads, the leaders are retimed.
    pub fn merge(&self, mut known: Vec<Entry>, mut new: Vec<Entry>) -> Result<Vec<Entry>> {
        for _ in 0..VARIATIONS {
            if least(&new) > least(&known) - VARIATION_GAIN {
                break;
            }
            let leaders = winners(shortlist(new.clone(), RETIMED.count, RETIMED.apart), 1.0);
            known.append(&mut new);
            for leader in leaders {
                new.extend(self.retime(&leader)?);
            }
        }
        Ok(self.ranked([known, new].concat()))
    }

    /// The distinct ones that are near the best, best first.
    pub fn ranked(&self, entries: Vec<Entry>) -> Vec<Entry> {
        winners(self.best(FULL, entries), 1.0)
    }

    /// The contest's own bins may hold a whole crossing, so the data are thinned about this model's.
    fn retime(&self, winner: &Entry) -> Result<Vec<Entry>> {
        let Some(own) = self.full.family.model(&winner.slots) else { return Ok(Vec::new()) };
        let Some(starts) = retimed(&self.full, self.event, &own) else { return Ok(Vec::new()) };
        let times = CrossingTimes::about(&own.model, self.full.data.times())?;
        let data = &Thinned::new(self.event, &times).forgiving(SOFTENING).fine;
        let starts = Vec::from_iter(starts.into_iter().map(|slots| winner.varied(slots)));
        let ends = self.play(RETIMED, &View { data, ..self.full.clone() }, &starts)?;
        self.play(FULL, &self.full, &shortlist(ends, 1, RETIMED.apart))
    }

    /// The best basins of the `finalists` beside those of the `winners`.
    pub fn runners_up(&self, winners: &[Entry], finalists: &[Entry], count: usize) -> Vec<Model> {
        let is_new = |entry: &&Entry| {
            !winners.iter().any(|winner| Look::of(winner).is_like(&Look::of(entry), FINE.apart))
        };
        self.models(&shortlist(finalists.iter().filter(is_new).cloned().collect(), count, FINE.apart))
    }

    pub fn models(&self, winners: &[Entry]) -> Vec<Model> {
        let family = &self.full.family;
        winners
            .iter()
            .filter_map(|own| Some(family.model(&family.reported(&own.slots).ok()?)?.model))
            .collect()
    }
}

/// Of entries that come best first, those within so many `margins` of the best.
fn winners(mut entries: Vec<Entry>, margins: f64) -> Vec<Entry> {
    let ceiling =
        entries.first().map_or(0.0, |best| best.loss + margins * (MARGIN + MARGIN_SHARE * best.loss));
    entries.retain(|own| own.loss <= ceiling);
    entries
}

fn independent(slots: Vec<f64>) -> Entry {
    Entry { origins: vec![fingerprint(&slots)], slots, loss: 0.0 }
}

/// Whether independent starts have led to the best, or to others within `margin` of it in loss, as its twins are.
pub(crate) fn is_confirmed(entries: &[Entry], margin: f64) -> bool {
    let as_good = entries.iter().filter(|entry| entry.loss < least(entries) + margin);
    std::collections::BTreeSet::from_iter(as_good.flat_map(|entry| &entry.origins)).len() >= CONFIRMING_STARTS
}

pub(crate) fn least(entries: &[Entry]) -> f64 {
    entries.iter().map(|own| own.loss).fold(f64::MAX, f64::min)
}
