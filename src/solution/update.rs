//! From the solutions of an earlier fit to those of an event that has gained points.

use super::{Fitter, Refinement, Solution, Solutions};
use crate::anomaly::CrossingTimes;
use crate::kains::{Result, Settings};
use crate::model::Model;
use crate::photometry::{Dataset, Event, Point};
use crate::tasks::Control;

/// Earlier solutions with less of the evidence are not asked to explain the new points.
const LEAST_SHARE: f64 = 0.005;

/// Where earlier solutions lead, once they have been fitted to the new points too.
#[derive(Clone, Debug)]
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
        if self.awaits_exit() {
            settings.crossings = settings.crossings.exit_after(data.last_time());
        }
        let best = &self.all()[0];
        let fitter = Fitter::new(&data, &settings, &best.model, control)?;
        let mut likely = self.like(&best.model);
        likely.retain(|solution| solution.share >= LEAST_SHARE);
        let engine = fitter.engine(&best.model, &best.freedom, &Refinement::default())?;
        let starts =
            Vec::from_iter(likely.iter().map(|solution| engine.exact.family.slots_of(&solution.model)));
        let refitted =
            engine.each_peak(&starts)?.into_iter().map(|mode| Solution::of_mode(&engine.exact, mode?).ok());

        // Four standard deviations of the new points' chi2, and room for a poorer minimum.
        let added = (data.n_points() - self.event.n_points()) as f64;
        let noise = (self.all()[0].chi2 / self.event.n_points() as f64).max(1.0);
        let allowed = noise * (added + 4.0 * (2.0 * added).sqrt() + 10.0);
        let standing = likely.iter().zip(refitted).filter_map(|(old, new)| {
            let new = new.filter(|new| new.chi2 - old.chi2 < allowed)?;
            Some((old.bof.bayes + new.chi2 - old.chi2, new))
        });
        let is_inside =
            |own: &Solution| own.crossing.is_some_and(|it| it.t_out - it.dt_cc > data.last_time());
        Ok(standing
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .filter(|(_, best)| !self.awaits_exit() || is_inside(best))
            .map(|(_, best)| Continuation { crossings: settings.crossings.clone(), model: best.model }))
    }
}
