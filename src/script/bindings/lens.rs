//! Lenses, images and magnification.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::prelude::*;
use crate::lens::{self, Position, Source, Third, Topology};

#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct ScriptLens(pub lens::Lens);

impl fmt::Display for ScriptLens {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} lens, d {:?}, q {:?}", self.0.topology(), self.0.d(), self.0.q())?;
        self.0
            .third()
            .map_or(Ok(()), |Third { d2, q2, psi }| write!(f, ", d2 {d2:?}, q2 {q2:?}, psi {psi:?}"))
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct ScriptImage {
    x: f64,
    y: f64,
    magnification: f64,
    parity: i64,
}

impl From<lens::Image> for ScriptImage {
    fn from(lens::Image { x, y, magnification }: lens::Image) -> Self {
        Self { x, y, magnification: magnification.abs(), parity: magnification.signum() as i64 }
    }
}

impl fmt::Display for ScriptImage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "image at ({:.5}, {:.5}), magnification {:.5}, parity {:+}",
            self.x, self.y, self.magnification, self.parity
        )
    }
}

pub(super) fn subject() -> Subject {
    Subject::new("Lenses", exported_module!(api))
        .portable::<api::Lens>()
        .property("d", |it: &ScriptLens| it.0.d())
        .property("q", |it: &ScriptLens| it.0.q())
        .property("d2", |it: &ScriptLens| it.0.third().map(|third| third.d2))
        .property("q2", |it: &ScriptLens| it.0.third().map(|third| third.q2))
        .property("psi", |it: &ScriptLens| it.0.third().map(|third| third.psi))
        .property("topology", |it: &ScriptLens| it.0.topology().to_string())
        .property("x_primary", |it: &ScriptLens| it.0.primary().re)
        .property("x_secondary", |it: &ScriptLens| it.0.secondary().re)
        .portable::<api::Image>()
        .property("x", |it: &ScriptImage| it.x)
        .property("y", |it: &ScriptImage| it.y)
        .property("magnification", |it: &ScriptImage| it.magnification)
        .property("parity", |it: &ScriptImage| it.parity)
}

fn source(function: &str, options: Map) -> Fallible<Source> {
    let options = Options::new(function, options, &["rho", "limb", "tolerance"])?;
    let source = Source::new(options.or("rho", 0.0)?).with_limb(options.or("limb", 0.0)?);
    Ok(source.with_tolerance(options.or("tolerance", Source::DEFAULT_TOLERANCE)?))
}

/// A function of one number, or of an array of them.
pub(super) fn for_each(
    name: &str,
    values: Dynamic,
    function: impl Fn(&[f64]) -> Fallible<Vec<f64>>,
) -> Fallible<Dynamic> {
    if values.is_array() {
        return Ok(function(&argument::<Vec<f64>>(name, values)?)?.to_script());
    }
    Ok(function(&[argument(name, values)?])?[0].into())
}

#[export_module]
mod api {
    /// Two point masses, with the separation `d`, the mass ratio `q` and the `topology`: "close", "resonant" or
    /// "wide". They lie on the x axis at `x_primary` and `x_secondary`, about their centre of mass. With a third mass it
    /// has `d2`, `q2` and `psi` too, and its topology is "triple".
    ///
    /// ```rhai
    /// lens(0.6, 0.1).topology
    /// ```
    pub type Lens = ScriptLens;

    /// An image of a point source: its position `x`, `y`, its `magnification`, and its `parity`, 1 or -1.
    ///
    /// ```rhai
    /// lens(1.22, 0.08).images(0.1, 0.05).map(|image| image.parity)
    /// ```
    pub type Image = ScriptImage;

