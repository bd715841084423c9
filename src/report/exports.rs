//! What the files for other codes have in common.

use nalgebra::Vector3;
use serde_json::{Value, json};

use super::Report;
use super::files::File;
use crate::model::{ByBand, Model, SecondSource};
use crate::photometry::{Coordinates, Dataset, JD_OF_ZERO, Observer, to_equatorial};
use crate::search::Solution;

/// In days. An ephemeris runs this far beyond the data at each end.
const EPHEMERIS_MARGIN: f64 = 2.0;

/// As "18:05:16.350 -28:53:42.000".
pub(super) fn sexagesimal(Coordinates { ra, dec }: Coordinates) -> String {
    let parts = |value: f64| {
        let thousandths = (value.abs() * 3.6e6).round() as u64;
        let seconds = (thousandths % 60_000) as f64 / 1000.0;
        format!("{:02}:{:02}:{seconds:06.3}", thousandths / 3_600_000, thousandths / 60_000 % 60)
    };
    format!("{} {}{}", parts(ra / 15.0), if dec < 0.0 { '-' } else { '+' }, parts(dec))
}

/// Of the ephemeris with this number: as JD, RA, Dec and distance; as MulensModel reads it; and as VBMicrolensing does.
fn ephemeris_names(number: usize) -> [String; 3] {
    [format!("observer-{number}.txt"), format!("observer-{number}-xyz.txt"), format!("satellite{number}.txt")]
}

/// The three texts, with a row for each day.
fn ephemeris_texts(observer: &Observer, [first, last]: [f64; 2]) -> [String; 3] {
    let start = first.floor() - EPHEMERIS_MARGIN;
    let times = (0..=(last + EPHEMERIS_MARGIN - start) as usize).map(|day| start + day as f64);
    let [mut sighted, mut vectors, mut framed] = ["# JD RA Dec distance\n", "", "$$SOE\n"].map(String::from);
    for time in times {
        let (date, place) = (time + JD_OF_ZERO, to_equatorial(observer.place(time, Vector3::zeros())));
        let (ra, dec) = (place.y.atan2(place.x).to_degrees(), place.z.atan2(place.xy().norm()).to_degrees());
        let row = format!("{date:.1} {:.7} {dec:.7} {:.10}", ra.rem_euclid(360.0), place.norm());
        sighted += &format!("{row}\n");
        vectors += &format!("{date:.1} {:.10} {:.10} {:.10}\n", place.x, place.y, place.z);
        framed += &format!("{row} 0\n");
    }
    [sighted, vectors, framed + "$$EOE\n"]
}

impl Report {
    /// Each observer in space once, with the first and the last of its times.
    fn spacecraft(&self) -> Vec<(&Observer, [f64; 2])> {
        let mut all = Vec::<(&Observer, [f64; 2])>::new();
        for Dataset { observer, points, .. } in &self.fitted().datasets {
            let (Observer::L2 | Observer::Spacecraft(_), Some(first), Some(last)) =
                (observer, points.first(), points.last())
            else {
                continue;
            };
            match all.iter_mut().find(|(known, _)| *known == observer) {
                Some((_, span)) => *span = [span[0].min(first.time), span[1].max(last.time)],
                None => all.push((observer, [first.time, last.time])),
            }
        }
        all
    }

    pub(super) fn ephemeris_files(&self) -> impl Iterator<Item = File> {
        (1..).zip(self.spacecraft()).flat_map(|(number, (observer, span))| {
            ephemeris_names(number)
                .into_iter()
                .zip(ephemeris_texts(observer, span))
                .map(|(name, text)| File::new(name, text))
        })
    }

    /// By dataset. The Earth's centre is null.
    fn observers(&self) -> Value {
        let spacecraft = self.spacecraft();
        let described = |observer: &Observer| match observer {
            Observer::Site { latitude, longitude } => json!({ "latitude": latitude, "longitude": longitude }),
            _ => json!(spacecraft.iter().position(|(known, _)| *known == observer).map(|place| {
                let [ephemeris, vectors, _] = ephemeris_names(place + 1);
                json!({ "satellite": place + 1, "ephemeris": ephemeris, "vectors": vectors })
            })),
        };
        self.fitted()
            .datasets
            .iter()
            .map(|dataset| (dataset.name.clone(), described(&dataset.observer)))
            .collect()
    }

    /// The listed solutions and then those of the effects, each with its name, its chi2 and what differs by dataset. None
    /// if `convert` can express none of them.
    pub(super) fn exported(&self, convert: fn(&Model) -> Option<Value>) -> Option<Value> {
        let by_dataset = |value: &dyn Fn(&Dataset) -> f64| -> Value {
            self.fitted().datasets.iter().map(|dataset| (dataset.name.clone(), value(dataset))).collect()
        };
        let limbs =
            |limb: &ByBand| by_dataset(&|dataset| dataset.limb.unwrap_or(limb.of(dataset.passband())));
        // The peers know no correlation, so this is the chi2 that they will find on the exported points.
        let white = crate::model::Observations::white(self.fitted());
        let entry = |(effect, rank, Solution { model, .. }): (Option<&str>, usize, &Solution)| {
            let chi2 = white.chi2(model).ok();
            let mut entry = convert(model)?;
            entry["name"] = json!(format!("{} {rank}", effect.unwrap_or("solution")));
            (entry["model_name"], entry["chi2"], entry["limbs"]) =
                (json!(model.name()), json!(chi2), limbs(&model.limb));
            entry["observers"] = self.observers();
            if let Some(SecondSource { flux_ratio, limb, .. }) = &model.second_source {
                entry["flux_ratios"] = by_dataset(&|dataset| flux_ratio.of(dataset.passband()));
                entry["limbs_2"] = limbs(limb.as_ref().unwrap_or(&model.limb));
            }
            Some(entry)
        };
        let mut all = self.named_solutions();
        all.retain(|(.., solution)| solution.model.formula().is_none());
        Some(Vec::from_iter(all.into_iter().filter_map(entry))).filter(|all| !all.is_empty()).map(Value::from)
    }
}
