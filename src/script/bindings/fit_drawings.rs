//! Pictures of fits of any family: over the data, against each other, and of their samples.

use super::boxes::ScriptBox;
use super::drawings::{Request, times};
use super::event::ScriptEvent;
use super::modes::{answers_in, event_in};
use super::prelude::*;
use super::samples::{ScriptChain, ScriptSamples};
use super::solutions::ScriptSolutions;
use super::tables::ScriptPriors;
use super::units::{taken_in, warn_if_far};
use crate::compare::{Answer, NOTABLE_SHARE};
use crate::families::{AnyModel, Terms};
use crate::model::{Observations, SingleLens};
use crate::photometry::Event;
use crate::plot::{self, Cloud, Drawn, Figure, LightCurveOptions};
use crate::script::values::type_name;
use crate::search::SingleFit;
use std::collections::HashMap;
use std::sync::Arc;

/// A mode brings the terms that it was fitted under. Of several, the best.
fn drawn(what: &str, (name, value): (Option<String>, Dynamic)) -> Fallible<Drawn> {
    let own = match answers_in(&value)? {
        Some(mut all) => {
            let Answer { model, terms, .. } = all.swap_remove(0);
            Drawn { terms, ..model.into() }
        }
        None => AnyModel::of(what, &value)?.into(),
    };
    Ok(Drawn { name: name.unwrap_or(own.name), ..own })
}

/// So that no two have one name. Terms are kept only for the event that they were made for.
fn all_drawn(event: &ScriptEvent, what: &str, items: Vec<(Option<String>, Dynamic)>) -> Fallible<Vec<Drawn>> {
    let mut all = Vec::<Drawn>::new();
    for item in items {
        let names = |event: &Event| Vec::from_iter(event.datasets.iter().map(|own| own.name.clone()));
        let is_its_own = event_in(&item.1).is_none_or(|own| names(&own) == names(event));
        let own = drawn(what, item)?;
        let own = Drawn { model: own.model.seen_by(&event.observers), ..own };
        warn_if_far(event, &own.model);
        all.push(if is_its_own { own } else { Drawn { terms: Terms::default(), ..own } });
    }
    let names = Vec::from_iter(all.iter().map(|own| own.name.clone()));
    for (rank, own) in
        (1..).zip(&mut all).filter(|(_, own)| names.iter().filter(|name| **name == own.name).count() > 1)
    {
        own.name = format!("{} {rank}", own.name);
    }
    Ok(all)
}

pub(super) fn difference(
    event: &ScriptEvent,
    models: [Dynamic; 2],
    request: &Request<'_>,
) -> Fallible<Figure> {
    request.options(&["labels", "times", "y_range"], |given| {
        let labels = given.get::<[String; 2]>("labels")?.map_or([None, None], |both| both.map(Some));
        let both = all_drawn(event, "model", labels.into_iter().zip(models).collect())?;
        plot::chi2_difference(event, [&both[0], &both[1]], times(given)?.as_ref(), given.get("y_range")?)
            .or_fail()
    })
}

/// `own` is the fit that is drawn, if it is not the event itself.
pub(super) fn light_curve(
    event: &ScriptEvent,
    own: Option<&Dynamic>,
    request: &Request<'_>,
) -> Fallible<Figure> {
    let keys = ["model", "models", "single", "scale", "times", "y_range", "residuals", "zooms", "inset"];
    request.options(&keys, |given| {
        let first = given.raw("model").or(own).map(|own| (None, own.clone()));
        let others = given.raw("models").map_or(Vec::new(), |all| {
            named_items(&read::<ScriptSolutions>(all).map_or(all.clone(), |all| array_of(all).into()))
        });
        let (has_first, mut models) =
            (first.is_some(), all_drawn(event, "model", first.into_iter().chain(others).collect())?);
        // A map has no order of its own, so its best leads.
        if given.raw("models").is_some_and(Dynamic::is_map) {
            let data = Observations::new(event);
            models[usize::from(has_first)..]
                .sort_by_cached_key(|own| data.chi2(&own.model).map_or(u64::MAX, f64::to_bits));
        }
        let fitted = given.raw("single").and_then(read::<SingleFit>).map(|fit| fit.model);
        let options = LightCurveOptions {
            model: None,
            y_range: given.get("y_range")?,
            single: if fitted.is_some() { fitted } else { given.object::<SingleLens>("single")? },
            scale: given.parse("scale")?,
            times: times(given)?,
            residuals: given.or("residuals", true)?,
            zooms: given.or("zooms", true)?,
            inset: given.or("inset", true)?,
        };
        plot::light_curves(event, &models, &options).or_fail()
    })
}

