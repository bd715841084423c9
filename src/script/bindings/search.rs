//! `search` and its options.

use serde::Serialize;

use super::control::{carry_out, carry_out_in, carry_out_resumably, interrupted_run};
use super::event::ScriptEvent;
use super::noise::noise_in;
use super::placement::Placement;
use super::prelude::*;
use super::prior::ScriptPrior;
use super::run::ScriptRun;
use super::sampler::sampler_in;
use super::scouting::{ScriptScouting, crossings_from};
use super::strategy::ScriptStrategy;
use super::terms::scatter_in;

use crate::kains::Strategy;
use crate::model::Model;
use crate::noise::Choice;
use crate::photometry::Event;
use crate::prior::Prior;
use crate::script::Failure;
use crate::search::{
    self, Control, CrossingTimes, Freedom, Refinement, Scout, SearchError, Settings, Solutions,
};
use crate::solution::{Start, Status};
use crate::tasks::fingerprint;

pub(super) const KEYS: [&str; 13] = [
    "grid",
    "crossings",
    "prior",
    "strategy",
    "sampler",
    "seed",
    "limb",
    "tolerance",
    "extend",
    "likelihood",
    "folder",
    "shard",
    "slurm",
];

/// A search as a script asks for it.
#[derive(Serialize)]
pub(super) struct Request {
    pub settings: Settings,
    /// If so, the settings' crossings only hold their place.
    must_scout: bool,
    /// What scouting has found already.
    first_models: Vec<Model>,
}

impl Request {
    pub fn new(context: &NativeCallContext, event: &Event, options: &Options) -> Fallible<Self> {
        let prior = prior_in(context, event, options)?;
        let mut settings = Settings::new(CrossingTimes::new(0.0, 1.0, None).or_fail()?, prior);
        let scouted = options.get::<Dynamic>("crossings")?.and_then(Dynamic::try_cast::<ScriptScouting>);
        if let Some(scouted) = &scouted {
            settings.terms.scatter = scouted.likelihood().clone();
            if scouted.verdict.status == Status::Good && !scouted.solutions.is_in_progress() {
                settings.strategy = Strategy::light();
            }
            if scouted.solutions.event().parted().nearby.datasets == event.datasets {
                settings.noise.clone_from(&scouted.solutions.noise().datasets);
            }
        }
        change(&mut settings, context, event, options)?;
        let first_models = scouted.map_or(Vec::new(), |it| it.models.clone());
        Ok(Self { settings, must_scout: options.raw("crossings").is_none(), first_models })
    }

    /// The event under the noise that is fitted with a first model, which is scouted for if there is none yet.
    fn treated(&mut self, event: &Event, choice: &Choice, control: &Control) -> Result<Event, SearchError> {
        if self.first_models.is_empty() {
            let Settings { limb, seed, crossings, .. } = self.settings.clone();
            let hints = (!self.must_scout).then_some(crossings);
            let found = Scout { hints, limb: Some(limb), seed, ..Scout::default() }.run(event, control)?;
            let crossings = super::scouting::found_by(&found).map_err(SearchError::Invalid)?;
            if std::mem::take(&mut self.must_scout) {
                self.settings.crossings = crossings;
            }
            self.first_models = found.models;
        }
        let starts = Vec::from_iter(
            self.first_models.iter().take(1).map(|model| Start { model: model.clone(), as_given: None }),
        );
        let freedom = self.first_models.first().map(Freedom::of).unwrap_or_default();
        let peaks = Refinement { chains: 0, ..Refinement::default() };
        let fit = Solutions::of_starts_in_noise(
            (event, choice),
            &self.settings,
            &starts,
            &freedom,
            &peaks,
            control,
        )?;
        self.settings.noise.clone_from(&fit.noise().datasets);
        Ok(fit.event().clone())
    }

