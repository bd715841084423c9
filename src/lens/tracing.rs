//! A lens's caustics, joined from the branches of its critical curves and cut at their cusps.

use fearless_simd::Level;

use super::binary::Frame;
use super::branches::{BRANCHES, Branches, follow_binary};
use super::critical::Knot;

use super::segment::{Bracket, Miss, Segment, find_root, segments};
use super::{Caustic, CausticKind, Position, Topology, length};

/// Curves touch at a change of topology, so they are traced this far to one side of it.
const TOPOLOGY_MARGIN: f64 = 1e-9;

/// A knot is moved if its step to a cusp is under this share of its other step. So short a segment would be lost in
/// rounding.
const CROWDED: f64 = 0.25;

/// Room beside the branches' knots.
const MOST_CUSPS: usize = 4;

/// From a cusp to a cusp. Of two masses it is what lies to one side of the axis: half of a caustic that straddles it, or a
/// whole triangle. Of more it is a whole caustic.
#[derive(Debug)]
pub struct Curve {
    pub knots: Vec<Knot>,
    pub is_above: bool,
    /// `Lower` for either triangle.
    kind: CausticKind,
    frame: Frame,
}

impl Curve {
    /// Of closed curves, the longest first.
    pub fn whole(curves: Vec<Vec<Knot>>, frame: &Frame) -> Option<Vec<Self>> {
        let chords =
            |knots: &[Knot]| knots.windows(2).map(|ends| length(ends[1].source - ends[0].source)).sum();
        let mut measured: Vec<(f64, _)> = curves.into_iter().map(|knots| (chords(&knots), knots)).collect();
        measured.sort_by(|a, b| b.0.total_cmp(&a.0));
        let named = |(rank, (_, knots))| {
            Some(Self {
                knots,
                is_above: true,
                kind: *CausticKind::BY_SIZE.get::<usize>(rank)?,
                frame: *frame,
            })
        };
        measured.into_iter().enumerate().map(named).collect()
    }

    /// Its own caustic, or the lower and the upper triangle.
    pub fn caustics(&self) -> Vec<Caustic> {
        if self.frame.third.is_some() {
            // Where a caustic crosses itself, only the phase says which side of a fold has more images.
            let falling = segments(&self.knots).rev().map(|own| own.reversed());
            return vec![Caustic::in_order(self.kind, falling, self.frame)];
        }
        let mirrored = segments(&self.knots).rev().map(|own| own.mirrored());
        if self.kind != CausticKind::Lower {
            return vec![Caustic::new(
                self.kind,
                segments(&self.knots).chain(mirrored).collect(),
                self.frame,
            )];
        }
        let segments: Vec<Segment> =
            if self.is_above { mirrored.collect() } else { segments(&self.knots).collect() };
        let lower = Caustic::new(self.kind, segments, self.frame);
        let upper = lower.mirrored();
        vec![lower, upper]
    }
}

/// The branches that no curve has taken yet.
struct Loom {
    branches: Branches,
    frame: Frame,
    unused: Vec<usize>,
}

