//! The law of tE that many events follow.

use std::sync::Arc;

use serde::{Serialize, Serializer};

use super::folder::solutions_in;
use super::prelude::*;
use super::prior::ScriptPrior;
use super::solutions::ScriptSolutions;
use crate::prior::{Density, Parameter, Parameters, Prior};
use crate::script::callable::Callable;
use crate::script::values::type_name;
use crate::solution::{self, Weighed};

pub(super) type ScriptTimescales = Arc<solution::Timescales>;

impl Serialize for solution::Timescales {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map([("n_events", self.len())])
    }
}

fn at_nodes(context: &NativeCallContext, function: Dynamic) -> Fallible<Vec<f64>> {
    let function = Callable::new(context, function, 1)?;
    solution::Timescales::nodes().map(|t_e| Ok(function.number(&[t_e.into()])?)).collect()
}

fn weigh(context: &NativeCallContext, events: &solution::Timescales, law: Dynamic) -> Fallible<Weighed> {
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
        solution::Timescales::nodes()
            .map(|t_e| Prior::ln_over_rho(&at(t_e), |own| factor.ln_density(own)).or_fail())
            .collect::<Fallible<_>>()?
    };
    if ln_law.contains(&f64::INFINITY) {
        Err("a law's ln density cannot be infinite".into())
    } else {
        Ok(events.weigh(&ln_law))
    }
}

pub(super) fn subject() -> Subject {
    Subject::new("Many events", exported_module!(api))
        .object::<api::Timescales>()
        .property("n_events", |it: &ScriptTimescales| it.len())
}

#[export_module]
mod api {
    /// The posterior samples of tE of `n_events`, with the priors that they were drawn under taken out.
    ///
    /// ```rhai
    /// timescales([simulate(kains_model()).fit(kains_model())]).n_events
    /// ```
    pub type Timescales = ScriptTimescales;

    /// Gathers an array of fits that have chains, or of folders that hold them. The option `efficiency` is a closure
    /// from tE to the chance that such an event is among them, up to a constant.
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
        let even = || Ok(solution::Timescales::nodes().map(|_| 1.0).collect());
        let mut all = solution::Timescales::new(
            options.get("efficiency")?.map_or_else(even, |own| at_nodes(&context, own))?,
        )
        .or_fail()?;
        for (index, item) in fits.into_iter().enumerate() {
            let name = if item.is_string() { item.to_string() } else { format!("fit {index}") };
            let fit = if item.is_string() { Dynamic::from(solutions_in(&name)?) } else { item };
            let Some(ScriptSolutions(solutions)) = read(&fit) else {
                return Err(format!(
                    "`fits`[{index}] must be a whole fit or a folder, not {}",
                    type_name(&fit)
                )
                .into());
            };
            all.add(&solutions).map_err(|cause| format!("{name} cannot be used: {cause}"))?;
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
        Ok(weigh(&context, &events, law)?.ln_likelihood)
    }

    /// The effective number of samples of the event that a law leaves fewest. Under about 20, its likelihood is rough:
    /// fit that event again under a prior nearer to the law.
    ///
    /// ```rhai
    /// timescales([simulate(kains_model()).fit(kains_model())]).least_ess(log_normal_prior("tE", 20, 0.4))
    /// ```
    #[rhai_fn(return_raw)]
    pub fn least_ess(context: NativeCallContext, events: ScriptTimescales, law: Dynamic) -> Fallible<f64> {
        Ok(weigh(&context, &events, law)?.least_ess)
    }
}
