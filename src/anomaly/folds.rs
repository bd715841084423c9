//! Fold crossings, found in the data with no model of the lens.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::align::aligned;
use super::entries::entries;
use super::{CrossingTimes, Window};
use crate::photometry::{Event, Point};
use crate::sorting::SortByValue;

/// How long a source may stay in a caustic, in days, where only one crossing is seen.
pub(crate) const LONGEST_PASSAGE: f64 = 80.0;

/// A feature that looks like a fold crossing.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fold {
    pub is_entry: bool,
    pub window: Window,
    /// What a fold's profile gains in chi2 over a cubic, divided by the reduced chi2 if that is over 1.
    pub score: f64,
}

impl fmt::Display for Fold {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}, score {:.0}", if self.is_entry { "entry" } else { "exit" }, self.window, self.score)
    }
}

impl Fold {
    fn reversed(self) -> Self {
        let Window { time, earliest, latest, .. } = self.window;
        Self {
            is_entry: !self.is_entry,
            window: Window { time: -time, earliest: -latest, latest: -earliest, ..self.window },
            ..self
        }
    }

    /// With its partner unseen, between these times away from it.
    pub(crate) fn alone(&self, nearest: f64, farthest: f64) -> CrossingTimes {
        let own = self.window;
        if self.is_entry {
            CrossingTimes::pair(own, Window::open(own.latest + nearest, own.latest + farthest))
        } else {
            CrossingTimes::pair(Window::open(own.earliest - farthest, own.earliest - nearest), own)
        }
    }
}

/// The likely entries and exits, best first.
pub fn find_folds(event: &Event) -> Vec<Fold> {
    let mut found = Vec::new();
    for curve in aligned(event) {
        let backward: Vec<Point> =
            curve.iter().rev().map(|point| Point { time: -point.time, ..*point }).collect();
        let (entries, exits) = rayon::join(|| entries(&curve), || entries(&backward));
        found.extend(entries.into_iter().chain(exits.into_iter().map(Fold::reversed)));
    }
    found.sort_by_value(|own| -own.score);
    found
}

/// The greatest step up from one point to the next, unless the source has faded well below where that began. It
/// stands in for an entry that a gap or a nearby cusp has robbed of its shape.
pub(crate) fn lasting_rise(event: &Event) -> Option<Fold> {
    let curve = aligned(event).into_iter().next()?;
    let step = |after: &usize| curve[*after].flux - curve[after - 1].flux;
    let after = (1..curve.len()).max_by(|a, b| step(a).total_cmp(&step(b)))?;
    let outside = curve[after.saturating_sub(3)..after].iter().map(|point| point.flux).reduce(f64::min)?;
    let (from, to) = (curve[after - 1], curve[after]);
    let score = (step(&after) / from.error.hypot(to.error)).powi(2);
    let window = Window::around(0.5 * (from.time + to.time), 0.6 * (to.time - from.time).max(1e-3), None);
    (to.flux > from.flux && curve.last()?.flux > 0.5 * outside).then_some(Fold {
        is_entry: true,
        window,
        score,
    })
}

/// Each entry with each later exit, the most plausible first.
pub(crate) fn pairs(folds: &[Fold]) -> Vec<CrossingTimes> {
    // A crossing's peak also passes for a weaker crossing the other way.
    let is_echo = |fold: &Fold| {
        let reach = |own: &Fold| 0.5 * own.window.width() + own.window.half_duration.unwrap_or(0.0);
        folds.iter().any(|other| {
            other.score > fold.score
                && (other.window.time - fold.window.time).abs() < reach(fold) + reach(other)
        })
    };
    let merit = |fold: &Fold| fold.score.ln() - if is_echo(fold) { 2.0 } else { 0.0 };
    let mut ranked = Vec::new();
    for entry in folds.iter().filter(|fold| fold.is_entry) {
        for exit in folds.iter().filter(|fold| !fold.is_entry) {
            let duration = exit.window.time - entry.window.time;
            let halves = entry.window.half_duration.unwrap_or(0.0) + exit.window.half_duration.unwrap_or(0.0);
            if duration < (0.3 * halves).max(1e-3) || duration > 4.0 * LONGEST_PASSAGE {
                continue;
            }
            let is_rival = |fold: &&Fold| {
                *fold != entry
                    && *fold != exit
                    && !is_echo(fold)
                    && fold.score > 0.3 * entry.score.min(exit.score)
            };
            let rivals: Vec<Window> = folds
                .iter()
                .filter(is_rival)
                .filter(|fold| fold.score > 50.0)
                .map(|fold| fold.window)
                .collect();
            let between = rivals
                .iter()
                .filter(|rival| (entry.window.time..exit.window.time).contains(&rival.time))
                .count();
            // Most passages take days, and their crossings a small part of that.
            let oddness =
                0.25 * (duration / 3.0).ln().powi(2) + halves / duration + 0.5 * (halves / 0.5).ln().max(0.0);
            let times = CrossingTimes { entry: entry.window, exit: exit.window, others: rivals };
            ranked.push((merit(entry) + merit(exit) - 0.7 * between as f64 - oddness, times));
        }
    }
    ranked.sort_by_value(|own| -own.0);
    ranked.into_iter().map(|(_, times)| times).collect()
}
