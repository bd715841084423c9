//! The best of each kind of variable star.

use std::f64::consts::TAU;

use super::bins::Bins;
use crate::anomaly::Departures;
use crate::families::{Freedom, SOFTENING};
use crate::lens::Position;
use crate::model::{Flare, Model, Observations, Outbursts, Periodic};
use crate::photometry::Point;
use crate::solution::Solution;
use crate::sorting::SortByValue;

/// A further outburst is sought where a bump has this significance.
const FURTHER_OUTBURST: f64 = 8.0;
/// An outburst is tried with these lengths in days, which its phases share in this way, and starts these shares of its
/// length before a peak.
const OUTBURST_LENGTHS: [f64; 7] = [0.5, 1.5, 4.0, 8.0, 16.0, 32.0, 64.0];
const OUTBURST_PHASES: [f64; 3] = [0.05, 0.4, 0.55];
const OUTBURST_LEADS: [f64; 12] = [0.0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1.0, 1.3];
/// A flare is tried with these rises in days, and with a peak these shares of that after the data's.
const FLARE_RISES: [f64; 6] = [0.01, 0.04, 0.15, 0.6, 2.5, 10.0];
const FLARE_LAGS: [f64; 4] = [-1.0, -0.3, 0.0, 0.3];
/// A period is sought only if a single lens leaves this share of a constant star's chi2 beyond the noise, which must
/// be at least the second number for each point.
const LEFT_FOR_A_PERIOD: [f64; 2] = [0.3, 0.5];
/// It is sought on at most so many points, at this many frequencies for each cycle over their span, and at most so many in all.
const POINTS_FOR_A_PERIOD: usize = 600;
const OVERSAMPLING: f64 = 4.0;
const MOST_FREQUENCIES: f64 = 150_000.0;
/// The strongest peaks of the periodogram, of which all but one are aliases.
const PERIODS_TRIED: usize = 6;

/// The brightest, and then as many more as help.
fn outbursts(bins: &Bins<'_>, single: &Model, peaks: &[f64]) -> Option<Solution> {
    let (mut starts, all_free) = (Vec::new(), &Freedom::default());
    for time in peaks.iter().take(2).chain([&single.trajectory.t0]) {
        for length in OUTBURST_LENGTHS {
            let lengths = OUTBURST_PHASES.map(|share| share * length);
            let star = |lead: f64| Outbursts {
                lengths,
                amplitude: 1.0,
                colour: 0.0,
                starts: vec![time - lead * length],
            };
            starts.extend(OUTBURST_LEADS.map(|lead| star(lead).model()));
        }
    }
    let mut best = bins.best(starts, all_free)?;
    while let Some(star) = Outbursts::of(&best.model).filter(|star| star.starts.len() < Outbursts::MOST) {
        let bumps = Departures::new(bins.event, &best.model).ok()?.series(false).bumps(2);
        let length: f64 = star.lengths.iter().sum();
        let again =
            |time: f64| Outbursts { starts: [&star.starts[..], &[time]].concat(), ..star.clone() }.model();
        let further = bumps.iter().filter(|bump| bump.significance > FURTHER_OUTBURST);
        let starts = further.flat_map(|bump| OUTBURST_LEADS.map(|lead| again(bump.from - lead * length)));
        match bins.best(starts.collect(), all_free) {
            Some(more) if more.evidence.ln_z > best.evidence.ln_z => best = more,
            _ => break,
        }
    }
    Some(best)
}

fn flare(bins: &Bins<'_>, single: &Model, peaks: &[f64]) -> Option<Solution> {
    let times = peaks.iter().take(1).chain([&single.trajectory.t0]);
    let at = |time: f64, rise: f64| {
        FLARE_LAGS.map(|lag| {
            Flare { peak: time + lag * rise, lengths: [rise, rise, 5.0 * rise], slow_share: 0.3, power: 3.0 }
                .model()
        })
    };
    bins.best(
        times.flat_map(|time| FLARE_RISES.map(|rise| at(*time, rise))).flatten().collect(),
        &Freedom::default(),
    )
}

/// The strongest waves in these points, by Schuster's periodogram.
fn waves(points: &[Point]) -> Vec<Periodic> {
    let (first, last) = (points[0].time, points[points.len() - 1].time);
    let (middle, mean) =
        (first.midpoint(last), points.iter().map(|point| point.flux).sum::<f64>() / points.len() as f64);
    let step = (OVERSAMPLING * (last - first).max(1.0)).recip();
    let count = (Periodic::PERIODS[0].recip() / step).min(MOST_FREQUENCIES) as usize;
    let turns = Vec::from_iter(points.iter().map(|point| Position::cis(TAU * step * (point.time - middle))));
    let mut terms = Vec::from_iter(points.iter().map(|point| Position::from(point.flux - mean)));
    let next = |_| terms.iter_mut().zip(&turns).map(|(term, turn)| (*term *= turn, *term).1).sum();
    let sums: Vec<Position> = (0..count).map(next).collect();
    let is_peak = |&at: &usize| sums[at].norm_sqr() > sums[at - 1].norm_sqr().max(sums[at + 1].norm_sqr());
    let mut peaks = Vec::from_iter((1..count.saturating_sub(1)).filter(is_peak));
    peaks.sort_by_value(|&at| -sums[at].norm_sqr());
    let wave = |&at: &usize| {
        let period = (step * (at + 1) as f64).recip();
        Periodic { maximum: middle + period * sums[at].arg() / TAU, period, overtone: [0.0; 2] }
    };
    peaks.iter().take(PERIODS_TRIED).map(wave).collect()
}

/// On all points, since bins would average it away.
fn periodic(bins: &Bins<'_>, single: &Model) -> Option<Solution> {
    let data = Observations::white(bins.event).softened(SOFTENING);
    let count = data.n_points() as f64;
    let [left, whole] = [data.chi2(single).ok()? - count, data.chi2(&Model::constant()).ok()? - count];
    let fullest = &bins.event.datasets.iter().max_by_key(|dataset| dataset.points.len())?.points;
    (left > LEFT_FOR_A_PERIOD[0] * whole && left > LEFT_FOR_A_PERIOD[1] * count).then_some(())?;
    let some = Vec::from_iter(fullest.iter().copied().step_by(fullest.len().div_ceil(POINTS_FOR_A_PERIOD)));
    Bins { data, ..bins.clone() }
        .best(waves(&some).iter().map(Periodic::model).collect(), &Freedom::default())
}

/// `single` is the best single lens, and `peaks` are the data's.
pub(super) fn variables(bins: &Bins<'_>, single: &Model, peaks: &[f64]) -> Vec<Solution> {
    [outbursts(bins, single, peaks), flare(bins, single, peaks), periodic(bins, single)]
        .into_iter()
        .flatten()
        .collect()
}
