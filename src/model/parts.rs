//! A model, built from parts: one to three masses, one or two sources, limb darkening, and any motions.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::motion::Reference;
use super::values::Stored;
use super::{ByBand, Formula, ModelError, Motion, Mover, Trajectory};
use crate::lens::{Lens, LensError, Source, Third};
use crate::photometry::{Coordinates, printable};

/// What magnifies the source.
#[derive(Clone, Debug, PartialEq)]
pub enum Optics {
    OneMass,
    /// Two or three. Clones share the lens's caustics, so changing only the trajectory is cheap.
    Masses(Lens),
    /// A light curve that is given outright. The model's trajectory is then only an outline of it, for pictures.
    Formula(Formula),
}

/// It moves in parallel with the first source, and shares its tE and its motions.
#[derive(Clone, Debug, PartialEq)]
pub struct SecondSource {
    pub t0: f64,
    pub u0: f64,
    pub rho: f64,
    /// Its flux over the first source's.
    pub flux_ratio: ByBand,
    /// Absent if it is the first source's.
    pub limb: Option<ByBand>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "Stored", try_from = "Stored")]
pub struct Model {
    pub optics: Optics,
    /// Of the first source. Behind one mass, alpha is 0.
    pub trajectory: Trajectory,
    pub second_source: Option<SecondSource>,
    /// Linear limb darkening, for datasets that have none of their own.
    pub limb: ByBand,
    /// The relative error allowed in each magnification.
    pub tolerance: f64,
    /// At most one for each [`Mover`], in their order.
    pub(super) motions: Vec<Motion>,
    /// Present if there are motions.
    pub(super) reference: Option<Arc<Reference>>,
}

/// What explains an event. A model's kind follows from its parts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    #[default]
    BinaryLens,
    SingleLens,
    BinarySource,
    BinaryLensAndSource,
    TripleLens,
    TripleLensAndSource,
    /// A variable star, bad photometry, or nothing at all.
    NotMicrolensing,
    /// A script's own.
    Custom,
}

impl Kind {
    /// Or more.
    pub fn has_two_masses(self) -> bool {
        self == Self::BinaryLens || self.has_third_body()
    }

    /// A third mass, or a second source behind two masses.
    pub fn has_third_body(self) -> bool {
        matches!(self, Self::BinaryLensAndSource | Self::TripleLens | Self::TripleLensAndSource)
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::BinaryLens => "binary lens",
            Self::SingleLens => "single lens",
            Self::BinarySource => "binary source",
            Self::BinaryLensAndSource => "binary lens and source",
            Self::TripleLens => "triple lens",
            Self::TripleLensAndSource => "triple lens with two sources",
            Self::NotMicrolensing => "not microlensing",
            Self::Custom => "custom model",
        })
    }
}

impl Model {
    /// Static, with one uniform source. It is not checked.
    pub(crate) fn bare(optics: Optics, trajectory: Trajectory) -> Self {
        Self {
            optics,
            trajectory,
            second_source: None,
            limb: ByBand::all(0.0),
            tolerance: Source::DEFAULT_TOLERANCE,
            motions: Vec::new(),
            reference: None,
        }
    }

    /// A static binary lens, with one uniform source.
    pub fn new(lens: Lens, trajectory: Trajectory) -> Result<Self, ModelError> {
        Self::bare(Optics::Masses(lens), trajectory).checked()
    }

    /// A static single lens, with one uniform source. It is checked when it is evaluated.
    pub fn single(t0: f64, u0: f64, t_e: f64, rho: f64) -> Self {
        Self::bare(Optics::OneMass, Trajectory { t0, u0, t_e, alpha: 0.0, rho })
    }

