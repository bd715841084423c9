//! The geometric prior over a caustic's square, and the sub-boxes of that square.

use std::fmt;
use std::sync::Arc;

use serde::{Serialize, Serializer};

use super::caustic::ScriptCaustic;
use super::lens::ScriptLens;
use super::prelude::*;
use crate::lens::{CausticKind, Lens};
use crate::prior;
use crate::script::values::{csv_of, serialized};
use crate::search;

/// The points each way of a map's CSV.
const TABLE_SIDE: usize = 100;

#[derive(Clone)]
pub struct ScriptPriorMap(pub Arc<prior::PriorMap>);

impl ScriptPriorMap {
    fn new(lens: &Lens, kind: CausticKind) -> Fallible<Self> {
        prior::PriorMap::new(lens, kind).map(|map| Self(Arc::new(map))).or_fail()
    }

    fn table(&self) -> Fallible<String> {
        #[derive(Serialize)]
        struct Row {
            s_in: f64,
            s_out: f64,
            density: f64,
            prior: f64,
        }
        csv_of((0..TABLE_SIDE * TABLE_SIDE).map(|cell| {
            let [s_in, s_out] =
                [cell / TABLE_SIDE, cell % TABLE_SIDE].map(|k| (2 * k + 1) as f64 / TABLE_SIDE as f64);
            Row { s_in, s_out, density: self.0.density(s_in, s_out), prior: self.0.prior(s_in, s_out) }
        }))
    }
}

impl fmt::Display for ScriptPriorMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (lens, kind) = (self.0.lens(), self.0.caustic().kind());
        write!(f, "prior map of the {kind} caustic of d {:.4}, q {:.3e}", lens.d(), lens.q())?;
        write!(f, "\n  fold in  fold out   share    weight")?;
        self.0.boxes().iter().try_for_each(|it| {
            write!(f, "\n{:9}{:10}{:7.1}%{:10.2e}", it.fold_in, it.fold_out, 100.0 * it.share, it.weight)
        })
    }
}

impl Serialize for ScriptPriorMap {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map([
            ("d", self.0.lens().d().into()),
            ("q", self.0.lens().q().into()),
            ("caustic", serialized(self.0.caustic().kind())),
            ("boxes", serialized(self.0.boxes())),
        ])
    }
}

pub(super) fn subject() -> Subject {
    Subject::new("Prior maps and sub-boxes", exported_module!(api))
        .object::<api::PriorMap>()
        .table(ScriptPriorMap::table)
        .property("lens", |it: &ScriptPriorMap| Dynamic::from(ScriptLens(it.0.lens().clone())))
        .property("caustic", |it: &ScriptPriorMap| serialized(it.0.caustic().kind()))
        .property("boxes", |it: &ScriptPriorMap| serialized(it.0.boxes()))
        .portable::<api::SubBox>()
        .property("d", |it: &search::SubBox| it.node.d)
        .property("q", |it: &search::SubBox| it.node.q)
        .property("caustic", |it: &search::SubBox| serialized(it.caustic))
        .property("fold_in", |it: &search::SubBox| it.fold_in)
        .property("fold_out", |it: &search::SubBox| it.fold_out)
        .property("s_in", |it: &search::SubBox| it.s_in.to_vec())
        .property("s_out", |it: &search::SubBox| it.s_out.to_vec())
        .property("weight", |it: &search::SubBox| it.weight)
}

fn abscissa(name: &str, s: f64) -> Fallible<f64> {
    if s.is_finite() { Ok(s) } else { Err(format!("`{name}` must be a finite number, not {s}").into()) }
}

#[export_module]
mod api {
    /// The geometric prior over the (s_in, s_out) square of one `caustic` of a `lens`. Each of its `boxes` that is
    /// not empty has `fold_in`, `fold_out`, its `share` of the integral of J, and its `weight`, which is pi(box).
    /// Its CSV holds 100 by 100 points.
    ///
    /// ```rhai
    /// lens(1.22, 0.08).caustic("central").prior_map().save("prior.csv");
    /// ```
    pub type PriorMap = ScriptPriorMap;

    /// The trajectories that enter a `caustic` of the node (`d`, `q`) by `fold_in` and leave by `fold_out`, counted
    /// from 0. `s_in` and `s_out` are its ranges, and `weight` is pi(box). It stands for its mirror image too.
    ///
    /// ```rhai
    /// grid([1.22], [0.08]).sub_boxes().filter(|it| it.weight > 0.01)
    /// ```
    pub type SubBox = search::SubBox;

    /// The geometric prior on where a source enters and leaves a caustic.
    ///
    /// ```rhai
    /// lens(1.22, 0.08).caustic("central").prior_map()
    /// ```
    #[rhai_fn(return_raw)]
    pub fn prior_map(caustic: ScriptCaustic) -> Fallible<ScriptPriorMap> {
        ScriptPriorMap::new(&caustic.lens, caustic.get().kind())
    }

    /// The prior map that a sub-box is part of.
    ///
    /// ```rhai
    /// grid([1.22], [0.08]).sub_boxes()[0].prior_map()
    /// ```
    #[rhai_fn(name = "prior_map", return_raw)]
    pub fn map_of_box(sub_box: search::SubBox) -> Fallible<ScriptPriorMap> {
        ScriptPriorMap::new(&Lens::new(sub_box.node.d, sub_box.node.q).or_fail()?, sub_box.caustic)
    }

    /// The `density`, which is J over its integral, and the `prior`, which is that times the probability of a hit.
    /// Both are 0 where no trajectory passes.
    ///
    /// ```rhai
    /// lens(1.237, 0.059).caustic("central").prior_map().at(1.273, 0.706)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn at(map: ScriptPriorMap, s_in: f64, s_out: f64) -> Fallible<Map> {
        let (s_in, s_out) = (abscissa("s_in", s_in)?, abscissa("s_out", s_out)?);
        Ok(map_of([
            ("density", map.0.density(s_in, s_out).into()),
            ("prior", map.0.prior(s_in, s_out).into()),
        ]))
    }
}
