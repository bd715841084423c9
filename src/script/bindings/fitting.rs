//! A model beside an event's data, and data simulated from a model.

use super::control::carry_out_in;
use super::event::ScriptEvent;
use super::model::ScriptModel;
use super::placement::folder_in;
use super::prelude::*;
use super::sampler::sampler_in;
use super::search::prior_in;
use super::solutions::ScriptSolutions;
use crate::model::{Fluxes, LightCurve, Model, ModelError, Simulation, SingleLens};
use crate::photometry::{Dataset, Scale, magnitude_of};
use crate::script::values::{objects, type_name};
use crate::search::{Refinement, Settings, Solutions};

pub(super) fn subject() -> Subject {
    Subject::new("Models and data", exported_module!(api))
}

enum Curve {
    Binary(Box<Model>),
    Single(SingleLens),
}

impl Curve {
    fn of(value: Dynamic) -> Fallible<Self> {
        let binary = value.try_cast_result().map(|it: ScriptModel| Self::Binary(Box::new(it.0)));
        let either = binary.or_else(|other| other.try_cast_result().map(Self::Single));
        either.map_err(|other| format!("expected a Model or a SingleLens, not {}", type_name(&other)).into())
    }
}

impl LightCurve for Curve {
    fn light_curve(
        &self,
        times: &[f64],
        limb: &dyn Fn(usize) -> Option<f64>,
    ) -> Result<Vec<f64>, ModelError> {
        match self {
            Self::Binary(model) => model.light_curve(times, limb),
            Self::Single(model) => model.light_curve(times, limb),
        }
    }
}

fn row((dataset, fluxes): (&Dataset, Fluxes)) -> Map {
    let magnitude =
        |flux: f64| (dataset.scale == Scale::Magnitude && flux > 0.0).then(|| magnitude_of(flux)).to_script();
    map_of([
        ("dataset", dataset.name.clone().into()),
        ("source", fluxes.source.into()),
        ("blend", fluxes.blend.into()),
        ("source_magnitude", magnitude(fluxes.source)),
        ("blend_magnitude", magnitude(fluxes.blend)),
    ])
}

#[export_module]
mod api {
    /// The chi2 of a model, in flux, with the source and blend flux of each dataset at their best.
    ///
    /// ```rhai
    /// simulate(kains_model()).chi2(kains_model())
    /// ```
    #[rhai_fn(return_raw)]
    pub fn chi2(event: ScriptEvent, model: Dynamic) -> Fallible<f64> {
        event.observations().chi2(&Curve::of(model)?).or_fail()
    }

    /// The best fluxes: for each `dataset` a map of `source`, `blend`, `source_magnitude` and `blend_magnitude`.
    /// A magnitude is `()` if the flux is not positive, or the dataset was not given in magnitudes.
    ///
    /// ```rhai
    /// simulate(kains_model()).fluxes(kains_model())
    /// ```
    #[rhai_fn(return_raw)]
    pub fn fluxes(event: ScriptEvent, model: Dynamic) -> Fallible<Array> {
        let fit = event.observations().fit(&Curve::of(model)?).or_fail()?;
        Ok(array_of(event.datasets.iter().zip(fit.fluxes).map(row)))
    }

    /// (data - model) / error, in flux: an array for each dataset, in order of time.
    ///
    /// ```rhai
    /// let event = simulate(kains_model());
    /// #{ time: event.datasets[0].times, residual: event.residuals(kains_model())[0] }.save("residuals.csv");
    /// ```
    #[rhai_fn(return_raw)]
    pub fn residuals(event: ScriptEvent, model: Dynamic) -> Fallible<Dynamic> {
        Ok(event.observations().residuals(&Curve::of(model)?).or_fail()?.to_script())
    }

