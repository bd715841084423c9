//! The sampler, and running it by hand on a box or on any density.

use super::boxes::ScriptBox;
use super::control::carry_out;
use super::event::ScriptEvent;
use super::prelude::*;
use super::samples::ScriptChain;
use super::search::{KEYS as SEARCH_KEYS, Request};
use crate::prior::Hook;
use crate::sampler::{Metropolis, SamplerError, Score, Target};
use crate::script::callable::Callable;
use crate::script::values::serialized;
use crate::search::{Plan, Sampling, Start, Strategy, SubBox};

const KEYS: [&str; 6] = ["burn_in", "min_steps", "max_steps", "geweke", "ess", "keep"];

fn sampler_from(options: Map) -> Fallible<Metropolis> {
    let (options, default) = (Options::new("sampler", options, &KEYS)?, Metropolis::default());
    let (min_steps, max_steps) = (options.get("min_steps")?, options.get("max_steps")?);
    let sampler = Metropolis {
        burn_in: options.or("burn_in", default.burn_in)?,
        min_steps: min_steps.unwrap_or(default.min_steps.min(max_steps.unwrap_or(usize::MAX))),
        max_steps: max_steps.unwrap_or(default.max_steps.max(min_steps.unwrap_or(0))),
        geweke: options.or("geweke", default.geweke)?,
        ess: options.or("ess", default.ess)?,
        keep: options.or("keep", default.keep)?,
    };
    sampler.check().map(|()| sampler).or_fail()
}

/// Under the key `sampler`: one, or the options that make one.
pub(super) fn sampler_in(options: &Options) -> Fallible<Option<Metropolis>> {
    let read = |it: Dynamic| it.try_cast_result().or_else(|other| sampler_from(argument("sampler", other)?));
    options.get("sampler")?.map(read).transpose()
}

struct Scripted {
    ln_density: Callable,
    /// If the function takes a map, and not an array.
    names: Option<Vec<String>>,
}

struct Stopped(Box<EvalAltResult>);

impl From<SamplerError> for Stopped {
    fn from(error: SamplerError) -> Self {
        Self(error.to_string().into())
    }
}

impl Target for Scripted {
    type Error = Stopped;

    fn score(&self, x: &[f64]) -> Result<Option<Score>, Stopped> {
        let given = [match &self.names {
            Some(names) => {
                names.iter().zip(x).map(|(name, &x)| (name.into(), x.into())).collect::<Map>().into()
            }
            None => x.to_vec().to_script(),
        }];
        match self.ln_density.number(&given) {
            Ok(value) if value > 1e300 => {
                Err(self.ln_density.bad_result(&value.into(), "an ln density", &given))
            }
            Ok(value) => Ok((value > -1e300).then_some(Score { chi2: -2.0 * value, ln_prior: 0.0 })),
            Err(failure) => Err(failure),
        }
        .map_err(|failure| Stopped(failure.into()))
    }
}

/// An array, or a map's values under these names.
fn coordinates(options: &Options, key: &str, names: Option<&[String]>) -> Fallible<Vec<f64>> {
    let Some(names) = names else { return options.require(key) };
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let given = Options::new(key, options.require(key)?, &names)?;
    names.iter().map(|name| given.require(name)).collect()
}

/// A search of this one box, with a chain.
fn confined_to(chosen: SubBox, start: Start) -> Strategy {
    let ends = |it: &SubBox| (it.caustic, it.fold_in, it.fold_out);
    let plan = Plan { start, chain: Sampling::Always, ..Plan::default() };
    let each =
        Hook::new("one box", move |own: &SubBox| Ok(Plan { skip: ends(own) != ends(&chosen), ..plan }));
    Strategy { name: "one box".into(), plan, each: Some(each), ..Strategy::default() }
}

pub(super) fn subject() -> Subject {
    let subject = Subject::new("Samplers", exported_module!(api)).portable::<api::Sampler>();
    KEYS.into_iter().fold(subject, |subject, key| {
        subject.property(key, move |it: &Metropolis| serialized(it).cast::<Map>().remove(key))
    })
}

