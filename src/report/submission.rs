//! A result's solutions as microlens-submit stores them.

use serde_json::{Map, Value, json};

use crate::photometry::JD_OF_ZERO;

/// Of each solution's id.
pub(crate) const SUBMITTED_PREFIX: &str = "caustica-";

/// Solutions with less of the evidence are left out.
const LEAST_SHARE: f64 = crate::compare::NOTABLE_SHARE;

/// Our name of each parameter, its name there, and the effect that it stands for.
const PARAMETERS: [(&str, &str, Option<&str>); 14] = [
    ("t0", "t0", None),
    ("u0", "u0", None),
    ("tE", "tE", None),
    ("d", "s", None),
    ("q", "q", None),
    ("alpha", "alpha", None),
    ("t0_2", "t0_source2", None),
    ("u0_2", "u0_source2", None),
    ("flux_ratio", "flux_ratio", None),
    ("rho", "rho", Some("finite-source")),
    ("piEN", "piEN", Some("parallax")),
    ("piEE", "piEE", Some("parallax")),
    ("dd_dt", "dsdt", Some("lens-orbital-motion")),
    ("dalpha_dt", "dadt", Some("lens-orbital-motion")),
];

const PHYSICAL: [(&str, &str); 4] =
    [("total_mass", "Mtot"), ("primary_mass", "M1"), ("secondary_mass", "M2"), ("distance", "D_L")];

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

/// The validator refuses an error that reaches further down than up, so every error is symmetric.
fn half_width(interval: &Value) -> Option<Value> {
    Some(json!(0.5 * (interval["upper"].as_f64()? - interval["lower"].as_f64()?)))
}

/// `values` has the parameters, and `about` the rest of what is known.
fn solution(kind: &str, values: &Value, about: &Value) -> Value {
    let (mut parameters, mut errors, mut effects) = (Map::new(), Map::new(), Vec::new());
    for (ours, theirs, effect) in PARAMETERS {
        let Some(value) = values[ours].as_f64().filter(|own| ours != "rho" || *own > 0.0) else { continue };
        parameters
            .insert(theirs.into(), json!(if ours.starts_with("t0") { value + JD_OF_ZERO } else { value }));
        errors.extend(about["errors"][ours].as_f64().map(|own| (theirs.into(), own.into())));
        effects.extend(effect.filter(|own| !effects.contains(own)));
    }
    let mut bands = Vec::new();
    for (band, own) in items(&about["fluxes"]).enumerate() {
        parameters.extend([
            (format!("F{band}_S"), own["source"].clone()),
            (format!("F{band}_B"), own["blend"].clone()),
        ]);
        bands.push(band.to_string());
    }
    let physical = |part: &dyn Fn(&Value) -> Option<Value>| {
        let known = PHYSICAL
            .iter()
            .filter_map(|(ours, theirs)| Some((theirs.to_string(), part(&about["physical"][ours])?)));
        Some(Map::from_iter(known)).filter(|own| !own.is_empty())
    };
    json!({
        "model_type": kind, "bands": bands, "higher_order_effects": effects,
        "t_ref": values["t_ref"].as_f64().map(|own| own + JD_OF_ZERO),
        "parameters": parameters,
        "parameter_uncertainties": (!errors.is_empty()).then_some(errors),
        "uncertainty_method": if about["r_hat"].is_number() { "mcmc_posterior" } else { "fisher_matrix" },
        "physical_parameters": physical(&|own| own["median"].as_f64().map(Value::from)),
        "physical_parameter_uncertainties": physical(&half_width),
        "log_likelihood": about["chi2"].as_f64().map(|chi2| -0.5 * chi2),
        "relative_probability": about["share"].as_f64().unwrap_or(1.0),
    })
}

/// Those of the detected effect with the most evidence, or else the static ones.
fn binaries(result: &Value) -> Vec<Value> {
    let ln_z = |test: &&Value| test["solutions"][0]["evidence"]["ln_z"].as_f64().unwrap_or(f64::MIN);
    // A spacecraft's points lower the evidence, yet they are what decides.
    let has_more_data = |test: &&Value| items(&test["solutions"][0]["fluxes"]).count();
    let detected = items(&result["effects"]).filter(|test| test["is_detected"] == true);
    let best =
        detected.max_by(|a, b| has_more_data(a).cmp(&has_more_data(b)).then(ln_z(a).total_cmp(&ln_z(b))));
    let all =
        items(&best.unwrap_or(result)["solutions"]).filter(|own| own["share"].as_f64() >= Some(LEAST_SHARE));
    all.map(|own| solution("1S2L", own, own)).collect()
}

/// From what a report's JSON holds. None for a fit that must not be used.
pub(crate) fn submitted_solutions(result: &Value) -> Vec<Value> {
    let rival = |kind: &str| {
        let own = items(&result["rivals"]).find(|own| own["kind"] == result["kind"]);
        Vec::from_iter(own.map(|own| solution(kind, &own["model"], own)))
    };
    let mut all = match (result["status"].as_str(), result["kind"].as_str()) {
        (Some("good" | "imperfect"), _) => binaries(result),
        (Some("no_crossing"), Some("single_lens")) => rival("1S1L"),
        (Some("no_crossing"), Some("binary_source")) => rival("2S1L"),
        (Some("no_crossing"), Some("not_microlensing")) => {
            vec![solution("other", &Value::Null, &Value::Null)]
        }
        _ => Vec::new(),
    };
    let share = |own: &Value| own["relative_probability"].as_f64().unwrap_or(0.0);
    let total: f64 = all.iter().map(share).sum();
    for (rank, own) in (1..).zip(&mut all) {
        own["relative_probability"] = json!(share(own) / total);
        (own["solution_id"], own["n_data_points"]) =
            (json!(format!("{SUBMITTED_PREFIX}{rank}")), result["n_points"].clone());
    }
    all
}
