//! Light curves: the data, models through them, residuals, and a zoom on each crossing.

use std::ops::RangeInclusive;

use super::aligned::Aligned;
use super::curve::sampled;
use super::{TIME, WIDE, geometry};
use crate::lens::LensError;
use crate::model::{Fluxes, FoldCrossing, Model, Observations, SingleLens, Trajectory};
use crate::photometry::{Event, Scale};
use crate::plot::draw::{Axis, Colour, Figure, Frame, Key, Panel, Pen, Sign, Xy};
use crate::plot::error::{Result, invalid};
use crate::search::fit_single_lens;

pub(super) const BINARY: Pen = Pen::solid(Colour::INK, 1.4);
const SINGLE: Pen = Pen::dashed(Colour::GREY, 1.4);
const ZOOMS_IN_A_ROW: usize = 3;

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
        }
    }
}

fn checked(times: &RangeInclusive<f64>) -> Result<RangeInclusive<f64>> {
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

/// What every panel of a light curve shows.
struct Scene<'a> {
    event: &'a Event,
    options: &'a LightCurveOptions,
    data: Aligned,
    folds: Vec<FoldCrossing>,
    /// The reference dataset's flux under the single lens.
    single: Option<(SingleLens, Fluxes)>,
}

impl Scene<'_> {
    /// The light curve in this frame, and any residuals under it.
    fn panels(&self, frame: Frame, times: &RangeInclusive<f64>, is_zoom: bool) -> Result<Vec<Panel>> {
        let limb = self.event.datasets[self.data.reference].limb;
        let mut curves: Vec<(Vec<Xy>, Pen)> = Vec::new();
        if let Some((lens, fluxes)) = &self.single {
            let curve = sampled(lens, limb, times, &[])?.into_iter().map(|[time, a]| [time, fluxes.at(a)]);
            curves.push((curve.collect(), if self.options.model.is_some() { SINGLE } else { BINARY }));
        }
        if let Some(model) = &self.options.model {
            let curve = sampled(model, limb, times, &self.folds)?.into_iter();
            curves.push((curve.map(|[time, a]| [time, self.data.fluxes.at(a)]).collect(), BINARY));
        }
        let has_residuals = self.options.residuals && !curves.is_empty();
        // A point source has no top worth showing.
        let is_bounded = match (&self.options.model, &self.options.single) {
            (Some(model), _) => model.trajectory.rho > 0.0,
            (None, single) => single.is_some_and(|single| single.u0.abs().max(single.rho) > 1e-3),
        };
        let leading = curves.last().filter(|_| is_bounded).into_iter().flat_map(|(curve, _)| curve);
        let y = self.data.axis(times, leading.map(|point| point[1]));
        let is_first = frame.left <= WIDE.left;
        let y = if is_zoom { y.labelled(if is_first { self.data.unit() } else { "" }) } else { y };
        let mut panel = Panel::new(frame, time_axis(times).bare(has_residuals), y);
        self.data.draw(&mut panel, times);
        for (curve, pen) in &curves {
            panel.line(curve.iter().map(|&[time, flux]| [time, self.data.value(flux)]), *pen);
        }
        let mut panels = vec![panel];
        if has_residuals {
            let below = frame.below(6.0, if is_zoom { 70.0 } else { 100.0 });
            let mut residuals = self.data.residuals(below, time_axis(times), times);
            if !is_first {
                residuals.y = residuals.y.labelled("");
            }
            panels.push(residuals);
        }
        Ok(panels)
    }

    fn times(&self) -> Result<RangeInclusive<f64>> {
        let observed = ends(&Axis::linear(self.data.times()).padded(0.02));
        let event = match (&self.options.times, &self.options.model, &self.options.single) {
            (Some(times), ..) => return checked(times),
            (_, Some(model), _) => extent(model.trajectory.t0, model.trajectory.t_e, &self.folds),
            (_, _, Some(single)) => extent(single.t0, 2.0 * single.t_e * single.u0.abs().max(1.0), &[]),
            _ => return checked(&observed),
        };
        let shared = event.start().max(*observed.start())..=event.end().min(*observed.end());
        let count = self.data.times().filter(|time| shared.contains(time)).count();
        checked(if count < 20 { &observed } else { &shared })
    }
}

