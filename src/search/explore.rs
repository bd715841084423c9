//! A first answer for any event: the simpler kinds, every way to start a binary lens, and the motions of the leaders.

use std::sync::Arc;

use super::agreement::{Quorum, SAME_WINNER, is_settled, is_sparse};
use super::levels::{Levels, clues};
use super::orient::turned_over;
use super::polish::without_chains;
use super::simpler::Simpler;
use super::third_body::ThirdBody;
use super::{Darkening, Parts, Scout, Scouting};
use crate::anomaly::{
    CrossingTimes, Departures, Fold, MOST_REDNESS, SingleFit, check_size, find_folds, first_cleaned,
    is_dismissive, treat,
};
use crate::families::{Lensing, SOFTENING, Scatter, Terms};
use crate::fit::View;
use crate::kains::{Result, Settings, invalid};
use crate::model::{ByBand, Kind, Model, Mover, Observations};
use crate::noise::{Choice, LONGEST_NIGHT, Treatment};
use crate::photometry::{Event, WARNING};
use crate::prior::Prior;
use crate::seeds::{Clues, Contest, Entry, STRONG_FOLD, USUAL_PASSAGE, is_confirmed, least};
use crate::solution::{BODY_GAIN, Noise, Reason, Request, Solution, Solutions, Verdict, burden, is_variable};
use crate::tasks::{Control, fingerprint};

const BREADTHS: std::ops::RangeInclusive<f64> = 0.01..=100.0;
/// No binary lens is sought unless the single lens leaves a bump this significant.
const LEAST_ANOMALY: f64 = 5.5;
/// Within this many radii of one mass, a source may seem to cross a fold.
const TRANSIT_RADII: f64 = 2.0;
/// The coarse data's tolerance, as a share of the floor on their errors.
const TOLERANCE_SHARE: f64 = 0.4;
/// The pairs of folds that are tried if no other start has given a good fit.
const FOLD_PAIRS: f64 = 2.0;
/// A model within this of the best in loss may supply the crossings, and one that gains less is no new leader.
const SAME_FIT: f64 = 8.0;
/// The poorer basins that are kept for motions to start from.
const RUNNERS_UP: usize = 8;
/// Those that a third body may be added to.
const PARENTS: usize = 40;
/// A second source that gains this much in chi2 calls for a binary lens to be tried. The final noise may add to it.
const HINT_OF_A_BODY: f64 = 0.7 * BODY_GAIN;

/// Over the best single lens.
fn second_source_gain(solutions: &Solutions) -> f64 {
    let [one, two] = [Kind::SingleLens, Kind::BinarySource].map(|kind| solutions.best_of(kind));
    one.zip(two).map_or(0.0, |(one, two)| one.loss - two.loss)
}

fn worst_bump(departures: &Departures) -> f64 {
    departures.series(false).bumps(1).first().map_or(0.0, |bump| bump.significance.abs())
}

/// One event, as the search for its solutions goes on.
struct Inquiry<'a> {
    scout: &'a Scout,
    /// From near the Earth: as it was read, and as a search can trust it.
    read: &'a Event,
    event: &'a Event,
    prior: &'a Prior,
    control: &'a Control,
    watch: &'a (dyn Fn(&Model) + Sync),
    simpler: Simpler,
    folds: Vec<Fold>,
    /// On the data in their own scatter, under a loss that forgives outliers.
    solutions: Solutions,
    verdict: Verdict,
    /// The static binary lenses that have won, best first.
    models: Vec<Model>,
    /// The loss of the best of them when they were last grown.
    grown_at: f64,
    tried: Vec<CrossingTimes>,
    crossings: Option<CrossingTimes>,
}

