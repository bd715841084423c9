//! Fits and profiles from a model that is given.

use std::fmt;
use std::sync::Arc;

use serde::{Serialize, Serializer};

use super::control::{carry_out, carry_out_in};
use super::event::ScriptEvent;
use super::modes::{ScriptModes, answers_in};
use super::placement::folder_in;
use super::prelude::*;
use super::sampler::sampler_in;
use super::search::prior_in;
use super::solutions::ScriptSolutions;
use super::terms::{self, check_parameter, freedom_in, terms_in};
use super::text::aligned;
use super::units::{taken_in, warn_if_far};
use crate::compare::{BinaryStart, Commission, CustomFit, Profile, Starts, Sweep};
use crate::families::AnyModel;
use crate::fit::exactly;
use crate::model::Model;
use crate::prior::{Factor, Prior};
use crate::script::values::{csv_of_nested, serialized};
use crate::search::{Refinement, Settings, Solutions};

/// One, an array, or every mode of a fit.
fn models_in(value: &Dynamic) -> Fallible<Vec<AnyModel>> {
    if let Some(answers) = answers_in(value)? {
        return Ok(answers.into_iter().map(|own| own.model).collect());
    }
    read::<Array>(value)
        .unwrap_or_else(|| vec![value.clone()])
        .iter()
        .map(|own| AnyModel::of("model", own))
        .collect()
}

fn fit_binary(
    event: &ScriptEvent,
    starts: Vec<BinaryStart>,
    commission: Commission,
    options: &Options,
) -> Fallible<ScriptSolutions> {
    let Commission { prior, terms, sampler, seed, refinement } = commission;
    let (also, mut around): (Vec<Model>, Vec<Model>) =
        starts.into_iter().map(|own| (own.model, own.as_given)).unzip();
    if !options.or("nearby", true)? {
        around.clear();
    }
    let limb = options.or("limb", also[0].limb)?;
    let settings =
        Settings { terms, sampler, seed, limb, ..Settings::about(event, &also[0], prior).or_fail()? };
    let (refinement, folder) = (Refinement { also, around, ..refinement }, folder_in(options)?);
    let solutions = carry_out_in(folder.as_ref(), "fit", |control| {
        Solutions::starting_from(event, &settings, &refinement, control)
    })?;
    folder.map_or(Ok(()), |folder| folder.save_fitted(&solutions, &settings)).or_fail()?;
    Ok(solutions.into())
}

#[derive(Clone)]
pub struct ScriptProfile(pub(super) Arc<Profile>);

impl ScriptProfile {
    /// An array of one value for each node, or for two parameters an array of such arrays.
    fn nested(&self, flat: impl Iterator<Item = Dynamic>) -> Array {
        let flat: Array = flat.collect();
        match self.0.sweeps.get(1) {
            Some(second) => flat.chunks(second.values.len()).map(|row| row.to_vec().into()).collect(),
            None => flat,
        }
    }

    fn chi2_above(&self, floor: f64) -> Array {
        self.nested(self.0.chi2().into_iter().map(|chi2| (chi2 - floor).into()))
    }

    fn least(&self) -> f64 {
        self.0.best().map_or(0.0, |own| own.chi2)
    }

    /// For each node: its place, chi2 and every parameter.
    fn rows(&self) -> Vec<serde_json::Map<String, serde_json::Value>> {
        let row = |(place, node): (Vec<(&str, f64)>, &Option<_>)| {
            let mut row = serde_json::Map::from_iter(
                place.into_iter().map(|(name, value)| (name.into(), value.into())),
            );
            if let Some(crate::compare::Least { model, chi2 }) = node {
                row.extend([("chi2".into(), (*chi2).into()), ("delta".into(), (chi2 - self.least()).into())]);
                for (name, value) in model
                    .parameters()
                    .into_iter()
                    .filter_map(|(name, own)| Some((name, own.as_float().ok()?)))
                {
                    row.entry(name).or_insert(value.into());
                }
            }
            row
        };
        self.0.places().zip(&self.0.nodes).map(row).collect()
    }
}

impl AnyModel {
    pub(super) fn parameters(&self) -> Map {
        match self {
            Self::Binary(model) => serialized(super::model::ScriptModel(Model::clone(model))).cast(),
            Self::Single(model) => serialized(model).cast(),
            Self::Custom(model) => serialized(model).cast(),
        }
    }
}

impl Serialize for ScriptProfile {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.rows().serialize(serializer)
    }
}

impl IntoIterator for ScriptProfile {
    type Item = Dynamic;
    type IntoIter = std::vec::IntoIter<Dynamic>;

    fn into_iter(self) -> Self::IntoIter {
        self.chi2_above(0.0).into_iter()
    }
}

