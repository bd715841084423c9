//! What a season's table takes from each event's result, beside its outcome.

use std::path::Path;

use serde_json::Value;

use crate::report::RESULT;
use crate::search::Reason;
use crate::survey::Sensitivity;

/// Each column, and where the result has it.
const NUMBERS: [(&str, &str); 16] = [
    ("ra", "/coordinates/ra"),
    ("dec", "/coordinates/dec"),
    ("source_magnitude", "/source/magnitude/value"),
    ("source_magnitude_error", "/source/magnitude/error"),
    ("source_colour", "/source/colour/value"),
    ("source_colour_error", "/source/colour/error"),
    ("blend_magnitude", "/source/blend/1"),
    ("anomaly_chi2", "/anomaly_chi2"),
    ("anomaly_time", "/verdict/anomaly_time"),
    ("total_mass", "/physical/total_mass/median"),
    ("total_mass_lower", "/physical/total_mass/lower"),
    ("total_mass_upper", "/physical/total_mass/upper"),
    ("distance", "/physical/distance/median"),
    ("forecast_peak", "/peak/time/1"),
    ("forecast_magnification", "/peak/magnification/1"),
    ("exit_chance", "/forecast/inside"),
];

#[derive(Default)]
pub(super) struct Details {
    /// The numbers above that it has, and then the error of each parameter.
    pub values: Vec<(String, f64)>,
    /// The verdict's reasons for doubt, by name.
    pub doubts: String,
    pub sensitivity: Option<Sensitivity>,
}

impl Details {
    /// The names of the columns that every season has.
    pub fn columns() -> impl Iterator<Item = &'static str> {
        NUMBERS.iter().map(|(name, _)| *name)
    }

    /// Of the fit in a folder. It has no parameters unless the verdict is for its first solution.
    pub fn of(folder: &Path, is_usable: bool) -> Option<Self> {
        let mut result: Value = serde_json::from_slice(&std::fs::read(folder.join(RESULT)).ok()?).ok()?;
        let sensitivity = serde_json::from_value(result["sensitivity"].take()).ok();
        let fluxes = result["solutions"][0]["fluxes"].as_array().filter(|_| is_usable).into_iter().flatten();
        // Those of the source's own dataset, or else of the first that gives magnitudes.
        let in_magnitudes = fluxes.filter(|fluxes| fluxes["source_magnitude"].is_number());
        let light = in_magnitudes.min_by_key(|fluxes| fluxes["dataset"] != result["source"]["datasets"][0]);
        let number = |(name, place): &(&str, &str)| {
            let of_light = light.and_then(|fluxes| fluxes[*name].as_f64());
            Some((name.to_string(), result.pointer(place).and_then(Value::as_f64).or(of_light)?))
        };
        let errors = result["solutions"][0]["errors"].as_object().filter(|_| is_usable).into_iter().flatten();
        let errors = errors.filter(|(name, _)| result["solutions"][0]["ml"].get(name).is_some());
        let errors = errors.filter_map(|(name, error)| Some((format!("{name}_error"), error.as_f64()?)));
        let reasons = result["verdict"]["reasons"].as_array().into_iter().flatten();
        let is_doubt = |reason: &&Value| {
            serde_json::from_value::<Reason>((*reason).clone()).is_ok_and(|reason| reason.is_doubt())
        };
        let doubts =
            Vec::from_iter(reasons.filter(is_doubt).filter_map(|reason| reason["reason"].as_str())).join(" ");
        Some(Self { values: NUMBERS.iter().filter_map(number).chain(errors).collect(), doubts, sensitivity })
    }
}
