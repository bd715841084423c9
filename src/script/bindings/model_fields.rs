//! A model as one flat list of parameters, which is how scripts write, read and export it.

use serde::{Deserialize, Serialize};

use super::event::coordinates;
use super::prelude::*;
use super::units::taken_in;
use crate::lens::{CausticKind, Lens};
use crate::model::{Crossing, Model, ModelError, Orbit, Parallax, Trajectory};
use crate::photometry::Coordinates;

const STANDARD: [&str; 6] = ["t0", "u0", "tE", "alpha", "alpha_deg", "rho"];
const CROSSING: [&str; 6] = ["caustic", "s_in", "s_out", "t_in", "t_out", "dt_cc"];
const COMMON: [&str; 10] =
    ["d", "q", "limb", "tolerance", "piEN", "piEE", "coordinates", "dd_dt", "dalpha_dt", "t_ref"];

fn geometry(fields: &Options) -> Fallible<Model> {
    let lens = Lens::new(fields.require("d")?, fields.require("q")?).or_fail()?;
    let require = |key| fields.require(key).map(|value| taken_in(key, value));
    let given = |keys: &[&'static str]| keys.iter().copied().find(|key| fields.raw(key).is_some());
    match (given(&STANDARD), given(&CROSSING)) {
        (Some(standard), Some(crossing)) => {
            Err(format!("`{standard}` is a standard parameter and `{crossing}` a crossing one; give one set")
                .into())
        }
        (None, Some(_)) => {
            let [s_in, s_out, t_in, t_out] = ["s_in", "s_out", "t_in", "t_out"].map(require);
            let (caustic, dt_cc) =
                (fields.parse("caustic")?.unwrap_or(CausticKind::Central), fields.or("dt_cc", 0.0)?);
            let crossing =
                Crossing { caustic, s_in: s_in?, s_out: s_out?, t_in: t_in?, t_out: t_out?, dt_cc };
            Model::from_crossing(lens, &crossing).or_fail()
        }
        (_, None) => {
            let [t0, u0, t_e] = ["t0", "u0", "tE"].map(require);
            let alpha = match fields.get::<f64>("alpha_deg")? {
                Some(_) if fields.raw("alpha").is_some() => {
                    return Err("give `alpha` or `alpha_deg`, not both".into());
                }
                degrees => degrees.map_or_else(|| require("alpha"), |degrees| Ok(degrees.to_radians())),
            };
            Model::new(
                lens,
                Trajectory { t0: t0?, u0: u0?, t_e: t_e?, alpha: alpha?, rho: fields.or("rho", 0.0)? },
            )
            .or_fail()
        }
    }
}

pub(in crate::script) fn model_from(fields: Map) -> Fallible<Model> {
    if fields.contains_key("s") {
        return Err("the separation is called `d`, not `s`".into());
    }
    let keys = [&COMMON[..2], &STANDARD, &CROSSING, &COMMON[2..]].concat();
    let fields = Options::new("model", fields, &keys)?;
    let mut model = geometry(&fields)?;
    model.limb = fields.or("limb", model.limb)?;
    model.tolerance = fields.or("tolerance", model.tolerance)?;
    let t_ref = taken_in("t_ref", fields.or("t_ref", model.trajectory.t0)?);
    if fields.raw("piEN").or(fields.raw("piEE")).is_some() {
        let coordinates =
            coordinates(fields.raw("coordinates").ok_or("parallax needs the key `coordinates`")?.clone())?;
        model.parallax = Some(Parallax {
            north: fields.or("piEN", 0.0)?,
            east: fields.or("piEE", 0.0)?,
            t_ref,
            coordinates,
        });
    }
    if fields.raw("dd_dt").or(fields.raw("dalpha_dt")).is_some() {
        model.orbit =
            Some(Orbit { dd_dt: fields.or("dd_dt", 0.0)?, dalpha_dt: fields.or("dalpha_dt", 0.0)?, t_ref });
    }
    model.check().map(|()| model).or_fail()
}

/// The keys that `model` takes.
#[derive(Serialize, Deserialize)]
pub(super) struct Flat {
    d: f64,
    q: f64,
    t0: f64,
    u0: f64,
    #[serde(rename = "tE")]
    t_e: f64,
    alpha: f64,
    rho: f64,
    limb: f64,
    tolerance: f64,
    #[serde(rename = "piEN", skip_serializing_if = "Option::is_none")]
    north: Option<f64>,
    #[serde(rename = "piEE", skip_serializing_if = "Option::is_none")]
    east: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    coordinates: Option<Coordinates>,
    #[serde(skip_serializing_if = "Option::is_none")]
    dd_dt: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    dalpha_dt: Option<f64>,
    /// Scripts make models whose two effects share it.
    #[serde(skip_serializing_if = "Option::is_none")]
    t_ref: Option<f64>,
}

pub(super) fn t_ref(model: &Model) -> Option<f64> {
    model.parallax.map(|it| it.t_ref).or(model.orbit.map(|it| it.t_ref))
}

impl Flat {
    pub fn of(model: &Model) -> Self {
        let Trajectory { t0, u0, t_e, alpha, rho } = model.trajectory;
        Self {
            d: model.lens.d(),
            q: model.lens.q(),
            t0,
            u0,
            t_e,
            alpha,
            rho,
            limb: model.limb,
            tolerance: model.tolerance,
            north: model.parallax.map(|it| it.north),
            east: model.parallax.map(|it| it.east),
            coordinates: model.parallax.map(|it| it.coordinates),
            dd_dt: model.orbit.map(|it| it.dd_dt),
            dalpha_dt: model.orbit.map(|it| it.dalpha_dt),
            t_ref: t_ref(model),
        }
    }

    pub fn model(self) -> Result<Model, ModelError> {
        let Self { t0, u0, t_e, alpha, rho, limb, tolerance, .. } = self;
        let t_ref = self.t_ref.unwrap_or(t0);
        let parallax =
            || Some(Parallax { north: self.north?, east: self.east?, t_ref, coordinates: self.coordinates? });
        let orbit =
            self.dd_dt.zip(self.dalpha_dt).map(|(dd_dt, dalpha_dt)| Orbit { dd_dt, dalpha_dt, t_ref });
        let straight = Model::new(Lens::new(self.d, self.q)?, Trajectory { t0, u0, t_e, alpha, rho })?;
        let model = Model { limb, tolerance, parallax: parallax(), orbit, ..straight };
        model.check().map(|()| model)
    }
}
