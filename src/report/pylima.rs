//! A model in the conventions of pyLIMA, version 1.9.

use serde_json::{Value, json};

use crate::model::{Model, Mover, Trajectory};
use crate::photometry::JD_OF_ZERO;

/// The class, with the parameters that it starts with.
fn of_the_lens(model: &Model, has_size: bool) -> (&'static str, Vec<(String, f64)>) {
    let Trajectory { t0, u0, t_e, alpha, rho } = model.trajectory;
    let mut all = vec![("t0", t0 + JD_OF_ZERO), ("u0", u0), ("tE", t_e)];
    all.extend(has_size.then_some(("rho", rho)));
    all.extend(
        model
            .lens()
            .iter()
            .flat_map(|lens| [("separation", lens.d()), ("mass_ratio", lens.q()), ("alpha", alpha)]),
    );
    let class = match (model.lens().is_some(), has_size, model.second_source.is_some()) {
        (false, false, _) | (false, true, true) => "PSPL",
        (false, true, false) => "FSPLarge",
        (true, false, _) => "PSBL",
        (true, true, false) => "FSBL",
        // Its FSBL puts the second source where the first is.
        (true, true, true) => "USBL",
    };
    all.retain(|(name, _)| class != "PSPL" || *name != "rho");
    (class, all.into_iter().map(|(name, value)| (name.into(), value)).collect())
}

/// Its name for the orbit, and the rates. They are over d, and it turns the lens where we turn the path.
fn of_the_orbit(model: &Model) -> Option<(&'static str, Vec<(&'static str, f64)>)> {
    let d = model.get("d")?;
    let mut rates = vec![("v_para", model.get("dd_dt")? / d), ("v_perp", -model.get("dalpha_dt")?)];
    rates.extend(model.get("dz_dt").map(|receding| ("v_radial", receding / d)));
    Some((if rates.len() == 2 { "2D" } else { "Circular" }, rates))
}

/// For `create_model(model, event, **options)`. It has no third mass.
pub(super) fn converted(model: &Model) -> Option<Value> {
    model.third().is_none().then(|| entry(model))
}

/// With two sources each is also given by itself, since it has no class for two that are darkened.
fn entry(model: &Model) -> Value {
    let (sources, t_ref) = (model.sources(), model.t_ref() + JD_OF_ZERO);
    let has_size = sources.iter().any(|source| source.trajectory.rho > 0.0);
    let (class, mut parameters) = of_the_lens(model, has_size);
    let mut put = |name: &str, value: f64| parameters.push((name.into(), value));
    let mut options = json!({ "blend_flux_parameter": "fblend", "fancy_parameters": null });
    if let Some((north, east)) = model.get("piEN").zip(model.get("piEE")) {
        options["parallax"] = json!(["Full", t_ref]);
        put("piEN", north);
        put("piEE", east);
    }
    if let Some(second) = &model.second_source {
        options["double_source"] = json!(["Static", t_ref]);
        put("delta_t0", second.t0 - model.trajectory.t0);
        put("delta_u0", second.u0 - model.trajectory.u0);
        (class == "USBL").then(|| put("rho_2", second.rho));
    }
    if let Some((name, rates)) = of_the_orbit(model) {
        options["orbital_motion"] = json!([name, t_ref]);
        rates.into_iter().for_each(|(name, rate)| put(name, rate));
    }
    let is_exact = model.motion_of(Mover::Source).is_none() && !(has_size && sources.len() > 1);
    let mut entry = json!({
        "model": class, "options": options, "parameters": Value::from_iter(parameters),
        "coordinates": model.coordinates(), "is_exact": is_exact,
    });
    if sources.len() > 1 {
        entry["sources"] = sources.iter().map(self::entry).collect();
    }
    entry
}