    /// For a model whose fields were set directly. Every evaluation checks too.
    pub fn check(&self) -> Result<(), ModelError> {
        let radii = match &self.optics {
            Optics::OneMass => Source::SINGLE_LENS_RADII,
            Optics::Masses(_) => Source::RADII,
            Optics::Formula(formula) => return formula.check(),
        };
        Trajectory { rho: 0.0, ..self.trajectory }.check()?;
        LensError::check("rho", self.trajectory.rho, radii.clone())?;
        LensError::check("tolerance", self.tolerance, Source::TOLERANCES)?;
        self.limb.check("limb", Source::LIMBS)?;
        if let Some(second) = &self.second_source {
            LensError::check("t0_2", second.t0, -1e9..=1e9)?;
            LensError::check("u0_2", second.u0, -1e4..=1e4)?;
            LensError::check("rho_2", second.rho, radii)?;
            second.flux_ratio.check("flux_ratio", SecondSource::FLUX_RATIOS)?;
            second.limb.iter().try_for_each(|limb| limb.check("limb_2", Source::LIMBS))?;
        }
        if self.third().is_some() && self.motion_of(Mover::Lens).is_some() {
            return Err(ModelError::Invalid("only a lens of two masses can have an orbit".into()));
        }
        self.motions.iter().try_for_each(Motion::check)
    }

    pub(crate) fn checked(self) -> Result<Self, ModelError> {
        self.check().map(|()| self)
    }

    pub fn third(&self) -> Option<Third> {
        self.lens()?.third()
    }

    /// Whether this body of it can have a motion.
    pub(crate) fn can_move(&self, mover: Mover) -> bool {
        self.formula().is_none()
            && (mover != Mover::Lens || self.lens().is_some_and(|lens| lens.third().is_none()))
    }

    /// None unless the lens has two masses or three.
    pub fn lens(&self) -> Option<&Lens> {
        if let Optics::Masses(lens) = &self.optics { Some(lens) } else { None }
    }

    /// The same, for what only a binary lens has.
    pub fn binary_lens(&self) -> Result<&Lens, ModelError> {
        self.lens().ok_or_else(|| ModelError::Invalid(format!("a {} has no caustics", self.name())))
    }

    pub fn formula(&self) -> Option<&Formula> {
        if let Optics::Formula(formula) = &self.optics { Some(formula) } else { None }
    }

    pub fn kind(&self) -> Kind {
        match (&self.optics, self.second_source.is_some()) {
            (Optics::OneMass, false) => Kind::SingleLens,
            (Optics::OneMass, true) => Kind::BinarySource,
            (Optics::Masses(lens), false) if lens.third().is_some() => Kind::TripleLens,
            (Optics::Masses(lens), true) if lens.third().is_some() => Kind::TripleLensAndSource,
            (Optics::Masses(_), false) => Kind::BinaryLens,
            (Optics::Masses(_), true) => Kind::BinaryLensAndSource,
            (Optics::Formula(formula), _) => formula.kind,
        }
    }

    /// As "binary lens with parallax and orbital motion". Models of one name have the same parts.
    pub fn name(&self) -> String {
        match self.formula() {
            Some(formula) => printable(&formula.name),
            None if self.is_static() => self.kind().to_string(),
            None => format!("{} with {}", self.kind(), self.motion_names()),
        }
    }

    /// As "parallax and orbital motion". Empty for a static model.
    pub fn motion_names(&self) -> String {
        Vec::from_iter(self.motions.iter().map(|motion| motion.law.name())).join(" and ")
    }

    pub fn motions(&self) -> &[Motion] {
        &self.motions
    }

    pub fn motion_of(&self, mover: Mover) -> Option<&Motion> {
        self.motions.iter().find(|motion| motion.law.mover() == mover)
    }

    pub fn is_static(&self) -> bool {
        self.motions.is_empty()
    }

    /// The time at which the parameters hold: no motion has changed anything yet. For a static model it is t0.
    pub fn t_ref(&self) -> f64 {
        self.reference.as_ref().map_or(self.trajectory.t0, |reference| reference.t_ref)
    }

    /// Those that its parallax is reckoned toward.
    pub fn coordinates(&self) -> Option<Coordinates> {
        self.reference.as_ref()?.coordinates
    }

