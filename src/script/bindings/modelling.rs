//! Fits from a model that is given.

use super::control::{carry_out_in, is_in_a_fit};
use super::event::ScriptEvent;
use super::model::model_in;
use super::model_fields::by_band;
use super::noise::noise_in;
use super::placement::folder_in;
use super::prelude::*;
use super::sampler::sampler_in;
use super::search::prior_in;
use super::so_far;
use super::solutions::{ScriptSolutions, refinement_in};
use super::terms::{self, request_in, terms_in};
use super::units::warn_if_far;
use crate::families::Scatter;
use crate::model::{Model, Mover};
use crate::photometry::Event;
use crate::prior::{Factor, Prior};
use crate::script::warn;
use crate::search::{Refinement, Settings, Solutions};

/// One, an array, or every solution that has the parts of a fit's best.
fn models_in(value: &Dynamic) -> Fallible<Vec<Model>> {
    if let Some(ScriptSolutions(fit)) = read(value) {
        return Ok(fit
            .like(&fit.all()[0].model)
            .into_iter()
            .map(|solution| solution.model.clone())
            .collect());
    }
    let items = read::<Array>(value).unwrap_or_else(|| vec![value.clone()]);
    items.iter().map(|item| model_in("model", item)).collect()
}

/// With any option `limb`. A custom model learns of it through the datasets.
fn darkened(event: &Event, models: Vec<Model>, options: &Options) -> Fallible<(Event, Vec<Model>)> {
    let mut event = event.clone();
    let Some(limb) = options.raw("limb").map(|value| by_band("limb", value)).transpose()? else {
        return Ok((event, models));
    };
    if models.iter().any(|model| model.formula().is_some()) {
        for dataset in &mut event.datasets {
            dataset.limb = dataset.limb.or(Some(limb.of(dataset.passband())));
        }
        return Ok((event, models));
    }
    let models = models.into_iter().map(|model| model.darkened(&limb).checked());
    Ok((event, models.collect::<Result<_, _>>().or_fail()?))
}

pub(super) fn subject() -> Subject {
    Subject::new("Fits from a model", exported_module!(api))
}

/// A fit is doubted beyond this chi2 for each point, and its priors on the fluxes if they cost the second number.
const POOR_FIT: f64 = 2.0;
const DEAR_PRIORS: f64 = 25.0;

fn least_chi2(fit: &Solutions) -> f64 {
    fit.all().iter().map(|solution| solution.chi2).fold(f64::INFINITY, f64::min)
}

/// Neither shows in a fit's table, where a model that the data refute can have all of the evidence.
fn warn_of_misfit(
    context: &NativeCallContext,
    event: &ScriptEvent,
    start: &Dynamic,
    mut options: Map,
    fit: &Solutions,
) -> Fallible<()> {
    let (chi2, count) = (least_chi2(fit), event.n_points());
    let is_gaussian = fit.settings().terms.scatter == Scatter::Gaussian;
    if is_gaussian && !fit.has_its_noise() && chi2 > POOR_FIT * count as f64 {
        warn(&format!(
            "warning: chi2 is {chi2:.0} for {count} points, so this fit's errors and evidence mean little. If the model is right, \
             fit with `noise: true`."
        ));
    }
    if options.remove("fluxes").is_some_and(|fluxes| !fluxes.is_unit()) {
        options.extend(map_of([("chains", 0_i64.into()), ("folder", Dynamic::UNIT)]));
        let cost = chi2 - least_chi2(&fitted(context, event, start, options)?);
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
) -> Fallible<Solutions> {
    let keys = [
        &terms::KEYS[..],
        &["prior", "sampler", "seed", "limb", "folder", "margin", "chains", "budget", "nearby", "noise"],
    ]
    .concat();
    let options = Options::new("fit", options, &keys)?;
    let ((data, models), folder) = (darkened(event, models_in(model)?, &options)?, folder_in(&options)?);
    let given = models.first().ok_or("`fit` needs a model to start from")?;
    if given.formula().is_some() && folder.is_some() {
        return Err(
            "a custom model is not stored in a `folder`; `save` its solutions or their samples".into()
        );
    }
    warn_if_far(event, given);
    let terms = terms_in(context, event, &options)?;
    let (mut starts, freedom) = request_in(given, &options)?.apply(&models, &data).or_fail()?;
    if !options.or("nearby", true)? {
        starts.iter_mut().for_each(|start| start.as_given = None);
    }
    let first = &starts.first().ok_or("no parallax fits the distant data")?.model;
    let lacks_parallax = first.formula().is_none() && first.motion_of(Mover::Observer).is_none();
    if let Some(distant) = event.parted().distant.filter(|_| lacks_parallax) {
        let names = distant.dataset_names();
        warn(&format!(
            "warning: without parallax {names} is fitted as if from the Earth; free \"piEN\" and \"piEE\"."
        ));
    }
    // The Galactic prior is one on tE.
    let has_prior = options.raw("prior").is_some() || first.get("tE").is_some();
    let prior = if has_prior { prior_in(context, event, &options)? } else { Prior::new(Factor::Flat) };
    let settings = Settings {
        terms,
        sampler: sampler_in(&options)?.unwrap_or_default(),
        seed: options.or("seed", 1)?,
        limb: first.limb.usual(),
        ..Settings::about(&data, first, prior).or_fail()?
    };
    let usual = refinement_in(&options)?;
    let refinement = Refinement { margin: options.or("margin", usual.margin)?, ..usual };
    let noise = noise_in(context, &data, &options)?;
    let solutions = carry_out_in(folder.as_ref(), "fit", |control| match &noise {
        Some(choice) => {
            Solutions::of_starts_in_noise((&data, choice), &settings, &starts, &freedom, &refinement, control)
        }
        None => Solutions::of_starts(&data, &settings, &starts, &freedom, &refinement, control),
    })?;
    so_far::keep(&solutions);
    folder.map_or(Ok(()), |folder| folder.save_fitted(&solutions, &settings)).or_fail()?;
    Ok(solutions)
}

#[export_module]
mod api {
    /// The `Solutions` that a model of any kind leads to, with no search. It also starts from an array of models, or
    /// from an earlier fit.
    ///
    /// - `fix`: an array of names, or a map of values. `free`: an array of names. Whatever the model has is free,
    ///   but for `limb` and a point source behind a single lens. Naming a parameter of a motion, such as `piEN`,
    ///   adds that motion, and its other parameters stay where they change least unless they are freed too.
    /// - `noise` (false): true, or a map of terms as for `treat`, fits the noise with the model.
    /// - `likelihood`: see `Likelihood`. `prior`, `sampler`, `seed` and `folder` are as in `search`, and
    ///   `margin`, `chains` and `budget` as in `refine`. `chains: 0` gives least squares alone.
    /// - `limb`: a number or a map by band, in place of the model's.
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
    ) -> Fallible<ScriptSolutions> {
        let fit = fitted(&context, &event, &model, options.clone())?;
        // The command has its verdict to say so.
        if !is_in_a_fit() {
            warn_of_misfit(&context, &event, &model, options, &fit)?;
        }
        Ok(fit.into())
    }

    #[rhai_fn(return_raw)]
    pub fn fit(context: NativeCallContext, event: ScriptEvent, model: Dynamic) -> Fallible<ScriptSolutions> {
        fit_with(context, event, model, Map::new())
    }
}
