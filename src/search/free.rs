//! Coordinates in which d and q are free and the crossings stay in place.

use serde::{Deserialize, Serialize};

use super::chart::{Chart, ChartBase, Slots, static_slots, wrapped};
use super::sub_box::rough_axis;
use super::{CrossingTimes, Window};
use crate::lens::{CriticalPoint, Lens, Position, cross};
use crate::model::{Crossing, Model, Parallax, Slot, Trajectory};
use crate::sampler::{Axis, Minimum};

pub(super) const T_IN: usize = 4;
pub(super) const T_OUT: usize = 5;
pub(super) const LN_T_STAR: usize = 6;

/// The entry and the exit.
pub(super) type Ends = [CriticalPoint; 2];

/// (ln d, ln q, phase at entry, phase at exit, t_in, t_out, ln rho tE), then the template's second-order effects.
/// A point source has the first six. The phase names a point of a caustic through cusps and changes of topology.
pub(super) struct FreeChart {
    base: ChartBase,
}

/// A place in a `FreeChart`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Candidate {
    pub x: Vec<f64>,
    pub ends: Ends,
    pub chi2: f64,
}

impl From<Minimum<Ends>> for Candidate {
    fn from(minimum: Minimum<Ends>) -> Self {
        Self { x: minimum.x, ends: minimum.state, chi2: minimum.quadratic.chi2 }
    }
}

pub(super) fn lens_axes() -> [Axis; 2] {
    let within = |scale, range: std::ops::RangeInclusive<f64>| {
        Axis::within(scale, range.start().ln() + 1e-9, range.end().ln() - 1e-9)
    };
    [within(0.2, Lens::SEPARATIONS), within(0.8, Lens::MASS_RATIOS)]
}

/// Of ln rho tE.
pub(super) fn source_axis(times: &CrossingTimes) -> Axis {
    let half = times.half_duration().ln();
    Axis::within(0.7, half - 5.0, half + 5.0)
}

/// The slots of the effects that a model has, with their axes.
fn effects(model: &Model) -> Vec<(Slot, Axis)> {
    let parallax = [Slot::PiNorth, Slot::PiEast].map(|slot| (slot, Axis::within(0.4, -10.0, 10.0)));
    let orbit = [Slot::DdDt, Slot::DalphaDt].map(|slot| (slot, Axis::within(1.5, -30.0, 30.0)));
    model.parallax.iter().flat_map(|_| parallax).chain(model.orbit.iter().flat_map(|_| orbit)).collect()
}

fn effect_values(model: &Model) -> impl Iterator<Item = f64> {
    let slots = model.slots();
    effects(model).into_iter().map(move |(slot, _)| slots[slot as usize])
}

fn with_effects(template: &Model, mut slots: Slots, x: &[f64]) -> Slots {
    if !template.is_static() {
        effects(template)
            .iter()
            .zip(&x[Slot::STATIC..])
            .for_each(|((slot, _), value)| slots[*slot as usize] = *value);
    }
    slots
}

impl FreeChart {
    fn new(times: &CrossingTimes, template: &Model, axis: impl Fn(&Window) -> Axis) -> Self {
        let [d, q] = lens_axes();
        let axes = vec![d, q, Axis::free(0.6), Axis::free(0.6), axis(&times.entry), axis(&times.exit)];
        Self { base: ChartBase { axes, template: template.clone(), epoch: times.entry.time } }
    }

    pub fn point_source(times: &CrossingTimes, template: &Model) -> Self {
        Self::new(times, template, rough_axis)
    }

    pub fn finite_source(times: &CrossingTimes, template: &Model) -> Self {
        let mut chart = Self::new(times, template, |window| {
            let axis = times.fine_axis(window);
            if window.is_open { axis } else { Axis::free(axis.scale) }
        });
        chart.base.axes.push(source_axis(times));
        chart.base.axes.extend(effects(template).into_iter().map(|(_, axis)| axis));
        chart
    }

    /// With one coordinate confined to a sliver.
    pub fn holding(&self, coordinate: usize, value: f64) -> Self {
        let mut base = self.base.clone();
        let scale = base.axes[coordinate].scale;
        base.axes[coordinate] = Axis::within(1e-3 * scale, value, value + 1e-3 * scale);
        Self { base }
    }
}

impl Chart for FreeChart {
    type Anchor = Ends;

    fn base(&self) -> &ChartBase {
        &self.base
    }

