//! Solutions: the result of every fit.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use serde::{Serialize, Serializer};

use super::control::carry_out;
use super::event::ScriptEvent;
use super::fitting::flux_rows;
use super::model::{motions_text, parameters_of, script_model};
use super::prelude::*;
use super::prior::ScriptPrior;
use super::statistic::built_in;
use crate::families::Terms;
use crate::model::Model;
use crate::photometry::Event;
use crate::prior::Parameter;
use crate::script::values::serialized;
use crate::script::warn;
use crate::search::{self, Estimate, Interval, Refinement};

#[derive(Clone, Serialize)]
#[serde(into = "Vec<ScriptSolution>")]
pub struct ScriptSolutions(pub Arc<search::Solutions>);

#[derive(Clone)]
pub struct ScriptSolution {
    pub among: Arc<search::Solutions>,
    /// Counted from 0, among every solution.
    pub index: usize,
}

impl From<search::Solutions> for ScriptSolutions {
    fn from(solutions: search::Solutions) -> Self {
        Self(Arc::new(solutions))
    }
}

impl From<ScriptSolutions> for Vec<ScriptSolution> {
    fn from(ScriptSolutions(among): ScriptSolutions) -> Self {
        (0..among.all().len()).map(|index| ScriptSolution { among: among.clone(), index }).collect()
    }
}

impl IntoIterator for ScriptSolutions {
    type Item = ScriptSolution;
    type IntoIter = std::vec::IntoIter<ScriptSolution>;

    fn into_iter(self) -> Self::IntoIter {
        Vec::from(self).into_iter()
    }
}

impl fmt::Display for ScriptSolutions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Deref for ScriptSolution {
    type Target = search::Solution;

    fn deref(&self) -> &search::Solution {
        &self.among.every()[self.index]
    }
}

impl fmt::Display for ScriptSolution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.deref().fmt(f)
    }
}

impl ScriptSolution {
    /// The parameters of the model of least chi2, and that chi2.
    fn likeliest(&self) -> Map {
        let mut map = parameters_of(&self.ml.model);
        map.insert("chi2".into(), self.ml.chi2.into());
        map
    }

    fn parameter(&self, name: &str) -> Option<f64> {
        self.estimate(name).map(|estimate| estimate.value).or_else(|| match name {
            "alpha_deg" => self.parameter("alpha").map(f64::to_degrees),
            "t_ref" => Some(self.model.t_ref()),
            _ => self.model.get(name),
        })
    }

    /// Its model's name, and its rank if it is one of several.
    pub fn label(&self) -> String {
        match self.among.all().len() {
            1 => self.model.name(),
            _ => format!("{} {}", self.model.name(), self.index + 1),
        }
    }
}

/// Of a fit, or of one of its solutions. None for anything else.
pub(super) fn solutions_of(value: &Dynamic) -> Option<Vec<ScriptSolution>> {
    read::<ScriptSolutions>(value).map(Vec::from).or_else(|| Some(vec![read(value)?]))
}

pub(super) fn best_in(value: &Dynamic) -> Option<ScriptSolution> {
    solutions_of(value)?.into_iter().next()
}

/// Those that `value` was fitted under, if it is a fit of the datasets of `event`; or else plain ones.
pub(super) fn terms_of(value: &Dynamic, event: &Event) -> Terms {
    let names = |event: &Event| Vec::from_iter(event.datasets.iter().map(|dataset| dataset.name.clone()));
    let of_event = best_in(value).filter(|best| names(best.among.event()) == names(event));
    of_event.map(|best| best.among.settings().terms.clone()).unwrap_or_default()
}

/// With the options `chains` and `budget`.
pub(super) fn refinement_in(options: &Options) -> Fallible<Refinement> {
    let usual = Refinement::default();
    let (chains, budget) = (options.or("chains", usual.chains)?, options.or("budget", usual.budget)?);
    Ok(Refinement { chains, budget, ..usual })
}

fn percentiles_of(posterior: &[Interval]) -> Map {
    posterior.iter().map(|own| (own.name.as_str().into(), own.percentiles().to_vec().to_script())).collect()
}

fn limits_of(posterior: &[Interval]) -> Map {
    posterior.iter().filter_map(|own| Some((own.name.as_str().into(), serialized(own.limit?)))).collect()
}

/// Without the samples, which export by themselves.
impl Serialize for ScriptSolution {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let values = self.estimates.iter().map(|it| (it.name.as_str(), it.value.into()));
        serializer.collect_map(values.chain([
            ("chi2", self.chi2.into()),
            ("errors", by_name(&self.estimates, |it| it.error).into()),
            ("bof", serialized(self.bof)),
            ("share", self.share.into()),
            ("ln_odds", self.ln_odds.into()),
            ("t_ref", self.model.t_ref().into()),
            ("kind", self.kind().into()),
            ("basis", serialized(self.basis)),
            ("converged", self.converged.into()),
            ("ml", self.likeliest().into()),
            ("posterior", percentiles_of(&self.posterior).into()),
            ("limits", limits_of(&self.posterior).into()),
            ("evidence", serialized(self.evidence)),
        ]))
    }
}

