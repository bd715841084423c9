//! A figure as plain shapes on a sheet: headings, frames, ticks and marks.

use super::axis::Tick;
use super::figure::ColourBar;
use super::panel::Mark;
use super::shapes::{Align, Sheet};
use super::{Colour, Dot, Figure, Frame, Panel, Pen, Sign, Xy};

/// Among more points than this, one whose error bar spans the second share of its panel would hide the rest.
const CROWD: usize = 300;
const VAGUE_BAR: f64 = 0.45;

const TITLE: f64 = 18.0;
pub(super) const LABEL: f64 = 15.0;
const NUMBER: f64 = 13.0;
const SMALL_NUMBER: f64 = 11.0;
const MARGIN: f64 = 24.0;
const RULE: Pen = Pen::solid(Colour::INK, 1.0);

impl Sheet {
    pub fn of(figure: &Figure) -> Self {
        let mut sheet = Self::around(figure);
        figure.panels.iter().for_each(|panel| sheet.panel(panel));
        if let (Some(bar), Some(last)) = (&figure.colour_bar, figure.panels.last()) {
            sheet.colour_bar(bar, last.frame);
        }
        sheet.repaint(&figure.palette);
        sheet
    }

    /// Of the figure's size, with only its heading.
    pub fn around(figure: &Figure) -> Self {
        let furthest =
            |edge: fn(&Frame) -> f64| figure.panels.iter().map(|p| edge(&p.frame)).fold(0.0, f64::max);
        let (right, bottom) = (furthest(|f| f.left + f.width), furthest(|f| f.top + f.height));
        let mut sheet =
            Self::new(right + MARGIN + if figure.colour_bar.is_some() { 90.0 } else { 0.0 }, figure.typeface);
        sheet.heading(figure, figure.panels.iter().map(|panel| panel.frame.left).fold(right, f64::min));
        Self { height: sheet.drop + bottom + 58.0, pixels_per_inch: figure.pixels_per_inch, ..sheet }
    }

    fn heading(&mut self, figure: &Figure, left: f64) {
        let typeface = self.typeface;
        let right = self.width - MARGIN;
        self.drop = 8.0;
        if !figure.title.is_empty() {
            self.text(
                [left, 18.0],
                &typeface.fitted(&figure.title, TITLE, right - left),
                TITLE,
                Align::Start,
            );
            self.drop += 32.0;
        }
        let mut x = left;
        for key in &figure.legend {
            let length = 26.0 + typeface.width(&key.text, NUMBER);
            if x > left && x + length > right {
                (x, self.drop) = (left, self.drop + 20.0);
            }
            let at = [x + 10.0, 10.0];
            match key.sign {
                Sign::Dot(colour) => self.disc(at, 4.0, colour),
                Sign::Series(index) => self.marker(at, 4.0, Colour::nth(index), super::Marker::nth(index)),
                Sign::Line(pen) => self.line(&[[x, at[1]], [x + 20.0, at[1]]], pen),
                Sign::Patch(colour) => self.rectangle([x + 2.0, 4.0], [x + 18.0, 16.0], colour),
                Sign::Symbol(symbol) => self.symbol(at, symbol),
                Sign::Blank => {}
            }
            self.text([x + 26.0, at[1]], &key.text, NUMBER, Align::Start);
            x += length + 20.0;
        }
        self.drop += if figure.legend.is_empty() { 0.0 } else { 20.0 };
    }