impl<'a> Inquiry<'a> {
    /// The event without any binary lens.
    fn first_look(
        scout: &'a Scout,
        read: &'a Event,
        Treatment { event, datasets }: &'a Treatment,
        prior: &'a Prior,
        control: &'a Control,
        watch: &'a (dyn Fn(&Model) + Sync),
    ) -> Result<Self> {
        let (limb, parts) = (scout.limb_for(event), scout.parts_of(Kind::SingleLens, event));
        let (simpler, folds) =
            rayon::join(|| Simpler::fit(event, prior, &limb, parts.darkening, watch), || find_folds(event));
        let simpler = simpler?;

        let terms = Terms { scatter: Scatter::Forgiving, ..Terms::default() };
        let settings =
            Settings { terms, seed: scout.seed, ..Settings::about(event, &simpler.host, prior.clone())? };
        let mut all = simpler.restated(&settings.terms.observations(event))?;
        all[0].noise = Noise { datasets: datasets.clone() };
        let mut solutions =
            Solutions::ranked(Arc::new(event.clone()), Arc::new(settings), all[..1].to_vec())?;
        solutions.anomaly = Some(simpler.anomaly());
        solutions = solutions.entering(all)?.grown(Kind::SingleLens, &parts, scout.breadth, control)?;
        let loss_of = |kind: Kind| solutions.simplest_of(kind).map_or(f64::MAX, |simplest| simplest.loss);
        let is_explained =
            solutions.kind() == Kind::SingleLens && !solutions.leaves_structure(&solutions.all()[0], 0.0)?;
        if !is_explained && loss_of(Kind::BinarySource) < loss_of(Kind::SingleLens) - BODY_GAIN {
            let parts = scout.parts_of(Kind::BinarySource, event);
            solutions = solutions.grown(Kind::BinarySource, &parts, scout.breadth, control)?;
        }
        let (verdict, (models, tried, crossings), grown_at) =
            (solutions.judged(true)?, Default::default(), f64::MAX);
        Ok(Self {
            scout,
            read,
            event,
            prior,
            control,
            watch,
            simpler,
            folds,
            solutions,
            verdict,
            models,
            grown_at,
            tried,
            crossings,
        })
    }

    /// Whether the single lens leaves anything that a binary lens could explain. The noise may have taken up part of a
    /// long anomaly, so one that is far beyond white noise counts too.
    fn is_open(&self) -> Result<bool> {
        let beyond_noise = worst_bump(&Departures::beyond_noise(self.event, &self.simpler.host)?);
        let is_structured = self.verdict.kind != Kind::NotMicrolensing && self.verdict.has_structure();
        Ok(beyond_noise.max(worst_bump(&self.simpler.departures) / MOST_REDNESS) > LEAST_ANOMALY
            || is_structured)
    }

    /// Takes in the winners of the contests so far, as they stand.
    fn judge(&mut self, models: Vec<Model>) -> Result<()> {
        let Some(best) = models.first().filter(|best| Some(*best) != self.models.first()) else {
            self.models = models;
            return Ok(());
        };
        let best = best.clone().darkened(&self.scout.limb_for(self.event));
        let crossings = CrossingTimes::about(&best, self.solutions.observations().times())?;
        let solutions =
            self.solutions.clone().with_settings(Settings { crossings, ..self.solutions.settings().clone() });
        self.solutions = solutions.entering(vec![solutions.fitter(&best, self.control)?.glance(&best)?])?;
        self.solutions = self.solutions.clone().minding_noise(self.read, self.scout)?;
        (self.verdict, self.models) = (self.solutions.judged(true)?, models);
        Ok(())
    }

    /// Polishes the winners and tries the motions on them, unless that has been done for winners as good.
    fn grow(&mut self, contest: &Contest<'_>, winners: &[Entry], finalists: &[Entry]) -> Result<()> {
        let Some(like) = self
            .solutions
            .simplest_of(Kind::BinaryLens)
            .filter(|_| least(winners) < self.grown_at - SAME_FIT)
        else {
            return Ok(());
        };
        // Nothing can win what a lighter model has left, if that is only noise.
        if self.verdict.is_explained() && burden(&self.solutions.all()[0].model) < burden(&like.model) {
            return Ok(());
        }
        let (limb, parts) =
            (self.scout.limb_for(self.event), self.scout.parts_of(Kind::BinaryLens, self.event));
        let starts = Vec::from_iter(self.models.iter().map(|model| model.clone().darkened(&limb)));
        let polished =
            self.solutions.refitted(&starts, like, parts.darkening, &without_chains(), self.control)?;
        let mut solutions = self.solutions.entering(polished)?;
        solutions.runners_up = contest.runners_up(winners, finalists, RUNNERS_UP);
        // A winner had a uniform source, so only now can it be seen to be far behind a static model that leaves only noise.
        let leader = &solutions.all()[0];
        let is_far_behind = |lens: &Solution| lens.ln_odds < leader.ln_odds - BODY_GAIN;
        let is_beaten = self.verdict.is_explained()
            && leader.model.is_static()
            && solutions.simplest_of(Kind::BinaryLens).is_some_and(is_far_behind);
        self.solutions = if is_beaten {
            solutions
        } else {
            solutions.grown(Kind::BinaryLens, &parts, self.scout.breadth, self.control)?
        };
        (self.verdict, self.grown_at) = (self.solutions.judged(true)?, least(winners));
        Ok(())
    }

