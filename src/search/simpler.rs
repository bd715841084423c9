//! The best static model of each kind that has no second mass.

use super::Darkening;
use super::bins::Bins;
use super::variables::variables;
use crate::anomaly::{Bump, Departures, ln_chance_of_anomaly, peaks_of, rough_single_lens};
use crate::families::{Freedom, SOFTENING};
use crate::kains::{Result, invalid};
use crate::model::{ByBand, Cauchy, Model, Observations, SecondSource, Trajectory};
use crate::photometry::Event;
use crate::prior::Prior;
use crate::solution::{Anomaly, Solution};

/// These models are smooth, so bins serve for all their descents.
const BINS: usize = 300;
/// The bumps of the single lens's residuals that a second source is tried at.
const BUMPS: usize = 4;
/// In days: the widths of a single lens that is tried at a peak, and what its tE has beside that.
const PEAK_WIDTHS: [f64; 3] = [0.3, 3.0, 20.0];
const USUAL_T_E: f64 = 15.0;
/// In days, the time in which a usual source moves by its radius; and the most that it may be of the impact at a start.
const USUAL_SOURCE_TIME: f64 = 0.05;
const SMALL_SOURCE: f64 = 0.2;
/// Larger sources that are tried once a small one has been fitted, in its impact. One over 1 covers the mass.
const LARGE_SOURCES: [f64; 3] = [0.5, 1.1, 2.0];
/// In its radius: where a point is as bright as a disc that is centred on the mass, and as one whose limb touches it.
const EQUAL_IMPACTS: [f64; 2] = [0.5, 0.8];
/// In chi2, what a fit must gain to be more than the same minimum again.
const OTHER_BASIN: f64 = 2.0;
/// Residuals are looked at within so many tE of the peak, where that is at most the second number of days; and within
/// the third number of half widths of the anomaly.
const EVENT_REACH: [f64; 3] = [2.0, 500.0, 4.0];

pub(super) struct Simpler {
    /// The single lens that most points follow, whatever the others do.
    pub host: Model,
    pub departures: Departures,
    /// Of those departures, the likeliest to be an anomaly first.
    pub bumps: Vec<Bump>,
    pub peaks: Vec<f64>,
    /// Fitted to bins. The single lens is the first.
    pub solutions: Vec<Solution>,
}

/// A source that passes the mass at this time and impact, in days.
fn passing(time: f64, impact: f64, t_e: f64) -> Model {
    Model::single(time, impact / t_e, t_e, USUAL_SOURCE_TIME.min(SMALL_SOURCE * impact) / t_e)
}

/// The same peak from a larger source.
fn enlarged(path: &Trajectory) -> [Trajectory; 3] {
    let width = path.u0.abs().max(path.rho);
    LARGE_SOURCES.map(|radii| Trajectory {
        u0: width / radii.max(1.0),
        rho: (radii * width).min(0.4),
        ..*path
    })
}

/// The same peak from a small source.
fn shrunk(path: &Trajectory) -> [Trajectory; 2] {
    let width = path.u0.abs().max(path.rho);
    EQUAL_IMPACTS.map(|share| Trajectory { u0: share * width, rho: SMALL_SOURCE * share * width, ..*path })
}

fn with_larger(small: Solution, large: Option<Solution>) -> Vec<Solution> {
    large.filter(|large| large.evidence.ln_z > small.evidence.ln_z).into_iter().chain([small]).collect()
}

/// The likeliest first. With a large source it keeps the best small one too, which a motion may favour.
fn single_lens(bins: &Bins<'_>, near: &Model, peaks: &[f64]) -> Option<Vec<Solution>> {
    let (Trajectory { t0, u0, t_e, rho, .. }, all_free) = (near.trajectory, &Freedom::default());
    let impact = u0.abs().max(1e-6) * t_e;
    let mut starts = vec![passing(t0, impact, t_e), passing(t0, impact, impact.max(USUAL_T_E))];
    starts.extend(
        peaks.iter().take(2).flat_map(|time| PEAK_WIDTHS.map(|days| passing(*time, days, USUAL_T_E + days))),
    );
    let small = bins.best(starts.into_iter().map(|model| model.darkened(&near.limb)).collect(), all_free)?;
    let paths = enlarged(&small.model.trajectory).into_iter().chain((rho > 0.0).then_some(near.trajectory));
    let large = bins.best(paths.map(|path| near.clone().along(path)).collect(), all_free);
    Some(with_larger(small, large))
}

