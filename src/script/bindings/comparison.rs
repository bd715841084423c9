//! Several priors or statistics side by side.

use std::fmt;
use std::sync::Arc;

use serde::Serialize;

use super::boxes::ScriptBox;
use super::control::carry_out;
use super::prelude::*;
use super::prior::ScriptPrior;
use super::run::ScriptRun;
use super::statistic::{Criterion, OwnStatistic, ScriptMap};
use super::text::aligned;
use crate::script::callable::Callable;
use crate::script::values::csv_of_nested;
use crate::search::Statistic;

const LONGEST_NAME: usize = 36;

#[derive(Clone, Serialize)]
struct Row {
    name: String,
    /// Of the best cell of the map.
    probability: f64,
    doubts: usize,
    /// Absent if everything is ruled out.
    #[serde(flatten)]
    best: Option<ScriptBox>,
    #[serde(skip)]
    map: ScriptMap,
}

impl Row {
    fn new(
        context: &NativeCallContext,
        run: &ScriptRun,
        name: Option<String>,
        item: Dynamic,
    ) -> Fallible<Self> {
        let item = item.flatten();
        let (map, own_name) = if item.is_fnptr() || item.is::<Callable>() {
            return Err(
                "a closure could be either: write `prior(...)` or `statistic(name, ...)` around it".into()
            );
        } else if item.is_string() || item.is::<OwnStatistic>() {
            let map = Criterion::of(context, item)?.map(run)?;
            (map.clone(), map.map.statistic.clone())
        } else {
            let other = item.try_cast_result::<ScriptRun>().or_else(|item| -> Fallible<_> {
                let prior = ScriptPrior::of(context, item)?.get();
                Ok(run.derived(carry_out("reweight", |_| run.reweight(prior))?))
            })?;
            (Criterion::BuiltIn(Statistic::Bayes).map(&other)?, other.settings().prior.factor.to_string())
        };
        Ok(Self {
            name: name.unwrap_or(own_name),
            probability: map.map.best().map_or(0.0, |cell| cell.probability),
            doubts: map.run.doubts().len(),
            best: map.best().ok(),
            map,
        })
    }

    fn cells(&self) -> Vec<String> {
        let cut = self.name.char_indices().nth(LONGEST_NAME);
        let name = cut.map_or(self.name.clone(), |(end, _)| format!("{}...", &self.name[..end]));
        let Some(best) = &self.best else { return vec![name, "none".into()] };
        let own = best.parameters();
        vec![
            name,
            format!("{:.3}", own.d),
            format!("{:.2e}", own.q),
            own.crossing.caustic.to_string(),
            format!("{:.2}", own.trajectory.t_e),
            format!("{:.2e}", own.trajectory.rho),
            format!("{:.1}", best.chi2()),
            format!("{:.1}%", 100.0 * self.probability),
            self.doubts.to_string(),
        ]
    }

    fn as_map(&self) -> Map {
        map_of([
            ("name", self.name.clone().into()),
            ("best", self.best.clone().map(Dynamic::from).to_script()),
            ("probability", self.probability.into()),
            ("doubts", self.doubts.to_script()),
            ("map", Dynamic::from(self.map.clone())),
            ("run", Dynamic::from(self.map.run.clone())),
        ])
    }
}

#[derive(Clone, Serialize)]
#[serde(transparent)]
pub struct ScriptComparison(Arc<[Row]>);

impl fmt::Display for ScriptComparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let heading =
            ["", "d", "q", "caustic", "tE", "rho", "chi2", "P(node)", "doubts"].map(String::from).to_vec();
        f.write_str(&aligned(
            &std::iter::once(heading).chain(self.0.iter().map(Row::cells)).collect::<Vec<_>>(),
        ))?;
        if self.0.iter().any(|row| row.doubts > 0) {
            f.write_str("\nwarning: a row with doubts cannot be trusted as it is; compare run.reweight(prior).refit()")?;
        }
        Ok(())
    }
}

fn compared(
    context: &NativeCallContext,
    run: &ScriptRun,
    items: impl Iterator<Item = (Option<String>, Dynamic)>,
) -> Fallible<ScriptComparison> {
    items
        .map(|(name, item)| Row::new(context, run, name, item))
        .collect::<Fallible<_>>()
        .map(ScriptComparison)
}

pub(super) fn subject() -> Subject {
    Subject::new("Comparisons", exported_module!(api))
        .object::<api::Comparison>()
        .table(|it: &ScriptComparison| csv_of_nested(&it.0))
        .property("rows", |it: &ScriptComparison| array_of(it.0.iter().map(Row::as_map)))
}

#[export_module]
mod api {
    /// Answers side by side. Each of its `rows` has a `name`; the `best` box, or () if all are ruled out; the
    /// `probability` of that box's node; the number of `doubts`; and the `map` and the `run` that they come from.
    ///
    /// ```rhai
    /// kains_run().compare(["ml", "bayes"]).rows.map(|row| row.best.tE)
    /// ```
    pub type Comparison = ScriptComparison;

    /// The best model for each item of an array, or of a map that names them. An item is a statistic, under the run's
    /// prior; a prior, to reweight the run by; or another run. The last two are ranked by "bayes".
    ///
    /// ```rhai
    /// let run = kains_run();
    /// print(run.compare(["ml", "map", "bic", "bayes"]));
    /// print(run.compare(#{ Galactic: run, flat: flat_prior(), short: log_normal_prior("tE", 10, 0.1) }));
    /// ```
    #[rhai_fn(return_raw)]
    pub fn compare(context: NativeCallContext, run: ScriptRun, items: Array) -> Fallible<ScriptComparison> {
        compared(&context, &run, items.into_iter().map(|item| (None, item)))
    }

    #[rhai_fn(name = "compare", return_raw)]
    pub fn compare_named(
        context: NativeCallContext,
        run: ScriptRun,
        items: Map,
    ) -> Fallible<ScriptComparison> {
        compared(&context, &run, items.into_iter().map(|(name, item)| (Some(name.into()), item)))
    }
}
