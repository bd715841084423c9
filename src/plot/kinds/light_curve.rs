//! Light curves: the data, models through them, residuals, and a zoom on each crossing, brief peak or anomaly.

use std::ops::RangeInclusive;

use super::aligned::Aligned;
use super::curve::sampled;
use super::highlights::{Highlight, anomaly, highlights};
use super::{TIME, WIDE, geometry};
use crate::anomaly::fit_single_lens;
use crate::families::Terms;
use crate::lens::LensError;
use crate::model::{Kind, Model, Mover, Trajectory};
use crate::photometry::{Dataset, Event, Scale};
use crate::plot::draw::{Axis, Colour, Figure, Frame, Key, Panel, Pen, Sign, Xy};
use crate::plot::error::{Result, invalid};
use crate::search::SearchError;
use crate::sorting::SortByValue;

pub(super) const BINARY: Pen = Pen::solid(Colour::INK, 1.4);
const SINGLE: Pen = Pen::dashed(Colour::GREY, 1.4);
const ZOOMS_IN_A_ROW: usize = 3;

/// A zoom reaches so many half durations to each side, and at most the second number's share of the whole.
const ZOOM_REACH: f64 = 4.0;
const WIDEST_ZOOM: f64 = 0.15;

/// The residuals of several models are shown up to this many times those of the best.
const WIDEST_RESIDUALS: f64 = 3.0;

/// Their axes end at this many times their last number.
const OUTER_TICK: f64 = 1.4;

/// Of the models after the first, in colours that no dataset has.
const OTHERS: [Pen; 5] = [
    Pen::solid(Colour::RED, 1.3),
    Pen::dashed(Colour::new([120, 60, 200]), 1.4),
    SINGLE,
    Pen::dashed(Colour::new([0, 110, 60]), 1.4),
    Pen::solid(Colour::new([150, 100, 40]), 1.3),
];

/// A model with its name, and the terms that its fluxes are solved under.
#[derive(Clone)]
pub(crate) struct Drawn {
    pub name: String,
    pub model: Model,
    pub terms: Terms,
}

impl From<Model> for Drawn {
    fn from(model: Model) -> Self {
        Self { name: model.name(), model, terms: Terms::default() }
    }
}

#[derive(Clone, Debug)]
pub struct LightCurveOptions {
    pub model: Option<Model>,
    /// Dashed beside the model, or else in its place.
    pub single: Option<Model>,
    /// By default magnitudes, if a dataset was given in them.
    pub scale: Option<Scale>,
    /// By default the event, as far as there are data.
    pub times: Option<RangeInclusive<f64>>,
    pub residuals: bool,
    pub zooms: bool,
    /// The caustic and the trajectory, for two masses.
    pub inset: bool,
    /// Of the main panel's magnitudes or fluxes. By default they hold the data.
    pub y_range: Option<[f64; 2]>,
}

impl Default for LightCurveOptions {
    fn default() -> Self {
        Self {
            model: None,
            single: None,
            scale: None,
            times: None,
            residuals: true,
            zooms: true,
            inset: true,
            y_range: None,
        }
    }
}

pub(super) fn checked(times: &RangeInclusive<f64>) -> Result<RangeInclusive<f64>> {
    let (from, to) = (*times.start(), *times.end());
    [from, to]
        .into_iter()
        .try_for_each(|time| LensError::check("time", time, Trajectory::TIMES).map(drop))?;
    if to - from < 1e-6 {
        return invalid(format!("the times to draw must rise, and they go from {from} to {to}"));
    }
    Ok(from..=to)
}

pub(super) fn time_axis(times: &RangeInclusive<f64>) -> Axis {
    Axis::linear([*times.start(), *times.end()]).labelled(TIME)
}

fn ends(axis: &Axis) -> RangeInclusive<f64> {
    axis.value(0.0)..=axis.value(1.0)
}

/// Each source's peak and crossings, with their wings. None for a formula that has no t0 and tE.
fn extent(model: &Model) -> Result<Option<RangeInclusive<f64>>> {
    if model.get("t0").and(model.get("tE")).is_none() {
        return Ok(None);
    }
    let is_one_mass = model.lens().is_none() && model.formula().is_none();
    let around_peak = |source: Model| {
        let Trajectory { t0, u0, t_e, rho, .. } = source.trajectory;
        let reach = 1.2 * t_e * if is_one_mass { 2.0 * u0.abs().max(rho).max(1.0) } else { 1.0 };
        [t0 - reach, t0 + reach]
    };
    let wing = 0.5 * model.trajectory.t_e;
    let wings = highlights(model)?.into_iter().flat_map(|brief| [brief.time - wing, brief.time + wing]);
    Ok(Some(ends(&Axis::linear(wings.chain(model.sources().into_iter().flat_map(around_peak))))))
}

