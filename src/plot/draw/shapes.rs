//! The few shapes that every picture comes down to.

use super::{Colour, Marker, Pen, Symbol, Typeface, Xy};

const DASH: f64 = 6.0;
const GAP: f64 = 4.0;

/// How text lies on its point, which is always halfway up its capitals.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Align {
    Start,
    Middle,
    End,
    /// Centred, and read from below.
    Upward,
}

pub(super) struct Text {
    pub at: Xy,
    pub text: String,
    pub size: f64,
    pub align: Align,
    pub typeface: Typeface,
}

impl Text {
    /// Where its baseline starts, from its point: along it, and down from it.
    pub fn origin(&self) -> Xy {
        let before = match self.align {
            Align::Start => 0.0,
            Align::Middle | Align::Upward => 0.5,
            Align::End => 1.0,
        };
        [-before * self.typeface.width(&self.text, self.size), 0.34 * self.size]
    }
}

pub(super) enum Shape {
    Path { points: Vec<Xy>, colour: Colour, width: f64 },
    Polygon { corners: Vec<Xy>, colour: Colour },
    Rectangle { corners: [Xy; 2], colour: Colour },
    Disc { at: Xy, radius: f64, colour: Colour },
    Text(Text),
}

pub(super) struct Sheet {
    pub width: f64,
    pub height: f64,
    /// How far new shapes are moved down, to clear the heading.
    pub drop: f64,
    pub shapes: Vec<Shape>,
    pub typeface: Typeface,
    /// If it has a size in print.
    pub pixels_per_inch: Option<f64>,
}

fn dashes(points: &[Xy]) -> Vec<Vec<Xy>> {
    let (mut dashes, mut is_down, mut left) = (vec![points[..1].to_vec()], true, DASH);
    for pair in points.windows(2) {
        let length = (pair[1][0] - pair[0][0]).hypot(pair[1][1] - pair[0][1]);
        let mut done = 0.0;
        while done < length {
            let step = left.min(length - done);
            (done, left) = (if step < left { length } else { done + step }, left - step);
            let at = [0, 1].map(|k| pair[0][k] + (pair[1][k] - pair[0][k]) * done / length);
            match dashes.last_mut() {
                Some(dash) if is_down => dash.push(at),
                _ if left == 0.0 => dashes.push(vec![at]),
                _ => {}
            }
            if left == 0.0 {
                (is_down, left) = (!is_down, if is_down { GAP } else { DASH });
            }
        }
    }
    dashes
}

impl Sheet {
    pub fn new(width: f64, typeface: Typeface) -> Self {
        Self { width, height: 0.0, drop: 0.0, shapes: Vec::new(), typeface, pixels_per_inch: None }
    }

    pub fn repaint(&mut self, palette: &[[u8; 3]]) {
        for shape in &mut self.shapes {
            if let Shape::Path { colour, .. }
            | Shape::Polygon { colour, .. }
            | Shape::Rectangle { colour, .. }
            | Shape::Disc { colour, .. } = shape
            {
                *colour = colour.repainted(palette);
            }
        }
    }

    fn placed(&self, [x, y]: Xy) -> Xy {
        [x, y + self.drop]
    }

    pub fn line(&mut self, points: &[Xy], pen: Pen) {
        let points: Vec<Xy> = points.iter().map(|at| self.placed(*at)).collect();
        let strokes = if pen.is_dashed { dashes(&points) } else { vec![points] };
        let path = |points| Shape::Path { points, colour: pen.colour, width: pen.width };
        self.shapes.extend(strokes.into_iter().map(path));
    }

    pub fn polygon(&mut self, corners: &[Xy], colour: Colour) {
        let corners = corners.iter().map(|at| self.placed(*at)).collect();
        self.shapes.push(Shape::Polygon { corners, colour });
    }

    pub fn rectangle(&mut self, upper_left: Xy, lower_right: Xy, colour: Colour) {
        self.shapes
            .push(Shape::Rectangle { corners: [upper_left, lower_right].map(|at| self.placed(at)), colour });
    }

    pub fn disc(&mut self, at: Xy, radius: f64, colour: Colour) {
        self.shapes.push(Shape::Disc { at: self.placed(at), radius, colour });
    }

    pub fn marker(&mut self, [x, y]: Xy, radius: f64, colour: Colour, marker: Marker) {
        match marker.corners() {
            [] => self.disc([x, y], radius, colour),
            corners => self.polygon(
                &Vec::from_iter(corners.iter().map(|[dx, dy]| [x + radius * dx, y + radius * dy])),
                colour,
            ),
        }
    }

    pub fn text(&mut self, at: Xy, text: &str, size: f64, align: Align) {
        if !text.is_empty() {
            self.shapes.push(Shape::Text(Text {
                at: self.placed(at),
                text: text.into(),
                size,
                align,
                typeface: self.typeface,
            }));
        }
    }

    pub fn symbol(&mut self, [x, y]: Xy, symbol: Symbol) {
        let (offsets, colour): (&[Xy], _) = match symbol {
            Symbol::Circle { colour, radius } => {
                self.disc([x, y], radius + 1.0, Colour::INK);
                return self.disc([x, y], radius, colour);
            }
            Symbol::Triangle(colour) => (&[[0.0, -7.0], [6.1, 3.5], [-6.1, 3.5]], colour),
            Symbol::Diamond(colour) => (&[[0.0, -5.0], [5.0, 0.0], [0.0, 5.0], [-5.0, 0.0]], colour),
        };
        for (scale, colour) in [(1.3, Colour::INK), (1.0, colour)] {
            let corners: Vec<Xy> = offsets.iter().map(|[dx, dy]| [x + scale * dx, y + scale * dy]).collect();
            self.polygon(&corners, colour);
        }
    }
}
