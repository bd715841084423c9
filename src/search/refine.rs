//! From a run's boxes to distinct solutions, with d and q free.

use std::sync::Arc;

use super::chart::{Chart, effort, wrapped};
use super::control::{Stage, fingerprint};
use super::error::{Result, invalid};
use super::free::{Candidate, FreeChart, StandardChart};
use super::pinned::PinnedChart;
use super::posterior::Posterior;
use super::pursuit::Breadth;
use super::settings::Problem;
use super::{Control, Run, Solution, Solutions, Statistic};
use crate::model::Model;
use crate::sampler::Metropolis;

/// The last fit asks for magnifications this good, unless the settings ask for better.
const FINAL_TOLERANCE: f64 = 1e-4;

/// A solution gets a chain within this of the best Bayes statistic.
const SAMPLED_WITHIN: f64 = 10.0;

/// This many minima, and as many nodes, are kept to start second-order fits from.
const RUNNERS_UP: usize = 3;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Refinement {
    /// How many leads are fitted with a finite source. Seven times as many are followed with a point source.
    pub candidates: usize,
    /// Further models to start from.
    pub also: Vec<Model>,
    /// Solutions are listed within this of the best Bayes statistic or of the least chi2.
    pub margin: f64,
    /// The most solutions that get a chain; three times as many for an event in progress.
    pub chains: usize,
    /// The solutions of the same event before it gained points. They are fitted anew in place of any leads, and their
    /// chains are reweighted where that is enough. See [`Solutions::follow`] for whether they still hold.
    pub earlier: Option<Arc<Solutions>>,
}

impl Default for Refinement {
    fn default() -> Self {
        Self { candidates: 40, also: Vec::new(), margin: 40.0, chains: 4, earlier: None }
    }
}

impl Run {
    /// Frees d and q, from every box's lead and from the best boxes themselves.
    pub fn refine(&self, options: &Refinement, control: &Control) -> Result<Solutions> {
        if !(1..=10_000).contains(&options.candidates) || !(0.0..=1e9).contains(&options.margin) {
            return invalid("a refinement takes 1 to 10000 candidates, and a margin of 0 to 1e9");
        }
        let problem = Problem::new(self.event(), self.settings(), control)?;
        // Until its exit is seen an event has many solutions, and a forecast needs them all.
        let spread = if problem.times.exit.is_open { 3 } else { 1 };
        let earlier = options.earlier.as_deref();
        let minima = if earlier.is_some() { Vec::new() } else { self.minima(&problem, options, spread)? };
        let chart = FreeChart::finite_source(&problem.times, &problem.template);
        let ceiling = minima.first().map_or(0.0, |best| 1.02 * best.chi2 + 2.0 * options.margin);
        let close = minima
            .iter()
            .filter(|minimum| minimum.chi2 < ceiling)
            .filter_map(|minimum| chart.model(&minimum.x, &minimum.ends));
        let known = earlier.into_iter().flat_map(Solutions::all).map(|solution| &solution.model);
        let given = options.also.iter().chain(known).map(|model| problem.static_like(model));
        let models: Vec<Model> = close.chain(given).collect();
        let chains =
            earlier.filter(|own| own.settings.prior == self.settings().prior).map_or(&[][..], Solutions::all);
        let solutions = problem.solutions(&models, options.margin, spread * options.chains, chains)?;

        let mut cells = self.map(Statistic::Ml).cells;
        cells.sort_by(|a, b| a.bof.total_cmp(&b.bof));
        let best_nodes = cells
            .iter()
            .take(RUNNERS_UP)
            .filter_map(|cell| self.model(&self.boxes()[cell.best_box].likeliest).ok());
        let is_distinct =
            |index: &usize| !minima[..*index].iter().any(|better| better.resembles(&minima[*index], 0.3));
        let beyond = (0..minima.len())
            .filter(is_distinct)
            .filter(|&index| minima[index].chi2 > minima[0].chi2 + 0.25 * options.margin);
        let runners_up = beyond
            .filter_map(|index| chart.model(&minima[index].x, &minima[index].ends))
            .take(RUNNERS_UP)
            .chain(best_nodes)
            .collect();
        Ok(Solutions {
            runners_up,
            ..Solutions::new(self.shared_event(), Arc::new(self.settings().clone()), solutions)
        })
    }

