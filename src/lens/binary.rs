//! A lens of two masses and perhaps a third: its frame and its topology.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::{Arc, OnceLock};

use fearless_simd::Level;
use serde::{Deserialize, Serialize};

use super::clearance::{Chords, chords_of};
use super::lanes::dispatch;
use super::third::Triple;
use super::tracing::{self, Curve};
use super::{Caustic, CausticKind, Position, Third, inverse, multiple};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum LensError {
    #[error("{name} is {value:?}, but must lie between {low:?} and {high:?}")]
    OutOfRange { name: &'static str, value: f64, low: f64, high: f64 },
    #[error("the magnification at ({x:?}, {y:?}) did not converge to the tolerance asked for")]
    NotConverged { x: f64, y: f64 },
    #[error("the caustics of d = {d:?}, q = {q:?} could not be traced")]
    Untraceable { d: f64, q: f64 },
}

impl LensError {
    pub(crate) fn check(name: &'static str, value: f64, range: RangeInclusive<f64>) -> Result<f64, Self> {
        if range.contains(&value) {
            return Ok(value);
        }
        Err(Self::OutOfRange { name, value, low: *range.start(), high: *range.end() })
    }

    pub(super) fn not_converged(at: Position) -> Self {
        Self::NotConverged { x: at.re, y: at.im }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Topology {
    Close,
    Resonant,
    Wide,
    /// Three masses have nine topologies, which are not told apart.
    Triple,
}

impl Topology {
    pub fn of(d: f64, q: f64) -> Self {
        Self::beside(d, &Self::resonant_range(q))
    }

    pub(super) fn beside(d: f64, resonant: &RangeInclusive<f64>) -> Self {
        if d < *resonant.start() {
            Self::Close
        } else if d > *resonant.end() {
            Self::Wide
        } else {
            Self::Resonant
        }
    }

    /// The separations with a single caustic (Erdl & Schneider 1993).
    pub fn resonant_range(q: f64) -> RangeInclusive<f64> {
        let wide = ((1.0 + q.cbrt()).powi(3) / (1.0 + q)).sqrt();
        // With y = d^(4/3), the close limit d^8 = (1+q)^2 (1-d^4)^3 / 27q reads y^3 + c y^2 = 1.
        let c = 3.0 * (q / (1.0 + q).powi(2)).cbrt();
        let y = (0..7).fold(1.0, |y: f64, _| y - (y * y * (y + c) - 1.0) / (y * (3.0 * y + 2.0 * c)));
        y.powf(0.75)..=wide
    }
}

impl fmt::Display for Topology {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Close => "close",
            Self::Resonant => "resonant",
            Self::Wide => "wide",
            Self::Triple => "triple",
        })
    }
}

/// The lens seen from its lighter mass, where images close to a planet keep their precision.
#[derive(Clone, Copy, Debug)]
pub(super) struct Frame {
    pub light: f64,
    pub heavy: f64,
    /// Where the heavier mass lies on this frame's real axis.
    pub offset: f64,
    /// Where the lighter mass lies, from the centre of mass.
    pub origin: f64,
    /// The solvers for two masses take no notice of it.
    pub third: Option<ThirdMass>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct ThirdMass {
    pub parameters: Third,
    pub at: Position,
    pub mass: f64,
}

impl Frame {
    pub fn new(d: f64, q: f64) -> Self {
        let (primary, secondary) = (1.0 / (1.0 + q), q / (1.0 + q));
        if q <= 1.0 {
            Self { light: secondary, heavy: primary, offset: -d, origin: d * primary, third: None }
        } else {
            Self { light: primary, heavy: secondary, offset: d, origin: -d * secondary, third: None }
        }
    }

    pub fn with(d: f64, q: f64, third: Option<Third>) -> Self {
        let binary = Self::new(d, q);
        let Some(parameters) = third else { return binary };
        let mass = parameters.q2 / (1.0 + q + parameters.q2);
        let third = Some(ThirdMass { parameters, at: binary.secondary() - d + parameters.offset(), mass });
        let share = (1.0 + q) / (1.0 + q + parameters.q2);
        Self { light: binary.light * share, heavy: binary.heavy * share, third, ..binary }
    }

