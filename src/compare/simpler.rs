//! The best of each family that is no binary lens.

use rayon::prelude::*;

use super::Kind;
use crate::anomaly::{Binning, Bump, Departures, peaks_of, rough_single_lens};
use crate::families::{BinarySource, Curve, Outbursts, Shape, Single, SingleWithParallax};
use crate::fit::{Engine, Mode, View};
use crate::kains::{Result, invalid};
use crate::model::{Cauchy, GeocentricFrame, Observations, SingleLens};
use crate::photometry::Event;
use crate::sorting::SortByValue;
use crate::splitting::InPieces;

/// These families are smooth, so bins serve for all their descents.
const BINNING: Binning = Binning { count: 300, floor: 0.0 };
const SOFTENING: f64 = 3.0;

/// The bumps of the single lens's residuals that a second source is tried at, and the starts of a family that descend.
const BUMPS: usize = 4;
const DESCENTS: usize = 6;

/// A further outburst is sought where a bump has this significance.
const FURTHER_OUTBURST: f64 = 8.0;

pub(super) struct Contender {
    pub kind: Kind,
    pub name: &'static str,
    shape: Box<dyn Shape>,
    pub mode: Mode,
}

impl Contender {
    pub fn slots(&self) -> &[f64] {
        &self.mode.peak.at.slots
    }

    pub fn curve(&self) -> Curve<'_> {
        Curve { shape: &*self.shape, slots: self.slots().to_vec() }
    }
}

