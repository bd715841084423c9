//! What explains an event, and how far that can be trusted: a status and its reasons, from one list of solutions.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::odds::OPEN_ODDS;
use super::reason::{LARGEST_USUAL_RHO, LONGEST_USUAL_T_E};
use super::residuals::GREATEST_RUN;
use super::{Grade, Reason, Residuals, Rival, Solution, Solutions};
use crate::anomaly::Ripple;
use crate::families::expected_of;
use crate::kains::Result;
use crate::model::{Kind, Model, Motion, Observations};
use crate::photometry::Event;

/// Residuals are noise if no stretch of them has more than this excess of chi2.
const GREATEST_RIPPLE: f64 = 40.0;
/// One mass fits poorly if it leaves more than this, and than the second number's share of its gain.
const POOR_RIPPLE: f64 = 80.0;
const GREATEST_SHARE_LEFT: f64 = 0.02;
/// A single lens's tE is not told from u0 and the blend if it is this uncertain.
const LOOSE_T_E: f64 = 0.3;
/// A variable star can be mistaken for folds. It counts as such only if it leaves under this share of the chi2 that a
/// constant star has beyond the noise. Simulated dwarf novae leave up to 2%.
const VARIABLE_MISFIT: f64 = 0.03;
/// A motion is rare if its prior is this far below that of a usual one, in ln density.
const RARE_MOTION: f64 = 14.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    /// A binary lens explains the event, and there is no reason for doubt.
    Good,
    Imperfect,
    PoorFit,
    /// One mass is enough, or none.
    NoCrossing,
    /// The fit was interrupted before there was a verdict.
    Unfinished,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Verdict {
    pub status: Status,
    pub kind: Kind,
    pub reasons: Vec<Reason>,
    /// The status and the reasons, in sentences.
    pub text: String,
    /// The root mean square of the residuals about the anomaly, over that elsewhere.
    pub roughness: f64,
    /// In robust chi2 over the single lens.
    pub gain: f64,
    /// What is left above the noise, as a share of the gain.
    pub unexplained: f64,
    /// The significance of the worst run of residuals.
    pub worst_run: f64,
    /// The greatest excess of chi2 in any stretch of the residuals.
    pub ripple: f64,
    /// When the data depart most from a single lens, if more than one is needed.
    #[serde(default)]
    pub anomaly_time: Option<f64>,
    /// The likeliest first.
    #[serde(default)]
    pub rivals: Vec<Rival>,
}

/// Whether a variable star among these models explains nearly all of the light curve.
pub(crate) fn is_variable<'a>(event: &Event, models: impl Iterator<Item = &'a Model>) -> Result<bool> {
    let data = Observations::white(event);
    let excess = |model: &Model| data.chi2(model).map(|chi2| chi2 - data.n_points() as f64);
    let stars = models.filter(|model| model.formula().is_some());
    let left = stars.map(|star| excess(star).unwrap_or(f64::MAX)).fold(f64::MAX, f64::min);
    Ok(left < VARIABLE_MISFIT * excess(&Model::constant())?)
}

fn headline(status: Status, model: &Model) -> String {
    let name = model.name();
    match status {
        Status::Unfinished => "The fit is unfinished: it was interrupted.".into(),
        Status::Good => format!("A {name} fits, and its residuals look like the noise."),
        Status::Imperfect => format!("A {name} fits, but there is doubt."),
        Status::PoorFit if model.lens().is_some() => {
            if model.kind() == Kind::BinaryLens { "No binary model fits." } else { "No model fits." }.into()
        }
        _ if model.is_constant() => {
            "Nothing stands out from the star's own variation and the noise of the photometry.".into()
        }
        _ if model.kind() == Kind::NotMicrolensing => {
            format!("This is no microlensing: a variable star fits best ({name}).")
        }
        _ => format!("A {name} fits best."),
    }
}

impl Verdict {
    fn new(status: Status, model: &Model, reasons: Vec<Reason>) -> Self {
        let sentences = [headline(status, model)].into_iter().chain(reasons.iter().map(Reason::to_string));
        let (text, [roughness, gain, unexplained, worst_run, ripple]) =
            (Vec::from_iter(sentences).join(" "), [0.0; 5]);
        Self {
            status,
            kind: model.kind(),
            reasons,
            text,
            roughness,
            gain,
            unexplained,
            worst_run,
            ripple,
            anomaly_time: None,
            rivals: Vec::new(),
        }
    }