/// A window on each crossing and each brief peak, or on several that overlap.
fn zooms(
    highlights: &[Highlight],
    data: &Aligned,
    all: &RangeInclusive<f64>,
) -> Vec<(String, RangeInclusive<f64>)> {
    let (mut zooms, span) = (Vec::<(String, RangeInclusive<f64>)>::new(), all.end() - all.start());
    for &Highlight { name, time, half_duration, is_fold } in highlights {
        // One that was not observed is shown with the nearest points.
        let nearest = data.times().map(|observed| (observed - time).abs()).fold(f64::MAX, f64::min);
        let reach = (ZOOM_REACH * half_duration).max(1.5 * nearest);
        if !all.contains(&time) || (!is_fold && reach > 0.5 * WIDEST_ZOOM * span) {
            continue;
        }
        let reach = reach.clamp(2e-5 * span, WIDEST_ZOOM * span);
        let to = time + reach;
        match zooms.last_mut().filter(|(_, window)| *window.end() > time) {
            Some((title, window)) => {
                (*title, *window) = (format!("{title}, {name}"), *window.start()..=to.max(*window.end()))
            }
            None => zooms.push((name.into(), time - reach..=to)),
        }
    }
    zooms
}

/// One model's line, and the data as it aligns them.
struct Trace<'a> {
    drawn: &'a Drawn,
    pen: Pen,
    highlights: Vec<Highlight>,
    data: Aligned,
    has_residuals: bool,
}

/// What every panel of a light curve shows.
struct Scene<'a> {
    event: &'a Event,
    options: &'a LightCurveOptions,
    data: &'a Aligned,
    /// The first one leads.
    traces: &'a [Trace<'a>],
}

