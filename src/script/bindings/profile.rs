//! Profiles of chi2.

use super::control::carry_out;
use super::event::ScriptEvent;
use super::model::{model_in, script_model};
use super::prelude::*;
use super::terms::{self, check_parameter, request_in, terms_in};
use super::text::aligned;
use super::units::{taken_in, warn_if_far};
use crate::model::exactly;
use crate::script::values::csv_of_nested;
use crate::solution::{Least, Profile, Sweep};
use serde::{Serialize, Serializer};
use std::fmt;
use std::sync::Arc;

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
            if let Some(Least { model, chi2 }) = node {
                row.extend([("chi2".into(), (*chi2).into()), ("delta".into(), (chi2 - self.least()).into())]);
                for (name, value) in model.values() {
                    row.entry(name).or_insert(value.into());
                }
            }
            row
        };
        self.0.places().zip(&self.0.nodes).map(row).collect()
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
    Subject::new("Profiles", module)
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
                    .map(|node| node.as_ref().map(|least| script_model(&least.model)).to_script()),
            )
        })
        .property("best", |it: &ScriptProfile| it.0.best().map(|least| script_model(&least.model)))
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

    /// The least chi2 at each of a parameter's rising values, with the rest free. For two, give an array of their names
    /// and an array of their values. It follows the minima about the model from node to node, and looks for no
    /// others. The options are `fix`, `free`, `likelihood`, `fluxes` and `constraint`, as in `fit`.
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
        let (options, model) = (Options::new("profile", options, &terms::KEYS)?, model_in("model", &model)?);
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
        let (request, terms) = (request_in(&model, &options)?, terms_in(&context, &event, &options)?);
        let sweeps = names.into_iter().zip(values).map(sweep).collect();
        carry_out("profile", |control| {
            crate::solution::Profile::new(&event, &model, sweeps, &request, terms, control)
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