fn binary_source(
    bins: &Bins<'_>,
    hosts: [&Model; 2],
    bumps: &[Bump],
    peaks: &[f64],
) -> Option<Vec<Solution>> {
    let pair = |first: Model, second: Model, ratio: f64| {
        let (Trajectory { t0, u0, rho, .. }, mut model) = (second.trajectory, first.darkened(&hosts[0].limb));
        let flux_ratio = ByBand::over(bins.event, |_| ratio.clamp(1e-5, 1e5));
        model.second_source = Some(SecondSource { t0, u0, rho, flux_ratio, limb: None });
        model
    };
    let mut starts = Vec::new();
    for host in hosts {
        let Trajectory { t0, u0, t_e, .. } = host.trajectory;
        let (width, at) = (u0.clamp(1e-6, 1.0) * t_e, |time: f64, impact: f64| passing(time, impact, t_e));
        for (bump, share) in
            bumps.iter().filter(|bump| bump.height > 0.0).flat_map(|bump| [(bump, 0.3), (bump, 1.0)])
        {
            let impact = share * bump.half_width();
            starts.push(pair(host.clone(), at(bump.time(), impact), bump.height * (impact / t_e).min(1.0)));
        }
        let nearer = 0.6 * u0.max(1e-6) * t_e;
        starts.extend(
            [-0.5, 0.5].map(|side| pair(at(t0 + side * width, nearer), at(t0 - side * width, nearer), 0.5)),
        );
        if let [one, other, ..] = *peaks {
            let impact = (0.1 * (one - other).abs()).min(width);
            starts.extend([0.15, 0.6].map(|ratio| pair(at(one, impact), at(other, impact), ratio)));
        }
    }
    let (all_free, small) = (&Freedom::default(), bins.best(starts, &Freedom::default())?);
    let either_first =
        |model: &Model| [Some(model.clone()), model.with_sources_swapped()].into_iter().flatten();
    let larger = |model: Model| enlarged(&model.trajectory).map(|path| model.clone().along(path));
    let starts = either_first(&small.model).flat_map(larger).collect();
    let mut all = with_larger(small, bins.best(starts, all_free));
    // A host's source may have been large only to stand in for the second.
    let starts = either_first(&all[0].model)
        .flat_map(|model| shrunk(&model.trajectory).map(|path| model.clone().along(path)));
    let is_better = |other: &Solution| other.chi2 < all[0].chi2 - OTHER_BASIN;
    if let Some(better) = bins.best(starts.collect(), all_free).filter(is_better) {
        all[0] = better;
    }
    let brighter_first = |solution: Solution| {
        let is_fainter = solution.model.get("flux_ratio").is_some_and(|ratio| ratio > 1.0);
        let swapped = solution.model.with_sources_swapped().filter(|_| is_fainter);
        swapped.and_then(|model| bins.best(vec![model], all_free)).unwrap_or(solution)
    };
    Some(all.into_iter().map(brighter_first).collect())
}

impl Simpler {
    /// The single lens is shown to `watch` as soon as it is known.
    pub fn fit(
        event: &Event,
        prior: &Prior,
        limb: &ByBand,
        darkening: Darkening,
        watch: &(dyn Fn(&Model) + Sync),
    ) -> Result<Self> {
        let (rough, peaks) = rayon::join(|| rough_single_lens(event, limb), || peaks_of(event));
        let bins = &Bins::about(event, prior, rough.as_ref().map_err(Clone::clone)?, BINS)?;
        let Some(singles) = single_lens(bins, &rough?, &peaks) else {
            return invalid("no single lens could be fitted");
        };
        let singles = bins.darkened(singles, darkening)?;
        let single = &singles[0];
        watch(&single.model);
        let with_host = || -> Result<_> {
            let blind = Bins { data: bins.data.clone().judged_by(Cauchy { c: SOFTENING }), ..bins.clone() };
            let host = single_lens(&blind, &single.model, &peaks)
                .map_or(single.model.clone(), |all| all[0].model.clone());
            let departures = Departures::new(event, &host)?;
            let bumps = departures
                .series(true)
                .likeliest_bumps(BUMPS, |time| ln_chance_of_anomaly(&host.trajectory, time));
            let two_sources = binary_source(bins, [&host, &single.model], &bumps, &peaks);
            Ok((host, departures, bumps, two_sources.map(|best| bins.darkened(best, darkening)).transpose()?))
        };
        let (with_host, variables) = rayon::join(with_host, || variables(bins, &single.model, &peaks));
        let (host, departures, bumps, two_sources) = with_host?;
        let solutions =
            singles.into_iter().chain(two_sources.into_iter().flatten()).chain(variables).collect();
        Ok(Self { host, departures, bumps, peaks, solutions })
    }

    /// Its solutions and a constant star, beside all points.
    pub fn restated(&self, data: &Observations) -> Result<Vec<Solution>> {
        self.solutions
            .iter()
            .map(|solution| solution.restated(data))
            .chain([Solution::constant(data)])
            .collect()
    }

    pub fn anomaly(&self) -> Anomaly {
        let ([timescales, longest, half_widths], host) = (EVENT_REACH, &self.host.trajectory);
        let (reach, bump) =
            (timescales * host.t_e.min(longest) * host.u0.max(1.0), self.bumps.first().copied());
        let mut span = host.t0 - reach..host.t0 + reach;
        if let Some(bump) = bump {
            let margin = half_widths * bump.half_width();
            span = span.start.min(bump.from - margin)..span.end.max(bump.to + margin);
        }
        Anomaly { bump, span }
    }
}
