//! Coordinates in which d and q are free and two crossings stay in place.

use serde::{Deserialize, Serialize};

use super::lensing::lens_axes;
use super::{Lensing, Traced, static_slots};
use crate::fit::{Chart, Family, Placed, wrapped};
use crate::lens::{CriticalPoint, Lens, Position, cross};
use crate::model::{Crossing, FoldCrossing, Model, Mover, Slot, Trajectory};
use crate::photometry::Observer;
use crate::sampler::{Axis, Minimum};

pub(crate) const T_IN: usize = 4;
const T_OUT: usize = 5;
pub(crate) const LN_T_STAR: usize = 6;

/// A crossing's time may matter over a gap in the data, up to this share of the time inside.
const LONGEST_GAP: f64 = 0.3;
/// With so many points on each crossing, its time and the source's size have one minimum.
const RESOLVING_POINTS: usize = 6;

/// The entry and the exit.
pub(crate) type Ends = [CriticalPoint; 2];

/// (ln d, ln q, phase at entry, phase at exit, t_in, t_out, ln rho tE), then the family's additions. A point source
/// has the first six. The phase names a point of a caustic through cusps and changes of topology.
#[derive(Clone)]
pub(crate) struct FoldPair<'a> {
    family: Lensing<'a>,
    axes: Vec<Axis>,
    /// Which of a model's crossings are meant, for the way back.
    folds: Option<Folds>,
    is_resolved: bool,
}

/// Two crossings in order of time, which need not be an entry and its exit.
pub(super) type Folds = [FoldCrossing; 2];

/// A place in a `FoldPair`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Candidate {
    pub x: Vec<f64>,
    pub ends: Ends,
    /// Or whatever else its descent minimised.
    pub chi2: f64,
}

impl From<Minimum<Ends>> for Candidate {
    fn from(minimum: Minimum<Ends>) -> Self {
        Self { x: minimum.x, ends: minimum.state, chi2: minimum.quadratic.chi2 }
    }
}

impl<'a> FoldPair<'a> {
    /// Of a family with no additions. It has the axes of the two times, and for a finite source that of ln rho tE.
    pub fn new(family: &Lensing<'a>, [entry, exit]: [Axis; 2], source: Option<Axis>) -> Self {
        let [d, q] = lens_axes();
        let own = [d, q, Axis::free(0.6), Axis::free(0.6), entry, exit];
        Self {
            family: family.clone(),
            axes: own.into_iter().chain(source).collect(),
            folds: None,
            is_resolved: false,
        }
    }

    /// Each time's scale is its crossing's half duration, or half the gap in the `epochs` that it falls in.
    pub(super) fn about<'b>(
        family: &Lensing<'a>,
        own: &Traced,
        folds: Folds,
        epochs: &[f64],
    ) -> Option<Placed<'b, Lensing<'a>>>
    where
        'a: 'b,
    {
        let slots = family.slots_of(&own.model);
        let place = Candidate::through(&slots, &own.model, folds)?;
        let duration = folds[1].time - folds[0].time;
        let on = |fold: &FoldCrossing| {
            epochs.iter().filter(|epoch| (*epoch - fold.time).abs() < fold.half_duration).count()
        };
        let is_resolved = folds.iter().all(|fold| on(fold) >= RESOLVING_POINTS);
        let times = folds.map(|own| {
            Axis::free(
                own.half_duration
                    .min(duration)
                    .max((0.5 * gap_at(own.time, epochs)).min(LONGEST_GAP * duration)),
            )
        });
        let mut chart = Box::new(Self {
            folds: Some(folds),
            is_resolved,
            ..Self::new(family, times, Some(Axis::free(0.7)))
        });
        chart.axes.extend(family.added_axes(&slots));
        Some(Placed { chart, anchor: place.ends, x: place.x })
    }

    /// With one coordinate confined to a sliver.
    pub fn holding(&self, coordinate: usize, value: f64) -> Self {
        let (mut held, width) = (self.clone(), 1e-3 * self.axes[coordinate].scale);
        held.axes[coordinate] = Axis::within(width, value, value + width);
        held
    }
}

impl<'a> Chart<Lensing<'a>> for FoldPair<'a> {
    fn family(&self) -> &Lensing<'a> {
        &self.family
    }

    fn axes(&self) -> &[Axis] {
        &self.axes
    }

    fn locate(&self, x: &[f64], ends: &Ends) -> Option<(Vec<f64>, Ends)> {
        if x[T_IN] >= x[T_OUT] {
            return None;
        }
        let (d, q, added) = (x[0].exp(), x[1].exp(), x.get(Slot::STATIC..).unwrap_or_default());
        let course = self.family.course(d, added);
        let moved = [T_IN, T_OUT].map(|end| course.seen_by(&Observer::Earth, x[end]));
        let follow =
            |end: usize| ends[end].moved_to(d + moved[end].widening, q, self.family.third(added), x[2 + end]);
        let ends = [follow(0)?, follow(1)?];
        // Where the source would be if the lens did not turn.
        let still = [0, 1].map(|end| ends[end].source * moved[end].turn.conj());
        let is_static = self.family.template.is_static();
        let [from, to] =
            if is_static { still } else { without_shifts(still, moved.map(|moved| moved.shift)) };
        let mut path =
            Trajectory::through(from, x[T_IN] - self.family.near[0], to, x[T_OUT] - self.family.near[0]);
        path.rho = x.get(LN_T_STAR).map_or(0.0, |ln_t_star| ln_t_star.exp() / path.t_e);
        let mut slots = static_slots(&path, x[0], x[1]);
        slots.extend(added);
        path.t0.is_finite().then_some((slots, ends))
    }

    fn coordinates(&self, slots: &[f64], own: &Traced, anchor: &Ends) -> Option<Vec<f64>> {
        Some(Candidate::like(slots, own, self.folds?, anchor)?.x)
    }

    fn is_resolved(&self) -> bool {
        self.is_resolved
    }

    fn rugged(&self) -> &[usize] {
        &[T_IN, T_OUT, LN_T_STAR]
    }
}

