//! Light curves: the data, models through them, residuals, and a zoom on each crossing.

use std::ops::RangeInclusive;

use super::aligned::Aligned;
use super::curve::sampled;
use super::{TIME, WIDE, geometry};
use crate::families::{AnyModel, Terms};
use crate::lens::LensError;
use crate::model::{FoldCrossing, LightCurve, Model, SingleLens, Trajectory};
use crate::photometry::{Event, Scale};
use crate::plot::draw::{Axis, Colour, Figure, Frame, Key, Panel, Pen, Sign, Xy};
use crate::plot::error::{Result, invalid};
use crate::search::fit_single_lens;

pub(super) const BINARY: Pen = Pen::solid(Colour::INK, 1.4);
const SINGLE: Pen = Pen::dashed(Colour::GREY, 1.4);
const ZOOMS_IN_A_ROW: usize = 3;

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
    pub model: AnyModel,
    pub terms: Terms,
}

impl From<AnyModel> for Drawn {
    fn from(model: AnyModel) -> Self {
        Self { name: model.family_name().into(), model, terms: Terms::default() }
    }
}

impl Drawn {
    fn folds(&self) -> Result<Vec<FoldCrossing>> {
        Ok(self.model.binary().map_or(Ok(Vec::new()), Model::fold_crossings)?)
    }