impl Scene<'_> {
    /// The leading model again for each other view of it, in the colour of the first dataset that has that view.
    fn draw_other_views(&self, panel: &mut Panel, times: &RangeInclusive<f64>) -> Result<()> {
        let Some(Trace { drawn: Drawn { model, .. }, data, highlights, .. }) = self.traces.first() else {
            return Ok(());
        };
        let minds_place = model.motion_of(Mover::Observer).is_some() || model.formula().is_some();
        let view_of = |dataset: &Dataset| {
            let flux_ratio =
                model.second_source.as_ref().map(|second| second.flux_ratio.of(dataset.passband()));
            ((minds_place && dataset.is_distant()).then(|| dataset.observer.clone()), flux_ratio)
        };
        let mut shown = vec![view_of(&self.event.datasets[data.reference])];
        for (index, dataset) in self.event.datasets.iter().enumerate() {
            if shown.contains(&view_of(dataset)) {
                continue;
            }
            shown.push(view_of(dataset));
            let viewpoint = dataset.viewpoint();
            let curve = sampled(|times| model.magnifications_from(&viewpoint, times), times, highlights)?;
            let line = curve.into_iter().map(|[time, a]| [time, data.value(data.fluxes.at(a))]);
            panel.line(line, Pen { colour: Colour::nth(index), ..BINARY });
        }
        Ok(())
    }

    /// The light curve in this frame, and any residuals under it.
    fn panels(&self, frame: Frame, times: &RangeInclusive<f64>, is_zoom: bool) -> Result<Vec<Panel>> {
        let viewpoint = self.event.datasets[self.data.reference].viewpoint();
        let curve = |trace: &Trace<'_>| -> Result<Vec<Xy>> {
            let highlights = [&trace.highlights[..], &self.traces[0].highlights].concat();
            Ok(sampled(|times| trace.drawn.model.magnifications_from(&viewpoint, times), times, &highlights)?
                .into_iter()
                .map(|[time, a]| [time, trace.data.fluxes.at(a)])
                .collect())
        };
        let curves: Vec<Vec<Xy>> = self.traces.iter().map(curve).collect::<Result<_>>()?;
        let below: Vec<&Trace<'_>> =
            self.traces.iter().filter(|own| own.has_residuals && self.options.residuals).collect();
        // A point source has no top worth showing.
        let has_top = |source: &Model| {
            let Trajectory { u0, rho, .. } = source.trajectory;
            if source.kind() == Kind::SingleLens { u0.abs().max(rho) > 1e-3 } else { rho > 0.0 }
        };
        let is_bounded =
            self.traces.first().is_some_and(|trace| trace.drawn.model.sources().iter().all(has_top));
        let leading = curves.first().filter(|_| is_bounded).into_iter().flatten();
        let y = self.data.axis(times, leading.map(|point| point[1]));
        let is_first = frame.left <= WIDE.left;
        let y = if is_zoom {
            y.labelled(if is_first { self.data.unit() } else { "" })
        } else {
            y.within(self.options.y_range)?
        };
        let mut panel = Panel::new(frame, time_axis(times).bare(!below.is_empty()), y);
        self.data.draw(&mut panel, times);
        for (curve, trace) in curves.iter().zip(self.traces).rev() {
            panel.line(curve.iter().map(|&[time, flux]| [time, self.data.value(flux)]), trace.pen);
        }
        self.draw_other_views(&mut panel, times)?;
        let mut panels = vec![panel];
        // One scale for all, on which a poor model's residuals may leave their panel.
        let reaches = || below.iter().map(|own| own.data.residual_reach(times));
        let reach = reaches().fold(0.0, f64::max).min(WIDEST_RESIDUALS * reaches().fold(f64::MAX, f64::min));
        // Low panels have room for one number to each side, if it is a round one that lies well out.
        let decade = 10_f64.powf((reach / OUTER_TICK).log10().floor());
        let rounded =
            [1.0, 2.0, 5.0, 10.0].map(|own| own * decade * OUTER_TICK).into_iter().find(|own| *own >= reach);
        let reach = rounded.filter(|_| below.len() > 1).unwrap_or(reach);
        for (index, trace) in below.iter().enumerate() {
            let frame = panels[index].frame.below(6.0, if is_zoom || below.len() > 1 { 70.0 } else { 100.0 });
            let mut residuals = trace.data.residuals(
                frame,
                time_axis(times).bare(index + 1 < below.len()),
                times,
                reach,
                trace.pen,
            );
            if below.len() > 1 && !is_zoom {
                residuals.label([*times.start(), residuals.y.value(1.0)], &trace.drawn.name);
            }
            if !is_first || index != below.len() / 2 {
                residuals.y = residuals.y.labelled("");
            }
            panels.push(residuals);
        }
        Ok(panels)
    }

    fn figure(&self, mut legend: Vec<Key>) -> Result<Figure> {
        let (leading, options) = (self.traces.first(), self.options);
        let times = window(self.event, leading.map(|own| own.drawn), options.times.as_ref())?;
        let zooms = leading
            .filter(|_| options.zooms)
            .map_or(Vec::new(), |own| zooms(&own.highlights, self.data, &times));
        let frame = Frame { height: if zooms.is_empty() { 400.0 } else { 320.0 }, ..WIDE };
        let glance = |(row, panel): (usize, Panel)| panel.in_terminal(row, if row == 0 { 14 } else { 4 });
        let mut panels: Vec<Panel> =
            self.panels(frame, &times, false)?.into_iter().enumerate().map(glance).collect();
        let binary =
            leading.map(|trace| &trace.drawn.model).filter(|model| options.inset && model.lens().is_some());
        let (inset, zooms_row) = (binary.map(|model| inset(model, &panels[0])), panels.len().max(2));
        let per_row = zooms.len().div_ceil(zooms.len().div_ceil(ZOOMS_IN_A_ROW).max(1)).max(1);
        for row in zooms.chunks(per_row) {
            let strip = panels[panels.len() - 1].frame.below(82.0, 170.0);
            for (index, (title, window)) in row.iter().enumerate() {
                let frame =
                    Frame { top: strip.top, height: strip.height, ..WIDE }.column(index, per_row, 66.0);
                let mut stack = self.panels(frame, window, true)?;
                stack[0] = stack[0].clone().titled(title).in_terminal(zooms_row, 8);
                panels.extend(stack);
            }
        }
        panels.extend(inset.transpose()?);
        legend.splice(0..0, self.traces.iter().map(|own| Key::new(Sign::Line(own.pen), &own.drawn.name)));
        Ok(Figure::new(&self.event.name, panels, legend))
    }
}

