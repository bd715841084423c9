//! One closed caustic, with its cusps and its abscissa s in [0, 2).

use std::fmt;

use serde::{Deserialize, Serialize};

use super::binary::Frame;
use super::segment::{Bracket, Miss, Segment, find_root};
use super::{CriticalPoint, Position, cross, dot};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CausticKind {
    /// The caustic of the heavier mass, or the only one of a resonant lens.
    Central,
    /// The caustic of a wide lens's lighter mass.
    Secondary,
    /// A close lens's triangle below the axis.
    Lower,
    /// The mirror image of the lower triangle.
    Upper,
    /// Those of three masses are named by their length, the longest first. There are at most five.
    First,
    Second,
    Third,
    Fourth,
    Fifth,
}

impl CausticKind {
    pub(super) const BY_SIZE: [Self; 5] = [Self::First, Self::Second, Self::Third, Self::Fourth, Self::Fifth];
}

impl fmt::Display for CausticKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Central => "central",
            Self::Secondary => "secondary",
            Self::Lower => "lower",
            Self::Upper => "upper",
            Self::First => "first",
            Self::Second => "second",
            Self::Third => "third",
            Self::Fourth => "fourth",
            Self::Fifth => "fifth",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cusp {
    pub s: f64,
    pub position: Position,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CausticPoint {
    pub s: f64,
    pub position: Position,
    /// The unit tangent toward greater s.
    pub tangent: Position,
    /// The unit normal into the caustic.
    pub inward: Position,
}

#[derive(Clone)]
struct Piece {
    segment: Segment,
    length: f64,
    /// The abscissa at its start.
    start: f64,
}

#[derive(Clone)]
pub struct Caustic {
    kind: CausticKind,
    pieces: Vec<Piece>,
    cusps: Vec<Cusp>,
    perimeter: f64,
    /// That of the knots' images.
    frame: Frame,
}

impl fmt::Debug for Caustic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Caustic")
            .field("kind", &self.kind)
            .field("perimeter", &self.perimeter)
            .finish_non_exhaustive()
    }
}

/// Into [0, 2). Nearly every abscissa is there already, and a remainder is slow.
fn wrapped(s: f64) -> f64 {
    if (0.0..2.0).contains(&s) { s } else { s.rem_euclid(2.0) }
}

impl Caustic {
    /// Puts a closed chain of segments in the conventional order.
    pub(super) fn new(kind: CausticKind, mut chain: Vec<Segment>, frame: Frame) -> Self {
        let pivot = chain[0].from.source;
        if chain.iter().map(|own| cross(own.from.source - pivot, own.to.source - pivot)).sum::<f64>() > 0.0 {
            chain.reverse();
            chain.iter_mut().for_each(|own| *own = own.reversed());
        }
        let x = |index: &usize| chain[*index].from.source.re;
        let first = if kind == CausticKind::Lower {
            (0..chain.len()).filter(|&i| chain[i].from.is_cusp).min_by(|a, b| x(a).total_cmp(&x(b)))
        } else {
            // The chain is two mirrored halves, which meet on the axis.
            [0, chain.len() / 2].into_iter().max_by(|a, b| x(a).total_cmp(&x(b)))
        };
        let (before, after) = chain.split_at(first.unwrap_or(0));
        Self::in_order(kind, after.iter().chain(before).copied(), frame)
    }

    pub(super) fn in_order(kind: CausticKind, chain: impl Iterator<Item = Segment>, frame: Frame) -> Self {
        let mut pieces =
            Vec::from_iter(chain.map(|segment| Piece { length: segment.length(), segment, start: 0.0 }));
        let (perimeter, mut cusps, mut s) =
            (pieces.iter().map(|own| own.length).sum::<f64>(), Vec::new(), 0.0);
        for Piece { segment, length, start } in &mut pieces {
            if segment.from.is_cusp {
                cusps.push(Cusp { s, position: segment.from.source });
            }
            (*start, s) = (s, s + *length * (2.0 / perimeter));
        }
        Self { kind, pieces, cusps, perimeter, frame }
    }

    pub(super) fn mirrored(&self) -> Self {
        let chain = self.pieces.iter().map(|own| own.segment.mirrored().reversed());
        Self::in_order(CausticKind::Upper, chain, self.frame)
    }

    pub fn kind(&self) -> CausticKind {
        self.kind
    }

    pub fn perimeter(&self) -> f64 {
        self.perimeter
    }

    /// In order of s, the first at s = 0.
    pub fn cusps(&self) -> &[Cusp] {
        &self.cusps
    }

