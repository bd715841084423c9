//! From many rough leads to a few good fits of a finite source, with d and q free.

use rayon::prelude::*;

use crate::families::{Candidate, FoldPair, LN_T_STAR, T_IN};
use crate::fit::{Chart, Goal, effort};
use crate::kains::{Problem, Result};
use crate::model::Model;
use crate::sampler::{Axis, Effort};
use crate::sorting::SortByValue;
use crate::tasks::Stage;

const GAPS_TRIED: usize = 5;

/// In the axes' scales, for fits of a finite source.
const SAME_BASIN: f64 = 0.2;

/// So many of the best leads take a few steps with d and q free, for each that is then followed to the end.
const FREED_PER_FOLLOWED: usize = 3;

/// How many candidates each step takes.
#[derive(Clone, Copy)]
pub(super) struct Breadth {
    pub point_sources: usize,
    pub finite_sources: usize,
    pub finished: usize,
}

/// A mild penalty on unlikely timescales keeps the endless family of tiny caustics and slow sources from taking every place.
fn rank(candidate: &Candidate) -> f64 {
    candidate.chi2 + ((candidate.t_e() / 30.0).log10() / 0.6).powi(2)
}

/// The best, without those that resemble a better one.
fn shortlist(mut candidates: Vec<Candidate>, count: usize, reach: f64) -> Vec<Candidate> {
    candidates.sort_by_value(rank);
    let mut chosen: Vec<Candidate> = Vec::new();
    for candidate in candidates {
        if chosen.len() == count {
            break;
        } else if !chosen.iter().any(|better| better.resembles(&candidate, reach)) {
            chosen.push(candidate);
        }
    }
    chosen
}

fn settle(chart: &FoldPair<'_>, goal: &Goal<'_>, from: &Candidate, evaluations: usize) -> Option<Candidate> {
    chart.descend(goal, &from.x, from.ends, effort(evaluations, 0.02, 1e-5)).map(Candidate::from)
}

/// Where a pursuit ends.
pub(crate) struct Minima {
    /// Best first.
    pub models: Vec<Model>,
    /// Whether the best was reached without the models that were known.
    pub is_independent: bool,
}

/// Its descents with a finite source are of the posterior, so that a narrow prior finds the basin that suits it.
pub(super) struct Pursuit<'a> {
    problem: &'a Problem<'a>,
    chart: FoldPair<'a>,
}