    fn contest<'b>(&self, clues: &'b Clues, levels: &'b Levels) -> Result<Contest<'b>>
    where
        'a: 'b,
    {
        let (&Self { scout, event, prior, control, watch, .. }, near) = (self, [clues.origin; 2]);
        // Limb darkening moves no basin, so it waits for the winners.
        let uniform = Lensing::binary(prior, near, 0.0)?;
        let tolerance = uniform.template.tolerance.max(TOLERANCE_SHARE * levels.floor);
        Ok(Contest {
            clues,
            coarse: View { family: uniform.with_tolerance(tolerance), data: &levels.coarse },
            fine: View { family: uniform.clone(), data: &levels.fine },
            full: View { family: uniform, data: &levels.full },
            event: &levels.event,
            breadth: scout.breadth,
            seed: scout.seed,
            control,
            watch,
            context: fingerprint(&(&event.datasets, prior, scout.seed, scout.breadth)),
        })
    }

    fn seek_binary_lens(&mut self) -> Result<()> {
        let (is_variable, clues) = (
            is_variable(self.event, self.simpler.solutions.iter().map(|solution| &solution.model))?,
            clues(&self.simpler),
        );
        // The limb of a source that covers one mass looks like a fold.
        let host = self.simpler.host.trajectory;
        let is_unexplained = |fold: &Fold| {
            host.position(fold.window.time).norm() > TRANSIT_RADII * host.rho || host.u0.abs() > host.rho
        };
        let has_fold = !(is_variable && self.verdict.kind == Kind::NotMicrolensing)
            && self.folds.iter().any(|fold| fold.score > STRONG_FOLD && is_unexplained(fold));
        // What two sources explain, two lenses may too.
        let is_two_sources = self.verdict.kind != Kind::NotMicrolensing
            && second_source_gain(&self.solutions) > HINT_OF_A_BODY;
        let is_binary = |model: &&Model| model.kind() == Kind::BinaryLens;
        let given = Vec::from_iter(self.scout.starts.iter().filter(is_binary).map(Model::without_motions));
        let is_called_for = self.scout.hints.is_some() || has_fold || is_two_sources || !given.is_empty();

        if clues.hosts.is_empty() || !(is_called_for || self.is_open()?) {
            return Ok(());
        }
        let anomaly = clues.hosts[0].anomaly;

        let levels = Levels::new(self.event, &self.simpler, &anomaly)?;
        let (contest, is_sparse) = (self.contest(&clues, &levels)?, is_sparse(&levels.full, &anomaly));
        let play = |&number: &usize, control: &Control| -> Result<_> {
            let contest = Contest { control, ..contest.clone() };
            let mut again = contest.again(number);
            if is_sparse && number % 2 == 1 {
                again.coarse.data = &levels.strict;
            }
            let finalists = again.open()?;
            Ok((contest.close(finalists.clone())?, finalists))
        };
        let (mut finalists, mut winners, mut losses, mut numbers) =
            (Vec::new(), Vec::new(), Vec::new(), Quorum::USUAL.lacking(&[]));
        let first_contests = numbers.len();
        while !numbers.is_empty() {
            for (best, others) in self.control.side_by_side(&Vec::from_iter(numbers), play)? {
                losses.push(least(&best));
                finalists.extend(others);
                winners = contest.merge(winners, best)?;
            }
            self.judge(contest.models(&winners))?;
            // Where dense data show a variable star and no fold, and it has beaten the first contests, no more is tried.
            if is_variable && !is_sparse && !is_called_for && self.verdict.kind == Kind::NotMicrolensing {
                return Ok(());
            }
            // A motion may explain what the winner leaves, which no further contest would.
            if !is_sparse {
                self.grow(&contest, &winners, &finalists)?;
            }
            numbers =
                Quorum::of(&self.verdict, is_sparse, is_confirmed(&winners, SAME_WINNER)).lacking(&losses);
        }
        if !given.is_empty() {
            winners = contest.merge(winners, contest.close(contest.admit(finalists.clone(), &given)?)?)?;
            self.judge(contest.models(&winners))?;
        }
        // The source may still be inside, and only pairs of folds look for an exit that is yet to come.
        let is_recent = has_fold && self.event.last_time() - anomaly.to < USUAL_PASSAGE;
        let best = self.models.first().filter(|_| is_sparse && self.verdict.kind == Kind::BinaryLens);
        let drops_points =
            best.map_or(Ok(false), |best| is_dismissive(self.read, best, &self.scout.terms()))?;
        if self.scout.hints.is_some() || !is_settled(&self.verdict) || is_recent || drops_points {
            let attempts = self.scout.attempts.min((FOLD_PAIRS * self.scout.breadth).ceil() as usize);
            let (scout, data) =
                (Scout { attempts, ..self.scout.clone() }, levels.for_folds.as_ref().unwrap_or(self.event));
            let at_folds =
                scout.at_folds(data, &self.simpler.solutions[0].model, &self.folds, self.control)?;
            winners = contest
                .merge(winners, contest.close(contest.admit(finalists.clone(), &at_folds.models)?)?)?;
            self.judge(contest.models(&winners))?;
            self.tried = at_folds.tried;
        }
        // The further contests have found other basins, which a motion may suit although they did not win.
        if !is_sparse
            && self.verdict.kind == Kind::BinaryLens
            && !is_settled(&self.verdict)
            && losses.len() > first_contests
        {
            self.grown_at = f64::MAX;
        }
        self.grow(&contest, &winners, &finalists)?;
        self.solutions.doubts.extend((!is_confirmed(&winners, SAME_WINNER)).then_some(Reason::ReachedOnce));
        let loss = |model: &Model| levels.full.chi2(model).unwrap_or(f64::MAX);
        let best = self.models.first().filter(|_| self.verdict.kind == Kind::BinaryLens);
        let ceiling = best.map_or(f64::MIN, loss) + SAME_FIT;
        let near = self.models.iter().filter(|model| loss(model) < ceiling);
        let mut shown = near.map(|model| CrossingTimes::shown_by(model, levels.full.times()));
        self.crossings = shown.find_map(Result::transpose).transpose()?;
        self.seek_third_body(contest.runners_up(&[], &[winners, finalists].concat(), PARENTS), &clues.peaks)
    }

