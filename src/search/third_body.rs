//! A third mass or a second source, where two bodies leave more than noise.

use super::Scout;
use super::bins::Bins;
use super::levels::floor_for;
use crate::anomaly::{Binning, Departures, is_dismissive, ln_chance_of_anomaly};
use crate::families::{Freedom, SOFTENING};
use crate::fit::effort;
use crate::kains::Result;
use crate::model::{ByBand, Kind, Model, Mover, Observations};
use crate::photometry::Event;
use crate::seeds::{Bred, Breeding, forgiving, is_like, lessened};
use crate::solution::{BODY_GAIN, Reason, Solution, Solutions, Verdict};
use crate::sorting::SortByValue;
use crate::tasks::{Control, fingerprint};

const COARSE_BINS: usize = 150;
const FINE_BINS: usize = 360;
/// The floor on their errors follows the bumps that have this significance.
const PLAIN_BUMP: f64 = 5.0;
const ROUGH_TOLERANCES: [f64; 2] = [1e-3, 1e-2];

/// In chi2: what orbits must gain for a third body to be tried in their place, and the excess of any stretch of white
/// residuals that calls for one. The fitted noise can hide that much.
const STRONG_MOTION: f64 = 60.0;
const PLAIN_RIPPLE: f64 = 60.0;

/// The generations that may pass with no gain. Real noise lets any further body gain a little, so a search is long only once
/// it has gained much over the leader: the first number in chi2 for its twins and the other kind to be sought, and the
/// second, with the data still unexplained, for the longest.
const GAINS: [f64; 2] = [80.0, 350.0];
const PATIENCE: [usize; 4] = [1, 3, 8, 60];
/// A long search gets the third number, and one more for so much gain, up to the fourth.
const GAIN_PER_GENERATION: f64 = 25.0;
/// The most generations while the leader is unbeaten, and in all.
const MOST_GENERATIONS: [usize; 2] = [4, 150];
/// In chi2, what a new best must gain to be one; and as a share of the misfit, for the search to go on for longer.
const WORTHWHILE_GAIN: f64 = 10.0;
const WORTHWHILE_SHARE: f64 = 0.15;

/// A line of descent is given up after so many generations that did not take this share from its least loss. One of every so
/// many lines goes on from the best of all.
const STALLED: usize = 2;
const GAIN_SHARE: f64 = 0.03;
const LINES_PER_RETURN: usize = 2;
/// In a long search each other line has so many founders, or none, lest all end in the family that is easiest to reach.
const KIN: usize = 3;
/// The leader of a line is fitted in full unless its loss is this many times the least.
const PROMISING: f64 = 1.2;
/// Its valley is walked unless it is this many times.
const WORTH_A_WALK: f64 = 1.5;

/// A model explains the bins if their mean loss is under this.
const EXPLAINED: f64 = 1.2;
/// On real data the right model leaves nearly this much.
const WORTH_A_LONG_SEARCH: f64 = 1.5;
/// One that leaves this many times that is poor: it is no guide to where bins should go, and may be no part of the truth.
const POOR: f64 = 1.7;
/// Any further body can mend a part of a wrong model. So a third is claimed only if it explains the bins, or leaves under this
/// share of what two bodies do.
const LEFT_SHARE: f64 = 0.2;

/// Of each kind, those within this of its best in loss are fitted, up to so many.
const MARGIN: f64 = 20.0;
const MOST_FITTED: usize = 4;
/// Starts have led to the same answer if they end within this in loss.
const SAME_LOSS: f64 = 5.0;

pub(super) struct ThirdBody<'a> {
    pub scout: &'a Scout,
    pub read: &'a Event,
    pub solutions: &'a Solutions,
    pub verdict: &'a Verdict,
    /// The noise about a model that lacks a body takes up much of its misfit, so the search sees none that is correlated.
    pub white: Event,
    /// The single lens that most points follow, and the times of the light curve's peaks.
    pub host: &'a Model,
    pub peaks: &'a [f64],
    pub control: &'a Control,
    pub watch: &'a (dyn Fn(&Model) + Sync),
}