    pub fn d_and_q(&self) -> [f64; 2] {
        [self.offset.abs(), if self.offset < 0.0 { self.light / self.heavy } else { self.heavy / self.light }]
    }

    /// Where the secondary lies: on the origin, unless it is the heavier mass.
    pub fn secondary(&self) -> f64 {
        self.offset.max(0.0)
    }

    /// The lens equation, within this frame.
    pub fn source_of(&self, z: Position) -> Position {
        let of_third = self.third.map_or(Position::ZERO, |third| third.mass * inverse(z - third.at));
        z - (self.light * inverse(z) + self.heavy * inverse(z - self.offset) + of_third).conj()
    }

    /// kappa = sum of m / (z - z_m)^2, and its first three derivatives.
    #[inline(always)]
    pub fn shear(&self, z: Position) -> Shear {
        let powers = |mass: f64, from: Position| {
            let nearness = inverse(from);
            let second = mass * nearness * nearness;
            let third = second * nearness;
            let fourth = third * nearness;
            [second, third, fourth, fourth * nearness]
        };
        let plus = |a: [Position; 4], b: [Position; 4]| [a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]];
        let mut sums = plus(powers(self.light, z), powers(self.heavy, z - self.offset));
        if let Some(third) = &self.third {
            sums = plus(sums, powers(third.mass, z - third.at));
        }
        Shear { value: sums[0], slope: -2.0 * sums[1], curvature: 6.0 * sums[2], jerk: -24.0 * sums[3] }
    }

    /// The square of the distance to the nearest mass.
    pub fn nearest_mass(&self, z: Position) -> f64 {
        let to_third = self.third.map_or(f64::INFINITY, |third| (z - third.at).norm_sqr());
        z.norm_sqr().min((z - self.offset).norm_sqr()).min(to_third)
    }
}

pub(super) struct Shear {
    pub value: Position,
    pub slope: Position,
    pub curvature: Position,
    pub jerk: Position,
}

#[derive(Debug)]
pub(super) struct Traced {
    pub curves: Vec<Curve>,
    pub chords: Chords,
    /// With their abscissae, which no magnification needs.
    caustics: OnceLock<Vec<Caustic>>,
}

/// Two point masses at separation `d` with mass ratio `q`, and perhaps a third. Lengths are in Einstein radii of them all,
/// from the centre of mass of the two. Clones share their caustics, traced on first use.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub struct Lens {
    d: f64,
    q: f64,
    pub(super) frame: Frame,
    pub(super) triple: Option<Arc<Triple>>,
    pub(super) level: Level,
    traced: Arc<OnceLock<Option<Traced>>>,
}

impl Lens {
    pub const SEPARATIONS: RangeInclusive<f64> = 0.05..=20.0;
    pub const MASS_RATIOS: RangeInclusive<f64> = 1e-8..=1e8;

    pub fn new(d: f64, q: f64) -> Result<Self, LensError> {
        Self::with(d, q, None)
    }

    /// A separation with so much added. Years from the event, or edge on, an orbit leaves the valid range, where the source is too
    /// far away to notice.
    pub(crate) fn widened(d: f64, by: f64) -> f64 {
        (d + by).clamp(*Self::SEPARATIONS.start(), *Self::SEPARATIONS.end())
    }

    pub fn with(d: f64, q: f64, third: Option<Third>) -> Result<Self, LensError> {
        LensError::check("d", d, Self::SEPARATIONS)?;
        LensError::check("q", q, Self::MASS_RATIOS)?;
        third.iter().try_for_each(|third| third.check(d))?;
        Ok(Self::unchecked(d, q, third))
    }

    fn unchecked(d: f64, q: f64, third: Option<Third>) -> Self {
        let frame = Frame::with(d, q, third);
        let triple = third.map(|third| Arc::new(Triple::new(d, q, third, &frame)));
        Self { d, q, frame, triple, level: Level::new(), traced: Arc::default() }
    }

