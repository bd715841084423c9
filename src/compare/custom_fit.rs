//! The modes of a model that is no binary lens.

use std::sync::Arc;

use super::{Answer, Refinement};
use crate::anomaly::check_size;
use crate::families::{Custom, CustomModel, Terms};
use crate::fit::{Change, Earlier, Engine, Family, FluxEstimate, Mode, View};
use crate::kains::{Result, invalid};
use crate::model::{LightCurve, Observations};
use crate::photometry::Event;
use crate::prior::{Prior, ln_sum_exp};
use crate::sampler::Metropolis;
use crate::tasks::Control;

/// What a fit from given models is asked for.
#[derive(Clone)]
pub(crate) struct Commission {
    pub prior: Prior,
    pub terms: Terms,
    pub sampler: Metropolis,
    pub seed: u64,
    /// Its margin, chains and budget count.
    pub refinement: Refinement,
}

/// Best first by evidence. There is at least one.
pub(crate) struct CustomFit {
    pub event: Arc<Event>,
    pub commission: Commission,
    pub template: CustomModel,
    pub modes: Vec<Mode>,
    pub was_resampled: bool,
}

impl CustomFit {
    /// The `starts` are of one family, and there is at least one.
    pub fn new(
        event: &Event,
        starts: &[CustomModel],
        commission: Commission,
        control: &Control,
    ) -> Result<Self> {
        check_size(event)?;
        let template = starts[0].clone();
        let mut fit = Self {
            event: Arc::new(event.clone()),
            commission,
            template,
            modes: Vec::new(),
            was_resampled: false,
        };
        let data = fit.commission.terms.observations(event);
        // A descent passes over a model that cannot be computed, but of a start the cause is wanted.
        starts.iter().try_for_each(|start| start.light_curve(data.times(), &|_| None).map(drop))?;
        let engine = fit.engine(&data, control)?;
        let slots = Vec::from_iter(starts.iter().map(|own| engine.exact.family.slots_of(&own.values())));
        fit.modes = engine.modes(&slots)?;
        Ok(fit)
    }

    fn family(&self) -> Custom<'_> {
        Custom {
            template: &self.template,
            prior: &self.commission.prior,
            fixed: &self.commission.terms.fixed,
        }
    }

    fn engine<'a>(&'a self, data: &'a Observations, control: &Control) -> Result<Engine<'a, Custom<'a>>> {
        let Commission { sampler, seed, refinement, .. } = &self.commission;
        let (view, mut control) = (View { family: self.family(), data }, control.clone());
        refinement.check()?;
        view.family.check()?;
        // Formulae cannot be told apart, so nothing may be recalled for one.
        control.ledger = None;
        Ok(Engine {
            sampler: *sampler,
            seed: *seed,
            control,
            ..refinement.tuned(Engine::new(view.clone(), view))
        })
    }

    /// From the samples in hand, unless they are too few.
    pub fn reweight(&self, prior: Prior, control: &Control) -> Result<Self> {
        let (event, template) = (self.event.clone(), self.template.clone());
        let commission = Commission { prior, ..self.commission.clone() };
        let mut fit = Self { event, commission, template, modes: Vec::new(), was_resampled: false };
        let earlier = |own: &Mode| Earlier {
            peak: own.peak.at.slots.clone(),
            ml: own.ml.clone(),
            sampled: own.sampled.clone(),
            failures: own.failures,
        };
        let (earlier, data) =
            (Vec::from_iter(self.modes.iter().map(earlier)), self.commission.terms.observations(&self.event));
        (fit.modes, fit.was_resampled) =
            fit.engine(&data, control)?.carry(&earlier, &Change::Prior(&self.family()), &[])?;
        Ok(fit)
    }

    pub fn ln_z(&self) -> f64 {
        ln_sum_exp(self.modes.iter().map(|mode| mode.evidence().ln_z))
    }

    pub fn share(&self, index: usize) -> f64 {
        (self.modes[index].evidence().ln_z - self.ln_z().max(f64::MIN)).exp()
    }

    pub fn model_at(&self, slots: &[f64]) -> Result<CustomModel> {
        self.family()
            .model(slots)
            .map_or_else(|| invalid("a mode has no valid model"), |values| Ok(self.template.at(&values)))
    }

    pub fn fluxes(&self, index: usize) -> Result<Vec<[FluxEstimate; 2]>> {
        let (Mode { peak, sampled, .. }, data) =
            (&self.modes[index], &self.commission.terms.observations(&self.event));
        Ok(View { family: self.family(), data }
            .flux_estimates(&peak.at.slots, sampled.as_ref().map(|own| &own.samples))?)
    }

    pub fn answer(&self, index: usize) -> Result<Answer> {
        let mode = &self.modes[index];
        let name = if self.modes.len() > 1 {
            format!("{} {}", self.template.name, index + 1)
        } else {
            self.template.name.clone()
        };
        Ok(Answer {
            name,
            model: self.model_at(&mode.peak.at.slots)?.into(),
            terms: self.commission.terms.clone(),
            chi2: mode.peak.at.chi2,
            event: self.event.clone(),
            evidence: mode.evidence(),
            share: self.share(index),
            posterior: mode.posterior(),
            samples: mode.sampled.as_ref().map(|own| own.samples.clone()),
        })
    }
}
