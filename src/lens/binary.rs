//! The binary lens: its masses, its frame and its topology.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::{Arc, OnceLock};

use fearless_simd::Level;
use serde::{Deserialize, Serialize};

use super::clearance::{Chords, chords_of};
use super::lanes::dispatch;
use super::tracing::{self, Half};
use super::{Caustic, CausticKind, Position, inverse};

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
}

impl Frame {
    pub fn new(d: f64, q: f64) -> Self {
        let (primary, secondary) = (1.0 / (1.0 + q), q / (1.0 + q));
        if q <= 1.0 {
            Self { light: secondary, heavy: primary, offset: -d, origin: d * primary }
        } else {
            Self { light: primary, heavy: secondary, offset: d, origin: -d * secondary }
        }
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
        z - (self.light * inverse(z) + self.heavy * inverse(z - self.offset)).conj()
    }

    /// kappa = sum of m / (z - z_m)^2, and its first three derivatives.
    #[inline(always)]
    pub fn shear(&self, z: Position) -> Shear {
        let (u, v) = (inverse(z), inverse(z - self.offset));
        let (a, b) = (self.light * u * u, self.heavy * v * v);
        let (au, bv) = (a * u, b * v);
        let (auu, bvv) = (au * u, bv * v);
        Shear {
            value: a + b,
            slope: -2.0 * (au + bv),
            curvature: 6.0 * (auu + bvv),
            jerk: -24.0 * (auu * u + bvv * v),
        }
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
    pub halves: Vec<Half>,
    pub chords: Chords,
    /// With their abscissae, which no magnification needs.
    caustics: OnceLock<Vec<Caustic>>,
}

/// Two point masses at separation `d` with mass ratio `q`. Clones share their caustics, traced on first use.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub struct Lens {
    d: f64,
    q: f64,
    pub(super) frame: Frame,
    pub(super) level: Level,
    traced: Arc<OnceLock<Option<Traced>>>,
}

impl Lens {
    pub const SEPARATIONS: RangeInclusive<f64> = 0.05..=20.0;
    pub const MASS_RATIOS: RangeInclusive<f64> = 1e-8..=1e8;

    pub fn new(d: f64, q: f64) -> Result<Self, LensError> {
        LensError::check("d", d, Self::SEPARATIONS)?;
        LensError::check("q", q, Self::MASS_RATIOS)?;
        Ok(Self { d, q, frame: Frame::new(d, q), level: Level::new(), traced: Arc::default() })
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

    pub fn topology(&self) -> Topology {
        Topology::of(self.d, self.q)
    }

    /// The central caustic first; then a wide lens's secondary, or a close lens's lower and upper triangles.
    pub fn caustics(&self) -> Result<&[Caustic], LensError> {
        let Traced { halves, caustics, .. } = self.traced()?;
        Ok(caustics.get_or_init(|| halves.iter().flat_map(Half::caustics).collect()))
    }

    pub fn caustic(&self, kind: CausticKind) -> Result<Option<&Caustic>, LensError> {
        Ok(self.caustics()?.iter().find(|caustic| caustic.kind() == kind))
    }

    pub(super) fn is_traced(&self) -> bool {
        self.traced.get().is_some()
    }

    pub(super) fn traced(&self) -> Result<&Traced, LensError> {
        let trace = || {
            super::work::count(super::work::TRACING);
            let halves = tracing::trace(self.d, self.q, self.level)?;
            let chords = dispatch!(self.level, simd => chords_of(simd, &halves));
            Some(Traced { halves, chords, caustics: OnceLock::new() })
        };
        self.traced.get_or_init(trace).as_ref().ok_or(LensError::Untraceable { d: self.d, q: self.q })
    }
}

impl fmt::Debug for Lens {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lens").field("d", &self.d).field("q", &self.q).finish()
    }
}

impl PartialEq for Lens {
    fn eq(&self, other: &Self) -> bool {
        self.d == other.d && self.q == other.q
    }
}

#[derive(Serialize, Deserialize)]
struct Stored {
    d: f64,
    q: f64,
}

impl TryFrom<Stored> for Lens {
    type Error = LensError;

    fn try_from(stored: Stored) -> Result<Self, LensError> {
        Self::new(stored.d, stored.q)
    }
}

impl From<Lens> for Stored {
    fn from(lens: Lens) -> Self {
        Self { d: lens.d, q: lens.q }
    }
}
