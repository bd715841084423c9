//! From many rough leads to a few good fits, with d and q free.

use super::chart::{Chart, effort};
use super::control::Stage;
use super::error::Result;
use super::free::{Candidate, FreeChart, LN_T_STAR, T_IN};
use super::settings::Problem;

const GAPS_TRIED: usize = 5;

/// How many candidates each step takes.
#[derive(Clone, Copy)]
pub(super) struct Breadth {
    pub point_sources: usize,
    pub finite_sources: usize,
    pub finished: usize,
}

/// The best, without those that resemble a better one. A mild penalty on unlikely timescales keeps the endless
/// family of tiny caustics and slow sources from taking every place.
fn shortlist(mut candidates: Vec<Candidate>, count: usize, reach: f64) -> Vec<Candidate> {
    let rank = |candidate: &Candidate| candidate.chi2 + ((candidate.t_e() / 30.0).log10() / 0.6).powi(2);
    candidates.sort_by(|a, b| rank(a).total_cmp(&rank(b)));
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

impl Problem<'_> {
    fn advance(
        &self,
        name: &str,
        candidates: &[Candidate],
        step: impl Fn(&Candidate) -> Option<Candidate> + Sync,
    ) -> Result<Vec<Candidate>> {
        let outputs =
            Stage::new(name, self.context, candidates).run(&self.control, |candidate| Ok(step(candidate)))?;
        Ok(outputs.into_iter().flatten().collect())
    }

    /// Best first, by chi2 of the thinned data. `leads` have point sources and `seeds` finite ones.
    pub fn pursue(
        &self,
        leads: Vec<Candidate>,
        seeds: Vec<Candidate>,
        breadth: Breadth,
    ) -> Result<Vec<Candidate>> {
        let rough = FreeChart::point_source(&self.times, &self.template);
        let followed = self.advance("leads", &shortlist(leads, breadth.point_sources, 0.15), |lead| {
            rough.descend(&self.views.rough, &lead.x, lead.ends, effort(50, 0.2, 1e-3)).map(Candidate::from)
        })?;
        let sized = shortlist(followed, breadth.finite_sources, 0.3)
            .into_iter()
            .map(|lead| lead.with_source(&self.times));
        let chart = FreeChart::finite_source(&self.times, &self.template);
        let tried = self.advance("sources", &sized.chain(seeds).collect::<Vec<_>>(), |candidate| {
            self.settle(&chart, candidate, 14)
        })?;
        let mut finished = self.advance("minima", &shortlist(tried, breadth.finished, 0.2), |candidate| {
            self.finish(&chart, candidate)
        })?;
        finished.sort_by(|a, b| a.chi2.total_cmp(&b.chi2));
        Ok(finished)
    }

    fn settle(&self, chart: &FreeChart, from: &Candidate, evaluations: usize) -> Option<Candidate> {
        chart
            .descend(&self.views.fine, &from.x, from.ends, effort(evaluations, 0.02, 1e-5))
            .map(Candidate::from)
    }

    /// Least squares to the end, and again from wherever a crossing might hide between points.
    fn finish(&self, chart: &FreeChart, from: &Candidate) -> Option<Candidate> {
        let mut best = self.settle(chart, from, 60)?;
        for end in [0, 1] {
            let rivals = self
                .gaps_near(&best, end)
                .into_iter()
                .filter_map(|time| self.settle_at(chart, &best, end, time));
            best = rivals.fold(best.clone(), Candidate::or_better);
        }

        for _ in 0..2 {
            let before = best.chi2;
            for end in [1, 0] {
                let rivals = self
                    .shifted(chart, &best, end)
                    .into_iter()
                    .filter_map(|start| self.settle(chart, &start, 12));
                best = rivals.fold(best.clone(), Candidate::or_better);
            }
            if best.chi2 > before - 0.5 {
                break;
            }
            best = self.settle(chart, &best, 60)?;
        }
        Some(best)
    }

    /// Each point inside a fold is a wall to least squares. For a crossing that the data do not pin down, these are
    /// the middles of the widest gaps beyond those walls.
    fn gaps_near(&self, from: &Candidate, end: usize) -> Vec<f64> {
        let (time, duration) = (from.x[T_IN + end], from.x[T_IN + 1] - from.x[T_IN]);
        let half = from.x[LN_T_STAR].exp() / from.sines()[end];
        let epochs = self.views.fine.times();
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
        near.sort_by(|a, b| appeal(b).total_cmp(&appeal(a)));
        near.iter().take(GAPS_TRIED).map(|gap| 0.5 * (gap[0] + gap[1])).collect()
    }

    /// With one crossing held at `time` until the rest has followed it, unless that is hopeless.
    fn settle_at(&self, chart: &FreeChart, from: &Candidate, end: usize, time: f64) -> Option<Candidate> {
        let held = self.settle(&chart.holding(T_IN + end, time), from, 7)?;
        self.settle(chart, Some(&held).filter(|held| held.chi2 < 1.5 * from.chi2 + 100.0)?, 25)
    }

    /// The best other times of one crossing: with the source's present size, a smaller one and a larger one.
    fn shifted(&self, chart: &FreeChart, from: &Candidate, end: usize) -> Vec<Candidate> {
        let window = [self.times.entry, self.times.exit][end];
        let (time, half) = (from.x[T_IN + end], from.x[LN_T_STAR].exp() / from.sines()[end]);
        if window.is_open && self.views.fine.times().last().is_some_and(|last| time > *last) {
            return Vec::new();
        }
        let best_at = |size: f64| {
            let near = [-1.5, -0.7, 0.0, 0.7, 1.5].map(|halves| time + halves * half * size.exp().max(1.0));
            let count = if window.width() > 2.0 * half && !window.is_open { 7 } else { 0 };
            let across = (0..count).map(|k| window.earliest + window.width() * (f64::from(k) + 0.5) / 7.0);
            let trial = |moved: f64| {
                let mut x = from.x.clone();
                (x[T_IN + end], x[LN_T_STAR]) = (moved, x[LN_T_STAR] + size);
                Some(Candidate { chi2: chart.chi2(&self.views.fine, &x, &from.ends)?, x, ends: from.ends })
            };
            let others = near.into_iter().chain(across).filter(|moved| size != 0.0 || *moved != time);
            others.filter_map(trial).min_by(|a, b| a.chi2.total_cmp(&b.chi2))
        };
        // Where the data pin the crossing, every other place is far worse and not worth a descent.
        let starts = [0.0, -0.8, 0.8].into_iter().filter_map(best_at);
        starts.filter(|start| start.chi2 < 3.0 * from.chi2 + 1000.0).collect()
    }
}
