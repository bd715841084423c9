//! The four statistics over d and q, for a binary lens that has no sub-boxes.

use std::sync::Arc;

use serde::{Serialize, Serializer};

use super::control::carry_out;
use super::drawings;
use super::model::ScriptModel;
use super::pictures::show;
use super::prelude::*;
use super::prior::ScriptPrior;
use super::solutions::ScriptSolutions;
use crate::search::{self, Grid, Statistic};

pub(super) type ScriptMaps = Arc<search::Maps>;

impl Serialize for search::Maps {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(Statistic::ALL.map(|statistic| (statistic.key(), self.map(statistic).cells)))
    }
}

fn table(maps: &ScriptMaps) -> Fallible<String> {
    let row = |search::NodeFit { node, is_central, bof, .. }: &search::NodeFit| {
        let caustic = if *is_central { "central" } else { "secondary" };
        format!("{},{},{caustic},{},{},{},{}\n", node.d, node.q, bof.ml, bof.map, bof.bic, bof.bayes)
    };
    Ok(["d,q,caustic,ml,map,bic,bayes\n".into()]
        .into_iter()
        .chain(maps.fits.iter().map(row))
        .collect::<Vec<String>>()
        .concat())
}

pub(super) fn subject() -> Subject {
    Subject::new("Maps without sub-boxes", exported_module!(api)).object::<api::Maps>().table(table)
}

#[export_module]
mod api {
    /// The paper's four statistics at each node of a grid in d and q. Its CSV has all four.
    ///
    /// ```rhai
    /// simulate(kains_model()).fit(kains_model(), #{ chains: 0 }).maps(grid([1.1, 1.22], [0.04, 0.08])).to_csv()
    /// ```
    pub type Maps = ScriptMaps;

    /// The maps of a binary lens whose source need cross no fold. The path is fitted at each node, from those of the solutions
    /// and of the neighbouring nodes. Without a grid it takes the usual one, with finer nodes about the solutions.
    ///
    /// ```rhai
    /// simulate(kains_model()).fit(kains_model(), #{ chains: 0 }).maps(grid([1.1, 1.22], [0.04, 0.08]))
    /// ```
    #[rhai_fn(name = "maps", return_raw)]
    pub fn maps_on(solutions: ScriptSolutions, grid: Grid) -> Fallible<ScriptMaps> {
        carry_out("maps", |control| solutions.0.maps(Some(grid), control)).map(Arc::new)
    }

    #[rhai_fn(return_raw)]
    pub fn maps(solutions: ScriptSolutions) -> Fallible<ScriptMaps> {
        carry_out("maps", |control| solutions.0.maps(None, control)).map(Arc::new)
    }

    /// The maps under another prior, with each node's fit where it is.
    ///
    /// ```rhai
    /// let maps = simulate(kains_model()).fit(kains_model(), #{ chains: 0 }).maps(grid([1.1, 1.22], [0.04, 0.08]));
    /// maps.reweight(log_normal_prior("tE", 20, 0.3))
    /// ```
    #[rhai_fn(return_raw)]
    pub fn reweight(context: NativeCallContext, maps: ScriptMaps, prior: Dynamic) -> Fallible<ScriptMaps> {
        let prior = ScriptPrior::of(&context, prior)?.get();
        carry_out("reweight", |_| maps.reweight(&prior)).map(Arc::new)
    }

    /// The model at the best node by a statistic.
    ///
    /// ```rhai
    /// simulate(kains_model()).fit(kains_model(), #{ chains: 0 }).maps(grid([1.1, 1.22], [0.04, 0.08])).best("bayes").q
    /// ```
    #[rhai_fn(return_raw)]
    pub fn best(maps: ScriptMaps, statistic: &str) -> Fallible<ScriptModel> {
        Ok(ScriptModel(
            maps.best(statistic.parse().or_fail()?).ok_or("the prior rules out every node")?.model.clone(),
        ))
    }

    /// One of the maps, with the options that a run's has.
    ///
    /// ```rhai
    /// simulate(kains_model()).fit(kains_model(), #{ chains: 0 }).maps(grid([1.1, 1.22], [0.04, 0.08])).plot_map("ml", "ml.svg");
    /// ```
    #[rhai_fn(name = "plot_map", return_raw)]
    pub fn plot_map_with(maps: ScriptMaps, statistic: &str, how: Dynamic) -> Fallible<()> {
        show("plot_map", how, |request| drawings::map(&maps.map(statistic.parse().or_fail()?), request))
    }

    #[rhai_fn(return_raw)]
    pub fn plot_map(maps: ScriptMaps, statistic: &str) -> Fallible<()> {
        plot_map_with(maps, statistic, Dynamic::UNIT)
    }
}