    /// The static solutions that a model, or an array of models, leads to. They need cross no fold, and there is no
    /// search. It takes `prior`, `sampler`, `seed`, `limb` and `folder` as `search` does, and `margin`, `chains` and
    /// `budget` as `refine` does. `load_solutions` reads them from the folder.
    ///
    /// ```rhai
    /// simulate(kains_model()).fit(kains_model(), #{ chains: 0 })
    /// ```
    #[rhai_fn(name = "fit", return_raw)]
    pub fn fit_with(
        context: NativeCallContext,
        event: ScriptEvent,
        models: Dynamic,
        options: Map,
    ) -> Fallible<ScriptSolutions> {
        let keys = ["prior", "sampler", "seed", "limb", "folder", "margin", "chains", "budget"];
        let (options, mut refinement) = (Options::new("fit", options, &keys)?, Refinement::default());
        let models: Vec<ScriptModel> =
            objects("models", &models.try_cast_result().unwrap_or_else(|one| vec![one]))?;
        refinement.also = models.into_iter().map(|it| it.0).collect();
        refinement.margin = options.or("margin", refinement.margin)?;
        refinement.chains = options.or("chains", refinement.chains)?;
        refinement.budget = options.or("budget", refinement.budget)?;
        let first = refinement.also.first().ok_or("`fit` needs a model to start from")?;
        let mut settings = Settings::about(&event, first, prior_in(&context, &event, &options)?).or_fail()?;
        settings.sampler = sampler_in(&options)?.unwrap_or(settings.sampler);
        (settings.seed, settings.limb) =
            (options.or("seed", settings.seed)?, options.or("limb", first.limb)?);
        let folder = folder_in(&options)?;
        let solutions = carry_out_in(folder.as_ref(), "fit", |control| {
            Solutions::starting_from(&event, &settings, &refinement, control)
        })?;
        folder.map_or(Ok(()), |folder| folder.save_fitted(&solutions, &settings)).or_fail()?;
        Ok(solutions.into())
    }

    #[rhai_fn(return_raw)]
    pub fn fit(context: NativeCallContext, event: ScriptEvent, models: Dynamic) -> Fallible<ScriptSolutions> {
        fit_with(context, event, models, Map::new())
    }

    /// A simulated event, after section 3.1 of Kains et al. (2012), whose values are the defaults.
    ///
    /// - `baseline` (18): the magnitude of source and blend together; `blending` (5): blend flux over source flux.
    /// - `error` (0.01): in magnitudes, at baseline; `rescale` (true): scale errors to a chi2 of 1 per degree of freedom.
    /// - `cadence` ([1, 3, 5]): points a night at baseline, near the peak and in an anomaly.
    /// - `span` (2): the campaign's reach to either side, in tE; `n_points` (199): how many survive the weather.
    /// - `seed` (1).
    ///
    /// ```rhai
    /// simulate(kains_model(), #{ n_points: 120, error: 0.02, seed: 7 })
    /// ```
    #[rhai_fn(return_raw)]
    pub fn simulate(model: ScriptModel) -> Fallible<ScriptEvent> {
        simulate_with(model, Map::new())
    }

    #[rhai_fn(name = "simulate", return_raw)]
    pub fn simulate_with(model: ScriptModel, options: Map) -> Fallible<ScriptEvent> {
        let keys = ["baseline", "blending", "error", "rescale", "cadence", "span", "n_points", "seed"];
        let (options, paper) = (Options::new("simulate", options, &keys)?, Simulation::default());
        let simulation = Simulation {
            baseline: options.or("baseline", paper.baseline)?,
            blending: options.or("blending", paper.blending)?,
            error: options.or("error", paper.error)?,
            rescale: options.or("rescale", paper.rescale)?,
            cadence: options.or("cadence", paper.cadence)?,
            span: options.or("span", paper.span)?,
            n_points: options.or("n_points", paper.n_points)?,
            seed: options.or("seed", paper.seed)?,
        };
        simulation.run(&model.0).map(ScriptEvent::from).or_fail()
    }
}
