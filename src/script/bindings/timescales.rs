//! The law of tE that many events follow.

use std::sync::Arc;

use serde::{Serialize, Serializer};

use super::folder::solutions_in;
use super::planets::analysis_of;
use super::prelude::*;
use super::prior::ScriptPrior;
use super::report::ScriptReport;
use super::solutions::ScriptSolutions;
use crate::prior::{Density, Parameter, Parameters, Prior};
use crate::script::callable::Callable;
use crate::script::values::type_name;
use crate::survey::{self, Alerts};

pub(super) type ScriptTimescales = Arc<survey::Timescales>;

impl Serialize for survey::Timescales {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map([("n_events", self.len())])
    }
}

fn at_nodes(context: &NativeCallContext, function: Dynamic) -> Fallible<Vec<f64>> {
    let function = Callable::new(context, function, 1)?;
    survey::Timescales::nodes().map(|t_e| Ok(function.number(&[t_e.into()])?)).collect()
}

fn ln_law(context: &NativeCallContext, law: Dynamic) -> Fallible<Vec<f64>> {
    let ln_law = if law.is_fnptr() || law.is::<Callable>() {
        at_nodes(context, law)?
    } else {
        let factor = ScriptPrior::of(context, law)?.get().factor;
        if let Some(own) = Parameter::ALL
            .iter()
            .find(|own| ![Parameter::TE, Parameter::Rho].contains(own) && factor.is_known_to_read(**own))
        {
            return Err(format!("a law is of tE alone, and this prior reads `{own}`").into());
        }
        let at = |t_e: f64| Parameters::from_fn(|own| if own == Parameter::TE { t_e } else { f64::NAN });
        survey::Timescales::nodes()
            .map(|t_e| Prior::ln_over_rho(&at(t_e), |own| factor.ln_density(own)).or_fail())
            .collect::<Fallible<_>>()?
    };
    if ln_law.contains(&f64::INFINITY) {
        Err("a law's ln density cannot be infinite".into())
    } else {
        Ok(ln_law)
    }
}

pub(super) fn subject() -> Subject {
    Subject::new("Many events", exported_module!(api))
        .object::<api::Timescales>()
        .property("n_events", |it: &ScriptTimescales| it.len())
        .property("medians", |it: &ScriptTimescales| it.medians.clone())
}

#[export_module]
mod api {
    /// The posterior samples of tE of `n_events`, with the priors that they were drawn under taken out.
    /// `medians` has each event's tE.
    ///
    /// ```rhai
    /// timescales([simulate(kains_model()).fit(kains_model())]).n_events
    /// ```
    pub type Timescales = ScriptTimescales;

    /// Gathers an array of fits or reports that have chains, or of folders that hold them. The option `efficiency` is a closure
    /// from tE to the chance that such an event is among them, up to a constant.
    ///
    /// Or it is "injected": single lenses are put in at the events' own times and errors, and count as found if they gain 500
    /// in chi2 and have two bright points to each side of the peak. The events must then pass that cut too, with u0 under 1,
    /// and those that do not, or that nothing fits, are left out.
    ///
    /// ```rhai
    /// let fits = [1, 2].map(|seed| simulate(kains_model(), #{ seed: seed }).fit(kains_model()));
    /// timescales(fits, #{ efficiency: |tE| tE / (tE + 10) })
    /// ```
    #[rhai_fn(name = "timescales", return_raw)]
    pub fn timescales_with(
        context: NativeCallContext,
        fits: Array,
        options: Map,
    ) -> Fallible<ScriptTimescales> {
        let options = Options::new("timescales", options, &["efficiency"])?;
        let is_injected = options.raw("efficiency").is_some_and(Dynamic::is_string);
        if is_injected && options.require::<String>("efficiency")? != "injected" {
            return Err("`efficiency` is a closure, or \"injected\"".into());
        }
        let (mut all, mut alerts) = (survey::Timescales::default(), Alerts::default());
        for (index, item) in fits.into_iter().enumerate() {
            let name = if item.is_string() { item.to_string() } else { format!("fit {index}") };
            let solutions = if let Some(ScriptSolutions(solutions)) = read(&item) {
                Some(solutions)
            } else if item.is_string() && !is_injected {
                Some(solutions_in(&name)?.0)
            } else if item.is_string() || item.is::<ScriptReport>() {
                let analysis = analysis_of(&item)?;
                analysis.solutions.filter(|_| analysis.verdict.is_usable()).map(Arc::new)
            } else {
                return Err(format!(
                    "`fits`[{index}] must be a whole fit or a folder, not {}",
                    type_name(&item)
                )
                .into());
            };
            if let Some(solutions) = solutions
                && (!is_injected || alerts.add(&solutions).or_fail()?)
            {
                all.add(&solutions).map_err(|cause| format!("{name} cannot be used: {cause}"))?;
            }
        }
        if let Some(given) = options.get::<Dynamic>("efficiency")?.filter(|_| all.len() > 0) {
            all = all
                .with_efficiency(if is_injected { alerts.efficiency() } else { at_nodes(&context, given)? })
                .or_fail()?;
        }
        if all.len() == 0 { Err("`timescales` needs at least one fit".into()) } else { Ok(all.into()) }
    }

    #[rhai_fn(return_raw)]
    pub fn timescales(context: NativeCallContext, fits: Array) -> Fallible<ScriptTimescales> {
        timescales_with(context, fits, Map::new())
    }

    /// The events' ln likelihood, up to a constant, if all timescales follow a law: a prior, or a closure from tE to
    /// an ln density per day. The law is normalised from 0.01 to 10,000 days, and resolved to 0.02 dex.
    ///
    /// ```rhai
    /// let events = timescales([simulate(kains_model()).fit(kains_model())]);
    /// [15, 25, 40].map(|median| events.ln_likelihood(|tE| -0.5 * (log10(tE / median) / 0.3) ** 2 - ln(tE)))
    /// ```
    #[rhai_fn(return_raw)]
    pub fn ln_likelihood(
        context: NativeCallContext,
        events: ScriptTimescales,
        law: Dynamic,
    ) -> Fallible<f64> {
        Ok(events.weigh(&ln_law(&context, law)?).ln_likelihood)
    }

    /// The chance that an event of this tE is among them.
    ///
    /// ```rhai
    /// timescales([simulate(kains_model()).fit(kains_model())], #{ efficiency: "injected" }).efficiency(3)
    /// ```
    pub fn efficiency(events: ScriptTimescales, days: f64) -> f64 {
        events.efficiency_at(days)
    }

    /// How many of the events a law leads one to expect between two timescales.
    ///
    /// ```rhai
    /// timescales([simulate(kains_model()).fit(kains_model())]).expected(log_normal_prior("tE", 20, 0.4), 10, 30)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn expected(
        context: NativeCallContext,
        events: ScriptTimescales,
        law: Dynamic,
        from: f64,
        to: f64,
    ) -> Fallible<f64> {
        Ok(events.expected(&ln_law(&context, law)?, [from, to]))
    }

    /// The effective number of samples of the event that a law leaves fewest. Under about 20, its likelihood is rough:
    /// fit that event again under a prior nearer to the law.
    ///
    /// ```rhai
    /// timescales([simulate(kains_model()).fit(kains_model())]).least_ess(log_normal_prior("tE", 20, 0.4))
    /// ```
    #[rhai_fn(return_raw)]
    pub fn least_ess(context: NativeCallContext, events: ScriptTimescales, law: Dynamic) -> Fallible<f64> {
        Ok(events.weigh(&ln_law(&context, law)?).least_ess)
    }
}