    fn locate(&self, x: &[f64], ends: &Ends) -> Option<(Slots, Ends)> {
        if x[T_IN] >= x[T_OUT] {
            return None;
        }
        let (d, q) = (x[0].exp(), x[1].exp());
        let rates = with_effects(&self.base.template, Slots::default(), x);
        let years = |end: usize| self.base.template.orbit.map_or(0.0, |orbit| orbit.years(x[T_IN + end]));
        let follow =
            |end: usize| ends[end].moved_to(d + rates[Slot::DdDt as usize] * years(end), q, x[2 + end]);
        let ends = [follow(0)?, follow(1)?];
        // Where the source would be if the lens did not turn.
        let [from, to] = [0, 1].map(|end| match rates[Slot::DalphaDt as usize] {
            0.0 => ends[end].source,
            rate => ends[end].source * Position::cis(-rate * years(end)),
        });
        let [from, to] = match self.base.template.parallax {
            Some(own) => {
                let parallax = Parallax {
                    north: rates[Slot::PiNorth as usize],
                    east: rates[Slot::PiEast as usize],
                    ..own
                };
                without_shifts([from, to], [T_IN, T_OUT].map(|end| parallax.shift(x[end])))
            }
            None => [from, to],
        };
        let mut path = Trajectory::through(from, x[T_IN] - self.base.epoch, to, x[T_OUT] - self.base.epoch);
        path.rho = x.get(LN_T_STAR).map_or(0.0, |ln_t_star| ln_t_star.exp() / path.t_e);
        path.t0
            .is_finite()
            .then(|| (with_effects(&self.base.template, static_slots(&path, x[0], x[1]), x), ends))
    }
}

/// Where the source would be without parallax, whose `shifts` are along and across the heading that is sought.
fn without_shifts([from, to]: [Position; 2], shifts: [Position; 2]) -> [Position; 2] {
    let across = (shifts[1] - shifts[0]).im;
    let heading = (to - from) / Position::new(((to - from).norm_sqr() - across * across).sqrt(), across);
    [from - shifts[0] * heading, to - shifts[1] * heading]
}

impl Candidate {
    /// For a point source.
    pub fn at(lens: &Lens, crossing: &Crossing, chi2: f64) -> Option<Self> {
        let caustic = lens.caustic(crossing.caustic).ok()??;
        let ends = [crossing.s_in, crossing.s_out].map(|s| caustic.critical_point(s));
        Some(Self::between(lens, ends, crossing, chi2))
    }

    /// For a finite source, pinned to the model's crossings nearest to `times`.
    pub fn of(model: &Model, times: &CrossingTimes) -> Option<Self> {
        let crossing = times.crossing_of(model).ok()??;
        let mut candidate = match model.orbit {
            None => Self::at(&model.lens, &crossing, f64::INFINITY)?,
            Some(_) => Self::in_orbit(model, &crossing)?,
        };
        candidate.x.push((model.trajectory.rho * model.trajectory.t_e).max(1e-9).ln());
        candidate.x.extend(effect_values(model));
        Some(candidate)
    }

    /// Each end lies on the caustic of its own time.
    fn in_orbit(model: &Model, crossing: &Crossing) -> Option<Self> {
        let end = |time: f64, s: f64| {
            Some(model.frozen_at(time).ok()?.lens.caustic(crossing.caustic).ok()??.critical_point(s))
        };
        let ends = [end(crossing.t_in, crossing.s_in)?, end(crossing.t_out, crossing.s_out)?];
        Some(Self::between(&model.lens, ends, crossing, f64::INFINITY))
    }

    fn between(lens: &Lens, ends: Ends, crossing: &Crossing, chi2: f64) -> Self {
        Self {
            x: vec![
                lens.d().ln(),
                lens.q().ln(),
                ends[0].phase,
                ends[1].phase,
                crossing.t_in,
                crossing.t_out,
            ],
            ends,
            chi2,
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

    /// With the source's size that the crossing times suggest.
    pub fn with_source(&self, times: &CrossingTimes) -> Self {
        let [sin_in, sin_out] = self.sines();
        let known = times
            .exit
            .half_duration
            .map(|half| half * sin_out)
            .or(times.entry.half_duration.map(|half| half * sin_in));
        let t_star = known.unwrap_or(0.7 * times.half_duration()).min(0.3 * self.t_e());
        Self { x: [&self.x[..LN_T_STAR], &[t_star.ln()]].concat(), ..self.clone() }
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

/// The slots themselves, for a source whose centre need not cross a caustic.
pub(super) struct StandardChart {
    base: ChartBase,
}

impl StandardChart {
    pub fn new(model: &Model) -> Self {
        let [d, q] = lens_axes();
        let mut axes =
            vec![Axis::free(0.2 * model.trajectory.t_e), Axis::free(0.2), Axis::free(0.5), Axis::free(0.4)];
        axes.extend([Axis::within(0.7, -17.0, 0.0), d, q]);
        axes.extend(effects(model).into_iter().map(|(_, axis)| axis));
        Self { base: ChartBase { axes, template: model.clone(), epoch: 0.0 } }
    }

    pub fn start(&self) -> Vec<f64> {
        self.base.template.slots()[..Slot::STATIC]
            .iter()
            .copied()
            .chain(effect_values(&self.base.template))
            .collect()
    }
}

impl Chart for StandardChart {
    type Anchor = ();

    fn base(&self) -> &ChartBase {
        &self.base
    }

    fn locate(&self, x: &[f64], (): &()) -> Option<(Slots, ())> {
        let mut slots = Slots::default();
        slots[..Slot::STATIC].copy_from_slice(&x[..Slot::STATIC]);
        Some((with_effects(&self.base.template, slots, x), ()))
    }
}