    /// The settings and the first models, after any scouting that they need.
    fn scouted(&self, event: &Event, control: &Control) -> Result<(Settings, Vec<Model>), SearchError> {
        let (mut settings, mut first_models) = (self.settings.clone(), self.first_models.clone());
        if self.must_scout {
            let found = Scout { limb: Some(settings.limb), seed: settings.seed, ..Scout::default() }
                .run(event, control)?;
            settings.crossings = super::scouting::found_by(&found).map_err(SearchError::Invalid)?;
            first_models = found.models;
        }
        Ok((settings, first_models))
    }

    pub fn run(&self, event: &Event, control: &Control) -> Result<ScriptRun, SearchError> {
        let (settings, first_models) = self.scouted(event, control)?;
        Ok(ScriptRun::from(search::search(event, &settings, control)?).starting_from(first_models))
    }

    /// None if other processes are left to finish it.
    fn run_at(&self, event: &Event, placement: Placement) -> Result<Option<ScriptRun>, Failure> {
        let folder = &placement.folder;
        if self.must_scout {
            self.settings.check_storable()?;
            folder.bind_data(event)?;
        }
        let (settings, first_models) =
            carry_out_in(Some(folder), "scout", |control| self.scouted(event, control))?;
        folder.keep_first_models(&first_models)?;
        let run = placement.search(event, &settings)?;
        Ok(run.map(|run| ScriptRun::from(run).starting_from(first_models).stored_in(placement.folder)))
    }
}

/// By default the Galactic one toward the event.
pub(super) fn prior_in(context: &NativeCallContext, event: &Event, options: &Options) -> Fallible<Prior> {
    match options.get("prior")? {
        Some(given) => Ok(ScriptPrior::of(context, given)?.get()),
        None => Prior::galactic(event.coordinates, None).or_fail(),
    }
}

/// Applies every option that is given but the prior.
pub(super) fn change(
    settings: &mut Settings,
    context: &NativeCallContext,
    event: &Event,
    options: &Options,
) -> Fallible<()> {
    if let Some(grid) = options.object("grid")? {
        (settings.grid, settings.extend) = (grid, false);
    }
    if let Some(crossings) = options.get("crossings")? {
        settings.crossings = crossings_from(event, crossings)?;
    }
    if let Some(strategy) = options.get("strategy")? {
        settings.strategy = ScriptStrategy::of(context, strategy)?.0;
    }
    if let Some(scatter) = scatter_in(context, event, options)? {
        settings.terms.scatter = scatter;
    }
    settings.sampler = sampler_in(options)?.unwrap_or(settings.sampler);
    settings.seed = options.or("seed", settings.seed)?;
    settings.limb = options.or("limb", settings.limb)?;
    settings.tolerance = options.or("tolerance", settings.tolerance)?;
    settings.extend = options.or("extend", settings.extend)?;
    Ok(())
}

/// The options that ask for these settings.
pub(super) fn options_of(settings: &Settings) -> Map {
    map_of([
        ("grid", Dynamic::from(settings.grid.clone())),
        ("crossings", Dynamic::from(settings.crossings.clone())),
        ("prior", Dynamic::from(ScriptPrior::from(settings.prior.clone()))),
        ("strategy", Dynamic::from(ScriptStrategy(settings.strategy.clone()))),
        ("sampler", Dynamic::from(settings.sampler)),
        ("seed", settings.seed.cast_signed().into()),
        ("limb", settings.limb.into()),
        ("tolerance", settings.tolerance.into()),
        ("extend", settings.extend.into()),
        ("likelihood", Dynamic::from(settings.terms.scatter.clone())),
    ])
}

pub(super) fn subject() -> Subject {
    Subject::new("Searches", exported_module!(api))
}