    fn panel(&mut self, panel: &Panel) {
        let typeface = self.typeface;
        let pixels = |points: &[Xy]| points.iter().map(|at| panel.pixel(*at)).collect::<Vec<_>>();
        self.rectangle(panel.pixel([0.0, 1.0]), panel.pixel([1.0, 0.0]), Colour::PAPER);
        for mark in &panel.marks {
            match mark {
                Mark::Line(points, pen) => self.line(&pixels(points), *pen),
                Mark::Area(corners, colour) => self.polygon(&pixels(corners), *colour),
                Mark::Dots { dots, radius } => self.dots(panel, dots, *radius),
                Mark::Contours(field, bands) => field
                    .rings(bands)
                    .iter()
                    .for_each(|ring| self.polygon(&pixels(&ring.points), ring.colour)),
                Mark::Symbol(at, symbol) => self.symbol(panel.pixel(*at), *symbol),
                Mark::Label(at, text) => self.tag(panel, *at, text),
                Mark::Scale(share, text) => self.scale_bar(panel, *share, text),
            }
        }
        self.line(&pixels(&[[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.0, 0.0]]), RULE);
        self.horizontal_axis(panel);
        self.vertical_axis(panel);
        let [x, y] = panel.pixel([0.5, 1.0]);
        let room = panel.frame.width + 2.0;
        let size = (room / typeface.width(&panel.title, 1.0)).clamp(8.0, LABEL - 1.0);
        self.text([x, y - 13.0], &typeface.fitted(&panel.title, size, room + 30.0), size, Align::Middle);
    }

    fn scale_bar(&mut self, panel: &Panel, share: f64, text: &str) {
        let (from, to) = (panel.frame.left + 10.0, panel.frame.left + 10.0 + share * panel.frame.width);
        let strip = |y: f64| Frame { top: y - 8.0, height: 16.0, width: to - from + 60.0, ..panel.frame };
        let rows = [panel.frame.top + panel.frame.height - 13.0, panel.frame.top + 13.0];
        let y = rows[usize::from(panel.hidden_by(strip(rows[1])) < panel.hidden_by(strip(rows[0])))];
        self.line(&[[from, y - 3.0], [from, y], [to, y], [to, y - 3.0]], Pen { width: 1.4, ..RULE });
        self.text([to + 5.0, y], text, SMALL_NUMBER, Align::Start);
    }

    /// On a white ground, so that it can be read over contours.
    fn tag(&mut self, panel: &Panel, at: Xy, text: &str) {
        let typeface = self.typeface;
        let ([x, y], length) = (panel.pixel(at), typeface.width(text, NUMBER));
        let fits_right = x + length + 14.0 < panel.frame.left + panel.frame.width;
        let left = if fits_right { x + 11.0 } else { x - 11.0 - length };
        let y = y + if at[1] > 0.93 || (0.07..0.4).contains(&at[1]) { 12.0 } else { -12.0 };
        self.rectangle([left - 2.0, y - 8.0], [left + length + 2.0, y + 8.0], Colour::PAPER);
        self.text([left, y], text, NUMBER, Align::Start);
    }

    fn dots(&mut self, panel: &Panel, dots: &[Dot], radius: f64) {
        let is_within = |dot: &&Dot| (0.0..=1.0).contains(&dot.at[1]);
        let paleness = if dots.len() > CROWD { 0.65 } else { 0.3 };
        // Points that say next to nothing are faint, and lie behind the others.
        let (vague, sharp): (Vec<&Dot>, Vec<&Dot>) =
            dots.iter().partition(|dot| dots.len() > CROWD && (dot.bar[1] - dot.bar[0]).abs() > VAGUE_BAR);
        for (dots, [of_bar, of_marker]) in [(vague, [0.88, 0.65]), (sharp, [paleness, 0.0])] {
            for dot in dots.iter().copied().filter(is_within) {
                let ends = dot.bar.map(|y| panel.pixel([dot.at[0], y.clamp(0.0, 1.0)]));
                if (ends[1][1] - ends[0][1]).abs() > 2.0 * radius {
                    self.line(&ends, Pen::solid(dot.colour.paler(of_bar), 1.0));
                }
            }
            for dot in dots {
                let ([x, y], colour) =
                    (panel.pixel([dot.at[0], dot.at[1].clamp(0.0, 1.0)]), dot.colour.paler(of_marker));
                if is_within(&dot) {
                    self.marker([x, y], radius, colour, dot.marker);
                } else {
                    let base = y + 5.0 * (dot.at[1] - 0.5).signum();
                    self.polygon(&[[x, y], [x - 2.5, base], [x + 2.5, base]], colour);
                }
            }
        }
    }

