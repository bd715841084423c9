//! When a source that has entered a caustic will leave it, and when to look.

use std::fmt;

use rayon::prelude::*;
use serde::Serialize;

use super::{Appointment, Observatory, Solution, Solutions};
use crate::fit::weighted_quantiles;
use crate::kains::{Result, invalid};

use crate::model::{FoldCrossing, Model, Observations, Optics, utc};
use crate::photometry::{Event, Scale, printable};

pub(super) const PERCENTILES: [f64; 3] = [0.05, 0.5, 0.95];

/// The chance that is held back for an exit that no solution foresees, half of it to each side. With half of a passage seen a
/// search misses some basins, and this share makes the interval of simulated events hold as it claims.
const UNFORESEEN: f64 = 0.04;

/// A chance of being inside a caustic is worth a forecast from this on, and is taken for certain within this of 1.
pub(super) const SLIGHT_CHANCE: f64 = 0.05;

/// The models and the times of the predicted band.
const CURVES: usize = 160;
const BAND_TIMES: usize = 240;
/// A source is brightest about this many radii inside a fold.
const FOLD_PEAK: f64 = 0.6;

/// The 5th, 50th and 95th percentiles of the predicted flux at one time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Prediction {
    pub time: f64,
    pub flux: [f64; 3],
    /// What one measurement then would tell about the model, in bits.
    pub information: f64,
}

/// One possible exit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Exit {
    pub t_out: f64,
    pub dt_cc: f64,
    pub weight: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Forecast {
    /// The time of the last point.
    pub now: f64,
    /// The chance that the source is inside a caustic then. The rest holds if it is.
    pub inside: f64,
    /// The 5th, 50th and 95th percentiles.
    pub t_out: [f64; 3],
    pub t_out_utc: [String; 3],
    /// The same of half the exit's duration.
    pub dt_cc: [f64; 3],
    /// The windows in which to watch for the exit, in order of time.
    pub observe: Vec<Appointment>,
    /// The dataset whose flux the band is in.
    pub dataset: String,
    pub band: Vec<Prediction>,
    /// The whole distribution; its weights sum to 1.
    #[serde(skip)]
    pub exits: Vec<Exit>,
}

struct Draw {
    model: Model,
    exit: Exit,
}

/// If the source has yet to leave a caustic at `now`, whichever of its passages that is.
fn exit_ahead(model: &Model, now: f64) -> Option<FoldCrossing> {
    let is_ahead = |own: &FoldCrossing| {
        own.time + if own.is_entry { -own.half_duration } else { own.half_duration } > now
    };
    model.fold_crossings().ok()?.into_iter().find(is_ahead).filter(|own| !own.is_entry)
}

/// Those of a solution's samples that have an exit ahead, with its share of the evidence. Its best fit stands in if it
/// has no samples.
fn draws_of(solution: &Solution, now: f64) -> Vec<Draw> {
    let inside = |(mut model, weight): (Model, f64)| {
        let weight = solution.share * weight;
        let next = exit_ahead(&model, now)?;
        let (t_out, dt_cc) = (next.time, next.half_duration);
        // The caustics are dropped, since thousands of draws are kept.
        model.optics = Optics::Masses(model.lens()?.untraced());
        (weight > 0.0).then_some(Draw { model, exit: Exit { t_out, dt_cc, weight } })
    };
    solution.sampled_models().into_par_iter().filter_map(inside).collect()
}

impl Solutions {
    /// Whether the search was for an exit after the last point.
    pub(super) fn awaits_exit(&self) -> bool {
        let exit = &self.settings.crossings.exit;
        self.kind().has_two_masses() && exit.is_open && exit.latest > self.event.last_time()
    }

    /// Whether an exit may be yet to come: the search was for one, or solutions with a notable share have one.
    pub fn is_in_progress(&self) -> bool {
        let inside = self.all().iter().filter(|own| exit_ahead(&own.model, self.event.last_time()).is_some());
        self.awaits_exit() || inside.map(|own| own.share).sum::<f64>() >= SLIGHT_CHANCE
    }

    /// All solutions' exits that are yet to come, each weighted by its evidence.
    pub fn forecast(&self) -> Result<Forecast> {
        self.forecast_for(&Observatory::default())
    }

    /// The same, with only the times at which an observatory can see the event.
    pub fn forecast_for(&self, observatory: &Observatory) -> Result<Forecast> {
        let now = self.event.last_time();
        let mut draws: Vec<Draw> = self.all().iter().flat_map(|own| draws_of(own, now)).collect();
        let total: f64 = draws.iter().map(|draw| draw.exit.weight).sum();
        if total < 1e-3 {
            return invalid(format!(
                "there is no exit to forecast: by the last point, at {now:.3}, the source had left the caustic"
            ));
        }
        draws.iter_mut().for_each(|draw| draw.exit.weight /= total);
        let exits: Vec<Exit> = draws.iter().map(|draw| draw.exit).collect();
        let weights: Vec<f64> = exits.iter().map(|exit| exit.weight).collect();
        let percentiles = |of: fn(&Exit) -> f64| {
            let values: Vec<f64> = exits.iter().map(of).collect();
            let foreseen = PERCENTILES.map(|share| (share - 0.5 * UNFORESEEN) / (1.0 - UNFORESEEN));
            weighted_quantiles(&values, &weights, foreseen).unwrap_or([now; 3])
        };
        let (t_out, dt_cc) = (percentiles(|exit| exit.t_out), percentiles(|exit| exit.dt_cc));
        let dataset = leading_dataset(&self.event, &self.all()[0]);
        let (band, brightest) = predict(
            &self.event,
            dataset,
            &evenly(&draws),
            now..now + 1.25 * (t_out[2] - now).max(0.0) + 3.0 * dt_cc[2],
        )?;
        let as_utc = |time: f64| utc(time, self.event.coordinates);
        let brightest = (self.event.datasets[dataset].scale == Scale::Magnitude).then_some(brightest);
        let observe = observatory.plan(self.event.coordinates, now, &exits, &band, brightest);
        Ok(Forecast {
            now,
            inside: total.min(1.0),
            t_out,
            t_out_utc: t_out.map(as_utc),
            dt_cc,
            observe,
            dataset: self.event.datasets[dataset].name.clone(),
            band,
            exits,
        })
    }
}