    /// The peak and any crossings. None for a model that has no t0 and tE.
    pub(super) fn extent(&self) -> Result<Option<RangeInclusive<f64>>> {
        let (folds, is_single) = (self.folds()?, matches!(self.model, AnyModel::Single(_)));
        let reach = |own: &SingleLens| if is_single { 2.0 * own.u0.abs().max(own.rho).max(1.0) } else { 1.0 };
        Ok(self.model.outline().map(|own| extent(own.t0, own.t_e * reach(&own), &folds)))
    }
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LightCurveOptions {
    pub model: Option<Model>,
    /// Dashed beside the binary model, or else in its place.
    pub single: Option<SingleLens>,
    /// By default magnitudes, if a dataset was given in them.
    pub scale: Option<Scale>,
    /// By default the event, as far as there are data.
    pub times: Option<RangeInclusive<f64>>,
    pub residuals: bool,
    pub zooms: bool,
    /// The caustic and the trajectory.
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

/// The peak and the crossings, with their wings.
fn extent(t0: f64, t_e: f64, folds: &[FoldCrossing]) -> RangeInclusive<f64> {
    let wings = folds.iter().flat_map(|fold| [fold.time - 0.5 * t_e, fold.time + 0.5 * t_e]);
    ends(&Axis::linear(wings.chain([t0 - 1.2 * t_e, t0 + 1.2 * t_e])))
}

/// A window on each crossing, or on several that overlap.
fn zooms(
    folds: &[FoldCrossing],
    data: &Aligned,
    all: &RangeInclusive<f64>,
) -> Vec<(String, RangeInclusive<f64>)> {
    let (mut zooms, span) = (Vec::<(String, RangeInclusive<f64>)>::new(), all.end() - all.start());
    for fold in folds.iter().filter(|fold| all.contains(&fold.time)) {
        // An unobserved crossing is shown with the nearest points.
        let nearest = data.times().map(|time| (time - fold.time).abs()).fold(f64::MAX, f64::min);
        let reach = (4.0 * fold.half_duration).max(1.5 * nearest).clamp(2e-5 * span, 0.15 * span);
        let (name, to) = (if fold.is_entry { "entry" } else { "exit" }, fold.time + reach);
        match zooms.last_mut().filter(|(_, window)| *window.end() > fold.time) {
            Some((title, window)) => {
                (*title, *window) = (format!("{title}, {name}"), *window.start()..=to.max(*window.end()))
            }
            None => zooms.push((name.into(), fold.time - reach..=to)),
        }
    }
    zooms
}

/// One model's line, and the data as it aligns them.
struct Trace<'a> {
    drawn: &'a Drawn,
    pen: Pen,
    folds: Vec<FoldCrossing>,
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
    /// The leading model as each distant observer sees it, in that dataset's colour.
    fn draw_distant(&self, panel: &mut Panel, times: &RangeInclusive<f64>) -> Result<()> {
        let Some(Trace { drawn: Drawn { model, .. }, data, .. }) = self.traces.first() else { return Ok(()) };
        let all = self.event.datasets.iter().enumerate();
        for (index, dataset) in all.filter(|(_, own)| model.observers().is_some_and(|it| it.is_distant(own)))
        {
            let curve = sampled(|times| dataset.magnifications(model, times), times, &[])?;
            let line = curve.into_iter().map(|[time, a]| [time, data.value(data.fluxes.at(a))]);
            panel.line(line, Pen { colour: Colour::nth(index), ..BINARY });
        }
        Ok(())
    }

    /// The light curve in this frame, and any residuals under it.
    fn panels(&self, frame: Frame, times: &RangeInclusive<f64>, is_zoom: bool) -> Result<Vec<Panel>> {
        let limb = self.event.datasets[self.data.reference].limb;
        let curve = |own: &Trace<'_>| -> Result<Vec<Xy>> {
            let folds = if own.folds.is_empty() { &self.traces[0].folds } else { &own.folds };
            Ok(sampled(|times| own.drawn.model.light_curve(times, &|_| limb), times, folds)?
                .into_iter()
                .map(|[time, a]| [time, own.data.fluxes.at(a)])
                .collect())
        };
        let curves: Vec<Vec<Xy>> = self.traces.iter().map(curve).collect::<Result<_>>()?;
        let below: Vec<&Trace<'_>> =
            self.traces.iter().filter(|own| own.has_residuals && self.options.residuals).collect();
        // A point source has no top worth showing.
        let is_bounded = self.traces.first().is_some_and(|own| match &own.drawn.model {
            AnyModel::Single(single) => single.u0.abs().max(single.rho) > 1e-3,
            other => other.outline().is_some_and(|own| own.rho > 0.0),
        });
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
        self.draw_distant(&mut panel, times)?;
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
        let zooms =
            leading.filter(|_| options.zooms).map_or(Vec::new(), |own| zooms(&own.folds, self.data, &times));
        let frame = Frame { height: if zooms.is_empty() { 400.0 } else { 320.0 }, ..WIDE };
        let glance = |(row, panel): (usize, Panel)| panel.in_terminal(row, if row == 0 { 14 } else { 4 });
        let mut panels: Vec<Panel> =
            self.panels(frame, &times, false)?.into_iter().enumerate().map(glance).collect();
        let binary = leading.and_then(|own| own.drawn.model.binary()).filter(|_| options.inset);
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
    let shown = model.map(Drawn::extent).transpose()?.flatten();
    let shared = shown.map(|own| own.start().max(*observed.start())..=own.end().min(*observed.end()));
    let filled = shared.filter(|shared| times().filter(|time| shared.contains(time)).count() >= 20);
    checked(given.or(filled.as_ref()).unwrap_or(&observed))
}

/// An event's data, with whatever models `options` holds. Datasets are put on one scale by their fluxes.
pub fn light_curve(event: &Event, options: &LightCurveOptions) -> Result<Figure> {
    light_curves(event, &Vec::from_iter(options.model.clone().map(|own| AnyModel::from(own).into())), options)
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
    let single = options.single.map(|own| Drawn::from(AnyModel::Single(own)));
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
        traces.push(Trace {
            drawn,
            pen,
            folds: drawn.folds()?,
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
        Aligned::by(event, &fit_single_lens(event)?.model, options.scale)?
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
    magnification_of(&AnyModel::from(model.clone()).into(), times)
}

pub(crate) fn magnification_of(drawn: &Drawn, times: Option<RangeInclusive<f64>>) -> Result<Figure> {
    let Some(times) = times.or(drawn.extent()?) else {
        return invalid("a model without t0 and tE needs `times` to be drawn over");
    };
    let times = checked(&times)?;
    let curve = sampled(|times| drawn.model.light_curve(times, &|_| None), &times, &drawn.folds()?)?;
    let values = || curve.iter().map(|point| point[1]);
    let y = if values().any(|value| value > 30.0) { Axis::log(values()) } else { Axis::linear(values()) };
    let mut panel =
        Panel::new(WIDE, time_axis(&times), y.padded(0.06).labelled("magnification")).in_terminal(0, 16);
    panel.line(curve, BINARY);
    let inset = drawn.model.binary().map(|model| inset(model, &panel)).transpose()?;
    Ok(Figure::new(&drawn.model.to_string(), [panel].into_iter().chain(inset).collect(), Vec::new()))
}