    /// A bad night can outweigh a weak anomaly and win the contest, only to be known for what it is. These are then the data
    /// without the points that the winner was after, if the single lens leaves something in the rest too.
    fn untried(&self) -> Result<Option<Event>> {
        let Some(winner) = self.models.first().filter(|_| self.verdict.kind == Kind::SingleLens) else {
            return Ok(None);
        };
        let data = Observations::white(self.event).softened(SOFTENING);
        let (of_winner, of_host) = (data.residuals(winner)?, data.residuals(&self.simpler.host)?);
        let (mut rest, mut times) = (self.event.clone(), Vec::new());
        for (dataset, (of_winner, of_host)) in rest.datasets.iter_mut().zip(of_winner.iter().zip(&of_host)) {
            let mut changes = of_winner.iter().zip(of_host).map(|(a, b)| (a - b).abs());
            let sought =
                dataset.points.extract_if(.., |_| changes.next().is_some_and(|change| change > SOFTENING));
            times.extend(sought.map(|point| point.time));
        }
        times.sort_by(f64::total_cmp);
        let is_one_night =
            times.first().zip(times.last()).is_some_and(|(first, last)| last - first < LONGEST_NIGHT);
        Ok((is_one_night
            && check_size(&rest).is_ok()
            && worst_bump(&Departures::beyond_noise(&rest, &self.simpler.host)?) > LEAST_ANOMALY)
            .then_some(rest))
    }