/// With the name that they have of their own. Of several modes, the best.
fn samples_of(value: &Dynamic) -> Fallible<(String, ScriptSamples)> {
    if let Some(result) = read::<ScriptBox>(value) {
        return Ok((
            "box".into(),
            Arc::new(result.run()?.samples(&result.result).or_fail()?.ok_or("the box has no chain")?),
        ));
    } else if let Some(mut all) = answers_in(value)? {
        let Answer { name, samples, .. } = all.swap_remove(0);
        return Ok((name, Arc::new(samples.ok_or("the solution has no chain; fit it without `chains: 0`")?)));
    }
    let wrong = || format!("expected samples, a chain, a box or a solution, not {}", type_name(value));
    Ok((
        "samples".into(),
        read(value).or_else(|| Some(read::<ScriptChain>(value)?.samples())).ok_or_else(wrong)?,
    ))
}

pub(super) fn trace(value: &Dynamic, request: &Request<'_>) -> Fallible<Figure> {
    let (_, samples) = samples_of(value)?;
    request.options(&["parameters"], |given| {
        plot::trace(&samples, &given.or("parameters", Vec::new())?).or_fail()
    })
}

pub(super) fn corner(value: &Dynamic, request: &Request<'_>) -> Fallible<Figure> {
    let items = match read::<ScriptPriors>(value) {
        Some(compared) => compared
            .0
            .cases
            .iter()
            .map(|own| (Some(own.name.clone()), Dynamic::from(ScriptSolutions(own.solutions.clone()))))
            .collect(),
        None => named_items(value),
    };
    let (mut all, is_alone) = (Vec::new(), value.is::<ScriptSolutions>());
    for (rank, (name, item)) in (1..).zip(&items) {
        let modes = answers_in(item)?.filter(|_| !is_alone).unwrap_or_default();
        let notable = Vec::from_iter(
            modes.into_iter().filter(|own| own.share > NOTABLE_SHARE && own.samples.is_some()),
        );
        let label = |own: String| {
            name.clone().unwrap_or_else(|| {
                if own.ends_with(char::is_numeric) { own } else { format!("{own} {rank}") }
            })
        };
        if notable.len() < 2 {
            let in_which = |cause| {
                name.as_ref().map_or(cause, |name| {
                    format!("`{name}` has no samples to draw; fit it without `chains: 0`").into()
                })
            };
            all.push(samples_of(item).map_err(in_which).map(|(own, samples)| (label(own), samples))?);
            continue;
        }
        let name = name.clone().unwrap_or_else(|| format!("fit {rank}"));
        all.extend((1..).zip(notable).filter_map(|(mode, own)| {
            Some((format!("{name}, mode {mode} ({:.0}%)", 100.0 * own.share), Arc::new(own.samples?)))
        }));
    }
    let clouds = Vec::from_iter(all.iter().map(|(name, samples)| Cloud { name, samples }));
    request.options(&["parameters", "ranges"], |given| {
        let names = Vec::from_iter(all.iter().flat_map(|(_, own)| own.names.iter().map(String::as_str)));
        let ranges = Options::new("ranges", given.or("ranges", Map::new())?, &names)?;
        let ends = |name: &&str| {
            Ok(ranges
                .get::<[f64; 2]>(name)?
                .map(|ends| (name.to_string(), ends.map(|end| taken_in(name, end)))))
        };
        let ranges: HashMap<String, [f64; 2]> =
            names.iter().map(ends).filter_map(Fallible::transpose).collect::<Fallible<_>>()?;
        plot::corners(&clouds, &given.or("parameters", Vec::new())?, &|name| ranges.get(name).copied())
            .or_fail()
    })
}
