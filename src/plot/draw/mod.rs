//! Axes, marks and their output. Knows nothing of lenses.
//!
//! Lengths are in the pixels of the SVG. A panel holds its marks as shares of its sides, from the lower left,
//! already clipped and thinned, so that no output grows with the data.

mod axis;
mod contour;
mod figure;
mod layout;
mod look;
mod paint;
mod panel;
mod pdf;
mod shapes;
mod style;
mod terminal;
mod text;
mod thin;

pub(super) use axis::Axis;
pub(super) use contour::{Band, Field};
pub use figure::Figure;
pub(super) use figure::{Key, Sign};
pub(crate) use look::Look;
pub(super) use panel::{Dot, Frame, Panel};
pub(super) use style::{Colour, Marker, Pen, Symbol};
pub(crate) use text::{Typeface, plain, significant};

pub(super) type Xy = [f64; 2];
