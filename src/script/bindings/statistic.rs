//! Statistics, built in or one's own, and the maps that they give.

use std::fmt;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Serialize, Serializer};

use super::boxes::ScriptBox;
use super::hooks::label;
use super::prelude::*;
use super::run::ScriptRun;
use crate::script::Failure;
use crate::script::callable::Callable;
use crate::script::values::{deserialized, type_name};
use crate::search::{self, Cell, Grid};
use crate::sorting::SortByValue;

#[derive(Clone, Serialize, serde::Deserialize)]
pub struct OwnStatistic {
    name: String,
    function: Callable,
}

impl fmt::Display for OwnStatistic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.name, label(&self.function))
    }
}

/// What boxes are ranked by.
pub(super) enum Criterion {
    BuiltIn(search::Statistic),
    Own(OwnStatistic),
}

impl Criterion {
    /// From a name, a statistic or a closure.
    pub fn of(context: &NativeCallContext, value: Dynamic) -> Fallible<Self> {
        let value = value.flatten();
        if value.is_string() {
            built_in(&value.to_string()).map(Self::BuiltIn)
        } else if value.is_fnptr() || value.is::<Callable>() {
            let function = Callable::new(context, value, 1)?;
            Ok(Self::Own(OwnStatistic { name: label(&function), function }))
        } else {
            let wrong =
                |it| format!("expected a statistic, its name or a closure, not {}", type_name(&it)).into();
            value.try_cast_result().map(Self::Own).map_err(wrong)
        }
    }

    /// Whose model stands for a box.
    fn view(&self) -> search::Statistic {
        if let Self::BuiltIn(statistic) = self { *statistic } else { search::Statistic::Bayes }
    }

    fn values(&self, run: &ScriptRun) -> Fallible<Vec<f64>> {
        let Self::Own(OwnStatistic { function, .. }) = self else {
            return Ok(run.boxes().iter().map(|result| result.bof.get(self.view())).collect());
        };
        let value = |index| {
            let given = [Dynamic::from(ScriptBox::of(run, index))];
            match function.number(&given)? {
                value if value > f64::MIN => Ok(value),
                value => Err(function.bad_result(&value.into(), "a number above -INFINITY", &given)),
            }
        };
        let indices = 0..run.boxes().len();
        let values: Result<_, Failure> = indices.clone().into_par_iter().map(value).collect();
        // Of several failures the first is wanted, whichever thread meets its own first.
        Ok(values.or_else(|_| indices.map(value).collect::<Result<_, Failure>>())?)
    }

    pub fn map(&self, run: &ScriptRun) -> Fallible<ScriptMap> {
        let map = match self {
            Self::BuiltIn(statistic) => run.map(*statistic),
            Self::Own(own) => run.map_of(&own.name, &self.values(run)?).or_fail()?,
        };
        Ok(ScriptMap { map: Arc::new(map), run: run.clone(), view: self.view() })
    }
}

pub(super) fn built_in(name: &str) -> Fallible<search::Statistic> {
    deserialized("statistic", &name.to_lowercase().into())
}

#[derive(Clone)]
pub struct ScriptMap {
    pub map: Arc<search::BofMap>,
    pub run: ScriptRun,
    view: search::Statistic,
}

impl ScriptMap {
    fn box_of(&self, cell: &Cell) -> ScriptBox {
        ScriptBox::of(&self.run, cell.best_box).seen_by(self.view)
    }

    pub fn best(&self) -> Fallible<ScriptBox> {
        let ruled_out = "every model that the run found is ruled out by the prior or the statistic";
        Ok(self.box_of(self.map.best().ok_or(ruled_out)?))
    }

    fn cell(&self, cell: &Cell) -> Map {
        map_of([
            ("d", cell.node.d.into()),
            ("q", cell.node.q.into()),
            ("caustic", cell.caustic_name().into()),
            ("bof", cell.bof.into()),
            ("delta", cell.delta.into()),
            ("probability", cell.probability.into()),
            ("best", Dynamic::from(self.box_of(cell))),
        ])
    }
}

impl fmt::Display for ScriptMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.map.fmt(f)
    }
}

impl Serialize for ScriptMap {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.map.serialize(serializer)
    }
}

