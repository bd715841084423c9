//! Priors: closures, native densities, and their products and mixtures.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize};

use super::density::ScriptHistogram;
use super::event::ScriptEvent;
use super::galaxy::direction;
use super::hooks::{factor_of, revive_factor};
use super::parameters::{ScriptParameters, parameter_named};
use super::prelude::*;
use super::units::taken_in;
use crate::galaxy::GaussianDensity;
use crate::prior::{self, Component, Density, Factor, Geometry, Table};
use crate::script::callable::Callable;
use crate::script::values::{deserialized, objects, serialized, type_name};

#[derive(Clone, Serialize)]
#[serde(transparent)]
pub struct ScriptPrior(pub Arc<prior::Prior>);

impl ScriptPrior {
    /// From a prior, a closure, or a density that was fitted to a population.
    pub fn of(context: &NativeCallContext, value: Dynamic) -> Fallible<Self> {
        let value = value.flatten();
        if value.is::<Self>() {
            return Ok(value.cast());
        } else if value.is_fnptr() || value.is::<Callable>() {
            return Self::new(factor_of(&Callable::new(context, value, 1)?, None));
        }
        let factor = (value.try_cast_result().map(Factor::Gaussian))
            .or_else(|it| it.try_cast_result().map(|it: ScriptHistogram| Factor::Histogram(it.0)))
            .or_else(|it| it.try_cast_result().map(Factor::Timescale));
        Self::new(
            factor
                .map_err(|it| format!("expected a prior, a closure or a density, not {}", type_name(&it)))?,
        )
    }

    pub fn get(&self) -> prior::Prior {
        prior::Prior::clone(&self.0)
    }

    fn new(factor: Factor) -> Fallible<Self> {
        Self::combined(&[], factor)
    }

    /// The default geometry gives way to one that was chosen.
    fn combined(parts: &[Self], factor: Factor) -> Fallible<Self> {
        factor.check().or_fail()?;
        let chosen = parts.iter().map(|part| part.0.geometry).find(|own| *own != Geometry::default());
        Ok(prior::Prior { geometry: chosen.unwrap_or_default(), factor }.into())
    }
}

impl From<prior::Prior> for ScriptPrior {
    fn from(prior: prior::Prior) -> Self {
        Self(Arc::new(prior))
    }
}

impl<'de> Deserialize<'de> for ScriptPrior {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut prior = prior::Prior::deserialize(deserializer)?;
        prior.factor.check().map_err(serde::de::Error::custom)?;
        revive_factor(&mut prior.factor).map_err(serde::de::Error::custom)?;
        Ok(prior.into())
    }
}

impl fmt::Display for ScriptPrior {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

pub(super) fn subject() -> Subject {
    Subject::new("Priors", exported_module!(api))
        .portable::<api::Prior>()
        .property("geometry", |it: &ScriptPrior| serialized(it.0.geometry))
}

#[export_module]
mod api {
    /// A physical density over models, times the prior on trajectories that its `geometry` names. `a * b` multiplies
    /// two priors. Densities are per unit of tE, rho, ln d and ln q.
    ///
    /// ```rhai
    /// log_normal_prior("tE", 20, 0.4) * bounds_prior("rho", 0, 0.05)
    /// ```
    pub type Prior = ScriptPrior;

    /// A prior from a closure that takes `Parameters` and gives ln density, with -INFINITY where a model is ruled
    /// out. A name is optional. In place of a closure it takes a density that was fitted to a population.
    ///
    /// The natural logarithm is `ln`. Unlike numpy's, `log` is to base 10; `log10` says so more plainly.
    ///
    /// ```rhai
    /// print(prior(|p| -0.5 * (log10(p.tE / 25) / 0.4) ** 2 - ln(p.tE)));
    /// print(prior("flat in log rho", |p| -ln(p.rho)));
    /// print(prior(galaxy().population(#{ n_pairs: 5000 }).histogram_density(#{ theta_star: 0.53 })));
    /// ```
    #[rhai_fn(return_raw)]
    pub fn prior(context: NativeCallContext, density: Dynamic) -> Fallible<ScriptPrior> {
        ScriptPrior::of(&context, density)
    }

    #[rhai_fn(name = "prior", return_raw)]
    pub fn named_prior(context: NativeCallContext, name: &str, density: Dynamic) -> Fallible<ScriptPrior> {
        ScriptPrior::new(factor_of(&Callable::new(&context, density, 1)?, Some(name.into())))
    }

    /// The default prior: the Gaussian in log tE and log rho of Kains et al. (2012), from the Galactic model. `toward`
    /// is as in `population`; an event with no coordinates, or outside the bulge fields, gets Baade's window.
    /// `theta_star` is the source's angular radius in microarcseconds, as a number or as [value, error].
    ///
    /// ```rhai
    /// galactic_prior(#{ toward: "18:05:16.35 -28:53:42.0", theta_star: [0.53, 0.05] })
    /// ```
    #[rhai_fn(name = "galactic_prior", return_raw)]
    pub fn galactic_prior_with(options: Map) -> Fallible<ScriptPrior> {
        let options = Options::new("galactic_prior", options, &["toward", "theta_star"])?;
        let theta_star = options.get("theta_star")?;
        match options.get::<Dynamic>("toward")?.and_then(Dynamic::try_cast::<ScriptEvent>) {
            Some(event) => prior::Prior::galactic(event.coordinates, theta_star).map(Into::into).or_fail(),
            None => ScriptPrior::new(Factor::Gaussian(
                GaussianDensity::toward(direction(&options)?, theta_star).or_fail()?,
            )),
        }
    }

