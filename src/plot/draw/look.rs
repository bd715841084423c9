//! A figure's size in print, its font and its colours.

use super::layout::LABEL;
use super::shapes::Sheet;
use super::{Figure, Frame, Panel, Typeface};
use crate::plot::error::{Result, invalid};

/// Of the axes' labels, in points, where only a size is asked for.
const PRINTED_LABEL: f64 = 8.0;
const POINTS_PER_INCH: f64 = 72.0;

/// The sides of a sheet, and the least side of a panel, in pixels.
const LONGEST_SIDE: f64 = 5000.0;
const SHORTEST_PANEL: f64 = 24.0;

/// Panels are not made lower than this share of their usual height, unless a height is asked for.
const LEAST_HEIGHT: f64 = 0.65;

#[derive(Clone, Debug, Default)]
pub(crate) struct Look {
    /// In inches.
    pub width: Option<f64>,
    pub height: Option<f64>,
    /// Of the axes' labels, in points.
    pub font_size: Option<f64>,
    pub typeface: Typeface,
    /// Of the datasets, series or modes, in order.
    pub colours: Vec<[u8; 3]>,
}

/// A frame's start and length in one direction.
type Extent = fn(&Frame) -> [f64; 2];

const ACROSS: Extent = |frame| [frame.left, frame.width];
const DOWN: Extent = |frame| [frame.top, frame.height];

/// One direction of a figure. The gaps between its panels hold text, so only the rest stretches.
struct Direction {
    along: Extent,
    gaps: Vec<[f64; 2]>,
    end: f64,
}

impl Direction {
    fn of(panels: &[Panel], along: Extent, beside: Extent) -> Self {
        let ends = |extent: Extent, panel: &Panel| {
            let [start, length] = extent(&panel.frame);
            [start, start + length]
        };
        let overlap = |extent: Extent, a: &Panel, b: &Panel| {
            ends(extent, a)[0] < ends(extent, b)[1] && ends(extent, b)[0] < ends(extent, a)[1]
        };
        let is_inset = |own: &&Panel| {
            panels.iter().any(|other| {
                other.frame.width > own.frame.width
                    && overlap(along, own, other)
                    && overlap(beside, own, other)
            })
        };
        let outer: Vec<&Panel> = panels.iter().filter(|own| !is_inset(own)).collect();
        let margin = outer.iter().map(|own| ends(along, own)[0]).fold(f64::MAX, f64::min);
        let gap_before = |own: &&Panel| {
            let before =
                outer.iter().filter(|other| overlap(beside, own, other)).map(|other| ends(along, other)[1]);
            let start = ends(along, own)[0];
            before.filter(|end| *end <= start).reduce(f64::max).map_or([0.0, margin], |end| [end, start])
        };
        let mut gaps: Vec<[f64; 2]> = outer.iter().map(gap_before).collect();
        gaps.sort_by(|a, b| a[0].total_cmp(&b[0]));
        gaps.dedup_by(|next, last| {
            let joins = next[0] <= last[1];
            last[1] = if joins { last[1].max(next[1]) } else { last[1] };
            joins
        });
        Self { along, gaps, end: outer.iter().map(|own| ends(along, own)[1]).fold(0.0, f64::max) }
    }

    /// The length up to `place` that stretches.
    fn elastic(&self, place: f64) -> f64 {
        place - self.gaps.iter().map(|[from, to]| place.clamp(*from, *to) - from).sum::<f64>()
    }

    /// The stretch that makes the figure longer by `gain`.
    fn stretch_for(&self, gain: f64) -> f64 {
        1.0 + gain / self.elastic(self.end)
    }

    fn stretched(&self, frame: &Frame, stretch: f64) -> [f64; 2] {
        let [start, length] = (self.along)(frame);
        let [from, to] = [start, start + length].map(|place| place + (stretch - 1.0) * self.elastic(place));
        [from, to - from]
    }
}

impl Figure {
    pub(crate) fn with_look(self, look: &Look) -> Result<Self> {
        let mut figure = Self { typeface: look.typeface, palette: look.colours.clone(), ..self };
        let sizes = [look.width, look.height, look.font_size];
        if sizes.iter().all(Option::is_none) {
            return Ok(figure);
        } else if !sizes.iter().flatten().all(|own| own.is_normal() && *own > 0.0) {
            return invalid("a picture's width, height and font size must be positive");
        }
        let (scale, usual) =
            (POINTS_PER_INCH * LABEL / look.font_size.unwrap_or(PRINTED_LABEL), figure.panels.clone());
        if [look.width, look.height].into_iter().flatten().any(|inches| inches * scale > LONGEST_SIDE) {
            return invalid(format!(
                "with this font a picture's sides are at most {:.1} inches",
                LONGEST_SIDE / scale
            ));
        }
        let [across, down] = [Direction::of(&usual, ACROSS, DOWN), Direction::of(&usual, DOWN, ACROSS)];
        let wider = look
            .width
            .map_or(1.0, |inches| across.stretch_for(inches * scale - Sheet::around(&figure).width));
        let arrange = |figure: &mut Self, higher: f64| {
            for (panel, Panel { frame, .. }) in figure.panels.iter_mut().zip(&usual) {
                let ([left, width], [top, height]) =
                    (across.stretched(frame, wider), down.stretched(frame, higher));
                panel.frame = Frame { left, top, width, height };
            }
        };
        let is_square = usual.iter().all(|own| own.is_to_scale || own.frame.width == own.frame.height);
        arrange(&mut figure, 1.0);
        // The legend has its rows by now.
        let asked =
            look.height.map(|inches| down.stretch_for(inches * scale - Sheet::around(&figure).height));
        arrange(&mut figure, asked.unwrap_or(if is_square { wider } else { wider.max(LEAST_HEIGHT) }));
        if figure.panels.iter().any(|own| own.frame.width.min(own.frame.height) < SHORTEST_PANEL) {
            return invalid("the picture is too small for its text: make it larger, or `font_size` smaller");
        }
        for (panel, Panel { frame: usual, .. }) in
            figure.panels.iter_mut().zip(&usual).filter(|(own, _)| own.is_to_scale)
        {
            panel.restore_scale(usual);
        }
        Ok(Self { pixels_per_inch: Some(scale), ..figure })
    }
}