    /// Of an interrupted fit, with its best model so far.
    pub(crate) fn unfinished(model: &Model) -> Self {
        Self::new(Status::Unfinished, model, vec![Reason::Interrupted])
    }

    /// Whether the residuals are more than noise.
    pub fn has_structure(&self) -> bool {
        self.ripple > GREATEST_RIPPLE || self.worst_run > GREATEST_RUN || self.status == Status::PoorFit
    }

    /// Whether a model without a second mass leaves only noise.
    pub(crate) fn is_explained(&self) -> bool {
        self.status == Status::NoCrossing && self.ripple <= GREATEST_RIPPLE
    }

    /// Whether the first solution may be used: the event is microlensing, and something fits.
    pub fn is_usable(&self) -> bool {
        !matches!(self.status, Status::PoorFit | Status::Unfinished) && self.kind != Kind::NotMicrolensing
    }

    /// 0 for a binary lens that can be used, 3 where none is needed, 4 for a poor fit and 130 for an unfinished one.
    pub fn exit_status(&self) -> u8 {
        match self.status {
            Status::Good | Status::Imperfect => 0,
            Status::NoCrossing => 3,
            Status::PoorFit => 4,
            Status::Unfinished => 130,
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Solutions {
    /// Whether the best of a group leaves more than noise, and more than this share of what it gains over a single lens.
    pub(crate) fn leaves_structure(&self, leader: &Solution, share: f64) -> Result<bool> {
        let gain = self.simplest_of(Kind::SingleLens).map_or(0.0, |single| single.loss - leader.loss);
        Ok(self.anomaly.is_none()
            || self.ripple_of(&self.departures_from(&leader.model)?, None).excess
                > GREATEST_RIPPLE.max(share * gain))
    }

    /// Of the best solution against the rest of the list and the noise. Its chains count unless it is a `first_look`.
    pub(crate) fn judged(&self, first_look: bool) -> Result<Verdict> {
        let best @ Solution { model, .. } = &self.all()[0];
        let single = self.simplest_of(Kind::SingleLens).unwrap_or(best);
        let event = self.event_in_noise();
        let (residuals, rivals) = (Residuals::of(event, &single.model, model)?, self.rivals());
        let departures = self.departures_from(model)?;
        let worst = if model.is_constant() {
            Ripple::NONE
        } else {
            self.ripple_of(&departures, model.lens().map(|_| residuals.anomaly))
        };
        let (ripple, [from, to]) = (worst.excess, residuals.anomaly);
        let rough = residuals
            .excess
            .filter(|_| ripple <= GREATEST_RIPPLE)
            .map(|excess| Ripple { excess, times: from..=to });
        let Ripple { excess, times } = rough.unwrap_or(worst);
        let (time, dataset) = (
            times.start().midpoint(*times.end()),
            event.datasets[departures.worst_dataset(&times)].name.clone(),
        );
        let misfit = Reason::Misfit {
            dataset,
            time,
            excess,
            is_in_anomaly: model.lens().is_some() && (from..to).contains(&time),
        };
        let open = open_against(model, &rivals);
        let mut reasons = if model.lens().is_some() {
            doubts_of_two_masses(model, &residuals, ripple, misfit)
        } else {
            let is_lens_near =
                rivals.iter().any(|rival| rival.kind.has_two_masses() && rival.ln_odds > -OPEN_ODDS);
            self.doubts_of_one_mass(ripple, single.loss - best.loss, misfit, is_lens_near)?
        };
        let is_poor =
            reasons.iter().any(|reason| matches!(reason, Reason::PoorFit { .. } | Reason::NothingFits));
        if !is_poor {
            reasons.extend(self.rare_motions(model)?);
            reasons.extend(open.into_iter().chain(self.unsettled_lens()));
        }
        if !is_poor && !first_look {
            let (one_night, unseen) = rayon::join(|| self.one_night(event), || self.unseen());
            reasons.extend(one_night?.into_iter().chain(unseen?));
        }
        let is_of_the_best = |doubt: &&Reason| **doubt != Reason::ReachedOnce || model.lens().is_some();
        reasons.extend(self.doubts.iter().filter(is_of_the_best).cloned());
        if !is_poor && !first_look && model.kind() != Kind::NotMicrolensing {
            let chains = best
                .samples
                .as_ref()
                .map_or(Some(Reason::NoChains), |_| (!best.converged).then_some(Reason::Unconverged));
            reasons.extend(chains.into_iter().chain(self.degeneracy()));
        }
        let status = match model.lens() {
            _ if is_poor => Status::PoorFit,
            None => Status::NoCrossing,
            Some(_) if reasons.iter().any(Reason::is_doubt) => Status::Imperfect,
            Some(_) => Status::Good,
        };
        let Residuals { roughness, gain, unexplained, worst_run, .. } = residuals;
        let bump = self.anomaly.as_ref().and_then(|anomaly| anomaly.bump);
        Ok(Verdict {
            roughness,
            gain,
            unexplained,
            worst_run,
            ripple,
            rivals,
            anomaly_time: bump
                .filter(|_| is_poor || model.sources().len() + model.masses().len() > 2)
                .map(|bump| bump.time()),
            ..Verdict::new(status, model, reasons)
        })
    }

    fn rare_motions(&self, model: &Model) -> Result<Vec<Reason>> {
        let mut reasons = Vec::new();
        for Motion { law, values } in model.motions() {
            let expected = &expected_of(model, self.event.coordinates)?;
            let is_rare = law.ln_prior(values, expected)
                < law.ln_prior(&law.starts(expected)[0], expected) - RARE_MOTION;
            reasons.extend(is_rare.then(|| Reason::RareMotion { motion: law.name().into() }));
        }
        Ok(reasons)
    }

    /// `gain` is over the static single lens.
    fn doubts_of_one_mass(
        &self,
        ripple: f64,
        gain: f64,
        misfit: Reason,
        is_lens_near: bool,
    ) -> Result<Vec<Reason>> {
        let best = &self.all()[0];
        let is_loose = best.model.kind() == Kind::SingleLens
            && best.estimate("tE").is_some_and(|t_e| t_e.error > LOOSE_T_E * t_e.value);
        // The shape of a variable star is too crude to fit to the noise.
        let can_fail =
            self.best_of(Kind::BinaryLens).is_some() && !is_variable(&self.event, [&best.model].into_iter())?;
        let bad_nights = self.bad_nights();
        let lacks_a_body = self.doubts.iter().any(|doubt| matches!(doubt, Reason::FurtherBody { .. }));
        let residuals = match lacks_a_body || ripple > POOR_RIPPLE.max(GREATEST_SHARE_LEFT * gain) {
            true if can_fail => vec![Reason::NothingFits, misfit],
            true => vec![misfit],
            false if is_lens_near || !bad_nights.is_empty() => bad_nights,
            false => vec![Reason::OneMassIsEnough],
        };
        Ok(is_loose.then_some(Reason::LooseTimescale).into_iter().chain(residuals).collect())
    }
}

fn doubts_of_two_masses(model: &Model, residuals: &Residuals, ripple: f64, misfit: Reason) -> Vec<Reason> {
    let (&Residuals { roughness, grade, .. }, path) = (residuals, &model.trajectory);
    let poor = (grade == Grade::Poor).then_some(Reason::PoorFit { roughness });
    let left = (residuals.excess.is_some() || ripple > GREATEST_RIPPLE).then_some(misfit);
    let timescale = (path.t_e > LONGEST_USUAL_T_E).then_some(Reason::RareTimescale { days: path.t_e });
    let source = (path.rho > LARGEST_USUAL_RHO).then_some(Reason::LargeSource { rho: path.rho });
    [poor, left, timescale, source].into_iter().flatten().collect()
}

fn open_against(model: &Model, rivals: &[Rival]) -> Option<Reason> {
    let name = model.name();
    let own = rivals.iter().find(|rival| rival.name == name).filter(|_| !model.is_constant())?;
    let near =
        rivals.iter().find(|rival| rival.kind != own.kind && rival.ln_odds > own.ln_odds - OPEN_ODDS)?;
    Some(Reason::Open { rival: near.name.clone(), ln_odds: near.ln_odds - own.ln_odds })
}