/// From the best few of the starts.
fn contender(
    (kind, name): (Kind, &'static str),
    shape: Box<dyn Shape>,
    data: &Observations,
    starts: Vec<Vec<f64>>,
) -> Option<Contender> {
    let scored = |slots: Vec<f64>| {
        (data.chi2(&Curve { shape: &*shape, slots: slots.clone() }).unwrap_or(f64::MAX), slots)
    };
    let mut starts: Vec<(f64, Vec<f64>)> = starts.into_par_iter().in_pieces().map(scored).collect();
    starts.sort_by_value(|own| own.0);
    let starts = Vec::from_iter(starts.into_iter().take(DESCENTS).map(|(_, slots)| slots));
    let view = View { family: &*shape, data };
    let mode = Engine::new(view.clone(), view).modes(&starts).ok()?.swap_remove(0);
    Some(Contender { kind, name, shape, mode })
}

fn likeliest(all: impl IntoIterator<Item = Option<Contender>>) -> Option<Contender> {
    all.into_iter()
        .flatten()
        .reduce(|best, own| if own.mode.peak.ln_z > best.mode.peak.ln_z { own } else { best })
}

pub(super) struct Simpler {
    /// The single lens that most points follow, whatever the others do.
    pub host: SingleLens,
    /// The best one without parallax.
    pub still: SingleLens,
    pub departures: Departures,
    /// Of those departures, the most significant first.
    pub bumps: Vec<Bump>,
    pub peaks: Vec<f64>,
    /// The single lens is the first.
    pub contenders: Vec<Contender>,
}

/// The best single lens without parallax, which the other families start from.
pub(super) struct Still {
    pub lens: SingleLens,
    contender: Contender,
    bins: Observations,
    peaks: Vec<f64>,
}

impl Still {
    pub fn fit(event: &Event) -> Result<Self> {
        let (first, peaks) = rayon::join(|| rough_single_lens(event), || peaks_of(event));
        let first = &first?;
        let departures = Departures::new(event, first)?;
        let worst = departures.series(false).bumps(1);
        let bins = Observations::new(&departures.binned(first, first.t0, worst.first(), BINNING)?);
        let Some(contender) = single_lens(&bins.clone().softened(SOFTENING), first, &peaks) else {
            return invalid("no single lens could be fitted");
        };
        Ok(Self { lens: Single::lens(contender.slots()), contender, bins, peaks })
    }
}

impl Simpler {
    pub fn fit(event: &Event) -> Result<Self> {
        Self::beyond(event, Still::fit(event)?)
    }

    pub fn beyond(
        event: &Event,
        Still { lens: plain, contender: single, bins, peaks }: Still,
    ) -> Result<Self> {
        let (data, blind) = (bins.clone().softened(SOFTENING), bins.judged_by(Cauchy { c: SOFTENING }));
        let with_host = || -> Result<_> {
            let host = single_lens(&blind, &plain, &peaks).map_or(plain, |own| Single::lens(own.slots()));
            let departures = Departures::new(event, &host)?;
            let bumps = departures.series(true).bumps(BUMPS);
            Ok((host, departures, binary_source(&data, &[host, plain], &bumps, &peaks), bumps))
        };
        let moving = || {
            [1.0, -1.0].par_iter().map(|&side| with_parallax(event, &data, &plain, side)).collect::<Vec<_>>()
        };
        let (with_host, (moving, outbursts)) =
            rayon::join(with_host, || rayon::join(moving, || outbursts(event, &data, &plain, &peaks)));
        let (host, departures, two_sources, bumps) = with_host?;
        let contenders = [likeliest([Some(single)].into_iter().chain(moving)), two_sources, outbursts];
        Ok(Self {
            host,
            still: plain,
            departures,
            bumps,
            peaks,
            contenders: contenders.into_iter().flatten().collect(),
        })
    }

    pub fn of_kind(&self, kind: Kind) -> Option<&Contender> {
        self.contenders.iter().find(|own| own.kind == kind)
    }
}

fn single_lens(data: &Observations, near: &SingleLens, peaks: &[f64]) -> Option<Contender> {
    let own = Single::slots_of(near);
    let at = |time: f64| [0.3, 3.0, 20.0].map(|width: f64| vec![time, width.ln(), (15.0 + width).ln()]);
    let mut starts = vec![own[..3].to_vec(), vec![own[0], own[1], own[1].max(3.0)]];
    starts.extend(peaks.iter().take(2).flat_map(|time| at(*time)));
    let point = contender((Kind::SingleLens, "single lens"), Box::new(Single), data, starts)?;
    let sized = |ln_ratio: f64| {
        let own = point.slots();
        vec![own[0], own[1] - ln_ratio.max(0.0), own[2], (own[1] + ln_ratio).min(own[2] - 1.0)]
    };
    let starts = [-0.7, 0.1, 0.7].map(sized).into_iter().chain((own.len() > 3).then_some(own)).collect();
    let finite =
        contender((Kind::SingleLens, "single lens with a finite source"), Box::new(Single), data, starts);
    // A source too small to matter is the same model, and has nearly the same evidence.
    let finite = finite.filter(|own| own.mode.peak.at.chi2 < point.mode.peak.at.chi2 - SOFTENING.powi(2));
    likeliest([Some(point), finite])
}

fn with_parallax(event: &Event, data: &Observations, still: &SingleLens, side: f64) -> Option<Contender> {
    let shape = SingleWithParallax {
        frame: GeocentricFrame::new(event.coordinates?, still.t0),
        t_ref: still.t0,
        side,
    };
    let starts = [-0.4, 0.0, 0.4].map(|north| [vec![north, 0.0], Single::slots_of(still)].concat());
    let moving =
        contender((Kind::SingleLens, "single lens with parallax"), Box::new(shape), data, starts.into())?;
    (moving.mode.peak.at.chi2 < data.chi2(still).ok()? - SOFTENING.powi(2)).then_some(moving)
}

fn binary_source(
    data: &Observations,
    hosts: &[SingleLens],
    bumps: &[Bump],
    peaks: &[f64],
) -> Option<Contender> {
    const NAME: (Kind, &str) = (Kind::BinarySource, "binary source");
    let mut starts = Vec::new();
    for host in hosts {
        let (first, width) = (Single::slots_of(host), host.u0.min(1.0) * host.t_e);
        for (bump, share) in
            bumps.iter().filter(|own| own.height > 0.0).flat_map(|own| [(own, 0.3), (own, 1.0)])
        {
            let width = share * bump.half_width();
            let ratio = bump.height * (width / host.t_e).min(1.0);
            starts.push([&first[..3], &[ratio.ln(), bump.time(), width.ln()]].concat());
        }
        for side in [-0.5, 0.5] {
            starts.push(vec![
                host.t0 + side * width,
                first[1] - 0.5,
                first[2],
                -0.7,
                host.t0 - side * width,
                first[1] - 0.5,
            ]);
        }
        if let [one, other, ..] = *peaks {
            let near = (0.1 * (one - other).abs()).min(width).ln();
            starts.extend([-2.0, -0.5].map(|ratio| vec![one, near, first[2], ratio, other, near]));
        }
    }
    let point = contender(NAME, Box::new(BinarySource), data, starts)?;
    let mut sized = [point.slots(), &[(point.slots()[5] + 0.5).min(point.slots()[2] - 2.5)]].concat();
    sized[5] -= 0.5;
    let finite = contender(NAME, Box::new(BinarySource), data, vec![sized]);
    likeliest([Some(point), finite])
}

/// The brightest, and then as many more as help.
fn outbursts(event: &Event, data: &Observations, single: &SingleLens, peaks: &[f64]) -> Option<Contender> {
    const NAME: (Kind, &str) = (Kind::NotMicrolensing, "outbursts");
    const LEADS: [f64; 12] = [0.0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1.0, 1.3];
    let mut starts = Vec::new();
    for time in peaks.iter().take(2).chain([&single.t0]) {
        for length in [0.5, 1.5, 4.0, 8.0, 16.0, 32.0, 64.0] {
            let shape = [0.05, 0.4, 0.55].map(|share: f64| (share * length).ln());
            starts.extend(LEADS.map(|lead| [&shape[..], &[1.0, time - lead * length]].concat()));
        }
    }
    let mut best = contender(NAME, Box::new(Outbursts), data, starts)?;
    while best.slots().len() < Outbursts::SHAPE + Outbursts::MOST {
        let bumps = Departures::new(event, &best.curve()).ok()?.series(false).bumps(2);
        let length: f64 = best.slots()[..3].iter().map(|own| own.exp()).sum();
        let further = bumps.iter().filter(|own| own.significance > FURTHER_OUTBURST);
        let starts =
            further.flat_map(|own| LEADS.map(|lead| [best.slots(), &[own.from - lead * length]].concat()));
        match contender(NAME, Box::new(Outbursts), data, starts.collect()) {
            Some(more) if more.mode.peak.ln_z > best.mode.peak.ln_z => best = more,
            _ => break,
        }
    }
    Some(best)
}
