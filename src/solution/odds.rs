//! The odds between solutions whatever their parts, and which of them the data need.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::Solution;
use super::list::leaders_among;
use crate::anomaly::{Bump, Departures, in_own_scatter};
use crate::families::SOFTENING;
use crate::kains::Result;
use crate::model::{Kind, Known, Model, ModelError, Observations};
use crate::photometry::Event;
use crate::prior::ln_sum_exp;
use crate::sorting::SortByValue;
use crate::splitting::InPieces;

/// The widths of a second mass's priors in ln d and ln q: 0.1 to 10, and 1e-6 to 1.
const LENS_RANGES: [f64; 2] = [4.6, 13.8];
/// What a lens must gain in chi2 over a constant star, and each further body over the model without it. Noise that no
/// model foresees earns up to about half of it.
pub(crate) const BODY_GAIN: f64 = 50.0;
/// Ln odds within this leave the answer open. A binary lens is reported unless a model as rich wins by more.
pub(super) const OPEN_ODDS: f64 = 5.0;
/// Groups of the leading kind are listed within this of the best in ln odds.
const LISTED_ODDS: f64 = 20.0;
/// A star is not called constant if a binary lens leaves under this share of its chi2. The odds then take that lens's
/// faults for correlated noise.
const LEFT_OF_A_SIGNAL: f64 = 1.0 / 3.0;

/// Where the data depart from a single lens.
#[derive(Clone, Debug)]
pub(crate) struct Anomaly {
    /// The most significant departure. Noise is measured on runs of its length.
    pub bump: Option<Bump>,
    /// That, and the time in which the source is noticeably magnified.
    pub span: Range<f64>,
}

/// The light curves of a list's leaders at its event's times, since every change of the list weighs them all again.
#[derive(Clone, Debug, Default)]
pub(super) struct Curves(Vec<(Model, Arc<Known>)>);

/// Of the events that a survey alerts on, before their light curves are looked at.
fn share(kind: Kind) -> f64 {
    match kind {
        Kind::SingleLens => 0.5,
        Kind::BinaryLens => 0.4,
        Kind::BinarySource | Kind::NotMicrolensing | Kind::Custom => 0.05,
        Kind::BinaryLensAndSource => 0.04,
    }
}

/// What an evidence lacks of a normalised prior, but for the unit density in t0 and u0 that all share.
fn ln_normalisation(model: &Model) -> f64 {
    let lens = model.lens().map_or(0.0, |_| -(TAU * LENS_RANGES[0] * LENS_RANGES[1]).ln());
    share(model.kind()).ln()
        + lens
        + model.motions().iter().map(|motion| motion.law.burden().ln_odds).sum::<f64>()
}

/// What a model's parts must gain in chi2 over a constant star.
pub(crate) fn burden(model: &Model) -> f64 {
    let bodies = match model.kind() {
        _ if model.is_constant() => 0.0,
        Kind::SingleLens | Kind::Custom => 1.0,
        Kind::BinaryLens | Kind::BinarySource | Kind::NotMicrolensing => 2.0,
        Kind::BinaryLensAndSource => 3.0,
    };
    bodies * BODY_GAIN + model.motions().iter().map(|motion| motion.law.burden().least_gain).sum::<f64>()
}

/// Whether it gains its burden over each lighter one of the `leaders`. Among those that do, the odds decide. One that gets
/// by with a motion that this lacks is another explanation, not a simpler one, so it counts only while its odds are open.
pub(super) fn is_needed(solution: &Solution, leaders: &[&Solution]) -> bool {
    let weight = burden(&solution.model);
    let greatest = leaders.iter().map(|leader| leader.ln_odds).fold(f64::MIN, f64::max);
    let counts = |other: &Solution| {
        other.ln_odds > greatest - OPEN_ODDS
            || other
                .model
                .motions()
                .iter()
                .all(|motion| solution.model.motion_of(motion.law.mover()).is_some())
    };
    let mut lighter = leaders.iter().filter(|other| burden(&other.model) < weight && counts(other));
    lighter.all(|other| solution.loss + weight < other.loss + burden(&other.model))
}

