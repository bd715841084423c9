//! The odds between solutions whatever their parts, and which of them the data need.

use std::f64::consts::{LN_2, TAU};
use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::Solution;
use super::list::leaders_among;
use super::support::{nights_under, strongest_night};
use crate::anomaly::{Bump, cleaned};
use crate::families::SOFTENING;
use crate::kains::Result;
use crate::model::{Kind, Known, Model, ModelError, Observations};
use crate::noise::Choice;
use crate::photometry::Event;
use crate::prior::ln_sum_exp;
use crate::sorting::SortByValue;
use crate::splitting::InPieces;

/// The widths of each further mass's priors in ln d and ln q: 0.1 to 10, and 1e-6 to 1.
const LENS_RANGES: [f64; 2] = [4.6, 13.8];
/// What a lens must gain in chi2 over a constant star. It is little, since a light curve is fitted for showing an event.
const EVENT_GAIN: f64 = 20.0;
/// What each further body must gain over the model without it. Noise that no model foresees seldom earns more.
pub(crate) const BODY_GAIN: f64 = 50.0;
/// What a third must gain beside that. Its search tries far more shapes, and the residuals of a strong anomaly are seldom pure noise.
const THIRD_BODY_GAIN: f64 = 30.0;
/// Ln odds within this leave the answer open. A binary lens is reported unless a model as rich wins by more.
pub(crate) const OPEN_ODDS: f64 = 5.0;
/// Any one night may be bad in a way that no model foresees, so a body that needs it leaves the answer open.
const ONE_NIGHT_ODDS: f64 = 0.6 * OPEN_ODDS;
/// Groups of the leading kind are listed within this of the best in ln odds.
const LISTED_ODDS: f64 = 20.0;
/// Where the data depart from a single lens.
#[derive(Clone, Debug)]
pub(crate) struct Anomaly {
    /// The most prominent departure.
    pub bump: Option<Bump>,
    /// That, and the time in which the source is noticeably magnified.
    pub span: Range<f64>,
}

/// The light curves of a list's leaders at its event's times, since every change of the list weighs them all again.
#[derive(Clone, Debug, Default)]
pub(super) struct Curves {
    all: Vec<(Model, Arc<Known>)>,
    /// For a list whose errors are as given: its event under the noise about the best of them.
    pub in_noise: Option<(Model, Arc<Event>)>,
}

/// Of the events that a survey alerts on, before their light curves are looked at.
fn share(kind: Kind) -> f64 {
    match kind {
        Kind::SingleLens => 0.5,
        Kind::BinaryLens => 0.4,
        Kind::BinarySource | Kind::NotMicrolensing | Kind::Custom => 0.05,
        Kind::BinaryLensAndSource | Kind::TripleLens => 0.04,
        Kind::TripleLensAndSource => 0.004,
    }
}

/// What an evidence lacks of a normalised prior, but for the unit density in t0 and u0 that all share.
fn ln_normalisation(model: &Model) -> f64 {
    let of_a_mass = -(TAU * LENS_RANGES[0] * LENS_RANGES[1]).ln();
    // Two companions can be had in either order.
    let lens = model.lens().map_or(0.0, |_| of_a_mass) + model.third().map_or(0.0, |_| of_a_mass + LN_2);
    share(model.kind()).ln()
        + lens
        + model.motions().iter().map(|motion| motion.law.burden().ln_odds).sum::<f64>()
}

/// A variable star counts as two, since it can take many shapes.
pub(super) fn bodies(model: &Model) -> u8 {
    match model.kind() {
        _ if model.is_constant() => 0,
        Kind::SingleLens | Kind::Custom => 1,
        Kind::BinaryLens | Kind::BinarySource | Kind::NotMicrolensing => 2,
        Kind::BinaryLensAndSource | Kind::TripleLens => 3,
        Kind::TripleLensAndSource => 4,
    }
}

/// What a model's parts must gain in chi2 over a constant star.
pub(crate) fn burden(model: &Model) -> f64 {
    let of_bodies =
        bodies(model).checked_sub(1).map_or(0.0, |further| EVENT_GAIN + f64::from(further) * BODY_GAIN);
    let of_third = if model.kind().has_third_body() { THIRD_BODY_GAIN } else { 0.0 };
    of_bodies + of_third + model.motions().iter().map(|motion| motion.law.burden().least_gain).sum::<f64>()
}