pub(super) fn by_name(estimates: &[Estimate], part: fn(&Estimate) -> f64) -> Map {
    estimates.iter().map(|estimate| (estimate.name.as_str().into(), part(estimate).into())).collect()
}

pub(super) fn subject() -> Subject {
    let mut module = exported_module!(api);
    module.set_iterable::<ScriptSolutions>();
    let subject = Subject::new("Solutions", module)
        .object::<api::Solutions>()
        .table(|it: &ScriptSolutions| Ok(it.0.to_csv()))
        .property("all", |it: &ScriptSolutions| array_of(it.clone()))
        .property("every", |it: &ScriptSolutions| {
            array_of((0..it.0.every().len()).map(|index| ScriptSolution { among: it.0.clone(), index }))
        })
        .property("kind", |it: &ScriptSolutions| serialized(it.0.kind()))
        .property("event", |it: &ScriptSolutions| Dynamic::from(ScriptEvent::from(it.0.event().clone())))
        .property("in_progress", |it: &ScriptSolutions| it.0.is_in_progress())
        .property("warnings", |it: &ScriptSolutions| it.0.warnings())
        .property("prior", |it: &ScriptSolutions| Dynamic::from(ScriptPrior::from(it.0.prior().clone())))
        .property("ln_z", |it: &ScriptSolutions| it.0.ln_z())
        .property("was_resampled", |it: &ScriptSolutions| it.0.was_resampled())
        .object::<api::Solution>()
        .remark::<api::Solution>(&motions_text())
        .property("ml", |it: &ScriptSolution| {
            let mut map = it.likeliest();
            map.insert("model".into(), script_model(&it.ml.model));
            map
        })
        .property("posterior", |it: &ScriptSolution| percentiles_of(&it.posterior))
        .property("limits", |it: &ScriptSolution| limits_of(&it.posterior))
        .property("evidence", |it: &ScriptSolution| serialized(it.evidence))
        .property("r_hat", |it: &ScriptSolution| it.r_hat)
        .property("failures", |it: &ScriptSolution| it.failures)
        .property("model", |it: &ScriptSolution| script_model(&it.model))
        .property("caustic", |it: &ScriptSolution| it.crossing.map(|own| serialized(own.caustic)))
        .property("ln_odds", |it: &ScriptSolution| it.ln_odds)
        .property("noise", |it: &ScriptSolution| serialized(&it.noise))
        .property("kind", |it: &ScriptSolution| it.kind())
        .property("twin", |it: &ScriptSolution| it.among.twin_at(it.index))
        .property("values", |it: &ScriptSolution| by_name(&it.estimates, |own| own.value))
        .property("errors", |it: &ScriptSolution| by_name(&it.estimates, |own| own.error))
        .property("chi2", |it: &ScriptSolution| it.chi2)
        .property("bof", |it: &ScriptSolution| serialized(it.bof))
        .property("share", |it: &ScriptSolution| it.share)
        .property("n_eff", |it: &ScriptSolution| it.n_eff)
        .property("basis", |it: &ScriptSolution| serialized(it.basis))
        .property("ess", |it: &ScriptSolution| it.ess)
        .property("converged", |it: &ScriptSolution| it.converged);
    let crossing = Parameter::ALL.iter().filter(|parameter| parameter.is_of_crossing());
    let mut names = [Model::names(), crossing.map(|parameter| parameter.name()).collect()].concat();
    names.retain(|name| *name != "tolerance");
    names
        .into_iter()
        .chain(["alpha_deg"])
        .fold(subject, |subject, name| subject.property(name, move |it: &ScriptSolution| it.parameter(name)))
}

#[export_module]
mod api {
    /// The distinct fits of an `event`, of the `kind` that explains it, each with the motions that it needs. They are best
    /// first by their evidence under the `prior`, which adds up to `ln_z`. Index them, loop over them, or take `all` as
    /// an array. `every` adds those of other kinds, and those with motions that are not needed. `effects` is an array of
    /// `EffectTest`, one for each motion that was tried. They are `in_progress` if an exit may be yet to come, and may
    /// have `warnings`. After a `reweight`, `was_resampled` says whether that took new samples.
    ///
    /// ```rhai
    /// for solution in kains_run().refine(#{ candidates: 3, chains: 0 }) {
    ///     print(`q ${solution.q} +- ${solution.errors.q}`);
    /// }
    /// ```
    pub type Solutions = ScriptSolutions;