/// The length of the gap in the sorted `epochs` that a time falls in.
pub(super) fn gap_at(time: f64, epochs: &[f64]) -> f64 {
    let next = epochs.partition_point(|epoch| *epoch < time);
    epochs.get(next).zip(epochs[..next].last()).map_or(f64::MAX, |(after, before)| after - before)
}

/// Where the source would be without its `shifts`, which are along and across the heading that is sought.
fn without_shifts([from, to]: [Position; 2], shifts: [Position; 2]) -> [Position; 2] {
    let across = (shifts[1] - shifts[0]).im;
    let heading = (to - from) / Position::new(((to - from).norm_sqr() - across * across).sqrt(), across);
    [from - shifts[0] * heading, to - shifts[1] * heading]
}

impl Candidate {
    /// For a point source.
    pub fn at(lens: &Lens, crossing: &Crossing) -> Option<Self> {
        let caustic = lens.caustic(crossing.caustic).ok()??;
        let ends = [crossing.s_in, crossing.s_out].map(|s| caustic.critical_point(s));
        Some(Self::between(lens, ends, [crossing.t_in, crossing.t_out]))
    }

    /// For a finite source, at the crossing that the family reports.
    pub fn of(family: &Lensing<'_>, slots: &[f64]) -> Option<Self> {
        let own = family.model(slots)?;
        Self::through(slots, &own.model, family.reported_folds(&own)?)
    }

    /// Each end lies on the caustic of its own time.
    fn through(slots: &[f64], model: &Model, folds: Folds) -> Option<Self> {
        let end = |fold: FoldCrossing| {
            let frozen = model.motion_of(Mover::Lens).map(|_| model.frozen_at(fold.time)).transpose().ok()?;
            Some(frozen.as_ref().unwrap_or(model).lens()?.caustic(fold.caustic).ok()??.critical_point(fold.s))
        };
        let mut candidate =
            Self::between(model.lens()?, [end(folds[0])?, end(folds[1])?], folds.map(|own| own.time));
        candidate.x.push(slots[Slot::LnRho as usize] + slots[Slot::LnTE as usize]);
        candidate.x.extend(&slots[Slot::STATIC..]);
        Some(candidate)
    }

    /// At a model's crossings nearest to another's `folds`, with each phase within half a turn of the anchor's.
    pub(super) fn like(slots: &[f64], own: &Traced, folds: Folds, anchor: &Ends) -> Option<Self> {
        let nearest = |to: FoldCrossing| {
            let alike = own.folds().iter().filter(|fold| fold.is_entry == to.is_entry);
            alike.min_by(|a, b| (a.time - to.time).abs().total_cmp(&(b.time - to.time).abs())).copied()
        };
        let mut place = Self::through(slots, &own.model, [nearest(folds[0])?, nearest(folds[1])?])?;
        for (end, (own, anchor)) in place.ends.iter_mut().zip(anchor).enumerate() {
            own.phase = anchor.phase + wrapped(own.phase - anchor.phase);
            place.x[2 + end] = own.phase;
        }
        Some(place)
    }

    fn between(lens: &Lens, ends: Ends, [t_in, t_out]: [f64; 2]) -> Self {
        Self {
            x: vec![lens.d().ln(), lens.q().ln(), ends[0].phase, ends[1].phase, t_in, t_out],
            ends,
            chi2: f64::INFINITY,
        }
    }

    pub fn chord(&self) -> Position {
        self.ends[1].source - self.ends[0].source
    }

    pub fn or_better(self, rival: Self) -> Self {
        if rival.chi2 < self.chi2 { rival } else { self }
    }

    pub fn t_e(&self) -> f64 {
        (self.x[T_OUT] - self.x[T_IN]) / self.chord().norm()
    }

    /// |sin psi| at entry and exit.
    pub fn sines(&self) -> [f64; 2] {
        self.ends.map(|end| (cross(end.direction(), self.chord()) / self.chord().norm()).abs().max(1e-3))
    }

    /// Whether two candidates, or their mirror images, are closer than `reach` times the axes' scales.
    pub fn resembles(&self, other: &Self, reach: f64) -> bool {
        let lens_is_near = (self.x[0] - other.x[0]).abs() < 0.2 * reach
            && (self.x[1].abs() - other.x[1].abs()).abs() < 0.8 * reach;
        // Swapping the masses turns the plane by half a turn.
        let oriented = |own: &Self| own.chord() * own.x[1].signum();
        let path_is_near = |side: f64| {
            let turn = wrapped(oriented(self).arg() - side * oriented(other).arg());
            turn.abs() < 0.4 * reach
                && [2, 3].iter().all(|&i| wrapped(self.x[i] - side * other.x[i]).abs() < 0.8 * reach)
        };
        lens_is_near
            && (self.t_e() / other.t_e()).ln().abs() < reach
            && (path_is_near(1.0) || path_is_near(-1.0))
    }
}
