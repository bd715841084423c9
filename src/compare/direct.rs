//! Solutions from given models, with no search; and the verdict on a model or on solutions.

use std::sync::Arc;

use super::freedom::first_of;
use super::rivals::{Claimant, ln_occam};
use super::simpler::Simpler;
use super::{BinaryStart, EffectTest, Refinement, Solution, Solutions, Status, Verdict};
use crate::anomaly::{CrossingTimes, check_size};
use crate::families::Binary;
use crate::fit::{Engine, Family, Lattice, View, effort};
use crate::kains::{Problem, Result, Settings, invalid};
use crate::model::{Model, Observations};
use crate::photometry::Event;
use crate::prior::Prior;
use crate::tasks::Control;

/// A fit with an effect confirms the static one if they agree this well in ln d and ln q.
const CONFIRMING: [f64; 2] = [0.1, 0.5];

/// A static fit's q is in doubt if a usual orbit moves the caustic by this share of the source's speed. That speed sets the
/// caustic's size, and q goes as its square, so this is the factor that confirms a q.
const QUICK_DRIFT: f64 = 0.3;

/// Of the models that a fit is given.
const MOST_SHAKEN: usize = 4;

impl Settings {
    /// For [`Solutions::starting_from`] a model, which need not cross a fold.
    pub fn about(event: &Event, model: &Model, prior: Prior) -> Result<Self> {
        check_size(event)?;
        Ok(Self::new(CrossingTimes::about(model, Observations::new(event).times())?, prior))
    }
}

/// `start` is the `given` model with its fixed values. Those move its crossings, so the way to them leads from the
/// best model that has none.
fn minima_about(engine: &Engine<'_, Binary<'_>>, given: &Model, start: Vec<f64>) -> Result<Vec<Vec<f64>>> {
    let (held, point) = (&engine.quick.family, ["rho".to_owned()]);
    let free = Binary { fixed: if given.trajectory.rho == 0.0 { &point } else { &[] }, ..held.clone() };
    let mut minima = engine.quick.nearby(&start, &engine.control)?;
    if held.held().len() > free.held().len() {
        let from = free.slots_of(given, &[]);
        minima.extend(
            engine.profile(free, &from, &Lattice { width: 1, nodes: vec![start] })?.into_iter().flatten(),
        );
    }
    Ok(minima.into_iter().map(|own| own.slots).collect())
}

impl Solutions {
    /// The modes that the `also` models of `options` lead to, with the parallax and orbital motion that those have.
    pub fn starting_from(
        event: &Event,
        settings: &Settings,
        options: &Refinement,
        control: &Control,
    ) -> Result<Self> {
        let starts = options.also.iter().map(|own| BinaryStart { model: own.clone(), as_given: None });
        Self::of_starts(event, settings, &Vec::from_iter(starts), options, control)
    }

    /// The same from `starts`, and from the minima about the first few.
    pub(crate) fn of_starts(
        event: &Event,
        settings: &Settings,
        starts: &[BinaryStart],
        options: &Refinement,
        control: &Control,
    ) -> Result<Self> {
        options.check()?;
        let first = &first_of(starts)?.model;
        let frames =
            |own: &Model| (own.parallax.map(|it| (it.t_ref, it.coordinates)), own.orbit.map(|it| it.t_ref));
        if starts.iter().any(|own| frames(&own.model) != frames(first)) {
            return invalid(
                "the models that one fit starts from must have the same effects, and the same t_ref",
            );
        }
        let mut settings = settings.clone();
        settings.terms.observers = settings.terms.observers.or(&first.observers);
        let problem = Problem::new(event, &settings, control)?;
        let engine = options.engine(&problem, problem.family.moving_as(first));
        let mut slots =
            Vec::from_iter(starts.iter().map(|own| engine.exact.family.slots_of(&own.model, &[])));
        for (own, start) in starts.iter().zip(slots.clone()).take(MOST_SHAKEN) {
            if let Some(given) = &own.as_given {
                slots.extend(minima_about(&engine, given, start)?);
            }
        }
        Self::of_modes(
            Arc::new(event.clone()),
            Arc::new(settings.clone()),
            &engine.exact,
            engine.modes(&slots)?,
        )
    }

