//! A first answer for any event: the simpler families, and then every way to start a binary lens.

use std::collections::VecDeque;

use super::perseverance::{foreseen, is_settled, is_sparse, wants_another};
use super::rivals::CONSTANT;
use super::simpler::{Simpler, Still};
use super::{Kind, Rival, Scout, Scouting, Verdict};
use crate::anomaly::{
    Binning, Bump, CrossingTimes, Departures, SingleFit, check_size, dismissed, find_folds, in_own_scatter,
};
use crate::families::{Binary, BinarySource, Outbursts};
use crate::fit::View;
use crate::kains::{Result, invalid};
use crate::model::{Cauchy, LightCurve, Model, Observations};
use crate::photometry::Event;
use crate::prior::Prior;
use crate::seeds::{Clues, Contest, Host, SOFTENING, STRONG_FOLD, USUAL_PASSAGE, least};
use crate::tasks::{Control, fingerprint};

const BREADTHS: std::ops::RangeInclusive<f64> = 0.01..=100.0;

/// No binary lens is sought unless the single lens leaves a bump this significant.
const LEAST_ANOMALY: f64 = 5.5;

/// Nor if outbursts repeat, and leave no bump of over this share of the single lens's.
const OUTBURSTS_LEAVE: f64 = 0.2;

/// Outbursts can be mistaken for folds. They count as such only if they leave under this share of the chi2 that a
/// constant star has beyond the noise. Simulated dwarf novae leave up to 2%.
const OUTBURSTS_MISFIT: f64 = 0.03;

/// The bins of the coarse and the fine data.
const COARSE_BINS: usize = 130;
const FINE_BINS: usize = 420;

/// The coarse data's errors have a floor of this share of the anomaly's height, but at most the second of the flux.
const FLOOR_SHARE: f64 = 0.04;
const GREATEST_FLOOR: f64 = 0.025;

/// The fine data's floor and the coarse data's tolerance, as shares of that.
const FINE_FLOOR_SHARE: f64 = 0.1;
const TOLERANCE_SHARE: f64 = 0.4;

/// The peaks that templates are matched to, and the bumps that count as anomalies beside the worst.
const MOST_PEAKS: usize = 4;
const NOTABLE_BUMP: f64 = 4.5;

/// The pairs of folds that are tried if no other start has given a good fit.
const FOLD_PAIRS: f64 = 2.0;

/// A model within this of the best in chi2 may supply the crossings.
const SAME_FIT: f64 = 8.0;

