//! All datasets on the flux scale of one, and that scale as an axis.

use std::ops::RangeInclusive;

use crate::model::{Fluxes, LightCurve, Observations};
use crate::photometry::{Dataset, Event, Point, Scale, magnitude_of};
use crate::plot::draw::{Axis, Dot, Frame, Key, Panel, Pen, Sign};
use crate::plot::error::{Result, invalid};

/// A point sets no axis if its error is over this many times the median, and over the second share of its flux too.
const VAGUE: [f64; 2] = [3.0, 0.1];

struct Shown {
    point: Point,
    /// The model's flux.
    expected: f64,
    dataset: usize,
}

pub(super) struct Aligned {
    points: Vec<Shown>,
    /// The dataset whose scale is used, and its fluxes.
    pub reference: usize,
    pub fluxes: Fluxes,
    pub keys: Vec<Key>,
    pub scale: Scale,
    label: String,
}

fn quantile(mut values: Vec<f64>, share: f64) -> Option<f64> {
    values.retain(|value| value.is_finite());
    let index = (share * values.len().checked_sub(1)? as f64).round() as usize;
    Some(*values.select_nth_unstable_by(index, f64::total_cmp).1)
}

fn unit(scale: Scale) -> &'static str {
    if scale == Scale::Magnitude { "magnitude" } else { "flux" }
}

fn name(dataset: &Dataset) -> String {
    crate::plot::plain(&dataset.name, 30)
}

impl Aligned {
    /// For datasets that need no model to share an axis.
    pub fn as_given(event: &Event, scale: Option<Scale>) -> Result<Self> {
        let unit = vec![Fluxes { source: 1.0, blend: 0.0 }; event.datasets.len()];
        let mut aligned = Self::new(event, &unit, &[], scale, None)?;
        aligned.label = aligned.unit().into();
        Ok(aligned)
    }

    pub fn by(event: &Event, model: &impl LightCurve, scale: Option<Scale>) -> Result<Self> {
        Self::under(&Observations::new(event), None, event, model, scale)
    }

    /// With the fluxes that the event's `data` give, under any priors of theirs. The scale is that of the named dataset,
    /// or else of the largest that gives magnitudes.
    pub fn under(
        data: &Observations,
        name: Option<&str>,
        event: &Event,
        model: &impl LightCurve,
        scale: Option<Scale>,
    ) -> Result<Self> {
        let fluxes = data.fit(model)?.fluxes;
        Self::new(event, &fluxes, &data.residuals(model)?, scale, name)
    }

    fn new(
        event: &Event,
        fluxes: &[Fluxes],
        residuals: &[Vec<f64>],
        scale: Option<Scale>,
        wanted: Option<&str>,
    ) -> Result<Self> {
        let has_magnitudes =
            |k: usize| event.datasets[k].scale == Scale::Magnitude && fluxes[k].at(1.0) > 0.0;
        let merit = |&k: &usize| {
            let dataset @ Dataset { name, points, .. } = &event.datasets[k];
            (
                wanted == Some(name),
                fluxes[k].source > 0.0,
                has_magnitudes(k),
                !dataset.is_distant(),
                points.len(),
            )
        };
        let Some(reference) = (0..fluxes.len()).rev().max_by_key(merit).filter(|_| event.n_points() > 0)
        else {
            return invalid("the event has no points to draw");
        };
        let scale = scale.unwrap_or(if has_magnitudes(reference) { Scale::Magnitude } else { Scale::Flux });
        if scale == Scale::Magnitude && !has_magnitudes(reference) && wanted.is_none() {
            return invalid("no dataset gives magnitudes, and difference flux has none: draw the flux");
        }
        let (target, mut points, mut keys) = (fluxes[reference], Vec::new(), Vec::new());
        for (index, (dataset, own)) in event.datasets.iter().zip(fluxes).enumerate() {
            let gain = if index == reference { 1.0 } else { target.source / own.source };
            if !gain.is_finite() {
                keys.push(Key::new(Sign::Blank, &format!("{} (no source flux)", name(dataset))));
                continue;
            }
            keys.push(Key::new(Sign::Series(index), &name(dataset)));
            for (place, point) in dataset.points.iter().enumerate() {
                let (flux, error) = (target.blend + gain * (point.flux - own.blend), gain * point.error);
                let expected = flux - error * residuals.get(index).map_or(0.0, |own| own[place]);
                points.push(Shown { point: Point { flux, error, ..*point }, expected, dataset: index });
            }
        }
        let label = match &event.datasets[..] {
            [_] => unit(scale).into(),
            datasets => format!("{} ({})", unit(scale), name(&datasets[reference])),
        };
        Ok(Self { points, reference, fluxes: target, keys, scale, label })
    }

