//! Models of one's own, and models of any family.

use super::boxes::ScriptBox;
use super::hooks::text;
use super::model::ScriptModel;
use super::modes::answers_in;
use super::prelude::*;
use super::units::{at_each_time, taken_in};
use crate::families::{AnyModel, CustomModel, Quantity};
use crate::model::{LightCurve, ModelError, SingleLens};
use crate::script::callable::Callable;
use crate::script::suggest;
use crate::script::values::{FromScript, number, serialized, type_name};
use crate::search::SingleFit;

impl serde::Serialize for CustomModel {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.quantities.iter().map(|own| (&own.name, own.value)))
    }
}

impl AnyModel {
    /// From a model, or from what has one. Of several modes, the best.
    pub(super) fn of(name: &str, value: &Dynamic) -> Fallible<Self> {
        let single = read(value).or_else(|| read::<SingleFit>(value).map(|own| own.model));
        if let Some(ScriptModel(model)) = read(value) {
            Ok(model.into())
        } else if let Some(model) = single.map(Self::Single).or_else(|| read(value).map(Self::Custom)) {
            Ok(model)
        } else if let Some(result) = read::<ScriptBox>(value) {
            result.model().map(Self::from)
        } else {
            let wrong = || format!("`{name}` must be a model, a box or a solution, not {}", type_name(value));
            Ok(answers_in(value)?.ok_or_else(wrong)?.swap_remove(0).model)
        }
    }

    pub(super) fn parameters(&self) -> Map {
        match self {
            Self::Binary(model) => serialized(ScriptModel(*model.clone())).cast(),
            Self::Single(model) => serialized(model).cast(),
            Self::Custom(model) => serialized(model).cast(),
        }
    }

    pub(super) fn into_script(self) -> Dynamic {
        match self {
            Self::Binary(model) => Dynamic::from(ScriptModel(*model)),
            Self::Single(model) => Dynamic::from(model),
            Self::Custom(model) => Dynamic::from(model),
        }
    }
}

fn place_in(model: &CustomModel, name: &str) -> Fallible<usize> {
    let names = Vec::from_iter(model.quantities.iter().map(|own| own.name.as_str()));
    Ok(model
        .place_of(name)
        .ok_or_else(|| format!("the model has no `{name}`; {}", suggest::among(name, &names)))?)
}

pub(super) fn values_of(model: &CustomModel) -> Map {
    model.quantities.iter().map(|own| (own.name.as_str().into(), own.value.into())).collect()
}

/// An option that maps some of the parameters' names to values.
fn by_parameter<'a>(options: &Options, key: &'a str, names: &'a [&'a str]) -> Fallible<Options<'a>> {
    Options::new(key, options.or(key, Map::new())?, names)
}

fn magnifications(function: &Callable, parameters: Map, times: &[f64]) -> Result<Option<Vec<f64>>, String> {
    let given = [parameters.into(), times.to_vec().to_script()];
    let value = function.call(&given).map_err(|failure| failure.to_string())?;
    let is_whole = |all: &Vec<f64>| all.len() == times.len() && all.iter().all(|own| own.is_finite());
    match Vec::from_script(&value).ok().filter(is_whole) {
        None if !value.is_unit() => {
            Err(text(function.bad_result(&value, "a finite magnification for each time", &given)))
        }
        all => Ok(all),
    }
}

pub(super) fn subject() -> Subject {
    Subject::new("Models of your own", exported_module!(api))
        .object::<api::CustomModel>()
        .property("name", |it: &CustomModel| it.name.clone())
}

#[export_module]
mod api {
    /// A light curve with a `name`, and with parameters that are read and set by their names. Events take it wherever
    /// they take a model.
    ///
    /// ```rhai
    /// let m = binary_source(#{ t0: 5503, u0: 0.2, tE: 25, t0_2: 5507, u0_2: 0.01, flux_ratio: 0.05 });
    /// m.flux_ratio *= 2;
    /// simulate(kains_model()).chi2(m)
    /// ```
    pub type CustomModel = crate::families::CustomModel;

