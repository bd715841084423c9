//! The search itself: every box fitted, the promising ones polished, the competitive ones sampled.

use std::sync::Arc;

use rayon::prelude::*;
use serde::Serialize;

use super::assess::Assessor;
use super::box_fit::{BoxFit, BoxWork};
use super::error::{Result, SearchError, invalid};
use super::prior_maps::PriorMaps;
use super::settings::Problem;
use super::sub_box::BoxChart;
use super::tiling::Tiling;
use super::{BoxResult, Node, Plan, Proposal, Round, Run, Sampling, Settings, Standing, Strategy, SubBox};
use crate::photometry::Event;
use crate::sorting::SortByValue;
use crate::tasks::Control;
use crate::tasks::Stage;

const MAX_BOXES: usize = 3_000_000;
const MAX_EXTENSIONS: usize = 3;
const MAX_ROUNDS: usize = 20;

/// A box's first fit takes few steps, so it is polished if within this of the best chi2, plus a share of that.
const POLISH_MARGIN: f64 = 300.0;
const POLISH_SHARE: f64 = 0.5;
const POLISHED_AT_LEAST: usize = 40;
const POLISHED_AT_MOST: usize = 250;

/// A stage that takes some boxes further.
struct Revision {
    name: &'static str,
    is_sharded: bool,
}

const POLISH: Revision = Revision { name: "polish", is_sharded: false };
const CHAINS: Revision = Revision { name: "chains", is_sharded: true };
const UPDATE: Revision = Revision { name: "update", is_sharded: false };

/// Fits every box of the grid by the settings' strategy.
pub fn search(event: &Event, settings: &Settings, control: &Control) -> Result<Run> {
    let mut search = Search::new(event, settings, control, PriorMaps::default(), Vec::new())?;
    let outcome = search.explore();
    search.finish(outcome)
}

fn check_count(boxes: usize) -> Result<()> {
    if boxes > MAX_BOXES { invalid(format!("a search is limited to {MAX_BOXES} boxes")) } else { Ok(()) }
}

#[derive(Serialize)]
struct Task {
    sub_box: SubBox,
    plan: Plan,
}

pub(super) struct Search<'a> {
    event: &'a Event,
    problem: Problem<'a>,
    maps: PriorMaps,
    fits: Vec<BoxFit>,
    /// Whether the strategy's rule ended the search.
    pub stopped: bool,
}

impl<'a> Search<'a> {
    pub fn new(
        event: &'a Event,
        settings: &'a Settings,
        control: &Control,
        maps: PriorMaps,
        fits: Vec<BoxFit>,
    ) -> Result<Self> {
        Ok(Self { event, problem: Problem::new(event, settings, control)?, maps, fits, stopped: false })
    }

    fn explore(&mut self) -> Result<()> {
        let settings = self.problem.settings;
        let (mut grid, mut new_nodes) = (settings.grid.clone(), settings.grid.nodes().to_vec());
        for extension in 0.. {
            let first_new = self.fits.len();
            let boxes = self.boxes_at(&new_nodes)?;
            self.fit_boxes(&boxes)?;
            self.polish(first_new, POLISHED_AT_LEAST)?;
            if !settings.extend || self.stopped || extension == MAX_EXTENSIONS {
                break;
            }
            new_nodes = self.leader()?.map_or(Vec::new(), |best| grid.beyond(&best.sub_box.node));
            if new_nodes.is_empty() {
                break;
            }
            grid = grid.joined(&new_nodes.clone().try_into()?)?;
        }
        self.sample_competitive()?;
        self.further_rounds()
    }

