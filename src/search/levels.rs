//! What a contest is told of an event: its clues, and its data at each level of detail.

use super::simpler::Simpler;
use crate::anomaly::{Binning, Bump, in_own_scatter};
use crate::families::SOFTENING;
use crate::kains::Result;
use crate::model::{Cauchy, Kind, Model, Observations, Trajectory};
use crate::photometry::Event;
use crate::seeds::{Clues, Host};

/// The bins of the coarse and the fine data.
const COARSE_BINS: usize = 130;
const FINE_BINS: usize = 420;

/// The coarse data's errors have a floor of this share of the anomaly's height, but at most the second of the flux.
const FLOOR_SHARE: f64 = 0.04;
const GREATEST_FLOOR: f64 = 0.025;

/// The fine data's floor, as a share of that.
const FINE_FLOOR_SHARE: f64 = 0.1;

/// The peaks that templates are matched to, and the bumps that count as anomalies beside the worst.
const MOST_PEAKS: usize = 4;
const NOTABLE_BUMP: f64 = 4.5;
/// A source's radius shows in a single lens's peak from this share of u0 on.
const SEEN_SIZE: f64 = 0.4;

/// A source well inside its own impact has the size that the prior gave it, which is no clue.
fn without_unseen_size(path: Trajectory) -> Trajectory {
    Trajectory { rho: if path.rho > SEEN_SIZE * path.u0.abs() { path.rho } else { 0.0 }, ..path }
}

pub(super) fn clues(simpler: &Simpler) -> Clues {
    let (host, bumps) = (&simpler.host.trajectory, &simpler.bumps);
    let notable =
        || bumps.iter().enumerate().filter(|(rank, own)| *rank == 0 || own.significance.abs() > NOTABLE_BUMP);
    let mut hosts: Vec<Host> =
        notable().map(|(_, own)| Host { lens: without_unseen_size(*host), anomaly: *own }).collect();
    // The single lens may have settled on the anomaly, or between the two. Two sources tell them apart.
    let two_sources = simpler.solutions.iter().find(|solution| solution.model.kind() == Kind::BinarySource);
    if let Some([first, second]) = two_sources.map(|solution| solution.model.sources()).as_deref() {
        let pair = [first, second].map(|source| without_unseen_size(source.trajectory));
        let is_first_broader = pair[0].u0 > pair[1].u0;
        for [lens, other] in
            [pair, [pair[1], pair[0]]].into_iter().cycle().skip(usize::from(is_first_broader)).take(2)
        {
            let width = other.u0.max(other.rho).min(0.5) * other.t_e;
            let anomaly = Bump {
                significance: NOTABLE_BUMP,
                prominence: NOTABLE_BUMP,
                from: other.t0 - width,
                to: other.t0 + width,
                height: 1.0,
            };
            hosts.insert(1.min(hosts.len()), Host { lens, anomaly });
        }
    }
    let mut peaks: Vec<f64> = simpler.peaks.iter().copied().take(MOST_PEAKS).collect();
    for (_, bump) in notable().filter(|(_, own)| own.height > 0.0) {
        if peaks.len() <= MOST_PEAKS && peaks.iter().all(|time| !(bump.from..bump.to).contains(time)) {
            peaks.push(bump.time());
        }
    }
    Clues { origin: bumps.first().map_or(host.t0, Bump::time), hosts, peaks }
}

/// On the errors of coarse data, for a search of what explains an `anomaly` of a model.
pub(super) fn floor_for(model: &Model, anomaly: &Bump) -> Result<f64> {
    let (excess, height) = (model.magnifications(&[anomaly.time()])?[0] - 1.0, anomaly.height.abs());
    Ok((FLOOR_SHARE * height / (excess + height)).min(GREATEST_FLOOR))
}

/// An event as the rounds of a contest see it.
pub(super) struct Levels {
    pub coarse: Observations,
    /// The same under a loss that lets no point go. Of a sparse anomaly, one may be all that there is of a fold.
    pub strict: Observations,
    pub fine: Observations,
    pub full: Observations,
    /// With each dataset's errors scaled to its scatter, as the full data have them.
    pub event: Event,
    /// On the coarse data's errors, as a share of the flux above the baseline.
    pub floor: f64,
    /// In place of an event with many points.
    pub for_folds: Option<Event>,
}

impl Levels {
    pub fn new(event: &Event, Simpler { host, departures, .. }: &Simpler, anomaly: &Bump) -> Result<Self> {
        let floor = floor_for(host, anomaly)?;
        let binned = |count: usize, floor: f64| {
            departures.binned(host, host.trajectory.t0, Some(anomaly), Binning { count, floor })
        };
        let fine = binned(FINE_BINS, FINE_FLOOR_SHARE * floor)?;
        let coarse = Observations::new(&binned(COARSE_BINS, floor)?);
        let event = in_own_scatter(event, host)?;
        Ok(Self {
            strict: coarse.clone().softened(SOFTENING),
            coarse: coarse.judged_by(Cauchy { c: SOFTENING }),
            fine: Observations::new(&fine).softened(SOFTENING),
            full: Observations::new(&event).softened(SOFTENING),
            floor,
            for_folds: (event.n_points() > 2 * FINE_BINS).then_some(fine),
            event,
        })
    }
}
