//! Outliers at times when the other points leave the light curve open. The answer then rests on which point is dropped.

use super::Solutions;
use crate::fit::Family;
use crate::kains::Result;
use crate::photometry::{Dataset, Event};
use crate::tasks::Control;

/// Of the posterior. They give a spread to a tenth.
const DRAWS: usize = 48;

/// In a point's errors. With a wider spread than this, the point knows more of its flux than all others together.
const WIDEST_SPREAD: f64 = 1.0;

fn deviation(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let count = values.clone().count() as f64;
    let mean = values.clone().sum::<f64>() / count;
    (values.map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt()
}

impl Solutions {
    /// The times of the outliers whose flux the best solution's samples do not agree on. `read` has every point.
    pub(crate) fn unpinned_outliers(&self, read: &Event, control: &Control) -> Result<Vec<f64>> {
        let best = &self.all()[0];
        let has_outliers =
            self.noise().datasets.iter().any(|noise| noise.rejected.len() + noise.widened.len() > 0);
        let Some(samples) = best.samples.as_ref().filter(|_| has_outliers) else { return Ok(Vec::new()) };
        let fitter = self.fitter(&best.model, control)?;
        let family = fitter.family(&best.model, &best.freedom)?;
        let draws = Vec::from_iter(samples.evenly(DRAWS).filter_map(|row| {
            let model = family.restore(&|name| samples.value(row, name))?.1.model;
            Some((fitter.problem.data.fine.fit(&model).ok()?.fluxes, model))
        }));
        let mut times = Vec::new();
        for (place, Dataset { name, .. }) in self.event().datasets.iter().enumerate() {
            let noise = self.noise().datasets.iter().find(|noise| noise.dataset == *name);
            let Some((noise, dataset)) = noise.zip(read.datasets.iter().find(|own| own.name == *name)) else {
                continue;
            };
            let outliers =
                Vec::from_iter(dataset.points.iter().filter(|point| noise.has_outlier_at(point.time)));
            let (when, mut fluxes) = (Vec::from_iter(outliers.iter().map(|point| point.time)), Vec::new());
            for (of_datasets, model) in &draws {
                let curve = model.magnifications_from(&dataset.viewpoint(), &when)?;
                fluxes.push(Vec::from_iter(curve.into_iter().map(|own| of_datasets[place].at(own))));
            }
            for (index, point) in outliers.iter().enumerate() {
                let spread = deviation(fluxes.iter().map(|drawn| drawn[index]));
                let error = (noise.factor * point.error).max(noise.usual_error);
                times.extend((spread > WIDEST_SPREAD * error).then_some(point.time));
            }
        }
        Ok(times)
    }
}