    /// In the axis of its first two masses.
    pub fn mirrored(&self) -> Self {
        self.third()
            .map_or_else(|| self.clone(), |third| Self::unchecked(self.d, self.q, Some(third.mirrored())))
    }

    /// Without the caustics that it may have traced, which take room.
    pub fn untraced(&self) -> Self {
        Self { traced: Arc::default(), ..self.clone() }
    }

    pub fn third(&self) -> Option<Third> {
        self.frame.third.map(|third| third.parameters)
    }

    /// The position of each mass, and its share of them all: the primary, the secondary and any third.
    pub fn masses(&self) -> Vec<(Position, f64)> {
        let third = self.third().map(|third| (self.primary() + third.offset(), third.q2));
        let all = [(self.primary(), 1.0), (self.secondary(), self.q)].into_iter().chain(third);
        let total = 1.0 + self.q + third.map_or(0.0, |(_, ratio)| ratio);
        all.map(|(at, ratio)| (at, ratio / total)).collect()
    }

    pub fn d(&self) -> f64 {
        self.d
    }

    pub fn q(&self) -> f64 {
        self.q
    }

    pub fn primary(&self) -> Position {
        Position::new(-self.d * self.q / (1.0 + self.q), 0.0)
    }

    pub fn secondary(&self) -> Position {
        Position::new(self.d / (1.0 + self.q), 0.0)
    }

    /// Where the central caustic of the first two masses lies on their axis: at their centre of mass, or if they are wide,
    /// beside the heavier.
    pub fn centre_of_magnification(&self) -> f64 {
        let (d, q) = (self.d(), self.q());
        (d - d.recip()).max(0.0) * if q > 1.0 { 1.0 } else { -q } / (1.0 + q)
    }

    pub fn topology(&self) -> Topology {
        if self.triple.is_some() { Topology::Triple } else { Topology::of(self.d, self.q) }
    }

    /// The central caustic first; then a wide lens's secondary, or a close lens's lower and upper triangles. Those of three
    /// masses come by their length.
    pub fn caustics(&self) -> Result<&[Caustic], LensError> {
        let Traced { curves, caustics, .. } = self.traced()?;
        Ok(caustics.get_or_init(|| curves.iter().flat_map(Curve::caustics).collect()))
    }

    pub fn caustic(&self, kind: CausticKind) -> Result<Option<&Caustic>, LensError> {
        Ok(self.caustics()?.iter().find(|caustic| caustic.kind() == kind))
    }

    /// Of its work, beside the same for two masses.
    pub(super) fn cost(&self) -> u64 {
        if self.triple.is_some() { super::work::OF_THREE_MASSES } else { 1 }
    }

    pub(super) fn traced(&self) -> Result<&Traced, LensError> {
        let trace = || {
            super::work::count(super::work::TRACING * self.cost());
            let curves = match &self.triple {
                Some(triple) => multiple::trace(&triple.masses, &self.frame, self.level),
                None => tracing::trace(self.d, self.q, self.level),
            }?;
            let chords = dispatch!(self.level, simd => chords_of(simd, &curves, self.triple.is_none()));
            Some(Traced { curves, chords, caustics: OnceLock::new() })
        };
        self.traced.get_or_init(trace).as_ref().ok_or(LensError::Untraceable { d: self.d, q: self.q })
    }
}

impl fmt::Debug for Lens {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lens").field("d", &self.d).field("q", &self.q).field("third", &self.third()).finish()
    }
}

impl PartialEq for Lens {
    fn eq(&self, other: &Self) -> bool {
        self.d == other.d && self.q == other.q && self.third() == other.third()
    }
}

#[derive(Serialize, Deserialize)]
struct Stored {
    d: f64,
    q: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    third: Option<Third>,
}

impl TryFrom<Stored> for Lens {
    type Error = LensError;

    fn try_from(stored: Stored) -> Result<Self, LensError> {
        Self::with(stored.d, stored.q, stored.third)
    }
}

impl From<Lens> for Stored {
    fn from(lens: Lens) -> Self {
        Self { d: lens.d, q: lens.q, third: lens.third() }
    }
}
