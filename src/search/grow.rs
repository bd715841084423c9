//! Growing the leaders of one kind by a motion, and letting the results compete.

use nalgebra::DVector;
use rayon::prelude::*;

use super::Parts;
use super::bins::Bins;
use crate::families::{Freedom, Lensing, Passing, expected_of};
use crate::fit::{Family, Fitted, Goal, View, effort};
use crate::kains::{Result, invalid};
use crate::model::{Expected, Kind, Law, Model, Motion, Mover};
use crate::photometry::Coordinates;
use crate::sampler::{Axis, Effort, regularised_inverse};
use crate::seeds::{Satellite, variations};
use crate::solution::{BODY_GAIN, Reason, Solution, Solutions, burden};
use crate::sorting::SortByValue;
use crate::splitting::InPieces;
use crate::tasks::{Control, Stage, fingerprint};

const BINS: usize = 360;
/// The basins that are grown: so many at first, and so many more while the best leaves more than noise.
const PARENTS: [usize; 2] = [3, 8];
/// Such a basin may have this many times the leader's loss on the bins.
const POOREST_PARENT: f64 = 5.0;
/// A model that leaves under this share of the anomaly is in the right basin, whatever else it lacks.
const NEARLY_EXPLAINED: f64 = 0.002;
/// Of a law that has more starts than this for one model, so many are kept, by what one step promises.
const MOST_STARTS: usize = 6;
/// How many go into each round, and the evaluations that each gets.
const ROUNDS: [(usize, usize); 3] = [(usize::MAX, 10), (10, 18), (6, 30)];
/// A result goes on while its loss is under this many times the best's, plus the margin.
const HOPELESS: [f64; 3] = [f64::INFINITY, 3.0, 1.2];
/// A descent of the likelihood alone.
const UNRESTRAINED: Effort = effort(20, 0.1, 3e-4);
/// If the first starts leave more than noise, the best is varied up to so many times, with so many shaken copies.
const VARIATIONS: usize = 3;
const SHAKES: usize = 6;
/// In loss: what a variation must gain for another to follow, and how far behind the best a result may be.
const WORTHWHILE_GAIN: f64 = 5.0;
const MARGIN: f64 = 40.0;
/// Results are the same if they differ by under this in loss, and by under the second number of any slot's scale.
const SAME_RESULT: [f64; 2] = [1.0, 0.2];
/// A descent has not moved a parameter that it changed by under this share of its width.
const UNMOVED: f64 = 1e-4;
/// Baade's window, where an event is put to see whether it would gain from parallax.
const BULGE: Coordinates = Coordinates { ra: 270.9, dec: -30.0 };

/// One kind of solution, on its way through the motions.
struct Growth<'a> {
    solutions: Solutions,
    kind: Kind,
    parts: &'a Parts,
    t_ref: f64,
    breadth: f64,
    control: &'a Control,
}

fn is_same(family: &Lensing<'_>, one: &Fitted, other: &Fitted) -> bool {
    let scales = family.slots(&one.slots);
    let is_near = |form: &Vec<f64>| {
        (form.iter().zip(&one.slots).zip(&scales))
            .all(|((a, b), slot)| (a - b).abs() < SAME_RESULT[1] * slot.axis.scale)
    };
    (one.chi2 - other.chi2).abs() < SAME_RESULT[0]
        && (is_near(&other.slots) || family.twins(&other.slots).iter().any(is_near))
}

/// The best that differ, best first.
fn shortlist(family: &Lensing<'_>, mut all: Vec<Fitted>, count: usize) -> Vec<Fitted> {
    all.sort_by_value(|result| result.chi2);
    let mut kept: Vec<Fitted> = Vec::new();
    for result in all {
        if kept.len() < count && !kept.iter().any(|better| is_same(family, better, &result)) {
            kept.push(result);
        }
    }
    kept
}

