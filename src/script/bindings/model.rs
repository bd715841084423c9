//! Models, in standard and crossing parameters.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::lens::ScriptLens;
use super::model_fields::{Flat, model_from, t_ref};
use super::prelude::*;
use super::units::{at_each_time, taken_in};
use crate::lens::{LensError, Position};
use crate::model::{self, LightCurve, ModelError, Trajectory};
use crate::photometry::shortened;
use crate::script::values::serialized;

/// Clones share the lens's caustics.
#[derive(Clone, Serialize, Deserialize)]
#[serde(into = "Flat", try_from = "Flat")]
pub struct ScriptModel(pub model::Model);

impl From<ScriptModel> for Flat {
    fn from(model: ScriptModel) -> Self {
        Self::of(&model.0)
    }
}

impl TryFrom<Flat> for ScriptModel {
    type Error = ModelError;

    fn try_from(flat: Flat) -> Result<Self, ModelError> {
        flat.model().map(Self)
    }
}

impl fmt::Display for ScriptModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

const FIELDS: [&str; 11] =
    ["t0", "u0", "tE", "alpha", "rho", "limb", "tolerance", "piEN", "piEE", "dd_dt", "dalpha_dt"];

fn set(model: &mut ScriptModel, name: &str, value: Dynamic) -> Fallible<()> {
    model.0.set(name, taken_in(name, argument(name, value)?)).or_fail()
}

fn with_field(subject: Subject, name: &'static str) -> Subject {
    subject
        .property(name, move |it: &ScriptModel| it.0.clone().field(name).map_or(0.0, |value| *value))
        .setter(name, move |it, value| set(it, name, value))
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
        .property("lens", |it: &ScriptModel| Dynamic::from(ScriptLens(it.0.lens.clone())))
        .property("t_ref", |it: &ScriptModel| t_ref(&it.0))
        .property("d", |it: &ScriptModel| it.0.lens.d())
        .setter("d", |it, value| set(it, "d", value))
        .property("q", |it: &ScriptModel| it.0.lens.q())
        .setter("q", |it, value| set(it, "q", value))
        .property("alpha_deg", |it: &ScriptModel| it.0.trajectory.alpha.to_degrees())
        .setter("alpha_deg", |it: &mut ScriptModel, value| {
            it.0.set("alpha", argument::<f64>("alpha_deg", value)?.to_radians()).or_fail()
        })
        .portable::<api::SingleLens>()
        .property("t0", |it: &model::SingleLens| it.t0)
        .property("u0", |it: &model::SingleLens| it.u0)
        .property("tE", |it: &model::SingleLens| it.t_e)
        .property("rho", |it: &model::SingleLens| it.rho);
    FIELDS.into_iter().fold(subject, with_field)
}

#[export_module]
mod api {
    /// A binary `lens` and a source's path. `d`, `q`, `t0`, `u0`, `tE`, `alpha` or `alpha_deg`, `rho`, `limb` and
    /// `tolerance` can be read and set. So can `piEN`, `piEE`, `dd_dt` and `dalpha_dt`, which hold at `t_ref`, if the
    /// model was made with them; otherwise they read 0. Changing anything but `d` and `q` keeps the traced caustics.
    ///
    /// ```rhai
    /// let m = kains_model();
    /// m.u0 += 0.001;
    /// m
    /// ```
    pub type Model = ScriptModel;

    /// A single lens and a source's path, with `t0`, `u0`, `tE` and `rho`. Events take it wherever they take a model.
    ///
    /// ```rhai
    /// simulate(kains_model()).chi2(single_lens(#{ t0: 5503.6, u0: 0.1, tE: 27.2 }))
    /// ```
    pub type SingleLens = model::SingleLens;

    /// A model from `d`, `q` and one of two sets of parameters.
    ///
    /// - Standard: `t0`, `u0`, `tE`, `alpha` (radians) or `alpha_deg`, and `rho` (0), as in VBMicrolensing.
    /// - Crossing: the abscissae `s_in` and `s_out` on a `caustic` ("central"), the times `t_in` and `t_out`, and
    ///   `dt_cc` (0), which is half the duration of the exit.
    ///
    /// Either may have a `limb` darkening (0) and a `tolerance` on the magnification (1e-3). `piEN` and `piEE` add
    /// annual parallax, and need `coordinates`. `dd_dt` and `dalpha_dt`, per year, add orbital motion. Both effects
    /// are reckoned from `t_ref` (t0). Here and everywhere, a time is HJD - 2450000 or a full Julian date.
    ///
    /// ```rhai
    /// print(model(#{ d: 1.12, q: 0.004, t0: 2848.07, u0: 0.134, tE: 61.3, alpha: 0.766, rho: 1e-3 }));
    /// print(model(#{ d: 1.237, q: 0.059, s_in: 1.273, s_out: 0.706, t_in: 5500.394, t_out: 5507.342, dt_cc: 0.092 }));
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

