//! Fits from a model that is given.

use super::control::{carry_out, carry_out_in, is_in_a_fit};
use super::event::ScriptEvent;
use super::modes::{ScriptModes, answers_in};
use super::placement::folder_in;
use super::prelude::*;
use super::sampler::sampler_in;
use super::search::prior_in;
use super::solutions::ScriptSolutions;
use super::terms::{self, freedom_in, terms_in};
use super::units::warn_if_far;
use crate::compare::{BinaryStart, Commission, CustomFit, Starts};
use crate::families::{AnyModel, Noise};
use crate::prior::{Factor, Prior};
use crate::script::warn;
use crate::search::{Refinement, Settings, Solutions};

/// One, an array, or every mode of a fit.
fn models_in(value: &Dynamic) -> Fallible<Vec<AnyModel>> {
    if let Some(answers) = answers_in(value)? {
        return Ok(answers.into_iter().map(|own| own.model).collect());
    }
    read::<Array>(value)
        .unwrap_or_else(|| vec![value.clone()])
        .iter()
        .map(|own| AnyModel::of("model", own))
        .collect()
}

fn fit_binary(
    event: &ScriptEvent,
    mut starts: Vec<BinaryStart>,
    commission: Commission,
    options: &Options,
) -> Fallible<ScriptSolutions> {
    let Commission { prior, terms, sampler, seed, refinement } = commission;
    if !options.or("nearby", true)? {
        starts.iter_mut().for_each(|own| own.as_given = None);
    }
    let first = &starts.first().ok_or("no parallax fits the distant data")?.model;
    let (limb, folder) = (options.or("limb", first.limb)?, folder_in(options)?);
    let settings = Settings { terms, sampler, seed, limb, ..Settings::about(event, first, prior).or_fail()? };
    let solutions = carry_out_in(folder.as_ref(), "fit", |control| {
        Solutions::of_starts(event, &settings, &starts, &refinement, control)
    })?;
    super::so_far::keep(&solutions);
    folder.map_or(Ok(()), |folder| folder.save_fitted(&solutions, &settings)).or_fail()?;
    Ok(solutions.into())
}

pub(super) fn subject() -> Subject {
    Subject::new("Fits from a model", exported_module!(api))
}

/// A fit is doubted beyond this chi2 for each point, and its priors on the fluxes if they cost the second number.
const POOR_FIT: f64 = 2.0;
const DEAR_PRIORS: f64 = 25.0;

fn least_chi2(fit: &Dynamic) -> Fallible<f64> {
    Ok(answers_in(fit)?.into_iter().flatten().map(|own| own.chi2).fold(f64::INFINITY, f64::min))
}

/// Neither shows in a fit's table, where a model that the data refute can have all of the evidence.
fn warn_of_misfit(
    context: &NativeCallContext,
    event: &ScriptEvent,
    start: &Dynamic,
    mut options: Map,
    fit: &Dynamic,
) -> Fallible<()> {
    let (chi2, count) = (least_chi2(fit)?, event.n_points());
    let is_gaussian = answers_in(fit)?.is_some_and(|all| all[0].terms.noise == Noise::Gaussian);
    if is_gaussian && chi2 > POOR_FIT * count as f64 {
        warn(&format!(
            "warning: chi2 is {chi2:.0} for {count} points, so this fit's errors and evidence mean little. If the model is right, \
             fit `event.treat(model).event`, which has its errors rescaled and no outliers."
        ));
    }
    if options.remove("fluxes").is_some_and(|own| !own.is_unit()) {
        options.extend(map_of([("chains", 0_i64.into()), ("folder", Dynamic::UNIT)]));
        let cost = chi2 - least_chi2(&fitted(context, event, start, options)?)?;
        if cost > DEAR_PRIORS {
            warn(&format!(
                "warning: `fluxes` costs {cost:.0} in chi2, so the data disagree with it. Difference photometry has no true blend."
            ));
        }
    }
    Ok(())
}