/// The times that are `given`, or else the model's event as far as there are data.
pub(super) fn window(
    event: &Event,
    model: Option<&Drawn>,
    given: Option<&RangeInclusive<f64>>,
) -> Result<RangeInclusive<f64>> {
    let times = || event.datasets.iter().flat_map(|own| &own.points).map(|point| point.time);
    let observed = ends(&Axis::linear(times()).padded(0.02));
    let shown = model.map(|drawn| extent(&drawn.model)).transpose()?.flatten();
    let shared = shown.map(|own| own.start().max(*observed.start())..=own.end().min(*observed.end()));
    let filled = shared.filter(|shared| times().filter(|time| shared.contains(time)).count() >= 20);
    checked(given.or(filled.as_ref()).unwrap_or(&observed))
}

/// An event's data, with whatever models `options` holds. Datasets are put on one scale by their fluxes.
pub fn light_curve(event: &Event, options: &LightCurveOptions) -> Result<Figure> {
    light_curves(event, &Vec::from_iter(options.model.clone().map(Drawn::from)), options)
}

/// With these `models` in place of the options' own, each with its residuals. The first aligns the data.
pub(crate) fn light_curves(event: &Event, models: &[Drawn], options: &LightCurveOptions) -> Result<Figure> {
    if models.len() > OTHERS.len() + 1 {
        return invalid(format!(
            "a light curve shows at most {} models, not {}",
            OTHERS.len() + 1,
            models.len()
        ));
    }
    let single = options.single.clone().map(Drawn::from);
    let pens = [BINARY].into_iter().chain(OTHERS).take(models.len()).chain([if models.is_empty() {
        BINARY
    } else {
        SINGLE
    }]);
    let mut traces: Vec<Trace<'_>> = Vec::new();
    for (drawn, pen) in models.iter().chain(&single).zip(pens) {
        let reference = traces.first().map(|own| event.datasets[own.data.reference].name.as_str());
        let scale = traces.first().map(|own| own.data.scale).or(options.scale);
        let data = drawn.terms.observations(event);
        let data = Aligned::under(&data, reference, event, &drawn.model, scale)?;
        let mut highlights = highlights(&drawn.model)?;
        if traces.is_empty() && options.zooms && drawn.model.lens().is_some() {
            highlights.extend(anomaly(event, &drawn.model, &highlights));
            highlights.sort_by_value(|highlight| highlight.time);
        }
        traces.push(Trace {
            drawn,
            pen,
            highlights,
            data,
            has_residuals: traces.len() < models.len().max(1),
        });
    }
    if let Some(leading) = traces.first() {
        return Scene { event, options, data: &leading.data, traces: &traces }
            .figure(leading.data.keys.clone());
    }
    let shares_a_scale =
        event.datasets.len() < 2 || event.datasets.iter().all(|own| own.scale == Scale::Magnitude);
    let data = if shares_a_scale {
        Aligned::as_given(event, options.scale)?
    } else {
        Aligned::by(event, &fit_single_lens(event).map_err(SearchError::from)?.model, options.scale)?
    };
    let note = (!shares_a_scale).then(|| Key::new(Sign::Blank, "aligned by a single-lens fit"));
    Scene { event, options, data: &data, traces: &[] }.figure(data.keys.iter().cloned().chain(note).collect())
}

/// In the corner where it hides least.
fn inset(model: &Model, main: &Panel) -> Result<Panel> {
    let (outer, [width, height]) = (main.frame, [190.0, 150.0]);
    let lefts = [outer.left + outer.width - width - 14.0, outer.left + 14.0];
    let tops = [outer.top + 14.0, outer.top + outer.height - height - 14.0];
    let corners = tops.into_iter().flat_map(|top| lefts.map(|left| Frame { left, top, width, height }));
    geometry::inset(model, corners.min_by_key(|frame| main.hidden_by(*frame)).unwrap_or(outer))
}

/// A model alone, by default over its peak and crossings.
pub fn magnification(model: &Model, times: Option<RangeInclusive<f64>>) -> Result<Figure> {
    model.check()?;
    let Some(times) = times.or(extent(model)?) else {
        return invalid("a model without t0 and tE needs `times` to be drawn over");
    };
    let times = checked(&times)?;
    let curve = sampled(|times| model.magnifications(times), &times, &highlights(model)?)?;
    let values = || curve.iter().map(|point| point[1]);
    let y = if values().any(|value| value > 30.0) { Axis::log(values()) } else { Axis::linear(values()) };
    let mut panel =
        Panel::new(WIDE, time_axis(&times), y.padded(0.06).labelled("magnification")).in_terminal(0, 16);
    panel.line(curve, BINARY);
    let inset = model.lens().map(|_| inset(model, &panel)).transpose()?;
    Ok(Figure::new(&model.to_string(), [panel].into_iter().chain(inset).collect(), Vec::new()))
}
