//! The worst stretch of a model's residuals, with allowance for what real noise does and no lens could.

use super::{Anomaly, Solutions};
use crate::anomaly::{Departures, Ripple};
use crate::kains::Result;
use crate::model::Model;

/// The excess of chi2 that white noise reaches.
const WHITE_RIPPLE: f64 = 25.0;
/// A stretch that looks like noise counts less by at most this factor, so that a gross one always tells.
const HEAVIEST_TAILS: f64 = 3.0;
/// In days.
const NIGHT: f64 = 0.45;

fn worse(one: Ripple, other: Ripple) -> Ripple {
    if other.excess > one.excess { other } else { one }
}

impl Solutions {
    pub(super) fn departures_from(&self, model: &Model) -> Result<Departures> {
        Ok(Departures::beyond_noise(self.event_in_noise(), model)?)
    }

    /// Within the event. `anomaly` is from when to when a second mass is at work.
    pub(crate) fn ripple_of(&self, departures: &Departures, anomaly: Option<[f64; 2]>) -> Ripple {
        let Some(Anomaly { span, .. }) = &self.anomaly else { return Ripple::NONE };
        let series = departures.series(false);
        let [before, mut worst, after] =
            [f64::MIN..span.start, span.clone(), span.end..f64::MAX].map(|times| series.ripple(&times));
        if let Some([from, to]) = anomaly {
            let (first, last) = (*worst.times.start(), *worst.times.end());
            let discounted = Ripple { excess: worst.excess / HEAVIEST_TAILS, ..worst.clone() };
            if last - first < NIGHT && (last < from || first > to) {
                // No further body could rest on one night.
                let rest =
                    [span.start..first - NIGHT, last + NIGHT..span.end].map(|times| series.ripple(&times));
                worst = rest.into_iter().fold(discounted, worse);
            } else if let Some(others) =
                departures.clone().without(departures.worst_dataset(&worst.times), &worst.times)
            {
                // A lens would show in every dataset.
                worst = worse(discounted, others.series(false).ripple(span));
            }
        }
        let tails = (before.excess.max(after.excess) / WHITE_RIPPLE).clamp(1.0, HEAVIEST_TAILS);
        Ripple { excess: worst.excess / tails, ..worst }
    }
}
