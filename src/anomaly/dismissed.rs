//! Points of the anomaly that a model can only call outliers. Where data are sparse, that is how a wrong model looks.

use super::departures::LONELY;
use super::treatment::crossings;
use super::{rough_single_lens, treat};
use crate::fit::Result;
use crate::model::{Model, Observations};
use crate::noise::Choice;
use crate::photometry::Event;

/// A point belongs to the anomaly if the model and the single lens differ there by this many errors.
const ANOMALOUS: f64 = 5.0;

/// Outliers there are suspect if, at their rate elsewhere, so many have less than this chance.
const SUSPECT: f64 = 0.05;

/// A crossing needs so many points to show which of them is the outlier.
const POINTS_THAT_TELL: usize = 12;

/// The times of the anomaly's outliers that no neighbour refutes, unless chance accounts for them; and of those on a thinly
/// seen crossing, whose time and length rest on which point is dropped.
pub(crate) fn dismissed(event: &Event, model: &Model, choice: &Choice) -> Result<Vec<f64>> {
    let (data, treatment) = (Observations::white(event), treat(event, model, choice)?);
    // A third body can take so many shapes that one of them fits the neighbours of whatever it drops.
    let is_unrefuted = |time: f64| {
        let [from, to] = [-LONELY, LONELY].map(|side| data.times().partition_point(|own| *own < time + side));
        to - from == 1 || model.kind().has_third_body()
    };
    let outliers =
        || treatment.datasets.iter().flat_map(|own| own.rejected.iter().chain(&own.widened)).copied();
    let mut thin = crossings(model)?;
    thin.retain(|crossing| {
        data.times().iter().filter(|time| crossing.contains(time)).count() < POINTS_THAT_TELL
    });
    let on_folds =
        Vec::from_iter(outliers().filter(|time| thin.iter().any(|crossing| crossing.contains(time))));
    if !on_folds.is_empty() || !outliers().any(is_unrefuted) {
        return Ok(on_folds);
    }
    let (left, left_by_single) =
        (data.residuals(model)?, data.residuals(&rough_single_lens(event, &model.limb)?)?);
    let (mut suspects, mut exposed, mut outliers_elsewhere) = (Vec::new(), 0.0, 0.5);
    for (index, own) in treatment.datasets.iter().enumerate() {
        for (place, point) in event.datasets[index].points.iter().enumerate() {
            let is_outlier = own.rejected.contains(&point.time) || own.widened.contains(&point.time);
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
    Ok(if chance < SUSPECT { suspects } else { Vec::new() })
}