    /// Where the leads, the best boxes and the given models end up, best first.
    fn minima(&self, problem: &Problem<'_>, options: &Refinement, spread: usize) -> Result<Vec<Candidate>> {
        let leads = self.record.fits.iter().filter_map(|fit| fit.lead.clone()).collect();
        let mut starts = options.also.clone();
        for (statistic, count) in [(Statistic::Bayes, 8), (Statistic::Ml, 4)] {
            for result in self.ranked(statistic).into_iter().take(count) {
                starts.push(self.model(result.parameters(statistic))?);
            }
        }
        let seed = |model: &Model| Candidate::of(&problem.static_like(model), &problem.times);
        let count = options.candidates;
        let breadth = Breadth {
            point_sources: 7 * count,
            finite_sources: count,
            finished: (spread * count).div_ceil(3),
        };
        problem.pursue(leads, starts.iter().filter_map(seed).collect(), breadth)
    }
}

/// Whether two minima are one: each parameter agrees to a few percent, or to within the errors.
fn is_same(a: &Solution, b: &Solution) -> bool {
    let agrees = |b: &Model| {
        let (own, other) = (a.model.slots(), b.slots());
        let error = |name: &str, relative: bool| {
            a.estimate(name).map_or(0.0, |e| if relative { e.error / e.value } else { e.error })
        };
        let near =
            |change: f64, error: f64, least: f64, most: f64| change.abs() < (2.0 * error).clamp(least, most);
        let t_e = a.model.trajectory.t_e;
        near(own[5] - other[5], error("d", true), 0.005, 0.15)
            && near(own[6] - other[6], error("q", true), 0.05, 1.0)
            && near(own[2] - other[2], error("tE", true), 0.03, 0.7)
            && near(wrapped(own[3] - other[3]), error("alpha", false), 0.02, 0.3)
            && near(own[1] - other[1], error("u0", false), 0.03 * own[1].abs(), 0.5)
            && near((own[0] - other[0]) / t_e, error("t0", false) / t_e, 0.003, 0.5)
    };
    agrees(&b.model) || (b.model.parallax.is_none() && agrees(&b.model.mirrored()))
}

