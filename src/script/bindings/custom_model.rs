//! Models of one's own.

use std::cell::RefCell;

use super::hooks::text;
use super::model::ScriptModel;
use super::prelude::*;
use super::units::taken_in;
use crate::model::{Formula, Model, ModelError, Quantity, Viewpoint};
use crate::script::callable::Callable;
use crate::script::values::{FromScript, number};

thread_local! {
    /// That of the dataset for which a model's closure is running on this thread.
    static VIEWPOINT: RefCell<Viewpoint> = RefCell::default();
}

pub(super) fn viewpoint() -> Viewpoint {
    VIEWPOINT.with_borrow(Viewpoint::clone)
}

/// Such calls nest, since a closure may use another custom model.
fn seen_from<T>(viewpoint: &Viewpoint, work: impl FnOnce() -> T) -> T {
    let outer = VIEWPOINT.replace(viewpoint.clone());
    let result = work();
    VIEWPOINT.set(outer);
    result
}

/// An option that maps some of the parameters' names to values.
fn by_parameter<'a>(options: &Options, key: &'a str, names: &'a [&'a str]) -> Fallible<Options<'a>> {
    Options::new(key, options.or(key, Map::new())?, names)
}

fn magnifications(function: &Callable, parameters: Map, times: &[f64]) -> Result<Option<Vec<f64>>, String> {
    let given = [parameters.into(), times.to_vec().to_script()];
    let value = function.call(&given).map_err(|failure| failure.to_string())?;
    let is_whole = |all: &Vec<f64>| all.len() == times.len() && all.iter().all(|value| value.is_finite());
    match Vec::from_script(&value).ok().filter(is_whole) {
        None if !value.is_unit() => {
            Err(text(function.bad_result(&value, "a finite magnification for each time", &given)))
        }
        all => Ok(all),
    }
}

pub(super) fn subject() -> Subject {
    Subject::new("Models of your own", exported_module!(api))
}

#[export_module]
mod api {
    /// A model of a family of your own: up to 24 `parameters`, and a closure from those and an array of times to the
    /// magnifications. The closure gives () where there is no such model. The options are a `name`, and maps of:
    ///
    /// - `widths`: a change of each parameter that matters (0.3 of its value, or 0.1);
    /// - `bounds`: [low, high], between which its prior is uniform.
    ///
    /// Parameters with the names of a `Model`'s have their usual widths, bounds and priors. The closure is called for
    /// each way that the datasets see the event, and any `magnification` within it has their observer, band and limb
    /// darkening.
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
    ) -> Fallible<ScriptModel> {
        let options = Options::new("custom_model", options, &["name", "widths", "bounds"])?;
        let function = Callable::new(&context, magnification, 2)?;
        let keys: Vec<_> = parameters.keys().cloned().collect();
        let names = Vec::from_iter(keys.iter().map(|key| key.as_str()));
        let (widths, bounds) =
            (by_parameter(&options, "widths", &names)?, by_parameter(&options, "bounds", &names)?);
        let quantity = |(name, value): (&&str, &Dynamic)| {
            let value = taken_in(name, argument(name, value.clone())?);
            let mut quantity = Quantity::usual(name, value, parameters.get("tE").and_then(number));
            if let Some(ends) = bounds.get::<[f64; 2]>(name)? {
                quantity = quantity.within(ends.map(|end| taken_in(name, end)));
            }
            if let Some(width) = widths.get::<f64>(name)? {
                quantity.width = if quantity.is_logarithmic { width / value } else { width };
            }
            Ok((quantity, value))
        };
        let quantities = names.iter().zip(parameters.values()).map(quantity).collect::<Fallible<_>>()?;
        let (name, keys) = (options.or("name", "custom model".to_owned())?, keys.clone());
        let formula = move |values: &[f64], times: &[f64], from: &Viewpoint| {
            let parameters = keys.iter().cloned().zip(values.iter().copied().map(Dynamic::from)).collect();
            seen_from(from, || magnifications(&function, parameters, times)).map_err(ModelError::Hook)
        };
        Model::from(Formula::new(&name, quantities, formula)).checked().map(ScriptModel).or_fail()
    }

    #[rhai_fn(return_raw)]
    pub fn custom_model(
        context: NativeCallContext,
        parameters: Map,
        magnification: Dynamic,
    ) -> Fallible<ScriptModel> {
        custom_model_with(context, parameters, magnification, Map::new())
    }
}