    /// A binary lens. `d` is in Einstein radii of the total mass, from 0.05 to 20; `q` is from 1e-8 to 1e8. The options
    /// add a third mass, at `d2` from the primary and `psi` radians from the secondary's direction. It has `q2` times the
    /// primary's mass, from 1e-7 to 1e7.
    ///
    /// ```rhai
    /// print(lens(1.22, 0.08));
    /// print(lens(1.22, 0.08, #{ d2: 0.7, q2: 1e-3, psi: 1.1 }).caustics().len());
    /// ```
    #[rhai_fn(return_raw)]
    pub fn lens(d: f64, q: f64) -> Fallible<ScriptLens> {
        lens::Lens::new(d, q).map(ScriptLens).or_fail()
    }

    #[rhai_fn(name = "lens", return_raw)]
    pub fn lens_with(d: f64, q: f64, third: Map) -> Fallible<ScriptLens> {
        let given = Options::new("lens", third, &["d2", "q2", "psi"])?;
        let third = Third { d2: given.require("d2")?, q2: given.require("q2")?, psi: given.require("psi")? };
        lens::Lens::with(d, q, Some(third)).map(ScriptLens).or_fail()
    }

    /// The magnification of a source at (x, y), or at each point of two arrays. The options are the source's radius
    /// `rho` (0), its linear `limb` darkening (0), and the `tolerance` on the relative error (1e-3).
    ///
    /// ```rhai
    /// let binary = lens(1.22, 0.08);
    /// print(binary.magnification(0.1, 0.05));
    /// print(binary.magnification([0.1, 0.2], [0, 0], #{ rho: 3e-3, limb: 0.6, tolerance: 1e-4 }));
    /// ```
    #[rhai_fn(return_raw)]
    pub fn magnification(lens: ScriptLens, x: Dynamic, y: Dynamic) -> Fallible<Dynamic> {
        magnification_with(lens, x, y, Map::new())
    }

    #[rhai_fn(name = "magnification", return_raw)]
    pub fn magnification_with(lens: ScriptLens, x: Dynamic, y: Dynamic, options: Map) -> Fallible<Dynamic> {
        let source = source("magnification", options)?;
        let ys: Vec<f64> = if x.is_array() { argument("y", y)? } else { vec![argument("y", y)?] };
        for_each("x", x, |xs| {
            if xs.len() != ys.len() {
                return Err(format!("there are {} values of x and {} of y", xs.len(), ys.len()).into());
            }
            let positions: Vec<_> = xs.iter().zip(&ys).map(|(&x, &y)| Position::new(x, y)).collect();
            lens.0.magnifications(&positions, source).or_fail()
        })
    }

    /// The images of a point source, from left to right: three or five, or with a third mass four to ten.
    ///
    /// ```rhai
    /// lens(1.22, 0.08).images(0.1, 0.05)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn images(lens: ScriptLens, x: f64, y: f64) -> Fallible<Array> {
        Ok(array_of(lens.0.images(Position::new(x, y)).or_fail()?.into_iter().map(ScriptImage::from)))
    }

    /// The least and the greatest separation at which a lens of this mass ratio has a single caustic.
    ///
    /// ```rhai
    /// resonant_range(0.01)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn resonant_range(q: f64) -> Fallible<Array> {
        let range = Topology::resonant_range(lens(1.0, q)?.0.q());
        Ok(array_of([*range.start(), *range.end()]))
    }

    /// The magnification by one point mass of a source at the distance `u`, or at each of an array. The options
    /// are `rho`, `limb` and `tolerance`, as for a binary.
    ///
    /// ```rhai
    /// single_lens_magnification([1, 0.1, 0], #{ rho: 0.01 })
    /// ```
    #[rhai_fn(return_raw)]
    pub fn single_lens_magnification(u: Dynamic) -> Fallible<Dynamic> {
        single_lens_magnification_with(u, Map::new())
    }

    #[rhai_fn(name = "single_lens_magnification", return_raw)]
    pub fn single_lens_magnification_with(u: Dynamic, options: Map) -> Fallible<Dynamic> {
        let source = source("single_lens_magnification", options)?;
        for_each("u", u, |all| {
            all.iter().map(|&u| lens::single_lens_magnification(u, source).or_fail()).collect()
        })
    }
}
