//! Likelihoods, and the options that say what a fit holds and what else it knows.

use std::f64::consts::TAU;

use super::event::ScriptEvent;
use super::flux_priors::flux_priors;
use super::hooks::{label, text};
use super::prelude::*;
use super::units::taken_in;
use crate::families::{Misses, Scatter, Terms, Trial};
use crate::model::{Fluxes, Model};
use crate::photometry::{Event, magnitude_of};
use crate::prior::Hook;
use crate::script::callable::Callable;
use crate::script::suggest;
use crate::script::values::type_name;
use crate::solution::Request;

pub(super) const KEYS: [&str; 5] = ["fix", "free", "likelihood", "fluxes", "constraint"];

fn ln_density(function: &Callable, given: &[Dynamic]) -> Result<f64, String> {
    match function.number(given) {
        Ok(f64::INFINITY) => Err(text(function.bad_result(&f64::INFINITY.into(), "an ln density", given))),
        result => result.map_err(|failure| failure.to_string()),
    }
}

/// With the Gaussian's constant taken out, as it is out of chi2.
pub(super) fn ln_likelihood(function: Callable) -> impl Fn(&Misses) -> Result<f64, String> {
    move |Misses { dataset, residuals }| {
        let given = function.one_or_two(residuals.clone().to_script(), || dataset.into());
        Ok(ln_density(&function, &given)? + 0.5 * TAU.ln() * residuals.len() as f64)
    }
}

pub(super) fn ln_constraint(function: Callable) -> impl Fn(&Trial) -> Result<f64, String> {
    let row = |&Fluxes { source, blend }: &Fluxes| {
        let [source_magnitude, blend_magnitude] =
            [source, blend].map(|flux| magnitude_of(flux.max(0.0)).into());
        map_of([
            ("source", source.into()),
            ("blend", blend.into()),
            ("source_magnitude", source_magnitude),
            ("blend_magnitude", blend_magnitude),
        ])
    };
    move |Trial { values, fluxes }| {
        let parameters: Map = values.iter().map(|(name, value)| (name.into(), (*value).into())).collect();
        let fluxes =
            || Map::from_iter(fluxes.iter().map(|(name, own)| (name.into(), row(own).into()))).into();
        ln_density(&function, &function.one_or_two(parameters.into(), fluxes))
    }
}

fn scatter_of(context: &NativeCallContext, event: &Event, value: Dynamic) -> Fallible<Scatter> {
    value.flatten().try_cast_result().or_else(|other| {
        if !other.is_fnptr() && !other.is::<Callable>() {
            return Err(format!(
                "`likelihood` must be one such as student_t(4), or a closure, not {}",
                type_name(&other)
            )
            .into());
        }
        let function = Callable::of_one_or_two(context, other)?;
        let of_first = ln_likelihood(function.clone());
        if let Some(first) = event.datasets.first() {
            let at = |size: f64| {
                let residuals = (0..first.points.len()).map(|index| if index % 2 == 0 { size } else { -size }).collect();
                of_first(&Misses { dataset: first.name.clone(), residuals })
            };
            if at(10.0)? > at(0.5)? {
                return Err("the `likelihood` rises with the residuals; it must give ln likelihood, which for a Gaussian is -chi2 / 2".into());
            }
        }
        Ok(Scatter::Custom(
            Hook::new(label(&function), ln_likelihood(function.clone())).with_source(function.pack()),
        ))
    })
}

pub(super) fn scatter_in(
    context: &NativeCallContext,
    event: &Event,
    options: &Options,
) -> Fallible<Option<Scatter>> {
    options.get("likelihood")?.map(|given| scatter_of(context, event, given)).transpose()
}