    /// In place of any motion of the same body. A model that moves already keeps its own `t_ref`.
    pub fn with_motion(
        mut self,
        motion: Motion,
        t_ref: f64,
        toward: Option<Coordinates>,
    ) -> Result<Self, ModelError> {
        let (mover, name) = (motion.law.mover(), motion.law.name());
        let toward = self.coordinates().or(toward.filter(|_| mover == Mover::Observer));
        if !self.can_move(mover) {
            return Err(ModelError::Invalid(format!("a {} can have no {name}", self.name())));
        } else if mover == Mover::Observer && toward.is_none() {
            return Err(ModelError::Invalid(format!("{name} needs the event's `coordinates`")));
        }
        let t_ref = if self.is_static() { t_ref } else { self.t_ref() };
        self.reference = Some(Arc::new(Reference::new(t_ref, toward)?));
        self.motions.retain(|other| other.law.mover() != mover);
        self.motions.push(motion);
        self.motions.sort_by_key(|motion| motion.law.mover());
        self.checked()
    }

    /// With its first source on another path.
    pub fn along(self, trajectory: Trajectory) -> Self {
        Self { trajectory, ..self }
    }

    pub fn darkened(self, limb: &ByBand) -> Self {
        Self { limb: limb.clone(), ..self }
    }

    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    pub fn without_motions(&self) -> Self {
        Self { motions: Vec::new(), reference: None, ..self.clone() }
    }

    /// Whether `other` is this model's kind with some of its motions, or a single lens with some of them.
    pub(crate) fn contains(&self, other: &Self) -> bool {
        let has = |motion: &Motion| self.motions.iter().any(|own| own.law.name() == motion.law.name());
        self.formula().or(other.formula()).is_none()
            && (other.lens().is_none() || self.lens().is_some())
            && (other.third().is_none() || self.third().is_some())
            && (other.second_source.is_none() || self.second_source.is_some())
            && other.motions.iter().all(has)
    }

    /// The reflection in the lens's axis: the same light curve without parallax, and the usual rival with it.
    pub fn mirrored(&self) -> Self {
        let mut mirrored = Self { trajectory: self.trajectory.mirrored(), ..self.clone() };
        if let Optics::Masses(lens) = &mut mirrored.optics {
            *lens = lens.mirrored();
        }
        mirrored.second_source.iter_mut().for_each(|second| second.u0 *= -1.0);
        mirrored.motions.iter_mut().for_each(|motion| motion.law.mirror(&mut motion.values));
        mirrored
    }

    /// With each motion in the form that is reported.
    pub(crate) fn normalised(mut self) -> Self {
        self.motions.iter_mut().for_each(|motion| motion.law.normalise(&mut motion.values));
        self
    }

    /// Whether its mirror image has another light curve.
    pub(crate) fn is_handed(&self) -> bool {
        self.motion_of(Mover::Observer).is_some()
    }

    /// With each source in the other's place, which leaves the light curve as it is.
    pub(crate) fn with_sources_swapped(&self) -> Option<Self> {
        let (second, first) = (self.second_source.as_ref()?, self.trajectory);
        let trajectory = Trajectory { t0: second.t0, u0: second.u0, rho: second.rho, ..first };
        let second_source = Some(SecondSource {
            t0: first.t0,
            u0: first.u0,
            rho: first.rho,
            flux_ratio: second.flux_ratio.map(f64::recip),
            limb: second.limb.as_ref().map(|_| self.limb.clone()),
        });
        let limb = second.limb.clone().unwrap_or_else(|| self.limb.clone());
        Some(Self { trajectory, second_source, limb, ..self.clone() })
    }

    /// Each source as a model by itself.
    pub(crate) fn sources(&self) -> Vec<Self> {
        let alone = |model: &Self| Self { second_source: None, ..model.clone() };
        [Some(alone(self)), self.with_sources_swapped().as_ref().map(alone)].into_iter().flatten().collect()
    }
}

impl SecondSource {
    pub const FLUX_RATIOS: std::ops::RangeInclusive<f64> = 1e-6..=1e6;
}
