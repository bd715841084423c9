//! Strategies: which boxes get what effort.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize};

use super::hooks::{each_of, label, revive_strategy, stop_of};
use super::prelude::*;
use super::tiling::{continuer, tiler};
use crate::prior::Hook;
use crate::script::callable::Callable;
use crate::script::suggest;
use crate::script::values::{FromScript, Length, describe, serialized};
use crate::search::{self, Plan, Start};

pub(super) const PLAN_KEYS: [&str; 8] =
    ["skip", "priority", "split", "start", "scan", "least_squares", "chain", "sampler"];

#[derive(Clone, Serialize)]
#[serde(transparent)]
pub struct ScriptStrategy(pub search::Strategy);

impl ScriptStrategy {
    /// From a strategy, or from the options that make one.
    pub fn of(context: &NativeCallContext, value: Dynamic) -> Fallible<Self> {
        value.flatten().try_cast_result().or_else(|other| Self::new(context, argument("strategy", other)?))
    }

    fn new(context: &NativeCallContext, options: Map) -> Fallible<Self> {
        let keys =
            [&["name", "boxes", "each", "again", "stop", "margin", "max_chains"], &PLAN_KEYS[..]].concat();
        let default = search::Strategy::default();
        let name = if options.is_empty() { default.name } else { "custom".into() };
        let options = Options::new("strategy", options, &keys)?;
        let closure = |key| options.raw(key).map(|it| Callable::new(context, it.clone(), 1)).transpose();
        let plan = plan_from(&options, default.plan)?;
        let strategy = search::Strategy {
            name: options.or("name", name)?,
            plan,
            each: closure("each")?.map(|function| each_of(&function, plan)),
            stop: closure("stop")?.map(|function| stop_of(&function)),
            boxes: closure("boxes")?
                .map(|own| Hook::new(label(&own), tiler(own.clone(), plan)).with_source(own.pack())),
            again: closure("again")?
                .map(|own| Hook::new(label(&own), continuer(own.clone(), plan)).with_source(own.pack())),
            margin: options.or("margin", default.margin)?,
            max_chains: options.or("max_chains", default.max_chains)?,
        };
        strategy.check().map(|()| Self(strategy)).or_fail()
    }
}

impl<'de> Deserialize<'de> for ScriptStrategy {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut strategy = search::Strategy::deserialize(deserializer)?;
        revive_strategy(&mut strategy).map(|()| Self(strategy)).map_err(serde::de::Error::custom)
    }
}

impl fmt::Display for ScriptStrategy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl FromScript for Start {
    fn from_script(value: &Dynamic) -> Result<Self, String> {
        match value.to_string().as_str() {
            _ if value.is_array() => <[f64; 2]>::from_script(value).map(Self::At),
            "scan" => Ok(Self::Scan),
            "prior" => Ok(Self::Prior),
            word => Err(format!(
                " must be a name or two shares of the box, not {}; {}",
                describe(value, Length::Short),
                suggest::among(word, &["scan", "prior"])
            )),
        }
    }
}

pub(super) fn plan_from(changes: &Options, base: Plan) -> Fallible<Plan> {
    let plan = Plan {
        skip: changes.or("skip", base.skip)?,
        priority: changes.or("priority", base.priority)?,
        split: changes.or("split", base.split)?,
        start: changes.or("start", base.start)?,
        scan: changes.or("scan", base.scan)?,
        least_squares: changes.or("least_squares", base.least_squares)?,
        chain: changes.parse("chain")?.unwrap_or(base.chain),
        sampler: super::sampler::sampler_in(changes)?.or(base.sampler),
    };
    plan.check().map(|()| plan).or_fail()
}

pub(super) fn subject() -> Subject {
    Subject::new("Strategies", exported_module!(api))
        .portable::<api::Strategy>()
        .property("name", |it: &ScriptStrategy| it.0.name.clone())
        .property("plan", |it: &ScriptStrategy| serialized(it.0.plan))
        .property("margin", |it: &ScriptStrategy| it.0.margin)
        .property("max_chains", |it: &ScriptStrategy| it.0.max_chains)
}

#[export_module]
mod api {
    /// Which boxes get what effort. It has a `name`, the `plan` that each box starts from, a `margin` and
    /// `max_chains`.
    ///
    /// ```rhai
    /// print(strategy());
    /// print(strategy().plan);
    /// ```
    pub type Strategy = ScriptStrategy;

    /// A strategy. What is not given is as in the default. These keys are the plan for every box:
    ///
    /// - `skip`: leave the box out; `priority`: higher goes first; `split`: cut it into this many parts each way.
    /// - `start`: "scan" for the best of `scan` points, "prior" for the prior's maximum, or two shares of the box.
    /// - `least_squares`: whether to descend from there.
    /// - `chain`: "always", "never", "competitive", or "staged" for a short one that goes on if the box can matter;
    /// - `sampler`: in place of the search's own.
    ///
    /// A box is competitive within `margin` of the best, and at most `max_chains` such boxes get a chain. `each` is a
    /// closure that takes a `SubBox` and gives a map of changes to its plan, or (). `stop` is asked after every 100
    /// boxes whether to leave the rest; it takes a map of `done`, `total` and the `best` box. `name` labels the run.
    ///
    /// `boxes` takes the array of boxes that one caustic's cusps give, and gives those to fit instead, or () to keep
    /// them. `again` is asked when all is done. It takes a map of the `round`, the `best` box and all `boxes`, best
    /// first, and gives the boxes of a further round, or () to end. Each box is a `SubBox`, or a map of `s_in` and
    /// `s_out` as [from, to], of the `box` whose caustic is meant, and of any keys of a plan. Boxes that overlap are
    /// refused, but new ones replace any old box that they cover wholly.
    ///
    /// ```rhai
    /// strategy(#{
    ///     each: |box| if box.caustic == "central" { #{ priority: box.weight } } else { #{ scan: 20 } },
    ///     stop: |so_far| so_far.best.chi2 < so_far.best.n_points,
    /// });
    /// strategy(#{
    ///     boxes: |cusps| if cusps[0].caustic == "central" { [#{ s_in: [1, 2], s_out: [0, 2], scan: 500 }] },
    ///     again: |so_far| if so_far.round < 3 { so_far.best.sub_box.split(2) },
    /// })
    /// ```
    #[rhai_fn(name = "strategy", return_raw)]
    pub fn strategy_with(context: NativeCallContext, options: Map) -> Fallible<ScriptStrategy> {
        ScriptStrategy::new(&context, options)
    }

    pub fn strategy() -> ScriptStrategy {
        ScriptStrategy(search::Strategy::default())
    }
}