pub(super) fn terms_in(
    context: &NativeCallContext,
    event: &ScriptEvent,
    options: &Options,
) -> Fallible<Terms> {
    let constraint =
        options.get("constraint")?.map(|own| Callable::of_one_or_two(context, own)).transpose()?;
    Ok(Terms {
        scatter: scatter_in(context, event, options)?.unwrap_or_default(),
        fluxes: flux_priors(event, options.or("fluxes", Map::new())?)?,
        constraint: constraint
            .map(|own| Hook::new(label(&own), ln_constraint(own.clone())).with_source(own.pack())),
    })
}

pub(super) fn check_parameter(model: &Model, name: &str) -> Fallible<()> {
    let choices = Request::choices(model);
    if choices.iter().any(|choice| choice == name) {
        return Ok(());
    }
    Err(format!("a {} has no parameter `{name}`; {}", model.name(), suggest::among(name, &choices)).into())
}

pub(super) fn request_in(model: &Model, options: &Options) -> Fallible<Request> {
    let names = |key: &str| match options.raw(key) {
        Some(one) if one.is_string() => Ok(vec![one.to_string()]),
        _ => options.or(key, Vec::<String>::new()),
    };
    let fix = match options.raw("fix").and_then(read::<Map>) {
        Some(values) => {
            let at_value = |(name, value): (_, Dynamic)| {
                let name = String::from(name);
                let value: f64 = argument(&name, value)?;
                Ok(if name == "alpha_deg" {
                    ("alpha".into(), Some(value.to_radians()))
                } else {
                    (name.clone(), Some(taken_in(&name, value)))
                })
            };
            values.into_iter().map(at_value).collect::<Fallible<_>>()?
        }
        None => names("fix")?.into_iter().map(|name| (name, None)).collect(),
    };
    let request = Request { fix, free: names("free")? };
    request.names().try_for_each(|name| check_parameter(model, name))?;
    Ok(request)
}

pub(super) fn subject() -> Subject {
    Subject::new("Likelihoods", exported_module!(api)).object::<api::Likelihood>()
}

#[export_module]
mod api {
    /// How data scatter about a model, for the option `likelihood` of `explore`, `search`, `fit` and `profile`. Under
    /// any of them "chi2" is -2 ln likelihood, less ln 2 pi for each point, so that evidences can be compared.
    ///
    /// A closure will do too. It takes one dataset's residuals, in errors and in order of time, and may take the
    /// dataset's name. It gives their ln likelihood. The fluxes are then those of least squares. Under a fitted `noise`
    /// the residuals are what that leaves, made white.
    ///
    /// ```rhai
    /// let laplace = |residuals| residuals.reduce(|sum, r| sum - abs(r) - ln(2), 0);
    /// simulate(kains_model()).fit(kains_model(), #{ likelihood: laplace, chains: 0, nearby: false })
    /// ```
    pub type Likelihood = Scatter;

    /// Gaussian errors as they are given, which is the default.
    ///
    /// ```rhai
    /// gaussian()
    /// ```
    pub fn gaussian() -> Scatter {
        Scatter::Gaussian
    }

    /// Student's t, with 1 to 1000 degrees of freedom. The fewer, the less an outlier counts.
    ///
    /// ```rhai
    /// simulate(kains_model()).fit(kains_model(), #{ likelihood: student_t(4), chains: 0 })
    /// ```
    #[rhai_fn(return_raw)]
    pub fn student_t(freedom: f64) -> Fallible<Scatter> {
        if !(1.0..=1000.0).contains(&freedom) {
            return Err(format!("the degrees of freedom must be from 1 to 1000, not {freedom}").into());
        }
        Ok(Scatter::Student { freedom })
    }

    /// Gaussian, with each dataset's errors times a factor that is fitted along with the model. A solution's `fluxes`
    /// give it as `error_scale`.
    ///
    /// ```rhai
    /// let event = simulate(kains_model()).rescale_errors(0.5);
    /// event.fit(kains_model(), #{ likelihood: fitted_errors(), chains: 0 })[0].fluxes()[0].error_scale
    /// ```
    pub fn fitted_errors() -> Scatter {
        Scatter::FittedScale
    }
}
