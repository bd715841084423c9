//! Caustics, their cusps and the points on them.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::lens::ScriptLens;
use super::prelude::*;
use crate::lens::{self, CausticKind, LensError, Position};
use crate::model::ModelError;
use crate::script::values::{csv_of, deserialized};

/// One caustic of a lens, which shares the lens's tracing.
#[derive(Clone, Serialize, Deserialize)]
#[serde(into = "Summary", try_from = "Summary")]
pub struct ScriptCaustic {
    pub lens: lens::Lens,
    index: usize,
}

impl ScriptCaustic {
    pub fn new(lens: lens::Lens, kind: CausticKind) -> Result<Self, ModelError> {
        let index = lens.caustics()?.iter().position(|caustic| caustic.kind() == kind);
        Ok(Self { index: index.ok_or(ModelError::NoSuchCaustic { kind, d: lens.d(), q: lens.q() })?, lens })
    }

    pub fn get(&self) -> &lens::Caustic {
        &self.lens.caustics().expect("the lens was traced when this was made")[self.index]
    }

    fn cusps(&self) -> impl Iterator<Item = ScriptCusp> {
        self.get().cusps().iter().map(|cusp| ScriptCusp {
            s: cusp.s,
            x: cusp.position.re,
            y: cusp.position.im,
        })
    }
}

#[derive(Serialize, Deserialize)]
struct Summary {
    lens: lens::Lens,
    kind: CausticKind,
    perimeter: f64,
    cusps: Vec<ScriptCusp>,
}

impl From<ScriptCaustic> for Summary {
    fn from(it: ScriptCaustic) -> Self {
        Self {
            kind: it.get().kind(),
            perimeter: it.get().perimeter(),
            cusps: it.cusps().collect(),
            lens: it.lens,
        }
    }
}

impl TryFrom<Summary> for ScriptCaustic {
    type Error = ModelError;

    fn try_from(summary: Summary) -> Result<Self, ModelError> {
        Self::new(summary.lens, summary.kind)
    }
}

impl fmt::Display for ScriptCaustic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let caustic = self.get();
        write!(
            f,
            "{} caustic with {} cusps, perimeter {:.4e}",
            caustic.kind(),
            caustic.cusps().len(),
            caustic.perimeter()
        )
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct ScriptCusp {
    s: f64,
    x: f64,
    y: f64,
}

impl fmt::Display for ScriptCusp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "cusp at s {:.4}, ({:.5}, {:.5})", self.s, self.x, self.y)
    }
}

pub(super) fn subject() -> Subject {
    Subject::new("Caustics", exported_module!(api))
        .portable::<api::Caustic>()
        .table(|it: &ScriptCaustic| csv_of(it.get().outline().iter().map(|at| Row { x: at.re, y: at.im })))
        .property("kind", |it: &ScriptCaustic| it.get().kind().to_string())
        .property("perimeter", |it: &ScriptCaustic| it.get().perimeter())
        .property("cusps", |it: &ScriptCaustic| array_of(it.cusps()))
        .property("lens", |it: &ScriptCaustic| Dynamic::from(ScriptLens(it.lens.clone())))
        .portable::<api::Cusp>()
        .property("s", |it: &ScriptCusp| it.s)
        .property("x", |it: &ScriptCusp| it.x)
        .property("y", |it: &ScriptCusp| it.y)
}

#[derive(Serialize)]
struct Row {
    x: f64,
    y: f64,
}

fn columns(curve: &[Position]) -> Map {
    let column = |part: fn(&Position) -> f64| array_of(curve.iter().map(part)).into();
    map_of([("x", column(|at| at.re)), ("y", column(|at| at.im))])
}

#[export_module]
mod api {
    /// One closed caustic of a `lens`, with its `perimeter` and its `cusps`. Its `kind` is "central", "secondary"
    /// (of a wide lens), or "lower" or "upper" (the triangles of a close one). The abscissa s runs over [0, 2) in
    /// proportion to arc length, from the first cusp. Its CSV is its outline.
    ///
    /// ```rhai
    /// lens(1.22, 0.08).caustic("central").cusps
    /// ```
    pub type Caustic = ScriptCaustic;

    /// A cusp, at the abscissa `s` and the position `x`, `y`.
    ///
    /// ```rhai
    /// lens(2, 0.01).caustic("secondary").cusps.map(|cusp| cusp.s)
    /// ```
    pub type Cusp = ScriptCusp;

    /// All of a lens's caustics, the central one first.
    ///
    /// ```rhai
    /// lens(0.6, 0.1).caustics()
    /// ```
    #[rhai_fn(return_raw)]
    pub fn caustics(lens: ScriptLens) -> Fallible<Array> {
        let count = lens.0.caustics().or_fail()?.len();
        Ok(array_of((0..count).map(|index| ScriptCaustic { lens: lens.0.clone(), index })))
    }

    /// The caustic of one kind: "central", "secondary", "lower" or "upper".
    ///
    /// ```rhai
    /// lens(0.6, 0.1).caustic("lower")
    /// ```
    #[rhai_fn(return_raw)]
    pub fn caustic(lens: ScriptLens, kind: &str) -> Fallible<ScriptCaustic> {
        ScriptCaustic::new(lens.0, deserialized("kind", &kind.into())?).or_fail()
    }

    /// The point at the abscissa `s`, which wraps at 2: a map of `s`, `x`, `y`, and the unit vectors `tangent` and
    /// `inward`.
    ///
    /// ```rhai
    /// lens(1.22, 0.08).caustic("central").at(0.7)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn at(caustic: ScriptCaustic, s: f64) -> Fallible<Map> {
        let point = caustic.get().at(LensError::check("s", s, -1e6..=1e6).or_fail()?);
        let vector = |it: Position| array_of([it.re, it.im]).into();
        Ok(map_of([
            ("s", point.s.into()),
            ("x", point.position.re.into()),
            ("y", point.position.im.into()),
            ("tangent", vector(point.tangent)),
            ("inward", vector(point.inward)),
        ]))
    }

    /// Points along the caustic, close enough to draw it, as a map of the arrays `x` and `y`.
    ///
    /// ```rhai
    /// lens(1.22, 0.08).caustic("central").outline().save("outline.csv");
    /// ```
    pub fn outline(caustic: ScriptCaustic) -> Map {
        columns(&caustic.get().outline())
    }

    /// The images of the outline that lie on the critical curve, as a map of the arrays `x` and `y`.
    ///
    /// ```rhai
    /// lens(1.22, 0.08).caustic("central").critical_curve().x.len()
    /// ```
    pub fn critical_curve(caustic: ScriptCaustic) -> Map {
        columns(&caustic.get().critical_curve())
    }

    /// The range of impact parameters with which a trajectory at the angle `alpha`, in radians, hits the caustic.
    ///
    /// ```rhai
    /// lens(1.22, 0.08).caustic("central").width(PI() / 2)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn width(caustic: ScriptCaustic, alpha: f64) -> Fallible<f64> {
        Ok(caustic.get().width_across(Position::cis(LensError::check("alpha", alpha, -1e3..=1e3).or_fail()?)))
    }
}
