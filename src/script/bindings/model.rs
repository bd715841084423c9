//! Models, in standard and crossing parameters.

use std::fmt;

use serde::{Deserialize, Serialize, Serializer};

use super::boxes::ScriptBox;
use super::custom_model::viewpoint;
use super::lens::ScriptLens;
use super::model_fields::{binary_source_from, fields_of, model_from, single_lens_from, values_of};
use super::prelude::*;
use super::solutions::best_in;
use super::units::{at_each_time, taken_in};
use crate::lens::{LensError, Position};
use crate::model::{self, BY_BAND, LAWS, MotionParameter, Trajectory, stem_of};
use crate::photometry::shortened;
use crate::script::values::{serialized, type_name};
use crate::search::SingleFit;

/// Clones share the lens's caustics.
#[derive(Clone, Deserialize)]
#[serde(try_from = "serde_json::Value")]
pub struct ScriptModel(pub model::Model);

impl Serialize for ScriptModel {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        fields_of(&self.0).serialize(serializer)
    }
}

impl TryFrom<serde_json::Value> for ScriptModel {
    type Error = Box<EvalAltResult>;

    fn try_from(fields: serde_json::Value) -> Fallible<Self> {
        model_from(argument("model", serialized(fields))?).map(Self)
    }
}

impl fmt::Display for ScriptModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// From a model, or from what has one. Of several solutions, the best.
pub(super) fn model_in(name: &str, value: &Dynamic) -> Fallible<model::Model> {
    if let Some(ScriptModel(model)) = read(value) {
        Ok(model)
    } else if let Some(SingleFit { model, .. }) = read(value) {
        Ok(model)
    } else if let Some(result) = read::<ScriptBox>(value) {
        result.model()
    } else {
        let wrong = || format!("`{name}` must be a model, a box or a solution, not {}", type_name(value));
        Ok(best_in(value).ok_or_else(wrong)?.model.clone())
    }
}

pub(super) fn script_model(model: &model::Model) -> Dynamic {
    Dynamic::from(ScriptModel(model.clone()))
}

pub(super) fn parameters_of(model: &model::Model) -> Map {
    serialized(fields_of(model)).cast()
}

/// A motion that the model lacks reads 0.
fn value_of(model: &model::Model, name: &str) -> Option<f64> {
    model.get(name).or_else(|| match name {
        "alpha_deg" => model.get("alpha").map(f64::to_degrees),
        "t_ref" => Some(model.t_ref()),
        _ => MotionParameter::named(name).map(|_| 0.0),
    })
}

fn set_value(model: &mut model::Model, name: &str, value: Dynamic) -> Fallible<()> {
    if model.formula().is_some() && name != "alpha_deg" {
        return model.set(name, taken_in(name, argument(name, value)?)).or_fail();
    }
    let given = values_of(name, &value)?;
    if !BY_BAND.contains(&name) {
        return given.iter().try_for_each(|(name, value)| model.set(name, *value)).or_fail();
    }
    // The bands themselves may change.
    let mut values = model.values();
    values.retain(|(other, _)| stem_of(other) != name);
    let mut changed = model::Model::from_values(&[values, given].concat(), model.coordinates()).or_fail()?;
    changed.optics = model.optics.clone();
    *model = changed;
    Ok(())
}

/// Each law with its parameters, for the docs.
pub(super) fn motions_text() -> String {
    let of_law = |law: &&dyn model::Law| {
        let names = Vec::from_iter(law.parameters().iter().map(|parameter| format!("`{}`", parameter.name)));
        format!("{} has {}", law.name(), names.join(", "))
    };
    format!("Of the motions, {}.", Vec::from_iter(LAWS.iter().map(of_law)).join("; "))
}

fn refuse_formula(model: &model::Model) -> Fallible<()> {
    model.formula().map_or(Ok(()), |_| Err(format!("a {} has no path of a source", model.name()).into()))
}

/// The options `along` and `across`, as one shift for each of `count` times.
fn shifts(options: &Options, count: usize) -> Fallible<Vec<Position>> {
    let [along, across] = ["along", "across"].map(|key| match options.or(key, vec![0.0; count])? {
        own if own.len() == count => Ok(own),
        own => Fallible::Err(format!("there are {count} times and {} values of `{key}`", own.len()).into()),
    });
    Ok(along?.into_iter().zip(across?).map(|(along, across)| Position::new(along, across)).collect())
}

