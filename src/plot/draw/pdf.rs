//! A sheet's shapes as one page of PDF.

use ab_glyph::{Font, OutlineCurve, Point, ScaleFont};
use pdf_writer::types::{LineCapStyle, LineJoinStyle};
use pdf_writer::{Content, Finish, Pdf, Rect, Ref};

use super::shapes::{Align, Shape, Sheet, Text};
use super::{Colour, Xy};

const POINTS_PER_INCH: f64 = 72.0;

/// Of a sheet that has no size in print: as a browser shows its SVG.
const PIXELS_PER_INCH: f64 = 96.0;

/// Hundredths of a pixel keep the file short.
fn short(value: f64) -> f32 {
    ((100.0 * value).round() / 100.0) as f32
}

fn trace(content: &mut Content, points: &[Xy]) {
    for (index, at) in points.iter().enumerate() {
        let [x, y] = at.map(short);
        if index == 0 {
            content.move_to(x, y)
        } else {
            content.line_to(x, y)
        };
    }
}

fn dip(content: &mut Content, colour: Colour) {
    let [red, green, blue] = colour.rgb().map(|level| (f32::from(level) / 0.255).round() / 1000.0);
    content.set_fill_rgb(red, green, blue).set_stroke_rgb(red, green, blue);
}

fn write(content: &mut Content, text: &Text) {
    let (font, [mut caret, down]) = (text.typeface.at(text.size), text.origin());
    let (scale, mut pen) = (f64::from(font.h_scale_factor()), None);
    dip(content, Colour::INK);
    for glyph in text.text.chars().map(|character| font.glyph_id(character)) {
        let place = |own: Point| {
            let (along, down) = (caret + scale * f64::from(own.x), down - scale * f64::from(own.y));
            let [x, y] = text.at;
            if text.align == Align::Upward { [x + down, y - along] } else { [x + along, y + down] }.map(short)
        };
        for curve in font.font().outline(glyph).into_iter().flat_map(|own| own.curves) {
            let toward = |from: Point, to: Point| {
                ab_glyph::point(from.x + (to.x - from.x) / 1.5, from.y + (to.y - from.y) / 1.5)
            };
            let [from, first, second, to] = match curve {
                OutlineCurve::Line(from, to) => [from, from, to, to],
                OutlineCurve::Quad(from, by, to) => [from, toward(from, by), toward(to, by), to],
                OutlineCurve::Cubic(from, first, second, to) => [from, first, second, to],
            }
            .map(place);
            if pen.replace(to) != Some(from) {
                content.move_to(from[0], from[1]);
            }
            match curve {
                OutlineCurve::Line(..) => content.line_to(to[0], to[1]),
                _ => content.cubic_to(first[0], first[1], second[0], second[1], to[0], to[1]),
            };
        }
        caret += f64::from(font.h_advance(glyph));
    }
    if pen.is_some() {
        content.fill_nonzero();
    }
}

pub(super) fn pdf(sheet: &Sheet) -> Vec<u8> {
    let scale = POINTS_PER_INCH / sheet.pixels_per_inch.unwrap_or(PIXELS_PER_INCH);
    let [width, height] = [sheet.width, sheet.height].map(|length| (scale * length) as f32);
    let mut content = Content::new();
    content.transform([scale as f32, 0.0, 0.0, -scale as f32, 0.0, height]);
    content.set_line_join(LineJoinStyle::RoundJoin).set_line_cap(LineCapStyle::RoundCap);
    for shape in &sheet.shapes {
        match shape {
            Shape::Path { points, colour, width } => {
                dip(content.set_line_width(short(*width)), *colour);
                trace(&mut content, points);
                content.stroke();
            }
            Shape::Polygon { corners, colour } => {
                dip(&mut content, *colour);
                trace(&mut content, corners);
                content.fill_nonzero();
            }
            Shape::Rectangle { corners: [from, to], colour } => {
                dip(&mut content, *colour);
                content
                    .rect(short(from[0]), short(from[1]), short(to[0] - from[0]), short(to[1] - from[1]))
                    .fill_nonzero();
            }
            // A line of no length, with round ends.
            Shape::Disc { at, radius, colour } => {
                dip(content.set_line_width(short(2.0 * radius)), *colour);
                trace(&mut content, &[*at, [at[0] + 0.01, at[1]]]);
                content.stroke();
            }
            Shape::Text(text) => write(&mut content, text),
        }
    }
    let ([catalogue, pages, page, stream], mut pdf) = ([1, 2, 3, 4].map(Ref::new), Pdf::new());
    pdf.catalog(catalogue).pages(pages);
    pdf.pages(pages).kids([page]).count(1);
    let mut only = pdf.page(page);
    only.parent(pages).media_box(Rect::new(0.0, 0.0, width, height)).contents(stream).resources();
    only.finish();
    pdf.stream(stream, &content.finish());
    pdf.finish()
}
