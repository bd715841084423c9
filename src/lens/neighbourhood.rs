//! The caustics as seen from a source's centre: where circles about it cross or graze them.

use std::f64::consts::{PI, TAU};

use super::binary::Frame;
use super::critical::Knot;
use super::segment::{Bracket, Miss, Segment, find_root_to};
use super::{Position, cross, dot, length};

/// A cusp within this share of a circle's radius from its limb bends the integrand enough to cut there.
pub const NEAR_MISS: f64 = 0.3;

/// Of the search for a foot or a crossing. What it leaves is under a segment's own error.
const LAST_STEP: f64 = 2e-4;

/// A stretch of a segment along which the distance from the centre only grows or only shrinks.
struct Stretch {
    /// Its place among the segments.
    segment: usize,
    /// Of the squared distance.
    bracket: Bracket,
}

/// A point where a fold is nearest or farthest.
#[derive(Clone, Copy)]
pub struct Foot {
    segment: Segment,
    t: f64,
}

impl Foot {
    /// On the caustic itself, which a segment's polynomial misses by up to a millionth of its size.
    pub fn knot(&self, frame: &Frame) -> Option<Knot> {
        self.segment.from.advanced(frame, self.segment.phase(self.t))
    }
}

/// A cusp or a foot.
struct Landmark {
    offset: Position,
    distance: f64,
    /// The way that a cusp points.
    axis: Option<Position>,
    /// A foot's segment, by its place, and its t there.
    foot: Option<(usize, f64)>,
}

#[derive(Default)]
pub struct Neighbourhood {
    /// Those of the caustics that may be near.
    pub segments: Vec<Segment>,
    centre: Position,
    stretches: Vec<Stretch>,
    landmarks: Vec<Landmark>,
}

impl Neighbourhood {
    /// Of its segments.
    pub fn survey(&mut self, centre: Position) {
        self.centre = centre;
        self.stretches.clear();
        self.landmarks.clear();
        for (place, segment) in self.segments.iter().enumerate() {
            let [at_first, at_last] = segment.end_tangents();
            let (first, last) = (segment.from.source - centre, segment.to.source - centre);
            if segment.from.is_cusp {
                self.landmarks.push(Landmark {
                    offset: first,
                    distance: length(first),
                    axis: Some(-at_first),
                    foot: None,
                });
            }
            let whole = Bracket { from: 0.0, to: 1.0, at_from: first.norm_sqr(), at_to: last.norm_sqr() };
            let (leaving, arriving) = (dot(first, at_first), dot(last, at_last));
            if (leaving < 0.0) == (arriving < 0.0) {
                self.stretches.push(Stretch { segment: place, bracket: whole });
                continue;
            }
            let (curve, turn_rate) = (segment.curve(), -0.5 * segment.step());
            let foot = find_root_to(LAST_STEP, Bracket { at_from: leaving, at_to: arriving, ..whole }, |t| {
                let (offset, tangent) = (curve.at(t) - centre, segment.tangent(t));
                let slope = dot(curve.slope(t), tangent) + turn_rate * cross(tangent, offset);
                Miss { value: dot(offset, tangent), slope }
            });
            let offset = curve.at(foot) - centre;
            self.landmarks.push(Landmark {
                offset,
                distance: length(offset),
                axis: None,
                foot: Some((place, foot)),
            });
            let squared = offset.norm_sqr();
            self.stretches
                .push(Stretch { segment: place, bracket: Bracket { to: foot, at_to: squared, ..whole } });
            self.stretches
                .push(Stretch { segment: place, bracket: Bracket { from: foot, at_from: squared, ..whole } });
        }
    }

    /// Lists the angles at which a circle crosses a caustic.
    pub fn crossings(&self, radius: f64, angles: &mut Vec<f64>) {
        angles.clear();
        let squared = radius * radius;
        for Stretch { segment, bracket } in &self.stretches {
            if (bracket.at_from < squared) == (bracket.at_to < squared) {
                continue;
            }
            // From the nearer end the distance grows about as a hypotenuse, so its other leg is nearly linear.
            let nearest = bracket.at_from.min(bracket.at_to);
            let leg = |squared: f64| (squared - nearest).max(0.0).sqrt();
            let target = leg(squared);
            let legs = Bracket {
                at_from: leg(bracket.at_from) - target,
                at_to: leg(bracket.at_to) - target,
                ..*bracket
            };
            let curve = self.segments[*segment].curve();
            let t = find_root_to(LAST_STEP, legs, |t| {
                let offset = curve.at(t) - self.centre;
                let reached = leg(offset.norm_sqr());
                Miss { value: reached - target, slope: dot(offset, curve.slope(t)) / reached }
            });
            angles.push((curve.at(t) - self.centre).arg());
        }
    }

    pub fn has_lone_fold(&self) -> bool {
        matches!(self.landmarks[..], [Landmark { foot: Some(_), .. }])
    }

    /// The nearest point of a fold, if nothing else is near.
    pub fn lone_fold(&self) -> Option<Foot> {
        if let [own] = &self.landmarks[..] { self.foot(own) } else { None }
    }

    fn foot(&self, mark: &Landmark) -> Option<Foot> {
        mark.foot.map(|(place, t)| Foot { segment: self.segments[place], t })
    }

    /// The radii at which a circle touches a fold or a cusp.
    pub fn touching(&self, frame: &Frame) -> impl Iterator<Item = f64> {
        self.landmarks.iter().map(|mark| {
            self.foot(mark)
                .and_then(|own| own.knot(frame))
                .map_or(mark.distance, |own| length(own.source - self.centre))
        })
    }

    pub fn has_cusp(&self) -> bool {
        self.landmarks.iter().any(|mark| mark.axis.is_some())
    }

    pub fn has_cusp_near(&self, radius: f64) -> bool {
        self.landmarks
            .iter()
            .any(|mark| mark.axis.is_some() && (mark.distance / radius - 1.0).abs() < NEAR_MISS)
    }

    /// Adds the angles at which a circle narrowly misses a landmark or crosses the ridge of magnification
    /// beyond a cusp, unless it is already cut nearby.
    pub fn add_near_misses(&self, radius: f64, angles: &mut Vec<f64>) {
        let crosses = !angles.is_empty();
        let mut cut = |at: Position, room: f64| {
            let angle = at.arg();
            if angles.iter().all(|cut| ((cut - angle + PI).rem_euclid(TAU) - PI).abs() > room) {
                angles.push(angle);
            }
        };
        for mark in &self.landmarks {
            let miss = (mark.distance / radius - 1.0).abs();
            if let Some(axis) = mark.axis {
                let ahead = -dot(mark.offset, axis);
                let half_chord = (radius * radius - cross(mark.offset, axis).powi(2)).sqrt();
                for along in [ahead - half_chord, ahead + half_chord].into_iter().filter(|&along| along > 0.0)
                {
                    cut(mark.offset + axis * along, 0.02 * (along / radius).min(1.0));
                }
            }
            if miss < NEAR_MISS && (mark.axis.is_some() || !crosses || mark.distance > radius) {
                cut(mark.offset, miss);
            }
        }
    }
}