pub(super) fn subject() -> Subject {
    let subject = Subject::new("Models", exported_module!(api))
        .portable::<api::Model>()
        .portable_if::<api::Model>(|value| {
            read::<ScriptModel>(value).is_some_and(|it| it.0.formula().is_none())
        })
        .remark::<api::Model>(&motions_text())
        .property("kind", |it: &ScriptModel| serialized(it.0.kind()))
        .property("name", |it: &ScriptModel| it.0.name())
        .property("lens", |it: &ScriptModel| it.0.lens().cloned().map(ScriptLens).map(Dynamic::from));
    model::Model::names().into_iter().chain(["alpha_deg"]).fold(subject, |subject, name| {
        let subject = subject.property(name, move |it: &ScriptModel| value_of(&it.0, name));
        match name {
            "t_ref" => subject,
            _ => subject.setter(name, move |it: &mut ScriptModel, value| set_value(&mut it.0, name, value)),
        }
    })
}

#[export_module]
mod api {
    /// A light curve of any `kind`: "single_lens", "binary_lens", "binary_source", "binary_lens_and_source" or "custom".
    /// Its `name` adds any motions. Each parameter is read and set by its name, as a property or an index: `t0`, `u0`,
    /// `tE`, `rho`, `limb` and `tolerance`; `d`, `q` and `alpha` or `alpha_deg` of a binary `lens`; `d2`, `q2` and `psi` of
    /// a third mass; and `t0_2`, `u0_2`, `rho_2`, `limb_2` and `flux_ratio` of a second source. What the model lacks
    /// reads (), but for a motion's parameters, which read 0. They hold at `t_ref`.
    ///
    /// Where bands differ, `m["limb V"]` is the value of one, and `m.limb` reads that of I or else of the first. Changing
    /// anything but `d` and `q` keeps the traced caustics.
    ///
    /// ```rhai
    /// let m = kains_model();
    /// m.u0 += 0.001;
    /// m.limb = #{ I: 0.5, V: 0.7 };
    /// m
    /// ```
    pub type Model = ScriptModel;

    /// A model, whose kind follows from its parameters.
    ///
    /// - A single lens: `t0`, `u0`, `tE` and `rho` (0).
    /// - A binary lens adds `d`, `q`, and `alpha` (radians) or `alpha_deg`, as in VBMicrolensing. Or it has `d`, `q` and
    ///   the crossing parameters: the abscissae `s_in` and `s_out` on a `caustic` ("central"), the times `t_in` and
    ///   `t_out`, and `dt_cc` (0), which is half the duration of the exit.
    /// - A second source adds `t0_2`, `u0_2`, `rho_2` (0), and `flux_ratio`, its flux over the first's.
    /// - `limb` (0) is the linear limb darkening, and `limb_2` the second source's if it differs. They and `flux_ratio`
    ///   are each a number, or a map by band. `tolerance` (1e-3) is on the magnification.
    /// - The parameters of a motion add it; `Model` lists them. `piEN` and `piEE` add annual parallax, and need
    ///   `coordinates`. `dd_dt` and `dalpha_dt`, per year, turn the lens at steady rates; with `dz_dt`, the rate along
    ///   the line of sight, its orbit is a circle. All motions are reckoned from `t_ref` (t0).
    ///
    /// Here and everywhere, a time is HJD - 2450000 or a full Julian date.
    ///
    /// ```rhai
    /// print(model(#{ d: 1.12, q: 0.004, t0: 2848.07, u0: 0.134, tE: 61.3, alpha: 0.766, rho: 1e-3 }));
    /// print(model(#{ d: 1.237, q: 0.059, s_in: 1.273, s_out: 0.706, t_in: 5500.394, t_out: 5507.342, dt_cc: 0.092 }));
    /// print(model(#{ t0: 9500, u0: 0.01, tE: 29.4, rho: 0.02, limb: #{ I: 0.53, V: 0.68 } }));
    /// ```
    #[rhai_fn(return_raw)]
    pub fn model(parameters: Map) -> Fallible<ScriptModel> {
        model_from(parameters).map(ScriptModel)
    }

    /// The model behind the synthetic event of Kains et al. (2012), from their Table 1.
    ///
    /// ```rhai
    /// kains_model()
    /// ```
    #[rhai_fn(return_raw)]
    pub fn kains_model() -> Fallible<ScriptModel> {
        model::kains_table_1().map(ScriptModel).or_fail()
    }

    /// As `model`, for one mass and one source: `t0`, `u0`, `tE` and `rho` (0), which may be up to 100.
    ///
    /// ```rhai
    /// single_lens(#{ t0: 5503.6, u0: 0.1, tE: 27.2 })
    /// ```
    #[rhai_fn(return_raw)]
    pub fn single_lens(parameters: Map) -> Fallible<ScriptModel> {
        single_lens_from(parameters).map(ScriptModel)
    }

