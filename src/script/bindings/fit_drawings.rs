//! Pictures of fits of any kind: over the data, against each other, and of their samples.

use super::boxes::ScriptBox;
use super::drawings::{Request, times};
use super::event::ScriptEvent;
use super::fitting::model_for;
use super::model::model_in;
use super::prelude::*;
use super::samples::{ScriptChain, ScriptSamples};
use super::solutions::{ScriptSolutions, best_in, solutions_of, terms_of};
use super::tables::ScriptPriors;
use super::units::taken_in;
use crate::model::Observations;
use crate::plot::{self, Cloud, Drawn, Figure, LightCurveOptions};
use crate::script::values::type_name;
use crate::solution::NOTABLE_SHARE;
use std::collections::HashMap;
use std::sync::Arc;

/// So that no two have one name. A solution brings the terms that it was fitted under.
fn all_drawn(event: &ScriptEvent, items: Vec<(Option<String>, Dynamic)>) -> Fallible<Vec<Drawn>> {
    let drawn = |(name, value): (Option<String>, Dynamic)| {
        let model = model_for(event, &value)?;
        Ok(Drawn { name: name.unwrap_or_else(|| model.name()), model, terms: terms_of(&value, event) })
    };
    let mut all: Vec<Drawn> = items.into_iter().map(drawn).collect::<Fallible<_>>()?;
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
        let both = all_drawn(event, labels.into_iter().zip(models).collect())?;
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
            (first.is_some(), all_drawn(event, first.into_iter().chain(others).collect())?);
        // A map has no order of its own, so its best leads.
        if given.raw("models").is_some_and(Dynamic::is_map) {
            let data = Observations::new(event);
            models[usize::from(has_first)..]
                .sort_by_cached_key(|own| data.chi2(&own.model).map_or(u64::MAX, f64::to_bits));
        }
        let options = LightCurveOptions {
            model: None,
            y_range: given.get("y_range")?,
            single: given.raw("single").map(|value| model_in("single", value)).transpose()?,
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
    } else if let Some(best) = best_in(value) {
        let samples = best.samples.clone().ok_or("the solution has no chain; fit it without `chains: 0`")?;
        return Ok((best.label(), Arc::new(samples)));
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
        let modes = solutions_of(item).filter(|_| !is_alone).unwrap_or_default();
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
            Some((format!("{name}, mode {mode} ({:.0}%)", 100.0 * own.share), Arc::new(own.samples.clone()?)))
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
