//! Points of the anomaly that a model can only call outliers. Where data are sparse, that is how a wrong model looks.

use super::departures::LONELY;
use super::treatment::crossings;
use super::{rough_single_lens, treat};
use crate::fit::Result;
use crate::model::{ByBand, Model, Observations};
use crate::noise::{Choice, DatasetNoise};
use crate::photometry::Event;

/// A point belongs to the anomaly if the model and the single lens differ there by this many errors.
const ANOMALOUS: f64 = 5.0;

/// Outliers there are suspect if, at their rate elsewhere, so many have less than this chance.
const SUSPECT: f64 = 0.05;

/// A crossing needs so many points to show which of them is the outlier.
const POINTS_THAT_TELL: usize = 12;

/// Whether any points are [`dismissed`] under the noise that this model itself implies.
pub(crate) fn is_dismissive(event: &Event, model: &Model, choice: &Choice) -> Result<bool> {
    Ok(!dismissed(event, model, &treat(event, model, choice)?.datasets)?.is_empty())
}

/// The times of the anomaly's outliers that no neighbour refutes, unless chance accounts for them; and of those on a thinly
/// seen crossing, whose time and length rest on which point is dropped.
pub(crate) fn dismissed(event: &Event, model: &Model, noise: &[DatasetNoise]) -> Result<Vec<f64>> {
    let data = Observations::white(event);
    // Neighbours refute nothing where a third body was free to fit them.
    let is_unrefuted = |time: f64| {
        let [from, to] = [-LONELY, LONELY].map(|side| data.times().partition_point(|own| *own < time + side));
        to - from == 1 || model.kind().has_third_body()
    };
    let outliers = noise.iter().flat_map(|own| own.rejected.iter().chain(&own.widened));
    let mut thin = crossings(model)?;
    thin.retain(|crossing| {
        data.times().iter().filter(|time| crossing.contains(time)).count() < POINTS_THAT_TELL
    });
    let on_folds =
        Vec::from_iter(outliers.clone().copied().filter(|time| thin.iter().any(|own| own.contains(time))));
    if !outliers.copied().any(is_unrefuted) {
        return Ok(on_folds);
    }
    let (left, left_by_single) =
        (data.residuals(model)?, data.residuals(&rough_single_lens(event, &ByBand::all(0.0))?)?);
    let (mut suspects, mut exposed, mut outliers_elsewhere) = (Vec::new(), 0.0, 0.5);
    for (index, dataset) in event.datasets.iter().enumerate() {
        let Some(own) = noise.iter().find(|own| own.dataset == dataset.name) else { continue };
        for (place, point) in dataset.points.iter().enumerate() {
            let is_outlier = own.has_outlier_at(point.time);
            let anomaly = (left[index][place] - left_by_single[index][place]).abs() / own.factor;
            if anomaly > ANOMALOUS && is_unrefuted(point.time) {
                exposed += 1.0;
                suspects.extend(is_outlier.then_some(point.time));
            } else if is_outlier {
                outliers_elsewhere += 1.0;
            }
        }
    }
    let expected = exposed * outliers_elsewhere / (data.n_points() as f64 - exposed).max(1.0);
    // mu^n / n! bounds the Poisson chance of n or more.
    let chance: f64 = (1..=suspects.len()).map(|n| expected / n as f64).product();
    suspects.retain(|time| chance < SUSPECT && !on_folds.contains(time));
    Ok([on_folds, suspects].concat())
}