    fn further_rounds(&mut self) -> Result<()> {
        let Some(again) = &self.problem.settings.strategy.again else { return Ok(()) };
        for number in 1.. {
            let mut boxes = self.results()?;
            boxes.sort_by_value(|own| own.bof.bayes);
            let asked = if boxes.is_empty() || self.stopped {
                Ok(Vec::new())
            } else {
                again.call(&Round { number, boxes })
            };
            let proposals = asked.map_err(SearchError::Hook)?;
            if proposals.is_empty() {
                break;
            } else if number == MAX_ROUNDS {
                return invalid(format!(
                    "a search is limited to {MAX_ROUNDS} rounds, and {again} asks for more"
                ));
            }
            let mut nodes = Vec::from_iter(
                proposals.iter().map(|own| own.sub_box.node).filter(|node| !self.maps.has(node)),
            );
            nodes.dedup();
            self.maps.add(&nodes, &self.problem.control)?;
            let (proposals, tiling) = self.laid_out(proposals)?;
            let is_replaced =
                self.fits.iter().map(|fit| tiling.replaces(&fit.sub_box)).collect::<Result<Vec<_>>>()?;
            let mut is_replaced = is_replaced.into_iter();
            self.fits.retain(|_| is_replaced.next() == Some(false));
            let first_new = self.fits.len();
            self.fit_boxes(&proposals)?;
            self.polish(first_new, POLISHED_AT_LEAST)?;
            self.sample_competitive()?;
        }
        Ok(())
    }

    /// With their weights, unless they overlap.
    fn laid_out(&self, proposals: Vec<Proposal>) -> Result<(Vec<Proposal>, Tiling)> {
        let place = |own: &Proposal| {
            Ok(Proposal { sub_box: own.sub_box.placed_on(self.maps.map(&own.sub_box)?)?, ..*own })
        };
        let placed: Vec<Result<Proposal>> = proposals.par_iter().map(place).collect();
        let placed: Vec<Proposal> = placed.into_iter().collect::<Result<_>>()?;
        let tiling = Tiling::new(placed.iter().map(|own| own.sub_box))?;
        Ok((placed, tiling))
    }

    /// Those between the cusps, or what the strategy puts in their place.
    fn boxes_at(&mut self, nodes: &[Node]) -> Result<Vec<Proposal>> {
        let boxes = self.maps.add(nodes, &self.problem.control)?;
        let Some(own) = &self.problem.settings.strategy.boxes else {
            return Ok(boxes.into_iter().map(|sub_box| Proposal { sub_box, plan: None }).collect());
        };
        let mut proposals = Vec::new();
        for of_a_caustic in boxes.chunk_by(|a, b| a.site() == b.site()) {
            proposals.extend(own.call(&of_a_caustic.to_vec()).map_err(SearchError::Hook)?);
            check_count(proposals.len())?;
        }
        Ok(self.laid_out(proposals)?.0)
    }

