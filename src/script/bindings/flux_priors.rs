//! The option `fluxes` of a fit.

use super::prelude::*;
use crate::galaxy::Measurement;
use crate::model::{FluxPrior, Part};
use crate::photometry::{Event, Scale, flux_of};
use crate::script::{suggest, warn};
use std::f64::consts::LN_10;

const FLUX_KEYS: [&str; 5] = ["source", "blend", "source_magnitude", "blend_magnitude", "colour"];

/// From a number, [value, error], or a map of `min` and `max`; in magnitudes, if its key says so.
fn prior_on(dataset: usize, part: Part, key: &str, value: &Dynamic) -> Fallible<FluxPrior> {
    let is_magnitude = key.ends_with("magnitude");
    let flux = |value: f64| if is_magnitude { flux_of(value) } else { value };
    let prior = if let Some(bounds) = read::<Map>(value) {
        let bounds = Options::new(key, bounds, &["min", "max"])?;
        let [min, max] = [bounds.get("min")?.map(flux), bounds.get("max")?.map(flux)];
        let [low, high] = if is_magnitude { [max.or(Some(0.0)), min] } else { [min, max] };
        FluxPrior::Bounds {
            dataset,
            part,
            low: low.unwrap_or(f64::NEG_INFINITY),
            high: high.unwrap_or(f64::INFINITY),
        }
    } else {
        match argument(key, value.clone())? {
            Measurement { value, error: 0.0 } => {
                FluxPrior::Bounds { dataset, part, low: flux(value), high: flux(value) }
            }
            Measurement { value, error } => FluxPrior::Normal {
                dataset,
                part,
                value: flux(value),
                error: error * if is_magnitude { 0.4 * LN_10 * flux(value) } else { 1.0 },
            },
        }
    };
    let is_valid = match prior {
        FluxPrior::Bounds { low, high, .. } => {
            low <= high && low < f64::MAX && high > f64::MIN && (part == Part::Blend || high > 0.0)
        }
        FluxPrior::Normal { value, error, .. } | FluxPrior::Ratio { value, error, .. } => {
            value.is_finite() && error.is_normal() && error > 0.0
        }
    };
    if is_valid {
        Ok(prior)
    } else {
        Err(format!(
            "`{key}` allows no flux: an error must be positive, bounds must rise, and a source must shine"
        )
        .into())
    }
}

fn place_of(event: &Event, name: &str) -> Fallible<usize> {
    let names = Vec::from_iter(event.datasets.iter().map(|own| own.name.as_str()));
    let missing = || format!("the event has no dataset `{name}`; {}", suggest::among(name, &names));
    Ok(names.iter().position(|own| *own == name).ok_or_else(missing)?)
}

fn colour_prior(event: &Event, dataset: usize, colour: Map) -> Fallible<FluxPrior> {
    let colour = Options::new("colour", colour, &["minus", "value"])?;
    let (other, [value, error]) =
        (place_of(event, &colour.require::<String>("minus")?)?, colour.require::<[f64; 2]>("value")?);
    let ratio = 10_f64.powf(-0.4 * value);
    if other == dataset || !ratio.is_normal() || !(1e-4..=10.0).contains(&error) {
        return Err("a colour is of one dataset `minus` another, and its `value` is [magnitudes, an error from 1e-4 to 10]".into());
    }
    Ok(FluxPrior::Ratio { dataset, other, value: ratio, error: 0.4 * LN_10 * ratio * error })
}

/// A dataset's own keys prevail over those for all.
pub(super) fn flux_priors(event: &Event, given: Map) -> Fallible<Vec<FluxPrior>> {
    let (for_all, for_each): (Map, Map) =
        given.into_iter().partition(|(key, _)| FLUX_KEYS[..4].contains(&key.as_str()));
    for_each.keys().try_for_each(|name| place_of(event, name).map(drop))?;
    let (mut priors, mut passed_over) = (Vec::new(), Vec::new());
    for (index, dataset) in event.datasets.iter().enumerate() {
        let own: Map = for_each
            .get(dataset.name.as_str())
            .map_or(Ok(Map::new()), |own| argument(&dataset.name, own.clone()))?;
        let (has_own, has_magnitudes) = (!own.is_empty(), dataset.scale == Scale::Magnitude);
        let own = Options::new("fluxes", own, &FLUX_KEYS)?;
        for (part, keys) in
            [(Part::Source, [FLUX_KEYS[0], FLUX_KEYS[2]]), (Part::Blend, [FLUX_KEYS[1], FLUX_KEYS[3]])]
        {
            let mut given = Vec::from_iter(keys.into_iter().filter_map(|key| Some((key, own.raw(key)?))));
            if given.is_empty() && has_magnitudes {
                given.extend(keys.into_iter().filter_map(|key| Some((key, for_all.get(key)?))));
            }
            match given[..] {
                [] => {}
                [(key, _)] if key == keys[1] && !has_magnitudes => {
                    return Err(format!(
                        "{} was not given in magnitudes, so it has no `{key}`",
                        dataset.name
                    )
                    .into());
                }
                [(key, value)] => priors.push(prior_on(index, part, key, value)?),
                _ => return Err(format!("give `{}` or `{}`, not both", keys[0], keys[1]).into()),
            }
        }
        priors.extend(own.get("colour")?.map(|colour| colour_prior(event, index, colour)).transpose()?);
        passed_over
            .extend((!has_magnitudes && !has_own && !for_all.is_empty()).then_some(dataset.name.as_str()));
    }
    let cause = "since difference flux has no true blend; to include such a dataset, name it in `fluxes`";
    match passed_over.len() {
        0 => {}
        all if all == event.datasets.len() => {
            return Err(format!("`fluxes` is applied only to datasets in magnitudes, {cause}").into());
        }
        _ => warn(&format!("note: `fluxes` is not applied to {}, {cause}", passed_over.join(", "))),
    }
    Ok(priors)
}