    fn horizontal_axis(&mut self, panel: &Panel) {
        let typeface = self.typeface;
        let is_small = panel.frame.width < 170.0;
        let (number, label, gap) = if is_small { (SMALL_NUMBER, NUMBER, 7.0) } else { (NUMBER, LABEL, 24.0) };
        let ruler = panel.x.ruler(panel.frame.width, |text| typeface.width(text, number) + gap);
        // The number nearest to the middle is always shown.
        let room = |tick: &Tick| tick.share.min(1.0 - tick.share);
        let most_room = ruler.ticks.iter().filter(|tick| !tick.text.is_empty()).map(room).fold(0.0, f64::max);
        for tick in ruler.ticks.iter().filter(|tick| !(is_small && tick.text.is_empty())) {
            let length = if tick.text.is_empty() { 3.0 } else { 6.0 };
            let [[x, bottom], [_, top]] = [0.0, 1.0].map(|side| panel.pixel([tick.share, side]));
            self.line(&[[x, bottom], [x, bottom - length]], RULE);
            self.line(&[[x, top], [x, top + length]], RULE);
            let overhang = 0.5 * typeface.width(&tick.text, number) - room(tick) * panel.frame.width;
            if panel.x.is_numbered && (overhang < gap - 3.0 || (is_small && room(tick) == most_room)) {
                self.text([x, bottom + 14.0], &tick.text, number, Align::Middle);
            }
        }
        if panel.x.is_numbered {
            let [x, y] = panel.pixel([0.5, 0.0]);
            let size = ((panel.frame.width + 4.0) / typeface.width(&ruler.label, 1.0)).clamp(9.0, label);
            self.text(
                [x, y + 38.0],
                &typeface.fitted(&ruler.label, size, panel.frame.width + 40.0),
                size,
                Align::Middle,
            );
        }
    }

    fn vertical_axis(&mut self, panel: &Panel) {
        let typeface = self.typeface;
        let is_small = panel.frame.width < 170.0;
        let (number, label) = if is_small { (SMALL_NUMBER, NUMBER) } else { (NUMBER, LABEL) };
        let ruler = panel.y.ruler(panel.frame.height, |_| (0.12 * panel.frame.height).clamp(15.0, 40.0));
        let mut widest: f64 = if ruler.label.is_empty() { 0.0 } else { 38.0 };
        for tick in ruler.ticks.iter().filter(|tick| !(is_small && tick.text.is_empty())) {
            let length = if tick.text.is_empty() { 3.0 } else { 6.0 };
            let [[left, y], [right, _]] = [0.0, 1.0].map(|side| panel.pixel([side, tick.share]));
            self.line(&[[left, y], [left + length, y]], RULE);
            self.line(&[[right, y], [right - length, y]], RULE);
            // A strip lies close under another panel, whose lowest number its highest would touch.
            let is_cramped = panel.frame.height <= 100.0 && y - panel.frame.top < 7.0;
            if panel.y.is_numbered && !is_cramped {
                self.text([left - 6.0, y], &tick.text, number, Align::End);
                widest = widest.max(typeface.width(&tick.text, number));
            }
        }
        if panel.y.is_numbered {
            let [x, y] = panel.pixel([0.0, 0.5]);
            let size = ((panel.frame.height + 4.0) / typeface.width(&ruler.label, 1.0)).clamp(9.0, label);
            let text = typeface.fitted(&ruler.label, size, panel.frame.height + 40.0);
            self.text([(x - widest - 20.0).max(9.0), y], &text, size, Align::Upward);
        }
    }

    fn colour_bar(&mut self, bar: &ColourBar, beside: Frame) {
        let (left, step) = (beside.left + beside.width + 18.0, beside.height / bar.bands.len() as f64);
        let (right, top, bottom) = (left + 16.0, beside.top, beside.top + beside.height);
        for (index, band) in bar.bands.iter().enumerate() {
            let edge = bottom - step * (index + 1) as f64;
            self.rectangle([left, edge], [right, edge + step], band.colour);
            self.text([right + 6.0, edge], &band.label, NUMBER, Align::Start);
        }
        self.line(&[[left, top], [right, top], [right, bottom], [left, bottom], [left, top]], RULE);
        self.text([right + 64.0, 0.5 * (top + bottom)], &bar.label, LABEL, Align::Upward);
    }
}
