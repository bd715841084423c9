//! When an event that is still rising will peak, and how high.

use std::fmt;

use serde::Serialize;

use super::Solutions;
use super::forecast::{PERCENTILES, SLIGHT_CHANCE, leading_dataset};
use crate::fit::weighted_quantiles;
use crate::model::{Kind, Trajectory, utc};
use crate::photometry::{Scale, magnitude_of, printable};

/// The samples of each solution whose peaks are taken.
const PEAKS: usize = 4000;
/// A rise alone cannot tell a bright source that peaks soon from a faint one that peaks late, but a source cannot outshine its
/// baseline by much. A blend may be negative by this share of the baseline, and by more only with the second chance.
const MOST_NEGATIVE: f64 = 0.2;
const BAD_ZERO: f64 = 1e-3;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Peak {
    /// The time of the last point, and the chance that the peak comes later.
    pub now: f64,
    pub ahead: f64,
    /// The 5th, 50th and 95th percentiles.
    pub time: [f64; 3],
    pub time_utc: [String; 3],
    pub magnification: [f64; 3],
    /// The same with the blend, in this dataset, if it has magnitudes and there are chains.
    pub magnitude: Option<[f64; 3]>,
    pub dataset: String,
}

impl Solutions {
    /// Of a single lens whose peak may be yet to come.
    pub fn peak(&self) -> Option<Peak> {
        (self.kind() == Kind::SingleLens).then_some(())?;
        let (now, dataset) =
            (self.event.last_time(), &self.event.datasets[leading_dataset(&self.event, &self.all()[0])]);
        let (mut columns, mut weights) = ([Vec::new(), Vec::new(), Vec::new()], Vec::new());
        for solution in self.all() {
            let draws = solution.draws(PEAKS);
            if draws.column("t0").is_none_or(|all| all.iter().all(|t0| *t0 < now)) {
                continue;
            }
            for (row, model) in solution.models_of(&draws) {
                let Trajectory { t0, t_e, .. } = model.trajectory;
                let Ok(magnification) = model.magnifications_from(&dataset.viewpoint(), &[t0]) else {
                    continue;
                };
                let [source, blend] = ["source", "blend"]
                    .map(|part| draws.value(row, &format!("{part} {}", dataset.name)).unwrap_or(f64::NAN));
                let values = [t0, magnification[0], magnitude_of(source * magnification[0] + blend)];
                columns.iter_mut().zip(values).for_each(|(column, value)| column.push(value));
                let is_too_bright =
                    dataset.scale == Scale::Magnitude && blend < -MOST_NEGATIVE * (source + blend);
                // The Galactic prior counts the events that are under way, and those that peak in a day are fewer by tE.
                let rate = if self.prior().factor.galactic_part().is_some() { t_e.recip() } else { 1.0 };
                weights.push(
                    solution.share / draws.rows.len() as f64
                        * rate
                        * if is_too_bright { BAD_ZERO } else { 1.0 },
                );
            }
        }
        let later: f64 =
            columns[0].iter().zip(&weights).filter(|(t0, _)| **t0 > now).map(|(_, weight)| weight).sum();
        let ahead = Some(later / weights.iter().sum::<f64>()).filter(|ahead| *ahead >= SLIGHT_CHANCE)?;
        let [time, magnification, magnitude] =
            columns.map(|column| weighted_quantiles(&column, &weights, PERCENTILES));
        Some(Peak {
            now,
            ahead: ahead.min(1.0),
            time: time?,
            time_utc: time?.map(|time| utc(time, self.event.coordinates)),
            magnification: magnification?,
            magnitude: magnitude
                .filter(|all| dataset.scale == Scale::Magnitude && all.iter().all(|value| value.is_finite())),
            dataset: dataset.name.clone(),
        })
    }
}

impl fmt::Display for Peak {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { now, time: [early, time, late], magnification: [low, usual, high], .. } = self;
        write!(
            f,
            "The chance is {:.0}% that the event is still rising at {now:.2}. It peaks at {time:.1} ({early:.1} to {late:.1}), which is {}, \
             with a magnification of {usual:.1} ({low:.1} to {high:.1})",
            100.0 * self.ahead,
            self.time_utc[1]
        )?;
        if let Some([bright, usual, faint]) = self.magnitude {
            write!(f, ", or {usual:.1} mag ({bright:.1} to {faint:.1}) in {}", printable(&self.dataset))?;
        }
        f.write_str(". Each interval holds 90%.")
    }
}