fn fitted(
    context: &NativeCallContext,
    event: &ScriptEvent,
    model: &Dynamic,
    options: Map,
) -> Fallible<Dynamic> {
    let keys = [
        &terms::KEYS[..],
        &["prior", "sampler", "seed", "limb", "folder", "margin", "chains", "budget", "nearby"],
    ]
    .concat();
    let (options, models, usual) =
        (Options::new("fit", options, &keys)?, models_in(model)?, Refinement::default());
    let first = models.first().ok_or("`fit` needs a model to start from")?;
    warn_if_far(event, first);
    let mut terms = terms_in(context, event, &options)?;
    let freedom = freedom_in(first, &options)?;
    let starts = freedom.apply(&models, event, &mut terms).or_fail()?;
    let has_parallax =
        first.parameters().contains_key("piEN") || freedom.names().any(|own| own.starts_with("piE"));
    if let Some(distant) = event.observers.part(event).distant.filter(|_| !has_parallax) {
        let names = distant.dataset_names();
        warn(&format!(
            "warning: without parallax {names} is fitted as if from the Earth; free \"piEN\" and \"piEE\"."
        ));
    }
    // The Galactic prior is one on tE.
    let has_prior = options.raw("prior").is_some() || first.parameters().contains_key("tE");
    let commission = Commission {
        prior: if has_prior { prior_in(context, event, &options)? } else { Prior::new(Factor::Flat) },
        terms,
        sampler: sampler_in(&options)?.unwrap_or_default(),
        seed: options.or("seed", 1)?,
        refinement: Refinement {
            margin: options.or("margin", usual.margin)?,
            chains: options.or("chains", usual.chains)?,
            budget: options.or("budget", usual.budget)?,
            ..usual
        },
    };
    match starts {
        Starts::Binary(starts) => fit_binary(event, starts, commission, &options).map(Dynamic::from),
        Starts::Custom(_) if options.raw("folder").is_some() => {
            Err("only a binary lens is stored in a `folder`; `save` the modes or their samples".into())
        }
        Starts::Custom(_) if options.raw("limb").is_some() => {
            Err("`limb` is an option for a binary lens; set each dataset's `limb` instead".into())
        }
        Starts::Custom(starts) => {
            carry_out("fit", |control| CustomFit::new(event, &starts, commission, control))
                .map(|fit| Dynamic::from(ScriptModes(fit.into())))
        }
    }
}

#[export_module]
mod api {
    /// The modes of the posterior that a model of any family leads to, with no search. It also starts from an array of
    /// models, or from an earlier fit. A binary lens gives `Solutions`, and any other family `Modes`.
    ///
    /// - `fix`: an array of names, or a map of values. `free`: an array of names. Whatever the model has is free,
    ///   but for `limb` and a point source behind a single lens. Naming `piEN`, `piEE`, `dd_dt` or `dalpha_dt` adds
    ///   that effect, and its other parameter stays 0 unless it is freed too.
    /// - `likelihood`: see `Likelihood`. `prior`, `sampler`, `seed`, `limb` and `folder` are as in `search`, and
    ///   `margin`, `chains` and `budget` as in `refine`. `chains: 0` gives least squares alone.
    /// - `nearby` (true): also start from copies of a binary whose crossings are moved a little, since printed
    ///   digits often miss a crossing.
    /// - `fluxes`: a map of `source` and `blend`, or `source_magnitude` and `blend_magnitude`, for all datasets in
    ///   magnitudes; or of such a map for each dataset that it names. A number fixes one, [value, error] is a
    ///   Gaussian, and `#{ min: 0 }` or `max` a bound. A dataset's `colour: #{ minus: "I", value: [1.9, 0.05] }` is
    ///   its source's magnitude less that in another.
    /// - `constraint`: a closure from a map of all parameters, and perhaps one of each dataset's fluxes, to an ln
    ///   density. Like the fluxes' Gaussians, it counts in chi2.
    ///
    /// ```rhai
    /// let event = simulate(kains_model());
    /// let fit = event.fit(kains_model(), #{ fix: ["rho"], free: ["dalpha_dt"], fluxes: #{ blend: #{ min: 0 } } });
    /// fit[0].posterior.tE
    /// ```
    #[rhai_fn(name = "fit", return_raw)]
    pub fn fit_with(
        context: NativeCallContext,
        event: ScriptEvent,
        model: Dynamic,
        options: Map,
    ) -> Fallible<Dynamic> {
        let fit = fitted(&context, &event, &model, options.clone())?;
        // The command has its verdict to say so.
        if !is_in_a_fit() {
            warn_of_misfit(&context, &event, &model, options, &fit)?;
        }
        Ok(fit)
    }

    #[rhai_fn(return_raw)]
    pub fn fit(context: NativeCallContext, event: ScriptEvent, model: Dynamic) -> Fallible<Dynamic> {
        fit_with(context, event, model, Map::new())
    }
}