    pub fn times(&self) -> impl Iterator<Item = f64> {
        self.points.iter().map(|shown| shown.point.time)
    }

    /// A flux that is not positive lies far below any axis of magnitudes.
    pub fn value(&self, flux: f64) -> f64 {
        if self.scale == Scale::Magnitude { magnitude_of(flux.max(1e-200)) } else { flux }
    }

    pub fn unit(&self) -> &'static str {
        unit(self.scale)
    }

    fn within(&self, times: &RangeInclusive<f64>) -> Vec<&Shown> {
        self.points.iter().filter(|shown| times.contains(&shown.point.time)).collect()
    }

    /// The points that an axis should hold, and the greatest error that is usual there.
    fn telling(&self, times: &RangeInclusive<f64>) -> (Vec<&Shown>, f64) {
        let mut points = self.within(times);
        let usual =
            VAGUE[0] * quantile(points.iter().map(|shown| shown.point.error).collect(), 0.5).unwrap_or(0.0);
        points.retain(|Shown { point, .. }| point.error <= usual.max(VAGUE[1] * point.flux));
        (points, usual)
    }

    /// Holds these fluxes of a model and every bright point, but not the faintest strays or the longest error bars.
    pub fn axis(&self, times: &RangeInclusive<f64>, model: impl IntoIterator<Item = f64>) -> Axis {
        let (points, usual) = self.telling(times);
        let points = Vec::from_iter(points.iter().map(|shown| shown.point));
        let sure = |point: &Point| point.flux + usual.min(point.error) - (point.error - usual).max(0.0) * 3.0;
        let top = points.iter().map(sure).reduce(f64::max);
        let low = points.iter().filter(|point| point.error <= usual).map(|point| point.flux - point.error);
        let is_shown = |flux: &f64| self.scale == Scale::Flux || *flux > 0.0;
        let bottom = quantile(low.filter(is_shown).collect(), 0.005);
        // In magnitudes, noise toward zero flux would take up most of the axis.
        let faint = quantile(points.iter().map(|point| point.flux).filter(is_shown).collect(), 0.1);
        let floor = faint.filter(|_| self.scale == Scale::Magnitude).map_or(f64::MIN, |faint| 0.6 * faint);
        let fluxes = model.into_iter().chain(top).chain(bottom.map(|flux| flux.max(floor))).filter(is_shown);
        let axis = Axis::linear(fluxes.map(|flux| self.value(flux))).padded(0.06);
        axis.reversed(self.scale == Scale::Magnitude).labelled(&self.label)
    }

    /// Less `level`, which is in the axis's units.
    fn dot(&self, shown: &Shown, level: f64) -> Dot {
        let Point { time, flux, error, .. } = shown.point;
        let bar = [flux - error, flux + error].map(|end| self.value(end) - level);
        Dot::of_series(shown.dataset, [time, self.value(flux) - level], bar)
    }

    fn radius(count: usize) -> f64 {
        (4.6 - 0.85 * (count as f64).log10()).clamp(1.5, 3.6)
    }

    pub fn draw(&self, panel: &mut Panel, times: &RangeInclusive<f64>) {
        let points = self.within(times);
        panel.dots(points.iter().map(|shown| self.dot(shown, 0.0)), Self::radius(points.len()));
    }

    fn misses(&self, points: &[&Shown]) -> Vec<Dot> {
        points.iter().map(|shown| self.dot(shown, self.value(shown.expected))).collect()
    }

    /// How far from zero an axis must reach to show nearly all residuals.
    pub fn residual_reach(&self, times: &RangeInclusive<f64>) -> f64 {
        let dots = self.misses(&self.telling(times).0);
        let reach = |dot: &Dot| dot.at[1].abs() + (dot.bar[1] - dot.at[1]).abs();
        let limit =
            1.25 * quantile(dots.iter().map(reach).filter(|own| *own < 1e100).collect(), 0.95).unwrap_or(0.1);
        if self.scale == Scale::Magnitude { limit.min(3.0) } else { limit }
    }

    /// Data less model, brighter upward.
    pub fn residuals(
        &self,
        frame: Frame,
        x: Axis,
        times: &RangeInclusive<f64>,
        limit: f64,
        zero: Pen,
    ) -> Panel {
        let dots = self.misses(&self.within(times));
        let y = Axis::linear([-limit, limit]).reversed(self.scale == Scale::Magnitude).labelled("residual");
        let (mut panel, radius) = (Panel::new(frame, x, y), Self::radius(dots.len()));
        panel.dots(dots, 0.85 * radius);
        panel.horizontal(0.0, Pen { width: 0.65 * zero.width, ..zero });
        panel
    }
}
