//! An event in a given number of bins, which go where the data depart from a model and where that model changes.

use std::ops::Range;

use super::departures::{DatasetDepartures, Departure, Sums};
use super::{Bump, Departures};
use crate::fit::Result;
use crate::model::Model;
use crate::photometry::{Dataset, Event, Point, Scale};

/// The share of the bins that departures may take, and the least that a cut must gain in chi2: more than noise does.
const DEPARTURES_SHARE: f64 = 0.65;
const DEPARTURE_GAIN: f64 = 13.0;

/// The model itself has no noise.
const MODEL_GAIN: f64 = 0.5;

/// Cuts to either side of a bump, in its half widths, which keep the shape of one too weak to earn them.
const CUTS_ABOUT_A_BUMP: [f64; 7] = [0.15, 0.45, 0.75, 1.1, 1.6, 2.5, 4.0];

struct Bin {
    dataset: usize,
    run: Range<usize>,
}

#[derive(Clone, Copy)]
pub(crate) struct Binning {
    pub count: usize,
    /// An error on each bin, as a share of its flux above the baseline.
    pub floor: f64,
}

/// Cuts the bin whose values differ most between its two parts, until there are `count` or none gains enough.
fn divide(bins: &mut Vec<Bin>, values: &[Sums], count: usize, least_gain: f64) {
    let best_cut = |Bin { dataset, run }: &Bin| {
        let sums = &values[*dataset];
        let gain = |cut: usize| {
            let (left, right) = (run.start..cut, cut..run.end);
            (sums.mean(&left) - sums.mean(&right)).powi(2)
                / (1.0 / sums.weight(&left) + 1.0 / sums.weight(&right))
        };
        (run.start + 1..run.end)
            .map(|cut| (gain(cut), cut))
            .fold((0.0, 0), |a, b| if b.0 > a.0 { b } else { a })
    };
    let mut cuts: Vec<(f64, usize)> = bins.iter().map(best_cut).collect();
    while bins.len() < count
        && let Some(index) = (0..bins.len()).max_by(|&a, &b| cuts[a].0.total_cmp(&cuts[b].0))
        && cuts[index].0 > least_gain
    {
        let (cut, bin) = (cuts[index].1, &mut bins[index]);
        let right = Bin { dataset: bin.dataset, run: cut..std::mem::replace(&mut bin.run.end, cut) };
        cuts[index] = best_cut(bin);
        cuts.push(best_cut(&right));
        bins.push(right);
    }
}

impl Departures {
    /// Each bin's flux is that of `model`, which these are departures from, at its mean time, plus its mean departure.
    /// So a bin may be long wherever the light curve bends as the model does. None spans the model's `peak`.
    pub fn binned(
        &self,
        model: &Model,
        peak: f64,
        bump: Option<&Bump>,
        Binning { count, floor }: Binning,
    ) -> Result<Event> {
        let about =
            |own: &Bump| CUTS_ABOUT_A_BUMP.map(|at| [-at, at].map(|at| own.time() + at * own.half_width()));
        let edges: Vec<f64> = bump.into_iter().flat_map(about).flatten().chain([peak]).collect();
        let mut bins = Vec::new();
        for (dataset, DatasetDepartures { points, .. }) in self.0.iter().enumerate() {
            let cuts = edges.iter().map(|edge| points.partition_point(|own| own.time < *edge));
            let cuts = Vec::from_iter(std::collections::BTreeSet::from_iter(cuts.chain([0, points.len()])));
            bins.extend(cuts.windows(2).map(|pair| Bin { dataset, run: pair[0]..pair[1] }));
        }
        let sums = |value: fn(&Departure) -> f64, floor: f64| -> Vec<Sums> {
            let of = |own: &Departure| [value(own), own.error.hypot(floor * (own.excess + own.miss))];
            self.0.iter().map(|set| Sums::new(set.points.iter().map(of))).collect()
        };
        let (given, free) = (bins.len(), count.saturating_sub(bins.len()).max(count / 2));
        let for_departures = given + (DEPARTURES_SHARE * free as f64) as usize;
        divide(&mut bins, &sums(|own| own.miss, floor), for_departures, DEPARTURE_GAIN);
        divide(&mut bins, &sums(|own| own.excess, floor), given + free, MODEL_GAIN);
        bins.sort_unstable_by_key(|bin| bin.run.start);

        let (times, misses) = (sums(|own| own.time, 0.0), sums(|own| own.miss, 0.0));
        let mut datasets = Vec::new();
        for (index, DatasetDepartures { fluxes, dataset, points: members }) in self.0.iter().enumerate() {
            let runs = || bins.iter().filter(|bin| bin.dataset == index).map(|bin| &bin.run);
            let epochs: Vec<f64> = runs().map(|run| times[index].mean(run)).collect();
            let point = |((run, &time), magnification): ((&Range<usize>, &f64), f64)| {
                let excess = fluxes.source * (magnification - 1.0) + misses[index].mean(run);
                Point::new(time, excess, misses[index].weight(run).sqrt().recip().hypot(floor * excess))
            };
            let points = runs()
                .zip(&epochs)
                .zip(model.magnifications_from(&dataset.viewpoint(), &epochs)?)
                .map(point)
                .collect();
            let members = members.iter().map(|member| [member.time, member.error.powi(-2)]);
            let means = dataset.with_means(points, &Vec::from_iter(runs().cloned()), members);
            datasets.push(Dataset { scale: Scale::Flux, ..means });
        }
        Ok(Event::new("", datasets))
    }
}