    /// `lenses` are the best static binary lenses.
    fn seek_third_body(&mut self, mut lenses: Vec<Model>, peaks: &[f64]) -> Result<()> {
        let Self { scout, read, control, watch, .. } = *self;
        let (solutions, white, host) =
            (&self.solutions, self.solutions.event().uncorrelated(), &self.simpler.host);
        let search =
            ThirdBody { scout, read, solutions, verdict: &self.verdict, white, host, peaks, control, watch };
        if !search.is_called_for()? {
            return Ok(());
        }
        let two_sources =
            self.solutions.every().iter().filter(|solution| solution.model.kind() == Kind::BinarySource);
        lenses.extend(two_sources.map(|solution| solution.model.without_motions()).take(2));
        if let Some(grown) = search.seek(lenses)? {
            (self.verdict, self.solutions) = (grown.judged(true)?, grown);
            // The paper's boxes are for a binary lens and one source.
            self.crossings.take_if(|_| self.verdict.kind.has_third_body());
        }
        Ok(())
    }

    /// Each that the user gave is fitted with the parts that it has, beside those found with the same.
    fn admit_starts(&mut self) -> Result<()> {
        for start in &self.scout.starts {
            let limb = self.scout.limb_for(self.event);
            let start = if start.formula().is_some() { start.clone() } else { start.clone().darkened(&limb) };
            let (known, fitter) = (self.solutions.like(&start), self.solutions.fitter(&start, self.control)?);
            let (starts, freedom) = Request::default().apply(&[start], self.event)?;
            let mut group = fitter.fit(
                &Vec::from_iter(starts.into_iter().map(|start| start.model)),
                &freedom,
                &without_chains(),
            )?;
            let is_better = known.first().is_none_or(|best| group[0].chi2 < best.chi2 - SAME_FIT);
            group.extend(known.into_iter().cloned());
            if is_better {
                self.solutions = self.solutions.entering(group)?;
                self.verdict = self.solutions.judged(true)?;
                self.crossings.take_if(|_| self.verdict.kind != Kind::BinaryLens);
            }
        }
        Ok(())
    }

    /// Whether the earlier solutions explain the new points, and take the place of a search.
    fn follow(&mut self, earlier: &Solutions) -> Result<bool> {
        let Some(next) = earlier
            .follow(if self.scout.noise.is_some() { self.event } else { self.read }, self.control)?
            .filter(|next| next.model.lens().is_some())
        else {
            return Ok(false);
        };
        let settings = Settings { crossings: next.crossings.clone(), ..self.solutions.settings().clone() };
        let (solutions, starts) = (self.solutions.clone().with_settings(settings), [next.model.clone()]);
        let refitted = solutions.refitted(
            &starts,
            &earlier.all()[0],
            Darkening::Kept,
            &without_chains(),
            self.control,
        )?;
        self.solutions = solutions.entering(refitted)?;
        (self.models, self.crossings) = (vec![next.model.without_motions()], Some(next.crossings));
        Ok(true)
    }

    /// With any distant data, and the errors as they are to be fitted.
    fn conclude(self, read: &Event, is_update: bool) -> Result<Scouting> {
        let (scout, control, kind, mut solutions) =
            (self.scout, self.control, self.verdict.kind, self.solutions);
        let (parts, mut read) = (scout.parts_of(kind, read), read.clone());
        if let Some(distant) = read.parted().distant {
            if read.coordinates.is_some() && kind != Kind::NotMicrolensing && scout.parts.is_some() {
                let mut joined = Event { datasets: Vec::new(), ..read.clone() };
                let scaled =
                    |name: &str| solutions.event().datasets.iter().find(|dataset| dataset.name == name);
                joined.datasets.extend(
                    read.datasets.iter().map(|dataset| scaled(&dataset.name).unwrap_or(dataset).clone()),
                );
                let parts = parts.allowing(Mover::Observer);
                solutions =
                    solutions.restated(joined, solutions.settings().clone(), solutions.noise().clone())?;
                solutions = solutions.grown(kind, &parts, scout.breadth, control)?;
            } else {
                read = self.read.clone();
                let names = distant.dataset_names();
                read.notes
                    .push(format!("{WARNING}The data from far beyond the Earth ({names}) are in no fit."));
            }
        }
        solutions = if let Some(choice) = scout.noise.as_ref().filter(|_| kind != Kind::NotMicrolensing) {
            let first = treat(&read, &solutions.closest().model, choice)?;
            solutions
                .with_noise(Some(first), &read, scout, &parts, control)?
                .with_motion_for_wander(&read, scout, &parts, control)?
        } else {
            solutions.moved_to(read.clone(), Noise::default(), scout, &parts, control)?
        };
        if parts.darkening == Darkening::Uniform && solutions.all()[0].freedom.limbs.is_empty() {
            read.notes.push(format!(
                "{WARNING}Limb darkening was not tested: the data say nothing of it in any band."
            ));
        }
        let single =
            solutions.simplest_of(Kind::SingleLens).map_or(&self.simpler.host, |single| &single.model);
        Ok(Scouting {
            single: SingleFit::of(self.read, single.clone())?,
            folds: self.folds,
            tried: self.tried,
            crossings: self.crossings,
            models: self.models,
            verdict: solutions.judged(true)?,
            solutions,
            event: read,
            is_update,
            scout: scout.clone(),
        })
    }
}