    /// As `model`, for two sources behind one mass: `t0`, `u0`, `tE` and `rho` (0) of the first; `t0_2`, `u0_2` and
    /// `rho_2` (0) of the second; and `flux_ratio`, the second's flux over the first's, as a number or a map by band.
    ///
    /// ```rhai
    /// binary_source(#{ t0: 5503, u0: 0.2, tE: 25, t0_2: 5507, u0_2: 0.01, flux_ratio: #{ I: 0.05, V: 0.03 } })
    /// ```
    #[rhai_fn(return_raw)]
    pub fn binary_source(parameters: Map) -> Fallible<ScriptModel> {
        binary_source_from(parameters).map(ScriptModel)
    }

    #[rhai_fn(index_get, pure, return_raw)]
    pub fn get(model: &mut ScriptModel, name: &str) -> Fallible<f64> {
        value_of(&model.0, name).ok_or_else(|| no_parameter(&model.0, "Model", name))
    }

    #[rhai_fn(index_set, return_raw)]
    pub fn set(model: &mut ScriptModel, name: &str, value: Dynamic) -> Fallible<()> {
        match value_of(&model.0, name) {
            Some(_) if name != "t_ref" || model.0.formula().is_some() => set_value(&mut model.0, name, value),
            _ => Err(no_parameter(&model.0, "Model", name)),
        }
    }

    /// The magnification at a time, or at each of an array of times. Times in order are fastest. The options `along`
    /// and `across` are arrays that are added to (t - t0) / tE and to u0, for a source with a motion of its own.
    /// It is seen from the Earth's centre; but within the closure of a `custom_model`, as the dataset at hand sees it.
    ///
    /// ```rhai
    /// kains_model().magnification([5500, 5503.6])
    /// ```
    #[rhai_fn(return_raw)]
    pub fn magnification(model: ScriptModel, times: Dynamic) -> Fallible<Dynamic> {
        at_each_time(times, |times| model.0.magnifications_from(&viewpoint(), times).or_fail())
    }

    #[rhai_fn(name = "magnification", return_raw)]
    pub fn shifted_magnification(model: ScriptModel, times: Dynamic, options: Map) -> Fallible<Dynamic> {
        let options = Options::new("magnification", options, &["along", "across"])?;
        refuse_formula(&model.0)?;
        at_each_time(times, |times| {
            model.0.shifted_magnifications(&viewpoint(), times, &shifts(&options, times.len())?).or_fail()
        })
    }

    /// Where the source is at a time, as a map of `x` and `y` in the frame of the lens.
    ///
    /// ```rhai
    /// kains_model().position(5500)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn position(model: ScriptModel, time: f64) -> Fallible<Map> {
        refuse_formula(&model.0)?;
        let at = model.0.position(LensError::check("time", shortened(time), Trajectory::TIMES).or_fail()?);
        Ok(map_of([("x", at.re.into()), ("y", at.im.into())]))
    }

    /// The crossing parameters of each entry with the exit that follows it, as maps that `model` takes. Any
    /// motions are left out.
    ///
    /// ```rhai
    /// let crossing = kains_model().crossings()[0];
    /// crossing.t_out += 0.5;
    /// model(crossing)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn crossings(model: ScriptModel) -> Fallible<Array> {
        let lens = map_of(["d", "q"].map(|name| (name, model.0.get(name).to_script())));
        let with_lens =
            |crossing| serialized(crossing).cast::<Map>().into_iter().chain(lens.clone()).collect::<Map>();
        Ok(array_of(model.0.crossings().or_fail()?.into_iter().map(with_lens)))
    }

    /// Each fold that the straight trajectory crosses, in order: maps of `time`, `half_duration`, `caustic`, `s`
    /// and `is_entry`.
    ///
    /// ```rhai
    /// kains_model().fold_crossings()
    /// ```
    #[rhai_fn(return_raw)]
    pub fn fold_crossings(model: ScriptModel) -> Fallible<Array> {
        Ok(model.0.fold_crossings().or_fail()?.into_iter().map(serialized).collect())
    }

    /// The standard parameters, as a map that `model` takes; or those of a `custom_model`.
    ///
    /// ```rhai
    /// model(kains_model().parameters() + #{ dalpha_dt: 0.5 })
    /// ```
    pub fn parameters(model: ScriptModel) -> Map {
        parameters_of(&model.0)
    }

    /// The reflection in the lens's axis, which has the same light curve unless there is parallax.
    ///
    /// ```rhai
    /// kains_model().mirrored().u0
    /// ```
    pub fn mirrored(model: ScriptModel) -> ScriptModel {
        ScriptModel(model.0.mirrored())
    }
}
