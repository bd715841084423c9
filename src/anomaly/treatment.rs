//! The noise about a model, with what the light curve shows of where it may be measured.

use std::ops::Range;

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::{Departures, in_own_scatter, rough_single_lens};
use crate::families::SOFTENING;
use crate::fit::Result;
use crate::model::{ByBand, Key, Model, Observations};
use crate::noise::{Choice, DatasetNoise, Purpose, Setting, Treatment, fit_noise};
use crate::photometry::{Condition, Dataset, Event};
use crate::splitting::InPieces;

/// As a share of each parameter's own curvature. It keeps one that the data leave free from counting.
const RIDGE: f64 = 1e-10;

/// A crossing reaches this many half durations to each side.
const CROSSING_REACH: f64 = 2.5;

/// Up to so many bumps are no measure of the noise, if they stand out this far from other runs of their length.
const MOST_DEPARTURES: usize = 4;
const STANDING_OUT: f64 = 6.0;

/// Errors are settled once they change by under this, in their logarithm, and so is a wander by under the second number.
const SETTLED: [f64; 2] = [0.2, 0.35];
/// So many outliers, and a quarter of the rest, may come and go with any small change of the model.
const BORDERLINE_OUTLIERS: usize = 2;

/// Whether two fits of the noise differ enough to change a solution.
pub(crate) fn differ(one: &[DatasetNoise], other: &[DatasetNoise]) -> bool {
    let differ = |(a, b): (&DatasetNoise, &DatasetNoise)| {
        let [first, second] =
            [a, b].map(|noise| [&noise.rejected[..], &noise.widened, &noise.bad_nights].concat());
        let shared = first.iter().filter(|time| second.contains(time)).count();
        let whole = |noise: &DatasetNoise| {
            noise.wanders.iter().fold(0.25 * noise.usual_error, |sum, it| sum.hypot(it.amplitude))
        };
        (a.usual_error / b.usual_error).ln().abs() > SETTLED[0]
            || (whole(a) / whole(b)).ln().abs() > SETTLED[1]
            || first.len() + second.len() - 2 * shared > BORDERLINE_OUTLIERS + shared / 4
    };
    one.len() != other.len() || one.iter().zip(other).any(differ)
}

/// How many of the model's parameters each dataset fixes: tr(H^-1 H_i), with H the sum of their curvatures. Its residuals
/// have lost that many degrees of freedom.
fn leverages(event: &Event, model: &Model) -> Option<Vec<f64>> {
    let mut quantities = model.quantities();
    quantities.retain(|quantity| !matches!(quantity.key, Key::Limb { .. }));
    let curvature = |dataset: &Dataset| {
        let alone = Observations::white(&Event::new("", vec![dataset.clone()])).softened(SOFTENING);
        Some(alone.linearise(model, &quantities, &[]).ok()?.curvature)
    };
    let parts: Vec<_> = event.datasets.par_iter().in_pieces().map(curvature).collect();
    let whole = parts.iter().flatten().cloned().reduce(|sum, part| sum + part)?;
    let ridge = DMatrix::from_diagonal(&whole.diagonal().map(|entry| RIDGE * entry + RIDGE));
    let inverse = (whole + ridge).cholesky()?.inverse();
    Some(parts.iter().map(|part| part.as_ref().map_or(0.0, |part| part.dot(&inverse).max(0.0))).collect())
}

/// Each passage of a source over a fold, or over a single mass.
pub(super) fn crossings(model: &Model) -> Result<Vec<Range<f64>>> {
    let mut all = Vec::new();
    for source in model.sources() {
        let path = &source.trajectory;
        all.extend(source.fold_crossings()?.iter().map(|fold| [fold.time, fold.half_duration]));
        all.extend(
            (source.lens().is_none() && path.u0.abs() < path.rho).then_some([path.t0, path.rho * path.t_e]),
        );
    }
    Ok(all
        .into_iter()
        .map(|[time, half]| time - CROSSING_REACH * half..time + CROSSING_REACH * half)
        .collect())
}

fn noise_for(purpose: Purpose, event: &Event, model: &Model, choice: &Choice) -> Result<Treatment> {
    let (bumps, leverages) = rayon::join(
        || Departures::new(event, model).map(|departures| departures.series(true).bumps(MOST_DEPARTURES)),
        || (purpose == Purpose::Answer).then(|| leverages(event, model)).flatten(),
    );
    let standing = bumps?.into_iter().filter(|bump| bump.prominence > STANDING_OUT);
    let setting = Setting {
        purpose,
        choice,
        departures: standing.map(|bump| bump.from - bump.half_width()..bump.to + bump.half_width()).collect(),
        crossings: crossings(model)?,
        leverages: leverages.unwrap_or_else(|| vec![0.0; event.datasets.len()]),
    };
    Ok(fit_noise(event, model, &setting)?)
}

/// The event under the noise that it has about the best `model`.
pub(crate) fn treat(event: &Event, model: &Model, choice: &Choice) -> Result<Treatment> {
    let mut treatment = noise_for(Purpose::Answer, event, model, choice)?;
    treatment.event.notes.extend(treatment.datasets.iter().map(|noise| format!("{noise}.")));
    Ok(treatment)
}

/// The same about a model that may lack much. It keeps every point, with errors from the scatter between neighbours.
pub(crate) fn cleaned(event: &Event, model: &Model, choice: &Choice) -> Result<Treatment> {
    let treatment = noise_for(Purpose::Search, event, model, choice)?;
    Ok(Treatment { event: in_own_scatter(&treatment.event, model)?, ..treatment })
}

/// The same with no model given. Points in bad weather can outweigh a faint event, so a first lens is found without them.
pub(crate) fn first_cleaned(event: &Event, choice: &Choice) -> Result<Treatment> {
    let has_weather =
        event.datasets.iter().any(|dataset| Condition::ALL.into_iter().any(|it| dataset.has(it)));
    let sifted =
        has_weather.then(|| cleaned(event, &Model::constant(), &choice.of_the_weather())).transpose()?;
    cleaned(
        event,
        &rough_single_lens(sifted.as_ref().map_or(event, |it| &it.event), &ByBand::all(0.0))?,
        choice,
    )
}

/// With one term of the noise alone, about a rough single lens: the offsets between a dataset's seasons.
pub fn allow_for_drift(event: &Event) -> Event {
    let about = |model: Model| noise_for(Purpose::Search, event, &model, &Choice::only("seasons"));
    let Ok(Treatment { event: fitted, datasets }) =
        rough_single_lens(event, &event.usual_limb()).and_then(about)
    else {
        return event.clone();
    };
    let drifting = datasets.iter().flat_map(|noise| {
        noise.further_terms().into_iter().map(|term| format!("{}: {term}.", noise.dataset))
    });
    Event { notes: event.notes.iter().cloned().chain(drifting).collect(), ..fitted }
}