/// Whether `other` has no motion of a kind that `solution` lacks.
fn moves_less(other: &Solution, solution: &Solution) -> bool {
    other.model.motions().iter().all(|motion| solution.model.motion_of(motion.law.mover()).is_some())
}

/// Whether it gains its burden over each lighter one of the `leaders`. Among those that do, the odds decide. One that gets
/// by with a motion that this lacks is another explanation, not a simpler one, so it counts only while its odds are open.
pub(super) fn is_needed(solution: &Solution, leaders: &[&Solution]) -> bool {
    let weight = burden(&solution.model);
    let greatest = leaders.iter().map(|leader| leader.ln_odds).fold(f64::MIN, f64::max);
    let counts = |other: &Solution| other.ln_odds > greatest - OPEN_ODDS || moves_less(other, solution);
    let mut lighter = leaders.iter().filter(|other| burden(&other.model) < weight && counts(other));
    lighter.all(|other| solution.loss + weight < other.loss + burden(&other.model))
}

/// What it gains over a `lighter` one beyond the difference of their burdens.
fn surplus(solution: &Solution, lighter: &Solution) -> f64 {
    lighter.loss + burden(&lighter.model) - solution.loss - burden(&solution.model)
}

/// A further body has odds by its surplus alone. All with as many bodies lose alike, so the evidence still ranks them.
/// `one_night` is the most that one gains over another on a single night.
fn discount_bodies(leaders: &mut [&mut Solution], one_night: impl Fn([&Solution; 2]) -> f64) {
    for count in std::collections::BTreeSet::from_iter(leaders.iter().map(|leader| bodies(&leader.model))) {
        let likeliest = |counts: Range<u8>| {
            let among = leaders.iter().filter(|leader| counts.contains(&bodies(&leader.model)));
            among.max_by(|a, b| a.ln_odds.total_cmp(&b.ln_odds))
        };
        let Some((best, simpler)) = likeliest(count..count + 1).zip(likeliest(0..count)) else { continue };
        let surplus = surplus(best, simpler).max(0.0);
        let most = if surplus > one_night([best, simpler]) {
            0.5 * surplus
        } else {
            ONE_NIGHT_ODDS.min(0.5 * surplus)
        };
        let excess = (best.ln_odds - simpler.ln_odds - most).max(0.0);
        let richer = leaders.iter_mut().filter(|leader| bodies(&leader.model) >= count);
        richer.for_each(|leader| leader.ln_odds -= excess);
    }
}

/// A gain short of the burden may be noise that no model foresees, so it never gives odds over the lighter model.
fn discount(leaders: &mut [&mut Solution]) {
    leaders.sort_by_value(|leader| burden(&leader.model));
    for place in 0..leaders.len() {
        let ([lighter @ .., leader], _) = leaders.split_at_mut(place + 1) else { continue };
        for other in lighter.iter().filter(|other| burden(&other.model) < burden(&leader.model)) {
            let surplus = surplus(leader, other);
            if surplus <= 0.0 && moves_less(other, leader) {
                leader.ln_odds = leader.ln_odds.min(other.ln_odds + 0.5 * surplus);
            }
        }
    }
}

/// A mode whose motions do nothing is the static one again. It must not head its group in place of one, nearly as likely,
/// that gains by them.
pub(super) fn drop_idle_motions(solutions: &mut Vec<Solution>) {
    let is_stale = |solution: &Solution| {
        let (name, motions) = (solution.model.name(), solution.model.motions());
        let Some(least_gain) = motions.iter().map(|motion| motion.law.burden().least_gain).reduce(f64::min)
        else {
            return false;
        };
        let is_as_good = |other: &Solution| {
            other.model.is_static()
                && other.model.kind() == solution.model.kind()
                && other.chi2 < solution.chi2 + 0.5 * least_gain
        };
        let gains = |other: &Solution| {
            other.chi2 < solution.chi2 - least_gain
                && other.evidence.ln_z > solution.evidence.ln_z - OPEN_ODDS
                && other.model.name() == name
        };
        solutions.iter().any(is_as_good) && solutions.iter().any(gains)
    };
    let mut stale = Vec::from_iter(solutions.iter().map(is_stale)).into_iter();
    solutions.retain(|_| stale.next() == Some(false));
}

