//! The physical part of a prior, and the ways to combine such parts.

use std::f64::consts::{LN_10, TAU};
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::{Deserialize, Serialize};

use super::{Density, Hook, Parameter, Parameters, PriorError, Table, ln_sum_exp};
use crate::galaxy::{GaussianDensity, HistogramDensity, TimescaleLaw};

const MAX_PARTS: usize = 256;
const MAX_DEPTH: usize = 12;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Factor {
    /// Uniform in the standard parameters.
    Flat,
    Gaussian(GaussianDensity),
    Histogram(Arc<HistogramDensity>),
    Timescale(TimescaleLaw),
    Normal {
        parameter: Parameter,
        mean: f64,
        width: f64,
    },
    /// The width is in dex.
    LogNormal {
        parameter: Parameter,
        median: f64,
        width: f64,
    },
    Table(Arc<Table>),
    /// 1 inside and 0 outside: a cut, which is not normalised.
    Bounds {
        parameter: Parameter,
        low: f64,
        high: f64,
    },
    Product(Vec<Factor>),
    Mixture(Vec<Component>),
    /// A function that gives the logarithm of a density.
    Custom {
        function: Hook<Parameters, f64>,
        /// Set once the function is known to read a parameter that its mirror image does not share.
        #[serde(skip)]
        is_handed: Arc<AtomicBool>,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Component {
    /// Relative to the others in its mixture.
    pub weight: f64,
    pub factor: Factor,
}

impl PartialEq for Factor {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Custom { function: a, .. }, Self::Custom { function: b, .. }) => a == b,
            (Self::Product(a), Self::Product(b)) => a == b,
            (Self::Mixture(a), Self::Mixture(b)) => a == b,
            _ => ron::to_string(self) == ron::to_string(other),
        }
    }
}

/// Native densities are per unit of their parameter, but a prior is per unit of ln d and ln q.
pub(super) fn ln_measure(parameter: Parameter, parameters: &Parameters) -> f64 {
    if matches!(parameter, Parameter::D | Parameter::Q) { parameters.get(parameter).ln() } else { 0.0 }
}

pub(crate) fn ln_normal(offset: f64, width: f64) -> f64 {
    -0.5 * ((offset / width).powi(2) + TAU.ln()) - width.ln()
}

impl Density for Factor {
    fn ln_density(&self, p: &Parameters) -> Result<f64, PriorError> {
        let (t_e, rho) = (p.trajectory.t_e, p.trajectory.rho);
        Ok(match self {
            Self::Flat => 0.0,
            Self::Gaussian(density) => density.ln_density(t_e, rho),
            Self::Histogram(density) => density.ln_density(t_e, rho),
            Self::Timescale(law) => law.ln_density(t_e),
            &Self::Normal { parameter, mean, width } => {
                ln_normal(p.get(parameter) - mean, width) + ln_measure(parameter, p)
            }
            &Self::LogNormal { parameter, median, width } => match p.get(parameter) {
                value if value > 0.0 => {
                    ln_normal((value / median).ln(), width * LN_10) - value.ln() + ln_measure(parameter, p)
                }
                _ => f64::NEG_INFINITY,
            },
            Self::Table(table) => {
                table.ln_density(p.get(table.parameter())) + ln_measure(table.parameter(), p)
            }
            &Self::Bounds { parameter, low, high } => {
                f64::from(u8::from((low..=high).contains(&p.get(parameter)))).ln()
            }
            Self::Product(factors) => {
                factors.iter().map(|factor| factor.ln_density(p)).sum::<Result<f64, _>>()?
            }
            Self::Mixture(components) => {
                let total: f64 = components.iter().map(|component| component.weight).sum();
                let term = |c: &Component| Ok((c.weight / total).ln() + c.factor.ln_density(p)?);
                ln_sum_exp(components.iter().map(term).collect::<Result<Vec<f64>, PriorError>>()?)
            }
            Self::Custom { function, .. } => match function.call(p) {
                Ok(value) if value < 1e100 => {
                    if value < -1e100 {
                        f64::NEG_INFINITY
                    } else {
                        value
                    }
                }
                Ok(value) => {
                    return Err(PriorError::Hook(format!("{function} gave {value} as ln density\nat: {p}")));
                }
                Err(failure) => return Err(PriorError::Hook(format!("{}\nat: {p}", failure.trim_end()))),
            },
        })
    }
}

impl Factor {
    /// Any density of your own, as a factor.
    pub fn custom(label: impl Into<String>, density: impl Density + Send + Sync + 'static) -> Self {
        let function = Hook::new(label, move |p| density.ln_density(p).map_err(|error| error.to_string()));
        Self::Custom { function, is_handed: Arc::new(AtomicBool::new(true)) }
    }

    pub fn times(self, other: Self) -> Self {
        let flatten = |factor| match factor {
            Self::Product(factors) => factors,
            Self::Flat => Vec::new(),
            factor => vec![factor],
        };
        let mut factors: Vec<Self> = [self, other].into_iter().flat_map(flatten).collect();
        if factors.len() > 1 { Self::Product(factors) } else { factors.pop().unwrap_or(Self::Flat) }
    }

    pub(super) fn parts(&self) -> Vec<&Self> {
        match self {
            Self::Product(factors) => factors.iter().collect(),
            Self::Mixture(components) => components.iter().map(|component| &component.factor).collect(),
            _ => Vec::new(),
        }
    }

    /// Itself or one of its factors, if that is a density of a Galactic model.
    pub(crate) fn galactic_part(&self) -> Option<&Self> {
        match self {
            Self::Gaussian(_) | Self::Histogram(_) => Some(self),
            Self::Product(factors) => factors.iter().find_map(Self::galactic_part),
            _ => None,
        }
    }