/// No minimum lies exactly where its descent began. Such a descent has stalled, as on a caustic's edge, and shows nothing.
fn is_at_start(model: &Model, law: &dyn Law, expected: &Expected) -> bool {
    let start = law.starts(expected).swap_remove(0);
    model.motion_of(law.mover()).is_some_and(|motion| {
        let mut changes = motion.values.iter().zip(start).zip(law.parameters());
        changes.all(|((value, start), parameter)| (value - start).abs() < UNMOVED * parameter.width)
    })
}

/// The chi2 that one step of least squares promises.
fn promise(View { family, data }: &View<'_, Lensing<'_>>, slots: &[f64]) -> Option<f64> {
    let sum = family.linearise(data, slots, &family.model(slots)?).ok()?;
    let axes: Vec<Axis> = family.slots(slots).iter().map(|slot| slot.axis).collect();
    let step: DVector<f64> = regularised_inverse(&sum.curvature, &axes) * &sum.slope;
    Some(sum.chi2 - step.dot(&sum.slope))
}

impl Growth<'_> {
    fn best(&self) -> Option<&Solution> {
        self.solutions
            .leaders()
            .into_iter()
            .filter(|leader| leader.model.kind() == self.kind)
            .min_by(|a, b| a.loss.total_cmp(&b.loss))
    }

    /// Whether the best leaves more than noise. A binary lens does so too if another kind fits clearly better.
    fn is_unexplained(&self) -> Result<bool> {
        let Some(best) = self.best() else { return Ok(false) };
        let is_beaten = self.solutions.leaders().iter().any(|other| other.loss < best.loss - MARGIN);
        Ok((is_beaten && self.kind.has_two_masses())
            || self.solutions.leaves_structure(best, NEARLY_EXPLAINED)?)
    }

    /// A parent with one more motion, in every way that is worth a descent.
    fn starts(
        &self,
        bins: &Bins<'_>,
        parent: &Solution,
        law: &'static dyn Law,
        is_leader: bool,
        widely: bool,
    ) -> Result<Vec<Model>> {
        let toward = bins.event.coordinates.or(Some(BULGE));
        let expected = expected_of(&parent.model, bins.event.coordinates)?;
        let mut all = law.starts(&expected);
        let is_scanned = all.len() > MOST_STARTS;
        all.truncate(if (widely && is_leader) || is_scanned { usize::MAX } else { 1 });
        let with = |values: Vec<f64>| {
            parent.model.clone().with_motion(Motion { law, values }, self.t_ref, toward).ok()
        };
        let mut starts = Vec::from_iter(all.into_iter().filter_map(with));
        if is_scanned && let Some(first) = starts.first().cloned() {
            let view = bins.view(&first, &Freedom { limbs: Vec::new(), ..parent.freedom.clone() })?;
            let scored = |model: Model| Some((promise(&view, &view.family.slots_of(&model))?, model));
            let mut scores: Vec<_> = starts.into_par_iter().in_pieces().filter_map(scored).collect();
            scores.sort_by_value(|(chi2, _)| *chi2);
            // Where descents are dear, they are spent only on what promises to beat the best so far.
            let is_optional = parent.model.lens().is_some() && !self.parts.asks_for(law);
            let best =
                self.best().filter(|_| is_optional).map(|best| bins.data.chi2(&best.model)).transpose()?;
            scores.retain(|(chi2, _)| best.is_none_or(|best| *chi2 < best - 0.5 * law.burden().least_gain));
            starts = scores.into_iter().take(MOST_STARTS).map(|(_, model)| model).collect();
        }
        if law.mover() == Mover::Observer {
            if let Some(satellite) = Satellite::of(bins.event) {
                let both = starts.iter().take(1).flat_map(|model| [model.clone(), model.mirrored()]);
                return Ok(both.flat_map(|model| satellite.starts(&model)).collect());
            }
            starts.extend(Vec::from_iter(starts.iter().map(Model::mirrored)));
        }
        // The prior's peak at no motion holds back a descent, though the data may want a large one.
        if let Some(first) = starts.first().filter(|_| is_leader && !is_scanned && !widely) {
            let view = bins.view(first, &Freedom { limbs: Vec::new(), ..parent.freedom.clone() })?;
            let unrestrained = |model: &Model| {
                let end = view.descend_briefly(
                    &Goal::likelihood(view.data),
                    &view.family.slots_of(model),
                    UNRESTRAINED,
                )?;
                let gain = view.data.chi2(model).ok()? - end.chi2;
                Some(view.family.model(&end.slots).filter(|_| gain > law.burden().least_gain)?.model)
            };
            starts.extend(starts.par_iter().in_pieces().filter_map(unrestrained).collect::<Vec<_>>());
        }
        // Any motion tells on which side a second source passes one mass.
        if parent.model.is_static() && parent.model.kind() == Kind::BinarySource {
            let across = |mut model: Model| {
                model.second_source.iter_mut().for_each(|second| second.u0 *= -1.0);
                model
            };
            starts.extend(Vec::from_iter(starts.iter().cloned().map(across)));
        }
        Ok(starts)
    }

    /// Ever fewer of the starts descend ever longer. The results come best first.
    fn contest(
        &self,
        view: &View<'_, Lensing<'_>>,
        about: &Model,
        starts: Vec<Vec<f64>>,
    ) -> Result<Vec<Fitted>> {
        let (control, context) = self.solutions.settings().recording(self.solutions.event(), self.control);
        let context = fingerprint(&(context, about, &view.family.template, &*view.family.freedom));
        let mut field = Vec::from_iter(starts.into_iter().map(|slots| Fitted { slots, chi2: 0.0 }));
        for (round, (count, evaluations)) in ROUNDS.into_iter().enumerate() {
            if round > 0 {
                field = shortlist(&view.family, field, (count as f64 * self.breadth.max(1.0)) as usize);
                let ceiling = field.first().map_or(0.0, |best| HOPELESS[round] * best.chi2.max(0.0) + MARGIN);
                field.retain(|result| result.chi2 < ceiling);
            }
            let descend = |start: &Fitted| -> Result<Option<Fitted>> {
                let goal = Goal::posterior(view.data, &view.family, &start.slots)?;
                let (slots, effort) = (&start.slots, effort(evaluations, 0.1, 3e-4));
                let is_last = round + 1 == ROUNDS.len();
                let end = if is_last {
                    view.descend(&goal, slots, effort).map(|(end, _)| end)
                } else {
                    view.descend_briefly(&goal, slots, effort)
                };
                Ok(goal.failures().map(|_| end)?)
            };
            let stage = Stage::new("motions", fingerprint(&(context, round)), &field);
            field = stage.run(&control, descend)?.into_iter().flatten().collect();
        }
        Ok(shortlist(&view.family, field, usize::MAX))
    }

    /// The solutions that these starts lead to, beside any of their name that are known.
    fn compete(
        &self,
        bins: &Bins<'_>,
        about: &Model,
        mut starts: Vec<Model>,
        freedom: &Freedom,
    ) -> Result<Vec<Solution>> {
        let Some(first) = starts.first().cloned() else { return Ok(Vec::new()) };
        starts.extend(
            self.solutions.models_like(&first).into_iter().filter(|known| known.t_ref() == first.t_ref()),
        );
        // Limb darkening hardly tells one start from another.
        let view = bins.view(&first, &Freedom { limbs: Vec::new(), ..freedom.clone() })?;
        let whole = bins.view(&first, freedom)?;
        let mut results =
            self.contest(&view, about, starts.iter().map(|model| view.family.slots_of(model)).collect())?;
        let ceiling = results.first().map_or(0.0, |best| best.chi2 + MARGIN);
        results.retain(|result| result.chi2 < ceiling);
        let data = self.solutions.observations();
        let solution = |result: &Fitted| -> Result<Option<Solution>> {
            let Some(traced) = view.family.model(&result.slots) else { return Ok(None) };
            let mode = whole.climb(&whole.family.slots_of(&traced.model), effort(1, 0.0, 0.0), None)?;
            Ok(mode.and_then(|mode| Solution::of_mode(&whole, mode).ok()?.restated(&data).ok()))
        };
        let solutions: Vec<_> = results.par_iter().in_pieces().map(solution).collect();
        solutions.into_iter().filter_map(Result::transpose).collect()
    }

    /// The solutions that the leaders of some groups give, each with one more motion.
    fn offspring(&self, steps: &[(Model, &'static dyn Law)], widely: bool) -> Result<Vec<Solution>> {
        let (solutions, Some(about)) = (&self.solutions, self.best()) else { return Ok(Vec::new()) };
        let bins = Bins::about(solutions.event(), solutions.prior(), &about.model, BINS)?;
        let count = (PARENTS[usize::from(widely)] as f64 * self.breadth).ceil() as usize;
        let (mut starts, mut freedom) = (Vec::new(), None);
        for (group, law) in steps {
            let mut parents = Vec::from_iter(solutions.like(group).into_iter().cloned());
            let Some(leader) = parents.first().cloned() else { continue };
            let loss = |model: &Model| bins.data.chi2(model).unwrap_or(f64::MAX);
            let ceiling = POOREST_PARENT * loss(&leader.model);
            let poorer = solutions
                .runners_up
                .iter()
                .filter(|other| widely && other.name() == group.name() && loss(other) < ceiling);
            parents.extend(poorer.map(|other| Solution {
                model: other.clone().darkened(&leader.model.limb),
                ..leader.clone()
            }));
            let count = if group.is_static() && law.burden().least_gain < BODY_GAIN {
                count
            } else {
                count.div_ceil(2)
            };
            for (rank, parent) in parents.iter().take(count).enumerate() {
                starts.extend(self.starts(&bins, parent, *law, rank == 0, widely)?);
            }
            freedom.get_or_insert(leader.freedom);
        }
        self.compete(&bins, &about.model, starts, &freedom.unwrap_or_default())
    }

    /// It gives a model of the new group, if there is one.
    fn enter(&mut self, new: Vec<Solution>) -> Result<Option<Model>> {
        let Some(first) = new.first().map(|first| first.model.clone()) else { return Ok(None) };
        self.solutions = self.solutions.entering(new)?;
        Ok(Some(first))
    }

    /// A static fit that lacked a motion may lie in the basin next to the right one, and a new basin has twins of its own.
    fn vary(&mut self) -> Result<()> {
        for round in 0..VARIATIONS {
            let Some(best) =
                self.best().filter(|best| best.model.lens().is_some() && !best.model.is_static()).cloned()
            else {
                break;
            };
            let bins = Bins::about(self.solutions.event(), self.solutions.prior(), &best.model, BINS)?;
            let (family, seed) =
                (bins.view(&best.model, &best.freedom)?.family, self.solutions.settings().seed);
            let varied = variations(&family.slots_of(&best.model), SHAKES, seed, round as u64);
            let mut starts =
                Vec::from_iter(varied.iter().filter_map(|slots| Some(family.model(slots)?.model)));
            starts.extend(best.model.is_handed().then(|| best.model.mirrored()));
            let new = self.compete(&bins, &best.model, starts, &best.freedom)?;
            let least = new.iter().map(|solution| solution.chi2).fold(f64::INFINITY, f64::min);
            self.enter(new)?;
            if least > best.chi2 - WORTHWHILE_GAIN {
                break;
            }
        }
        Ok(())
    }

    /// The motions that every event has, each alone and then together, since they mimic one another.
    fn add_common(&mut self, base: &Model, laws: &[&'static dyn Law]) -> Result<()> {
        let expected = expected_of(base, self.solutions.event().coordinates)?;
        for widely in [false, true] {
            let (mut alone, mut has_stalled) = (Vec::new(), false);
            for &law in laws {
                let new = self.offspring(&[(base.clone(), law)], widely)?;
                has_stalled |= new.first().is_some_and(|best| is_at_start(&best.model, law, &expected));
                alone.extend(self.enter(new)?);
            }
            if let ([one, other], &[first, second]) = (&alone[..], laws) {
                let new = self.offspring(&[(one.clone(), second), (other.clone(), first)], widely)?;
                self.enter(new)?;
            }
            if !widely && !has_stalled && !self.is_unexplained()? {
                return Ok(());
            }
        }
        self.vary()
    }

    /// A motion that few events have can only be needed if there is much to gain.
    fn add_rare(&mut self, base: &Model, law: &'static dyn Law) -> Result<()> {
        let Some(best) = self.best().cloned() else { return Ok(()) };
        let (is_unexplained, gain) = (self.is_unexplained()?, self.solutions.like(base)[0].loss - best.loss);
        let mut parents = Vec::from_iter(
            (self.parts.asks_for(law) || is_unexplained || gain > law.burden().least_gain).then_some(base),
        );
        parents.extend(
            (is_unexplained && gain > burden(&best.model) - burden(base) && best.model.name() != base.name())
                .then_some(&best.model),
        );
        for parent in parents {
            let new = self.offspring(&[(parent.clone(), law)], false)?;
            self.enter(new)?;
        }
        Ok(())
    }

    /// Without coordinates it can only be said that parallax is wanted.
    fn ask_for_position(&mut self, base: &Model, law: &'static dyn Law) -> Result<()> {
        let new = self.offspring(&[(base.clone(), law)], false)?;
        let Some(first) = new.first().map(|first| first.model.clone()) else { return Ok(()) };
        let with = self.solutions.entering(new)?;
        let gain = with.like(base)[0].loss - with.like(&first)[0].loss;
        let is_wanted = with.all().iter().any(|listed| listed.model.name() == first.name());
        if is_wanted || with.kind() == self.kind {
            self.solutions.doubts.retain(|doubt| !matches!(doubt, Reason::PositionNeeded { .. }));
        }
        self.solutions.doubts.extend(is_wanted.then_some(Reason::PositionNeeded { gain }));
        Ok(())
    }
}

impl Solutions {
    /// Near the peak, where a motion changes the other parameters least. All groups of one kind share it.
    fn reference_time(&self, base: &Model) -> f64 {
        let moving =
            self.every().iter().find(|other| other.model.kind() == base.kind() && !other.model.is_static());
        let (peak, data) =
            (Passing::of_model(base).map_or(base.trajectory.t0, |passing| passing.time), self.observations());
        let seen = peak.clamp(data.times()[0], data.times()[data.n_points() - 1]);
        moving.map_or((100.0 * seen).round() / 100.0, |other| other.model.t_ref())
    }

    /// With the solutions of one kind that each motion gives. `breadth` multiplies the number of starts.
    pub(super) fn grown(&self, kind: Kind, parts: &Parts, breadth: f64, control: &Control) -> Result<Self> {
        let Some(base) = self.simplest_of(kind).map(|simplest| &simplest.model) else {
            return Ok(self.clone());
        };
        let mut growth = Growth {
            solutions: self.clone(),
            kind,
            parts,
            t_ref: self.reference_time(base),
            breadth,
            control,
        };
        let is_unplaced =
            |law: &&dyn Law| law.mover() == Mover::Observer && self.event().coordinates.is_none();
        let (unplaced, laws): (Vec<_>, Vec<_>) = parts.laws_for(base).into_iter().partition(is_unplaced);
        if unplaced.iter().any(|law| parts.asks_for(*law)) {
            return invalid("parallax needs the event's coordinates, and the files give none");
        }
        let (common, rare): (Vec<_>, Vec<_>) =
            laws.into_iter().partition(|law| law.burden().least_gain < BODY_GAIN);
        growth.add_common(base, &common)?;
        for law in rare {
            growth.add_rare(base, law)?;
        }
        for law in unplaced {
            growth.ask_for_position(base, law)?;
        }
        Ok(growth.solutions)
    }
}
