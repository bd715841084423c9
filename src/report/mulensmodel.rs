//! A model in the conventions of MulensModel, version 3.

use serde_json::{Map, Value, json};

use super::exports::sexagesimal;
use crate::model::{Model, Mover, Trajectory};
use crate::photometry::JD_OF_ZERO;

/// For `MulensModel.Model(parameters, coords=coords)`. It has no third mass.
pub(super) fn converted(model: &Model) -> Option<Value> {
    model.third().is_none().then(|| entry(model))
}

fn entry(model: &Model) -> Value {
    let (mut parameters, sources) = (Map::new(), model.sources());
    let mut put = |name: &str, value: f64| parameters.insert(name.into(), value.into());
    for (number, source) in (1..).zip(&sources) {
        let Trajectory { t0, u0, rho, .. } = source.trajectory;
        let end = if sources.len() > 1 { format!("_{number}") } else { String::new() };
        put(&format!("t_0{end}"), t0 + JD_OF_ZERO);
        put(&format!("u_0{end}"), u0);
        if rho > 0.0 {
            put(&format!("rho{end}"), rho);
        }
    }
    put("t_E", model.trajectory.t_e);
    if let Some(lens) = model.lens() {
        put("s", lens.d());
        put("q", lens.q());
        put("alpha", model.trajectory.alpha.to_degrees());
    }
    for motion in model.motions() {
        for (parameter, value) in motion.law.parameters().iter().zip(&motion.values) {
            let (name, factor) = parameter.mulensmodel;
            put(name, factor * value);
        }
        put(motion.law.exported_as().0, model.t_ref() + JD_OF_ZERO);
    }
    // In 3.12 a Keplerian orbit turns alpha against its `dalpha_dt`, while a linear one turns it along.
    if let Some(turning) = parameters.get("ds_z_dt").and(parameters.get("dalpha_dt")).and_then(Value::as_f64)
    {
        parameters["dalpha_dt"] = json!(-turning);
    }
    // There, two sources that move circle each other. Here they keep in step.
    let is_exact = sources.len() == 1 || model.motion_of(Mover::Source).is_none();
    json!({ "parameters": parameters, "coords": model.coordinates().map(sexagesimal), "is_exact": is_exact })
}
