//! Limb darkening, fitted for each band by the profile of chi2.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::error::{Result, invalid};
use super::settings::Problem;
use super::{Control, EffectTest, Estimate, Solutions};
use crate::model::Model;
use crate::photometry::Event;

const TRIED: [f64; 3] = [0.2, 0.5, 0.8];

/// That of a uniform prior from 0 to 1.
const WIDEST_ERROR: f64 = 0.289;

/// The datasets of each band that has at least three points on a crossing. A dataset with no band is its own.
fn bands(event: &Event, model: &Model) -> Result<BTreeMap<String, Vec<usize>>> {
    let folds = model.fold_crossings()?;
    let mut bands = BTreeMap::<String, Vec<usize>>::new();
    for (index, dataset) in event.datasets.iter().enumerate() {
        bands.entry(dataset.band.clone().unwrap_or_else(|| dataset.name.clone())).or_default().push(index);
    }
    bands.retain(|_, members| {
        let points = members.iter().flat_map(|&index| &event.datasets[index].points);
        points
            .filter(|point| {
                folds.iter().any(|fold| (point.time - fold.time).abs() < 1.2 * fold.half_duration)
            })
            .count()
            >= 3
    });
    Ok(bands)
}

fn with_limb(event: &Event, members: &[usize], limb: f64) -> Event {
    let mut event = event.clone();
    members.iter().for_each(|&index| event.datasets[index].limb = Some(limb));
    event
}

impl Solutions {
    pub(super) fn fit_limbs(&self, control: &Control) -> Result<EffectTest> {
        let (mut event, mut model) = (Event::clone(&self.event), self.solutions[0].model.clone());
        let bands = bands(&event, &model)?;
        if bands.is_empty() {
            return invalid("limb darkening cannot be fitted: no band has three points on a crossing");
        }
        let settle = |event: &Event, model: &Model| -> Result<(f64, Model)> {
            control.check_interrupt()?;
            Problem::new(event, &self.settings, control)?
                .settle_model(model)
                .map_or_else(|| invalid("the fit with limb darkening failed"), Ok)
        };
        let mut limbs = Vec::new();
        // Bands share the source's size, so each is fitted again once the others are nearly right.
        for _ in 0..bands.len().min(3) {
            limbs.clear();
            for (name, members) in &bands {
                let profile: Vec<f64> = TRIED
                    .par_iter()
                    .map(|&limb| Ok(settle(&with_limb(&event, members, limb), &model)?.0))
                    .collect::<Result<_>>()?;
                let step = TRIED[1] - TRIED[0];
                let slope = (profile[2] - profile[0]) / (2.0 * step);
                let weight = ((profile[0] - 2.0 * profile[1] + profile[2]) / (2.0 * step * step))
                    .max(WIDEST_ERROR.powi(-2));
                let value = (TRIED[1] - 0.5 * slope / weight).clamp(0.0, 1.0);
                event = with_limb(&event, members, value);
                model = settle(&event, &model)?.1;
                limbs.push(Estimate { name: name.clone(), value, error: weight.sqrt().recip() });
            }
        }
        let models: Vec<Model> = [model]
            .into_iter()
            .chain(self.solutions.iter().skip(1).take(3).map(|own| own.model.clone()))
            .collect();
        let solutions = Problem::new(&event, &self.settings, control)?.solutions(&models, 40.0, 2, &[])?;
        let ln_occam = limbs.iter().map(|limb| (limb.error * std::f64::consts::TAU.sqrt()).ln()).sum();
        let darkened = Self::new(Arc::new(event), self.settings.clone(), solutions);
        Ok(Self { runners_up: self.runners_up.clone(), ..darkened }.against(
            "limb darkening",
            self,
            ln_occam,
            limbs,
        ))
    }
}
