//! Motions of the observer, the lens and the source, a file to a law. [`LAWS`] registers them.

mod keplerian;
mod linear_orbit;
mod parallax;
mod xallarap;

use std::fmt;

use super::earth::GeocentricFrame;
use super::{Key, ModelError, Quantity, Trajectory};
use crate::lens::{LensError, Position};
use crate::photometry::Coordinates;

/// Of two laws that share names, the simpler comes first.
pub static LAWS: &[&dyn Law] =
    &[&parallax::Parallax, &linear_orbit::LinearOrbit, &keplerian::Keplerian, &xallarap::Xallarap];

pub(crate) const DAYS_PER_YEAR: f64 = 365.25;

/// A model has at most one motion for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mover {
    /// It needs the event's coordinates, and tells a model from its mirror image.
    Observer,
    /// It needs two masses.
    Lens,
    Source,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spacing {
    Linear,
    /// It is fitted in its logarithm, and the law's prior is a density in that.
    Logarithmic,
    /// In radians.
    Angle,
}

#[derive(Clone, Copy, Debug)]
pub struct MotionParameter {
    pub name: &'static str,
    /// Where it is not given. None if it must be.
    pub default: Option<f64>,
    /// A change that matters.
    pub width: f64,
    pub bounds: [f64; 2],
    pub spacing: Spacing,
    /// In LaTeX, with its unit.
    pub symbol: &'static str,
    /// Its name in MulensModel, and the factor to that code's unit.
    pub mulensmodel: (&'static str, f64),
    /// Its name in a submission to the Roman data challenge.
    pub submitted: &'static str,
}

/// What motions have changed by some moment.
#[derive(Clone, Copy)]
pub struct Displacement {
    /// Of the source, along and across its heading.
    pub shift: Position,
    /// exp(i times the change of alpha).
    pub turn: Position,
    /// The change of d.
    pub widening: f64,
}

impl Displacement {
    pub const NONE: Self = Self { shift: Position::ZERO, turn: Position::ONE, widening: 0.0 };

    pub(super) fn then(self, next: Self) -> Self {
        let widening = self.widening + next.widening;
        Self { shift: self.shift + next.shift, turn: self.turn * next.turn, widening }
    }
}

/// Bounds on how fast each part of a displacement changes, per day. A shift that bends only in months may give 0.
#[derive(Clone, Copy, Default)]
pub struct Pace {
    pub shift: f64,
    pub turn: f64,
    pub widening: f64,
}

/// A motion at given values.
pub struct Movement {
    /// From the days since t_ref, and the Sun's offset from its straight course as the observer has it: north + i east, in au.
    pub at: Box<dyn Fn(f64, Position) -> Displacement + Send + Sync>,
    pub pace: Pace,
}

/// What the Galaxy leads one to expect of the motions of a model with this tE and d.
#[derive(Clone, Copy, Debug)]
pub struct Expected {
    pub t_e: f64,
    pub d: f64,
    /// The median length of the parallax.
    pub parallax: f64,
    /// G M over the Einstein radius cubed, per year squared: its median, and the spread of its logarithm.
    pub gravity: f64,
    pub gravity_width: f64,
}

/// What must speak for a motion before a solution is said to need it.
#[derive(Clone, Copy, Debug)]
pub struct Burden {
    /// Its prior odds against a model that leaves it out.
    pub ln_odds: f64,
    /// In chi2: what it could earn from noise that no model foresees.
    pub least_gain: f64,
}

/// All that the program knows of one way to move.
pub trait Law: fmt::Debug + Sync + std::panic::RefUnwindSafe {
    /// As in "a binary lens with parallax".
    fn name(&self) -> &'static str;

    /// The option of `grow` that asks for it.
    fn option(&self) -> &'static str;

    /// Whether a search tries it without being asked.
    fn is_usual(&self) -> bool {
        true
    }

    fn mover(&self) -> Mover;

    fn parameters(&self) -> &'static [MotionParameter];

    /// The name of MulensModel's reference time for it, and that of the effect in a submission.
    fn exported_as(&self) -> (&'static str, &'static str);

    /// `d` is the separation at t_ref.
    fn movement(&self, values: &[f64], d: f64) -> Movement;

