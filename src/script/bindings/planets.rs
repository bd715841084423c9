//! How common planets are, from many events.

use std::path::Path;
use std::sync::Arc;

use super::control::carry_out;
use super::folder::analysis_in;
use super::prelude::*;
use super::report::ScriptReport;
use crate::galaxy::Constraints;
use crate::photometry::{listing, may_be_photometry};
use crate::report::{Analysis, RESULT};
use crate::script::callable::Callable;
use crate::script::values::{serialized, type_name};
use crate::survey::{self, Detection};

pub(super) type ScriptPlanets = Arc<survey::Planets>;

/// Of a report, or of the folder of a fit.
pub(super) fn analysis_of(item: &Dynamic) -> Fallible<Analysis> {
    match read::<ScriptReport>(item) {
        Some(report) => Ok(report.analysis().clone()),
        None if item.is_string() => analysis_in(&item.to_string(), false),
        None => Err(format!("expected a report or the folder of a fit, not {}", type_name(item)).into()),
    }
}

fn at_nodes(context: &NativeCallContext, planets: &survey::Planets, law: Dynamic) -> Fallible<Vec<f64>> {
    let law = Callable::new(context, law, 2)?;
    let at = |node: [f64; 2]| {
        let given = node.map(Dynamic::from);
        match law.number(&given)? {
            rate if rate >= 0.0 && rate.is_finite() => Ok(rate.ln()),
            rate => Err(law
                .bad_result(&rate.into(), "a finite number of planets, and no negative one", &given)
                .into()),
        }
    };
    planets.nodes().into_iter().map(at).collect()
}

pub(super) fn subject() -> Subject {
    Subject::new("The frequency of planets", exported_module!(api))
        .object::<api::Planets>()
        .table(|it: &ScriptPlanets| {
            Ok(it.total.iter().map(|total| total.to_csv(["d", "q", "stars"])).collect())
        })
        .property("n_events", |it: &ScriptPlanets| it.n_events)
        .property("n_left_out", |it: &ScriptPlanets| it.n_left_out)
        .property("found", |it: &ScriptPlanets| serialized(&it.found))
        .property("d", |it: &ScriptPlanets| it.total.as_ref().map(|total| total.d.clone()))
        .property("q", |it: &ScriptPlanets| it.total.as_ref().map(|total| total.q.clone()))
}

#[export_module]
mod api {
    /// The planets that were `found` among `n_events`, each as [d, q], and those events' summed sensitivity on a grid of `d`
    /// and `q`. `n_left_out` counts stellar binaries, and events that nothing fits. `plot` draws the sum with the planets, and
    /// the CSV is that sum.
    ///
    /// ```rhai
    /// let host = model(#{ t0: 5500, u0: 0.05, tE: 25 });
    /// planets([report(#{ solutions: simulate(host).fit(host), sensitivity: #{ angles: 12 } })]).plot();
    /// ```
    pub type Planets = ScriptPlanets;

    /// Gathers an array of reports, or of the folders of fits. One that has no sensitivity gets the usual one. A planet counts
    /// with all its solutions' samples, if it passes the threshold of that sensitivity and lies within its grid.
    ///
    /// ```rhai
    /// let host = model(#{ t0: 5500, u0: 0.05, tE: 25 });
    /// planets([report(#{ solutions: simulate(host).fit(host), sensitivity: #{ angles: 12 } })])
    /// ```
    #[rhai_fn(return_raw)]
    pub fn planets(events: Array) -> Fallible<ScriptPlanets> {
        let mut all = survey::Planets::default();
        for (index, item) in events.iter().enumerate() {
            let name = if item.is_string() { item.to_string() } else { format!("event {index}") };
            let Analysis { solutions, verdict, sensitivity, galaxy, .. } = analysis_of(item)?;
            let Some(solutions) =
                solutions.filter(|all| verdict.is_usable() && all.all()[0].model.formula().is_none())
            else {
                all.n_left_out += 1;
                continue;
            };
            let usual = || {
                carry_out("sensitivity", |control| {
                    Detection::default().in_solution(
                        &solutions,
                        &solutions.all()[0],
                        &galaxy,
                        Constraints::default(),
                        control,
                    )
                })
            };
            all.add(&solutions, &verdict, &sensitivity.map_or_else(usual, Ok)?)
                .map_err(|cause| format!("{name} cannot be used: {cause}"))?;
        }
        if all.n_events == 0 {
            Err("`planets` needs at least one event that a single lens or a planet fits".into())
        } else {
            Ok(all.into())
        }
    }

    /// The Poisson ln likelihood, up to a constant, of a law: a closure from d and q to the planets per star, per dex of d
    /// and per dex of q. It is called at the grid's nodes, and taken as a power law between them.
    ///
    /// ```rhai
    /// let host = model(#{ t0: 5500, u0: 0.05, tE: 25 });
    /// let survey = planets([report(#{ solutions: simulate(host).fit(host), sensitivity: #{ angles: 12 } })]);
    /// survey.ln_likelihood(|d, q| 0.2 * (q / 1e-3) ** -0.7)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn ln_likelihood(context: NativeCallContext, planets: ScriptPlanets, law: Dynamic) -> Fallible<f64> {
        Ok(planets.ln_likelihood(&at_nodes(&context, &planets, law)?))
    }

    /// The number of planets that such a law leads one to expect in these events.
    ///
    /// ```rhai
    /// let host = model(#{ t0: 5500, u0: 0.05, tE: 25 });
    /// planets([report(#{ solutions: simulate(host).fit(host), sensitivity: #{ angles: 12 } })]).expected(|d, q| 0.2)
    /// ```
    #[rhai_fn(return_raw)]
    pub fn expected(context: NativeCallContext, planets: ScriptPlanets, law: Dynamic) -> Fallible<f64> {
        Ok(planets.expected(&at_nodes(&context, &planets, law)?))
    }

    /// The events in a folder, in order of name, each as a map of its `path` and whether it `is_fitted`. In what
    /// `caustica season` wrote they are the folders of its finished fits; elsewhere, each subfolder and each file of photometry.
    ///
    /// ```rhai
    /// simulate(kains_model()).save("season/first.csv");
    /// season_events("season")
    /// ```
    #[rhai_fn(return_raw)]
    pub fn season_events(folder: &str) -> Fallible<Array> {
        let (folder, is_fitted) = (Path::new(folder), |path: &Path| path.join(RESULT).is_file());
        let is_season = folder.join("season.ron").is_file();
        let within = if is_season { folder.join("events") } else { folder.into() };
        let mut paths =
            listing(&within).map_err(|error| format!("cannot read {}: {error}", within.display()))?;
        let is_hidden =
            |path: &Path| path.file_name().is_some_and(|name| name.to_string_lossy().starts_with('.'));
        paths.retain(|path| {
            !is_hidden(path)
                && if is_season { is_fitted(path) } else { path.is_dir() || may_be_photometry(path) }
        });
        Ok(array_of(paths.iter().map(|path| {
            map_of([("path", path.display().to_string().into()), ("is_fitted", is_fitted(path).into())])
        })))
    }
}