    /// One mode of the posterior, of a `kind` such as "close, central" or "single lens". Its `model` is the posterior's
    /// maximum, with that model's `chi2`. Each parameter is read by its name, as a property or an index, and is () if the
    /// model lacks it: `t0`, `u0`, `tE`, `rho` and `limb`; `d`, `q`, `alpha` and `alpha_deg`; `d2`, `q2` and `psi`;
    /// `t0_2`, `u0_2`, `rho_2`, `limb_2` and `flux_ratio`; those of any motions, which hold at `t_ref`; and `caustic`,
    /// `s_in`, `s_out`, `t_in`, `t_out` and `dt_cc`, unless the source only grazes. The maps `values` and `errors` hold
    /// all that it has.
    ///
    /// - `posterior` has the 16th, 50th and 84th percentile of each. `limits` has a 95% limit, as `#{ upper: 0.002 }`,
    ///   for each that the data bound on one side only.
    /// - `twin` names the better solution that it is a known twin of, as "close and wide with 1", or is ().
    /// - `ml` is a map of the parameters of least chi2, with their `chi2` and `model`.
    /// - `evidence` has `ln_z` and its `error`, which is () without chains. `share` is of all listed solutions' evidence.
    ///   `ln_odds` are against the likeliest of `every` solution.
    /// - `noise` has the `datasets` of a `Treatment`, which are empty if the errors are as they were given.
    /// - The chains have an `ess` and an `r_hat`, which decide whether they `converged`. `failures` counts the trial
    ///   models whose magnification failed. `bof`, `n_eff` and `basis` are as in a `BoxResult`.
    ///
    /// ```rhai
    /// kains_run().refine(#{ candidates: 3, chains: 0 })[0]
    /// ```
    pub type Solution = ScriptSolution;

    #[rhai_fn(index_get, pure, return_raw)]
    pub fn at(solutions: &mut ScriptSolutions, index: i64) -> Fallible<ScriptSolution> {
        let index = place_among("solution", index, solutions.0.all().len())?;
        Ok(ScriptSolution { among: solutions.0.clone(), index })
    }

    #[rhai_fn(index_get, pure, return_raw)]
    pub fn parameter(solution: &mut ScriptSolution, name: &str) -> Fallible<f64> {
        solution.parameter(name).ok_or_else(|| no_parameter(&solution.model, "Solution", name))
    }

    /// How many solutions there are: at least one.
    ///
    /// ```rhai
    /// kains_run().refine(#{ candidates: 3, chains: 0 }).len()
    /// ```
    pub fn len(solutions: ScriptSolutions) -> Dynamic {
        solutions.0.all().len().to_script()
    }

    /// The best solution by "ml", "map", "bic" or "bayes".
    ///
    /// ```rhai
    /// kains_run().refine(#{ candidates: 3, chains: 0 }).best("ml").chi2
    /// ```
    #[rhai_fn(return_raw)]
    pub fn best(solutions: ScriptSolutions, statistic: &str) -> Fallible<ScriptSolution> {
        let best = solutions.0.best(built_in(statistic)?);
        let index = solutions.0.all().iter().position(|own| std::ptr::eq(own, best)).unwrap_or(0);
        Ok(ScriptSolution { among: solutions.0, index })
    }

    /// The same solutions under another prior, at once, from the samples in hand. Where those are too few it samples
    /// again, and says so on standard error. It looks for no basin that the refinement left out.
    ///
    /// ```rhai
    /// let solutions = kains_run().refine(#{ candidates: 3, chains: 1 });
    /// solutions.reweight(solutions.prior * log_normal_prior("tE", 25, 0.2))[0].posterior.tE
    /// ```
    #[rhai_fn(return_raw)]
    pub fn reweight(
        context: NativeCallContext,
        solutions: ScriptSolutions,
        prior: Dynamic,
    ) -> Fallible<ScriptSolutions> {
        let prior = ScriptPrior::of(&context, prior)?.get();
        let reweighted = carry_out("reweight", |control| solutions.0.reweight(prior, control))?;
        if reweighted.was_resampled() {
            warn("note: the samples in hand were too few for this prior, so new ones were drawn");
        }
        Ok(reweighted.into())
    }

    /// The samples of the solution's chains, or () if it has none.
    ///
    /// ```rhai
    /// kains_run().refine(#{ candidates: 3, chains: 1 })[0].samples()
    /// ```
    pub fn samples(solution: ScriptSolution) -> Dynamic {
        solution.samples.clone().map(|samples| Dynamic::from(Arc::new(samples))).to_script()
    }

    /// Those of the best solution, with their errors.
    ///
    /// ```rhai
    /// simulate(kains_model()).fit(kains_model(), #{ chains: 0 }).fluxes()
    /// ```
    #[rhai_fn(name = "fluxes", return_raw)]
    pub fn best_fluxes(solutions: ScriptSolutions) -> Fallible<Array> {
        fluxes(ScriptSolution { among: solutions.0, index: 0 })
    }

    /// Each dataset's fluxes at the posterior's maximum, as `event.fluxes` gives them. Each also has `source_error`,
    /// `blend_error`, `source_magnitude_error` and `blend_magnitude_error`, which allow for the model's own errors; the
    /// percentiles of both fluxes as `posterior`; and the `error_scale`, which is 1 unless it was fitted.
    ///
    /// ```rhai
    /// simulate(kains_model()).fit(kains_model())[0].fluxes()
    /// ```
    #[rhai_fn(return_raw)]
    pub fn fluxes(solution: ScriptSolution) -> Fallible<Array> {
        let estimates = carry_out("fluxes", |control| solution.among.flux_estimates(&solution, control))?;
        flux_rows(&solution.among, &solution.model, estimates)
    }
}