impl fmt::Display for ScriptProfile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (sweeps, all, least) = (&self.0.sweeps, self.0.chi2(), self.least());
        let shown = |value: &f64| {
            if value.abs() < 1e3 { crate::plot::significant(*value, 4) } else { exactly(*value).to_string() }
        };
        let heading = match sweeps.get(1) {
            Some(second) => [
                vec![format!("{} \\ {}", sweeps[0].name, second.name)],
                second.values.iter().map(shown).collect(),
            ]
            .concat(),
            None => vec![sweeps[0].name.clone(), "Δchi2".into()],
        };
        let row = |(value, chi2): (&f64, &[f64])| {
            [shown(value)].into_iter().chain(chi2.iter().map(|own| format!("{:.1}", own - least))).collect()
        };
        let rows = sweeps[0].values.iter().zip(all.chunks(heading.len() - 1)).map(row);
        write!(
            f,
            "The least chi2 is {least:.2}. Above it, with the rest free:\n{}",
            aligned(&Vec::from_iter([heading].into_iter().chain(rows)))
        )
    }
}

pub(super) fn subject() -> Subject {
    let mut module = exported_module!(api);
    module.set_iterable::<ScriptProfile>();
    Subject::new("Fits and profiles", module)
        .object::<api::Profile>()
        .table(|it: &ScriptProfile| csv_of_nested(&it.rows()))
        .property("chi2", |it: &ScriptProfile| it.chi2_above(0.0))
        .property("delta", |it: &ScriptProfile| it.chi2_above(it.least()))
        .property("values", |it: &ScriptProfile| {
            Map::from_iter(
                it.0.sweeps.iter().map(|own| (own.name.as_str().into(), own.values.clone().to_script())),
            )
        })
        .property("models", |it: &ScriptProfile| {
            it.nested(
                it.0.nodes
                    .iter()
                    .map(|own| own.as_ref().map(|own| own.model.clone().into_script()).to_script()),
            )
        })
        .property("best", |it: &ScriptProfile| it.0.best().map(|own| own.model.clone().into_script()))
}

#[export_module]
mod api {
    /// The least `chi2` at each of the `values` of one parameter, as an array; for two, as an array for each value of
    /// the first. Indexing and looping give the same. `delta` is counted from the least of all, and `models` are the
    /// fits, of which `best` is the best. `plot` draws it.
    ///
    /// ```rhai
    /// simulate(kains_model()).profile(kains_model(), "tE", [24, 27, 30]).delta
    /// ```
    pub type Profile = ScriptProfile;

    /// The modes of the posterior that a model of any family leads to, with no search. It also starts from an array of
    /// models, or from an earlier fit. A binary lens gives `Solutions`, and any other family `Modes`.
    ///
    /// - `fix`: an array of names, or a map of values. `free`: an array of names. Whatever the model has is free,
    ///   but for `limb` and a point source behind a single lens. Naming `piEN`, `piEE`, `dd_dt` or `dalpha_dt` adds
    ///   that effect, and its other parameter stays 0 unless it is freed too.
    /// - `likelihood`: see `Likelihood`. `prior`, `sampler`, `seed`, `limb` and `folder` are as in `search`, and
    ///   `margin`, `chains` and `budget` as in `refine`. `chains: 0` gives least squares alone.
    /// - `nearby` (true): also start from copies of a binary whose crossings are moved a little, since printed
    ///   digits often miss a crossing.
    /// - `fluxes`: a map of `source` and `blend`, or `source_magnitude` and `blend_magnitude`, for all datasets in
    ///   magnitudes; or of such a map for each dataset that it names. A number fixes one, [value, error] is a
    ///   Gaussian, and `#{ min: 0 }` or `max` a bound. A dataset's `colour: #{ minus: "I", value: [1.9, 0.05] }` is
    ///   its source's magnitude less that in another.
    /// - `constraint`: a closure from a map of all parameters, and perhaps one of each dataset's fluxes, to an ln
    ///   density. Like the fluxes' Gaussians, it counts in chi2.
    ///
    /// ```rhai
    /// let event = simulate(kains_model());
    /// let fit = event.fit(kains_model(), #{ fix: ["rho"], free: ["dalpha_dt"], fluxes: #{ blend: #{ min: 0 } } });
    /// fit[0].posterior.tE
    /// ```
    #[rhai_fn(name = "fit", return_raw)]
    pub fn fit_with(
        context: NativeCallContext,
        event: ScriptEvent,
        model: Dynamic,
        options: Map,
    ) -> Fallible<Dynamic> {
        let keys = [
            &terms::KEYS[..],
            &["prior", "sampler", "seed", "limb", "folder", "margin", "chains", "budget", "nearby"],
        ]
        .concat();
        let (options, models, usual) =
            (Options::new("fit", options, &keys)?, models_in(&model)?, Refinement::default());
        let first = models.first().ok_or("`fit` needs a model to start from")?;
        warn_if_far(&event, first);
        let mut terms = terms_in(&context, &event, &options)?;
        let starts = freedom_in(first, &options)?.apply(&models, &event, &mut terms).or_fail()?;
        // The Galactic prior is one on tE.
        let has_prior = options.raw("prior").is_some() || first.parameters().contains_key("tE");
        let commission = Commission {
            prior: if has_prior { prior_in(&context, &event, &options)? } else { Prior::new(Factor::Flat) },
            terms,
            sampler: sampler_in(&options)?.unwrap_or_default(),
            seed: options.or("seed", 1)?,
            refinement: Refinement {
                margin: options.or("margin", usual.margin)?,
                chains: options.or("chains", usual.chains)?,
                budget: options.or("budget", usual.budget)?,
                ..usual
            },
        };
        match starts {
            Starts::Binary(starts) => fit_binary(&event, starts, commission, &options).map(Dynamic::from),
            Starts::Custom(_) if options.raw("folder").is_some() => {
                Err("only a binary lens is stored in a `folder`; `save` the modes or their samples".into())
            }
            Starts::Custom(_) if options.raw("limb").is_some() => {
                Err("`limb` is an option for a binary lens; set each dataset's `limb` instead".into())
            }
            Starts::Custom(starts) => {
                carry_out("fit", |control| CustomFit::new(&event, &starts, commission, control))
                    .map(|fit| Dynamic::from(ScriptModes(fit.into())))
            }
        }
    }