    /// Into those of the model's mirror image.
    fn mirror(&self, values: &mut [f64]);

    /// Into the one form that is reported, of all that give the same motion.
    fn normalise(&self, _values: &mut [f64]) {}

    fn ln_prior(&self, values: &[f64], expected: &Expected) -> f64;

    fn burden(&self) -> Burden;

    /// Values to try on a model that lacks it. The first changes the light curve next to nothing.
    fn starts(&self, expected: &Expected) -> Vec<Vec<f64>>;
}

#[derive(Clone, Debug)]
pub struct Motion {
    pub law: &'static dyn Law,
    /// In the order of the law's parameters.
    pub values: Vec<f64>,
}

impl PartialEq for Motion {
    fn eq(&self, other: &Self) -> bool {
        self.law.name() == other.law.name() && self.values == other.values
    }
}

impl Motion {
    /// With the default for each parameter that is not `given`.
    pub fn named(law: &'static dyn Law, given: impl Fn(&str) -> Option<f64>) -> Result<Self, ModelError> {
        let value = |&MotionParameter { name, default, .. }: &MotionParameter| {
            given(name)
                .or(default)
                .ok_or_else(|| ModelError::Invalid(format!("{} needs `{name}`", law.name())))
        };
        Ok(Self { law, values: law.parameters().iter().map(value).collect::<Result<_, _>>()? })
    }

    pub(super) fn check(&self) -> Result<(), ModelError> {
        for (MotionParameter { name, bounds: [low, high], .. }, value) in
            self.law.parameters().iter().zip(&self.values)
        {
            LensError::check(name, *value, *low..=*high)?;
        }
        Ok(())
    }
}

impl MotionParameter {
    pub(super) fn quantity(&self, key: Key) -> Quantity {
        Quantity {
            bounds: self.bounds,
            is_logarithmic: self.spacing == Spacing::Logarithmic,
            is_angle: self.spacing == Spacing::Angle,
            ..Quantity::new(self.name, key, self.width)
        }
    }

    pub fn named(name: &str) -> Option<&'static Self> {
        LAWS.iter().flat_map(|law| law.parameters()).find(|parameter| parameter.name == name)
    }
}

/// Each once.
pub(crate) fn parameter_names() -> Vec<&'static str> {
    let mut names = Vec::new();
    for parameter in LAWS.iter().flat_map(|law| law.parameters()) {
        if !names.contains(&parameter.name) {
            names.push(parameter.name);
        }
    }
    names
}

/// For each mover, the simplest law that has all of these names which belong to it.
pub(crate) fn laws_for<'a>(names: impl Iterator<Item = &'a str>) -> Vec<&'static dyn Law> {
    let first_with =
        |name: &str| LAWS.iter().position(|law| law.parameters().iter().any(|own| own.name == name));
    let mut places = Vec::from_iter(names.filter_map(first_with));
    places.sort_by_key(|&place| (LAWS[place].mover(), std::cmp::Reverse(place)));
    places.dedup_by_key(|place| LAWS[*place].mover());
    places.into_iter().map(|place| LAWS[place]).collect()
}

/// When a model's parameters hold, and the sky that its parallax is reckoned in.
#[derive(Debug)]
pub(super) struct Reference {
    pub t_ref: f64,
    pub coordinates: Option<Coordinates>,
    pub frame: Option<GeocentricFrame>,
}

impl PartialEq for Reference {
    fn eq(&self, other: &Self) -> bool {
        (self.t_ref, self.coordinates) == (other.t_ref, other.coordinates)
    }
}

impl Reference {
    pub fn new(t_ref: f64, coordinates: Option<Coordinates>) -> Result<Self, LensError> {
        LensError::check("t_ref", t_ref, Trajectory::TIMES)?;
        if let Some(Coordinates { ra, dec }) = coordinates {
            LensError::check("ra", ra, 0.0..=360.0)?;
            LensError::check("dec", dec, -90.0..=90.0)?;
        }
        Ok(Self { t_ref, coordinates, frame: coordinates.map(|toward| GeocentricFrame::new(toward, t_ref)) })
    }
}