impl<'a> Pursuit<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Self {
        let (times, half) = (&problem.times, problem.times.half_duration().ln());
        let [entry, exit] = times.fine_axes();
        let axes = [(entry, times.entry), (exit, times.exit)]
            .map(|(axis, own)| if own.is_open { axis } else { Axis::free(axis.scale) });
        Self {
            problem,
            chart: FoldPair::new(&problem.family, axes, Some(Axis::within(0.7, half - 5.0, half + 5.0))),
        }
    }

    /// One step for each candidate, toward the posterior's maximum.
    fn advance(
        &self,
        name: &str,
        candidates: &[Candidate],
        step: impl Fn(&Goal<'_>, &Candidate) -> Option<Candidate> + Sync,
    ) -> Result<Vec<Candidate>> {
        let Problem { data, family, context, control, .. } = self.problem;
        let task = |own: &Candidate| -> Result<Option<Candidate>> {
            let Some((slots, _)) = self.chart.locate(&own.x, &own.ends) else { return Ok(None) };
            let goal = Goal::posterior(&data.fine, family, &slots)?;
            let moved = step(&goal, own);
            Ok(goal.failures().map(|_| moved)?)
        };
        Ok(Stage::new(name, *context, candidates).run(control, task)?.into_iter().flatten().collect())
    }

    /// `leads` have point sources, and the `models` finite ones, as have those that were `known` before the search.
    pub fn follow(
        &self,
        mut leads: Vec<Candidate>,
        [models, known]: [&[Model]; 2],
        breadth: Breadth,
    ) -> Result<Minima> {
        let Problem { data, family, times, context, control, .. } = self.problem;
        let rough = FoldPair::new(&family.hasty(), times.rough_axes(), None);
        let free = |name: &str, leads: &[Candidate], effort: Effort| -> Result<Vec<Candidate>> {
            let descend = |lead: &Candidate| -> Result<_> {
                Ok(rough
                    .descend(&Goal::likelihood(data.rough()), &lead.x, lead.ends, effort)
                    .map(Candidate::from))
            };
            Ok(Stage::new(name, *context, leads).run(control, descend)?.into_iter().flatten().collect())
        };
        // With a crossing unseen, a box's own fit says little of where it leads.
        if !(times.entry.is_open || times.exit.is_open) {
            leads.sort_by_value(rank);
            leads.truncate(FREED_PER_FOLLOWED * breadth.point_sources);
        }
        let freed = free("freed", &leads, effort(14, 1.0, 0.005))?;
        let followed = free("leads", &shortlist(freed, breadth.point_sources, 0.15), effort(50, 0.2, 1e-3))?;
        let sized =
            shortlist(followed, breadth.finite_sources, 0.3).into_iter().map(|lead| self.with_source(lead));
        let given = |models: &[Model]| {
            Vec::from_iter(models.iter().filter_map(|own| Candidate::of(family, &family.slots_of(own))))
        };
        let tried = |starts: &[Candidate]| {
            self.advance("sources", starts, |goal, own| settle(&self.chart, goal, own, 14))
        };
        let independent = tried(&Vec::from_iter(sized.chain(given(models))))?;
        let finalists =
            shortlist([independent.clone(), tried(&given(known))?].concat(), breadth.finished, SAME_BASIN);
        let mut finished = self.advance("minima", &finalists, |goal, own| self.finish(goal, own))?;
        finished.sort_by_value(|own| own.chi2);
        let is_reached = |best: &Candidate| independent.iter().any(|own| own.resembles(best, SAME_BASIN));
        Ok(Minima {
            models: finished
                .iter()
                .filter_map(|own| Some(self.chart.model(&own.x, &own.ends)?.model))
                .collect(),
            is_independent: finished.first().is_some_and(is_reached),
        })
    }

    /// With the source's size that the crossing times suggest.
    fn with_source(&self, mut lead: Candidate) -> Candidate {
        let (times, [sin_in, sin_out]) = (&self.problem.times, lead.sines());
        let known = times
            .exit
            .half_duration
            .map(|half| half * sin_out)
            .or(times.entry.half_duration.map(|half| half * sin_in));
        lead.x.push(known.unwrap_or(0.7 * times.half_duration()).min(0.3 * lead.t_e()).ln());
        lead
    }

    /// A descent to the end, and again from wherever a crossing might hide between points.
    fn finish(&self, goal: &Goal<'_>, from: &Candidate) -> Option<Candidate> {
        let chart = &self.chart;
        let mut best = settle(chart, goal, from, 60)?;
        for end in [0, 1] {
            let times = self.gaps_near(&best, end).into_par_iter();
            let rivals: Vec<_> = times.filter_map(|time| self.settle_at(goal, &best, end, time)).collect();
            best = rivals.into_iter().fold(best, Candidate::or_better);
        }

        for _ in 0..2 {
            let before = best.chi2;
            for end in [1, 0] {
                let starts = self.shifted(goal, &best, end).into_par_iter();
                let rivals: Vec<_> = starts.filter_map(|start| settle(chart, goal, &start, 12)).collect();
                best = rivals.into_iter().fold(best, Candidate::or_better);
            }
            if best.chi2 > before - 0.5 {
                break;
            }
            best = settle(chart, goal, &best, 60)?;
        }
        Some(best)
    }

    /// Each point inside a fold is a wall to least squares. For a crossing that the data do not pin down, these are
    /// the middles of the widest gaps beyond those walls.
    fn gaps_near(&self, from: &Candidate, end: usize) -> Vec<f64> {
        let (time, duration) = (from.x[T_IN + end], from.x[T_IN + 1] - from.x[T_IN]);
        let half = from.x[LN_T_STAR].exp() / from.sines()[end];
        let epochs = self.problem.data.fine.times();
        let is_to_come = epochs.last().is_some_and(|last| time > *last);
        if is_to_come || epochs.iter().filter(|epoch| (*epoch - time).abs() < half).count() >= 5 {
            return Vec::new();
        }
        let gaps = epochs.windows(2).filter(|gap| !(gap[0]..gap[1]).contains(&time));
        let mut near: Vec<&[f64]> =
            gaps.filter(|gap| (0.5 * (gap[0] + gap[1]) - time).abs() < 0.4 * duration).collect();
        let appeal = |gap: &[f64]| {
            (gap[1] - gap[0]) / ((gap[0] - time).abs().min((gap[1] - time).abs()) + 0.1 * duration)
        };
        near.sort_by_value(|own| -appeal(own));
        near.iter().take(GAPS_TRIED).map(|gap| 0.5 * (gap[0] + gap[1])).collect()
    }

    /// With one crossing held at `time` until the rest has followed it, unless that is hopeless.
    fn settle_at(&self, goal: &Goal<'_>, from: &Candidate, end: usize, time: f64) -> Option<Candidate> {
        let held = settle(&self.chart.holding(T_IN + end, time), goal, from, 7)?;
        settle(&self.chart, goal, Some(&held).filter(|held| held.chi2 < 1.5 * from.chi2 + 100.0)?, 25)
    }

    /// The best other times of one crossing: with the source's present size, a smaller one and a larger one.
    fn shifted(&self, goal: &Goal<'_>, from: &Candidate, end: usize) -> Vec<Candidate> {
        let window = [self.problem.times.entry, self.problem.times.exit][end];
        let (time, half) = (from.x[T_IN + end], from.x[LN_T_STAR].exp() / from.sines()[end]);
        if window.is_open && self.problem.data.fine.times().last().is_some_and(|last| time > *last) {
            return Vec::new();
        }
        let best_at = |size: f64| {
            let near = [-1.5, -0.7, 0.0, 0.7, 1.5].map(|halves| time + halves * half * size.exp().max(1.0));
            let count = if window.width() > 2.0 * half && !window.is_open { 7 } else { 0 };
            let across = (0..count).map(|k| window.earliest + window.width() * (f64::from(k) + 0.5) / 7.0);
            let trial = |moved: f64| {
                let mut x = from.x.clone();
                (x[T_IN + end], x[LN_T_STAR]) = (moved, x[LN_T_STAR] + size);
                Some(Candidate { chi2: self.chart.value(goal, &x, &from.ends)?, x, ends: from.ends })
            };
            let others = near.into_iter().chain(across).filter(|moved| size != 0.0 || *moved != time);
            others.filter_map(trial).min_by(|a, b| a.chi2.total_cmp(&b.chi2))
        };
        // Where the data pin the crossing, every other place is far worse and not worth a descent.
        let starts = [0.0, -0.8, 0.8].into_iter().filter_map(best_at);
        starts.filter(|start| start.chi2 < 3.0 * from.chi2 + 1000.0).collect()
    }
}