    fn work(&self, sub_box: &SubBox, plan: Plan) -> Result<BoxWork<'_>> {
        Ok(BoxWork::new(&self.problem, self.maps.map(sub_box)?, *sub_box, plan))
    }

    fn tasks(&self, boxes: &[Proposal]) -> Result<Vec<Task>> {
        let plan = |own: &Proposal| {
            own.plan.map_or_else(|| self.problem.settings.strategy.plan_for(&own.sub_box), Ok)
        };
        let plans: Vec<Result<Plan>> = boxes.par_iter().map(plan).collect();
        let mut tasks = Vec::new();
        for (Proposal { sub_box, .. }, plan) in boxes.iter().zip(plans) {
            let plan = plan?;
            tasks.extend(
                sub_box.split(plan.split).filter(|_| !plan.skip).map(|sub_box| Task { sub_box, plan }),
            );
            check_count(tasks.len())?;
        }
        tasks.sort_by_value(|own| -own.plan.priority);
        Ok(tasks)
    }

    fn fit_boxes(&mut self, boxes: &[Proposal]) -> Result<()> {
        let tasks = self.tasks(boxes)?;
        let stop = self.problem.settings.strategy.stop.as_ref();
        let (mut done, data) = (0, &self.problem.data);
        rayon::join(|| data.coarse(), || data.rough());
        for batch in tasks.chunks(if stop.is_some() { Strategy::BATCH } else { usize::MAX }) {
            let stage = Stage::new("boxes", self.problem.context, batch).sharded();
            let outputs =
                stage.attempt(&self.problem.control, |task| self.work(&task.sub_box, task.plan)?.fit())?;
            let complete = stage.require_all(&self.problem.control, &outputs);
            self.fits.extend(outputs.into_iter().flatten().flatten());
            complete?;
            done += batch.len();
            if let Some(stop) = stop
                && let Some(best) = self.leader()?
                && stop.call(&Standing { done, total: tasks.len(), best }).map_err(SearchError::Hook)?
            {
                self.stopped = done < tasks.len();
                break;
            }
        }
        Ok(())
    }

    /// Replaces the chosen fits by what `change` makes of them.
    fn revise(
        &mut self,
        Revision { name, is_sharded }: Revision,
        chosen: &[usize],
        change: impl Fn(&BoxWork<'_>, &BoxFit) -> Result<BoxFit> + Sync,
    ) -> Result<()> {
        let inputs: Vec<&BoxFit> = chosen.iter().map(|&index| &self.fits[index]).collect();
        let stage = Stage::new(name, self.problem.context, &inputs);
        let stage = if is_sharded { stage.sharded() } else { stage };
        let outputs =
            stage.attempt(&self.problem.control, |fit| change(&self.work(&fit.sub_box, fit.plan)?, fit))?;
        let complete = stage.require_all(&self.problem.control, &outputs);
        for (&index, output) in chosen.iter().zip(outputs) {
            if let Some(fit) = output {
                self.fits[index] = fit;
            }
        }
        Ok(complete?)
    }

    fn likeliest(&self) -> Option<&BoxFit> {
        self.fits.iter().min_by(|a, b| a.chi2.total_cmp(&b.chi2))
    }

    /// Takes at least `fewest` of the fits from `first` on to the end: by least squares, or by their staged chains.
    fn polish(&mut self, first: usize, fewest: usize) -> Result<()> {
        let Some(leader) = self.likeliest().cloned() else { return Ok(()) };
        let is_staged = |index: &usize| self.fits[*index].plan.chain == Sampling::Staged;
        let is_unfinished = |index: &usize| {
            is_staged(index) || (self.fits[*index].plan.least_squares && self.fits[*index].chain.is_none())
        };
        let mut chosen: Vec<usize> = (first..self.fits.len()).filter(is_unfinished).collect();
        chosen.sort_by_value(|&own| self.fits[own].chi2);
        let ceiling = leader.chi2 * (1.0 + POLISH_SHARE) + POLISH_MARGIN;
        let promising = chosen.partition_point(|&index| self.fits[index].chi2 < ceiling);
        // A finer grid has more boxes that are nearly as good.
        chosen.truncate(promising.clamp(fewest, POLISHED_AT_MOST.max(self.fits.len() / 10)));
        let (staged, others): (Vec<usize>, Vec<usize>) = chosen.into_iter().partition(is_staged);
        self.revise(POLISH, &others, |work, fit| Ok(work.polish(fit, &leader)))?;
        if staged.is_empty() { Ok(()) } else { self.sample(&staged) }
    }

    fn chi2_offset(&self) -> Result<f64> {
        let Some(fit) = self.likeliest() else { return Ok(0.0) };
        let Problem { times, family, data, .. } = &self.problem;
        let chart = BoxChart::finite_source(self.maps.map(&fit.sub_box)?, &fit.sub_box, times, family);
        let thinned = data.fine.n_points() < data.full.n_points();
        Ok(thinned.then(|| chart.chi2(&data.full, &fit.x)).flatten().map_or(0.0, |full| full - fit.chi2))
    }

    fn results(&self) -> Result<Vec<BoxResult>> {
        let assessor = Assessor {
            prior: &self.problem.settings.prior,
            n_points: self.event.n_points(),
            chi2_offset: 0.0,
        };
        super::run::assess_all(&assessor, &self.fits, &self.maps)
    }

    fn leader(&self) -> Result<Option<BoxResult>> {
        Ok(self.results()?.into_iter().min_by(|a, b| a.bof.bayes.total_cmp(&b.bof.bayes)))
    }

    /// Boxes near the best by Bayes, and those of lower chi2 than it, which another prior could favour.
    fn sample_competitive(&mut self) -> Result<()> {
        let strategy = &self.problem.settings.strategy;
        let mut results = self.results()?;
        results.sort_by(|a, b| a.bof.bayes.total_cmp(&b.bof.bayes).then(a.bof.ml.total_cmp(&b.bof.ml)));
        let (Some(best), Some(least)) = (results.first().map(|best| best.bof), self.likeliest()) else {
            return Ok(());
        };
        let urgency = |result: &BoxResult| {
            (result.bof.bayes - best.bayes).min(2.0 * (result.bof.ml - least.chi2) + 5.0)
        };
        results.retain(|result| {
            self.fits[result.index].plan.chain == Sampling::Competitive && urgency(result) <= strategy.margin
        });
        results.sort_by_value(|own| urgency(own));
        // A forecast rests on the solutions' chains, so an event in progress needs few in its boxes.
        let most = strategy.max_chains.div_ceil(if self.problem.times.exit.is_open { 8 } else { 1 });
        let chosen = results.iter().map(|result| result.index).take(most);
        self.sample(&Vec::from_iter(chosen.filter(|&index| self.fits[index].chain.is_none())))
    }

    pub fn sample(&mut self, chosen: &[usize]) -> Result<()> {
        let leader = self.likeliest().cloned();
        self.revise(CHAINS, chosen, |work, fit| {
            let polished =
                leader.as_ref().filter(|_| fit.plan.least_squares).map(|leader| work.polish(fit, leader));
            work.sample(polished.as_ref().unwrap_or(fit))
        })
    }

    /// Brings fits of earlier data up to date. Those that were far behind are only evaluated anew.
    pub fn catch_up(&mut self) -> Result<()> {
        let all: Vec<usize> = (0..self.fits.len()).collect();
        self.revise(UPDATE, &all, |work, fit| Ok(work.reevaluate(fit)))?;
        self.fits.retain(|fit| fit.chi2.is_finite());
        if !self.problem.times.exit.is_open {
            self.polish(0, POLISHED_AT_LEAST / 4)?;
            return self.sample_competitive();
        }
        // Observers are waiting, and a forecast rests on the solutions' chains, not the boxes'.
        let mut best: Vec<usize> = (0..self.fits.len()).collect();
        best.sort_by_value(|&own| self.fits[own].chi2);
        best.truncate(POLISHED_AT_LEAST);
        self.revise(POLISH, &best, |work, fit| Ok(work.nudge(fit)))
    }

    pub fn finish(self, outcome: Result<()>) -> Result<Run> {
        let is_interrupted = matches!(outcome, Err(SearchError::Interrupted(_)));
        if !is_interrupted || self.fits.is_empty() {
            outcome?;
        }
        if self.fits.is_empty() {
            return invalid(
                "no box gave a model: the strategy skipped them all, or the prior rules them out",
            );
        }
        let chi2_offset = self.chi2_offset()?;
        let record = super::run::Record {
            fits: self.fits,
            chi2_offset,
            is_complete: !(is_interrupted || self.stopped),
        };
        let run = Run::assemble(
            Arc::new(self.event.clone()),
            self.problem.settings.clone(),
            Arc::new(record),
            Arc::new(self.maps),
        );
        if is_interrupted { Err(SearchError::Interrupted(run.ok().map(Arc::new))) } else { run }
    }
}
