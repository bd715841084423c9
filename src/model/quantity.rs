//! A model's parameters, each with what a fit needs to know of it.

use std::ops::RangeInclusive;

use super::{ByBand, Model, ModelError, Optics, SecondSource};
use crate::lens::{Lens, Source, Third};

/// The least size of a source that is not a point.
pub(crate) const LEAST_LN_RHO: f64 = -17.0;
/// In days.
const TIMESCALES: [f64; 2] = [1e-3, 1e5];
const ANYTHING: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// Where a model keeps one of its numbers. Sources count from 0, and bands by their place in a [`ByBand`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Key {
    T0 { source: usize },
    U0 { source: usize },
    Rho { source: usize },
    Limb { source: usize, band: usize },
    TE,
    Alpha,
    D,
    Q,
    D2,
    Q2,
    Psi,
    FluxRatio { band: usize },
    Motion { motion: usize, place: usize },
    Formula(usize),
}

impl Key {
    /// Whether it is one of the lens's own, which come first in a table.
    pub fn is_of_lens(self) -> bool {
        matches!(self, Self::D | Self::Q | Self::D2 | Self::Q2 | Self::Psi)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Quantity {
    pub name: String,
    pub key: Key,
    /// A change that matters; in the logarithm, if that is what is fitted.
    pub width: f64,
    pub bounds: [f64; 2],
    pub is_logarithmic: bool,
    /// Whether it comes round again after 2 pi.
    pub is_angle: bool,
    /// ln of the factor that normalises its prior, for a formula's.
    pub ln_norm: f64,
}

fn ends(range: RangeInclusive<f64>) -> [f64; 2] {
    range.into_inner().into()
}

impl Quantity {
    pub fn new(name: &str, key: Key, width: f64) -> Self {
        let (name, bounds) = (name.into(), ANYTHING);
        Self { name, key, width, bounds, is_logarithmic: false, is_angle: false, ln_norm: 0.0 }
    }

    pub fn logarithmic(self, bounds: [f64; 2]) -> Self {
        Self { bounds, is_logarithmic: true, ..self }
    }

    /// With what is usual for a parameter of this name. `t_e` is the model's, if it has one.
    pub fn usual(name: &str, value: f64, t_e: Option<f64>) -> Self {
        let of_width = |width: f64| Self::new(name, Key::Formula(0), width);
        match name {
            "t0" | "t0_2" => of_width(t_e.map_or(1.0, |t_e| 0.2 * t_e)),
            "u0" | "u0_2" => of_width(value.abs().clamp(0.2, 5.0)),
            "alpha" | "piEN" | "piEE" => of_width(0.4),
            "tE" => of_width(0.5).logarithmic(TIMESCALES),
            "rho" | "rho_2" => of_width(0.7).logarithmic([LEAST_LN_RHO.exp(), *Source::RADII.end()]),
            "psi" => Self { is_angle: true, ..of_width(0.4) },
            "q2" => of_width(0.8).logarithmic(ends(Third::MASS_RATIOS)),
            "d" | "d2" => of_width(0.2).logarithmic(ends(Lens::SEPARATIONS)),
            "q" => of_width(0.8).logarithmic(ends(Lens::MASS_RATIOS)),
            "flux_ratio" => of_width(1.0).logarithmic(ends(SecondSource::FLUX_RATIOS)),
            _ => of_width(if value == 0.0 { 0.1 } else { 0.3 * value.abs() }),
        }
    }

    /// Whether it is fitted in its logarithm, while its prior is a density per unit of itself.
    pub fn has_linear_prior(&self) -> bool {
        self.is_logarithmic && ["tE", "rho"].contains(&self.name.as_str())
    }

    /// With a prior that is uniform between the bounds, in the logarithm if it is free of scale.
    pub fn within(self, [low, high]: [f64; 2]) -> Self {
        let bounds =
            [low.max(self.bounds[0]), if self.is_radius() { high } else { high.min(self.bounds[1]) }];
        let length = if self.is_logarithmic { (bounds[1] / bounds[0]).ln() } else { bounds[1] - bounds[0] };
        let is_flat = length.is_finite() && !self.has_linear_prior();
        Self { bounds, ln_norm: if is_flat { -length.ln() } else { 0.0 }, ..self }
    }

    /// Of a source, which is a point if it is 0.
    pub fn is_radius(&self) -> bool {
        self.is_logarithmic && self.name.starts_with("rho")
    }

    pub(super) fn check(&self, value: f64) -> Result<(), ModelError> {
        let Self { name, width, bounds: [low, high], .. } = self;
        let is_allowed = (low..=high).contains(&&value) || (value == 0.0 && self.is_radius());
        if !(low < high && value.is_finite() && is_allowed) {
            let [low, high] = [*low, *high].map(super::exactly);
            Err(ModelError::Invalid(format!("`{name}` is {value}, but must lie between {low} and {high}")))
        } else if !(width.is_normal() && *width > 0.0) {
            Err(ModelError::Invalid(format!("the width of `{name}` must be positive, not {width}")))
        } else {
            Ok(())
        }
    }
}

impl Model {
    /// t0, u0, tE, alpha, rho, d and q, of which a single lens has four; then those of a third mass, a second source, of the motions
    /// and of the limb darkening.
    pub(crate) fn quantities(&self) -> Vec<Quantity> {
        let (t_e, is_binary) = (self.trajectory.t_e, self.lens().is_some());
        let usual =
            |name: &str, key: Key| Quantity { key, ..Quantity::usual(name, self.value(key), Some(t_e)) };
        let radius = |name: &str, source: usize| {
            let largest = if is_binary { Source::RADII } else { Source::SINGLE_LENS_RADII };
            usual(name, Key::Rho { source }).logarithmic([LEAST_LN_RHO.exp(), *largest.end()])
        };
        let limbs = |stem: &str, source: usize, limb: &ByBand| {
            let of = |band: usize| Quantity::new(&limb.name(stem, band), Key::Limb { source, band }, 0.3);
            Vec::from_iter((0..limb.values().len()).map(|band| Quantity { bounds: [0.0, 1.0], ..of(band) }))
        };
        if let Some(formula) = self.formula() {
            return formula.quantities.to_vec();
        }
        let mut all = vec![usual("t0", Key::T0 { source: 0 }), usual("u0", Key::U0 { source: 0 })];
        all.push(usual("tE", Key::TE));
        all.extend(is_binary.then(|| usual("alpha", Key::Alpha)));
        all.push(radius("rho", 0));
        if is_binary {
            all.extend([usual("d", Key::D), usual("q", Key::Q)]);
        }
        if self.third().is_some() {
            all.extend([usual("d2", Key::D2), usual("q2", Key::Q2), usual("psi", Key::Psi)]);
        }
        if let Some(SecondSource { flux_ratio, .. }) = &self.second_source {
            all.extend([usual("t0_2", Key::T0 { source: 1 }), usual("u0_2", Key::U0 { source: 1 })]);
            all.push(radius("rho_2", 1));
            all.extend((0..flux_ratio.values().len()).map(|band| Quantity {
                name: flux_ratio.name("flux_ratio", band),
                ..usual("flux_ratio", Key::FluxRatio { band })
            }));
        }
        for (motion, moving) in self.motions.iter().enumerate() {
            let parameters = moving.law.parameters().iter().enumerate();
            all.extend(
                parameters.map(|(place, parameter)| parameter.quantity(Key::Motion { motion, place })),
            );
        }
        all.extend(limbs("limb", 0, &self.limb));
        let second_limb = self.second_source.as_ref().and_then(|second| second.limb.as_ref());
        all.extend(second_limb.into_iter().flat_map(|limb| limbs("limb_2", 1, limb)));
        all
    }

    /// NaN if the model lacks it.
    pub(crate) fn value(&self, key: Key) -> f64 {
        let (path, second) = (&self.trajectory, self.second_source.as_ref());
        let found = match key {
            Key::T0 { source: 0 } => Some(path.t0),
            Key::U0 { source: 0 } => Some(path.u0),
            Key::Rho { source: 0 } => Some(path.rho),
            Key::Limb { source: 0, band } => Some(self.limb.values()[band]),
            Key::TE => Some(path.t_e),
            Key::Alpha => Some(path.alpha),
            Key::D => self.lens().map(Lens::d),
            Key::Q => self.lens().map(Lens::q),
            Key::D2 => self.third().map(|third| third.d2),
            Key::Q2 => self.third().map(|third| third.q2),
            Key::Psi => self.third().map(|third| third.psi),
            Key::T0 { .. } => second.map(|second| second.t0),
            Key::U0 { .. } => second.map(|second| second.u0),
            Key::Rho { .. } => second.map(|second| second.rho),
            Key::Limb { band, .. } => second.and_then(|second| Some(second.limb.as_ref()?.values()[band])),
            Key::FluxRatio { band } => second.map(|second| second.flux_ratio.values()[band]),
            Key::Motion { motion, place } => Some(self.motions[motion].values[place]),
            Key::Formula(place) => self.formula().map(|formula| formula.values[place]),
        };
        found.unwrap_or(f64::NAN)
    }

    /// Of a key that the model has. Only the lens's own are checked.
    pub(crate) fn put(&mut self, key: Key, value: f64) -> Result<(), ModelError> {
        match (key, &mut self.optics, &mut self.second_source) {
            (Key::T0 { source: 0 }, ..) => self.trajectory.t0 = value,
            (Key::U0 { source: 0 }, ..) => self.trajectory.u0 = value,
            (Key::Rho { source: 0 }, ..) => self.trajectory.rho = value,
            (Key::Limb { source: 0, band }, ..) => self.limb.values_mut()[band] = value,
            (Key::TE, ..) => self.trajectory.t_e = value,
            (Key::Alpha, ..) => self.trajectory.alpha = value,
            (Key::D, Optics::Masses(lens), _) => *lens = Lens::with(value, lens.q(), lens.third())?,
            (Key::Q, Optics::Masses(lens), _) => *lens = Lens::with(lens.d(), value, lens.third())?,
            (Key::D2 | Key::Q2 | Key::Psi, Optics::Masses(lens), _) => {
                let changed = |third: Third| match key {
                    Key::D2 => Third { d2: value, ..third },
                    Key::Q2 => Third { q2: value, ..third },
                    _ => Third { psi: value, ..third },
                };
                *lens = Lens::with(lens.d(), lens.q(), lens.third().map(changed))?;
            }
            (Key::T0 { .. }, _, Some(second)) => second.t0 = value,
            (Key::U0 { .. }, _, Some(second)) => second.u0 = value,
            (Key::Rho { .. }, _, Some(second)) => second.rho = value,
            (Key::Limb { band, .. }, _, Some(SecondSource { limb: Some(limb), .. })) => {
                limb.values_mut()[band] = value;
            }
            (Key::FluxRatio { band }, _, Some(second)) => second.flux_ratio.values_mut()[band] = value,
            (Key::Motion { motion, place }, ..) => self.motions[motion].values[place] = value,
            (Key::Formula(place), Optics::Formula(formula), _) => {
                formula.values[place] = value;
                self.trajectory = formula.outline();
            }
            _ => return Err(ModelError::Invalid(format!("the model has no {key:?}"))),
        }
        Ok(())
    }
}
