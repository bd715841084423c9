//! From the solutions of an earlier fit to those of an event that has gained points.

use super::chart::wrapped;
use super::control::Stage;
use super::error::Result;
use super::settings::Problem;
use super::{Basis, Bof, Control, CrossingTimes, Samples, Settings, Solution, Solutions};
use crate::model::Model;
use crate::photometry::{Dataset, Event, Point};
use crate::prior::ln_sum_exp;

/// Earlier solutions with less of the evidence are not asked to explain the new points.
const LEAST_SHARE: f64 = 0.005;

/// A chain is carried over while its weights leave it this share of its samples.
const LEAST_EFFICIENCY: f64 = 0.15;

/// Where earlier solutions lead, once they have been fitted to the new points too.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Continuation {
    /// An exit that was yet to come is sought after the new last point.
    pub crossings: CrossingTimes,
    pub model: Model,
}

/// What the treatment of `fitted` did to the errors of its latest points, as one factor.
fn error_factor(fitted: &Dataset, raw: &Dataset) -> f64 {
    let factor = |own: &Point| {
        let same = raw.points.get(raw.points.partition_point(|point| point.time < own.time))?;
        (same.time == own.time).then(|| own.error / same.error)
    };
    let mut factors: Vec<f64> = fitted.points.iter().rev().filter_map(factor).take(9).collect();
    factors.sort_by(f64::total_cmp);
    factors.get(factors.len() / 2).copied().unwrap_or(1.0)
}

/// The data as they were fitted, with the later points of each dataset and all new datasets.
fn extended(fitted: &Event, event: &Event) -> Event {
    let mut joined = fitted.clone();
    for raw in &event.datasets {
        let Some(own) = joined.datasets.iter_mut().find(|own| own.name == raw.name) else {
            joined.datasets.push(raw.clone());
            continue;
        };
        let (factor, last) = (error_factor(own, raw), own.points.last().map_or(f64::MIN, |point| point.time));
        let later = raw.points.iter().filter(|point| point.time > last);
        own.points.extend(later.map(|point| Point { error: factor * point.error, ..*point }));
    }
    joined
}

impl Solutions {
    /// None if no solution explains the later points of `event`, or if the source has left the caustic since. The
    /// event then needs a new search.
    pub fn follow(&self, event: &Event, control: &Control) -> Result<Option<Continuation>> {
        let data = extended(&self.event, event);
        let mut settings = Settings::clone(&self.settings);
        if self.is_in_progress() {
            settings.crossings = settings.crossings.exit_after(data.last_time());
        }
        let problem = Problem::new(&data, &settings, control)?;
        let likely: Vec<&Solution> = self.solutions.iter().filter(|own| own.share >= LEAST_SHARE).collect();
        let models: Vec<&Model> = likely.iter().map(|own| &own.model).collect();
        let refitted = Stage::new("follow", problem.context, &models)
            .run(&problem.control, |model| problem.solution_near(model))?;

        // Four standard deviations of the new points' chi2, and room for a poorer minimum.
        let added = (data.n_points() - self.event.n_points()) as f64;
        let noise = (self.solutions[0].chi2 / self.event.n_points() as f64).max(1.0);
        let allowed = noise * (added + 4.0 * (2.0 * added).sqrt() + 10.0);
        let standing = likely.iter().zip(refitted).filter_map(|(old, new)| {
            let new = new.filter(|new| new.chi2 - old.chi2 < allowed)?;
            Some((old.bof.bayes + new.chi2 - old.chi2, new))
        });
        let is_inside =
            |own: &Solution| own.crossing.is_some_and(|it| it.t_out - it.dt_cc > data.last_time());
        Ok(standing
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .filter(|(_, best)| !self.is_in_progress() || is_inside(best))
            .map(|(_, best)| Continuation { crossings: settings.crossings.clone(), model: best.model }))
    }
}

/// The squared distance of a solution from the middle of a chain, in the chain's widths. None beyond its range.
fn distance(solution: &Solution, samples: &Samples) -> Option<f64> {
    let along = |name: &str| {
        let [low, middle, high] = [0.0, 0.5, 1.0].map(|share| samples.quantile(name, share));
        let (low, middle, high) = (low?, middle?, high?);
        let change = solution.estimate(name)?.value - middle;
        let change = if name == "alpha" { wrapped(change) } else { change };
        (change.abs() < high - low).then(|| (change / (high - low)).powi(2))
    };
    ["d", "q", "alpha", "tE", "t_in", "t_out"].into_iter().map(along).sum()
}

impl Problem<'_> {
    /// `solution` with the nearest chain of an earlier fit, each sample weighted by what the data now say of it.
    /// None if there is no such chain, or too little is left of it.
    pub fn inherit(&self, solution: &Solution, earlier: &[Solution]) -> Option<Solution> {
        let chains = earlier.iter().filter_map(|old| Some((distance(solution, old.samples.as_ref()?)?, old)));
        let (_, old) = chains.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let before = old.samples.as_ref()?;
        let chi2 = |model: &Model| self.views.fine.chi2(&self.static_like(model)).ok();
        let offset = solution.chi2 - chi2(&solution.model)?;
        let mut samples = before.clone();
        for (row, model) in before.models(&old.model)?.iter().enumerate() {
            samples.chi2[row] = chi2(model)? + offset;
            samples.ln_weights[row] -= 0.5 * (samples.chi2[row] - before.chi2[row]);
        }
        if samples.efficiency() < LEAST_EFFICIENCY {
            return None;
        }
        // The evidence changes by the mean of the likelihood ratio over the earlier posterior.
        let [ln_before, ln_after] = [before, &samples].map(|own| ln_sum_exp(own.ln_weights.iter().copied()));
        let bayes = old.bof.bayes - 2.0 * (ln_after - ln_before);
        samples.ln_weights.iter_mut().for_each(|ln_weight| *ln_weight -= ln_after - ln_before);
        let (deviance, n_points) = (solution.bof.map, self.views.full.n_points());
        Some(Solution {
            estimates: solution.estimates_by(&samples),
            bof: Bof::new(solution.chi2, deviance, old.n_eff, n_points, deviance - bayes),
            n_eff: old.n_eff,
            basis: Basis::Chain,
            converged: old.converged,
            ess: old.ess * (samples.efficiency() / before.efficiency()).min(1.0),
            samples: Some(samples),
            ..solution.clone()
        })
    }
}
