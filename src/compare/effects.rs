//! What parallax, orbital motion and limb darkening gain over a static model of a uniform source.

use std::fmt;

use serde::Serialize;

use super::{Refinement, Solutions};
use crate::families::{Binary, MOTIONS};
use crate::fit::{Engine, Estimate};
use crate::kains::{Problem, Result, invalid};
use crate::model::{Model, Orbit, Parallax};
use crate::photometry::printable;
use crate::tasks::Control;

/// An effect is detected if it gains this much both in chi2 and in 2 ln evidence: odds of 150 to 1.
const DETECTION: f64 = 10.0;

/// An effect is plainly absent, and not worth chains, unless Laplace's estimate of its ln Z is this far above its rival's.
pub(super) const WORTH_SAMPLING: f64 = 1.0;

/// The static solutions that are started from.
pub(super) const PARENTS: usize = 3;

/// Which effects to test.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Effects {
    pub parallax: bool,
    pub orbit: bool,
    /// Fitted first, for each band that sees a crossing, and then kept for the other effects.
    pub limb: bool,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct EffectTest {
    /// "limb darkening", "parallax", "orbital motion" or "parallax and orbital motion".
    pub name: String,
    /// Over the best model without it. For both motions together, over the better of the two alone.
    pub chi2_gain: f64,
    /// In 2 ln evidence, likewise.
    pub evidence_gain: f64,
    pub is_detected: bool,
    /// The coefficient of each band, for limb darkening.
    pub limbs: Vec<Estimate>,
    #[serde(flatten)]
    pub solutions: Solutions,
}

impl EffectTest {
    /// Of those that are detected.
    pub(crate) fn likeliest(tests: &[Self]) -> Option<&Self> {
        let detected = tests.iter().filter(|own| own.is_detected);
        detected.max_by(|a, b| a.solutions.ln_z().total_cmp(&b.solutions.ln_z()))
    }
}

impl fmt::Display for EffectTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = if self.is_detected { "detected" } else { "not detected" };
        write!(
            f,
            "{}: {verdict}; it gains {:.1} in chi2 and {:.1} in 2 ln evidence",
            self.name, self.chi2_gain, self.evidence_gain
        )?;
        let motions =
            self.solutions.solutions[0].posterior.iter().filter(|own| MOTIONS.contains(&own.name.as_str()));
        self.limbs.iter().try_for_each(|own| write!(f, "\n  {:10} {own}", printable(&own.name)))?;
        motions.into_iter().try_for_each(|own| write!(f, "\n  {:10} {own}", own.name))
    }
}

impl Solutions {
    pub(super) fn against(self, name: &str, rival: &Self, limbs: Vec<Estimate>) -> EffectTest {
        let (chi2_gain, evidence_gain) =
            (rival.least_chi2() - self.least_chi2(), 2.0 * (self.ln_z() - rival.ln_z()));
        let is_detected = chi2_gain.min(evidence_gain) > DETECTION;
        EffectTest { name: name.into(), chi2_gain, evidence_gain, is_detected, limbs, solutions: self }
    }

    /// At which an effect leaves the best solution as it is.
    pub(super) fn reference_time(&self) -> f64 {
        let best = &self.solutions[0];
        best.crossing.map_or(best.model.trajectory.t0, |own| 0.5 * (own.t_in + own.t_out))
    }

    /// Fits each effect that is asked for, and both motions together if both are.
    pub fn test_effects(&self, effects: Effects, control: &Control) -> Result<Vec<EffectTest>> {
        self.test_effects_within(effects, f64::INFINITY, control)
    }

    /// The same, where each motion has a [`Refinement::budget`]. It gets no chains if they could not converge within that.
    pub fn test_effects_within(
        &self,
        effects: Effects,
        budget: f64,
        control: &Control,
    ) -> Result<Vec<EffectTest>> {
        let options = Refinement { budget, ..Refinement::default() };
        options.check()?;
        if effects.parallax && self.event.coordinates.is_none() {
            return invalid("parallax needs the event's coordinates, and the files give none");
        }
        let mut tests: Vec<EffectTest> =
            effects.limb.then(|| self.fit_limbs(control)).transpose()?.into_iter().collect();
        let base = tests.first().map_or(self, |test| &test.solutions).clone();
        let problem @ Problem { control, .. } = &Problem::new(&base.event, &base.settings, control)?;
        let t_ref = base.reference_time();
        let parallax =
            base.event.coordinates.map(|coordinates| Parallax { north: 0.0, east: 0.0, t_ref, coordinates });
        let orbit = Some(Orbit { dd_dt: 0.0, dalpha_dt: 0.0, t_ref });
        let test = |name: &str, starts: &[Model], rival: &Self, control: &Control| {
            let family = problem.family.moving_as(&starts[0]);
            let engine = Engine { control: control.clone(), ..options.engine(problem, family) };
            base.with_motion(engine, starts, rival, name)
        };
        let motions = [
            effects.parallax.then(|| ("parallax", base.starts(parallax, None))),
            effects.orbit.then(|| ("orbital motion", base.starts(None, orbit))),
        ];
        let motions = Vec::from_iter(motions.into_iter().flatten());
        let mut alone =
            control.side_by_side(&motions, |(name, starts), own| test(name, starts, &base, own))?;
        if let [first, second] = &alone[..] {
            let starts =
                [first.solutions.starts(None, orbit), second.solutions.starts(parallax, None)].concat();
            let rival = if first.evidence_gain > second.evidence_gain { first } else { second };
            alone.push(test("parallax and orbital motion", &starts, &rival.solutions, control)?);
        }
        tests.extend(alone);
        Ok(tests)
    }

    /// The leading solutions with an effect added, at zero and to either side. Parallax breaks the mirror
    /// symmetry, so it is tried with both signs of u0.
    fn starts(&self, parallax: Option<Parallax>, orbit: Option<Orbit>) -> Vec<Model> {
        let mut starts = Vec::new();
        let parents =
            self.solutions.iter().take(PARENTS).map(|solution| &solution.model).chain(&self.runners_up);
        for (rank, parent) in parents.enumerate() {
            for &side in &[0.0, -1.0, 1.0][..if rank == 0 && parent.is_static() { 3 } else { 1 }] {
                let mut model = parent.clone();
                model.parallax = parallax.map(|own| Parallax { north: 0.3 * side, ..own }).or(model.parallax);
                model.orbit =
                    orbit.map(|own| Orbit { dd_dt: 0.3 * side, dalpha_dt: side, ..own }).or(model.orbit);
                starts.extend(parallax.map(|_| model.mirrored()));
                starts.push(model);
            }
        }
        starts
    }

    fn with_motion(
        &self,
        engine: Engine<'_, Binary<'_>>,
        starts: &[Model],
        rival: &Self,
        name: &str,
    ) -> Result<EffectTest> {
        let starts: Vec<Vec<f64>> = starts.iter().map(|own| engine.quick.family.slots_of(own, &[])).collect();
        let least_sampled = rival.ln_z() + WORTH_SAMPLING;
        let engine = Engine { least_sampled, is_sparing: true, ..engine };
        let solutions =
            Self::of_modes(self.event.clone(), self.settings.clone(), &engine.exact, engine.modes(&starts)?)?;
        Ok(solutions.against(name, rival, Vec::new()))
    }
}
