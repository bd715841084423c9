//! What the files for other codes have in common.

use serde_json::{Value, json};

use super::Report;
use crate::model::{ByBand, Model, SecondSource};
use crate::photometry::{Coordinates, Dataset};
use crate::search::Solution;

/// As "18:05:16.350 -28:53:42.000".
pub(super) fn sexagesimal(Coordinates { ra, dec }: Coordinates) -> String {
    let parts = |value: f64| {
        let thousandths = (value.abs() * 3.6e6).round() as u64;
        let seconds = (thousandths % 60_000) as f64 / 1000.0;
        format!("{:02}:{:02}:{seconds:06.3}", thousandths / 3_600_000, thousandths / 60_000 % 60)
    };
    format!("{} {}{}", parts(ra / 15.0), if dec < 0.0 { '-' } else { '+' }, parts(dec))
}

impl Report {
    /// The listed solutions and then those of the effects, each with its name, its chi2 and what differs by dataset. None
    /// if there is no lens among them.
    pub(super) fn exported(&self, convert: fn(&Model) -> Value) -> Option<Value> {
        let by_dataset = |value: &dyn Fn(&Dataset) -> f64| -> Value {
            self.fitted().datasets.iter().map(|dataset| (dataset.name.clone(), value(dataset))).collect()
        };
        let limbs =
            |limb: &ByBand| by_dataset(&|dataset| dataset.limb.unwrap_or(limb.of(dataset.passband())));
        let entry = |(effect, rank, Solution { model, chi2, .. }): (Option<&str>, usize, &Solution)| {
            let mut entry = convert(model);
            entry["name"] = json!(format!("{} {rank}", effect.unwrap_or("solution")));
            (entry["model_name"], entry["chi2"], entry["limbs"]) =
                (json!(model.name()), json!(chi2), limbs(&model.limb));
            if let Some(SecondSource { flux_ratio, limb, .. }) = &model.second_source {
                entry["flux_ratios"] = by_dataset(&|dataset| flux_ratio.of(dataset.passband()));
                entry["limbs_2"] = limbs(limb.as_ref().unwrap_or(&model.limb));
            }
            entry
        };
        let mut all = self.named_solutions();
        all.retain(|(.., solution)| solution.model.formula().is_none());
        (!all.is_empty()).then(|| all.into_iter().map(entry).collect())
    }
}
