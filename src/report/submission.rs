//! A result's solutions as microlens-submit stores them.

use serde_json::{Map, Value, json};

use crate::model::{UNNAMED, laws_for, stem_of};
use crate::photometry::{Coordinates, JD_OF_ZERO, barycentric};

/// Of each solution's id.
pub(crate) const SUBMITTED_PREFIX: &str = "caustica-";

/// Solutions with less of the evidence are left out.
const LEAST_SHARE: f64 = crate::solution::NOTABLE_SHARE;

/// Our name of each parameter that belongs to no motion, and its name there. It has none for `rho_2`, and checks
/// none of a third mass.
const PARAMETERS: [(&str, &str); 13] = [
    ("t0", "t0"),
    ("u0", "u0"),
    ("tE", "tE"),
    ("d", "s"),
    ("q", "q"),
    ("alpha", "alpha"),
    ("d2", "s2"),
    ("q2", "q2"),
    ("psi", "psi"),
    ("t0_2", "t0_source2"),
    ("u0_2", "u0_source2"),
    ("flux_ratio", "flux_ratio"),
    ("rho", "rho"),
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

/// Where each band has a value, that of I, or else the first.
fn of_band(values: &Value, name: &str) -> Option<f64> {
    let first = || Some(values.as_object()?.iter().find(|(key, _)| stem_of(key) == name)?.1);
    values.get(name).or(values.get(format!("{name} I"))).or_else(first)?.as_f64()
}

/// Full BJD in TDB. Without the event's position, times were left in the clock of their file.
fn date(result: &Value, time: f64) -> f64 {
    let toward = serde_json::from_value::<Coordinates>(result["coordinates"].clone());
    JD_OF_ZERO + toward.map_or(time, |toward| barycentric(time, toward))
}

/// The linear coefficient that each dataset was fitted with, by its number.
fn limbs(result: &Value, values: &Value) -> Map<String, Value> {
    let limb = |dataset: &Value| {
        let band = dataset["band"].as_str().and_then(|band| band.split(" (").next()).unwrap_or(UNNAMED);
        [&dataset["limb"], &values["limbs"][band], &values["limb"]].into_iter().find_map(Value::as_f64)
    };
    let all = items(&result["datasets"]).enumerate();
    all.filter_map(|(number, dataset)| Some((number.to_string(), json!([limb(dataset)?])))).collect()
}

/// `values` has the parameters, and `about` the rest of what is known.
fn solution(result: &Value, kind: &str, values: &Value, about: &Value) -> Value {
    let laws = laws_for(values.as_object().into_iter().flat_map(Map::keys).map(String::as_str));
    let of_motions =
        laws.iter().flat_map(|law| law.parameters()).map(|parameter| (parameter.name, parameter.submitted));
    let (mut parameters, mut errors) = (Map::new(), Map::new());
    for (ours, theirs) in PARAMETERS.into_iter().chain(of_motions) {
        let Some(value) = of_band(values, ours).filter(|value| ours != "rho" || *value > 0.0) else {
            continue;
        };
        parameters
            .insert(theirs.into(), json!(if ours.starts_with("t0") { date(result, value) } else { value }));
        errors.extend(of_band(&about["errors"], ours).map(|error| (theirs.into(), error.into())));
    }
    let finite_source = parameters.contains_key("rho").then_some("finite-source");
    let effects = Vec::from_iter(finite_source.into_iter().chain(laws.iter().map(|law| law.exported_as().1)));
    let mut bands = Vec::new();
    for (band, fluxes) in items(&about["fluxes"]).enumerate() {
        let source = fluxes["source"].as_f64().unwrap_or(0.0);
        let sources = match fluxes["flux_ratio"].as_f64() {
            Some(ratio) => vec![("S1", source / (1.0 + ratio)), ("S2", source * ratio / (1.0 + ratio))],
            None => vec![("S", source)],
        };
        parameters.extend(sources.into_iter().map(|(name, flux)| (format!("F{band}_{name}"), flux.into())));
        parameters.insert(format!("F{band}_B"), fluxes["blend"].clone());
        bands.push(band.to_string());
    }
    let physical = |part: &dyn Fn(&Value) -> Option<Value>| {
        let known = PHYSICAL
            .iter()
            .filter_map(|(ours, theirs)| Some((theirs.to_string(), part(&about["physical"][ours])?)));
        Some(Map::from_iter(known)).filter(|own| !own.is_empty())
    };
    let limbs = Some(limbs(result, values))
        .filter(|limbs| finite_source.is_some() && limbs.len() == bands.len() && !bands.is_empty());
    json!({ "limb_darkening_model": limbs.as_ref().map(|_| "linear"), "limb_darkening_coeffs": limbs,
        "model_type": kind, "bands": bands, "higher_order_effects": effects,
        "t_ref": values["t_ref"].as_f64().filter(|_| !laws.is_empty()).map(|own| date(result, own)),
        "parameters": parameters,
        "parameter_uncertainties": (!errors.is_empty()).then_some(errors),
        "uncertainty_method": if about["r_hat"].is_number() { "mcmc_posterior" } else { "fisher_matrix" },
        "physical_parameters": physical(&|own| own["median"].as_f64().map(Value::from)),
        "physical_parameter_uncertainties": physical(&half_width),
        "log_likelihood": about["chi2"].as_f64().map(|chi2| -0.5 * chi2),
        "relative_probability": about["share"].as_f64().unwrap_or(1.0),
    })
}

/// The notable solutions. A report may have none of the kind that won, and then that kind's best stands for them.
fn of_kind(result: &Value, model_type: &str) -> Vec<Value> {
    let is_of_kind = |found: &&Value| {
        let count = |keys: &[&str]| 1 + keys.iter().filter(|key| found[**key].is_number()).count();
        format!("{}S{}L", count(&["t0_2"]), count(&["d", "d2"])) == model_type
    };
    let notable = items(&result["solutions"]).filter(|found| found["share"].as_f64() >= Some(LEAST_SHARE));
    let all =
        Vec::from_iter(notable.filter(is_of_kind).map(|found| solution(result, model_type, found, found)));
    let rival = items(&result["rivals"]).find(|rival| all.is_empty() && rival["kind"] == result["kind"]);
    rival.map_or(all, |rival| vec![solution(result, model_type, &rival["model"], rival)])
}

/// From what a report's JSON holds. None for a fit that must not be used.
pub(crate) fn submitted_solutions(result: &Value) -> Vec<Value> {
    let is_settled = matches!(result["status"].as_str(), Some("good" | "imperfect" | "no_crossing"));
    let mut all = match result["kind"].as_str().filter(|_| is_settled) {
        Some("single_lens") => of_kind(result, "1S1L"),
        Some("binary_source") => of_kind(result, "2S1L"),
        Some("binary_lens") => of_kind(result, "1S2L"),
        Some("binary_lens_and_source") => of_kind(result, "2S2L"),
        Some("triple_lens") => of_kind(result, "1S3L"),
        Some("triple_lens_and_source") => of_kind(result, "2S3L"),
        Some("not_microlensing") => vec![solution(result, "other", &Value::Null, &Value::Null)],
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