/// A model on the way to a first answer.
pub(crate) enum Glimpse<'a> {
    Single(&'a SingleFit),
    Binary(&'a Model),
}

/// The event without any binary lens.
struct FirstLook {
    single: SingleFit,
    simpler: Simpler,
    verdict: Verdict,
}

impl FirstLook {
    fn at(event: &Event, watch: &(dyn Fn(Glimpse<'_>) + Sync)) -> Result<Self> {
        let still @ Still { lens, .. } = Still::fit(event)?;
        let single = || SingleFit::near(event, lens).inspect(|own| watch(Glimpse::Single(own)));
        let others = || -> Result<_> {
            let simpler = Simpler::beyond(event, still)?;
            Ok((Verdict::among(event, &simpler, None)?, simpler))
        };
        let (single, others) = rayon::join(single, others);
        let (verdict, simpler) = others?;
        Ok(Self { single: single?, simpler, verdict })
    }
}

fn clues(simpler: &Simpler) -> Clues {
    let Simpler { host, bumps, .. } = simpler;
    let notable =
        || bumps.iter().enumerate().filter(|(rank, own)| *rank == 0 || own.significance.abs() > NOTABLE_BUMP);
    let mut hosts: Vec<Host> = notable().map(|(_, own)| Host { lens: *host, anomaly: *own }).collect();
    // The single lens may have settled on the anomaly, or between the two. Two sources tell them apart.
    if let Some(pair) = simpler.of_kind(Kind::BinarySource).map(|own| BinarySource::sources(own.slots())) {
        let is_first_broader = pair[0].u0 > pair[1].u0;
        for [lens, other] in
            [pair, [pair[1], pair[0]]].into_iter().cycle().skip(usize::from(is_first_broader)).take(2)
        {
            let width = other.u0.max(other.rho).min(0.5) * other.t_e;
            let anomaly = Bump {
                significance: NOTABLE_BUMP,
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

/// By chi2 itself: the odds allow for correlated noise, and where no family fits they take the whole event for that.
fn is_outburst(event: &Event, verdict: &Verdict) -> bool {
    let excess = |own: &Rival| own.chi2 - event.n_points() as f64;
    let (constant, outbursts): (Vec<&Rival>, Vec<&Rival>) = verdict
        .rivals
        .iter()
        .filter(|own| own.kind == Kind::NotMicrolensing)
        .partition(|own| own.name == CONSTANT);
    constant.iter().zip(outbursts).any(|(constant, own)| excess(own) < OUTBURSTS_MISFIT * excess(constant))
}

/// Whether a binary lens could do better than the simpler families have.
fn is_open(event: &Event, simpler: &Simpler, is_outburst: bool) -> Result<bool> {
    let left_by = |departures: &Departures| {
        departures.series(false).bumps(1).first().map_or(0.0, |own| own.significance.abs())
    };
    let anomaly = left_by(&simpler.departures);
    let repeating = simpler
        .of_kind(Kind::NotMicrolensing)
        .filter(|own| is_outburst && own.slots().len() > Outbursts::SHAPE + 1);
    let left = repeating.map(|own| Departures::new(event, &own.curve())).transpose()?;
    Ok(anomaly > LEAST_ANOMALY
        && left.is_none_or(|own| left_by(&own) > (OUTBURSTS_LEAVE * anomaly).max(LEAST_ANOMALY)))
}

/// An event as the rounds of a contest see it.
struct Levels {
    coarse: Observations,
    /// The same under a loss that lets no point go. Of a sparse anomaly, one may be all that there is of a fold.
    strict: Observations,
    fine: Observations,
    full: Observations,
    /// With each dataset's errors scaled to its scatter, as the full data have them.
    event: Event,
    /// On the coarse data's errors, as a share of the flux above the baseline.
    floor: f64,
    /// In place of an event with many points.
    for_folds: Option<Event>,
}

impl Levels {
    fn new(event: &Event, Simpler { host, departures, .. }: &Simpler, anomaly: &Bump) -> Result<Self> {
        let excess = host.light_curve(&[anomaly.time()], &|_| None)?[0] - 1.0;
        let height = anomaly.height.abs();
        let floor = (FLOOR_SHARE * height / (excess + height)).min(GREATEST_FLOOR);
        let binned = |count: usize, floor: f64| {
            departures.binned(host, host.t0, Some(anomaly), Binning { count, floor })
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

impl Scout {
    /// As [`Scout::run`], for an event that need not cross a fold or be a binary lens at all. Its `crossings` are
    /// absent unless the best model shows some, and its `models` unless a binary lens was sought.
    pub fn explore(&self, event: &Event, prior: &Prior, control: &Control) -> Result<Scouting> {
        self.explore_watched(event, prior, control, &|_| {})
    }

    /// The same, with each model that may be the best so far shown to `watch`. The single lens comes first.
    pub(crate) fn explore_watched(
        &self,
        event: &Event,
        prior: &Prior,
        control: &Control,
        watch: &(dyn Fn(Glimpse<'_>) + Sync),
    ) -> Result<Scouting> {
        if !BREADTHS.contains(&self.breadth) {
            return invalid(format!("a budget must lie between {} and {}", BREADTHS.start(), BREADTHS.end()));
        }
        // A script's functions may differ where their fingerprints do not, so nothing is recalled for them.
        let control = &Control {
            ledger: control.ledger.clone().filter(|_| prior.factor.is_native()),
            ..control.clone()
        };
        check_size(event)?;
        self.check_hints(event)?;
        let (first_look, folds) = rayon::join(|| FirstLook::at(event, watch), || find_folds(event));
        let FirstLook { single, simpler, verdict } = first_look?;
        let is_outburst = is_outburst(event, &verdict);
        let has_fold = !(is_outburst && verdict.kind == Kind::NotMicrolensing)
            && folds.first().is_some_and(|own| own.score > STRONG_FOLD);
        let mut found =
            Scouting { single, folds, tried: Vec::new(), crossings: None, models: Vec::new(), verdict };
        let clues = clues(&simpler);
        // What two sources explain, two lenses may too.
        let is_called_for = self.hints.is_some() || has_fold || found.verdict.kind == Kind::BinarySource;
        if clues.hosts.is_empty() || !(is_called_for || is_open(event, &simpler, is_outburst)?) {
            return Ok(found);
        }
        let levels = Levels::new(event, &simpler, &clues.hosts[0].anomaly)?;
        let family = Binary::still(prior, [clues.origin; 2], self.limb)?;
        let mut coarse = View { family: family.clone(), data: &levels.coarse };
        coarse.family.template.tolerance = family.template.tolerance.max(TOLERANCE_SHARE * levels.floor);
        let contest = Contest {
            clues: &clues,
            coarse,
            fine: View { family: family.clone(), data: &levels.fine },
            full: View { family, data: &levels.full },
            event: &levels.event,
            breadth: self.breadth,
            seed: self.seed,
            control,
            watch: &|model| watch(Glimpse::Binary(model)),
            context: fingerprint(&(&event.datasets, prior, self.seed, self.limb, self.breadth)),
        };
        let judge = |winners: &[_], found: &mut Scouting| -> Result<()> {
            let models = contest.models(winners);
            if found.models.is_empty() || models.first() != found.models.first() {
                found.verdict = Verdict::of_model(event, &simpler, models.first(), prior)?;
            }
            found.models = models;
            Ok(())
        };
        let is_sparse = is_sparse(&levels.full, &clues.hosts[0].anomaly);
        let (mut finalists, mut winners, mut losses) = (Vec::new(), Vec::new(), Vec::new());
        let play = |&number: &usize, control: &Control| -> Result<_> {
            let contest = Contest { control, ..contest.clone() };
            let mut again = contest.again(number);
            if is_sparse && number % 2 == 1 {
                again.coarse.data = &levels.strict;
            }
            let finalists = again.open()?;
            Ok((contest.close(finalists.clone())?, finalists))
        };
        let mut played = VecDeque::new();
        while losses.is_empty() || wants_another(&found.verdict, &losses, is_sparse) {
            if played.is_empty() {
                played.extend(control.side_by_side(&Vec::from_iter(foreseen(&losses, is_sparse)), play)?);
            }
            let (best, own) = played.pop_front().expect("the next contest is always foreseen");
            losses.push(least(&best));
            finalists.extend(own);
            // Where dense data show outbursts and no fold, and they have beaten a whole contest, no more is tried. Retiming
            // would only move a fold past a point or two.
            if is_outburst && !is_sparse && !is_called_for {
                judge(&contest.ranked([&winners[..], &best].concat()), &mut found)?;
                if found.verdict.kind == Kind::NotMicrolensing {
                    return Ok(found);
                }
            }
            winners = contest.merge(winners, best)?;
            judge(&winners, &mut found)?;
        }
        let is_dismissive = || -> Result<bool> {
            let best = found.models.first().filter(|_| is_sparse && found.verdict.kind == Kind::BinaryLens);
            Ok(best.map(|own| dismissed(event, own)).transpose()?.is_some_and(|own| !own.is_empty()))
        };
        // The source may still be inside, and only pairs of folds look for an exit that is yet to come.
        let is_recent = event.last_time() - clues.hosts[0].anomaly.to < USUAL_PASSAGE;
        if self.hints.is_some() || !is_settled(&found.verdict) || (is_recent && has_fold) || is_dismissive()?
        {
            let attempts = self.attempts.min((FOLD_PAIRS * self.breadth).ceil() as usize);
            let scout = Scout { attempts, ..self.clone() };
            let at_folds = scout.at_folds(
                levels.for_folds.as_ref().unwrap_or(event),
                found.single.clone(),
                found.folds.clone(),
                control,
            )?;
            let best = contest.close(contest.admit(finalists, &at_folds.models)?)?;
            judge(&contest.merge(winners, best)?, &mut found)?;
            found.tried = at_folds.tried;
        }
        let loss = |model: &Model| levels.full.chi2(model).unwrap_or(f64::MAX);
        let ceiling =
            found.models.first().filter(|_| found.verdict.kind == Kind::BinaryLens).map_or(f64::MIN, loss)
                + SAME_FIT;
        let mut shown = found
            .models
            .iter()
            .filter(|own| loss(own) < ceiling)
            .map(|own| CrossingTimes::shown_by(own, levels.full.times()));
        found.crossings = shown.find_map(Result::transpose).transpose()?;
        Ok(found)
    }
}
