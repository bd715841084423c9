//! Difference flux that falls as the star brightens. The reader cannot tell that of a dataset which no other overlaps.

use crate::kains::Result;
use crate::model::{Model, Observations};
use crate::photometry::{Dataset, Event, Point, Scale, WARNING, printable};

/// Upside down, a dataset must keep under this share of its chi2, and lose the second number.
const SHARE_LEFT: f64 = 0.5;
const LEAST_GAIN: f64 = 100.0;

/// With the datasets that a model fits far better upside down turned over, and a warning for each. None if there are none.
pub(super) fn turned_over(event: &Event, model: &Model) -> Result<Option<Event>> {
    let alone = |dataset: &Dataset| Observations::new(&Event::new("", vec![dataset.clone()])).fit(model);
    let mut turned = event.clone();
    for dataset in turned.datasets.iter_mut().filter(|set| set.scale == Scale::Flux && !set.is_distant()) {
        let other = dataset
            .with_points(dataset.points.iter().map(|point| Point { flux: -point.flux, ..*point }).collect());
        let (before, after) = (alone(dataset)?, alone(&other)?.chi2);
        if before.fluxes[0].source == 0.0 && after < (SHARE_LEFT * before.chi2).min(before.chi2 - LEAST_GAIN)
        {
            *dataset = other;
            turned.notes.push(format!(
                "{WARNING}Changed the sign of the flux of {}, which falls as the first model rises (see --flip).",
                printable(&dataset.name)
            ));
        }
    }
    Ok((turned.notes.len() > event.notes.len()).then_some(turned))
}