/// Gives the best of each group its loss and its odds. The noise is measured about whichever model fits best.
pub(super) fn weigh(
    event: &Event,
    anomaly: Option<&Anomaly>,
    known: &Curves,
    solutions: &mut [Solution],
) -> Result<Curves> {
    solutions.sort_by_value(|solution| solution.bof.bayes);
    let (data, leaders) = (Observations::new(event), leaders_among(solutions));
    if leaders.len() < 2 {
        return Ok(Curves::default());
    }
    let curve = |Solution { model, .. }: &&Solution| {
        let old = known.0.iter().find(|(other, _)| other == model).map(|(_, curve)| curve.clone());
        Ok((model.clone(), old.map_or_else(|| Known::of(&data, model).map(Arc::new), Ok)?))
    };
    let all = Curves(leaders.par_iter().in_pieces().map(curve).collect::<Result<_, ModelError>>()?);
    let curves = Vec::from_iter(all.0.iter().map(|(_, curve)| &**curve));
    let losses = |data: &Observations| -> Vec<f64> {
        curves.par_iter().in_pieces().map(|curve| data.chi2(*curve).unwrap_or(f64::MAX)).collect()
    };
    let as_given = losses(&data.softened(SOFTENING));
    let best = curves[(0..curves.len()).min_by(|&a, &b| as_given[a].total_cmp(&as_given[b])).unwrap_or(0)];
    let bump = anomaly.and_then(|anomaly| anomaly.bump);
    let redness = bump.map(|bump| Departures::new(event, best).map(|left| left.series(false).redness(&bump)));
    let variance = redness.transpose()?.unwrap_or(1.0).powi(2);
    let losses = losses(&Observations::new(&in_own_scatter(event, best)?).softened(SOFTENING));
    let names = Vec::from_iter(leaders.iter().map(|leader| leader.model.name()));
    solutions.iter_mut().for_each(|solution| solution.loss = 0.0);
    for (name, loss) in names.iter().zip(losses) {
        let Some(leader) = solutions.iter_mut().find(|solution| solution.model.name() == *name) else {
            continue;
        };
        let ln_occam = leader.evidence.ln_z + 0.5 * leader.chi2 + ln_normalisation(&leader.model);
        leader.loss = loss / variance;
        leader.ln_odds = ln_occam - 0.5 * leader.loss;
    }
    Ok(all)
}

/// The group to report, of those that are `needed`, which come likeliest first with their whole odds.
fn chosen<'a>(needed: &[(&'a Solution, f64)], leaders: &[&'a Solution]) -> &'a Solution {
    let (best, ln_odds) = needed[0];
    let is_binary = |solution: &Solution| solution.model.kind() == Kind::BinaryLens;
    let preferred = if best.model.is_constant() {
        leaders.iter().copied().find(|other| is_binary(other) && other.chi2 < LEFT_OF_A_SIGNAL * best.chi2)
    } else {
        let is_near = |(other, odds): &&(&Solution, f64)| is_binary(other) && *odds > ln_odds - OPEN_ODDS;
        needed
            .iter()
            .find(is_near)
            .map(|(other, _)| *other)
            .filter(|_| burden(&best.model) >= 2.0 * BODY_GAIN)
    };
    preferred.unwrap_or(best)
}

/// Of solutions that come best first within each group. It puts those to list first, and gives their number.
pub(super) fn rank(solutions: &mut [Solution]) -> usize {
    let finite = |value: f64| value.max(f64::MIN / 4.0);
    let offset =
        |leader: &Solution| (leader.model.name(), finite(leader.ln_odds) - finite(leader.evidence.ln_z));
    let offsets = Vec::from_iter(leaders_among(solutions).into_iter().map(offset));
    for solution in solutions.iter_mut() {
        let name = solution.model.name();
        let offset = offsets.iter().find(|(group, _)| *group == name).map_or(0.0, |(_, offset)| *offset);
        solution.ln_odds = solution.evidence.ln_z + if offsets.len() > 1 { offset } else { 0.0 };
    }
    solutions.sort_by_value(|solution| -solution.ln_odds);
    let greatest = finite(solutions[0].ln_odds);
    solutions.iter_mut().for_each(|solution| solution.ln_odds -= greatest);

    let leaders = leaders_among(solutions);
    let whole_odds = |leader: &Solution| {
        let name = leader.model.name();
        ln_sum_exp(solutions.iter().filter(|other| other.model.name() == name).map(|other| other.ln_odds))
    };
    let needed = leaders.iter().filter(|leader| is_needed(leader, &leaders));
    let mut needed = Vec::from_iter(needed.map(|leader| (*leader, whole_odds(leader))));
    needed.sort_by_value(|(_, ln_odds)| -ln_odds);
    let best = chosen(&needed, &leaders);
    let is_beside = |(other, ln_odds): &&(&Solution, f64)| {
        other.model.kind() == best.model.kind()
            && other.model.formula().is_none()
            && *ln_odds > whole_odds(best) - LISTED_ODDS
    };
    let mut listed = Vec::from_iter(needed.iter().filter(is_beside).map(|(other, _)| other.model.name()));
    listed.push(best.model.name());
    solutions.sort_by_cached_key(|solution| !listed.contains(&solution.model.name()));
    solutions.partition_point(|solution| listed.contains(&solution.model.name()))
}
