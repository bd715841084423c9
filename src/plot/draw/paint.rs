//! A sheet's shapes as SVG or PNG, through plotters' backends.

use ab_glyph::ScaleFont;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use rayon::prelude::*;

use super::shapes::{Align, Shape, Sheet, Text};
use super::{Colour, Xy};

/// plotters places shapes on whole units and smooths no edges, so both outputs are drawn larger than they are shown.
const SVG_UNITS: f64 = 8.0;
const PNG_UNITS: f64 = 3.0;

const METRES_PER_INCH: f64 = 0.0254;

type Coordinate = (i32, i32);

/// None if a backend fails, which one in memory does not.
type Painted = Option<()>;

trait Surface: DrawingBackend {
    const UNITS: f64;

    fn stroke(&mut self, points: Vec<Coordinate>, style: ShapeStyle) -> Painted;

    fn write(&mut self, text: &Text) -> Painted;

    fn place(at: Xy) -> Coordinate {
        ((at[0] * Self::UNITS).round() as i32, (at[1] * Self::UNITS).round() as i32)
    }

    fn paint(&mut self, sheet: &Sheet) {
        let ground =
            Shape::Rectangle { corners: [[0.0; 2], [sheet.width, sheet.height]], colour: Colour::PAPER };
        let painted = [&ground].into_iter().chain(&sheet.shapes).try_for_each(|shape| self.shape(shape));
        painted.and_then(|()| self.present().ok()).expect("drawing in memory cannot fail")
    }

    fn shape(&mut self, shape: &Shape) -> Painted {
        let placed = |points: &[Xy]| {
            let mut placed: Vec<Coordinate> = points.iter().map(|at| Self::place(*at)).collect();
            placed.dedup();
            placed
        };
        let units = |length: f64| (length * Self::UNITS).round() as u32;
        match shape {
            Shape::Path { points, colour, width } => {
                self.stroke(placed(points), rgb(*colour).stroke_width(units(*width)))
            }
            Shape::Polygon { corners, colour } => {
                self.fill_polygon(placed(corners), &rgb(*colour).filled()).ok()
            }
            Shape::Rectangle { corners: [from, to], colour } => {
                self.draw_rect(Self::place(*from), Self::place(*to), &rgb(*colour).filled(), true).ok()
            }
            Shape::Disc { at, radius, colour } => {
                self.draw_circle(Self::place(*at), units(*radius), &rgb(*colour).filled(), true).ok()
            }
            Shape::Text(text) => self.write(text),
        }
    }
}

fn rgb(colour: Colour) -> RGBColor {
    let [red, green, blue] = colour.rgb();
    RGBColor(red, green, blue)
}

impl Surface for SVGBackend<'_> {
    const UNITS: f64 = SVG_UNITS;

    fn stroke(&mut self, points: Vec<Coordinate>, style: ShapeStyle) -> Painted {
        self.draw_path(points, &style).ok()
    }

    fn write(&mut self, text: &Text) -> Painted {
        let (along, turn) = match text.align {
            Align::Start => (HPos::Left, FontTransform::None),
            Align::Middle => (HPos::Center, FontTransform::None),
            Align::End => (HPos::Right, FontTransform::None),
            Align::Upward => (HPos::Center, FontTransform::Rotate270),
        };
        // plotters takes a font's size as 1.24 em.
        let font =
            (text.typeface.family(), 1.24 * (text.size * Self::UNITS).round()).into_font().transform(turn);
        let style = font.color(&rgb(Colour::INK)).pos(Pos::new(along, VPos::Center));
        self.draw_text(&text.text, &style, Self::place(text.at)).ok()
    }
}