/// Gives the best of each group its loss and its odds. Unless the event `has_its_noise`, that is fitted about the best.
pub(super) fn weigh(
    event: &Event,
    has_its_noise: bool,
    known: &Curves,
    solutions: &mut [Solution],
) -> Result<Curves> {
    solutions.sort_by_value(|solution| solution.bof.bayes);
    let (data, leaders) = (Observations::new(event), leaders_among(solutions));
    if leaders.len() < 2 {
        return Ok(Curves::default());
    }
    let curve = |Solution { model, .. }: &&Solution| {
        let old = known.all.iter().find(|(other, _)| other == model).map(|(_, curve)| curve.clone());
        Ok((model.clone(), old.map_or_else(|| Known::of(&data, model).map(Arc::new), Ok)?))
    };
    let all: Vec<_> = leaders.par_iter().in_pieces().map(curve).collect::<Result<_, ModelError>>()?;
    let about_the_best = || -> Result<_> {
        let softened = data.clone().softened(SOFTENING);
        let misfits = all.iter().map(|(model, curve)| (softened.chi2(&**curve).unwrap_or(f64::MAX), model));
        let best = misfits.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(&all[0].0, |(_, model)| model);
        let old = known.in_noise.clone().filter(|(model, _)| model == best);
        old.map_or_else(|| Ok((best.clone(), Arc::new(cleaned(event, best, &Choice::default())?.event))), Ok)
    };
    let in_noise = (!has_its_noise).then(about_the_best).transpose()?;
    let (event, data) =
        in_noise.as_ref().map_or((event, data), |(_, event)| (event, Observations::new(event)));
    let nights: Vec<_> =
        all.par_iter().in_pieces().map(|(_, curve)| nights_under(event, &data, &**curve).ok()).collect();
    let losses = nights
        .iter()
        .map(|nights| nights.as_ref().map_or(f64::MAX, |nights| nights.iter().map(|night| night.loss).sum()));
    let one_night = |pair: [&Solution; 2]| {
        let nights_of = |solution: &Solution| {
            nights[all.iter().position(|(model, _)| *model == solution.model)?].as_deref()
        };
        let both = nights_of(pair[0]).zip(nights_of(pair[1]));
        both.and_then(|both| strongest_night(event, &pair[0].noise, both.into()))
            .map_or(0.0, |(gain, _)| gain)
    };
    solutions.iter_mut().for_each(|solution| solution.loss = 0.0);
    let mut names = std::collections::HashSet::new();
    let mut leaders =
        Vec::from_iter(solutions.iter_mut().filter(|solution| names.insert(solution.model.name())));
    for (leader, loss) in leaders.iter_mut().zip(losses) {
        let ln_occam = leader.evidence.ln_z + 0.5 * leader.chi2 + ln_normalisation(&leader.model);
        (leader.loss, leader.ln_odds) = (loss, ln_occam - 0.5 * loss);
    }
    discount(&mut leaders);
    discount_bodies(&mut leaders, one_night);
    Ok(Curves { all, in_noise })
}

/// The group to report, of those that are `needed`, which come likeliest first with their whole odds. While the answer is
/// open, it is a binary lens before any other two bodies, and a single lens before those.
fn chosen<'a>(needed: &[(&'a Solution, f64)]) -> &'a Solution {
    let (best, ln_odds) = needed[0];
    let near = |kind: &Kind| {
        needed.iter().find(|(other, odds)| other.model.kind() == *kind && *odds > ln_odds - OPEN_ODDS)
    };
    let commoner = [Kind::BinaryLens, Kind::SingleLens].iter().find_map(near);
    commoner.filter(|_| bodies(&best.model) > 1).map_or(best, |(other, _)| other)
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
    let best = chosen(&needed);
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
