//! A finished picture.

use std::fmt;
use std::path::Path;

use super::shapes::Sheet;
use super::text::plain;
use super::{Band, Colour, Panel, Pen, Symbol, Typeface, paint, pdf, terminal};
use crate::plot::error::{PlotError, Result, invalid};
use crate::plot::write_atomically;

const MOST_KEYS: usize = 70;

/// A picture, ready for a file, a page or a terminal. It prints as text 80 columns wide.
#[derive(Clone, Debug)]
pub struct Figure {
    pub(super) title: String,
    pub(super) legend: Vec<Key>,
    pub(super) panels: Vec<Panel>,
    pub(super) colour_bar: Option<ColourBar>,
    pub(super) typeface: Typeface,
    /// In place of the first colours of the series.
    pub(super) palette: Vec<[u8; 3]>,
    /// If it has a size in print.
    pub(super) pixels_per_inch: Option<f64>,
}

/// Stands to the right of the last panel.
#[derive(Clone, Debug)]
pub(super) struct ColourBar {
    pub label: String,
    pub bands: Vec<Band>,
}

#[derive(Clone, Copy, Debug)]
pub enum Sign {
    Dot(Colour),
    /// The colour and the shape of a dataset or a series.
    Series(usize),
    Line(Pen),
    Patch(Colour),
    Symbol(Symbol),
    Blank,
}

/// An entry of the legend.
#[derive(Clone, Debug)]
pub struct Key {
    pub(super) sign: Sign,
    pub(super) text: String,
}

impl Key {
    pub fn new(sign: Sign, text: &str) -> Self {
        Self { sign, text: plain(text, 48) }
    }
}

impl Figure {
    pub(in crate::plot) fn new(title: &str, panels: Vec<Panel>, mut legend: Vec<Key>) -> Self {
        if legend.len() > MOST_KEYS {
            let left_out = legend.split_off(MOST_KEYS - 1).len();
            legend.push(Key::new(Sign::Blank, &format!("and {left_out} more")));
        }
        let (typeface, palette) = Default::default();
        Self {
            title: String::new(),
            legend,
            panels,
            colour_bar: None,
            typeface,
            palette,
            pixels_per_inch: None,
        }
        .titled(title)
    }

    pub(in crate::plot) fn with_colour_bar(self, label: &str, bands: Vec<Band>) -> Self {
        Self { colour_bar: Some(ColourBar { label: plain(label, 60), bands }), ..self }
    }

    /// With another title; an empty one takes no room.
    pub fn titled(self, title: &str) -> Self {
        Self { title: plain(title, 200), ..self }
    }

    pub fn title(&self) -> &str {
        &self.title
    }

    /// A whole SVG document, which can also stand inside HTML.
    pub fn to_svg(&self) -> String {
        paint::svg(&Sheet::of(self))
    }

    pub fn to_png(&self) -> Vec<u8> {
        paint::png(&Sheet::of(self))
    }

    /// One page, on which text is drawn as outlines, so that it needs no font.
    pub fn to_pdf(&self) -> Vec<u8> {
        pdf::pdf(&Sheet::of(self))
    }

    /// A quick look in braille and block characters, 40 to 200 columns wide. Only colours need escape codes.
    pub fn to_text(&self, columns: usize, is_coloured: bool) -> String {
        terminal::text(self, columns.clamp(40, 200), is_coloured)
    }

    /// As PNG, SVG or PDF, by the extension.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let bytes = match path.extension().map(|extension| extension.to_ascii_lowercase()) {
            Some(extension) if extension == "png" => self.to_png(),
            Some(extension) if extension == "svg" => self.to_svg().into_bytes(),
            Some(extension) if extension == "pdf" => self.to_pdf(),
            _ => {
                return invalid(format!(
                    "a picture's name ends in .png, .svg or .pdf, and {path:?} does not"
                ));
            }
        };
        write_atomically(path, &bytes).map_err(|cause| PlotError::Write { path: path.into(), cause })
    }
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.to_text(80, false))
    }
}
