//! A lens's caustics, joined from the branches of its critical curves and cut at their cusps.

use fearless_simd::Level;

use super::binary::Frame;
use super::branches::{BRANCHES, Branches, follow};
use super::critical::Knot;
use super::lanes::dispatch;
use super::segment::{Bracket, Miss, Segment, find_root, segments};
use super::{Caustic, CausticKind, Position, Topology};

/// Curves touch at a change of topology, so they are traced this far to one side of it.
const TOPOLOGY_MARGIN: f64 = 1e-9;

/// A knot is moved if its step to a cusp is under this share of its other step. So short a segment would be lost in
/// rounding.
const CROWDED: f64 = 0.25;

/// Room beside the branches' knots.
const MOST_CUSPS: usize = 4;

/// What lies to one side of the axis: half of a caustic that straddles it, or a whole triangle. It runs from a cusp to a cusp.
#[derive(Debug)]
pub struct Half {
    pub knots: Vec<Knot>,
    pub is_above: bool,
    /// `Lower` for either triangle.
    kind: CausticKind,
    frame: Frame,
}

impl Half {
    /// Its own caustic, or the lower and the upper triangle.
    pub fn caustics(&self) -> Vec<Caustic> {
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
    fn straddling(&mut self, kind: CausticKind, side: f64, turns: u8) -> Option<Half> {
        let mut knots = self.curve(turns, |own| -side * own.re)?;
        for end in [0, knots.len() - 1] {
            knots[end] = knots[end].as_cusp().on_axis();
        }
        self.with_cusps(kind, knots, usize::from(turns))
    }

    /// One of a close lens's two small curves, once the large one is taken.
    fn triangle(&mut self) -> Option<Half> {
        let mut knots = self.curve(1, |own| own.im)?;
        *knots.last_mut()? = knots[0].turned(1);
        let after = 1 + knots.windows(2).position(|own| has_cusp(&own[0], &own[1]))?;
        let cusp = cusp_between(&self.frame, &knots[after - 1], &knots[after])?;
        for index in 1..after {
            knots.push(knots[index].turned(1));
        }
        knots.push(cusp.turned(1));
        knots.splice(..after, [cusp]);
        self.with_cusps(CausticKind::Lower, knots, 2)
    }

    /// Of knots that run from a cusp to a cusp. None unless so many cusps lie `between`.
    fn with_cusps(&self, kind: CausticKind, mut knots: Vec<Knot>, between: usize) -> Option<Half> {
        let plain = knots.len();
        for next in (1..knots.len()).rev() {
            if has_cusp(&knots[next - 1], &knots[next]) {
                knots.insert(next, cusp_between(&self.frame, &knots[next - 1], &knots[next])?);
            }
        }
        for index in 1..knots.len() - 1 {
            let [before, own, after] = [&knots[index - 1], &knots[index], &knots[index + 1]];
            let (behind, ahead) = (own.phase - before.phase, after.phase - own.phase);
            let is_crowded =
                (before.is_cusp && behind < CROWDED * ahead) || (after.is_cusp && ahead < CROWDED * behind);
            if is_crowded && !own.is_cusp {
                knots[index] = own.advanced(&self.frame, 0.5 * (before.phase + after.phase))?;
            }
        }
        // A fold may all but touch the axis, but no cusp between the ends does.
        let is_above = knots[1..].iter().find(|own| own.is_cusp)?.source.im > 0.0;
        let is_sound = knots.len() == plain + between && knots.iter().all(|own| own.source.is_finite());
        is_sound.then_some(Half { knots, is_above, kind, frame: self.frame })
    }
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

pub fn trace(d: f64, q: f64, level: Level) -> Option<Vec<Half>> {
    let resonant = Topology::resonant_range(q);
    let (topology, (close, wide)) = (Topology::beside(d, &resonant), resonant.into_inner());
    let d = match topology {
        Topology::Close => d.min(close * (1.0 - TOPOLOGY_MARGIN)),
        Topology::Resonant => d.clamp(close * (1.0 + TOPOLOGY_MARGIN), wide * (1.0 - TOPOLOGY_MARGIN)),
        Topology::Wide => d.max(wide * (1.0 + TOPOLOGY_MARGIN)),
    };
    let frame = Frame::new(d, q);
    let branches = dispatch!(level, simd => follow(simd, &frame))?;
    let mut loom = Loom { branches, frame, unused: Vec::from_iter(0..BRANCHES) };
    let outward = frame.offset.signum();
    let central =
        loom.straddling(CausticKind::Central, outward, if topology == Topology::Resonant { 2 } else { 1 })?;
    Some(match topology {
        Topology::Resonant => vec![central],
        Topology::Wide => vec![central, loom.straddling(CausticKind::Secondary, -outward, 1)?],
        Topology::Close => vec![central, loom.triangle()?],
    })
}