    #[rhai_fn(return_raw)]
    pub fn fit(context: NativeCallContext, event: ScriptEvent, model: Dynamic) -> Fallible<Dynamic> {
        fit_with(context, event, model, Map::new())
    }

    /// The least chi2 at each of a parameter's rising values, with the rest free. For two, give an array of their names
    /// and an array of their values. It follows the minimum next to the model from node to node, and looks for no
    /// other. The options are `fix`, `free`, `likelihood`, `fluxes` and `constraint`, as in `fit`.
    ///
    /// ```rhai
    /// let event = simulate(kains_model());
    /// print(event.profile(kains_model(), "rho", [1e-4, 1e-3, 1e-2]));
    /// event.profile(kains_model(), ["d", "q"], [linspace(1.15, 1.3, 5), geomspace(0.05, 0.12, 5)]).plot();
    /// ```
    #[rhai_fn(name = "profile", return_raw)]
    pub fn profile_with(
        context: NativeCallContext,
        event: ScriptEvent,
        model: Dynamic,
        names: Dynamic,
        values: Array,
        options: Map,
    ) -> Fallible<ScriptProfile> {
        let (options, model) =
            (Options::new("profile", options, &terms::KEYS)?, AnyModel::of("model", &model)?);
        warn_if_far(&event, &model);
        let (names, values): (Vec<String>, Vec<Vec<f64>>) = match names.is_string() {
            true => (vec![names.to_string()], vec![argument("values", values)?]),
            false => (argument("names", names)?, argument("values", values)?),
        };
        if names.len() != values.len() {
            return Err(
                format!("there are {} names and {} arrays of values", names.len(), values.len()).into()
            );
        }
        names.iter().try_for_each(|name| check_parameter(&model, name))?;
        let sweep = |(name, values): (String, Vec<f64>)| Sweep {
            values: values.into_iter().map(|own| taken_in(&name, own)).collect(),
            name,
        };
        let (freedom, terms) = (freedom_in(&model, &options)?, terms_in(&context, &event, &options)?);
        let sweeps = names.into_iter().zip(values).map(sweep).collect();
        carry_out("profile", |control| {
            crate::compare::Profile::new(&event, &model, sweeps, &freedom, terms, control)
        })
        .map(|own| ScriptProfile(own.into()))
    }

    #[rhai_fn(return_raw)]
    pub fn profile(
        context: NativeCallContext,
        event: ScriptEvent,
        model: Dynamic,
        names: Dynamic,
        values: Array,
    ) -> Fallible<ScriptProfile> {
        profile_with(context, event, model, names, values, Map::new())
    }

    #[rhai_fn(index_get, pure, return_raw)]
    pub fn at(profile: &mut ScriptProfile, index: i64) -> Fallible<Dynamic> {
        let mut all = profile.chi2_above(0.0);
        Ok(all.swap_remove(place_among("value", index, all.len())?))
    }

    /// How many values the first parameter has.
    ///
    /// ```rhai
    /// simulate(kains_model()).profile(kains_model(), "tE", [24, 30]).len()
    /// ```
    pub fn len(profile: ScriptProfile) -> Dynamic {
        profile.0.sweeps[0].values.len().to_script()
    }
}
