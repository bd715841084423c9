//! Likelihoods, and the options that say what a fit holds and what it knows of the fluxes.

use std::f64::consts::{LN_10, TAU};

use super::hooks::{label, text};
use super::prelude::*;
use super::units::taken_in;
use crate::compare::Freedom;
use crate::families::{AnyModel, Misses, Noise, Terms, Trial};
use crate::galaxy::Measurement;
use crate::model::{FluxPrior, Fluxes, Part};
use crate::photometry::{Event, Scale, flux_of, magnitude_of};
use crate::prior::Hook;
use crate::script::callable::Callable;
use crate::script::values::type_name;
use crate::script::{suggest, warn};

pub(super) const KEYS: [&str; 5] = ["fix", "free", "likelihood", "fluxes", "constraint"];

const FLUX_KEYS: [&str; 5] = ["source", "blend", "source_magnitude", "blend_magnitude", "colour"];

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

fn noise_of(context: &NativeCallContext, value: Dynamic) -> Fallible<Noise> {
    value.flatten().try_cast_result().or_else(|other| {
        if !other.is_fnptr() && !other.is::<Callable>() {
            return Err(format!(
                "`likelihood` must be one such as student_t(4), or a closure, not {}",
                type_name(&other)
            )
            .into());
        }
        let function = Callable::of_one_or_two(context, other)?;
        Ok(Noise::Custom(
            Hook::new(label(&function), ln_likelihood(function.clone())).with_source(function.pack()),
        ))
    })
}

/// From a number, [value, error], or a map of `min` and `max`; in magnitudes, if its key says so.
fn prior_on(dataset: usize, part: Part, key: &str, value: &Dynamic) -> Fallible<FluxPrior> {
    let is_magnitude = key.ends_with("magnitude");
    let flux = |value: f64| if is_magnitude { flux_of(value) } else { value };
    let prior = if let Some(bounds) = read::<Map>(value) {
        let bounds = Options::new(key, bounds, &["min", "max"])?;
        let [min, max] = [bounds.get("min")?.map(flux), bounds.get("max")?.map(flux)];
        let [low, high] = if is_magnitude { [max.or(Some(0.0)), min] } else { [min, max] };
        FluxPrior::Bounds {
            dataset,
            part,
            low: low.unwrap_or(f64::NEG_INFINITY),
            high: high.unwrap_or(f64::INFINITY),
        }
    } else {
        match argument(key, value.clone())? {
            Measurement { value, error: 0.0 } => {
                FluxPrior::Bounds { dataset, part, low: flux(value), high: flux(value) }
            }
            Measurement { value, error } => FluxPrior::Normal {
                dataset,
                part,
                value: flux(value),
                error: error * if is_magnitude { 0.4 * LN_10 * flux(value) } else { 1.0 },
            },
        }
    };
    let is_valid = match prior {
        FluxPrior::Bounds { low, high, .. } => {
            low <= high && low < f64::MAX && high > f64::MIN && (part == Part::Blend || high > 0.0)
        }
        FluxPrior::Normal { value, error, .. } | FluxPrior::Ratio { value, error, .. } => {
            value.is_finite() && error.is_normal() && error > 0.0
        }
    };
    if is_valid {
        Ok(prior)
    } else {
        Err(format!(
            "`{key}` allows no flux: an error must be positive, bounds must rise, and a source must shine"
        )
        .into())
    }
}

fn place_of(event: &Event, name: &str) -> Fallible<usize> {
    let names = Vec::from_iter(event.datasets.iter().map(|own| own.name.as_str()));
    let missing = || format!("the event has no dataset `{name}`; {}", suggest::among(name, &names));
    Ok(names.iter().position(|own| *own == name).ok_or_else(missing)?)
}

fn colour_prior(event: &Event, dataset: usize, colour: Map) -> Fallible<FluxPrior> {
    let colour = Options::new("colour", colour, &["minus", "value"])?;
    let (other, [value, error]) =
        (place_of(event, &colour.require::<String>("minus")?)?, colour.require::<[f64; 2]>("value")?);
    let ratio = 10_f64.powf(-0.4 * value);
    if other == dataset || !ratio.is_normal() || !(1e-4..=10.0).contains(&error) {
        return Err("a colour is of one dataset `minus` another, and its `value` is [magnitudes, an error from 1e-4 to 10]".into());
    }
    Ok(FluxPrior::Ratio { dataset, other, value: ratio, error: 0.4 * LN_10 * ratio * error })
}

