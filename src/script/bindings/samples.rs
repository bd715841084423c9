//! Chains, and their samples as a table.

use std::fmt;
use std::sync::Arc;

use serde::Serialize;

use super::prelude::*;
use crate::sampler;
use crate::script::suggest;
use crate::search;

pub(super) type ScriptSamples = Arc<search::Samples>;

#[derive(Clone, Serialize)]
pub struct ScriptChain {
    pub names: Arc<[String]>,
    #[serde(flatten)]
    pub chain: Arc<sampler::Chain>,
}

impl ScriptChain {
    pub fn new(names: Vec<String>, chain: sampler::Chain) -> Self {
        Self { names: names.into(), chain: Arc::new(chain) }
    }

    pub fn samples(&self) -> ScriptSamples {
        Arc::new(search::Samples::of_chain(&self.chain, &self.names))
    }

    fn named(&self, values: impl IntoIterator<Item = f64>) -> Map {
        self.names.iter().zip(values).map(|(name, value)| (name.into(), value.into())).collect()
    }

    fn covariance(&self) -> Vec<Vec<f64>> {
        self.chain.covariance.chunks(self.names.len()).map(<[f64]>::to_vec).collect()
    }
}

impl fmt::Display for ScriptChain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sampler::Chain { steps, acceptance, ess, geweke, converged, .. } = *self.chain;
        let (accepted, state) = (100.0 * acceptance, if converged { "converged" } else { "not converged" });
        writeln!(
            f,
            "chain of {steps} steps, {accepted:.0}% accepted, ESS {ess:.0}, Geweke {geweke:.1}: {state}"
        )?;
        self.samples().fmt(f)
    }
}

fn unknown_column(samples: &search::Samples, name: &str) -> Box<EvalAltResult> {
    let names: Vec<&str> = samples.names.iter().map(String::as_str).collect();
    format!("the samples have no column `{name}`; {}", suggest::among(name, &names)).into()
}

pub(super) fn subject() -> Subject {
    Subject::new("Chains and samples", exported_module!(api))
        .object::<api::Chain>()
        .table(|it: &ScriptChain| Ok(it.samples().to_csv()))
        .property("names", |it: &ScriptChain| it.names.to_vec())
        .property("samples", |it: &ScriptChain| Dynamic::from(it.samples()))
        .property("best", |it: &ScriptChain| it.named(it.chain.best.x.iter().copied()))
        .property("mean", |it: &ScriptChain| it.named(it.chain.mean.iter().copied()))
        .property("errors", |it: &ScriptChain| {
            it.named(it.covariance().iter().enumerate().map(|(index, row)| row[index].sqrt()))
        })
        .property("covariance", ScriptChain::covariance)
        .property("steps", |it: &ScriptChain| it.chain.steps)
        .property("acceptance", |it: &ScriptChain| it.chain.acceptance)
        .property("n_eff", |it: &ScriptChain| it.chain.n_eff)
        .property("ess", |it: &ScriptChain| it.chain.ess)
        .property("geweke", |it: &ScriptChain| it.chain.geweke)
        .property("converged", |it: &ScriptChain| it.chain.converged)
        .object::<api::Samples>()
        .table(|it: &ScriptSamples| Ok(it.to_csv()))
        .property("n_samples", |it: &ScriptSamples| it.rows.len())
        .property("names", |it: &ScriptSamples| it.names.clone())
        .property("chi2", |it: &ScriptSamples| it.chi2.clone())
        .property("weights", |it: &ScriptSamples| it.weights())
}

#[export_module]
mod api {
    /// A chain as it was run, with the `samples` that it kept. Its `best` point, `mean` and `errors` are maps, and its
    /// `covariance` is in the order of its `names`. It took `steps` after burn-in, with this `acceptance`. `n_eff` is
    /// the effective number of parameters; the least `ess` and the largest `geweke` decide whether it `converged`.
    ///
    /// ```rhai
    /// sampler().sample(|x| -0.5 * x[0] ** 2, #{ start: [3], widths: [1] }).errors
    /// ```
    pub type Chain = ScriptChain;

    /// `n_samples` draws from a posterior, with a column for each of its `names`. Each has a `chi2`, which for a
    /// density of your own is -2 ln density. The `weights` add up to 1, and are equal unless the prior was changed.
    ///
    /// ```rhai
    /// kains_run().best("bayes").samples().save("samples.csv");
    /// ```
    pub type Samples = ScriptSamples;

    /// One parameter's values, in the order of the chain.
    ///
    /// ```rhai
    /// sampler().sample(|x| -0.5 * x[0] ** 2, #{ start: [3], widths: [1] }).samples.column("x0").len()
    /// ```
    #[rhai_fn(return_raw)]
    pub fn column(samples: ScriptSamples, name: &str) -> Fallible<Dynamic> {
        samples.column(name).map(ToScript::to_script).ok_or_else(|| unknown_column(&samples, name))
    }

    /// The value under which a share, from 0 to 1, of a parameter's weight lies.
    ///
    /// ```rhai
    /// kains_run().best("bayes").samples().quantile("tE", 0.5)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn quantile(samples: ScriptSamples, name: &str, share: f64) -> Fallible<f64> {
        if !(0.0..=1.0).contains(&share) {
            return Err(format!("`share` must lie between 0 and 1, not {share}").into());
        }
        samples.column(name).ok_or_else(|| unknown_column(&samples, name))?;
        Ok(samples.quantile(name, share).ok_or("the prior rules out every sample")?)
    }
}
