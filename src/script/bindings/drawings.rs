//! Which picture a value gets, and with what options.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::boxes::ScriptBox;
use super::caustic::ScriptCaustic;
use super::event::ScriptEvent;
use super::forecast::ScriptForecast;
use super::lens::ScriptLens;
use super::model::ScriptModel;
use super::modelling::ScriptProfile;
use super::modes::{answers_in, event_in};
use super::population::Pairs;
use super::prelude::*;
use super::prior::ScriptPrior;
use super::prior_map::ScriptPriorMap;
use super::report::ScriptReport;
use super::run::ScriptRun;
use super::samples::{ScriptChain, ScriptSamples};
use super::solutions::ScriptSolutions;
use super::statistic::ScriptMap;
use super::tables::ScriptPriors;
use super::units::{taken_in, warn_if_far};
use super::verdict::ScriptTreatment;
use crate::compare::Answer;
use crate::families::{AnyModel, CustomModel, Terms};
use crate::galaxy::{Distribution, HistogramDensity, PhysicalParameters};
use crate::model::{Model, Observations, SingleLens};
use crate::photometry::{Dataset, Event, shortened};
use crate::plot::{
    self, Chart, Cloud, Drawn, Figure, Landmark, LightCurveOptions, Look, MapMarks, PlotError, Ranges, Series,
};
use crate::prior::Factor;
use crate::script::values::type_name;
use crate::search::{BofMap, Grid, SingleFit, Statistic};

/// A call's options, whose keys depend on what is drawn.
pub(super) struct Request<'a> {
    pub function: &'a str,
    pub map: Map,
}

impl Request<'_> {
    pub fn options(
        &self,
        keys: &[&str],
        draw: impl FnOnce(&Options<'_>) -> Fallible<Figure>,
    ) -> Fallible<Figure> {
        let keys = [&["file", "title"], keys, &["width", "height", "font", "font_size", "colours"]].concat();
        let given = Options::new(self.function, self.map.clone(), &keys)?;
        let look = Look {
            width: given.get("width")?,
            height: given.get("height")?,
            font_size: given.get("font_size")?,
            typeface: given.parse("font")?.unwrap_or_default(),
            colours: given
                .or("colours", Vec::<String>::new())?
                .iter()
                .map(|own| colour(own))
                .collect::<Fallible<_>>()?,
        };
        draw(&given)?.with_look(&look).or_fail()
    }

    pub fn text(&self, key: &str) -> Fallible<Option<String>> {
        self.map
            .get(key)
            .filter(|value| !value.is_unit())
            .map(|value| argument(key, value.clone()))
            .transpose()
    }
}

fn colour(text: &str) -> Fallible<[u8; 3]> {
    let value = csscolorparser::parse(text)
        .map_err(|_| format!("{text:?} is no colour; give a name such as \"crimson\", or \"#dc143c\""))?;
    let [red, green, blue, _] = value.to_rgba8();
    Ok([red, green, blue])
}

fn ranges(given: &Options<'_>) -> Fallible<Ranges> {
    Ok(Ranges { x: given.get("x_range")?, y: given.get("y_range")? })
}

