//! Two axes and what is drawn between them.

use super::text::{plain, significant};
use super::thin::{envelope, pieces, sparse};
use super::{Axis, Band, Colour, Field, Marker, Pen, Symbol, Xy};

/// The most dots and the most corners of a line, per pixel of a panel's width.
const DOTS_PER_PIXEL: f64 = 2.5;
const CORNERS_PER_PIXEL: f64 = 16.0;

/// From the upper left, under the figure's heading.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Frame {
    /// The `index`th of `count` that stand side by side in this one.
    pub fn column(self, index: usize, count: usize, gap: f64) -> Self {
        let pitch = (self.width + gap) / count as f64;
        Self { left: self.left + pitch * index as f64, width: pitch - gap, ..self }
    }

    pub fn below(self, gap: f64, height: f64) -> Self {
        Self { top: self.top + self.height + gap, height, ..self }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Dot {
    pub at: Xy,
    /// The ends of the error bar.
    pub bar: [f64; 2],
    pub colour: Colour,
    pub marker: Marker,
}

impl Dot {
    pub fn new(at: Xy, error: f64, colour: Colour) -> Self {
        Self { at, bar: [at[1] - error, at[1] + error], colour, marker: Marker::default() }
    }

    /// In the colour and the shape of a dataset or a series.
    pub fn of_series(index: usize, at: Xy, bar: [f64; 2]) -> Self {
        Self { at, bar, colour: Colour::nth(index), marker: Marker::nth(index) }
    }
}

#[derive(Clone, Debug)]
pub(super) enum Mark {
    Line(Vec<Xy>, Pen),
    Area(Vec<Xy>, Colour),
    /// A dot above or below the panel is drawn as a pointer on its edge.
    Dots {
        dots: Vec<Dot>,
        radius: f64,
    },
    Contours(Field, Vec<Band>),
    Symbol(Xy, Symbol),
    Label(Xy, String),
    /// A bar in a corner, as long as this share of the panel's width.
    Scale(f64, String),
}

/// A panel's place in the terminal.
#[derive(Clone, Copy, Debug)]
pub(super) struct Glance {
    pub row: usize,
    pub lines: usize,
}

#[derive(Clone, Debug)]
pub struct Panel {
    pub frame: Frame,
    pub x: Axis,
    pub y: Axis,
    pub(super) title: String,
    pub(super) marks: Vec<Mark>,
    pub(super) glance: Option<Glance>,
    /// Whether its sides keep their ratio in a figure of another size.
    pub is_to_scale: bool,
}

fn is_inside(at: &Xy) -> bool {
    at.iter().all(|share| (0.0..=1.0).contains(share))
}

impl Panel {
    pub fn new(frame: Frame, x: Axis, y: Axis) -> Self {
        Self { frame, x, y, title: String::new(), marks: Vec::new(), glance: None, is_to_scale: false }
    }

    pub fn titled(self, title: &str) -> Self {
        Self { title: plain(title, 120), ..self }
    }

    /// Shown in the terminal too, beside the others of its row.
    pub fn in_terminal(self, row: usize, lines: usize) -> Self {
        Self { glance: Some(Glance { row, lines }), ..self }
    }

    fn share(&self, [x, y]: Xy) -> Xy {
        [self.x.share(x), self.y.share(y)]
    }

    pub fn line(&mut self, points: impl IntoIterator<Item = Xy>, pen: Pen) {
        let shares: Vec<Xy> = points.into_iter().map(|point| self.share(point)).collect();
        let most = (CORNERS_PER_PIXEL * self.frame.width) as usize;
        let mut kept: Vec<Vec<Xy>> = pieces(&shares);
        if shares.len() > most / 8 {
            kept.iter_mut().for_each(|piece| *piece = envelope(piece, 2.0 * self.frame.width));
        }
        // Only a scribble is still too long, and nobody can tell which of its corners are missing.
        let (piece_stride, count) = (kept.len().div_ceil(most / 8), kept.iter().map(Vec::len).sum::<usize>());
        for piece in kept.iter().step_by(piece_stride.max(1)) {
            let corners = piece[..piece.len() - 1].iter().step_by(count.div_ceil(most)).chain(piece.last());
            self.marks.push(Mark::Line(corners.copied().collect(), pen));
        }
    }

    pub fn vertical(&mut self, x: f64, pen: Pen) {
        let share = self.x.share(x);
        self.marks.extend(pieces(&[[share, 0.0], [share, 1.0]]).into_iter().map(|p| Mark::Line(p, pen)));
    }

    pub fn horizontal(&mut self, y: f64, pen: Pen) {
        let share = self.y.share(y);
        self.marks.extend(pieces(&[[0.0, share], [1.0, share]]).into_iter().map(|p| Mark::Line(p, pen)));
    }

    /// A polygon, whose corners beyond the panel are moved onto its edge.
    pub fn area(&mut self, corners: impl IntoIterator<Item = Xy>, colour: Colour) {
        let shares = corners.into_iter().map(|corner| self.share(corner).map(|share| share.clamp(0.0, 1.0)));
        let corners: Vec<Xy> = shares.filter(is_inside).collect();
        if corners.len() > 2 {
            self.marks.push(Mark::Area(corners, colour));
        }
    }

    pub fn dots(&mut self, dots: impl IntoIterator<Item = Dot>, radius: f64) {
        let placed = |dot: Dot| Dot { at: self.share(dot.at), bar: dot.bar.map(|y| self.y.share(y)), ..dot };
        let is_shown = |dot: &Dot| (0.0..=1.0).contains(&dot.at[0]) && !dot.at[1].is_nan();
        let dots = dots.into_iter().map(placed).filter(is_shown).collect();
        let dots = sparse(dots, self.frame, (DOTS_PER_PIXEL * self.frame.width) as usize);
        self.marks.push(Mark::Dots { dots, radius });
    }

    pub fn contours(&mut self, field: Field, bands: &[Band]) {
        self.marks.push(Mark::Contours(field, bands.to_vec()));
    }

    pub fn symbol(&mut self, at: Xy, symbol: Symbol) {
        self.marks.extend(Some(self.share(at)).filter(is_inside).map(|at| Mark::Symbol(at, symbol)));
    }

    /// Text beside a point. Labels that would collide become one.
    pub fn label(&mut self, at: Xy, text: &str) {
        let (at, frame) = (self.share(at), self.frame);
        for mark in &mut self.marks {
            if let Mark::Label([x, y], held) = mark
                && ((*x - at[0]) * frame.width).abs() < 30.0
                && ((*y - at[1]) * frame.height).abs() < 16.0
            {
                *held = plain(&format!("{held}, {text}"), 40);
                return;
            }
        }
        self.marks.extend(is_inside(&at).then(|| Mark::Label(at, plain(text, 40))));
    }

    /// A round length along a linear x axis, of up to a third of it.
    pub fn scale_bar(&mut self, unit: &str) {
        let width = (self.x.value(1.0) - self.x.value(0.0)).abs();
        let decade = 10_f64.powf((width / 3.0).log10().floor());
        let length =
            [5.0, 2.0].map(|own| own * decade).into_iter().find(|own| *own <= width / 3.0).unwrap_or(decade);
        self.marks.push(Mark::Scale(length / width, format!("{} {unit}", significant(length, 1))));
    }

    /// How much an inset would hide, with a dot worth three corners of a line.
    pub fn hidden_by(&self, inset: Frame) -> usize {
        let is_hidden = |at: &Xy| {
            let [x, y] = self.pixel(*at);
            (0.0..inset.width).contains(&(x - inset.left)) && (0.0..inset.height).contains(&(y - inset.top))
        };
        let count = |mark: &Mark| match mark {
            Mark::Line(points, _) => points.iter().filter(|at| is_hidden(at)).count(),
            Mark::Dots { dots, .. } => 3 * dots.iter().filter(|dot| is_hidden(&dot.at)).count(),
            _ => 0,
        };
        self.marks.iter().map(count).sum()
    }

    /// After a change of frame from `usual`: gives both axes one scale again. An inset shrinks, and any other panel shows
    /// more along one axis.
    pub(super) fn restore_scale(&mut self, usual: &Frame) {
        let stretches = [self.frame.width / usual.width, self.frame.height / usual.height];
        let kept = stretches.map(|own| stretches[0].min(stretches[1]) / own);
        if !self.x.is_numbered {
            (self.frame.width, self.frame.height) = (self.frame.width * kept[0], self.frame.height * kept[1]);
            return;
        }
        let [x, y] = kept.map(|share| 0.5 * (1.0 / share - 1.0));
        (self.x, self.y) = (self.x.clone().padded(x), self.y.clone().padded(y));
        let shrink = |at: &mut Xy| *at = [0, 1].map(|k| 0.5 + (at[k] - 0.5) * kept[k]);
        for mark in &mut self.marks {
            match mark {
                Mark::Line(points, _) | Mark::Area(points, _) => points.iter_mut().for_each(shrink),
                Mark::Symbol(at, _) | Mark::Label(at, _) => shrink(at),
                Mark::Scale(share, _) => *share *= kept[0],
                // The sky has none.
                Mark::Dots { .. } | Mark::Contours(..) => {}
            }
        }
    }

    pub(super) fn pixel(&self, [x, y]: Xy) -> Xy {
        [self.frame.left + x * self.frame.width, self.frame.top + (1.0 - y) * self.frame.height]
    }
}
