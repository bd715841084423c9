//! A model as a prior sees it: both sets of parameters at once.

use std::fmt;
use std::str::FromStr;
use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::PriorError;
use crate::lens::CausticKind;
use crate::model::{BY_BAND, Crossing, Model, Trajectory};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Parameters {
    pub d: f64,
    pub q: f64,
    pub trajectory: Trajectory,
    pub crossing: Crossing,
    /// Those of [`further_names`] that the model has. Only a user's function is given them.
    #[serde(skip)]
    further: [Option<f64>; MOST_FURTHER],
}

const MOST_FURTHER: usize = 24;
/// Those of them that change their sign in a mirror.
const HANDED: [&str; 3] = ["psi", "u0_2", "dalpha_dt"];

/// Of every parameter that a model can have beside those of [`Parameter`].
pub(crate) fn further_names() -> &'static [&'static str] {
    static NAMES: LazyLock<Vec<&str>> = LazyLock::new(|| {
        let is_further = |name: &&str| *name != "tolerance" && name.parse::<Parameter>().is_err();
        Model::names().into_iter().filter(is_further).collect()
    });
    &NAMES
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Parameter {
    D,
    Q,
    T0,
    U0,
    #[serde(rename = "tE")]
    TE,
    Alpha,
    Rho,
    SIn,
    SOut,
    TIn,
    TOut,
    DtCc,
}

impl Parameter {
    pub const ALL: &[Self] = &[
        Self::D,
        Self::Q,
        Self::T0,
        Self::U0,
        Self::TE,
        Self::Alpha,
        Self::Rho,
        Self::SIn,
        Self::SOut,
        Self::TIn,
        Self::TOut,
        Self::DtCc,
    ];

    pub fn name(self) -> &'static str {
        ["d", "q", "t0", "u0", "tE", "alpha", "rho", "s_in", "s_out", "t_in", "t_out", "dt_cc"][self as usize]
    }

    /// Whether a model's mirror image has another value.
    pub(crate) fn is_handed(self) -> bool {
        matches!(self, Self::U0 | Self::Alpha | Self::SIn | Self::SOut)
    }

    pub(crate) fn is_of_crossing(self) -> bool {
        matches!(self, Self::SIn | Self::SOut | Self::TIn | Self::TOut | Self::DtCc)
    }
}

impl FromStr for Parameter {
    type Err = PriorError;

    fn from_str(name: &str) -> Result<Self, PriorError> {
        Self::ALL.iter().copied().find(|parameter| parameter.name() == name).ok_or_else(|| {
            let names: Vec<&str> = Self::ALL.iter().map(|parameter| parameter.name()).collect();
            PriorError::Invalid(format!("{name:?} is not a parameter; they are {}", names.join(", ")))
        })
    }
}

impl fmt::Display for Parameter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl Parameters {
    pub fn new(d: f64, q: f64, trajectory: Trajectory, crossing: Crossing) -> Self {
        Self { d, q, trajectory, crossing, further: [None; MOST_FURTHER] }
    }

    pub(crate) fn with_further_of(mut self, model: &Model) -> Self {
        let values = model.values();
        for (slot, name) in self.further.iter_mut().zip(further_names()) {
            let named = values.iter().find(|(own, _)| own == name).map(|(_, value)| *value);
            *slot = named.or_else(|| BY_BAND.contains(name).then(|| model.get(name)).flatten());
        }
        self
    }

    /// One of the parameters of a model's further parts, if it has that part.
    pub fn further(&self, name: &str) -> Option<f64> {
        self.further[further_names().iter().position(|own| *own == name)?]
    }

    /// Whether a model's mirror image has another value of one of those.
    pub(crate) fn is_further_handed(name: &str) -> bool {
        HANDED.contains(&name)
    }

    /// On the central caustic.
    pub(crate) fn from_fn(value: impl Fn(Parameter) -> f64) -> Self {
        let [d, q, t0, u0, t_e, alpha, rho, s_in, s_out, t_in, t_out, dt_cc] =
            std::array::from_fn(|own| value(Parameter::ALL[own]));
        let crossing = Crossing { caustic: CausticKind::Central, s_in, s_out, t_in, t_out, dt_cc };
        Self::new(d, q, Trajectory { t0, u0, t_e, alpha, rho }, crossing)
    }

    pub fn get(&self, parameter: Parameter) -> f64 {
        let (path, crossing) = (&self.trajectory, &self.crossing);
        match parameter {
            Parameter::D => self.d,
            Parameter::Q => self.q,
            Parameter::T0 => path.t0,
            Parameter::U0 => path.u0,
            Parameter::TE => path.t_e,
            Parameter::Alpha => path.alpha,
            Parameter::Rho => path.rho,
            Parameter::SIn => crossing.s_in,
            Parameter::SOut => crossing.s_out,
            Parameter::TIn => crossing.t_in,
            Parameter::TOut => crossing.t_out,
            Parameter::DtCc => crossing.dt_cc,
        }
    }

    pub fn mirrored(&self) -> Self {
        let mut further = self.further;
        for (slot, name) in further.iter_mut().zip(further_names()).filter(|(_, name)| HANDED.contains(name))
        {
            *slot =
                slot.map(
                    |value| if *name == "psi" { (-value).rem_euclid(std::f64::consts::TAU) } else { -value },
                );
        }
        Self { trajectory: self.trajectory.mirrored(), crossing: self.crossing.mirrored(), further, ..*self }
    }
}

impl fmt::Display for Parameters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} caustic", self.crossing.caustic)?;
        Parameter::ALL.iter().try_for_each(|&parameter| match self.get(parameter) {
            small if small.abs() < 0.01 => write!(f, ", {parameter} {small:.3e}"),
            value => write!(f, ", {parameter} {value:.4}"),
        })
    }
}