pub(super) fn subject() -> Subject {
    Subject::new("Statistics and maps", exported_module!(api))
        .portable::<api::Statistic>()
        .property("name", |it: &OwnStatistic| it.name.clone())
        .object::<api::BofMap>()
        .table(|it: &ScriptMap| Ok(it.map.to_csv()))
        .property("statistic", |it: &ScriptMap| it.map.statistic.clone())
        .property("cells", |it: &ScriptMap| array_of(it.map.cells.iter().map(|cell| it.cell(cell))))
}

#[export_module]
mod api {
    /// A badness of fit of your own, with a `name`. It serves wherever "ml", "map", "bic" or "bayes" does.
    ///
    /// ```rhai
    /// kains_run().best(statistic("AIC", |box| box.bof.ml + 2 * box.n_eff))
    /// ```
    pub type Statistic = OwnStatistic;

    /// A `statistic` over the (d, q) plane. Each of its `cells` has `d`, `q` and a `caustic`, "central" or
    /// "secondary"; the `bof`, its `delta` above the least, the cell's share of the `probability`, and its `best` box.
    ///
    /// ```rhai
    /// kains_run().map("bayes").cells.filter(|cell| cell.delta < 6.17).map(|cell| [cell.d, cell.q])
    /// ```
    pub type BofMap = ScriptMap;

    /// Names a closure that takes a `BoxResult` and gives a number on the scale of chi2. Lower is better, and INFINITY
    /// rules the box out.
    ///
    /// ```rhai
    /// statistic("short events", |box| if box.tE < 100 { box.chi2 } else { INFINITY })
    /// ```
    #[rhai_fn(return_raw)]
    pub fn statistic(context: NativeCallContext, name: &str, function: Dynamic) -> Fallible<OwnStatistic> {
        Ok(OwnStatistic { name: name.into(), function: Callable::new(&context, function, 1)? })
    }

    /// The map of "ml", "map", "bic", "bayes", a `Statistic` or a closure. The boxes of a node are summed as
    /// probabilities, exp(-BoF / 2), each twice for its mirror image. For "ml" the best box stands for the node.
    ///
    /// ```rhai
    /// kains_run().map("bayes")
    /// ```
    #[rhai_fn(return_raw)]
    pub fn map(context: NativeCallContext, run: ScriptRun, statistic: Dynamic) -> Fallible<ScriptMap> {
        Criterion::of(&context, statistic)?.map(&run)
    }

    /// The best box of the best node, by any statistic that `map` takes; by "bayes" if none is given.
    ///
    /// ```rhai
    /// kains_run().best("bayes").tE
    /// ```
    #[rhai_fn(name = "best", return_raw)]
    pub fn best_by(context: NativeCallContext, run: ScriptRun, statistic: Dynamic) -> Fallible<ScriptBox> {
        map(context, run, statistic)?.best()
    }

    #[rhai_fn(return_raw)]
    pub fn best(run: ScriptRun) -> Fallible<ScriptBox> {
        Criterion::BuiltIn(search::Statistic::Bayes).map(&run)?.best()
    }

    /// All boxes, best first by any statistic that `map` takes.
    ///
    /// ```rhai
    /// kains_run().ranked("bic").extract(0, 3)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn ranked(context: NativeCallContext, run: ScriptRun, statistic: Dynamic) -> Fallible<Array> {
        let criterion = Criterion::of(&context, statistic)?;
        let mut ranked: Vec<_> = criterion.values(&run)?.into_iter().zip(run.results()).collect();
        ranked.sort_by_value(|own| own.0);
        Ok(array_of(ranked.into_iter().map(|(_, result)| result.seen_by(criterion.view()))))
    }

    /// The best box of the best node.
    ///
    /// ```rhai
    /// kains_run().map("bic").best()
    /// ```
    #[rhai_fn(name = "best", return_raw)]
    pub fn best_of_map(map: ScriptMap) -> Fallible<ScriptBox> {
        map.best()
    }

    /// The nodes within a margin of the best, as a grid.
    ///
    /// ```rhai
    /// kains_run().map("bayes").within(11.8).subdivided(3)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn within(map: ScriptMap, margin: f64) -> Fallible<Grid> {
        map.map.within(argument("margin", margin)?).or_fail()
    }
}