    #[rhai_fn(return_raw)]
    pub fn galactic_prior() -> Fallible<ScriptPrior> {
        galactic_prior_with(Map::new())
    }

    /// Uniform in the standard parameters, which leaves only the geometry. It is not normalised.
    ///
    /// ```rhai
    /// flat_prior()
    /// ```
    pub fn flat_prior() -> ScriptPrior {
        prior::Prior::new(Factor::Flat).into()
    }

    /// A normalised Gaussian in one parameter.
    ///
    /// ```rhai
    /// normal_prior("tE", 60, 5)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn normal_prior(parameter: &str, mean: f64, width: f64) -> Fallible<ScriptPrior> {
        ScriptPrior::new(Factor::Normal {
            parameter: parameter_named(parameter)?,
            mean: taken_in(parameter, mean),
            width,
        })
    }

    /// A normalised Gaussian in the logarithm of one parameter, with a width in dex.
    ///
    /// ```rhai
    /// log_normal_prior("rho", 2e-3, 0.5)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn log_normal_prior(parameter: &str, median: f64, width: f64) -> Fallible<ScriptPrior> {
        ScriptPrior::new(Factor::LogNormal { parameter: parameter_named(parameter)?, median, width })
    }

    /// A cut: 1 from `low` to `high`, and 0 outside. It is not normalised.
    ///
    /// ```rhai
    /// bounds_prior("tE", 0, 300)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn bounds_prior(parameter: &str, low: f64, high: f64) -> Fallible<ScriptPrior> {
        let [low, high] = [low, high].map(|end| taken_in(parameter, end));
        ScriptPrior::new(Factor::Bounds { parameter: parameter_named(parameter)?, low, high })
    }

    /// A density in one parameter that is linear between the rows of a table, zero beyond them, and normalised. Give
    /// `values` and `densities`, or a `file` with those two columns. With `logarithmic: true` the values are log10 of
    /// the parameter, and the densities are per unit of that.
    ///
    /// ```rhai
    /// table_prior("tE", #{ values: [0, 1.3, 2.6], densities: [0, 1, 0], logarithmic: true })
    /// ```
    #[rhai_fn(return_raw)]
    pub fn table_prior(parameter: &str, table: Map) -> Fallible<ScriptPrior> {
        let given = Options::new("table_prior", table, &["file", "values", "densities", "logarithmic"])?;
        let (parameter, logarithmic) = (parameter_named(parameter)?, given.or("logarithmic", false)?);
        let table = match given.get::<PathBuf>("file")? {
            None => {
                let values = given
                    .require::<Vec<f64>>("values")?
                    .into_iter()
                    .map(|own| taken_in(parameter.name(), own));
                Table::new(parameter, logarithmic, values.collect(), given.require("densities")?)
            }
            Some(_) if given.raw("values").or(given.raw("densities")).is_some() => {
                return Err("give either a `file`, or `values` and `densities`".into());
            }
            Some(file) => Table::read(&file, parameter, logarithmic),
        };
        ScriptPrior::new(Factor::Table(table.or_fail()?.into()))
    }

    /// A weighted sum of priors, which must be normalised alike. Only the ratios of the weights matter.
    ///
    /// ```rhai
    /// mixture_prior([log_normal_prior("tE", 20, 0.35), log_normal_prior("tE", 150, 0.3)], [0.98, 0.02])
    /// ```
    #[rhai_fn(return_raw)]
    pub fn mixture_prior(priors: Array, weights: Array) -> Fallible<ScriptPrior> {
        let (parts, weights): (Vec<ScriptPrior>, Vec<f64>) =
            (objects("priors", &priors)?, argument("weights", weights)?);
        if parts.len() != weights.len() {
            return Err(format!("there are {} priors and {} weights", parts.len(), weights.len()).into());
        }
        let component = |(part, weight): (&ScriptPrior, f64)| Component { weight, factor: part.get().factor };
        ScriptPrior::combined(&parts, Factor::Mixture(parts.iter().zip(weights).map(component).collect()))
    }

    #[rhai_fn(name = "*", return_raw)]
    pub fn times(first: ScriptPrior, second: ScriptPrior) -> Fallible<ScriptPrior> {
        let product = first.get().factor.times(second.get().factor);
        ScriptPrior::combined(&[first, second], product)
    }

    /// With another prior on trajectories. "kains", the default, is the Jacobian J over its integral, times the
    /// probability of hitting the caustic. "jacobian" is J itself, and prevails in a product or a mixture.
    ///
    /// ```rhai
    /// flat_prior().with_geometry("jacobian")
    /// ```
    #[rhai_fn(return_raw)]
    pub fn with_geometry(prior: ScriptPrior, geometry: &str) -> Fallible<ScriptPrior> {
        Ok(prior::Prior { geometry: deserialized("geometry", &geometry.into())?, ..prior.get() }.into())
    }

    /// The logarithm of the physical density, without the geometry, at `Parameters` or at a model that crosses a caustic.
    ///
    /// ```rhai
    /// log_normal_prior("tE", 20, 0.4).ln_density(kains_model())
    /// ```
    #[rhai_fn(return_raw)]
    pub fn ln_density(prior: ScriptPrior, model: Dynamic) -> Fallible<f64> {
        prior.0.factor.ln_density(ScriptParameters::of(model)?.all()).or_fail()
    }
}
