//! A model beside an event's data, and data simulated from a model.

use std::borrow::Cow;

use super::event::ScriptEvent;
use super::model::model_in;
use super::prelude::*;
use super::solutions::terms_of;
use super::units::warn_if_far;
use crate::families::Scatter;
use crate::fit::FluxEstimate;
use crate::model::{FittedScale, Fluxes, Model, Observations, Simulation};
use crate::photometry::{Dataset, Scale, magnitude_of};
use crate::search::Solutions;

pub(super) fn subject() -> Subject {
    Subject::new("Models and data", exported_module!(api))
}

pub(super) fn model_for(event: &ScriptEvent, value: &Dynamic) -> Fallible<Model> {
    model_in("model", value).inspect(|model| warn_if_far(event, model))
}

/// With the priors on the fluxes that a fit of these datasets had.
fn data_for<'a>(event: &'a ScriptEvent, fit: &Dynamic) -> Cow<'a, Observations> {
    match &terms_of(fit, event).fluxes[..] {
        [] => Cow::Borrowed(event.observations()),
        priors => Cow::Owned(event.observations().clone().with_flux_priors(priors)),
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

/// As `event.fluxes` gives them, with their errors.
pub(super) fn flux_rows(
    fit: &Solutions,
    model: &Model,
    estimates: Vec<[FluxEstimate; 2]>,
) -> Fallible<Array> {
    let (residuals, mut rows) = (fit.observations().residuals(model).or_fail()?, Array::new());
    let is_scaled = fit.settings().terms.scatter == Scatter::FittedScale;
    for ((dataset, [source, blend]), residuals) in fit.event().datasets.iter().zip(estimates).zip(residuals) {
        let mut row = row((dataset, Fluxes { source: source.estimate.value, blend: blend.estimate.value }));
        let mut posterior = Map::new();
        for (name, FluxEstimate { estimate, interval }) in [("source", source), ("blend", blend)] {
            let has_magnitude = dataset.scale == Scale::Magnitude && estimate.value > 0.0;
            let in_magnitudes =
                has_magnitude.then(|| 2.5 / std::f64::consts::LN_10 * estimate.error / estimate.value);
            row.insert(format!("{name}_error").into(), estimate.error.into());
            row.insert(format!("{name}_magnitude_error").into(), in_magnitudes.to_script());
            posterior.insert(name.into(), interval.percentiles().to_vec().to_script());
        }
        let variance = FittedScale::variance(residuals.iter().map(|miss| miss * miss).sum(), residuals.len());
        row.insert("error_scale".into(), if is_scaled { variance.sqrt() } else { 1.0 }.into());
        row.insert("posterior".into(), posterior.into());
        rows.push(row.into());
    }
    Ok(rows)
}

#[export_module]
mod api {
    /// The chi2 of a model, in flux, with the source and blend flux of each dataset at their best. Here and in `fluxes`
    /// and `residuals`, a solution or a fit of the same datasets brings its own priors on the fluxes.
    ///
    /// ```rhai
    /// simulate(kains_model()).chi2(kains_model())
    /// ```
    #[rhai_fn(return_raw)]
    pub fn chi2(event: ScriptEvent, model: Dynamic) -> Fallible<f64> {
        data_for(&event, &model).chi2(&model_for(&event, &model)?).or_fail()
    }

    /// The best fluxes: for each `dataset` a map of `source`, `blend`, `source_magnitude` and `blend_magnitude`.
    /// A magnitude is `()` if the flux is not positive, or the dataset was not given in magnitudes.
    ///
    /// ```rhai
    /// simulate(kains_model()).fluxes(kains_model())
    /// ```
    #[rhai_fn(return_raw)]
    pub fn fluxes(event: ScriptEvent, model: Dynamic) -> Fallible<Array> {
        let fit = data_for(&event, &model).fit(&model_for(&event, &model)?).or_fail()?;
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
        Ok(data_for(&event, &model).residuals(&model_for(&event, &model)?).or_fail()?.to_script())
    }

    /// A model's magnifications as each dataset's observer sees them: an array for each dataset, in order of time.
    ///
    /// ```rhai
    /// simulate(kains_model()).magnifications(kains_model())[0].len()
    /// ```
    #[rhai_fn(return_raw)]
    pub fn magnifications(event: ScriptEvent, model: Dynamic) -> Fallible<Dynamic> {
        let model = model_for(&event, &model)?;
        let of = |dataset: &Dataset| {
            let times = Vec::from_iter(dataset.points.iter().map(|point| point.time));
            model.magnifications_from(&dataset.viewpoint(), &times)
        };
        Ok(event.datasets.iter().map(of).collect::<Result<Vec<_>, _>>().or_fail()?.to_script())
    }

    /// A simulated event, after section 3.1 of Kains et al. (2012), whose values are the defaults.
    ///
    /// - `baseline` (18): the magnitude of source and blend together; `blending` (5): blend flux over source flux.
    /// - `error` (0.01): in magnitudes, at baseline; `rescale` (true): scale errors to a chi2 of 1 per degree of freedom.
    /// - `cadence` ([1, 3, 5]): points a night at baseline, near the peak and in an anomaly.
    /// - `span` (2): the campaign's reach to either side, in tE; `n_points` (199): how many survive the weather.
    /// - `seed` (1).
    ///
    /// With an event as `like`, the model is seen at that event's times, from its observers and with its errors. Each dataset
    /// has the fluxes that fit the model to it; or with `blending`, one that has magnitudes keeps its baseline.
    ///
    /// ```rhai
    /// let event = simulate(kains_model(), #{ n_points: 120, error: 0.02, seed: 7 });
    /// simulate(model(#{ t0: 5503, u0: 0.3, tE: 20 }), #{ like: event, blending: 1 })
    /// ```
    #[rhai_fn(return_raw)]
    pub fn simulate(model: Dynamic) -> Fallible<ScriptEvent> {
        simulate_with(model, Map::new())
    }

    #[rhai_fn(name = "simulate", return_raw)]
    pub fn simulate_with(model: Dynamic, options: Map) -> Fallible<ScriptEvent> {
        if options.contains_key("like") {
            let options = Options::new("simulate", options, &["like", "blending", "seed"])?;
            let event = options.object::<ScriptEvent>("like")?.ok_or("`like` must be an event")?;
            let simulated = Simulation::like(
                &event,
                &model_in("model", &model)?,
                options.get("blending")?,
                options.or("seed", 1)?,
            );
            return simulated.map(ScriptEvent::from).or_fail();
        }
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
        simulation.run(&model_in("model", &model)?).map(ScriptEvent::from).or_fail()
    }
}