/// The data as a generation sees them.
struct Level {
    event: Event,
    data: Observations,
    floor: f64,
    /// Whether its bins are about the single lens, for a search that trusts no parent.
    is_wide: bool,
}

impl Level {
    /// Of a loss, over what noise has, for each bin.
    fn excess(&self, bred: Option<&Bred>) -> f64 {
        bred.map_or(f64::MAX, |bred| bred.loss / self.event.n_points() as f64 - 1.0)
    }
}

/// The best static model so far.
struct Champion {
    model: Model,
    /// On all points.
    chi2: f64,
    /// Its mean loss on bins about itself.
    misfit: f64,
}

impl ThirdBody<'_> {
    fn data(&self) -> Observations {
        Observations::new(&self.white).softened(SOFTENING)
    }

    /// Whether the leader leaves more than noise, or has a part that may stand in for a body.
    pub fn is_called_for(&self) -> Result<bool> {
        let (solutions, verdict, leader) = (self.solutions, self.verdict, &self.solutions.all()[0]);
        let is_strained = self.gain_of_orbits()? > STRONG_MOTION || self.has_rare_motion();
        let ripple =
            || Departures::new(&self.white, &leader.model).map(|all| solutions.ripple_of(&all, None).excess);
        Ok(self.scout.parts.is_some()
            && verdict.kind != Kind::NotMicrolensing
            && (verdict.has_structure() || is_strained || ripple()? > PLAIN_RIPPLE))
    }

    /// In chi2, over the best of the leader's kind that has at most a parallax. A usual parallax is no sign of anything.
    fn gain_of_orbits(&self) -> Result<f64> {
        let (leader, data) = (&self.solutions.all()[0].model, self.data());
        let has_no_orbit = |model: &&Model| {
            model.kind() == leader.kind()
                && model.motions().iter().all(|motion| motion.law.mover() == Mover::Observer)
        };
        let plain = self.solutions.leaders().into_iter().map(|solution| &solution.model).filter(has_no_orbit);
        Ok(plain
            .filter_map(|model| data.chi2(model).ok())
            .reduce(f64::min)
            .map_or(Ok(0.0), |least| data.chi2(leader).map(|chi2| least - chi2))?)
    }

    fn has_rare_motion(&self) -> bool {
        self.solutions.all()[0].model.motion_of(Mover::Source).is_some()
            || self.verdict.reasons.iter().any(|reason| matches!(reason, Reason::RareMotion { .. }))
    }

    /// The bins keep the departures from a darkened source, so that uniform ones may be tried on them.
    fn level(&self, guide: &Model) -> Result<Level> {
        let departures = Departures::new(&self.white, guide)?;
        let mut bumps = departures
            .series(false)
            .likeliest_bumps(2, |time| ln_chance_of_anomaly(&self.host.trajectory, time));
        let worst = bumps.first().copied();
        bumps.retain(|bump| bump.significance.abs() > PLAIN_BUMP);
        let floors = bumps.iter().map(|bump| floor_for(guide, bump)).collect::<Result<Vec<_>>>()?;
        let floor = floors.into_iter().reduce(f64::min).unwrap_or(0.0).max(ROUGH_TOLERANCES[0]);
        let (uniform, binning) =
            (guide.clone().darkened(&ByBand::all(0.0)), Binning { count: COARSE_BINS, floor });
        let event = departures.binned(&uniform, self.host.trajectory.t0, worst.as_ref(), binning)?;
        Ok(Level { data: forgiving(&event), event, floor, is_wide: guide == self.host })
    }

    fn breeding<'b>(&'b self, Level { event, data, floor, is_wide }: &'b Level) -> Breeding<'b> {
        let (&Scout { seed, breadth, .. }, prior) = (self.scout, self.solutions.prior());
        let tolerance = floor.clamp(ROUGH_TOLERANCES[0], ROUGH_TOLERANCES[1]);
        let (peaks, context) =
            (if *is_wide { self.peaks } else { &[] }, fingerprint(&(&event.datasets, prior, seed, breadth)));
        Breeding { event, data, prior, tolerance, peaks, breadth, seed, control: self.control, context }
    }

    fn champion(&self, model: Model, chi2: f64) -> Result<Champion> {
        let level = self.level(&model)?;
        let misfit =
            1.0 + level.excess(self.breeding(&level).rescored(&[Bred::given(model.clone())]).first());
        Ok(Champion { model, chi2, misfit })
    }

    /// With a darkened source, on bins about itself.
    fn polished(&self, bred: &Bred) -> Result<Option<Solution>> {
        let mut model = bred.model.clone();
        (model.limb, model.tolerance) = (self.scout.limb_for(&self.white), ROUGH_TOLERANCES[0]);
        let Ok(bins) = Bins::about(&self.white, self.solutions.prior(), &model, FINE_BINS) else {
            return Ok(None);
        };
        let view = bins.view(&model, &Freedom::default())?;
        let mode = view.climb(&view.family.slots_of(&model), effort(25, 0.3, 3e-4), None)?;
        Ok(mode.and_then(|mode| Solution::of_mode(&view, mode).ok()))
    }

    /// The champion, and all that were bred. None unless that comes near the leader.
    fn breed(&self, parents: Vec<Model>, still: &Model) -> Result<Option<(Champion, Vec<Bred>)>> {
        let (data, leader) = (self.data(), &self.solutions.all()[0].model);
        // An orbit can bend a light curve into many shapes, so one that leaves far more than noise sets no mark. Nor does a rare motion.
        let (is_strained, of_orbits) = (self.has_rare_motion(), self.gain_of_orbits()?);
        let is_idle = of_orbits > 0.0 && self.champion(leader.clone(), 0.0)?.misfit > POOR * POOR;
        let of_still = data.chi2(still)?;
        let of_leader =
            if is_strained { of_still } else { data.chi2(leader)? + if is_idle { of_orbits } else { 0.0 } };
        let mut champion = self.champion(still.clone(), of_still)?;
        let is_bent = champion.misfit > POOR && of_orbits > STRONG_MOTION;
        let mut level = self.level(if champion.misfit > POOR * POOR { self.host } else { still })?;
        let mut founders = self.breeding(&level).founders(parents)?;
        let (mut best, mut line, mut line_loss) = (Vec::<Bred>::new(), Vec::new(), f64::MAX);
        let (mut lines, mut stalled, mut idle, mut is_long, mut returns) = (0, 0, 0, false, false);
        let (mut kin, mut visited, mut walked) =
            (0..founders.len(), Vec::<Model>::new(), Vec::<Model>::new());
        for number in 1..=MOST_GENERATIONS[1] {
            // A leader that has just stalled, and is not far behind, is walked from once.
            let is_new = |leader: &&Bred| !walked.iter().any(|old| is_like(old, &leader.model));
            let is_near = |leader: &&Bred| best.iter().all(|best| leader.loss < WORTH_A_WALK * best.loss);
            let from = line
                .first()
                .filter(|_| stalled > 0 || returns)
                .filter(is_new)
                .filter(is_near)
                .map(|leader| leader.model.clone());
            let passed = from.as_ref().map_or(Ok(Vec::new()), |model| self.breeding(&level).walked(model))?;
            walked.extend(from);
            line = self.breeding(&level).generation(
                number,
                &founders[kin.clone()],
                line,
                passed,
                if is_long && !returns { &best } else { &[] },
            )?;
            let Some(leader) = line.first().cloned().or(best.first().cloned()) else { break };
            let (mut guide, has_gained) = (None, leader.loss < (1.0 - GAIN_SHARE) * line_loss);
            (idle, stalled) = (idle + 1, if has_gained { 0 } else { stalled + 1 });
            if has_gained
                && best.first().is_none_or(|best| leader.loss < PROMISING * best.loss)
                && let Some(Solution { model, .. }) = self.polished(&leader)?
                && let Some(chi2) =
                    data.chi2(&model).ok().filter(|chi2| *chi2 < champion.chi2 - WORTHWHILE_GAIN)
            {
                (self.watch)(&model);
                let misfit = (champion.chi2 - data.n_points() as f64).max(0.0);
                idle =
                    if champion.chi2 - chi2 > (WORTHWHILE_SHARE * misfit).min(GAINS[1]) { 0 } else { idle };
                line.push(Bred { model: model.clone(), arrivals: 0, ..leader });
                champion = self.champion(model, chi2)?;
                guide = Some(&champion.model).filter(|_| champion.misfit < POOR);
            }
            let gain = of_leader - champion.chi2;
            is_long =
                champion.misfit > WORTH_A_LONG_SEARCH && gain > 0.0 && of_still - champion.chi2 > GAINS[1];
            let patience = match is_long {
                true => (PATIENCE[2] + (gain / GAIN_PER_GENERATION) as usize).min(PATIENCE[3]),
                false => PATIENCE[usize::from(gain > GAINS[0] || is_strained || is_bent)],
            };
            if idle >= patience || (gain < 0.0 && number >= MOST_GENERATIONS[0]) {
                break;
            } else if stalled >= STALLED {
                (best, lines, stalled) = ([best, line].concat(), lines + 1, 0);
                returns = lines % LINES_PER_RETURN == 0;
                line = Vec::new();
                kin = if is_long { 0..0 } else { 0..founders.len() };
                if returns {
                    // The best that has not been returned to, or every other time the best of all.
                    let is_new = |bred: &&Bred| {
                        lines % (2 * LINES_PER_RETURN) == 0
                            || !visited.iter().any(|old| is_like(old, &bred.model))
                    };
                    best.sort_by_value(|bred| bred.loss);
                    line.extend(best.iter().find(is_new).cloned());
                    visited.extend(line.iter().map(|bred| bred.model.clone()));
                } else if is_long && (lines / LINES_PER_RETURN) % 2 == 1 {
                    let first = (lines / (2 * LINES_PER_RETURN) * KIN) % founders.len().max(1);
                    kin = first..(first + KIN).min(founders.len());
                }
                guide = Some(if is_long && (!returns || champion.misfit > POOR) {
                    self.host
                } else {
                    &champion.model
                });
            }
            if let Some(guide) = guide {
                level = self.level(guide)?;
                let breeding = self.breeding(&level);
                [founders, best, line] = [founders, best, line].map(|all| breeding.rescored(&all));
                kin = kin.start.min(founders.len())..kin.end.min(founders.len());
            }
            line_loss = line.first().map_or(f64::MAX, |leader| leader.loss);
        }
        Ok((champion.chi2 < of_leader + BODY_GAIN && champion.model != *still)
            .then(|| (champion, [best, line].concat())))
    }

    /// If a motion does as much for a single lens as a second body did, one of three bodies may only stand in for it. Each is then
    /// taken away in turn, and the list has the best binary lens that motions make of the rest.
    fn pruned(&self, grown: Solutions) -> Result<Solutions> {
        let is_mimicked = |single: &Solution| {
            !single.model.is_static() && single.loss < self.solutions.all()[0].loss + BODY_GAIN
        };
        if !(grown.kind().has_third_body()
            && self.solutions.best_of(Kind::SingleLens).is_some_and(is_mimicked))
        {
            return Ok(grown);
        }
        let (kind, mut best) = (Kind::BinaryLens, grown.clone());
        let loss_of = |list: &Solutions| list.best_of(kind).map_or(f64::MAX, |solution| solution.loss);
        for model in lessened(&grown.all()[0].model).into_iter().filter(|model| model.kind() == kind) {
            let Some(still) = self.polished(&Bred::given(model))? else { continue };
            let others = grown.every().iter().filter(|solution| solution.model.kind() != kind).cloned();
            let list = grown.replaced(others.chain([still.restated(&grown.observations())?]).collect())?;
            let list =
                list.grown(kind, &self.scout.parts_of(kind, self.read), self.scout.breadth, self.control)?;
            if loss_of(&list) < loss_of(&best) {
                best = list;
            }
        }
        Ok(best)
    }

    /// A third body can take so many shapes that one fits the neighbours of any points that it drops. Such a model is no
    /// claim, but if it led, something is still amiss.
    fn without_dismissive(&self, mut list: Solutions) -> Result<Solutions> {
        let led = list.kind();
        for kind in [Kind::TripleLens, Kind::BinaryLensAndSource] {
            let Some(best) = list.best_of(kind) else { continue };
            if is_dismissive(self.read, &best.model, &self.scout.terms())? {
                let others = list.every().iter().filter(|solution| solution.model.kind() != kind);
                list = list.replaced(others.cloned().collect())?;
                list.doubts.extend((kind == led).then(|| Reason::FurtherBody { rival: kind.to_string() }));
            }
        }
        Ok(list)
    }

    /// The list with any third body that explains what its leader leaves. `parents` are static models with two bodies.
    pub fn seek(&self, parents: Vec<Model>) -> Result<Option<Solutions>> {
        let Some(still) = self.solutions.simplest_of(self.solutions.kind()) else { return Ok(None) };
        let Some((champion, bred)) = self.breed(parents, &still.model)? else { return Ok(None) };
        let level = self.level(&champion.model)?;
        let (bred, mut grown) = (self.breeding(&level).rescored(&bred), self.solutions.clone());
        for kind in [Kind::TripleLens, Kind::BinaryLensAndSource] {
            let mut chosen =
                Vec::from_iter(bred.iter().filter(|bred| bred.model.kind() == kind).take(MOST_FITTED));
            let ceiling = chosen.first().map_or(0.0, |best| best.loss + MARGIN);
            chosen.retain(|bred| bred.loss < ceiling);
            let fitted = self.control.side_by_side(&chosen, |bred, _| self.polished(bred))?;
            let restated = fitted.iter().flatten().map(|solution| solution.restated(&grown.observations()));
            grown = grown.entering(restated.collect::<Result<_>>()?)?;
        }
        let grown = self.pruned(self.without_dismissive(grown)?)?;
        let (minded, still) =
            (grown.clone().minding_noise(self.read, self.scout)?, Bred::given(still.model.clone()));
        let (kind, before) = (minded.kind(), level.excess(self.breeding(&level).rescored(&[still]).first()));
        if champion.misfit > EXPLAINED.max(1.0 + LEFT_SHARE * before) {
            let mut unsure = self.solutions.clone();
            unsure
                .doubts
                .extend(kind.has_third_body().then(|| Reason::FurtherBody { rival: kind.to_string() }));
            return Ok(Some(unsure));
        } else if !kind.has_third_body() {
            return Ok(Some(grown));
        }
        let mut grown =
            minded.grown(kind, &self.scout.parts_of(kind, self.read), self.scout.breadth, self.control)?;
        let arrivals: usize =
            bred.iter().filter(|other| other.loss < bred[0].loss + SAME_LOSS).map(|bred| bred.arrivals).sum();
        grown.doubts.retain(|doubt| *doubt != Reason::ReachedOnce);
        grown.doubts.extend((arrivals < 2).then_some(Reason::ReachedOnce));
        grown.doubts.extend(
            (champion.misfit > WORTH_A_LONG_SEARCH).then(|| Reason::Rough { factor: champion.misfit.sqrt() }),
        );
        Ok(Some(grown))
    }
}