impl Scout {
    /// Of the noise while it searches. Errors that are to stay as given are only scaled.
    pub(super) fn terms(&self) -> Choice {
        self.noise.clone().unwrap_or_else(|| Choice::only("scale"))
    }

    pub(super) fn limb_for(&self, event: &Event) -> ByBand {
        self.limb.map_or_else(
            || event.usual_limb(),
            |limb| match &self.parts {
                Some(parts) if parts.darkening == Darkening::Uniform => ByBand::over(event, |_| limb),
                _ => ByBand::all(limb),
            },
        )
    }

    /// Where no motion is to be tried, a single lens with parallax is still a rival.
    pub(super) fn parts_of(&self, kind: Kind, event: &Event) -> Parts {
        let rival = (kind == Kind::SingleLens && event.coordinates.is_some()).then_some(Mover::Observer);
        let parts = self.parts.clone().unwrap_or_else(|| Parts::only(rival, Darkening::OfBand));
        let is_given = self.limb.is_some() && parts.darkening == Darkening::OfBand;
        Parts { darkening: if is_given { Darkening::Kept } else { parts.darkening }, ..parts }
    }

    /// As [`Scout::run`], for an event that need not cross a fold or be a binary lens at all. Its `crossings` are
    /// absent unless the best model shows some, and its `models` unless a binary lens was sought.
    pub fn explore(&self, event: &Event, prior: &Prior, control: &Control) -> Result<Scouting> {
        self.explore_watched(event, prior, control, &|_| {})
    }

    /// The same, with each model that may be the best so far shown to `watch`. A single lens comes first.
    pub(crate) fn explore_watched(
        &self,
        event: &Event,
        prior: &Prior,
        control: &Control,
        watch: &(dyn Fn(&Model) + Sync),
    ) -> Result<Scouting> {
        if !BREADTHS.contains(&self.breadth) {
            return invalid(format!("a budget must lie between {} and {}", BREADTHS.start(), BREADTHS.end()));
        }
        // A script's functions may differ where their fingerprints do not, so nothing is recalled for them.
        let control = &Control {
            ledger: control.ledger.clone().filter(|_| prior.factor.is_native()),
            ..control.clone()
        };
        let nearby = &event.parted().nearby;
        check_size(nearby)?;
        self.check_hints(nearby)?;
        let clean = first_cleaned(nearby, &self.terms())?;
        let mut inquiry = Inquiry::first_look(self, nearby, &clean, prior, control, watch)?;
        let is_update = self.earlier.as_ref().map_or(Ok(false), |earlier| inquiry.follow(earlier))?;
        if !is_update {
            inquiry.seek_binary_lens()?;
        }
        let rest = inquiry.untried()?.map(|event| Treatment { event, datasets: clean.datasets.clone() });
        if let Some(rest) = &rest {
            let mut second = Inquiry::first_look(self, nearby, rest, prior, control, watch)?;
            second.seek_binary_lens()?;
            if second.verdict.kind == Kind::BinaryLens {
                inquiry = second;
            }
        }
        inquiry.admit_starts()?;
        let guide = inquiry.models.first().unwrap_or(&inquiry.simpler.solutions[0].model);
        match self.orient.then(|| turned_over(event, guide)).transpose()?.flatten() {
            Some(turned) => {
                Self { orient: false, ..self.clone() }.explore_watched(&turned, prior, control, watch)
            }
            None => inquiry.conclude(event, is_update),
        }
    }
}