impl Problem<'_> {
    /// The model's lens and trajectory, with this problem's source.
    pub fn static_like(&self, model: &Model) -> Model {
        let mut like = self.template.clone();
        (like.lens, like.trajectory) = (model.lens.clone(), model.trajectory);
        like.trajectory.rho = like.trajectory.rho.max(1e-7);
        like
    }

    /// The minimum of chi2 over all points next to a model.
    pub fn solution_near(&self, model: &Model) -> Result<Option<Solution>> {
        let mut model = model.clone();
        model.tolerance = model.tolerance.min(FINAL_TOLERANCE);
        let chart = FreeChart::finite_source(&self.times, &model);
        let pinned = Candidate::of(&model, &self.times).and_then(|start| {
            if let Some(chart) = PinnedChart::new(&self.times, &model) {
                let (x, point) = chart.start(&start);
                let minimum = chart.descend(&self.views.full, &x, point, effort(60, 0.005, 0.0))?;
                return chart.model(&minimum.x, &minimum.state);
            }
            let minimum = chart.descend(&self.views.full, &start.x, start.ends, effort(40, 0.005, 0.0))?;
            chart.model(&minimum.x, &minimum.state)
        });
        let chi2 = |own: &Model| self.views.full.chi2(own).unwrap_or(f64::INFINITY);
        let pinned = pinned.filter(|own| chi2(own) <= chi2(&model));
        // The best fit may have let go of its crossings.
        let chart = StandardChart::new(pinned.as_ref().unwrap_or(&model));
        let loose = chart.descend(&self.views.full, &chart.start(), (), effort(30, 0.005, 0.0));
        let Some((converged, model)) =
            loose.and_then(|minimum| Some((minimum.converged, chart.model(&minimum.x, &())?)))
        else {
            return Ok(None);
        };
        Ok(self.describe(&self.canonical(&model)?, None)?.map(|solution| Solution { converged, ..solution }))
    }

    /// A model's errors and evidence: by its curvature, or by a chain if it has been described so before.
    fn describe(
        &self,
        model: &Model,
        sampling: Option<(&Solution, &Metropolis)>,
    ) -> Result<Option<Solution>> {
        let mut template = model.clone();
        if sampling.is_some() {
            template.tolerance = self.settings.tolerance;
        }
        if let Some(start) = Candidate::of(model, &self.times) {
            if let Some(chart) = PinnedChart::new(&self.times, &template) {
                let (x, point) = chart.start(&start);
                if let Some(solution) = self.describe_in(&chart, &x, point, model, sampling)? {
                    return Ok(Some(solution));
                }
            }
            let chart = FreeChart::finite_source(&self.times, &template);
            if let Some(solution) = self.describe_in(&chart, &start.x, start.ends, model, sampling)? {
                return Ok(Some(solution));
            }
        }
        let chart = StandardChart::new(&template);
        self.describe_in(&chart, &chart.start(), (), model, sampling)
    }

    fn describe_in<C: Chart>(
        &self,
        chart: &C,
        x: &[f64],
        anchor: C::Anchor,
        model: &Model,
        sampling: Option<(&Solution, &Metropolis)>,
    ) -> Result<Option<Solution>> {
        let is_faithful = chart
            .model(x, &anchor)
            .is_some_and(|own| (own.trajectory.t_e / model.trajectory.t_e - 1.0).abs() < 1e-5);

        let minimum = (is_faithful && chart.holds(x))
            .then(|| chart.descend(&self.views.fine, x, anchor, effort(1, 0.0, 0.0)))
            .flatten();
        let Some(posterior) = minimum.as_ref().and_then(|minimum| Posterior::new(self, chart, minimum))
        else {
            return Ok(None);
        };
        match sampling {
            Some((solution, sampler)) => posterior.sampled(solution, sampler).map(Some),
            None => posterior.laplace(),
        }
    }

    /// The distinct minima next to these models, the best of them with chains, which may be those of `earlier`
    /// solutions under the same prior. There is at least one.
    pub fn solutions(
        &self,
        models: &[Model],
        margin: f64,
        chains: usize,
        earlier: &[Solution],
    ) -> Result<Vec<Solution>> {
        let found = Stage::new("solutions", self.context, models)
            .run(&self.control, |model| self.solution_near(model))?;
        let mut found: Vec<Solution> = found.into_iter().flatten().collect();
        found.sort_by(|a, b| a.chi2.total_cmp(&b.chi2));
        let mut distinct: Vec<Solution> = Vec::new();
        for solution in found {
            if !distinct.iter().any(|better| is_same(better, &solution)) {
                distinct.push(solution);
            }
        }
        let Some(least_chi2) = distinct.first().map(|solution| solution.chi2) else {
            return invalid("no model could be refined");
        };
        distinct.sort_by(|a, b| a.bof.bayes.total_cmp(&b.bof.bayes));
        let best = distinct[0].bof.bayes;
        distinct.retain(|solution| {
            solution.bof.bayes <= best + margin || solution.chi2 <= least_chi2 + 0.25 * margin
        });
        let count =
            distinct.partition_point(|solution| solution.bof.bayes < best + SAMPLED_WITHIN).min(chains);
        let sample = |solution: &Solution| {
            if let Some(carried) = self.inherit(solution, earlier) {
                return Ok(carried);
            }
            Ok(self
                .describe(&solution.model, Some((solution, &self.settings.sampler)))?
                .unwrap_or_else(|| solution.clone()))
        };
        let context = fingerprint(&(self.context, earlier));
        let sampled = Stage::new("posteriors", context, &distinct[..count]).run(&self.control, sample)?;
        Ok(sampled.into_iter().chain(distinct.into_iter().skip(count)).collect())
    }
}
