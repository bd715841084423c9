//! What a modeller asks of a fit, beside its start and its prior.

use std::fmt;
use std::panic::AssertUnwindSafe;

use serde::{Deserialize, Serialize};

use crate::model::{
    Constraint, FittedScale, FluxPrior, Fluxes, Likelihood, ModelError, Observations, Residuals, Student,
};
use crate::photometry::Event;
use crate::prior::Hook;

/// Beyond this many errors a residual counts linearly, wherever outliers must not decide.
pub(crate) const SOFTENING: f64 = 3.0;

/// What a likelihood of one's own is given: one dataset's residuals, in errors and in order of time.
#[derive(Debug)]
pub(crate) struct Misses {
    pub dataset: String,
    pub residuals: Vec<f64>,
}

/// What a constraint is given.
#[derive(Debug)]
pub(crate) struct Trial {
    pub values: Vec<(String, f64)>,
    pub fluxes: Vec<(String, Fluxes)>,
}

/// How the data scatter about a model.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Scatter {
    #[default]
    Gaussian,
    Student {
        freedom: f64,
    },
    FittedScale,
    /// Gaussian in the core, with linear tails: for data whose outliers are still in them.
    Forgiving,
    /// It gives ln likelihood.
    Custom(Hook<Misses, f64>),
}

impl Scatter {
    /// For a table's cell.
    pub fn name(&self) -> String {
        match self {
            Self::Gaussian => "Gaussian".into(),
            Self::Student { freedom } => format!("Student {freedom}"),
            Self::FittedScale => "fitted errors".into(),
            Self::Forgiving => "forgiving".into(),
            Self::Custom(function) => format!("closure {:04x}", crate::tasks::fingerprint(function) >> 48),
        }
    }
}

impl fmt::Display for Scatter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Gaussian => f.write_str("Gaussian"),
            Self::Student { freedom } => write!(f, "Student's t with {freedom} degrees of freedom"),
            Self::FittedScale => f.write_str("Gaussian, with each dataset's errors scaled to fit"),
            Self::Forgiving => f.write_str("Gaussian, with linear tails"),
            Self::Custom(function) => function.fmt(f),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Terms {
    pub scatter: Scatter,
    pub fluxes: Vec<FluxPrior>,
    /// It gives an ln density.
    pub constraint: Option<Hook<Trial, f64>>,
}

/// A user's function, with the names of the datasets that it is told of.
#[derive(Debug)]
struct Scripted<I> {
    function: AssertUnwindSafe<Hook<I, f64>>,
    datasets: Vec<String>,
}

impl<I> Scripted<I> {
    fn new(function: &Hook<I, f64>, event: &Event) -> Self {
        let datasets = event.datasets.iter().map(|own| own.name.clone()).collect();
        Self { function: AssertUnwindSafe(function.clone()), datasets }
    }
}

impl Likelihood for Scripted<Misses> {
    fn deviance(&self, _: &[f64], residuals: &Residuals<'_>) -> Result<f64, ModelError> {
        let term = |(dataset, residuals): (&String, Vec<f64>)| {
            Ok(-2.0
                * self
                    .function
                    .call(&Misses { dataset: dataset.clone(), residuals })
                    .map_err(ModelError::Hook)?)
        };
        self.datasets.iter().zip(residuals.by_dataset()).map(term).sum()
    }

    /// Its fluxes are those of least squares.
    fn weigh(&self, squares: &mut [f64], _: &Residuals<'_>) {
        squares.fill(1.0);
    }

    fn is_opaque(&self) -> bool {
        true
    }
}

impl Constraint for Scripted<Trial> {
    fn ln_density(&self, values: &[(&str, f64)], fluxes: &[Fluxes]) -> Result<f64, ModelError> {
        let values = values.iter().map(|&(name, value)| (name.into(), value)).collect();
        let fluxes = self.datasets.iter().cloned().zip(fluxes.iter().copied()).collect();
        self.function.call(&Trial { values, fluxes }).map_err(ModelError::Hook)
    }
}

impl Terms {
    pub fn is_plain(&self) -> bool {
        *self == Self::default()
    }

    /// All of an event's points, as these terms judge them.
    pub fn observations(&self, event: &Event) -> Observations {
        self.judging(Observations::new(event), event)
    }

    /// `data` are of the same datasets as `event`.
    pub fn judging(&self, data: Observations, event: &Event) -> Observations {
        let data = match &self.scatter {
            Scatter::Gaussian => data,
            &Scatter::Student { freedom } => data.judged_by(Student { freedom }),
            Scatter::FittedScale => data.judged_by(FittedScale),
            Scatter::Forgiving => data.softened(SOFTENING),
            Scatter::Custom(function) => data.judged_by(Scripted::new(function, event)),
        };
        let data = if self.fluxes.is_empty() { data } else { data.with_flux_priors(&self.fluxes) };
        match &self.constraint {
            Some(function) => data.constrained_by(Scripted::new(function, event)),
            None => data,
        }
    }

    pub fn check_storable(&self) -> Result<(), String> {
        if let Scatter::Custom(function) = &self.scatter {
            function.source()?;
        }
        self.constraint.as_ref().map_or(Ok(()), |function| function.source().map(drop))
    }
}