#[export_module]
mod api {
    /// Fits every sub-box of a grid of lenses, and samples those that matter. Every option can be left out.
    ///
    /// - `grid` (`log_grid()`); `extend`: whether it grows where the best node lies on its edge, which by default it
    ///   does only if none was given.
    /// - `crossings`: a map of rough `t_in`, `t_out` and perhaps `dt_cc`; `t_in` alone for an event in progress; or
    ///   what `scout` found. Without them it scouts first.
    /// - `prior` (`galactic_prior` toward the event), `strategy` (`strategy()`, or a lighter one if `crossings` is a scouting
    ///   whose verdict is good), `sampler` (`sampler()`), `seed` (1).
    /// - `limb` (0), for datasets that have none of their own; `tolerance` (1e-3) on a magnification.
    /// - `noise` (false): true, or a map of terms as for `treat`, fits the noise about a first model. `likelihood`: see
    ///   `Likelihood`. `refine` has both from the run.
    /// - `folder`: where the run is stored as it goes. The same call resumes it there, and `load_run` reads it.
    /// - `shard`, such as "3/8": does that share of the work in the folder, and gives ().
    /// - `slurm`: true, or a map of `shards` (20), `options` for sbatch (an array), `wait` (true) and `dry_run` (false).
    ///   It gives () unless it waits. See docs/cluster.md.
    ///
    /// ```rhai
    /// search(simulate(kains_model()), #{
    ///     grid: log_grid(#{ d: [1.1, 1.35, 3], q: [0.04, 0.16, 3] }),
    ///     crossings: #{ t_in: 5500.4, t_out: 5507.3, dt_cc: 0.09 },
    ///     strategy: #{ max_chains: 2 },
    /// })
    /// ```
    #[rhai_fn(name = "search", return_raw)]
    pub fn search_with(context: NativeCallContext, event: ScriptEvent, options: Map) -> Fallible<Dynamic> {
        let keys = [&KEYS[..], &["noise"]].concat();
        let (options, mut event) = (Options::new("search", options, &keys)?, event.for_search());
        let mut request = Request::new(&context, &event, &options)?;
        if let Some(choice) = noise_in(&context, &event, &options)? {
            event = carry_out("scout", |control| request.treated(&event, &choice, control))?.into();
        }
        if let Some(placement) = Placement::of(&options)? {
            return Ok(request.run_at(&event, placement)?.map(Dynamic::from).to_script());
        }
        carry_out_resumably(fingerprint(&(&event.datasets, &request)), |control| request.run(&event, control))
            .map(Dynamic::from)
    }

    #[rhai_fn(return_raw)]
    pub fn search(context: NativeCallContext, event: ScriptEvent) -> Fallible<Dynamic> {
        search_with(context, event, Map::new())
    }

    /// The boxes that the latest search had finished when Ctrl-C stopped it, as a run; or else ().
    ///
    /// ```rhai
    /// interrupted_run() ?? "no search was interrupted"
    /// ```
    #[rhai_fn(name = "interrupted_run")]
    pub fn latest_interrupted() -> Dynamic {
        interrupted_run().map(|run| Dynamic::from(ScriptRun::from(run))).to_script()
    }

    /// A small run to try things on: four nodes and short chains, for the event `simulate(kains_model())`.
    ///
    /// ```rhai
    /// kains_run()
    /// ```
    #[rhai_fn(return_raw)]
    pub fn kains_run() -> Fallible<ScriptRun> {
        carry_out("search", small_run).map(ScriptRun::from)
    }
}

fn small_run(control: &Control) -> Result<search::Run, SearchError> {
    let truth = crate::model::kains_table_1()?;
    let event = crate::model::Simulation::default().run(&truth)?;
    let passage = truth.crossings()?[0];
    let crossings = CrossingTimes::new(passage.t_in, passage.t_out, Some(passage.dt_cc))?;
    let mut settings = Settings::new(crossings, Prior::galactic(None, None)?);
    (settings.grid, settings.extend) = (search::Grid::product(&[1.22, 1.3], &[0.06, 0.08])?, false);
    (settings.strategy.max_chains, settings.sampler.ess, settings.sampler.min_steps) = (4, 60.0, 600);
    search::search(&event, &settings, control)
}