impl Surface for BitMapBackend<'_> {
    const UNITS: f64 = PNG_UNITS;

    /// A segment at a time, since plotters' own joints grow spikes at a cusp.
    fn stroke(&mut self, points: Vec<Coordinate>, style: ShapeStyle) -> Painted {
        let (thickness, fill) = (style.stroke_width as i32, style.color.filled());
        for pair in points.windows(2) {
            let ((x, y), (dx, dy)) = (pair[0], (pair[1].0 - pair[0].0, pair[1].1 - pair[0].1));
            let steps = dx.abs().max(dy.abs());
            let corner = |step: i32| {
                let along = |change: i32| (f64::from(change * step) / f64::from(steps)).round() as i32;
                (x + along(dx) - thickness / 2, y + along(dy) - thickness / 2)
            };
            let mut stamp = |a: Coordinate, b: Coordinate| {
                let far = (a.0.max(b.0) + thickness, a.1.max(b.1) + thickness);
                self.draw_rect((a.0.min(b.0), a.1.min(b.1)), far, &fill, true).ok()
            };
            if dx == 0 || dy == 0 {
                stamp(corner(0), corner(steps))?;
            } else {
                (0..=steps).try_for_each(|step| stamp(corner(step), corner(step)))?;
            }
        }
        Some(())
    }

    /// A glyph at a time, since plotters' own text ignores the glyphs' bearings.
    fn write(&mut self, text: &Text) -> Painted {
        let (size, (x, y)) = (text.size * Self::UNITS, Self::place(text.at));
        let (font, [along, down]) =
            (text.typeface.at(size), text.origin().map(|own| (own * Self::UNITS) as f32));
        let mut caret = ab_glyph::point(along, down);
        let mut painted = Some(());
        for character in text.text.chars() {
            let glyph = font.glyph_id(character).with_scale_and_position(font.scale(), caret);
            caret.x += font.h_advance(glyph.id);
            let Some(outline) = font.outline_glyph(glyph) else { continue };
            let corner = outline.px_bounds().min;
            outline.draw(|column, row, coverage| {
                let (along, down) = (corner.x as i32 + column as i32, corner.y as i32 + row as i32);
                let at =
                    if text.align == Align::Upward { (x + down, y - along) } else { (x + along, y + down) };
                if coverage > 0.01 {
                    let ink = rgb(Colour::INK).mix(coverage.min(1.0).into());
                    painted = painted.and(self.draw_pixel(at, ink.to_backend_color()).ok());
                }
            });
        }
        painted
    }
}

pub(super) fn svg(sheet: &Sheet) -> String {
    let [width, height] = [sheet.width, sheet.height].map(|length| length.floor() as u32);
    let units = (width * SVG_UNITS as u32, height * SVG_UNITS as u32);
    let mut drawn = String::new();
    SVGBackend::with_string(&mut drawn, units).paint(sheet);
    // Quotes in text are escaped, so only attributes are touched.
    let body = drawn.split_once('\n').map_or("", |(_, body)| body);
    let body = body.replace(" opacity=\"1\"", "").replace(" stroke=\"none\" stroke-width=\"0\"", "");
    let [width, height] = [width, height].map(|own| {
        sheet.pixels_per_inch.map_or(own.to_string(), |scale| format!("{:.3}in", f64::from(own) / scale))
    });
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {} {}\" \
         stroke-linejoin=\"round\">\n{body}",
        units.0, units.1
    )
}

/// Each pixel of `row` becomes the mean of four in two `rows`.
fn halve(rows: &[u8], row: &mut [u8]) {
    let (upper, lower) = rows.split_at(rows.len() / 2);
    let squares = upper.as_chunks::<6>().0.iter().zip(lower.as_chunks::<6>().0);
    for (pixel, (a, b)) in row.as_chunks_mut::<3>().0.iter_mut().zip(squares) {
        for k in 0..3 {
            pixel[k] =
                ((u16::from(a[k]) + u16::from(a[k + 3]) + u16::from(b[k]) + u16::from(b[k + 3])) / 4) as u8;
        }
    }
}

pub(super) fn png(sheet: &Sheet) -> Vec<u8> {
    let [width, height] = [sheet.width, sheet.height].map(|length| (0.5 * PNG_UNITS * length) as usize);
    let mut large = vec![0; 12 * width * height];
    BitMapBackend::with_buffer(&mut large, (2 * width as u32, 2 * height as u32)).paint(sheet);
    let mut pixels = vec![0; 3 * width * height];
    pixels
        .par_chunks_exact_mut(3 * width)
        .zip(large.par_chunks_exact(12 * width))
        .for_each(|(row, rows)| halve(rows, row));
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, height as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_pixel_dims(sheet.pixels_per_inch.map(|scale| {
        let per_metre = (0.5 * PNG_UNITS * scale / METRES_PER_INCH).round() as u32;
        png::PixelDimensions { xppu: per_metre, yppu: per_metre, unit: png::Unit::Meter }
    }));
    encoder.set_compression(png::Compression::Fast);
    let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(&pixels));
    written.expect("the pixels match the header");
    bytes
}