impl Loom {
    /// The branch whose end, at the phase 0 or pi, has the least of `distance`.
    fn take(&mut self, end: usize, distance: impl Fn(Position) -> f64) -> Option<usize> {
        let distance = |place: &usize| distance(self.branches.ends(self.unused[*place])[end]);
        let place = (0..self.unused.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        Some(self.unused.swap_remove(place))
    }

    /// So many turns of the phase, from the image at phase 0 that has the least of `distance`. From pi on, a turn
    /// retraces the mirror image of another branch.
    fn curve(&mut self, turns: u8, distance: impl Fn(Position) -> f64) -> Option<Vec<Knot>> {
        let mut rising = self.take(0, distance)?;
        let count: usize = (0..BRANCHES).map(|branch| self.branches.len(branch)).sum();
        let mut knots = Vec::with_capacity(count + MOST_CUSPS);
        knots.push(self.branches.at(rising, 0));
        for turn in 0..turns {
            if turn > 0 {
                let last = knots.last()?.image;
                rising = self.take(0, |own| (own - last).norm_sqr())?;
            }
            let top = self.branches.ends(rising)[1].conj();
            let (falling, branches) = (self.take(1, |own| (own - top).norm_sqr())?, &self.branches);
            knots.extend((1..branches.len(rising)).map(|index| branches.at(rising, index).turned(turn)));
            let back = (0..branches.len(falling) - 1).rev();
            knots.extend(back.map(|index| branches.at(falling, index).mirrored().turned(turn + 1)));
        }
        Some(knots)
    }

    /// The curve that meets the axis furthest to one side, where it has a cusp.
    fn straddling(&mut self, kind: CausticKind, side: f64, turns: u8) -> Option<Curve> {
        let mut knots = self.curve(turns, |own| -side * own.re)?;
        for end in [0, knots.len() - 1] {
            knots[end] = knots[end].as_cusp().on_axis();
        }
        self.sided(kind, with_cusps(&self.frame, knots)?, usize::from(turns))
    }

    /// One of a close lens's two small curves, once the large one is taken.
    fn triangle(&mut self) -> Option<Curve> {
        let mut knots = self.curve(1, |own| own.im)?;
        *knots.last_mut()? = knots[0].turned(1);
        self.sided(CausticKind::Lower, from_a_cusp(&self.frame, knots, 1)?, 2)
    }

    /// None unless so many cusps lie `between` its ends.
    fn sided(&self, kind: CausticKind, knots: Vec<Knot>, between: usize) -> Option<Curve> {
        // A fold may all but touch the axis, but no cusp between the ends does.
        let is_above = knots[1..].iter().find(|own| own.is_cusp)?.source.im > 0.0;
        let is_sound = knots.iter().filter(|own| own.is_cusp).count() == between + 2;
        is_sound.then_some(Curve { knots, is_above, kind, frame: self.frame })
    }
}

/// A closed curve of so many `turns` of the phase, with its cusps, from the first of them round to it again.
pub fn from_a_cusp(frame: &Frame, mut knots: Vec<Knot>, turns: u8) -> Option<Vec<Knot>> {
    let after = 1 + knots.windows(2).position(|own| has_cusp(&own[0], &own[1]))?;
    let cusp = cusp_between(frame, &knots[after - 1], &knots[after])?;
    for index in 1..after {
        knots.push(knots[index].turned(turns));
    }
    knots.push(cusp.turned(turns));
    knots.splice(..after, [cusp]);
    with_cusps(frame, knots)
}

/// Of knots that run from a cusp to a cusp.
fn with_cusps(frame: &Frame, mut knots: Vec<Knot>) -> Option<Vec<Knot>> {
    for next in (1..knots.len()).rev() {
        if has_cusp(&knots[next - 1], &knots[next]) {
            knots.insert(next, cusp_between(frame, &knots[next - 1], &knots[next])?);
        }
    }
    for index in 1..knots.len() - 1 {
        let [before, own, after] = [&knots[index - 1], &knots[index], &knots[index + 1]];
        let (behind, ahead) = (own.phase - before.phase, after.phase - own.phase);
        let is_crowded =
            (before.is_cusp && behind < CROWDED * ahead) || (after.is_cusp && ahead < CROWDED * behind);
        if is_crowded && !own.is_cusp {
            knots[index] = own.advanced(frame, 0.5 * (before.phase + after.phase))?;
        }
    }
    knots.iter().all(|own| own.source.is_finite()).then_some(knots)
}

/// Strictly between two neighbours.
fn has_cusp(from: &Knot, to: &Knot) -> bool {
    (from.speed < 0.0) != (to.speed < 0.0) && !from.is_cusp && !to.is_cusp
}

fn cusp_between(frame: &Frame, from: &Knot, to: &Knot) -> Option<Knot> {
    let bracket = Bracket { from: from.phase, to: to.phase, at_from: from.speed, at_to: to.speed };
    let phase = find_root(bracket, |phase| match from.advanced(frame, phase) {
        Some(knot) => Miss { value: knot.speed, slope: knot.acceleration },
        None => Miss { value: 0.0, slope: 1.0 },
    });
    from.advanced(frame, phase).map(Knot::as_cusp)
}

pub fn trace(d: f64, q: f64, level: Level) -> Option<Vec<Curve>> {
    let resonant = Topology::resonant_range(q);
    let (topology, (close, wide)) = (Topology::beside(d, &resonant), resonant.into_inner());
    let d = match topology {
        Topology::Close => d.min(close * (1.0 - TOPOLOGY_MARGIN)),
        Topology::Resonant => d.clamp(close * (1.0 + TOPOLOGY_MARGIN), wide * (1.0 - TOPOLOGY_MARGIN)),
        _ => d.max(wide * (1.0 + TOPOLOGY_MARGIN)),
    };
    let frame = Frame::new(d, q);
    let branches = follow_binary(&frame, level)?;
    let mut loom = Loom { branches, frame, unused: Vec::from_iter(0..BRANCHES) };
    let outward = frame.offset.signum();
    let central =
        loom.straddling(CausticKind::Central, outward, if topology == Topology::Resonant { 2 } else { 1 })?;
    Some(match topology {
        Topology::Resonant => vec![central],
        Topology::Wide => vec![central, loom.straddling(CausticKind::Secondary, -outward, 1)?],
        _ => vec![central, loom.triangle()?],
    })
}
