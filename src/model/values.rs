//! A model as a flat list of named numbers, which is how it is written, read, stored and exported.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::variable;
use super::{ByBand, Key, Model, ModelError, Motion, Optics, SecondSource, Trajectory, laws_for};
use crate::lens::{Lens, Third};
use crate::photometry::{Coordinates, printable};

/// The parameters that may have a value for each band.
pub const BY_BAND: [&str; 3] = ["limb", "limb_2", "flux_ratio"];
const OF_LENS: [&str; 3] = ["d", "q", "alpha"];
const OF_THIRD_MASS: [&str; 3] = ["d2", "q2", "psi"];
const OF_SECOND_SOURCE: [&str; 5] = ["t0_2", "u0_2", "rho_2", "flux_ratio", "limb_2"];

/// A value that has no error: to six digits, or to five decimal places where those are more.
pub(crate) fn exactly(value: f64) -> f64 {
    if value.abs() < 10.0 { format!("{value:.5e}") } else { format!("{value:.5}") }.parse().unwrap_or(value)
}

/// "limb" of "limb V".
pub(crate) fn stem_of(name: &str) -> &str {
    name.split_once(' ').map(|(stem, _)| stem).filter(|stem| BY_BAND.contains(stem)).unwrap_or(name)
}

struct Given<'a, S>(&'a [(S, f64)]);

impl<S: AsRef<str>> Given<'_, S> {
    fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| name.as_ref())
    }

    fn mentions(&self, stems: &[&str]) -> bool {
        self.names().any(|name| stems.contains(&stem_of(name)))
    }

    fn get(&self, wanted: &str) -> Option<f64> {
        self.0.iter().find(|(name, _)| name.as_ref() == wanted).map(|(_, value)| *value)
    }

    fn require(&self, name: &str) -> Result<f64, ModelError> {
        self.get(name).ok_or_else(|| ModelError::Invalid(format!("`model` needs the key `{name}`")))
    }

    fn by_band(&self, stem: &str) -> Result<Option<ByBand>, ModelError> {
        let of_band = |(name, value): &(S, f64)| {
            Some((name.as_ref().strip_prefix(stem)?.strip_prefix(' ')?.to_owned(), *value))
        };
        match (ByBand::each(self.0.iter().filter_map(of_band)), self.get(stem)) {
            (Some(_), Some(_)) => Err(ModelError::Invalid(format!(
                "give one `{stem}` for all bands, or one for each; not both"
            ))),
            (each, all) => Ok(each.or(all.map(ByBand::all))),
        }
    }
}