pub(super) fn model(name: &str, value: Dynamic) -> Fallible<Model> {
    let model = AnyModel::of(name, &value)?;
    Ok(model
        .binary()
        .cloned()
        .ok_or_else(|| format!("`{name}` must be of a binary lens, not of a {}", model.family_name()))?)
}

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
fn all_drawn(event: &Event, what: &str, items: Vec<(Option<String>, Dynamic)>) -> Fallible<Vec<Drawn>> {
    let (mut all, beside) = (Vec::<Drawn>::new(), ScriptEvent::from(event.clone()));
    for item in items {
        let names = |event: &Event| Vec::from_iter(event.datasets.iter().map(|own| own.name.clone()));
        let is_its_own = event_in(&item.1).is_none_or(|own| names(&own) == names(event));
        let own = drawn(what, item)?;
        warn_if_far(&beside, &own.model);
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

pub(super) fn difference(event: &Event, models: [Dynamic; 2], request: &Request<'_>) -> Fallible<Figure> {
    request.options(&["labels", "times", "y_range"], |given| {
        let labels = given.get::<[String; 2]>("labels")?.map_or([None, None], |both| both.map(Some));
        let both = all_drawn(event, "model", labels.into_iter().zip(models).collect())?;
        plot::chi2_difference(event, [&both[0], &both[1]], times(given)?.as_ref(), given.get("y_range")?)
            .or_fail()
    })
}

/// From one, an array or solutions.
fn models(options: &Options<'_>, key: &str) -> Fallible<Vec<Model>> {
    let Some(value) = options.raw(key) else { return Ok(Vec::new()) };
    let items = read::<Array>(value).or_else(|| read::<ScriptSolutions>(value).map(array_of));
    items.unwrap_or_else(|| vec![value.clone()]).into_iter().map(|item| model(key, item)).collect()
}

fn times(options: &Options<'_>) -> Fallible<Option<RangeInclusive<f64>>> {
    Ok(options.get::<[f64; 2]>("times")?.map(|[from, to]| shortened(from)..=shortened(to)))
}

/// `own` is the fit that is drawn, if it is not the event itself.
fn light_curve(event: &Event, own: Option<&Dynamic>, request: &Request<'_>) -> Fallible<Figure> {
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

pub(super) fn map(map: &BofMap, request: &Request<'_>) -> Fallible<Figure> {
    request.options(&["truth", "solutions", "x_range", "y_range"], |given| {
        let truth = given.get("truth")?.map(|value| model("truth", value)).transpose()?;
        plot::bof_map(
            map,
            &MapMarks { truth, solutions: models(given, "solutions")?, ranges: ranges(given)? },
        )
        .or_fail()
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
        return Ok((name, Arc::new(samples.ok_or("the solution has no chain")?)));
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
    let named = |(rank, (name, item)): (usize, (Option<String>, Dynamic))| {
        let (own, samples) = samples_of(&item)?;
        Ok((
            name.unwrap_or_else(
                || if own.ends_with(char::is_numeric) { own } else { format!("{own} {rank}") },
            ),
            samples,
        ))
    };
    let all: Vec<_> = (1..).zip(items).map(named).collect::<Fallible<_>>()?;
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

fn prior(factor: &Factor, request: &Request<'_>) -> Fallible<Figure> {
    request.options(&["models"], |given| {
        let mark = |(rank, model): (usize, Model)| Landmark {
            label: rank.to_string(),
            trajectory: model.trajectory,
        };
        let marks: Vec<Landmark> = (1..).zip(models(given, "models")?).map(mark).collect();
        plot::timescale_prior(factor, None, &marks).or_fail()
    })
}

/// NaN leaves a gap.
fn numbers(given: &Options<'_>, key: &str) -> Fallible<Option<Vec<f64>>> {
    let number = |item: Dynamic| item.as_float().or_else(|_| argument(key, item));
    given.get::<Array>(key)?.map(|items| items.into_iter().map(number).collect()).transpose()
}

fn series(value: Dynamic, as_points: bool) -> Fallible<Series> {
    let given = Options::new("plot", argument("series", value)?, &["x", "y", "errors", "label", "points"])?;
    let y = numbers(&given, "y")?.ok_or("`plot` needs the key `y`")?;
    Ok(Series {
        x: numbers(&given, "x")?.unwrap_or_else(|| (0..y.len()).map(|index| index as f64).collect()),
        y,
        errors: numbers(&given, "errors")?.unwrap_or_default(),
        label: given.or("label", String::new())?,
        as_points: given.or("points", as_points)?,
    })
}

fn chart(value: Dynamic, request: &Request<'_>) -> Fallible<Figure> {
    let all = match read::<Array>(&value) {
        Some(items) if items.first().is_some_and(Dynamic::is_map) => items,
        Some(_) => vec![map_of([("y", value)]).into()],
        None => vec![value],
    };
    request.options(
        &["x_label", "y_label", "log_x", "log_y", "reverse_y", "points", "x_range", "y_range"],
        |given| {
            let as_points = given.or("points", false)?;
            let chart = Chart {
                series: all.into_iter().map(|own| series(own, as_points)).collect::<Fallible<_>>()?,
                x_label: given.or("x_label", String::new())?,
                y_label: given.or("y_label", String::new())?,
                log_x: given.or("log_x", false)?,
                log_y: given.or("log_y", false)?,
                reverse_y: given.or("reverse_y", false)?,
                ranges: ranges(given)?,
            };
            plot::chart(&chart).or_fail()
        },
    )
}

fn grid(grid: &Grid) -> Result<Figure, PlotError> {
    let (x, y) = grid.nodes().iter().map(|node| (node.d, node.q)).unzip();
    let series = vec![Series { as_points: true, ..Series::new(x, y) }];
    let (x_label, y_label) = ("separation d".into(), "mass ratio q".into());
    plot::chart(&Chart { series, x_label, y_label, log_x: true, log_y: true, ..Chart::default() })
}

pub(super) fn anything(
    context: &NativeCallContext,
    value: Dynamic,
    request: &Request<'_>,
) -> Fallible<Figure> {
    let plain = |figure: Result<Figure, PlotError>| request.options(&[], |_| figure.or_fail());
    if value.is_array() || value.is_map() {
        chart(value, request)
    } else if let Some(event) = read::<ScriptEvent>(&value) {
        light_curve(&event, None, request)
    } else if let Some(dataset) = read::<Arc<Dataset>>(&value) {
        light_curve(&Event::new(&dataset.name, vec![Dataset::clone(&dataset)]), None, request)
    } else if let Some(treatment) = read::<ScriptTreatment>(&value) {
        light_curve(&treatment.event, None, request)
    } else if let Some(event) = event_in(&value) {
        light_curve(&event, Some(&value), request)
    } else if let Some(ScriptProfile(profile)) = read(&value) {
        request.options(&["x_range", "y_range"], |given| plot::profile(&profile, ranges(given)?).or_fail())
    } else if let Some(ScriptPriors(compared)) = read(&value) {
        plain(Ok(compared.figure()))
    } else if value.is::<SingleLens>() || value.is::<CustomModel>() {
        request.options(&["times"], |given| {
            plot::magnification_of(&AnyModel::of("model", &value)?.into(), times(given)?).or_fail()
        })
    } else if let Some(report) = read::<ScriptReport>(&value) {
        plain(report.light_curve())
    } else if let Some(ScriptModel(model)) = read(&value) {
        request.options(&["times"], |given| plot::magnification(&model, times(given)?).or_fail())
    } else if let Some(ScriptLens(lens)) = read(&value) {
        plain(plot::lens(&lens))
    } else if let Some(caustic) = read::<ScriptCaustic>(&value) {
        plain(Ok(plot::caustic(caustic.get())))
    } else if let Some(nodes) = read(&value) {
        plain(grid(&nodes))
    } else if let Some(run) = read::<ScriptRun>(&value) {
        map(&run.map(Statistic::Bayes), request)
    } else if let Some(own) = read::<ScriptMap>(&value) {
        map(&own.map, request)
    } else if let Some(result) = read::<ScriptBox>(&value) {
        plain(plot::box_map(result.run()?, &result.result, result.statistic))
    } else if let Some(ScriptPriorMap(own)) = read(&value) {
        request.options(&["models"], |given| {
            let crossings: Result<Vec<_>, _> =
                models(given, "models")?.iter().map(Model::crossings).collect();
            let mut crossings = crossings.or_fail()?.concat();
            crossings.retain(|crossing| crossing.caustic == own.caustic().kind());
            Ok(plot::prior_map(&own, &crossings))
        })
    } else if value.is::<ScriptSamples>() || value.is::<ScriptChain>() {
        corner(&value, request)
    } else if let Some(lens) = read::<PhysicalParameters>(&value) {
        plain(Ok(plot::physical_parameters(&lens)))
    } else if let Some(own) = read::<Distribution>(&value) {
        request
            .options(&["x_label"], |given| Ok(plot::distribution(&own, &given.or("x_label", String::new())?)))
    } else if let Some(pairs) = read::<Pairs>(&value) {
        prior(&Factor::Histogram(Arc::new(HistogramDensity::fit(&pairs, None).or_fail()?)), request)
    } else if value.is::<ScriptForecast>() {
        Err("a forecast is drawn from its solutions, by solutions.plot_forecast()".into())
    } else {
        let (is_closure, name) = (value.is_fnptr(), type_name(&value).to_string());
        let unknown = format!("there is no picture of {name}; help(plot) lists what can be drawn");
        let own = ScriptPrior::of(context, value)
            .map_err(|cause| if is_closure { cause } else { unknown.into() })?;
        prior(&own.0.factor, request)
    }
}
