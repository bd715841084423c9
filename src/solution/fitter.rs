//! The one path from models to solutions.

use rayon::prelude::*;

use super::{Refinement, Solution, Solutions};
use crate::anomaly::{CrossingTimes, check_size};
use crate::families::{Freedom, Lensing};
use crate::fit::{Change, Engine, FluxEstimate, Mode, View, effort};
use crate::kains::{Problem, Result, Settings, invalid};
use crate::model::{Kind, Model, Observations};
use crate::photometry::Event;
use crate::tasks::{Control, fingerprint};

/// What is reported has magnifications this good, unless the settings ask for better.
const FINAL_TOLERANCE: f64 = 1e-4;
/// The work of a budget of 1.
const CHAINS_WORK: f64 = 2.5e8;

/// An event's data, thinned to suit the models about one.
pub(crate) struct Fitter<'a> {
    event: &'a Event,
    pub problem: Problem<'a>,
    /// As an engine has it.
    pub share: f64,
}

impl<'a> Fitter<'a> {
    /// The settings' crossings serve for a binary lens.
    pub fn new(event: &'a Event, settings: &'a Settings, model: &Model, control: &Control) -> Result<Self> {
        check_size(event)?;
        let times = match model.kind() {
            Kind::BinaryLens => settings.crossings.clone(),
            _ => CrossingTimes::about(model, Observations::new(event).times())?,
        };
        let mut problem = Problem::thinned_about(times, event, settings, control)?;
        if model.formula().is_some() {
            // Nothing says where a formula is smooth, and two cannot be told apart, so nothing may be recalled for one.
            (problem.data.fine, problem.control.ledger) = (problem.data.full.clone(), None);
        }
        Ok(Self { event, problem, share: 1.0 })
    }

    pub fn family(&self, model: &Model, freedom: &Freedom) -> Result<Lensing<'a>> {
        let Problem { settings, times, .. } = &self.problem;
        let family = Lensing::new(model, &settings.prior, freedom, times.near(), self.event.coordinates)?;
        Ok(family.with_tolerance(settings.tolerance))
    }

    pub fn engine(
        &self,
        model: &Model,
        freedom: &Freedom,
        options: &Refinement,
    ) -> Result<Engine<'_, Lensing<'_>>> {
        options.check()?;
        let (Problem { settings, data, control, context, .. }, family) =
            (&self.problem, self.family(model, freedom)?);
        let exact =
            View { family: family.with_tolerance(settings.tolerance.min(FINAL_TOLERANCE)), data: &data.full };
        Ok(Engine {
            context: fingerprint(&(context, &family.template, freedom, self.share)),
            sampler: settings.sampler,
            seed: settings.seed,
            most_sampled: Refinement::spread(&self.problem).saturating_mul(options.chains),
            work: (options.budget * CHAINS_WORK) as u64,
            share: self.share,
            margin: options.margin,
            control: control.clone(),
            ..Engine::new(View { family, data: &data.fine }, exact)
        })
    }

    /// Any samples get their fluxes.
    pub fn solutions(&self, engine: &Engine<'_, Lensing<'_>>, modes: Vec<Mode>) -> Result<Vec<Solution>> {
        let solution = |mut mode: Mode| {
            if let Some(chains) = mode.sampled.as_mut().filter(|chains| !chains.samples.has_fluxes()) {
                chains.samples =
                    engine.quick.with_fluxes(&chains.samples, &mode.peak.at.slots, self.event)?;
            }
            Solution::of_mode(&engine.exact, mode)
        };
        modes.into_par_iter().map(solution).collect::<Vec<_>>().into_iter().collect()
    }

    /// The distinct solutions that these models lead to. They have the same parts, and there is at least one.
    pub fn fit(&self, starts: &[Model], freedom: &Freedom, options: &Refinement) -> Result<Vec<Solution>> {
        let engine = self.engine(&starts[0], freedom, options)?;
        let slots = Vec::from_iter(starts.iter().map(|start| engine.exact.family.slots_of(start)));
        self.solutions(&engine, engine.modes(&slots)?)
    }

    /// The same from the solutions of the event before it gained points, whose chains are reweighted where that is enough.
    pub fn carry_on(
        &self,
        earlier: &Solutions,
        spare: &[Model],
        options: &Refinement,
    ) -> Result<Vec<Solution>> {
        let best = &earlier.all()[0];
        let engine = self.engine(&best.model, &best.freedom, options)?;
        let family = &engine.quick.family;
        let mut modes =
            Vec::from_iter(earlier.like(&best.model).iter().map(|solution| solution.as_earlier(family)));
        // Samples can follow a change of the data or of the prior, but not of both.
        if *earlier.prior() != self.problem.settings.prior {
            modes.iter_mut().for_each(|mode| mode.sampled = None);
        }
        let is_alike = |model: &&Model| {
            model.name() == best.model.name() && model.quantities().len() == best.model.quantities().len()
        };
        let spare = Vec::from_iter(spare.iter().filter(is_alike).map(|model| family.slots_of(model)));
        self.solutions(&engine, engine.carry(&modes, &Change::Data, &spare)?.0)
    }

    /// A model as it stands, with the errors and the evidence that the curvature there implies.
    pub fn glance(&self, model: &Model) -> Result<Solution> {
        let view = View { family: self.family(model, &Freedom::of(model))?, data: &self.problem.data.full };
        match view.climb(&view.family.slots_of(model), effort(1, 0.0, 0.0), None)? {
            Some(mode) => Solution::of_mode(&view, mode),
            None => invalid("the model's light curve cannot be computed"),
        }
    }
}

impl Solutions {
    /// For models like this one, on the data as they were fitted.
    pub(crate) fn fitter(&self, model: &Model, control: &Control) -> Result<Fitter<'_>> {
        Fitter::new(&self.event, &self.settings, model, control)
    }

    /// Of one of them: each dataset's source and blend, with their errors.
    pub(crate) fn flux_estimates(
        &self,
        solution: &Solution,
        control: &Control,
    ) -> Result<Vec<[FluxEstimate; 2]>> {
        let fitter = self.fitter(&solution.model, control)?;
        let view = View {
            family: fitter.family(&solution.model, &solution.freedom)?,
            data: &fitter.problem.data.full,
        };
        Ok(view.flux_estimates(
            &view.family.slots_of(&solution.model),
            solution.samples.as_ref(),
            &self.event,
        )?)
    }
}
