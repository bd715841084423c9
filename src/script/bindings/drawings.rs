//! Which picture a value gets, and with what options.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::boxes::ScriptBox;
use super::caustic::ScriptCaustic;
use super::event::ScriptEvent;
use super::forecast::ScriptForecast;
use super::lens::ScriptLens;
use super::model::ScriptModel;
use super::population::Pairs;
use super::prelude::*;
use super::prior::ScriptPrior;
use super::prior_map::ScriptPriorMap;
use super::report::ScriptReport;
use super::run::ScriptRun;
use super::samples::{ScriptChain, ScriptSamples};
use super::solutions::{ScriptSolution, ScriptSolutions};
use super::statistic::ScriptMap;
use super::verdict::ScriptTreatment;
use crate::galaxy::{Distribution, HistogramDensity, PhysicalParameters};
use crate::model::{Model, SingleLens};
use crate::photometry::{Dataset, Event};
use crate::plot::{self, Chart, Figure, Landmark, LightCurveOptions, MapMarks, PlotError, Series};
use crate::prior::Factor;
use crate::script::values::type_name;
use crate::search::{BofMap, Grid, Samples, SingleFit, Statistic};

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
        draw(&Options::new(self.function, self.map.clone(), &[&["file", "title"], keys].concat())?)
    }

    pub fn text(&self, key: &str) -> Fallible<Option<String>> {
        self.map
            .get(key)
            .filter(|value| !value.is_unit())
            .map(|value| argument(key, value.clone()))
            .transpose()
    }
}

fn read<T: Clone + 'static>(value: &Dynamic) -> Option<T> {
    value.is::<T>().then(|| value.flatten_clone().cast())
}

/// Of solutions, the best.
fn solution(value: &Dynamic) -> Option<ScriptSolution> {
    read(value).or_else(|| read(value).map(|ScriptSolutions(among)| ScriptSolution { among, index: 0 }))
}

pub(super) fn model(name: &str, value: Dynamic) -> Fallible<Model> {
    if let Some(result) = read::<ScriptBox>(&value) {
        return result.run()?.model(result.parameters()).or_fail();
    }
    let model =
        read(&value).map(|ScriptModel(model)| model).or_else(|| Some(solution(&value)?.model.clone()));
    model.ok_or_else(|| {
        format!("`{name}` must be a model, a box or a solution, not {}", type_name(&value)).into()
    })
}

/// From one, an array or solutions.
fn models(options: &Options<'_>, key: &str) -> Fallible<Vec<Model>> {
    let Some(value) = options.raw(key) else { return Ok(Vec::new()) };
    let items = read::<Array>(value).or_else(|| read::<ScriptSolutions>(value).map(array_of));
    items.unwrap_or_else(|| vec![value.clone()]).into_iter().map(|item| model(key, item)).collect()
}

fn times(options: &Options<'_>) -> Fallible<Option<RangeInclusive<f64>>> {
    Ok(options.get::<[f64; 2]>("times")?.map(|[from, to]| from..=to))
}

fn light_curve(event: &Event, own: Option<&Model>, request: &Request<'_>) -> Fallible<Figure> {
    request.options(&["model", "single", "scale", "times", "residuals", "zooms", "inset"], |given| {
        let fitted = given.raw("single").and_then(read::<SingleFit>).map(|fit| fit.model);
        let options = LightCurveOptions {
            model: given.get("model")?.map(|value| model("model", value)).transpose()?.or(own.cloned()),
            single: if fitted.is_some() { fitted } else { given.object::<SingleLens>("single")? },
            scale: given.parse("scale")?,
            times: times(given)?,
            residuals: given.or("residuals", true)?,
            zooms: given.or("zooms", true)?,
            inset: given.or("inset", true)?,
        };
        plot::light_curve(event, &options).or_fail()
    })
}

pub(super) fn map(map: &BofMap, request: &Request<'_>) -> Fallible<Figure> {
    request.options(&["truth", "solutions"], |given| {
        let truth = given.get("truth")?.map(|value| model("truth", value)).transpose()?;
        plot::bof_map(map, &MapMarks { truth, solutions: models(given, "solutions")? }).or_fail()
    })
}

type OfSamples = fn(&Samples, &[String]) -> Result<Figure, PlotError>;

pub(super) fn samples(value: Dynamic, request: &Request<'_>, draw: OfSamples) -> Fallible<Figure> {
    let samples = if let Some(result) = read::<ScriptBox>(&value) {
        Arc::new(result.run()?.samples(&result.result).or_fail()?.ok_or("the box has no chain")?)
    } else if let Some(solution) = solution(&value) {
        Arc::new(solution.samples.clone().ok_or("the solution has no chain")?)
    } else {
        let wrong = || format!("expected samples, a chain, a box or a solution, not {}", type_name(&value));
        read::<ScriptSamples>(&value)
            .or_else(|| Some(read::<ScriptChain>(&value)?.samples()))
            .ok_or_else(wrong)?
    };
    request.options(&["parameters"], |given| draw(&samples, &given.or("parameters", Vec::new())?).or_fail())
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
    request.options(&["x_label", "y_label", "log_x", "log_y", "reverse_y", "points"], |given| {
        let as_points = given.or("points", false)?;
        let chart = Chart {
            series: all.into_iter().map(|own| series(own, as_points)).collect::<Fallible<_>>()?,
            x_label: given.or("x_label", String::new())?,
            y_label: given.or("y_label", String::new())?,
            log_x: given.or("log_x", false)?,
            log_y: given.or("log_y", false)?,
            reverse_y: given.or("reverse_y", false)?,
        };
        plot::chart(&chart).or_fail()
    })
}

fn grid(grid: &Grid) -> Result<Figure, PlotError> {
    let (x, y) = grid.nodes().iter().map(|node| (node.d, node.q)).unzip();
    let series = vec![Series { as_points: true, ..Series::new(x, y) }];
    let (x_label, y_label) = ("separation d".into(), "mass ratio q".into());
    plot::chart(&Chart { series, x_label, y_label, log_x: true, log_y: true, reverse_y: false })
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
    } else if let Some(solution) = solution(&value) {
        light_curve(solution.among.event(), Some(&solution.model), request)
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
        samples(value, request, plot::corner)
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