#[export_module]
mod api {
    /// Adaptive Metropolis. A chain adapts for `burn_in` steps once it has stopped falling. It then takes `min_steps`
    /// to `max_steps`, until every Geweke score is under `geweke` and every effective sample size is over `ess`. It
    /// keeps `keep` samples.
    ///
    /// ```rhai
    /// sampler().max_steps
    /// ```
    pub type Sampler = Metropolis;

    /// A sampler, with any of the properties of `Sampler` changed. Where a sampler is wanted, this map will do too.
    ///
    /// ```rhai
    /// sampler(#{ max_steps: 20000, ess: 400, keep: 2000 })
    /// ```
    #[rhai_fn(name = "sampler", return_raw)]
    pub fn sampler_with(options: Map) -> Fallible<Metropolis> {
        sampler_from(options)
    }

    pub fn sampler() -> Metropolis {
        Metropolis::default()
    }

    /// A chain on any density. The closure gives its logarithm, or -INFINITY. `start` and the `widths` of the first
    /// steps are both maps or both arrays, and the closure takes the same. `seed` (1) sets the random numbers.
    ///
    /// ```rhai
    /// let banana = |p| -0.5 * (p.x ** 2 + (p.y - p.x ** 2) ** 2);
    /// sampler().sample(banana, #{ start: #{ x: 0, y: 0 }, widths: #{ x: 1, y: 1 } })
    /// ```
    #[rhai_fn(return_raw)]
    pub fn sample(
        context: NativeCallContext,
        sampler: Metropolis,
        ln_density: Dynamic,
        options: Map,
    ) -> Fallible<ScriptChain> {
        let options = Options::new("sample", options, &["start", "widths", "seed"])?;
        let named = options.require::<Dynamic>("start")?.try_cast::<Map>();
        let names: Option<Vec<String>> = named.map(|start| start.keys().map(ToString::to_string).collect());
        let [start, widths] = ["start", "widths"].map(|key| coordinates(&options, key, names.as_deref()));
        let target = Scripted { ln_density: Callable::new(&context, ln_density, 1)?, names };
        let chain = sampler.run(&target, &start?, &widths?, options.or("seed", 1)?).map_err(|it| it.0)?;
        let numbered = || (0..chain.mean.len()).map(|index| format!("x{index}")).collect();
        Ok(ScriptChain::new(target.names.unwrap_or_else(numbered), chain))
    }

    /// Fits one sub-box and runs a chain in it; a part of a split box stands for the whole. It takes `crossings`,
    /// `prior`, `seed`, `limb` and `tolerance` as `search` does, and a `start` as a strategy does.
    ///
    /// ```rhai
    /// let run = kains_run();
    /// let best = sampler().sample_box(run.event, run.best("bayes").sub_box, #{ crossings: run.crossings, seed: 2 });
    /// best.chain()
    /// ```
    #[rhai_fn(return_raw)]
    pub fn sample_box(
        context: NativeCallContext,
        sampler: Metropolis,
        event: ScriptEvent,
        sub_box: SubBox,
        mut options: Map,
    ) -> Fallible<ScriptBox> {
        let keys = ["crossings", "prior", "seed", "limb", "tolerance", "start"];
        let start = Options::new("sample_box", options.clone(), &keys)?.or("start", Start::Scan)?;
        options.remove("start");
        let mut request =
            Request::new(&context, &event, &Options::new("sample_box", options, &SEARCH_KEYS)?)?;
        request.settings.grid = vec![sub_box.node].try_into().or_fail()?;
        (request.settings.strategy, request.settings.sampler) = (confined_to(sub_box, start), sampler);
        request.settings.extend = false;
        let run = carry_out("chain", |control| request.run(&event, control))?;
        Ok(ScriptBox::of(&run, 0))
    }
}
