//! What each motion gains, as a view of the list; and what limb darkening does, where that was asked for.

use std::fmt;

use serde::Serialize;

use super::odds::is_needed;
use super::{Fitter, Refinement, Solution, Solutions};
use crate::families::Freedom;
use crate::fit::Estimate;
use crate::kains::{Result, Statistic};
use crate::model::{ByBand, MotionParameter, stem_of};
use crate::photometry::printable;
use crate::tasks::Control;

/// Limb darkening is detected if it gains this much both in chi2 and in  2 ln evidence.
const DETECTION: f64 = 10.0;

#[derive(Clone, Debug, Serialize)]
pub struct EffectTest {
    /// "limb darkening", or the motions, as "parallax and orbital motion".
    pub name: String,
    /// Over the likeliest model that it contains.
    pub chi2_gain: f64,
    /// In 2 ln evidence, likewise.
    pub evidence_gain: f64,
    /// Whether the data need it.
    pub is_detected: bool,
    /// The coefficient of each band, for limb darkening.
    pub limbs: Vec<Estimate>,
    #[serde(flatten)]
    pub solutions: Solutions,
}

impl fmt::Display for EffectTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, chi2_gain, evidence_gain, .. } = self;
        let verdict = if self.is_detected { "detected" } else { "not detected" };
        write!(
            f,
            "{name}: {verdict}; it gains {chi2_gain:.1} in chi2 and {evidence_gain:.1} in 2 ln evidence"
        )?;
        self.limbs.iter().try_for_each(|limb| write!(f, "\n  {:10} {limb}", printable(&limb.name)))?;
        let posterior = self.solutions.all()[0].posterior.iter();
        let mut motions = posterior.filter(|range| MotionParameter::named(&range.name).is_some());
        motions.try_for_each(|range| write!(f, "\n  {:10} {range}", range.name))
    }
}

impl Solutions {
    fn against(self, name: String, without: &Self) -> EffectTest {
        // With its effect at zero it is the other model, so that bounds its least chi2 where its own descents stopped short.
        let [other, own] = [without, &self].map(|group| group.best(Statistic::Ml).ml.chi2);
        let chi2_gain = other - own.min(other);
        let evidence_gain = 2.0 * (self.ln_z() - without.ln_z());
        let is_detected = chi2_gain.min(evidence_gain) > DETECTION;
        EffectTest { name, chi2_gain, evidence_gain, is_detected, limbs: Vec::new(), solutions: self }
    }

    /// Of the leading kind: any limb darkening that was asked for, and then each set of motions that was tried.
    pub fn effects(&self) -> Result<Vec<EffectTest>> {
        let mut leaders = self.leaders();
        leaders.retain(|leader| leader.model.kind() == self.kind());
        let mut moving = Vec::from_iter(leaders.iter().filter(|leader| !leader.model.is_static()));
        moving.sort_by_key(|leader| {
            let motions = leader.model.motions();
            (motions.len(), Vec::from_iter(motions.iter().map(|motion| motion.law.mover())))
        });
        let mut tests = Vec::from_iter(self.limb_test()?);
        for leader in moving {
            let is_contained =
                |other: &&Solution| !std::ptr::eq(*other, *leader) && leader.model.contains(&other.model);
            let contained = Vec::from_iter(leaders.iter().copied().filter(is_contained));
            let Some(without) = contained.iter().max_by(|a, b| a.evidence.ln_z.total_cmp(&b.evidence.ln_z))
            else {
                continue;
            };
            let test =
                self.group(&leader.model)?.against(leader.model.motion_names(), &self.group(&without.model)?);
            let has_odds =
                contained.iter().all(|other| self.ln_odds_of(&leader.model) > self.ln_odds_of(&other.model));
            tests.push(EffectTest { is_detected: has_odds && is_needed(leader, &contained), ..test });
        }
        Ok(tests)
    }

    /// Against a uniform source. None unless a coefficient is free with no prior of its band.
    fn limb_test(&self) -> Result<Option<EffectTest>> {
        let best = &self.all()[0];
        if !best.freedom.limbs.iter().any(|limb| limb.prior.is_none()) {
            return Ok(None);
        }
        let (uniform, control) = (best.model.clone().darkened(&ByBand::all(0.0)), Control::default());
        let freedom = Freedom { limbs: Vec::new(), ..best.freedom.clone() };
        let fitter = Fitter::new(&self.event, &self.settings, &uniform, &control)?;
        let without = fitter.fit(&[uniform], &freedom, &Refinement { chains: 0, ..Refinement::default() })?;
        let without = Self::ranked(self.event.clone(), self.settings.clone(), without)?;
        let only_band = self.event.bands().first().copied().unwrap_or_default().to_owned();
        let by_band = |limb: &Estimate| {
            let band = limb.name.split_once(' ').map_or(only_band.clone(), |(_, band)| band.into());
            Estimate { name: band, ..limb.clone() }
        };
        let limbs =
            best.estimates.iter().filter(|estimate| stem_of(&estimate.name) == "limb").map(by_band).collect();
        Ok(Some(EffectTest { limbs, ..self.group(&best.model)?.against("limb darkening".into(), &without) }))
    }
}