/// A dataset's own keys prevail over those for all.
fn flux_priors(event: &Event, given: Map) -> Fallible<Vec<FluxPrior>> {
    let (for_all, for_each): (Map, Map) =
        given.into_iter().partition(|(key, _)| FLUX_KEYS[..4].contains(&key.as_str()));
    for_each.keys().try_for_each(|name| place_of(event, name).map(drop))?;
    let (mut priors, mut passed_over) = (Vec::new(), Vec::new());
    for (index, dataset) in event.datasets.iter().enumerate() {
        let own: Map = for_each
            .get(dataset.name.as_str())
            .map_or(Ok(Map::new()), |own| argument(&dataset.name, own.clone()))?;
        let (has_own, has_magnitudes) = (!own.is_empty(), dataset.scale == Scale::Magnitude);
        let own = Options::new("fluxes", own, &FLUX_KEYS)?;
        for (part, keys) in
            [(Part::Source, [FLUX_KEYS[0], FLUX_KEYS[2]]), (Part::Blend, [FLUX_KEYS[1], FLUX_KEYS[3]])]
        {
            let mut given = Vec::from_iter(keys.into_iter().filter_map(|key| Some((key, own.raw(key)?))));
            if given.is_empty() && has_magnitudes {
                given.extend(keys.into_iter().filter_map(|key| Some((key, for_all.get(key)?))));
            }
            match given[..] {
                [] => {}
                [(key, _)] if key == keys[1] && !has_magnitudes => {
                    return Err(format!(
                        "{} was not given in magnitudes, so it has no `{key}`",
                        dataset.name
                    )
                    .into());
                }
                [(key, value)] => priors.push(prior_on(index, part, key, value)?),
                _ => return Err(format!("give `{}` or `{}`, not both", keys[0], keys[1]).into()),
            }
        }
        priors.extend(own.get("colour")?.map(|colour| colour_prior(event, index, colour)).transpose()?);
        passed_over
            .extend((!has_magnitudes && !has_own && !for_all.is_empty()).then_some(dataset.name.as_str()));
    }
    let cause = "since difference flux has no true blend; to include such a dataset, name it in `fluxes`";
    match passed_over.len() {
        0 => {}
        all if all == event.datasets.len() => {
            return Err(format!("`fluxes` is applied only to datasets in magnitudes, {cause}").into());
        }
        _ => warn(&format!("note: `fluxes` is not applied to {}, {cause}", passed_over.join(", "))),
    }
    Ok(priors)
}

/// All but what is fixed, which [`Freedom::apply`] adds.
pub(super) fn terms_in(context: &NativeCallContext, event: &Event, options: &Options) -> Fallible<Terms> {
    let constraint =
        options.get("constraint")?.map(|own| Callable::of_one_or_two(context, own)).transpose()?;
    Ok(Terms {
        noise: options.get("likelihood")?.map_or(Ok(Noise::Gaussian), |own| noise_of(context, own))?,
        fluxes: flux_priors(event, options.or("fluxes", Map::new())?)?,
        constraint: constraint
            .map(|own| Hook::new(label(&own), ln_constraint(own.clone())).with_source(own.pack())),
        ..Terms::default()
    })
}

pub(super) fn check_parameter(model: &AnyModel, name: &str) -> Fallible<()> {
    let choices = Freedom::choices(model);
    if choices.contains(&name) {
        return Ok(());
    }
    Err(format!("a {} has no parameter `{name}`; {}", model.family_name(), suggest::among(name, &choices))
        .into())
}

pub(super) fn freedom_in(model: &AnyModel, options: &Options) -> Fallible<Freedom> {
    let names = |key: &str| match options.raw(key) {
        Some(one) if one.is_string() => Ok(vec![one.to_string()]),
        _ => options.or(key, Vec::<String>::new()),
    };
    let fix = match options.raw("fix").and_then(read::<Map>) {
        Some(values) => {
            let at_value = |(name, value): (_, Dynamic)| {
                let name = String::from(name);
                Ok((name.clone(), Some(taken_in(&name, argument(&name, value)?))))
            };
            values.into_iter().map(at_value).collect::<Fallible<_>>()?
        }
        None => names("fix")?.into_iter().map(|name| (name, None)).collect(),
    };
    let freedom = Freedom { fix, free: names("free")? };
    freedom.names().try_for_each(|name| check_parameter(model, name))?;
    Ok(freedom)
}

pub(super) fn subject() -> Subject {
    Subject::new("Likelihoods", exported_module!(api)).object::<api::Likelihood>()
}

#[export_module]
mod api {
    /// How data scatter about a model, for the option `likelihood` of `fit` and `profile`. Under any of them "chi2" is
    /// -2 ln likelihood, less ln 2 pi for each point, so that evidences can be compared between them.
    ///
    /// A closure will do too. It takes one dataset's residuals, in errors and in order of time, and may take the
    /// dataset's name. It gives their ln likelihood. The fluxes are then those of least squares.
    ///
    /// ```rhai
    /// let laplace = |residuals| residuals.reduce(|sum, r| sum - abs(r) - ln(2), 0);
    /// simulate(kains_model()).fit(kains_model(), #{ likelihood: laplace, chains: 0 })
    /// ```
    pub type Likelihood = Noise;

    /// Gaussian errors as they are given, which is the default.
    ///
    /// ```rhai
    /// gaussian()
    /// ```
    pub fn gaussian() -> Noise {
        Noise::Gaussian
    }

    /// Student's t, with 1 to 1000 degrees of freedom. The fewer, the less an outlier counts.
    ///
    /// ```rhai
    /// simulate(kains_model()).fit(kains_model(), #{ likelihood: student_t(4), chains: 0 })
    /// ```
    #[rhai_fn(return_raw)]
    pub fn student_t(freedom: f64) -> Fallible<Noise> {
        if !(1.0..=1000.0).contains(&freedom) {
            return Err(format!("the degrees of freedom must be from 1 to 1000, not {freedom}").into());
        }
        Ok(Noise::Student { freedom })
    }

    /// Gaussian, with each dataset's errors times a factor that is fitted along with the model. A solution's `fluxes`
    /// give it as `error_scale`.
    ///
    /// ```rhai
    /// let event = simulate(kains_model()).rescale_errors(0.5);
    /// event.fit(kains_model(), #{ likelihood: fitted_errors(), chains: 0 })[0].fluxes()[0].error_scale
    /// ```
    pub fn fitted_errors() -> Noise {
        Noise::FittedScale
    }
}