/// An event's data, with whatever models `options` holds. Datasets are put on one scale by their fluxes.
pub fn light_curve(event: &Event, options: &LightCurveOptions) -> Result<Figure> {
    let shares_a_scale =
        event.datasets.len() < 2 || event.datasets.iter().all(|own| own.scale == Scale::Magnitude);
    let data = match (&options.model, &options.single) {
        (Some(model), _) => Aligned::by(event, model, options.scale)?,
        (None, Some(single)) => Aligned::by(event, single, options.scale)?,
        (None, None) if shares_a_scale => Aligned::as_given(event, options.scale)?,
        (None, None) => {
            let mut data = Aligned::by(event, &fit_single_lens(event)?.model, options.scale)?;
            data.keys.push(Key::new(Sign::Blank, "aligned by a single-lens fit"));
            data
        }
    };
    let with_fluxes =
        |lens| Observations::new(event).fit(&lens).map(|fit| (lens, fit.fluxes[data.reference]));
    let single = options.single.map(with_fluxes).transpose()?;
    let folds = options.model.as_ref().map_or(Ok(Vec::new()), Model::fold_crossings)?;
    let scene = Scene { event, options, data, folds, single };
    let times = scene.times()?;
    let zooms = if options.zooms { zooms(&scene.folds, &scene.data, &times) } else { Vec::new() };
    let frame = Frame { height: if zooms.is_empty() { 400.0 } else { 320.0 }, ..WIDE };
    let main = scene.panels(frame, &times, false)?.into_iter().zip([(0, 14), (1, 4)]);
    let mut panels: Vec<Panel> = main.map(|(panel, (row, lines))| panel.in_terminal(row, lines)).collect();
    let inset = options.model.as_ref().filter(|_| options.inset).map(|model| inset(model, &panels[0]));
    let per_row = zooms.len().div_ceil(zooms.len().div_ceil(ZOOMS_IN_A_ROW).max(1)).max(1);
    for row in zooms.chunks(per_row) {
        let strip = panels[panels.len() - 1].frame.below(82.0, 170.0);
        for (index, (title, window)) in row.iter().enumerate() {
            let frame = Frame { top: strip.top, height: strip.height, ..WIDE }.column(index, per_row, 66.0);
            let mut pair = scene.panels(frame, window, true)?;
            pair[0] = pair[0].clone().titled(title).in_terminal(2, 8);
            panels.extend(pair);
        }
    }
    panels.extend(inset.transpose()?);
    let mut legend = scene.data.keys;
    let single_pen = if options.model.is_some() { SINGLE } else { BINARY };
    legend.splice(0..0, options.single.map(|_| Key::new(Sign::Line(single_pen), "single lens")));
    legend.splice(0..0, options.model.as_ref().map(|_| Key::new(Sign::Line(BINARY), "binary lens")));
    Ok(Figure::new(&event.name, panels, legend))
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
    let folds = model.fold_crossings()?;
    let times = checked(&times.unwrap_or_else(|| extent(model.trajectory.t0, model.trajectory.t_e, &folds)))?;
    let curve = sampled(model, None, &times, &folds)?;
    let values = || curve.iter().map(|point| point[1]);
    let y = if values().any(|value| value > 30.0) { Axis::log(values()) } else { Axis::linear(values()) };
    let mut panel =
        Panel::new(WIDE, time_axis(&times), y.padded(0.06).labelled("magnification")).in_terminal(0, 16);
    panel.line(curve, BINARY);
    let inset = inset(model, &panel)?;
    Ok(Figure::new(&model.to_string(), vec![panel, inset], Vec::new()))
}
