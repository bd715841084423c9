//! Which picture a value gets, and with what options.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::boxes::ScriptBox;
use super::caustic::ScriptCaustic;
use super::event::ScriptEvent;
use super::fit_drawings::{corner, light_curve};
use super::forecast::ScriptForecast;
use super::lens::ScriptLens;
use super::maps::ScriptMaps;
use super::model::{ScriptModel, model_in};
use super::noise::ScriptTreatment;
use super::planets::ScriptPlanets;
use super::population::Pairs;
use super::prelude::*;
use super::prior::ScriptPrior;
use super::prior_map::ScriptPriorMap;
use super::profile::ScriptProfile;
use super::report::ScriptReport;
use super::run::ScriptRun;
use super::samples::{ScriptChain, ScriptSamples};
use super::sensitivity::ScriptSensitivity;
use super::solutions::{ScriptSolutions, best_in};
use super::statistic::ScriptMap;
use super::tables::ScriptPriors;
use crate::galaxy::{Distribution, HistogramDensity, PhysicalParameters};
use crate::model::Model;
use crate::photometry::{Dataset, Event, shortened};
use crate::plot::{self, Chart, Figure, Landmark, Look, MapMarks, PlotError, Ranges, Series};
use crate::prior::Factor;
use crate::script::values::type_name;
use crate::search::{BofMap, Grid, Statistic};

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

fn binary_lens(name: &str, model: Model) -> Fallible<Model> {
    match model.lens() {
        Some(_) => Ok(model),
        None => Err(format!("`{name}` must be of a binary lens, not of a {}", model.name()).into()),
    }
}

/// From one, an array or solutions.
fn models(options: &Options<'_>, key: &str) -> Fallible<Vec<Model>> {
    let Some(value) = options.raw(key) else { return Ok(Vec::new()) };
    let items = read::<Array>(value).or_else(|| read::<ScriptSolutions>(value).map(array_of));
    items.unwrap_or_else(|| vec![value.clone()]).iter().map(|item| model_in(key, item)).collect()
}

pub(super) fn times(options: &Options<'_>) -> Fallible<Option<RangeInclusive<f64>>> {
    Ok(options.get::<[f64; 2]>("times")?.map(|[from, to]| shortened(from)..=shortened(to)))
}

pub(super) fn map(map: &BofMap, request: &Request<'_>) -> Fallible<Figure> {
    request.options(&["truth", "solutions", "x_range", "y_range"], |given| {
        let truth =
            given.raw("truth").map(|value| binary_lens("truth", model_in("truth", value)?)).transpose()?;
        let solutions = models(given, "solutions")?.into_iter().map(|model| binary_lens("solutions", model));
        let solutions = solutions.collect::<Fallible<_>>()?;
        plot::bof_map(map, &MapMarks { truth, solutions, ranges: ranges(given)? }).or_fail()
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

pub(super) fn numbers_on_grid(x: Array, y: Array, values: Array, request: &Request<'_>) -> Fallible<Figure> {
    let number = |item: Dynamic| item.as_float().or_else(|_| argument("values", item));
    let row = |row: Dynamic| argument::<Array>("values", row)?.into_iter().map(number).collect();
    request.options(&["x_label", "y_label", "label", "log_x", "log_y", "levels", "marks"], |given| {
        let label = |key| given.or(key, String::new());
        let map = plot::GridMap {
            x: argument("x", x)?,
            y: argument("y", y)?,
            values: values.into_iter().map(row).collect::<Fallible<_>>()?,
            labels: [label("x_label")?, label("y_label")?, label("label")?],
            is_logarithmic: [given.or("log_x", false)?, given.or("log_y", false)?],
            levels: given.or("levels", Vec::new())?,
            marks: ("marked".into(), given.or("marks", Vec::new())?),
        };
        plot::grid_map(&map).or_fail()
    })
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
        light_curve(&Event::new(&dataset.name, vec![Dataset::clone(&dataset)]).into(), None, request)
    } else if let Some(treatment) = read::<ScriptTreatment>(&value) {
        light_curve(&treatment.event.clone().into(), None, request)
    } else if let Some(best) = best_in(&value) {
        light_curve(&best.among.event().clone().into(), Some(&value), request)
    } else if let Some(ScriptProfile(profile)) = read(&value) {
        request.options(&["x_range", "y_range"], |given| plot::profile(&profile, ranges(given)?).or_fail())
    } else if let Some(ScriptPriors(compared)) = read(&value) {
        plain(Ok(compared.figure()))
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
    } else if let Some(maps) = read::<ScriptMaps>(&value) {
        map(&maps.map(Statistic::Bayes), request)
    } else if let Some(found) = read::<ScriptSensitivity>(&value) {
        request.options(&["physical"], |given| {
            let is_physical = given.or("physical", false)?;
            let map = if is_physical { found.physical.as_ref() } else { Some(&found.efficiency) };
            plot::efficiency(map.ok_or("this sensitivity has no map in mass and au")?, is_physical, &[])
                .or_fail()
        })
    } else if let Some((total, found)) =
        read::<ScriptPlanets>(&value).and_then(|all| Some((all.total.clone()?, all.found.clone())))
    {
        plain(plot::efficiency(&total, false, &found))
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