/// The one that measures the source's flux best.
pub(super) fn leading_dataset(event: &Event, best: &Solution) -> usize {
    let precision = |index: &usize| {
        event.datasets[*index]
            .points
            .iter()
            .map(|point| (best.fluxes[*index].source / point.error).powi(2))
            .sum::<f64>()
    };
    (0..event.datasets.len()).max_by(|a, b| precision(a).total_cmp(&precision(b))).unwrap_or(0)
}

/// Draws of equal weight, at even steps of the cumulative weight.
fn evenly(draws: &[Draw]) -> Vec<&Draw> {
    let (mut chosen, mut sum) = (Vec::new(), 0.0);
    for draw in draws {
        sum += draw.exit.weight * CURVES as f64;
        while chosen.len() as f64 + 0.5 < sum {
            chosen.push(draw);
        }
    }
    chosen
}

/// The band, and the flux that the peak of few exits passes.
fn predict(
    event: &Event,
    dataset: usize,
    draws: &[&Draw],
    span: std::ops::Range<f64>,
) -> Result<(Vec<Prediction>, f64)> {
    let times: Vec<f64> = (1..=BAND_TIMES)
        .map(|step| span.start + (span.end - span.start) * step as f64 / BAND_TIMES as f64)
        .collect();
    let (data, own) = (Observations::new(event), &event.datasets[dataset]);
    let curve = |Draw { model, exit }: &&Draw| -> Result<Vec<f64>> {
        let fluxes = data.fit(model)?.fluxes[dataset];
        let times = [&times[..], &[exit.t_out - FOLD_PEAK * exit.dt_cc]].concat();
        Ok(model
            .magnifications_from(&own.viewpoint(), &times)?
            .into_iter()
            .map(|magnification| fluxes.at(magnification))
            .collect())
    };
    let curves: Vec<Vec<f64>> = draws.par_iter().map(curve).collect::<Result<_>>()?;
    let recent = &own.points[own.points.len().saturating_sub(10)..];
    let error = recent.iter().map(|point| point.error).sum::<f64>() / recent.len() as f64;
    let at = |(step, &time): (usize, &f64)| {
        let mut fluxes: Vec<f64> = curves.iter().map(|curve| curve[step]).collect();
        fluxes.sort_by(f64::total_cmp);
        // The mutual information, by how few of the models a measurement of each would leave standing.
        let standing = |flux: &f64| {
            fluxes.iter().map(|other| (-0.25 * ((flux - other) / error).powi(2)).exp()).sum::<f64>()
        };
        let information =
            fluxes.iter().map(|flux| (fluxes.len() as f64 / standing(flux)).log2()).sum::<f64>()
                / fluxes.len() as f64;
        Prediction {
            time,
            flux: PERCENTILES.map(|share| fluxes[(share * fluxes.len() as f64) as usize]),
            information,
        }
    };
    let peak = at((BAND_TIMES, &span.end)).flux[2];
    Ok((times.par_iter().enumerate().map(at).collect(), peak))
}

impl Forecast {
    /// What the forecast rests on, as the start of a sentence.
    pub(crate) fn premise(&self) -> String {
        let inside = format!("source is inside a caustic at {:.3}", self.now);
        if self.inside > 1.0 - SLIGHT_CHANCE {
            format!("The {inside}. This is")
        } else {
            format!("The chance is {:.0}% that the {inside}. If so, this is", 100.0 * self.inside)
        }
    }

    /// A sentence on the windows.
    pub(crate) fn advice(&self) -> String {
        match self.observe.first() {
            None => "From this site the event cannot be seen at night while the exit is likely.".into(),
            Some(Appointment { cadence, .. }) => format!(
                "To catch it, take a point every {:.0} min in each window, until it has been seen. Magnitudes and bits are for {}.",
                cadence.max(1.0),
                printable(&self.dataset)
            ),
        }
    }

    /// The band.
    pub fn to_csv(&self) -> String {
        let row = |own: &Prediction| {
            format!("{},{},{},{},{}\n", own.time, own.flux[0], own.flux[1], own.flux[2], own.information)
        };
        "time,flux_5,flux_50,flux_95,information\n".to_owned()
            + self.band.iter().map(row).collect::<String>().as_str()
    }
}

impl fmt::Display for Forecast {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} its exit:", self.premise())?;
        for ((share, time), utc) in PERCENTILES.iter().zip(self.t_out).zip(&self.t_out_utc) {
            write!(f, "\n  {:2.0}% by {time:.3}  {utc}", 100.0 * share)?;
        }
        let [short, typical, long] = self.dt_cc.map(|half| 48.0 * half);
        write!(f, "\nIt will last {typical:.1} h ({short:.1} to {long:.1}). {}", self.advice())?;
        self.observe.iter().try_for_each(|Appointment { from_utc, until_utc, chance, .. }| {
            write!(f, "\n  {from_utc} to {until_utc}  ({:.0}%)", 100.0 * chance)
        })
    }
}