    /// A model of a family of your own: up to 24 `parameters`, and a closure from those and an array of times to the
    /// magnifications. The closure gives () where there is no such model. The options are a `name`, and maps of:
    ///
    /// - `widths`: a change of each parameter that matters (0.3 of its value, or 0.1);
    /// - `bounds`: [low, high], between which its prior is uniform.
    ///
    /// Parameters with the names of a `Model`'s have their usual widths, bounds and priors.
    ///
    /// ```rhai
    /// let waving = custom_model(#{ t0: 5503.6, u0: 0.1, tE: 27, depth: 0.01 }, |p, times| {
    ///     let lensed = single_lens(#{ t0: p.t0, u0: p.u0, tE: p.tE }).magnification(times);
    ///     lensed.map(|a, k| a * (1 + p.depth * sin(times[k] / 3)))
    /// }, #{ name: "variable source", bounds: #{ depth: [-0.5, 0.5] } });
    /// simulate(kains_model()).fit(waving, #{ chains: 0 })
    /// ```
    #[rhai_fn(name = "custom_model", return_raw)]
    pub fn custom_model_with(
        context: NativeCallContext,
        parameters: Map,
        magnification: Dynamic,
        options: Map,
    ) -> Fallible<CustomModel> {
        let options = Options::new("custom_model", options, &["name", "widths", "bounds"])?;
        let function = Callable::new(&context, magnification, 2)?;
        let keys: Vec<_> = parameters.keys().cloned().collect();
        let names = Vec::from_iter(keys.iter().map(|key| key.as_str()));
        let (widths, bounds) =
            (by_parameter(&options, "widths", &names)?, by_parameter(&options, "bounds", &names)?);
        let quantity = |(name, value): (&&str, &Dynamic)| {
            let value = taken_in(name, argument(name, value.clone())?);
            let mut own = Quantity::usual(name, value, parameters.get("tE").and_then(number));
            if let Some(ends) = bounds.get::<[f64; 2]>(name)? {
                own = own.within(ends.map(|end| taken_in(name, end)));
            }
            let width =
                widths.get::<f64>(name)?.map(|width| if own.is_logarithmic { width / value } else { width });
            Ok(Quantity { width: width.unwrap_or(own.width), ..own })
        };
        let quantities = names.iter().zip(parameters.values()).map(quantity).collect::<Fallible<_>>()?;
        let (name, keys) = (options.or("name", "custom model".to_owned())?, keys.clone());
        let formula = move |values: &[f64], times: &[f64], _: &dyn Fn(usize) -> Option<f64>| {
            let parameters = keys.iter().cloned().zip(values.iter().map(|own| Dynamic::from(*own))).collect();
            magnifications(&function, parameters, times).map_err(ModelError::Hook)
        };
        CustomModel::new(&name, quantities, formula).or_fail()
    }

    #[rhai_fn(return_raw)]
    pub fn custom_model(
        context: NativeCallContext,
        parameters: Map,
        magnification: Dynamic,
    ) -> Fallible<CustomModel> {
        custom_model_with(context, parameters, magnification, Map::new())
    }

    /// Two sources behind a single lens: `t0`, `u0`, `tE` and `rho` (0) of the first; `t0_2`, `u0_2` and `rho_2` (0)
    /// of the second; and `flux_ratio`, the second's flux over the first's, which is the same in every band.
    ///
    /// ```rhai
    /// binary_source(#{ t0: 5503, u0: 0.2, tE: 25, t0_2: 5507, u0_2: 0.01, flux_ratio: 0.05 })
    /// ```
    #[rhai_fn(return_raw)]
    pub fn binary_source(parameters: Map) -> Fallible<CustomModel> {
        let keys = ["t0", "u0", "tE", "rho", "t0_2", "u0_2", "rho_2", "flux_ratio"];
        let given = Options::new("binary_source", parameters, &keys)?;
        let source = |[t0, u0, rho]: [&str; 3]| -> Fallible<_> {
            Ok(SingleLens {
                t0: taken_in(t0, given.require(t0)?),
                u0: given.require(u0)?,
                t_e: given.require("tE")?,
                rho: given.or(rho, 0.0)?,
            })
        };
        let sources = [source(["t0", "u0", "rho"])?, source(["t0_2", "u0_2", "rho_2"])?];
        sources.iter().try_for_each(SingleLens::check).or_fail()?;
        CustomModel::binary_source(sources, given.require("flux_ratio")?).or_fail()
    }

    #[rhai_fn(index_get, pure, return_raw)]
    pub fn get(model: &mut CustomModel, name: &str) -> Fallible<f64> {
        Ok(model.quantities[place_in(model, name)?].value)
    }

    #[rhai_fn(index_set, return_raw)]
    pub fn set(model: &mut CustomModel, name: &str, value: Dynamic) -> Fallible<()> {
        let mut changed = model.clone();
        changed.quantities[place_in(model, name)?].value = taken_in(name, argument(name, value)?);
        changed.check().map(|()| *model = changed).or_fail()
    }

    /// The parameters, as a map.
    ///
    /// ```rhai
    /// binary_source(#{ t0: 0, u0: 0.2, tE: 25, t0_2: 4, u0_2: 0.01, flux_ratio: 0.05 }).parameters()
    /// ```
    pub fn parameters(model: CustomModel) -> Map {
        values_of(&model)
    }

    /// The magnification at a time, or at each of an array of times.
    ///
    /// ```rhai
    /// binary_source(#{ t0: 0, u0: 0.2, tE: 25, t0_2: 4, u0_2: 0.01, flux_ratio: 0.05 }).magnification([0, 4])
    /// ```
    #[rhai_fn(return_raw)]
    pub fn magnification(model: CustomModel, times: Dynamic) -> Fallible<Dynamic> {
        at_each_time(times, |times| model.light_curve(times, &|_| None).or_fail())
    }
}