impl Model {
    /// Every name that [`Self::from_values`] takes, but for those of single bands.
    pub fn names() -> Vec<&'static str> {
        let mut names =
            [&["t0", "u0", "tE", "rho", "limb"][..], &OF_LENS, &OF_THIRD_MASS, &OF_SECOND_SOURCE].concat();
        names.extend(super::motion::parameter_names());
        [names, vec!["t_ref", "tolerance"]].concat()
    }

    /// Its parts follow from the names. A value for one band is named as "limb V". Parallax needs the `coordinates`.
    pub fn from_values<S: AsRef<str>>(
        values: &[(S, f64)],
        coordinates: Option<Coordinates>,
    ) -> Result<Self, ModelError> {
        let (given, known) = (Given(values), Self::names());
        if let Some(name) = given.names().find(|name| !known.contains(&stem_of(name))) {
            return Err(ModelError::Invalid(format!("a model has no parameter `{}`", printable(name))));
        }
        let third = || {
            Ok::<_, ModelError>(Third {
                d2: given.require("d2")?,
                q2: given.require("q2")?,
                psi: given.require("psi")?,
            })
        };
        let third = given.mentions(&OF_THIRD_MASS).then(third).transpose()?;
        let (optics, alpha) = if given.mentions(&OF_LENS) || third.is_some() {
            (
                Optics::Masses(Lens::with(given.require("d")?, given.require("q")?, third)?),
                given.require("alpha")?,
            )
        } else {
            (Optics::OneMass, 0.0)
        };
        let (t0, u0, t_e) = (given.require("t0")?, given.require("u0")?, given.require("tE")?);
        let trajectory = Trajectory { t0, u0, t_e, alpha, rho: given.get("rho").unwrap_or(0.0) };
        let mut model = Self::bare(optics, trajectory);
        model.limb = given.by_band("limb")?.unwrap_or(model.limb);
        model.tolerance = given.get("tolerance").unwrap_or(model.tolerance);
        if given.mentions(&OF_SECOND_SOURCE) {
            let (t0, u0) = (given.require("t0_2")?, given.require("u0_2")?);
            let ratio = given.by_band("flux_ratio")?;
            model.second_source = Some(SecondSource {
                t0,
                u0,
                rho: given.get("rho_2").unwrap_or(0.0),
                flux_ratio: ratio.map_or_else(|| given.require("flux_ratio").map(ByBand::all), Ok)?,
                limb: given.by_band("limb_2")?,
            });
        }
        for law in laws_for(given.names()) {
            let motion = Motion::named(law, |name| given.get(name))?;
            model = model.with_motion(motion, given.get("t_ref").unwrap_or(t0), coordinates)?;
        }
        model.checked()
    }

    /// The parameters that a fit could move, with d and q first.
    pub fn parameters(&self) -> Vec<(String, f64)> {
        let mut all = self.quantities();
        all.sort_by_key(|quantity| !quantity.key.is_of_lens());
        all.into_iter().map(|quantity| (quantity.name, self.value(quantity.key))).collect()
    }

    /// With the coordinates, all that [`Self::from_values`] needs.
    pub fn values(&self) -> Vec<(String, f64)> {
        let mut all = self.parameters();
        all.extend(self.formula().is_none().then(|| ("tolerance".into(), self.tolerance)));
        all.extend((!self.is_static()).then(|| ("t_ref".into(), self.t_ref())));
        all
    }

    /// Of the names that loops and priors ask for, which need no list of all quantities.
    fn common_key(&self, name: &str) -> Option<Key> {
        if let Some(formula) = self.formula() {
            return formula
                .quantities
                .iter()
                .find(|quantity| quantity.name == name)
                .map(|quantity| quantity.key);
        }
        match name {
            "t0" => Some(Key::T0 { source: 0 }),
            "u0" => Some(Key::U0 { source: 0 }),
            "tE" => Some(Key::TE),
            "rho" => Some(Key::Rho { source: 0 }),
            _ => None,
        }
    }

    /// None if the model lacks it. "limb" and "flux_ratio" are those of I, or of the first band.
    pub fn get(&self, name: &str) -> Option<f64> {
        let second = self.second_source.as_ref();
        if let Some(key) = self.common_key(name) {
            return Some(self.value(key));
        }
        let named = self.values().into_iter().find(|(own, _)| own == name).map(|(_, value)| value);
        named.or(match name {
            _ if self.formula().is_some() => None,
            "limb" => Some(self.limb.usual()),
            "limb_2" => second.map(|second| second.limb.as_ref().unwrap_or(&self.limb).usual()),
            "flux_ratio" => second.map(|second| second.flux_ratio.usual()),
            _ => None,
        })
    }

    /// A name such as "limb" sets it in every band. The model stays as it was if the value is refused.
    pub fn set(&mut self, name: &str, value: f64) -> Result<(), ModelError> {
        let mut changed = self.clone();
        if let Some(key) = self.common_key(name).filter(|_| self.formula().is_none()) {
            changed.put(key, value)?;
            return changed.checked().map(|changed| *self = changed);
        }
        let mut named = self.quantities();
        named.retain(|quantity| quantity.name == name || stem_of(&quantity.name) == name);
        if name == "tolerance" && self.formula().is_none() {
            changed.tolerance = value;
        } else if named.is_empty() {
            return Err(ModelError::Invalid(format!(
                "the model has no `{}` to change; give it to `model` when making it",
                printable(name)
            )));
        }
        named.iter().try_for_each(|quantity| changed.put(quantity.key, value))?;
        changed.checked().map(|changed| *self = changed)
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = |(name, value): (String, f64)| {
            let text = match stem_of(&name) {
                _ if self.formula().is_some() && value != 0.0 && value.abs() < 0.01 => format!("{value:.3e}"),
                _ if self.formula().is_some() => format!("{value:.4}"),
                "limb" | "limb_2" if value == 0.0 => return None,
                "rho" | "rho_2" if value == 0.0 && self.lens().is_none() => return None,
                "limb" | "limb_2" => format!("{value:.2}"),
                "q" | "q2" | "rho" | "rho_2" | "flux_ratio" => format!("{value:.3e}"),
                "u0" | "u0_2" => format!("{value:.5}"),
                "d" | "d2" | "psi" | "t0" | "t0_2" | "alpha" => format!("{value:.4}"),
                _ if value != 0.0 && value.abs() < 0.01 => format!("{value:.2e}"),
                _ => format!("{value:.3}"),
            };
            Some(format!("{} {text}", printable(&name)))
        };
        if self.formula().is_some() {
            write!(f, "{}: ", self.name())?;
        }
        f.write_str(&Vec::from_iter(self.parameters().into_iter().filter_map(shown)).join(", "))
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Stored {
    /// Its name, for a light curve that is no lens's.
    formula: Option<String>,
    values: Vec<(String, f64)>,
    coordinates: Option<Coordinates>,
}

impl From<Model> for Stored {
    fn from(model: Model) -> Self {
        let formula = model.formula().map(|formula| formula.name.clone());
        Self { formula, values: model.values(), coordinates: model.coordinates() }
    }
}

impl TryFrom<Stored> for Model {
    type Error = ModelError;

    fn try_from(Stored { formula, values, coordinates }: Stored) -> Result<Self, ModelError> {
        match formula.as_deref() {
            None => Self::from_values(&values, coordinates),
            Some(name) => variable::named(name, &Vec::from_iter(values.iter().map(|(_, value)| *value)))
                .ok_or_else(|| ModelError::Invalid("a script's own model cannot be stored".into())),
        }
    }
}