    /// The abscissae of the fold that starts at this cusp.
    pub(crate) fn fold(&self, cusp: usize) -> std::ops::Range<f64> {
        self.cusps[cusp].s..self.cusps.get(cusp + 1).map_or(2.0, |next| next.s)
    }

    /// The index of the cusp that starts the fold through `s`.
    pub fn fold_at(&self, s: f64) -> usize {
        self.cusps.partition_point(|cusp| cusp.s <= s).max(1) - 1
    }

    fn locate(&self, s: f64) -> (&Segment, f64) {
        let s = wrapped(s);
        let Piece { segment, length, start } =
            &self.pieces[self.pieces.partition_point(|own| own.start <= s).max(1) - 1];
        (segment, segment.after(0.5 * (s - start) * self.perimeter, *length))
    }

    fn point(&self, segment: &Segment, t: f64, s: f64) -> CausticPoint {
        let tangent = segment.tangent(t);
        let turn = if self.kind == CausticKind::Upper { Position::I } else { -Position::I };
        CausticPoint { s, position: segment.curve().at(t), tangent, inward: tangent * turn }
    }

    /// The point at abscissa `s`, which wraps at 2.
    pub fn at(&self, s: f64) -> CausticPoint {
        let (segment, t) = self.locate(s);
        self.point(segment, t, wrapped(s))
    }

    pub(crate) fn critical_point(&self, s: f64) -> CriticalPoint {
        let (segment, t) = self.locate(s);
        let image = segment.from.image + (segment.to.image - segment.from.image) * t;
        CriticalPoint {
            phase: segment.phase(t),
            image: image - self.frame.secondary(),
            source: segment.curve().at(t),
            lens: Some(self.frame.d_and_q()),
            third: self.frame.third.map(|third| third.parameters),
            is_settled: false,
        }
    }

    /// Points along the caustic, close enough to draw it.
    pub fn outline(&self) -> Vec<Position> {
        self.closed(|segment| segment.from.source)
    }

    /// The images of `outline` that lie on the critical curve.
    pub fn critical_curve(&self) -> Vec<Position> {
        self.closed(|segment| segment.from.image + self.frame.origin)
    }

    fn closed(&self, start: impl Fn(&Segment) -> Position) -> Vec<Position> {
        self.pieces.iter().chain(&self.pieces[..1]).map(|own| start(&own.segment)).collect()
    }

    /// The range of impact parameters that hit, for trajectories along a unit vector. The folds are concave, so
    /// the cusps set it.
    pub fn width_across(&self, heading: Position) -> f64 {
        let offsets = self.cusps.iter().map(|cusp| cross(heading, cusp.position));
        offsets.clone().fold(f64::MIN, f64::max) - offsets.fold(f64::MAX, f64::min)
    }

    /// Where the line through a point, along a unit vector, crosses the caustic, in the order met.
    pub fn crossings(&self, through: Position, heading: Position) -> Vec<CausticPoint> {
        let mut found = Vec::new();
        for (Piece { segment, length, start }, next) in
            self.pieces.iter().zip(self.pieces.iter().cycle().skip(1))
        {
            let side = |at: Position| cross(heading, at - through);
            // Taking each knot from one segment only counts a crossing at a knot exactly once.
            let (first, last) = (side(segment.from.source), side(next.segment.from.source));
            if (first < 0.0) == (last < 0.0) && first.abs().min(last.abs()) > *length {
                continue;
            }
            let curve = segment.curve();
            let mut search = |bracket: Bracket| {
                if (bracket.at_from < 0.0) != (bracket.at_to < 0.0) {
                    let t = find_root(bracket, |t| Miss {
                        value: side(curve.at(t)),
                        slope: cross(heading, curve.slope(t)),
                    });
                    let s = start + 2.0 * segment.arc(*length).at(t) / self.perimeter;
                    found.push(self.point(segment, t, wrapped(s)));
                }
            };
            let [before, after] = segment.end_tangents().map(|tangent| cross(heading, tangent));
            if before * after < 0.0 {
                // The fold runs parallel to the line in between, and may cross it twice.
                let turn = before / (before - after);
                let at_turn = side(curve.at(turn));
                search(Bracket { from: 0.0, to: turn, at_from: first, at_to: at_turn });
                search(Bracket { from: turn, to: 1.0, at_from: at_turn, at_to: last });
            } else {
                search(Bracket { from: 0.0, to: 1.0, at_from: first, at_to: last });
            }
        }
        found.sort_by(|a, b| dot(heading, a.position).total_cmp(&dot(heading, b.position)));
        found
    }
}
