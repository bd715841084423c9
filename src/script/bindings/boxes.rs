//! What one box of a run holds.

use std::fmt;
use std::sync::Arc;

use serde::{Serialize, Serializer};

use super::model::ScriptModel;
use super::parameters::{ScriptParameters, fields};
use super::prelude::*;
use super::run::ScriptRun;
use super::samples::ScriptChain;
use crate::lens::Lens;
use crate::model::Model;
use crate::prior::{Parameter, Parameters};
use crate::script::values::serialized;
use crate::search::{self, Bof, Statistic};

#[derive(Clone)]
pub struct ScriptBox {
    pub result: search::BoxResult,
    /// Absent while the search is still going.
    run: Option<ScriptRun>,
    /// Chooses between the box's two models.
    pub statistic: Statistic,
}

impl ScriptBox {
    pub fn of(run: &ScriptRun, index: usize) -> Self {
        Self { run: Some(run.clone()), ..Self::alone(run.boxes()[index].clone()) }
    }

    pub fn alone(result: search::BoxResult) -> Self {
        Self { result, run: None, statistic: Statistic::Bayes }
    }

    pub fn seen_by(self, statistic: Statistic) -> Self {
        Self { statistic, ..self }
    }

    pub fn run(&self) -> Fallible<&ScriptRun> {
        Ok(self.run.as_ref().ok_or("a box has no chain to show until its search has ended")?)
    }

    pub fn parameters(&self) -> &Parameters {
        self.result.parameters(self.statistic)
    }

    pub fn chi2(&self) -> f64 {
        if self.statistic == Statistic::Ml { self.result.bof.ml } else { self.result.chi2 }
    }

    pub fn model(&self) -> Fallible<Model> {
        let own = self.parameters();
        match &self.run {
            Some(run) => run.model(own).or_fail(),
            None => Model::new(Lens::new(own.d, own.q).or_fail()?, own.trajectory).or_fail(),
        }
    }
}

impl fmt::Display for ScriptBox {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        search::BoxResult { best: *self.parameters(), ..self.result.clone() }.fmt(f)
    }
}

/// One flat row.
impl Serialize for ScriptBox {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (result, Bof { ml, map, bic, bayes }) = (&self.result, self.result.bof);
        serializer.collect_map(fields(self.parameters()).chain([
            ("fold_in", result.sub_box.fold_in.to_script()),
            ("fold_out", result.sub_box.fold_out.to_script()),
            ("chi2", self.chi2().into()),
            ("ml", ml.into()),
            ("map", map.into()),
            ("bic", bic.into()),
            ("bayes", bayes.into()),
            ("ln_prior", result.ln_prior.into()),
            ("n_eff", result.n_eff.into()),
            ("ln_volume", result.ln_volume.into()),
            ("basis", serialized(result.basis)),
            ("ess", result.ess.into()),
            ("converged", result.converged.into()),
        ]))
    }
}

pub(super) fn subject() -> Subject {
    let subject = Subject::new("Boxes", exported_module!(api))
        .object::<api::BoxResult>()
        .property("sub_box", |it: &ScriptBox| Dynamic::from(it.result.sub_box))
        .property("parameters", |it: &ScriptBox| Dynamic::from(ScriptParameters::new(*it.parameters())))
        .property("caustic", |it: &ScriptBox| serialized(it.parameters().crossing.caustic))
        .property("chi2", ScriptBox::chi2)
        .property("bof", |it: &ScriptBox| serialized(it.result.bof))
        .property("ln_prior", |it: &ScriptBox| it.result.ln_prior)
        .property("n_eff", |it: &ScriptBox| it.result.n_eff)
        .property("ln_volume", |it: &ScriptBox| it.result.ln_volume)
        .property("n_points", |it: &ScriptBox| it.result.n_points)
        .property("basis", |it: &ScriptBox| serialized(it.result.basis))
        .property("ess", |it: &ScriptBox| it.result.ess)
        .property("converged", |it: &ScriptBox| it.result.converged);
    Parameter::ALL.iter().fold(subject, |subject, &own| {
        subject.property(own.name(), move |it: &ScriptBox| it.parameters().get(own))
    })
}

#[export_module]
mod api {
    /// What a search found in one `sub_box`. Its `model`, with its `chi2`, is the most probable one, or the one of
    /// least chi2 if the box was chosen by "ml". That model's `parameters` can be read directly: `d`, `q`, `t0`, `u0`,
    /// `tE`, `alpha`, `rho`, `caustic`, `s_in`, `s_out`, `t_in`, `t_out` and `dt_cc`.
    ///
    /// `bof` is a map of `ml`, `map`, `bic` and `bayes`. They are made of `ln_prior` at the most probable model, the
    /// effective number of parameters `n_eff`, `n_points`, and `ln_volume`, which is ln det(2 pi C). Their `basis` is
    /// "least_squares" or "chain". A chain has an `ess` under the run's prior, and may not have `converged`.
    ///
    /// ```rhai
    /// let best = kains_run().best("bayes");
    /// print(`tE ${best.tE}, chi2 ${best.chi2}, BIC ${best.bof.bic}`);
    /// best.model
    /// ```
    pub type BoxResult = ScriptBox;

    #[rhai_fn(get = "model", pure, return_raw)]
    pub fn model(result: &mut ScriptBox) -> Fallible<ScriptModel> {
        result.model().map(ScriptModel)
    }

    /// The box's chain as it was run, in the crossing parameters; or () if it has none.
    ///
    /// ```rhai
    /// kains_run().best("bayes").chain()
    /// ```
    #[rhai_fn(return_raw)]
    pub fn chain(result: ScriptBox) -> Fallible<Dynamic> {
        let names = ["s_in", "s_out", "t_in", "t_out", "dt_cc"].map(String::from).to_vec();
        let chain = result.run()?.chain(&result.result);
        Ok(chain.map(|chain| Dynamic::from(ScriptChain::new(names, chain.clone()))).to_script())
    }

    /// The box's chain in both sets of parameters, weighted for the run's prior; or () if it has none.
    ///
    /// ```rhai
    /// kains_run().best("bayes").samples()
    /// ```
    #[rhai_fn(return_raw)]
    pub fn samples(result: ScriptBox) -> Fallible<Dynamic> {
        let samples = result.run()?.samples(&result.result).or_fail()?;
        Ok(samples.map(|samples| Dynamic::from(Arc::new(samples))).to_script())
    }
}