    /// Visits every function of the user's, to store or to revive it.
    pub(crate) fn try_each_hook<E>(
        &mut self,
        visit: &mut impl FnMut(&mut Hook<Parameters, f64>, &Arc<AtomicBool>) -> Result<(), E>,
    ) -> Result<(), E> {
        match self {
            Self::Custom { function, is_handed } => visit(function, is_handed),
            Self::Product(factors) => factors.iter_mut().try_for_each(|factor| factor.try_each_hook(visit)),
            Self::Mixture(components) => {
                components.iter_mut().try_for_each(|c| c.factor.try_each_hook(visit))
            }
            _ => Ok(()),
        }
    }

    /// Whether it reads a parameter that is `wanted`. A user's function does if `function` says so, given whether that
    /// is known to tell mirror images apart.
    fn reads(&self, wanted: &dyn Fn(Parameter) -> bool, function: fn(bool) -> bool) -> bool {
        match self {
            Self::Normal { parameter, .. }
            | Self::LogNormal { parameter, .. }
            | Self::Bounds { parameter, .. } => wanted(*parameter),
            Self::Table(table) => wanted(table.parameter()),
            Self::Gaussian(_) | Self::Histogram(_) => wanted(Parameter::TE) || wanted(Parameter::Rho),
            Self::Timescale(_) => wanted(Parameter::TE),
            Self::Custom { is_handed, .. } => function(is_handed.load(Ordering::Relaxed)),
            Self::Product(factors) => factors.iter().any(|factor| factor.reads(wanted, function)),
            Self::Mixture(components) => components.iter().any(|own| own.factor.reads(wanted, function)),
            Self::Flat => false,
        }
    }

    /// Without the parts that read what is NaN among these parameters.
    pub(crate) fn readable_in(&self, parameters: &Parameters) -> Self {
        let is_unreadable = |factor: &Self| {
            factor.reads(&|parameter| parameters.get(parameter).is_nan(), |_| false)
                || (!factor.is_native() && factor.ln_density(parameters).is_err())
        };
        match self {
            _ if !is_unreadable(self) => self.clone(),
            Self::Product(factors) => {
                factors.iter().map(|part| part.readable_in(parameters)).fold(Self::Flat, Self::times)
            }
            _ => Self::Flat,
        }
    }

    /// Whether one of its native parts reads this parameter.
    pub(crate) fn is_known_to_read(&self, parameter: Parameter) -> bool {
        self.reads(&|own| own == parameter, |_| false)
    }

    pub(super) fn tells_mirrors_apart(&self) -> bool {
        self.reads(&Parameter::is_handed, |is_handed| is_handed)
    }

    pub(crate) fn reads_crossing(&self) -> bool {
        self.reads(&Parameter::is_of_crossing, |_| true)
    }

    pub(crate) fn is_native(&self) -> bool {
        !self.reads(&|_| false, |_| true)
    }

    pub fn check(&self) -> Result<(), PriorError> {
        let (mut level, mut count) = (vec![self], 0);
        for _ in 0..MAX_DEPTH {
            count += level.len();
            level.iter().try_for_each(|factor| factor.check_own())?;
            level = level.into_iter().flat_map(Self::parts).collect();
            if count > MAX_PARTS {
                break;
            } else if level.is_empty() {
                return Ok(());
            }
        }
        Err(PriorError::Invalid(format!("a prior is limited to {MAX_PARTS} parts, nested {MAX_DEPTH} deep")))
    }

    fn check_own(&self) -> Result<(), PriorError> {
        let is_positive = |value: f64| value.is_normal() && value > 0.0;
        let cause = match self {
            Self::Gaussian(density) => return Ok(density.validate()?),
            &Self::Normal { mean, width, .. } if !(mean.is_finite() && is_positive(width)) => {
                "a normal prior needs a finite mean and a positive width"
            }
            &Self::LogNormal { median, width, .. } if !(is_positive(median) && is_positive(width)) => {
                "a log-normal prior needs a positive median and width"
            }
            Self::Bounds { low, high, .. } if !(*low..*high).contains(low) => {
                "a lower bound must lie under its upper bound"
            }
            Self::Mixture(parts)
                if parts.is_empty() || !parts.iter().all(|c| is_positive(c.weight) && c.weight < 1e100) =>
            {
                "a mixture needs at least one prior, and positive weights"
            }
            _ => return Ok(()),
        };
        Err(PriorError::Invalid(cause.into()))
    }
}

impl fmt::Display for Factor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flat => f.write_str("flat"),
            Self::Gaussian(density) => write!(f, "Gaussian({density})"),
            Self::Histogram(density) => write!(f, "histogram({})", density.gaussian()),
            Self::Timescale(law) => write!(f, "timescales({law})"),
            Self::Normal { parameter, mean, width } => write!(f, "normal({parameter} = {mean} +- {width})"),
            Self::LogNormal { parameter, median, width } => {
                write!(f, "log-normal({parameter} = {median}, {width} dex)")
            }
            Self::Table(table) => write!(f, "table({})", table.parameter()),
            Self::Bounds { parameter, low, high } => write!(f, "({low} <= {parameter} <= {high})"),
            Self::Product(factors) => {
                f.write_str(&factors.iter().map(Self::to_string).collect::<Vec<_>>().join(" x "))
            }
            Self::Mixture(components) => {
                let terms: Vec<String> =
                    components.iter().map(|c| format!("{} {}", c.weight, c.factor)).collect();
                write!(f, "mixture({})", terms.join(" + "))
            }
            Self::Custom { function, .. } => function.fmt(f),
        }
    }
}