    /// A single-lens model from `t0`, `u0`, `tE` and `rho` (0), which may be up to 100.
    ///
    /// ```rhai
    /// single_lens(#{ t0: 5503.6, u0: 0.1, tE: 27.2 })
    /// ```
    #[rhai_fn(return_raw)]
    pub fn single_lens(parameters: Map) -> Fallible<model::SingleLens> {
        let fields = Options::new("single_lens", parameters, &["t0", "u0", "tE", "rho"])?;
        let (t0, u0, t_e, rho) =
            (fields.require("t0")?, fields.require("u0")?, fields.require("tE")?, fields.or("rho", 0.0)?);
        let single = model::SingleLens { t0: taken_in("t0", t0), u0, t_e, rho };
        single.check().map(|()| single).or_fail()
    }

    /// The magnification at a time, or at each of an array of times. Times in order are fastest. The options `along`
    /// and `across` are arrays that are added to (t - t0) / tE and to u0, for a source with a motion of its own.
    ///
    /// ```rhai
    /// kains_model().magnification([5500, 5503.6])
    /// ```
    #[rhai_fn(return_raw)]
    pub fn magnification(model: ScriptModel, times: Dynamic) -> Fallible<Dynamic> {
        at_each_time(times, |times| model.0.magnifications(times).or_fail())
    }

    #[rhai_fn(name = "magnification", return_raw)]
    pub fn shifted_magnification(model: ScriptModel, times: Dynamic, options: Map) -> Fallible<Dynamic> {
        let options = Options::new("magnification", options, &["along", "across"])?;
        at_each_time(times, |times| {
            model.0.shifted_magnifications(times, &shifts(&options, times.len())?).or_fail()
        })
    }

    /// The magnification at a time, or at each of an array of times. It takes `along` and `across`, as for a binary.
    ///
    /// ```rhai
    /// single_lens(#{ t0: 0, u0: 0.1, tE: 20 }).magnification([0, 20])
    /// ```
    #[rhai_fn(name = "magnification", return_raw)]
    pub fn single_magnification(single: model::SingleLens, times: Dynamic) -> Fallible<Dynamic> {
        at_each_time(times, |times| single.light_curve(times, &|_| None).or_fail())
    }

    #[rhai_fn(name = "magnification", return_raw)]
    pub fn shifted_single_magnification(
        single: model::SingleLens,
        times: Dynamic,
        options: Map,
    ) -> Fallible<Dynamic> {
        let options = Options::new("magnification", options, &["along", "across"])?;
        at_each_time(times, |times| {
            let shifts = shifts(&options, times.len())?;
            single.shifted(times, |index| shifts[index], &|_| None).or_fail()
        })
    }

    /// The parameters, as a map that `single_lens` takes.
    ///
    /// ```rhai
    /// single_lens(#{ t0: 0, u0: 0.1, tE: 20 }).parameters()
    /// ```
    #[rhai_fn(name = "parameters")]
    pub fn single_parameters(single: model::SingleLens) -> Map {
        serialized(single).cast()
    }

    /// Where the source is at a time, as a map of `x` and `y` in the frame of the lens.
    ///
    /// ```rhai
    /// kains_model().position(5500)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn position(model: ScriptModel, time: f64) -> Fallible<Map> {
        let at = model.0.position(LensError::check("time", shortened(time), Trajectory::TIMES).or_fail()?);
        Ok(map_of([("x", at.re.into()), ("y", at.im.into())]))
    }

    /// The crossing parameters of each entry with the exit that follows it, as maps that `model` takes. Parallax
    /// and orbital motion are left out.
    ///
    /// ```rhai
    /// let crossing = kains_model().crossings()[0];
    /// crossing.t_out += 0.5;
    /// model(crossing)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn crossings(model: ScriptModel) -> Fallible<Array> {
        let lens = map_of([("d", model.0.lens.d().into()), ("q", model.0.lens.q().into())]);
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

    /// The standard parameters, as a map that `model` takes.
    ///
    /// ```rhai
    /// model(kains_model().parameters() + #{ dalpha_dt: 0.5 })
    /// ```
    pub fn parameters(model: ScriptModel) -> Map {
        serialized(model).cast()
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