    fn weighed(&self, simpler: &Simpler) -> Result<Verdict> {
        let Solution { model, estimates, chi2, .. } = &self.solutions[0];
        let claimant = Claimant { model, estimates, ln_occam: self.ln_z() + 0.5 * chi2 };
        Verdict::among(&self.event, simpler, Some(&claimant))
    }

    /// Whether a solution that the data leave open has this model's lens.
    fn holds_lens_of(&self, model: &Model) -> bool {
        self.open().any(|Solution { model: own, .. }| {
            let ratios = [own.lens.d() / model.lens.d(), own.lens.q() / model.lens.q()];
            ratios.iter().zip(CONFIRMING).all(|(ratio, most)| ratio.ln().abs() <= most)
        })
    }

    /// Of the best solution against every rival and the noise. Where it falls short, and one of the detected `effects`
    /// does better, the verdict is that effect's. The chains that must have converged are the static solution's.
    pub fn verdict(&self, effects: &[EffectTest]) -> Result<Verdict> {
        let simpler = Simpler::fit(&self.event)?;
        let mut verdict = self.weighed(&simpler)?;
        if let Some(EffectTest { name, solutions, .. }) = EffectTest::likeliest(effects) {
            let mut with = solutions.weighed(&simpler)?;
            if !self.holds_lens_of(&solutions.solutions[0].model) {
                with.doubt(
                    "The static solutions have another d or q, so take those of the fit with the effect.",
                );
            }
            if with.exit_status() == 0 && (verdict.status != Status::Good || with.status == Status::Imperfect)
            {
                verdict = Verdict { text: format!("With {name}: {}", with.text), ..with };
            }
        }
        let best @ Solution { model, samples, .. } = &self.solutions[0];
        let confirms = |test: &EffectTest| {
            let own = &test.solutions.solutions[0];
            own.model.orbit.is_some() && own.has_converged_chains() && self.holds_lens_of(&own.model)
        };
        if verdict.exit_status() == 0 && model.usual_drift() > QUICK_DRIFT && !effects.iter().any(confirms) {
            verdict.doubt(
                "The source passes a small caustic of a close pair, whose orbit would move it quickly. A static fit \
                 may then have the wrong d and q, so test for orbital motion (--orbit).",
            );
        }
        if verdict.exit_status() == 0 && !best.has_converged_chains() {
            verdict.doubt(if samples.is_some() {
                "Its chains have not converged."
            } else {
                "It has no chains."
            });
        }
        if let Some(twins) = self.open_between().filter(|_| verdict.exit_status() == 0) {
            verdict.text = format!("{} {twins}", verdict.text);
        }
        Ok(verdict)
    }
}

impl Verdict {
    /// Of a binary model as it stands, or of none, against every rival and the noise. It has the Galactic prior.
    pub fn against_rivals(event: &Event, binary: Option<&Model>) -> Result<Self> {
        let simpler = Simpler::fit(event)?;
        Self::of_model(event, &simpler, binary, &Prior::galactic(event.coordinates, None)?)
    }

    pub(super) fn of_model(
        event: &Event,
        simpler: &Simpler,
        binary: Option<&Model>,
        prior: &Prior,
    ) -> Result<Self> {
        let Some(model) = binary else { return Self::among(event, simpler, None) };
        let family = Binary::still(prior, [model.trajectory.t0; 2], model.limb)?.moving_as(model);
        let (start, data) = (family.slots_of(model, &[]), &Observations::new(event));
        let Some(mode) = (View { family, data }).climb(&start, effort(1, 0.0, 0.0), None)? else {
            return invalid("the model's light curve cannot be computed");
        };
        Self::among(
            event,
            simpler,
            Some(&Claimant { model, estimates: &mode.peak.estimates, ln_occam: ln_occam(&mode) }),
        )
    }
}
