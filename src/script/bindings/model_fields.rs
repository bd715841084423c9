//! A model as one map of parameters, which is how scripts write, read and export it.

use serde::Serialize;
use serde_json::Value as Json;

use super::event::coordinates;
use super::prelude::*;
use super::units::taken_in;
use crate::lens::{CausticKind, Lens, Source};
use crate::model::{BY_BAND, ByBand, Crossing, Model, Mover, Trajectory, laws_for, stem_of};

const STANDARD: [&str; 6] = ["t0", "u0", "tE", "alpha", "alpha_deg", "rho"];
const CROSSING: [&str; 6] = ["caustic", "s_in", "s_out", "t_in", "t_out", "dt_cc"];
const OF_LENS: [&str; 7] = ["d", "q", "d2", "q2", "psi", "alpha", "alpha_deg"];

/// From a number, or from a map by band.
pub(super) fn by_band(name: &str, value: &Dynamic) -> Fallible<ByBand> {
    let Some(bands) = read::<Map>(value) else { return argument(name, value.clone()).map(ByBand::all) };
    let entry = |(band, value)| Ok((format!("{band}"), argument(&format!("{name} {band}"), value)?));
    let entries: Vec<_> = bands.into_iter().map(entry).collect::<Fallible<_>>()?;
    Ok(ByBand::each(entries)
        .ok_or_else(|| format!("`{name}` must be a number, or name at least one band"))?)
}

/// What a script gives for one name, as the model's own values.
pub(super) fn values_of(name: &str, value: &Dynamic) -> Fallible<Vec<(String, f64)>> {
    if BY_BAND.contains(&name) {
        let bands = by_band(name, value)?;
        let named = |(place, value): (usize, &f64)| (bands.name(name, place), *value);
        return Ok(bands.values().iter().enumerate().map(named).collect());
    }
    let value: f64 = argument(name, value.clone())?;
    Ok(vec![match name {
        "alpha_deg" => ("alpha".into(), value.to_radians()),
        _ => (name.into(), taken_in(name, value)),
    }])
}

/// None unless it is given in crossing parameters.
fn crossing_model(fields: &Options, given: &Map) -> Fallible<Option<Model>> {
    let first_of = |keys: [&'static str; 6]| keys.into_iter().find(|key| given.contains_key(*key));
    match (first_of(STANDARD), first_of(CROSSING)) {
        (_, None) => Ok(None),
        (Some(standard), Some(crossing)) => {
            Err(format!("`{standard}` is a standard parameter and `{crossing}` a crossing one; give one set")
                .into())
        }
        (None, Some(crossing)) if given.contains_key("d2") => {
            Err(format!("`{crossing}` is a crossing parameter, which only a lens of two masses has").into())
        }
        (None, Some(_)) => {
            let lens = Lens::new(fields.require("d")?, fields.require("q")?).or_fail()?;
            let [s_in, s_out, t_in, t_out] = ["s_in", "s_out", "t_in", "t_out"]
                .map(|key| fields.require(key).map(|value| taken_in(key, value)));
            let (caustic, dt_cc) =
                (fields.parse("caustic")?.unwrap_or(CausticKind::Central), fields.or("dt_cc", 0.0)?);
            let crossing =
                Crossing { caustic, s_in: s_in?, s_out: s_out?, t_in: t_in?, t_out: t_out?, dt_cc };
            Model::from_crossing(lens, &crossing).map(Some).or_fail()
        }
    }
}

/// `function` takes every key of a model but those `refused`, and needs the `required` ones beside t0, u0 and tE.
fn made_by(function: &str, mut given: Map, refused: &[&str], required: &[&str]) -> Fallible<Model> {
    let mut keys = [&Model::names()[..], &["alpha_deg", "coordinates"], &CROSSING].concat();
    keys.retain(|key| !refused.contains(key));
    given.retain(|_, value| !value.is_unit());
    let by_stem = given.iter().map(|(name, value)| (stem_of(name).into(), value.clone())).collect();
    let fields = Options::new(function, by_stem, &keys)?;
    if given.contains_key("alpha") && given.contains_key("alpha_deg") {
        return Err("give `alpha` or `alpha_deg`, not both".into());
    }
    let (crossing, mut values) = (crossing_model(&fields, &given)?, Vec::new());
    if let Some(Trajectory { t0, u0, t_e, alpha, rho }) = crossing.as_ref().map(|model| model.trajectory) {
        let path = [("t0", t0), ("u0", u0), ("tE", t_e), ("alpha", alpha), ("rho", rho)];
        values.extend(path.map(|(name, value)| (name.to_owned(), value)));
    } else {
        ["t0", "u0", "tE"]
            .iter()
            .chain(required)
            .try_for_each(|key| fields.require::<Dynamic>(key).map(drop))?;
    }
    for (name, value) in &given {
        if name != "coordinates" && !CROSSING.contains(&name.as_str()) {
            values.extend(values_of(name, value)?);
        }
    }
    let toward = fields.get("coordinates")?.map(coordinates).transpose()?;
    let laws = laws_for(given.keys().map(|name| name.as_str()));
    if let Some(law) = laws.iter().find(|law| law.mover() == Mover::Observer && toward.is_none()) {
        return Err(format!("{} needs the key `coordinates`", law.name()).into());
    }
    let mut model = Model::from_values(&values, toward).or_fail()?;
    // That lens has its caustics traced.
    model.optics = crossing.map_or(model.optics, |crossing| crossing.optics);
    Ok(model)
}

pub(in crate::script) fn model_from(fields: Map) -> Fallible<Model> {
    if fields.contains_key("s") {
        return Err("the separation is called `d`, not `s`".into());
    }
    made_by("model", fields, &[], &[])
}

pub(super) fn single_lens_from(fields: Map) -> Fallible<Model> {
    let of_second_source = ["t0_2", "u0_2", "rho_2", "limb_2", "flux_ratio"];
    made_by("single_lens", fields, &[&OF_LENS[..], &CROSSING, &of_second_source].concat(), &[])
}

pub(super) fn binary_source_from(fields: Map) -> Fallible<Model> {
    made_by("binary_source", fields, &[&OF_LENS[..], &CROSSING].concat(), &["t0_2", "u0_2", "flux_ratio"])
}

/// The keys that `model` takes, in the order of a paper's table. Behind one mass, settings that are as usual are left out.
pub(super) fn fields_of(model: &Model) -> impl Serialize + use<> {
    let usual = [("limb", 0.0), ("tolerance", Source::DEFAULT_TOLERANCE)];
    let is_one_mass = model.lens().is_none() && model.formula().is_none();
    let mut fields = serde_json::Map::new();
    for (name, value) in model.values() {
        match name.split_once(' ').filter(|_| model.formula().is_none()) {
            Some((stem, band)) => fields.entry(stem).or_insert(Json::Null)[band] = value.into(),
            None if is_one_mass && usual.contains(&(&name, value)) => {}
            None => _ = fields.insert(name, value.into()),
        }
    }
    fields.extend(model.coordinates().map(|toward| ("coordinates".into(), serde_json::json!(toward))));
    fields
}
